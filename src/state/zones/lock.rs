//! Who may publish: the one process that holds the signer's lock, under an epoch of its own.
//!
//! The lock only elects. What makes two writers impossible is that every commit checks the epoch,
//! which the next leader raises before it does anything else. No node's clock has a part in either.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use sqlx::AssertSqlSafe;
use tokio_util::sync::{CancellationToken, DropGuard};

use super::StateStore;
use crate::config::DatabaseLocation;
use crate::database::{LOST_NODE_TIMEOUT, postgres};
use crate::registry::{ClockSample, Timestamp};
use crate::state::connection::{OLDEST_POSTGRES, StateConnection};
use crate::state::pool::Transaction;
use crate::state::store::POSTGRES_MICROS;

/// A leader's number. Each is higher than all before it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LeaderEpoch {
    pub number: i64,
    /// How long PostgreSQL is to bear with this leader's silence.
    patience: Duration,
}

/// The lock, held until this is dropped or the process ends.
pub struct Leadership {
    pub epoch: LeaderEpoch,
    hold: HeldLock,
}

enum HeldLock {
    File { _locked: File },
    Session { ended: DropGuard },
}

impl Leadership {
    /// Whether the session that held the lock has ended, so that another may lead by now.
    pub fn is_lost(&self) -> bool {
        match &self.hold {
            HeldLock::File { .. } => false,
            HeldLock::Session { ended } => ended.token().is_cancelled(),
        }
    }
}

/// The means to try for the signer's lock.
pub struct LeaderElection {
    store: StateStore,
    patience: Duration,
}

const RAISE_EPOCH: &str = "UPDATE zone_signer SET epoch = epoch + 1 RETURNING epoch";

impl LeaderElection {
    /// `patience` is how long a leader may be silent before PostgreSQL frees its lock.
    pub fn new(store: &StateStore, patience: Duration) -> Self {
        Self { store: store.clone(), patience }
    }

    /// Takes the lock. Returns `None` while another process leads.
    pub async fn try_to_lead(&self) -> Result<Option<Leadership>> {
        let DatabaseLocation::Sqlite(database) = &self.store.database else {
            return self.try_session_lock().await;
        };
        let path = lock_file(database)?;
        let file = open_lock_file(&path)?;
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => return Ok(None),
            locked => locked.with_context(|| format!("cannot lock {}", path.display()))?,
        }
        let mut transaction = self.store.write().await?;
        let number = sqlx::query_scalar(RAISE_EPOCH).fetch_one(&mut *transaction).await?;
        transaction.commit().await?;
        let epoch = LeaderEpoch { number, patience: self.patience };
        Ok(Some(Leadership { epoch, hold: HeldLock::File { _locked: file } }))
    }

    /// PostgreSQL ends the session of a leader that stalls, and so frees the lock.
    async fn try_session_lock(&self) -> Result<Option<Leadership>> {
        let mut session = self.store.pool.acquire().await?;
        let lock = "SELECT CASE \
                    WHEN pg_try_advisory_lock(hashtextextended('zoneherald ' || current_schema, 1)) \
                    THEN set_config('idle_session_timeout', $1, false) ELSE '' END";
        let lock = sqlx::query_scalar(lock).bind(self.patience.as_millis().to_string());
        let timeout: String = lock.fetch_one(&mut *session).await?;
        if timeout.is_empty() {
            return Ok(None);
        }
        // The lock stays with the session, which must therefore never go back to the pool.
        let mut session = session.detach();
        let keepalive = postgres::keepalive_settings(OLDEST_POSTGRES, self.patience);
        sqlx::raw_sql(AssertSqlSafe(keepalive)).execute(&mut session).await?;
        let number = sqlx::query_scalar(RAISE_EPOCH).fetch_one(&mut session).await?;
        let ended = CancellationToken::new();
        let heartbeat = keep_alive(session, self.patience, ended.clone().drop_guard());
        tokio::spawn(ended.clone().run_until_cancelled_owned(heartbeat));
        let epoch = LeaderEpoch { number, patience: self.patience };
        Ok(Some(Leadership { epoch, hold: HeldLock::Session { ended: ended.drop_guard() } }))
    }
}

/// Where the lock of an SQLite state is.
fn lock_file(database: &Path) -> Result<PathBuf> {
    let mut path = database.canonicalize()?.into_os_string();
    path.push(".lock");
    Ok(path.into())
}

fn open_lock_file(path: &Path) -> Result<File> {
    let file = File::open(path).or_else(|_| File::create(path));
    file.with_context(|| format!("cannot open {}", path.display()))
}

async fn keep_alive(mut session: StateConnection, patience: Duration, _ended: DropGuard) {
    loop {
        tokio::time::sleep(patience / 5).await;
        let beat = sqlx::query("SELECT 1").execute(&mut session);
        if !matches!(tokio::time::timeout(patience, beat).await, Ok(Ok(_))) {
            return;
        }
    }
}

impl StateStore {
    /// Says that a standby could sign every zone, for a leader that cannot.
    pub async fn report_able_standby(&self) -> Result<()> {
        sqlx::query("UPDATE zone_standby SET reports = reports + 1").execute(&self.pool).await?;
        Ok(())
    }

    /// How often any standby has said so. A count needs no clock to show that one is there.
    pub async fn standby_reports(&self) -> Result<i64> {
        Ok(sqlx::query_scalar("SELECT reports FROM zone_standby").fetch_one(&self.pool).await?)
    }

    /// The time by the state's server. SQLite has no clock but ours.
    pub async fn server_clock(&self) -> Result<Option<ClockSample>> {
        if self.is_sqlite() {
            return Ok(None);
        }
        let read = AssertSqlSafe(format!("SELECT {POSTGRES_MICROS}"));
        let micros = sqlx::query_scalar(read).fetch_one(&self.pool).await?;
        Ok(Some(ClockSample::new(Timestamp::from_micros(micros))))
    }

    /// Fails if the signer's lock is a file that is there, and cannot be opened. It is not taken.
    pub fn check_lock_file(&self) -> Result<()> {
        let DatabaseLocation::Sqlite(database) = &self.database else { return Ok(()) };
        let path = lock_file(database)?;
        if path.symlink_metadata().is_ok() {
            open_lock_file(&path)?;
        }
        Ok(())
    }

    /// A transaction that is on disk when it commits, whatever the server's default.
    pub(super) async fn write_durably(&self) -> Result<Transaction> {
        let mut transaction = self.write().await?;
        if !self.is_sqlite() {
            let insist = "SELECT set_config('synchronous_commit', 'on', true) \
                          WHERE current_setting('synchronous_commit') = 'off'";
            sqlx::query(insist).execute(&mut *transaction).await?;
        }
        Ok(transaction)
    }

    /// A transaction that can commit only before any later leader has begun.
    pub(super) async fn write_as(&self, epoch: LeaderEpoch) -> Result<Transaction> {
        let mut transaction = self.write_durably().await?;
        let read = match self.is_sqlite() {
            true => sqlx::query_scalar("SELECT epoch FROM zone_signer"),
            // A leader that stalls here must not keep its successor waiting for the row.
            false => sqlx::query_scalar(
                "SELECT epoch, set_config('idle_in_transaction_session_timeout', $1, true) \
                 FROM zone_signer FOR SHARE",
            )
            .bind(epoch.patience.min(LOST_NODE_TIMEOUT).as_millis().to_string()),
        };
        let current: i64 = read.fetch_one(&mut *transaction).await?;
        ensure!(current == epoch.number, LostLeadership);
        Ok(transaction)
    }
}

/// A later leader has begun.
#[derive(Debug, thiserror::Error)]
#[error("another signer has taken over")]
pub struct LostLeadership;
