//! The private listener: health, readiness, metrics and the status page.

use std::sync::Arc;

use anyhow::Result;
use axum::Router;
use axum::extract::State;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use hyper::StatusCode;
use hyper::header::CONTENT_TYPE;
use prometheus_client::registry::Registry;
use serde_json::json;
use tower_service::Service;

use super::listener::{self, Door};
use super::{Node, connection};
use crate::access::Desk;
use crate::registry::Timestamp;
use crate::web::{self, Pages};
use crate::zone::{self, Zones};

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

struct Admin {
    desk: Desk,
    zones: Zones,
    metrics: Registry,
    pages: Pages,
}

pub fn listen(node: &Node, metrics: Registry) -> Result<()> {
    let Some(settings) = &node.desk.settings.admin else { return Ok(()) };
    let pages = Pages::new(&[("status.html", include_str!("status.html"))])?;
    let admin = Admin { desk: node.desk.clone(), zones: node.zones.clone(), metrics, pages };
    let routes: Router = Router::new()
        .route("/", get(status))
        .route("/healthz", get(async || "ok\n"))
        .route("/readyz", get(readiness))
        .route("/metrics", get(measurements))
        .with_state(Arc::new(admin))
        .merge(web::assets());
    for &address in &settings.listen {
        let door = Door { name: "administration", private: true, ..Door::default() };
        let shared = (routes.clone(), node.tasks.clone());
        listener::listen(node, address, door, move |stream, _| {
            let (routes, tasks) = shared.clone();
            let answer = move |request| {
                let response = routes.clone().call(request);
                async move { response.await.into_response() }
            };
            async move { connection::serve(stream, None, &tasks, answer).await }
        })?;
    }
    Ok(())
}

/// What the service is still waiting for.
pub fn unready(desk: &Desk, zones: &Zones) -> Option<&'static str> {
    if desk.live.view().is_none() {
        Some("the registry has not been read yet")
    } else if !zones.all_published() {
        Some("a zone has not been published yet; see `zoneherald zone status`")
    } else {
        None
    }
}

async fn readiness(State(admin): State<Arc<Admin>>) -> (StatusCode, String) {
    match unready(&admin.desk, &admin.zones) {
        None => (StatusCode::OK, "ready\n".into()),
        Some(reason) => (StatusCode::SERVICE_UNAVAILABLE, format!("{reason}\n")),
    }
}

async fn measurements(State(admin): State<Arc<Admin>>) -> Response {
    let mut text = String::new();
    match prometheus_client::encoding::text::encode(&mut text, &admin.metrics) {
        Ok(()) => ([(CONTENT_TYPE, OPEN_METRICS)], text).into_response(),
        Err(_) => StatusCode::INTERNAL_SERVER_ERROR.into_response(),
    }
}

async fn status(State(admin): State<Arc<Admin>>) -> Response {
    let (Admin { desk, zones, .. }, now) = (&*admin, Timestamp::now());
    let reading = zone::status(&desk.settings, &desk.store);
    let (statuses, state_failure) = match tokio::time::timeout(listener::PATIENCE, reading).await {
        Ok(Ok(statuses)) => (statuses, None),
        Ok(Err(error)) => (Vec::new(), Some(error.to_string())),
        Err(_) => (Vec::new(), Some("it does not answer".into())),
    };
    let role = match (desk.settings.publisher.enabled, zones.is_leading()) {
        (false, _) => "Look-up node",
        (true, true) => "Leading signer",
        (true, false) => "Standby signer",
    };
    let registry = desk.live.view().map(
        |view| json!({ "domains": view.domains().len(), "age": now.since(view.as_of()).as_secs() }),
    );
    let page = json!({
        "version": env!("CARGO_PKG_VERSION"),
        "now": now,
        "role": role,
        "unready": unready(desk, zones),
        "registry": registry,
        "state_failure": state_failure,
        "zones": statuses,
    });
    admin.pages.render_at(StatusCode::OK, "status.html", &page, "")
}
