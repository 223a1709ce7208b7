//! Compares one delegation in a zone with what the database asks for, and gives a [`Difference`].
//!
//! Glue counts as part of the delegation that its host lies in. Only what came from the database is
//! compared: a node's static records are none of its business.

use super::delegation::DelegationSource;
use crate::dns::RecordType;
use crate::policy::DelegationStatus;
use crate::state::zones::ChangeKind;
use crate::zone::data::{OwnerKey, RRset, ZoneNode, ZoneTree, owner};

/// A delegation that is not published as the database has it.
pub(super) struct Difference {
    pub owner: OwnerKey,
    /// The NS and DS sets that it should have; `None` if it should leave the zone.
    pub wanted: Option<ZoneNode>,
    /// `None` if the operator's settings are the cause: a new TTL, or a static record in its place.
    pub kind: Option<ChangeKind>,
    /// A checksum of the wanted records and glue, which is 0 just if there are none.
    pub fingerprint: u32,
    /// Whether it stays in the zone, and loses its DS set.
    pub loses_ds: bool,
    /// The hosts at or beneath it that have glue, and no addresses in the database any more.
    pub lost_glue: Vec<OwnerKey>,
}

/// The NS and DS sets of a node, if they came from the database.
pub(super) fn delegation_of(node: Option<&ZoneNode>) -> impl Iterator<Item = RRset<'_>> + Clone {
    let sets = node.filter(|node| node.sources().delegation).into_iter().flat_map(ZoneNode::rrsets);
    sets.filter(|set| !set.rtype.is_address()).map(RRset::unsigned)
}

/// The A and AAAA sets of a node, if they came from the database.
pub(super) fn addresses_of(node: Option<&ZoneNode>) -> impl Iterator<Item = RRset<'_>> + Clone {
    let sets = node.filter(|node| node.sources().addresses).into_iter().flat_map(ZoneNode::rrsets);
    sets.filter(|set| set.rtype.is_address()).map(RRset::unsigned)
}

/// Whether the zone has a delegation from the database at this owner.
pub(super) fn is_delegated(names: &ZoneTree, owner: &[u8]) -> bool {
    names.get(owner).is_some_and(|node| node.sources().delegation)
}

/// The delegation from the database at or above a name. For a host, that is its superordinate
/// domain (RFC 5732, section 1.1).
pub(super) fn enclosing_delegation<'a>(names: &ZoneTree, name: &'a [u8]) -> Option<&'a [u8]> {
    std::iter::once(name).chain(owner::ancestors(name)).find(|owner| is_delegated(names, owner))
}

/// The delegations from the database that a new one at `owner` would hide, or be hidden by.
pub(super) fn nested_delegations<'a>(
    names: &'a ZoneTree,
    owner: &'a [u8],
) -> impl Iterator<Item = &'a [u8]> {
    let beneath = names.beneath(owner).filter(|node| node.sources().delegation);
    enclosing_delegation(names, owner).into_iter().chain(beneath.map(ZoneNode::owner))
}

/// Compares the delegation at `owner`. `status` is `None` unless policy delegates the name.
pub(super) fn compare(
    registry: DelegationSource<'_>,
    names: &ZoneTree,
    owner: &[u8],
    status: Option<&DelegationStatus<'_>>,
) -> Option<Difference> {
    let (node, beneath) = names.get_with_beneath(owner);
    let published = node.filter(|node| node.sources().delegation);
    let Some(wanted) = status.and_then(|status| registry.delegation(owner, status)) else {
        return published.map(|_| removal(registry, owner.into()));
    };

    let mut kind = Some(ChangeKind::Addition);
    let mut lost_glue = Vec::new();
    let mut wanted_glue = Vec::new();
    if let Some(node) = published {
        let mut differs =
            !delegation_of(published).map(RRset::meaning).eq(wanted.rrsets().map(RRset::meaning));
        let nodes = std::iter::once(node).chain(beneath);
        for glue in nodes.filter(|node| node.sources().addresses) {
            let stored = registry.addresses(glue.owner());
            if stored.is_none() {
                lost_glue.push(glue.owner().into());
            }
            let meanings = |node| addresses_of(node).map(RRset::meaning);
            differs |= !meanings(Some(glue)).eq(meanings(stored.as_ref()));
            wanted_glue.extend(stored);
        }
        if !differs && delegation_of(published).eq(wanted.rrsets()) {
            return None;
        }
        kind = differs.then_some(ChangeKind::Alteration);
    }
    let mut checksum = flate2::Crc::new();
    for set in wanted.rrsets().chain(wanted_glue.iter().flat_map(|node| addresses_of(Some(node)))) {
        let (_, rdatas) = set.meaning();
        checksum.update(rdatas);
    }
    let had_ds = published.is_some_and(|node| node.has(RecordType::DS));
    Some(Difference {
        owner: owner.into(),
        kind,
        fingerprint: checksum.sum().max(1),
        loses_ds: had_ds && !wanted.has(RecordType::DS),
        lost_glue,
        wanted: Some(wanted),
    })
}

/// The difference for a published delegation that should leave the zone.
fn removal(registry: DelegationSource<'_>, owner: OwnerKey) -> Difference {
    let is_on_hold = |status: DelegationStatus<'_>| status.reasons().has_hold();
    let kind = if registry.static_records.overrides(&owner) {
        None
    } else if registry.status_at(&owner).is_some_and(is_on_hold) {
        Some(ChangeKind::Takedown)
    } else {
        Some(ChangeKind::Removal)
    };
    Difference { owner, wanted: None, kind, fingerprint: 0, loses_ds: false, lost_glue: Vec::new() }
}
