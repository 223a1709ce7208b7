//! This module stores the mail that waits to be sent, and the links that sent mail has carried.
//!
//! A node takes a mail by moving its due time into the future. If that node dies, the mail falls
//! due again, and any node takes it. A sent mail is deleted. The secret of a link is never stored:
//! the node that sends the mail makes it, and only its fingerprint stays here.

use anyhow::Result;
use sqlx::{Executor, Row};

use super::pool::Transaction;
use super::schema::VersionedSchema;
use super::store::StateStore;
use crate::config::MailAddress;
use crate::registry::Timestamp;

/// The tables of waiting mail, of links, and of the mails that must be queued only once.
pub(super) const SCHEMA: VersionedSchema = VersionedSchema {
    part: "mail",
    steps: &["CREATE TABLE mail_outbox (
            id {serial},
            topic TEXT NOT NULL,
            recipient TEXT NOT NULL,
            subject TEXT NOT NULL,
            body TEXT NOT NULL,
            link_purpose TEXT,
            is_owed BIGINT NOT NULL,
            queued_at BIGINT NOT NULL,
            due_at BIGINT NOT NULL,
            attempts BIGINT NOT NULL);
        CREATE INDEX mail_outbox_by_due ON mail_outbox (due_at);
        CREATE TABLE mail_undelivered (
            topic TEXT NOT NULL, subject TEXT NOT NULL, at BIGINT NOT NULL, reason TEXT NOT NULL);
        CREATE TABLE mail_link (digest TEXT PRIMARY KEY, topic TEXT NOT NULL, purpose TEXT NOT NULL);
        CREATE INDEX mail_link_by_topic ON mail_link (topic);
        CREATE TABLE mail_once (occasion TEXT PRIMARY KEY, keep_until BIGINT NOT NULL)"],
};

/// The lock that every change to a queued mail holds.
const LOCK: &str = "mail";

/// A mail in plain text to one recipient.
#[derive(Debug, Clone)]
pub struct OutgoingMail {
    /// What the mail is about, such as `grant 7`. It holds no personal data.
    pub topic: String,
    pub recipient: MailAddress,
    pub subject: String,
    pub body: String,
    /// What the link in the body is for, if the body has [`Self::SECRET`].
    pub link_purpose: Option<String>,
    /// Whether the operator must hear if it does not arrive. That is not so for a mail to an
    /// address that a stranger has typed.
    pub is_owed: bool,
}

impl OutgoingMail {
    /// The text in a body that is replaced with the secret of its link when the mail is sent.
    pub const SECRET: &str = "{secret}";
}

/// A mail that this node has taken for one attempt.
pub struct ClaimedMail {
    pub id: i64,
    pub mail: OutgoingMail,
    pub queued_at: Timestamp,
    /// The attempts so far, with this one.
    pub attempts: u32,
}

/// The record that a mail which was owed has been given up.
#[derive(Debug, Clone, serde::Serialize)]
pub struct UndeliveredMail {
    pub topic: String,
    pub subject: String,
    pub at: Timestamp,
    pub reason: String,
}

/// What a link in a sent mail leads to.
pub struct MailedLink {
    pub topic: String,
    pub purpose: String,
}

/// The owed mails that are still in the outbox.
pub struct MailBacklog {
    pub count: u64,
    pub oldest: Timestamp,
}

impl StateStore {
    /// Puts a mail in the outbox.
    pub async fn queue_mail(&self, mail: &OutgoingMail, now: Timestamp) -> Result<()> {
        let mut transaction = self.write().await?;
        queue(&mut transaction, mail, now).await?;
        Ok(transaction.commit().await?)
    }

    /// Puts a mail in the outbox, unless any node has done so for the same `occasion`. The occasion
    /// is remembered until `keep_until`.
    pub async fn queue_mail_once(
        &self,
        mail: &OutgoingMail,
        occasion: &str,
        keep_until: Timestamp,
        now: Timestamp,
    ) -> Result<()> {
        let mut transaction = self.write().await?;
        let note = sqlx::query("INSERT INTO mail_once VALUES ($1, $2) ON CONFLICT DO NOTHING");
        let noted =
            note.bind(occasion).bind(keep_until.micros()).execute(&mut *transaction).await?;
        if noted.rows_affected() == 1 {
            queue(&mut transaction, mail, now).await?;
        }
        Ok(transaction.commit().await?)
    }

    /// Says whether a mail about the topic waits that has no secret link, and so is for a third party.
    pub async fn has_notice_waiting(&self, topic: &str) -> Result<bool> {
        let find =
            sqlx::query("SELECT id FROM mail_outbox WHERE topic = $1 AND link_purpose IS NULL");
        Ok(find.bind(topic).fetch_optional(&self.pool).await?.is_some())
    }

    /// Says whether a mail is due. It takes no lock.
    pub async fn is_mail_due(&self, now: Timestamp) -> Result<bool> {
        let find = sqlx::query("SELECT id FROM mail_outbox WHERE due_at <= $1 LIMIT 1");
        Ok(find.bind(now.micros()).fetch_optional(&self.pool).await?.is_some())
    }

    /// Takes the mail that has been due the longest, with owed mail first. No other node can take
    /// it before `until`. If it has a link, that link is stored under `link_digest`.
    pub async fn claim_mail(
        &self,
        link_digest: &str,
        now: Timestamp,
        until: Timestamp,
    ) -> Result<Option<ClaimedMail>> {
        let mut transaction = self.write_alone(LOCK).await?;
        let take = "UPDATE mail_outbox SET due_at = $2, attempts = attempts + 1 WHERE id = \
                    (SELECT id FROM mail_outbox WHERE due_at <= $1 \
                     ORDER BY is_owed DESC, due_at, id LIMIT 1) RETURNING *";
        let take = sqlx::query(take).bind(now.micros()).bind(until.micros());
        let Some(row) = take.fetch_optional(&mut *transaction).await? else {
            transaction.commit().await?;
            return Ok(None);
        };
        let mail = OutgoingMail {
            topic: row.try_get("topic")?,
            recipient: row
                .try_get::<String, _>("recipient")?
                .parse()
                .map_err(anyhow::Error::msg)?,
            subject: row.try_get("subject")?,
            body: row.try_get("body")?,
            link_purpose: row.try_get("link_purpose")?,
            is_owed: row.try_get::<i64, _>("is_owed")? != 0,
        };
        if let Some(purpose) = &mail.link_purpose {
            let add = sqlx::query("INSERT INTO mail_link VALUES ($1, $2, $3)").bind(link_digest);
            add.bind(&mail.topic).bind(purpose).execute(&mut *transaction).await?;
        }
        transaction.commit().await?;
        Ok(Some(ClaimedMail {
            id: row.try_get("id")?,
            mail,
            queued_at: Timestamp::from_micros(row.try_get("queued_at")?),
            attempts: row.try_get::<i64, _>("attempts")?.try_into()?,
        }))
    }

    /// Deletes a mail that the server has accepted.
    pub async fn remove_mail(&self, id: i64) -> Result<()> {
        sqlx::query("DELETE FROM mail_outbox WHERE id = $1").bind(id).execute(&self.pool).await?;
        Ok(())
    }

    /// Sets the time of a mail's next attempt.
    pub async fn postpone_mail(&self, id: i64, until: Timestamp) -> Result<()> {
        let postpone = sqlx::query("UPDATE mail_outbox SET due_at = $2 WHERE id = $1");
        postpone.bind(id).bind(until.micros()).execute(&self.pool).await?;
        Ok(())
    }

    /// Deletes a mail that will never be accepted, and records that if it was owed.
    pub async fn give_up_mail(&self, id: i64, reason: &str, now: Timestamp) -> Result<()> {
        let mut transaction = self.write_alone(LOCK).await?;
        let record = "INSERT INTO mail_undelivered SELECT topic, subject, $2, $3 FROM mail_outbox \
                      WHERE id = $1 AND is_owed <> 0";
        let record = sqlx::query(record).bind(id).bind(now.micros()).bind(reason);
        record.execute(&mut *transaction).await?;
        let remove = sqlx::query("DELETE FROM mail_outbox WHERE id = $1").bind(id);
        remove.execute(&mut *transaction).await?;
        Ok(transaction.commit().await?)
    }

    /// Forgets the occasions that are over, and the mails that were given up before `given_up`.
    pub async fn prune_mail_records(&self, given_up: Timestamp, now: Timestamp) -> Result<()> {
        let occasions = sqlx::query("DELETE FROM mail_once WHERE keep_until < $1");
        occasions.bind(now.micros()).execute(&self.pool).await?;
        let undelivered = sqlx::query("DELETE FROM mail_undelivered WHERE at < $1");
        undelivered.bind(given_up.micros()).execute(&self.pool).await?;
        Ok(())
    }

    /// Returns the link whose secret has this fingerprint.
    pub async fn mailed_link(&self, digest: &str) -> Result<Option<MailedLink>> {
        let find = sqlx::query_as("SELECT topic, purpose FROM mail_link WHERE digest = $1");
        let row = find.bind(digest).fetch_optional(&self.pool).await?;
        Ok(row.map(|(topic, purpose)| MailedLink { topic, purpose }))
    }

    /// Deletes a link whose mail the server has refused, so that nobody has its secret.
    pub async fn remove_mailed_link(&self, digest: &str) -> Result<()> {
        let remove = sqlx::query("DELETE FROM mail_link WHERE digest = $1").bind(digest);
        remove.execute(&self.pool).await?;
        Ok(())
    }

    /// Returns the owed mails that were queued before `before`, if there are any.
    pub async fn mail_backlog(&self, before: Timestamp) -> Result<Option<MailBacklog>> {
        let count = "SELECT count(*), min(queued_at) FROM mail_outbox WHERE is_owed <> 0 AND queued_at < $1";
        let (count, oldest): (i64, Option<i64>) =
            sqlx::query_as(count).bind(before.micros()).fetch_one(&self.pool).await?;
        let count = count.unsigned_abs();
        Ok(oldest.map(|oldest| MailBacklog { count, oldest: Timestamp::from_micros(oldest) }))
    }

    /// Returns the owed mails that have been given up, oldest first.
    pub async fn undelivered_mail(&self) -> Result<Vec<UndeliveredMail>> {
        let find = "SELECT topic, subject, at, reason FROM mail_undelivered ORDER BY at";
        let rows = sqlx::query_as(find).fetch_all(&self.pool).await?;
        let mail = |(topic, subject, at, reason)| UndeliveredMail {
            topic,
            subject,
            at: Timestamp::from_micros(at),
            reason,
        };
        Ok(rows.into_iter().map(mail).collect())
    }
}

/// Puts a mail in the outbox, as part of the change that it tells of.
pub(super) async fn queue(
    transaction: &mut Transaction,
    mail: &OutgoingMail,
    now: Timestamp,
) -> Result<()> {
    let add = "INSERT INTO mail_outbox (topic, recipient, subject, body, link_purpose, is_owed, \
               queued_at, due_at, attempts) VALUES ($1, $2, $3, $4, $5, $6, $7, $7, 0)";
    let add = sqlx::query(add)
        .bind(&mail.topic)
        .bind(mail.recipient.as_str())
        .bind(&mail.subject)
        .bind(&mail.body)
        .bind(mail.link_purpose.as_deref())
        .bind(i64::from(mail.is_owed))
        .bind(now.micros());
    transaction.execute(add).await?;
    Ok(())
}

/// Deletes everything about a topic: its waiting mail, its links and its failures.
pub(super) async fn erase_topic(transaction: &mut Transaction, topic: &str) -> Result<()> {
    for erase in [
        "DELETE FROM mail_outbox WHERE topic = $1",
        "DELETE FROM mail_link WHERE topic = $1",
        "DELETE FROM mail_undelivered WHERE topic = $1",
    ] {
        transaction.execute(sqlx::query(erase).bind(topic)).await?;
    }
    Ok(())
}
