//! The zones' tasks in a running service. [`RunningZones`] starts them, and follows each reload.
//!
//! A zone that stays keeps its task, and so its version in service. The task gets a new
//! [`ZoneAssignment`], which it takes up between two rounds. A removed zone's task is stopped, and
//! what the state has of that zone is left alone.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use anyhow::{Context, Result};
use prometheus_client::registry::Registry;
use tokio::sync::watch;
use tokio_util::sync::DropGuard;

use super::context::{SharedSignerState, StatePoll, ZoneReadiness};
use super::coordinator::Coordinator;
use super::metrics::SignerMetrics;
use super::preflight::{PublicationSurvey, reconcile};
use super::publisher::ZonePublisher;
use super::relatives::ParentChildChannels;
use super::stored_zone::StoredZone;
use super::wake::watch_registry;
use super::zone_task::{RunMode, ZoneAssignment, ZoneTask};
use crate::config::{Settings, ZoneSettings};
use crate::health::HealthBoard;
use crate::policy::LiveView;
use crate::registry::{Name, Timestamp};
use crate::state::StateStore;
use crate::tasks::{BackgroundTasks, run_blocking};
use crate::zone::data::ZoneVersion;
use crate::zone::keys::HsmError;

/// The zones that a signer runs, and what it takes to start another.
pub struct RunningZones {
    context: Arc<SharedSignerState>,
    zones: HashMap<Name, RunningZone>,
    polls: watch::Receiver<Arc<StatePoll>>,
    /// The coordinator and its sender, until the zones have been read from the state. A node that has
    /// no zones yet must not take the signer's lock.
    waiting: Option<(Coordinator, watch::Sender<Arc<StatePoll>>)>,
    metrics: SignerMetrics,
    live: Arc<LiveView>,
    health: HealthBoard,
    background: BackgroundTasks,
}

/// One zone's task, seen from outside. Dropping it stops the task.
pub struct RunningZone {
    /// The version in service.
    pub versions: watch::Receiver<Option<Arc<ZoneVersion>>>,
    pub condition: Arc<ZoneReadiness>,
    /// Whether the task was started by a reload.
    pub is_addition: bool,
    assignment: watch::Sender<ZoneAssignment>,
    _stop: DropGuard,
}

impl RunningZone {
    fn settings(&self) -> ZoneSettings {
        self.assignment.borrow().settings().clone()
    }

    /// Whether the task can go on under these settings. One whose shadow run ends cannot, because the
    /// version that it has in service may have keys that no secondary must see.
    fn can_continue(&self, settings: &ZoneSettings) -> bool {
        settings.is_shadow_run() || !self.settings().is_shadow_run()
    }
}

/// A reload of the zones that has passed its checks, and has changed nothing yet.
pub struct PreparedZones {
    context: Arc<SharedSignerState>,
    /// The zones that need a new task.
    additions: HashMap<Name, StoredZone>,
}

impl RunningZones {
    /// Starts the coordinator and every zone's task. Fails on settings, apex files or keys that
    /// cannot work. If the state is not open, that is all left to the first reload.
    pub async fn start(
        settings: &Arc<Settings>,
        store: &StateStore,
        live: &Arc<LiveView>,
        health: &HealthBoard,
        registry: &mut Registry,
        background: &BackgroundTasks,
    ) -> Result<Self> {
        let (coordinator, tasks) =
            Coordinator::new(settings, store, health, registry, RunMode::Service).await?;
        let stored = tasks.iter().map(|task| &task.publisher.stored);
        if let KeyCheck::HsmFailed { index } = check_keys(&coordinator.context, stored)? {
            tasks[index].condition.cannot_sign.store(true, Ordering::Relaxed);
        }
        let polls = watch::Sender::default();
        let mut running = Self {
            context: coordinator.context.clone(),
            zones: HashMap::new(),
            polls: polls.subscribe(),
            waiting: None,
            metrics: coordinator.metrics.clone(),
            live: live.clone(),
            health: health.clone(),
            background: background.clone(),
        };
        for task in tasks {
            let name = task.publisher.name().clone();
            let zone = running.spawn(task);
            running.zones.insert(name, zone);
        }
        background.spawn_at_low_priority(watch_registry(running.context.clone(), live.clone()));
        if store.is_open() {
            background.spawn_at_low_priority(coordinator.run(polls));
        } else {
            running.waiting = Some((coordinator, polls));
        }
        Ok(running)
    }

    /// Whether the zones have yet to be read from the state.
    pub fn is_waiting(&self) -> bool {
        self.waiting.is_some()
    }

    /// The zones, by name.
    pub fn zones(&self) -> &HashMap<Name, RunningZone> {
        &self.zones
    }

    /// Whether this node has the signer's lock, and each later change of that.
    pub fn leadership(&self) -> watch::Receiver<bool> {
        self.context.is_leading.subscribe()
    }

    /// Makes the checks of a start for all apex files, and for the keys of each zone that is new or
    /// is built otherwise. Without such a zone it does not need the state.
    pub async fn prepare_reload(&self, settings: &Arc<Settings>) -> Result<PreparedZones> {
        let is_untouched = |zone: &ZoneSettings| {
            self.zones.get(&zone.name).is_some_and(|running| running.settings().builds_like(zone))
        };
        let touched = Vec::from_iter(settings.zones.iter().filter(|zone| !is_untouched(zone)));
        let touched = StoredZone::read_all(&touched, &self.context.store).await;
        let touched = touched.context("cannot read the new and changed zones from the state")?;

        let (old, settings) = (self.context.clone(), settings.clone());
        let check = move || {
            let context = old.reloaded(&settings).context("an apex file")?;
            check_keys(&context, &touched)?;
            Ok((Arc::new(context), touched))
        };
        let (context, touched) = run_blocking(check).await?;
        let additions = touched.into_iter().filter(|StoredZone { settings, .. }| {
            self.zones.get(&settings.name).is_none_or(|running| !running.can_continue(settings))
        });
        let additions = additions.map(|zone| (zone.settings.name.clone(), zone)).collect();
        Ok(PreparedZones { context, additions })
    }

    /// Stops, reassigns and starts the tasks. The live view must already have the new policy.
    pub async fn finish_reload(&mut self, prepared: PreparedZones) {
        let PreparedZones { context, mut additions } = prepared;
        let settings = context.settings.clone();
        self.context = context.clone();
        self.zones.retain(|name, _| {
            let is_removed = settings.zone(name.as_ref()).is_err();
            if is_removed {
                tracing::info!(zone = %name, "removed; its keys and last version stay in the state");
                self.metrics.forget(name);
            }
            !is_removed && !additions.contains_key(name)
        });

        let channels_of = |(index, zone): (usize, &ZoneSettings)| match additions.get(&zone.name) {
            Some(stored) => ParentChildChannels::new(&settings, index, stored),
            None => self.zones[&zone.name].assignment.borrow().relatives.clone(),
        };
        let mut relatives = Vec::from_iter(settings.zones.iter().enumerate().map(channels_of));
        ParentChildChannels::connect(&settings, &mut relatives);

        for (index, (zone, relatives)) in settings.zones.iter().zip(relatives).enumerate() {
            let name = &zone.name;
            if let Some(stored) = additions.remove(name) {
                tracing::info!(zone = %name, "starting");
                let publisher =
                    ZonePublisher::new(&context, index, stored, self.metrics.zone(name));
                let task =
                    ZoneTask::new(publisher, relatives, &self.health, RunMode::Service).await;
                let zone = RunningZone { is_addition: !self.is_waiting(), ..self.spawn(task) };
                self.zones.insert(name.clone(), zone);
            } else {
                let (context, policy) = (context.clone(), self.live.policy());
                let assignment = ZoneAssignment { context, index, relatives, policy };
                self.zones[name].assignment.send_replace(assignment);
            }
        }
        let conditions =
            self.zones.iter().map(|(name, zone)| (name.clone(), zone.condition.clone()));
        context.conditions.store(Arc::new(conditions.collect()));
        // A new task could not be woken until now.
        context.wake_all();
        if let Some((coordinator, polls)) = self.waiting.take() {
            self.background.spawn_at_low_priority(coordinator.run(polls));
        }
    }

    fn spawn(&self, task: ZoneTask) -> RunningZone {
        let (group, stop) = self.background.group();
        let zone = RunningZone {
            versions: task.publisher.subscribe(),
            condition: task.condition.clone(),
            is_addition: false,
            assignment: watch::Sender::new(task.assignment(self.live.policy())),
            _stop: stop,
        };
        let assignments = zone.assignment.subscribe();
        group.spawn_at_low_priority(task.run(self.live.clone(), self.polls.clone(), assignments));
        zone
    }
}

/// How a check of keys went, if it found none that are lost or wrong.
enum KeyCheck {
    Passed,
    /// The HSM failed at the zone with this index, and was not tried for later ones.
    HsmFailed {
        index: usize,
    },
}

/// Fails on keys that are lost, or that the settings cannot open.
///
/// An HSM that fails is no reason to stop: look-ups and transfers need none, it may come back, and
/// each restart would try a wrong PIN again until the token locks itself.
fn check_keys<'a>(
    context: &SharedSignerState,
    zones: impl IntoIterator<Item = &'a StoredZone>,
) -> Result<KeyCheck> {
    let mut result = KeyCheck::Passed;
    for (index, StoredZone { settings, keys, info, .. }) in zones.into_iter().enumerate() {
        let check = || {
            let on_disk = PublicationSurvey::on_disk(settings)?;
            let keys = reconcile(settings, keys, info.as_ref(), &on_disk, Timestamp::now())?.keys;
            if settings.sign && matches!(result, KeyCheck::Passed) {
                context.key_store.check()?;
                context.key_store.open(keys.plan())?;
            }
            anyhow::Ok(())
        };
        match check() {
            Err(error) if error.is::<HsmError>() => result = KeyCheck::HsmFailed { index },
            outcome => outcome.with_context(|| settings.label())?,
        }
    }
    Ok(result)
}
