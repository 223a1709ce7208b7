//! RDAP.

use anyhow::Result;
use axum::response::Response;
use hyper::http::request::Parts;
use prometheus_client::registry::Registry;

use crate::access::{Client, Desk};
use crate::search::Search;

pub struct Rdap {}

impl Rdap {
    pub async fn new(_desk: &Desk, _search: &Search, _metrics: &mut Registry) -> Result<Self> {
        Ok(Self {})
    }

    /// Answers any request for `/rdap` or beneath it.
    pub async fn answer(&self, _request: &Parts, _client: &Client) -> Response {
        Response::default()
    }
}
