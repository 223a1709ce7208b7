//! Fills the reference schema in bulk, for the importers and the demo.
//!
//! [`write()`] runs one transaction, and logs one `all` entry in place of an entry for each row.
//! The caller's code is plain blocking code. A [`BulkWriter`] gathers its rows into large
//! statements, which run while it makes the next.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use anyhow::{Context, Result, anyhow, ensure};
use tokio::sync::{mpsc, oneshot};
use tokio::task::block_in_place;

use super::connection::{AccessMode, SourceConnection, WRITE_TIMEOUT};
use super::contract::{self, Relation, RelationRow};
use super::engine::Engine;
use super::meta::SourceMeta;
use super::reference_schema::BULK;
use super::rows::{Row, RowBuffer};
use super::schema::SourceSchema;
use crate::config::DatabaseLocation;
use crate::database::LOST_NODE_TIMEOUT;

/// Pending SQL is sent once it is this long. MariaDB's default limit on a statement is 16 MiB.
const BATCH: usize = 256 << 10;

/// SQL on its way to the task that owns the connection.
struct Statement {
    sql: String,
    /// Where its rows go, if the caller waits for them.
    answer: Option<oneshot::Sender<RowBuffer>>,
}

/// An `INSERT` that rows are still being added to.
struct PendingInsert {
    relation: &'static Relation,
    /// The columns to update if a row's key is taken; `None` if that is an error.
    merged: Option<&'static [&'static str]>,
    /// The SQL that follows `VALUES`.
    values: String,
}

/// Gathers insertions and deletions into large statements.
///
/// Deletions take effect before the insertions that are pending with them. To replace a row,
/// [`delete`](Self::delete) its key and then insert it; doing so twice is safe.
pub struct BulkWriter {
    engine: Engine,
    statements: mpsc::Sender<Statement>,
    /// The keys for each `DELETE ... IN`.
    deletions: BTreeMap<&'static str, BTreeSet<String>>,
    insertions: Vec<PendingInsert>,
    /// The relation and the key of each row that is pending as a merge.
    merged_keys: HashSet<(&'static str, String)>,
    /// The size of the pending SQL, in bytes.
    pending: usize,
}

/// Commits what `fill` writes, or nothing if it fails.
pub async fn write<T>(
    database: &DatabaseLocation,
    fill: impl FnOnce(&mut BulkWriter) -> Result<T>,
) -> Result<T> {
    let context = || format!("cannot write to {database}");
    let (mut connection, closing) = begin(database).await.with_context(context)?;
    let (statements, mut queue) = mpsc::channel::<Statement>(16);
    let mut writer = BulkWriter {
        engine: connection.engine,
        statements,
        deletions: BTreeMap::new(),
        insertions: Vec::new(),
        merged_keys: HashSet::new(),
        pending: 0,
    };
    let running = tokio::spawn(async move {
        loop {
            match tokio::time::timeout(LOST_NODE_TIMEOUT / 4, queue.recv()).await {
                Ok(Some(Statement { sql, answer })) => {
                    let rows = connection.query(sql).await?;
                    if let Some(answer) = answer {
                        let _ = answer.send(rows);
                    }
                }
                Ok(None) => return anyhow::Ok(connection),
                // The input is slow, and the server must not take us for lost.
                Err(_) => _ = connection.execute("SELECT 1").await?,
            }
        }
    });
    let filled = block_in_place(move || {
        let value = fill(&mut writer)?;
        writer.flush().map(|()| value)
    });
    // If a statement failed, that is why `fill` did.
    let mut connection = running.await?.with_context(context)?;
    let finished = async {
        for statement in if filled.is_ok() { closing } else { vec!["ROLLBACK".into()] } {
            connection.execute(statement).await?;
        }
        connection.close().await
    };
    finished.await.with_context(context)?;
    filled
}

/// Connects, begins the transaction and turns the triggers off for it. Returns the connection, and
/// the statements that end the transaction.
async fn begin(database: &DatabaseLocation) -> Result<(SourceConnection, Vec<String>)> {
    let mut connection = SourceConnection::open(database, AccessMode::Write, WRITE_TIMEOUT).await?;
    let engine = connection.engine;
    let schema = SourceSchema::describe(&mut connection).await?;
    let views = match engine {
        Engine::Sqlite => "SELECT 1 FROM sqlite_schema WHERE type = 'view' AND name = 'pub_domain'",
        Engine::Postgres => {
            "SELECT 1 FROM pg_class WHERE relkind = 'v' AND oid = to_regclass('pub_domain')"
        }
        Engine::MySql => {
            "SELECT 1 FROM information_schema.views \
             WHERE table_schema = database() AND table_name = 'pub_domain'"
        }
    };
    // A write through a view would change a real registry's registrations.
    ensure!(
        schema.is_complete() && connection.integer(views).await?.is_none(),
        "it does not have the reference schema; make a database with `zoneherald source init`"
    );
    SourceMeta::read(&mut connection, &schema).await?;

    connection.begin_writing().await?;
    let mut closing = Vec::new();
    let setup = match engine {
        // Dropped and made again inside the transaction, so no other writer is ever without them.
        Engine::Sqlite => {
            let ours = "SELECT name, sql FROM sqlite_schema WHERE type = 'trigger' \
                        AND name IN (tbl_name || '_insert', tbl_name || '_update', tbl_name || '_delete') \
                        AND tbl_name GLOB 'pub_*'";
            let mut setup = String::from("PRAGMA cache_size = -100000;");
            for trigger in connection.query(ours).await?.iter() {
                setup += &format!("DROP TRIGGER {};", trigger.text(0));
                closing.push(trigger.text(1).into());
            }
            setup
        }
        // Tables that grow inside a transaction have no statistics.
        Engine::Postgres => format!("SET LOCAL {BULK} = 'on'; SET LOCAL enable_seqscan = off"),
        Engine::MySql => format!("SET @{BULK} = 1"),
    };
    connection.execute(setup).await?;
    let log = contract::CHANGE.name;
    // The key means nothing, but keeps the logs of two imported databases from being equal.
    let key = fastrand::u64(..);
    closing.push(format!("INSERT INTO {log} (object_kind, object_key) VALUES ('all', '{key:x}')"));
    closing.push("COMMIT".into());
    Ok((connection, closing))
}

impl BulkWriter {
    /// The kind of database that is being written.
    pub fn engine(&self) -> Engine {
        self.engine
    }

    /// Inserts a row. An empty value is NULL. A flag is `"0"` or `"1"`, and a time RFC 3339 in UTC,
    /// with its `Z`.
    pub fn insert<'a, R: RelationRow<&'a str>>(&mut self, row: R) -> Result<()> {
        self.add(row, None)
    }

    /// As [`Self::insert`]; but if the key is taken, only those columns are set. If they
    /// include `roid` and it differs, the key has a new object, and the other columns are emptied.
    pub fn merge<'a, R: RelationRow<&'a str>>(
        &mut self,
        row: R,
        columns: &'static [&'static str],
    ) -> Result<()> {
        self.add(row, Some(columns))
    }

    fn add<'a, R: RelationRow<&'a str>>(
        &mut self,
        row: R,
        merged: Option<&'static [&'static str]>,
    ) -> Result<()> {
        let relation = R::RELATION;
        let mut row = row.values().peekable();
        if let Some(key) = merged.and(row.peek()).map(|key| (relation.name, key.to_string())) {
            // One statement cannot merge the same key twice.
            if self.merged_keys.contains(&key) {
                self.flush()?;
            }
            self.merged_keys.insert(key);
        }
        let found = self
            .insertions
            .iter()
            .position(|insert| insert.relation == relation && insert.merged == merged);
        let place = found.unwrap_or_else(|| {
            self.insertions.push(PendingInsert { relation, merged, values: String::new() });
            self.insertions.len() - 1
        });
        let values = &mut self.insertions[place].values;
        let before = values.len();
        let mut separator = if before == 0 { "(" } else { ",(" };
        for (column, value) in relation.columns.iter().zip(row) {
            values.push_str(std::mem::replace(&mut separator, ","));
            match value {
                "" if !column.required => values.push_str("NULL"),
                // MariaDB takes no zone.
                _ if self.engine == Engine::MySql && column.holds == contract::ColumnType::Time => {
                    self.engine.quote(value.trim_end_matches('Z'), values);
                }
                _ => self.engine.quote(value, values),
            }
        }
        values.push(')');
        self.pending += values.len() - before;
        self.flush_if_full()
    }

    /// Deletes the rows with that key. `rows` is what follows `DELETE FROM`, up to the key's
    /// column: `pub_host WHERE name`.
    pub fn delete(&mut self, rows: &'static str, key: &str) -> Result<()> {
        if self.deletions.get(rows).is_some_and(|keys| keys.contains(key)) {
            self.flush()?;
        }
        self.deletions.entry(rows).or_default().insert(key.into());
        self.pending += key.len();
        self.flush_if_full()
    }

    /// Runs a statement after all that is pending, and waits for its rows.
    pub fn query(&mut self, sql: impl Into<String>) -> Result<Vec<Vec<String>>> {
        self.flush()?;
        let (answer, answered) = oneshot::channel();
        self.send(sql.into(), Some(answer))?;
        let rows = answered.blocking_recv()?;
        let values = |row: Row<'_>| (0..row.width()).map(|place| row.text(place).into()).collect();
        Ok(rows.iter().map(values).collect())
    }

    /// Quotes text for a statement that is passed to [`Self::query`].
    pub fn literal(&self, text: &str) -> String {
        self.engine.literal(text)
    }

    fn flush_if_full(&mut self) -> Result<()> {
        if self.pending >= BATCH { self.flush() } else { Ok(()) }
    }

    /// Sends all that is pending. What is written next takes effect after all that was written so
    /// far.
    pub fn flush(&mut self) -> Result<()> {
        for (rows, keys) in std::mem::take(&mut self.deletions) {
            let keys: Vec<_> = keys.iter().map(|key| self.literal(key)).collect();
            self.send(format!("DELETE FROM {rows} IN ({})", keys.join(",")), None)?;
        }
        // A failure ends the whole transaction, so SQLite need not journal each statement.
        let insert = if self.engine == Engine::Sqlite { "INSERT OR FAIL" } else { "INSERT" };
        for PendingInsert { relation, merged, values } in std::mem::take(&mut self.insertions) {
            let columns: Vec<_> = relation.columns.iter().map(|column| column.name).collect();
            let columns = columns.join(",");
            let name = relation.name;
            let conflict = merged.map(|set| self.on_conflict(relation, set)).unwrap_or_default();
            self.send(
                format!("{insert} INTO {name} ({columns}) VALUES {values} {conflict}"),
                None,
            )?;
        }
        self.merged_keys.clear();
        self.pending = 0;
        Ok(())
    }

    /// The clause that makes an `INSERT` update `columns` where the key is taken.
    fn on_conflict(&self, relation: &Relation, columns: &[&str]) -> String {
        let table = relation.name;
        let key = relation.key().name;
        let new = |column: &str| match self.engine {
            Engine::MySql => format!("VALUES({column})"),
            _ => format!("excluded.{column}"),
        };
        // MariaDB assigns from left to right, so these must come before `roid` does.
        let others = relation.columns[1..].iter().map(|column| column.name);
        let others = others.filter(|column| columns.contains(&"roid") && !columns.contains(column));
        let is_new = format!("{table}.roid <> {}", new("roid"));
        let others = others.map(|column| {
            format!("{column} = CASE WHEN {is_new} THEN NULL ELSE {table}.{column} END")
        });
        let set = others.chain(columns.iter().map(|column| format!("{column} = {}", new(column))));
        let set = set.collect::<Vec<_>>().join(", ");
        match self.engine {
            Engine::MySql if set.is_empty() => format!("ON DUPLICATE KEY UPDATE {key} = {key}"),
            Engine::MySql => format!("ON DUPLICATE KEY UPDATE {set}"),
            _ if set.is_empty() => "ON CONFLICT DO NOTHING".into(),
            _ => format!("ON CONFLICT ({key}) DO UPDATE SET {set}"),
        }
    }

    fn send(&self, sql: String, answer: Option<oneshot::Sender<RowBuffer>>) -> Result<()> {
        let sent = self.statements.blocking_send(Statement { sql, answer });
        sent.map_err(|_| anyhow!("the database refused a statement"))
    }
}
