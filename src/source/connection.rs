//! One connection to any of the three engines, which gives up on a server that falls silent.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use data_encoding::HEXLOWER;
use futures_util::TryStreamExt;
use sqlx::mysql::MySqlConnectOptions;
use sqlx::postgres::PgConnectOptions;
use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{AssertSqlSafe, ConnectOptions, Connection as _, Row as _};
use sqlx::{MySqlConnection, PgConnection, SqliteConnection};

use super::rows::{END, NOT_TEXT, Rows};
use crate::config::Database;

/// Rows are handed on in buffers of about this size.
const BUFFER: usize = 256 << 10;
/// The span of row ids that SQLite joins into one value.
const PAGE: i64 = 1024;

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Engine {
    Sqlite,
    #[value(name = "postgresql", alias = "postgres")]
    Postgres,
    #[value(name = "mariadb", alias = "mysql")]
    MySql,
}

impl Engine {
    pub fn of(database: &Database) -> Self {
        match database {
            Database::Sqlite(_) => Self::Sqlite,
            Database::Postgres(_) => Self::Postgres,
            Database::MySql(_) => Self::MySql,
        }
    }

    /// Appends a string literal. This is the only way by which data enters SQL, and no server
    /// setting changes what it means.
    pub(super) fn quote(self, text: &str, sql: &mut String) {
        let hex = || HEXLOWER.encode(text.as_bytes());
        match self {
            _ if !text.bytes().any(|byte| matches!(byte, b'\'' | b'\\' | 0)) => {
                sql.extend(["'", text, "'"]);
            }
            Self::Sqlite => {
                sql.extend(["'", &text.replace('\'', "''").replace('\0', "'||char(0)||'"), "'"]);
            }
            Self::MySql => sql.extend(["_utf8mb4 x'", &hex(), "'"]),
            Self::Postgres => {
                let text = text.replace('\\', r"\\").replace('\'', "''").replace('\0', " ");
                sql.extend(["E'", &text, "'"]);
            }
        }
    }

    pub(super) fn literal(self, text: &str) -> String {
        let mut literal = String::new();
        self.quote(text, &mut literal);
        literal
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Access {
    Read,
    Write,
    /// As `Write`, and an SQLite file that is missing is made.
    Create,
}

enum Driver {
    Sqlite(SqliteConnection),
    Postgres(PgConnection),
    MySql(MySqlConnection),
}

/// The same code for each driver, whose types differ.
macro_rules! on_any {
    ($driver:expr, $connection:ident => $code:expr) => {
        match $driver {
            Driver::Sqlite($connection) => $code,
            Driver::Postgres($connection) => $code,
            Driver::MySql($connection) => $code,
        }
    };
}

pub(super) type Sink<'a> = &'a mut (dyn FnMut(Rows) + Send);

pub(super) struct Connection {
    driver: Driver,
    pub engine: Engine,
    /// The longest silence that is waited out.
    pub patience: Duration,
    /// The SQLite file and its inode.
    file: Option<(PathBuf, u64)>,
}

impl Connection {
    pub async fn open(database: &Database, access: Access, patience: Duration) -> Result<Self> {
        let mut file = None;
        let driver = match database {
            Database::Sqlite(path) => {
                ensure!(
                    access == Access::Create || path.exists(),
                    "there is no such file; make it with `zoneherald source init`"
                );
                let options = SqliteConnectOptions::new()
                    .filename(path)
                    .read_only(access == Access::Read)
                    .create_if_missing(access == Access::Create)
                    .busy_timeout(patience.min(Duration::from_secs(30)));
                let connection = options.disable_statement_logging().connect().await?;
                file = Some((path.clone(), inode(path)?));
                Driver::Sqlite(connection)
            }
            Database::Postgres(url) => {
                let options = postgres_options(url.expose())?;
                Driver::Postgres(within(patience, options.connect()).await?)
            }
            Database::MySql(url) => {
                let options: MySqlConnectOptions = url.expose().parse()?;
                let options = options.disable_statement_logging();
                Driver::MySql(within(patience, options.connect()).await?)
            }
        };
        Ok(Self { driver, engine: Engine::of(database), patience, file })
    }

    pub async fn close(self) -> Result<()> {
        on_any!(self.driver, connection => within(self.patience, connection.close()).await)
    }

    /// An open SQLite connection would go on reading a file that a restore has replaced.
    pub fn ensure_same_file(&self) -> Result<()> {
        if let Some((path, opened)) = &self.file {
            ensure!(inode(path)? == *opened, "the file was replaced");
        }
        Ok(())
    }

    /// Until [`Self::commit`], every query sees the database at one moment.
    pub async fn begin_reading(&mut self) -> Result<()> {
        let begin = match self.engine {
            Engine::Sqlite => "BEGIN",
            Engine::Postgres => "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY",
            Engine::MySql => {
                "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; \
                 START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY"
            }
        };
        self.execute(begin).await.map(drop)
    }

    /// TRUNCATE and a rewriting ALTER TABLE make a PostgreSQL table look empty to a reading that
    /// began before them. Fails if a table that this one has read is not stored as it was then.
    pub async fn ensure_nothing_rewritten(&mut self) -> Result<()> {
        let rewritten = "SELECT 1 FROM pg_locks l WHERE pid = pg_backend_pid() \
                         AND pg_relation_filenode(relation) IS NOT NULL AND NOT EXISTS ( \
                           SELECT FROM pg_class WHERE oid = l.relation \
                           AND relfilenode IN (0, pg_relation_filenode(oid)))";
        let is_sound = self.engine != Engine::Postgres || self.integer(rewritten).await?.is_none();
        ensure!(is_sound, "a table was truncated or rewritten while it was read");
        Ok(())
    }

    pub async fn begin_writing(&mut self) -> Result<()> {
        let begin = match self.engine {
            Engine::Sqlite => "BEGIN IMMEDIATE",
            Engine::Postgres => "BEGIN",
            // Its default level also locks the gaps between rows, and would hold up other writers.
            Engine::MySql => "SET TRANSACTION ISOLATION LEVEL READ COMMITTED; BEGIN",
        };
        self.execute(begin).await.map(drop)
    }

    pub async fn commit(&mut self) -> Result<()> {
        self.execute("COMMIT").await.map(drop)
    }

    /// Returns how many rows it changed.
    pub async fn execute(&mut self, sql: impl Into<String>) -> Result<u64> {
        let sql = sqlx::raw_sql(AssertSqlSafe(sql.into()));
        on_any!(&mut self.driver, connection => {
            Ok(within(self.patience, sqlx::Executor::execute(connection, sql)).await?.rows_affected())
        })
    }

    /// For small results.
    pub async fn query(&mut self, sql: impl Into<String>) -> Result<Rows> {
        let mut all = Rows::default();
        self.stream(sql.into(), &mut |rows| all.append(&rows)).await?;
        Ok(all)
    }

    /// The first value of the first row.
    pub async fn integer(&mut self, sql: impl Into<String>) -> Result<Option<i64>> {
        Ok(self.query(sql).await?.iter().next().and_then(|row| row.integer(0)))
    }

    /// With no parameters the servers answer in text, so a column may be of any type.
    pub async fn stream(&mut self, sql: String, sink: Sink<'_>) -> Result<()> {
        let (mut bytes, mut width) = (Vec::new(), 0);
        on_any!(&mut self.driver, connection => {
            let mut stream = sqlx::raw_sql(AssertSqlSafe(sql)).fetch(connection);
            while let Some(row) = within(self.patience, stream.try_next()).await? {
                width = row.len();
                for place in 0..width {
                    let text = row.try_get_unchecked::<Option<&str>, _>(place);
                    bytes.extend(text.map_or(NOT_TEXT, |text| text.unwrap_or("").as_bytes()));
                    bytes.push(END);
                }
                if bytes.len() >= BUFFER {
                    sink(Rows::new(bytes.clone(), width));
                    bytes.clear();
                }
            }
        });
        if !bytes.is_empty() {
            sink(Rows::new(bytes, width));
        }
        Ok(())
    }

    /// Every row of a relation, in any order. `columns` are expressions over the alias `r`.
    pub async fn scan(&mut self, relation: &str, columns: &[String], sink: Sink<'_>) -> Result<()> {
        let select = format!("SELECT {} FROM {relation} r", columns.join(", "));
        let has_row_ids = format!(
            "SELECT 1 FROM pragma_table_list('{relation}'), pragma_encoding \
             WHERE type = 'table' AND NOT wr AND encoding = 'UTF-8'"
        );
        if self.engine != Engine::Sqlite || self.integer(has_row_ids).await?.is_none() {
            return self.stream(select, sink).await;
        }
        for first in self.scan_pages(relation, columns, sink).await? {
            let page = format!("{select} WHERE rowid >= {first} AND rowid < {first} + {PAGE}");
            self.stream(page, sink).await?;
        }
        Ok(())
    }

    /// sqlx takes microseconds to pass one SQLite row between threads, so SQLite itself joins a
    /// page of rows into one value, while the caller works on the page before. Returns the pages
    /// that this cannot carry, because a value in them is not UTF-8 and holds the separator.
    async fn scan_pages(
        &mut self,
        table: &str,
        columns: &[String],
        sink: Sink<'_>,
    ) -> Result<Vec<i64>> {
        let Driver::Sqlite(connection) = &mut self.driver else { return Ok(Vec::new()) };
        let row: String = columns.iter().map(|column| format!(", {column}, x'{END:x}'")).collect();
        let page = format!("FROM {table} r WHERE rowid >= start AND rowid < start + {PAGE}");
        let sql = format!(
            "WITH RECURSIVE pages (start) AS (SELECT min(rowid) FROM {table} UNION ALL \
               SELECT (SELECT min(rowid) FROM {table} WHERE rowid >= start + {PAGE}) \
               FROM pages WHERE start IS NOT NULL) \
             SELECT start, \
               (SELECT group_concat(concat(NULL{row}), '') || format('%4d', count(*)) {page}) \
             FROM pages WHERE start IS NOT NULL"
        );
        let mut refused = Vec::new();
        let mut stream = sqlx::raw_sql(AssertSqlSafe(sql)).fetch(connection);
        while let Some(page) = within(self.patience, stream.try_next()).await? {
            let joined: &[u8] = page.try_get_unchecked(1)?;
            let (bytes, count) = joined.split_last_chunk::<4>().context("a page has no count")?;
            let count: usize = std::str::from_utf8(count)?.trim_start().parse()?;
            match Rows::new(bytes.to_vec(), columns.len()) {
                rows if rows.values() == count * columns.len() => sink(rows),
                _ => refused.push(page.try_get(0)?),
            }
        }
        Ok(refused)
    }
}

pub(super) fn postgres_options(url: &str) -> Result<PgConnectOptions> {
    let mut options: PgConnectOptions = url.parse()?;
    if options.get_application_name().is_none() {
        options = options.application_name("zoneherald");
    }
    Ok(options.disable_statement_logging())
}

fn inode(file: &Path) -> Result<u64> {
    Ok(file.metadata().context("the file is gone")?.ino())
}

async fn within<T>(patience: Duration, work: impl Future<Output = sqlx::Result<T>>) -> Result<T> {
    let outcome = tokio::time::timeout(patience, work).await;
    Ok(outcome.map_err(|_| anyhow!("no answer for {}", humantime::format_duration(patience)))??)
}
