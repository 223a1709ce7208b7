//! Comparing the delegations that the database gives with those in another system's zone file.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::Result;
use serde::Serialize;

use super::static_records::static_records;
use crate::config::{Settings, ZoneSettings};
use crate::dns::{RecordType, rdata};
use crate::policy::RegistryView;
use crate::registry::Timestamp;
use crate::state::StateStore;
use crate::zone::content::{
    ChangeLimit, DatabaseHistory, DelegationRecord, DelegationSource, DraftZone, SyncScope,
};
use crate::zone::data::{OwnerKey, ZoneContents};

/// NS, DS and glue below the apex, each as `OWNER TYPE RDATA`, in the zone's order. TTLs do not count.
#[derive(Debug, Serialize)]
pub struct ZoneDifferences {
    /// How many delegations we have.
    pub delegations: usize,
    pub only_here: Vec<String>,
    pub only_in_file: Vec<String>,
}

/// One record's owner, type and RDATA.
type Entry = (OwnerKey, RecordType, Box<[u8]>);

/// Compares the zone that `view` gives with the one in `file`.
pub async fn diff(
    settings: &Settings,
    store: &StateStore,
    zone: &ZoneSettings,
    view: &RegistryView,
    file: &Path,
) -> Result<ZoneDifferences> {
    let statics = static_records(settings, store, zone, view).await?;
    let origin = &statics.origin;
    let records = DelegationRecord::read_all(file, origin)?.into_iter();
    let mut theirs =
        Vec::from_iter(records.map(|record| (record.owner, record.rtype, record.rdata)));
    let mut draft = DraftZone::new(ZoneContents::empty(origin.clone()), ChangeLimit::default());
    let registry =
        DelegationSource { settings: zone, static_records: &statics, view, now: Timestamp::now() };
    draft.update(registry, &SyncScope::Everywhere, DatabaseHistory::Continuous)?;
    let mut ours: Vec<Entry> = Vec::new();
    for node in draft.contents.names.iter() {
        for set in node.rrsets().filter(|set| DelegationRecord::is_one(node.owner(), set.rtype)) {
            ours.extend(set.rdatas().map(|rdata| (node.owner().into(), set.rtype, rdata.into())));
        }
    }

    let servers = ours.iter().chain(&theirs).filter(|(_, rtype, _)| *rtype == RecordType::NS);
    let hosts: BTreeSet<OwnerKey> =
        servers.filter_map(|(_, _, target)| origin.owner_of_wire(target)).collect();
    for side in [&mut ours, &mut theirs] {
        side.retain(|(owner, rtype, _)| !rtype.is_address() || hosts.contains(owner));
        side.sort_unstable();
        side.dedup();
    }
    let line = |(owner, rtype, rdata): &Entry| {
        let mut line = format!("{} {rtype} ", origin.text_of(owner));
        rdata::write_text(&mut line, *rtype, rdata);
        line
    };
    let only = |one: &[Entry], other: &[Entry]| {
        one.iter().filter(|entry| other.binary_search(entry).is_err()).map(line).collect()
    };
    Ok(ZoneDifferences {
        delegations: draft.contents.names.iter().filter(|node| node.is_delegation()).count(),
        only_here: only(&ours, &theirs),
        only_in_file: only(&theirs, &ours),
    })
}
