//! [`HistoryPosition`]: where a snapshot stands in the history logs of a database that has no
//! `pub_change`.
//!
//! How far such a log reaches shows nothing: one write after a restore takes a log of times past its
//! old end. So a position also names the last entry that was read, which a restore takes away.

use std::collections::BTreeMap;

use borsh::{BorshDeserialize, BorshSerialize};
use serde::{Deserialize, Serialize};

use super::log_position::LogEntry;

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

/// Places in the logs that were reached earlier, above all those that zones were made from.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct EarlierPositions {
    pub in_history_logs: Vec<HistoryPosition>,
    pub in_change_log: Vec<LogEntry>,
}

/// What one reading of the logs has shown of the database's history.
#[derive(Debug, Clone, Default)]
pub struct HistoryReading {
    /// It is empty if the history logs are not relied on.
    pub position: HistoryPosition,
    /// The newest entry of `pub_change`, if there is one.
    pub last_entry: Option<LogEntry>,
    /// The earlier positions whose entries the database has lost.
    pub lost: EarlierPositions,
}
