//! [`AuditLog`] writes the entries for a node's answers, and keeps the log in order.
//!
//! An entry is on disk before its answer leaves. One task does all the writing, so the entries that
//! arrive while one commit is under way share the next.

use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use indicatif::ProgressBar;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::registry::Registry;
use tokio::sync::{mpsc, oneshot};

use super::entry::{Actor, AuditAction, AuditEntry};
use super::index::update_index;
use crate::config::Settings;
use crate::health::{Finding, FindingKind, HealthBoard, HealthReporter};
use crate::registry::Timestamp;
use crate::state::StateStore;
use crate::state::audit::AuditEvent;
use crate::tasks::BackgroundTasks;

/// The most entries that can wait to be written. Further requests are refused at once.
const QUEUE_LENGTH: usize = 4096;
const ENTRIES_PER_COMMIT: usize = 256;
/// How long a request waits for its entry to be stored, before it is refused.
const LONGEST_WAIT: Duration = Duration::from_secs(20);
/// How long a refused request needs attention, unless a later entry is stored.
const FAILURE_MEMORY: Duration = Duration::from_secs(600);
const INDEX_EVERY: Duration = Duration::from_secs(10);
const PRUNE_EVERY: Duration = Duration::from_secs(3600);
const SUM_UP_FAILURES_EVERY: Duration = Duration::from_secs(3600);

/// An event in the queue of the writing task.
struct PendingAuditEvent {
    event: AuditEvent,
    /// Is sent to when the event is stored, and is dropped if it cannot be.
    stored: oneshot::Sender<()>,
}

/// The writing end of the audit log, which all interfaces share.
pub struct AuditLog {
    queue: mpsc::Sender<PendingAuditEvent>,
    entries: Counter,
    failures: Counter,
    failing: HealthReporter,
}

impl AuditLog {
    /// Starts the task that writes entries, and those that keep the log in order.
    pub fn start(
        settings: &Settings,
        store: &StateStore,
        health: &HealthBoard,
        tasks: &BackgroundTasks,
    ) -> Self {
        let (queue, waiting) = mpsc::channel(QUEUE_LENGTH);
        // The writer is not among `tasks`, because requests that finish during shutdown still need
        // it. It ends when the queue is dropped.
        tokio::spawn(write_batches(store.clone(), waiting));
        tasks.spawn(index_periodically(store.clone()));
        tasks.spawn(sum_up_failures_periodically(store.clone()));
        if let Some(retention) = settings.accounts.audit_retention {
            tasks.spawn(prune_periodically(store.clone(), retention.0));
        }
        Self {
            queue,
            entries: Counter::default(),
            failures: Counter::default(),
            failing: health.reporter(),
        }
    }

    /// Registers the counts of stored entries and of failures.
    pub fn register_metrics(&self, metrics: &mut Registry) {
        metrics.register("audit_entries", "Audit entries stored", self.entries.clone());
        let help = "Requests refused because their audit entry could not be stored";
        metrics.register("audit_failures", help, self.failures.clone());
    }

    /// Writes one entry, and returns when it is durable. On an error, the caller must not send its
    /// answer.
    pub async fn record(&self, entry: AuditEntry) -> Result<()> {
        let outcome = self.store(entry).await;
        match &outcome {
            Ok(()) => {
                self.entries.inc();
                self.failing.clear();
            }
            Err(error) => {
                self.failures.inc();
                let finding = Finding::new(
                    FindingKind::AUDIT_FAILING,
                    format!("a search, privileged look-up or download was refused: {error}"),
                    "Nothing was disclosed unrecorded. See the node's log, repair the state, and \
                     run `zoneherald audit --verify`.",
                );
                self.failing.set_for(finding, FAILURE_MEMORY);
            }
        }
        outcome
    }

    /// Queues the entry, and waits for its commit.
    async fn store(&self, entry: AuditEntry) -> Result<()> {
        let (stored, outcome) = oneshot::channel();
        let event = entry.into_event();
        let queued = self.queue.try_send(PendingAuditEvent { event, stored });
        queued.map_err(|_| anyhow!("the audit log is too far behind"))?;
        let outcome = tokio::time::timeout(LONGEST_WAIT, outcome).await;
        outcome.ok().and_then(Result::ok).context("the audit log cannot be written")
    }
}

/// Commits the queued events, many at a time, and tells each waiting request when its own is
/// stored.
async fn write_batches(store: StateStore, mut queue: mpsc::Receiver<PendingAuditEvent>) {
    let mut batch = Vec::new();
    while queue.recv_many(&mut batch, ENTRIES_PER_COMMIT).await > 0 {
        // Whoever gave up waiting got no answer, so there is nothing to record.
        let (events, waiting): (Vec<_>, Vec<_>) = batch
            .drain(..)
            .filter(|pending| !pending.stored.is_closed())
            .map(|pending| (pending.event, pending.stored))
            .unzip();
        match store.append_audit(&events).await {
            Ok(()) => {
                for stored in waiting {
                    let _ = stored.send(());
                }
            }
            Err(error) => {
                tracing::error!(refused = events.len(), "cannot write the audit log: {error:#}");
            }
        }
    }
}

/// Keeps the index up to date, so that a search has little to add to it first.
async fn index_periodically(store: StateStore) {
    store.opened().await;
    let mut was_failing = false;
    loop {
        let outcome = update_index(&store, &ProgressBar::hidden()).await;
        if let Err(error) = &outcome
            && !was_failing
        {
            tracing::warn!("cannot index the audit log, so `audit` may be slow: {error:#}");
        }
        was_failing = outcome.is_err();
        tokio::time::sleep(INDEX_EVERY).await;
    }
}

/// Records how many failed log-ins got no entry of their own, now and then once an hour.
async fn sum_up_failures_periodically(store: StateStore) {
    let summary = |name, count| {
        let what = format!("{count} more, which are past the day's limit of single entries");
        AuditEntry::new(&Actor { name, address: None }, AuditAction::FailedLogIn, what).into_event()
    };
    store.opened().await;
    loop {
        if let Err(error) = store.audit_counted_failures(summary).await {
            tracing::warn!("cannot add the count of failed log-ins to the audit log: {error:#}");
        }
        tokio::time::sleep(SUM_UP_FAILURES_EVERY).await;
    }
}

/// Removes the entries that are older than `retention`, now and then once an hour.
async fn prune_periodically(store: StateStore, retention: Duration) {
    store.opened().await;
    loop {
        match store.prune_audit(Timestamp::now() - retention).await {
            Ok(0) => {}
            Ok(count) => {
                tracing::info!(count, "removed audit entries past their retention");
                continue;
            }
            Err(error) => tracing::warn!("cannot prune the audit log: {error:#}"),
        }
        tokio::time::sleep(PRUNE_EVERY).await;
    }
}
