//! Gathers the nodes' reports and the state into one [`InstallationStatus`].

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::Result;
use serde::Serialize;

use super::findings;
use super::node::{Liveness, NodeStatus};
use crate::config::{DatabaseLocation, Settings};
use crate::health::{Finding, FindingKind};
use crate::registry::Timestamp;
use crate::state::StateStore;
use crate::zone::{self, ZoneStatus};

/// How long a command waits for a running node's next report.
const ROLL_CALL_TIMEOUT: Duration = Duration::from_secs(5);

/// The installation at one moment.
#[derive(Serialize)]
pub struct InstallationStatus {
    /// Whether a node serves, and nothing needs attention.
    pub ok: bool,
    pub checked_at: Timestamp,
    /// What needs attention, the most urgent first.
    pub attention: Vec<Finding>,
    pub nodes: Vec<NodeStatus>,
    pub zones: Vec<ZoneStatus>,
}

impl InstallationStatus {
    /// Reads the status for a command. It waits for each running node's next report, so a node that
    /// has just been killed does not pass for alive, and no finding is older than the question.
    pub async fn ask(settings: &Settings, store: &StateStore) -> Result<Self> {
        let nodes = roll_call(store).await?;
        // A server that can be read but not written silences every node, though they all run.
        let is_on_server = matches!(settings.state.database, DatabaseLocation::Postgres(_));
        if is_on_server
            && !nodes.iter().any(NodeStatus::is_running)
            && let Err(error) = store.check_usable().await
        {
            return Ok(Self::without_state(&error));
        }
        Self::of_nodes(settings, store, nodes, zone::status(settings, store).await?).await
    }

    /// Adds what the state shows to what the nodes have said. `zones` are in the settings' order.
    pub(super) async fn of_nodes(
        settings: &Settings,
        store: &StateStore,
        nodes: Vec<NodeStatus>,
        zones: Vec<ZoneStatus>,
    ) -> Result<Self> {
        let now = Timestamp::now();
        let mut attention = findings::of_nodes(settings, &nodes);
        for (zone, status) in settings.zones.iter().zip(&zones) {
            attention.extend(findings::of_zone(zone, status, now));
        }
        attention.extend(findings::of_grants(settings, &store.grants(None).await?, now));
        attention.extend(crate::disclosure::findings(store, now).await?);
        attention.extend(crate::mail::findings(store, now).await?);
        Ok(Self::new(attention, nodes, zones))
    }

    /// The status of an installation whose SQLite state has yet to be made.
    pub fn never_started(state: &Path) -> Self {
        Self::new(vec![findings::never_started(state)], Vec::new(), Vec::new())
    }

    /// The status of an installation whose state cannot be read.
    pub fn without_state(error: &anyhow::Error) -> Self {
        Self::new(vec![findings::state_down(error)], Vec::new(), Vec::new())
    }

    /// Makes a status, with the most urgent findings first.
    pub(super) fn new(
        mut attention: Vec<Finding>,
        nodes: Vec<NodeStatus>,
        zones: Vec<ZoneStatus>,
    ) -> Self {
        let rank = |finding: &Finding| FindingKind::ALL.iter().position(|kind| finding.is(*kind));
        attention.sort_by_key(|finding| (finding.severity, rank(finding)));
        Self { ok: attention.is_empty(), checked_at: Timestamp::now(), attention, nodes, zones }
    }
}

/// Every node, as its next report shows it. One that writes none in time counts as silent.
pub async fn roll_call(store: &StateStore) -> Result<Vec<NodeStatus>> {
    let Some(reports) = store.node_reports().await? else { return Ok(Vec::new()) };
    let began = Instant::now();
    let first = reports.all().await?;
    loop {
        let mut nodes = Vec::new();
        let mut is_waiting = false;
        for stored in reports.all().await? {
            let is_new = first
                .iter()
                .all(|old| old.name != stored.name || old.written_at != stored.written_at);
            let Some(mut node) = NodeStatus::read(&stored) else { continue };
            if node.liveness == Liveness::Running && !is_new {
                node.liveness = Liveness::Silent;
                is_waiting = true;
            }
            nodes.push(node);
        }
        if !is_waiting || began.elapsed() >= ROLL_CALL_TIMEOUT {
            return Ok(nodes);
        }
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
}
