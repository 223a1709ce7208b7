//! [`ZoneManager`] starts a node's zones and its catalog, and keeps [`PublishedZones`] in line with
//! the settings at each reload.

use std::sync::Arc;

use anyhow::Result;
use prometheus_client::registry::Registry;
use tokio::sync::watch;

use super::catalog::Catalog;
use super::data::ZoneVersion;
use super::publish::{PreparedZones, RunningZones};
use super::published::{PublishedZone, PublishedZones};
use crate::config::Settings;
use crate::health::HealthBoard;
use crate::policy::LiveView;
use crate::state::StateStore;
use crate::tasks::BackgroundTasks;

/// The owner of all that one node publishes. Dropping it stops the zones.
pub struct ZoneManager {
    published: PublishedZones,
    /// `None` on a look-up node.
    running: Option<RunningZones>,
    catalog: Option<Catalog>,
    /// The catalog's version in service.
    catalog_versions: watch::Sender<Option<Arc<ZoneVersion>>>,
    store: StateStore,
}

/// A reload that can no longer fail.
#[derive(Default)]
pub struct PreparedReload {
    /// `None` on a look-up node.
    zones: Option<PreparedZones>,
    catalog: Option<Catalog>,
}

impl ZoneManager {
    /// Starts publishing in the background. Fails on settings, apex files or keys that cannot work.
    /// If the state is not open, the zones [wait](Self::is_waiting) for a reload.
    pub async fn start(
        settings: &Arc<Settings>,
        store: &StateStore,
        live: &Arc<LiveView>,
        health: &HealthBoard,
        metrics: &mut Registry,
        tasks: &BackgroundTasks,
    ) -> Result<Self> {
        let mut manager = Self {
            published: PublishedZones::new(watch::channel(false).1),
            running: None,
            catalog: None,
            catalog_versions: watch::Sender::default(),
            store: store.clone(),
        };
        if settings.publisher.enabled {
            let catalog =
                if store.is_open() { Catalog::of(settings, None, store).await? } else { None };
            let running =
                RunningZones::start(settings, store, live, health, metrics, tasks).await?;
            manager.published = PublishedZones::new(running.leadership());
            manager.running = Some(running);
            manager.publish(catalog);
        }
        Ok(manager)
    }

    /// Whether this is a signer that started without its state, and has no zones yet.
    pub fn is_waiting(&self) -> bool {
        self.running.as_ref().is_some_and(RunningZones::is_waiting)
    }

    /// The zones in service, now and after any reload.
    pub fn published(&self) -> PublishedZones {
        self.published.clone()
    }

    /// Fails on whatever would stop a start with these settings, and has then changed nothing. If it
    /// succeeds, the state has the catalog's new serial, so the reload must be finished.
    pub async fn prepare_reload(&self, settings: &Arc<Settings>) -> Result<PreparedReload> {
        let Some(running) = &self.running else { return Ok(PreparedReload::default()) };
        let zones = running.prepare_reload(settings).await?;
        let catalog = Catalog::of(settings, self.catalog.as_ref(), &self.store).await?;
        Ok(PreparedReload { zones: Some(zones), catalog })
    }

    /// Adds, changes and removes the zones. The live view must already have the new policy.
    pub async fn finish_reload(&mut self, prepared: PreparedReload) {
        if let Some((running, zones)) = self.running.as_mut().zip(prepared.zones) {
            running.finish_reload(zones).await;
            self.publish(prepared.catalog);
        }
    }

    /// Shows the running zones and this catalog to the rest of the node.
    fn publish(&mut self, catalog: Option<Catalog>) {
        let old = std::mem::replace(&mut self.catalog, catalog);
        match (old, &self.catalog) {
            (Some(old), Some(new)) if Arc::ptr_eq(&old.version, &new.version) => {}
            (Some(old), Some(new)) if old.name == new.name => {
                self.catalog_versions.send_replace(Some(new.version.clone()));
            }
            (_, new) => {
                let version = new.as_ref().map(|catalog| catalog.version.clone());
                self.catalog_versions = watch::Sender::new(version);
            }
        }
        let catalog = self.catalog.iter().map(|catalog| PublishedZone {
            name: catalog.name.clone(),
            versions: self.catalog_versions.subscribe(),
            condition: None,
            is_addition: false,
        });
        let zones = self.running.iter().flat_map(RunningZones::zones);
        let zones = zones.map(|(name, zone)| PublishedZone {
            name: name.clone(),
            versions: zone.versions.clone(),
            condition: Some(zone.condition.clone()),
            is_addition: zone.is_addition,
        });
        self.published.replace(zones.chain(catalog), self.is_waiting());
    }
}
