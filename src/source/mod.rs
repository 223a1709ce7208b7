//! Reading and following the registry's database; the reference schema.

use anyhow::{Result, bail};
use prometheus_client::registry::Registry;

use crate::config::{Database, SourceSettings};
use crate::registry::Snapshot;
use crate::state::Store;

/// Creates the reference schema.
pub async fn create(_database: &Database) -> Result<()> {
    bail!("the source is not built yet")
}

/// Reads the whole registry once.
pub async fn load(_settings: &SourceSettings, _store: &Store) -> Result<Snapshot> {
    bail!("the source is not built yet")
}

pub struct Follower {}

impl Follower {
    pub fn new(_settings: &SourceSettings, _store: Store, _metrics: &mut Registry) -> Self {
        Self {}
    }

    /// Follows until dropped. `publish` gets every new snapshot, and blocks for what changed.
    pub async fn run(self, _publish: impl Fn(Snapshot) + Send + Sync + 'static) {}
}
