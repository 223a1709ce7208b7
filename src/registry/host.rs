//! A name server that the registry keeps an object or addresses for.

use std::net::IpAddr;
use std::sync::Arc;

use super::domain::sorted;
use super::table::Keyed;
use super::text::clean_all;
use super::{Name, Timestamp};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Host {
    pub name: Name,
    pub roid: String,
    pub registrar_id: String,
    pub created: Option<Timestamp>,
    pub updated: Option<Timestamp>,
    /// In a snapshot: sorted, IPv4 first, each once.
    pub addresses: Vec<IpAddr>,
}

impl Host {
    pub fn new(name: Name) -> Self {
        let (roid, registrar_id, addresses) = Default::default();
        Self { name, roid, registrar_id, created: None, updated: None, addresses }
    }

    pub(super) fn tidy(mut self) -> Arc<Self> {
        clean_all([&mut self.roid, &mut self.registrar_id]);
        self.addresses = sorted(self.addresses);
        Arc::new(self)
    }
}

impl Keyed for Arc<Host> {
    fn key(&self) -> &str {
        self.name.as_str()
    }
}
