//! Zone-file access: the daily files, the CZDS API and the `/zone-access` page.

mod log_in;

use anyhow::Result;
use axum::Router;
use prometheus_client::registry::Registry;

use crate::access::Desk;
use crate::state::Tasks;
use crate::zone::Zones;

/// Starts writing the daily files, and returns the routes.
pub async fn start(
    desk: &Desk,
    _zones: &Zones,
    _metrics: &mut Registry,
    _tasks: &Tasks,
) -> Result<Router> {
    Ok(Router::new()
        .route(log_in::ROUTE, axum::routing::post(log_in::authenticate))
        .with_state(desk.clone()))
}
