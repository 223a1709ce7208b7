//! Provides [`RowSet`], the bitmap in which a scan of a column returns the rows that match.

use rayon::prelude::*;

/// The number of rows in a block. Rows are scanned, and shared out among threads, in blocks.
pub const BLOCK_ROWS: usize = 512;

/// A set of row numbers, with one bit for each row. Rows past its end are not in the set.
#[derive(Clone, Default)]
pub struct RowSet(Vec<u64>);

/// The part of a new [`RowSet`] that belongs to one block of rows. All its bits are clear at first.
pub struct RowSetBlock<'a>(&'a mut [u64]);

impl RowSetBlock<'_> {
    /// Adds a row to the set if `is_match` is true. It does not branch, which keeps scans fast.
    pub fn insert_if(&mut self, row_in_block: usize, is_match: bool) {
        self.0[row_in_block / 64] |= u64::from(is_match) << (row_in_block % 64);
    }
}

impl RowSet {
    /// Builds a set in parallel, by calling `scan` for each block of [`BLOCK_ROWS`] rows.
    pub fn from_blocks<B: Send>(
        blocks: impl IndexedParallelIterator<Item = B>,
        scan: impl Fn(B, &mut RowSetBlock<'_>) + Sync,
    ) -> Self {
        let mut words = vec![0; blocks.len() * BLOCK_ROWS / 64];
        let paired = words.par_chunks_mut(BLOCK_ROWS / 64).zip(blocks);
        paired.for_each(|(words, block)| scan(block, &mut RowSetBlock(words)));
        Self(words)
    }

    /// Returns the rows of a column whose value passes a test.
    pub fn matching<T: Sync>(column: &[T], is_match: impl Fn(&T) -> bool + Sync) -> Self {
        Self::from_blocks(column.par_chunks(BLOCK_ROWS), |block, bits| {
            for (row, value) in block.iter().enumerate() {
                bits.insert_if(row, is_match(value));
            }
        })
    }

    /// Returns the rows of this set that pass a test of their number and their value in a column.
    pub fn filter<T: Sync>(
        &self,
        column: &[T],
        is_match: impl Fn(usize, &T) -> bool + Sync,
    ) -> Self {
        Self::from_blocks(column.par_chunks(BLOCK_ROWS).enumerate(), |(number, block), bits| {
            for (row, value) in block.iter().enumerate() {
                let own_row = number * BLOCK_ROWS + row;
                bits.insert_if(row, self.contains(own_row) && is_match(own_row, value));
            }
        })
    }

    /// Returns whether a row is in the set.
    pub fn contains(&self, row: usize) -> bool {
        self.0.get(row / 64).is_some_and(|word| (word >> (row % 64)) & 1 == 1)
    }

    /// Adds a row to the set or removes it, and grows the bitmap if necessary.
    pub fn set(&mut self, row: usize, is_member: bool) {
        self.0.resize(self.0.len().max(row / 64 + 1), 0);
        let word = &mut self.0[row / 64];
        let bit = row % 64;
        *word = (*word & !(1 << bit)) | (u64::from(is_member) << bit);
    }

    /// Returns the number of rows in the set.
    pub fn count(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// Returns the rows in ascending order.
    pub fn rows(&self) -> impl Iterator<Item = usize> {
        self.0.iter().enumerate().flat_map(|(word_index, &word)| {
            let clear_lowest_bit = |bits: &u64| Some(bits & bits.wrapping_sub(1));
            std::iter::successors(Some(word), clear_lowest_bit)
                .take_while(|bits| *bits != 0)
                .map(move |bits| word_index * 64 + bits.trailing_zeros() as usize)
        })
    }

    /// Returns the rows that are in both sets.
    pub fn and(self, other: &Self) -> Self {
        self.combine(other, |own, other| own & other)
    }

    /// Returns the rows that are in either set.
    pub fn or(self, other: &Self) -> Self {
        self.combine(other, |own, other| own | other)
    }

    /// Returns the rows that are in this set and not in `other`.
    pub fn without(self, other: &Self) -> Self {
        self.combine(other, |own, other| own & !other)
    }

    /// Combines two bitmaps word by word. The shorter one is padded with zeros.
    fn combine(mut self, other: &Self, operation: impl Fn(u64, u64) -> u64) -> Self {
        self.0.resize(self.0.len().max(other.0.len()), 0);
        let other_words = other.0.iter().copied().chain(std::iter::repeat(0));
        for (own, other) in self.0.iter_mut().zip(other_words) {
            *own = operation(*own, other);
        }
        self
    }
}
