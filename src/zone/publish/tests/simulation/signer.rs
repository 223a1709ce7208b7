//! The model of a signer: it performs on a [`Version`] the steps that the real code decides on.

use std::rc::Rc;
use std::time::Duration;

use anyhow::{Result, ensure};

use super::version::Version;
use crate::config::{DnssecAlgorithm, ZoneSettings};
use crate::registry::{Name, Timestamp};
use crate::zone::clock::{ClockReading, ClockSources, ClockTrust, ZoneClock};
use crate::zone::data::ZoneSummary;
use crate::zone::keys::{
    GeneratedKey, KeyGenerator, KeyLocation, KeyPlan, KeyRole, KeySet, KeyStep, OfflineStep,
    ParentAnswers, SignerAnswers,
};
use crate::zone::publish::preflight::{
    CopyPlace, PublicationSurvey, PublishedCopy, admit, reconcile,
};
use crate::zone::publish::schedule::{
    RegistrySyncState, ScheduleInputs, Step, StepKind, VersionState, ZoneState, next_step,
};
use crate::zone::publish::serial::{SerialFloor, newest, next_serial};
use crate::zone::publish::version_info::VersionInfo;
use crate::zone::sign::{SignatureTiming, SigningScope};

/// A safeguard that a run does without, by keeping from the real code what it depends on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Flaw {
    /// The system's clock is always believed.
    BelievesLeaps,
    /// A leap is never allowed for, even where the machine was suspended.
    IgnoresSuspensions,
    /// The databases' clocks are not asked at a start.
    AsksNoOtherClock,
    /// Every secondary counts as up to date.
    IgnoresSecondaries,
    /// A stage counts as published though the signer failed to publish it.
    WaitsWithoutPublishing,
    /// Only the first of the parent's servers is asked.
    AsksOneParent,
    /// The parent is not asked again once it has had the new DS.
    AsksParentOnce,
    /// The TTL of the parent's DS is taken from the settings.
    IgnoresDsTtl,
    /// After a restore, what is published is not looked at.
    TrustsBackups,
    /// A ZSK is made only when its rollover starts.
    MakesZskLate,
    /// A node that cannot sign keeps the lock.
    KeepsLock,
    /// The other signer counts as having all our keys.
    IgnoresOtherSigner,
    /// It is not asked again once it has had our new ZSK.
    AsksSignerOnce,
    /// The TTL of its DNSKEY set is taken to be no longer than ours.
    IgnoresSignersTtl,
    /// A new KSK in its DNSKEY set goes unnoticed.
    MissesSignersKsk,
    /// It signs with a new ZSK as soon as we have added that, and not when `key list` says.
    SignsUncached,
    /// A foreign key is removed whenever the operator asks.
    ForcesRemoval,
    /// The other signer's DS counts as ours.
    TakesAnyDs,
    /// The name servers move before caches have both operators' keys and DS records.
    MovesEarly,
    /// Resolvers count as having left the old operator's servers at once.
    IgnoresNsTtl,
    /// A bundle that withdraws a ZSK is served as soon as its time has come.
    DropsZskByCalendar,
    /// So is one that another KSK signs.
    DropsKskByCalendar,
    /// Caches count as having each bundle at once.
    SettlesAtOnce,
    /// A bundle is served by the latest time that it may be.
    ServesByLeapingClock,
    /// A response is stored whatever gaps it has.
    AcceptsGaps,
    /// Any KSK that signs a response counts as vouched for.
    AcceptsStrangers,
    /// A bundle's CDS and CDNSKEY records are always served.
    ServesEveryCds,
    /// The old DS is replaced, though the two KSKs never sign together.
    ForgetsOldDs,
}

impl Flaw {
    pub const ALL: [Self; 11] = [
        Self::BelievesLeaps,
        Self::IgnoresSuspensions,
        Self::AsksNoOtherClock,
        Self::IgnoresSecondaries,
        Self::WaitsWithoutPublishing,
        Self::AsksOneParent,
        Self::AsksParentOnce,
        Self::IgnoresDsTtl,
        Self::TrustsBackups,
        Self::MakesZskLate,
        Self::KeepsLock,
    ];

    /// Those that show only with an offline KSK.
    pub const OF_OFFLINE_KSK: [Self; 8] = [
        Self::DropsZskByCalendar,
        Self::DropsKskByCalendar,
        Self::SettlesAtOnce,
        Self::ServesByLeapingClock,
        Self::AcceptsGaps,
        Self::AcceptsStrangers,
        Self::ServesEveryCds,
        Self::ForgetsOldDs,
    ];

    /// Those that show only beside another signer.
    pub const OF_TWO_SIGNERS: [Self; 9] = [
        Self::IgnoresOtherSigner,
        Self::AsksSignerOnce,
        Self::IgnoresSignersTtl,
        Self::MissesSignersKsk,
        Self::SignsUncached,
        Self::ForcesRemoval,
        Self::TakesAnyDs,
        Self::MovesEarly,
        Self::IgnoresNsTtl,
    ];
}

/// Makes keys of random bytes, while it works.
pub struct Hsm {
    pub is_up: bool,
}

impl KeyGenerator for Hsm {
    fn generate(
        &self,
        _: &Name,
        role: KeyRole,
        algorithm: DnssecAlgorithm,
    ) -> Result<GeneratedKey> {
        ensure!(self.is_up, "the HSM is down");
        let dnskey = role.dnskey(algorithm, &fastrand::u64(..).to_be_bytes());
        Ok(GeneratedKey { dnskey, private: KeyLocation::Hsm(Vec::new()) })
    }
}

/// What the state has of the zone. A backup is a clone.
#[derive(Clone, Default)]
pub struct State {
    pub keys: KeySet,
    pub version: Option<Rc<Version>>,
    info: Option<VersionInfo>,
    summary: Option<ZoneSummary>,
}

/// What a signer can see of the world during one round.
pub struct Outside<'a> {
    pub settings: &'a ZoneSettings,
    pub flaw: Option<Flaw>,
    pub clocks: ClockSources<'a>,
    pub hsm: Hsm,
    /// Whether a new version can be stored.
    pub can_commit: bool,
    pub has_changes: bool,
    pub file: Option<&'a Version>,
    /// What each secondary serves; `None` for one that does not answer.
    pub secondaries: [Option<&'a Version>; 2],
    pub ask_parent: &'a dyn Fn(Timestamp) -> ParentAnswers,
    pub ask_signers: &'a dyn Fn(&KeySet, Timestamp) -> SignerAnswers,
    /// How many steps it gets to take before it is killed.
    pub steps: usize,
}

/// One running process. Its draft is the last serial that anyone may have seen.
pub struct Signer {
    pub state: ZoneState<Option<u32>>,
    clock: ZoneClock,
    open_keys: Option<KeyPlan>,
    parent: Option<ParentAnswers>,
    signers: Option<SignerAnswers>,
    renewed_at: Option<Timestamp>,
    pub cannot_sign: bool,
    /// The time that it went by in its last round.
    pub time: Option<Timestamp>,
    /// Why it could not take its last step.
    pub failure: Option<String>,
}

impl Signer {
    pub fn start(settings: &ZoneSettings, state: &State) -> Self {
        let mut clock = ZoneClock::new(settings.signature_lifetime.0);
        if let Some(info) = &state.info {
            clock.observe(info.published(), info.was_clock_ahead, Duration::ZERO);
        }
        Self {
            state: ZoneState::Standby,
            clock,
            open_keys: None,
            parent: None,
            signers: None,
            renewed_at: None,
            cannot_sign: false,
            time: None,
            failure: None,
        }
    }

    /// The operator vouches for the clock, as `zone build --resign` does.
    pub fn accept_clock(&mut self, now: Timestamp, monotonic: Duration) {
        self.clock.accept(now, monotonic);
    }

    /// Takes steps until there is none to take. A step that fails rests until the next round.
    pub fn run_round(&mut self, state: &mut State, outside: &Outside<'_>) {
        let clock = self.read_clock(outside);
        self.time = Some(clock.now);
        let mut backing_off = Vec::new();
        let mut has_changes = outside.has_changes;
        self.failure = None;
        for _ in 0..outside.steps {
            let own_serial = state.version.as_ref().map(|version| version.serial);
            let secondary_serials = match outside.flaw {
                Some(Flaw::IgnoresSecondaries) => [own_serial; 2],
                _ => outside.secondaries.map(|version| Some(version?.serial)),
            };
            let inputs = ScheduleInputs {
                settings: outside.settings,
                keys: &state.keys,
                open_keys: self.open_keys.as_ref(),
                has_hsm: true,
                info: state.info.as_ref(),
                is_loaded: true,
                summary: state.summary.as_ref(),
                renewed_at: self.renewed_at,
                registry: if has_changes {
                    RegistrySyncState::Changed
                } else {
                    RegistrySyncState::Unchanged
                },
                request: None,
                file_serial: outside.file.map(|version| version.serial),
                secondary_serials: &secondary_serials,
                parent: self.parent.as_ref(),
                is_asking_parent: false,
                signers: self.signers.as_ref(),
                is_asking_signers: false,
                local_parent_wait: None,
                backing_off: &backing_off,
            };
            let mut step = next_step(&self.state, &inputs, &clock);
            if step == Step::Wait
                && outside.flaw == Some(Flaw::ServesByLeapingClock)
                && matches!(self.state, ZoneState::Leading { .. })
            {
                let leapt = ClockReading { earliest: clock.latest, ..clock };
                let early = state.keys.bundle_step(outside.settings, &leapt, true);
                step = early.map_or(step, |early| Step::ChangeKeys(KeyStep::Offline(early)));
            }
            if step == Step::Wait {
                break;
            }
            let activity = step.activity();
            has_changes &= activity != Some(StepKind::Publish);
            if let Err(error) = self.perform(step, state, outside, &clock) {
                self.open_keys = None;
                self.failure.get_or_insert(format!("{error:#}"));
                backing_off.extend(activity);
            }
        }
        self.cannot_sign = backing_off.contains(&StepKind::OpenKeys);
    }

    fn read_clock(&mut self, outside: &Outside<'_>) -> ClockReading {
        match outside.flaw {
            Some(Flaw::BelievesLeaps) => ClockReading::certain(outside.clocks.system),
            Some(Flaw::IgnoresSuspensions) => {
                let reading = self.clock.read(&outside.clocks);
                ClockReading { latest: reading.now, ..reading }
            }
            Some(Flaw::AsksNoOtherClock) => {
                self.clock.read(&ClockSources { databases: &[], ..outside.clocks })
            }
            _ => self.clock.read(&outside.clocks),
        }
    }

    fn perform(
        &mut self,
        step: Step,
        state: &mut State,
        outside: &Outside<'_>,
        clock: &ClockReading,
    ) -> Result<()> {
        match step {
            Step::Load | Step::Wait => {}
            Step::Prepare => self.prepare(state, outside, clock.now)?,
            Step::OpenKeys => {
                ensure!(outside.hsm.is_up, "the HSM is down");
                self.open_keys = Some(state.keys.plan());
            }
            Step::AskParent => {
                let is_ds_seen =
                    state.keys.rollover().is_some_and(|rollover| rollover.until.is_some());
                match &mut self.parent {
                    Some(last) if is_ds_seen && outside.flaw == Some(Flaw::AsksParentOnce) => {
                        last.asked_at = clock.now;
                    }
                    last => *last = Some((outside.ask_parent)(clock.now)),
                }
            }
            Step::AskSigners => self.signers = Some((outside.ask_signers)(&state.keys, clock.now)),
            Step::ChangeKeys(step) => self.change_keys(&step, state, outside, clock.now)?,
            Step::Publish(scope) | Step::Renew(scope) => {
                if !outside.can_commit && outside.flaw == Some(Flaw::WaitsWithoutPublishing) {
                    self.state = ZoneState::Leading { draft: None, version: VersionState::Current };
                }
                self.publish(scope, state, outside, clock)?;
            }
        }
        Ok(())
    }

    fn prepare(&mut self, state: &mut State, outside: &Outside<'_>, now: Timestamp) -> Result<()> {
        let Outside { settings, file, secondaries, .. } = *outside;
        let places = settings.notify.iter().map(|target| CopyPlace::Secondary(target.address));
        let copies = places.zip(secondaries).chain([(CopyPlace::File("test.zone".into()), file)]);
        let copies = copies.filter(|_| outside.flaw != Some(Flaw::TrustsBackups));
        let survey = PublicationSurvey {
            copies: Vec::from_iter(copies.filter_map(|(place, version)| {
                Some(PublishedCopy { place, apex: version?.apex() })
            })),
            parent: Some((outside.ask_parent)(now)),
        };
        let reconciled = reconcile(settings, &state.keys, state.info.as_ref(), &survey, now)?;
        let first_keys = admit(settings, &reconciled.keys, state.info.as_ref(), &survey)?;
        state.keys = reconciled.keys.admitted(first_keys, &outside.hsm, settings, now)?;
        let draft = reconciled.unknown_serial;
        let version =
            match state.version.is_some() && draft.is_none() && !state.keys.status.is_new() {
                true => VersionState::Outdated,
                false => VersionState::Unbuilt,
            };
        self.state = ZoneState::Leading { draft, version };
        Ok(())
    }

    fn change_keys(
        &mut self,
        step: &KeyStep,
        state: &mut State,
        outside: &Outside<'_>,
        now: Timestamp,
    ) -> Result<()> {
        let after = |keys: &KeySet, step| keys.after(step, &outside.hsm, outside.settings, now);
        if *step == KeyStep::StartZskRollover && outside.flaw == Some(Flaw::MakesZskLate) {
            state.keys = after(&state.keys, &KeyStep::MakeNextZsk)?;
        }
        let mut keys = after(&state.keys, step)?;
        if matches!(step, KeyStep::Offline(OfflineStep::Serve { .. }))
            && outside.flaw == Some(Flaw::SettlesAtOnce)
        {
            keys = after(&keys, &KeyStep::Offline(OfflineStep::Settle))?;
        }
        if keys.plan() != state.keys.plan() {
            ensure!(outside.hsm.is_up, "the HSM is down");
            self.open_keys = Some(keys.plan());
            if let ZoneState::Leading { version, .. } = &mut self.state {
                *version = version.after_key_change();
            }
        }
        state.keys = keys;
        Ok(())
    }

    fn publish(
        &mut self,
        scope: SigningScope,
        state: &mut State,
        outside: &Outside<'_>,
        clock: &ClockReading,
    ) -> Result<()> {
        let settings = outside.settings;
        let ZoneState::Leading { draft: unknown_serial, version } = self.state else {
            panic!("only a leader publishes");
        };
        let was_signed = state.info.as_ref().is_some_and(VersionInfo::is_signed);
        let plan = self.open_keys.as_ref().filter(|_| state.keys.signs(settings, was_signed));
        ensure!(outside.hsm.is_up || plan.is_none(), "the HSM is down");
        ensure!(outside.can_commit, "the state cannot be written");

        let stored = state.version.as_deref();
        let last = newest([stored.map(|version| version.serial), unknown_serial]);
        let serial = next_serial(SerialFloor { last, apex_file: None }, settings.serial, clock.now);
        let base = stored.filter(|_| version != VersionState::Unbuilt);
        let next = Version::next(base, serial, plan, SignatureTiming::new(settings, clock), scope);

        let summary = next.summary(settings.ds_ttl.0.as_secs() as u32);
        let mut info = VersionInfo::default();
        info.serial = serial;
        info.published = clock.now.micros();
        info.was_clock_ahead = clock.trust == ClockTrust::Ahead;
        info.expiration = summary.expiration;
        info.dnskey_ttl = settings.dnskey_ttl.0.as_secs() as u32;
        info.signed_ttl = summary.signed_ttl;
        state.version = Some(Rc::new(next));
        state.info = Some(info);
        state.summary = Some(summary);
        self.state = ZoneState::Leading { draft: None, version: VersionState::Current };
        // A round stands for minutes or hours, in which several batches may go out.
        self.renewed_at =
            Some(clock.now).filter(|_| scope.renewals() > 0 && fastrand::u8(..4) == 0);
        Ok(())
    }
}
