//! Packs a registry's own fields: the named values of an object that the contract has no column for.
//!
//! An object keeps them as one text, which is empty and takes no room if it has none.

use std::collections::BTreeSet;

use super::sorted::sorted_unique;
use super::text::clean;

/// The names, in lower case, of the own fields that some profile publishes.
#[derive(Debug, Default)]
pub struct ListedFields {
    pub domain: BTreeSet<String>,
    pub contact: BTreeSet<String>,
    pub registrar: BTreeSet<String>,
}

/// One named value. An object may have several with one name.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct OwnField {
    /// The field's name, in lower case.
    pub name: String,
    pub value: String,
}

impl OwnField {
    /// Makes a field from stored text, and cleans both parts.
    pub fn new(name: &str, value: &str) -> Self {
        Self { name: clean(name).to_lowercase(), value: clean(value).into() }
    }

    /// Sorts the fields, and joins them into a text that cleaning leaves as it is.
    pub fn pack(fields: Vec<Self>) -> String {
        if fields.is_empty() {
            return String::new();
        }
        let pairs = sorted_unique(fields).into_iter().map(|field| [field.name, field.value]);
        serde_json::to_string(&Vec::from_iter(pairs)).unwrap_or_default()
    }

    /// Returns the fields that [`Self::pack`] joined.
    pub fn unpack(packed: &str) -> Vec<Self> {
        if packed.is_empty() {
            return Vec::new();
        }
        let pairs: Vec<[String; 2]> = serde_json::from_str(packed).unwrap_or_default();
        pairs.into_iter().map(|[name, value]| Self { name, value }).collect()
    }
}
