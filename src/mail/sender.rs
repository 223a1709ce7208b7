//! The task that empties the outbox ([`MailSender`]).
//!
//! A node takes a mail only once it is connected to the server. A node that cannot reach the
//! server therefore holds nothing up for a node that can.

use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::registry::Registry;
use tokio::time::sleep;

use super::link;
use super::smtp::{SendFailure, SmtpClient, SmtpSession};
use crate::access::AppState;
use crate::backoff::Backoff;
use crate::config::TimeSpan;
use crate::health::{Finding, FindingKind, HealthReporter};
use crate::registry::Timestamp;
use crate::state::StateStore;
use crate::state::outbox::ClaimedMail;
use crate::tasks::BackgroundTasks;

/// How often the outbox is looked at.
const POLL_INTERVAL: Duration = Duration::from_secs(1);
/// The pauses between attempts to reach the server.
const SERVER_RETRY: Backoff = Backoff::new(POLL_INTERVAL, Duration::from_secs(60));
/// How long a node has a mail to itself. It outlasts the deadlines of one attempt.
const CLAIM_TIME: Duration = Duration::from_secs(120);
/// The pauses between attempts at one mail.
const MAIL_RETRY: Backoff = Backoff::new(Duration::from_secs(2), Duration::from_secs(3600));
/// A mail that is still deferred after this long is given up (RFC 5321, section 4.5.4.1).
const GIVE_UP_AFTER: TimeSpan = TimeSpan::days(5);
/// How long the record of a mail that was given up is kept.
const UNDELIVERED_RETENTION: TimeSpan = TimeSpan::days(30);
const PRUNE_INTERVAL: Duration = Duration::from_secs(3600);

/// One node's sender.
struct MailSender {
    client: SmtpClient,
    store: StateStore,
    tasks: BackgroundTasks,
    failing: HealthReporter,
    attempts: Family<[(&'static str, &'static str); 1], Counter>,
}

/// Why the outbox could not be emptied.
enum Obstacle {
    Server(anyhow::Error),
    State(anyhow::Error),
}

/// Starts sending the outbox's mail, if the settings have `[mail]`.
pub fn start(app: &AppState, metrics: &mut Registry, tasks: &BackgroundTasks) -> Result<()> {
    let Some(settings) = &app.settings.mail else { return Ok(()) };
    let sender = MailSender {
        client: SmtpClient::new(settings).context("[mail]")?,
        store: app.store.clone(),
        tasks: tasks.clone(),
        failing: app.health.reporter(),
        attempts: Family::default(),
    };
    let help = "Attempts to hand a mail to the mail server";
    metrics.register("mail_attempts", help, sender.attempts.clone());
    // A mail that is under way is finished at a stop, so that it is not sent twice.
    tasks.spawn_draining(sender.run());
    Ok(())
}

/// The finding for a mail server that takes no mail from this node.
pub(super) fn server_failing(client: &SmtpClient, error: &anyhow::Error) -> Finding {
    Finding::new(
        FindingKind::MAIL_FAILING,
        format!("no mail can be sent through {}: {error}", client.server),
        "Mail waits in the outbox, and goes out by itself. Check [mail] and the mail server.",
    )
}

impl MailSender {
    async fn run(self) {
        let mut backoff = SERVER_RETRY;
        let mut pruned: Option<Instant> = None;
        loop {
            if pruned.is_none_or(|time| time.elapsed() >= PRUNE_INTERVAL) {
                let now = Timestamp::now();
                let outcome = self.store.prune_mail_records(now - UNDELIVERED_RETENTION.0, now);
                pruned = outcome.await.ok().map(|()| Instant::now());
            }
            match self.send_due_mail(backoff.has_failed()).await {
                Ok(()) => {
                    if self.failing.clear() {
                        tracing::info!("the mail server answers again");
                    }
                    backoff.reset();
                }
                Err(Obstacle::Server(error)) => {
                    for finding in self.failing.set([server_failing(&self.client, &error)]) {
                        tracing::error!("{finding}");
                    }
                    backoff.double();
                }
                // The node's monitor reports a state that is away, and `mail_delayed` the rest.
                Err(Obstacle::State(error)) => {
                    tracing::debug!("cannot use the outbox: {error:#}");
                }
            }
            if self.tasks.until_stopping(sleep(backoff.pause())).await.is_none() {
                return;
            }
        }
    }

    /// Sends all that is due over one connection. After a failure it connects even if nothing is
    /// due, because another node may have sent the mail, and this node's finding must end.
    async fn send_due_mail(&self, has_failed: bool) -> Result<(), Obstacle> {
        if !has_failed
            && !self.store.is_mail_due(Timestamp::now()).await.map_err(Obstacle::State)?
        {
            return Ok(());
        }
        let Some(session) = self.tasks.until_stopping(self.client.connect()).await else {
            return Ok(());
        };
        let mut session = session.map_err(Obstacle::Server)?;
        while !self.tasks.is_stopping() && self.send_next(&mut session).await? {}
        session.close().await;
        Ok(())
    }

    /// Makes one attempt at the next due mail. Returns whether the session can go on to another.
    async fn send_next(&self, session: &mut SmtpSession<'_>) -> Result<bool, Obstacle> {
        let secret = link::new_secret().map_err(Obstacle::State)?;
        let digest = link::digest(&secret);
        let now = Timestamp::now();
        let claimed = self.store.claim_mail(&digest, now, now + CLAIM_TIME).await;
        let Some(claimed) = claimed.map_err(Obstacle::State)? else { return Ok(false) };
        let outcome = session.send(&claimed, &secret).await;
        self.record(&claimed, &digest, &outcome).await.map_err(Obstacle::State)?;
        match outcome {
            Err(SendFailure::Server(error)) => Err(Obstacle::Server(error)),
            Err(SendFailure::Interrupted(_)) => Ok(false),
            Ok(()) | Err(SendFailure::Deferred(_) | SendFailure::Rejected(_)) => Ok(true),
        }
    }

    /// Stores, counts and logs what has become of one attempt.
    async fn record(
        &self,
        claimed: &ClaimedMail,
        link_digest: &str,
        outcome: &Result<(), SendFailure>,
    ) -> Result<()> {
        let ClaimedMail { id, mail, queued_at, attempts } = claimed;
        let count = |outcome| self.attempts.get_or_create(&[("outcome", outcome)]).inc();
        let now = Timestamp::now();
        let Err(failure) = outcome else {
            count("sent");
            tracing::info!(about = mail.topic, "sent a mail");
            return self.store.remove_mail(*id).await;
        };
        // After a broken connection the recipient may have the link, so it must work.
        if !matches!(failure, SendFailure::Interrupted(_)) {
            self.store.remove_mailed_link(link_digest).await?;
        }
        match failure {
            SendFailure::Server(_) => {
                count("deferred");
                self.store.postpone_mail(*id, now).await
            }
            SendFailure::Deferred(reason) | SendFailure::Interrupted(reason)
                if now.since(*queued_at) < GIVE_UP_AFTER.0 =>
            {
                count("deferred");
                tracing::warn!(about = mail.topic, "a mail will be tried again, because {reason}");
                let pause = MAIL_RETRY.pause_after(attempts - 1);
                self.store.postpone_mail(*id, now + pause).await
            }
            SendFailure::Deferred(reason)
            | SendFailure::Interrupted(reason)
            | SendFailure::Rejected(reason) => {
                count("given-up");
                tracing::warn!(about = mail.topic, "a mail was given up, because {reason}");
                self.store.give_up_mail(*id, reason, now).await
            }
        }
    }
}
