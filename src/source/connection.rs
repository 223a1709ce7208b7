//! One connection to the registry's database ([`SourceConnection`]), on any of the three engines.
//!
//! Every wait has a deadline. When one passes, or a call is dropped half-way, the work that is left
//! on the server is cancelled.

use std::collections::BTreeMap;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use futures_util::TryStreamExt;
use futures_util::stream::BoxStream;
use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{Column, ConnectOptions, Connection as _, Executor, Row};
use sqlx::{MySqlConnection, PgConnection, SqliteConnection};

use super::cancel::SessionId;
use super::encoding::DatabaseEncoding;
use super::engine::Engine;
use super::rows::{END, NOT_TEXT, RowBuffer};
use super::session::SessionSql;
use crate::config::{DatabaseLocation, SourceSettings};
use crate::database::{DatabaseError, ErrorKind, LOST_NODE_TIMEOUT};
use crate::database::{mysql, postgres, with_deadline};

/// How long a command that writes waits for one statement. An operator is watching it.
pub(super) const WRITE_TIMEOUT: Duration = Duration::from_secs(3600);
/// Rows are handed on in buffers of about this size.
const BUFFER_SIZE: usize = 256 << 10;
/// The longest wait for a connection that is to write, whose statements may take much longer.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(15);
/// The pause before a reading that met a lock is tried again.
const LOCK_PAUSE: Duration = Duration::from_millis(100);

/// What a connection is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum AccessMode {
    /// Reading, with pauses of up to this length.
    Read {
        longest_pause: Duration,
    },
    Write,
    /// As `Write`, and an SQLite file that is missing is made.
    Create,
}

/// The connection of sqlx's driver for one engine.
enum Driver {
    Sqlite(SqliteConnection),
    Postgres(PgConnection),
    MySql(MySqlConnection),
}

/// Expands the same code for each driver, since their types differ.
macro_rules! with_driver {
    ($driver:expr, $connection:ident => $code:expr) => {
        match $driver {
            Driver::Sqlite($connection) => $code,
            Driver::Postgres($connection) => $code,
            Driver::MySql($connection) => $code,
        }
    };
}

/// Takes the rows of a query as they arrive.
pub(super) type RowSink<'a> = &'a mut (dyn FnMut(RowBuffer) + Send);

/// A call that is under way. Dropping it before it has ended cancels its work on the server.
struct PendingCall(Option<SessionId>);

impl PendingCall {
    /// Ends the call with its outcome.
    async fn end<T>(mut self, outcome: Result<T, DatabaseError>) -> Result<T> {
        let is_silent = outcome.as_ref().is_err_and(|error| error.kind == ErrorKind::Silent);
        if let Some(session_id) = self.0.take().filter(|_| is_silent) {
            session_id.cancel().await;
        }
        Ok(outcome?)
    }
}

impl Drop for PendingCall {
    fn drop(&mut self) {
        if let (Some(session_id), Ok(runtime)) =
            (self.0.take(), tokio::runtime::Handle::try_current())
        {
            runtime.spawn(session_id.cancel());
        }
    }
}

/// An open connection. After an error of the kind [`ErrorKind::Silent`] it must be dropped.
pub(super) struct SourceConnection {
    driver: Driver,
    pub engine: Engine,
    /// Where the database is, without a role or a password.
    pub address: String,
    pub encoding: DatabaseEncoding,
    /// Whether the server is MariaDB rather than MySQL.
    pub is_mariadb: bool,
    /// How long a call waits for the server's next answer.
    pub timeout: Duration,
    session: SessionSql,
    session_id: SessionId,
    /// The SQLite file and its inode.
    file: Option<(PathBuf, u64)>,
}

impl SourceConnection {
    /// Opens a connection for reading the registry.
    pub async fn for_reading(settings: &SourceSettings) -> Result<Self> {
        let access = AccessMode::Read { longest_pause: settings.poll_interval.0 };
        Self::open(&settings.database, access, settings.timeout.0).await
    }

    /// Connects, and sets the session up.
    pub async fn open(
        database: &DatabaseLocation,
        access: AccessMode,
        timeout: Duration,
    ) -> Result<Self> {
        let (connect_timeout, longest_pause) = match access {
            AccessMode::Read { longest_pause } => (timeout, longest_pause),
            AccessMode::Write | AccessMode::Create => (CONNECT_TIMEOUT, Duration::ZERO),
        };
        let mut file = None;
        let driver = match database {
            DatabaseLocation::Sqlite(path) => {
                let connection = open_sqlite(path, access, timeout).await?;
                file = Some((path.clone(), inode(path)?));
                Driver::Sqlite(connection)
            }
            DatabaseLocation::Postgres(url) => {
                Driver::Postgres(postgres::connect(url, connect_timeout, LOST_NODE_TIMEOUT).await?)
            }
            DatabaseLocation::MySql(url) => {
                Driver::MySql(mysql::connect(url, connect_timeout).await?)
            }
        };
        let mut connection = Self {
            driver,
            engine: Engine::of(database),
            address: database.to_string(),
            encoding: DatabaseEncoding::Utf8,
            is_mariadb: false,
            timeout: connect_timeout,
            session: SessionSql::sqlite(),
            session_id: SessionId::new(database),
            file,
        };
        connection.set_up(access, longest_pause).await?;
        connection.timeout = timeout;
        Ok(connection)
    }

    /// Finds the server's version and encoding, and chooses the session's SQL by them.
    async fn set_up(&mut self, access: AccessMode, longest_pause: Duration) -> Result<()> {
        match &self.driver {
            Driver::Sqlite(_) => {}
            Driver::Postgres(connection) => {
                let version = connection.server_version_num().unwrap_or(0);
                // What we write is UTF-8, so a writer leaves the converting to the server.
                if matches!(access, AccessMode::Read { .. }) {
                    self.encoding =
                        DatabaseEncoding::of_postgres(&self.text("SHOW server_encoding").await?);
                }
                self.session = SessionSql::postgres(version, &self.encoding);
            }
            Driver::MySql(_) => {
                self.is_mariadb = self.text("SELECT version() LIMIT 1").await?.contains("MariaDB");
                self.session = SessionSql::mysql(self.is_mariadb, longest_pause.as_secs());
            }
        }
        if let Some(setup) = self.session.setup.take() {
            self.execute(setup).await?;
        }
        Ok(())
    }

    /// Tells the server that the session is over.
    pub async fn close(self) -> Result<()> {
        with_driver!(self.driver, connection => Ok(with_deadline(self.timeout, connection.close()).await?))
    }

    /// The SQLite file; `None` for a server.
    pub fn sqlite_file(&self) -> Option<&Path> {
        self.file.as_ref().map(|(path, _)| path.as_path())
    }

    /// Fails if the SQLite file has been replaced, as by a restore. The open connection would go on
    /// reading the old one.
    pub fn ensure_same_file(&self) -> Result<()> {
        if let Some((path, opened)) = &self.file {
            ensure!(inode(path)? == *opened, "the file was replaced");
        }
        Ok(())
    }

    /// Begins a read-only transaction. Until [`Self::commit`], every query sees the database at one
    /// moment.
    pub async fn begin_reading(&mut self) -> Result<()> {
        self.execute(self.session.begin_reading.clone()).await.map(drop)
    }

    /// Begins a transaction that will write.
    pub async fn begin_writing(&mut self) -> Result<()> {
        self.execute(self.session.begin_writing.clone()).await.map(drop)
    }

    /// Ends a transaction.
    pub async fn commit(&mut self) -> Result<()> {
        self.execute(format!("COMMIT{}", self.session.after_transaction)).await.map(drop)
    }

    /// Undoes the transaction, if one is open.
    pub async fn roll_back(&mut self) -> Result<()> {
        let rolled_back = self.execute(format!("ROLLBACK{}", self.session.after_transaction)).await;
        // Only SQLite objects if none is open.
        if self.engine == Engine::Sqlite { Ok(()) } else { rolled_back.map(drop) }
    }

    /// Gets ready to try again after `error`, if that was only another session's lock and no more
    /// than the timeout has passed since `first_attempt`. Otherwise it returns the error.
    pub async fn wait_out_lock(
        &mut self,
        error: anyhow::Error,
        first_attempt: Instant,
    ) -> Result<()> {
        if DatabaseError::kind_of(&error) != Some(ErrorKind::Locked) {
            return Err(error);
        }
        if first_attempt.elapsed() >= self.timeout {
            let waited = humantime::format_duration(self.timeout);
            return Err(error.context(format!("other sessions have been in the way for {waited}")));
        }
        self.roll_back().await?;
        tokio::time::sleep(LOCK_PAUSE).await;
        Ok(())
    }

    /// Whether a table that this transaction has read was rewritten after the transaction began.
    /// TRUNCATE and a rewriting ALTER TABLE make a PostgreSQL table look empty to such a
    /// transaction.
    pub async fn has_read_rewritten_table(&mut self) -> Result<bool> {
        let rewritten = "SELECT 1 FROM pg_locks l WHERE pid = pg_backend_pid() \
                         AND pg_relation_filenode(relation) IS NOT NULL AND NOT EXISTS ( \
                           SELECT FROM pg_class WHERE oid = l.relation \
                           AND relfilenode IN (0, pg_relation_filenode(oid)))";
        Ok(self.engine == Engine::Postgres && self.integer(rewritten).await?.is_some())
    }

    /// Runs statements, and returns how many rows they changed.
    pub async fn execute(&mut self, sql: impl AsRef<str>) -> Result<u64> {
        let sql = self.session_id.tag(sql.as_ref());
        let call = PendingCall(Some(self.session_id.clone()));
        let changed = with_driver!(&mut self.driver, connection => {
            let done = with_deadline(self.timeout, connection.execute(sql)).await;
            done.map(|done| done.rows_affected())
        });
        call.end(changed).await
    }

    /// All the rows of a query with a small result.
    pub async fn query(&mut self, sql: impl AsRef<str>) -> Result<RowBuffer> {
        let mut all = RowBuffer::default();
        self.stream(sql.as_ref(), &mut |rows| all.append(&rows)).await?;
        Ok(all)
    }

    /// Runs a query that is repeated many times a second, outside any transaction.
    pub async fn poll(&mut self, sql: &str) -> Result<RowBuffer> {
        self.query(format!("{}{sql}", self.session.before_poll)).await
    }

    /// The first value of the first row, if it is an integer.
    pub async fn integer(&mut self, sql: impl AsRef<str>) -> Result<Option<i64>> {
        Ok(self.query(sql).await?.iter().next().and_then(|row| row.integer(0)))
    }

    /// The first value of the first row; empty if there is none.
    pub async fn text(&mut self, sql: impl AsRef<str>) -> Result<String> {
        Ok(self.query(sql).await?.iter().next().map(|row| row.text(0).into()).unwrap_or_default())
    }

    /// The rows of one of MariaDB's `SHOW` statements, whose columns differ between versions.
    pub async fn show(&mut self, sql: &str) -> Result<Vec<BTreeMap<String, String>>> {
        let Driver::MySql(connection) = &mut self.driver else { return Ok(Vec::new()) };
        let call = PendingCall(Some(self.session_id.clone()));
        let rows =
            with_deadline(self.timeout, connection.fetch_all(self.session_id.tag(sql))).await;
        let by_name = |row: &sqlx::mysql::MySqlRow| {
            let values = row.columns().iter().filter_map(|column| {
                let value = row.try_get_unchecked(column.ordinal()).ok()?;
                Some((column.name().to_owned(), value))
            });
            values.collect()
        };
        Ok(call.end(rows).await?.iter().map(by_name).collect())
    }

    /// Passes the rows of a query to `sink`. With no parameters the servers answer in text, so a
    /// column may be of any type.
    pub async fn stream(&mut self, sql: &str, sink: RowSink<'_>) -> Result<()> {
        let sql = self.session_id.tag(sql);
        let call = PendingCall(Some(self.session_id.clone()));
        let streamed = match (&mut self.driver, &self.encoding) {
            (Driver::Postgres(connection), DatabaseEncoding::SingleByte { table, .. }) => {
                buffer_rows(connection.fetch(sql), self.timeout, sink, |row, place, buffer| {
                    let value = row.try_get_raw(place).ok();
                    let stored = value.and_then(|value| value.as_bytes().ok()).unwrap_or_default();
                    let text = table.decode_without_bom_handling_and_without_replacement(stored);
                    buffer.extend(text.as_deref().map_or(NOT_TEXT, str::as_bytes));
                })
                .await
            }
            (driver, _) => with_driver!(driver, connection => {
                buffer_rows(connection.fetch(sql), self.timeout, sink, |row, place, buffer| {
                    let text = row.try_get_unchecked::<Option<&str>, _>(place);
                    buffer.extend(text.map_or(NOT_TEXT, |text| text.unwrap_or("").as_bytes()));
                })
                .await
            }),
        };
        call.end(streamed).await
    }

    /// On SQLite: passes each row's first value, an integer, and its second, as bytes, to `take`.
    pub async fn stream_bytes(
        &mut self,
        sql: &str,
        mut take: impl FnMut(i64, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let Driver::Sqlite(connection) = &mut self.driver else { return Ok(()) };
        let mut rows = connection.fetch(self.session_id.tag(sql));
        while let Some(row) = with_deadline(self.timeout, rows.try_next()).await? {
            take(row.try_get(0)?, row.try_get_unchecked(1)?)?;
        }
        Ok(())
    }
}

/// Gathers rows into buffers for `sink`. `append` writes one value of a row as UTF-8.
async fn buffer_rows<R: Row>(
    mut rows: BoxStream<'_, sqlx::Result<R>>,
    timeout: Duration,
    sink: RowSink<'_>,
    append: impl Fn(&R, usize, &mut Vec<u8>),
) -> Result<(), DatabaseError> {
    let mut buffer = Vec::new();
    let mut width = 0;
    while let Some(row) = with_deadline(timeout, rows.try_next()).await? {
        width = row.len();
        for place in 0..width {
            append(&row, place, &mut buffer);
            buffer.push(END);
        }
        if buffer.len() >= BUFFER_SIZE {
            sink(RowBuffer::new(buffer.clone(), width));
            buffer.clear();
        }
    }
    if !buffer.is_empty() {
        sink(RowBuffer::new(buffer, width));
    }
    Ok(())
}

async fn open_sqlite(
    file: &Path,
    access: AccessMode,
    timeout: Duration,
) -> Result<SqliteConnection> {
    ensure!(
        access == AccessMode::Create || file.exists(),
        "there is no such file; make it with `zoneherald source init`"
    );
    let options = SqliteConnectOptions::new()
        .filename(file)
        .read_only(matches!(access, AccessMode::Read { .. }))
        .create_if_missing(access == AccessMode::Create)
        // Shorter than the deadline, so that a lock is reported as one.
        .busy_timeout((timeout / 2).min(Duration::from_secs(30)))
        .disable_statement_logging();
    Ok(with_deadline(timeout, options.connect()).await?)
}

fn inode(file: &Path) -> Result<u64> {
    Ok(file.metadata().context("the file is gone")?.ino())
}
