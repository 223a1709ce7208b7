//! The pages that need no look-up and count against no quota: the terms of use, and "not found".

use std::sync::Arc;

use axum::Extension;
use axum::extract::State;
use axum::response::Response;
use hyper::StatusCode;
use serde_json::json;

use super::service::WebService;
use super::site::Refusal;
use crate::access::HttpClient;

/// Answers `GET /terms` with the terms of use. Zones that have the same terms are listed together.
pub(super) async fn terms(
    State(web): State<Arc<WebService>>,
    Extension(client): Extension<HttpClient>,
) -> Response {
    let policy = web.app.live.policy();
    let mut groups: Vec<(&str, Vec<String>)> = Vec::new();
    for zone in policy.zones() {
        match groups.iter_mut().find(|(terms, _)| *terms == zone.profile.terms) {
            Some((_, zones)) => zones.push(zone.name.to_string()),
            None => groups.push((&zone.profile.terms, vec![zone.name.to_string()])),
        }
    }
    web.pages.render(StatusCode::OK, "terms.html", &json!({ "groups": groups }), &client)
}

/// Answers a request for a path that has no route.
pub(super) async fn not_found(
    State(web): State<Arc<WebService>>,
    Extension(client): Extension<HttpClient>,
) -> Response {
    web.pages.refuse(Refusal::NoSuchPage, &client)
}
