//! [`StateStore`], and the helpers that the modules which add methods to it share.

use std::fs::{self, OpenOptions, Permissions};
use std::io;
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::Path;

use super::pool::{Pool, Transaction};
use crate::config::DatabaseLocation;

/// The time by a PostgreSQL server's clock, in microseconds since 1970, as an SQL expression.
pub(super) const POSTGRES_MICROS: &str =
    "CAST(extract(epoch FROM clock_timestamp()) * 1000000 AS BIGINT)";

/// A handle to the state. Every call to it has a deadline. A clone shares its connections.
#[derive(Clone)]
pub struct StateStore {
    pub(super) pool: Pool,
    pub(super) database: DatabaseLocation,
}

impl StateStore {
    /// Whether the state is an SQLite file.
    pub(super) fn is_sqlite(&self) -> bool {
        self.pool.is_sqlite()
    }

    /// Whether `error` comes from a call to the state, and not from what that call returned.
    pub fn has_caused(error: &anyhow::Error) -> bool {
        error.chain().any(|cause| cause.is::<sqlx::Error>())
    }

    /// Begins a transaction that will write.
    pub(super) async fn write(&self) -> sqlx::Result<Transaction> {
        self.pool.begin().await
    }

    /// Begins a transaction that will write, after all others that name the same `lock` have ended.
    pub(super) async fn write_alone(&self, lock: &str) -> sqlx::Result<Transaction> {
        self.pool.begin_alone(lock).await
    }
}

/// Makes sure that an SQLite file exists, and that only its owner can read it: the state holds
/// private keys. SQLite gives its journal files the same permissions.
pub(super) fn create_private_file(file: &Path) -> io::Result<()> {
    // An existing file is not opened here, since closing it would drop SQLite's locks on it.
    match OpenOptions::new().write(true).create_new(true).mode(0o600).open(file) {
        Err(error) if error.kind() != io::ErrorKind::AlreadyExists => return Err(error),
        _ => {}
    }
    // A restored backup has the permissions that copying it gave. Only its owner can fix them.
    let _ = fs::set_permissions(file, Permissions::from_mode(0o600));
    Ok(())
}
