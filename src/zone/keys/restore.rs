//! Going on after a restore, when the published zone is ahead of the keys in the state.

use std::iter::successors;

use anyhow::{Context, Result, ensure};

use super::key::{KeyGenerator, KeyLocation, KeyRole, RolloverPart, ZoneKey};
use super::key_set::{KeySet, KeySetStatus};
use super::stage::RolloverKind;
use crate::config::DnssecAlgorithm;
use crate::dns::rdata::key_tag;
use crate::registry::{Name, Timestamp};
use crate::zone::content::ApexInfo;

impl KeySet {
    /// These keys at the stage that a later version shows. `None` if validators that hold that
    /// version's DNSKEY set would accept no stage that they can reach.
    pub fn advanced_to(&self, published: &ApexInfo, now: Timestamp) -> Option<Self> {
        if self.has_ceremonies() {
            if let Some(keys) = self.advanced_to_bundle(published, now) {
                return Some(keys);
            }
            if let Some(keys) = self.back_online(published, now) {
                return keys.advanced_to(published, now);
            }
            let mut keys = self.clone();
            keys.unsettle();
            return keys.plan().can_follow(&published.dnskeys).then_some(keys);
        }
        let cancelled = self.later_stages(now).find_map(|mut keys| {
            keys.cancel_rollover(now).ok()?;
            Some(keys)
        });
        let after_cancelling = cancelled.iter().flat_map(|keys| keys.later_stages(now));
        let mut candidates = self.later_stages(now).chain(after_cancelling);
        if let Some(fitting) = candidates.find(|keys| self.is_shown_as(keys, published)) {
            return Some(fitting);
        }
        // The version may also be from before a rollover that has been started since the restore.
        let is_shown = |key: &ZoneKey| {
            published.dnskeys.contains(&key.dnskey) || published.signers.contains(&key.id())
        };
        let has_begun =
            self.rollover.is_some_and(|rollover| rollover.stage != rollover.kind.stages()[0])
                || self.all_keys().any(|key| key.part == RolloverPart::Incoming && is_shown(key));
        (!has_begun && self.plan().can_follow(&published.dnskeys)).then(|| self.clone())
    }

    /// Whether a published version shows that a change to unsigned has ended since the backup.
    pub fn has_been_unsigned_in(&self, published: &ApexInfo) -> bool {
        let is_unsigning =
            self.rollover.is_some_and(|rollover| rollover.kind == RolloverKind::Unsign);
        is_unsigning && published.dnskeys.is_empty()
    }

    /// Ends the rollover under way at once.
    pub fn finish_rollover(&mut self, now: Timestamp) {
        while self.rollover.is_some() {
            self.end_stage(now);
        }
    }

    /// This set, and each that follows from it without a new key: the rest of its rollover, and
    /// then the rollover to the next ZSK.
    fn later_stages(&self, now: Timestamp) -> impl Iterator<Item = Self> + use<> {
        successors(Some(self.clone()), move |keys| {
            let mut next = keys.clone();
            match next.rollover {
                Some(_) => next.end_stage(now),
                None => next.start_planned_zsk_rollover(now)?,
            }
            Some(next)
        })
    }

    /// Whether a published version does with each of our keys what `stage` would.
    fn is_shown_as(&self, stage: &Self, published: &ApexInfo) -> bool {
        let plan = stage.plan();
        let cdnskeys = plan.cdnskey_records();
        // Beside another signer, the lack of these records says nothing about the stage.
        let has_other_signer = !self.foreign.keys.is_empty() || self.foreign.withholds_cds;
        let is_cds_withheld =
            has_other_signer && (cdnskeys.is_empty() || published.cdnskeys.is_empty());
        let is_as_planned = |key: &ZoneKey| {
            published.dnskeys.contains(&key.dnskey) == plan.published.contains(&key.dnskey)
                && published.soa_signers.contains(&key.id())
                    == plan.data_signers().any(|signer| signer == key.id())
                && (is_cds_withheld
                    || published.cdnskeys.contains(&key.dnskey) == cdnskeys.contains(&key.dnskey))
        };
        !stage.is_empty() && self.all_keys().all(is_as_planned)
    }

    /// The keys to go on with when the ZSK that signs a published version is lost for good.
    ///
    /// That version's DNSKEY set stays, so that cached signatures remain valid, and a ZSK of ours
    /// signs. If the set has none, a new one is added, and validators that hold the old set fail
    /// until it expires. If the set has a KSK that is lost too, the parent may have its DS, so
    /// `ds_seen` must be the tag of one that is not.
    pub fn recover(
        &self,
        published: &ApexInfo,
        ds_seen: Option<u16>,
        generator: &dyn KeyGenerator,
        zone: &Name,
        now: Timestamp,
    ) -> Result<Self> {
        let is_published = |key: &&ZoneKey| published.dnskeys.contains(&key.dnskey);
        let usable = || self.all_keys().filter(|key| key.private.can_sign());
        let ksks = usable().filter(is_published).filter(|key| key.role() == KeyRole::Ksk);
        let mut keys: Vec<ZoneKey> = ksks.cloned().collect();
        ensure!(
            !keys.is_empty() || !self.has_ceremonies(),
            "its KSK is offline, so only a ceremony can go on from here. Run `zoneherald key ksr \
             {zone}`, have the KSK of the published zone sign that, and run `zoneherald key \
             import-skr`. If that KSK came after the backup, give its DS digest with --new-ksk"
        );
        let algorithm = keys.first().map(|ksk| ksk.algorithm).context(
            "the state has no KSK of the published zone either. Have the parent remove the DS, wait \
             out its TTL, and run `zoneherald key generate --replace`",
        )?;
        ensure!(
            published.dnskeys.iter().all(|dnskey| dnskey.get(3) == Some(&(algorithm as u8))),
            "the published zone is in an algorithm rollover, which only a later backup can continue. \
             Without one, have the parent remove the DS, wait out its TTL, and run \
             `zoneherald key generate --replace`"
        );
        let is_lost_ksk = |dnskey: &&Vec<u8>| {
            public_only(dnskey, algorithm, now).role() == KeyRole::Ksk
                && keys.iter().all(|key| key.dnskey != **dnskey)
        };
        if let Some(lost) = published.dnskeys.iter().find(is_lost_ksk) {
            let (lost, kept) = (key_tag(lost), keys[0].tag());
            ensure!(
                keys.iter().any(|key| Some(key.tag()) == ds_seen),
                "KSK {lost} is lost, and the parent may have its DS. Have the parent publish the DS that \
                 `zoneherald key ds {zone}` prints, and wait out the TTL of the one that it had. Then run \
                 `zoneherald key recover {zone} --ds-seen {kept}`"
            );
        }
        let zsk = usable().filter(is_published).filter(|key| key.role() == KeyRole::Zsk).last();
        keys.extend(zsk.cloned());
        keys.iter_mut().for_each(|key| key.part = RolloverPart::Current);
        for dnskey in &published.dnskeys {
            if keys.iter().all(|key| key.dnskey != *dnskey) {
                keys.push(public_only(dnskey, algorithm, now));
            }
        }
        let mut recovered = Self {
            keys,
            zsk_since: now.seconds(),
            past_tags: self.all_keys().map(|key| key_tag(&key.dnskey)).collect(),
            events: self.events.clone(),
            inherited_serial: published.serial,
            inherited_ttl: published.largest_ttl,
            ds_from: self.ds_from,
            status: KeySetStatus::Generated,
            ..Self::default()
        };
        recovered.keep_foreign_of(self, now)?;
        if zsk.is_none() {
            let key = recovered.make_key(generator, zone, KeyRole::Zsk, algorithm, now)?;
            recovered.keys.push(ZoneKey { part: RolloverPart::Current, ..key });
        }
        recovered.note(now, format!("recovered with {}", recovered.names(RolloverPart::Current)));
        Ok(recovered)
    }
}

fn public_only(dnskey: &[u8], algorithm: DnssecAlgorithm, now: Timestamp) -> ZoneKey {
    ZoneKey {
        dnskey: dnskey.into(),
        algorithm,
        part: RolloverPart::Idle,
        created: now.seconds(),
        private: KeyLocation::Nowhere,
    }
}
