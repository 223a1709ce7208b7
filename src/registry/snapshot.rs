//! [`Snapshot`], the whole registry at one moment, and [`ObjectChange`], the only way to change it.
//!
//! The source applies the changes of each commit to its own snapshot and hands a clone to the rest
//! of the program. A clone never sees later changes, so its readers need no lock. The indexes in a
//! snapshot are updated with each change, and always agree with its tables.

mod binary;

use std::net::IpAddr;
use std::sync::Arc;

use foldhash::fast::RandomState;
use imbl::shared_ptr::DefaultSharedPtr;
use imbl::{GenericHashMap, OrdMap};

pub(super) use self::binary::{invalid_data, take_bytes};
use super::application::{Announcement, DomainApplication};
use super::contact::Contact;
use super::domain::{Domain, NameServerSet, UnpackedDomain};
use super::history_position::HistoryReading;
use super::host::Host;
use super::index::ObjectIndex;
use super::log_position::LogPosition;
use super::name::{Name, NameRef};
use super::registrar::Registrar;
use super::reserved::ReservedName;
use super::shared_set::SetsOfHandle;
use super::table::{Keyed, ObjectDifference, ObjectTable};
use super::text::clean;
use super::time::{ClockSample, Timestamp};
use super::trie::{HashTrie, hash};

/// A change to one object of the registry: its whole new state, or its removal by name or id.
pub enum ObjectChange<'a> {
    Domain(UnpackedDomain<'a>),
    Host(Host),
    Contact(Contact),
    Registrar(Box<Registrar>),
    Reserved(ReservedName),
    Application(DomainApplication),
    Announcement(Announcement),
    Sets(SetsOfHandle),
    RemoveSets(&'a str),
    RemoveDomain(NameRef<'a>),
    RemoveHost(NameRef<'a>),
    RemoveContact(&'a str),
    RemoveRegistrar(&'a str),
    RemoveReserved(NameRef<'a>),
    RemoveApplication(&'a str),
    RemoveAnnouncement(&'a str),
}

/// Where a snapshot has come from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SnapshotOrigin {
    /// This process has read it from the database.
    Database,
    /// The same, but the state has yet to confirm that the database has lost nothing.
    DatabaseWithoutState,
    /// It was on disk at the start, and serves while the database is being read.
    Checkpoint,
    /// It was on disk at the start, and the database cannot be read.
    CheckpointWithoutDatabase,
}

/// All objects of the registry at one moment. It clones in constant time.
///
/// Objects refer to each other by key. A change to a contact, host or registrar therefore reaches
/// every domain that uses it, and a reference may name an object that does not exist.
#[derive(Clone)]
pub struct Snapshot {
    pub origin: SnapshotOrigin,
    /// When the registry was last known to be in this state.
    pub as_of: Timestamp,
    /// When the database was last read. A replica's data can be older than that.
    pub read_at: Timestamp,
    /// The time by the database's server, as of that reading. SQLite has no clock but ours.
    pub database_clock: Option<ClockSample>,
    /// Its place in the database's change log; `None` if there is no log.
    pub log_position: Option<LogPosition>,
    /// Its place in the history logs, if those stand in for the change log.
    pub history: Arc<HistoryReading>,
    domains: ObjectTable<Domain>,
    hosts: ObjectTable<Arc<Host>>,
    contacts: ObjectTable<Contact>,
    registrars: OrdMap<String, Arc<Registrar>>,
    reserved: ObjectTable<Arc<ReservedName>>,
    applications: ObjectTable<Arc<DomainApplication>>,
    announcements: ObjectTable<Arc<Announcement>>,
    sets: ObjectTable<Arc<SetsOfHandle>>,
    domains_by_variant: ObjectIndex<Domain>,
    hosts_by_address: ObjectIndex<Arc<Host>>,
    contacts_by_roid: HashTrie<Contact>,
    /// Each distinct set of name servers, with the number of domains that share it.
    name_server_sets: GenericHashMap<NameServerSet, u32, RandomState, DefaultSharedPtr>,
}

/// New objects that wait to be inserted into a snapshot together, which is several times as fast as
/// one by one. Each is held with the hash under which it will be stored.
#[derive(Default)]
pub struct InsertBatch {
    domains: Vec<(u64, Domain)>,
    contacts: Vec<(u64, Contact)>,
    contacts_by_roid: Vec<(u64, Contact)>,
}

/// What [`write`](fn@write) did to a table.
enum WriteOutcome<T> {
    /// The table already held an equal object, or had nothing to remove.
    Unchanged,
    /// The table has changed, and `old` is the object that it held before.
    Changed { old: Option<T> },
}

/// Stores `new` under `key`, or removes the object there if `new` is `None`. An equal object is
/// left in place, so that it stays shared with earlier snapshots.
fn write<T: Keyed>(table: &mut ObjectTable<T>, key: &str, new: Option<&T>) -> WriteOutcome<T> {
    if table.get(key) == new {
        return WriteOutcome::Unchanged;
    }
    WriteOutcome::Changed { old: table.set(key, new.cloned()) }
}

/// Stores an object in a table that has no index, and returns whether that changed anything.
fn store<T: Keyed>(table: &mut ObjectTable<T>, new: &T) -> bool {
    matches!(write(table, new.key(), Some(new)), WriteOutcome::Changed { .. })
}

/// Removes an object from a table that has no index, and returns whether it was there.
fn remove<T: Keyed>(table: &mut ObjectTable<T>, key: &str) -> bool {
    matches!(write(table, key, None), WriteOutcome::Changed { .. })
}

/// Returns the hash under which a contact is indexed by its ROID, if it has one.
fn roid_hash(contact: &Contact) -> Option<u64> {
    let roid = contact.roid();
    (!roid.is_empty()).then(|| hash(roid))
}

impl Snapshot {
    /// Creates a snapshot with no objects.
    pub fn empty(as_of: Timestamp) -> Self {
        Self {
            origin: SnapshotOrigin::Database,
            as_of,
            read_at: as_of,
            database_clock: None,
            log_position: None,
            history: Arc::default(),
            domains: ObjectTable::default(),
            hosts: ObjectTable::default(),
            contacts: ObjectTable::default(),
            registrars: OrdMap::new(),
            reserved: ObjectTable::default(),
            applications: ObjectTable::default(),
            announcements: ObjectTable::default(),
            sets: ObjectTable::default(),
            domains_by_variant: ObjectIndex::default(),
            hosts_by_address: ObjectIndex::default(),
            contacts_by_roid: HashTrie::default(),
            name_server_sets: GenericHashMap::default(),
        }
    }

    /// Applies one change, and returns whether it made a difference. Earlier clones are not
    /// affected.
    ///
    /// An object equal to the stored one is dropped, so reloading the whole registry into a clone
    /// costs memory only for what differs.
    pub fn apply(&mut self, change: ObjectChange<'_>) -> bool {
        match change {
            ObjectChange::Domain(record) => {
                let domain = Domain::pack(record, |set| self.intern_name_servers(set));
                self.set_domain(domain.key(), Some(&domain))
            }
            ObjectChange::RemoveDomain(name) => self.set_domain(name.as_str(), None),
            ObjectChange::Host(host) => {
                let host = host.into_stored();
                self.set_host(host.key(), Some(&host))
            }
            ObjectChange::RemoveHost(name) => self.set_host(name.as_str(), None),
            ObjectChange::Contact(contact) => self.set_contact(contact.id(), Some(&contact)),
            ObjectChange::RemoveContact(id) => self.set_contact(&clean(id), None),
            ObjectChange::Registrar(registrar) => {
                let registrar = registrar.into_stored();
                let differs = self.registrars.get(&registrar.id) != Some(&registrar);
                if differs {
                    self.registrars.insert(registrar.id.clone(), registrar);
                }
                differs
            }
            ObjectChange::RemoveRegistrar(id) => self.registrars.remove(&*clean(id)).is_some(),
            ObjectChange::Reserved(reserved) => store(&mut self.reserved, &reserved.into_stored()),
            ObjectChange::RemoveReserved(name) => remove(&mut self.reserved, name.as_str()),
            ObjectChange::Application(application) => {
                store(&mut self.applications, &application.into_stored())
            }
            ObjectChange::RemoveApplication(id) => remove(&mut self.applications, &clean(id)),
            ObjectChange::Announcement(announcement) => {
                store(&mut self.announcements, &announcement.into_stored())
            }
            ObjectChange::Sets(sets) => store(&mut self.sets, &Arc::new(sets)),
            ObjectChange::RemoveSets(handle) => remove(&mut self.sets, &clean(handle)),
            ObjectChange::RemoveAnnouncement(id) => remove(&mut self.announcements, &clean(id)),
        }
    }

    /// Applies one change like [`Self::apply`], but may leave a new domain or contact in `batch`.
    /// No other change may have that object's key until the batch is given to
    /// [`Self::insert_batch`].
    pub fn apply_batched(&mut self, change: ObjectChange<'_>, batch: &mut InsertBatch) {
        let hash_if_new = match &change {
            // A domain with variants must also enter `domains_by_variant`, which a batch skips.
            ObjectChange::Domain(domain) if domain.variants.is_empty() => {
                self.domains.hash_if_absent(domain.name.as_str())
            }
            ObjectChange::Contact(contact) => self.contacts.hash_if_absent(contact.id()),
            _ => None,
        };
        match (change, hash_if_new) {
            (ObjectChange::Domain(record), Some(hash)) => {
                batch
                    .domains
                    .push((hash, Domain::pack(record, |set| self.intern_name_servers(set))));
            }
            (ObjectChange::Contact(contact), Some(hash)) => {
                if let Some(roid_hash) = roid_hash(&contact) {
                    batch.contacts_by_roid.push((roid_hash, contact.clone()));
                }
                batch.contacts.push((hash, contact));
            }
            (change, _) => {
                self.apply(change);
            }
        }
    }

    /// Inserts the objects that [`Self::apply_batched`] left in the batch.
    pub fn insert_batch(&mut self, batch: InsertBatch) {
        self.domains.insert_all(batch.domains);
        self.contacts.insert_all(batch.contacts);
        self.contacts_by_roid.insert_all(batch.contacts_by_roid);
    }

    /// Returns the shared copy of a sorted set of name servers, and counts one more use of it.
    fn intern_name_servers(&mut self, set: Vec<Name>) -> NameServerSet {
        if let Some((known, uses)) = self.name_server_sets.get_key_value_mut(&set) {
            *uses += 1;
            return known.clone();
        }
        let set = Arc::new(set);
        self.name_server_sets.insert(set.clone(), 1);
        set
    }

    /// Counts one use less of a domain's set of name servers, and forgets the set after its last.
    fn release_name_servers(&mut self, domain: &Domain) {
        let set = domain.name_servers().to_vec();
        match self.name_server_sets.get_mut(&set) {
            Some(uses) if *uses > 1 => *uses -= 1,
            _ => drop(self.name_server_sets.remove(&set)),
        }
    }

    /// Stores or removes a domain, and returns whether that changed anything. The name servers of
    /// `new` must have been counted by [`Self::intern_name_servers`].
    fn set_domain(&mut self, name: &str, new: Option<&Domain>) -> bool {
        let WriteOutcome::Changed { old } = write(&mut self.domains, name, new) else {
            if let Some(unused) = new {
                self.release_name_servers(unused);
            }
            return false;
        };
        if let Some(old) = &old {
            self.release_name_servers(old);
        }
        self.index_variants(ObjectDifference { old: old.as_ref(), new });
        true
    }

    fn index_variants(&mut self, change: ObjectDifference<'_, Domain>) {
        self.domains_by_variant
            .update(&[change], |domain| domain.variants().iter().map(Name::as_str));
    }

    /// Stores or removes a host, and returns whether that changed anything.
    fn set_host(&mut self, name: &str, new: Option<&Arc<Host>>) -> bool {
        let WriteOutcome::Changed { old } = write(&mut self.hosts, name, new) else { return false };
        let change = ObjectDifference { old: old.as_ref(), new };
        self.hosts_by_address
            .update(&[change], |host| host.addresses.iter().map(IpAddr::to_string));
        true
    }

    /// Stores or removes a contact, and returns whether that changed anything.
    fn set_contact(&mut self, id: &str, new: Option<&Contact>) -> bool {
        let WriteOutcome::Changed { old } = write(&mut self.contacts, id, new) else {
            return false;
        };
        let is_this_contact = |other: &Contact| other.id() == id;
        if let Some(hash) = old.as_ref().and_then(roid_hash) {
            self.contacts_by_roid.update(hash, is_this_contact, |_| None);
        }
        if let Some(hash) = new.and_then(roid_hash) {
            self.contacts_by_roid.update(hash, is_this_contact, |_| new.cloned());
        }
        true
    }

    /// How many objects differ between this snapshot and `old`. It visits only the parts that
    /// they do not share.
    pub fn differences_from(&self, old: &Self) -> usize {
        self.domains().changes_since(old.domains()).count()
            + self.hosts().changes_since(old.hosts()).count()
            + self.contacts().changes_since(old.contacts()).count()
            + old.registrars().diff(self.registrars()).count()
            + self.reserved().changes_since(old.reserved()).count()
            + self.applications().changes_since(old.applications()).count()
            + self.sets().changes_since(old.sets()).count()
            + self.announcements().changes_since(old.announcements()).count()
    }

    /// Returns the domains, by name.
    pub fn domains(&self) -> &ObjectTable<Domain> {
        &self.domains
    }

    /// Returns the hosts, by name.
    pub fn hosts(&self) -> &ObjectTable<Arc<Host>> {
        &self.hosts
    }

    /// Returns the contacts, by id.
    pub fn contacts(&self) -> &ObjectTable<Contact> {
        &self.contacts
    }

    /// Returns the registrars, by id.
    pub fn registrars(&self) -> &OrdMap<String, Arc<Registrar>> {
        &self.registrars
    }

    /// Returns the reserved names, by full name or bare label.
    pub fn reserved(&self) -> &ObjectTable<Arc<ReservedName>> {
        &self.reserved
    }

    /// Returns the applications, by id.
    pub fn applications(&self) -> &ObjectTable<Arc<DomainApplication>> {
        &self.applications
    }

    /// Returns the name-server sets and key sets, by handle.
    pub fn sets(&self) -> &ObjectTable<Arc<SetsOfHandle>> {
        &self.sets
    }

    /// Returns the announcements, by id.
    pub fn announcements(&self) -> &ObjectTable<Arc<Announcement>> {
        &self.announcements
    }

    /// Returns the domain with this name, or else the first domain, in order of name, that has it
    /// as a variant.
    pub fn domain_or_variant(&self, name: NameRef<'_>) -> Option<&Domain> {
        self.domains.get(name.as_str()).or_else(|| {
            let mut candidates = self.domains_by_variant.candidates(name.as_str());
            candidates
                .find(|domain| domain.variants().iter().any(|variant| variant.as_ref() == name))
        })
    }

    /// Iterates over the hosts that have this address, in order of name.
    pub fn hosts_with_address(&self, address: IpAddr) -> impl Iterator<Item = &Arc<Host>> {
        let candidates = self.hosts_by_address.candidates(&address.to_string());
        candidates.filter(move |host| host.addresses.contains(&address))
    }

    /// Finds a contact by its ROID or else by its id, in any ASCII case. Of several contacts with
    /// one ROID, the one with the lowest id is returned.
    pub fn contact_by_handle(&self, handle: &str) -> Option<&Contact> {
        let candidates = self.contacts_by_roid.get(hash(handle));
        let by_roid = candidates.filter(|contact| contact.roid().eq_ignore_ascii_case(handle));
        by_roid.min_by_key(|contact| contact.id()).or_else(|| self.contacts.get_any_case(handle))
    }
}
