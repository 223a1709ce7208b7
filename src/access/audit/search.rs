//! [`ObjectSearch`] finds the audit entries that disclosed a contact or a domain.

use std::collections::BTreeSet;

use anyhow::Result;

use super::index::term_hash;
use super::object::{AuditObject, search_term};
use crate::config::ObjectTag;
use crate::registry::Name;
use crate::state::StateStore;

/// How many of a contact's latest entries are read to learn its id.
const ENTRIES_READ_FOR_ID: usize = 5;

/// A search for some contacts, or for some domains. The index must be up to date when it is made.
pub struct ObjectSearch {
    /// The terms that were asked for.
    terms: BTreeSet<String>,
    /// The terms for the ids of contacts that were asked for by handle. They find only contacts
    /// that an entry has without a handle, since a registry may give an id to someone else later.
    ids: BTreeSet<String>,
}

impl ObjectSearch {
    /// Makes the search for any of these domains.
    pub fn for_domains(names: &[Name]) -> Self {
        let terms = names.iter().map(|name| search_term("domain", name.as_str())).collect();
        Self { terms, ids: BTreeSet::new() }
    }

    /// Makes the search for any of these contacts. Each is given by its id or its handle, with or
    /// without RDAP's object tag.
    pub async fn for_contacts(
        store: &StateStore,
        handles: &[String],
        tag: Option<&ObjectTag>,
    ) -> Result<Self> {
        // An id may have a comma, so a list is looked for both whole and in parts.
        let listed = handles.iter().flat_map(|text| text.split(',').chain([text.as_str()]));
        let spellings = listed.map(str::trim).flat_map(|handle| {
            [Some(handle), tag.and_then(|tag| tag.strip_from(handle))].into_iter().flatten()
        });
        let terms: BTreeSet<_> = spellings.map(|handle| search_term("contact", handle)).collect();
        let mut ids = BTreeSet::new();
        for term in &terms {
            let numbers = store.indexed_audit_entries(&[term_hash(term)]).await?;
            let Some(latest) = numbers.rchunks(ENTRIES_READ_FOR_ID).next() else { continue };
            for entry in store.audit_entries(latest).await? {
                for object in AuditObject::all_in(&entry.event) {
                    if let [id, handle] = &object.search_terms()[..]
                        && handle == term
                    {
                        ids.insert(id.clone());
                    }
                }
            }
        }
        Ok(Self { terms, ids })
    }

    /// Returns the numbers of the entries that may hold a match, in order.
    pub async fn candidates(&self, store: &StateStore) -> Result<Vec<i64>> {
        let hashes = self.terms.union(&self.ids).map(|term| term_hash(term));
        store.indexed_audit_entries(&Vec::from_iter(hashes)).await
    }

    /// Says whether this is one of the objects that are searched for.
    pub fn matches(&self, object: &AuditObject) -> bool {
        let is_among = |terms: &BTreeSet<String>| terms.iter().any(|term| object.has_term(term));
        is_among(&self.terms) || (object.handle.is_none() && is_among(&self.ids))
    }
}
