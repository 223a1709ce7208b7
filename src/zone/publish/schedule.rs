//! A zone's states, and the one function that decides what its publisher does next.
//!
//! [`next_step`] does no I/O and reads no clock, so a test can run it through years in a moment. Its
//! caller performs the [`Step`], and asks again until the answer is [`Step::Wait`].
//!
//! A node goes through the [`ZoneState`]s, and starts over whenever another process changes the zone:
//!
//! ```text
//! Standby --gets the lock--> Starting --Prepare--> Leading
//! ```
//!
//! A leader's stored version goes through the [`VersionState`]s. A commit in the registry takes the
//! last edge, which `Leader::signing_step` decides. The rest of this file is about keys.
//!
//! ```text
//! Unbuilt --Publish--> Current --the keys change--> Outdated --Publish--> Current
//! Current --the registry changes, or signatures are due: Publish--> Current
//! ```
//!
//! What must stay true:
//!
//! - Nothing but a missing key stops signatures from being renewed. Neither the registry's data,
//!   the parent, the secondaries nor a doubtful clock does.
//! - No key step is taken by a doubtful clock, before every secondary has the stage before it, or
//!   against what the parent's servers say. The exception is an offline KSK's bundles, which expire;
//!   [`KeySet::bundle_step`] has their rules.

use std::net::SocketAddr;
use std::ops::RangeInclusive;
use std::time::Duration;

use super::signer_schedule::SignerSchedule;
use super::version_info::VersionInfo;
use crate::config::ZoneSettings;
use crate::dns::serial::is_newer;
use crate::registry::Timestamp;
use crate::zone::clock::{ClockReading, ClockTrust};
use crate::zone::data::ZoneSummary;
use crate::zone::keys::{
    ChangeStep, DsVerdict, KeyPlan, KeySet, KeySetStatus, KeyStep, ParentAnswers, Rollover,
    RolloverStage, SignerAnswers,
};
use crate::zone::sign::{SignatureTiming, SigningScope};

/// Renewals go in batches, this far apart, so that secondaries keep up by IXFR.
const RENEWAL_PACE: Duration = Duration::from_secs(5);
/// The least number of names in such a batch. A zone never needs more batches than that, either.
const RENEWAL_BATCH: u64 = 1000;
/// How often the parent is asked while nothing waits for it and nothing is wrong.
const DAILY: Duration = Duration::from_secs(86_400);
/// The longest pause between two queries to the parent otherwise.
const LONGEST_PARENT_PAUSE: Duration = Duration::from_secs(600);
/// An older answer from the parent is no ground for a key step.
const PARENT_ANSWER_LIFETIME: Duration = Duration::from_secs(660);

/// What one node is to one zone. `D` is the draft, which only a leader has.
pub enum ZoneState<D> {
    /// Another node has the signer's lock, and this one follows the stored versions.
    Standby,
    /// This node has the lock, and has yet to check the stored keys against what is published.
    Starting,
    /// This node makes the zone's versions.
    Leading { draft: D, version: VersionState },
}

/// How the stored version stands to the keys and the settings.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum VersionState {
    /// There is none to go on from, so the next must be built from the registry.
    Unbuilt,
    /// It may have been made with other keys or settings.
    Outdated,
    /// It has the present DNSKEY set. Its other records may still be getting new signatures.
    Current,
}

impl VersionState {
    /// The state once the keys are to do something else.
    pub fn after_key_change(self) -> Self {
        if self == Self::Unbuilt { Self::Unbuilt } else { Self::Outdated }
    }
}

/// What the registry has for the zone.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RegistrySyncState {
    /// It has not been read yet, or a child zone has yet to send its DS set.
    Unread,
    /// The draft has been brought into line with just this reading.
    Unchanged,
    /// There is a reading that the draft has not been compared with.
    Changed,
}

/// One thing for a zone's publisher to do.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Step {
    /// Read the stored version.
    Load,
    /// Check the keys against what is published, make the first keys, and start a draft.
    Prepare,
    /// Get the private keys that sign at present.
    OpenKeys,
    /// Ask the parent's servers for the DS, in the background.
    AskParent,
    /// Ask the other signers for their keys, in the background.
    AskSigners,
    /// Change the keys, and store them.
    ChangeKeys(KeyStep),
    /// Bring the names into line with the registry, sign, verify and store.
    Publish(SigningScope),
    /// The same, with the names left as they are.
    Renew(SigningScope),
    /// Nothing, until an input changes or time passes.
    Wait,
}

/// A kind of [`Step`] that can fail. After a failure it backs off, and the other kinds go on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum StepKind {
    Load,
    Prepare,
    OpenKeys,
    Publish,
    Renew,
    ChangeKeys,
}

impl Step {
    /// Its kind, if it can fail.
    pub fn activity(&self) -> Option<StepKind> {
        match self {
            Self::Load => Some(StepKind::Load),
            Self::Prepare => Some(StepKind::Prepare),
            Self::OpenKeys => Some(StepKind::OpenKeys),
            Self::ChangeKeys(_) => Some(StepKind::ChangeKeys),
            Self::Publish(_) => Some(StepKind::Publish),
            Self::Renew(_) => Some(StepKind::Renew),
            Self::AskParent | Self::AskSigners | Self::Wait => None,
        }
    }
}

/// All that [`next_step`] goes by, besides the [`ZoneState`] and the time.
#[derive(Clone, Copy)]
pub struct ScheduleInputs<'a> {
    pub settings: &'a ZoneSettings,
    pub keys: &'a KeySet,
    /// The plan whose private keys are at hand.
    pub open_keys: Option<&'a KeyPlan>,
    /// Whether new keys are made in an HSM.
    pub has_hsm: bool,
    /// What the state store says of its version; `None` if it has none.
    pub info: Option<&'a VersionInfo>,
    /// Whether that version, if there is one, has been read.
    pub is_loaded: bool,
    /// The totals of that version.
    pub summary: Option<&'a ZoneSummary>,
    /// When a batch of signatures was last renewed.
    pub renewed_at: Option<Timestamp>,
    pub registry: RegistrySyncState,
    /// What `zone build` asks for, until it has been tried.
    pub request: Option<SigningScope>,
    /// The serial in the zone file.
    pub file_serial: Option<u32>,
    /// The serial that each secondary last gave, in the order of `notify`.
    pub secondary_serials: &'a [Option<u32>],
    /// What the servers in `parents` last answered.
    pub parent: Option<&'a ParentAnswers>,
    pub is_asking_parent: bool,
    /// What the servers in `other_signers` last answered.
    pub signers: Option<&'a SignerAnswers>,
    pub is_asking_signers: bool,
    /// If the parent zone is published here too, and has the DS set that the keys call for: how long
    /// caches may hold its earlier one.
    pub local_parent_wait: Option<Duration>,
    /// The kinds of step that are backing off after a failure.
    pub backing_off: &'a [StepKind],
}

/// Decides what to do next for one zone.
pub fn next_step<D>(
    state: &ZoneState<D>,
    inputs: &ScheduleInputs<'_>,
    clock: &ClockReading,
) -> Step {
    let unless_backing_off = |step: Step| if inputs.may(&step) { step } else { Step::Wait };
    if !inputs.is_loaded {
        return unless_backing_off(Step::Load);
    }
    let plan = inputs.signs().then(|| inputs.keys.plan());
    let lacks_keys = plan.is_some() && inputs.open_keys != plan.as_ref();
    let is_unread = inputs.registry == RegistrySyncState::Unread;
    match *state {
        // A standby opens the keys only to know that it could take over.
        ZoneState::Standby if lacks_keys => unless_backing_off(Step::OpenKeys),
        ZoneState::Standby => Step::Wait,
        ZoneState::Starting if inputs.info.is_none() && is_unread => Step::Wait,
        ZoneState::Starting => unless_backing_off(Step::Prepare),
        ZoneState::Leading { version: VersionState::Unbuilt, .. } if is_unread => Step::Wait,
        ZoneState::Leading { .. } if lacks_keys => unless_backing_off(Step::OpenKeys),
        ZoneState::Leading { version, .. } => {
            let leader = Leader { inputs, clock, version, plan: plan.as_ref() };
            let ask_parent = leader.is_parent_due().then_some(Step::AskParent);
            let ask_signers = || leader.are_signers_due().then_some(Step::AskSigners);
            let change_keys =
                || leader.key_step().map(Step::ChangeKeys).filter(|step| inputs.may(step));
            ask_parent
                .or_else(ask_signers)
                .or_else(change_keys)
                .or_else(|| leader.signing_step())
                .unwrap_or(Step::Wait)
        }
    }
}

impl ScheduleInputs<'_> {
    fn may(&self, step: &Step) -> bool {
        step.activity().is_none_or(|activity| !self.backing_off.contains(&activity))
    }

    fn signs(&self) -> bool {
        self.keys.signs(self.settings, self.info.is_some_and(VersionInfo::is_signed))
    }
}

/// The secondaries that lack the version which a wait depends on, and that are not skipped.
/// `serials` are theirs, in the order of `notify`.
pub fn lagging_secondaries(
    settings: &ZoneSettings,
    keys: &KeySet,
    our_serial: u32,
    serials: &[Option<u32>],
) -> Vec<SocketAddr> {
    let Some(shown) = keys.first_shown else { return Vec::new() };
    let mut lagging = secondaries_without(settings, shown.serial..=our_serial, serials);
    lagging.retain(|address| !keys.skipped_secondaries.contains(address));
    lagging
}

/// The secondaries that have none of the `wanted` serials. One that is ahead of them has some other
/// signer's version.
pub fn secondaries_without(
    settings: &ZoneSettings,
    wanted: RangeInclusive<u32>,
    serials: &[Option<u32>],
) -> Vec<SocketAddr> {
    let is_wanted = |serial| !is_newer(*wanted.start(), serial) && !is_newer(serial, *wanted.end());
    let lacks_it = |index: usize| !serials.get(index).copied().flatten().is_some_and(is_wanted);
    let targets = settings.notify.iter().map(|target| target.address).enumerate();
    targets.filter(|(index, _)| lacks_it(*index)).map(|(_, address)| address).collect()
}

/// The decisions of a leader whose keys are at hand.
struct Leader<'a> {
    inputs: &'a ScheduleInputs<'a>,
    clock: &'a ClockReading,
    version: VersionState,
    /// `None` for a zone that is left unsigned.
    plan: Option<&'a KeyPlan>,
}

impl Leader<'_> {
    /// A version with the registry's names if that works, and else one that renews signatures.
    fn signing_step(&self) -> Option<Step> {
        let ScheduleInputs { registry, request, .. } = *self.inputs;
        let is_unbuilt = self.version == VersionState::Unbuilt;
        let must_build = is_unbuilt || self.is_clock_news();
        let owed = request.or(must_build.then_some(SigningScope::Build)).or_else(|| self.upkeep());
        let changes = (registry == RegistrySyncState::Changed).then_some(SigningScope::Changes);
        let publish = owed.or(changes).filter(|_| registry != RegistrySyncState::Unread);
        let renew = owed.filter(|_| !is_unbuilt);
        let steps = [publish.map(Step::Publish), renew.map(Step::Renew)];
        steps.into_iter().flatten().find(|step| self.inputs.may(step))
    }

    /// Whether the clock has leapt ahead since the last version, or has come back. A version records
    /// that, so that the doubt outlasts a restart.
    fn is_clock_news(&self) -> bool {
        self.inputs.info.is_some_and(|info| match self.clock.trust {
            ClockTrust::Ahead => !info.was_clock_ahead,
            ClockTrust::Trusted => info.was_clock_ahead,
            _ => false,
        })
    }

    /// The signing that the keys, the settings or the time call for.
    fn upkeep(&self) -> Option<SigningScope> {
        let ScheduleInputs { settings, summary, renewed_at, .. } = *self.inputs;
        let summary = summary?;
        // An offline KSK's signatures are replaced by a key step.
        let data = self.plan.and_then(KeyPlan::bundle).map(|_| summary.without_key_sets());
        let summary = data.as_ref().unwrap_or(summary);
        let has_lost_a_signer =
            self.plan.is_some_and(KeyPlan::is_forced) && !self.is_signed_as_planned(summary);
        let now = self.clock.now;
        let timing = SignatureTiming::new(settings, self.clock);
        let is_outdated = self.version == VersionState::Outdated;
        let is_paused = renewed_at.is_some_and(|time| (time..time + RENEWAL_PACE).contains(&now));
        if timing.is_urgent(summary) || has_lost_a_signer {
            Some(SigningScope::Upkeep { renewals: usize::MAX })
        } else if (timing.is_due(summary) || !self.is_signed_as_planned(summary))
            && (is_outdated || !is_paused)
        {
            let renewals = RENEWAL_BATCH.max(summary.nodes / RENEWAL_BATCH) as usize;
            Some(SigningScope::Upkeep { renewals })
        } else {
            is_outdated.then_some(SigningScope::Upkeep { renewals: 0 })
        }
    }

    fn is_signed_as_planned(&self, summary: &ZoneSummary) -> bool {
        self.plan.map_or(summary.signers.is_empty(), |plan| plan.signs_all(summary))
    }

    /// The change to the keys that is due.
    fn key_step(&self) -> Option<KeyStep> {
        let ScheduleInputs { settings, keys, has_hsm, .. } = *self.inputs;
        let now = self.clock.now;
        let Some(plan) = self.plan else {
            return keys.ds_from.is_some().then_some(KeyStep::NoteUnsigned);
        };
        let signers = self.signer_schedule();
        if let Some(step) = keys.bundle_step(settings, self.clock, signers.allows_next_stage()) {
            return Some(KeyStep::Offline(step));
        }
        if keys.status.is_new() {
            return (self.version == VersionState::Current).then_some(KeyStep::GoLive);
        }
        if let Some(step) = signers.note() {
            return Some(KeyStep::Foreign(step));
        }
        if self.clock.trust != ClockTrust::Trusted {
            return None;
        }
        if keys.is_ahead_of(now) {
            return Some(KeyStep::RestartWaits);
        }
        if let Some(step) = self.note_from_parent(plan).or_else(|| self.wait_step()) {
            return Some(step);
        }
        if let Some(step) = keys.ceremony_step(settings, now) {
            return Some(KeyStep::Offline(step));
        }
        if let Some(step) = signers.step() {
            return Some(KeyStep::Foreign(step));
        }
        if let Some(step) = keys.rollover().and_then(|rollover| self.rollover_step(rollover, plan))
            && signers.allows_next_stage()
            && !(step == KeyStep::EndStage && keys.awaits_bundles(settings, now))
        {
            return Some(step);
        }
        let may_start = keys.rollover().is_none() && keys.foreign().change.is_none();
        if may_start && !settings.sign && self.parent_confirms(&[]) == Some(DsVerdict::Yes) {
            Some(KeyStep::StartUnsigning)
        } else if keys.lacks_next_zsk(settings) || (has_hsm && keys.is_next_zsk_in_state()) {
            Some(KeyStep::MakeNextZsk)
        } else {
            let is_due = keys.zsk_due(settings).is_some_and(|due| due <= now);
            (may_start && is_due).then_some(KeyStep::StartZskRollover)
        }
    }

    /// What the parent's answers add to what is stored.
    fn note_from_parent(&self, plan: &KeyPlan) -> Option<KeyStep> {
        let ScheduleInputs { keys, parent, .. } = *self.inputs;
        let ttl = parent?.largest_ttl();
        if ttl > keys.parent_ds_ttl(self.inputs.settings) {
            return Some(KeyStep::NoteDsTtl(ttl));
        }
        // Keys that the parent has a DS for are no shadow run's.
        let is_known = keys.status == KeySetStatus::Shadow
            && self.parent_confirms(&plan.entry_points()) == Some(DsVerdict::Yes);
        is_known.then_some(KeyStep::GoLive)
    }

    /// Starts a wait, once the stored version, the zone file and every secondary show the keys' plan.
    fn wait_step(&self) -> Option<KeyStep> {
        let ScheduleInputs {
            settings, keys, info, summary, file_serial, secondary_serials, ..
        } = *self.inputs;
        let info = info.filter(|_| keys.has_wait_to_start())?;
        let Some(shown) = keys.first_shown else {
            let is_whole = self.version == VersionState::Current
                && summary.is_some_and(|summary| self.is_signed_as_planned(summary));
            let cached = info.cache_lifetimes(self.clock.now);
            return is_whole.then_some(KeyStep::NoteShown { serial: info.serial, cached });
        };
        let is_written = settings.output.is_none()
            || file_serial.is_some_and(|written| !is_newer(shown.serial, written));
        let lagging = lagging_secondaries(settings, keys, info.serial, secondary_serials);
        (is_written && lagging.is_empty()).then_some(KeyStep::StartWait)
    }

    fn rollover_step(&self, rollover: Rollover, plan: &KeyPlan) -> Option<KeyStep> {
        let ScheduleInputs { settings, keys, parent, local_parent_wait, .. } = *self.inputs;
        let until = rollover.until.map(Timestamp::from_seconds);
        let ended = until.filter(|until| *until <= self.clock.now);
        match rollover.stage {
            RolloverStage::AwaitingDs if settings.parents.is_empty() => {
                local_parent_wait.map(|wait| KeyStep::ConfirmDs { wait })
            }
            RolloverStage::AwaitingDs => {
                let wait = keys.parent_ds_ttl(settings) + settings.propagation.0;
                let verdict = self.parent_confirms(&plan.at_parent)?;
                (verdict == DsVerdict::Yes).then_some(KeyStep::ConfirmDs { wait })
            }
            // Parents do take changes back, so the last word must be from after the wait.
            RolloverStage::DsSeen if !settings.parents.is_empty() => {
                let asked_at = parent?.asked_at;
                match self.parent_confirms(&plan.at_parent)? {
                    DsVerdict::No(cause) => Some(KeyStep::AwaitDsAgain { cause }),
                    DsVerdict::Yes => (ended? <= asked_at).then_some(KeyStep::EndStage),
                    DsVerdict::Unknown(_) => None,
                }
            }
            _ => ended.map(|_| KeyStep::EndStage),
        }
    }

    /// Whether the parent has a DS for just these keys. `None` if it has not been asked lately.
    fn parent_confirms(&self, keys: &[Vec<u8>]) -> Option<DsVerdict> {
        let answers = self.inputs.parent?;
        let is_recent =
            (answers.asked_at..answers.asked_at + PARENT_ANSWER_LIFETIME).contains(&self.clock.now);
        (is_recent && !self.predates_keys(answers))
            .then(|| answers.confirm(&self.inputs.settings.name, keys))
    }

    /// Whether the answers are from before the last thing that happened to the keys.
    fn predates_keys(&self, answers: &ParentAnswers) -> bool {
        let changed_at = self.inputs.keys.last_event_time();
        answers.asked_at < changed_at && changed_at <= self.clock.now
    }

    /// The decisions that concern other signers, by the answers that are recent.
    fn signer_schedule(&self) -> SignerSchedule<'_> {
        let ScheduleInputs { settings, keys, info, parent, signers, .. } = *self.inputs;
        let now = self.clock.now;
        let is_recent = |asked_at| (asked_at..asked_at + PARENT_ANSWER_LIFETIME).contains(&now);
        let info = info.filter(|_| self.version == VersionState::Current);
        SignerSchedule {
            settings,
            keys,
            signers: signers.filter(|answers| is_recent(answers.asked_at)),
            parent: parent.filter(|answers| is_recent(answers.asked_at)),
            cached: info.map(|info| info.cache_lifetimes(now)),
            now,
        }
    }

    /// The pause between two queries to a server whose answer may change at any time.
    fn short_pause(&self) -> Duration {
        (self.inputs.settings.propagation.0 / 6).clamp(Duration::from_secs(1), LONGEST_PARENT_PAUSE)
    }

    /// Another signer may bring in a key at any time, so they are always asked often.
    fn are_signers_due(&self) -> bool {
        let ScheduleInputs { settings, keys, signers, is_asking_signers, .. } = *self.inputs;
        let is_recent = |answers: &SignerAnswers| {
            (answers.asked_at..answers.asked_at + self.short_pause()).contains(&self.clock.now)
        };
        self.plan.is_some()
            && !is_asking_signers
            && !keys.other_signers(settings).is_empty()
            && !signers.is_some_and(is_recent)
    }

    fn is_parent_due(&self) -> bool {
        let ScheduleInputs { settings, keys, parent, is_asking_parent, .. } = *self.inputs;
        if settings.parents.is_empty() || is_asking_parent {
            return false;
        }
        let Some(answers) = parent.filter(|answers| !self.predates_keys(answers)) else {
            return true;
        };
        let now = self.clock.now;
        let age = now.since(answers.asked_at);
        if age < self.short_pause() {
            return now < answers.asked_at;
        }
        let is_at_parent = keys.rollover().is_some_and(|rollover| {
            matches!(rollover.stage, RolloverStage::AwaitingDs | RolloverStage::DsSeen)
        });
        let is_leaving = self.plan.is_some() && !settings.sign;
        let entry_points = || self.plan.map(KeyPlan::entry_points).unwrap_or_default();
        age >= DAILY
            || is_at_parent
            || is_leaving
            || keys.foreign().change.is_some_and(|change| change.step != ChangeStep::Done)
            || answers.allow(&settings.name, &entry_points()) != DsVerdict::Yes
    }
}
