//! Totals over all zones, from which a poll can tell in one short answer whether to read more.

use anyhow::Result;

use crate::state::StateStore;

/// Totals over the zones' rows. Each write that zoneherald makes to a row changes them. An edit by
/// hand may not, so a reader that relies on them still reads the rows now and then.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ZoneRowTotals {
    rows: i64,
    /// The sum of the counters, which only ever rise.
    counters: i64,
    /// A checksum of the recorded failures.
    failures: i64,
}

impl StateStore {
    /// Reads the totals. Read them before the rows, so that no write falls between the two unseen.
    pub async fn zone_row_totals(&self) -> Result<ZoneRowTotals> {
        let read = "SELECT count(*), \
                    CAST(COALESCE(sum(sequence + image_sequence + key_revision + guard_revision \
                                      + ordered + answered), 0) AS BIGINT), \
                    CAST(COALESCE(sum(failed_at % 1000003 + length(failure)), 0) AS BIGINT) \
                    FROM zone_state";
        let (rows, counters, failures) = sqlx::query_as(read).fetch_one(&self.pool).await?;
        Ok(ZoneRowTotals { rows, counters, failures })
    }

    /// Counts the changes that are held back in all zones.
    pub async fn held_changes(&self) -> Result<i64> {
        let count = sqlx::query_scalar("SELECT count(*) FROM zone_guard WHERE state = 'held'");
        Ok(count.fetch_one(&self.pool).await?)
    }
}
