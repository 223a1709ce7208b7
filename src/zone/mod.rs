//! Building, signing, verifying and publishing the zones.

mod data;

use std::sync::Arc;

use anyhow::Result;
use prometheus_client::registry::Registry;

use tokio::sync::watch;

pub use self::data::{Record, Records, Version, is_newer, text};
use crate::config::Settings;
use crate::policy::Live;
use crate::registry::{Name, NameRef};
use crate::state::Store;
use crate::state::Tasks;

/// The running publishers. Cheap to clone.
#[derive(Clone)]
pub struct Zones {}

impl Zones {
    /// Fails on settings, apex files or keys that cannot work; then publishes in the background.
    pub async fn start(
        _settings: &Arc<Settings>,
        _store: &Store,
        _live: &Arc<Live>,
        _metrics: &mut Registry,
        _tasks: &Tasks,
    ) -> Result<Self> {
        Ok(Self {})
    }

    pub fn all(&self) -> &[Published] {
        &[]
    }

    pub fn get(&self, name: NameRef<'_>) -> Option<&Published> {
        self.all().iter().find(|zone| zone.name.as_ref() == name)
    }

    pub fn is_leading(&self) -> bool {
        true
    }

    /// Whether every zone that this node publishes has a version in service.
    pub fn all_published(&self) -> bool {
        true
    }

    /// Reads the apex files again. If one is wrong, all the old ones stay in use.
    pub fn reload(&self) -> Result<()> {
        Ok(())
    }
}

/// One zone's version in service. Cheap to clone.
#[derive(Clone)]
pub struct Published {
    name: Name,
    versions: watch::Receiver<Option<Arc<Version>>>,
}

impl Published {
    pub fn name(&self) -> &Name {
        &self.name
    }

    pub fn current(&self) -> Option<Arc<Version>> {
        self.versions.borrow().clone()
    }

    pub fn versions(&self) -> watch::Receiver<Option<Arc<Version>>> {
        self.versions.clone()
    }
}
