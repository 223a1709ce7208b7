//! [`LogPosition`]: where a snapshot stands in the database's change log.
//!
//! The log only grows, so a position that is lower than an earlier one shows that the database has
//! lost commits. Pruning does not lower it.

use borsh::{BorshDeserialize, BorshSerialize};
use serde::{Deserialize, Serialize};

use super::time::Timestamp;

/// A snapshot's place in the change log.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LogPosition {
    /// The number of the newest entry, even if that has been pruned; 0 if there never was one.
    pub seq: i64,
    /// The last time that this process saw the log go back. It shows even after new entries have
    /// taken `seq` past its old value.
    pub last_rewind: Option<LogRewind>,
}

/// One entry of the change log, as it is recognised again. After a restore the log gives out the same
/// numbers anew, so the number alone would not do.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, BorshSerialize, BorshDeserialize,
)]
pub struct LogEntry {
    pub seq: i64,
    /// The checksum of all its values.
    pub checksum: u32,
}

/// A reading that found the log set back, or a restore still filling the tables.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LogRewind {
    /// When the reading began.
    pub seen_at: Timestamp,
    /// The log's `seq` in it.
    pub seq: i64,
}

impl LogPosition {
    /// Whether commits have been lost since an earlier snapshot of the same process.
    pub fn went_back_since(&self, earlier: &Self) -> bool {
        self.seq < earlier.seq || self.last_rewind != earlier.last_rewind
    }

    /// Whether commits have been lost that some process had read by `time`, when the log was at
    /// `seq`.
    pub fn went_back_from(&self, seq: i64, time: Timestamp) -> bool {
        let lost_them = |rewind: LogRewind| rewind.seen_at > time && rewind.seq < seq;
        self.seq < seq || self.last_rewind.is_some_and(lost_them)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rewind_shows_after_the_log_has_grown_again_but_not_to_a_later_reader() {
        let at = Timestamp::from_seconds;
        let before = LogPosition { seq: 100, last_rewind: None };
        let rewind = LogRewind { seen_at: at(50), seq: 80 };
        let after = LogPosition { seq: 120, last_rewind: Some(rewind) };
        assert!(after.went_back_since(&before));
        assert!(!LogPosition { seq: 121, ..after }.went_back_since(&after));

        assert!(after.went_back_from(100, at(49)));
        assert!(!after.went_back_from(100, at(51)));
        // Another process saw the same rewind a moment sooner.
        assert!(!after.went_back_from(80, at(49)));
        assert!(before.went_back_from(101, at(0)) && !before.went_back_from(100, at(0)));
    }
}
