//! Keeps the index of contacts and domains up to date with the audit log.
//!
//! The index holds nothing that the entries do not, so it can always be made again, and entries of
//! every age get into it in the same way. It holds hashes of search terms. Two terms may share a
//! hash, so whoever finds an entry through it must still look at the entry.

use anyhow::Result;
use aws_lc_rs::digest::{SHA256, digest};
use indicatif::ProgressBar;

use super::object::AuditObject;
use crate::state::StateStore;
use crate::state::audit::{AuditIndexRow, AuditMark, INDEX_BLOCK_LENGTH, StoredAuditEvent};

/// No more entries are added to a commit that has this many rows, since answers may wait behind it.
const ROWS_PER_COMMIT: usize = 50_000;

/// Returns the number under which the index has a search term. It is part of the stored format.
pub(super) fn term_hash(term: &str) -> i64 {
    let hash = digest(&SHA256, term.as_bytes());
    hash.as_ref()[..8].iter().fold(0, |number, &byte| number << 8 | i64::from(byte))
}

/// Returns the rows that the index must have for an entry, each once.
pub(super) fn rows_of(entry: &StoredAuditEvent) -> Vec<AuditIndexRow> {
    let objects = AuditObject::all_in(&entry.event);
    let terms = objects.iter().flat_map(AuditObject::search_terms);
    let row = |term: String| AuditIndexRow { term: term_hash(&term), seq: entry.link.seq };
    let mut rows = Vec::from_iter(terms.map(row));
    rows.sort_unstable();
    rows.dedup();
    rows
}

/// Adds to the index all the entries that the log has now. Several processes may do so at once.
pub async fn update_index(store: &StateStore, progress: &ProgressBar) -> Result<()> {
    let head = store.audit_mark(AuditMark::Head).await?.seq;
    progress.set_length(head.unsigned_abs());
    loop {
        let indexed = store.audit_mark(AuditMark::Indexed).await?.seq;
        progress.set_position(indexed.unsigned_abs());
        if indexed >= head {
            return Ok(());
        }
        let mut rows = Vec::new();
        let mut through = indexed;
        while through < head
            && through - indexed < INDEX_BLOCK_LENGTH
            && rows.len() < ROWS_PER_COMMIT
        {
            let page = store.audit_page(through).await?;
            let page_rows = tokio::task::spawn_blocking(move || {
                let mut last = head;
                for entry in &page {
                    rows.extend(rows_of(entry));
                    last = entry.link.seq;
                    if rows.len() >= ROWS_PER_COMMIT {
                        break;
                    }
                }
                (rows, last)
            });
            (rows, through) = page_rows.await?;
        }
        // Rows go in fastest in the order of their key.
        rows.sort_unstable();
        store.extend_audit_index(indexed, through, &rows).await?;
    }
}
