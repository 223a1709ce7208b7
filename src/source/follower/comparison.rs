//! Starts a [`Comparison`] when one is due, and collects its result. The follower's next step then
//! brings that to the same moment as the mirror in service.

use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use tokio_util::task::AbortOnDropHandle;

use super::{FollowerSession, SourceFollower, load_with_freshness};
use crate::source::change_log::ReloadReason;
use crate::source::connection::SourceConnection;
use crate::source::mirror::{LoadScope, RegistryMirror};
use crate::source::replica::ReplicaMonitor;

/// The pause after a comparison that failed.
const COMPARISON_RETRY: Duration = Duration::from_secs(60);

/// When the next comparison starts, unless something calls for one sooner.
#[derive(Clone, Copy)]
pub(super) struct PlannedComparison {
    due: Instant,
    reason: ReloadReason,
}

impl PlannedComparison {
    /// One that is due after `pause`.
    pub fn after(pause: Duration, reason: ReloadReason) -> Self {
        Self { due: Instant::now() + pause, reason }
    }
}

/// A reading of the whole database on a second connection, while the first goes on following.
pub(super) struct Comparison {
    pub reason: ReloadReason,
    pub began: Instant,
    pub progress: LoadProgress,
}

/// How far a [`Comparison`] has come.
pub(super) enum LoadProgress {
    Loading(AbortOnDropHandle<Result<RegistryMirror>>),
    /// It waits to be brought to the same moment as the mirror in service.
    Loaded(Box<RegistryMirror>),
}

impl SourceFollower {
    /// Starts a comparison in a task of its own, if one is due and none is running.
    pub(super) fn start_comparison_if_due(&mut self, session: &mut FollowerSession) {
        if session.comparison.is_some() {
            return;
        }
        let Some(mirror) = &mut self.mirror else { return };
        let for_log = mirror.cursor.as_mut().and_then(|cursor| cursor.comparison_wanted.take());
        let for_log = for_log.or_else(|| mirror.history.comparison_wanted.take());
        mirror.may_lack_commits |= for_log.is_some();
        let PlannedComparison { due, reason } = self.next_comparison;
        let planned = (Instant::now() >= due).then_some(reason);
        let Some(reason) = session.comparison_wanted.take().or(for_log).or(planned) else {
            return;
        };

        tracing::debug!("comparing with the whole database: {}", reason.explanation());
        let empty = RegistryMirror::based_on(self.mirror.as_ref(), session.schema.clone());
        let settings = self.settings.clone();
        let loading = tokio::spawn(async move {
            let mut connection = SourceConnection::for_reading(&settings).await?;
            let replica = &mut ReplicaMonitor::default();
            let (loaded, _) =
                load_with_freshness(empty, &mut connection, replica, LoadScope::All).await?;
            connection.close().await?;
            Ok(loaded)
        });
        let progress = LoadProgress::Loading(AbortOnDropHandle::new(loading));
        session.comparison = Some(Comparison { reason, began: Instant::now(), progress });
    }

    /// Takes the result of a comparison that has finished reading. A limit on connections, or a
    /// standby that cancels long queries, must not stop the following.
    pub(super) async fn collect_comparison(&mut self, session: &mut FollowerSession) -> Result<()> {
        let Some(comparison) = &mut session.comparison else { return Ok(()) };
        let LoadProgress::Loading(loading) = &mut comparison.progress else { return Ok(()) };
        if !loading.is_finished() {
            return Ok(());
        }
        match loading.await.map_err(Into::into).flatten().context("the comparison failed") {
            Ok(loaded) => {
                comparison.progress = LoadProgress::Loaded(Box::new(loaded));
                session.next_step = Instant::now();
            }
            Err(error) => {
                session.comparison = None;
                if !session.schema.has_any_log() {
                    return Err(error);
                }
                self.health.comparison_failed(&error);
                self.next_comparison =
                    PlannedComparison::after(COMPARISON_RETRY, ReloadReason::Periodic);
            }
        }
        Ok(())
    }
}
