//! The offline side, and the operator who takes the KSK there, holds ceremonies, and brings it back.
//!
//! Ceremonies are late, and some so late that the bundles run out. From then until the zone has been
//! repaired, only the signatures of its data must be valid. Some responses are faulty, and some
//! requests leave as little time between a rollover's steps as Knot's do.
//!
//! Stalls and wrong clocks last as long as in any run. The operator keeps to the limits that the
//! manual gives, and no more: a secondary that is still behind when a deadline comes is stopped, and a
//! signer's time is not left behind by half of `signature_refresh`. A ZSK step that has less than
//! that beyond its TTL cannot be safe through an outage, and is excused too.

use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;

use super::{DAY, World, any, seconds};
use crate::config::{DnssecAlgorithm, DsDigest, TimeSpan, ZoneSettings};
use crate::dns::rdata::{DsRdata, key_tag};
use crate::registry::Timestamp;
use crate::zone::keys::{
    Bundle, BundleFile, BundleFileKind, CacheLifetimes, Ceremony, CeremonyOptions, KeyGenerator,
    KeyRole, KeySet, KeyStep, KskRetirement, OfflineStep, OpenKsk, PrivateKey, RequestOptions,
    ResponseRules, RolloverKind, TimeStyle, ZskStep,
};
use crate::zone::publish::tests::simulation::signer::{Flaw, Hsm, Signer};
use crate::zone::publish::tests::simulation::version::{Version, key_id};

/// A key whose signatures are empty. Only their times and tags count here.
struct BlankKey;

impl PrivateKey for BlankKey {
    fn sign(&self, _: &[u8]) -> Result<Vec<u8>> {
        Ok(Vec::new())
    }
}

/// A KSK rollover that the offline side has planned.
#[derive(Clone)]
struct Succession {
    ksk: Vec<u8>,
    at: i64,
    /// Whether the new KSK signs beside the old until then, or is only published.
    signs_early: bool,
}

/// A response on its way.
struct Response {
    arrives_at: i64,
    bundles: Vec<Bundle>,
    has_gap: bool,
}

/// What has happened in one run.
#[derive(Debug, Clone, Copy, Default)]
pub struct CeremonyCounts {
    pub imported: u32,
    pub refused: u32,
    pub ran_out: u32,
    pub ksk_rollovers: u32,
    pub zsk_rollovers: u32,
    pub returns: u32,
    /// ZSK rollovers whose response came too late to leave room for an outage.
    pub rushed: u32,
    /// Secondaries that were stopped for a deadline.
    pub stopped: u32,
    /// Other signers that came and went.
    pub visitors: u32,
}

#[derive(Default)]
pub struct OfflineSide {
    ksk: Vec<u8>,
    succession: Option<Succession>,
    /// A KSK that nobody has asked for.
    stranger: Vec<u8>,
    response: Option<Response>,
    /// The last response that was imported.
    imported: Vec<Arc<Bundle>>,
    /// Until when the zone is bogus because the operator or the parent was too late.
    excused_until: i64,
    last_event: String,
    counts: CeremonyCounts,
}

fn days(count: i64) -> Duration {
    Duration::from_secs((count * DAY) as u64)
}

impl World {
    /// Runs two years in which the KSK is mostly offline.
    pub fn run_with_offline_ksk(mut self) -> Result<CeremonyCounts, String> {
        self.safe = Some(OfflineSide { stranger: self.new_ksk(), ..OfflineSide::default() });
        self.run_years()?;
        let ksk_rollovers = self.rollovers[RolloverKind::Ksk as usize];
        Ok(CeremonyCounts { ksk_rollovers, visitors: self.changes, ..self.safe().counts })
    }

    /// Runs two such years in which other signers come and go too.
    pub fn run_with_offline_ksk_and_other_signers(mut self) -> Result<CeremonyCounts, String> {
        self.has_visitors = true;
        self.settings.algorithm = DnssecAlgorithm::Ed25519;
        self.run_with_offline_ksk()
    }

    fn safe(&mut self) -> &mut OfflineSide {
        self.safe.as_mut().unwrap()
    }

    fn new_ksk(&self) -> Vec<u8> {
        let ZoneSettings { name, algorithm, .. } = &self.settings;
        Hsm { is_up: true }.generate(name, KeyRole::Ksk, *algorithm).unwrap().dnskey
    }

    fn is_parent_done(&self) -> bool {
        self.parent.iter().all(|server| server.ds == self.wanted_ds)
    }

    /// Validates what the resolvers hold, and what a parent that follows CDS would give them.
    pub(super) fn validate_with_offline_ksk(&mut self) -> Result<(), String> {
        let now = self.now;
        let is_parent_done = self.is_parent_done();
        let rushed_until = self.rushed_until();
        let Some(safe) = &mut self.safe else { return self.resolvers.validate(now) };
        let keys = &self.state.keys;
        if self.wanted_ds.contains(&safe.stranger) {
            return Err("the parent has been asked for a stranger's DS".into());
        }
        // A response that comes in the last days may meet a signer that is down.
        let is_out = keys.covered_until().is_some_and(|until| until.seconds() < now + 3 * DAY);
        let is_excused = now < safe.excused_until;
        if is_out || (is_excused && !is_parent_done) {
            safe.counts.ran_out += u32::from(!is_excused);
            safe.excused_until = now + 8 * DAY;
        }
        if let Some(until) = rushed_until.filter(|until| *until > safe.excused_until) {
            safe.counts.rushed += u32::from(!is_excused);
            safe.excused_until = until;
        }
        if let Some(version) = &self.state.version {
            let served =
                keys.served_bundle().filter(|served| served.dnskey.records == version.dnskeys);
            let cdnskeys = match served.filter(|_| self.flaw == Some(Flaw::ServesEveryCds)) {
                Some(served) => &served.cdnskey.records,
                None => &version.cdnskeys,
            };
            let is_published =
                |secondary: &super::Secondary| secondary.version.as_ref() == Some(version);
            if self.secondaries.iter().any(is_published) {
                self.resolvers.fetch_ds(&Rc::new(cdnskeys.clone()), now + 1);
            }
        }
        let mixes = self.resolvers.validate(now);
        let mut versions =
            self.secondaries.iter().filter_map(|secondary| secondary.version.as_ref());
        match versions.find(|version| !version.has_valid_keys_at(now)) {
            _ if now < safe.excused_until => Ok(()),
            Some(version) => {
                Err(format!("the keys of serial {} are not validly signed", version.serial))
            }
            None => mixes,
        }
    }

    /// Asks the parent for what `key ds` prints, when `key list` says to.
    pub(super) fn tell_parent_of_offline_ksk(&mut self) {
        let keys = &self.state.keys;
        let plan = keys.plan();
        let wanted = if self.flaw == Some(Flaw::ForgetsOldDs) {
            plan.at_parent
        } else {
            plan.all_at_parent()
        };
        let is_due = keys.awaits_parent() || keys.rollover().is_none();
        if is_due && self.is_settled() && *self.wanted_ds != wanted {
            // The backups know nothing of this.
            self.backups.clear();
            self.wanted_ds = Rc::new(wanted);
            let now = self.now;
            self.parent.iter_mut().for_each(|server| server.follows_at = now + any(0..6 * DAY));
        }
    }

    /// How long a cache may keep what one of our secondaries has given it.
    fn longest_ttl(&self) -> i64 {
        let ZoneSettings { dnskey_ttl, ds_ttl, propagation, .. } = self.settings;
        seconds(dnskey_ttl).max(seconds(ds_ttl)) + seconds(propagation)
    }

    /// The end of a ZSK rollover's step that has too little time for both an outage and the TTLs.
    fn rushed_until(&self) -> Option<i64> {
        let keys = &self.state.keys;
        let ends = keys.zsk_deadlines(&self.settings).into_iter().filter_map(|due| {
            let ttl = match due.step {
                ZskStep::Sign => self.longest_ttl().max(keys.foreign().ttls.keys.as_secs() as i64),
                ZskStep::Withdraw => self.longest_ttl(),
            };
            let needed = seconds(self.settings.signature_refresh) / 2 + ttl;
            let is_rushed = due.at.seconds() - due.since.seconds() < needed;
            is_rushed.then_some(due.at.seconds().max(self.now) + needed)
        });
        ends.max()
    }

    /// Whether a ZSK is to sign within `lead` seconds, whoever lacks it.
    pub(super) fn must_zsk_sign_within(&self, lead: i64) -> bool {
        let deadlines = self.state.keys.zsk_deadlines(&self.settings);
        deadlines.iter().any(|due| due.step == ZskStep::Sign && due.at.seconds() < self.now + lead)
    }

    /// Stops a stalled secondary before a deadline, and ends a doubt that keeps a signer far behind.
    pub(super) fn meet_offline_deadlines(&mut self) {
        if self.safe.is_none() {
            return;
        }
        // The next round may be a day away.
        let horizon = self.now + DAY + self.longest_ttl();
        let mut deadlines = self.state.keys.zsk_deadlines(&self.settings);
        deadlines.retain(|due| due.at.seconds() < horizon);
        let is_behind = |version: &Version| {
            deadlines.iter().any(|due| match due.step {
                ZskStep::Sign => !version.dnskeys.contains(&due.dnskey),
                ZskStep::Withdraw => {
                    version.parts.iter().any(|part| part.signers.contains(&key_id(&due.dnskey)))
                }
            })
        };
        for index in 0..self.secondaries.len() {
            let secondary = &mut self.secondaries[index];
            if secondary.has_stalled && secondary.version.take_if(|old| is_behind(old)).is_some() {
                self.safe().counts.stopped += 1;
                self.note(format!("secondary {index} is stopped for a deadline"));
            }
        }

        let now = Timestamp::from_seconds(self.now);
        let too_early = now + days(1) - self.settings.signature_refresh.0 / 2;
        for node in self.nodes.iter_mut().filter(|node| node.suspended_until <= now.seconds()) {
            let is_behind = |signer: &&mut Signer| signer.time.is_some_and(|time| time < too_early);
            if let Some(signer) = node.signer.as_mut().filter(is_behind) {
                node.clock_error = 0;
                signer.accept_clock(now, Duration::from_secs(node.uptime as u64));
            }
        }
    }

    /// What the operator does next. `None` leaves that to the operator of an online KSK.
    pub(super) fn run_offline_command(&mut self, keys: &mut KeySet) -> Option<Result<()>> {
        let now = Timestamp::from_seconds(self.now);
        let safe = self.safe.as_mut()?;
        let event = keys.last_event();
        safe.counts.zsk_rollovers +=
            u32::from(event != safe.last_event && event.contains("sign with ZSK"));
        safe.last_event = event.into();
        if safe.response.as_ref().is_some_and(|response| response.arrives_at <= self.now) {
            return Some(self.import_response(keys));
        }
        if let Some(bundle) = self.bundle_by_calendar(keys) {
            let step = KeyStep::Offline(OfflineStep::Serve { bundle, is_forced: false });
            let after = keys.after(&step, &Hsm { is_up: true }, &self.settings, now);
            return Some(after.map(|after| *keys = after));
        }
        let is_parent_done = self.is_parent_done() && !self.wanted_ds.is_empty();
        if keys.awaits_parent() && is_parent_done && self.settings.parents.is_empty() {
            let wait = self.settings.parent_ds_ttl.0 + self.settings.propagation.0;
            return Some(keys.ds_seen(keys.incoming_ksk()?, wait, now));
        }
        let is_idle = is_parent_done && keys.rollover().is_none() && self.safe().response.is_none();
        if !self.settings.offline_ksk && !keys.has_ceremonies() {
            if !(is_idle && self.happens(20)) {
                return Some(Ok(()));
            }
            self.settings.offline_ksk = true;
            self.safe().ksk = self.new_ksk();
            self.safe().succession = None;
        }
        let is_due = match keys.covered_until() {
            Some(until) => {
                until < now + days(28)
                    && self
                        .safe()
                        .imported
                        .last()
                        .is_some_and(|last| last.expiration() < now + days(28))
            }
            None => self.settings.offline_ksk && keys.served_bundle().is_none(),
        };
        let is_due = is_due || (self.settings.offline_ksk && keys.have_foreign_keys_changed());
        if is_due && self.safe().response.is_none() {
            return Some(self.hold_ceremony(keys));
        }
        let settings = ZoneSettings { offline_ksk: false, ..self.settings.clone() };
        if is_idle
            && self.safe().succession.is_none()
            && keys.covered_until().is_some()
            && self.happens(300)
            && keys.check_rollover(RolloverKind::Ksk, &settings).is_ok()
        {
            self.settings = settings;
            self.safe().counts.returns += 1;
            let ZoneSettings { name, algorithm, .. } = &self.settings;
            return Some(keys.start_rollover(
                RolloverKind::Ksk,
                *algorithm,
                &Hsm { is_up: true },
                name,
                now,
            ));
        }
        Some(Ok(()))
    }

    /// The bundle that a signer which goes by the calendar alone would change to.
    fn bundle_by_calendar(&self, keys: &KeySet) -> Option<Arc<Bundle>> {
        let served = keys.served_bundle().filter(|_| keys.plan().bundle().is_some())?;
        let mut bundles = self.safe.as_ref()?.imported.iter();
        let due = bundles.rfind(|bundle| bundle.from <= self.now && bundle.from > served.from)?;
        let has_same_ksks = due.entry_points().eq(served.entry_points());
        let is_taken = match self.flaw? {
            Flaw::DropsZskByCalendar => has_same_ksks,
            Flaw::DropsKskByCalendar => !has_same_ksks,
            _ => false,
        };
        is_taken.then(|| due.clone())
    }

    fn hold_ceremony(&mut self, keys: &mut KeySet) -> Result<()> {
        let now = self.now;
        let mut settings = self.settings.clone();
        if fastrand::bool() {
            settings.signature_refresh = TimeSpan::hours(any(1..24) as u64);
        }
        let options =
            RequestOptions { period: days(any(60..150)), rolls_zsk: fastrand::u8(..10) == 0 };
        let bundles =
            keys.request(options, &Hsm { is_up: true }, &settings, Timestamp::from_seconds(now))?;
        let request = BundleFile {
            kind: BundleFileKind::Request,
            zone: settings.name,
            times: TimeStyle::Seconds,
            bundles,
        };

        let is_late = fastrand::u8(..6) == 0;
        let arrives_at = now + if is_late { any(15 * DAY..45 * DAY) } else { any(0..6 * DAY) };
        let is_plain = keys.rollover().is_none()
            && keys.plan().bundle().is_some()
            && keys.plan().all_at_parent().len() == 1 + keys.plan().foreign_at_parent.len();
        let next = self.new_ksk();
        let safe = self.safe();
        if let Some(done) = safe.succession.take_if(|succession| {
            is_plain && keys.plan().entry_points() == [succession.ksk.clone()]
        }) {
            safe.ksk = done.ksk;
        }
        if safe.succession.is_none() && is_plain && fastrand::bool() {
            let at = arrives_at + any(3 * DAY..40 * DAY);
            safe.succession = Some(Succession { ksk: next, at, signs_early: fastrand::bool() });
        }

        let fault = fastrand::u8(..12);
        let succession = safe.succession.clone().filter(|_| fault != 0);
        let first = if fault == 0 { &safe.stranger } else { &safe.ksk };
        let ksks = [first].into_iter().chain(succession.as_ref().map(|succession| &succession.ksk));
        let ksks =
            ksks.map(|dnskey| OpenKsk { dnskey: dnskey.clone(), private: Arc::new(BlankKey) });
        let retirement = succession.as_ref().map(|succession| KskRetirement {
            tag: key_tag(first),
            at: Timestamp::from_seconds(succession.at),
        });
        let options = CeremonyOptions {
            keys: Vec::new(),
            hsm: None,
            lifetime: days(21),
            refresh: days(10),
            until: None,
            retirement,
        };
        let mut bundles =
            Ceremony::new(request, ksks.collect(), &options)?.sign_unverified()?.bundles;
        if let Some(Succession { ksk, at, signs_early: false }) = succession {
            for bundle in bundles.iter_mut().filter(|bundle| bundle.from < at) {
                bundle.dnskey.signatures.retain(|signature| signature.key.tag != key_tag(&ksk));
            }
        }
        let has_gap = fault == 1;
        if has_gap {
            let lost = arrives_at + DAY..arrives_at + 30 * DAY;
            bundles.retain(|bundle| !lost.contains(&bundle.from));
        }
        safe.response = Some(Response { arrives_at, bundles, has_gap });
        Ok(())
    }

    fn import_response(&mut self, keys: &mut KeySet) -> Result<()> {
        let now = Timestamp::from_seconds(self.now);
        let flaw = self.flaw;
        let safe = self.safe.as_mut().unwrap();
        let Response { bundles, has_gap, .. } = safe.response.take().unwrap();
        let vouched_for =
            [&safe.ksk].into_iter().chain(safe.succession.as_ref().map(|next| &next.ksk));
        let vouched_for =
            vouched_for.chain((flaw == Some(Flaw::AcceptsStrangers)).then_some(&safe.stranger));
        let digest = |dnskey: &Vec<u8>| {
            DsRdata::of_key(self.settings.name.as_ref(), dnskey, DsDigest::Sha256).digest_hex()
        };
        let rules = ResponseRules {
            settings: &self.settings,
            new_ksks: &Vec::from_iter(vouched_for.map(digest)),
            cached: CacheLifetimes {
                keys: self.settings.dnskey_ttl.0,
                signatures: self.settings.ds_ttl.0,
            },
            now,
        };
        let shared = Vec::from_iter(bundles.iter().cloned().map(Arc::new));
        let accepted = match has_gap && flaw == Some(Flaw::AcceptsGaps) {
            true => keys.with_response(shared.clone(), now),
            false => keys.accept_response(bundles, &rules).map(|accepted| accepted.keys),
        };
        match accepted {
            Ok(accepted) => {
                safe.counts.imported += 1;
                safe.imported = shared;
                *keys = accepted;
                Ok(())
            }
            Err(error) => {
                safe.counts.refused += 1;
                // A rollover that has not reached the zone is planned anew.
                let is_known = |ksk: &Vec<u8>| safe.imported.iter().any(|bundle| bundle.has(ksk));
                safe.succession.take_if(|succession| !is_known(&succession.ksk));
                self.note(format!("the response is refused: {error:#}"));
                Err(error)
            }
        }
    }
}
