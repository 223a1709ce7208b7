//! The places in the history logs as a checkpoint stores them ([`HistoryPlace`]), and the way back
//! to them.

use std::collections::{BTreeMap, HashMap, VecDeque};

use anyhow::{Context, Result};
use borsh::{BorshDeserialize, BorshSerialize};

use super::{HistoryLogs, LogWindow, Position, Tally, newest};
use crate::registry::HistoryEntry;
use crate::source::change_log::{self, ChangedKeys, RECENT_ENTRIES, ReloadReason};
use crate::source::checkpoint::ResumeRefusal;
use crate::source::connection::SourceConnection;
use crate::source::schema::SourceSchema;

/// How far each history log had been read, by the log's name.
#[derive(Clone, BorshSerialize, BorshDeserialize)]
pub(in crate::source) struct HistoryPlace(BTreeMap<String, StoredWindow>);

/// A [`LogWindow`] without its marks, whose waits begin again after a restart.
#[derive(Clone, BorshSerialize, BorshDeserialize)]
struct StoredWindow {
    floor: Option<Position>,
    tallies: HashMap<String, Tally>,
    newest: Option<Position>,
    last_entry: Option<HistoryEntry>,
}

impl HistoryLogs {
    /// Their places; `None` if a commit may have gone unseen, which only a full reading would find.
    pub fn place(&self) -> Option<HistoryPlace> {
        let has_forced_floor = self.windows.iter().any(|window| window.forced.is_some());
        if has_forced_floor || self.comparison_wanted.is_some() {
            return None;
        }
        let stored = |window: &LogWindow| StoredWindow {
            floor: window.floor,
            tallies: window.tallies.clone(),
            newest: window.newest,
            last_entry: window.last_entry.clone(),
        };
        let windows = self.windows.iter().map(|window| (window.log.name.into(), stored(window)));
        Some(HistoryPlace(windows.collect()))
    }

    /// Tests that each log still reaches from before its place to that place, in the view that
    /// `connection` is reading. Returns the objects that the last rows up to there name.
    pub async fn recognise(
        &self,
        connection: &mut SourceConnection,
    ) -> Result<Result<ChangedKeys, ResumeRefusal>> {
        let mut objects = ChangedKeys::new();
        for (log, place) in self.ends() {
            let sql = format!(
                "SELECT r.position, r.object_kind, r.object_key FROM {} r WHERE r.position <= {} \
                 ORDER BY r.position DESC LIMIT {RECENT_ENTRIES}",
                log.name,
                place.literal(connection.engine)
            );
            let rows = connection.query(sql).await.context(log.name)?;
            // A log is pruned oldest first, and nothing records how far.
            if rows.values() == 0 {
                return Ok(Err(ResumeRefusal::Log(ReloadReason::Pruned)));
            }
            if newest(connection, log).await.context(log.name)? < Some(place) {
                return Ok(Err(ResumeRefusal::WentBack));
            }
            objects.extend(rows.iter().filter_map(|row| change_log::changed(row).ok()));
        }
        Ok(Ok(objects))
    }
}

impl HistoryPlace {
    /// The logs of `schema` at these places; `None` if one of them has no place.
    pub fn logs(&self, schema: &SourceSchema) -> Option<HistoryLogs> {
        let mut logs = HistoryLogs::default();
        for log in schema.history_logs() {
            let StoredWindow { floor, tallies, newest, last_entry } = self.0.get(log.name)?.clone();
            logs.windows.push(LogWindow {
                log,
                floor,
                tallies,
                newest,
                last_entry,
                marks: VecDeque::new(),
                forced: None,
            });
        }
        Some(logs)
    }
}
