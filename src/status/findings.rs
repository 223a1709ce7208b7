//! The findings that no single part reports, because they follow from the state or the settings.

use std::path::Path;
use std::time::Duration;

use super::node::{Liveness, NodeRole, NodeStatus};
use crate::config::{Settings, ZoneSettings};
use crate::czds::workflow;
use crate::database;
use crate::health::{Finding, FindingKind, Severity};
use crate::registry::{Name, Timestamp, counted};
use crate::state::grants::Grant;
use crate::zone::ZoneStatus;

/// Data that is older than this needs attention. The alert rule has the same threshold.
const STALE_AFTER: Duration = Duration::from_secs(300);
/// A secondary that has lacked a rollover's stage for this long is holding the rollover up.
const STALLED_AFTER: Duration = Duration::from_secs(10);

/// Each running node's own findings, and what is wrong with the nodes as a whole.
pub(super) fn of_nodes(settings: &Settings, nodes: &[NodeStatus]) -> Vec<Finding> {
    let mut findings = Vec::new();
    for node in nodes {
        match node.liveness {
            Liveness::Running => {
                findings.extend(
                    node.findings.iter().map(|finding| finding.clone().on_node(&node.name)),
                );
            }
            Liveness::Silent => findings.push(silent(node)),
            Liveness::Stopped => {}
        }
    }
    let running = || nodes.iter().filter(|node| node.is_running());
    let is_signing_meant =
        settings.publisher.enabled || nodes.iter().any(|node| node.report.role != NodeRole::LookUp);
    if running().next().is_none() {
        findings.push(no_node(nodes));
    } else if is_signing_meant && running().all(|node| node.report.role != NodeRole::LeadingSigner)
    {
        findings.push(Finding::new(
            FindingKind::NO_SIGNER,
            "no running node leads the signing, so nothing is published",
            "Start a signer. If one stands by, it takes over once the lock is free; a \
             `zoneherald zone build` that has not ended also holds it.",
        ));
    }
    findings
}

fn no_node(nodes: &[NodeStatus]) -> Finding {
    if nodes.iter().any(|node| node.liveness == Liveness::Silent) {
        return Finding::new(
            FindingKind::NO_NODE,
            "no node is reporting, so it may be that nothing is answered or published",
            "If the silent node's process is still there, it has stalled: stop it. Then start \
             `zoneherald serve`.",
        );
    }
    Finding::new(
        FindingKind::NO_NODE,
        "no node is running, so nothing is answered or published, and signatures are not renewed",
        "Start `zoneherald serve`. If it does not start, its last line says why. A node of the \
         first release does not report, and counts only once it is upgraded.",
    )
}

/// The finding for an SQLite state that does not exist.
pub(super) fn never_started(state: &Path) -> Finding {
    Finding::new(
        FindingKind::NO_NODE,
        format!("no node is running, and there is no state in {}", state.display()),
        "If this installation is new, start `zoneherald serve`. If not, bring the state back first: \
         it holds the keys.",
    )
}

fn silent(node: &NodeStatus) -> Finding {
    let next_step = format!(
        "See whether it runs, and can reach the state. If it is gone for good, run \
         `zoneherald status --forget {}`.",
        node.name
    );
    Finding::new(FindingKind::NODE_SILENT, "the node has stopped reporting", next_step)
        .on_node(&node.name)
        .since(node.reported_at)
}

/// What the state shows to be wrong with one zone.
pub(super) fn of_zone(
    settings: &ZoneSettings,
    status: &ZoneStatus,
    now: Timestamp,
) -> Vec<Finding> {
    let zone = &status.zone;
    let mut findings = Vec::new();
    if let Some(failure) = &status.failure {
        let finding = Finding::new(
            FindingKind::ZONE_FAILING,
            format!("it cannot be published: {}", failure.reason),
            "The last good version stays in service. Remove the cause, and the signer goes on by itself.",
        );
        findings.push(finding.since(failure.since));
    }
    if let Some(held) = &status.held {
        let finding = Finding::new(
            FindingKind::ZONE_HELD,
            format!(
                "the change limit holds back {} to delegations ({}), because {}",
                counted(held.changes, "change"),
                counted(held.removals, "removal"),
                held.cause()
            ),
            format!(
                "See them with `zoneherald zone status {zone}`. If they are meant, run \
                 `zoneherald zone approve {zone}`; if not, repair the database."
            ),
        );
        findings.push(finding.since(held.since));
    }
    // With the default of seven days this is the alert rule's five.
    let overdue = now + settings.signature_refresh.0 * 5 / 7;
    if let Some(expiry) = status.signatures_expire_at.filter(|expiry| *expiry < overdue) {
        let verb = if expiry <= now { "expired" } else { "expires" };
        // An offline KSK's bundles do not follow a clock that is in doubt.
        let resign = if status.keys.covered_until.is_some() { " --resign" } else { "" };
        findings.push(Finding::new(
            FindingKind::SIGNATURES_EXPIRING,
            format!("its signatures are not being renewed, and the first {verb} at {expiry}"),
            format!(
                "Another finding should give the cause. If none does, check the clock, and run \
                 `zoneherald zone build{resign} {zone}`."
            ),
        ));
    }
    if let Some(since) =
        status.keys.waiting_since.filter(|since| now.since(*since) >= STALLED_AFTER)
    {
        let secondaries = Vec::from_iter(status.keys.waiting_for.iter().map(ToString::to_string));
        let cause = format!("a rollover is held up by the secondary {}", secondaries.join(" and "));
        let finding = Finding::new(FindingKind::ROLLOVER_STALLED, cause, &status.keys.next_step);
        findings.push(finding.since(since));
    }
    if let Some(until) = status.keys.covered_until.filter(|_| status.keys.ceremony_due) {
        let cause = match until <= now {
            true => {
                format!("the offline KSK's signatures ran out at {until}, so the zone is bogus")
            }
            false => format!("the DNSKEY set is covered only until {until}"),
        };
        let finding =
            Finding::new(FindingKind::KSK_SIGNATURES_ENDING, cause, &status.keys.next_step);
        let severity = if until <= now { Severity::Critical } else { finding.severity };
        findings.push(Finding { severity, ..finding });
    }
    if status.keys.step_due {
        let cause = match status.keys.operator_change {
            Some(_) => "a change of operator waits for its next step",
            None => "a rollover waits for the parent's DS",
        };
        findings.push(Finding::new(FindingKind::KEY_STEP_DUE, cause, &status.keys.next_step));
    }
    findings.into_iter().map(|finding| finding.in_zone(zone)).collect()
}

/// One finding for each zone with requests for access that wait for a decision.
pub(super) fn of_grants(settings: &Settings, grants: &[Grant], now: Timestamp) -> Vec<Finding> {
    let is_waiting = |grant: &&Grant| {
        let status = workflow::GrantStatus::of(&grant.state, now);
        status == workflow::GrantStatus::Pending
            || status == workflow::GrantStatus::Approved && grant.state.renewal_asked
    };
    let of_zone = |zone: &Name| {
        let waiting = grants.iter().filter(|grant| grant.zone == *zone).filter(is_waiting);
        let oldest = waiting.clone().map(|grant| grant.updated_at).min()?;
        let requests = counted(waiting.count() as u64, "request");
        let finding = Finding::new(
            FindingKind::GRANT_WAITING,
            format!("a decision is owed on {requests} for access to the zone file"),
            "See them with `zoneherald grant list`, and approve or deny each.",
        );
        Some(finding.in_zone(zone).since(oldest))
    };
    settings.czds.zones().iter().filter_map(of_zone).collect()
}

/// The finding for a state that cannot be read or written.
pub(super) fn state_down(error: &anyhow::Error) -> Finding {
    Finding::new(
        FindingKind::STATE_DOWN,
        format!("{error:#}"),
        "Bring the state back; never start on an empty one. Running nodes still answer public \
         look-ups, and each shows its own condition on its status page.",
    )
}

/// The finding for data that is known to be current only at `as_of`, if that is too long ago.
pub(super) fn stale_data(as_of: Timestamp, now: Timestamp) -> Option<Finding> {
    let cause = match as_of.micros() {
        0 => "the age of the data in service is not known".into(),
        _ => format!("the data in service was last known to be current at {as_of}"),
    };
    let next_step = "Registrations and takedowns may not be getting out. Another finding should give \
                     the cause; if none does, run `zoneherald check`.";
    (now.since(as_of) > STALE_AFTER)
        .then(|| Finding::new(FindingKind::SOURCE_STALE, cause, next_step))
}

/// A parameter that has no effect, in one of the URLs in the settings.
pub struct IgnoredParameter {
    pub finding: Finding,
    /// Whether the connection may be less secure than the URL's author believes.
    pub concerns_security: bool,
}

/// The parameters that have no effect in the URLs of the source, the state and Redis.
pub fn ignored_parameters(settings: &Settings) -> Vec<IgnoredParameter> {
    let urls = [
        ("[source]", database::ignored_parameters(&settings.source.database)),
        ("[state]", database::ignored_parameters(&settings.state.database)),
        ("Redis", crate::access::ignored_redis_parameters(&settings.limits)),
    ];
    let of_url = |(url, parameters): (&'static str, Vec<database::IgnoredParameter>)| {
        parameters.into_iter().map(move |parameter| IgnoredParameter {
            finding: Finding::new(
                FindingKind::IGNORED_PARAMETER,
                format!(
                    "the {url} URL has the parameter {}, which is unknown or not supported, and has \
                     no effect",
                    parameter.name
                ),
                parameter.advice(),
            ),
            concerns_security: parameter.concerns_security(),
        })
    };
    urls.into_iter().flat_map(of_url).collect()
}
