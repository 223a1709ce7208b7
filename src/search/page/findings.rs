//! Runs a query or a list, and keeps its results together with how it was understood.

use serde_json::{Value, json};

use super::error::SearchPageError;
use super::form::ResultPaging;
use crate::policy::{ShownApplication, ShownContact, ShownDomain};
use crate::registry::ContactRole;
use crate::search::field::shown_text;
use crate::search::language::{self, ParsedQuery};
use crate::search::list::{EntryKind, ListEntry, ListMatcher, SearchList};
use crate::search::paging::ResultPage;
use crate::search::query::DomainQuery;
use crate::search::searcher::Searcher;

/// What an officer searches for, as it was sent.
pub enum Criteria {
    Query(String),
    List(String),
}

/// One page of the domains and one of the applications that match.
pub struct Findings<'a> {
    pub domains: ResultPage<ShownDomain<'a>>,
    pub applications: ResultPage<ShownApplication<'a>>,
    pub reading: Reading,
}

/// The criteria as they were understood.
pub enum Reading {
    Query(ParsedQuery),
    List(ListReport),
}

/// Says whether a contact in a role is one that the criteria ask for.
pub type ContactTest<'a> = Box<dyn Fn(ContactRole, &ShownContact<'_>) -> bool + 'a>;

impl Reading {
    /// Returns the test for the contacts by which a domain may have been found.
    pub fn contact_test(&self) -> ContactTest<'_> {
        match self {
            Self::Query(parsed) => {
                let query = parsed.to_query();
                Box::new(move |role, shown| query.asks_for_contact(role, &shown_text(shown)))
            }
            Self::List(report) => {
                let matcher = ListMatcher::new(&report.list.entries);
                Box::new(move |_, shown| !matcher.of_contact(&shown_text(shown)).is_empty())
            }
        }
    }
}

/// A list, and how much each of its entries matches.
pub struct ListReport {
    list: SearchList,
    domain_counts: Vec<usize>,
    application_counts: Vec<usize>,
}

/// One entry of a [`ListReport`].
pub struct EntryReport<'a> {
    pub entry: &'a ListEntry,
    pub domains: usize,
    pub applications: usize,
}

impl Criteria {
    /// Parses the query or the list, and finds the pages of results that are wanted.
    pub fn find<'a>(
        &self,
        searcher: &Searcher<'a>,
        paging: &ResultPaging,
    ) -> Result<Findings<'a>, SearchPageError> {
        match self {
            Self::Query(text) => {
                let parsed = language::parse(text, &searcher.lookup())?;
                let query = parsed.to_query();
                let is_match = |shown: &ShownApplication<'_>| query.matches_application(shown);
                Ok(Findings {
                    domains: searcher.domains(&query, &paging.domains)?,
                    applications: searcher.applications(is_match, &paging.applications)?,
                    reading: Reading::Query(parsed),
                })
            }
            Self::List(text) => {
                find_list(SearchList::parse(text, &searcher.lookup())?, searcher, paging)
            }
        }
    }
}

fn find_list<'a>(
    list: SearchList,
    searcher: &Searcher<'a>,
    paging: &ResultPaging,
) -> Result<Findings<'a>, SearchPageError> {
    let matcher = ListMatcher::new(&list.entries);
    let matches = searcher.index.select_list(&matcher, searcher.deadline)?;
    let mut application_counts = vec![0; list.entries.len()];
    let is_match = |shown: &ShownApplication<'_>| {
        let numbers = matcher.of_application(shown);
        for &number in &numbers {
            application_counts[number] += 1;
        }
        !numbers.is_empty()
    };
    let applications = searcher.applications(is_match, &paging.applications)?;
    Ok(Findings {
        domains: searcher.page_of_domains(&matches.rows, &paging.domains),
        applications,
        reading: Reading::List(ListReport {
            list,
            domain_counts: matches.counts,
            application_counts,
        }),
    })
}

/// Returns the values from which the page says how a query was read.
///
/// Counting each term by itself takes a second search. It is done where the total would hide a term
/// that matches nothing: if no domain matches, and if the query is a row of alternatives.
pub fn describe_query(query: &ParsedQuery, total: usize, searcher: &Searcher<'_>) -> Value {
    let counts_terms = total == 0 || matches!(query, ParsedQuery::Any(_));
    let count = |term: &DomainQuery| {
        let rows = counts_terms.then(|| searcher.index.select(term, searcher.deadline))?;
        Some(rows.ok()?.count())
    };
    query.describe(&count)
}

impl ListReport {
    /// Iterates over the entries in the order of the list.
    pub fn entries(&self) -> impl Iterator<Item = EntryReport<'_>> {
        let counts = self.domain_counts.iter().zip(&self.application_counts);
        let entries = self.list.entries.iter().zip(counts);
        entries.map(|(entry, (&domains, &applications))| EntryReport {
            entry,
            domains,
            applications,
        })
    }

    /// Returns the values from which the page says, for each kind of entry, how many there were and
    /// which matched nothing.
    pub fn describe(&self) -> Value {
        let is_unmatched = |report: &EntryReport<'_>| report.domains + report.applications == 0;
        let kinds = EntryKind::WORDS.into_iter().filter_map(|word| {
            let of_kind = || self.entries().filter(move |report| report.entry.kind.word() == word);
            let unmatched = of_kind().filter(is_unmatched).map(|report| report.entry.text.as_str());
            let count = of_kind().count();
            (count > 0).then(
                || json!({ "kind": word, "count": count, "unmatched": Vec::from_iter(unmatched) }),
            )
        });
        json!({
            "count": self.list.entries.len(),
            "unmatched_count": self.entries().filter(is_unmatched).count(),
            "kinds": Vec::from_iter(kinds),
            "heading": self.list.heading,
            "lines_with_other_text": self.list.lines_with_other_text,
        })
    }
}
