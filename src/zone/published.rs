//! The zones in service, as transfers, daily files and the status see them.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use anyhow::Result;
use prometheus_client::registry::Registry;
use tokio::sync::watch;

use super::catalog;
use super::data::ZoneVersion;
use super::publish::{Coordinator, SharedSignerState, ZoneReadiness};
use crate::config::Settings;
use crate::health::HealthBoard;
use crate::policy::LiveView;
use crate::registry::{Name, NameRef};
use crate::state::StateStore;
use crate::tasks::BackgroundTasks;

/// The zones that this node publishes. Cheap to clone.
#[derive(Clone)]
pub struct PublishedZones {
    zones: Arc<[PublishedZone]>,
    /// The catalog zone, and the sender that keeps its watchers waiting.
    catalog: Option<(PublishedZone, watch::Sender<Option<Arc<ZoneVersion>>>)>,
    /// `None` on a look-up node.
    signer: Option<Arc<SharedSignerState>>,
}

impl PublishedZones {
    /// Starts publishing in the background. Fails on settings, apex files or keys that cannot work.
    pub async fn start(
        settings: &Arc<Settings>,
        store: &StateStore,
        live: &Arc<LiveView>,
        health: &HealthBoard,
        metrics: &mut Registry,
        tasks: &BackgroundTasks,
    ) -> Result<Self> {
        if !settings.publisher.enabled {
            return Ok(Self { zones: Arc::new([]), catalog: None, signer: None });
        }
        let mut catalog = None;
        if let Some(listing) = &settings.catalog {
            let version = catalog::build(listing, &settings.zones, store).await?;
            let (sender, versions) = watch::channel(Some(version));
            let zone =
                PublishedZone { name: listing.name.clone(), versions, condition: Arc::default() };
            catalog = Some((zone, sender));
        }
        let (signer, running) =
            Coordinator::start(settings, store, live, health, metrics, tasks).await?;
        let zones = settings.zones.iter().zip(running).map(|(settings, running)| PublishedZone {
            name: settings.name.clone(),
            versions: running.versions,
            condition: running.condition,
        });
        Ok(Self { zones: zones.collect(), catalog, signer: Some(signer) })
    }

    /// The zone or the catalog of that name. A look-up node has none.
    pub fn get(&self, name: NameRef<'_>) -> Option<&PublishedZone> {
        let catalog = self.catalog.iter().map(|(zone, _)| zone);
        self.zones.iter().chain(catalog).find(|zone| zone.name.as_ref() == name)
    }

    /// Whether this node has the signer's lock. A standby follows the stored versions, and writes no
    /// files.
    pub fn is_leading(&self) -> bool {
        self.signer.as_ref().is_some_and(|signer| *signer.is_leading.borrow())
    }

    /// Whether this node has the signer's lock, and each later change of that.
    pub fn leadership(&self) -> watch::Receiver<bool> {
        match &self.signer {
            Some(signer) => signer.is_leading.subscribe(),
            None => watch::channel(false).1,
        }
    }

    /// Whether every zone that this node publishes has a version in service.
    pub fn all_published(&self) -> bool {
        self.zones.iter().all(|zone| zone.condition.is_ready.load(Ordering::Relaxed))
    }

    /// Reads the apex files again. If one is wrong, all the old ones stay in use.
    pub fn reload(&self) -> Result<()> {
        self.signer.as_ref().map_or(Ok(()), |signer| signer.reload_apex_files())
    }
}

/// One zone's version in service. Cheap to clone.
#[derive(Clone)]
pub struct PublishedZone {
    name: Name,
    versions: watch::Receiver<Option<Arc<ZoneVersion>>>,
    condition: Arc<ZoneReadiness>,
}

impl PublishedZone {
    /// The zone's name.
    pub fn name(&self) -> &Name {
        &self.name
    }

    /// The version in service; `None` before the first.
    pub fn current(&self) -> Option<Arc<ZoneVersion>> {
        self.versions.borrow().clone()
    }

    /// The version in service, and each later one as it comes.
    pub fn versions(&self) -> watch::Receiver<Option<Arc<ZoneVersion>>> {
        self.versions.clone()
    }
}
