//! The checks before a leader signs anything: do the stored keys fit what the world already has?
//!
//! A zone that agrees with itself is still bogus if caches, secondaries or the parent know it by
//! other keys. [`reconcile`] finds out whether the state is behind what is published, as it is after
//! a restore. [`admit`] decides whether keys may be published for the first time. Neither does I/O:
//! both are given the [`PublicationSurvey`].

use std::net::SocketAddr;
use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};

use super::serial::newest;
use super::version_info::VersionInfo;
use crate::config::ZoneSettings;
use crate::dns::serial::is_newer;
use crate::registry::Timestamp;
use crate::zone::content::ApexInfo;
use crate::zone::keys::{DsVerdict, KeyGenerator, KeySet, KeySetStatus, ParentAnswers};

/// The most serials that a signer can publish in a second, with room to spare.
const SERIALS_PER_SECOND: u32 = 50;

/// Where a copy of the zone was found.
#[derive(Debug, Clone)]
pub enum CopyPlace {
    /// The zone's `output`.
    File(PathBuf),
    /// One of its `notify` targets.
    Secondary(SocketAddr),
}

/// The apex of the zone as it is published in one place.
pub struct PublishedCopy {
    pub place: CopyPlace,
    pub apex: ApexInfo,
}

impl PublishedCopy {
    fn is_file(&self) -> bool {
        matches!(self.place, CopyPlace::File(_))
    }

    /// Whether another signer has signed it.
    fn is_foreign(&self, keys: &KeySet) -> bool {
        self.apex.soa_signers.iter().any(|signer| keys.foreign().has_signer(*signer))
    }

    /// Whether it has a version that the state does not know of.
    fn is_ahead_of(&self, info: Option<&VersionInfo>) -> bool {
        self.apex.serial.is_some_and(|serial| info.is_none_or(|info| is_newer(serial, info.serial)))
    }

    fn name(&self) -> String {
        match &self.place {
            CopyPlace::File(file) => file.display().to_string(),
            CopyPlace::Secondary(address) => format!("the zone at the secondary {address}"),
        }
    }

    /// Its serial, and all that transfers may have shown beyond it.
    fn serial_with_lead(&self, settings: &ZoneSettings) -> Option<u32> {
        let lag = if self.is_file() { settings.output_interval.0.as_secs().min(86_400) } else { 0 };
        Some(self.apex.serial?.wrapping_add((lag as u32 + 2) * SERIALS_PER_SECOND))
    }
}

/// What could be found out about a zone outside the state.
#[derive(Default)]
pub struct PublicationSurvey {
    /// The zone file, and the secondaries that answered.
    pub copies: Vec<PublishedCopy>,
    /// `None` if the parent was not asked.
    pub parent: Option<ParentAnswers>,
}

impl PublicationSurvey {
    /// The serial in the zone file.
    pub fn file_serial(&self) -> Option<u32> {
        self.copies.iter().find(|copy| copy.is_file())?.apex.serial
    }

    /// Whether the zone file has a version that the state does not know of.
    pub fn is_file_ahead_of(&self, info: Option<&VersionInfo>) -> bool {
        self.copies.iter().any(|copy| copy.is_file() && copy.is_ahead_of(info))
    }

    /// The copies that are signed, and are in the hands of secondaries.
    fn signed_at_secondaries(&self) -> impl Iterator<Item = &PublishedCopy> {
        self.copies.iter().filter(|copy| !copy.is_file() && !copy.apex.dnskeys.is_empty())
    }

    /// The newest copy of our own zone that the state does not know of. A secondary that shares no
    /// key with us may be serving another signer's zone, and one that a foreign key signs is.
    pub fn newest_unknown(
        &self,
        keys: &KeySet,
        info: Option<&VersionInfo>,
    ) -> Option<&PublishedCopy> {
        let is_ours = |copy: &&PublishedCopy| {
            copy.is_file()
                || (keys.shares_a_key_with(&copy.apex.dnskeys) && !copy.is_foreign(keys))
                || keys.has_been_unsigned_in(&copy.apex)
        };
        let unknown = || self.copies.iter().filter(is_ours).filter(|copy| copy.is_ahead_of(info));
        let serial = newest(unknown().map(|copy| copy.apex.serial));
        unknown().find(|copy| copy.apex.serial == serial)
    }
}

/// How a leader goes on from the state.
pub struct ReconciledKeys {
    /// The keys, at the stage that is published.
    pub keys: KeySet,
    /// Set if a version is published that the state does not know of: the last serial that anyone
    /// may have seen.
    pub unknown_serial: Option<u32>,
}

/// Checks that the keys are those of what is published, and moves them on to its stage.
pub fn reconcile(
    settings: &ZoneSettings,
    keys: &KeySet,
    info: Option<&VersionInfo>,
    survey: &PublicationSurvey,
    now: Timestamp,
) -> Result<ReconciledKeys> {
    let zone = &settings.name;
    let unknown = survey.newest_unknown(keys, info);
    let ahead = survey.copies.iter().filter(|copy| copy.is_ahead_of(info));
    // Keys that are to take a zone over must also get past the serial of whoever has it now.
    let ahead = ahead.filter(|_| unknown.is_some() || keys.status.is_new());
    let unknown_serial = newest(ahead.map(|copy| copy.serial_with_lead(settings)));
    let as_stored = ReconciledKeys { keys: keys.clone(), unknown_serial };
    let was_signed = info.is_some_and(VersionInfo::is_signed);
    let is_meant = matches!(keys.status, KeySetStatus::Generated | KeySetStatus::Unsigned);
    if is_meant || !(settings.sign || keys.signs(settings, was_signed)) {
        return Ok(as_stored);
    }

    if keys.is_empty() {
        let signed_file =
            survey.copies.iter().find(|copy| copy.is_file() && !copy.apex.signers.is_empty());
        let published = signed_file.map(|copy| format!("{} is signed", copy.name()));
        let published = published.or(was_signed.then(|| "it is published signed".into()));
        let Some(published) = published else { return Ok(as_stored) };
        bail!(
            "{published}, and its keys are lost. New keys would make the zone bogus, so none are \
             made. Restore the state from a backup, or run `zoneherald key import`. If no parent has \
             a DS for the zone, `zoneherald key generate {zone} --replace` starts with new keys"
        );
    }
    let Some(copy) = unknown else { return Ok(as_stored) };
    let mut keys = keys.clone();
    if !copy.apex.signers.is_empty() && keys.status != KeySetStatus::Imported {
        let mut advice = format!(
            "restore a later backup, or give `zoneherald key import` the published zone and its \
             keys. If a ZSK is lost for good, run `zoneherald key recover {zone}`"
        );
        if keys.has_ceremonies() {
            advice += ". If the offline KSK has changed since the backup, hold a ceremony with the \
                       new one instead, and give its DS digest to `key import-skr` with --new-ksk";
        }
        if let Some(lost) = copy.apex.signers.iter().find(|signer| !keys.has(**signer)) {
            let (name, tag) = (copy.name(), lost.tag);
            bail!("{name} is signed with key {tag}, which the state does not have; {advice}");
        }
        keys = keys.advanced_to(&copy.apex, now).with_context(|| {
            format!(
                "{} is ahead of the state, and no longer has the keys that the state would sign \
                 with; {advice}",
                copy.name()
            )
        })?;
    }
    // A secondary's answer could be forged, so no key is taken from it.
    if let Some(file) = survey.copies.iter().find(|copy| copy.is_file() && copy.is_ahead_of(info)) {
        keys.readopt_foreign(&file.apex.dnskeys, settings, now);
    }
    if keys.has_been_unsigned_in(&copy.apex) {
        keys.finish_rollover(now);
    }
    keys.restart_waits(now);
    Ok(ReconciledKeys { keys, unknown_serial })
}

/// What a leader may do about keys that have not been published to secondaries yet.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum FirstKeysAction {
    /// Go on with the keys as they are, or with none.
    Unchanged,
    /// Make the zone's first keys, with this status.
    MakeKeys(KeySetStatus),
    /// Serve secondaries with the keys of what was a shadow run.
    GoLive,
}

impl FirstKeysAction {
    /// Whether [`admit`] has anything to decide, and so needs the parent's answers.
    pub fn is_needed(settings: &ZoneSettings, keys: &KeySet, info: Option<&VersionInfo>) -> bool {
        match keys.status {
            _ if !settings.sign => info.is_none(),
            KeySetStatus::Live => keys.is_empty(),
            KeySetStatus::Imported | KeySetStatus::Generated => true,
            KeySetStatus::Shadow => !settings.is_shadow_run(),
            KeySetStatus::Unsigned => false,
        }
    }
}

/// Decides whether a first publication is safe. Fails with the reason if it is not.
pub fn admit(
    settings: &ZoneSettings,
    keys: &KeySet,
    info: Option<&VersionInfo>,
    survey: &PublicationSurvey,
) -> Result<FirstKeysAction> {
    let lacks_ksk = !keys.has_ksk() && (settings.offline_ksk || !keys.is_empty());
    if settings.sign && lacks_ksk && keys.status != KeySetStatus::Unsigned {
        let zone = &settings.name;
        bail!(
            "its KSK is offline, and no response has been imported yet; `zoneherald key list {zone}` \
             says what to do"
        );
    }
    if !FirstKeysAction::is_needed(settings, keys, info) {
        return Ok(FirstKeysAction::Unchanged);
    }
    let zone = &settings.name;
    let is_unasked = settings.sign && !keys.status.is_new();
    if settings.is_shadow_run() && !(settings.sign && keys.status.is_new()) {
        return Ok(match is_unasked {
            true => FirstKeysAction::MakeKeys(KeySetStatus::Shadow),
            false => FirstKeysAction::Unchanged,
        });
    }
    if is_unasked && let Some(evidence) = survey.signed_elsewhere(settings, keys) {
        bail!(
            "{evidence}, so new keys would make it bogus. Take over its keys with `zoneherald key \
             import {zone} FILE...`. If new keys are meant, run `zoneherald key generate {zone}`"
        );
    }
    if settings.sign && keys.status == KeySetStatus::Imported {
        let file = survey.newest_unknown(keys, info).filter(|copy| !copy.apex.signers.is_empty());
        for copy in survey.signed_at_secondaries().chain(file) {
            ensure!(
                keys.plan().can_follow(&copy.apex.dnskeys),
                "{} does not have the imported keys that sign, so validators would not accept them. \
                 Run `zoneherald key import` again, with the live zone and its present keys",
                copy.name()
            );
        }
    }

    // A take-over is published before the parent has our DS, but not to servers that resolvers ask.
    let live_copy = survey.signed_at_secondaries().find(|copy| copy.is_foreign(keys));
    if let Some(copy) = live_copy.filter(|_| settings.sign && keys.foreign().is_before_take_over())
    {
        bail!(
            "{} is the other operator's, and it is too early to replace it. Take that secondary out \
             of `notify` until `zoneherald key list {zone}` says to move the name servers",
            copy.name()
        );
    }
    let entry_points = if settings.sign { keys.live_entry_points() } else { Vec::new() };
    match survey.parent.as_ref().map(|parent| parent.allow(zone, &entry_points)) {
        Some(DsVerdict::No(cause)) => bail!(
            "{cause}, which would make the zone bogus. Take over the key of that DS with `zoneherald \
             key import`, or without that key, add it with `key foreign add` and run `key operator \
             take-over`. Or have the parent publish the DS that `zoneherald key ds {zone}` prints, or \
             none, and wait out the old one's TTL"
        ),
        // Signing cannot harm a zone that is served unsigned already.
        Some(DsVerdict::Unknown(cause)) if info.is_none_or(VersionInfo::is_signed) => {
            bail!("{cause}. Its first publication waits until all the servers in `parents` answer")
        }
        _ => {}
    }
    Ok(match keys.status {
        KeySetStatus::Live if settings.sign => FirstKeysAction::MakeKeys(KeySetStatus::Live),
        KeySetStatus::Shadow if settings.sign => FirstKeysAction::GoLive,
        _ => FirstKeysAction::Unchanged,
    })
}

impl PublicationSurvey {
    /// What shows that the world knows the zone by other keys than these, as a clause.
    pub fn signed_elsewhere(&self, settings: &ZoneSettings, keys: &KeySet) -> Option<String> {
        let plan = keys.plan();
        let mut foreign =
            self.signed_at_secondaries().filter(|copy| !plan.can_follow(&copy.apex.dnskeys));
        let parent =
            self.parent.as_ref().map(|parent| parent.allow(&settings.name, &plan.entry_points()));
        match (foreign.next(), parent) {
            (Some(copy), _) => Some(format!("{} is signed", copy.name())),
            (None, Some(DsVerdict::No(cause))) => Some(cause),
            _ => keys.was_imported_signed.then(|| "its imported zone file was signed".into()),
        }
    }
}

impl KeySet {
    /// The keys once that action has been taken.
    pub(super) fn admitted(
        mut self,
        first_keys: FirstKeysAction,
        generator: &dyn KeyGenerator,
        settings: &ZoneSettings,
        now: Timestamp,
    ) -> Result<Self> {
        match first_keys {
            FirstKeysAction::Unchanged => {}
            FirstKeysAction::GoLive => self.status = KeySetStatus::Live,
            FirstKeysAction::MakeKeys(status) => {
                let was_imported_signed = self.was_imported_signed;
                self = Self::create(generator, settings, status, now)?;
                self.was_imported_signed = was_imported_signed;
            }
        }
        Ok(self)
    }
}
