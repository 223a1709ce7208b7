//! A zone's static records, worked out from the state as its publisher would work them out.

use anyhow::Result;

use crate::config::{Settings, ZoneSettings};
use crate::dns::RecordType;
use crate::policy::RegistryView;
use crate::registry::{Name, NameRef, Timestamp};
use crate::state::StateStore;
use crate::zone::content::StaticRecords;
use crate::zone::publish::{ApexFiles, ChildDelegation, ChildMessage, StoredZone, children};

/// The records of the zone's apex file, and the delegations of its child zones.
pub async fn static_records(
    settings: &Settings,
    store: &StateStore,
    zone: &ZoneSettings,
    view: &RegistryView,
) -> Result<StaticRecords> {
    let children = child_delegations(settings, store, zone, view).await?;
    let delegations = Vec::from_iter(children.into_iter().map(|(_, delegation)| delegation));
    ApexFiles::load(settings)?.static_records(settings, index_of(settings, zone), &delegations)
}

fn index_of(settings: &Settings, zone: &ZoneSettings) -> usize {
    settings.zones.iter().take_while(|other| other.name != zone.name).count()
}

/// Each of the zone's child zones, and how it is delegated.
pub async fn child_delegations(
    settings: &Settings,
    store: &StateStore,
    zone: &ZoneSettings,
    view: &RegistryView,
) -> Result<Vec<(Name, ChildDelegation)>> {
    let mut stored = StoredZone::read(zone, store).await?;
    let mut delegations = Vec::new();
    for child in children(settings, index_of(settings, zone)) {
        let now = Timestamp::now();
        let child = StoredZone::read(&settings.zones[child], store).await?;
        let message = ChildMessage::of(&child);
        // The parent's stored version is large. It matters only while the registry has another
        // signer's DS for the child, or while the child's own DS may have to wait for caches.
        if message.delegation(&stored, view, now).is_foreign() || ds_may_wait(&child, now) {
            stored.load(store).await?;
        }
        delegations.push((message.zone.clone(), message.delegation(&stored, view, now)));
    }
    Ok(delegations)
}

/// Whether a zone has a DS set, while caches may still have the zone unsigned.
fn ds_may_wait(zone: &StoredZone, now: Timestamp) -> bool {
    let has_ds = zone.info.as_ref().is_some_and(|info| !info.ds.is_empty());
    let was_signed_before = zone.keys.inherited_serial.is_some();
    has_ds && !was_signed_before && zone.keys.ds_from.is_none_or(|time| time > now.seconds())
}

/// The names of the zone's child zones. The registry's domains of those names can decide how they
/// are delegated.
pub fn child_zones(settings: &Settings, zone: &ZoneSettings) -> Vec<Name> {
    let children = children(settings, index_of(settings, zone));
    children.map(|child| settings.zones[child].name.clone()).collect()
}

/// The name servers within the zone that the apex files give a name. Their glue may be the
/// registry's.
pub fn static_name_servers(
    settings: &Settings,
    zone: &ZoneSettings,
    name: NameRef<'_>,
) -> Result<Vec<Name>> {
    let index = index_of(settings, zone);
    let unsigned = |_| ChildDelegation::Static { ds: Vec::new() };
    let delegations = Vec::from_iter(children(settings, index).map(unsigned));
    let StaticRecords { origin, nodes, .. } =
        ApexFiles::load(settings)?.static_records(settings, index, &delegations)?;
    let node = origin.owner(name).and_then(|owner| nodes.get(&owner));
    let servers = node.into_iter().flat_map(|node| node.rdatas(RecordType::NS));
    Ok(servers.filter_map(|wire| origin.name_of(&origin.owner_of_wire(wire)?)).collect())
}
