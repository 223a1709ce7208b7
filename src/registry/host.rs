//! Host objects (RFC 5732): the name servers that the registry stores data about.

use std::net::IpAddr;
use std::sync::Arc;

use borsh::{BorshDeserialize, BorshSerialize};

use super::name::Name;
use super::sorted::sorted_unique;
use super::table::Keyed;
use super::text::clean_all;
use super::time::Timestamp;

/// A name server for which the registry has a host object, addresses, or both. Empty text means
/// that no value is stored.
#[derive(Debug, Clone, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Host {
    pub name: Name,
    /// The repository object identifier (RFC 5730, section 2.8).
    pub roid: String,
    /// The id of the sponsoring registrar.
    pub registrar_id: String,
    pub created: Option<Timestamp>,
    pub updated: Option<Timestamp>,
    /// The addresses that glue is made from. In a snapshot they are sorted, IPv4 first, and unique.
    pub addresses: Vec<IpAddr>,
}

impl Host {
    /// Creates a host that has nothing but its name.
    pub fn new(name: Name) -> Self {
        Self {
            name,
            roid: String::new(),
            registrar_id: String::new(),
            created: None,
            updated: None,
            addresses: Vec::new(),
        }
    }

    /// Converts it to the form that a snapshot stores: clean text and sorted addresses.
    pub(super) fn into_stored(mut self) -> Arc<Self> {
        clean_all([&mut self.roid, &mut self.registrar_id]);
        self.addresses = sorted_unique(self.addresses);
        Arc::new(self)
    }
}

impl Keyed for Arc<Host> {
    fn key(&self) -> &str {
        self.name.as_str()
    }
}
