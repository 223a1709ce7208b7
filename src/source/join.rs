//! Groups rows by the object that they belong to, however each relation spells its key.
//!
//! An object has at most one row in a parent relation, such as `pub_domain`, and any number in
//! child relations, such as `pub_domain_ns`. No engine can join or sort by our normalised keys. So
//! a [`RowJoiner`] keeps the child rows, in the buffers that they came in, while the parent rows
//! stream past. All child rows must be added before the first parent row.

use std::borrow::Cow;
use std::hash::{BuildHasher, Hash, Hasher};
use std::num::NonZeroU32;
use std::ops::Range;

use foldhash::HashMap;
use foldhash::quality::{FixedState, RandomState};
use smallvec::SmallVec;

use super::contract::{ContactRow, DomainRow, ObjectKind, Relation, RelationRow};
use super::rows::{Cell, Row, RowBuffer};
use super::spelling::ObjectKeySpellings;

/// A keyed 128-bit hash that stands for an object's key, and saves an allocation for each.
#[derive(Clone, Copy, PartialEq, Eq)]
struct KeyFingerprint([u64; 2]);

impl Hash for KeyFingerprint {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.0[0]);
    }
}

/// Neighbouring child rows of one object.
struct ChildRun {
    buffer: u32,
    rows: Range<u32>,
    /// The object's run before this one, counted from 1.
    earlier: Option<NonZeroU32>,
}

/// What has been seen of one key.
#[derive(Default, Clone, Copy)]
struct KeyEntry {
    last_run: Option<NonZeroU32>,
    /// The rank of the parent row in use.
    parent: Option<NonZeroU32>,
}

/// Joins the rows of one kind of object. Keys are looked up a buffer at a time, in loops so short
/// that their cache misses overlap.
pub(super) struct RowJoiner {
    kind: ObjectKind,
    own_columns: Vec<String>,
    seeds: [RandomState; 2],
    entries: HashMap<KeyFingerprint, KeyEntry>,
    runs: Vec<ChildRun>,
    buffers: Vec<(&'static Relation, RowBuffer)>,
}

/// All the rows of one object.
pub(super) struct ObjectRows<'a> {
    /// `None` if the object has only child rows.
    pub parent: Option<Row<'a>>,
    /// The names of the parent row's further columns.
    own_columns: &'a [String],
    children: SmallVec<[(&'static Relation, &'a RowBuffer, Range<u32>); 6]>,
}

impl<'a> ObjectRows<'a> {
    /// The object's rows in one child relation.
    pub fn children<R: RelationRow<Cell<'a>>>(&self) -> impl Iterator<Item = R> {
        let runs = self.children.iter().filter(|(relation, ..)| *relation == R::RELATION);
        runs.flat_map(|(_, rows, run)| rows.between(run.clone())).map(Row::record)
    }

    /// The parent row's further columns, each as its name and its value.
    pub fn own_columns(&self) -> impl Iterator<Item = (&'a str, Cell<'a>)> {
        let names = self.own_columns;
        let cells = self.parent.into_iter().flat_map(|row| row.own_cells(names.len()));
        // A row that cannot be computed is reported for the contract's own columns.
        names.iter().map(String::as_str).zip(cells).filter(|(_, cell)| !cell.is_uncomputable())
    }

    /// The object's key, as one of its rows spells it.
    pub fn stored_key(&self) -> &'a str {
        let child =
            || self.children.iter().find_map(|(_, rows, run)| rows.between(run.clone()).next());
        self.parent.or_else(child).map_or("", |row| row.text(0))
    }
}

/// What became of a parent row.
pub(super) struct JoinedParent<'a> {
    /// `None` if a better row for the key has been met.
    pub object_rows: Option<ObjectRows<'a>>,
    /// Whether an earlier parent row had the same key.
    pub is_stored_twice: bool,
}

impl RowJoiner {
    /// A joiner with no rows. `own_columns` name the last values of each parent row.
    pub fn new(kind: ObjectKind, own_columns: &[String]) -> Self {
        Self {
            kind,
            own_columns: own_columns.to_vec(),
            seeds: Default::default(),
            entries: HashMap::default(),
            runs: Vec::new(),
            buffers: Vec::new(),
        }
    }

    fn fingerprint(&self, key: &str) -> KeyFingerprint {
        KeyFingerprint(self.seeds.each_ref().map(|seed| seed.hash_one(key)))
    }

    /// Keeps a buffer of child rows, and notes how they spell their keys.
    pub fn add_children(
        &mut self,
        relation: &'static Relation,
        rows: RowBuffer,
        spellings: &mut ObjectKeySpellings,
    ) {
        let buffer = self.buffers.len() as u32;
        let first = self.runs.len();
        let mut keys = Vec::new();
        let mut previous = None;
        for (number, row) in (0..).zip(rows.iter()) {
            let stored = row.text(0);
            match self.runs.last_mut() {
                Some(run) if previous == Some(stored) => run.rows.end += 1,
                _ => {
                    let key = self.kind.key(stored);
                    spellings.note(self.kind, &key, stored);
                    keys.push(self.fingerprint(&key));
                    self.runs.push(ChildRun { buffer, rows: number..number + 1, earlier: None });
                }
            }
            previous = Some(stored);
        }
        for (place, key) in (first..).zip(keys) {
            let last_run = &mut self.entries.entry(key).or_default().last_run;
            self.runs[place].earlier =
                std::mem::replace(last_run, NonZeroU32::new(place as u32 + 1));
        }
        self.buffers.push((relation, rows));
    }

    /// Joins parent rows, each given with its normalised key, to their child rows.
    pub fn add_parents<'a>(
        &'a mut self,
        rows: &'a [(Cow<'a, str>, Row<'a>)],
    ) -> impl Iterator<Item = JoinedParent<'a>> {
        let ranked = rows.iter().map(|(key, row)| (self.fingerprint(key), rank(self.kind, *row)));
        let ranked = Vec::from_iter(ranked);
        let enter = |(key, rank): (KeyFingerprint, NonZeroU32)| {
            let entry = self.entries.entry(key).or_default();
            let before = *entry;
            entry.parent = Some(before.parent.map_or(rank, |rival| rival.min(rank)));
            (before, entry.parent != before.parent)
        };
        let entered = Vec::from_iter(ranked.into_iter().map(enter));
        let join = &*self;
        entered.into_iter().zip(rows).map(move |((before, is_best), (_, row))| JoinedParent {
            object_rows: is_best.then(|| join.object_rows(Some(*row), before.last_run)),
            is_stored_twice: before.parent.is_some(),
        })
    }

    fn object_rows<'a>(
        &'a self,
        parent: Option<Row<'a>>,
        last: Option<NonZeroU32>,
    ) -> ObjectRows<'a> {
        let run = |number: Option<NonZeroU32>| self.runs.get(number?.get() as usize - 1);
        let children = std::iter::successors(run(last), |later| run(later.earlier)).map(|run| {
            let (relation, rows) = &self.buffers[run.buffer as usize];
            (*relation, rows, run.rows.clone())
        });
        ObjectRows { parent, own_columns: &self.own_columns, children: children.collect() }
    }

    /// The objects that have child rows but no parent row.
    pub fn orphans(&self) -> impl Iterator<Item = ObjectRows<'_>> {
        let orphans = self.entries.values().filter(|entry| entry.parent.is_none());
        orphans.map(|entry| self.object_rows(None, entry.last_run))
    }

    /// Whether any row has that key.
    pub fn has(&self, key: &str) -> bool {
        self.entries.contains_key(&self.fingerprint(key))
    }
}

/// Ranks a parent row. Of two rows for one key the lower is used, whatever their order, so every
/// reading agrees. A row that may keep a name out of the zone is lower than one that cannot.
fn rank(kind: ObjectKind, row: Row<'_>) -> NonZeroU32 {
    let may_keep_out = match kind {
        ObjectKind::Domain => {
            let row: DomainRow<Cell<'_>> = row.record();
            let has_end = !row.deactivates_at.is_empty() || !row.deletes_at.is_empty();
            has_end || row.verification_pending.flag() != Ok(false)
        }
        ObjectKind::Contact => !row.record::<ContactRow<_>>().qualification.is_empty(),
        _ => false,
    };
    let tiebreak = FixedState::default().hash_one(row.whole()) as u32 >> 1;
    NonZeroU32::MIN.saturating_add((u32::from(!may_keep_out) << 31) | tiebreak)
}
