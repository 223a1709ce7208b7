//! Reads the change log, `pub_change`, from where the last reading ended ([`ChangeLogCursor`]).
//!
//! The newest entry is read again every time: if it is gone or different, the log is no longer the
//! one that we followed, and the whole database must be read. [`GapTracker`] watches the numbers
//! that the log skips.

mod place;

use std::collections::{BTreeSet, VecDeque};
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

pub(super) use self::place::{ChangeLogPlace, has_replaced};
use super::checksum::checksum;
use super::connection::SourceConnection;
use super::contract::{self, ChangeRow, ObjectKind};
use super::engine::Engine;
use super::gaps::{GapTracker, ReadPoint};
use super::meta::SourceMeta;
use super::rows::{Cell, Row};
use super::schema::SourceSchema;
use crate::registry::LogEntry;

/// Past this many new entries, reading everything is about as quick, and takes less memory.
pub(super) const MAX_BATCH: usize = 200_000;
/// By how many of its last entries a log is recognised after a restart.
pub(super) const RECENT_ENTRIES: usize = 1000;

/// The start of every query for entries.
const ENTRIES: &str = "SELECT r.seq, r.object_kind, r.object_key FROM pub_change r";

/// Why the whole database is read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum ReloadReason {
    Start,
    Asked,
    Pruned,
    Restored,
    Backlog,
    Contract,
    Reconnected,
    Resumed,
    Periodic,
}

impl ReloadReason {
    /// Its label in the metrics.
    pub fn label(self) -> &'static str {
        match self {
            Self::Start => "start",
            Self::Asked => "asked",
            Self::Pruned => "pruned",
            Self::Restored => "restored",
            Self::Backlog => "backlog",
            Self::Contract => "contract",
            Self::Reconnected => "reconnected",
            Self::Resumed => "resumed",
            Self::Periodic => "periodic",
        }
    }

    /// Its words in the log.
    pub fn explanation(self) -> &'static str {
        match self {
            Self::Start => "nothing is loaded yet",
            Self::Asked => "a log asks for a reload, or names an unknown kind",
            Self::Pruned => "a log was pruned past our place",
            Self::Restored => "the change log went back: restored, failed over or emptied",
            Self::Backlog => "there are too many changes to follow one by one",
            Self::Contract => {
                "the relations or their columns have changed, or a table was rewritten"
            }
            Self::Reconnected => "after a reconnection it may be another server",
            Self::Resumed => "the snapshot was resumed from a checkpoint",
            Self::Periodic => "the periodic comparison is due",
        }
    }
}

/// The objects that a log names, each with its key as stored.
pub(super) type ChangedKeys = BTreeSet<(ObjectKind, String)>;
/// The objects that changed, or why the log cannot tell.
pub(super) type ChangeBatch = Result<ChangedKeys, ReloadReason>;

/// How far the log has been read.
#[derive(Clone)]
pub(super) struct ChangeLogCursor {
    /// The newest entries that were read, in order. The last must be unchanged at the next reading.
    recent: VecDeque<LogEntry>,
    pruned_through: i64,
    pub gaps: GapTracker,
    /// How long it last took to look into the gaps.
    pub gap_search_time: Duration,
    /// Set when a late commit may have gone unseen, which only a comparison can tell.
    pub comparison_wanted: Option<ReloadReason>,
}

impl ChangeLogCursor {
    /// The end of the log, in the view that `connection` is reading; `None` if there is no log.
    pub async fn at_end(
        connection: &mut SourceConnection,
        schema: &SourceSchema,
    ) -> Result<Option<Self>> {
        let SourceMeta { pruned_through, .. } = SourceMeta::read(connection, schema).await?;
        if !schema.has(contract::CHANGE) {
            return Ok(None);
        }
        let sql = format!("{ENTRIES} ORDER BY r.seq DESC LIMIT {RECENT_ENTRIES}");
        let mut recent = VecDeque::new();
        for row in connection.query(sql).await?.iter() {
            recent.push_front(log_entry(row)?);
        }
        // SQLite has one writer at a time, so it commits in order.
        let mut gaps = GapTracker::default();
        if connection.engine != Engine::Sqlite {
            let read_point = ReadPoint::for_opening_gaps(connection).await?;
            gaps = GapTracker::find(connection, &read_point).await?;
        }
        Ok(Some(Self {
            recent,
            pruned_through,
            gaps,
            gap_search_time: Duration::ZERO,
            comparison_wanted: None,
        }))
    }

    /// The newest entry read, unless that has been pruned.
    pub fn last_entry(&self) -> Option<LogEntry> {
        self.recent.back().copied()
    }

    /// The number of the newest entry read, or 0.
    pub fn seq(&self) -> i64 {
        self.recent.back().map_or(0, |newest| newest.seq)
    }

    /// The number of the newest entry that the log has had, even if that has been pruned.
    pub fn position(&self) -> i64 {
        self.seq().max(self.pruned_through)
    }

    /// Whether [`Self::advance`] is worth calling. It is one cheap query, outside any transaction.
    pub async fn has_new_entries(&self, connection: &mut SourceConnection) -> Result<bool> {
        let mut sql = String::from("SELECT max(seq) FROM pub_change");
        if let Some(in_gaps) = self.gaps.newest_condition() {
            sql += &format!(" UNION ALL SELECT min(r.seq) FROM pub_change r WHERE {in_gaps}");
        }
        let rows = connection.query(sql).await?;
        let seqs = rows.iter().filter_map(|row| row.integer(0));
        Ok(!seqs.eq(self.recent.back().map(|newest| newest.seq)))
    }

    /// Moves past every entry in the view that `connection` is reading.
    pub async fn advance(
        &mut self,
        connection: &mut SourceConnection,
        schema: &SourceSchema,
        late_commit: Duration,
    ) -> Result<ChangeBatch> {
        let seq = self.seq();
        let limit = MAX_BATCH + 1;
        let SourceMeta { pruned_through: pruned, heartbeat } =
            SourceMeta::read(connection, schema).await?;
        if pruned < self.pruned_through {
            return Ok(Err(ReloadReason::Restored));
        } else if pruned > self.pruned_through.max(seq) {
            return Ok(Err(ReloadReason::Pruned));
        }
        if pruned > self.pruned_through && self.gaps.note_pruning(self.pruned_through, pruned) {
            self.comparison_wanted = Some(ReloadReason::Pruned);
        }
        self.pruned_through = pruned;

        let sql = format!("{ENTRIES} WHERE r.seq >= {seq} ORDER BY r.seq LIMIT {limit}");
        let new = connection.query(sql).await?;
        let search_began = Instant::now();
        let late = self.gaps.late_entries(connection, ENTRIES, limit).await?;
        self.gap_search_time = search_began.elapsed();

        let mut new: Vec<Row<'_>> = new.iter().collect();
        let late: Vec<Row<'_>> = late.iter().flat_map(|rows| rows.iter()).collect();
        let filled: Vec<i64> = late.iter().filter_map(|row| row.integer(0)).collect();
        let may_be_partial = filled.first().is_some_and(|seq| self.gaps.is_near_forgotten(*seq));
        if new.len() + late.len() > MAX_BATCH || may_be_partial {
            return Ok(Err(ReloadReason::Backlog));
        }
        if let Some(newest) = self.recent.back() {
            match new.first().filter(|row| row.integer(0) == Some(seq)) {
                Some(row) if checksum(row.whole()) == newest.checksum => _ = new.remove(0),
                None if pruned == seq => self.recent.clear(),
                _ => return Ok(Err(ReloadReason::Restored)),
            }
        }

        let skipped = skipped(self.seq(), &new)?;
        if connection.engine == Engine::Sqlite {
            // Pruning takes the oldest first, so nothing is gone after an entry that is still there.
            let is_unanchored = self.recent.is_empty();
            let first_new = new.first().map(|row| seq_of(*row)).transpose()?;
            if is_unanchored && first_new.is_some_and(|first| first > pruned.saturating_add(1)) {
                return Ok(Err(ReloadReason::Pruned));
            }
        } else if !(skipped.is_empty() && self.gaps.is_empty()) {
            let read_point = ReadPoint::read(connection, late_commit, heartbeat.is_some()).await?;
            if self.recent.is_empty() {
                // All below the next entry becomes one gap.
                self.gaps.clear();
            }
            self.gaps.fill(&filled);
            if self.gaps.close(&read_point) {
                self.comparison_wanted = Some(ReloadReason::Backlog);
            }
            self.gaps.add(skipped, &read_point);
        }
        for row in &new[new.len().saturating_sub(RECENT_ENTRIES)..] {
            self.recent.push_back(log_entry(*row)?);
        }
        self.recent.drain(..self.recent.len().saturating_sub(RECENT_ENTRIES));
        Ok(late.into_iter().chain(new).map(changed).collect())
    }
}

/// The runs of numbers after `below` that the new entries pass over.
fn skipped(mut below: i64, new: &[Row<'_>]) -> Result<Vec<RangeInclusive<i64>>> {
    let mut runs = Vec::new();
    for row in new {
        let seq = seq_of(*row)?;
        if seq.saturating_sub(below) > 1 {
            runs.push(below + 1..=seq - 1);
        }
        below = seq;
    }
    Ok(runs)
}

fn seq_of(row: Row<'_>) -> Result<i64> {
    row.integer(0).context("pub_change.seq is no integer; give it a default that counts up")
}

fn log_entry(row: Row<'_>) -> Result<LogEntry> {
    Ok(LogEntry { seq: seq_of(row)?, checksum: checksum(row.whole()) })
}

/// The object that an entry names. A kind that we do not know is taken for `all`: something
/// changed, and it must not be missed.
pub(super) fn changed(row: Row<'_>) -> Result<(ObjectKind, String), ReloadReason> {
    let ChangeRow::<Cell<'_>> { object_kind, .. } = row.record();
    let kind = object_kind.text().ok().and_then(ObjectKind::parse).ok_or(ReloadReason::Asked)?;
    Ok((kind, row.text(2).into()))
}
