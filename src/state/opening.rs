//! Opens the state, which a command does at once and a node may do later.
//!
//! A node starts even if the state's server is away. Every call to its [`StateStore`] then fails at
//! once, until the state has been reached and migrated. So no query meets an earlier or a later
//! release's tables, and no request waits for a server that is known to be silent.

use std::time::Duration;

use anyhow::{Context, Result};

use super::connection::StateConnection;
use super::pool::Pool;
use super::store::{StateStore, create_private_file};
use super::{SCHEMAS, schema};
use crate::backoff::Backoff;
use crate::config::DatabaseLocation;
use crate::database::{DatabaseError, ErrorKind};

/// The pauses between a node's attempts to open the state.
const RETRY: Backoff = Backoff::new(Duration::from_millis(200), Duration::from_secs(3));

impl StateStore {
    /// Opens the state. It creates one if there is none, and migrates one from an earlier release.
    pub async fn open(database: &DatabaseLocation) -> Result<Self> {
        let store = Self { pool: Pool::new(database), database: database.clone() };
        let opened = async {
            if let DatabaseLocation::Sqlite(file) = database {
                create_private_file(file)?;
            }
            schema::migrate(&store.pool, &SCHEMAS).await
        };
        opened.await.with_context(|| format!("cannot open the state in {database}"))?;
        Ok(store)
    }

    /// Opens the state as [`Self::open`] does, unless its server is down or silent. The store is then
    /// not [open](Self::is_open) until [`Self::keep_opening`] has succeeded.
    pub async fn open_unless_away(database: &DatabaseLocation) -> Result<Self> {
        let is_away = |error: &DatabaseError| {
            matches!(error.kind, ErrorKind::Unreachable | ErrorKind::Silent)
        };
        let store = Self { pool: Pool::new(database), database: database.clone() };
        if !store.is_sqlite()
            && let Some(error) = StateConnection::open(database).await.err().filter(is_away)
        {
            store.pool.refuse_calls(not_open(&error.into()));
            return Ok(store);
        }
        Self::open(database).await
    }

    /// Whether the state has been reached and migrated. It may have gone away again since.
    pub fn is_open(&self) -> bool {
        self.pool.takes_calls()
    }

    /// Returns once the store [is open](Self::is_open).
    pub async fn opened(&self) {
        self.pool.until_it_takes_calls().await;
    }

    /// Tries to open a node's state until that succeeds. Meanwhile each call's error says why the
    /// last attempt failed.
    pub async fn keep_opening(self) {
        let mut backoff = RETRY;
        while !self.is_open() {
            backoff.wait().await;
            let opened = async { Self::open(&self.database).await?.create_node_reports().await };
            match opened.await {
                Ok(_) => {
                    tracing::info!("opened the state in {}", self.database);
                    self.pool.take_calls();
                }
                Err(error) => self.pool.refuse_calls(not_open(&error)),
            }
        }
    }
}

fn not_open(cause: &anyhow::Error) -> String {
    format!("this node has not been able to open it since it started: {}", cause.root_cause())
}
