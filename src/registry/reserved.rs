//! Names that the registry keeps from open registration.

use std::sync::Arc;

use borsh::{BorshDeserialize, BorshSerialize};

use super::name::Name;
use super::sorted::sorted_unique;
use super::table::Keyed;
use super::text::clean_all;

/// A name or label that is kept from open registration, with every rule that says so.
#[derive(Debug, Clone, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct ReservedName {
    /// A full name, or a bare label that is reserved at every level.
    pub name: Name,
    pub rules: Vec<Reservation>,
}

/// One rule that keeps a name from open registration: a row of `pub_reserved`.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, BorshSerialize, BorshDeserialize)]
pub struct Reservation {
    pub kind: ReservedKind,
    /// The zone in which the rule applies, or `None` for every zone.
    pub zone: Option<Name>,
    /// The explanation that the public is given. It may be empty.
    pub reason: String,
}

/// The way in which a name is kept from open registration.
#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    serde::Serialize,
    serde::Deserialize,
    BorshSerialize,
    BorshDeserialize,
)]
#[serde(rename_all = "lowercase")]
pub enum ReservedKind {
    /// The registry keeps the name back, and says so.
    Reserved,
    /// Nobody may register the name, and the registry says so.
    Blocked,
    /// The name is registered only after a review. The list of such names is secret.
    Restricted,
}

impl ReservedName {
    /// Converts it to the form that a snapshot stores: clean text and sorted rules.
    pub(super) fn into_stored(mut self) -> Arc<Self> {
        clean_all(self.rules.iter_mut().map(|rule| &mut rule.reason));
        self.rules = sorted_unique(self.rules);
        Arc::new(self)
    }
}

impl Keyed for Arc<ReservedName> {
    fn key(&self) -> &str {
        self.name.as_str()
    }
}
