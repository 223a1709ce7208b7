//! This module stores the index that finds audit entries by the objects in them.
//!
//! The index is made from the entries after they are written, so no answer waits for it. Its rows
//! are ordered first by block, which is a run of consecutive entries. New rows therefore go into
//! the last few pages however large the log is, and retention removes the first few. The price is
//! that a search looks into each block.
//!
//! The statements here have their values in their text, because there are too many to bind. All of
//! them are integers.

use std::ops::RangeInclusive;

use anyhow::Result;
use futures_util::TryStreamExt;
use sqlx::AssertSqlSafe;

use super::{AuditChainLink, AuditMark, StoredAuditEvent, read_event};
use crate::state::store::StateStore;

/// The number of entries in one block. It is part of the stored format.
pub const INDEX_BLOCK_LENGTH: i64 = 4096;
const ROWS_PER_STATEMENT: usize = 2000;
const BLOCKS_PER_STATEMENT: usize = 100;

/// The record that an entry has an object that a term finds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct AuditIndexRow {
    /// The hash of a contact's id or handle, or of a domain's name.
    pub term: i64,
    /// The entry's number.
    pub seq: i64,
}

fn block_of(seq: i64) -> i64 {
    seq / INDEX_BLOCK_LENGTH
}

fn sql_list(numbers: &[i64]) -> String {
    Vec::from_iter(numbers.iter().map(i64::to_string)).join(",")
}

fn insert_statement(rows: &[AuditIndexRow]) -> String {
    let values = |&AuditIndexRow { term, seq }| format!("({},{term},{seq})", block_of(seq));
    format!("INSERT INTO audit_index VALUES {}", Vec::from_iter(rows.iter().map(values)).join(","))
}

impl StateStore {
    /// Adds the rows for the entries after number `after`, up to number `through`. It does nothing
    /// if the index no longer ends at `after`, because another process was quicker.
    pub async fn extend_audit_index(
        &self,
        after: i64,
        through: i64,
        rows: &[AuditIndexRow],
    ) -> Result<()> {
        let mut transaction = self.write_alone("audit index").await?;
        if AuditMark::Indexed.read(&mut *transaction).await?.seq == after {
            for rows in rows.chunks(ROWS_PER_STATEMENT) {
                let add = sqlx::query(AssertSqlSafe(insert_statement(rows))).persistent(false);
                add.execute(&mut *transaction).await?;
            }
            let end = AuditChainLink { seq: through, hash: String::new() };
            AuditMark::Indexed.write(&end, &mut *transaction).await?;
        }
        Ok(transaction.commit().await?)
    }

    /// Empties the index, so that it is made again from the first entry.
    pub async fn clear_audit_index(&self) -> Result<()> {
        let mut transaction = self.write_alone("audit index").await?;
        sqlx::query("DELETE FROM audit_index").execute(transaction.for_bulk_work()).await?;
        let start = AuditChainLink { seq: 0, hash: String::new() };
        AuditMark::Indexed.write(&start, &mut *transaction).await?;
        Ok(transaction.commit().await?)
    }

    /// Removes the rows of the entries that retention has removed. Each block is a transaction of
    /// its own, since answers may wait behind it.
    pub(super) async fn prune_audit_index(&self) -> Result<()> {
        let pruned = self.audit_mark(AuditMark::Pruned).await?.seq;
        let oldest = sqlx::query_scalar("SELECT block FROM audit_index ORDER BY block LIMIT 1");
        let Some(oldest) = oldest.fetch_optional(&self.pool).await? else { return Ok(()) };
        for block in oldest..=block_of(pruned) {
            let mut transaction = self.write_alone("audit index").await?;
            let remove = sqlx::query("DELETE FROM audit_index WHERE block = $1 AND seq <= $2");
            remove.bind(block).bind(pruned).execute(transaction.for_bulk_work()).await?;
            transaction.commit().await?;
        }
        Ok(())
    }

    /// Returns the numbers of the entries that the index has for any of the terms, in order.
    pub async fn indexed_audit_entries(&self, terms: &[i64]) -> Result<Vec<i64>> {
        let first = self.audit_mark(AuditMark::Pruned).await?.seq;
        let last = self.audit_mark(AuditMark::Indexed).await?.seq;
        let mut numbers = Vec::new();
        for blocks in Vec::from_iter(block_of(first)..=block_of(last)).chunks(BLOCKS_PER_STATEMENT)
        {
            // One search for each block, so that PostgreSQL needs no statistics to use the key.
            let search = |block: &i64| {
                let terms = sql_list(terms);
                format!("SELECT seq FROM audit_index WHERE block = {block} AND term IN ({terms})")
            };
            let find = Vec::from_iter(blocks.iter().map(search)).join(" UNION ALL ");
            let find = sqlx::query_scalar::<_, i64>(AssertSqlSafe(find)).persistent(false);
            numbers.extend(find.fetch_all(&self.pool).await?);
        }
        numbers.sort_unstable();
        numbers.dedup();
        Ok(numbers)
    }

    /// Calls `visit` for each row of these entries that a search would find.
    pub async fn for_each_audit_index_row(
        &self,
        entries: RangeInclusive<i64>,
        mut visit: impl FnMut(AuditIndexRow),
    ) -> Result<()> {
        for block in block_of(*entries.start())..=block_of(*entries.end()) {
            let mut connection = self.pool.acquire().await?;
            let read = sqlx::query_as("SELECT term, seq FROM audit_index WHERE block = $1");
            let mut rows = read.bind(block).fetch(&mut *connection);
            while let Some((term, seq)) = rows.try_next().await? {
                if entries.contains(&seq) {
                    visit(AuditIndexRow { term, seq });
                }
            }
        }
        Ok(())
    }

    /// Returns those of the entries with these numbers that still exist, oldest first.
    pub async fn audit_entries(&self, numbers: &[i64]) -> Result<Vec<StoredAuditEvent>> {
        let find =
            format!("SELECT * FROM audit_entry WHERE seq IN ({}) ORDER BY seq", sql_list(numbers));
        let find = sqlx::query(AssertSqlSafe(find)).persistent(false);
        find.fetch_all(&self.pool).await?.iter().map(read_event).collect()
    }
}
