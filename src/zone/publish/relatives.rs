//! The messages between a zone and a child zone that is published here too.
//!
//! The child sends its DS set, which the parent publishes. The parent answers with the DS sets that
//! it has published, so the child's KSK rollover needs no word from the operator. Each message
//! replaces the one before, so neither side ever waits for the other to read.

use std::collections::BTreeMap;
use std::time::Duration;

use tokio::sync::watch;

use super::preflight::PublicationSurvey;
use super::stored_zone::StoredZone;
use crate::config::{Settings, ZoneSettings};
use crate::dns::name;
use crate::dns::rdata::DsRdata;
use crate::policy::RegistryView;
use crate::registry::{Name, Timestamp};
use crate::zone::data::RRsetBuf;
use crate::zone::keys::DsAnswer;

/// What a zone tells its parent.
#[derive(Debug, Clone, PartialEq)]
pub struct ChildMessage {
    pub zone: Name,
    /// The RDATA of the DS set that fits its stored version.
    pub(super) ds: Vec<Vec<u8>>,
    /// The keys that sign its DNSKEY set; `None` if it is to be left unsigned.
    pub(super) entry_points: Option<Vec<Vec<u8>>>,
    /// From when no cache can have the zone unsigned, in seconds since 1970.
    pub(super) signed_from: Option<i64>,
    /// Whether its stored version is older than what is published, so that its DS set may be too.
    pub(super) is_stale: bool,
    /// The leader's epoch in which it has had its first chance to publish.
    pub(super) settled_in: Option<i64>,
}

impl ChildMessage {
    /// What a zone's stored row says.
    pub fn of(child: &StoredZone) -> Self {
        let was_signed_before = child.keys.inherited_serial.is_some();
        Self {
            zone: child.settings.name.clone(),
            ds: child.info.as_ref().map(|info| info.ds.clone()).unwrap_or_default(),
            entry_points: child.settings.sign.then(|| child.keys.plan().entry_points()),
            signed_from: if was_signed_before { Some(0) } else { child.keys.ds_from },
            is_stale: false,
            settled_in: None,
        }
    }

    /// How `parent` should delegate the zone.
    pub fn delegation(
        &self,
        parent: &StoredZone,
        view: &RegistryView,
        now: Timestamp,
    ) -> ChildDelegation {
        if let Some(registered) = self.registered_with_other_keys(parent, view, now) {
            return registered;
        }
        // Where the parent has been delegating it without a DS, caches may still have it unsigned.
        let is_safe = !parent.delegates_insecurely(&self.zone)
            || self.signed_from.is_some_and(|time| time <= now.seconds());
        ChildDelegation::Static { ds: if is_safe { self.ds.clone() } else { Vec::new() } }
    }

    /// The registry's delegation of the zone, if its DS records fit none of the keys here. Once the
    /// parent has delegated the zone to those keys, or unsigned, the registry's no longer counts.
    fn registered_with_other_keys(
        &self,
        parent: &StoredZone,
        view: &RegistryView,
        now: Timestamp,
    ) -> Option<ChildDelegation> {
        let keys = self.entry_points.as_ref()?;
        let is_foreign = |records: Vec<DsRdata>| {
            !records.is_empty()
                && !DsAnswer { records, ..DsAnswer::default() }.leads_to(&self.zone, keys)
        };
        let registered = view.delegation_status(self.zone.as_ref(), now)?;
        let servers = registered.domain.name_servers().iter().take(RRsetBuf::MAX_RECORDS);
        let servers = Vec::from_iter(servers.map(|server| name::to_wire(server.as_ref())));
        let ds = Vec::from_iter(registered.ds().into_iter().take(RRsetBuf::MAX_RECORDS));
        let is_live = !servers.is_empty() && parent.ds_of(&self.zone).is_none_or(is_foreign);
        let rdata = ds.iter().map(DsRdata::to_wire).collect();
        (is_live && is_foreign(ds)).then_some(ChildDelegation::Registered { servers, ds: rdata })
    }
}

/// How a parent delegates a child zone that is configured here too.
#[derive(Debug, Clone, PartialEq)]
pub enum ChildDelegation {
    /// With the name servers of the child's apex file, and this DS set.
    Static { ds: Vec<Vec<u8>> },
    /// As the registry's database has it. Another signer has the child, whose keys are yet to be
    /// imported, and a DS for ours would make it bogus.
    Registered { servers: Vec<Vec<u8>>, ds: Vec<Vec<u8>> },
}

impl ChildDelegation {
    /// Whether the child is delegated to another signer's keys.
    pub fn is_foreign(&self) -> bool {
        matches!(self, Self::Registered { .. })
    }
}

/// What a zone tells its children: the key tags of the DS set that it has published for each, by
/// name. It is empty until the zone's secondaries have those sets, and while the zone is failing,
/// since its file may then be old.
pub type ParentMessage = BTreeMap<String, Vec<u16>>;

/// One zone's ends of the channels to its parent and its children. A clone has the same ends.
#[derive(Clone)]
pub struct ParentChildChannels {
    pub to_parent: watch::Sender<ChildMessage>,
    pub to_children: watch::Sender<ParentMessage>,
    /// In the order of [`children`].
    from_children: Vec<watch::Receiver<ChildMessage>>,
    /// The parent's message, and how long caches may hold a DS set that it has replaced.
    from_parent: Option<(watch::Receiver<ParentMessage>, Duration)>,
}

impl ParentChildChannels {
    /// The channels of the zone at `index`, with nobody at their other ends yet.
    pub fn new(settings: &Settings, index: usize, zone: &StoredZone) -> Self {
        let is_stale = parent(settings, index).is_some() && is_behind_its_file(zone);
        Self {
            to_parent: watch::Sender::new(ChildMessage { is_stale, ..ChildMessage::of(zone) }),
            to_children: watch::Sender::default(),
            from_children: Vec::new(),
            from_parent: None,
        }
    }

    /// Connects the channels of all the zones, given in the order of the settings, in place of any
    /// earlier connections. Each zone's last messages stay.
    pub fn connect(settings: &Settings, all: &mut [Self]) {
        for zone in all.iter_mut() {
            zone.from_children.clear();
            zone.from_parent = None;
        }
        for child in 0..all.len() {
            let Some(parent) = parent(settings, child) else { continue };
            let wait = ds_wait(&settings.zones[parent], &settings.zones[child]);
            all[child].from_parent = Some((all[parent].to_children.subscribe(), wait));
            let messages = all[child].to_parent.subscribe();
            all[parent].from_children.push(messages);
        }
    }

    /// Whether the zone's parent is published here too.
    pub fn has_parent(&self) -> bool {
        self.from_parent.is_some()
    }

    /// Whether both hear from the same children, in the same order.
    pub fn has_same_children(&self, other: &Self) -> bool {
        let mut pairs = self.from_children.iter().zip(&other.from_children);
        self.from_children.len() == other.from_children.len()
            && pairs.all(|(one, other)| one.same_channel(other))
    }

    /// The children's latest messages.
    pub fn children(&self) -> Vec<ChildMessage> {
        self.from_children.iter().map(|messages| messages.borrow().clone()).collect()
    }

    /// If the parent has published a DS for just the KSK with this tag, or with `None` no DS at all:
    /// how long caches may hold its earlier set.
    pub fn parent_wait(&self, zone: &Name, tag: Option<u16>) -> Option<Duration> {
        let (messages, wait) = self.from_parent.as_ref()?;
        let message = messages.borrow();
        let tags = message.get(&zone.to_string())?;
        let fits = tags.is_empty() == tag.is_none() && tags.iter().all(|own| Some(*own) == tag);
        fits.then_some(*wait)
    }
}

fn ds_wait(parent: &ZoneSettings, child: &ZoneSettings) -> Duration {
    let ttl = child.parent_ds_ttl.max(parent.ds_ttl);
    ttl.0 + parent.output_interval.0 + child.propagation.max(parent.propagation).0
}

fn is_behind_its_file(zone: &StoredZone) -> bool {
    let survey = PublicationSurvey::on_disk(&zone.settings).unwrap_or_default();
    zone.info.is_some() && survey.is_file_ahead_of(zone.info.as_ref())
}

/// The index of the configured zone that the one at `index` is delegated from.
pub fn parent(settings: &Settings, index: usize) -> Option<usize> {
    let named = |name| settings.zones.iter().position(|zone| zone.name.as_ref() == name);
    settings.zones[index].name.as_ref().ancestors().find_map(named)
}

/// The indexes of the configured zones that are delegated from the one at `index`, in order.
pub fn children(settings: &Settings, index: usize) -> impl Iterator<Item = usize> {
    let name = settings.zones[index].name.as_ref();
    let is_below = move |other: &usize| settings.zones[*other].name.as_ref().is_below(name);
    let below = (0..settings.zones.len()).filter(is_below);
    below.filter(move |&other| parent(settings, other) == Some(index))
}
