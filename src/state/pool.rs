//! [`Pool`] holds the connections to the state, and [`Transaction`] is a transaction on one.
//!
//! A connection is used again only if all that was asked of it has been answered. After any failure
//! it is closed, which ends its transaction and frees its locks, and a new one takes its place.

use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use futures_util::future::BoxFuture;
use futures_util::stream::{self, BoxStream};
use futures_util::{FutureExt, StreamExt, TryFutureExt, TryStreamExt};
use sqlx::any::{AnyRow, AnyStatement, AnyTypeInfo};
use sqlx::{Any, Execute, Executor, SqlStr};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, watch};

use super::connection::{IDLE_SESSION_TIMEOUT, QueryOutput, StateConnection, as_sqlx_error};
use crate::config::DatabaseLocation;
use crate::database::{DatabaseError, ErrorKind};

const MAX_CONNECTIONS: usize = 8;
/// The longest wait for a connection to come free.
const QUEUE_TIMEOUT: Duration = Duration::from_secs(5);

/// A few connections, which are opened as they are needed. A clone shares them.
#[derive(Debug, Clone)]
pub(super) struct Pool(Arc<PoolInner>);

#[derive(Debug)]
struct PoolInner {
    database: DatabaseLocation,
    /// The connections that are not in use. The one that was used most recently is last.
    idle: Mutex<Vec<IdleConnection>>,
    /// One permit for each connection that may be in use.
    permits: Arc<Semaphore>,
    /// The turn to write to an SQLite file.
    write_turn: Arc<Semaphore>,
    /// The error that every call gets, while there is one.
    refusal: watch::Sender<Option<String>>,
}

#[derive(Debug)]
struct IdleConnection {
    connection: StateConnection,
    last_used: Instant,
}

impl Pool {
    /// Creates a pool that has no connection yet.
    pub fn new(database: &DatabaseLocation) -> Self {
        Self(Arc::new(PoolInner {
            database: database.clone(),
            idle: Mutex::default(),
            permits: Arc::new(Semaphore::new(MAX_CONNECTIONS)),
            write_turn: Arc::new(Semaphore::new(1)),
            refusal: watch::Sender::default(),
        }))
    }

    /// Makes every call fail at once with this error, until [`Self::take_calls`].
    pub fn refuse_calls(&self, error: String) {
        self.0.refusal.send_replace(Some(error));
    }

    /// Ends the refusal of calls.
    pub fn take_calls(&self) {
        self.0.refusal.send_replace(None);
    }

    /// Whether calls go to the database.
    pub fn takes_calls(&self) -> bool {
        self.0.refusal.borrow().is_none()
    }

    /// Returns once calls go to the database.
    pub async fn until_it_takes_calls(&self) {
        // It cannot fail, since this pool keeps the sender.
        let _ = self.0.refusal.subscribe().wait_for(Option::is_none).await;
    }

    /// Whether the state is an SQLite file.
    pub fn is_sqlite(&self) -> bool {
        matches!(self.0.database, DatabaseLocation::Sqlite(_))
    }

    /// Returns a connection that is new, or has just been seen to be alive.
    pub async fn acquire(&self) -> sqlx::Result<PooledConnection> {
        if let Some(refusal) = self.0.refusal.borrow().clone() {
            return Err(as_sqlx_error(DatabaseError::new(ErrorKind::Unreachable, refusal)));
        }
        let permit = tokio::time::timeout(QUEUE_TIMEOUT, self.0.permits.clone().acquire_owned());
        let Ok(Ok(permit)) = permit.await else {
            let cause = "all connections to it are waiting for an answer";
            return Err(as_sqlx_error(DatabaseError::new(ErrorKind::Silent, cause)));
        };
        let connection = match self.take_idle().await {
            Some(connection) => connection,
            None => StateConnection::open(&self.0.database).await.map_err(as_sqlx_error)?,
        };
        Ok(PooledConnection {
            connection: Some(connection),
            pool: self.clone(),
            is_in_transaction: false,
            _permit: permit,
        })
    }

    /// Returns the idle connection that was used last, if it is still alive.
    async fn take_idle(&self) -> Option<StateConnection> {
        if self.is_sqlite() {
            return self.idle().pop().map(|idle| idle.connection);
        }
        // PostgreSQL ends idle sessions, so one that is near that limit is not tried.
        self.idle().retain(|idle| idle.last_used.elapsed() < IDLE_SESSION_TIMEOUT / 2);
        let mut connection = self.idle().pop()?.connection;
        if connection.is_alive().await {
            return Some(connection);
        }
        // Whatever cut this one off has cut off the others too.
        self.idle().clear();
        None
    }

    /// Begins a transaction that will write. SQLite must know that from the start, or it fails
    /// instead of waiting for another writer.
    pub async fn begin(&self) -> sqlx::Result<Transaction> {
        let write_turn = self.wait_for_write_turn().await;
        let mut connection = self.acquire().await?;
        connection.is_in_transaction = true;
        connection.execute(if self.is_sqlite() { "BEGIN IMMEDIATE" } else { "BEGIN" }).await?;
        Ok(Transaction { connection, _write_turn: write_turn })
    }

    /// Lets this process's writers to an SQLite file take turns. SQLite's own waiters only poll, so
    /// one that writes again and again would starve them. Past the deadline, it is left to SQLite.
    async fn wait_for_write_turn(&self) -> Option<OwnedSemaphorePermit> {
        let turn = self.is_sqlite().then(|| self.0.write_turn.clone().acquire_owned())?;
        tokio::time::timeout(QUEUE_TIMEOUT, turn).await.ok()?.ok()
    }

    /// Begins a transaction as [`Self::begin`] does, after all others that name the same `lock`
    /// have ended, on any node. SQLite has one writer at a time anyway.
    pub async fn begin_alone(&self, lock: &str) -> sqlx::Result<Transaction> {
        let mut transaction = self.begin().await?;
        transaction.wait_for_lock(lock).await?;
        Ok(transaction)
    }

    fn idle(&self) -> MutexGuard<'_, Vec<IdleConnection>> {
        self.0.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A connection that goes back to its pool when it is dropped, if it can be used again.
pub(super) struct PooledConnection {
    /// The connection. It is `None` only once it has been detached or dropped.
    connection: Option<StateConnection>,
    pool: Pool,
    is_in_transaction: bool,
    _permit: OwnedSemaphorePermit,
}

impl PooledConnection {
    /// Takes the connection out of the pool for good.
    pub fn detach(mut self) -> StateConnection {
        self.connection.take().expect("a pooled connection is there until it is given up")
    }
}

impl Deref for PooledConnection {
    type Target = StateConnection;

    fn deref(&self) -> &StateConnection {
        self.connection.as_ref().expect("a pooled connection is there until it is given up")
    }
}

impl DerefMut for PooledConnection {
    fn deref_mut(&mut self) -> &mut StateConnection {
        self.connection.as_mut().expect("a pooled connection is there until it is given up")
    }
}

impl Drop for PooledConnection {
    fn drop(&mut self) {
        if let Some(connection) = self.connection.take()
            && connection.is_usable()
            && !self.is_in_transaction
        {
            self.pool.idle().push(IdleConnection { connection, last_used: Instant::now() });
        }
    }
}

/// An open transaction. Dropping it closes its connection, and so rolls it back.
pub(super) struct Transaction {
    connection: PooledConnection,
    _write_turn: Option<OwnedSemaphorePermit>,
}

impl Transaction {
    /// Waits until no other transaction holds `lock`, and holds it until this one ends.
    pub async fn wait_for_lock(&mut self, lock: &str) -> sqlx::Result<()> {
        if !self.connection.pool.is_sqlite() {
            let wait = "SELECT 1 FROM pg_advisory_xact_lock(hashtextextended($1, 0))";
            sqlx::query(wait).bind(format!("zoneherald {lock}")).execute(&mut **self).await?;
        }
        Ok(())
    }

    /// Commits the transaction. After an error, it may or may not have been committed.
    pub async fn commit(mut self) -> sqlx::Result<()> {
        self.connection.execute("COMMIT").await?;
        self.connection.is_in_transaction = false;
        Ok(())
    }
}

impl Deref for Transaction {
    type Target = StateConnection;

    fn deref(&self) -> &StateConnection {
        &self.connection
    }
}

impl DerefMut for Transaction {
    fn deref_mut(&mut self) -> &mut StateConnection {
        &mut self.connection
    }
}

/// Runs each query on a connection of its own, outside any transaction.
impl<'c> Executor<'c> for &'c Pool {
    type Database = Any;

    fn fetch_many<'e, 'q: 'e, E>(self, query: E) -> BoxStream<'e, sqlx::Result<QueryOutput>>
    where
        'c: 'e,
        E: 'q + Execute<'q, Any>,
    {
        let answers = async move {
            let mut connection = self.acquire().await?;
            let answers: Vec<QueryOutput> = connection.fetch_many(query).try_collect().await?;
            Ok(stream::iter(answers).map(Ok))
        };
        answers.try_flatten_stream().boxed()
    }

    fn fetch_optional<'e, 'q: 'e, E>(self, query: E) -> BoxFuture<'e, sqlx::Result<Option<AnyRow>>>
    where
        'c: 'e,
        E: 'q + Execute<'q, Any>,
    {
        async move { self.acquire().await?.fetch_optional(query).await }.boxed()
    }

    fn prepare_with<'e>(
        self,
        sql: SqlStr,
        parameters: &'e [AnyTypeInfo],
    ) -> BoxFuture<'e, sqlx::Result<AnyStatement>>
    where
        'c: 'e,
    {
        async move { self.acquire().await?.prepare_with(sql, parameters).await }.boxed()
    }
}
