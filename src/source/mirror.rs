//! The snapshot, and all that is needed to keep it equal to the database ([`RegistryMirror`]).
//!
//! Loading everything and reading a few keys again both go through [`RegistryMirror::take`], which
//! is why any run of changes ends where a fresh load ends.

mod resume;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use tokio::task::spawn_blocking;

use super::change_log::{self, ChangeLogCursor, ChangedKeys, ReloadReason};
use super::connection::SourceConnection;
use super::contract::{CONTACT, ObjectKind, Relation};
use super::engine::Engine;
use super::history_log::{self, HistoryLogs};
use super::identity::DatabaseIdentity;
use super::join::{JoinedParent, ObjectRows, RowJoiner};
use super::meta::SourceMeta;
use super::objects::{self, DataFaults};
use super::rows::RowBuffer;
use super::schema::SourceSchema;
use super::spelling::ObjectKeySpellings;
use super::{fetch, lost_history, queue};
use crate::database::{DatabaseError, ErrorKind};
use crate::registry::{
    EarlierPositions, HistoryPosition, HistoryReading, InsertBatch, LogPosition, LogRewind,
    Snapshot, Timestamp,
};
use crate::state::StateStore;

/// How many times the usual timeout a full load waits. A view may sort or join for a long time
/// before its first row.
const TIMEOUT_FACTOR_FOR_ALL: u32 = 10;
/// How many bad objects one reading names in the log.
const MAX_LOGGED: usize = 50;

/// The faults of the objects of one kind that have any. It clones in constant time.
pub(super) type FaultsByKey = imbl::OrdMap<String, DataFaults>;
/// The faults of each object that has any, by [`ObjectKind`] and then by key.
pub(super) type FaultsByKind = [FaultsByKey; ObjectKind::ALL.len()];

/// How much of the registry is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LoadScope {
    /// Every object.
    All,
    /// What decides the zones. Of the contacts, that is only those with a sanction.
    Zones,
}

/// What a load hands to the thread that makes the objects.
enum LoadMessage {
    Rows(&'static Relation, RowBuffer),
    EndOfKind,
}

/// The context of an error: which relation was being read.
#[derive(Debug, Clone, Copy)]
struct RelationContext(&'static Relation);

impl fmt::Display for RelationContext {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.name)
    }
}

/// A snapshot, its place in the change log, and what is wrong with its objects.
pub(super) struct RegistryMirror {
    pub snapshot: Snapshot,
    pub schema: Arc<SourceSchema>,
    /// `None` if the database has no `pub_change`.
    pub cursor: Option<ChangeLogCursor>,
    pub history: HistoryLogs,
    /// Earlier places in the logs. A load keeps those whose entries the database has lost.
    pub lost_positions: EarlierPositions,
    /// Set once only a comparison can show that it has every commit up to its place.
    pub may_lack_commits: bool,
    /// Set for a load into objects that may be another database's. They save memory where they turn
    /// out the same, but are no object's last good state.
    pub has_foreign_objects: bool,
    /// That of the database when all of it was last read.
    identity: DatabaseIdentity,
    faults: FaultsByKind,
    /// The objects whose faults are new, and not yet in the log.
    unreported: Vec<(ObjectKind, String)>,
    spellings: ObjectKeySpellings,
    /// New objects that wait to enter the snapshot together. It is empty between two readings.
    pending_inserts: InsertBatch,
}

impl RegistryMirror {
    /// The first mirror that a process loads into. That load also finds whether the database has
    /// lost what the stored zones were made from, if the state is open.
    pub async fn first(schema: Arc<SourceSchema>, store: &StateStore) -> Result<Self> {
        let mut mirror = Self::based_on(None, schema);
        if store.is_open() {
            mirror.lost_positions = store.zone_positions().await?;
        }
        Ok(mirror)
    }

    /// A mirror to [`load`](Self::load) into. It will share memory with `last` for every object
    /// that turns out the same.
    pub fn based_on(last: Option<&Self>, schema: Arc<SourceSchema>) -> Self {
        let empty = || Snapshot::empty(Timestamp::from_micros(0));
        Self {
            snapshot: last.map_or_else(empty, |last| last.snapshot.clone()),
            schema,
            cursor: None,
            history: HistoryLogs::default(),
            lost_positions: last.map(|last| last.lost_positions.clone()).unwrap_or_default(),
            may_lack_commits: false,
            has_foreign_objects: last.is_some_and(|last| last.has_foreign_objects),
            identity: DatabaseIdentity::default(),
            faults: last.map(|last| last.faults.clone()).unwrap_or_default(),
            unreported: Vec::new(),
            spellings: ObjectKeySpellings::default(),
            pending_inserts: InsertBatch::default(),
        }
    }

    /// Reads the whole database, as it is at one moment. The snapshot's time is left as it is.
    pub async fn load(self, connection: &mut SourceConnection, scope: LoadScope) -> Result<Self> {
        let usual_timeout = connection.timeout;
        connection.timeout = usual_timeout * TIMEOUT_FACTOR_FOR_ALL;
        let first_attempt = Instant::now();
        let mut failing_views = Vec::new();
        let loaded = loop {
            let attempt = Self::based_on(Some(&self), self.schema.clone());
            let error = match attempt.try_to_load(connection, scope, &failing_views).await {
                Ok(loaded) => break Ok(loaded),
                Err(error) => error,
            };
            let has_bad_value = DatabaseError::kind_of(&error) == Some(ErrorKind::BadValue);
            let recovered = match error.downcast_ref() {
                Some(&RelationContext(relation))
                    if has_bad_value && !failing_views.contains(&relation) =>
                {
                    failing_views.push(relation);
                    connection.roll_back().await
                }
                _ => connection.wait_out_lock(error, first_attempt).await,
            };
            if let Err(error) = recovered {
                break Err(error);
            }
        };
        connection.timeout = usual_timeout;
        loaded
    }

    /// One attempt at [`Self::load`]. This task reads rows while a blocking thread makes the
    /// objects. `failing_views` are the relations that must be read key by key.
    async fn try_to_load(
        mut self,
        connection: &mut SourceConnection,
        scope: LoadScope,
        failing_views: &[&Relation],
    ) -> Result<Self> {
        let schema = self.schema.clone();
        self.identity = DatabaseIdentity::read(connection).await?;
        connection.begin_reading().await?;
        // All the locks are taken first, so that meeting another session's lock wastes no work.
        for relation in schema.object_relations() {
            let lock = format!("SELECT 1 FROM {} LIMIT 0", relation.name);
            connection.execute(lock).await.context(RelationContext(relation))?;
        }
        // MariaDB replaces a view outside any transaction, but not while we hold its lock.
        if connection.engine == Engine::MySql {
            let is_unchanged = SourceSchema::describe(connection).await?.has_relations_of(&schema);
            ensure!(is_unchanged, "the relations changed just as they were to be read");
        }
        self.cursor = ChangeLogCursor::at_end(connection, &schema).await?;
        self.history = HistoryLogs::at_end(connection, &schema).await?;
        self.retest_lost_positions(connection).await?;

        let (queue, messages) = queue::open();
        let taking = spawn_blocking(move || self.take_all(&messages));
        for kind in ObjectKind::ALL {
            for relation in schema.relations_of(kind) {
                let sink = &mut |rows| queue.send(LoadMessage::Rows(relation, rows));
                let done = if failing_views.contains(&relation) {
                    fetch::scan_by_key(connection, &schema, kind, relation, sink).await
                } else if scope == LoadScope::Zones && relation == CONTACT {
                    connection.stream(&schema.select_sanctioned(), sink).await
                } else {
                    fetch::scan(connection, &schema, relation, sink).await
                };
                done.context(RelationContext(relation))?;
            }
            queue.send(LoadMessage::EndOfKind);
        }
        if connection.has_read_rewritten_table().await? {
            let cause = "a table was truncated or rewritten while it was read";
            return Err(DatabaseError::new(ErrorKind::Locked, cause).into());
        }
        connection.commit().await?;
        taking.await?
    }

    /// Keeps those of `lost_positions` that are lost in the view that `connection` is reading.
    pub async fn retest_lost_positions(&mut self, connection: &mut SourceConnection) -> Result<()> {
        let mut lost = EarlierPositions::default();
        let EarlierPositions { in_history_logs, in_change_log } = &self.lost_positions;
        for position in in_history_logs.iter().filter(|_| self.schema.has_only_history_logs()) {
            if lost_history::has_lost(connection, &self.schema, &self.history, position).await? {
                lost.in_history_logs.push(position.clone());
            }
        }
        for &entry in in_change_log.iter().filter(|_| self.cursor.is_some()) {
            if change_log::has_replaced(connection, entry).await? {
                lost.in_change_log.push(entry);
            }
        }
        self.lost_positions = lost;
        Ok(())
    }

    /// Makes the objects from all the rows that a load sends, one kind after another.
    fn take_all(mut self, messages: &queue::Receiver<LoadMessage>) -> Result<Self> {
        for kind in ObjectKind::ALL {
            let mut join = RowJoiner::new(kind, self.schema.own_columns(kind));
            let before = self.snapshot.clone();
            while let LoadMessage::Rows(relation, rows) = messages.receive()? {
                self.take(&mut join, kind, relation, rows, None);
            }
            self.finish(&join, kind, None, &before);
        }
        self.has_foreign_objects = false;
        Ok(self)
    }

    /// Catches up with the view that `connection` is reading. Returns how many objects were read
    /// again, or why the log cannot serve.
    ///
    /// After an error the snapshot is between two moments, and must not be published. The cursor has
    /// not moved, though, so the next call that succeeds reads the same objects again.
    pub async fn advance(
        &mut self,
        connection: &mut SourceConnection,
        late_commit: Duration,
    ) -> Result<Result<usize, ReloadReason>> {
        let mut cursor = self.cursor.clone();
        let mut history = self.history.clone();
        let mut changed = BTreeSet::new();
        if let Some(cursor) = &mut cursor {
            match cursor.advance(connection, &self.schema, late_commit).await? {
                Ok(entries) => changed = entries,
                Err(reason) => return Ok(Err(reason)),
            }
        }
        if !history.is_empty() {
            let is_copy = SourceMeta::read(connection, &self.schema).await?.heartbeat.is_some();
            match history.advance(connection, late_commit, is_copy).await? {
                Ok(entries) => changed.extend(entries),
                Err(reason) => return Ok(Err(reason)),
            }
            let mut earlier = self.history_position();
            for end in earlier.values_mut() {
                end.last_entry.take_if(|entry| history_log::is_among(entry, &changed));
            }
            if lost_history::has_lost(connection, &self.schema, &history, &earlier).await? {
                return Ok(Err(ReloadReason::Restored));
            }
        }
        let outcome = self.read_again(connection, &changed).await?;
        if outcome.is_ok() {
            self.cursor = cursor;
            self.history = history;
        }
        Ok(outcome)
    }

    /// Reads those objects into the snapshot. Returns how many they are, or why a reload is needed.
    async fn read_again(
        &mut self,
        connection: &mut SourceConnection,
        changed: &ChangedKeys,
    ) -> Result<Result<usize, ReloadReason>> {
        let mut keys: BTreeMap<ObjectKind, BTreeSet<String>> = BTreeMap::new();
        for (kind, stored) in changed {
            let key = kind.key(stored);
            self.spellings.note(*kind, &key, stored);
            keys.entry(*kind).or_default().insert(key.into());
        }
        let mut count = 0;
        for (kind, keys) in keys {
            count += keys.len();
            for keys in Vec::from_iter(keys).chunks(fetch::KEYS_PER_QUERY) {
                if !self.read(connection, kind, keys).await? {
                    return Ok(Err(ReloadReason::Contract));
                }
            }
        }
        Ok(Ok(count))
    }

    /// Reads the objects with those keys, which are sorted, into the snapshot. It changes all of
    /// them or none. Returns false if a table was rewritten, so that its rows cannot be trusted.
    async fn read(
        &mut self,
        connection: &mut SourceConnection,
        kind: ObjectKind,
        keys: &[String],
    ) -> Result<bool> {
        let stored = Vec::from_iter(keys.iter().flat_map(|key| self.spellings.all(kind, key)));
        let mut fetched = Vec::new();
        for relation in self.schema.relations_of(kind) {
            let rows = fetch::by_key(connection, &self.schema, relation, &stored).await;
            fetched.push((relation, rows.context(RelationContext(relation))?));
        }
        if connection.has_read_rewritten_table().await? {
            return Ok(false);
        }

        for key in keys {
            self.spellings.forget(kind, key);
        }
        let before = self.snapshot.clone();
        let mut join = RowJoiner::new(kind, self.schema.own_columns(kind));
        for (relation, rows) in fetched {
            self.take(&mut join, kind, relation, rows, Some(keys));
        }
        self.finish(&join, kind, Some(keys), &before);
        Ok(true)
    }

    /// Takes in one buffer of rows. Child rows wait in `join`, and each parent row becomes an
    /// object. With `keys`, the rows of other objects are ignored.
    fn take(
        &mut self,
        join: &mut RowJoiner,
        kind: ObjectKind,
        relation: &'static Relation,
        rows: RowBuffer,
        keys: Option<&[String]>,
    ) {
        if kind.parent() != Some(relation) {
            return join.add_children(relation, rows, &mut self.spellings);
        }
        let keyed = rows.iter().map(|row| (kind.key(row.text(0)), row));
        let asked = Vec::from_iter(keyed.filter(|(key, _)| is_asked(keys, key)));
        for (JoinedParent { object_rows, is_stored_twice }, (key, row)) in
            join.add_parents(&asked).zip(&asked)
        {
            self.spellings.note(kind, key, row.text(0));
            if is_stored_twice {
                self.flush_inserts();
            }
            if let Some(object_rows) = object_rows {
                self.set(kind, key, &object_rows);
            }
            if is_stored_twice {
                self.flush_inserts();
                objects::restrict_duplicate(&mut self.snapshot, kind, key);
                self.faults[kind as usize].entry(key.to_string()).or_default().stored_twice = true;
                self.unreported.push((kind, key.to_string()));
            }
        }
    }

    /// Deals with the objects that have no parent row, and with those that have no row at all.
    fn finish(
        &mut self,
        join: &RowJoiner,
        kind: ObjectKind,
        keys: Option<&[String]>,
        before: &Snapshot,
    ) {
        for object_rows in join.orphans() {
            let key = kind.key(object_rows.stored_key());
            if is_asked(keys, &key) {
                self.set(kind, &key, &object_rows);
            }
        }
        self.flush_inserts();
        let faults = &mut self.faults[kind as usize];
        let candidates = match keys {
            Some(keys) => Box::new(keys.iter().map(String::as_str)),
            None => {
                *faults = faults.clone().into_iter().filter(|(key, _)| join.has(key)).collect();
                objects::keys(before, kind)
            }
        };
        for key in candidates.filter(|key| !join.has(key)) {
            objects::remove(&mut self.snapshot, kind, key);
            faults.remove(key);
        }
    }

    fn flush_inserts(&mut self) {
        self.snapshot.insert_batch(std::mem::take(&mut self.pending_inserts));
    }

    /// Puts one object into the snapshot, and records its faults.
    fn set(&mut self, kind: ObjectKind, key: &str, object_rows: &ObjectRows<'_>) {
        let known = &mut self.faults[kind as usize];
        let faults = objects::apply(
            &mut self.snapshot,
            &mut self.pending_inserts,
            kind,
            key,
            object_rows,
            !self.has_foreign_objects && !known.get(key).is_some_and(DataFaults::is_salvaged),
        );
        if !faults.is_bad() {
            known.remove(key);
        } else if known.get(key) != Some(&faults) {
            known.insert(key.into(), faults);
            self.unreported.push((kind, key.into()));
        }
    }

    /// Each object that has faults, with its kind and its key.
    pub fn faults(&self) -> impl Iterator<Item = (ObjectKind, &str, &DataFaults)> {
        let kinds = ObjectKind::ALL.into_iter().zip(&self.faults);
        kinds.flat_map(|(kind, all)| {
            all.iter().map(move |(key, faults)| (kind, key.as_str(), faults))
        })
    }

    /// The snapshot's place in `pub_change`. It is 0 if the database has only history logs, and
    /// `None` if it has no log at all.
    pub fn log_seq(&self) -> Option<i64> {
        let seq = self.cursor.as_ref().map_or(0, ChangeLogCursor::position);
        self.schema.has_any_log().then_some(seq)
    }

    /// The snapshot's place in the history logs. It is empty if there is a `pub_change`, which may
    /// be the only log to say why one of their rows has vanished.
    pub fn history_position(&self) -> HistoryPosition {
        if self.cursor.is_some() { HistoryPosition::new() } else { self.history.position() }
    }

    /// Writes the places in the logs into the snapshot.
    pub fn note_positions(&mut self, last_rewind: Option<LogRewind>) {
        self.snapshot.log_position = self.log_seq().map(|seq| LogPosition { seq, last_rewind });
        self.snapshot.history = Arc::new(HistoryReading {
            position: self.history_position(),
            last_entry: self.cursor.as_ref().and_then(ChangeLogCursor::last_entry),
            lost: self.lost_positions.clone(),
        });
    }

    /// How many objects have faults.
    pub fn faulty_objects(&self) -> usize {
        self.faults.iter().map(FaultsByKey::len).sum()
    }

    /// Keeps the faults that `other` has too from being logged a second time.
    pub fn skip_faults_of(&mut self, other: &Self) {
        let differs =
            |kind: usize, key: &str| self.faults[kind].get(key) != other.faults[kind].get(key);
        self.unreported.retain(|(kind, key)| differs(*kind as usize, key));
    }

    /// Logs the faults that are new.
    pub fn log_new_faults(&mut self) {
        let new = BTreeSet::from_iter(std::mem::take(&mut self.unreported));
        for (kind, key) in new.iter().take(MAX_LOGGED) {
            if let Some(faults) = self.faults[*kind as usize].get(key) {
                tracing::warn!("{} {key:?}: {faults}", kind.word());
            }
        }
        if new.len() > MAX_LOGGED {
            let more = new.len() - MAX_LOGGED;
            tracing::warn!("{more} more objects have bad data; `zoneherald check` names them all");
        }
    }
}

/// Whether `key` is among the sorted `keys`, or all keys are wanted. A collation that ignores
/// accents returns rows of other keys, but not all their rows.
fn is_asked(keys: Option<&[String]>, key: &str) -> bool {
    keys.is_none_or(|keys| keys.binary_search_by(|asked| asked.as_str().cmp(key)).is_ok())
}
