//! What all the zones of one signer share.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI64};

use anyhow::Result;
use arc_swap::ArcSwap;
use tokio::sync::watch;

use super::apex_files::ApexFiles;
use crate::config::Settings;
use crate::registry::ClockSample;
use crate::state::StateStore;
use crate::state::zones::{LeaderEpoch, ZoneRow};
use crate::zone::keys::KeyStore;

/// The settings, stores and flags of one signer.
pub struct SharedSignerState {
    pub settings: Arc<Settings>,
    pub store: StateStore,
    pub key_store: KeyStore,
    pub apex_files: ArcSwap<ApexFiles>,
    /// Whether this process has the signer's lock.
    pub is_leading: watch::Sender<bool>,
    /// The last epoch in which a zone has found that another leader has begun.
    pub lost_epoch: AtomicI64,
}

impl SharedSignerState {
    /// Fails on an apex file that cannot work.
    pub fn new(settings: &Arc<Settings>, store: &StateStore) -> Result<Self> {
        Ok(Self {
            settings: settings.clone(),
            store: store.clone(),
            key_store: KeyStore::new(settings),
            apex_files: ArcSwap::from_pointee(ApexFiles::load(settings)?),
            is_leading: watch::Sender::new(false),
            lost_epoch: AtomicI64::new(0),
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
    /// The zones' rows, in the order of the settings; `None` if the state cannot be read.
    pub rows: Option<Vec<ZoneRow>>,
    /// The time by the state's server, if it has one.
    pub clock: Option<ClockSample>,
}

/// What one zone's task tells the rest of the node.
#[derive(Default)]
pub struct ZoneReadiness {
    /// Whether the zone has been brought up to date once, as far as it could be.
    pub is_ready: AtomicBool,
    /// Whether this node cannot use the keys that sign the zone.
    pub cannot_sign: AtomicBool,
}
