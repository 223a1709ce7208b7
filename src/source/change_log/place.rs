//! A place in `pub_change` as a checkpoint stores it ([`ChangeLogPlace`]), and the way back to it.
//!
//! After a restore the log gives out the same numbers again. So a place is recognised by all the
//! newest entries that were read, and not by its number.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use anyhow::Result;
use borsh::{BorshDeserialize, BorshSerialize};

use super::{ChangeLogCursor, ChangedKeys, ENTRIES, changed};
use crate::registry::LogEntry;
use crate::source::checkpoint::ResumeRefusal;
use crate::source::checksum::checksum;
use crate::source::connection::SourceConnection;
use crate::source::gaps::{GapTracker, ReadPoint};

/// How far `pub_change` had been read. It holds no key.
#[derive(Clone, BorshSerialize, BorshDeserialize)]
pub(in crate::source) struct ChangeLogPlace {
    recent: VecDeque<LogEntry>,
    pruned_through: i64,
    /// The first and the last number of each open gap.
    gaps: Vec<[i64; 2]>,
}

impl ChangeLogCursor {
    /// Its place; `None` if a commit may have gone unseen, which only a full reading would find.
    pub fn place(&self) -> Option<ChangeLogPlace> {
        let gaps = self.gaps.all_runs().filter(|_| self.comparison_wanted.is_none())?;
        Some(ChangeLogPlace {
            recent: self.recent.clone(),
            pruned_through: self.pruned_through,
            gaps: gaps.map(|run| [*run.start(), *run.end()]).collect(),
        })
    }
}

/// Whether the log has gone on in another way from before `entry`: it has another entry of that
/// number, or it skips the number. A log that was pruned past the entry, or ends before it, has not.
pub(in crate::source) async fn has_replaced(
    connection: &mut SourceConnection,
    entry: LogEntry,
) -> Result<bool> {
    let seq = entry.seq;
    let rows = connection.query(format!("{ENTRIES} WHERE r.seq = {seq}")).await?;
    if let Some(row) = rows.iter().next() {
        return Ok(checksum(row.whole()) != entry.checksum);
    }
    let first = connection.integer("SELECT min(seq) FROM pub_change").await?;
    let last = connection.integer("SELECT max(seq) FROM pub_change").await?;
    Ok(first.zip(last).is_some_and(|(first, last)| first < seq && seq < last))
}

impl ChangeLogPlace {
    /// Looks for the newest entries that were read, in the view that `connection` is reading, and
    /// returns the objects that they name. The oldest may have been pruned. If all are gone, the
    /// cursor's first step finds out why.
    pub async fn recognise(
        &self,
        connection: &mut SourceConnection,
    ) -> Result<Result<ChangedKeys, ResumeRefusal>> {
        let Some(newest) = self.recent.back() else { return Ok(Ok(ChangedKeys::new())) };
        let seqs = Vec::from_iter(self.recent.iter().map(|entry| entry.seq.to_string()));
        let sql = format!("{ENTRIES} WHERE r.seq IN ({})", seqs.join(", "));
        let rows = connection.query(sql).await?;
        let found = rows.iter().filter_map(|row| Some((row.integer(0)?, checksum(row.whole()))));
        let found = BTreeMap::from_iter(found);
        let mut unpruned = self.recent.iter().skip_while(|entry| !found.contains_key(&entry.seq));
        let Some(lost) = unpruned.find(|entry| found.get(&entry.seq) != Some(&entry.checksum))
        else {
            return Ok(Ok(rows.iter().filter_map(|row| changed(row).ok()).collect()));
        };
        // A log that only ends too early may be that of a replica, which will catch up.
        let end = connection.integer("SELECT max(seq) FROM pub_change").await?;
        Ok(Err(match end >= Some(newest.seq) {
            true => ResumeRefusal::Diverged {
                last_shared: lost.seq.saturating_sub(1),
                last_read: *newest,
            },
            false => ResumeRefusal::WentBack,
        }))
    }

    /// A cursor at this place. Its gaps are watched as if they had just opened.
    pub async fn cursor(&self, connection: &mut SourceConnection) -> Result<ChangeLogCursor> {
        let mut gaps = GapTracker::default();
        let read_point = ReadPoint::for_opening_gaps(connection).await?;
        gaps.add(self.gaps.iter().map(|&[first, last]| first..=last), &read_point);
        Ok(ChangeLogCursor {
            recent: self.recent.clone(),
            pruned_through: self.pruned_through,
            gaps,
            gap_search_time: Duration::ZERO,
            comparison_wanted: None,
        })
    }
}
