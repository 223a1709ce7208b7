//! [`AuditObject`] names one object in an audit entry, and defines how a list of them is stored.
//!
//! The list is a JSON array. An item is the object's kind and key, such as `"domain a.example"`.
//! For a contact that has a ROID, the item is a pair, such as `["contact C1", "R77-EX"]`. The first
//! version of the audit tables has no pairs.

use std::collections::HashSet;
use std::fmt;

use serde::de::value::SeqAccessDeserializer;
use serde::de::{SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::{Value, json};
use unicode_normalization::UnicodeNormalization;

use crate::policy::{ShownContact, ShownDomain};
use crate::registry::{Name, NameRef};
use crate::state::audit::AuditEvent;

/// An object that an answer disclosed, or that a change concerned.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct AuditObject {
    /// The object's kind and its key, with a space between them.
    pub name: String,
    /// The handle that answers show for a contact, if it is not the contact's id.
    pub handle: Option<String>,
}

/// Reads one item of the stored list. An untagged enum would copy each item, and make an error
/// message for each pair.
struct StoredObjectVisitor;

impl<'de> Visitor<'de> for StoredObjectVisitor {
    type Value = AuditObject;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a name, or a name and a handle")
    }

    fn visit_str<E>(self, name: &str) -> Result<AuditObject, E> {
        Ok(AuditObject { name: name.into(), handle: None })
    }

    fn visit_seq<A: SeqAccess<'de>>(self, pair: A) -> Result<AuditObject, A::Error> {
        let (name, handle) = Deserialize::deserialize(SeqAccessDeserializer::new(pair))?;
        Ok(AuditObject { name, handle: Some(handle) })
    }
}

impl<'de> Deserialize<'de> for AuditObject {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(StoredObjectVisitor)
    }
}

impl AuditObject {
    /// Names an object of any kind, such as `nameserver`. The kind is one word.
    pub fn new(kind: &str, key: &str) -> Self {
        Self { name: format!("{kind} {key}"), handle: None }
    }

    /// Names an account.
    pub fn account(name: &str) -> Self {
        Self::new("account", name)
    }

    /// Names a domain, or a name that has been applied for.
    pub fn domain(name: NameRef<'_>) -> Self {
        Self::new("domain", name.as_str())
    }

    /// Names a contact by its id and by its handle. It must be as a privileged viewer sees it,
    /// since both may be hidden from the public.
    pub fn contact(contact: &ShownContact<'_>) -> Self {
        let id = contact.id.text().unwrap_or_default();
        let handle = contact.handle.text().filter(|&handle| handle != id);
        Self { handle: handle.map(String::from), ..Self::new("contact", id) }
    }

    /// Names what a domain's whole record discloses: the domain and all its contacts.
    pub fn whole_record(domain: &ShownDomain<'_>) -> Vec<Self> {
        let contacts = domain.contacts.iter().map(|(_, contact)| Self::contact(contact));
        [Self::domain(domain.name)].into_iter().chain(contacts).collect()
    }

    /// Returns the object's key, if it is of this kind.
    pub fn key_as(&self, kind: &str) -> Option<&str> {
        self.name.strip_prefix(kind)?.strip_prefix(' ')
    }

    /// Writes the stored list, with each object once.
    pub(super) fn write_list(objects: &[Self]) -> String {
        let mut seen = HashSet::new();
        let items =
            objects.iter().filter(|&object| seen.insert(object)).map(|object| {
                match &object.handle {
                    Some(handle) => json!([object.name, handle]),
                    None => json!(object.name),
                }
            });
        Value::from_iter(items).to_string()
    }

    /// Returns the terms by which the object is found: a domain's name, or a contact's id and then
    /// its handle. Other objects have none.
    pub(super) fn search_terms(&self) -> Vec<String> {
        match self.name.split_once(' ') {
            Some((kind @ ("contact" | "domain"), key)) => {
                let keys = [key].into_iter().chain(self.handle.as_deref());
                keys.map(|key| search_term(kind, key)).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Says whether `term` is one of its [search terms](Self::search_terms). A search asks this of
    /// every object in every entry that it finds, so ASCII is compared in place.
    pub(super) fn has_term(&self, term: &str) -> bool {
        let Some((kind, wanted)) = term.split_once(' ') else { return false };
        let Some(key) = self.key_as(kind) else { return false };
        let is_wanted = |key: &str| match key.is_ascii() {
            true => key.eq_ignore_ascii_case(wanted),
            false => search_term(kind, key) == term,
        };
        is_wanted(key) || self.handle.as_deref().is_some_and(is_wanted)
    }

    /// Returns the objects of a stored entry.
    pub fn all_in(event: &AuditEvent) -> Vec<Self> {
        let mut objects = Self::read_list(&event.returned);
        // In the first version, only the query names a domain that had just been applied for.
        let has = |kind| objects.iter().any(|object| object.key_as(kind).is_some());
        if has("application") && !has("domain") {
            let path = event.query.split('?').next().unwrap_or_default();
            let asked = path.rsplit_once("/domain/").and_then(|(_, name)| Name::parse(name).ok());
            objects.extend(asked.map(|name| Self::domain(name.as_ref())));
        }
        objects
    }

    /// Reads a stored list. Text that is no such list becomes one object, so that a damaged entry
    /// can still be printed.
    fn read_list(stored: &str) -> Vec<Self> {
        serde_json::from_str(stored)
            .unwrap_or_else(|_| vec![Self { name: stored.into(), handle: None }])
    }
}

impl fmt::Display for AuditObject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.handle {
            Some(handle) => write!(f, "{} ({handle})", self.name),
            None => f.write_str(&self.name),
        }
    }
}

/// Returns the one term for all spellings of a key. The index depends on it, so it must not change.
pub(super) fn search_term(kind: &str, key: &str) -> String {
    let mut term = [kind, " ", key].concat();
    if term.is_ascii() {
        term.make_ascii_lowercase();
        return term;
    }
    term.to_lowercase().nfc().collect()
}
