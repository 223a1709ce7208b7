//! [`StateConnection`] is one connection to the state, on which every statement has a deadline.
//!
//! It runs sqlx's engine-neutral queries. sqlx's own `AnyConnection` would not do, because it can
//! be opened only from a URL, and so neither through PgBouncer nor with our rules for TLS.

use std::path::Path;
use std::time::Duration;

use futures_util::future::BoxFuture;
use futures_util::stream::{self, BoxStream};
use futures_util::{FutureExt, StreamExt, TryStreamExt};
use sqlx::any::{AnyQueryResult, AnyRow, AnyStatement, AnyTypeInfo};
use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{Any, AssertSqlSafe, ConnectOptions, Either, Execute, Executor, SqlStr};
use sqlx_core::any::AnyConnectionBackend;

use crate::config::{DatabaseLocation, Secret};
use crate::database::{DatabaseError, ErrorKind, LOST_NODE_TIMEOUT, postgres, with_deadline};

/// The first version that can end idle sessions, as a `server_version_num`.
pub(super) const OLDEST_POSTGRES: u32 = 14_00_00;

/// The longest wait for a connection to PostgreSQL.
pub(super) const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// The longest wait for PostgreSQL to answer. It outlasts a lock that a lost node holds.
const POSTGRES_TIMEOUT: Duration = Duration::from_secs(15);
/// The longest wait for SQLite, which itself gives up on another writer after 30 s.
const SQLITE_TIMEOUT: Duration = Duration::from_secs(35);
/// The longest wait for a statement that touches a whole zone.
const BULK_TIMEOUT: Duration = Duration::from_secs(120);
/// A connection that takes longer to show that it is alive is not used again.
const PING_TIMEOUT: Duration = Duration::from_secs(2);
/// PostgreSQL ends a session that is idle for this long, so that a lost node's do not pile up.
pub(super) const IDLE_SESSION_TIMEOUT: Duration = Duration::from_secs(30);

/// The settings of every SQLite connection. A commit must be on disk before anyone is told of it,
/// and other processes write too. The large pages suit the stored zones. A deleted row is overwritten
/// wherever that takes no further write, so that erased personal data does not linger in the file.
const SQLITE_PRAGMAS: &str = "PRAGMA busy_timeout = 30000; PRAGMA page_size = 16384; \
    PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON; \
    PRAGMA secure_delete = FAST";

/// One item of a query's result: the count of changed rows, or a row.
pub(super) type QueryOutput = Either<AnyQueryResult, AnyRow>;

/// An open connection to SQLite or PostgreSQL.
#[derive(Debug)]
pub(super) struct StateConnection {
    backend: Box<dyn AnyConnectionBackend>,
    usual_timeout: Duration,
    /// The deadline of the next statement, if it is to be longer than usual.
    next_timeout: Option<Duration>,
    /// Whether another statement may be sent. It is false while one is under way, and stays so if
    /// that one fails or its future is dropped.
    is_usable: bool,
}

impl StateConnection {
    /// Connects, and sets the session up.
    pub async fn open(database: &DatabaseLocation) -> Result<Self, DatabaseError> {
        match database {
            DatabaseLocation::Sqlite(file) => Self::open_sqlite(file).await,
            DatabaseLocation::Postgres(url) | DatabaseLocation::MySql(url) => {
                Self::open_postgres(url).await
            }
        }
    }

    async fn open_sqlite(file: &Path) -> Result<Self, DatabaseError> {
        let options = SqliteConnectOptions::new().filename(file).disable_statement_logging();
        let backend = with_deadline(SQLITE_TIMEOUT, options.connect()).await?;
        let mut connection = Self::new(Box::new(backend), SQLITE_TIMEOUT);
        connection.execute(SQLITE_PRAGMAS).await?;
        Ok(connection)
    }

    /// Connects to PostgreSQL, and overrides the role's own settings. The isolation level is "read
    /// committed" because a lock's holder must see what the last holder wrote.
    async fn open_postgres(url: &Secret) -> Result<Self, DatabaseError> {
        let backend = postgres::connect(url, CONNECT_TIMEOUT, LOST_NODE_TIMEOUT).await?;
        if backend.server_version_num().is_some_and(|version| version < OLDEST_POSTGRES) {
            return Err(DatabaseError::new(ErrorKind::Other, "it needs PostgreSQL 14 or later"));
        }
        let mut connection = Self::new(Box::new(backend), POSTGRES_TIMEOUT);
        let settings = format!(
            "SET default_transaction_isolation = 'read committed'; SET statement_timeout = 0; \
             SET lock_timeout = {}; SET idle_in_transaction_session_timeout = {}; \
             SET idle_session_timeout = {}",
            (POSTGRES_TIMEOUT - Duration::from_secs(1)).as_millis(),
            LOST_NODE_TIMEOUT.as_millis(),
            IDLE_SESSION_TIMEOUT.as_millis()
        );
        connection.execute(AssertSqlSafe(settings)).await?;
        Ok(connection)
    }

    fn new(backend: Box<dyn AnyConnectionBackend>, usual_timeout: Duration) -> Self {
        Self { backend, usual_timeout, next_timeout: None, is_usable: true }
    }

    /// Gives the next statement the time that work on a whole zone may take.
    pub fn for_bulk_work(&mut self) -> &mut Self {
        self.next_timeout = Some(BULK_TIMEOUT);
        self
    }

    /// Whether every statement so far has been answered in full.
    pub fn is_usable(&self) -> bool {
        self.is_usable
    }

    /// Asks the server for a sign of life.
    pub async fn is_alive(&mut self) -> bool {
        self.is_usable = false;
        self.is_usable = with_deadline(PING_TIMEOUT, self.backend.ping()).await.is_ok();
        self.is_usable
    }
}

/// Wraps our error in sqlx's type, which its executors must return. This variant prints just the
/// text.
pub(super) fn as_sqlx_error(error: DatabaseError) -> sqlx::Error {
    sqlx::Error::InvalidArgument(error.to_string())
}

impl<'c> Executor<'c> for &'c mut StateConnection {
    type Database = Any;

    fn fetch_many<'e, 'q: 'e, E>(self, mut query: E) -> BoxStream<'e, sqlx::Result<QueryOutput>>
    where
        'c: 'e,
        E: 'q + Execute<'q, Any>,
    {
        let arguments = match query.take_arguments() {
            Ok(arguments) => arguments,
            Err(error) => return stream::iter([Err(sqlx::Error::Encode(error))]).boxed(),
        };
        let timeout = self.next_timeout.take().unwrap_or(self.usual_timeout);
        let is_usable = &mut self.is_usable;
        *is_usable = false;
        let is_persistent = query.persistent();
        let answers = self.backend.fetch_many(query.sql(), is_persistent, arguments);
        let with_deadlines = stream::try_unfold((answers, is_usable), move |state| async move {
            let (mut answers, is_usable) = state;
            let next = with_deadline(timeout, answers.try_next()).await.map_err(as_sqlx_error)?;
            *is_usable = next.is_none();
            Ok(next.map(|answer| (answer, (answers, is_usable))))
        });
        with_deadlines.boxed()
    }

    /// Returns the first row. It reads the result to its end, so that a write has been committed
    /// when it returns.
    fn fetch_optional<'e, 'q: 'e, E>(self, query: E) -> BoxFuture<'e, sqlx::Result<Option<AnyRow>>>
    where
        'c: 'e,
        E: 'q + Execute<'q, Any>,
    {
        self.fetch_all(query).map(|rows| Ok(rows?.into_iter().next())).boxed()
    }

    fn prepare_with<'e>(
        self,
        sql: SqlStr,
        parameters: &'e [AnyTypeInfo],
    ) -> BoxFuture<'e, sqlx::Result<AnyStatement>>
    where
        'c: 'e,
    {
        let prepared =
            with_deadline(self.usual_timeout, self.backend.prepare_with(sql, parameters));
        prepared.map(|prepared| prepared.map_err(as_sqlx_error)).boxed()
    }
}
