//! This module stores zone access: one [`Grant`] for each account and zone, its history, and the
//! downloads made under it.
//!
//! A request and the access that it leads to are the same row. Which change may follow which is
//! decided in `czds::workflow`.

mod downloads;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use sqlx::any::AnyRow;
use sqlx::{AssertSqlSafe, Row};

pub use self::downloads::Download;
use super::audit::AuditEvent;
use super::schema::VersionedSchema;
use super::store::StateStore;
use crate::registry::{Name, Timestamp};

/// The tables of grants, of their histories and of downloads.
pub(super) const SCHEMA: VersionedSchema = VersionedSchema {
    part: "grants",
    steps: &[
        "CREATE TABLE zone_grant (
            id {serial},
            account_id BIGINT NOT NULL REFERENCES account (id) ON DELETE CASCADE,
            zone TEXT NOT NULL,
            decision TEXT NOT NULL,
            renewal_asked BIGINT NOT NULL,
            reason TEXT NOT NULL,
            details TEXT NOT NULL,
            terms_version TEXT NOT NULL,
            address TEXT NOT NULL,
            created_at BIGINT NOT NULL,
            updated_at BIGINT NOT NULL,
            expires_at BIGINT,
            UNIQUE (account_id, zone));
        CREATE TABLE zone_grant_event (
            id {serial},
            grant_id BIGINT NOT NULL REFERENCES zone_grant (id) ON DELETE CASCADE,
            at BIGINT NOT NULL,
            action TEXT NOT NULL,
            comment TEXT NOT NULL);
        CREATE INDEX zone_grant_event_by_grant ON zone_grant_event (grant_id, id);
        CREATE TABLE zone_download (
            id {serial},
            grant_id BIGINT NOT NULL REFERENCES zone_grant (id) ON DELETE CASCADE,
            at BIGINT NOT NULL,
            bytes BIGINT NOT NULL,
            file_size BIGINT NOT NULL);
        CREATE INDEX zone_download_by_grant ON zone_download (grant_id, at)",
        "ALTER TABLE zone_download ADD COLUMN file_made_at BIGINT",
    ],
};

/// The start of every query for grants. It adds the account's name.
const SELECT: &str = "SELECT zone_grant.*, account.name AS account FROM zone_grant \
                      JOIN account ON account.id = account_id";
/// The number of latest events that a grant's history keeps.
const EVENTS_KEPT: i64 = 100;

/// The latest decision on a request, as it is stored. The status that users see depends on the time
/// too, because an approved grant expires.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum GrantDecision {
    /// Nobody has decided yet.
    Pending,
    Approved,
    Denied,
    /// The operator ended a running grant.
    Revoked,
    /// The user withdrew the request.
    Canceled,
}

impl GrantDecision {
    const ALL: [Self; 5] =
        [Self::Pending, Self::Approved, Self::Denied, Self::Revoked, Self::Canceled];

    fn word(self) -> &'static str {
        match self {
            Self::Pending => "pending",
            Self::Approved => "approved",
            Self::Denied => "denied",
            Self::Revoked => "revoked",
            Self::Canceled => "canceled",
        }
    }
}

/// The identity and contact details of someone who asks for access, in their own words.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct ApplicantDetails {
    pub name: String,
    pub organization: String,
    /// The postal address.
    pub address: String,
    pub email: String,
    pub phone: String,
}

impl ApplicantDetails {
    /// Says whether every detail is given. Only the organization is optional.
    pub fn is_complete(&self) -> bool {
        [&self.name, &self.address, &self.email, &self.phone]
            .iter()
            .all(|detail| !detail.is_empty())
    }
}

/// What a user sent to get a grant.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct GrantApplication {
    /// What the user wants the zone file for.
    pub reason: String,
    pub details: ApplicantDetails,
    /// The version of the terms that the user accepted. It is empty for the operator's own grant,
    /// whose terms were agreed elsewhere.
    pub terms_version: String,
    /// The IP address from which the request came.
    pub address: String,
}

/// The part of a grant that changes.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct GrantState {
    pub decision: GrantDecision,
    /// Whether the holder of an approved grant waits for a decision on a further term.
    pub renewal_asked: bool,
    /// When access ends or ended. It is `None` until the request is first approved.
    pub expires_at: Option<Timestamp>,
    pub application: GrantApplication,
}

/// One account's request for, or access to, the file of one zone.
#[derive(Debug, Clone)]
pub struct Grant {
    pub id: i64,
    pub account_id: i64,
    /// The account's name.
    pub account: String,
    pub zone: Name,
    /// The decision, the term and the application.
    pub state: GrantState,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
}

/// One entry in a grant's history. The CZDS API shows it under these field names.
#[derive(Debug, Clone, Serialize)]
pub struct GrantEvent {
    pub timestamp: Timestamp,
    /// What was done, in words such as "Approved".
    pub action: String,
    /// The user's reason or the operator's note. The user can read it.
    pub comment: String,
}

/// A grant's new state, with the event that its history gets for the change.
pub struct GrantChange {
    pub state: GrantState,
    pub event: GrantEvent,
}

impl StateStore {
    /// Returns all grants, or one account's, oldest first.
    pub async fn grants(&self, account: Option<i64>) -> Result<Vec<Grant>> {
        let find = format!("{SELECT} WHERE account_id BETWEEN $1 AND $2 ORDER BY zone_grant.id");
        let (first, last) = account.map_or((i64::MIN, i64::MAX), |id| (id, id));
        let find = sqlx::query(AssertSqlSafe(find)).bind(first).bind(last);
        find.fetch_all(&self.pool).await?.iter().map(read_grant).collect()
    }

    /// Returns the account's grant for `zone`, in whatever state it is.
    pub async fn grant(&self, account: i64, zone: &Name) -> Result<Option<Grant>> {
        find_grant(account, zone, &self.pool).await
    }

    /// Replaces a grant's state with what `change` makes of it, and adds the event to its history.
    /// `change` gets `None` if there is no grant yet. No other change comes between, on any node.
    /// `audit` makes the audit entry from the changed grant.
    ///
    /// The outer error is a failure of the store. The inner one is the refusal by `change`, after
    /// which nothing is stored.
    pub async fn change_grant<E>(
        &self,
        account: i64,
        zone: &Name,
        change: impl FnOnce(Option<GrantState>) -> Result<GrantChange, E>,
        audit: impl FnOnce(&Grant, &GrantEvent) -> AuditEvent,
    ) -> Result<Result<Grant, E>> {
        let mut transaction = self.write_alone("grants").await?;
        let before = find_grant(account, zone, &mut *transaction).await?;
        let GrantChange { state, event } = match change(before.map(|grant| grant.state)) {
            Ok(changed) => changed,
            Err(refusal) => return Ok(Err(refusal)),
        };
        let upsert = "INSERT INTO zone_grant (account_id, zone, decision, renewal_asked, expires_at, \
                   reason, details, terms_version, address, created_at, updated_at) \
                   VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $10) \
                   ON CONFLICT (account_id, zone) DO UPDATE SET decision = $3, renewal_asked = $4, \
                   expires_at = $5, reason = $6, details = $7, terms_version = $8, address = $9, \
                   updated_at = $10";
        let GrantApplication { reason, details, terms_version, address } = state.application;
        sqlx::query(upsert)
            .bind(account)
            .bind(zone.to_string())
            .bind(state.decision.word())
            .bind(i64::from(state.renewal_asked))
            .bind(state.expires_at.map(Timestamp::micros))
            .bind(reason)
            .bind(serde_json::to_string(&details)?)
            .bind(terms_version)
            .bind(address)
            .bind(event.timestamp.micros())
            .execute(&mut *transaction)
            .await?;
        let grant = find_grant(account, zone, &mut *transaction).await?;
        let grant = grant.context("the account has just been removed")?;

        let add =
            "INSERT INTO zone_grant_event (grant_id, at, action, comment) VALUES ($1, $2, $3, $4)";
        let add = sqlx::query(add).bind(grant.id).bind(event.timestamp.micros());
        add.bind(&event.action).bind(&event.comment).execute(&mut *transaction).await?;
        let trim = "DELETE FROM zone_grant_event WHERE grant_id = $1 AND id NOT IN \
                    (SELECT id FROM zone_grant_event WHERE grant_id = $1 ORDER BY id DESC LIMIT $2)";
        sqlx::query(trim).bind(grant.id).bind(EVENTS_KEPT).execute(&mut *transaction).await?;
        transaction.commit_audited(&audit(&grant, &event)).await?;
        Ok(Ok(grant))
    }

    /// Returns a grant's history, oldest first.
    pub async fn grant_history(&self, grant: i64) -> Result<Vec<GrantEvent>> {
        let find =
            "SELECT at, action, comment FROM zone_grant_event WHERE grant_id = $1 ORDER BY id";
        let rows = sqlx::query_as(find).bind(grant).fetch_all(&self.pool).await?;
        let event = |(at, action, comment)| GrantEvent {
            timestamp: Timestamp::from_micros(at),
            action,
            comment,
        };
        Ok(rows.into_iter().map(event).collect())
    }
}

async fn find_grant(
    account: i64,
    zone: &Name,
    from: impl sqlx::Executor<'_, Database = sqlx::Any>,
) -> Result<Option<Grant>> {
    let find = sqlx::query(AssertSqlSafe(format!("{SELECT} WHERE account_id = $1 AND zone = $2")));
    let row = find.bind(account).bind(zone.to_string()).fetch_optional(from).await?;
    row.as_ref().map(read_grant).transpose()
}

fn read_grant(row: &AnyRow) -> Result<Grant> {
    let text = |column: &str| row.try_get::<String, _>(column);
    let word = text("decision")?;
    let decision = GrantDecision::ALL.into_iter().find(|decision| decision.word() == word);
    Ok(Grant {
        id: row.try_get("id")?,
        account_id: row.try_get("account_id")?,
        account: text("account")?,
        zone: Name::parse(&text("zone")?)?,
        state: GrantState {
            decision: decision
                .with_context(|| format!("a grant is {word:?}, which is no decision"))?,
            renewal_asked: row.try_get::<i64, _>("renewal_asked")? != 0,
            expires_at: row.try_get::<Option<i64>, _>("expires_at")?.map(Timestamp::from_micros),
            application: GrantApplication {
                reason: text("reason")?,
                details: serde_json::from_str(&text("details")?)?,
                terms_version: text("terms_version")?,
                address: text("address")?,
            },
        },
        created_at: Timestamp::from_micros(row.try_get("created_at")?),
        updated_at: Timestamp::from_micros(row.try_get("updated_at")?),
    })
}
