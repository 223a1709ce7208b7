//! Follows the views `pub_log_1` to `pub_log_9`, which show a registry's own history ([`HistoryLogs`]).
//!
//! They promise less than `pub_change`. A position is a number or a time, many rows can share one,
//! and a row can move or vanish, as an update time does. So a log is not read from a point. It has
//! a *floor*, and each step compares a tally of every position above the floor with the last one.
//! The objects at a position whose tally is new are read again.
//!
//! A transaction takes its position when it writes, and shows when it commits. The floor therefore
//! rises to a position only when that has been the newest for some time, and PostgreSQL says that
//! every transaction which had written by the end of that time is over.
//!
//! Each log's last entry is remembered too, so that `lost_history` can tell a restore.

mod place;

use std::collections::{BTreeSet, HashMap, VecDeque};
use std::mem::discriminant;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use borsh::{BorshDeserialize, BorshSerialize};

pub(super) use self::place::HistoryPlace;
use super::change_log::{self, ChangeBatch, MAX_BATCH, ReloadReason};
use super::checksum::checksum;
use super::connection::SourceConnection;
use super::contract::{ObjectKind, Relation};
use super::engine::Engine;
use super::fetch::KEYS_PER_QUERY;
use super::gaps::ReadPoint;
use super::rows::Row;
use super::schema::SourceSchema;
use crate::registry::{HistoryEntry, HistoryLogEnd, HistoryPosition, Timestamp};

/// How far below its newest number a log is watched after a load, for transactions that were open.
const FIRST_WINDOW_NUMBERS: i64 = 10_000;
/// The same for a log of times.
const FIRST_WINDOW_TIME: Duration = Duration::from_secs(600);
/// How long before its first write a transaction may have taken its time. This also covers the
/// differences between the clocks of the registry's servers.
pub(super) const TIME_SLACK: Duration = Duration::from_secs(30);
/// Past this many positions the floor is raised early, and a comparison looks for late commits.
const MAX_POSITIONS: usize = 100_000;
/// A poll counts all the rows above the floor if they are no more than this. Otherwise it looks only
/// above the newest, and a late commit waits for the step that comes every second.
const ROWS_PER_POLL: i64 = 2000;
/// Among how many of a log's newest rows a load looks for one that names a domain or a host.
const ROWS_FOR_LAST_ENTRY: usize = 1000;

/// A place in a log. One log has only one of the two kinds.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, BorshSerialize, BorshDeserialize,
)]
pub(super) enum Position {
    Number(i64),
    Time(Timestamp),
}

impl Position {
    fn parse(text: &str) -> Option<Self> {
        text.trim().parse().map(Self::Number).ok().or_else(|| text.parse().map(Self::Time).ok())
    }

    /// Parses a position of the same kind as this one. The other kind is from an earlier
    /// definition of the view, and means nothing now.
    pub fn parse_alike(self, text: &str) -> Option<Self> {
        Self::parse(text).filter(|other| discriminant(other) == discriminant(&self))
    }

    /// The text that [`Self::parse`] reads.
    fn text(self) -> String {
        match self {
            Self::Number(number) => number.to_string(),
            Self::Time(time) => time.utc().to_rfc3339(),
        }
    }

    /// The highest floor that this position allows. A time in the future must not hide the present.
    fn as_floor(self) -> Self {
        match self {
            Self::Number(_) => self,
            Self::Time(time) => Self::Time(time.min(Timestamp::now())),
        }
    }

    /// The position in SQL.
    pub fn literal(self, engine: Engine) -> String {
        match self {
            Self::Number(number) => number.to_string(),
            Self::Time(time) => {
                let zone = if engine == Engine::Postgres { "+00" } else { "" };
                format!("'{}{zone}'", time.utc().format("%Y-%m-%d %H:%M:%S%.6f"))
            }
        }
    }
}

/// The `FROM` and `WHERE` of a query for the rows above a position, or for all.
pub(super) fn rows_above(log: &Relation, position: Option<Position>, engine: Engine) -> String {
    let test =
        position.map_or("IS NOT NULL".into(), |above| format!("> {}", above.literal(engine)));
    format!("FROM {} r WHERE r.position {test}", log.name)
}

/// What a log has at one position.
#[derive(Clone, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
struct Tally {
    rows: i64,
    /// A checksum of the keys, which shows when one row has left and another has come.
    checksum: u32,
}

/// A position that was once the newest, and waits to become the floor.
#[derive(Clone, Copy)]
struct Mark {
    position: Position,
    since: Instant,
    /// On PostgreSQL, whoever may still commit at or below it has a transaction id below this one.
    horizon: Option<i64>,
}

/// What a log has at the positions whose tally is new.
struct NewEntries {
    objects: BTreeSet<(ObjectKind, String)>,
    last: Option<HistoryEntry>,
}

/// How far one log has been read.
#[derive(Clone)]
struct LogWindow {
    log: &'static Relation,
    /// `None` while nothing is known to be complete, so that the whole log is watched.
    floor: Option<Position>,
    /// The tally of each position above the floor, by the position's text.
    tallies: HashMap<String, Tally>,
    /// The highest position that has been seen.
    newest: Option<Position>,
    /// The last entry that was read for a domain or a host. Those keys are not personal data.
    last_entry: Option<HistoryEntry>,
    /// Oldest first.
    marks: VecDeque<Mark>,
    /// A mark that became the floor early. A comparison is due once it would have in its turn.
    forced: Option<Mark>,
}

/// The place in each of a database's history logs. It has none if the database has none.
#[derive(Clone, Default)]
pub(super) struct HistoryLogs {
    windows: Vec<LogWindow>,
    /// How long it last took to tally them.
    pub tally_time: Duration,
    /// Set when a late commit may have gone unseen, which only a comparison can tell.
    pub comparison_wanted: Option<ReloadReason>,
}

impl HistoryLogs {
    /// The end of each log, in the view that `connection` is reading.
    pub async fn at_end(connection: &mut SourceConnection, schema: &SourceSchema) -> Result<Self> {
        let mut logs = Self::default();
        for log in schema.history_logs() {
            logs.windows.push(LogWindow::at_end(connection, log).await.context(log.name)?);
        }
        Ok(logs)
    }

    /// Whether the database has no history log.
    pub fn is_empty(&self) -> bool {
        self.windows.is_empty()
    }

    /// Each log that has had a row, with its highest position.
    pub fn ends(&self) -> impl Iterator<Item = (&'static Relation, Position)> {
        self.windows.iter().filter_map(|window| Some((window.log, window.newest?)))
    }

    /// The place that has been reached, in the form in which it is stored.
    pub fn position(&self) -> HistoryPosition {
        let end = |window: &LogWindow| {
            let newest = window.newest?.as_floor().text();
            let last_entry = window.last_entry.clone();
            Some((window.log.name.to_owned(), HistoryLogEnd { newest, last_entry }))
        };
        self.windows.iter().filter_map(end).collect()
    }

    /// Whether [`Self::advance`] is worth calling. It runs outside any transaction.
    pub async fn has_new_entries(&self, connection: &mut SourceConnection) -> Result<bool> {
        for window in &self.windows {
            if window.has_new_entries(connection).await.context(window.log.name)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Moves past every entry in the view that `connection` is reading.
    pub async fn advance(
        &mut self,
        connection: &mut SourceConnection,
        late_commit: Duration,
        is_copy: bool,
    ) -> Result<ChangeBatch> {
        let mut changed = BTreeSet::new();
        let mut last_entries = Vec::new();
        self.tally_time = Duration::ZERO;
        for window in &mut self.windows {
            let began = Instant::now();
            let positions = window.tally(connection).await.context(window.log.name)?;
            self.tally_time += began.elapsed();
            match window.entries_at(connection, &positions).await.context(window.log.name)? {
                Ok(NewEntries { objects, last }) => {
                    changed.extend(objects);
                    last_entries.push(last);
                }
                Err(reason) => return Ok(Err(reason)),
            }
        }
        for (window, last) in self.windows.iter_mut().zip(last_entries) {
            let still_last = window.last_entry.take().filter(|entry| !is_among(entry, &changed));
            window.last_entry = last.or(still_last);
        }
        if self.windows.iter().any(|window| !window.marks.is_empty() || window.forced.is_some()) {
            let read_point = ReadPoint::read(connection, late_commit, is_copy).await?;
            for window in &mut self.windows {
                if window.raise_floor(&read_point, late_commit) {
                    self.comparison_wanted = Some(ReloadReason::Backlog);
                }
            }
        }
        Ok(Ok(changed))
    }

    /// Takes over the windows of `old`, which reach back to transactions that began before this
    /// load. A log that now ends below its old floor was restored, and keeps its new window.
    pub fn continue_from(&mut self, old: Self) {
        for (window, old) in self.windows.iter_mut().zip(old.windows) {
            if window.log == old.log && window.newest >= old.floor {
                *window = old;
            }
        }
    }
}

/// Whether the entry's object is one of `changed`. Its row may then have moved or vanished.
pub(super) fn is_among(entry: &HistoryEntry, changed: &BTreeSet<(ObjectKind, String)>) -> bool {
    changed
        .iter()
        .any(|(kind, key)| kind.word() == entry.kind && kind.key(key) == kind.key(&entry.key))
}

/// The highest of the rows that name a domain or a host. A time in the future is passed over, since
/// it says nothing of when its row was written.
fn last_entry<'a>(rows: impl Iterator<Item = Row<'a>>) -> Option<HistoryEntry> {
    let latest_time = Timestamp::now() + TIME_SLACK;
    let candidates = rows.filter_map(|row| {
        let position = Position::parse(row.text(0))?;
        let (kind, key) = change_log::changed(row).ok()?;
        let is_future = matches!(position, Position::Time(time) if time > latest_time);
        let is_usable = matches!(kind, ObjectKind::Domain | ObjectKind::Host) && !is_future;
        is_usable.then_some((position, kind, key))
    });
    let (position, kind, key) = candidates.max()?;
    Some(HistoryEntry { position: position.text(), kind: kind.word().into(), key })
}

/// The newest position in a log; `None` if the log is empty.
async fn newest(connection: &mut SourceConnection, log: &Relation) -> Result<Option<Position>> {
    let from = rows_above(log, None, connection.engine);
    let text = connection
        .text(format!("SELECT r.position {from} ORDER BY r.position DESC LIMIT 1"))
        .await?;
    Some(text).filter(|text| !text.is_empty()).map(|text| parse_position(&text)).transpose()
}

fn parse_position(text: &str) -> Result<Position> {
    Position::parse(text).with_context(|| {
        format!("the position {text:?} is no integer and no time; leave its row out of the view")
    })
}

/// How long a poll of the log takes when nothing has happened, at the best of three tries.
pub(super) async fn time_idle_poll(
    connection: &mut SourceConnection,
    log: &Relation,
) -> Result<Duration> {
    let from = rows_above(log, newest(connection, log).await?, connection.engine);
    let mut best = Duration::MAX;
    for _ in 0..3 {
        let began = Instant::now();
        connection.poll(&format!("SELECT count(*) {from}")).await?;
        best = best.min(began.elapsed());
    }
    Ok(best)
}

impl LogWindow {
    async fn at_end(connection: &mut SourceConnection, log: &'static Relation) -> Result<Self> {
        let newest = newest(connection, log).await?;
        let floor = newest.map(|newest| match newest.as_floor() {
            Position::Number(number) => {
                Position::Number(number.saturating_sub(FIRST_WINDOW_NUMBERS))
            }
            Position::Time(time) => Position::Time(time - FIRST_WINDOW_TIME),
        });
        let from = rows_above(log, floor, connection.engine);
        let sql = format!(
            "SELECT r.position, r.object_kind, r.object_key {from} \
             ORDER BY r.position DESC LIMIT {ROWS_FOR_LAST_ENTRY}"
        );
        let mut window = Self {
            log,
            floor,
            tallies: HashMap::new(),
            newest,
            last_entry: last_entry(connection.query(sql).await?.iter()),
            marks: VecDeque::new(),
            forced: None,
        };
        window.tally(connection).await?;
        Ok(window)
    }

    async fn has_new_entries(&self, connection: &mut SourceConnection) -> Result<bool> {
        let watched: i64 = self.tallies.values().map(|tally| tally.rows).sum();
        let counts_all = watched <= ROWS_PER_POLL;
        let above = if counts_all { self.floor } else { self.newest };
        let from = rows_above(self.log, above, connection.engine);
        let rows = connection.poll(&format!("SELECT count(*), max(r.position) {from}")).await?;
        Ok(rows.iter().any(|row| {
            Position::parse(row.text(1)) > self.newest
                || (counts_all && row.integer(0) > Some(watched))
        }))
    }

    /// Tallies the positions above the floor anew. Returns those whose tally is new.
    async fn tally(&mut self, connection: &mut SourceConnection) -> Result<Vec<String>> {
        let keys = match connection.engine {
            Engine::Postgres => "sum(hashtext(r.object_key::text))",
            Engine::MySql => "sum(crc32(r.object_key))",
            Engine::Sqlite => "group_concat(r.object_key)",
        };
        let from = rows_above(self.log, self.floor, connection.engine);
        let sql = format!("SELECT r.position, count(*), {keys} {from} GROUP BY r.position");
        let mut tallies = HashMap::new();
        let mut changed = Vec::new();
        for row in connection.query(sql).await?.iter() {
            let text = row.text(0);
            let tally =
                Tally { rows: row.integer(1).unwrap_or(0), checksum: checksum(row.text(2)) };
            if self.tallies.get(text) != Some(&tally) {
                self.newest = self.newest.max(Some(parse_position(text)?));
                changed.push(text.to_owned());
            }
            tallies.insert(text.to_owned(), tally);
        }
        self.tallies = tallies;

        let highest_mark = self.marks.back().map(|mark| mark.position).or(self.floor);
        if let Some(position) =
            self.newest.map(Position::as_floor).filter(|new| Some(*new) > highest_mark)
        {
            self.marks.push_back(Mark { position, since: Instant::now(), horizon: None });
        }
        Ok(changed)
    }

    /// The objects at some of the tallied positions.
    async fn entries_at(
        &self,
        connection: &mut SourceConnection,
        positions: &[String],
    ) -> Result<Result<NewEntries, ReloadReason>> {
        let tallies = positions.iter().filter_map(|position| self.tallies.get(position));
        if tallies.map(|tally| tally.rows).sum::<i64>() > MAX_BATCH as i64 {
            return Ok(Err(ReloadReason::Backlog));
        }
        let mut buffers = Vec::new();
        for positions in positions.chunks(KEYS_PER_QUERY) {
            let mut sql = format!(
                "SELECT r.position, r.object_kind, r.object_key FROM {} r WHERE r.position IN (",
                self.log.name
            );
            for text in positions {
                match Position::parse(text) {
                    Some(Position::Number(number)) => sql += &number.to_string(),
                    _ => connection.engine.quote(text, &mut sql),
                }
                sql.push(',');
            }
            sql.pop();
            sql.push(')');
            buffers.push(connection.query(sql).await?);
        }
        let rows = || buffers.iter().flat_map(|rows| rows.iter());
        let objects: ChangeBatch = rows().map(change_log::changed).collect();
        Ok(objects.map(|objects| NewEntries { objects, last: last_entry(rows()) }))
    }

    /// Raises the floor as far as no transaction can commit beneath it. `read_point` must be from
    /// the same view as the last tally. Returns whether a comparison is due.
    fn raise_floor(&mut self, read_point: &ReadPoint, late_commit: Duration) -> bool {
        let is_settled = |mark: &mut Mark| {
            let wait = match mark.position {
                Position::Number(_) => read_point.least_wait(),
                Position::Time(_) => read_point.least_wait().max(TIME_SLACK.min(late_commit)),
            };
            if mark.since.elapsed() < wait {
                return false;
            }
            // The horizon is tested against a later view than the one that it was taken in.
            let Some(next) = read_point.next_transaction() else { return true };
            let earlier = mark.horizon;
            mark.horizon.get_or_insert(next);
            earlier.is_some_and(|horizon| read_point.has_ended_before(horizon))
        };
        let settled = Vec::from_iter(self.marks.iter_mut().map(is_settled));
        let old_floor = self.floor;
        for mark in self.marks.drain(..settled.into_iter().take_while(|settled| *settled).count()) {
            self.floor = Some(mark.position);
        }
        let is_comparison_due = self.forced.take_if(is_settled).is_some();
        if self.tallies.len().max(self.marks.len()) > MAX_POSITIONS
            && let Some(mark) = self.marks.drain(..self.marks.len().div_ceil(2)).next_back()
        {
            self.floor = Some(mark.position);
            self.forced.get_or_insert(mark);
        }
        if self.floor != old_floor {
            let floor = self.floor;
            self.tallies.retain(|text, _| Position::parse(text) > floor);
        }
        is_comparison_due
    }
}
