//! The admin listener serves liveness, readiness, the metrics and the status page. It has no TLS,
//! no log-in and no connection limit, so it belongs on a private address.

use std::sync::Arc;

use anyhow::Result;
use axum::extract::State;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Json, Router};
use hyper::StatusCode;
use hyper::header::CONTENT_TYPE;
use prometheus_client::registry::Registry;
use serde_json::json;
use tower_service::Service;

use super::connection;
use super::listener::{self, ListenerContext, ListenerOptions};
use crate::status::{InstallationStatus, NodeMonitor};
use crate::web::{PageRenderer, PageTemplate};

/// The template of the status page.
pub const TEMPLATES: &[PageTemplate] = &[("status.html", include_str!("status.html"))];

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

/// What the admin listener's handlers share.
struct AdminService {
    monitor: Arc<NodeMonitor>,
    metrics: Registry,
    pages: PageRenderer,
}

/// Opens the addresses in `[admin]`, if there is that section. It takes the metrics, so every other
/// part must have registered its own by now.
pub fn listen(
    context: ListenerContext<'_>,
    monitor: &Arc<NodeMonitor>,
    pages: &PageRenderer,
    metrics: Registry,
) -> Result<()> {
    let Some(settings) = &context.app.settings.admin else { return Ok(()) };
    let admin = AdminService { monitor: monitor.clone(), metrics, pages: pages.clone() };
    let routes: Router = Router::new()
        .route("/", get(status_page))
        .route("/status.json", get(status_json))
        .route("/healthz", get(async || "ok\n"))
        .route("/readyz", get(readiness))
        .route("/metrics", get(open_metrics))
        .with_state(Arc::new(admin));
    let routes = pages.serve(routes);
    for &address in &settings.listen {
        let options = ListenerOptions {
            name: "administration",
            unlimited: true,
            ..ListenerOptions::default()
        };
        let routes = routes.clone();
        let tasks = context.tasks.clone();
        listener::listen(context, address, options, move |stream, _| {
            let routes = routes.clone();
            let tasks = tasks.clone();
            let answer = move |request| {
                let response = routes.clone().call(request);
                async move { response.await.into_response() }
            };
            async move { connection::serve(stream, None, &tasks, answer).await }
        })?;
    }
    Ok(())
}

/// Answers `/readyz` with 200, or with 503 and the reason.
async fn readiness(State(admin): State<Arc<AdminService>>) -> (StatusCode, String) {
    match admin.monitor.unready() {
        None => (StatusCode::OK, "ready\n".into()),
        Some(reason) => (StatusCode::SERVICE_UNAVAILABLE, format!("{reason}\n")),
    }
}

async fn open_metrics(State(admin): State<Arc<AdminService>>) -> Response {
    let mut text = String::new();
    match prometheus_client::encoding::text::encode(&mut text, &admin.metrics) {
        Ok(()) => ([(CONTENT_TYPE, OPEN_METRICS)], text).into_response(),
        Err(_) => StatusCode::INTERNAL_SERVER_ERROR.into_response(),
    }
}

async fn status_page(State(admin): State<Arc<AdminService>>) -> Response {
    let page = json!({
        "version": env!("CARGO_PKG_VERSION"),
        "own_name": admin.monitor.name,
        "status": admin.monitor.status().await,
    });
    admin.pages.render_for_operator("status.html", &page)
}

/// Answers with what `zoneherald status --json` prints. The code is 200 whatever needs attention.
async fn status_json(State(admin): State<Arc<AdminService>>) -> Json<InstallationStatus> {
    Json(admin.monitor.status().await)
}
