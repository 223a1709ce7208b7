//! Carries out each kind of search. Every one returns a page of objects as its viewer may see them.

use std::collections::HashSet;
use std::net::IpAddr;

use super::deadline::SearchDeadline;
use super::error::SearchError;
use super::field::{FieldMatch, RegistrarRole, registrar_text, shown_text};
use super::index::{RowSet, SearchIndex};
use super::order::Sortable;
use super::paging::{PageRequest, ResultPage};
use super::pattern::TextPattern;
use super::query::DomainQuery;
use crate::policy::{Lookup, ShownApplication, ShownContact, ShownDomain, ShownHost};
use crate::registry::{Contact, Host, Registrar};

/// A page of results, or the reason why the search did not finish.
type PageResult<T> = Result<ResultPage<T>, SearchError>;

/// Runs searches on an up-to-date index during one turn in a search queue.
pub struct Searcher<'a> {
    pub(super) index: &'a SearchIndex,
    pub(super) deadline: SearchDeadline,
}

/// A contact or a registrar that a search for entities has found.
pub enum FoundEntity<'a> {
    Contact(Box<ShownContact<'a>>),
    Registrar(&'a Registrar),
}

/// A matching entity that may still be pushed off the page by one that sorts before it.
enum EntityCandidate<'a> {
    /// A contact as it is stored. The policy is applied to it only if it ends up on the page.
    Stored(&'a Contact),
    /// An entity that is ready to be written.
    Shown(FoundEntity<'a>),
}

/// Finds the name servers that have an address. This needs no index, so it is as quick as a look-up
/// and does not wait in a queue.
pub fn hosts_at<'a>(
    lookup: Lookup<'a>,
    address: IpAddr,
    paging: &PageRequest,
) -> ResultPage<ShownHost<'a>> {
    let hosts = lookup.hosts_at(address);
    paging.select_page(hosts.filter_map(|host| Some((host.stored?.sort_key(&paging.order), host))))
}

impl<'a> Searcher<'a> {
    /// Returns a look-up with the same registry view, viewer and time as this search.
    pub fn lookup(&self) -> Lookup<'a> {
        self.index.lookup()
    }

    /// Finds the domains that match a query.
    pub fn domains(
        &self,
        query: &DomainQuery,
        paging: &PageRequest,
    ) -> PageResult<ShownDomain<'a>> {
        Ok(self.page_of_domains(&self.index.select(query, self.deadline)?, paging))
    }

    /// Returns one page of the domains in a set of the index's rows.
    pub(super) fn page_of_domains(
        &self,
        matches: &RowSet,
        paging: &PageRequest,
    ) -> ResultPage<ShownDomain<'a>> {
        let candidates = self.index.domains().row_map.page_candidates(matches, paging);
        let page = ResultPage { total: matches.count(), ..paging.select_page(candidates) };
        page.filter_map(|domain| self.lookup().show_domain(domain))
    }

    /// Finds the applications that pass a test. Each is tested, since the index does not cover them.
    pub(super) fn applications(
        &self,
        is_match: impl FnMut(&ShownApplication<'a>) -> bool,
        paging: &PageRequest,
    ) -> PageResult<ShownApplication<'a>> {
        let matches = self.deadline.limit(self.lookup().applications()).filter(is_match);
        let page = paging.select_page(matches.map(|shown| (shown.sort_key(&paging.order), shown)));
        self.deadline.check()?;
        Ok(page)
    }

    /// Finds the name servers whose name matches a pattern.
    pub fn hosts_named(
        &self,
        pattern: &TextPattern,
        paging: &PageRequest,
    ) -> PageResult<ShownHost<'a>> {
        self.scan_hosts(|host| pattern.matches_name(host.name.as_ref()), paging)
    }

    /// Finds the name servers whose sponsoring registrar meets the conditions.
    pub fn hosts_sponsored_by(
        &self,
        conditions: &FieldMatch,
        paging: &PageRequest,
    ) -> PageResult<ShownHost<'a>> {
        let sponsor_ids: HashSet<_> = self
            .registrars()
            .filter(|registrar| conditions.matches(&registrar_text(registrar)))
            .map(|registrar| &registrar.id)
            .collect();
        self.scan_hosts(|host| sponsor_ids.contains(&host.registrar_id), paging)
    }

    /// Tests every stored host, since the index does not cover hosts.
    fn scan_hosts(
        &self,
        is_match: impl Fn(&Host) -> bool,
        paging: &PageRequest,
    ) -> PageResult<ShownHost<'a>> {
        let lookup = self.lookup();
        let matches = self.deadline.limit(lookup.view.hosts().iter()).filter(|host| is_match(host));
        let page = paging.select_page(matches.map(|host| (host.sort_key(&paging.order), host)));
        self.deadline.check()?;
        Ok(page.filter_map(|host| Some(lookup.show_host(host))))
    }

    fn registrars(&self) -> impl Iterator<Item = &'a Registrar> + use<'a> {
        self.lookup().view.registrars().values().map(|registrar| &**registrar)
    }

    /// Finds the registrars and contacts that meet the conditions. The public finds only the
    /// contacts whose handle it may see.
    pub fn entities(
        &self,
        conditions: &FieldMatch,
        paging: &PageRequest,
    ) -> PageResult<FoundEntity<'a>> {
        let lookup = self.lookup();
        let order = &paging.order;
        let registrars: Vec<_> = self
            .registrars()
            .filter(|registrar| conditions.matches(&registrar_text(registrar)))
            .map(|registrar| {
                let candidate = EntityCandidate::Shown(FoundEntity::Registrar(registrar));
                (registrar.sort_key(order), candidate)
            })
            .collect();
        let page = if let Some(contact_index) = self.index.contacts() {
            let matches = contact_index.select(conditions);
            let total = registrars.len() + matches.count();
            let contacts = contact_index
                .row_map
                .page_candidates(&matches, paging)
                .map(|(key, contact)| (key, EntityCandidate::Stored(contact)));
            ResultPage { total, ..paging.select_page(contacts.chain(registrars)) }
        } else {
            // The public's index has no contacts, so each is tested as the public sees it.
            let contacts = self
                .deadline
                .limit(lookup.contacts())
                .filter(|shown| !shown.handle.is_hidden() && conditions.matches(&shown_text(shown)))
                .map(|shown| {
                    let key = shown.sort_key(order);
                    (key, EntityCandidate::Shown(FoundEntity::Contact(shown.into())))
                });
            let page = paging.select_page(contacts.chain(registrars));
            self.deadline.check()?;
            page
        };
        Ok(page.filter_map(|candidate| match candidate {
            EntityCandidate::Stored(contact) => {
                Some(FoundEntity::Contact(lookup.show_contact(contact).into()))
            }
            EntityCandidate::Shown(entity) => Some(entity),
        }))
    }

    /// Finds the registrars that have a contact, in one of the roles, that meets the conditions.
    pub fn registrars_with_contact(
        &self,
        roles: &[RegistrarRole],
        conditions: &FieldMatch,
        paging: &PageRequest,
    ) -> ResultPage<FoundEntity<'a>> {
        let matches = self.registrars().filter(|registrar| {
            let mut contacts = roles.iter().flat_map(|role| role.contacts_of(registrar));
            contacts.any(|contact| conditions.matches(&contact))
        });
        let keyed = matches.map(|registrar| {
            (registrar.sort_key(&paging.order), FoundEntity::Registrar(registrar))
        });
        paging.select_page(keyed)
    }
}
