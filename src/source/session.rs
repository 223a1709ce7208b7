//! The statements that set up a session and frame its transactions.
//!
//! They override whatever a server or a role may have set that would hide rows, freeze our view or
//! cut a long reading short. They also make us give way: a reader waits only briefly for a lock,
//! and the server frees our locks soon after we are lost.
//!
//! On PostgreSQL every setting is local to a transaction, so none can reach another client of a
//! pooler.

use super::encoding::DatabaseEncoding;
use crate::database::LOST_NODE_TIMEOUT;

/// How long MariaDB keeps an idle session that holds no lock, beyond our own pauses.
const IDLE_SECONDS: u64 = 300;
/// The highest `wait_timeout` that every platform takes.
const MAX_IDLE_SECONDS: u64 = 2_147_483;

/// The SQL of one connection.
pub(super) struct SessionSql {
    /// Run once, after connecting.
    pub setup: Option<String>,
    /// Begins a transaction that sees the database at one moment.
    pub begin_reading: String,
    /// Begins a transaction that will write.
    pub begin_writing: String,
    /// Precedes a poll of a history log, which runs outside any transaction.
    pub before_poll: &'static str,
    /// Follows `COMMIT` or `ROLLBACK`.
    pub after_transaction: String,
}

impl SessionSql {
    /// The SQL for SQLite. SQLite has no settings that could mislead us.
    pub fn sqlite() -> Self {
        Self {
            setup: None,
            begin_reading: "BEGIN".into(),
            begin_writing: "BEGIN IMMEDIATE".into(),
            before_poll: "",
            after_transaction: String::new(),
        }
    }

    /// The SQL for PostgreSQL. `version` is the server's `server_version_num`.
    pub fn postgres(version: u32, encoding: &DatabaseEncoding) -> Self {
        // With row security off, a query that a policy would filter fails instead.
        let mut common = format!(
            "SET LOCAL statement_timeout = 0; SET LOCAL row_security = off; \
             SET LOCAL idle_in_transaction_session_timeout = {}",
            LOST_NODE_TIMEOUT.as_millis()
        );
        if version >= 17_00_00 {
            common += "; SET LOCAL transaction_timeout = 0";
        }
        // The planner overrates views that join shared sets, and would spend seconds compiling them.
        let without_jit = if version >= 11_00_00 { "SET LOCAL jit = off; " } else { "" };
        // Shorter than the usual deadlock_timeout, so that a deadlock never costs the other side.
        let mut begin_reading = format!(
            "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; {common}; \
             {without_jit}SET LOCAL lock_timeout = 500"
        );
        if let Some(name) = encoding.client_encoding() {
            begin_reading += &format!("; SET LOCAL client_encoding = '{name}'");
        }
        Self {
            setup: None,
            begin_reading,
            begin_writing: format!("BEGIN ISOLATION LEVEL READ COMMITTED; {common}"),
            before_poll: without_jit,
            after_transaction: String::new(),
        }
    }

    /// The SQL for MariaDB or MySQL. `longest_pause` is how many seconds we may leave the
    /// connection unused.
    pub fn mysql(is_mariadb: bool, longest_pause: u64) -> Self {
        let lost = LOST_NODE_TIMEOUT.as_secs();
        let idle = (longest_pause + IDLE_SECONDS).min(MAX_IDLE_SECONDS);
        let time_limit = if is_mariadb { "max_statement_time" } else { "max_execution_time" };
        Self {
            setup: Some(format!(
                "SET SESSION autocommit = 1, completion_type = 0, {time_limit} = 0, \
                 sql_mode = 'STRICT_TRANS_TABLES,PIPES_AS_CONCAT,NO_ENGINE_SUBSTITUTION', \
                 sql_select_limit = 18446744073709551615, sql_big_selects = 1, \
                 sql_safe_updates = 0, lock_wait_timeout = 1, net_write_timeout = {lost}, \
                 net_read_timeout = {lost}, wait_timeout = {idle}; COMMIT"
            )),
            begin_reading: format!(
                "SET SESSION wait_timeout = {lost}; \
                 SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; \
                 START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY"
            ),
            // The default level also locks the gaps between rows, and would hold up other writers.
            begin_writing: format!(
                "SET SESSION wait_timeout = {lost}, lock_wait_timeout = 60; \
                 SET TRANSACTION ISOLATION LEVEL READ COMMITTED; START TRANSACTION"
            ),
            before_poll: "",
            after_transaction: format!("; SET SESSION wait_timeout = {idle}"),
        }
    }
}
