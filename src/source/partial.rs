//! Reads only the objects that bear on one name ([`load_name`]), for a command that asks about it.
//!
//! The result is a [`Snapshot`] that says of that name what a full load says: whether it is
//! registered, reserved or applied for, whether it is delegated, with which glue, and who its
//! contacts are. It has no registrars, sets or announcements, and says nothing true of other names.
//!
//! Objects refer to each other, so they are read in rounds, all within one transaction.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

use anyhow::{Context, Result};

use super::connection::SourceConnection;
use super::contract::{DOMAIN, ObjectKind};
use super::join::{JoinedParent, ObjectRows, RowJoiner};
use super::meta::SourceMeta;
use super::name_search::{NameColumn, NameSearch, SearchFailed};
use super::objects::{self, DataFaults};
use super::rows::RowBuffer;
use super::schema::SourceSchema;
use super::spelling::ObjectKeySpellings;
use super::{LoadScope, fetch};
use crate::config::{SourceSettings, ZoneSettings};
use crate::database::{DatabaseError, ErrorKind};
use crate::registry::{InsertBatch, ListedFields, Name, NameRef, Snapshot, Timestamp};
use crate::state::StateStore;

/// Gives the form that a name shares with all its look-alikes.
pub type CanonicalForm<'a> = &'a (dyn Fn(NameRef<'_>) -> String + Sync);

/// A name that a command asks about, and what the settings say that bears on it.
pub struct NameScope<'a> {
    pub name: NameRef<'a>,
    /// The configured zones. A name server outside them has no glue, and is not read.
    pub zones: Vec<Name>,
    /// Further domains to read.
    pub domains: Vec<Name>,
    /// Further hosts whose glue is to be right.
    pub hosts: Vec<Name>,
    /// `None` if the name's profile has no look-alikes, or if they do not matter to the command.
    pub canonical: Option<CanonicalForm<'a>>,
}

impl<'a> NameScope<'a> {
    /// The scope of one name, with nothing further.
    pub fn new(name: NameRef<'a>, zones: &[ZoneSettings]) -> Self {
        let zones = zones.iter().map(|zone| zone.name.clone()).collect();
        Self { name, zones, domains: Vec::new(), hosts: Vec::new(), canonical: None }
    }

    fn is_in_a_zone(&self, name: NameRef<'_>) -> bool {
        self.zones.iter().any(|zone| name.is_within(zone.as_ref()))
    }
}

/// Reads what bears on one name. If a view fails on a row so that it cannot be searched, this
/// reads the whole registry, since only a full load gets round such a row.
pub async fn load_name(
    settings: &SourceSettings,
    store: &StateStore,
    fields: &ListedFields,
    scope: &NameScope<'_>,
) -> Result<Snapshot> {
    let loaded = async {
        let mut connection = SourceConnection::for_reading(settings).await?;
        let schema = SourceSchema::describe(&mut connection).await?.with_own_columns(fields);
        let unconfirmed = schema.approve(store).await?;
        // This refuses a version of the contract that we do not know.
        SourceMeta::read(&mut connection, &schema).await?;
        let first_attempt = Instant::now();
        let snapshot = loop {
            match PartialLoad::new(&mut connection, &schema).read(scope).await {
                Ok(snapshot) => break Some(snapshot),
                Err(error) if error.is::<SearchFailed>() => break None,
                Err(error) => connection.wait_out_lock(error, first_attempt).await?,
            }
        };
        // A full load gives these warnings itself.
        for relation in unconfirmed.into_iter().filter(|_| snapshot.is_some()) {
            tracing::warn!("{}", SourceSchema::unconfirmed_finding(relation));
        }
        connection.close().await?;
        anyhow::Ok(snapshot)
    };
    match loaded.await.with_context(|| format!("cannot read {}", settings.database))? {
        Some(snapshot) => Ok(snapshot),
        None => super::load(settings, store, fields, LoadScope::All).await,
    }
}

/// One attempt at [`load_name`].
struct PartialLoad<'a> {
    search: NameSearch<'a>,
    snapshot: Snapshot,
    /// The names that have been looked for as domains and as variants.
    searched: BTreeSet<Name>,
    faults: BTreeMap<(ObjectKind, String), DataFaults>,
}

impl<'a> PartialLoad<'a> {
    fn new(connection: &'a mut SourceConnection, schema: &'a SourceSchema) -> Self {
        Self {
            search: NameSearch::new(connection, schema),
            snapshot: Snapshot::empty(Timestamp::now()),
            searched: BTreeSet::new(),
            faults: BTreeMap::new(),
        }
    }

    async fn read(mut self, scope: &NameScope<'_>) -> Result<Snapshot> {
        self.search.connection.begin_reading().await?;
        self.read_domains(scope.domains.iter().cloned().chain([scope.name.to_name()]).collect())
            .await?;

        let domain = self.snapshot.domain_or_variant(scope.name);
        let is_registered = domain.is_some_and(|domain| scope.is_in_a_zone(domain.name()));
        let servers = domain.into_iter().flat_map(|domain| domain.name_servers());
        let hosts = servers.chain(&scope.hosts).filter(|host| scope.is_in_a_zone(host.as_ref()));
        let hosts: BTreeSet<Name> = hosts.cloned().collect();
        self.read_named(ObjectKind::Host, &hosts).await?;
        // A host's glue depends on the delegation that it lies in.
        self.read_domains(hosts).await?;
        if !is_registered {
            self.read_obstacles(scope).await?;
        }
        // A holder's sanction can keep any of the domains out of the zone.
        let contacts = self.snapshot.domains().iter().flat_map(|domain| domain.contacts());
        let contacts = contacts.map(|(_, id)| id.to_owned()).collect();
        self.read_objects(ObjectKind::Contact, contacts).await?;

        if self.search.connection.has_read_rewritten_table().await? {
            let cause = "a table was truncated or rewritten while it was read";
            return Err(DatabaseError::new(ErrorKind::Locked, cause).into());
        }
        self.search.connection.commit().await?;
        for ((kind, key), faults) in self.faults.iter().filter(|(_, faults)| faults.is_bad()) {
            tracing::warn!("{} {key:?}: {faults}", kind.word());
        }
        Ok(self.snapshot)
    }

    /// Reads the domains that have these names or have them as variants. It does the same for
    /// every name above any of them, where a delegation would occlude it.
    async fn read_domains(&mut self, mut names: BTreeSet<Name>) -> Result<()> {
        while !names.is_empty() {
            let above = names.iter().flat_map(|name| name.as_ref().ancestors());
            let above = Vec::from_iter(above.filter(|name| !name.is_root()).map(NameRef::to_name));
            names.extend(above);
            names.retain(|name| self.searched.insert(name.clone()));
            self.read_named(ObjectKind::Domain, &names).await?;
            let owners = self.search.keys_with(NameColumn::VARIANT, &names).await?;
            names = owners.iter().filter_map(|stored| Name::parse(stored).ok()).collect();
        }
        Ok(())
    }

    /// Reads what may keep a name from being registered: reservations, look-alikes and applications.
    async fn read_obstacles(&mut self, scope: &NameScope<'_>) -> Result<()> {
        let reserved = [scope.name, scope.name.first_label()].map(NameRef::to_name);
        self.read_named(ObjectKind::Reserved, &reserved.into()).await?;

        let mut names = BTreeSet::from([scope.name.to_name()]);
        let mut applications = BTreeSet::new();
        if let Some(canonical) = scope.canonical {
            // Every look-alike but the canonical form itself is an internationalized name.
            let form = canonical(scope.name);
            let is_alike = |name: NameRef<'_>| canonical(name) == form;
            names.extend(Name::parse(&form));
            let mut domains = names.clone();
            for column in [NameColumn::key(DOMAIN), NameColumn::VARIANT] {
                let keys = self.search.keys_with_idn(column, &is_alike).await?;
                domains.extend(keys.iter().filter_map(|stored| Name::parse(stored).ok()));
            }
            self.read_domains(domains).await?;
            applications = self.search.keys_with_idn(NameColumn::APPLIED_FOR, &is_alike).await?;
        }
        applications.extend(self.search.keys_with(NameColumn::APPLIED_FOR, &names).await?);
        self.read_objects(ObjectKind::Application, applications).await
    }

    /// Reads the objects that have these names, however each relation spells them.
    async fn read_named(&mut self, kind: ObjectKind, names: &BTreeSet<Name>) -> Result<()> {
        let mut stored = BTreeSet::new();
        for relation in self.search.schema.relations_of(kind) {
            stored.extend(self.search.keys_with(NameColumn::key(relation), names).await?);
        }
        self.read_objects(kind, stored).await
    }

    /// Reads the objects with these stored keys into the snapshot.
    async fn read_objects(&mut self, kind: ObjectKind, stored: BTreeSet<String>) -> Result<()> {
        let schema = self.search.schema;
        let stored = Vec::from_iter(stored);
        let keys = BTreeSet::from_iter(stored.iter().map(|stored| kind.key(stored)));
        let mut join = RowJoiner::new(kind, schema.own_columns(kind));
        for relation in schema.relations_of(kind) {
            let rows = fetch::by_key(self.search.connection, schema, relation, &stored).await;
            // A collation may match other keys, but not all their rows.
            let rows =
                rows.context(relation.name)?.filter(|row| keys.contains(&kind.key(row.text(0))));
            if kind.parent() == Some(relation) {
                self.take_parents(&mut join, kind, &rows);
            } else {
                join.add_children(relation, rows, &mut ObjectKeySpellings::default());
            }
        }
        for object_rows in join.orphans() {
            self.set(kind, &kind.key(object_rows.stored_key()), &object_rows);
        }
        Ok(())
    }

    /// Makes an object of each parent row, as a full load does.
    fn take_parents(&mut self, join: &mut RowJoiner, kind: ObjectKind, rows: &RowBuffer) {
        let keyed = Vec::from_iter(rows.iter().map(|row| (kind.key(row.text(0)), row)));
        for (JoinedParent { object_rows, is_stored_twice }, (key, _)) in
            join.add_parents(&keyed).zip(&keyed)
        {
            if let Some(object_rows) = object_rows {
                self.set(kind, key, &object_rows);
            }
            if is_stored_twice {
                objects::restrict_duplicate(&mut self.snapshot, kind, key);
                self.faults.entry((kind, key.to_string())).or_default().stored_twice = true;
            }
        }
    }

    fn set(&mut self, kind: ObjectKind, key: &str, object_rows: &ObjectRows<'_>) {
        let mut batch = InsertBatch::default();
        let faults = self.faults.entry((kind, key.into())).or_default();
        *faults = objects::apply(
            &mut self.snapshot,
            &mut batch,
            kind,
            key,
            object_rows,
            !faults.is_salvaged(),
        );
        self.snapshot.insert_batch(batch);
    }
}
