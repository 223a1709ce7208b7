//! [`verify`] checks that the audit log is as it was written, and that its index is true to it.

use std::hash::{BuildHasher, RandomState};

use anyhow::Result;
use serde::Serialize;

use super::index::rows_of;
use crate::progress;
use crate::state::StateStore;
use crate::state::audit::{AuditChainLink, AuditIndexRow, AuditMark, StoredAuditEvent};

/// The result of checking the whole hash chain.
#[derive(Serialize)]
pub struct AuditVerification {
    pub intact: bool,
    /// The number of sound entries before the first fault.
    pub entries: u64,
    /// Entries up to this number were removed by retention.
    pub pruned_through: i64,
    /// The hash of the last sound entry.
    pub head: String,
    /// The first thing found wrong, if the chain is not intact.
    pub fault: Option<String>,
}

/// A checksum of index rows in any order. Its key is new for each check, so nobody can choose rows
/// that give the right sum.
#[derive(Clone, Default)]
struct IndexChecksum {
    key: RandomState,
    sum: u64,
}

impl IndexChecksum {
    fn add(&mut self, row: AuditIndexRow) {
        self.sum = self.sum.wrapping_add(self.key.hash_one(row));
    }
}

/// Checks that no entry has been changed, removed or inserted, or hidden from searches.
///
/// Whoever can write to the store can also rebuild the whole chain. `known_head` detects that: it
/// is a head from an earlier check, kept elsewhere, which the chain must still contain.
pub async fn verify(store: &StateStore, known_head: Option<&str>) -> Result<AuditVerification> {
    loop {
        let start = store.audit_mark(AuditMark::Pruned).await?;
        let verification = walk_chain(store, start.clone(), known_head).await?;
        // Entries that were pruned during the walk look like a gap, so the walk is repeated then.
        if verification.intact || store.audit_mark(AuditMark::Pruned).await? == start {
            return Ok(verification);
        }
    }
}

/// Recomputes every hash after `start`, and stops at the first fault. It then compares the index
/// with the entries.
async fn walk_chain(
    store: &StateStore,
    start: AuditChainLink,
    known_head: Option<&str>,
) -> Result<AuditVerification> {
    let head = store.audit_mark(AuditMark::Head).await?;
    let indexed = store.audit_mark(AuditMark::Indexed).await?.seq;
    let mut expected_index = IndexChecksum::default();
    let mut stored_index = expected_index.clone();
    let progress = progress::items("Verifying the audit log", head.seq.abs_diff(start.seq));
    let is_known_head = |link: &AuditChainLink| {
        known_head.is_none_or(|hash| hash.trim().eq_ignore_ascii_case(&link.hash))
    };
    let mut last = start.clone();
    let mut entries = 0;
    let mut met_head = last == head;
    let mut met_known_head = is_known_head(&last);
    // Reading starts at the lowest number, so that an entry slipped in before the chain is seen.
    let mut page = store.audit_page(i64::MIN).await?;
    let mut fault = 'walk_chain: loop {
        if page.is_empty() {
            break if !met_head {
                Some(format!("the log should end at entry {}, as written", head.seq))
            } else if !met_known_head {
                Some("no entry has the given hash: rewritten, or pruned".into())
            } else {
                None
            };
        }
        for entry in page {
            if entry.link.seq <= indexed {
                for row in rows_of(&entry) {
                    expected_index.add(row);
                }
            }
            let StoredAuditEvent { link, event } = entry;
            let expected = last.followed_by(&event);
            if link.seq != expected.seq {
                break 'walk_chain Some(format!(
                    "entry {} is where {} should be",
                    link.seq, expected.seq
                ));
            }
            if link != expected {
                break 'walk_chain Some(format!("entry {} was changed", link.seq));
            }
            met_head |= link == head;
            met_known_head |= is_known_head(&link);
            last = link;
            entries += 1;
        }
        progress.set_position(entries);
        page = store.audit_page(last.seq).await?;
    };
    drop(progress);
    if fault.is_none() {
        let _progress = progress::step("Verifying the audit log's index");
        let covered = start.seq + 1..=indexed.min(last.seq);
        store.for_each_audit_index_row(covered, |row| stored_index.add(row)).await?;
        if stored_index.sum != expected_index.sum {
            let cause = "its index was changed, so a search may miss entries until you run \
                         `audit --reindex`";
            fault = Some(cause.into());
        }
    }
    let intact = fault.is_none();
    Ok(AuditVerification { intact, entries, pruned_through: start.seq, head: last.hash, fault })
}
