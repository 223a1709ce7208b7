//! The transfer listener's sockets.

use anyhow::Result;
use prometheus_client::registry::Registry;

use super::Node;

pub async fn listen(_node: &Node, _metrics: &mut Registry) -> Result<()> {
    Ok(())
}
