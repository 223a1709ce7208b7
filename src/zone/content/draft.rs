//! Brings a zone's names into line with the database, at the cost of what changed ([`DraftZone`]).
//!
//! An update finds the delegations that differ, asks the change limit about them, applies those
//! that it lets through, and then fixes the glue. While nothing is held back, any run of updates
//! ends where one update of an empty draft ends. A delegation that is held back keeps its last
//! published records, and the glue that it needs.

use std::collections::BTreeSet;

use anyhow::{Result, ensure};
use imbl::OrdMap;
use rayon::prelude::*;

use super::change_limit::{ChangeLimit, DatabaseHistory, ProposedChange, ZoneCounts};
use super::delegation::{DelegationSource, has_omissions, warn_of_omissions};
use super::difference::{
    Difference, addresses_of, compare, delegation_of, enclosing_delegation, is_delegated,
    nested_delegations,
};
use crate::dns::RecordType;
use crate::policy::{ChangedNames, DelegationStatus};
use crate::state::zones::{ChangeKind, Losses};
use crate::zone::data::{OwnerKey, RRset, RecordSources, ZoneContents, ZoneNode, owner};

/// Where to look for differences.
pub enum SyncScope {
    Everywhere,
    /// The static records are as they were, and all other names agreed with the database.
    Only(ChangedNames),
}

/// A zone's names on their way to the next version. A node that changes loses its signatures. It is
/// cheap to clone.
#[derive(Clone)]
pub struct DraftZone {
    pub contents: ZoneContents,
    pub change_limit: ChangeLimit,
    /// For each host in the zone, how many of the registry's delegations use it.
    uses: OrdMap<OwnerKey, u64>,
}

/// What comparing some names with the database has found.
struct Comparison {
    /// In order of owner.
    differences: Vec<Difference>,
    /// The owners that were compared, or at least those of them that the change limit knows.
    compared: Vec<OwnerKey>,
    /// The compared names that a hold keeps out of the zone.
    on_hold: BTreeSet<OwnerKey>,
}

impl DraftZone {
    /// A draft that goes on from a version, and from what the change limit knew with it.
    pub fn new(contents: ZoneContents, change_limit: ChangeLimit) -> Self {
        Self { contents, change_limit, uses: OrdMap::new() }
    }

    /// Brings the names into line with the database, as far as the change limit allows. The first
    /// call on a new draft must look everywhere. Fails if one of the zone's own name servers would
    /// have no address.
    pub fn update(
        &mut self,
        registry: DelegationSource<'_>,
        scope: &SyncScope,
        history: DatabaseHistory,
    ) -> Result<()> {
        // A draft with nothing in it has no newer data to protect, and must not stay empty.
        let is_empty = self.contents.names.first().is_none();
        let history = if is_empty { DatabaseHistory::Continuous } else { history };
        let was_holding = self.change_limit.held() > 0;
        let mut hosts = BTreeSet::new();
        let Comparison { differences, compared, on_hold } = match scope {
            SyncScope::Everywhere => self.compare_all(registry),
            SyncScope::Only(changed) => {
                let origin = &self.contents.origin;
                hosts.extend(changed.hosts.iter().filter_map(|host| origin.owner(host.as_ref())));
                self.compare_changed(registry, changed, &hosts)
            }
        };
        let everywhere = matches!(scope, SyncScope::Everywhere);
        if everywhere && differences.iter().any(|difference| !difference.lost_glue.is_empty()) {
            self.count_uses();
        }
        self.withdraw_undone(&compared, &differences);
        self.ask_change_limit(registry, &differences, history);

        for Difference { owner, wanted, .. } in differences {
            if !self.change_limit.holds_back(&owner) {
                self.delegate(registry, &owner, wanted, (!everywhere).then_some(&mut hosts));
            }
        }
        self.note_holds(&compared, &on_hold);
        if everywhere {
            self.count_uses();
            let not_delegations = self.contents.names.iter().filter(|node| {
                node.sources() != RecordSources { delegation: true, addresses: false }
            });
            let nodes = not_delegations.chain(registry.static_records.nodes.iter());
            hosts.extend(nodes.map(|node| node.owner().into()));
            hosts.extend(registry.static_records.servers.iter().cloned());
        }
        // Some glue is kept only while the change limit holds something back.
        if everywhere || (was_holding && self.change_limit.held() == 0) {
            hosts.extend(self.uses.keys().cloned());
        }
        for host in &hosts {
            self.update_addresses(registry, host);
        }
        self.check_servers(registry)
    }

    fn compare_all(&self, registry: DelegationSource<'_>) -> Comparison {
        let ZoneContents { origin, names, .. } = &self.contents;
        let statuses = registry.view.delegation_statuses(registry.now);
        let (delegated, on_hold): (Vec<_>, Vec<_>) = statuses
            .filter(|status| registry.delegates(status) || registry.is_kept_out_by_hold(status))
            .partition(DelegationStatus::is_delegated);
        let on_hold = on_hold.iter().filter_map(|status| origin.owner(status.name)).collect();
        let incomplete = Vec::from_par_iter(delegated.par_iter().copied().filter(has_omissions));
        warn_of_omissions(origin.name(), &incomplete);
        for warning in registry.displacement_warnings() {
            tracing::warn!(zone = %origin.name(), "{warning}");
        }
        // Nodes that are made in order lie in order, which speeds up every later pass over them.
        let mut owners: Vec<_> = (delegated.par_iter())
            .filter_map(|status| Some((origin.owner(status.name)?, status)))
            .collect();
        owners.par_sort_unstable_by(|(one, _), (other, _)| owner::order(one, other));

        // Both lists are in order, so one pass finds the delegations that are no longer wanted.
        let mut wanted = owners.iter().map(|(owner, _)| owner.as_slice()).peekable();
        let published = names.iter().filter(|node| node.sources().delegation);
        let gone = Vec::from_iter(published.map(ZoneNode::owner).filter(|published| {
            while wanted.next_if(|owner| owner::order(owner, published).is_lt()).is_some() {}
            wanted.next_if_eq(published).is_none()
        }));

        let mut differences: Vec<_> = (owners.into_par_iter())
            .map(|(owner, status)| (owner, Some(status)))
            .chain(gone.into_par_iter().map(|owner| (owner.into(), None)))
            .filter_map(|(owner, status)| compare(registry, names, &owner, status))
            .collect();
        differences.par_sort_unstable_by(|one, other| one.owner.cmp(&other.owner));

        let known = self.change_limit.waiting().chain(self.change_limit.names_on_hold.iter());
        Comparison { differences, compared: known.cloned().collect(), on_hold }
    }

    /// Compares the names that may have changed, and the delegations that the `hosts` lie in.
    fn compare_changed(
        &self,
        registry: DelegationSource<'_>,
        changed: &ChangedNames,
        hosts: &BTreeSet<OwnerKey>,
    ) -> Comparison {
        let ZoneContents { origin, names, .. } = &self.contents;
        let mut owners: BTreeSet<OwnerKey> =
            changed.names.iter().filter_map(|name| origin.owner(name.as_ref())).collect();
        let enclosing = hosts.iter().filter_map(|host| enclosing_delegation(names, host));
        owners.extend(enclosing.map(OwnerKey::from));

        let mut differences = Vec::new();
        let mut delegated = Vec::new();
        let mut on_hold = BTreeSet::new();
        for owner in &owners {
            let status = registry.status_at(owner);
            if status.is_some_and(|status| registry.is_kept_out_by_hold(&status)) {
                on_hold.insert(owner.clone());
            }
            let status = status.filter(|status| registry.delegates(status));
            differences.extend(compare(registry, names, owner, status.as_ref()));
            delegated.extend(status);
        }
        warn_of_omissions(origin.name(), &delegated);
        Comparison { differences, compared: Vec::from_iter(owners), on_hold }
    }

    /// Tells the change limit which of the compared owners have nothing left for it to hold back.
    fn withdraw_undone(&mut self, compared: &[OwnerKey], differences: &[Difference]) {
        for owner in compared {
            let found = differences.binary_search_by(|difference| difference.owner.cmp(owner));
            if !found.is_ok_and(|index| differences[index].kind.is_some()) {
                self.change_limit.withdraw(owner);
            }
        }
    }

    /// Has the change limit decide about the differences.
    fn ask_change_limit(
        &mut self,
        registry: DelegationSource<'_>,
        differences: &[Difference],
        history: DatabaseHistory,
    ) {
        let proposals: Vec<_> =
            differences.iter().filter_map(|difference| self.propose(difference, history)).collect();
        let names = &self.contents.names;
        let limit = &mut self.change_limit;
        let summary = names.summary();
        let counts = ZoneCounts {
            delegations: summary.delegations,
            ds_sets: summary.secure_delegations,
            glue: summary.glue_hosts,
        };
        limit.decide(&proposals, counts, history, &registry.settings.change_limit, registry.now);

        // A new name waits while a delegation that it would hide, or be hidden by, stays in the zone.
        for addition in proposals.iter().filter(|proposed| proposed.kind == ChangeKind::Addition) {
            if !limit.holds_back(addition.owner)
                && nested_delegations(names, addition.owner).any(|other| limit.holds_back(other))
            {
                limit.hold_back_nested(addition, registry.now);
            }
        }
        // A name that is to make way for a new one above it stays until that one goes out.
        for removal in proposals.iter().filter(|proposed| proposed.kind == ChangeKind::Removal) {
            let is_awaited = |above: &[u8]| limit.holds_back(above) && !is_delegated(names, above);
            if !limit.holds_back(removal.owner) && owner::ancestors(removal.owner).any(is_awaited) {
                limit.hold_back_nested(removal, registry.now);
            }
        }
    }

    /// Puts a difference into the change limit's terms. Returns `None` for one that it would let
    /// through and forget, as it does the millions of names of a first publication.
    fn propose<'a>(
        &self,
        difference: &'a Difference,
        history: DatabaseHistory,
    ) -> Option<ProposedChange<'a>> {
        let Difference { owner, wanted, fingerprint, loses_ds, lost_glue, .. } = difference;
        let kind = difference.kind?;
        let is_addition = kind == ChangeKind::Addition;
        let weight = if is_addition {
            u64::from(nested_delegations(&self.contents.names, owner).next().is_some())
        } else {
            lost_glue.iter().filter_map(|host| self.uses.get(host)).sum::<u64>().max(1)
        };
        let losses = Losses {
            ds_set: *loses_ds,
            glue: lost_glue.len() as u64,
            hold: is_addition && self.change_limit.names_on_hold.contains(owner),
        };
        let matters = weight > 0
            || losses.hold
            || history == DatabaseHistory::WentBack
            || self.change_limit.remembers(owner);
        matters.then(|| ProposedChange {
            owner,
            kind,
            fingerprint: *fingerprint,
            weight,
            losses,
            has_ds: wanted.as_ref().is_some_and(|node| node.has(RecordType::DS)),
        })
    }

    /// Records which of the compared names a hold keeps out of the zone.
    ///
    /// While anything is held back, a name is forgotten only when it enters the zone. A database
    /// that is emptied and then filled table by table may show the name before its hold.
    fn note_holds(&mut self, compared: &[OwnerKey], on_hold: &BTreeSet<OwnerKey>) {
        let is_holding = self.change_limit.held() > 0;
        let names_on_hold = &mut self.change_limit.names_on_hold;
        for owner in compared.iter().chain(on_hold) {
            let is_on_hold =
                on_hold.contains(owner) || (is_holding && names_on_hold.contains(owner));
            names_on_hold.set(owner, is_on_hold && !is_delegated(&self.contents.names, owner));
        }
    }

    /// Sets or removes a delegation. Given `hosts`, it keeps the count of uses current, and adds
    /// the hosts whose glue may change with the delegation.
    fn delegate(
        &mut self,
        registry: DelegationSource<'_>,
        owner: &[u8],
        wanted: Option<ZoneNode>,
        hosts: Option<&mut BTreeSet<OwnerKey>>,
    ) {
        let old = self.contents.names.get(owner).cloned();
        if let Some(hosts) = hosts {
            for (node, added) in [(&wanted, true), (&old, false)] {
                for host in hosts_of(&self.contents, node.as_ref()) {
                    let count = self.uses.remove(&host).unwrap_or_default();
                    let count = if added { count + 1 } else { count.saturating_sub(1) };
                    if count > 0 {
                        self.uses.insert(host.clone(), count);
                    }
                    hosts.insert(host);
                }
            }
            let later = self.uses.range(OwnerKey::from(owner)..).map(|(host, _)| host);
            hosts.extend(later.take_while(|host| host.starts_with(owner)).cloned());
        }
        match old {
            None => self.contents.names.set(owner, wanted),
            Some(old) => self.compose(registry, owner, wanted.as_ref(), Some(&old)),
        }
    }

    /// Counts the uses of every host anew, which takes a pass over the whole zone.
    fn count_uses(&mut self) {
        let mut uses = OrdMap::new();
        for host in self.contents.names.iter().flat_map(|node| hosts_of(&self.contents, Some(node)))
        {
            *uses.entry(host).or_default() += 1;
        }
        self.uses = uses;
    }

    /// Brings everything but the delegation at an owner up to date.
    fn update_addresses(&mut self, registry: DelegationSource<'_>, host: &[u8]) {
        let static_records = registry.static_records;
        let published = self.contents.names.get(host).cloned();
        let domain = enclosing_delegation(&self.contents.names, host);
        let is_zone_server = static_records.servers.contains(host);
        let is_used_by = |domain: &[u8]| {
            hosts_of(&self.contents, self.contents.names.get(domain)).any(|used| *used == *host)
        };
        let is_used = match registry.has_narrow_glue() {
            true => is_zone_server || domain.is_some_and(is_used_by),
            false => is_zone_server || self.uses.contains_key(host),
        };
        let may_have_glue = || domain.is_some() || registry.keeps_orphan(host);
        let mut addresses = None;
        if is_used && static_records.takes_addresses(host, may_have_glue) {
            addresses = registry.addresses(host);
            // The zone itself needs this host, or the delegations that are held back may.
            let is_needed = addresses.is_none() && (is_zone_server || self.change_limit.held() > 0);
            let is_held = domain.is_some_and(|domain| self.change_limit.holds_back(domain));
            if (is_needed || is_held) && addresses_of(published.as_ref()).next().is_some() {
                if is_zone_server && is_needed {
                    let zone = static_records.origin.name();
                    let host = static_records.origin.text_of(host);
                    tracing::warn!(
                        %zone,
                        "the database has lost the addresses of the zone's own server {host}; the \
                         last ones stay. Put them into the apex file"
                    );
                }
                addresses = published.clone();
            }
        }
        self.compose(registry, host, published.as_ref(), addresses.as_ref());
    }

    /// Makes an owner's node from its static records, the delegation in one node and the addresses
    /// in another. A node that would come out the same is left alone, and keeps its signatures.
    fn compose(
        &mut self,
        registry: DelegationSource<'_>,
        owner: &[u8],
        delegation: Option<&ZoneNode>,
        addresses: Option<&ZoneNode>,
    ) {
        let static_sets =
            registry.static_records.nodes.get(owner).into_iter().flat_map(ZoneNode::rrsets);
        let delegation = delegation_of(delegation);
        let has_static_addresses = static_sets.clone().any(|set| set.rtype.is_address());
        let addresses = addresses_of(addresses.filter(|_| !has_static_addresses));
        let sources = RecordSources {
            delegation: delegation.clone().next().is_some(),
            addresses: addresses.clone().next().is_some(),
        };
        let new = ZoneNode::new(owner, sources, static_sets.chain(delegation).chain(addresses));
        let is_same = self.contents.names.get(owner).zip(new.as_ref()).is_some_and(|(old, new)| {
            old.sources() == sources && old.rrsets().map(RRset::unsigned).eq(new.rrsets())
        });
        if !is_same {
            self.contents.names.set(owner, new);
        }
    }

    /// Fails if a name server of the apex lies in the zone and has no address there.
    fn check_servers(&self, registry: DelegationSource<'_>) -> Result<()> {
        let ZoneContents { origin, names, .. } = &self.contents;
        let apex = registry.static_records.nodes.first();
        let servers = apex.into_iter().flat_map(|apex| apex.rdatas(RecordType::NS));
        for server in servers.filter_map(|wire| origin.owner_of_wire(wire)) {
            ensure!(
                names
                    .get(&server)
                    .is_some_and(|node| node.has(RecordType::A) || node.has(RecordType::AAAA)),
                "its name server {} has no address; give it one in {}, or add the final dot that \
                 its name lacks there",
                origin.text_of(&server),
                registry.settings.apex.display()
            );
        }
        Ok(())
    }
}

/// The hosts in the zone that a delegation from the database uses.
fn hosts_of<'a>(
    contents: &'a ZoneContents,
    node: Option<&'a ZoneNode>,
) -> impl Iterator<Item = OwnerKey> {
    let servers =
        delegation_of(node).filter(|set| set.rtype == RecordType::NS).flat_map(RRset::rdatas);
    servers.filter_map(|wire| contents.origin.owner_of_wire(wire))
}
