//! [`HistoryPosition`]: where a snapshot stands in the history logs of a database that has no
//! `pub_change`.
//!
//! How far such a log reaches shows nothing: one write after a restore takes a log of times past its
//! old end. So a position also names the last entry that was read, which a restore takes away.

use std::collections::BTreeMap;

use borsh::{BorshDeserialize, BorshSerialize};
use serde::{Deserialize, Serialize};

/// A place in each history log, by the log's name. It is stored with every version of a zone.
pub type HistoryPosition = BTreeMap<String, HistoryLogEnd>;

/// How far one history log had been read.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct HistoryLogEnd {
    /// Its highest position, which is a number or a time.
    pub newest: String,
    /// The last entry that was read for a domain or a host, if there is one.
    pub last_entry: Option<HistoryEntry>,
}

/// One row of a history log.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, BorshSerialize, BorshDeserialize)]
pub struct HistoryEntry {
    pub position: String,
    pub kind: String,
    pub key: String,
}

/// What one reading of the history logs has shown. It is empty if they are not relied on.
#[derive(Debug, Clone, Default)]
pub struct HistoryReading {
    pub position: HistoryPosition,
    /// The earlier positions whose entries the database has lost.
    pub lost: Vec<HistoryPosition>,
}
