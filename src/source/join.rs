//! Brings together the rows of each object, however each relation spells its key.
//!
//! No engine can do this join, or sort for it. So the child rows wait here, in the buffers that they
//! came in, while the parent rows stream past.

use std::hash::BuildHasher;
use std::num::NonZeroU32;

use foldhash::HashMap;
use foldhash::quality::{FixedState, RandomState};
use smallvec::SmallVec;

use super::contract::{DomainRow, Kind, Record, Relation};
use super::rows::{self, Cell, Row, Rows};
use super::spelling::Spellings;

/// 128 bits of keyed hash stand for a key, and save an allocation for each.
type Fingerprint = [u64; 2];

/// Neighbouring child rows of one object.
struct Run {
    buffer: u32,
    start: u32,
    end: u32,
    /// The object's run before this one, counted from 1.
    earlier: Option<NonZeroU32>,
}

#[derive(Default, Clone, Copy)]
struct Entry {
    last_run: Option<NonZeroU32>,
    /// The rank of the parent row in use.
    parent: Option<NonZeroU32>,
}

pub(super) struct Join {
    kind: Kind,
    seeds: [RandomState; 2],
    entries: HashMap<Fingerprint, Entry>,
    runs: Vec<Run>,
    buffers: Vec<(&'static Relation, Rows)>,
}

/// All the rows of one object.
pub(super) struct Family<'a> {
    pub parent: Option<Row<'a>>,
    children: SmallVec<[(&'static Relation, &'a [u8]); 6]>,
}

impl<'a> Family<'a> {
    pub fn children<R: Record<Cell<'a>>>(&self) -> impl Iterator<Item = R> {
        let runs = self.children.iter().filter(|(relation, _)| *relation == R::RELATION);
        runs.flat_map(|(relation, run)| rows::split(run, relation.columns.len())).map(Row::record)
    }

    pub fn stored_key(&self) -> &'a str {
        let child = || self.children.first().map(|(_, run)| Row(run));
        self.parent.or_else(child).map_or("", |row| row.text(0))
    }
}

impl Join {
    pub fn new(kind: Kind) -> Self {
        let (seeds, entries, runs, buffers) = Default::default();
        Self { kind, seeds, entries, runs, buffers }
    }

    fn fingerprint(&self, key: &str) -> Fingerprint {
        self.seeds.each_ref().map(|seed| seed.hash_one(key))
    }

    pub fn add_children(&mut self, relation: &'static Relation, rows: Rows, known: &mut Spellings) {
        let buffer = self.buffers.len() as u32;
        let (mut start, mut previous) = (0, None);
        for row in rows.iter() {
            let (stored, end) = (row.text(0), start + row.0.len() as u32);
            match self.runs.last_mut() {
                Some(run) if previous == Some(stored) => run.end = end,
                _ => {
                    let key = self.kind.key(stored);
                    known.note(self.kind, &key, stored);
                    let entry = self.entries.entry(self.fingerprint(&key)).or_default();
                    self.runs.push(Run { buffer, start, end, earlier: entry.last_run });
                    entry.last_run = NonZeroU32::new(self.runs.len() as u32);
                }
            }
            (start, previous) = (end, Some(stored));
        }
        self.buffers.push((relation, rows));
    }

    /// Returns the family, unless a better row for the key has been met; and whether any has.
    ///
    /// Which of two rows is better does not depend on their order, so every reading agrees. Of a
    /// domain's, one that may keep it out of the zone is.
    pub fn add_parent<'a>(&'a mut self, key: &str, row: Row<'a>) -> (Option<Family<'a>>, bool) {
        let lets_in = u32::from(self.kind != Kind::Domain || !may_keep_out(row.record()));
        let rank = (lets_in << 31) | (FixedState::default().hash_one(row.0) as u32 >> 1);
        let rank = NonZeroU32::MIN.saturating_add(rank);
        let entry = self.entries.entry(self.fingerprint(key)).or_default();
        let Entry { last_run, parent: rival } = *entry;
        if rival.is_some_and(|rival| rival <= rank) {
            return (None, true);
        }
        entry.parent = Some(rank);
        (Some(self.family(Some(row), last_run)), rival.is_some())
    }

    fn family<'a>(&'a self, parent: Option<Row<'a>>, last: Option<NonZeroU32>) -> Family<'a> {
        let run = |number: Option<NonZeroU32>| self.runs.get(number?.get() as usize - 1);
        let children = std::iter::successors(run(last), |later| run(later.earlier)).map(|run| {
            let (relation, rows) = &self.buffers[run.buffer as usize];
            (*relation, &rows.bytes[run.start as usize..run.end as usize])
        });
        Family { parent, children: children.collect() }
    }

    /// The families that no parent row has come for.
    pub fn orphans(&self) -> impl Iterator<Item = Family<'_>> {
        let orphans = self.entries.values().filter(|entry| entry.parent.is_none());
        orphans.map(|entry| self.family(None, entry.last_run))
    }

    /// Whether any row has that key.
    pub fn has(&self, key: &str) -> bool {
        self.entries.contains_key(&self.fingerprint(key))
    }
}

fn may_keep_out(row: DomainRow<Cell<'_>>) -> bool {
    let has_end = !row.deactivates_at.is_empty() || !row.deletes_at.is_empty();
    has_end || row.verification_pending.flag() != Ok(false)
}
