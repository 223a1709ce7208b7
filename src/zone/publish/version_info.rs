//! What is known of a published version without reading it. It is stored with the version.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use crate::dns::RecordType;
use crate::registry::{HistoryPosition, LogEntry, Name, Timestamp};
use crate::zone::data::ZoneContents;
use crate::zone::keys::CacheLifetimes;
use crate::zone::verify::ResolverCaches;

/// The stored format. A field with a serde default may be missing from it.
const FORMAT: u32 = 1;

/// The serial, the totals and the times of one version.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct VersionInfo {
    format: u32,
    pub serial: u32,
    /// When it was stored, in microseconds since 1970.
    pub(super) published: i64,
    /// The time that decided which names had been deactivated, likewise.
    #[serde(default)]
    placed_at: Option<i64>,
    /// The place in the registry's change log that its names were compared with, if that is known.
    #[serde(default)]
    pub log_seq: Option<i64>,
    /// The log's entry at that place. `StateStore::zone_positions` reads it by this name.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub log_entry: Option<LogEntry>,
    /// The place in the history logs. `StateStore::zone_positions` reads it by this name.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub history: HistoryPosition,
    pub records: u64,
    pub delegations: u64,
    /// When its first signature expires, in seconds since 1970.
    pub(super) expiration: Option<u32>,
    pub(super) dnskey_ttl: u32,
    /// The largest TTL of any signed set.
    pub(super) signed_ttl: u32,
    /// The RDATA of the DS set that fits it.
    pub ds: Vec<Vec<u8>>,
    /// For each child zone that is configured here, the key tags of the DS set that it has.
    pub children: BTreeMap<String, Vec<u16>>,
    /// The first serial that had those DS sets, unless that is this one.
    #[serde(default)]
    pub(super) children_since: Option<u32>,
    /// Whether the system's clock had leapt ahead, so that a restart must not believe it.
    #[serde(default)]
    pub(super) was_clock_ahead: bool,
    /// What resolvers may have of the versions before it.
    pub caches: ResolverCaches,
}

impl VersionInfo {
    /// The totals of a version that is published `now`.
    pub fn new(zone: &ZoneContents, caches: ResolverCaches, now: Timestamp) -> Self {
        let summary = zone.summary();
        let dnskeys = zone.apex().and_then(|apex| apex.rrset(RecordType::DNSKEY));
        Self {
            format: FORMAT,
            serial: zone.serial().unwrap_or_default(),
            published: now.micros(),
            records: summary.records,
            delegations: summary.delegations,
            expiration: summary.expiration,
            dnskey_ttl: dnskeys.map_or(0, |set| set.ttl),
            signed_ttl: summary.signed_ttl,
            caches,
            ..Self::default()
        }
    }

    /// Reads the stored form; `None` for a zone that was never published.
    pub fn parse(text: &str) -> Result<Option<Self>> {
        if text.is_empty() {
            return Ok(None);
        }
        let damaged =
            "the zone's stored version information is damaged; restore the state from a backup";
        let value: serde_json::Value = serde_json::from_str(text).context(damaged)?;
        ensure!(value["format"] == FORMAT, "a later release stored the zone; run that release");
        serde_json::from_value(value).context(damaged)
    }

    /// Notes which DS set the version has for a child zone.
    pub fn note_child(&mut self, zone: &ZoneContents, child: &Name) {
        let node = zone.origin.owner(child.as_ref()).and_then(|owner| zone.names.get(&owner));
        let records = node.into_iter().flat_map(|node| node.rdatas(RecordType::DS));
        let tags = records.filter_map(|rdata| rdata.first_chunk().copied().map(u16::from_be_bytes));
        self.children.insert(child.to_string(), tags.collect());
    }

    /// The first serial that had the present DS sets for the child zones.
    pub fn children_since(&self) -> u32 {
        self.children_since.unwrap_or(self.serial)
    }

    /// When it was stored.
    pub fn published(&self) -> Timestamp {
        Timestamp::from_micros(self.published)
    }

    /// The time that decided which names had been deactivated.
    pub fn placed_at(&self) -> Timestamp {
        Timestamp::from_micros(self.placed_at.unwrap_or(self.published))
    }

    /// Sets that time, if it is known.
    pub fn set_placed_at(&mut self, time: Option<Timestamp>) {
        self.placed_at = time.map(Timestamp::micros);
    }

    /// When its first signature expires; `None` if it is unsigned.
    pub fn expiration(&self) -> Option<Timestamp> {
        self.expiration.map(|seconds| Timestamp::from_seconds(seconds.into()))
    }

    /// Whether it has signatures.
    pub fn is_signed(&self) -> bool {
        self.expiration.is_some()
    }

    /// How long caches may hold this version or an earlier one, were it replaced now.
    pub fn cache_lifetimes(&self, now: Timestamp) -> CacheLifetimes {
        let earlier = self.caches.remaining(now);
        CacheLifetimes {
            keys: earlier.keys.max(Duration::from_secs(self.dnskey_ttl.into())),
            signatures: earlier.signatures.max(Duration::from_secs(self.signed_ttl.into())),
        }
    }
}
