//! [`RegistryView`] is a snapshot of the registry under a policy, with the indexes that need both.
//!
//! For each snapshot that the source delivers, `LiveView::set_snapshot` calls
//! [`RegistryView::advance`] to make the next view from the current one. The zone publisher
//! remembers the view from which it last built a zone, and calls
//! [`RegistryView::names_changed_since`] on the newest to learn which names to look at again. It
//! then asks [`RegistryView::delegation_status`] about each of them, and those whose records differ
//! become the next IXFR. The search index keeps itself up to date from the same list of names.
//!
//! Both steps cost only as much as was changed. A view reached by any series of advances must give
//! the same answers as one made from its snapshot directly.

use std::collections::BTreeSet;
use std::ops::Bound;
use std::sync::Arc;

use imbl::{HashMap, OrdMap};
use rayon::prelude::*;

use super::creations::CreationIndex;
use super::disclosure::Privilege;
use super::lifecycle::deactivation_time;
use super::status_census::{StatusCensus, StatusWarning};
use super::zones::{Policy, ZonePolicy};
use crate::registry::{
    ClockSample, Contact, Domain, DomainApplication, HistoryReading, HolderSanction, Host,
    LogPosition, Name, NameRef, ObjectDifference, ObjectIndex, ObjectTable, Registrar, Snapshot,
    SnapshotOrigin, Timestamp, counted,
};

/// From this many changes on, indexes are updated in parallel.
const PARALLEL_THRESHOLD: usize = 10_000;

/// The registry at one moment together with the policy for publishing it. Every answer and every
/// zone is made from one.
///
/// It never changes. The next view shares with it everything that is the same in both.
#[derive(Clone)]
pub struct RegistryView {
    pub(super) snapshot: Snapshot,
    pub(super) policy: Arc<Policy>,
    /// Domains by [`zone_contact_term`]. With the zone in the term, the zones that use a contact
    /// are found without walking all of its domains.
    domains_by_contact: ObjectIndex<Domain>,
    /// Domains by each name between them and their zone's apex, where a delegation would occlude
    /// them.
    domains_by_ancestor: ObjectIndex<Domain>,
    /// Domains by the canonical form of their name and variants, where that differs from the name.
    pub(super) domains_by_canonical_name: ObjectIndex<Domain>,
    /// Applications by the canonical form of the name applied for.
    pub(super) applications_by_canonical_name: ObjectIndex<Arc<DomainApplication>>,
    /// Applications by the id of the applicant's contact.
    applications_by_applicant: ObjectIndex<Arc<DomainApplication>>,
    /// The few contacts that have a sanction, by id. Deciding whether a name is delegated then
    /// needs no look at its holder's contact.
    sanctions: HashMap<String, HolderSanction>,
    /// The domains that have a [`deactivation_time`], past or future, in order of that time.
    pub(super) deactivations: OrdMap<(Timestamp, Name), Domain>,
    /// The domains under each time that a profile's own rules for the zone test.
    rule_times: OrdMap<(Timestamp, Name), Domain>,
    status_census: StatusCensus,
    /// How many domains lie in no configured zone.
    uncovered_domains: usize,
    pub(super) creations: CreationIndex,
}

/// The names whose records in a zone may differ between two views at two times.
///
/// It may list a name whose records turn out to be the same, but it leaves none out.
#[derive(Debug, Default)]
pub struct ChangedNames {
    /// The names of domains and their variants, whether they still exist or not.
    pub names: BTreeSet<Name>,
    /// The hosts whose addresses have changed, so that their glue may have.
    pub hosts: BTreeSet<Name>,
}

/// Returns the term under which a zone's domains are indexed by one of their contacts.
fn zone_contact_term(zone: &ZonePolicy, contact_id: &str) -> String {
    [zone.name.as_str(), " ", contact_id].concat()
}

/// Runs two jobs, in parallel only if there are many changes. The thread pool is shared with the
/// signer, and a small change must not queue behind its work.
fn run_both<A: Send, B: Send>(
    change_count: usize,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    if change_count < PARALLEL_THRESHOLD { (first(), second()) } else { rayon::join(first, second) }
}

/// Iterates over the domains that are listed under a time later than `after`, and no later than
/// `until`.
fn due_between(
    times: &OrdMap<(Timestamp, Name), Domain>,
    after: Timestamp,
    until: Timestamp,
) -> impl Iterator<Item = &Domain> {
    // The root sorts before every other name.
    let start = (Timestamp::from_micros(after.micros() + 1), Name::root());
    let later = times.range((Bound::Included(start), Bound::Unbounded));
    later.take_while(move |((time, _), _)| *time <= until).map(|(_, domain)| domain)
}

impl RegistryView {
    /// Makes a view from nothing, which takes a pass over the whole snapshot.
    pub fn new(snapshot: Snapshot, policy: Arc<Policy>) -> Self {
        let empty = Self {
            snapshot: Snapshot::empty(snapshot.as_of),
            policy,
            domains_by_contact: ObjectIndex::default(),
            domains_by_ancestor: ObjectIndex::default(),
            domains_by_canonical_name: ObjectIndex::default(),
            applications_by_canonical_name: ObjectIndex::default(),
            applications_by_applicant: ObjectIndex::default(),
            sanctions: HashMap::new(),
            deactivations: OrdMap::new(),
            rule_times: OrdMap::new(),
            status_census: StatusCensus::default(),
            uncovered_domains: 0,
            creations: CreationIndex::new(snapshot.as_of),
        };
        empty.advance(snapshot)
    }

    /// Makes the view of a later snapshot under the same policy. Only the objects that differ
    /// between the two snapshots are indexed again.
    pub fn advance(&self, snapshot: Snapshot) -> Self {
        let previous = &self.snapshot;
        let mut next = Self { snapshot: snapshot.clone(), ..self.clone() };

        let index_domains = || {
            let changes = snapshot.domains().changes_since(previous.domains());
            next.update_domain_indexes(changes.collect());
        };
        let find_sanction_changes = || {
            let changes = snapshot.contacts().changes_since(previous.contacts());
            let has_sanction = |contact: &Contact| contact.attributes().qualification.is_some();
            Vec::from_iter(changes.filter(|change| change.sides().any(has_sanction)))
        };
        // The number of changes is not known yet, but growth is enough to recognise a first load.
        let growth = snapshot.domains().len().saturating_sub(previous.domains().len());
        let ((), sanction_changes) = run_both(growth, index_domains, find_sanction_changes);
        next.update_sanctions(sanction_changes);

        let application_changes = snapshot.applications().changes_since(previous.applications());
        next.update_application_indexes(&Vec::from_iter(application_changes));
        next
    }

    /// Brings every index of domains up to date.
    fn update_domain_indexes(&mut self, mut changes: Vec<ObjectDifference<'_, Domain>>) {
        // Many domains are read much faster in the order in which they lie in memory.
        if changes.len() >= PARALLEL_THRESHOLD {
            changes.par_sort_by_cached_key(|change| change.new.map(Domain::memory_address));
        }
        let policy = self.policy.clone();
        let mut by_contact = std::mem::take(&mut self.domains_by_contact);
        let index_by_contact = || {
            by_contact.update(&changes, |domain| {
                let zone = policy.zone_of(domain.name());
                domain.contacts().filter_map(move |(_, id)| Some(zone_contact_term(zone?, id)))
            });
        };
        run_both(changes.len(), index_by_contact, || {
            self.update_name_indexes(&changes);
            self.update_times_and_census(&changes);
        });
        self.domains_by_contact = by_contact;
    }

    fn update_name_indexes<'a>(&mut self, changes: &[ObjectDifference<'a, Domain>]) {
        let policy = &*self.policy;
        let names_with_zones = |domain: &'a Domain| {
            domain.names().filter_map(|name| Some((name, policy.zone_of(name)?)))
        };
        self.domains_by_ancestor.update(changes, |domain| {
            names_with_zones(domain)
                .flat_map(|(name, zone)| zone.possible_cuts_above(name).map(NameRef::as_str))
        });
        self.domains_by_canonical_name.update(changes, |domain| {
            names_with_zones(domain).filter_map(|(name, zone)| {
                let canonical = zone.canonical(name);
                (canonical != name.as_str()).then_some(canonical)
            })
        });
    }

    fn update_times_and_census(&mut self, changes: &[ObjectDifference<'_, Domain>]) {
        let policy = &*self.policy;
        let deactivation_key =
            |domain: &Domain| Some((deactivation_time(domain)?, domain.name().to_name()));
        let has_own_rules = policy.zones().iter().any(|zone| zone.profile.zone.has_own_rules());
        let is_uncovered = |domain: &Domain| policy.zone_of(domain.name()).is_none();
        for &ObjectDifference { old, new } in changes {
            self.uncovered_domains += usize::from(new.is_some_and(is_uncovered));
            self.uncovered_domains -= usize::from(old.is_some_and(is_uncovered));
            self.creations.update(old, new, policy);
            if let Some(old) = old {
                self.status_census.remove(old, policy);
                for time in if has_own_rules { self.rule_times_of(old) } else { Vec::new() } {
                    self.rule_times.remove(&(time, old.name().to_name()));
                }
            }
            if let Some(new) = new {
                self.status_census.add(new, policy);
                for time in if has_own_rules { self.rule_times_of(new) } else { Vec::new() } {
                    self.rule_times.insert((time, new.name().to_name()), new.clone());
                }
            }
            if let Some(key) = old.and_then(deactivation_key) {
                self.deactivations.remove(&key);
            }
            if let Some(domain) = new
                && let Some(key) = deactivation_key(domain)
            {
                self.deactivations.insert(key, domain.clone());
            }
        }
    }

    /// Returns the times that the rules of any zone with one of the domain's names test.
    pub(super) fn rule_times_of(&self, domain: &Domain) -> Vec<Timestamp> {
        let zones = domain.names().filter_map(|name| self.policy.zone_of(name));
        zones.flat_map(|zone| zone.profile.rule_times(domain)).collect()
    }

    /// Returns a warning for each stored status word that the profiles do not name.
    pub fn status_warnings(&self) -> Vec<StatusWarning> {
        self.status_census.warnings()
    }

    /// Returns a warning for the operator if some domains lie in no configured zone, and so are not
    /// published anywhere.
    pub fn uncovered_domains_warning(&self) -> Option<String> {
        if self.uncovered_domains == 0 {
            return None;
        }
        let mut names = self.domains().iter().map(Domain::name);
        let first = names.find(|name| self.policy.zone_of(*name).is_none())?;
        let count = counted(self.uncovered_domains as u64, "domain");
        Some(format!("no [[zone]] covers {count}, such as {first}; they are not served"))
    }

    fn update_sanctions(&mut self, changes: Vec<ObjectDifference<'_, Contact>>) {
        for ObjectDifference { old, new } in changes {
            if let Some(old) = old {
                self.sanctions.remove(old.id());
            }
            if let Some(new) = new
                && let Some(sanction) = new.attributes().qualification
            {
                self.sanctions.insert(new.id().into(), sanction);
            }
        }
    }

    fn update_application_indexes(
        &mut self,
        changes: &[ObjectDifference<'_, Arc<DomainApplication>>],
    ) {
        self.applications_by_canonical_name.update(changes, |application| {
            let name = application.name.as_ref();
            self.policy.zone_of(name).map(|zone| zone.canonical(name))
        });
        self.applications_by_applicant
            .update(changes, |application| [application.registrant_id.as_str()]);
    }

    /// Lists the names that must be looked at again, by a caller that last looked at all of them in
    /// the view `old` at the time `then`.
    ///
    /// The two views must share their [`Policy`], which the caller checks with `Arc::ptr_eq`. Under
    /// another policy any name may have entered or left its zone.
    pub fn names_changed_since(&self, old: &Self, then: Timestamp, now: Timestamp) -> ChangedNames {
        // Domains that were added, changed or removed. The old version counts too, since it may
        // have had other variants.
        let domain_changes = self.domains().changes_since(old.domains());
        let mut domains: Vec<&Domain> = domain_changes.flat_map(|change| change.sides()).collect();

        // Domains with a contact whose sanction has changed.
        if !self.sanctions.ptr_eq(&old.sanctions) {
            let differs = |id: &&String| self.sanctions.get(*id) != old.sanctions.get(*id);
            for id in self.sanctions.keys().chain(old.sanctions.keys()).filter(differs) {
                for zone in self.policy.zones() {
                    domains.extend(self.zone_domains_of_contact(zone, id));
                }
            }
        }

        // Domains with a time that the clock has crossed. It may have been set back.
        for times in [&self.deactivations, &self.rule_times] {
            domains.extend(due_between(times, then.min(now), then.max(now)));
        }

        // A name that enters or leaves the zone also occludes or uncovers the names beneath it.
        let mut changed = ChangedNames::default();
        let glue = domains.iter().flat_map(|domain| domain.glue());
        changed.hosts.extend(glue.map(|glue| glue.host.clone()));
        for name in domains.into_iter().flat_map(Domain::names) {
            let beneath =
                self.domains_by_ancestor.candidates(name.as_str()).flat_map(Domain::names);
            changed.names.extend(beneath.chain([name]).map(NameRef::to_name));
        }

        for change in self.hosts().changes_since(old.hosts()) {
            if change.old.map(|host| &host.addresses) != change.new.map(|host| &host.addresses) {
                changed.hosts.extend(change.sides().map(|host| host.name.clone()));
            }
        }
        changed
    }

    /// Returns the policy under which the view was made.
    pub fn policy(&self) -> &Arc<Policy> {
        &self.policy
    }

    /// Returns where its data has come from. No zone may be made from a checkpoint, which can be
    /// older than the zone.
    pub fn origin(&self) -> SnapshotOrigin {
        self.snapshot.origin
    }

    /// Returns when the registry was last known to be in this state.
    pub fn as_of(&self) -> Timestamp {
        self.snapshot.as_of
    }

    /// Returns when the database was last read. A replica's data can be older than that.
    pub fn read_at(&self) -> Timestamp {
        self.snapshot.read_at
    }

    /// Returns the time by the database's server, if it has a clock of its own.
    pub fn database_clock(&self) -> Option<ClockSample> {
        self.snapshot.database_clock
    }

    /// Returns the view's place in the database's change log, if there is a log.
    pub fn log_position(&self) -> Option<LogPosition> {
        self.snapshot.log_position
    }

    /// Returns the snapshot's place in the history logs, if those stand in for the change log.
    pub fn history(&self) -> &HistoryReading {
        &self.snapshot.history
    }

    /// Returns the domains by name, including any that lie in no configured zone.
    pub fn domains(&self) -> &ObjectTable<Domain> {
        self.snapshot.domains()
    }

    /// Returns the hosts, by name.
    pub fn hosts(&self) -> &ObjectTable<Arc<Host>> {
        self.snapshot.hosts()
    }

    /// Returns the registrars, by id.
    pub fn registrars(&self) -> &OrdMap<String, Arc<Registrar>> {
        self.snapshot.registrars()
    }

    /// Returns the contacts as stored, with nothing hidden, for a search by a viewer who may see
    /// all.
    pub fn contacts(&self, _proof: Privilege) -> &ObjectTable<Contact> {
        self.snapshot.contacts()
    }

    /// Returns the sanction on the domain's holder, if there is one.
    pub(super) fn holder_sanction(&self, domain: &Domain) -> Option<HolderSanction> {
        // Most registries have no sanctions, and then the holder's id need not be unpacked.
        if self.sanctions.is_empty() {
            return None;
        }
        self.sanctions.get(domain.registrant_id()).copied()
    }

    /// Iterates over the domains of one zone that have the contact in any role, in order of name.
    pub(super) fn zone_domains_of_contact<'a>(
        &'a self,
        zone: &ZonePolicy,
        id: &'a str,
    ) -> impl Iterator<Item = &'a Domain> {
        let candidates = self.domains_by_contact.candidates(&zone_contact_term(zone, id));
        candidates.filter(move |domain| domain.contacts().any(|(_, other)| other == id))
    }

    /// Iterates over the domains of all zones that have the contact in any role.
    pub fn domains_of_contact<'a>(
        &'a self,
        id: &'a str,
        _proof: Privilege,
    ) -> impl Iterator<Item = &'a Domain> {
        self.policy.zones().iter().flat_map(move |zone| self.zone_domains_of_contact(zone, id))
    }

    /// Iterates over the applications that the contact has made.
    pub(super) fn applications_of_contact<'a>(
        &'a self,
        id: &'a str,
    ) -> impl Iterator<Item = &'a Arc<DomainApplication>> {
        let candidates = self.applications_by_applicant.candidates(id);
        candidates.filter(move |application| application.registrant_id == id)
    }

    /// Iterates over the zones in which a domain or an application has the contact. A zone may come
    /// more than once.
    pub(super) fn zones_of_contact<'a>(
        &'a self,
        id: &'a str,
    ) -> impl Iterator<Item = &'a ZonePolicy> {
        let zones = self.policy.zones().iter();
        let with_domains =
            zones.filter(move |zone| self.zone_domains_of_contact(zone, id).next().is_some());
        let with_applications = self
            .applications_of_contact(id)
            .filter_map(|application| self.policy.zone_of(application.name.as_ref()));
        with_domains.chain(with_applications)
    }
}
