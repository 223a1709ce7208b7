//! The numbers that the change log has skipped.
//!
//! A transaction takes its `seq` when it writes, but the entry shows only when it commits, so a
//! number that is skipped may yet appear. [`GapTracker`] watches each such gap until it fills, or
//! is known to stay empty. Gaps are kept in order and closed oldest first, so every number between
//! two open gaps is an entry that we have read.

use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::connection::SourceConnection;
use super::engine::Engine;
use super::rows::RowBuffer;

/// Past this many, the oldest gaps are given up, and a comparison looks for their commits.
const MAX_GAPS: usize = 100_000;
const GAPS_PER_QUERY: usize = 256;
/// How many of the newest gaps each poll looks at. All are looked at every second.
const GAPS_PER_POLL: usize = 16;
/// How many of the oldest gaps one step on MariaDB tries to close.
const GAPS_PER_CLOSING: usize = 16 * GAPS_PER_QUERY;
/// Looking at one gap costs a server about as much as counting this many entries.
const ENTRIES_PER_GAP: i64 = 32;
/// A PostgreSQL transaction can take a `seq` an instant before it is given its own id.
const UNTIL_NUMBERED: Duration = Duration::from_secs(1);

/// A run of skipped numbers, from `first` to `last`.
#[derive(Clone, Copy)]
struct SequenceGap {
    first: i64,
    last: i64,
    opened: Instant,
    /// On PostgreSQL, whoever holds these numbers has a transaction id below this one.
    horizon: Option<i64>,
}

/// What one reading can tell about the transactions that may still commit.
pub(super) struct ReadPoint {
    at: Instant,
    /// `None` except on PostgreSQL.
    transactions: Option<TransactionIds>,
    /// How long a gap is watched at least.
    least_wait: Duration,
}

/// The range of PostgreSQL's transaction ids that may be running.
struct TransactionIds {
    oldest_running: i64,
    next: i64,
}

impl ReadPoint {
    /// Asks the server which transactions are running. `is_copy` says that the log is known to be
    /// written on another server.
    pub async fn read(
        connection: &mut SourceConnection,
        late_commit: Duration,
        is_copy: bool,
    ) -> Result<Self> {
        if connection.engine != Engine::Postgres {
            return Ok(Self { at: Instant::now(), transactions: None, least_wait: late_commit });
        }
        // A snapshot's xmax is not the next id: later ones may be running. age() counts from it.
        // Logical replication of any make has an origin, and applies a transaction only once it has
        // committed, so no transaction here holds its numbers meanwhile.
        let sql = "SELECT txid_snapshot_xmin(s), \
                     txid_snapshot_xmin(s) + age((txid_snapshot_xmin(s) % 4294967296)::text::xid), \
                     (EXISTS (SELECT FROM pg_replication_origin) OR EXISTS ( \
                       SELECT FROM pg_foreign_table WHERE ftrelid = to_regclass('pub_change')))::int \
                   FROM txid_current_snapshot() s";
        let rows = connection.query(sql).await?;
        let row = rows.iter().next();
        let transactions = row.and_then(|row| {
            Some(TransactionIds { oldest_running: row.integer(0)?, next: row.integer(1)? })
        });
        let is_written_here = !is_copy && row.is_some_and(|row| row.integer(2) == Some(0));
        let least_wait = if is_written_here { UNTIL_NUMBERED } else { late_commit };
        Ok(Self { at: Instant::now(), transactions, least_wait })
    }

    /// A reading that only opens gaps, so that its wait does not matter.
    pub async fn for_opening_gaps(connection: &mut SourceConnection) -> Result<Self> {
        Self::read(connection, Duration::MAX, true).await
    }

    /// How long a number that has been passed is watched at least.
    pub fn least_wait(&self) -> Duration {
        self.least_wait
    }

    /// On PostgreSQL, the id of the next transaction to write.
    pub fn next_transaction(&self) -> Option<i64> {
        self.transactions.as_ref().map(|transactions| transactions.next)
    }

    /// Whether every transaction with an id below `horizon` had ended when this reading began.
    pub fn has_ended_before(&self, horizon: i64) -> bool {
        self.transactions.as_ref().is_none_or(|now| now.oldest_running >= horizon)
    }

    /// Whether the gap is old enough to close, and older than every transaction that we know of.
    fn outlives(&self, gap: &SequenceGap) -> bool {
        let transactions = self.transactions.as_ref().zip(gap.horizon);
        self.at.duration_since(gap.opened) >= self.least_wait
            && transactions.is_none_or(|(now, horizon)| now.oldest_running >= horizon)
    }
}

/// The gaps that there was no room for. Only the oldest and the newest are remembered.
#[derive(Clone, Copy)]
struct ForgottenGaps {
    oldest: SequenceGap,
    newest: SequenceGap,
}

/// The gaps being watched.
#[derive(Clone, Default)]
pub(super) struct GapTracker {
    open: Vec<SequenceGap>,
    forgotten: Option<ForgottenGaps>,
    /// On MariaDB, no open transaction holds a number up to this one.
    abandoned_through: i64,
}

impl GapTracker {
    /// The gaps in the whole log, in the view that `connection` is reading.
    pub async fn find(connection: &mut SourceConnection, read_point: &ReadPoint) -> Result<Self> {
        // One more than there is room for, so that it shows if some are forgotten.
        let sql = format!(
            "SELECT below + 1, seq - 1 FROM (SELECT seq, \
               coalesce(lag(seq) OVER (ORDER BY seq), 0) AS below FROM pub_change) r \
             WHERE seq > below + 1 ORDER BY seq DESC LIMIT {}",
            MAX_GAPS + 1
        );
        let rows = connection.query(sql).await?;
        let runs =
            Vec::from_iter(rows.iter().filter_map(|row| Some(row.integer(0)?..=row.integer(1)?)));
        let mut gaps = Self::default();
        gaps.add(runs.into_iter().rev(), read_point);
        Ok(gaps)
    }

    /// How many are open.
    pub fn len(&self) -> usize {
        self.open.len()
    }

    /// Whether nothing at all is being waited for.
    pub fn is_empty(&self) -> bool {
        self.open.is_empty() && self.forgotten.is_none()
    }

    /// The numbers of every gap that is waited for; `None` if some have been forgotten.
    pub fn all_runs(&self) -> Option<impl Iterator<Item = RangeInclusive<i64>>> {
        self.forgotten.is_none().then(|| self.open.iter().map(|gap| gap.first..=gap.last))
    }

    /// Stops watching every open gap.
    pub fn clear(&mut self) {
        self.open.clear();
    }

    /// An SQL condition for the newest few gaps, where most late commits land.
    pub fn newest_condition(&self) -> Option<String> {
        self.open.rchunks(GAPS_PER_POLL).next().map(condition)
    }

    /// The entries that have appeared in the gaps, in order, as `select` reads them from the alias `r`.
    ///
    /// With auto-increment steps there is a gap after every entry. Such a run of gaps is passed over
    /// with one query, if the log still has the very entries that lay between them.
    pub async fn late_entries(
        &self,
        connection: &mut SourceConnection,
        select: &str,
        limit: usize,
    ) -> Result<Vec<RowBuffer>> {
        let mut found = Vec::new();
        let (older, newest) = self.open.split_at(self.open.len().saturating_sub(GAPS_PER_QUERY));
        let mut pending = vec![newest, older];
        while let Some(gaps) = pending.pop() {
            if gaps.len() > GAPS_PER_QUERY {
                if !is_known_to_be_empty(connection, gaps).await? {
                    let (older, newer) = gaps.split_at(gaps.len() / 2);
                    pending.extend([newer, older]);
                }
            } else if !gaps.is_empty() {
                let sql =
                    format!("{select} WHERE {} ORDER BY r.seq LIMIT {limit}", condition(gaps));
                found.push(connection.query(sql).await?);
            }
        }
        Ok(found)
    }

    /// On MariaDB, finds out which of the gaps older than `late_commit` no transaction holds. A dirty
    /// read shows the entries of those that are still open, so a transaction of any length is waited
    /// for. It must be called just before the reading that closes gaps, outside a transaction.
    pub async fn find_abandoned(
        &mut self,
        connection: &mut SourceConnection,
        late_commit: Duration,
    ) -> Result<()> {
        if connection.engine != Engine::MySql {
            return Ok(());
        }
        let old = self.open.partition_point(|gap| gap.opened.elapsed() >= late_commit);
        for gaps in self.open[..old.min(GAPS_PER_CLOSING)].chunks(GAPS_PER_QUERY) {
            connection.execute("SET TRANSACTION ISOLATION LEVEL READ UNCOMMITTED").await?;
            let held = format!("SELECT min(r.seq) FROM pub_change r WHERE {}", condition(gaps));
            if let Some(first_held) = connection.integer(held).await? {
                self.abandoned_through = first_held - 1;
                break;
            }
            self.abandoned_through = gaps.last().map_or(0, |gap| gap.last);
        }
        Ok(())
    }

    /// Whether a transaction that took the number `seq` may also have filled a forgotten gap.
    pub fn is_near_forgotten(&self, seq: i64) -> bool {
        let middle = self.open.get(self.open.len() / 2);
        self.forgotten.is_some() && middle.is_some_and(|middle| seq <= middle.last)
    }

    /// Takes note that the entries after `before`, up to `now`, were pruned. Returns whether a late
    /// commit may have been pruned unread.
    pub fn note_pruning(&mut self, before: i64, now: i64) -> bool {
        let reached = self.open.partition_point(|gap| gap.first <= now);
        let ([oldest, .., newest] | [oldest @ newest]) = self.open[..reached] else { return false };
        // No entry lies between these gaps any more, so they are one.
        self.open.splice(..reached, [SequenceGap { first: oldest.first, ..newest }]);
        newest.last > before
    }

    /// Takes the `filled` numbers, which are in order, out of the gaps.
    pub fn fill(&mut self, filled: &[i64]) {
        if filled.is_empty() {
            return;
        }
        let mut filled = filled.iter().copied().peekable();
        for mut gap in std::mem::take(&mut self.open) {
            while let Some(seq) = filled.next_if(|seq| *seq <= gap.last) {
                if seq > gap.first {
                    self.open.push(SequenceGap { last: seq - 1, ..gap });
                }
                gap.first = seq + 1;
            }
            if gap.first <= gap.last {
                self.open.push(gap);
            }
        }
    }

    /// Closes the gaps that will stay empty. Returns whether a comparison is due, because the
    /// transactions that may have held a forgotten gap have ended.
    pub fn close(&mut self, read_point: &ReadPoint) -> bool {
        let is_abandoned =
            |gap: &SequenceGap| gap.horizon.is_some() || gap.last <= self.abandoned_through;
        let closed =
            self.open.iter().take_while(|gap| read_point.outlives(gap) && is_abandoned(gap));
        self.open.drain(..closed.count());

        let Some(ForgottenGaps { newest, .. }) =
            self.forgotten.filter(|forgotten| read_point.outlives(&forgotten.oldest))
        else {
            return false;
        };
        self.forgotten =
            (!read_point.outlives(&newest)).then_some(ForgottenGaps { oldest: newest, newest });
        true
    }

    /// Opens a gap for each run of numbers. The runs must be in order, and after all the open gaps.
    pub fn add(
        &mut self,
        runs: impl IntoIterator<Item = RangeInclusive<i64>>,
        read_point: &ReadPoint,
    ) {
        let horizon = read_point.transactions.as_ref().map(|transactions| transactions.next);
        let gap = |run: RangeInclusive<i64>| SequenceGap {
            first: *run.start(),
            last: *run.end(),
            opened: read_point.at,
            horizon,
        };
        self.open.extend(runs.into_iter().map(gap));
        let excess = self.open.len().saturating_sub(MAX_GAPS);
        if let [oldest, .., newest] | [oldest @ newest] = self.open[..excess] {
            let oldest = self.forgotten.map_or(oldest, |forgotten| forgotten.oldest);
            self.forgotten = Some(ForgottenGaps { oldest, newest });
            self.open.drain(..excess);
        }
    }
}

/// An SQL condition that holds for the numbers in the gaps.
fn condition(gaps: &[SequenceGap]) -> String {
    let range = |gap: &SequenceGap| format!("r.seq BETWEEN {} AND {}", gap.first, gap.last);
    gaps.iter().map(range).collect::<Vec<_>>().join(" OR ")
}

/// Whether one query shows that no entry has appeared in any of the gaps. It compares the count and
/// the sum of the log's numbers, from the first gap to the last, with those of the entries between
/// the gaps. Returns false without asking where that would cost more than it saves.
async fn is_known_to_be_empty(
    connection: &mut SourceConnection,
    gaps: &[SequenceGap],
) -> Result<bool> {
    let [oldest, .., newest] = gaps else { return Ok(false) };
    let mut count: i128 = 0;
    let mut sum: i128 = 0;
    for pair in gaps.windows(2) {
        let first = i128::from(pair[0].last) + 1;
        let last = i128::from(pair[1].first) - 1;
        count += last - first + 1;
        if count > i128::from(ENTRIES_PER_GAP) * gaps.len() as i128 {
            return Ok(false);
        }
        sum += (first + last) * (last - first + 1) / 2;
    }
    let tally = format!(
        "SELECT count(*), sum(seq) FROM pub_change WHERE seq BETWEEN {} AND {}",
        oldest.first, newest.last
    );
    let rows = connection.query(tally).await?;
    Ok(rows.iter().any(|row| row.text(0).parse() == Ok(count) && row.text(1).parse() == Ok(sum)))
}
