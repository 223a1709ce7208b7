//! The records that the registry's database asks for, name by name ([`DelegationSource`]).
//!
//! Policy decides which names are delegated. This module only makes their records, and leaves out
//! what would not fit a DNS message, so that no stored value can stop a zone.

use std::collections::BTreeSet;
use std::net::IpAddr;

use super::static_records::StaticRecords;
use crate::config::ZoneSettings;
use crate::dns::rdata::DsRdata;
use crate::dns::{RecordType, name};
use crate::policy::{DelegationStatus, ExclusionReason, RegistryView};
use crate::registry::{Name, Timestamp};
use crate::zone::data::{RRsetBuf, RecordSources, ZoneNode, owner};

/// The longest DS digest that is published, in bytes. No real one is longer, and the largest set of
/// such records still fits a message.
const MAX_DIGEST: usize = 256;

/// The database at one moment, as one zone reads it.
#[derive(Clone, Copy)]
pub struct DelegationSource<'a> {
    pub settings: &'a ZoneSettings,
    pub static_records: &'a StaticRecords,
    pub view: &'a RegistryView,
    /// The time that decides which names have been deactivated.
    pub now: Timestamp,
}

impl<'a> DelegationSource<'a> {
    /// Whether policy puts the name into this zone.
    pub(super) fn delegates(&self, status: &DelegationStatus<'_>) -> bool {
        status.is_delegated() && status.zone.name == self.settings.name
    }

    /// Whether the name belongs to this zone, is on hold, and would enter the zone if it lost its
    /// statuses.
    pub(super) fn is_kept_out_by_hold(&self, status: &DelegationStatus<'_>) -> bool {
        use ExclusionReason::{Deleted, Hold, PendingCreate, StatusRule};
        let reasons = status.reasons();
        reasons.has_hold()
            && reasons
                .iter()
                .all(|reason| matches!(reason, Hold | StatusRule | PendingCreate | Deleted))
            && status.zone.name == self.settings.name
    }

    /// The name's status, if it is registered or is a variant.
    pub(super) fn status_at(&self, owner: &[u8]) -> Option<DelegationStatus<'a>> {
        let name = self.static_records.origin.name_of(owner)?;
        self.view.delegation_status(name.as_ref(), self.now)
    }

    /// The name's status, if policy puts it into this zone.
    pub fn delegated_at(&self, owner: &[u8]) -> Option<DelegationStatus<'a>> {
        self.status_at(owner).filter(|status| self.delegates(status))
    }

    /// Returns a warning for each name that policy delegates, and that stays out of the zone only
    /// because there are static records at or beneath it.
    pub fn displacement_warnings(&self) -> Vec<String> {
        let statics = self.static_records;
        let owners = statics.nodes.iter().map(ZoneNode::owner);
        let names = owners.flat_map(|name| std::iter::once(name).chain(owner::ancestors(name)));
        let is_displaced = |name: &&[u8]| {
            let has_own_servers =
                statics.nodes.get(name).is_some_and(|node| node.has(RecordType::NS));
            statics.overrides(name) && !has_own_servers
        };
        let displaced = BTreeSet::from_iter(names.filter(is_displaced));
        let warning = |status: DelegationStatus<'_>| {
            format!(
                "{} is registered, but is not delegated: the apex file or a child zone has records \
                 at or beneath it",
                status.name
            )
        };
        displaced.into_iter().filter_map(|name| self.delegated_at(name)).map(warning).collect()
    }

    /// Whether a host with no delegation above it keeps its addresses. They would be signed as the
    /// zone's own, so a name that could itself be registered, or reserved, never does.
    pub fn keeps_orphan(&self, host: &[u8]) -> bool {
        let zone = self.view.policy().zone_named(self.settings.name.as_ref());
        let is_deep = |name: Name| zone.is_some_and(|zone| !zone.is_registrable(name.as_ref()));
        self.settings.keep_orphan_glue
            && !host.is_empty()
            && self.static_records.origin.name_of(host).is_some_and(is_deep)
    }

    /// Whether a host has glue only if the delegation that it lies in uses it.
    pub fn has_narrow_glue(&self) -> bool {
        let zone = self.view.policy().zone_named(self.settings.name.as_ref());
        zone.is_some_and(|zone| zone.profile.has_narrow_glue())
    }

    fn ttl(&self) -> u32 {
        self.settings.delegation_ttl.0.as_secs() as u32
    }

    /// The NS and DS sets of a name that policy delegates, unless a static record overrides it.
    pub fn delegation(&self, owner: &[u8], status: &DelegationStatus<'_>) -> Option<ZoneNode> {
        if self.static_records.overrides(owner) {
            return None;
        }
        let servers = status.domain.name_servers().iter().take(RRsetBuf::MAX_RECORDS);
        let ns = RRsetBuf::new(
            RecordType::NS,
            self.ttl(),
            servers.map(|server| name::to_wire(server.as_ref())),
        );
        let stored = status.ds();
        let usable = stored.iter().filter(|ds| (1..=MAX_DIGEST).contains(&ds.digest.len()));
        let ttl = self.settings.ds_ttl.0.as_secs() as u32;
        let ds = RRsetBuf::new(
            RecordType::DS,
            ttl,
            usable.take(RRsetBuf::MAX_RECORDS).map(DsRdata::to_wire),
        );
        ZoneNode::new(
            owner,
            RecordSources { delegation: true, addresses: false },
            [ns.as_ref(), ds.as_ref()],
        )
    }

    /// The A and AAAA sets that the database has for a host.
    pub fn addresses(&self, host: &[u8]) -> Option<ZoneNode> {
        let name = self.static_records.origin.name_of(host)?;
        let addresses = self.view.glue_addresses(name.as_ref(), self.now)?;
        let sets = [(RecordType::A, true), (RecordType::AAAA, false)].map(|(rtype, is_ipv4)| {
            let family = addresses.iter().filter(|address| address.is_ipv4() == is_ipv4);
            let rdatas = family.take(RRsetBuf::MAX_RECORDS).map(|address| match address {
                IpAddr::V4(address) => address.octets().to_vec(),
                IpAddr::V6(address) => address.octets().to_vec(),
            });
            RRsetBuf::new(rtype, self.ttl(), rdatas)
        });
        let sources = RecordSources { delegation: false, addresses: true };
        ZoneNode::new(host, sources, sets.iter().map(RRsetBuf::as_ref))
    }
}

/// Whether a domain has more name servers or keys than a set can hold.
fn has_too_many_records(status: &DelegationStatus<'_>) -> bool {
    let domain = status.domain;
    domain.name_servers().len().max(domain.dnssec().count()) > RRsetBuf::MAX_RECORDS
}

/// Whether a delegation goes out with less than its registrar stored.
pub(super) fn has_omissions(status: &DelegationStatus<'_>) -> bool {
    status.is_unsigned_variant() || has_too_many_records(status)
}

/// Warns of the delegations among `statuses` that [have omissions](has_omissions).
pub(super) fn warn_of_omissions(zone: &Name, statuses: &[DelegationStatus<'_>]) {
    let warn = |what: &str, test: fn(&DelegationStatus<'_>) -> bool| {
        let mut found = statuses.iter().filter(|status| test(status));
        if let Some(first) = found.next() {
            tracing::warn!(%zone, others = found.count(), "{} {what}", first.name);
        }
    };
    warn(
        "is a variant and goes out unsigned: its domain has DS data, which cannot serve another \
         name; store the key instead",
        |status| status.is_unsigned_variant(),
    );
    warn("has more than 100 name servers or keys; only the first 100 go out", has_too_many_records);
}
