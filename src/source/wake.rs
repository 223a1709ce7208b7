//! When to look at the change log: at every poll, and at once when PostgreSQL says so.
//!
//! A notification carries nothing and may be lost, and a hot standby has none. Polling covers both.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use sqlx::postgres::{PgListener, PgPoolOptions};
use tokio::sync::Notify;
use tokio::time::{Instant, timeout};
use tokio_util::task::AbortOnDropHandle;

use super::connection::postgres_options;
use crate::config::{Database, Secret, SourceSettings};

/// What the triggers notify.
pub(super) const CHANNEL: &str = "pub_change";
/// A standby may have been promoted since it refused.
const LISTEN_AGAIN: Duration = Duration::from_secs(10);
/// A single commit is read at once. A stream of them is read in batches, at most this often: a
/// reading costs both sides about the same for one change as for ten.
const PACE: Duration = Duration::from_millis(20);

pub(super) struct Wake {
    poll_interval: Duration,
    notified: Arc<Notify>,
    rested: Instant,
    _listener: Option<AbortOnDropHandle<()>>,
}

impl Wake {
    pub fn new(settings: &SourceSettings) -> Self {
        let notified = Arc::new(Notify::new());
        let listener = match &settings.database {
            Database::Postgres(url) => Some(keep_listening(url.clone(), notified.clone())),
            _ => None,
        };
        let _listener = listener.map(|listener| AbortOnDropHandle::new(tokio::spawn(listener)));
        Self {
            poll_interval: settings.poll_interval.0,
            notified,
            rested: Instant::now(),
            _listener,
        }
    }

    /// Returns whether a notification ended the wait.
    pub async fn wait(&mut self) -> bool {
        tokio::time::sleep_until(self.rested).await;
        let notified = timeout(self.poll_interval, self.notified.notified()).await.is_ok();
        if notified {
            self.rested = Instant::now() + PACE.min(self.poll_interval);
        }
        notified
    }
}

async fn keep_listening(url: Secret, notified: Arc<Notify>) {
    loop {
        if let Err(error) = listen(&url, &notified).await {
            tracing::debug!("no notifications, only polling: {error}");
        }
        tokio::time::sleep(LISTEN_AGAIN).await;
    }
}

async fn listen(url: &Secret, notified: &Notify) -> Result<()> {
    let pool = PgPoolOptions::new().max_connections(1).max_lifetime(None).idle_timeout(None);
    let pool = pool.connect_with(postgres_options(url.expose())?).await?;
    // Asking first keeps an error out of a standby's log.
    if sqlx::query_scalar("SELECT pg_is_in_recovery()").fetch_one(&pool).await? {
        pool.close().await;
        return Ok(());
    }
    let mut listener = PgListener::connect_with(&pool).await?;
    listener.listen(CHANNEL).await?;
    loop {
        listener.try_recv().await?;
        notified.notify_one();
    }
}
