//! What zoneherald itself must remember, in SQLite or PostgreSQL.
//!
//! Each module owns some tables and their [`Schema`]. Queries are written once for both engines:
//! `$n` placeholders, and only `BIGINT`, `TEXT` and blobs. Times are microseconds since 1970.

pub mod accounts;
pub mod audit;
pub mod bars;
pub mod contract;
pub mod grants;
mod schema;
pub mod secondaries;
mod tasks;
pub mod zones;

use std::fs::{self, OpenOptions, Permissions};
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::time::Duration;

use anyhow::{Context, Result};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use sqlx::any::AnyPoolOptions;
use sqlx::{Any, AnyPool, Executor, Transaction};

use self::schema::Schema;
pub use self::tasks::{Tasks, lower_priority};
use crate::config::Database;

const SCHEMAS: [&Schema; 7] = [
    &contract::SCHEMA,
    &bars::SCHEMA,
    &accounts::SCHEMA,
    &audit::SCHEMA,
    &zones::SCHEMA,
    &secondaries::SCHEMA,
    &grants::SCHEMA,
];

/// A commit must be on disk before anyone is told of it, and other processes write too. Large
/// pages are for the zones' images.
const SQLITE_PRAGMAS: &str = "PRAGMA busy_timeout = 30000; PRAGMA page_size = 16384; \
    PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON";

/// Cheap to clone.
#[derive(Clone)]
pub struct Store {
    pool: AnyPool,
    database: Database,
}

impl Store {
    /// Creates the store if there is none, and migrates one from an earlier release.
    pub async fn open(database: &Database) -> Result<Self> {
        let opened = async {
            let store = Self { pool: connect(database).await?, database: database.clone() };
            schema::migrate(&store, &SCHEMAS).await?;
            anyhow::Ok(store)
        };
        opened.await.with_context(|| format!("cannot open the state in {database}"))
    }

    fn is_sqlite(&self) -> bool {
        matches!(self.database, Database::Sqlite(_))
    }

    /// A transaction that will write. SQLite must know at once, or it fails instead of waiting.
    async fn write(&self) -> sqlx::Result<Transaction<'static, Any>> {
        self.pool.begin_with(if self.is_sqlite() { "BEGIN IMMEDIATE" } else { "BEGIN" }).await
    }

    /// As [`Self::write`], and one at a time among all that name the same `lock`.
    async fn write_alone(&self, lock: &str) -> sqlx::Result<Transaction<'static, Any>> {
        let mut transaction = self.write().await?;
        if !self.is_sqlite() {
            let wait = "SELECT 1 FROM pg_advisory_xact_lock(hashtextextended($1, 0))";
            sqlx::query(wait).bind(format!("zoneherald {lock}")).execute(&mut *transaction).await?;
        }
        Ok(transaction)
    }
}

async fn connect(database: &Database) -> Result<AnyPool> {
    sqlx::any::install_default_drivers();
    let options = AnyPoolOptions::new().max_connections(8).acquire_timeout(Duration::from_secs(5));
    Ok(match database {
        Database::Sqlite(file) => {
            // It holds private keys. SQLite gives its journal files the same permissions. A file that
            // exists is not opened here: closing it would drop the locks that SQLite holds on it.
            match OpenOptions::new().write(true).create_new(true).mode(0o600).open(file) {
                Err(error) if error.kind() != std::io::ErrorKind::AlreadyExists => Err(error)?,
                _ => {}
            }
            // A restored backup has the permissions that copying it gave. Only its owner can mend them.
            let _ = fs::set_permissions(file, Permissions::from_mode(0o600));
            let file = file.to_string_lossy();
            let url = format!("sqlite:{}", utf8_percent_encode(&file, NON_ALPHANUMERIC));
            let options = options.after_connect(|connection, _| {
                Box::pin(async move { connection.execute(SQLITE_PRAGMAS).await.map(drop) })
            });
            options.connect(&url).await?
        }
        Database::Postgres(url) | Database::MySql(url) => options.connect(url.expose()).await?,
    })
}
