//! Search for those who may see all.

use anyhow::Result;
use axum::Router;
use prometheus_client::registry::Registry;

use crate::access::Desk;
use crate::state::Tasks;

/// Cheap to clone.
#[derive(Clone)]
pub struct Search {}

impl Search {
    pub async fn start(_desk: &Desk, _metrics: &mut Registry, _tasks: &Tasks) -> Result<Self> {
        Ok(Self {})
    }

    /// The `/search` page.
    pub fn routes(&self) -> Result<Router> {
        Ok(Router::new())
    }
}
