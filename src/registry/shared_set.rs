//! Name-server sets and key sets: objects with handles that many domains share, as in FRED.
//!
//! They are only looked up. What a domain is delegated to is stored with the domain itself.

use std::net::IpAddr;
use std::sync::Arc;

use borsh::{BorshDeserialize, BorshSerialize};
use serde::Serialize;

use super::name::Name;
use super::table::Keyed;
use super::time::Timestamp;

/// What a set holds.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, BorshSerialize, BorshDeserialize,
)]
#[serde(rename_all = "lowercase")]
pub enum SetKind {
    Nsset,
    Keyset,
}

impl SetKind {
    /// Both kinds.
    pub const ALL: [Self; 2] = [Self::Nsset, Self::Keyset];

    /// Returns the kind's name in the database and in queries.
    pub fn word(self) -> &'static str {
        ["nsset", "keyset"][self as usize]
    }

    /// Reads a kind's name in any letter case.
    pub fn parse(word: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.word().eq_ignore_ascii_case(word))
    }
}

/// A name server in a set, with the addresses that the set lists for it.
#[derive(
    Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, BorshSerialize, BorshDeserialize,
)]
pub struct SetHost {
    pub name: Name,
    pub addresses: Vec<IpAddr>,
}

/// The fields of a DNSKEY record in a set.
#[derive(
    Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, BorshSerialize, BorshDeserialize,
)]
pub struct SetKey {
    pub flags: u16,
    pub protocol: u8,
    pub algorithm: u8,
    /// The key in base64.
    pub public_key: String,
}

/// One set. Its text is clean, and its lists are sorted.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, BorshSerialize, BorshDeserialize)]
pub struct SharedSet {
    pub kind: SetKind,
    pub registrar_id: String,
    pub created: Option<Timestamp>,
    pub updated: Option<Timestamp>,
    /// The ids of its technical contacts.
    pub contact_ids: Vec<String>,
    pub hosts: Vec<SetHost>,
    pub keys: Vec<SetKey>,
}

/// The sets that have one handle. Each kind has handles of its own, so there can be two.
#[derive(Debug, Clone, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct SetsOfHandle {
    pub handle: String,
    pub sets: Vec<SharedSet>,
}

impl Keyed for Arc<SetsOfHandle> {
    fn key(&self) -> &str {
        &self.handle
    }
}
