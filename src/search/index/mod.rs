//! The search index, which lays a registry view out in columns. Each column is built when a search
//! first needs it, unless its queue has built it ahead.
//!
//! A term of a query is one scan of one column and gives a [`RowSet`]; AND, OR and NOT are
//! operations on those sets. The cost of a query therefore hardly depends on how much it matches,
//! and its count is exact. A change in the registry rewrites only the rows that it touches. An
//! index for the public holds no contacts at all.

mod columns;
mod contacts;
mod domains;
mod list;
mod row_map;
mod row_set;

use std::collections::HashSet;
use std::sync::{Arc, OnceLock};

use ipnet::IpNet;

use self::contacts::ContactIndex;
use self::domains::DomainIndex;
pub use self::row_set::RowSet;
use super::deadline::SearchDeadline;
use super::error::SearchError;
use super::field::{EntityField, FieldMatch, registrar_text, shown_text};
use super::order::{SortOrder, SortProperty};
use super::query::DomainQuery;
use super::words::ContactWords;
use crate::policy::{Lookup, RegistryView, Viewer};
use crate::registry::{ContactRole, ContactText, Name, NameRef, Timestamp};

/// The allowance that is added to each limit on changes and stale entries, so that a small index is
/// not rebuilt for a few changes.
const MIN_CHANGES_BEFORE_REBUILD: usize = 4096;

/// A part of the index that can be built ahead of the search that needs it.
#[derive(Clone, Copy)]
pub enum IndexPart {
    Names,
    OrderByName,
    ContactLinks,
    Contact(EntityField),
    NameServers,
    Registrars,
    Statuses,
}

impl IndexPart {
    /// Returns every part, beginning with those that most searches need.
    pub fn all() -> impl Iterator<Item = Self> {
        let common = [Self::Names, Self::OrderByName, Self::ContactLinks];
        (common.into_iter()).chain(EntityField::ALL.map(Self::Contact)).chain([
            Self::NameServers,
            Self::Registrars,
            Self::Statuses,
        ])
    }
}

/// The searchable columns of one registry view, for one kind of viewer.
pub struct SearchIndex {
    view: Arc<RegistryView>,
    viewer: Viewer,
    /// The time for which statuses and other time-dependent values are computed.
    now: Timestamp,
    domains: OnceLock<DomainIndex>,
    contacts: OnceLock<ContactIndex>,
    /// An estimate of the entries that only a rebuild frees. Each removal leaves a row behind, and
    /// each change of name servers may leave their old set in its column.
    stale_entries: usize,
}

impl SearchIndex {
    /// Creates an empty index, which costs nothing until it is searched.
    pub fn new(view: Arc<RegistryView>, viewer: Viewer, now: Timestamp) -> Self {
        Self {
            view,
            viewer,
            now,
            domains: OnceLock::new(),
            contacts: OnceLock::new(),
            stale_entries: 0,
        }
    }

    /// Returns the index of a later view, at a cost that depends on how much has changed. It
    /// returns an empty index instead if the policy has changed or a rebuild is cheaper.
    pub fn advance(mut self, view: Arc<RegistryView>, now: Timestamp) -> Self {
        let is_built = self.domains.get().is_some() || self.contacts.get().is_some();
        let has_same_policy = Arc::ptr_eq(view.policy(), self.view.policy());
        if is_built && has_same_policy && self.apply_changes(&view, now) {
            Self { view, now, ..self }
        } else {
            Self::new(view, self.viewer, now)
        }
    }

    /// Applies the changes between the index's own view and `view`.
    ///
    /// Returns false if a rebuild is the better choice. The index may then be half updated, and
    /// must be dropped.
    fn apply_changes(&mut self, view: &RegistryView, now: Timestamp) -> bool {
        let domain_count = view.domains().len();
        let max_changes = domain_count / 8 + MIN_CHANGES_BEFORE_REBUILD;
        let max_stale_entries = domain_count / 2 + MIN_CHANGES_BEFORE_REBUILD;
        let mut changed_names = view.names_changed_since(&self.view, self.now, now).names;

        // Contacts come first, because a domain refers to its contacts by their rows.
        if let (Some(contacts), Viewer::Privileged(privilege)) =
            (self.contacts.get_mut(), self.viewer)
        {
            let changes = view.contacts(privilege).changes_since(self.view.contacts(privilege));
            for (count, change) in changes.enumerate() {
                if count > max_changes {
                    return false;
                }
                let Some(contact) = change.new else {
                    if let Some(removed) = change.old {
                        contacts.row_map.remove(removed.id());
                    }
                    self.stale_entries += 1;
                    continue;
                };
                // A domain may have named this contact before it existed, and needs its row now.
                if change.old.is_none() {
                    let domains = view.domains_of_contact(contact.id(), privilege);
                    changed_names.extend(domains.map(|domain| domain.name().to_name()));
                }
                contacts.put(contact);
            }
        }

        if changed_names.len() > max_changes {
            return false;
        }
        if let Some(domains) = self.domains.get_mut() {
            for name in changed_names.iter().map(Name::as_str) {
                let new = view
                    .domains()
                    .get(name)
                    .filter(|domain| domains::is_in_our_zones(domain, view));
                if let Some(old) = self.view.domains().get(name) {
                    let leaves_stale_entry =
                        new.is_none_or(|new| new.name_servers() != old.name_servers());
                    self.stale_entries += usize::from(leaves_stale_entry);
                }
                match new {
                    Some(domain) => domains.put(domain, view, now, self.contacts.get()),
                    None => domains.row_map.remove(name),
                }
            }
        }
        self.stale_entries <= max_stale_entries
    }

    /// Returns a look-up with the index's view, viewer and time.
    pub fn lookup(&self) -> Lookup<'_> {
        Lookup { view: &self.view, viewer: self.viewer, now: self.now }
    }

    /// Returns the index of domains, and builds it if necessary.
    pub fn domains(&self) -> &DomainIndex {
        self.domains.get_or_init(|| DomainIndex::new(&self.view))
    }

    /// Returns the index of contacts, and builds it if necessary. The public has none.
    pub fn contacts(&self) -> Option<&ContactIndex> {
        let Viewer::Privileged(privilege) = self.viewer else { return None };
        Some(self.contacts.get_or_init(|| ContactIndex::new(&self.view, privilege)))
    }

    /// Builds one part, unless it is there already.
    pub fn build(&self, part: IndexPart) {
        let domains = self.domains();
        match part {
            IndexPart::Names => _ = domains.names(),
            IndexPart::OrderByName => {
                let order = SortOrder::by(SortProperty::Name, false);
                domains.row_map.with_sort_prefixes(&order, &domains.row_map.present, |_| {});
            }
            IndexPart::ContactLinks => {
                _ = self.contacts().map(|contacts| domains.contact_links(contacts));
            }
            IndexPart::Contact(field) => _ = self.contacts().map(|contacts| contacts.column(field)),
            IndexPart::NameServers => _ = domains.name_servers(),
            IndexPart::Registrars => _ = domains.registrars(),
            IndexPart::Statuses => _ = domains.statuses(&self.view, self.now),
        }
    }

    /// Returns the rows of [`Self::domains`] that match a query. The deadline is checked before
    /// each term.
    pub fn select(
        &self,
        query: &DomainQuery,
        deadline: SearchDeadline,
    ) -> Result<RowSet, SearchError> {
        let domains = self.domains();
        let present = &domains.row_map.present;
        deadline.check()?;
        let rows = match query {
            DomainQuery::All(parts) => {
                let mut rows = present.clone();
                for part in parts {
                    if rows.count() == 0 {
                        break;
                    }
                    rows = rows.and(&self.select(part, deadline)?);
                }
                rows
            }
            DomainQuery::Any(parts) => {
                let mut rows = RowSet::default();
                for part in parts {
                    rows = rows.or(&self.select(part, deadline)?);
                }
                rows
            }
            DomainQuery::Not(inner) => present.clone().without(&self.select(inner, deadline)?),
            DomainQuery::Name(pattern) => domains.names().select(pattern),
            DomainQuery::ExactName(name) => {
                let mut rows = RowSet::default();
                if let Some(row) = domains.row_map.row_of(name.as_str()) {
                    rows.set(row, true);
                }
                rows
            }
            DomainQuery::Contact(roles, conditions) => match self.contacts() {
                Some(contacts) => domains.linked_to(contacts, &contacts.select(conditions), roles),
                None => {
                    self.select_by_shown_contact(roles, |text| conditions.matches(text), deadline)?
                }
            },
            DomainQuery::ContactWords(roles, words) => match self.contacts() {
                Some(contacts) => {
                    domains.linked_to(contacts, &contacts.select_by_words(words, deadline)?, roles)
                }
                None => {
                    let has_words = |text: &ContactText<'_>| {
                        words.matches(&ContactWords::new(text, words.scope))
                    };
                    self.select_by_shown_contact(roles, has_words, deadline)?
                }
            },
            DomainQuery::Registrar(conditions) => {
                domains.registrars().select(|id| self.registrar_matches(id, conditions))
            }
            DomainQuery::NameServer(pattern) => domains
                .name_servers()
                .select(|set| set.iter().any(|name| pattern.matches_name(name.as_ref()))),
            DomainQuery::Address(network) => {
                let hosts = self.hosts_in(*network);
                domains
                    .name_servers()
                    .select(|set| set.iter().any(|name| hosts.contains(&name.as_ref())))
            }
            DomainQuery::Status(status) => {
                RowSet::matching(domains.statuses(&self.view, self.now), |shown| {
                    shown.contains(*status)
                })
            }
            DomainQuery::Date(field, range) => RowSet::matching(&domains.row_map.rows, |domain| {
                field.of(&domain.dates()).is_some_and(|date| range.contains(&date))
            }),
        };
        Ok(rows.and(present))
    }

    /// Returns whether the registrar with this id meets the conditions. A registrar that has no
    /// record can still be matched by its id.
    fn registrar_matches(&self, id: &str, conditions: &FieldMatch) -> bool {
        if id.is_empty() {
            return false;
        }
        let text = match self.view.registrars().get(id) {
            Some(registrar) => registrar_text(registrar),
            None => ContactText { id, ..ContactText::default() },
        };
        conditions.matches(&text)
    }

    /// Returns the names of the hosts that have an address in the network.
    fn hosts_in(&self, network: IpNet) -> HashSet<NameRef<'_>> {
        if network.prefix_len() == network.max_prefix_len() {
            return self.lookup().hosts_at(network.addr()).map(|host| host.name).collect();
        }
        let hosts = self.view.hosts().iter();
        let inside =
            hosts.filter(|host| host.addresses.iter().any(|address| network.contains(address)));
        inside.map(|host| host.name.as_ref()).collect()
    }

    /// Selects domains by their contacts for the public, by testing every domain as the public sees
    /// it. That is slow, but neither the result nor the time that it takes can depend on a hidden
    /// value.
    fn select_by_shown_contact(
        &self,
        roles: &[ContactRole],
        is_match: impl Fn(&ContactText<'_>) -> bool + Sync,
        deadline: SearchDeadline,
    ) -> Result<RowSet, SearchError> {
        let lookup = self.lookup();
        let rows = RowSet::matching(&self.domains().row_map.rows, |domain| {
            if deadline.check().is_err() {
                return false;
            }
            let Some(shown) = lookup.show_domain(domain) else { return false };
            shown
                .contacts
                .iter()
                .any(|(role, contact)| roles.contains(role) && is_match(&shown_text(contact)))
        });
        deadline.check()?;
        Ok(rows)
    }
}
