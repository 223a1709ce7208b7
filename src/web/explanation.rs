//! [`DomainExplanation`] is what the look-up page says about a domain beyond its record: what its
//! statuses mean, why it is not in the DNS, and its timeline.

use serde::Serialize;

use crate::policy::{LifecycleStage, ShownDomain, ZonePlacement};
use crate::registry::{EppStatus, Timestamp};

/// The explanation of one domain at one moment.
#[derive(Serialize)]
pub(super) struct DomainExplanation<'a> {
    in_dns: bool,
    /// The policy's sentence for each reason why the name is not in the DNS.
    exclusion_reasons: Vec<&'a str>,
    /// The profile's sentence for the domain's state.
    state_meaning: Option<&'a str>,
    /// The EPP statuses, and then the registry's own.
    statuses: Vec<&'a str>,
    timeline: Vec<TimelineEntry>,
}

/// One date on a domain's timeline.
#[derive(Serialize)]
struct TimelineEntry {
    /// The word for the date in its message's ID. The present is `today`.
    stage: &'static str,
    time: Timestamp,
    past: bool,
}

impl<'a> DomainExplanation<'a> {
    pub fn of(domain: &ShownDomain<'a>, now: Timestamp) -> Self {
        let exclusion_reasons = match domain.placement() {
            ZonePlacement::Delegated | ZonePlacement::ZoneApex => Vec::new(),
            ZonePlacement::Excluded(_) => domain.exclusion_meanings(),
            ZonePlacement::Suffix => vec!["It is a level under which other names are registered."],
        };
        let state_meaning = domain.state_meaning();
        // `ok` would contradict a state that needs explaining.
        let is_shown = |status: &EppStatus| *status != EppStatus::Ok || state_meaning.is_none();
        let known = domain.statuses.iter().filter(is_shown).map(|status| -> &str { status.epp() });
        let entry = |(stage, time)| TimelineEntry { stage: word(stage), time, past: time <= now };
        let mut timeline: Vec<_> =
            LifecycleStage::timeline(domain.dates).into_iter().map(entry).collect();
        if !timeline.is_empty() {
            let today = TimelineEntry { stage: "today", time: now, past: true };
            timeline.insert(timeline.partition_point(|entry| entry.past), today);
        }
        Self {
            in_dns: exclusion_reasons.is_empty(),
            exclusion_reasons,
            state_meaning,
            statuses: known.chain(domain.other_statuses()).collect(),
            timeline,
        }
    }
}

fn word(stage: LifecycleStage) -> &'static str {
    match stage {
        LifecycleStage::Created => "created",
        LifecycleStage::Transferred => "transferred",
        LifecycleStage::Updated => "updated",
        LifecycleStage::Expires => "expires",
        LifecycleStage::DeleteRequested => "delete-requested",
        LifecycleStage::Deactivates => "deactivates",
        LifecycleStage::Deletes => "deletes",
        LifecycleStage::Releases => "releases",
    }
}
