//! This module stores disclosure requests, and a row of figures for each that outlasts its erasure.
//!
//! A change to a request and the mails that tell of it are stored in one transaction. Erasing a
//! request erases its waiting mail and its links too. Which change may follow which is decided in
//! `disclosure::workflow`.

mod request;

use anyhow::{Context, Result};
use sqlx::Executor;

pub use self::request::*;
use super::audit::AuditEvent;
use super::outbox::{self, OutgoingMail};
use super::pool::Transaction;
use super::schema::VersionedSchema;
use super::store::StateStore;
use crate::config::Quota;
use crate::registry::Timestamp;

/// The tables of requests and of figures. The columns beside `request` repeat what queries need of
/// it, except for `client` and `mailbox`, which are what the quotas count.
pub(super) const SCHEMA: VersionedSchema = VersionedSchema {
    part: "disclosure",
    steps: &["CREATE TABLE disclosure_request (
            id TEXT PRIMARY KEY,
            client TEXT NOT NULL,
            mailbox TEXT NOT NULL,
            zone TEXT NOT NULL,
            requester TEXT NOT NULL,
            is_urgent BIGINT NOT NULL,
            submitted_at BIGINT NOT NULL,
            received_at BIGINT,
            due_at BIGINT,
            closed_at BIGINT,
            request TEXT NOT NULL);
        CREATE INDEX disclosure_request_by_submission ON disclosure_request (submitted_at);
        CREATE INDEX disclosure_request_by_stage ON disclosure_request (closed_at, due_at);
        CREATE TABLE disclosure_figure (
            month TEXT NOT NULL,
            zone TEXT NOT NULL,
            requester TEXT NOT NULL,
            is_urgent BIGINT NOT NULL,
            status TEXT NOT NULL,
            minutes BIGINT NOT NULL,
            was_late BIGINT NOT NULL)"],
};

/// The lock that every change to a request holds.
const LOCK: &str = "disclosure";
/// The most requests that one transaction erases.
const ERASED_AT_ONCE: i64 = 100;

/// The quotas that a new request is counted against.
pub struct SubmissionQuotas<'a> {
    /// The client that sent the form.
    pub client: &'a str,
    pub of_client: Quota,
    /// The quota of unconfirmed requests from all clients.
    pub of_unconfirmed: Quota,
    /// The quota of unconfirmed requests that one mailbox is written to about.
    pub of_mailbox: Quota,
}

/// What has become of a new request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SubmissionOutcome {
    /// It is stored, and its mail is queued.
    Mailed,
    /// Its mailbox has had enough mail, and gets none. It is stored all the same, so that the other
    /// quotas do not tell the sender.
    MailboxOverQuota,
    ClientOverQuota,
    TooManyUnconfirmed,
}

/// What is stored together with a change to a request.
pub struct RequestEffects {
    pub mails: Vec<OutgoingMail>,
    pub audit: Option<AuditEvent>,
}

/// What the status and the report need to know of an open request. It holds no personal data.
pub struct OpenRequest {
    pub id: String,
    pub zone: String,
    /// The word of the [`RequesterKind`].
    pub requester: String,
    pub is_urgent: bool,
    pub deadline: RequestDeadline,
}

/// What is kept of a closed request for the transparency report. It holds no personal data, and
/// nothing that leads back to the request.
pub struct RequestFigure {
    /// The month in which it was received, as `YYYY-MM`.
    pub month: String,
    pub zone: String,
    /// The word of the [`RequesterKind`].
    pub requester: String,
    pub is_urgent: bool,
    /// The word of the [`RequestStatus`] with which it was closed.
    pub status: String,
    /// The time from its receipt until then.
    pub minutes: u64,
    pub was_late: bool,
}

impl RequestDeadline {
    /// Returns the month of receipt in UTC, as `YYYY-MM`.
    pub fn month(self) -> String {
        self.received_at.utc().format("%Y-%m").to_string()
    }
}

impl StateStore {
    /// Stores a new request and queues its mail, as far as the quotas allow. They hold across all
    /// nodes.
    pub async fn add_disclosure_request(
        &self,
        request: &DisclosureRequest,
        mail: &OutgoingMail,
        quotas: SubmissionQuotas<'_>,
    ) -> Result<SubmissionOutcome> {
        let DisclosureRequest { id, application, submitted_at: now, .. } = request;
        let mailbox = application.requester.email.mailbox_key();
        let mut transaction = self.write_alone(LOCK).await?;
        let count = "SELECT count(*) FILTER (WHERE client = $1 AND submitted_at > $2), \
                     count(*) FILTER (WHERE received_at IS NULL AND submitted_at > $3), \
                     count(*) FILTER (WHERE received_at IS NULL AND mailbox = $4 AND submitted_at > $5) \
                     FROM disclosure_request WHERE submitted_at > $6";
        let [client_since, unconfirmed_since, mailbox_since] =
            [quotas.of_client, quotas.of_unconfirmed, quotas.of_mailbox]
                .map(|quota| (*now - quota.window.0).micros());
        let (of_client, unconfirmed, of_mailbox): (i64, i64, i64) = sqlx::query_as(count)
            .bind(quotas.client)
            .bind(client_since)
            .bind(unconfirmed_since)
            .bind(&mailbox)
            .bind(mailbox_since)
            .bind(client_since.min(unconfirmed_since).min(mailbox_since))
            .fetch_one(&mut *transaction)
            .await?;
        let outcome = if of_client >= quotas.of_client.count.into() {
            SubmissionOutcome::ClientOverQuota
        } else if unconfirmed >= quotas.of_unconfirmed.count.into() {
            SubmissionOutcome::TooManyUnconfirmed
        } else if of_mailbox >= quotas.of_mailbox.count.into() {
            SubmissionOutcome::MailboxOverQuota
        } else {
            SubmissionOutcome::Mailed
        };
        let is_mailed = outcome == SubmissionOutcome::Mailed;
        if is_mailed || outcome == SubmissionOutcome::MailboxOverQuota {
            let add = "INSERT INTO disclosure_request (id, client, mailbox, zone, requester, \
                       is_urgent, submitted_at, request) VALUES ($1, $2, $3, $4, $5, $6, $7, $8)";
            let add = sqlx::query(add)
                .bind(id)
                .bind(quotas.client)
                .bind(if is_mailed { mailbox.as_str() } else { "" })
                .bind(application.zone.to_string())
                .bind(application.requester.kind.word())
                .bind(i64::from(application.urgency.is_some()))
                .bind(now.micros())
                .bind(serde_json::to_string(request)?);
            transaction.execute(add).await?;
        }
        if is_mailed {
            outbox::queue(&mut transaction, mail, *now).await?;
        }
        transaction.commit().await?;
        Ok(outcome)
    }

    /// Returns the request with this reference, at any stage.
    pub async fn disclosure_request(&self, id: &str) -> Result<Option<DisclosureRequest>> {
        find(id, &self.pool).await
    }

    /// Returns up to `most` open requests, the one with the earliest deadline first.
    pub async fn disclosure_queue(&self, most: i64) -> Result<Vec<DisclosureRequest>> {
        let open = "SELECT request FROM disclosure_request \
                    WHERE closed_at IS NULL AND due_at IS NOT NULL ORDER BY due_at, id LIMIT $1";
        self.disclosure_requests(open, most).await
    }

    /// Returns up to `most` closed requests, the one that was closed last first.
    pub async fn closed_disclosure_requests(&self, most: i64) -> Result<Vec<DisclosureRequest>> {
        let closed = "SELECT request FROM disclosure_request WHERE closed_at IS NOT NULL \
                      ORDER BY closed_at DESC, id LIMIT $1";
        self.disclosure_requests(closed, most).await
    }

    async fn disclosure_requests(
        &self,
        sql: &'static str,
        most: i64,
    ) -> Result<Vec<DisclosureRequest>> {
        let rows: Vec<String> = sqlx::query_scalar(sql).bind(most).fetch_all(&self.pool).await?;
        rows.iter().map(|row| read(row)).collect()
    }

    /// Returns the outline of every open request, the one with the earliest deadline first.
    pub async fn open_disclosure_requests(&self) -> Result<Vec<OpenRequest>> {
        let open = "SELECT id, zone, requester, is_urgent, received_at, due_at \
                    FROM disclosure_request WHERE closed_at IS NULL AND due_at IS NOT NULL \
                    ORDER BY due_at, id";
        let rows: Vec<(String, String, String, i64, i64, i64)> =
            sqlx::query_as(open).fetch_all(&self.pool).await?;
        let outlines = rows.into_iter().map(|(id, zone, requester, urgent, received, due)| {
            let deadline = RequestDeadline {
                received_at: Timestamp::from_micros(received),
                due_at: Timestamp::from_micros(due),
            };
            OpenRequest { id, zone, requester, is_urgent: urgent != 0, deadline }
        });
        Ok(outlines.collect())
    }

    /// Returns the figures of all requests that were ever closed.
    pub async fn disclosure_figures(&self) -> Result<Vec<RequestFigure>> {
        let all = "SELECT month, zone, requester, is_urgent, status, minutes, was_late \
                   FROM disclosure_figure";
        let rows: Vec<(String, String, String, i64, String, i64, i64)> =
            sqlx::query_as(all).fetch_all(&self.pool).await?;
        let figures =
            rows.into_iter().map(|(month, zone, requester, urgent, status, minutes, late)| {
                let minutes = minutes.unsigned_abs();
                let is_urgent = urgent != 0;
                RequestFigure {
                    month,
                    zone,
                    requester,
                    is_urgent,
                    status,
                    minutes,
                    was_late: late != 0,
                }
            });
        Ok(figures.collect())
    }

    /// Lets `change` change a request, and stores the effects that it returns. No other change comes
    /// between, on any node. Returns the changed request, or `None` if there is no such request.
    /// If `change` fails, nothing is stored.
    pub async fn change_disclosure_request<E: From<anyhow::Error>>(
        &self,
        id: &str,
        now: Timestamp,
        change: impl FnOnce(&mut DisclosureRequest) -> Result<RequestEffects, E>,
    ) -> Result<Option<DisclosureRequest>, E> {
        let mut transaction = self.write_alone(LOCK).await.map_err(anyhow::Error::from)?;
        let Some(mut request) = find(id, &mut *transaction).await? else { return Ok(None) };
        let was_closed = request.closed_at().is_some();
        let RequestEffects { mails, audit } = change(&mut request)?;
        let stored = async {
            update(&mut transaction, &request).await?;
            if !was_closed {
                add_figure(&mut transaction, &request).await?;
            }
            for mail in &mails {
                outbox::queue(&mut transaction, mail, now).await?;
            }
            match audit {
                Some(event) => transaction.commit_audited(&event).await,
                None => Ok(transaction.commit().await?),
            }
        };
        stored.await?;
        Ok(Some(request))
    }

    /// Erases one request, with its mail and its links.
    pub async fn erase_disclosure_request(&self, id: &str, audit: &AuditEvent) -> Result<()> {
        let mut transaction = self.write_alone(LOCK).await?;
        erase(&mut transaction, id).await?;
        transaction.commit_audited(audit).await
    }

    /// Erases some of the requests that were closed before `closed`, or that were submitted before
    /// `submitted` and never confirmed. Returns how many; call it until that is none.
    pub async fn erase_old_disclosure_requests(
        &self,
        closed: Timestamp,
        submitted: Timestamp,
    ) -> Result<usize> {
        let mut transaction = self.write_alone(LOCK).await?;
        let old = "SELECT id FROM disclosure_request WHERE closed_at < $1 \
                   OR closed_at IS NULL AND due_at IS NULL AND submitted_at < $2 LIMIT $3";
        let old = sqlx::query_scalar(old).bind(closed.micros()).bind(submitted.micros());
        let ids: Vec<String> = old.bind(ERASED_AT_ONCE).fetch_all(&mut *transaction).await?;
        for id in &ids {
            erase(&mut transaction, id).await?;
        }
        transaction.commit().await?;
        Ok(ids.len())
    }
}

async fn find(
    id: &str,
    from: impl Executor<'_, Database = sqlx::Any>,
) -> Result<Option<DisclosureRequest>> {
    let find = sqlx::query_scalar("SELECT request FROM disclosure_request WHERE id = $1").bind(id);
    let row: Option<String> = find.fetch_optional(from).await?;
    row.as_deref().map(read).transpose()
}

/// Parses a stored request. The parser's message is dropped, because it can quote personal data.
fn read(row: &str) -> Result<DisclosureRequest> {
    serde_json::from_str(row).ok().context("a stored disclosure request is damaged")
}

async fn update(transaction: &mut Transaction, request: &DisclosureRequest) -> Result<()> {
    let update = "UPDATE disclosure_request SET received_at = $2, due_at = $3, closed_at = $4, \
                  request = $5 WHERE id = $1";
    let update = sqlx::query(update)
        .bind(&request.id)
        .bind(request.deadline().map(|deadline| deadline.received_at.micros()))
        .bind(request.deadline().map(|deadline| deadline.due_at.micros()))
        .bind(request.closed_at().map(Timestamp::micros))
        .bind(serde_json::to_string(request)?);
    transaction.execute(update).await?;
    Ok(())
}

/// Adds a request's figures, if it is closed.
async fn add_figure(transaction: &mut Transaction, request: &DisclosureRequest) -> Result<()> {
    let RequestStage::Closed { deadline, at, .. } = request.stage else { return Ok(()) };
    let add = sqlx::query("INSERT INTO disclosure_figure VALUES ($1, $2, $3, $4, $5, $6, $7)")
        .bind(deadline.month())
        .bind(request.application.zone.to_string())
        .bind(request.application.requester.kind.word())
        .bind(i64::from(request.application.urgency.is_some()))
        .bind(request.status().word())
        .bind(i64::try_from(at.since(deadline.received_at).as_secs() / 60)?)
        .bind(i64::from(at > deadline.due_at));
    transaction.execute(add).await?;
    Ok(())
}

async fn erase(transaction: &mut Transaction, id: &str) -> Result<()> {
    let erase = sqlx::query("DELETE FROM disclosure_request WHERE id = $1").bind(id);
    transaction.execute(erase).await?;
    outbox::erase_topic(transaction, &DisclosureRequest::topic(id)).await
}
