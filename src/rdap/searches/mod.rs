//! Answers the searches of RFC 9082 and the reverse searches of RFC 9536.
//!
//! A [`SearchRequest`] consists of a target, which says what to find, and options, which say how to
//! sort, page and trim the results. The `search` module does the finding; this one reads the
//! parameters and writes the answer.

mod options;
mod sorting;
mod target;

use self::options::SearchOptions;
pub use self::target::{REVERSE_PROPERTIES, search_kind};
use self::target::{ReverseProperty, SearchTarget};
use super::context::{ResponseContext, events};
use super::json::JsonWriter;
use super::objects::{JsonPlacement, SearchResult};
use super::response::{BodyResult, RdapError};
use super::route::{ObjectClass, QueryParameters};
use crate::access::audit::AuditObject;
use crate::config::RdapSearchKind;
use crate::policy::Lookup;
use crate::search::{self, ResultPage, SearchError, Searcher};

/// An RDAP search whose parameters have been parsed and checked.
pub struct SearchRequest {
    class: ObjectClass,
    target: SearchTarget,
    options: SearchOptions,
    /// The properties that a reverse search uses. Any other search has none.
    reverse_properties: Vec<ReverseProperty>,
}

impl SearchRequest {
    /// Parses the parameters of a search of the given kind.
    pub fn new(
        class: ObjectClass,
        kind: RdapSearchKind,
        parameters: &QueryParameters,
        page_size: usize,
    ) -> Result<Self, RdapError> {
        let target = SearchTarget::parse(kind, parameters)?;
        let options = SearchOptions::parse(class, kind, parameters, page_size)?;
        let reverse_properties = REVERSE_PROPERTIES
            .into_iter()
            .filter(|property| kind.is_reverse() && parameters.contains(property.name))
            .collect();
        Ok(Self { class, target, options, reverse_properties })
    }

    /// Answers a search that needs no index, which is only that for name servers by address.
    /// Returns `None` for any other, which must wait in a search queue and use [`Self::answer`].
    pub fn answer_without_queue(
        &self,
        lookup: Lookup<'_>,
        context: &ResponseContext<'_>,
    ) -> Option<BodyResult> {
        let SearchTarget::HostsAt(address) = self.target else { return None };
        let page = search::hosts_at(lookup, address, &self.options.paging);
        Some(self.write_page(lookup, context, page))
    }

    /// Runs the search and writes its answer. The outer error says that the search did not finish,
    /// and the inner one that it found nothing.
    pub fn answer(
        &self,
        searcher: &Searcher<'_>,
        context: &ResponseContext<'_>,
    ) -> Result<BodyResult, SearchError> {
        let lookup = searcher.lookup();
        let paging = &self.options.paging;
        let write_domains = |page| self.write_page(lookup, context, page);
        let write_hosts = |page| self.write_page(lookup, context, page);
        let write_entities = |page| self.write_page(lookup, context, page);
        Ok(match &self.target {
            SearchTarget::Domains(query) => {
                let page = searcher.domains(query, paging)?;
                // Even a bare name shows that the contact who was asked for belongs to the domain.
                for contact in page.items.iter().flat_map(|found| query.matching_contacts(found)) {
                    context.note_returned(|| AuditObject::contact(contact));
                }
                write_domains(page)
            }
            SearchTarget::HostsAt(address) => {
                write_hosts(search::hosts_at(lookup, *address, paging))
            }
            SearchTarget::HostsNamed(pattern) => {
                write_hosts(searcher.hosts_named(pattern, paging)?)
            }
            SearchTarget::HostsSponsoredBy(conditions) => {
                write_hosts(searcher.hosts_sponsored_by(conditions, paging)?)
            }
            SearchTarget::Entities(conditions) => {
                write_entities(searcher.entities(conditions, paging)?)
            }
            SearchTarget::RegistrarsWithContact(roles, conditions) => {
                write_entities(searcher.registrars_with_contact(roles, conditions, paging))
            }
            SearchTarget::Nothing => Err(no_match()),
        })
    }

    /// Writes the answer for one page of results. An empty page gets status 404.
    fn write_page(
        &self,
        lookup: Lookup<'_>,
        context: &ResponseContext<'_>,
        page: ResultPage<impl SearchResult>,
    ) -> BodyResult {
        if page.items.is_empty() {
            return Err(no_match());
        }
        let results_key = self.class.results_key();
        Ok(JsonWriter::document(|json| {
            json.key(results_key).array(|json| {
                for (index, item) in page.items.iter().enumerate() {
                    let path = format!("$.{results_key}[{index}]");
                    let position = JsonPlacement::SearchResult(&path);
                    json.object(|json| item.write(json, context, self.options.field_set, position));
                }
            });
            events(json, &[], Some(lookup.view.as_of()));
            let mut extensions = self.options.write_metadata(json, context, &page);
            let is_reverse = json.array_member("reverse_search_properties_mapping", |json| {
                for property in &self.reverse_properties {
                    json.object(|json| {
                        json.text_member("property", property.name);
                        json.text_member("propertyPath", property.json_path);
                    });
                }
            });
            if is_reverse {
                extensions.push("reverse_search");
            }
            context.finish(json, &extensions, |json| {
                if self.class == ObjectClass::Domain {
                    context.domain_notices(json);
                }
                if page.next_cursor.is_some() {
                    json.raw(concat!(
                        r#"{"title":"More results","type":"result set truncated due to excessive load","#,
                        r#""description":["The next link in paging_metadata leads to the rest."]}"#
                    ));
                }
            });
        }))
    }
}

fn no_match() -> RdapError {
    RdapError::not_found("Nothing matches the search.")
}
