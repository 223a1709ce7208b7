//! The zones in service, as transfers, daily files and the status see them.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use arc_swap::ArcSwap;
use tokio::sync::watch;

use super::data::ZoneVersion;
use super::publish::ZoneReadiness;
use crate::registry::Name;

/// The zones that this node publishes, and its catalog. A look-up node has none. It is cheap to
/// clone, and every clone follows a reload.
#[derive(Clone)]
pub struct PublishedZones {
    zones: Arc<ArcSwap<HashMap<Name, PublishedZone>>>,
    /// Whether the list is empty only because the state has not been read yet.
    is_waiting: Arc<AtomicBool>,
    leadership: watch::Receiver<bool>,
}

impl PublishedZones {
    /// Makes an empty list.
    pub(super) fn new(leadership: watch::Receiver<bool>) -> Self {
        Self { zones: Arc::default(), is_waiting: Arc::default(), leadership }
    }

    /// Puts these zones in the place of all others.
    pub(super) fn replace(&self, zones: impl Iterator<Item = PublishedZone>, is_waiting: bool) {
        self.zones.store(Arc::new(zones.map(|zone| (zone.name.clone(), zone)).collect()));
        self.is_waiting.store(is_waiting, Ordering::Release);
    }

    /// The zone or the catalog of that name.
    pub fn get(&self, name: &Name) -> Option<PublishedZone> {
        self.zones.load().get(name).cloned()
    }

    /// Whether this node has the signer's lock. A standby follows the stored versions, and writes no
    /// files.
    pub fn is_leading(&self) -> bool {
        *self.leadership.borrow()
    }

    /// Whether this node has the signer's lock, and each later change of that.
    pub fn leadership(&self) -> watch::Receiver<bool> {
        self.leadership.clone()
    }

    /// Whether every zone that the node started with has a version in service. One that a reload has
    /// added does not count, or it would take the node away from its other zones' clients.
    pub fn has_started(&self) -> bool {
        !self.is_waiting.load(Ordering::Acquire)
            && !self.zones.load().values().any(|zone| !zone.is_addition && zone.is_unpublished())
    }

    /// The zones that a reload has added, and that have no version in service yet, sorted.
    pub fn unpublished_additions(&self) -> Vec<Name> {
        let zones = self.zones.load();
        let waiting = zones.values().filter(|zone| zone.is_addition && zone.is_unpublished());
        let mut names = Vec::from_iter(waiting.map(|zone| zone.name.clone()));
        names.sort();
        names
    }
}

/// One zone's version in service. Cheap to clone.
#[derive(Clone)]
pub struct PublishedZone {
    pub(super) name: Name,
    pub(super) versions: watch::Receiver<Option<Arc<ZoneVersion>>>,
    /// `None` for the catalog, which has a version from the first moment.
    pub(super) condition: Option<Arc<ZoneReadiness>>,
    /// Whether its task was started by a reload.
    pub(super) is_addition: bool,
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

    /// Whether both get the same versions. They do not if a reload has started the zone anew.
    pub fn is_same(&self, other: &Self) -> bool {
        self.versions.same_channel(&other.versions)
    }

    fn is_unpublished(&self) -> bool {
        self.condition.as_ref().is_some_and(|zone| !zone.is_ready.load(Ordering::Relaxed))
    }
}
