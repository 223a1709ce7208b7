//! What the signer must remember: each zone's keys, last version and journal, and the change
//! limit's memory.
//!
//! A zone is stored as an image, in large chunks, and the journal since. What the chunks, the
//! journal's entries, the version information and the keys say is the business of `zone`.

mod change_limit;
mod delegation_change;
mod lock;
mod totals;
mod versions;

use anyhow::Result;
use serde::Serialize;
use sqlx::Row;
use sqlx::any::AnyRow;

pub use self::change_limit::{ChangeLimitUpdate, HeldTotals, OwnedChange, StoredChangeLimit};
pub use self::delegation_change::{
    ChangeKind, ChangeLimitStatus, DelegationChange, HoldBackReason, Losses,
};
pub use self::lock::{LeaderElection, LeaderEpoch, Leadership, LostLeadership};
pub use self::totals::ZoneRowTotals;
pub use self::versions::{NewVersion, StoredContent, VersionCommit, ZoneImageRef};
use super::{StateStore, VersionedSchema};
use crate::registry::{EarlierPositions, HistoryPosition, LogEntry, Name, Timestamp};

/// The signer's tables.
pub(super) const SCHEMA: VersionedSchema = VersionedSchema {
    part: "zones",
    steps: &[
        "
        CREATE TABLE zone_signer (epoch BIGINT NOT NULL);
        INSERT INTO zone_signer VALUES (0);
        CREATE TABLE zone_state (
            zone TEXT PRIMARY KEY,
            sequence BIGINT NOT NULL DEFAULT 0,
            epoch BIGINT NOT NULL DEFAULT 0,
            ledger TEXT NOT NULL DEFAULT '',
            image BIGINT NOT NULL DEFAULT 0,
            image_sequence BIGINT NOT NULL DEFAULT 0,
            image_chunks BIGINT NOT NULL DEFAULT 0,
            key_ring TEXT NOT NULL DEFAULT '',
            key_revision BIGINT NOT NULL DEFAULT 0,
            guard_revision BIGINT NOT NULL DEFAULT 0,
            ordered BIGINT NOT NULL DEFAULT 0,
            ordered_afresh BIGINT NOT NULL DEFAULT 0,
            answered BIGINT NOT NULL DEFAULT 0,
            answer TEXT NOT NULL DEFAULT '',
            failure TEXT NOT NULL DEFAULT '',
            failed_at BIGINT NOT NULL DEFAULT 0
        );
        CREATE TABLE zone_chunk (
            zone TEXT NOT NULL, image BIGINT NOT NULL, number BIGINT NOT NULL, data {blob} NOT NULL,
            PRIMARY KEY (zone, image, number)
        );
        CREATE TABLE zone_journal (
            zone TEXT NOT NULL, sequence BIGINT NOT NULL, data {blob} NOT NULL,
            PRIMARY KEY (zone, sequence)
        );
        CREATE TABLE zone_guard (
            zone TEXT NOT NULL, owner {blob} NOT NULL, state TEXT NOT NULL,
            fingerprint BIGINT NOT NULL, since BIGINT NOT NULL, weight BIGINT NOT NULL,
            PRIMARY KEY (zone, owner)
        )",
        "
        CREATE TABLE zone_standby (reports BIGINT NOT NULL);
        INSERT INTO zone_standby VALUES (0)",
        "
        ALTER TABLE zone_guard ADD COLUMN reason TEXT NOT NULL DEFAULT 'too-many-changes';
        ALTER TABLE zone_guard ADD COLUMN kind TEXT NOT NULL DEFAULT 'alteration';
        ALTER TABLE zone_guard ADD COLUMN lost_ds BIGINT NOT NULL DEFAULT 0;
        ALTER TABLE zone_guard ADD COLUMN lost_glue BIGINT NOT NULL DEFAULT 0;
        ALTER TABLE zone_guard ADD COLUMN lost_hold BIGINT NOT NULL DEFAULT 0;
        CREATE TABLE zone_name_on_hold (
            zone TEXT NOT NULL, owner {blob} NOT NULL, PRIMARY KEY (zone, owner)
        )",
    ],
};

/// A zone's row. One that was never written is all zero and empty.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct ZoneRow {
    /// How many versions have been committed. Unlike the serial, it never wraps.
    pub sequence: i64,
    /// What is known of the last version without reading it, as JSON.
    pub version_info: String,
    /// The image that the journal leads on from.
    pub image: ZoneImageRef,
    /// The zone's keys, as JSON.
    pub keys: String,
    /// How often the keys have been written.
    pub key_revision: i64,
    /// How often held changes have been approved.
    pub approvals: i64,
    /// The number of the last request for a build.
    pub requested_build: i64,
    /// The number of the last request that asked for every signature anew.
    pub requested_resign: i64,
    /// The number of the last request that has been answered.
    pub answered_build: i64,
    /// Why that build failed, or empty.
    pub build_failure: String,
    pub failure: Option<RecordedFailure>,
}

/// Why a zone, or its file, is not being published.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct RecordedFailure {
    pub reason: String,
    pub since: Timestamp,
}

impl ZoneRow {
    fn read(row: &AnyRow) -> sqlx::Result<Self> {
        let reason: String = row.try_get("failure")?;
        let since = Timestamp::from_micros(row.try_get("failed_at")?);
        Ok(Self {
            sequence: row.try_get("sequence")?,
            version_info: row.try_get("ledger")?,
            image: ZoneImageRef {
                id: row.try_get("image")?,
                sequence: row.try_get("image_sequence")?,
                chunks: row.try_get("image_chunks")?,
            },
            keys: row.try_get("key_ring")?,
            key_revision: row.try_get("key_revision")?,
            approvals: row.try_get("guard_revision")?,
            requested_build: row.try_get("ordered")?,
            requested_resign: row.try_get("ordered_afresh")?,
            answered_build: row.try_get("answered")?,
            build_failure: row.try_get("answer")?,
            failure: (!reason.is_empty()).then_some(RecordedFailure { reason, since }),
        })
    }
}

/// Another process wrote first. What was to be written is to be made anew from what is stored.
#[derive(Debug, thiserror::Error)]
#[error("another process changed the zone's state meanwhile; try again")]
pub struct WriteConflict;

impl StateStore {
    /// One zone's row.
    pub async fn zone_row(&self, zone: &Name) -> Result<ZoneRow> {
        let read = sqlx::query("SELECT * FROM zone_state WHERE zone = $1").bind(zone.to_string());
        let row = read.fetch_optional(&self.pool).await?;
        Ok(row.as_ref().map(ZoneRow::read).transpose()?.unwrap_or_default())
    }

    /// The rows of these zones, in their order.
    pub async fn zone_rows(&self, zones: impl IntoIterator<Item = &Name>) -> Result<Vec<ZoneRow>> {
        let zones: Vec<String> = zones.into_iter().map(Name::to_string).collect();
        let mut found = std::collections::HashMap::<String, ZoneRow>::new();
        for row in sqlx::query("SELECT * FROM zone_state").fetch_all(&self.pool).await? {
            found.insert(row.try_get("zone")?, ZoneRow::read(&row)?);
        }
        Ok(zones.iter().map(|zone| found.remove(zone).unwrap_or_default()).collect())
    }

    /// The places in the registry's logs that the zones' last versions were made from.
    pub async fn zone_positions(&self) -> Result<EarlierPositions> {
        /// The part of a version's information that is wanted here.
        #[derive(serde::Deserialize)]
        struct Recorded {
            history: Option<HistoryPosition>,
            log_entry: Option<LogEntry>,
        }
        let read = sqlx::query_scalar::<_, String>("SELECT ledger FROM zone_state");
        let mut all = EarlierPositions::default();
        for text in read.fetch_all(&self.pool).await? {
            // A zone may have no version yet, and the publisher reports one that is damaged.
            let Ok(Recorded { history, log_entry }) = serde_json::from_str(&text) else { continue };
            let history = history.filter(|position| !all.in_history_logs.contains(position));
            all.in_history_logs.extend(history);
            let log_entry = log_entry.filter(|entry| !all.in_change_log.contains(entry));
            all.in_change_log.extend(log_entry);
        }
        Ok(all)
    }

    /// Makes sure that the zone has a row.
    pub async fn enter_zone(&self, zone: &Name) -> Result<()> {
        let enter = "INSERT INTO zone_state (zone) VALUES ($1) ON CONFLICT (zone) DO NOTHING";
        sqlx::query(enter).bind(zone.to_string()).execute(&self.pool).await?;
        Ok(())
    }

    /// Replaces the keys if they are still at `revision`, and returns the new revision. A signer
    /// gives its epoch; a command has none.
    pub async fn save_keys(
        &self,
        zone: &Name,
        revision: i64,
        keys: &str,
        epoch: Option<LeaderEpoch>,
    ) -> Result<i64> {
        self.enter_zone(zone).await?;
        let mut transaction = match epoch {
            Some(epoch) => self.write_as(epoch).await?,
            None => self.write_durably().await?,
        };
        let save = "UPDATE zone_state SET key_ring = $1, key_revision = key_revision + 1 \
                    WHERE zone = $2 AND key_revision = $3";
        let save = sqlx::query(save).bind(keys).bind(zone.to_string()).bind(revision);
        anyhow::ensure!(save.execute(&mut *transaction).await?.rows_affected() == 1, WriteConflict);
        transaction.commit().await?;
        Ok(revision + 1)
    }

    /// Asks the leading signer for a build, and returns the request's number.
    pub async fn request_build(&self, zone: &Name, resign: bool) -> Result<i64> {
        self.enter_zone(zone).await?;
        let request = "UPDATE zone_state SET ordered = ordered + 1, \
                     ordered_afresh = CASE WHEN $1 = 1 THEN ordered + 1 ELSE ordered_afresh END \
                     WHERE zone = $2 RETURNING ordered";
        let mut transaction = self.write().await?;
        let request = sqlx::query_scalar(request).bind(i64::from(resign)).bind(zone.to_string());
        let number = request.fetch_one(&mut *transaction).await?;
        transaction.commit().await?;
        Ok(number)
    }

    /// Answers all requests up to `number`: with why they failed, or with nothing.
    pub async fn answer_build(&self, zone: &Name, number: i64, answer: &str) -> Result<()> {
        let update = "UPDATE zone_state SET answered = $1, answer = $2 WHERE zone = $3";
        let update = sqlx::query(update).bind(number).bind(answer).bind(zone.to_string());
        update.execute(&self.pool).await?;
        Ok(())
    }

    /// Stores why a zone is not being published, or that it is.
    pub async fn note_zone_failure(
        &self,
        zone: &Name,
        failure: Option<&RecordedFailure>,
    ) -> Result<()> {
        let text = failure.map_or("", |failure| &failure.reason);
        let at = failure.map_or(0, |failure| failure.since.micros());
        let update = "UPDATE zone_state SET failure = $1, failed_at = $2 WHERE zone = $3";
        sqlx::query(update).bind(text).bind(at).bind(zone.to_string()).execute(&self.pool).await?;
        Ok(())
    }
}
