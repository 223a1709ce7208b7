//! Indexes the contacts as they are stored, including the values that are hidden from the public.
//! Building a [`ContactIndex`] therefore takes a [`Privilege`].

use std::sync::OnceLock;

use super::columns::{TextColumn, TextRowWriter};
use super::row_map::RowMap;
use super::row_set::RowSet;
use crate::policy::{Privilege, RegistryView};
use crate::registry::Contact;
use crate::search::deadline::SearchDeadline;
use crate::search::error::SearchError;
use crate::search::field::{EntityField, FieldMatch};
use crate::search::pattern::TextPattern;
use crate::search::words::{ContactWords, WordMatch};

/// The part of the search index that covers contacts.
pub struct ContactIndex {
    /// The contacts, by row.
    pub row_map: RowMap<Contact>,
    /// The column of each field, which is built when a search first needs it.
    columns: [OnceLock<FieldColumn>; EntityField::ALL.len()],
}

/// The column that holds one field of every contact.
struct FieldColumn {
    field: EntityField,
    texts: TextColumn,
}

/// Writes a contact's values in one field as a row of that field's column.
fn write_field(field: EntityField, contact: &Contact, writer: &mut TextRowWriter) {
    for value in field.values(&contact.text()).iter().filter(|value| !value.is_empty()) {
        writer.push_value(|out| field.fold(value, out));
    }
}

impl ContactIndex {
    /// Gives each contact a row. No column is built yet.
    pub fn new(view: &RegistryView, privilege: Privilege) -> Self {
        let row_map = RowMap::new(view.contacts(privilege).iter().cloned().collect());
        Self { row_map, columns: Default::default() }
    }

    /// Adds or replaces a contact, and updates its row in each column that has been built.
    pub fn put(&mut self, contact: &Contact) {
        let row = self.row_map.put(contact);
        for column in self.columns.iter_mut().filter_map(OnceLock::get_mut) {
            column.texts.set(row, |writer| write_field(column.field, contact, writer));
        }
    }

    /// Returns the rows of the contacts that meet all the conditions.
    pub fn select(&self, conditions: &FieldMatch) -> RowSet {
        let mut rows = self.row_map.present.clone();
        for (field, pattern) in &conditions.0 {
            rows = rows.and(&self.column(*field).select(pattern));
        }
        rows
    }

    /// Returns the rows of the contacts that have all the words. Splitting a contact into words is
    /// slow, so a scan for one of the words comes first.
    pub fn select_by_words(
        &self,
        words: &WordMatch,
        deadline: SearchDeadline,
    ) -> Result<RowSet, SearchError> {
        let mut candidates = self.row_map.present.clone();
        if let Some(pattern) = words.certain_text().map(TextPattern::partial) {
            let scans =
                words.scope.fields().iter().map(|&field| self.column(field).select(&pattern));
            candidates = candidates.and(&scans.fold(RowSet::default(), |all, rows| all.or(&rows)));
        }
        let rows = candidates.filter(&self.row_map.rows, |_, contact| {
            deadline.check().is_ok()
                && words.matches(&ContactWords::new(&contact.text(), words.scope))
        });
        deadline.check()?;
        Ok(rows)
    }

    /// Returns the column of a field, and builds it if necessary.
    pub fn column(&self, field: EntityField) -> &TextColumn {
        let column = self.columns[field as usize].get_or_init(|| {
            let texts = TextColumn::new(&self.row_map.rows, |contact, writer| {
                write_field(field, contact, writer)
            });
            FieldColumn { field, texts }
        });
        &column.texts
    }
}
