//! Keeps the published snapshot current, whatever happens to the database.
//!
//! Only a snapshot that equals the database at one moment is published. While the database cannot
//! be read nothing is, so the last snapshot stays in service and its age grows.
//!
//! [`SourceFollower::run`] reconnects for ever. On each connection it applies the change log to a
//! [`RegistryMirror`], one step at a time. Now and then a [`Comparison`] reads the whole database
//! on a second connection, to find changes that were never logged.

mod approval;
mod comparison;
mod start;

use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use prometheus_client::registry::Registry;
use tokio::task::block_in_place;

use self::comparison::{Comparison, LoadProgress, PlannedComparison};
use super::change_log::ReloadReason;
use super::checkpoint::StoredCheckpoint;
use super::checkpointer::SnapshotCheckpointer;
use super::connection::SourceConnection;
use super::follower_health::FollowerHealth;
use super::mirror::{LoadScope, RegistryMirror};
use super::notifier::ChangeNotifier;
use super::replica::{Freshness, ReplicaMonitor};
use super::schema::SourceSchema;
use crate::backoff::Backoff;
use crate::config::SourceSettings;
use crate::health::HealthBoard;
use crate::registry::{ListedFields, LogRewind, Snapshot, SnapshotOrigin, Timestamp};
use crate::state::StateStore;

/// How often the log is read in full, and the snapshot's time moved on, when nothing happens.
const IDLE_STEP_INTERVAL: Duration = Duration::from_secs(1);
/// How often the relations and their columns are looked at.
const SCHEMA_INTERVAL: Duration = Duration::from_secs(5);
/// How often the database's setup is tested.
const SETUP_INTERVAL: Duration = Duration::from_secs(30);
/// The pause between two comparisons while a restore may still be filling tables.
const COMPARE_AFTER_RESTORE: Duration = Duration::from_secs(10);
/// The pauses between attempts to reconnect.
const RETRY: Backoff = Backoff::new(Duration::from_millis(100), Duration::from_secs(5));
/// After looking into the log's gaps we rest this many times as long, to spare the server.
const REST_FACTOR: u32 = 4;
const LONGEST_REST: Duration = Duration::from_secs(5);

/// The callback that puts a snapshot into service.
type Publish<'a> = &'a (dyn Fn(Snapshot) + Send + Sync);

/// The part of the follower's state that is dropped with its connection.
struct FollowerSession {
    connection: SourceConnection,
    schema: Arc<SourceSchema>,
    replica: ReplicaMonitor,
    comparison: Option<Comparison>,
    /// Why a comparison is to start, ahead of the periodic one.
    comparison_wanted: Option<ReloadReason>,
    /// When the log is next read in full, even if a poll shows nothing new.
    next_step: Instant,
    next_schema_review: Instant,
    next_setup_test: Instant,
}

/// Follows the registry's database.
pub struct SourceFollower {
    settings: SourceSettings,
    store: StateStore,
    /// Gives the own fields that the profiles list, which a reload of the settings can change.
    listed_fields: Box<dyn Fn() -> ListedFields + Send + Sync>,
    started_at: Timestamp,
    health: FollowerHealth,
    /// The data in service; `None` until the first reading.
    mirror: Option<RegistryMirror>,
    /// `None` if the settings name no checkpoint.
    pub checkpointer: Option<Arc<SnapshotCheckpointer>>,
    /// The checkpoint that is in service until the first reading.
    restored: Option<StoredCheckpoint>,
    /// Why the mirror must be loaded anew before anything more is published.
    reload_needed: Option<ReloadReason>,
    /// False while a node that started without its state has yet to hold the database against it.
    is_approved: bool,
    /// The relations that read as empty, though they may only lack their grant.
    unconfirmed: Vec<&'static str>,
    next_comparison: PlannedComparison,
    /// The mirror has changed in ways that no log shows, so a restart must not go back before it.
    is_checkpoint_overtaken: bool,
    /// The log went back, and no comparison since has found the database as we have it.
    may_be_restoring: bool,
    /// The mirror in service has commits that the database has lost. The next reload replaces it.
    has_lost_commits: bool,
    /// Every snapshot carries this, so that a reader who skips some still learns of it.
    last_rewind: Option<LogRewind>,
    retry: Backoff,
}

impl SourceFollower {
    /// Makes a follower, and registers its metrics. It connects only when it is [run](Self::run).
    pub fn new(
        settings: &SourceSettings,
        store: StateStore,
        listed_fields: impl Fn() -> ListedFields + Send + Sync + 'static,
        health: &HealthBoard,
        metrics: &mut Registry,
    ) -> Self {
        Self {
            settings: settings.clone(),
            is_approved: store.is_open(),
            store,
            listed_fields: Box::new(listed_fields),
            started_at: Timestamp::now(),
            health: FollowerHealth::new(&settings.database, health, metrics),
            mirror: None,
            checkpointer: SnapshotCheckpointer::new(settings, health),
            restored: None,
            reload_needed: Some(ReloadReason::Start),
            unconfirmed: Vec::new(),
            next_comparison: PlannedComparison::after(Duration::ZERO, ReloadReason::Periodic),
            is_checkpoint_overtaken: false,
            may_be_restoring: false,
            has_lost_commits: false,
            last_rewind: None,
            retry: RETRY,
        }
    }

    /// Follows until dropped. `publish` gets every new snapshot, and may block while it takes that in.
    pub async fn run(mut self, publish: impl Fn(Snapshot) + Send + Sync + 'static) {
        self.restored = block_in_place(|| self.checkpointer.as_ref()?.restore());
        self.publish_checkpoint(&publish, SnapshotOrigin::Checkpoint);
        loop {
            let Err(error) = self.follow(&publish).await;
            self.health.failed(&error, self.mirror.is_some() || self.restored.is_some());
            self.publish_checkpoint(&publish, SnapshotOrigin::CheckpointWithoutDatabase);
            self.retry.wait().await;
        }
    }

    /// Connects, and follows until that connection fails.
    async fn follow(&mut self, publish: Publish<'_>) -> Result<Infallible> {
        let mut connection = SourceConnection::for_reading(&self.settings).await?;
        let schema = self.review_schema(&mut connection).await?;
        let now = Instant::now();
        let mut session = FollowerSession {
            connection,
            schema,
            replica: ReplicaMonitor::default(),
            comparison: None,
            comparison_wanted: Some(ReloadReason::Reconnected),
            next_step: now,
            next_schema_review: now + SCHEMA_INTERVAL,
            next_setup_test: now,
        };
        let mut notifier = ChangeNotifier::new(&self.settings);
        loop {
            let first_attempt = Instant::now();
            while let Err(error) = self.catch_up(&mut session, publish).await {
                session.connection.wait_out_lock(error, first_attempt).await?;
            }
            self.start_comparison_if_due(&mut session);
            if let Some(mirror) = &mut self.mirror {
                let mut search_time = std::mem::take(&mut mirror.history.tally_time);
                if let Some(cursor) = &mut mirror.cursor {
                    search_time += std::mem::take(&mut cursor.gap_search_time);
                }
                notifier.rest((search_time * REST_FACTOR).min(LONGEST_REST));
            }
            if notifier.wait().await {
                session.next_step = Instant::now();
            }
        }
    }

    /// Does all that is due, and publishes what has changed. After an error it can be called again.
    async fn catch_up(
        &mut self,
        session: &mut FollowerSession,
        publish: Publish<'_>,
    ) -> Result<()> {
        if Instant::now() >= session.next_schema_review {
            session.schema = self.review_schema(&mut session.connection).await?;
            session.next_schema_review = Instant::now() + SCHEMA_INTERVAL;
        }
        self.approve_late(session).await?;
        if Instant::now() >= session.next_setup_test {
            self.test_setup(session).await?;
            session.next_setup_test = Instant::now() + SETUP_INTERVAL;
        }
        self.collect_comparison(session).await?;
        loop {
            if let Some(reason) = self.reload_needed {
                session.comparison = None;
                session.comparison_wanted = None;
                let freshness = match &self.mirror {
                    Some(old) => {
                        let empty = RegistryMirror::based_on(Some(old), session.schema.clone());
                        self.reload_into(empty, session, reason).await?
                    }
                    None => self.read_first(session).await?,
                };
                self.publish(publish, &freshness);
            }
            if Instant::now() < session.next_step
                && !self.has_new_entries(&mut session.connection).await?
            {
                return Ok(());
            }
            // Should the step fail half-way, the next attempt must not wait.
            session.next_step = Instant::now();
            let freshness = self.step(session).await?;
            if self.reload_needed.is_none() {
                session.next_step += IDLE_STEP_INTERVAL;
                self.publish(publish, &freshness);
                return Ok(());
            }
        }
    }

    async fn has_new_entries(&self, connection: &mut SourceConnection) -> Result<bool> {
        let Some(mirror) = &self.mirror else { return Ok(false) };
        if let Some(cursor) = &mirror.cursor
            && cursor.has_new_entries(connection).await?
        {
            return Ok(true);
        }
        mirror.history.has_new_entries(connection).await
    }

    /// Reads the whole database on the following connection, and puts it in the mirror's place.
    async fn reload_into(
        &mut self,
        mut empty: RegistryMirror,
        session: &mut FollowerSession,
        reason: ReloadReason,
    ) -> Result<Freshness> {
        let began = Instant::now();
        tracing::info!("reading all of {}: {}", self.settings.database, reason.explanation());
        let old_position = self.mirror.as_ref().map(RegistryMirror::history_position);
        empty.lost_positions.in_history_logs.extend(old_position.clone());
        let (loaded, freshness) = load_with_freshness(
            empty,
            &mut session.connection,
            &mut session.replica,
            LoadScope::All,
        )
        .await?;
        let domains = loaded.snapshot.domains().len();
        tracing::info!("read {domains} domains in {:.2?}", began.elapsed());
        // A restore also rewrites the tables, and that may be noticed before the log is looked at.
        let old_seq = self.mirror.as_ref().and_then(RegistryMirror::log_seq);
        let is_lower = loaded.log_seq().zip(old_seq).is_some_and(|(new, old)| new < old);
        let is_lost =
            old_position.is_some_and(|old| loaded.lost_positions.in_history_logs.contains(&old));
        if std::mem::take(&mut self.has_lost_commits) || is_lower || is_lost {
            self.may_be_restoring = true;
            self.note_rewind(&loaded);
        }
        self.adopt(loaded, reason, began);
        Ok(freshness)
    }

    /// Records that `loaded` does not follow on from the mirror in service.
    fn note_rewind(&mut self, loaded: &RegistryMirror) {
        let seq = loaded.log_seq().unwrap_or(0);
        self.last_rewind = Some(LogRewind { seen_at: loaded.snapshot.read_at, seq });
    }

    /// Applies what the log has. A finished comparison is brought to the same moment, so that what
    /// still differs is drift, and then takes the mirror's place.
    async fn step(&mut self, session: &mut FollowerSession) -> Result<Freshness> {
        let connection = &mut session.connection;
        let late_commit = self.settings.late_commit.0;
        let read_at = Timestamp::now();
        let freshness = session.replica.ask(connection, &session.schema).await?;
        let Some(mirror) = &mut self.mirror else { return Ok(freshness) };
        if let Some(cursor) = &mut mirror.cursor {
            cursor.gaps.find_abandoned(connection, late_commit).await?;
        }
        connection.ensure_same_file()?;
        connection.begin_reading().await?;
        let mut outcome = mirror.advance(connection, late_commit).await?;
        if outcome.is_ok() && mirror.snapshot.as_of < self.started_at {
            // A replica that is behind may yet bring what seemed to be lost.
            mirror.retest_lost_positions(connection).await?;
        }
        self.has_lost_commits |= outcome == Err(ReloadReason::Restored);
        self.health.metrics.changes.inc_by(outcome.unwrap_or(0) as u64);
        if let Some(Comparison { progress: LoadProgress::Loaded(fresh), .. }) =
            &mut session.comparison
            && outcome.is_ok()
        {
            outcome = fresh.advance(connection, late_commit).await?;
        }
        self.reload_needed = outcome.err();
        connection.commit().await?;
        if self.reload_needed.is_some() {
            return Ok(freshness);
        }

        mirror.snapshot.database_clock = session.replica.clock;
        // With no log, the snapshot is only as new as the last comparison.
        let has_log = mirror.schema.has_any_log();
        if has_log {
            mirror.snapshot.as_of = freshness.as_of(read_at, Some(mirror.snapshot.as_of));
            mirror.snapshot.read_at = read_at;
        }
        match session.comparison.take() {
            Some(Comparison { reason, began, progress: LoadProgress::Loaded(mut fresh) }) => {
                let drift = block_in_place(|| fresh.snapshot.differences_from(&mirror.snapshot));
                self.health.compared(drift, has_log);
                self.may_be_restoring &= drift > 0;
                self.is_checkpoint_overtaken |= drift > 0 && has_log;
                fresh.snapshot.database_clock = session.replica.clock;
                if has_log {
                    // The old cursor knows which gaps have closed; the new one would watch them anew.
                    fresh.cursor = mirror.cursor.take();
                    fresh.history.continue_from(std::mem::take(&mut mirror.history));
                    fresh.snapshot.as_of = mirror.snapshot.as_of;
                    fresh.snapshot.read_at = read_at;
                }
                if self.may_be_restoring {
                    // These rows came past the log, so they belong to the restore.
                    self.note_rewind(&fresh);
                }
                self.adopt(*fresh, reason, began);
            }
            unfinished => session.comparison = unfinished,
        }
        Ok(freshness)
    }

    /// Replaces the mirror with one that was loaded whole, and schedules the next comparison.
    fn adopt(&mut self, mut loaded: RegistryMirror, reason: ReloadReason, began: Instant) {
        if let Some(old) = &mut self.mirror {
            old.log_new_faults();
            loaded.skip_faults_of(old);
        }
        let has_log = loaded.schema.has_any_log();
        let mut pause = self.settings.compare_after(has_log, began.elapsed());
        if self.may_be_restoring {
            pause = pause.min(COMPARE_AFTER_RESTORE);
        }
        self.next_comparison = PlannedComparison::after(pause, ReloadReason::Periodic);
        self.health.metrics.reloads.get_or_create(&[("reason", reason.label())]).inc();
        self.health.read_everything();
        let old = (self.mirror.replace(loaded), self.restored.take());
        block_in_place(|| drop(old));
        self.reload_needed = None;
    }

    /// Puts the mirror's snapshot into service.
    fn publish(&mut self, publish: Publish<'_>, freshness: &Freshness) {
        let Some(mirror) = &mut self.mirror else { return };
        mirror.log_new_faults();
        mirror.note_positions(self.last_rewind);
        // It comes first, so that the write at shutdown has all that a client has seen.
        if let Some(checkpointer) = &self.checkpointer {
            let mut checkpoint = mirror.checkpoint();
            checkpoint.place.take_if(|_| self.may_be_restoring);
            checkpointer.note(checkpoint);
            if std::mem::take(&mut self.is_checkpoint_overtaken) {
                checkpointer.write_soon();
            }
        }
        mirror.snapshot.origin = match self.is_approved {
            true => SnapshotOrigin::Database,
            false => SnapshotOrigin::DatabaseWithoutState,
        };
        block_in_place(|| publish(mirror.snapshot.clone()));
        self.retry.reset();
        self.health.published(mirror, freshness);
    }
}

/// Loads a mirror, and gives its snapshot the time that the database is known to be current at.
pub(super) async fn load_with_freshness(
    empty: RegistryMirror,
    connection: &mut SourceConnection,
    replica: &mut ReplicaMonitor,
    scope: LoadScope,
) -> Result<(RegistryMirror, Freshness)> {
    let read_at = Timestamp::now();
    let freshness = replica.ask(connection, &empty.schema).await?;
    let mut loaded = empty.load(connection, scope).await?;
    loaded.snapshot.as_of = freshness.as_of(read_at, None);
    loaded.snapshot.read_at = read_at;
    loaded.snapshot.database_clock = replica.clock;
    loaded.note_positions(None);
    Ok((loaded, freshness))
}
