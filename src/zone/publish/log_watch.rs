//! [`LogWatch`] tells whether the registry's database has lost commits that a zone was made from.
//!
//! A position counts as used only once its pass is stored. A rewind is therefore reported to every
//! attempt until the changes that it holds back are durable, and to no later pass.

use std::time::{Duration, Instant};

use super::file_position::FilePosition;
use super::version_info::VersionInfo;
use crate::policy::RegistryView;
use crate::registry::{HistoryPosition, LogPosition, Timestamp};
use crate::zone::content::DatabaseHistory;

/// How long a new leader waits for its reading of the database to reach the stored version's.
const CATCH_UP_TIMEOUT: Duration = Duration::from_secs(30);

/// One zone's memory of the change log. It outlives the leader's draft, which an approval or a
/// failed write discards.
#[derive(Default)]
pub struct LogWatch {
    last_pass: Option<LastPass>,
    takeover: Option<Takeover>,
    /// Set from finding a zone file that is newer than the state, until a pass is stored.
    newer_file: Option<FilePosition>,
}

/// The last pass of this process that compared the zone with the registry.
struct LastPass {
    position: LogPosition,
    /// The stored version's place in the log after it. If that has moved, another leader has passed.
    stored_seq: Option<i64>,
    /// The same for the history logs.
    stored_history: HistoryPosition,
}

/// When this process got the signer's lock.
struct Takeover {
    time: Timestamp,
    instant: Instant,
}

impl LogWatch {
    /// Notes that this process has become the leader.
    pub fn note_takeover(&mut self) {
        self.takeover = Some(Takeover { time: Timestamp::now(), instant: Instant::now() });
    }

    /// Notes the position of a zone file that is newer than the state, or that there is none.
    pub fn note_newer_file(&mut self, position: Option<FilePosition>) {
        self.newer_file = position;
    }

    /// Notes that a pass over `view` is stored, and that `stored` is now the last version.
    pub fn note_pass(&mut self, view: &RegistryView, stored: Option<&VersionInfo>) {
        let stored_seq = stored.and_then(|info| info.log_seq);
        let stored_history = stored.map(|info| info.history.clone()).unwrap_or_default();
        self.newer_file = None;
        self.last_pass =
            view.log_position().map(|position| LastPass { position, stored_seq, stored_history });
    }

    /// Whether `view` may lack what the last leader had read only because it is older. A new leader
    /// waits for a later one, so that it does not take its own lag for a restore.
    pub fn is_catching_up(&self, view: &RegistryView, stored: Option<&VersionInfo>) -> bool {
        let stored_seq = stored.and_then(|info| info.log_seq);
        let is_behind = view.log_position().zip(stored_seq).is_some_and(|(own, seq)| own.seq < seq);
        // Places in history logs have no order, so any other place may be an earlier one.
        let is_elsewhere = stored.is_some_and(|info| info.history != view.history().position);
        let is_older = |takeover: &Takeover| {
            view.as_of() < takeover.time && takeover.instant.elapsed() < CATCH_UP_TIMEOUT
        };
        (is_behind || is_elsewhere) && self.takeover.as_ref().is_some_and(is_older)
    }

    /// Whether `view` follows on from the registry that the zone was last compared with.
    pub fn history(&self, view: &RegistryView, stored: Option<&VersionInfo>) -> DatabaseHistory {
        let Some(position) = view.log_position() else { return DatabaseHistory::Continuous };
        let is_behind_state = stored.is_some_and(|info| match &self.last_pass {
            Some(last)
                if last.stored_seq == info.log_seq && last.stored_history == info.history =>
            {
                position.went_back_since(&last.position)
            }
            _ if !info.history.is_empty() => has_lost_history(view, info),
            _ if has_lost_entry(view, info) => true,
            _ => info.log_seq.is_some_and(|seq| position.went_back_from(seq, info.published())),
        });
        let is_behind_file = self.newer_file.is_some_and(|file| file.is_lost_at(&position));
        match is_behind_state || is_behind_file {
            true => DatabaseHistory::WentBack,
            false => DatabaseHistory::Continuous,
        }
    }
}

/// Whether this process found, as it started, that the change log had gone on without the last entry
/// that a stored version was made from.
fn has_lost_entry(view: &RegistryView, stored: &VersionInfo) -> bool {
    stored.log_entry.is_some_and(|entry| view.history().lost.in_change_log.contains(&entry))
}

/// Whether the history logs have lost entries that a stored version was made from. This process has
/// either looked for them as it started, or has been following since before they were lost.
fn has_lost_history(view: &RegistryView, stored: &VersionInfo) -> bool {
    let rewind = view.log_position().and_then(|position| position.last_rewind);
    view.history().lost.in_history_logs.contains(&stored.history)
        || rewind.is_some_and(|rewind| rewind.seen_at > stored.published())
}
