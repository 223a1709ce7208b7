//! The record of what is wrong with one object's rows ([`DataFaults`]).
//!
//! Its text goes into the log and into the report of `check`, so it names columns and never quotes
//! a value that may be personal.

use std::fmt;

use crate::registry::{OwnField, Timestamp};
use crate::source::join::ObjectRows;
use crate::source::rows::{Cell, UnreadableValue, ValueResult};

/// What is wrong with one object, and what was done about it.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(in crate::source) struct DataFaults {
    /// Each value that could not be read, and what was done about it.
    pub(super) unreadable: Vec<(UnreadableValue, &'static str)>,
    /// Whether several parent rows have its key.
    pub stored_twice: bool,
    /// The snapshot has the domain, but never had a good state of it.
    pub(super) salvaged: bool,
}

/// The most bytes in the value of one of the registry's own fields.
const MAX_FIELD: usize = 4096;

/// The outcome for a value that the object can do without.
pub(super) const LEFT_OUT: &str = "it is left out";

impl DataFaults {
    /// What a checkpoint knows of an object with bad data, until that is read again.
    pub fn unread(salvaged: bool) -> Self {
        Self { salvaged, ..Self::default() }
    }

    /// Whether it is a domain that has never had a good state.
    pub fn is_salvaged(&self) -> bool {
        self.salvaged
    }

    /// Whether it has bad data.
    pub fn is_bad(&self) -> bool {
        self.stored_twice || !self.unreadable.is_empty()
    }

    /// The value if it could be read. Otherwise it records the fault with its `outcome`.
    pub(super) fn note<T>(&mut self, read: ValueResult<T>, outcome: &'static str) -> Option<T> {
        read.map_err(|unreadable| self.add(unreadable, outcome)).ok()
    }

    #[cold]
    fn add(&mut self, value: UnreadableValue, outcome: &'static str) {
        // A row that cannot be computed is named once, though each of its values is asked for.
        let is_whole_row = matches!(value, UnreadableValue::Row { .. });
        let same = self.unreadable.iter_mut().find(|(known, _)| is_whole_row && *known == value);
        if let Some((_, known_outcome)) = same {
            if *known_outcome == LEFT_OUT {
                *known_outcome = outcome;
            }
        } else if !self.unreadable.contains(&(value, outcome)) {
            self.unreadable.push((value, outcome));
        }
    }

    /// An optional text; empty if it cannot be read.
    #[inline]
    pub(super) fn text<'a>(&mut self, cell: Cell<'a>) -> &'a str {
        self.note(cell.text(), LEFT_OUT).unwrap_or_default()
    }

    /// Packs an object's own fields: its further columns, and `rows` of a name and a value. One that
    /// is empty or unreadable is left out.
    pub(super) fn own_fields<'a>(
        &mut self,
        object_rows: &ObjectRows<'a>,
        rows: impl Iterator<Item = [Cell<'a>; 2]>,
    ) -> String {
        let columns = object_rows.own_columns().map(|(name, value)| (Ok(name), value));
        let named = columns.chain(rows.map(|[name, value]| (name.required(), value)));
        let mut fields = Vec::new();
        for (name, value) in named.filter(|(_, value)| !value.is_empty()) {
            let is_short = |text: &&str| text.len() <= MAX_FIELD;
            let value = value.read("is longer than 4096 bytes", |text| Some(text).filter(is_short));
            let field = name.and_then(|name| Ok(OwnField::new(name, value?)));
            fields.extend(self.note(field, LEFT_OUT));
        }
        OwnField::pack(fields)
    }

    /// An optional time; `None` if it cannot be read.
    pub(super) fn time(&mut self, cell: Cell<'_>) -> Option<Timestamp> {
        self.note(cell.time(), LEFT_OUT).flatten()
    }
}

impl fmt::Display for DataFaults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unreadable =
            self.unreadable.iter().map(|(what, outcome)| format!("{what}, so {outcome}"));
        let twice = self
            .stored_twice
            .then(|| "it has several rows, of which only one is used; remove the others".into());
        f.write_str(&unreadable.chain(twice).collect::<Vec<_>>().join("; "))
    }
}
