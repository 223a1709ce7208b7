//! What all the zones of one signer share.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI64};

use anyhow::Result;
use arc_swap::ArcSwap;
use tokio::sync::{Notify, watch};

use super::apex_files::ApexFiles;
use crate::config::Settings;
use crate::registry::{ClockSample, Name};
use crate::state::StateStore;
use crate::state::zones::{LeaderEpoch, ZoneRow};
use crate::zone::keys::KeyStore;

/// The settings, stores and flags of one signer. A reload makes a new one, with other settings and
/// apex files, which shares the rest with the old.
pub struct SharedSignerState {
    pub settings: Arc<Settings>,
    pub store: StateStore,
    pub key_store: Arc<KeyStore>,
    pub apex_files: ArcSwap<ApexFiles>,
    /// Whether this process has the signer's lock.
    pub is_leading: watch::Sender<bool>,
    /// The last epoch in which a zone has found that another leader has begun.
    pub lost_epoch: Arc<AtomicI64>,
    /// How each zone that runs now is doing.
    pub conditions: Arc<ArcSwap<HashMap<Name, Arc<ZoneReadiness>>>>,
}

impl SharedSignerState {
    /// Fails on an apex file that cannot work.
    pub fn new(settings: &Arc<Settings>, store: &StateStore) -> Result<Self> {
        Ok(Self {
            settings: settings.clone(),
            store: store.clone(),
            key_store: Arc::new(KeyStore::new(settings)),
            apex_files: ArcSwap::from_pointee(ApexFiles::load(settings)?),
            is_leading: watch::Sender::new(false),
            lost_epoch: Arc::default(),
            conditions: Arc::default(),
        })
    }

    /// The same signer under reloaded settings. Fails on an apex file that cannot work.
    pub fn reloaded(&self, settings: &Arc<Settings>) -> Result<Self> {
        Ok(Self {
            settings: settings.clone(),
            store: self.store.clone(),
            key_store: self.key_store.clone(),
            apex_files: ArcSwap::from_pointee(ApexFiles::load(settings)?),
            is_leading: self.is_leading.clone(),
            lost_epoch: self.lost_epoch.clone(),
            conditions: self.conditions.clone(),
        })
    }

    /// Reads the apex files again. If one is wrong, all the old ones stay in use.
    pub fn reload_apex_files(&self) -> Result<()> {
        self.apex_files.store(Arc::new(ApexFiles::load(&self.settings)?));
        Ok(())
    }
}

/// What one poll of the state found. Every zone gets it.
#[derive(Default)]
pub struct StatePoll {
    /// This process's epoch, while it has the signer's lock.
    pub epoch: Option<LeaderEpoch>,
    /// The zones' rows; `None` if the state cannot be read.
    pub rows: Option<Arc<HashMap<Name, ZoneRow>>>,
    /// The time by the state's server, if it has one.
    pub clock: Option<ClockSample>,
}

impl StatePoll {
    /// A zone's row; `None` if the state cannot be read, or the zone was added after this poll.
    pub fn row(&self, zone: &Name) -> Option<&ZoneRow> {
        self.rows.as_ref()?.get(zone)
    }
}

/// What one zone's task and the rest of the node tell each other.
#[derive(Default)]
pub struct ZoneReadiness {
    /// Whether the zone has been brought up to date once, as far as it could be.
    pub is_ready: AtomicBool,
    /// Whether this node cannot use the keys that sign the zone.
    pub cannot_sign: AtomicBool,
    /// Has the task run a round, though it is idle.
    pub(super) wake: Notify,
}
