//! The health model: what needs an operator's attention, why, and what to do next.
//!
//! Each part of a running node reports its own condition to the node's [`HealthBoard`]. The `status`
//! module adds what the state shows, and `zoneherald status`, the status page, the metrics and the
//! alerts are all views of the resulting [`Finding`]s.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::registry::Timestamp;

/// How soon a finding must be dealt with.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// Changes are not getting out, or users are refused.
    Critical,
    /// It can wait for the morning.
    Warning,
}

impl Severity {
    /// The word in reports and in metric labels.
    pub fn word(self) -> &'static str {
        match self {
            Self::Critical => "critical",
            Self::Warning => "warning",
        }
    }
}

/// A kind of finding. Operators script against its names, so they never change.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct FindingKind {
    /// The part of the installation that it concerns.
    pub part: &'static str,
    /// Its name in JSON and in metric labels.
    pub name: &'static str,
    pub severity: Severity,
}

/// Defines a constant for each kind, and the list of them all.
macro_rules! kinds {
    ($($(#[$doc:meta])* $constant:ident = $part:literal $name:literal $severity:ident;)*) => {
        impl FindingKind {
            $(
                $(#[$doc])*
                pub const $constant: Self =
                    Self { part: $part, name: $name, severity: Severity::$severity };
            )*

            /// Every kind, in the order in which findings are shown.
            pub const ALL: &[Self] = &[$(Self::$constant),*];
        }
    };
}

kinds! {
    /// No node is running.
    NO_NODE = "node" "no_node" Critical;
    /// A node has stopped reporting, and did not say that it would.
    NODE_SILENT = "node" "node_silent" Critical;
    /// A node runs, but has yet to read the registry or to publish a zone.
    NODE_NOT_READY = "node" "node_not_ready" Critical;
    /// The last SIGHUP was refused.
    RELOAD_FAILED = "node" "reload_failed" Warning;
    /// The last SIGHUP found changed settings that only a restart puts in force.
    RESTART_NEEDED = "node" "restart_needed" Warning;
    /// A parameter in a URL has no effect.
    IGNORED_PARAMETER = "node" "ignored_parameter" Warning;
    /// The registry's database cannot be followed.
    SOURCE_DOWN = "source" "source_down" Critical;
    /// The data in service is old.
    SOURCE_STALE = "source" "source_stale" Critical;
    /// The database is a replica that is not known to follow its primary.
    SOURCE_REPLICA = "source" "source_replica" Critical;
    /// The database is set up in a way that is unsafe, or that loses changes.
    SOURCE_SETUP = "source" "source_setup" Warning;
    /// The periodic comparison fails, though following goes on.
    SOURCE_COMPARISON_FAILING = "source" "source_comparison_failing" Warning;
    /// A comparison has lately found changes that were not logged.
    SOURCE_DRIFT = "source" "source_drift" Warning;
    /// The checkpoint of the snapshot cannot be written.
    CHECKPOINT_FAILING = "source" "checkpoint_failing" Warning;
    /// Some objects have unreadable values, or statuses that their profile does not name.
    SOURCE_BAD_DATA = "source" "source_bad_data" Warning;
    /// The state cannot be read or written.
    STATE_DOWN = "state" "state_down" Critical;
    /// Requests are refused because they cannot be audited.
    AUDIT_FAILING = "state" "audit_failing" Critical;
    /// A node's monthly query counts wait in its memory.
    COUNTS_UNSTORED = "state" "counts_unstored" Warning;
    /// A node limits its clients alone.
    REDIS_DOWN = "redis" "redis_down" Warning;
    /// No running node leads the signing.
    NO_SIGNER = "zone" "no_signer" Critical;
    /// A new version of a zone, or its file, cannot be published.
    ZONE_FAILING = "zone" "zone_failing" Critical;
    /// Changes to delegations wait for approval.
    ZONE_HELD = "zone" "zone_held" Critical;
    /// Signatures are overdue for renewal.
    SIGNATURES_EXPIRING = "zone" "signatures_expiring" Critical;
    /// A signer's clock is behind a zone's last version.
    CLOCK_BEHIND = "zone" "clock_behind" Warning;
    /// A signer's clock has leapt ahead, or a database server's differs from it.
    CLOCK_DOUBTFUL = "zone" "clock_doubtful" Warning;
    /// The parent has a DS that fits no key which signs the zone.
    PARENT_DS_WRONG = "keys" "parent_ds_wrong" Critical;
    /// One of the parent's servers cannot be asked for the DS.
    PARENT_UNREACHABLE = "keys" "parent_unreachable" Warning;
    /// A key that signs at one signer is missing from another's DNSKEY set.
    SIGNERS_DISAGREE = "keys" "signers_disagree" Critical;
    /// Another signer lacks a key of ours that resolvers do not need from it yet.
    SIGNER_LACKS_KEY = "keys" "signer_lacks_key" Warning;
    /// We lack such a key of another signer.
    FOREIGN_KEY_MISSING = "keys" "foreign_key_missing" Warning;
    /// Another signer's CDS or CDNSKEY set leaves our KSK out.
    SIGNER_CDS_DIFFERS = "keys" "signer_cds_differs" Warning;
    /// Another signer cannot be asked for its keys.
    SIGNER_UNREACHABLE = "keys" "signer_unreachable" Warning;
    /// A child zone's delegation has the DS of another signer's keys.
    CHILD_KEYS_FOREIGN = "keys" "child_keys_foreign" Warning;
    /// A standby lacks a key that is about to sign.
    KEY_MISSING = "keys" "key_missing" Warning;
    /// The offline KSK's signatures end within four weeks.
    KSK_SIGNATURES_ENDING = "keys" "ksk_signatures_ending" Warning;
    /// A rollover waits for a secondary.
    ROLLOVER_STALLED = "keys" "rollover_stalled" Warning;
    /// A rollover waits for the operator.
    KEY_STEP_DUE = "keys" "key_step_due" Warning;
    /// A secondary lacks a version, or does not answer.
    SECONDARY_LAGGING = "secondary" "secondary_lagging" Critical;
    /// A daily zone file cannot be made.
    DAILY_FILE_FAILING = "zone_access" "daily_file_failing" Warning;
    /// Requests for zone access wait for a decision.
    GRANT_WAITING = "zone_access" "grant_waiting" Warning;
    /// A disclosure request is past its deadline.
    DISCLOSURE_OVERDUE = "disclosure" "disclosure_overdue" Critical;
    /// A disclosure request is urgent, or half of the time to answer it has passed.
    DISCLOSURE_DUE = "disclosure" "disclosure_due" Warning;
    /// The request form has turned someone away, because too many requests are unconfirmed.
    DISCLOSURE_FORM_FULL = "disclosure" "disclosure_form_full" Warning;
    /// Requests that are past their retention cannot be erased.
    DISCLOSURE_NOT_ERASED = "disclosure" "disclosure_not_erased" Warning;
    /// The mail server takes no mail from a node.
    MAIL_FAILING = "mail" "mail_failing" Warning;
    /// Mail has waited in the outbox for long.
    MAIL_DELAYED = "mail" "mail_delayed" Warning;
    /// A mail has lately been given up.
    MAIL_UNDELIVERED = "mail" "mail_undelivered" Warning;
}

/// One thing that needs attention. It holds no personal data.
///
/// Its kind is kept as text, so that a finding from a node of a later release can still be shown.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Finding {
    pub severity: Severity,
    pub part: String,
    pub kind: String,
    /// The node that it concerns, unless it concerns them all.
    pub node: Option<String>,
    /// The zone that it concerns, if any.
    pub zone: Option<String>,
    /// What is wrong, as a clause that starts in lower case.
    pub cause: String,
    /// What to do, in whole sentences.
    pub next_step: String,
    /// When it began, if that is known.
    pub since: Option<Timestamp>,
}

impl Finding {
    /// A finding about the whole installation, with no known start.
    pub fn new(kind: FindingKind, cause: impl Into<String>, next_step: impl Into<String>) -> Self {
        Self {
            severity: kind.severity,
            part: kind.part.into(),
            kind: kind.name.into(),
            node: None,
            zone: None,
            cause: cause.into(),
            next_step: next_step.into(),
            since: None,
        }
    }

    /// Attributes the finding to one zone.
    pub fn in_zone(self, zone: impl fmt::Display) -> Self {
        Self { zone: Some(zone.to_string()), ..self }
    }

    /// Attributes the finding to one node.
    pub fn on_node(self, node: &str) -> Self {
        Self { node: Some(node.into()), ..self }
    }

    /// Sets the time at which it began.
    pub fn since(self, since: Timestamp) -> Self {
        Self { since: Some(since), ..self }
    }

    /// Whether it is of that kind.
    pub fn is(&self, kind: FindingKind) -> bool {
        self.kind == kind.name
    }
}

/// The cause and the next step, on one line.
impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}. {}", self.cause.trim_end_matches('.'), self.next_step)
    }
}

/// What the parts of one running node have reported. Cheap to clone.
#[derive(Clone, Default)]
pub struct HealthBoard(Arc<Mutex<BTreeMap<u64, Reported>>>);

/// What one [`HealthReporter`] last said.
#[derive(Default)]
struct Reported {
    findings: Vec<Finding>,
    /// When the findings lapse by themselves, if they do.
    until: Option<Instant>,
}

impl HealthBoard {
    /// Makes a reporter, with which one part reports one condition.
    pub fn reporter(&self) -> HealthReporter {
        let mut all = self.lock();
        let number = all.len() as u64;
        all.insert(number, Reported::default());
        HealthReporter { health: self.clone(), number }
    }

    /// All that needs attention now.
    pub fn findings(&self) -> Vec<Finding> {
        let now = Instant::now();
        let all = self.lock();
        let current = all.values().filter(|reported| reported.until.is_none_or(|end| now < end));
        current.flat_map(|reported| reported.findings.clone()).collect()
    }

    fn lock(&self) -> MutexGuard<'_, BTreeMap<u64, Reported>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Reports one condition of one part. Each report replaces the one before. Cheap to clone.
#[derive(Clone)]
pub struct HealthReporter {
    health: HealthBoard,
    number: u64,
}

impl HealthReporter {
    /// Reports what is wrong now; nothing means that all is well. A finding keeps the start of the
    /// earlier one of its kind. Returns those that were not in the last report, for the log.
    pub fn set(&self, findings: impl IntoIterator<Item = Finding>) -> Vec<Finding> {
        self.replace(findings.into_iter().collect(), None)
    }

    /// Reports that all is well. Returns whether something was wrong before.
    pub fn clear(&self) -> bool {
        let before = self.health.lock().insert(self.number, Reported::default());
        before.is_some_and(|before| !before.findings.is_empty())
    }

    /// Reports an event, which needs attention for `time` unless it happens again.
    pub fn set_for(&self, finding: Finding, time: Duration) {
        self.replace(vec![finding.since(Timestamp::now())], Some(Instant::now() + time));
    }

    fn replace(&self, mut findings: Vec<Finding>, until: Option<Instant>) -> Vec<Finding> {
        let mut all = self.health.lock();
        let reported = all.entry(self.number).or_default();
        let mut new = Vec::new();
        for finding in &mut findings {
            let mut earlier = reported.findings.iter().filter(|old| old.kind == finding.kind);
            let start = earlier.clone().find_map(|old| old.since);
            finding.since = finding.since.or(start).or_else(|| Some(Timestamp::now()));
            if !earlier.any(|old| old.cause == finding.cause) {
                new.push(finding.clone());
            }
        }
        *reported = Reported { findings, until };
        new
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_condition_keeps_its_start_and_is_new_only_once() {
        let health = HealthBoard::default();
        let reporter = health.reporter();
        let down = |cause| Finding::new(FindingKind::SOURCE_DOWN, cause, "Wait.");
        let start = Timestamp::from_seconds(1000);
        assert_eq!(reporter.set([down("refused").since(start)]).len(), 1);
        assert_eq!(reporter.set([down("refused")]), []);
        assert_eq!(reporter.set([down("silent")]), [down("silent").since(start)]);

        health.reporter().set_for(down("long ago"), Duration::ZERO);
        assert_eq!(health.findings(), [down("silent").since(start)]);
        assert!(reporter.clear() && !reporter.clear());
        assert_eq!(health.findings(), []);
    }
}
