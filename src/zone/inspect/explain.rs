//! What the zone has for one name.

use anyhow::Result;
use serde::Serialize;

use super::static_records::static_records;
use crate::config::Settings;
use crate::dns::{RecordType, master_file};
use crate::policy::RegistryView;
use crate::registry::{NameRef, Timestamp};
use crate::state::StateStore;
use crate::state::zones::HoldBackReason;
use crate::zone::content::DelegationSource;
use crate::zone::data::{RecordBuffer, ZoneNode, owner};

/// What a zone has, or should have, for one name.
#[derive(Debug, Default, Serialize)]
pub struct NameInZone {
    /// The master-file lines that it should have: NS, DS, and the glue of its name servers.
    pub records: Vec<String>,
    /// Whether the apex file or a child zone decides about this name, whatever the database says.
    pub overridden: bool,
    /// If the change limit holds a change back, the zone still has the records from before it.
    pub held_back: Option<HeldChange>,
}

/// A change that waits for approval.
#[derive(Debug, Serialize)]
pub struct HeldChange {
    /// Whether the change takes the name out of the zone.
    pub removal: bool,
    pub since: Timestamp,
    pub reason: HoldBackReason,
}

/// Looks the name up in the zone that would delegate it. Finds nothing if there is no such zone.
pub async fn explain(
    settings: &Settings,
    store: &StateStore,
    view: &RegistryView,
    name: NameRef<'_>,
    now: Timestamp,
) -> Result<NameInZone> {
    let Some(zone) = view.policy().zone_above(name) else { return Ok(NameInZone::default()) };
    let zone = settings.zone(zone.name.as_ref())?;
    let statics = static_records(settings, store, zone, view).await?;
    let registry = DelegationSource { settings: zone, static_records: &statics, view, now };
    let at = statics.origin.owner(name).unwrap_or_default();

    let delegation = |owner: &[u8]| registry.delegation(owner, &registry.delegated_at(owner)?);
    let node = statics.nodes.get(&at).cloned().or_else(|| delegation(&at));
    let glue = |host: &[u8]| {
        let homes = || std::iter::once(host).chain(owner::ancestors(host));
        let has_home =
            || registry.keeps_orphan(host) || homes().any(|home| delegation(home).is_some());
        let uses_host = |home: ZoneNode| {
            let mut servers = home.rdatas(RecordType::NS);
            servers
                .any(|wire| statics.origin.owner_of_wire(wire).is_some_and(|used| *used == *host))
        };
        let is_used = !registry.has_narrow_glue()
            || statics.servers.contains(host)
            || homes().find_map(delegation).is_some_and(uses_host);
        match is_used && statics.takes_addresses(host, has_home) {
            true => registry.addresses(host),
            false => statics.nodes.get(host).cloned(),
        }
    };
    let lines = |node: Option<&ZoneNode>, keep: fn(RecordType) -> bool| -> Vec<String> {
        let records = RecordBuffer::of(&statics.origin, node);
        records.iter().filter(|record| keep(record.rtype)).map(master_file::line).collect()
    };
    let mut records = lines(node.as_ref(), |_| true);
    let servers = node.iter().flat_map(|node| node.rdatas(RecordType::NS));
    for host in servers.filter_map(|wire| statics.origin.owner_of_wire(wire)) {
        records.extend(lines(glue(&host).as_ref(), RecordType::is_address));
    }

    let held_back = store.last_change(&zone.name, &at).await?.and_then(|change| {
        let reason = change.state.held_back_for()?;
        Some(HeldChange { removal: change.kind.is_removal(), since: change.since, reason })
    });
    Ok(NameInZone { records, overridden: statics.overrides(&at), held_back })
}
