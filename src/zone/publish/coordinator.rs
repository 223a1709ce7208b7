//! The signer's lock, for all the zones of a node. The [`Coordinator`] takes it, gives it up if
//! another node can sign and this one cannot, and polls the state for what others have written.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use anyhow::Result;
use prometheus_client::registry::Registry;
use tokio::sync::watch;

use super::context::{SharedSignerState, StatePoll, ZoneReadiness};
use super::metrics::SignerMetrics;
use super::publisher::ZonePublisher;
use super::relatives::ParentChildChannels;
use super::stored_zone::StoredZone;
use super::wake::{IDLE_INTERVAL, has_leapt};
use super::zone_task::{RunMode, ZoneTask};
use crate::config::Settings;
use crate::health::{Finding, FindingKind, HealthBoard, HealthReporter};
use crate::registry::{ClockSample, Name, Timestamp};
use crate::state::StateStore;
use crate::state::zones::{LeaderElection, Leadership, ZoneRow, ZoneRowTotals};

/// How often the state is read for what commands and other nodes have written.
pub(super) const POLL_INTERVAL: Duration = Duration::from_millis(500);
/// How often a standby that can sign says so.
const STANDBY_REPORT_INTERVAL: Duration = Duration::from_secs(2);
/// How long such a report keeps a node that cannot sign away from the lock.
const STANDBY_REPORT_LIFETIME: Duration = Duration::from_secs(6);

/// One node's part in electing the signer.
pub struct Coordinator {
    pub context: Arc<SharedSignerState>,
    election: LeaderElection,
    leadership: Option<Leadership>,
    pub(super) metrics: SignerMetrics,
    state_health: HealthReporter,
    /// When this node last reported that it stands by, and can sign.
    reported_at: Option<Instant>,
    /// The count of all standbys' reports as it was last read, while this node cannot sign.
    standby_reports: Option<i64>,
    /// When that count was last seen to rise.
    able_standby_seen_at: Option<Instant>,
    last_rows: Option<RowsReading>,
}

/// The zones' rows as they were last read, and what shows whether they are still the same.
struct RowsReading {
    rows: Arc<HashMap<Name, ZoneRow>>,
    /// The zones that ran then.
    zones: Arc<HashMap<Name, Arc<ZoneReadiness>>>,
    totals: ZoneRowTotals,
    read_at: Instant,
}

impl Coordinator {
    /// A coordinator, and a task for each zone in the order of the settings. Nothing runs yet.
    /// There are no tasks if the state is not open.
    pub(super) async fn new(
        settings: &Arc<Settings>,
        store: &StateStore,
        health: &HealthBoard,
        registry: &mut Registry,
        mode: RunMode,
    ) -> Result<(Self, Vec<ZoneTask>)> {
        let context = Arc::new(SharedSignerState::new(settings, store)?);
        let metrics = SignerMetrics::register(registry);
        let zones = if store.is_open() { Vec::from_iter(&settings.zones) } else { Vec::new() };
        let zones = StoredZone::read_all(&zones, store).await?;
        let unconnected = |(index, zone)| ParentChildChannels::new(settings, index, zone);
        let mut relatives = Vec::from_iter(zones.iter().enumerate().map(unconnected));
        ParentChildChannels::connect(settings, &mut relatives);
        let mut tasks = Vec::new();
        for (index, (stored, relatives)) in zones.into_iter().zip(relatives).enumerate() {
            let metrics = metrics.zone(&stored.settings.name);
            let publisher = ZonePublisher::new(&context, index, stored, metrics);
            tasks.push(ZoneTask::new(publisher, relatives, health, mode).await);
        }
        let conditions =
            tasks.iter().map(|task| (task.publisher.name().clone(), task.condition.clone()));
        context.conditions.store(Arc::new(conditions.collect()));
        let coordinator = Self {
            context,
            election: LeaderElection::new(store, settings.publisher.takeover_after.0),
            leadership: None,
            metrics,
            state_health: health.reporter(),
            reported_at: None,
            standby_reports: None,
            able_standby_seen_at: None,
            last_rows: None,
        };
        Ok((coordinator, tasks))
    }

    /// Polls for ever, and sends the zones what each poll finds.
    pub(super) async fn run(mut self, polls: watch::Sender<Arc<StatePoll>>) {
        let mut system_clock = None;
        loop {
            let poll = self.poll().await;
            self.report_state(poll.as_ref().err());
            let epoch = self.leadership.as_ref().map(|leadership| leadership.epoch);
            let poll = Arc::new(poll.unwrap_or(StatePoll { epoch, ..StatePoll::default() }));
            let before = polls.send_replace(poll.clone());
            self.context.wake_for_poll(&before, &poll);
            let now = Some(ClockSample::new(Timestamp::now()));
            if has_leapt(std::mem::replace(&mut system_clock, now), now) {
                self.context.wake_all();
            }
            tokio::time::sleep(POLL_INTERVAL).await;
        }
    }

    /// Settles who leads, and then reads the state, so that no other leader writes after the reading.
    pub(super) async fn poll(&mut self) -> Result<StatePoll> {
        let lost_epoch = self.context.lost_epoch.load(Ordering::Relaxed);
        let is_lost = |lock: &Leadership| lock.is_lost() || lock.epoch.number <= lost_epoch;
        if self.leadership.as_ref().is_some_and(is_lost) {
            tracing::warn!("this node has lost the signer's lock, and stands by");
            self.set_leadership(None);
        }
        let zones = self.context.conditions.load_full();
        let can_sign = !zones.values().any(|zone| zone.cannot_sign.load(Ordering::Relaxed));
        if self.is_another_node_better(can_sign).await? {
            if self.leadership.is_some() {
                tracing::warn!("this node cannot sign and a standby can, so it gives up the lock");
                self.set_leadership(None);
            }
        } else if self.leadership.is_none() {
            self.try_to_lead(can_sign).await?;
        }
        Ok(StatePoll {
            epoch: self.leadership.as_ref().map(|leadership| leadership.epoch),
            rows: Some(self.read_rows().await?),
            clock: self.context.store.server_clock().await?,
        })
    }

    /// The rows of the running zones. While their totals stay the same, they are seldom read.
    async fn read_rows(&mut self) -> Result<Arc<HashMap<Name, ZoneRow>>> {
        let store = &self.context.store;
        let zones = self.context.conditions.load_full();
        // After a failure the state may be another, so nothing is kept of the last reading.
        let last = self.last_rows.take();
        let totals = store.zone_row_totals().await?;
        let is_current = |last: &RowsReading| {
            last.totals == totals
                && Arc::ptr_eq(&last.zones, &zones)
                && last.read_at.elapsed() < IDLE_INTERVAL
        };
        let reading = match last.filter(is_current) {
            Some(reading) => reading,
            None => {
                let rows = store.zone_rows(Vec::from_iter(zones.keys())).await?;
                let rows = Arc::new(zones.keys().cloned().zip(rows).collect());
                RowsReading { rows, zones, totals, read_at: Instant::now() }
            }
        };
        Ok(self.last_rows.insert(reading).rows.clone())
    }

    /// Whether this node cannot sign, while a standby says that it can. With no such standby this
    /// node leads all the same, since it may be able to sign other zones.
    async fn is_another_node_better(&mut self, can_sign: bool) -> Result<bool> {
        if can_sign {
            self.standby_reports = None;
            return Ok(false);
        }
        let reports = self.context.store.standby_reports().await?;
        if self.standby_reports.replace(reports).is_some_and(|before| before != reports) {
            self.able_standby_seen_at = Some(Instant::now());
        }
        Ok(self.able_standby_seen_at.is_some_and(|seen| seen.elapsed() < STANDBY_REPORT_LIFETIME))
    }

    async fn try_to_lead(&mut self, can_sign: bool) -> Result<()> {
        if let Some(leadership) = self.election.try_to_lead().await? {
            tracing::info!(epoch = leadership.epoch.number, "this node leads the signing");
            self.set_leadership(Some(leadership));
            return Ok(());
        }
        // Only a zone that has been ready has tried its keys.
        let zones = self.context.conditions.load_full();
        let is_ready = zones.values().all(|zone| zone.is_ready.load(Ordering::Relaxed));
        let is_due = self.reported_at.is_none_or(|at| at.elapsed() >= STANDBY_REPORT_INTERVAL);
        if can_sign && is_ready && is_due {
            self.context.store.report_able_standby().await?;
            self.reported_at = Some(Instant::now());
        }
        Ok(())
    }

    fn set_leadership(&mut self, leadership: Option<Leadership>) {
        self.context.is_leading.send_replace(leadership.is_some());
        self.metrics.leading.set(leadership.is_some().into());
        self.leadership = leadership;
        self.last_rows = None;
    }

    fn report_state(&self, error: Option<&anyhow::Error>) {
        let was_up = self.metrics.state_up.set(error.is_none().into()) == 1;
        let Some(error) = error else {
            if self.state_health.clear() {
                tracing::info!("the signer can use its state again");
            }
            return;
        };
        let is_new = !self
            .state_health
            .set([Finding::new(
                FindingKind::STATE_DOWN,
                format!("the signer cannot use its state: {error:#}"),
                "The last versions stay in service. Run `zoneherald check` on this node.",
            )])
            .is_empty();
        if was_up || is_new {
            tracing::error!(
                "the signer cannot use its state, so the last versions stay in service and their \
                 signatures age: {error:#}"
            );
        }
    }
}
