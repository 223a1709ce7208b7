//! Gives each object of one table a row number, so that columns and row sets can refer to it.
//!
//! A [`RowMap`] also narrows a large set of matches down to those that can be on a page, without
//! building the whole sort key of each.

use std::collections::BinaryHeap;
use std::hash::BuildHasher;
use std::sync::{Mutex, PoisonError};

use hashbrown::HashTable;
use rayon::prelude::*;

use super::columns;
use super::row_set::{BLOCK_ROWS, RowSet};
use crate::registry::Keyed;
use crate::search::order::{SortKey, SortOrder, Sortable};
use crate::search::paging::PageRequest;

/// The number of sort orders whose prefixes are cached. Each takes 16 bytes a row.
const CACHED_ORDERS: usize = 2;
/// If at most one row in this many matches, the matches are sorted by their whole keys, and their
/// order takes no place in the cache.
const FEW_MATCHES_RATIO: usize = 16;

/// The objects of one table, numbered by row.
///
/// A key (a domain's name or a contact's id) keeps its row for the life of the map. A removed
/// object is only marked as absent, so no other row ever moves.
pub struct RowMap<T> {
    /// The object in each row, including those that have been removed.
    pub rows: Vec<T>,
    /// The rows whose object exists.
    pub present: RowSet,
    /// The row numbers, hashed by the key of their object.
    by_key: HashTable<u32>,
    hasher: foldhash::fast::RandomState,
    /// The prefix columns of the orders that were last used, with the latest at the end.
    prefix_cache: Mutex<Vec<SortPrefixColumn>>,
}

/// The [`SortKey::prefix`] of each row in one order. A row gets its prefix when it first matches, so
/// the first search in an order pays only for its own matches.
struct SortPrefixColumn {
    order: SortOrder,
    prefixes: Vec<u128>,
    /// The rows whose prefix has been computed.
    known: RowSet,
}

impl SortPrefixColumn {
    /// Computes the prefixes that the `wanted` rows lack.
    fn fill<T: Sortable + Sync>(&mut self, rows: &[T], wanted: &RowSet) {
        let missing = wanted.clone().without(&self.known);
        if missing.count() == 0 {
            return;
        }
        let blocks = self.prefixes.par_chunks_mut(BLOCK_ROWS).enumerate();
        blocks.for_each(|(block, prefixes)| {
            for (row, prefix) in (block * BLOCK_ROWS..).zip(prefixes) {
                if missing.contains(row) {
                    *prefix = rows[row].sort_key(&self.order).prefix();
                }
            }
        });
        self.known = missing.or(&self.known);
    }
}

impl<T: Keyed + Sortable + Send + Sync> RowMap<T> {
    /// Numbers the objects, whose keys must all differ.
    pub fn new(mut rows: Vec<T>) -> Self {
        rows.shrink_to_fit();
        // A pass over the objects is several times as fast in the order of their addresses.
        rows.par_sort_by_cached_key(|object| object.key().as_ptr().addr());
        let hasher = foldhash::fast::RandomState::default();
        let hashes: Vec<u64> =
            rows.par_iter().map(|object| hasher.hash_one(object.key())).collect();
        let mut by_key = HashTable::with_capacity(rows.len());
        for (row, &hash) in (0..).zip(&hashes) {
            by_key.insert_unique(hash, row, |&row: &u32| hashes[row as usize]);
        }
        Self {
            present: RowSet::matching(&rows, |_| true),
            rows,
            by_key,
            hasher,
            prefix_cache: Mutex::default(),
        }
    }

    /// Returns the row of a key, even if its object has been removed.
    pub fn row_of(&self, key: &str) -> Option<usize> {
        let has_key = |&row: &u32| self.rows[row as usize].key() == key;
        self.by_key.find(self.hasher.hash_one(key), has_key).map(|&row| row as usize)
    }

    /// Adds or replaces an object, and returns its row. A new key gets the next new row.
    pub fn put(&mut self, object: &T) -> usize {
        let row = self.row_of(object.key()).unwrap_or_else(|| {
            let Self { rows, by_key, hasher, .. } = self;
            let rehash = |&row: &u32| hasher.hash_one(rows[row as usize].key());
            by_key.insert_unique(hasher.hash_one(object.key()), rows.len() as u32, rehash);
            rows.len()
        });
        columns::set_row(&mut self.rows, row, object.clone());
        self.present.set(row, true);
        for column in self.prefix_cache.get_mut().unwrap_or_else(PoisonError::into_inner) {
            columns::set_row(&mut column.prefixes, row, object.sort_key(&column.order).prefix());
            column.known.set(row, true);
        }
        row
    }

    /// Marks the object with this key as absent.
    pub fn remove(&mut self, key: &str) {
        if let Some(row) = self.row_of(key) {
            self.present.set(row, false);
        }
    }

    /// Returns the matches that may be on the page, with their sort keys and in no set order.
    ///
    /// They include every match that is on the page and the first one after it, which shows whether
    /// there is a next page.
    pub fn page_candidates(
        &self,
        matches: &RowSet,
        paging: &PageRequest,
    ) -> impl Iterator<Item = (SortKey, &T)> {
        let rows: Vec<usize> = if matches.count() > self.rows.len() / FEW_MATCHES_RATIO {
            let read = |prefixes: &[u128]| shortlist(matches, prefixes, paging);
            self.with_sort_prefixes(&paging.order, matches, read)
        } else {
            matches.rows().collect()
        };
        rows.into_iter().map(|row| (self.rows[row].sort_key(&paging.order), &self.rows[row]))
    }

    /// Calls `read` with a column that has the sort key prefix of each `wanted` row. The other rows'
    /// values mean nothing.
    pub fn with_sort_prefixes<R>(
        &self,
        order: &SortOrder,
        wanted: &RowSet,
        read: impl FnOnce(&[u128]) -> R,
    ) -> R {
        let mut cache = self.prefix_cache.lock().unwrap_or_else(PoisonError::into_inner);
        let mut column = match cache.iter().position(|column| column.order == *order) {
            Some(index) => cache.remove(index),
            None => {
                // The oldest column is freed before the new one takes its memory.
                let surplus = (cache.len() + 1).saturating_sub(CACHED_ORDERS);
                cache.drain(..surplus);
                let prefixes = vec![0; self.rows.len()];
                SortPrefixColumn { order: order.clone(), prefixes, known: RowSet::default() }
            }
        };
        column.fill(&self.rows, wanted);
        let result = read(&column.prefixes);
        cache.push(column);
        result
    }
}

/// Returns the matching rows whose prefix lies between that of the cursor and that of the first row
/// after the page.
///
/// A row with the same prefix as the cursor may lie on either side of it. Such a row is returned,
/// but does not count towards filling the page.
fn shortlist(matches: &RowSet, prefixes: &[u128], paging: &PageRequest) -> Vec<usize> {
    let floor = paging.after.as_ref().map_or(0, SortKey::prefix);
    // The heap holds the lowest prefixes so far, one page of them, and `ceiling` is the next
    // lowest.
    let mut lowest = BinaryHeap::new();
    let mut ceiling = u128::MAX;
    for prefix in matches.rows().map(|row| prefixes[row]) {
        if floor < prefix && prefix < ceiling {
            lowest.push(prefix);
            if lowest.len() > paging.size {
                ceiling = lowest.pop().unwrap_or(ceiling);
            }
        }
    }
    matches.rows().filter(|&row| (floor..=ceiling).contains(&prefixes[row])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::registry::{Contact, ContactAttributes, ContactText};
    use crate::search::field::EntityField;
    use crate::search::order::SortProperty;

    #[test]
    fn pages_are_right_whichever_rows_earlier_searches_matched() {
        let mut random = fastrand::Rng::with_seed(1);
        let contact = |id: usize, email: u32| {
            let (id, email) = (id.to_string(), format!("{email}@mail.example"));
            let text = ContactText { id: &id, email: &email, ..ContactText::default() };
            Contact::new(&text, ContactAttributes::default())
        };
        let mut map = RowMap::new((0..1500).map(|id| contact(id, random.u32(..))).collect());
        for _ in 0..40 {
            map.put(&contact(random.usize(..2000), random.u32(..)));
            let mut matches = RowSet::default();
            (0..map.rows.len()).for_each(|row| matches.set(row, random.u8(..5) == 0));
            let order = SortOrder::by(SortProperty::Entity(EntityField::Email), random.bool());
            let paging = PageRequest::new("", order, 10, None).unwrap();

            let all = matches.rows().map(|row| &map.rows[row]);
            let expected = paging.select_page(all.map(|it| (it.sort_key(&paging.order), it)));
            let found = paging.select_page(map.page_candidates(&matches, &paging));
            assert_eq!(found.items, expected.items);
        }
    }
}
