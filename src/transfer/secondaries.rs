//! [`Secondaries`] keeps the hidden primary's rules, keys and notifiers in line with the settings.

use std::collections::{HashMap, HashSet};
use std::net::SocketAddr;
use std::sync::Arc;

use tokio_util::sync::DropGuard;

use super::acl::QueryAcl;
use super::notify::{self, NotifierSettings};
use super::primary::HiddenPrimary;
use crate::config::{NotifyTarget, Settings, ZoneAudience};
use crate::health::HealthBoard;
use crate::registry::Name;
use crate::state::StateStore;
use crate::zone::PublishedZone;

/// Who may transfer the zones, and who is notified. Dropping it stops the notifiers.
pub struct Secondaries {
    primary: Arc<HiddenPrimary>,
    /// The zones and the catalog that the rules are for.
    zones: HashSet<Name>,
    /// The notifier for each zone and secondary.
    notifiers: HashMap<(Name, SocketAddr), RunningNotifier>,
    store: StateStore,
    health: HealthBoard,
}

/// A notifier's tasks, and what they were started with.
struct RunningNotifier {
    zone: PublishedZone,
    settings: NotifierSettings,
    _stop: DropGuard,
}

impl Secondaries {
    /// Starts the tasks that tell the secondaries of each new version. Call it once the sockets are
    /// open, because a secondary answers a NOTIFY with a query at once.
    pub fn start(
        primary: &Arc<HiddenPrimary>,
        settings: &Settings,
        store: &StateStore,
        health: &HealthBoard,
    ) -> Self {
        let mut secondaries = Self {
            primary: primary.clone(),
            zones: HashSet::new(),
            notifiers: HashMap::new(),
            store: store.clone(),
            health: health.clone(),
        };
        secondaries.follow(settings);
        secondaries
    }

    /// Goes by reloaded settings, and by the ACL that was made from them. A transfer that is under
    /// way is finished.
    pub fn reload(&mut self, settings: &Settings, acl: QueryAcl) {
        self.primary.acl.store(Arc::new(acl));
        self.follow(settings);
    }

    /// Starts and stops notifiers. One whose zone and settings are the same goes on undisturbed.
    pub fn follow(&mut self, settings: &Settings) {
        let mut before = std::mem::take(&mut self.notifiers);
        for audience in settings.audiences() {
            let Some(zone) = self.primary.zones.get(audience.name) else { continue };
            for target in audience.notify {
                let id = (audience.name.clone(), target.address);
                let settings = notifier_settings(settings, audience, target);
                let notifier = match before.remove(&id) {
                    Some(old) if old.zone.is_same(&zone) && old.settings == settings => old,
                    _ => {
                        let Self { primary, store, health, .. } = &*self;
                        let stop = notify::start(primary, &zone, &settings, store, health);
                        RunningNotifier { zone: zone.clone(), settings, _stop: stop }
                    }
                };
                self.notifiers.insert(id, notifier);
            }
        }
        let zones = settings.audiences().map(|audience| audience.name.clone()).collect();
        for removed in self.zones.difference(&zones) {
            self.primary.metrics.forget_zone(removed);
        }
        self.zones = zones;
    }
}

fn notifier_settings(
    settings: &Settings,
    audience: ZoneAudience<'_>,
    target: &NotifyTarget,
) -> NotifierSettings {
    // A secondary with no key of its own may expect the one with which it transfers.
    let mut rules = audience.transfer.iter().filter(|rule| rule.covers(target.address.ip()));
    let key = target.key.as_ref().or_else(|| rules.find_map(|rule| rule.key.as_ref()));
    NotifierSettings {
        address: target.address,
        is_catalog: audience.is_catalog,
        key: settings.tsig.iter().find(|known| Some(&known.name) == key).cloned(),
        must_sign: target.key.is_some(),
    }
}
