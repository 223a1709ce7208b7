//! This module stores accounts, their browser sessions, and failed log-ins. The rules about them
//! are in `access::accounts`. A method that takes an [`AuditEvent`] stores it with its change.

mod failures;

use anyhow::{Result, ensure};
use sqlx::any::{AnyArguments, AnyRow};
use sqlx::query::Query;
use sqlx::{Any, Row};

pub use self::failures::CountedFailure;
use super::audit::AuditEvent;
use super::pool::Transaction;
use super::schema::VersionedSchema;
use super::store::StateStore;
use crate::registry::Timestamp;

/// The tables of accounts, sessions and failed log-ins.
pub(super) const SCHEMA: VersionedSchema = VersionedSchema {
    part: "accounts",
    steps: &[
        "CREATE TABLE account (
            id {serial},
            name TEXT NOT NULL UNIQUE,
            roles TEXT NOT NULL,
            password_hash TEXT NOT NULL,
            token_key {blob} NOT NULL,
            totp_secret {blob} NOT NULL,
            totp_step BIGINT NOT NULL DEFAULT 0,
            last_client TEXT NOT NULL DEFAULT '',
            last_log_in BIGINT,
            created_at BIGINT NOT NULL);
        CREATE TABLE account_session (
            digest TEXT PRIMARY KEY,
            account_id BIGINT NOT NULL REFERENCES account (id) ON DELETE CASCADE,
            expires_at BIGINT NOT NULL);
        CREATE TABLE account_failure (subject TEXT NOT NULL, counts_until BIGINT NOT NULL);
        CREATE INDEX account_failure_by_subject ON account_failure (subject, counts_until);
        CREATE INDEX account_failure_by_age ON account_failure (counts_until)",
        "ALTER TABLE account ADD COLUMN suspended_at BIGINT;
        ALTER TABLE account ADD COLUMN valid_until BIGINT;
        ALTER TABLE account_failure ADD COLUMN name TEXT NOT NULL DEFAULT '';
        CREATE TABLE account_failure_count (
            who TEXT PRIMARY KEY,
            day TEXT NOT NULL,
            failures BIGINT NOT NULL,
            unaudited BIGINT NOT NULL)",
    ],
};

/// The most sessions that an account can have. Opening one more ends the oldest.
const SESSIONS_PER_ACCOUNT: i64 = 32;

/// An account as it is stored, with its secrets.
pub struct StoredAccount {
    /// The account's number. It is never used again, even for the same name.
    pub id: i64,
    pub name: String,
    /// The names of its roles, separated by commas.
    pub roles: String,
    /// The password's Argon2id hash, as a PHC string.
    pub password_hash: String,
    /// The key that signs this account's tokens and no others, so they end with it.
    pub token_key: Vec<u8>,
    /// The secret of the second factor, if there is one. The column is empty otherwise.
    pub totp_secret: Option<Vec<u8>>,
    /// The network of the last good log-in.
    pub last_client: String,
    pub last_log_in: Option<Timestamp>,
    pub created_at: Timestamp,
    /// When the operator suspended the account, if it is suspended.
    pub suspended_at: Option<Timestamp>,
    /// When the account stops working, if it ever does.
    pub expires_at: Option<Timestamp>,
}

impl StoredAccount {
    fn read(row: AnyRow) -> Result<Self> {
        let totp_secret: Vec<u8> = row.try_get("totp_secret")?;
        let time = |column: &str| {
            row.try_get::<Option<i64>, _>(column).map(|time| time.map(Timestamp::from_micros))
        };
        Ok(Self {
            id: row.try_get("id")?,
            name: row.try_get("name")?,
            roles: row.try_get("roles")?,
            password_hash: row.try_get("password_hash")?,
            token_key: row.try_get("token_key")?,
            totp_secret: (!totp_secret.is_empty()).then_some(totp_secret),
            last_client: row.try_get("last_client")?,
            last_log_in: time("last_log_in")?,
            created_at: Timestamp::from_micros(row.try_get("created_at")?),
            suspended_at: time("suspended_at")?,
            expires_at: time("valid_until")?,
        })
    }
}

/// What is stored of an account when it is created.
pub struct NewAccount<'a> {
    pub name: &'a str,
    /// The names of its roles, separated by commas.
    pub roles: &'a str,
    pub password_hash: &'a str,
    pub token_key: &'a [u8],
    pub expires_at: Option<Timestamp>,
}

impl StateStore {
    /// Stores a new account. Returns false if the name is taken.
    pub async fn add_account(&self, account: NewAccount<'_>, event: &AuditEvent) -> Result<bool> {
        let sql = "INSERT INTO account \
                   (name, roles, password_hash, token_key, totp_secret, created_at, valid_until) \
                   VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT (name) DO NOTHING";
        let no_totp_secret = Vec::<u8>::new();
        let mut transaction = self.write().await?;
        let added = sqlx::query(sql)
            .bind(account.name)
            .bind(account.roles)
            .bind(account.password_hash)
            .bind(account.token_key)
            .bind(no_totp_secret)
            .bind(event.at.micros())
            .bind(account.expires_at.map(Timestamp::micros))
            .execute(&mut *transaction)
            .await?;
        if added.rows_affected() == 0 {
            return Ok(false);
        }
        transaction.commit_audited(event).await?;
        Ok(true)
    }

    /// Returns the account with this name, which must be in its stored form.
    pub async fn account(&self, name: &str) -> Result<Option<StoredAccount>> {
        let find = sqlx::query("SELECT * FROM account WHERE name = $1").bind(name);
        find.fetch_optional(&self.pool).await?.map(StoredAccount::read).transpose()
    }

    /// Returns all accounts, in order of name.
    pub async fn accounts(&self) -> Result<Vec<StoredAccount>> {
        let rows = sqlx::query("SELECT * FROM account ORDER BY name").fetch_all(&self.pool).await?;
        rows.into_iter().map(StoredAccount::read).collect()
    }

    /// Removes an account, together with its sessions and grants.
    pub async fn remove_account(&self, id: i64, event: &AuditEvent) -> Result<()> {
        let remove = sqlx::query("DELETE FROM account WHERE id = $1").bind(id);
        self.change_account(remove).await?.commit_audited(event).await
    }

    /// Replaces an account's roles.
    pub async fn set_roles(&self, id: i64, roles: &str, event: &AuditEvent) -> Result<()> {
        let set = sqlx::query("UPDATE account SET roles = $1 WHERE id = $2").bind(roles).bind(id);
        self.change_account(set).await?.commit_audited(event).await
    }

    /// Sets when an account expires, or that it never does.
    pub async fn set_expiry(
        &self,
        id: i64,
        expires_at: Option<Timestamp>,
        event: &AuditEvent,
    ) -> Result<()> {
        let set = sqlx::query("UPDATE account SET valid_until = $1 WHERE id = $2");
        let set = set.bind(expires_at.map(Timestamp::micros)).bind(id);
        self.change_account(set).await?.commit_audited(event).await
    }

    /// Stores a new expiry and a new token key, and ends the account's sessions.
    pub async fn renew_account(
        &self,
        id: i64,
        expires_at: Option<Timestamp>,
        token_key: &[u8],
        event: &AuditEvent,
    ) -> Result<()> {
        let set = sqlx::query("UPDATE account SET valid_until = $1, token_key = $2 WHERE id = $3");
        let set = set.bind(expires_at.map(Timestamp::micros)).bind(token_key.to_vec()).bind(id);
        self.change_and_end_sessions(id, set, event).await
    }

    /// Stores whether the account is suspended, and its token key, and ends its sessions.
    pub async fn set_suspension(&self, account: &StoredAccount, event: &AuditEvent) -> Result<()> {
        let set = sqlx::query("UPDATE account SET suspended_at = $1, token_key = $2 WHERE id = $3")
            .bind(account.suspended_at.map(Timestamp::micros))
            .bind(&account.token_key)
            .bind(account.id);
        self.change_and_end_sessions(account.id, set, event).await
    }

    /// Stores the account's password hash, token key and TOTP secret, and ends its sessions.
    pub async fn set_credentials(&self, account: &StoredAccount, event: &AuditEvent) -> Result<()> {
        let sql = "UPDATE account SET password_hash = $1, token_key = $2, totp_secret = $3 \
                   WHERE id = $4";
        let set = sqlx::query(sql)
            .bind(&account.password_hash)
            .bind(&account.token_key)
            .bind(account.totp_secret.clone().unwrap_or_default())
            .bind(account.id);
        self.change_and_end_sessions(account.id, set, event).await
    }

    async fn change_and_end_sessions(
        &self,
        id: i64,
        change: Query<'_, Any, AnyArguments>,
        event: &AuditEvent,
    ) -> Result<()> {
        let mut transaction = self.change_account(change).await?;
        let end = sqlx::query("DELETE FROM account_session WHERE account_id = $1");
        end.bind(id).execute(&mut *transaction).await?;
        transaction.commit_audited(event).await
    }

    /// Begins a transaction with a statement that must change one account.
    async fn change_account(&self, change: Query<'_, Any, AnyArguments>) -> Result<Transaction> {
        let mut transaction = self.write().await?;
        let changed = change.execute(&mut *transaction).await?;
        ensure!(changed.rows_affected() == 1, "the account has just been removed");
        Ok(transaction)
    }

    /// Marks the code of a time step as used. Returns false if this step's code, or a later one,
    /// has been used already. It is one statement, so two nodes cannot both accept a code.
    pub async fn spend_totp_step(&self, id: i64, step: i64) -> Result<bool> {
        let spend = "UPDATE account SET totp_step = $1 WHERE id = $2 AND totp_step < $1";
        let spent = sqlx::query(spend).bind(step).bind(id).execute(&self.pool).await?;
        Ok(spent.rows_affected() == 1)
    }

    /// Records the time and the client's network of a good log-in.
    pub async fn record_log_in(&self, id: i64, client: &str, event: &AuditEvent) -> Result<()> {
        let set =
            sqlx::query("UPDATE account SET last_client = $1, last_log_in = $2 WHERE id = $3");
        let set = set.bind(client).bind(event.at.micros()).bind(id);
        self.change_account(set).await?.commit_audited(event).await
    }

    /// Stores a session under the fingerprint of its cookie, and ends the account's oldest if it
    /// has too many.
    pub async fn add_session(&self, digest: &str, account: i64, ends: Timestamp) -> Result<()> {
        let mut transaction = self.write().await?;
        let trim = "DELETE FROM account_session WHERE account_id = $1 AND digest NOT IN (SELECT \
                    digest FROM account_session WHERE account_id = $1 ORDER BY expires_at DESC LIMIT $2)";
        let trim = sqlx::query(trim).bind(account).bind(SESSIONS_PER_ACCOUNT - 1);
        trim.execute(&mut *transaction).await?;
        let add = sqlx::query("INSERT INTO account_session VALUES ($1, $2, $3)");
        add.bind(digest).bind(account).bind(ends.micros()).execute(&mut *transaction).await?;
        Ok(transaction.commit().await?)
    }

    /// Returns the account of the session with this fingerprint, unless the session has ended.
    pub async fn session_account(
        &self,
        digest: &str,
        now: Timestamp,
    ) -> Result<Option<StoredAccount>> {
        let find = "SELECT account.* FROM account JOIN account_session ON account_id = id \
                    WHERE digest = $1 AND expires_at > $2";
        let find = sqlx::query(find).bind(digest).bind(now.micros());
        find.fetch_optional(&self.pool).await?.map(StoredAccount::read).transpose()
    }

    /// Ends the session with this fingerprint.
    pub async fn remove_session(&self, digest: &str) -> Result<()> {
        let remove = sqlx::query("DELETE FROM account_session WHERE digest = $1").bind(digest);
        remove.execute(&self.pool).await?;
        Ok(())
    }
}
