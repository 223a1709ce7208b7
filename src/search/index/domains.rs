//! Indexes the domains in the zones that this server publishes.
//!
//! Each column of a [`DomainIndex`] is built when a search first needs it. From then on,
//! [`DomainIndex::put`] keeps it in step with the rows. Dates need no column, since a domain has
//! them in a fixed place.

use std::sync::OnceLock;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::columns::{self, DictionaryColumn, TextColumn, TextRowWriter};
use super::contacts::ContactIndex;
use super::row_map::RowMap;
use super::row_set::RowSet;
use crate::policy::RegistryView;
use crate::registry::{ContactRole, Domain, EppStatusSet, Name, Timestamp};
use crate::search::pattern::fold;

/// The part of the search index that covers domains.
pub struct DomainIndex {
    /// The domains, by row. A domain outside our zones may have a row, but is not marked as
    /// present.
    pub row_map: RowMap<Domain>,
    names: OnceLock<TextColumn>,
    name_servers: OnceLock<DictionaryColumn<Vec<Name>>>,
    registrars: OnceLock<DictionaryColumn<String>>,
    statuses: OnceLock<Vec<EppStatusSet>>,
    contact_links: OnceLock<Vec<ContactLinks>>,
}

/// The contacts of one domain. Each number holds a contact's row in the [`ContactIndex`], above
/// [`ROLE_BITS`] bits for its role.
pub struct ContactLinks(SmallVec<[u32; 4]>);

/// The number of low bits in a contact link that hold the role.
const ROLE_BITS: u32 = 2;
const ROLE_MASK: u32 = (1 << ROLE_BITS) - 1;

impl ContactLinks {
    /// Looks up the rows of a domain's contacts. A contact that has no row is left out.
    fn new(domain: &Domain, contacts: &ContactIndex) -> Self {
        let links = domain.contacts().filter_map(|(role, id)| {
            let row = contacts.row_map.row_of(id)? as u32;
            Some((row << ROLE_BITS) | role as u32)
        });
        Self(links.collect())
    }

    /// Iterates over the contacts' rows.
    pub fn rows(&self) -> impl Iterator<Item = usize> {
        self.0.iter().map(|link| (link >> ROLE_BITS) as usize)
    }
}

/// Writes a domain's name and its variants as one row, each with A-labels and with U-labels.
fn write_names(domain: &Domain, writer: &mut TextRowWriter) {
    for name in [domain.name()].into_iter().chain(domain.variants().iter().map(Name::as_ref)) {
        writer.push_value(|out| out.push_str(name.as_str()));
        if let Some(unicode) = name.unicode() {
            writer.push_value(|out| fold(&unicode, out));
        }
    }
}

/// Returns the statuses that a look-up at `now` would show for the domain.
fn shown_statuses(domain: &Domain, view: &RegistryView, now: Timestamp) -> EppStatusSet {
    view.delegation_status(domain.name(), now)
        .map(|delegation| delegation.statuses())
        .unwrap_or_default()
}

/// Returns whether the domain is in one of the zones that the settings name.
pub fn is_in_our_zones(domain: &Domain, view: &RegistryView) -> bool {
    view.policy().zone_of(domain.name()).is_some()
}

impl DomainIndex {
    /// Gives each domain a row. No column is built yet.
    pub fn new(view: &RegistryView) -> Self {
        let mut row_map = RowMap::new(view.domains().iter().cloned().collect());
        row_map.present = RowSet::matching(&row_map.rows, |domain| is_in_our_zones(domain, view));
        Self {
            row_map,
            names: OnceLock::new(),
            name_servers: OnceLock::new(),
            registrars: OnceLock::new(),
            statuses: OnceLock::new(),
            contact_links: OnceLock::new(),
        }
    }

    /// Adds or replaces a domain, and updates its row in each column that has been built.
    ///
    /// `contacts` must have been updated first, so that the domain's contacts have their rows.
    pub fn put(
        &mut self,
        domain: &Domain,
        view: &RegistryView,
        now: Timestamp,
        contacts: Option<&ContactIndex>,
    ) {
        let row = self.row_map.put(domain);
        if let Some(names) = self.names.get_mut() {
            names.set(row, |writer| write_names(domain, writer));
        }
        if let Some(sets) = self.name_servers.get_mut() {
            sets.set(row, domain.name_servers());
        }
        if let Some(registrars) = self.registrars.get_mut() {
            registrars.set(row, domain.registrar_id());
        }
        if let Some(statuses) = self.statuses.get_mut() {
            columns::set_row(statuses, row, shown_statuses(domain, view, now));
        }
        if let Some((links, contacts)) = self.contact_links.get_mut().zip(contacts) {
            columns::set_row(links, row, ContactLinks::new(domain, contacts));
        }
    }

    /// Builds a plain column, in parallel, from one value of each domain.
    fn build_column<T: Send>(&self, value: impl Fn(&Domain) -> T + Sync + Send) -> Vec<T> {
        self.row_map.rows.par_iter().map(value).collect()
    }

    /// Returns the column of each domain's name and variants.
    pub fn names(&self) -> &TextColumn {
        self.names.get_or_init(|| TextColumn::new(&self.row_map.rows, write_names))
    }

    /// Returns the column of each domain's set of name servers.
    pub fn name_servers(&self) -> &DictionaryColumn<Vec<Name>> {
        let sets = self.row_map.rows.iter().map(Domain::name_servers);
        self.name_servers.get_or_init(|| DictionaryColumn::new(sets))
    }

    /// Returns the column of the id of each domain's registrar.
    pub fn registrars(&self) -> &DictionaryColumn<String> {
        let ids = self.row_map.rows.iter().map(Domain::registrar_id);
        self.registrars.get_or_init(|| DictionaryColumn::new(ids))
    }

    /// Returns the column of the statuses that each domain is shown with.
    pub fn statuses(&self, view: &RegistryView, now: Timestamp) -> &[EppStatusSet] {
        self.statuses.get_or_init(|| self.build_column(|domain| shown_statuses(domain, view, now)))
    }

    /// Returns the column of each domain's contacts.
    pub fn contact_links(&self, contacts: &ContactIndex) -> &[ContactLinks] {
        self.contact_links
            .get_or_init(|| self.build_column(|domain| ContactLinks::new(domain, contacts)))
    }

    /// Returns the domains that have one of the contacts in `contact_rows` in one of the roles.
    pub fn linked_to(
        &self,
        contacts: &ContactIndex,
        contact_rows: &RowSet,
        roles: &[ContactRole],
    ) -> RowSet {
        let is_role_wanted = ContactRole::ALL.map(|role| roles.contains(&role));
        // `&` and `|` do not branch as `&&` and `any` would, which keeps the scan fast.
        let is_match = |link: u32| {
            let role = (link & ROLE_MASK) as usize;
            let contact_row = (link >> ROLE_BITS) as usize;
            is_role_wanted[role] & contact_rows.contains(contact_row)
        };
        RowSet::matching(self.contact_links(contacts), |links| {
            links.0.iter().fold(false, |found, &link| found | is_match(link))
        })
    }
}
