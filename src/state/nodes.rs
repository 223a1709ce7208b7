//! This module stores what each node last said about itself, so that any other process can report
//! it. [`NodeReports`] is the table.
//!
//! A running node writes its row every second. With SQLite the rows are therefore in a file of
//! their own beside the state, where they neither wait for the signer nor make a backup start over.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};
use sqlx::{AssertSqlSafe, Executor};

use super::pool::Pool;
use super::store::{POSTGRES_MICROS, StateStore, create_private_file};
use crate::config::DatabaseLocation;

/// The SQL that creates the table. It is no part of the state's versioned schema, since each report
/// carries its own version and is replaced within a second. So an earlier release can still open a
/// state that has the table.
const CREATE_TABLE: &str = "CREATE TABLE IF NOT EXISTS node_report (
    name TEXT PRIMARY KEY,
    written_at BIGINT NOT NULL,
    report TEXT NOT NULL)";

/// One node's last report, as it is stored.
pub struct StoredReport {
    /// The node's name.
    pub name: String,
    /// When it was written, by the state's clock. It differs after every write.
    pub written_at: i64,
    /// How long ago that was, by the same clock.
    pub age: Duration,
    /// The report's text, which only the module `status` interprets.
    pub report: String,
}

/// The table of the nodes' reports. A clone shares its connections.
#[derive(Clone)]
pub struct NodeReports {
    pool: Pool,
}

impl StateStore {
    /// Opens the table for a node that will write to it, and creates it if need be. A store that is
    /// not open yet gets the table when it opens.
    pub async fn create_node_reports(&self) -> Result<NodeReports> {
        let DatabaseLocation::Sqlite(state) = &self.database else {
            if self.is_open() && !self.has_report_table().await? {
                create_table(&self.pool).await.context("cannot create the table node_report")?;
            }
            return Ok(NodeReports { pool: self.pool.clone() });
        };
        let file = reports_file(state);
        let opened = async {
            create_private_file(&file)?;
            let pool = Pool::new(&DatabaseLocation::Sqlite(file.clone()));
            create_table(&pool).await?;
            anyhow::Ok(NodeReports { pool })
        };
        opened.await.with_context(|| {
            format!("cannot open {}, which can be deleted while no node runs", file.display())
        })
    }

    /// Opens the table, or returns `None` if no node has ever run. A command must create neither
    /// the file nor the table, since the service might then not be allowed to write them.
    pub async fn node_reports(&self) -> Result<Option<NodeReports>> {
        let exists = match &self.database {
            DatabaseLocation::Sqlite(state) => reports_file(state).exists(),
            _ => self.has_report_table().await?,
        };
        match exists {
            true => self.create_node_reports().await.map(Some),
            false => Ok(None),
        }
    }

    /// Whether a state in PostgreSQL has the table.
    async fn has_report_table(&self) -> Result<bool> {
        let count = sqlx::query_scalar("SELECT count(to_regclass('node_report'))");
        let count: i64 = count.fetch_one(&self.pool).await?;
        Ok(count == 1)
    }
}

async fn create_table(pool: &Pool) -> Result<()> {
    let mut transaction = pool.begin_alone("schema").await?;
    sqlx::query(CREATE_TABLE).execute(&mut *transaction).await?;
    Ok(transaction.commit().await?)
}

impl NodeReports {
    /// Returns every node's report, in the order of their names.
    pub async fn all(&self) -> Result<Vec<StoredReport>> {
        let sql = format!(
            "SELECT name, written_at, {} - written_at, report FROM node_report ORDER BY name",
            self.now()
        );
        let rows: Vec<(String, i64, i64, String)> =
            sqlx::query_as(AssertSqlSafe(sql)).fetch_all(&self.pool).await?;
        let reports = rows.into_iter().map(|(name, written_at, age, report)| {
            // A row from the future is from before the clock was set back, and no fresher for it.
            let age = Duration::from_micros(age.unsigned_abs());
            StoredReport { name, written_at, age, report }
        });
        Ok(reports.collect())
    }

    /// Replaces a node's row.
    pub async fn write(&self, name: &str, report: &str) -> Result<()> {
        let mut connection = self.pool.acquire().await?;
        if self.pool.is_sqlite() {
            // A report is worth nothing after a power cut, so it need not wait for the disk.
            connection.execute("PRAGMA synchronous = NORMAL").await?;
        }
        let sql = format!(
            "INSERT INTO node_report VALUES ($1, {}, $2) ON CONFLICT (name) \
             DO UPDATE SET written_at = excluded.written_at, report = excluded.report",
            self.now()
        );
        sqlx::query(AssertSqlSafe(sql)).bind(name).bind(report).execute(&mut *connection).await?;
        Ok(())
    }

    /// Removes a node's row. Returns whether there was one.
    pub async fn remove(&self, name: &str) -> Result<bool> {
        let remove = sqlx::query("DELETE FROM node_report WHERE name = $1").bind(name);
        Ok(remove.execute(&self.pool).await?.rows_affected() == 1)
    }

    /// Returns an SQL expression for the time in microseconds. The state's clock is used so that
    /// ages do not depend on the nodes' clocks agreeing.
    fn now(&self) -> &'static str {
        match self.pool.is_sqlite() {
            true => "CAST(unixepoch('subsec') * 1000000 AS BIGINT)",
            false => POSTGRES_MICROS,
        }
    }
}

/// Returns the path of the reports' SQLite file. Symbolic links are followed, so that all processes
/// find the same one.
fn reports_file(state: &Path) -> PathBuf {
    let mut file = state.canonicalize().unwrap_or_else(|_| state.into()).into_os_string();
    file.push(".nodes");
    file.into()
}
