//! Our place in `pub_change`.
//!
//! A `seq` is taken at the write and shows at the commit, so a number that is skipped may yet
//! appear. Each such gap is watched until it fills or is known to be a rollback. The newest entry
//! is read again every time: if it is gone or different, the log is no longer the one we followed.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use super::connection::{Connection, Engine};
use super::contract::{self, ChangeRow, Kind, MetaRow};
use super::rows::{Cell, Row};
use super::shape::Shape;

/// Past this many new entries, reading everything is about as quick, and takes less memory.
const MAX_BATCH: usize = 200_000;
const MAX_GAPS: usize = 4096;
const GAPS_A_QUERY: usize = 256;
/// How many of the newest gaps each poll looks at. The rest are looked at every second.
const GAPS_A_POLL: usize = 16;
/// A PostgreSQL transaction can take a `seq` an instant before it is given its own id.
const UNTIL_NUMBERED: Duration = Duration::from_secs(1);

const ENTRIES: &str = "SELECT r.seq, r.object_kind, r.object_key FROM pub_change r";

/// Why the whole database is read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Reason {
    Start,
    Asked,
    Pruned,
    Restored,
    Backlog,
    Contract,
    Reconnected,
    Periodic,
}

impl Reason {
    /// A metric's label, and words for the log.
    pub fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Start => ("start", "nothing is loaded yet"),
            Self::Asked => ("asked", "pub_change asks for a reload, or names an unknown kind"),
            Self::Pruned => ("pruned", "pub_change was pruned past our place"),
            Self::Restored => {
                ("restored", "pub_change went back: restored, failed over or emptied")
            }
            Self::Backlog => ("backlog", "there are too many changes to follow one by one"),
            Self::Contract => ("contract", "the relations or their columns have changed"),
            Self::Reconnected => ("reconnected", "after a reconnection it may be another server"),
            Self::Periodic => ("periodic", "the periodic comparison is due"),
        }
    }
}

/// The keys that changed, as stored; or why the log cannot tell.
pub(super) type Batch = Result<BTreeSet<(Kind, String)>, Reason>;

#[derive(Clone)]
struct Gap {
    seqs: RangeInclusive<i64>,
    opened: Instant,
    /// On PostgreSQL, whoever holds these numbers has a transaction id below this one.
    horizon: Option<i64>,
}

/// The moment of one reading.
struct Moment {
    at: Instant,
    /// On PostgreSQL, the oldest transaction still running, and the next to begin.
    transactions: Option<(i64, i64)>,
}

impl Moment {
    async fn read(connection: &mut Connection) -> Result<Self> {
        let mut transactions = None;
        if connection.engine == Engine::Postgres {
            // A snapshot's xmax is not the next id: later ones may be running. age() counts from it.
            let sql = "SELECT txid_snapshot_xmin(s), txid_snapshot_xmin(s) \
                         + age((txid_snapshot_xmin(s) % 4294967296)::text::xid) \
                       FROM txid_current_snapshot() s";
            let rows = connection.query(sql).await?;
            transactions = rows.iter().next().and_then(|row| row.integer(0).zip(row.integer(1)));
        }
        Ok(Self { at: Instant::now(), transactions })
    }

    fn gap(&self, seqs: RangeInclusive<i64>) -> Gap {
        Gap { seqs, opened: self.at, horizon: self.transactions.map(|(_, next)| next) }
    }

    /// Whether a gap that is still empty now will stay so, as far as the engine can tell.
    fn closes(&self, gap: &Gap, late_commit: Duration) -> bool {
        let age = self.at.duration_since(gap.opened);
        match self.transactions.zip(gap.horizon) {
            Some(((oldest, _), horizon)) => oldest >= horizon && age >= UNTIL_NUMBERED,
            None => age >= late_commit,
        }
    }
}

#[derive(Clone)]
pub(super) struct Cursor {
    /// The newest entry read: its `seq` and its bytes.
    newest: Option<(i64, String)>,
    pruned_through: i64,
    /// In order.
    gaps: Vec<Gap>,
    /// The newest gap that there was no room for.
    forgotten: Option<Gap>,
    /// Set when a late commit may have gone unseen, which only a comparison can tell.
    pub doubt: Option<Reason>,
}

impl Cursor {
    /// The end of the log, in the view that `connection` is reading.
    pub async fn at_end(connection: &mut Connection, shape: &Shape) -> Result<Option<Self>> {
        let pruned_through = read_meta(connection, shape).await?;
        if !shape.has(contract::CHANGE) {
            return Ok(None);
        }
        let rows = connection.query(format!("{ENTRIES} ORDER BY r.seq DESC LIMIT 1")).await?;
        let newest = rows.iter().next().map(anchor).transpose()?;
        let mut gaps = Vec::new();
        // SQLite has one writer at a time, so it commits in order.
        if connection.engine != Engine::Sqlite {
            let moment = Moment::read(connection).await?;
            let sql = format!(
                "SELECT below + 1, seq - 1 FROM (SELECT seq, \
                   coalesce(lag(seq) OVER (ORDER BY seq), 0) AS below FROM pub_change) r \
                 WHERE seq > below + 1 ORDER BY seq DESC LIMIT {MAX_GAPS}"
            );
            let rows = connection.query(sql).await?;
            let ranges = rows.iter().filter_map(|row| Some(row.integer(0)?..=row.integer(1)?));
            gaps.extend(ranges.map(|seqs| moment.gap(seqs)));
            gaps.reverse();
        }
        Ok(Some(Self { newest, pruned_through, gaps, forgotten: None, doubt: None }))
    }

    pub fn seq(&self) -> i64 {
        self.newest.as_ref().map_or(0, |(seq, _)| *seq)
    }

    pub fn open_gaps(&self) -> usize {
        self.gaps.len()
    }

    /// One cheap query, outside any transaction: whether [`Self::advance`] is worth calling.
    pub async fn has_news(&self, connection: &mut Connection) -> Result<bool> {
        let mut sql = String::from("SELECT max(seq) FROM pub_change");
        if let Some(gaps) = self.gaps.rchunks(GAPS_A_POLL).next() {
            sql +=
                &format!(" UNION ALL SELECT min(r.seq) FROM pub_change r WHERE {}", inside(gaps));
        }
        let rows = connection.query(sql).await?;
        let seqs = rows.iter().filter_map(|row| row.integer(0));
        Ok(!seqs.eq(self.newest.as_ref().map(|(seq, _)| *seq)))
    }

    /// Moves past every entry in the view that `connection` is reading.
    pub async fn advance(
        &mut self,
        connection: &mut Connection,
        shape: &Shape,
        late_commit: Duration,
    ) -> Result<Batch> {
        let (seq, limit) = (self.seq(), MAX_BATCH + 1);
        let pruned = read_meta(connection, shape).await?;
        if pruned < self.pruned_through {
            return Ok(Err(Reason::Restored));
        } else if pruned > self.pruned_through.max(seq) {
            return Ok(Err(Reason::Pruned));
        }
        let sql = format!("{ENTRIES} WHERE r.seq >= {seq} ORDER BY r.seq LIMIT {limit}");
        let new = connection.query(sql).await?;
        let mut late = Vec::new();
        for gaps in self.gaps.chunks(GAPS_A_QUERY) {
            let sql = format!("{ENTRIES} WHERE {} ORDER BY r.seq LIMIT {limit}", inside(gaps));
            late.push(connection.query(sql).await?);
        }

        let mut new: Vec<Row<'_>> = new.iter().collect();
        let late: Vec<Row<'_>> = late.iter().flat_map(|rows| rows.iter()).collect();
        let filled: Vec<i64> = late.iter().filter_map(|row| row.integer(0)).collect();
        if new.len() + late.len() > MAX_BATCH || self.may_be_part(&filled) {
            return Ok(Err(Reason::Backlog));
        }
        if let Some((_, whole)) = &self.newest {
            match new.first().filter(|row| row.integer(0) == Some(seq)) {
                Some(row) if row.whole() == whole => _ = new.remove(0),
                None if pruned == seq => self.newest = None,
                _ => return Ok(Err(Reason::Restored)),
            }
        }
        let was_cut =
            |gap: &Gap| *gap.seqs.start() <= pruned && *gap.seqs.end() > self.pruned_through;
        if pruned > self.pruned_through && self.gaps.iter().any(was_cut) {
            self.doubt = Some(Reason::Pruned);
        }
        self.pruned_through = pruned;

        let skipped = self.skipped(&new)?;
        if connection.engine == Engine::Sqlite {
            if skipped.iter().any(|seqs| *seqs.end() > pruned) {
                return Ok(Err(Reason::Pruned));
            }
        } else if !(skipped.is_empty() && self.gaps.is_empty() && self.forgotten.is_none()) {
            self.watch(&filled, skipped, &Moment::read(connection).await?, late_commit);
        }
        if let Some(last) = new.last() {
            self.newest = Some(anchor(*last)?);
        }
        Ok(late.into_iter().chain(new).map(changed).collect())
    }

    /// A transaction that fills one of the older gaps may also have filled a forgotten one.
    fn may_be_part(&self, filled: &[i64]) -> bool {
        let middle = self.gaps.get(self.gaps.len() / 2).filter(|_| self.forgotten.is_some());
        middle.zip(filled.first()).is_some_and(|(middle, first)| first <= middle.seqs.end())
    }

    /// The numbers that the new entries pass over.
    fn skipped(&mut self, new: &[Row<'_>]) -> Result<Vec<RangeInclusive<i64>>> {
        if self.newest.is_none() {
            // All below the next entry will be one gap.
            self.gaps.clear();
        }
        let (mut below, mut skipped) = (self.seq(), Vec::new());
        for row in new {
            let seq = seq_of(*row)?;
            if seq.saturating_sub(below) > 1 {
                skipped.push(below + 1..=seq - 1);
            }
            below = seq;
        }
        Ok(skipped)
    }

    /// Takes the `filled` numbers, which are in order, out of the gaps; closes old gaps; opens new.
    fn watch(
        &mut self,
        filled: &[i64],
        skipped: Vec<RangeInclusive<i64>>,
        moment: &Moment,
        late_commit: Duration,
    ) {
        let mut filled = filled.iter().copied().peekable();
        for gap in std::mem::take(&mut self.gaps) {
            let (mut start, end) = (*gap.seqs.start(), *gap.seqs.end());
            let mut rest = Vec::new();
            while let Some(seq) = filled.next_if(|seq| *seq <= end) {
                rest.push(start..=seq - 1);
                start = seq + 1;
            }
            rest.push(start..=end);
            if !moment.closes(&gap, late_commit) {
                let rest = rest.into_iter().filter(|seqs| !seqs.is_empty());
                self.gaps.extend(rest.map(|seqs| Gap { seqs, ..gap }));
            }
        }
        self.gaps.extend(skipped.into_iter().map(|seqs| moment.gap(seqs)));
        if self.forgotten.take_if(|gap| moment.closes(gap, late_commit)).is_some() {
            self.doubt = Some(Reason::Backlog);
        }
        let excess = self.gaps.len().saturating_sub(MAX_GAPS);
        self.forgotten = self.gaps.drain(..excess).next_back().or(self.forgotten.take());
    }
}

fn inside(gaps: &[Gap]) -> String {
    let range = |gap: &Gap| format!("r.seq BETWEEN {} AND {}", gap.seqs.start(), gap.seqs.end());
    gaps.iter().map(range).collect::<Vec<_>>().join(" OR ")
}

fn seq_of(row: Row<'_>) -> Result<i64> {
    row.integer(0).context("pub_change.seq is no integer; give it a default that counts up")
}

fn anchor(row: Row<'_>) -> Result<(i64, String)> {
    Ok((seq_of(row)?, row.whole().into()))
}

/// A kind that we do not know is taken for `all`: something changed, and it must not be missed.
fn changed(row: Row<'_>) -> Result<(Kind, String), Reason> {
    let ChangeRow::<Cell<'_>> { object_kind, .. } = row.record();
    let kind = object_kind.text().ok().and_then(Kind::parse).ok_or(Reason::Asked)?;
    Ok((kind, row.text(2).into()))
}

/// Returns `pruned_through`, and fails on a contract that this release does not know.
pub(super) async fn read_meta(connection: &mut Connection, shape: &Shape) -> Result<i64> {
    let mut pruned_through = 0;
    if shape.has(contract::META) {
        let rows = connection.query("SELECT r.name, r.value FROM pub_meta r").await?;
        for MetaRow::<Cell<'_>> { name, value } in rows.iter().map(Row::record) {
            match name.text() {
                Ok("pruned_through") => {
                    let seq = value.optional(Cell::number).context("pruned_through")?;
                    pruned_through = seq.unwrap_or(0);
                }
                Ok("contract_version") => ensure!(
                    value.number() == Ok(contract::VERSION),
                    "pub_meta has contract_version {:?}, but this release reads version {}; \
                     use a newer zoneherald",
                    value.text().unwrap_or_default(),
                    contract::VERSION
                ),
                _ => {}
            }
        }
    }
    Ok(pruned_through)
}
