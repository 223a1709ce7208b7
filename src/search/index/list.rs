//! Evaluates a whole list on the index, with one pass over each table that its entries concern.

use std::sync::atomic::{AtomicUsize, Ordering};

use foldhash::HashMap;
use rayon::prelude::*;

use super::SearchIndex;
use super::row_set::RowSet;
use crate::registry::NameRef;
use crate::search::deadline::SearchDeadline;
use crate::search::error::SearchError;
use crate::search::list::{EntryNumbers, ListMatcher};

/// The domains that a list matches.
pub struct ListMatches {
    /// The rows of the domains that match any entry.
    pub rows: RowSet,
    /// The number of domains that each entry matches.
    pub counts: Vec<usize>,
}

impl SearchIndex {
    /// Finds the domains that match any entry of a list. An index for the public has no contacts,
    /// so on it no entry matches one.
    pub fn select_list(
        &self,
        list: &ListMatcher<'_>,
        deadline: SearchDeadline,
    ) -> Result<ListMatches, SearchError> {
        let domains = self.domains();
        let by_host = self.entries_by_host(list);
        let contacts = list.concerns_contacts().then(|| self.contacts()).flatten();
        let links = contacts.map(|contacts| domains.contact_links(contacts));
        let by_contact: HashMap<usize, EntryNumbers> = contacts
            .into_par_iter()
            .flat_map(|contacts| {
                let rows = contacts.row_map.rows.par_iter().enumerate();
                rows.filter(|(row, _)| contacts.row_map.present.contains(*row))
            })
            .filter(|_| deadline.check().is_ok())
            .map(|(row, contact)| (row, list.of_contact(&contact.text())))
            .filter(|(_, numbers)| !numbers.is_empty())
            .collect();
        deadline.check()?;

        let counts = Vec::from_iter((0..list.entry_count()).map(|_| AtomicUsize::new(0)));
        let rows = domains.row_map.present.filter(&domains.row_map.rows, |row, domain| {
            let mut numbers = EntryNumbers::from_slice(list.of_domain(domain.name()));
            for host in domain.name_servers() {
                numbers.extend_from_slice(list.of_name_server(host.as_ref()));
                numbers.extend(by_host.get(&host.as_ref()).into_iter().flatten().copied());
            }
            for contact_row in links.into_iter().flat_map(|links| links[row].rows()) {
                numbers.extend(by_contact.get(&contact_row).into_iter().flatten().copied());
            }
            if numbers.is_empty() || deadline.check().is_err() {
                return false;
            }
            numbers.sort_unstable();
            numbers.dedup();
            for &number in &numbers {
                counts[number].fetch_add(1, Ordering::Relaxed);
            }
            true
        });
        deadline.check()?;
        Ok(ListMatches { rows, counts: counts.into_iter().map(AtomicUsize::into_inner).collect() })
    }

    /// Returns the entries that each host matches by its addresses, for the hosts that match any.
    fn entries_by_host(&self, list: &ListMatcher<'_>) -> HashMap<NameRef<'_>, EntryNumbers> {
        let mut by_host: HashMap<_, EntryNumbers> = HashMap::default();
        for host in self.view.hosts().iter().take_while(|_| list.concerns_addresses()) {
            for number in host.addresses.iter().flat_map(|&address| list.of_address(address)) {
                by_host.entry(host.name.as_ref()).or_default().push(number);
            }
        }
        by_host
    }
}
