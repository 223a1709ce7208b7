//! This module stores the audit log as a hash chain: the hash of each entry covers its content and
//! the hash of the entry before.
//!
//! Both ends of the chain are stored apart from the entries ([`AuditMark`]), so that entries
//! missing at either end are noticed. What is hashed must never change, or old logs would no longer
//! verify.

mod index;

use anyhow::Result;
use aws_lc_rs::digest::{Context, SHA256};
use data_encoding::HEXLOWER;
use sqlx::any::AnyRow;
use sqlx::{Any, Executor, Row};

pub use self::index::{AuditIndexRow, INDEX_BLOCK_LENGTH};
use super::pool::Transaction;
use super::schema::VersionedSchema;
use super::store::StateStore;
use crate::registry::Timestamp;

/// The tables of entries, of marked places in the chain, and of the index.
pub(super) const SCHEMA: VersionedSchema = VersionedSchema {
    part: "audit",
    steps: &[
        "CREATE TABLE audit_entry (
            seq BIGINT PRIMARY KEY,
            at BIGINT NOT NULL,
            who TEXT NOT NULL,
            address TEXT NOT NULL,
            action TEXT NOT NULL,
            purpose TEXT NOT NULL,
            query TEXT NOT NULL,
            returned TEXT NOT NULL,
            hash TEXT NOT NULL);
        CREATE TABLE audit_mark (name TEXT PRIMARY KEY, seq BIGINT NOT NULL, hash TEXT NOT NULL);
        INSERT INTO audit_mark VALUES ('pruned', 0, ''), ('head', 0, '')",
        "CREATE TABLE audit_index (
            block BIGINT NOT NULL,
            term BIGINT NOT NULL,
            seq BIGINT NOT NULL,
            PRIMARY KEY (block, term, seq)) {key_only};
        INSERT INTO audit_mark VALUES ('indexed', 0, '');
        INSERT INTO audit_mark SELECT 'without handles', seq, hash FROM audit_mark
            WHERE name = 'head'",
    ],
};

/// The first field that is hashed. It names the layout of the others.
const HASH_FORMAT: &str = "zoneherald audit 1";
const PRUNED_AT_ONCE: i64 = 5000;

/// An entry's content, exactly as it is stored and hashed.
#[derive(Debug, Clone)]
pub struct AuditEvent {
    pub at: Timestamp,
    pub who: String,
    pub address: String,
    pub action: String,
    pub purpose: String,
    pub query: String,
    /// The objects that were disclosed or changed, as a JSON array.
    pub returned: String,
}

/// One position in the hash chain.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct AuditChainLink {
    /// The entry's number. The first entry is 1, and there are no gaps.
    pub seq: i64,
    /// The entry's SHA-256 hash in hexadecimal. It is empty before the first entry.
    pub hash: String,
}

impl AuditChainLink {
    /// Computes the link that `event` gets when it is appended after this one.
    pub fn followed_by(&self, event: &AuditEvent) -> Self {
        let seq = self.seq + 1;
        let number = seq.to_string();
        let at = event.at.micros().to_string();
        let AuditEvent { who, address, action, purpose, query, returned, at: _ } = event;
        let position = [HASH_FORMAT, &self.hash, &number, &at];
        let content = [who, address, action, purpose, query, returned].map(String::as_str);
        let mut hash = Context::new(&SHA256);
        // Each field follows its length, so that no text can move from one field to the next.
        for field in position.into_iter().chain(content) {
            hash.update(&(field.len() as u64).to_be_bytes());
            hash.update(field.as_bytes());
        }
        Self { seq, hash: HEXLOWER.encode(hash.finish().as_ref()) }
    }
}

/// One row of the log: an event and its link in the chain.
pub struct StoredAuditEvent {
    pub link: AuditChainLink,
    pub event: AuditEvent,
}

/// A place in the chain that is stored apart from the entries.
#[derive(Debug, Clone, Copy)]
pub enum AuditMark {
    /// The last entry that retention removed.
    Pruned,
    /// The last entry written.
    Head,
    /// The last entry that the index covers. Its hash is not stored.
    Indexed,
    /// The last entry from before entries held contacts' handles.
    WithoutHandles,
}

impl AuditMark {
    fn name(self) -> &'static str {
        match self {
            Self::Pruned => "pruned",
            Self::Head => "head",
            Self::Indexed => "indexed",
            Self::WithoutHandles => "without handles",
        }
    }

    async fn read(self, from: impl Executor<'_, Database = Any>) -> Result<AuditChainLink> {
        let find = sqlx::query_as("SELECT seq, hash FROM audit_mark WHERE name = $1");
        let (seq, hash) = find.bind(self.name()).fetch_one(from).await?;
        Ok(AuditChainLink { seq, hash })
    }

    async fn write(
        self,
        link: &AuditChainLink,
        to: impl Executor<'_, Database = Any>,
    ) -> Result<()> {
        let set = sqlx::query("UPDATE audit_mark SET seq = $1, hash = $2 WHERE name = $3");
        set.bind(link.seq).bind(&link.hash).bind(self.name()).execute(to).await?;
        Ok(())
    }
}

impl Transaction {
    /// Commits a change together with its audit entry, so that neither exists without the other.
    pub async fn commit_audited(self, event: &AuditEvent) -> Result<()> {
        self.commit_with_audit_events(std::slice::from_ref(event)).await
    }

    /// Appends the events to the log, and commits. Nodes take turns, so there is one chain. The
    /// log's lock is the last that any transaction takes, so it cannot be part of a deadlock.
    pub async fn commit_with_audit_events(mut self, events: &[AuditEvent]) -> Result<()> {
        self.wait_for_lock("audit").await?;
        let mut head = AuditMark::Head.read(&mut *self).await?;
        for event in events {
            head = head.followed_by(event);
            sqlx::query("INSERT INTO audit_entry VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)")
                .bind(head.seq)
                .bind(event.at.micros())
                .bind(&event.who)
                .bind(&event.address)
                .bind(&event.action)
                .bind(&event.purpose)
                .bind(&event.query)
                .bind(&event.returned)
                .bind(&head.hash)
                .execute(&mut *self)
                .await?;
        }
        AuditMark::Head.write(&head, &mut *self).await?;
        Ok(self.commit().await?)
    }
}

impl StateStore {
    /// Appends the events in one commit.
    pub async fn append_audit(&self, events: &[AuditEvent]) -> Result<()> {
        self.write().await?.commit_with_audit_events(events).await
    }

    /// Returns the link at a marked place in the chain.
    pub async fn audit_mark(&self, mark: AuditMark) -> Result<AuditChainLink> {
        mark.read(&self.pool).await
    }

    /// Returns the next few entries after number `seq`, oldest first. The page is empty at the end
    /// of the log.
    pub async fn audit_page(&self, seq: i64) -> Result<Vec<StoredAuditEvent>> {
        let page = sqlx::query("SELECT * FROM audit_entry WHERE seq > $1 ORDER BY seq LIMIT 200");
        page.bind(seq).fetch_all(&self.pool).await?.iter().map(read_event).collect()
    }

    /// Removes some of the oldest entries from before `cutoff`, never one from the middle of the
    /// chain. Returns how many; call it until that is none. That last call prunes the index.
    pub async fn prune_audit(&self, cutoff: Timestamp) -> Result<usize> {
        let mut transaction = self.write_alone("audit").await?;
        let oldest = sqlx::query_as("SELECT seq, at, hash FROM audit_entry ORDER BY seq LIMIT $1");
        let mut oldest: Vec<(i64, i64, String)> =
            oldest.bind(PRUNED_AT_ONCE).fetch_all(&mut *transaction).await?;
        let count = oldest.iter().take_while(|(_, at, _)| *at < cutoff.micros()).count();
        oldest.truncate(count);
        if let Some((seq, _, hash)) = oldest.pop() {
            let remove = sqlx::query("DELETE FROM audit_entry WHERE seq <= $1").bind(seq);
            remove.execute(&mut *transaction).await?;
            AuditMark::Pruned.write(&AuditChainLink { seq, hash }, &mut *transaction).await?;
        }
        transaction.commit().await?;
        if count == 0 {
            self.prune_audit_index().await?;
        }
        Ok(count)
    }
}

fn read_event(row: &AnyRow) -> Result<StoredAuditEvent> {
    let event = AuditEvent {
        at: Timestamp::from_micros(row.try_get("at")?),
        who: row.try_get("who")?,
        address: row.try_get("address")?,
        action: row.try_get("action")?,
        purpose: row.try_get("purpose")?,
        query: row.try_get("query")?,
        returned: row.try_get("returned")?,
    };
    let link = AuditChainLink { seq: row.try_get("seq")?, hash: row.try_get("hash")? };
    Ok(StoredAuditEvent { link, event })
}
