//! A running node's part in the status ([`NodeMonitor`]). It writes the node's report, and surveys
//! the whole installation so that the metrics and the log show what needs attention anywhere in it.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use prometheus_client::collector::Collector;
use prometheus_client::encoding::DescriptorEncoder;
use prometheus_client::metrics::MetricType;
use prometheus_client::registry::Registry;
use tokio::time::{sleep, timeout};

use super::findings;
use super::installation::InstallationStatus;
use super::node::{Liveness, NodeReport, NodeRole, NodeStatus, ReportEnvelope, node_name};
use crate::access::AppState;
use crate::config::Settings;
use crate::health::{Finding, FindingKind, HealthReporter};
use crate::registry::{SnapshotOrigin, Timestamp};
use crate::state::nodes::NodeReports;
use crate::state::zones::ZoneRowTotals;
use crate::tasks::BackgroundTasks;
use crate::zone::{self, PublishedZones, ZoneStatus};

/// How often the node writes its report.
const REPORT_INTERVAL: Duration = Duration::from_secs(1);
/// How often the whole status is read for the metrics, at most.
const SURVEY_INTERVAL: Duration = Duration::from_secs(5);
/// With very many zones a survey takes long. The pause after it is then this many times as long.
const SURVEY_PAUSE_FACTOR: u32 = 20;
/// How long surveys go by one reading of the zones, while the state's totals stay the same.
const SURVEYED_ZONES_LIFETIME: Duration = Duration::from_secs(60);
/// How long the status page, and the last report, wait for the state.
const STATE_TIMEOUT: Duration = Duration::from_secs(3);

/// The kinds that no part logs by itself.
const LOGGED_HERE: [FindingKind; 3] =
    [FindingKind::NODE_SILENT, FindingKind::SOURCE_STALE, FindingKind::SIGNATURES_EXPIRING];

/// Reports one running node's condition to the state, the metrics and the status page.
pub struct NodeMonitor {
    /// The node's name.
    pub name: String,
    app: AppState,
    zones: PublishedZones,
    reports: NodeReports,
    state_down: HealthReporter,
    /// The findings about the whole installation, at the last survey.
    surveyed: Mutex<Vec<Finding>>,
}

/// The zones as a survey read them, and what shows whether they are still the same.
struct SurveyedZones {
    zones: Vec<ZoneStatus>,
    settings: Arc<Settings>,
    totals: ZoneRowTotals,
    held_changes: i64,
    read_at: Instant,
}

impl NodeMonitor {
    /// Makes the monitor and registers its metric. Nothing is reported until [`Self::start`].
    pub async fn new(
        app: &AppState,
        zones: &PublishedZones,
        metrics: &mut Registry,
    ) -> Result<Arc<Self>> {
        let monitor = Arc::new(Self {
            name: node_name(&app.settings),
            app: app.clone(),
            zones: zones.clone(),
            reports: app.store.create_node_reports().await?,
            state_down: app.health.reporter(),
            surveyed: Mutex::default(),
        });
        metrics.register_collector(Box::new(AttentionMetric(monitor.clone())));
        Ok(monitor)
    }

    /// Starts reporting. Call it once the listeners are open, so that a second `serve` with the same
    /// settings, which fails there, never speaks for the first.
    pub fn start(self: &Arc<Self>, tasks: &BackgroundTasks) {
        let monitor = self.clone();
        let own_tasks = tasks.clone();
        tasks.spawn_draining(async move {
            tokio::select! {
                () = monitor.keep_reporting() => {}
                () = monitor.keep_surveying() => {}
                () = own_tasks.stopping() => {}
            }
            let _ = timeout(STATE_TIMEOUT, monitor.write_report(Liveness::Stopped)).await;
        });
    }

    /// What the node is still waiting for, if it is not ready.
    pub fn unready(&self) -> Option<&'static str> {
        // A checkpoint counts only once the database has failed, so that ready means current if it can.
        if self.app.live.view().is_none_or(|view| view.origin() == SnapshotOrigin::Checkpoint) {
            Some("the registry has not been read yet")
        } else if !self.zones.has_started() && !self.app.store.is_open() {
            Some("the zones wait for the state, which is away")
        } else if !self.zones.has_started() {
            Some("a zone has not been published yet; see `zoneherald zone status`")
        } else {
            None
        }
    }

    /// The status of the whole installation. If the state does not answer soon, it has this node
    /// alone.
    pub async fn status(&self) -> InstallationStatus {
        let read = timeout(STATE_TIMEOUT, self.read_status()).await;
        let error = match read.context("it does not answer").flatten() {
            Ok(status) => return status,
            Err(error) => error.context(self.state_context()),
        };
        let node = self.own_status();
        let mut attention = node.findings.clone();
        if !attention.iter().any(|finding| finding.is(FindingKind::STATE_DOWN)) {
            attention.push(findings::state_down(&error));
        }
        let attention = attention.into_iter().map(|finding| finding.on_node(&self.name)).collect();
        InstallationStatus::new(attention, vec![node], Vec::new())
    }

    async fn read_status(&self) -> Result<InstallationStatus> {
        let settings = self.app.current_settings.load_full();
        self.status_with(&settings, zone::status(&settings, &self.app.store).await?).await
    }

    /// Reads what needs attention. It takes the zones from the `last` survey if none has changed.
    async fn survey(&self, last: &mut Option<SurveyedZones>) -> Result<Vec<Finding>> {
        let store = &self.app.store;
        let settings = self.app.current_settings.load_full();
        let totals = store.zone_row_totals().await?;
        let held_changes = store.held_changes().await?;
        let is_current = |last: &SurveyedZones| {
            Arc::ptr_eq(&last.settings, &settings)
                && last.totals == totals
                && last.held_changes == held_changes
                && last.read_at.elapsed() < SURVEYED_ZONES_LIFETIME
        };
        let (zones, read_at) = match last.take().filter(is_current) {
            Some(last) => (last.zones, last.read_at),
            None => (zone::status(&settings, store).await?, Instant::now()),
        };
        let InstallationStatus { attention, zones, .. } =
            self.status_with(&settings, zones).await?;
        *last = Some(SurveyedZones { zones, settings, totals, held_changes, read_at });
        Ok(attention)
    }

    async fn status_with(
        &self,
        settings: &Settings,
        zones: Vec<ZoneStatus>,
    ) -> Result<InstallationStatus> {
        let stored = self.reports.all().await?;
        let others =
            stored.iter().filter(|node| node.name != self.name).filter_map(NodeStatus::read);
        let nodes = std::iter::once(self.own_status()).chain(others).collect();
        InstallationStatus::of_nodes(settings, &self.app.store, nodes, zones).await
    }

    fn state_context(&self) -> String {
        format!("cannot use the state in {}", self.app.settings.state.database)
    }

    fn own_status(&self) -> NodeStatus {
        let now = Timestamp::now();
        let view = self.app.live.view();
        let mut findings = self.app.health.findings();
        // The signer and this monitor both notice a state that is away.
        findings.sort_by_key(|finding| finding.is(FindingKind::STATE_DOWN));
        findings.dedup_by(|one, other| {
            one.is(FindingKind::STATE_DOWN) && other.is(FindingKind::STATE_DOWN)
        });
        let as_of = view.as_ref().map(|view| view.as_of());
        findings.extend(as_of.and_then(|as_of| findings::stale_data(as_of, now)));
        findings.extend(self.unready().map(|reason| {
            let next_step = "Wait for it to finish starting. If it does not, another finding or its \
                             log says why.";
            Finding::new(FindingKind::NODE_NOT_READY, reason, next_step)
        }));
        findings.extend(self.zones.unpublished_additions().iter().map(|zone| {
            let next_step = "Wait for its first build. Only the leading signer builds it, so reload \
                             that node too. If the build fails, another finding says why.";
            let cause = "it has not been published since a reload added it or gave it secondaries";
            Finding::new(FindingKind::NODE_NOT_READY, cause, next_step).in_zone(zone)
        }));
        let role = match (self.app.settings.publisher.enabled, self.zones.is_leading()) {
            (false, _) => NodeRole::LookUp,
            (true, true) => NodeRole::LeadingSigner,
            (true, false) => NodeRole::StandbySigner,
        };
        let uses_redis = self.app.settings.limits.redis.is_some();
        let report = NodeReport {
            version: env!("CARGO_PKG_VERSION").into(),
            role,
            ready: self.unready().is_none(),
            domains: view.as_ref().map(|view| view.domains().len() as u64),
            data_age_seconds: as_of
                .filter(|time| time.micros() > 0)
                .map(|time| now.since(time).as_secs()),
            redis_up: uses_redis
                .then(|| !findings.iter().any(|finding| finding.is(FindingKind::REDIS_DOWN))),
        };
        let name = self.name.clone();
        NodeStatus { name, liveness: Liveness::Running, reported_at: now, report, findings }
    }

    async fn write_report(&self, liveness: Liveness) -> Result<()> {
        let NodeStatus { report, findings, .. } = self.own_status();
        let mut envelope = ReportEnvelope::new(report, findings);
        envelope.stopped = liveness == Liveness::Stopped;
        self.reports.write(&self.name, &serde_json::to_string(&envelope)?).await
    }

    async fn keep_reporting(&self) {
        loop {
            // With SQLite the reports are in another file, which says nothing about the state.
            let reached = self.app.store.ping().await;
            if reached.is_ok() && self.state_down.clear() {
                tracing::info!("the state answers again");
            }
            let written = self.write_report(Liveness::Running).await;
            if let Err(error) = reached.and(written).with_context(|| self.state_context()) {
                for finding in self.state_down.set([findings::state_down(&error)]) {
                    tracing::error!("{}", finding.cause);
                }
            }
            sleep(REPORT_INTERVAL).await;
        }
    }

    async fn keep_surveying(&self) {
        let mut logged: Vec<Finding> = Vec::new();
        let mut zones = None;
        loop {
            let began = Instant::now();
            let mut found = self.own_status().findings;
            let mut pause = SURVEY_INTERVAL;
            // While the state is away, what it last showed is still the best that is known.
            if let Ok(attention) = self.survey(&mut zones).await {
                let is_shared = |finding: &Finding| {
                    finding.node.is_none() || finding.is(FindingKind::NODE_SILENT)
                };
                *self.surveyed.lock().unwrap_or_else(PoisonError::into_inner) =
                    attention.into_iter().filter(is_shared).collect();
                pause = (began.elapsed() * SURVEY_PAUSE_FACTOR).clamp(pause, pause * 12);
            }
            found.extend(self.surveyed());
            found.retain(|finding| LOGGED_HERE.iter().any(|kind| finding.is(*kind)));
            for finding in &found {
                let is_same = |old: &Finding| {
                    (&old.cause, &old.node, &old.zone)
                        == (&finding.cause, &finding.node, &finding.zone)
                        || old.is(FindingKind::SOURCE_STALE)
                            && finding.is(FindingKind::SOURCE_STALE)
                };
                if !logged.iter().any(is_same) {
                    tracing::warn!(node = finding.node, zone = finding.zone, "{finding}");
                }
            }
            logged = found;
            sleep(pause).await;
        }
    }

    fn surveyed(&self) -> Vec<Finding> {
        self.surveyed.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

/// Counts the findings of each kind when the metrics are scraped: this node's own, and those about
/// the whole installation.
struct AttentionMetric(Arc<NodeMonitor>);

impl fmt::Debug for AttentionMetric {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("AttentionMetric")
    }
}

impl Collector for AttentionMetric {
    fn encode(&self, mut encoder: DescriptorEncoder) -> fmt::Result {
        let found = [self.0.own_status().findings, self.0.surveyed()].concat();
        let help = "Findings that need attention, as `zoneherald status` shows them";
        let mut family = encoder.encode_descriptor("attention", help, None, MetricType::Gauge)?;
        for kind in FindingKind::ALL {
            let count = found.iter().filter(|finding| finding.is(*kind)).count() as i64;
            let labels =
                [("kind", kind.name), ("part", kind.part), ("severity", kind.severity.word())];
            family.encode_family(&labels)?.encode_gauge(&count)?;
        }
        Ok(())
    }
}
