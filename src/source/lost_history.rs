//! Tells from the history logs whether the database has lost commits since an earlier
//! [`HistoryPosition`], as it has after a restore.
//!
//! A log's row may move or vanish, but only by a later write, and some log then names that object
//! again. A row may also be pruned, oldest first. An entry that is gone in any other way is lost.

use anyhow::{Context, Result};

use super::change_log;
use super::connection::SourceConnection;
use super::contract::{ObjectKind, Relation};
use super::history_log::{HistoryLogs, Position, TIME_SLACK, rows_above};
use super::schema::SourceSchema;
use super::spelling;
use crate::registry::{HistoryEntry, HistoryPosition};

/// Whether the database, whose `logs` have just been read, lacks an entry that it had at `earlier`.
pub(super) async fn has_lost(
    connection: &mut SourceConnection,
    schema: &SourceSchema,
    logs: &HistoryLogs,
    earlier: &HistoryPosition,
) -> Result<bool> {
    let mut search = EntrySearch { connection, schema, logs, earlier };
    for (log, newest) in logs.ends() {
        let entry = earlier.get(log.name).and_then(|end| end.last_entry.as_ref());
        if let Some(entry) = entry
            && search.is_lost(log, newest, entry).await.context(log.name)?
        {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Looks for the entries of an earlier position in the logs as they are now.
struct EntrySearch<'a> {
    connection: &'a mut SourceConnection,
    schema: &'a SourceSchema,
    logs: &'a HistoryLogs,
    earlier: &'a HistoryPosition,
}

impl EntrySearch<'_> {
    /// Whether one entry of `log`, which now ends at `newest`, is lost.
    async fn is_lost(
        &mut self,
        log: &Relation,
        newest: Position,
        entry: &HistoryEntry,
    ) -> Result<bool> {
        let Some(position) = newest.parse_alike(&entry.position) else { return Ok(false) };
        // Of two transactions that write one row, the second to commit may have the earlier time.
        let just_below = match position {
            Position::Number(number) => Position::Number(number.saturating_sub(1)),
            Position::Time(time) => Position::Time(time - TIME_SLACK),
        };
        if self.names_object(log, Some(just_below), entry).await? {
            return Ok(false);
        }
        for (other, newest) in self.logs.ends().filter(|(other, _)| *other != log) {
            let old_end =
                self.earlier.get(other.name).and_then(|end| newest.parse_alike(&end.newest));
            if self.names_object(other, old_end, entry).await? {
                return Ok(false);
            }
        }
        // Had the entry been pruned, all the older ones would be gone too.
        let position = position.literal(self.connection.engine);
        let older = format!("SELECT 1 FROM {} r WHERE r.position < {position} LIMIT 1", log.name);
        Ok(self.connection.integer(older).await?.is_some())
    }

    /// Whether a row of `log` above a position, or any row, names the entry's object.
    async fn names_object(
        &mut self,
        log: &Relation,
        above: Option<Position>,
        entry: &HistoryEntry,
    ) -> Result<bool> {
        let Some(kind) = ObjectKind::parse(&entry.kind) else { return Ok(true) };
        let mut keys = spelling::regular(kind, &kind.key(&entry.key));
        keys.push(entry.key.clone());
        let Some(has_key) = self.schema.object_key_condition(log, &keys) else { return Ok(false) };
        let from = rows_above(log, above, self.connection.engine);
        let sql = format!("SELECT r.position, r.object_kind, r.object_key {from} AND {has_key}");
        let rows = self.connection.query(sql).await?;
        Ok(rows.iter().any(|row| change_log::changed(row).is_ok_and(|(named, _)| named == kind)))
    }
}
