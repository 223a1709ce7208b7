//! Telling the log, the metrics, the health model and `zone status` how a zone is doing.

use super::publisher::ZonePublisher;
use super::signer_findings::signer_findings;
use super::stored_zone::StoredZone;
use crate::health::{Finding, FindingKind, HealthBoard, HealthReporter};
use crate::registry::{Name, Timestamp, counted};
use crate::state::zones::{HoldBackReason, RecordedFailure};
use crate::zone::clock::{ClockReading, ClockTrust};
use crate::zone::keys::{DsVerdict, KeySetStatus, ParentAnswers, SignerAnswers};

/// What a zone's task knows beyond its publisher.
pub struct ZoneObservations<'a> {
    /// Why the zone or its file is not up to date.
    pub failure: Option<&'a str>,
    pub clock: ClockReading,
    pub parent: Option<&'a ParentAnswers>,
    pub signers: Option<&'a SignerAnswers>,
    /// Why this node could not sign with a key that is about to.
    pub missing_key: Option<&'a str>,
    /// The child zones whose delegations are left to the registry's database.
    pub foreign_children: &'a [Name],
}

/// Reports on one zone, and remembers what it has said so that the log has each thing once.
pub struct ZoneReporter {
    /// For what only this node knows. The leader's failures go into the state.
    health: HealthReporter,
    logged_failure: Option<String>,
    /// Why changes were held back at the last report.
    held_back_for: Vec<HoldBackReason>,
}

impl ZoneReporter {
    /// A reporter that has said nothing yet.
    pub fn new(health: &HealthBoard) -> Self {
        Self { health: health.reporter(), logged_failure: None, held_back_for: Vec::new() }
    }

    /// Brings every report up to date.
    pub async fn report(&mut self, publisher: &mut ZonePublisher, seen: ZoneObservations<'_>) {
        let is_recorded = record_failure(publisher, seen.failure).await;
        self.log_failure(&publisher.stored, seen.failure);
        self.report_held_changes(publisher);
        let metrics = &publisher.metrics;
        metrics.failing.set(seen.failure.is_some().into());
        let covered_until =
            publisher.stored.keys.covered_until().filter(|_| publisher.stored.signs());
        metrics.covered_until.set(covered_until.map_or(0, Timestamp::seconds));
        metrics.clock_behind.set((seen.clock.trust == ClockTrust::Behind).into());
        let keys = &publisher.stored.keys;
        metrics.key_step_due.set((keys.awaits_parent() || keys.is_change_step_due()).into());

        let zone = publisher.name();
        let findings = [
            seen.failure.filter(|_| !is_recorded).map(unrecorded_failure),
            seen.missing_key.map(missing_key),
            clock_finding(zone, &seen.clock),
            seen.parent.and_then(|answers| parent_finding(&publisher.stored, answers)),
        ];
        let of_signers = seen.signers.map(|answers| signer_findings(&publisher.stored, answers));
        let findings = findings.into_iter().flatten().chain(of_signers.into_iter().flatten());
        let findings = findings.chain(seen.foreign_children.iter().map(child_finding));
        let findings = findings.map(|finding| finding.in_zone(zone));
        for finding in self.health.set(findings) {
            if !finding.is(FindingKind::ZONE_FAILING) {
                tracing::warn!(%zone, "{finding}");
            }
        }
    }

    fn report_held_changes(&mut self, publisher: &ZonePublisher) {
        let zone = publisher.name();
        let limit = publisher.draft().map(|draft| &draft.zone.change_limit);
        let held = limit.map_or(0, |limit| limit.held());
        let reasons = limit.map(|limit| limit.reasons()).unwrap_or_default();
        let before = publisher.metrics.held.set(held as i64) as u64;
        let has_new_reason = reasons.iter().any(|reason| !self.held_back_for.contains(reason));
        // Only at each doubling, so that a mass change in many transactions does not flood the log.
        if has_new_reason || held.checked_ilog2() > before.checked_ilog2() {
            tracing::warn!(
                %zone,
                "the change limit holds back {} to delegations, because {}; see `zoneherald zone \
                 status`, and release them with `zoneherald zone approve {zone}`",
                counted(held, "change"),
                HoldBackReason::describe(&reasons)
            );
        }
        self.held_back_for = reasons;
    }

    fn log_failure(&mut self, stored: &StoredZone, failure: Option<&str>) {
        if failure == self.logged_failure.as_deref() {
            return;
        }
        let zone = &stored.settings.name;
        let serial = stored.info.as_ref().map(|info| format!("serial {}", info.serial));
        let serving = serial.unwrap_or("nothing".into());
        match failure {
            Some(why) => tracing::error!(%zone, "not published: {why}; still serving {serving}"),
            None => tracing::info!(%zone, "publishing again"),
        }
        self.logged_failure = failure.map(str::to_owned);
    }
}

/// A zone that is removed takes its findings with it.
impl Drop for ZoneReporter {
    fn drop(&mut self) {
        self.health.clear();
    }
}

/// Has the state show a leader's failure, or that there is none. Returns whether it shows one.
async fn record_failure(publisher: &mut ZonePublisher, reason: Option<&str>) -> bool {
    if publisher.epoch().is_err() {
        return false;
    }
    let recorded = publisher.stored.row.failure.as_ref();
    if reason != recorded.map(|failure| failure.reason.as_str()) {
        let since = recorded.map_or_else(Timestamp::now, |failure| failure.since);
        let failure = reason.map(|reason| RecordedFailure { reason: reason.into(), since });
        if publisher
            .context
            .store
            .note_zone_failure(publisher.name(), failure.as_ref())
            .await
            .is_ok()
        {
            publisher.stored.row.failure = failure;
        }
    }
    publisher.stored.row.failure.is_some()
}

/// A failure that is not in the state: a standby's, or one that the leader cannot write there.
fn unrecorded_failure(reason: &str) -> Finding {
    Finding::new(
        FindingKind::ZONE_FAILING,
        format!("this node cannot bring it up to date: {reason}"),
        "The last good version stays in service. Remove the cause, and the node goes on by itself.",
    )
}

/// The finding for a child zone that the registry delegates to another signer's keys.
pub fn child_finding(child: &Name) -> Finding {
    Finding::new(
        FindingKind::CHILD_KEYS_FOREIGN,
        format!(
            "the registry's database has a DS for the child zone \"{child}\" that fits none of its keys \
             here, so its delegation stays as the database has it"
        ),
        format!("Take over the child's keys with `zoneherald key import {child} FILE...`."),
    )
}

fn missing_key(reason: &str) -> Finding {
    Finding::new(
        FindingKind::KEY_MISSING,
        format!("this node could not take over once a coming key signs: {reason}"),
        "Copy the leader's keys into this node's token.",
    )
}

fn clock_finding(zone: &Name, clock: &ClockReading) -> Option<Finding> {
    let (kind, cause) = match clock.trust {
        ClockTrust::Trusted | ClockTrust::Unconfirmed => return None,
        ClockTrust::Behind => {
            (FindingKind::CLOCK_BEHIND, "the node's clock is behind the zone's last version")
        }
        ClockTrust::Ahead => (FindingKind::CLOCK_DOUBTFUL, "the node's clock has leapt ahead"),
        ClockTrust::Disputed(_) => (
            FindingKind::CLOCK_DOUBTFUL,
            "the node's clock and a database server's differ by more than five minutes",
        ),
    };
    let next_step = format!(
        "Signatures are valid by either time, but for an offline KSK's, and key steps wait. Set the \
         wrong clock right. If the node's clock is right, run `zoneherald zone build --resign {zone}`."
    );
    Some(Finding::new(kind, cause, next_step))
}

/// What the parent's answers show to be wrong with a zone, as its keys are now.
pub fn parent_finding(stored: &StoredZone, answers: &ParentAnswers) -> Option<Finding> {
    // A shadow run's keys are not meant to fit, and `key list` says what to do.
    if stored.keys.status == KeySetStatus::Shadow && stored.keys.is_signed_elsewhere {
        return None;
    }
    let zone = &stored.settings.name;
    let entry_points = if stored.signs() { stored.keys.live_entry_points() } else { Vec::new() };
    match answers.allow(zone, &entry_points) {
        DsVerdict::Yes => None,
        DsVerdict::No(cause) => Some(Finding::new(
            FindingKind::PARENT_DS_WRONG,
            format!("{cause}, which fits no key that signs the zone here, so this zone is bogus"),
            format!(
                "Have the parent publish the DS that `zoneherald key ds {zone}` prints, or remove \
                 its DS."
            ),
        )),
        DsVerdict::Unknown(cause) => Some(Finding::new(
            FindingKind::PARENT_UNREACHABLE,
            cause,
            "Steps that depend on the DS wait, and all else goes on. Check the address in `parents`, \
             and that it can be reached over TCP.",
        )),
    }
}
