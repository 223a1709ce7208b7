//! What the bundle in service puts into the zone, and the changes that lead from one to the next.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};

use super::bundle::{Bundle, SignedSet, id_of, names_of};
use super::state::{OfflineKsk, OfflinePlan, Settling};
use crate::config::ZoneSettings;
use crate::dns::rdata::DsRdata;
use crate::registry::Timestamp;
use crate::zone::content::ApexInfo;
use crate::zone::data::KeyId;
use crate::zone::keys::key::{KeyLocation, KeyRole, RolloverPart, ZoneKey};
use crate::zone::keys::key_set::KeySet;
use crate::zone::keys::plan::{CdsSignal, KeyPlan};
use crate::zone::keys::stage::{Rollover, RolloverKind, RolloverStage};

/// One change to the keys of a zone with an offline KSK.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum OfflineStep {
    /// Serve a bundle. It is forced if it takes away a key that caches may still need.
    Serve { bundle: Arc<Bundle>, is_forced: bool },
    /// Sign with a ZSK of the bundle in service. It is forced if some server may still lack the key.
    SwitchZsk { dnskey: Vec<u8>, is_forced: bool },
    /// Note that no cache holds anything from before the last change.
    Settle,
    /// Start the rollover to these KSKs.
    StartKskRollover(Vec<Vec<u8>>),
    /// Forget the bundles, now that an online KSK signs.
    Leave,
}

impl KeySet {
    /// The bundle in service.
    pub fn served_bundle(&self) -> Option<&Arc<Bundle>> {
        self.offline.as_ref()?.served.as_ref()
    }

    /// Whether ceremonies decide the DNSKEY set, or one has been asked to.
    pub fn has_ceremonies(&self) -> bool {
        self.offline.is_some()
    }

    /// Whether the zone has a KSK. A new one with an offline KSK has none until its first response.
    pub fn has_ksk(&self) -> bool {
        self.ksks().next().is_some()
    }

    pub(super) fn ksks(&self) -> impl Iterator<Item = &ZoneKey> + Clone {
        self.keys.iter().filter(|key| key.role() == KeyRole::Ksk && key.part != RolloverPart::Idle)
    }

    /// The ZSKs that sign.
    pub(super) fn signing_zsks(&self) -> impl Iterator<Item = &ZoneKey> + Clone {
        let signs =
            |key: &&ZoneKey| key.role() == KeyRole::Zsk && key.part == RolloverPart::Current;
        self.keys.iter().filter(signs)
    }

    /// The KSKs that sign the DNSKEY set here, on the way to an offline KSK or back from one.
    pub(super) fn online_ksks(&self) -> impl Iterator<Item = &ZoneKey> {
        let is_kept =
            |key: &ZoneKey| self.offline.iter().any(|own| own.kept_ds.contains(&key.dnskey));
        self.ksks().filter(move |key| {
            key.private.can_sign() && (key.part == RolloverPart::Current || is_kept(key))
        })
    }

    /// The KSKs that sign the stored bundles, with repeats.
    pub(in crate::zone::keys) fn bundle_ksks(&self) -> impl Iterator<Item = &Vec<u8>> {
        let bundles = self.offline.iter().flat_map(|own| own.bundles.iter().chain(&own.served));
        bundles.flat_map(|bundle| bundle.entry_points())
    }

    /// Fails if the operator asks for a rollover that only a ceremony can bring.
    pub(in crate::zone::keys) fn check_offline_rollover(
        &self,
        kind: RolloverKind,
        settings: &ZoneSettings,
    ) -> Result<()> {
        let zone = &settings.name;
        let is_offline = self.served_bundle().is_some() && self.online_ksks().next().is_none();
        match kind {
            RolloverKind::Zsk if self.has_ceremonies() => bail!(
                "the offline KSK must sign a new ZSK; run `zoneherald key ksr {zone} --roll-zsk`"
            ),
            RolloverKind::Ksk if settings.offline_ksk => bail!(
                "offline_ksk is true, so a new KSK comes in a response. To go back to a KSK that \
                 signs here, set offline_ksk = false first"
            ),
            RolloverKind::Algorithm if settings.offline_ksk || self.has_ceremonies() => bail!(
                "the algorithm cannot change while the KSK is offline. Set offline_ksk = false, and \
                 follow `zoneherald key list {zone}` back to a KSK that signs here first"
            ),
            RolloverKind::Ksk if self.has_ceremonies() => ensure!(
                is_offline && self.offline.iter().all(|own| own.kept_ds.is_empty()),
                "the last change of its KSK is not over; `key list` says when it is"
            ),
            _ => {}
        }
        Ok(())
    }

    /// Whether a stored bundle has this key.
    pub(super) fn is_in_a_bundle(&self, key: KeyId) -> bool {
        let bundles = self.offline.iter().flat_map(|own| own.bundles.iter().chain(&own.served));
        bundles.flat_map(|bundle| &bundle.dnskey.records).any(|dnskey| id_of(dnskey) == key)
    }

    /// Turns the plan that online keys would have into that of the bundle in service.
    pub(in crate::zone::keys) fn with_bundle(&self, mut plan: KeyPlan) -> KeyPlan {
        let Some((offline, served)) = self.offline.as_ref().zip(self.served_bundle()) else {
            return plan;
        };
        plan.key_signers = self.online_ksks().cloned().collect();
        plan.data_signers = self.signing_zsks().cloned().collect();
        let online = plan.key_signers.iter().map(|key| key.dnskey.clone());
        let foreign = self.foreign.keys.iter().filter(|_| !plan.key_signers.is_empty());
        let added = online.chain(foreign.map(|key| key.dnskey.clone()));
        let published = served.dnskey.records.iter().cloned().chain(added).collect();
        plan.published = SignedSet::new(0, published).records;
        plan.offline = Some(OfflinePlan {
            bundle: None,
            kept_ds: offline.kept_ds.clone(),
            is_forced: offline.is_forced,
            is_live: !self.status.is_new(),
        });
        let bundle = plan.key_signers.is_empty().then(|| self.with_timely_cds(served, &plan));
        plan.offline.iter_mut().for_each(|offline| offline.bundle = bundle.clone());
        plan
    }

    /// Takes one step.
    pub(in crate::zone::keys) fn take_offline_step(
        &mut self,
        step: &OfflineStep,
        now: Timestamp,
    ) -> Result<()> {
        match step {
            OfflineStep::Serve { bundle, is_forced } => self.serve(bundle, *is_forced, now)?,
            OfflineStep::SwitchZsk { dnskey, is_forced } => {
                if *is_forced {
                    self.note(now, "ZSK rollover: the deadline has come, so wait no longer".into());
                }
                self.switch_zsk(dnskey, now)?;
            }
            OfflineStep::Settle => self.settle(now),
            OfflineStep::StartKskRollover(dnskeys) => self.start_offline_rollover(dnskeys, now)?,
            OfflineStep::Leave => {
                let published = self.plan().published;
                for key in self.offline.take().into_iter().flat_map(|offline| offline.zsks) {
                    self.past_tags.push(key.tag());
                    if key.part == RolloverPart::Outgoing || published.contains(&key.dnskey) {
                        self.foreign.note_former(&key.dnskey);
                    }
                }
                self.note(now, "offline KSK: end; the KSK signs here".into());
            }
        }
        Ok(())
    }

    /// Notes that the keys, or those that sign, have changed, so that caches must catch up.
    pub(in crate::zone::keys) fn unsettle(&mut self) {
        if let Some(offline) = &mut self.offline {
            offline.settling = Settling::Unstarted;
            self.first_shown = None;
        }
    }

    /// Whether the wait after a change is to start once every server has it.
    pub(in crate::zone::keys) fn is_settling_unstarted(&self) -> bool {
        let is_unstarted = |own: &OfflineKsk| own.settling == Settling::Unstarted;
        self.served_bundle().is_some() && self.offline.as_ref().is_some_and(is_unstarted)
    }

    /// Starts that wait.
    pub(in crate::zone::keys) fn start_settling(&mut self, wait: Duration, now: Timestamp) {
        let is_unstarted = self.is_settling_unstarted();
        if let Some(offline) = self.offline.as_mut().filter(|_| is_unstarted) {
            let until = (now + wait).seconds() + 1;
            offline.settling = Settling::Waiting { since: now.seconds(), until };
        }
    }

    /// When that wait began, while it lasts.
    pub(in crate::zone::keys) fn settling_since(&self) -> Option<i64> {
        match self.offline.as_ref()?.settling {
            Settling::Waiting { since, .. } => Some(since),
            Settling::Unstarted | Settling::Done => None,
        }
    }

    pub(super) fn serve(
        &mut self,
        bundle: &Arc<Bundle>,
        is_forced: bool,
        now: Timestamp,
    ) -> Result<()> {
        let published = self.plan().published;
        let is_online = self.online_ksks().next().is_some();
        let is_accepted = self.has_ksk() && self.has_ds_for(bundle);
        let offline = self.offline.get_or_insert_default();
        let last = offline.served.replace(bundle.clone());
        offline.is_forced |= is_forced;
        if offline
            .zsks
            .iter()
            .any(|key| bundle.has(&key.dnskey) && !published.contains(&key.dnskey))
        {
            offline.step_since = now.seconds();
        }
        let served_until = offline.served_until;
        offline.served_until = served_until.max(bundle.expiration().seconds());
        if last.as_ref().is_none_or(|last| last.differs_from(bundle)) {
            // A set that an online KSK has signed expires at a time of its own.
            let expiration = last.filter(|_| !is_online).map(|_| served_until);
            offline.earlier_sets_expire = match offline.settling {
                Settling::Done => expiration,
                _ => offline.earlier_sets_expire.zip(expiration).map(|(one, other)| one.max(other)),
            };
            self.unsettle();
            self.note_changes(&published, bundle, is_forced, now);
        }
        if !is_accepted && is_forced {
            self.await_ds_of(bundle, now)?;
        } else if !is_accepted {
            self.discard(|key| key.role() == KeyRole::Ksk);
            self.rollover = None;
            self.offline.get_or_insert_default().kept_ds.clear();
            for dnskey in bundle.entry_points() {
                self.add_offline_ksk(dnskey, RolloverPart::Current, now)?;
            }
        }
        for key in self.keys.iter_mut().filter(|key| bundle.is_signed_by(&key.dnskey)) {
            key.private = KeyLocation::Offline;
        }
        self.discard(|key| {
            key.part == RolloverPart::Idle && key.role() == KeyRole::Ksk && !bundle.has(&key.dnskey)
        });
        let is_spare =
            |key: &mut ZoneKey| key.part == RolloverPart::Idle && key.role() == KeyRole::Zsk;
        let spare = Vec::from_iter(self.keys.extract_if(.., is_spare));
        self.offline.get_or_insert_default().zsks.extend(spare);
        if self.signing_zsks().any(|key| !bundle.has(&key.dnskey)) {
            let successor = self.longest_lasting_zsk().context("the bundle has no ZSK of ours")?;
            self.switch_zsk(&successor.dnskey.clone(), now)?;
        }
        Ok(())
    }

    /// The bundles that the parent's DS allows have run out, and this one has other KSKs. The zone
    /// is bogus until the parent has their DS, so a rollover to them must go on waiting for that.
    fn await_ds_of(&mut self, bundle: &Bundle, now: Timestamp) -> Result<()> {
        self.offline.get_or_insert_default().ds_lapsed_at = Some(now.seconds());
        let is_incoming = |key: &&ZoneKey| key.part == RolloverPart::Incoming;
        let is_under_way =
            self.ksks().filter(is_incoming).all(|key| bundle.is_signed_by(&key.dnskey))
                && self.rollover.is_some_and(|rollover| {
                    rollover.kind == RolloverKind::Ksk && rollover.stage != RolloverStage::NewKeys
                });
        if is_under_way {
            return Ok(());
        }
        for key in &mut self.keys {
            if key.role() == KeyRole::Ksk && key.part != RolloverPart::Idle {
                key.part = RolloverPart::Outgoing;
            }
        }
        for dnskey in bundle.entry_points() {
            self.add_offline_ksk(dnskey, RolloverPart::Incoming, now)?;
        }
        self.offline.get_or_insert_default().kept_ds.clear();
        self.rollover = Some(Rollover::at(RolloverKind::Ksk, RolloverStage::AwaitingDs));
        Ok(())
    }

    fn note_changes(
        &mut self,
        before: &[Vec<u8>],
        bundle: &Bundle,
        is_forced: bool,
        now: Timestamp,
    ) {
        let is_new = |dnskey: &&Vec<u8>| !before.contains(dnskey);
        let stays = |dnskey: &[u8]| self.online_ksks().any(|key| key.dnskey == dnskey);
        let added = names_of(bundle.dnskey.records.iter().filter(is_new));
        let gone = names_of(before.iter().filter(|dnskey| !bundle.has(dnskey) && !stays(dnskey)));
        let mut event = format!("offline KSK: serve {}", bundle.name());
        if !added.is_empty() {
            event += &format!(", and publish {added}");
            if self.rollover.is_none() {
                self.skipped_secondaries.clear();
            }
        }
        if !gone.is_empty() {
            event += &format!(", and withdraw {gone}");
        }
        if is_forced {
            event += "; caches may not be ready, but the earlier bundles were running out";
        }
        self.note(now, event);
    }

    fn add_offline_ksk(&mut self, dnskey: &[u8], part: RolloverPart, now: Timestamp) -> Result<()> {
        let algorithm = self.signing_zsks().next().context("it has no ZSK")?.algorithm;
        self.keys.retain(|key| key.dnskey != dnskey);
        let private = KeyLocation::Offline;
        let key =
            ZoneKey { dnskey: dnskey.into(), algorithm, part, created: now.seconds(), private };
        self.keys.insert(0, key);
        Ok(())
    }

    fn switch_zsk(&mut self, dnskey: &[u8], now: Timestamp) -> Result<()> {
        let offline = self.offline.get_or_insert_default();
        offline.step_since = now.seconds();
        let old = self.keys.extract_if(.., |key| key.role() == KeyRole::Zsk);
        offline.zsks.extend(old.map(|key| ZoneKey { part: RolloverPart::Outgoing, ..key }));
        let new = offline.zsks.extract_if(.., |key| key.dnskey == dnskey).last();
        let new = ZoneKey { part: RolloverPart::Current, ..new.context("the ZSK is not ours")? };
        self.note(now, format!("ZSK rollover: sign with {}", new.name()));
        self.keys.push(new);
        self.zsk_since = now.seconds();
        self.unsettle();
        Ok(())
    }

    fn settle(&mut self, now: Timestamp) {
        let entry_points = self.plan().entry_points();
        let has_taken_over =
            self.rollover.is_none() && self.ksks().all(|key| entry_points.contains(&key.dnskey));
        let offline = self.offline.get_or_insert_default();
        offline.settling = Settling::Done;
        offline.is_forced = false;
        self.inherited_ttl = 0;
        if has_taken_over {
            offline.ds_lapsed_at = None;
            let mut kept = std::mem::take(&mut offline.kept_ds);
            kept.retain(|dnskey| self.ksks().all(|key| key.dnskey != *dnskey));
            if !kept.is_empty() {
                let event =
                    format!("KSK rollover: the parent may drop the DS of {}", names_of(&kept));
                self.note(now, event);
            }
        }
    }

    fn start_offline_rollover(&mut self, dnskeys: &[Vec<u8>], now: Timestamp) -> Result<()> {
        let entry_points = self.plan().entry_points();
        if !dnskeys.iter().all(|dnskey| entry_points.contains(dnskey)) {
            self.keep_present_ds();
        }
        for dnskey in dnskeys {
            self.add_offline_ksk(dnskey, RolloverPart::Incoming, now)?;
        }
        self.enter_first_stage(RolloverKind::Ksk, now);
        Ok(())
    }

    /// Has the parent keep the DS of the present KSKs through the rollover that is starting.
    pub(in crate::zone::keys) fn keep_present_ds(&mut self) {
        let present = self.ksks().filter(|key| key.part == RolloverPart::Current);
        let present = present.map(|key| key.dnskey.clone()).collect();
        if let Some(offline) = &mut self.offline {
            offline.kept_ds = present;
        }
    }

    /// After a restore: these keys with the bundle and the ZSK that a later version shows. `None`
    /// if no stored bundle fits it.
    pub(in crate::zone::keys) fn advanced_to_bundle(
        &self,
        published: &ApexInfo,
        now: Timestamp,
    ) -> Option<Self> {
        let offline = self.offline.as_ref()?;
        let dnskeys = SignedSet::new(0, published.dnskeys.clone()).records;
        let signer = self.all_keys().find(|key| published.soa_signers.contains(&key.id()))?;
        let mut rolled = self.clone();
        while rolled.rollover.is_some_and(|rollover| rollover.kind == RolloverKind::Ksk) {
            rolled.end_stage(now);
        }
        // Where the first signer was online and is gone, only the bundle's own KSKs are left.
        let mut bare = self.clone();
        bare.discard(|key| key.role() == KeyRole::Ksk);
        let has_signer = |bundle: &&Arc<Bundle>| bundle.has(&signer.dnskey);
        let bundles = offline.served.iter().chain(offline.coming()).filter(has_signer);
        let shows = |start: &Self, bundle: &Arc<Bundle>| {
            let mut keys = start.clone();
            keys.serve(bundle, false, now).ok()?;
            let plan = keys.plan();
            let signs = |dnskey: &Vec<u8>| published.signers.contains(&id_of(dnskey));
            (plan.published == dnskeys && plan.entry_points().iter().all(signs)).then_some(keys)
        };
        // The calendar leads on from the earliest that fits, whatever this clock says.
        let mut keys = [self, &rolled, &bare]
            .into_iter()
            .find_map(|start| bundles.clone().find_map(|bundle| shows(start, bundle)))?;
        if keys.signing_zsks().all(|key| key.dnskey != signer.dnskey) {
            keys.switch_zsk(&signer.dnskey, now).ok()?;
        }
        keys.unsettle();
        keys.offline.as_mut()?.earlier_sets_expire = None;
        Some(keys)
    }

    /// After a restore: these keys once an online KSK has taken over again, if a later version
    /// shows that it has.
    pub(in crate::zone::keys) fn back_online(
        &self,
        published: &ApexInfo,
        now: Timestamp,
    ) -> Option<Self> {
        let is_back =
            |key: &&ZoneKey| key.private.can_sign() && published.signers.contains(&key.id());
        let ksk = self.ksks().find(is_back)?;
        let zsk = self.all_keys().find(|key| published.soa_signers.contains(&key.id()))?;
        let keys = [ksk, zsk].map(|key| ZoneKey { part: RolloverPart::Current, ..key.clone() });
        let is_known = |dnskey: &Vec<u8>| {
            keys.iter().any(|key| key.dnskey == *dnskey) || self.foreign.has(dnskey)
        };
        let mut back = Self { keys: keys.to_vec(), rollover: None, offline: None, ..self.clone() };
        back.note(now, "offline KSK: end; the KSK signs here".into());
        (self.served_bundle().is_some() && published.dnskeys.iter().all(is_known)).then_some(back)
    }

    /// The bundle, without its CDS and CDNSKEY sets unless they ask for what the parent should have
    /// now. A parent that acted on them too early would make the zone bogus, and one that acted too
    /// late would bring back the DS of a signer that has left.
    fn with_timely_cds(&self, bundle: &Bundle, plan: &KeyPlan) -> Bundle {
        let by_cds = bundle.cds.records.iter().filter_map(|rdata| DsRdata::from_wire(rdata));
        let by_cds =
            Vec::from_iter(by_cds.map(|ds| KeyId { algorithm: ds.algorithm, tag: ds.key_tag }));
        let by_cdnskey = Vec::from_iter(bundle.cdnskey.records.iter().map(|dnskey| id_of(dnskey)));
        let has_other_signer = !self.foreign.keys.is_empty() || self.foreign.withholds_cds;
        let wanted = plan.all_at_parent();
        let has_left =
            |dnskey: &&Vec<u8>| self.is_or_was_foreign(dnskey) && !wanted.contains(dnskey);
        let is_timely = |named: &[KeyId]| {
            let is_named = |dnskey: &Vec<u8>| named.contains(&id_of(dnskey));
            match plan.cds {
                _ if named.is_empty() => true,
                CdsSignal::None if has_other_signer => false,
                CdsSignal::Delete => named.iter().all(|key| key.algorithm == 0),
                _ => {
                    wanted.iter().all(is_named)
                        && !bundle.dnskey.records.iter().filter(has_left).any(is_named)
                }
            }
        };
        match is_timely(&by_cds) && is_timely(&by_cdnskey) {
            true => bundle.clone(),
            false => {
                Bundle { from: bundle.from, dnskey: bundle.dnskey.clone(), ..Bundle::default() }
            }
        }
    }
}
