//! The snapshot, and all that is needed to keep it equal to the database.
//!
//! Loading everything and reading a few keys again go through the same [`Mirror::take`], which is
//! why any run of changes ends where a fresh load ends.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use anyhow::{Context, Result};
use tokio::task::{block_in_place, spawn_blocking};

use super::connection::Connection;
use super::contract::{CONTACT, Kind, Relation};
use super::join::{Family, Join, Parent};
use super::log::{Cursor, Reason};
use super::objects::{self, Faults};
use super::rows::Rows;
use super::shape::Shape;
use super::spelling::Spellings;
use super::standby;
use crate::registry::{Arrivals, Snapshot, Timestamp};

const KEYS_A_QUERY: usize = 250;
/// A view may sort or join for a long time before its first row.
const PATIENCE_FOR_ALL: u32 = 10;
/// How many bad objects one reading names in the log.
const MAX_LOGGED: usize = 50;
/// How many buffers of rows the database may be ahead by, which is at most about 100 MB.
const READ_AHEAD: usize = 256;

/// How much of the registry is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    All,
    /// What decides the zones. Of the contacts, that is only those with a sanction.
    Zones,
}

/// What a load hands to the thread that makes the objects.
enum Delivery {
    Rows(&'static Relation, Rows),
    EndOfKind,
}

pub(super) struct Mirror {
    pub snapshot: Snapshot,
    pub shape: Arc<Shape>,
    /// `None` if the database has no change log.
    pub cursor: Option<Cursor>,
    /// By [`Kind`], then by key.
    faults: [BTreeMap<String, Faults>; Kind::ALL.len()],
    /// The objects whose faults are new, and not yet in the log.
    unreported: Vec<(Kind, String)>,
    spellings: Spellings,
    /// Empty between two readings.
    arrivals: Arrivals,
}

impl Mirror {
    /// One to [`load`](Self::load) into. It shares with `last` all that turns out the same.
    pub fn after(last: Option<&Self>, shape: Arc<Shape>) -> Self {
        let empty = || Snapshot::empty(Timestamp::from_micros(0));
        Self {
            snapshot: last.map_or_else(empty, |last| last.snapshot.clone()),
            shape,
            cursor: None,
            faults: last.map(|last| last.faults.clone()).unwrap_or_default(),
            unreported: Vec::new(),
            spellings: Spellings::default(),
            arrivals: Arrivals::default(),
        }
    }

    /// Reads the whole database, as it is at one moment.
    pub async fn load(mut self, connection: &mut Connection, extent: Extent) -> Result<Self> {
        let known = Some(self.snapshot.as_of).filter(|as_of| as_of.micros() > 0);
        let usual = connection.patience;
        connection.patience = usual * PATIENCE_FOR_ALL;
        self.snapshot.as_of = standby::as_of(connection, known).await?;
        connection.begin_reading().await?;
        self.cursor = Cursor::at_end(connection, &self.shape).await?;
        let (shape, (sender, deliveries)) = (self.shape.clone(), mpsc::sync_channel(READ_AHEAD));
        let taking = spawn_blocking(move || self.take_all(&deliveries));
        let deliver = |delivery| {
            if let Err(mpsc::TrySendError::Full(delivery)) = sender.try_send(delivery) {
                // If the other side has failed, awaiting it says so.
                let _ = block_in_place(|| sender.send(delivery));
            }
        };
        for kind in Kind::ALL {
            for relation in kind.relations().filter(|relation| shape.has(relation)) {
                let sink = &mut |rows| deliver(Delivery::Rows(relation, rows));
                let done = match extent == Extent::Zones && relation == CONTACT {
                    true => connection.stream(shape.select_sanctioned(), sink).await,
                    false => connection.scan(relation.name, &shape.columns(relation), sink).await,
                };
                done.context(relation.name)?;
            }
            deliver(Delivery::EndOfKind);
        }
        connection.ensure_nothing_rewritten().await?;
        connection.commit().await?;
        connection.patience = usual;
        taking.await?
    }

    fn take_all(mut self, deliveries: &mpsc::Receiver<Delivery>) -> Result<Self> {
        for kind in Kind::ALL {
            let (mut join, before) = (Join::new(kind), self.snapshot.clone());
            while let Delivery::Rows(relation, rows) = deliveries.recv()? {
                self.take(&mut join, (kind, relation), rows, None);
            }
            self.finish(&join, kind, None, &before);
        }
        Ok(self)
    }

    /// Catches up with the view that `connection` is reading. Returns how many objects were read
    /// again, or why the log cannot serve. After an error, only a new load can be trusted.
    pub async fn advance(
        &mut self,
        connection: &mut Connection,
        late_commit: Duration,
    ) -> Result<Result<usize, Reason>> {
        let Some(mut cursor) = self.cursor.clone() else { return Ok(Ok(0)) };
        let changed = match cursor.advance(connection, &self.shape, late_commit).await? {
            Ok(changed) => changed,
            Err(reason) => return Ok(Err(reason)),
        };
        let mut keys: BTreeMap<Kind, BTreeSet<String>> = BTreeMap::new();
        for (kind, stored) in &changed {
            let key = kind.key(stored);
            self.spellings.note(*kind, &key, stored);
            keys.entry(*kind).or_default().insert(key.into());
        }
        let mut count = 0;
        for (kind, keys) in keys {
            count += keys.len();
            for keys in Vec::from_iter(keys).chunks(KEYS_A_QUERY) {
                self.read(connection, kind, keys).await?;
            }
        }
        if count > 0 {
            connection.ensure_nothing_rewritten().await?;
        }
        self.cursor = Some(cursor);
        Ok(Ok(count))
    }

    /// Makes the objects with those keys, which are sorted, as they are stored.
    async fn read(
        &mut self,
        connection: &mut Connection,
        kind: Kind,
        keys: &[String],
    ) -> Result<()> {
        let (shape, before) = (self.shape.clone(), self.snapshot.clone());
        let stored = Vec::from_iter(keys.iter().flat_map(|key| self.spellings.take(kind, key)));
        let mut join = Join::new(kind);
        for relation in kind.relations() {
            let Some(select) = shape.select(relation, &stored) else { continue };
            let sink = &mut |rows| self.take(&mut join, (kind, relation), rows, Some(keys));
            connection.stream(select, sink).await.context(relation.name)?;
        }
        self.finish(&join, kind, Some(keys), &before);
        Ok(())
    }

    /// Takes in rows of the objects with those keys, or else of any.
    fn take(
        &mut self,
        join: &mut Join,
        (kind, relation): (Kind, &'static Relation),
        rows: Rows,
        keys: Option<&[String]>,
    ) {
        if kind.layout().0 != Some(relation) {
            return join.add_children(relation, rows, &mut self.spellings);
        }
        let keyed = rows.iter().map(|row| (kind.key(row.text(0)), row));
        let asked = Vec::from_iter(keyed.filter(|(key, _)| is_asked(keys, key)));
        for (Parent { family, is_stored_twice }, (key, row)) in join.add_parents(&asked).zip(&asked)
        {
            self.spellings.note(kind, key, row.text(0));
            if is_stored_twice {
                self.admit_arrivals();
            }
            if let Some(family) = family {
                self.set(kind, key, &family);
            }
            if is_stored_twice {
                self.admit_arrivals();
                objects::distrust(&mut self.snapshot, kind, key);
                self.faults[kind as usize].entry(key.to_string()).or_default().stored_twice = true;
                self.unreported.push((kind, key.to_string()));
            }
        }
    }

    /// Deals with the objects that have no parent row, and with those that have no row at all.
    fn finish(&mut self, join: &Join, kind: Kind, keys: Option<&[String]>, before: &Snapshot) {
        for family in join.orphans() {
            let key = kind.key(family.stored_key());
            if is_asked(keys, &key) {
                self.set(kind, &key, &family);
            }
        }
        self.admit_arrivals();
        let faults = &mut self.faults[kind as usize];
        let candidates = match keys {
            Some(keys) => Box::new(keys.iter().map(String::as_str)),
            None => {
                faults.retain(|key, _| join.has(key));
                objects::keys(before, kind)
            }
        };
        for key in candidates.filter(|key| !join.has(key)) {
            objects::remove(&mut self.snapshot, kind, key);
            faults.remove(key);
        }
    }

    fn admit_arrivals(&mut self) {
        self.snapshot.admit(std::mem::take(&mut self.arrivals));
    }

    fn set(&mut self, kind: Kind, key: &str, family: &Family<'_>) {
        let known = &mut self.faults[kind as usize];
        let target = (&mut self.snapshot, &mut self.arrivals);
        let faults = objects::apply(target, (kind, key), family, known.get(key));
        if faults.is_empty() {
            known.remove(key);
        } else if known.get(key) != Some(&faults) {
            known.insert(key.into(), faults);
            self.unreported.push((kind, key.into()));
        }
    }

    pub fn faults(&self) -> impl Iterator<Item = (Kind, &str, &Faults)> {
        let kinds = Kind::ALL.into_iter().zip(&self.faults);
        kinds.flat_map(|(kind, all)| all.iter().map(move |(key, it)| (kind, key.as_str(), it)))
    }

    pub fn faulty_objects(&self) -> usize {
        self.faults.iter().map(BTreeMap::len).sum()
    }

    /// Leaves to `other` the faults that it has found too.
    pub fn skip_faults_of(&mut self, other: &Self) {
        let differs =
            |kind: usize, key: &str| self.faults[kind].get(key) != other.faults[kind].get(key);
        self.unreported.retain(|(kind, key)| differs(*kind as usize, key));
    }

    /// Logs the faults that are new.
    pub fn report(&mut self) {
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

/// A collation that ignores accents returns rows of other keys, but not all their rows.
fn is_asked(keys: Option<&[String]>, key: &str) -> bool {
    keys.is_none_or(|keys| keys.binary_search_by(|asked| asked.as_str().cmp(key)).is_ok())
}
