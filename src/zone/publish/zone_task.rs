//! The task that looks after one zone. It gathers the inputs, asks `schedule` for the next step, and
//! has the [`ZonePublisher`] perform it. It decides nothing about keys or signatures itself.

mod assignment;
mod builds;
mod idle;

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use anyhow::Result;
use tokio::sync::{Notify, watch};
use tokio_util::task::AbortOnDropHandle;

pub use self::assignment::ZoneAssignment;
use self::idle::sleep_until_woken;
use super::context::{StatePoll, ZoneReadiness};
use super::failures::Failures;
use super::publisher::{RegistryInput, ZonePublisher};
use super::relatives::{ChildMessage, ParentChildChannels};
use super::report::{ZoneObservations, ZoneReporter};
use super::schedule::{
    RegistrySyncState, ScheduleInputs, Step, StepKind, ZoneState, next_step, secondaries_without,
};
use super::version_info::VersionInfo;
use crate::config::DatabaseLocation;
use crate::health::HealthBoard;
use crate::policy::{LiveView, RegistryView};
use crate::registry::{ClockSample, SnapshotOrigin, Timestamp};
use crate::state::zones::{LostLeadership, WriteConflict};
use crate::tasks::run_blocking;
use crate::zone::clock::ClockReading;
use crate::zone::keys::{ParentAnswers, SignerAnswers};
use crate::zone::sign::SigningScope;
use crate::zone::survey;

/// A round ends after this many steps, so that it reads its inputs again. A dozen is usual at most.
const MAX_STEPS: usize = 50;
/// How often a standby tries its keys.
const KEY_TEST_INTERVAL: Duration = Duration::from_secs(30);
/// A database server that has not told its time for this long is no witness of it: this machine may
/// have been suspended since.
const CLOCK_SAMPLE_LIFETIME: Duration = Duration::from_secs(30);

/// Whether a process serves, or only builds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RunMode {
    /// `serve`: all zones run side by side.
    Service,
    /// `zone build`: the chosen zones are built one after another, children first.
    Command,
}

/// One zone's publisher, and all that tells it what to do.
pub struct ZoneTask {
    pub publisher: ZonePublisher,
    pub condition: Arc<ZoneReadiness>,
    mode: RunMode,
    relatives: ParentChildChannels,
    reporter: ZoneReporter,
    failures: Failures,
    /// The registry as this round sees it; `None` until it has been read.
    view: Option<Arc<RegistryView>>,
    /// The serial that each secondary last gave, while a wait depends on them.
    secondary_serials: Vec<Option<u32>>,
    parent_answers: Option<ParentAnswers>,
    parent_query: Option<AbortOnDropHandle<ParentAnswers>>,
    signer_answers: Option<SignerAnswers>,
    signer_query: Option<AbortOnDropHandle<SignerAnswers>>,
    /// When this task first saw the build request that is not answered yet.
    request_seen_at: Option<Timestamp>,
    /// When a standby last tried the keys that are about to sign, and why it could not use one.
    key_test: Option<(Instant, Option<String>)>,
    /// Whether the node answers from its checkpoint, having failed to read the database.
    is_database_away: bool,
}

impl ZoneTask {
    /// A task that has done nothing yet but to tell its children what the state has for them.
    pub async fn new(
        publisher: ZonePublisher,
        relatives: ParentChildChannels,
        health: &HealthBoard,
        mode: RunMode,
    ) -> Self {
        let is_failing = publisher.stored.row.failure.is_some();
        let mut task = Self {
            publisher,
            condition: Arc::default(),
            mode,
            relatives,
            reporter: ZoneReporter::new(health),
            failures: Failures::default(),
            view: None,
            secondary_serials: Vec::new(),
            parent_answers: None,
            parent_query: None,
            signer_answers: None,
            signer_query: None,
            request_seen_at: None,
            key_test: None,
            is_database_away: false,
        };
        task.read_secondary_serials().await;
        task.tell_children(is_failing);
        task
    }

    /// Runs a round whenever the registry changes, the state has been polled, the zone file has been
    /// written, or the settings have been reloaded. An idle zone waits to be woken instead.
    pub async fn run(
        mut self,
        live: Arc<LiveView>,
        mut polls: watch::Receiver<Arc<StatePoll>>,
        mut assignments: watch::Receiver<ZoneAssignment>,
    ) {
        let mut views = live.subscribe();
        let file_written = Arc::new(Notify::new());
        let batch = self.publisher.context.settings.publisher.batch.0;
        let mut assigned = assignments.borrow_and_update().clone();
        self.take_assignment(&assigned);
        let mut last_poll = Arc::default();
        // Changes in the registry wait until then, and so share a serial.
        let mut next_batch = tokio::time::Instant::now();
        loop {
            let started = tokio::time::Instant::now();
            let sequence = self.publisher.stored.row.sequence;
            if !Arc::ptr_eq(&assignments.borrow_and_update().policy, &assigned.policy) {
                assigned = assignments.borrow_and_update().clone();
                self.take_assignment(&assigned);
            }
            views.mark_unchanged();
            let latest = live.view();
            let origin = latest.as_ref().map(|view| view.origin());
            self.is_database_away = origin == Some(SnapshotOrigin::CheckpointWithoutDatabase);
            let latest = latest.filter(|_| origin == Some(SnapshotOrigin::Database));
            let poll = polls.borrow_and_update().clone();
            self.note_database_clocks(&poll, latest.as_deref());
            if !Arc::ptr_eq(&poll, &last_poll) {
                self.take_poll(&poll).await;
                last_poll = poll.clone();
            }
            let is_batch_over = started >= next_batch;
            // During a reload the new policy comes first, and the assignment follows at once.
            let is_assigned =
                latest.as_ref().is_none_or(|view| Arc::ptr_eq(view.policy(), &assigned.policy));
            if is_assigned && (is_batch_over || self.view.is_none() || self.has_build_request()) {
                self.view = latest;
            }
            if poll.row(self.publisher.name()).is_some() {
                self.run_round(&file_written).await;
            }
            let has_published = self.publisher.stored.row.sequence != sequence;
            if has_published && self.publisher.epoch().is_ok() {
                next_batch = started + batch;
            }
            let is_in_batch = has_published || !is_batch_over;
            let wake_at = self.end_of_sleep(started);
            let is_idle = !is_in_batch && self.is_idle(&poll);
            tokio::select! {
                () = sleep_until_woken(self.publisher.name(), &self.condition, wake_at), if is_idle => {}
                _ = views.changed(), if !is_in_batch && !is_idle => {}
                () = tokio::time::sleep_until(next_batch), if is_in_batch => {}
                Ok(()) = polls.changed(), if !is_idle => {}
                Ok(()) = assignments.changed() => {}
                () = file_written.notified() => {}
            }
        }
    }

    async fn run_round(&mut self, file_written: &Arc<Notify>) {
        self.publisher.file.collect();
        if let Some(query) = self.parent_query.take_if(|query| query.is_finished()) {
            self.parent_answers = query.await.ok();
        }
        if let Some(query) = self.signer_query.take_if(|query| query.is_finished()) {
            self.signer_answers = query.await.ok();
        }
        if !self.answer_build_request().await {
            self.take_steps(None).await;
        }
        let is_leading = self.publisher.epoch().is_ok();
        let in_service = self.publisher.in_service();
        if let Some(version) = in_service.as_ref().filter(|_| self.publisher.draft().is_some()) {
            self.publisher.file.write_if_due(&self.publisher.stored, version, file_written);
        }
        self.report().await;
        let has_had_its_chance =
            !is_leading || self.is_database_away || self.registry_input().is_some();
        if in_service.is_some() && has_had_its_chance && !self.publisher.file.is_writing() {
            self.condition.is_ready.store(true, Ordering::Relaxed);
        }
    }

    /// Takes in the times that the servers of the state and of the source have last told.
    pub fn note_database_clocks(&mut self, poll: &StatePoll, view: Option<&RegistryView>) {
        let settings = &self.publisher.context.settings;
        let clocks = [
            (&settings.state.database, poll.clock),
            (&settings.source.database, view.and_then(RegistryView::database_clock)),
        ];
        let is_recent = |sample: &ClockSample| {
            self.mode == RunMode::Command || sample.age() < CLOCK_SAMPLE_LIFETIME
        };
        let servers = clocks
            .into_iter()
            .filter(|(database, _)| !matches!(database, DatabaseLocation::Sqlite(_)));
        self.publisher.database_clocks =
            servers.map(|(_, sample)| sample.filter(is_recent)).collect();
    }

    /// Takes in the epoch and the row that a poll of the state has found.
    pub async fn take_poll(&mut self, poll: &StatePoll) {
        let context = self.publisher.context.clone();
        let lost_epoch = context.lost_epoch.load(Ordering::Relaxed);
        if self.publisher.set_epoch(poll.epoch.filter(|epoch| epoch.number > lost_epoch)) {
            self.failures.clear(|activity| activity != StepKind::OpenKeys);
            self.parent_answers = None;
            self.signer_answers = None;
            self.key_test = None;
        }
        // The polled row may be older than this task's last write, so it only says when to look.
        let polled = poll.row(self.publisher.name());
        if polled.is_some_and(|row| *row != self.publisher.stored.row) {
            let started = Instant::now();
            match self.publisher.refresh().await {
                Ok(true) => {
                    self.failures.end_backoffs();
                    // A command may have changed what the parent is to have.
                    self.parent_query = None;
                    self.parent_answers = None;
                }
                Ok(false) => {}
                Err(error) => self.failures.note(StepKind::Load, &error, started),
            }
        }
        if poll.rows.is_some() {
            self.read_secondary_serials().await;
            self.test_keys_on_standby().await;
        }
    }

    /// Asks for steps and performs them until there is none. `request` is what `zone build` asks for.
    async fn take_steps(&mut self, mut request: Option<SigningScope>) {
        for _ in 0..MAX_STEPS {
            let clock = self.publisher.read_clock();
            let registry = self.registry_input();
            let backing_off = self.failures.backing_off();
            let mut inputs = self.inputs(registry.as_ref(), &backing_off);
            inputs.request = request;
            // A version that cannot be read is no obstacle to making every signature anew.
            inputs.is_loaded |= request == Some(SigningScope::Resign);
            let step = next_step(&self.publisher.state, &inputs, &clock);
            if step == Step::Wait {
                // What could have been tried again, and was not called for, is no longer failing.
                self.failures.clear(|activity| !backing_off.contains(&activity));
                return;
            }
            let is_signing = matches!(step, Step::Publish(_) | Step::Renew(_));
            let activity = step.activity();
            let started = Instant::now();
            let outcome = self.perform(step, registry, clock).await;
            if let Some(activity) = activity
                && self.take_outcome(activity, outcome, started).await
                && is_signing
            {
                request = None;
            }
        }
    }

    fn inputs<'a>(
        &'a self,
        registry: Option<&RegistryInput>,
        backing_off: &'a [StepKind],
    ) -> ScheduleInputs<'a> {
        let publisher = &self.publisher;
        let stored = &publisher.stored;
        let compared = publisher.draft().and_then(|draft| draft.source.as_ref());
        ScheduleInputs {
            settings: &stored.settings,
            keys: &stored.keys,
            open_keys: publisher.signing_keys.as_ref().map(|keys| &keys.plan),
            has_hsm: publisher.context.key_store.has_hsm(),
            info: stored.info.as_ref(),
            is_loaded: stored.is_loaded(),
            summary: stored.version().map(|version| &version.summary),
            renewed_at: publisher.renewed_at,
            registry: match (registry, compared) {
                (None, _) => RegistrySyncState::Unread,
                (Some(input), Some((last, _))) if input.is_same(last) => {
                    RegistrySyncState::Unchanged
                }
                (Some(_), _) => RegistrySyncState::Changed,
            },
            request: None,
            file_serial: publisher.file.serial(),
            secondary_serials: &self.secondary_serials,
            parent: self.parent_answers.as_ref(),
            is_asking_parent: self.parent_query.is_some(),
            signers: self.signer_answers.as_ref(),
            is_asking_signers: self.signer_query.is_some(),
            local_parent_wait: self
                .relatives
                .parent_wait(publisher.name(), stored.keys.incoming_ksk()),
            backing_off,
        }
    }

    async fn perform(
        &mut self,
        step: Step,
        registry: Option<RegistryInput>,
        clock: ClockReading,
    ) -> Result<()> {
        match step {
            Step::Load => self.publisher.load().await,
            Step::Prepare => self.publisher.prepare(clock.now).await,
            Step::OpenKeys => self.publisher.open_keys().await,
            Step::ChangeKeys(step) => self.publisher.change_keys(step, clock.now).await,
            Step::Publish(scope) => self.publisher.publish(registry, scope, clock).await,
            Step::Renew(scope) => self.publisher.publish(None, scope, clock).await,
            Step::AskParent => {
                let settings = self.publisher.stored.settings.clone();
                let query = async move { survey::ask_parent(&settings, clock.now).await };
                self.parent_query = Some(AbortOnDropHandle::new(tokio::spawn(query)));
                Ok(())
            }
            Step::AskSigners => {
                let query = self.ask_signers(clock.now);
                self.signer_query = Some(AbortOnDropHandle::new(tokio::spawn(query)));
                Ok(())
            }
            Step::Wait => Ok(()),
        }
    }

    fn ask_signers(&self, now: Timestamp) -> impl Future<Output = SignerAnswers> + use<> {
        let settings = self.publisher.stored.settings.clone();
        let servers = self.publisher.stored.keys.other_signers(&settings);
        async move { survey::ask_signers(&servers, &settings.name, now).await }
    }

    /// Notes how a step went. Returns false if it lost a race with a command, and is still to do.
    async fn take_outcome(
        &mut self,
        activity: StepKind,
        outcome: Result<()>,
        started: Instant,
    ) -> bool {
        let Err(error) = outcome else {
            self.failures.clear(|failing| failing == activity);
            return true;
        };
        if error.is::<WriteConflict>() && self.publisher.refresh().await.unwrap_or(false) {
            return false;
        }
        if error.is::<LostLeadership>()
            && let Ok(epoch) = self.publisher.epoch()
        {
            self.publisher.context.lost_epoch.fetch_max(epoch.number, Ordering::Relaxed);
            self.publisher.set_epoch(None);
            return true;
        }
        // The fault may lie with the keys: an HSM that has restarted must be asked for them anew.
        self.publisher.signing_keys = None;
        self.failures.note(activity, &error, started);
        // The next step may hang as long as this one did.
        self.report().await;
        true
    }

    /// What the zone's names are to be made from. `None` until the registry has been read, and each
    /// child has had the chance to send its DS set: a delegation that once goes out without one must
    /// wait hours for it.
    fn registry_input(&self) -> Option<RegistryInput> {
        self.registry_input_at(self.publisher.last_reading.earliest)
    }

    /// The same, with the children delegated as they are to be at `now`.
    fn registry_input_at(&self, now: Timestamp) -> Option<RegistryInput> {
        let view = self.view.clone()?;
        let stored = &self.publisher.stored;
        let children = self.relatives.children();
        let epoch = self.publisher.epoch().ok().map(|epoch| epoch.number);
        if self.mode == RunMode::Service && children.iter().any(|child| child.settled_in != epoch) {
            return None;
        }
        // A command has read the registry after it got the lock, and will not read it again.
        let is_catching_up = self.publisher.log_watch.is_catching_up(&view, stored.info.as_ref());
        if self.mode == RunMode::Service && is_catching_up {
            return None;
        }
        Some(RegistryInput {
            delegations: children
                .iter()
                .map(|child| child.delegation(stored, &view, now))
                .collect(),
            view,
            apex_files: self.publisher.context.apex_files.load_full(),
            stale_child: children.into_iter().find(|child| child.is_stale).map(|child| child.zone),
        })
    }

    /// Reads what `transfer` has heard from the secondaries. If that fails, the wait stays unstarted.
    async fn read_secondary_serials(&mut self) {
        let stored = &self.publisher.stored;
        self.secondary_serials.clear();
        let has_children = stored.info.as_ref().is_some_and(|info| !info.children.is_empty());
        if (stored.keys.first_shown.is_some() || has_children)
            && let Ok(secondaries) =
                self.publisher.context.store.secondaries(&stored.settings).await
        {
            self.secondary_serials.extend(secondaries.iter().map(|secondary| secondary.serial));
        }
    }

    /// Has a standby open its keys again now and then, and try those that are about to sign.
    async fn test_keys_on_standby(&mut self) {
        let is_due = self.key_test.as_ref().is_none_or(|(at, _)| at.elapsed() >= KEY_TEST_INTERVAL);
        if is_due
            && matches!(self.publisher.state, ZoneState::Standby)
            && self.mode == RunMode::Service
        {
            self.publisher.signing_keys = None;
            let context = self.publisher.context.clone();
            let keys = self.publisher.stored.keys.clone();
            let tested = run_blocking(move || context.key_store.check_coming_keys(&keys)).await;
            self.key_test = Some((Instant::now(), tested.err().map(|error| format!("{error:#}"))));
        }
    }

    /// Why the zone or its file is not up to date.
    fn failure(&self) -> Option<String> {
        self.failures.reason().or(self.publisher.file.failure()).map(str::to_owned)
    }

    /// Tells the operator, the coordinator and the zone's relatives how it is doing.
    async fn report(&mut self) {
        let failure = self.failure();
        let published = self.publisher.draft().and_then(|draft| draft.source.as_ref());
        let delegations = published.iter().flat_map(|(registry, _)| &registry.delegations);
        let children = self.relatives.children().into_iter().zip(delegations);
        let foreign = children.filter(|(_, delegation)| delegation.is_foreign());
        let foreign_children = Vec::from_iter(foreign.map(|(child, _)| child.zone));
        let seen = ZoneObservations {
            foreign_children: &foreign_children,
            failure: failure.as_deref(),
            clock: self.publisher.read_clock(),
            parent: self.parent_answers.as_ref(),
            signers: self.signer_answers.as_ref(),
            missing_key: self.key_test.as_ref().and_then(|(_, failure)| failure.as_deref()),
        };
        self.reporter.report(&mut self.publisher, seen).await;
        self.condition.cannot_sign.store(self.failures.has(StepKind::OpenKeys), Ordering::Relaxed);

        let publisher = &self.publisher;
        let last = self.relatives.to_parent.borrow().clone();
        let epoch = publisher.epoch().ok().map(|epoch| epoch.number);
        let is_settled = !publisher.is_unbuilt() || failure.is_some() || last.settled_in == epoch;
        let is_stale = publisher.draft().map_or(last.is_stale, |draft| {
            draft.unknown_serial.is_some() && publisher.stored.info.is_some()
        });
        let message = ChildMessage {
            is_stale,
            settled_in: epoch.filter(|_| is_settled),
            ..ChildMessage::of(&publisher.stored)
        };
        let is_news = message != last && self.relatives.has_parent();
        self.relatives.to_parent.send_replace(message);
        if is_news {
            publisher.context.wake(|zone| publisher.name().as_ref().is_below(zone.as_ref()));
        }
        self.tell_children(failure.is_some());
    }

    /// Sends the DS sets that the stored version has for the children, once every secondary has them.
    fn tell_children(&self, is_failing: bool) {
        let stored = &self.publisher.stored;
        let is_everywhere = |info: &&VersionInfo| {
            let serials = info.children_since()..=info.serial;
            secondaries_without(&stored.settings, serials, &self.secondary_serials).is_empty()
        };
        let info = stored.info.as_ref().filter(|_| !is_failing).filter(is_everywhere);
        self.relatives
            .to_children
            .send_replace(info.map(|info| info.children.clone()).unwrap_or_default());
    }
}
