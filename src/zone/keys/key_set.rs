//! All the keys of one zone, as the state stores them. Stored times are seconds since 1970.

use std::net::SocketAddr;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Serialize};

use super::foreign_state::ForeignState;
use super::key::{GeneratedKey, KeyGenerator, KeyLocation, KeyRole, RolloverPart, ZoneKey};
use super::offline::bundle::id_of;
use super::offline::state::OfflineKsk;
use super::parent::ParentAnswers;
use super::plan::{CdsSignal, KeyPlan};
use super::stage::{CacheLifetimes, KeyUse, Rollover, RolloverKind, RolloverStage};
use crate::config::{DnssecAlgorithm, ZoneSettings};
use crate::registry::{Name, Timestamp};
use crate::zone::data::KeyId;

/// The stored format. Format 1 lacks the fields that have a serde default, and reads as format 2.
const FORMAT: u32 = 2;
/// How many past events, and how many past key tags, are remembered.
const MEMORY: usize = 50;
/// How many keys are made in search of a tag that is free.
const MAX_TAG_COLLISIONS: usize = 20;

/// Whether a zone's keys are the ones that the world knows it by.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum KeySetStatus {
    /// They are, or there are no keys yet.
    #[default]
    Live,
    /// They have been taken over from another signer, and no version has been signed with them yet.
    Imported,
    /// The operator has asked for them, whatever keys the zone had, and no version has been signed
    /// with them yet.
    Generated,
    /// They were made for a shadow run, in which no secondary can get the zone. `key import` can
    /// replace them, and they are checked again before a secondary is served.
    Shadow,
    /// The zone has been taken to unsigned. Only a command gives it keys again.
    Unsigned,
}

impl KeySetStatus {
    /// Whether the keys are waiting for their first version.
    pub fn is_new(self) -> bool {
        matches!(self, Self::Imported | Self::Generated)
    }
}

/// The first version that showed in full what the keys are to do at present.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct KeyPublication {
    pub serial: u32,
    /// When that was noticed.
    pub at: i64,
    /// How long caches could then keep what came before. A secondary that lacks the version goes on
    /// giving them that, so this time starts only once all have it.
    pub cached: CacheLifetimes,
}

/// A zone's keys, and how far its rollover has come.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct KeySet {
    pub(super) keys: Vec<ZoneKey>,
    #[serde(rename = "roll")]
    pub(super) rollover: Option<Rollover>,
    /// When the present ZSK began to sign.
    pub(super) zsk_since: i64,
    /// Tags that are not given again soon: some cache may still know them.
    pub(super) past_tags: Vec<u16>,
    /// What has happened to the keys, and when, for `key list`.
    pub(super) events: Vec<(i64, String)>,
    /// The serial of the zone that the keys were taken over from.
    pub inherited_serial: Option<u32>,
    /// That zone's largest known TTL, which the first rollover waits out too.
    pub(super) inherited_ttl: u32,
    /// From when no cache can have the zone unsigned. `None` until it is published signed.
    pub ds_from: Option<i64>,
    #[serde(default)]
    pub status: KeySetStatus,
    /// The ZSK of the next automatic rollover. It is made a lifetime ahead and is not published, so
    /// that a backup has it long before it signs.
    #[serde(default)]
    pub(super) next_zsk: Option<ZoneKey>,
    /// Whether an imported zone file was signed, so that the zone has keys somewhere else.
    #[serde(default)]
    pub was_imported_signed: bool,
    /// Whether a shadow run has found any sign of such keys, in its import or at the parent.
    #[serde(default)]
    pub is_signed_elsewhere: bool,
    /// Set while a wait cannot start because the zone file or a secondary lacks that version.
    #[serde(default)]
    pub first_shown: Option<KeyPublication>,
    /// The secondaries that the operator has told this rollover not to wait for.
    #[serde(default)]
    pub skipped_secondaries: Vec<SocketAddr>,
    /// The largest TTL that the parent has been seen to give the present DS. It counts if it is
    /// more than `parent_ds_ttl`.
    #[serde(default)]
    pub(super) ds_ttl_seen: Duration,
    /// Other signers' keys, and any change of operator.
    #[serde(default)]
    pub(super) foreign: ForeignState,
    /// Set from the first request to an offline KSK, until the KSK is online again.
    #[serde(default)]
    pub(super) offline: Option<OfflineKsk>,
}

#[derive(Serialize, Deserialize)]
struct Stored<T> {
    format: u32,
    #[serde(rename = "ring")]
    keys: T,
}

impl KeySet {
    /// Reads the stored form. No text is a set without keys.
    pub fn parse(text: &str) -> Result<Self> {
        if text.is_empty() {
            return Ok(Self::default());
        }
        let damaged = "the stored keys are damaged; restore the state from a backup";
        let stored: Stored<serde_json::Value> = serde_json::from_str(text).context(damaged)?;
        ensure!(stored.format <= FORMAT, "a later release stored the keys; run that release");
        serde_json::from_value(stored.keys).ok().context(damaged)
    }

    /// The stored form.
    pub fn to_text(&self) -> Result<String> {
        Ok(serde_json::to_string(&Stored { format: FORMAT, keys: self })?)
    }

    /// Whether the zone has no keys.
    pub fn is_empty(&self) -> bool {
        self.keys.is_empty()
    }

    /// The keys in use, and then the ZSKs that do not sign at present.
    pub(super) fn all_keys(&self) -> impl Iterator<Item = &ZoneKey> {
        let in_bundles = self.offline.iter().flat_map(|offline| &offline.zsks);
        self.keys.iter().chain(&self.next_zsk).chain(in_bundles)
    }

    /// Whether a signature by this key is by one of ours.
    pub fn has(&self, key: KeyId) -> bool {
        self.all_keys().any(|own| own.id() == key)
            || self.bundle_ksks().any(|own| id_of(own) == key)
    }

    /// Whether one of these DNSKEY records is one of our keys.
    pub fn shares_a_key_with(&self, dnskeys: &[Vec<u8>]) -> bool {
        self.all_keys().any(|own| dnskeys.contains(&own.dnskey))
    }

    /// Whether the zone is to be signed. Where the parent can be asked, `sign = false` does not
    /// remove the signatures of a zone that `was_signed` until its DS is gone.
    pub fn signs(&self, settings: &ZoneSettings, was_signed: bool) -> bool {
        let awaits_parent =
            was_signed && self.status == KeySetStatus::Live && !settings.parents.is_empty();
        !self.is_empty() && (settings.sign || awaits_parent)
    }

    /// How long a cache may keep the zone's DS.
    pub fn parent_ds_ttl(&self, settings: &ZoneSettings) -> Duration {
        self.ds_ttl_seen.max(settings.parent_ds_ttl.0)
    }

    /// Notes the TTL of the DS as a change to unsigned begins. The parent shows none once it has
    /// removed the DS, so the backup that follows the command must have it already.
    pub fn note_ds_ttl(&mut self, parent: &ParentAnswers) {
        self.ds_ttl_seen = self.ds_ttl_seen.max(parent.longest_possible_ttl());
    }

    /// Makes a zone's first KSK and ZSK. An offline KSK comes with the first response instead.
    pub fn create(
        generator: &dyn KeyGenerator,
        settings: &ZoneSettings,
        status: KeySetStatus,
        now: Timestamp,
    ) -> Result<Self> {
        let mut keys = Self { zsk_since: now.seconds(), status, ..Self::default() };
        let online_ksk = (!settings.offline_ksk).then_some(KeyRole::Ksk);
        for role in online_ksk.into_iter().chain([KeyRole::Zsk]) {
            let key = keys.make_key(generator, &settings.name, role, settings.algorithm, now)?;
            keys.keys.push(ZoneKey { part: RolloverPart::Current, ..key });
        }
        if keys.lacks_next_zsk(settings) {
            keys.make_next_zsk(generator, &settings.name, now)?;
        }
        keys.note(now, format!("made {}", keys.names(RolloverPart::Current)));
        Ok(keys)
    }

    /// Makes an incoming key whose tag no other key has, or had lately.
    pub(super) fn make_key(
        &self,
        generator: &dyn KeyGenerator,
        zone: &Name,
        role: KeyRole,
        algorithm: DnssecAlgorithm,
        now: Timestamp,
    ) -> Result<ZoneKey> {
        for _ in 0..MAX_TAG_COLLISIONS {
            let GeneratedKey { dnskey, private } = generator.generate(zone, role, algorithm)?;
            let part = RolloverPart::Incoming;
            let key = ZoneKey { dnskey, algorithm, part, created: now.seconds(), private };
            let mut taken = self.all_keys().map(ZoneKey::tag).chain(self.past_tags.iter().copied());
            let is_foreign = self.foreign.keys.iter().any(|foreign| foreign.tag() == key.tag());
            let is_offline = self.bundle_ksks().any(|ksk| id_of(ksk) == key.id());
            if !is_foreign && !is_offline && !taken.any(|tag| tag == key.tag()) {
                return Ok(key);
            }
        }
        bail!("every new {} had a tag that is taken; the key generator is broken", role.word())
    }

    /// The algorithm that the zone has once any rollover is over.
    pub(super) fn lasting_algorithm(&self) -> Option<DnssecAlgorithm> {
        let stays =
            |key: &&ZoneKey| matches!(key.part, RolloverPart::Current | RolloverPart::Incoming);
        self.keys.iter().find(stays).map(|key| key.algorithm)
    }

    /// Whether ZSKs roll by themselves, and no key is ready for the next rollover.
    pub fn lacks_next_zsk(&self, settings: &ZoneSettings) -> bool {
        let ready = self.next_zsk.as_ref().map(|key| key.algorithm);
        self.offline.is_none()
            && !settings.zsk_lifetime.0.is_zero()
            && ready != self.lasting_algorithm()
    }

    /// Whether the next ZSK is in the state, and so would not do once there is an HSM.
    pub fn is_next_zsk_in_state(&self) -> bool {
        self.next_zsk.as_ref().is_some_and(|key| !matches!(key.private, KeyLocation::Hsm(_)))
    }

    /// Makes the ZSK of the next automatic rollover, in place of any that is ready.
    pub(super) fn make_next_zsk(
        &mut self,
        generator: &dyn KeyGenerator,
        zone: &Name,
        now: Timestamp,
    ) -> Result<()> {
        let algorithm = self.lasting_algorithm().context("it has no keys yet")?;
        self.next_zsk = Some(self.make_key(generator, zone, KeyRole::Zsk, algorithm, now)?);
        Ok(())
    }

    /// Forgets keys, and remembers their tags.
    pub(super) fn discard(&mut self, is_gone: impl Fn(&ZoneKey) -> bool) {
        for key in self.keys.extract_if(.., |key| is_gone(key)) {
            self.past_tags.push(key.tag());
            self.foreign.note_former(&key.dnskey);
        }
        self.past_tags.drain(..self.past_tags.len().saturating_sub(MEMORY));
    }

    /// Adds an event to the timeline.
    pub(super) fn note(&mut self, now: Timestamp, event: String) {
        self.events.push((now.seconds(), event));
        self.events.drain(..self.events.len().saturating_sub(MEMORY));
    }

    /// The last thing that happened to the keys; empty if nothing has.
    pub fn last_event(&self) -> &str {
        self.events.last().map_or("", |(_, event)| event)
    }

    /// When that was.
    pub fn last_event_time(&self) -> Timestamp {
        Timestamp::from_seconds(self.events.last().map_or(0, |(time, _)| *time))
    }

    /// The keys that have one part, such as `KSK 12345 and ZSK 54321`.
    pub(super) fn names(&self, part: RolloverPart) -> String {
        let keys = self.keys.iter().filter(|key| key.part == part);
        keys.map(ZoneKey::name).collect::<Vec<_>>().join(" and ")
    }

    /// What one of the keys is used for at present.
    pub(super) fn use_of(&self, key: &ZoneKey) -> KeyUse {
        KeyUse::of(key.part, self.rollover.as_ref())
    }

    /// What the keys put into the zone at present.
    pub fn plan(&self) -> KeyPlan {
        let select = |test: &dyn Fn(&ZoneKey, KeyUse) -> bool| -> Vec<ZoneKey> {
            self.keys.iter().filter(|key| test(key, self.use_of(key))).cloned().collect()
        };
        let rdata = |keys: Vec<ZoneKey>| keys.into_iter().map(|key| key.dnskey).collect();
        let is_ksk = |key: &ZoneKey| key.role() == KeyRole::Ksk;
        let zsks = select(&|key, used| used.signs && !is_ksk(key));
        // A KSK that was taken over without a ZSK signs everything.
        let is_alone = |ksk: &ZoneKey| zsks.iter().all(|zsk| zsk.algorithm != ksk.algorithm);
        let cds = match &self.rollover {
            Some(Rollover { kind: RolloverKind::Unsign, .. }) => CdsSignal::Delete,
            Some(Rollover { stage: RolloverStage::AwaitingDs | RolloverStage::DsSeen, .. }) => {
                CdsSignal::Replace
            }
            _ => CdsSignal::None,
        };
        self.with_bundle(self.with_foreign_keys(KeyPlan {
            published: rdata(select(&|_, used| used.published)),
            unpublished: rdata(select(&|_, used| used.signs && !used.published)),
            at_parent: rdata(select(&|key, used| used.at_parent && is_ksk(key))),
            foreign_at_parent: Vec::new(),
            cds,
            key_signers: select(&|key, used| used.signs && used.published && is_ksk(key)),
            data_signers: select(&|key, used| used.signs && (!is_ksk(key) || is_alone(key))),
            offline: None,
        }))
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;

    /// Gives these public keys, in order.
    struct Scripted(RefCell<std::vec::IntoIter<[u8; 4]>>);

    impl KeyGenerator for Scripted {
        fn generate(&self, _: &Name, role: KeyRole, kind: DnssecAlgorithm) -> Result<GeneratedKey> {
            let dnskey = role.dnskey(kind, &self.0.borrow_mut().next().unwrap());
            Ok(GeneratedKey { dnskey, private: KeyLocation::Nowhere })
        }
    }

    #[test]
    fn a_key_whose_tag_is_taken_is_passed_over() {
        // A tag is a sum of 16-bit words, so swapping two of them keeps it.
        let script = vec![[1, 2, 3, 4], [3, 4, 1, 2], [5, 5, 5, 5], [1, 4, 3, 2], [6, 6, 6, 6]];
        let generator = Scripted(RefCell::new(script.into_iter()));
        let add = |keys: &mut KeySet, part| {
            let now = Timestamp::from_seconds(0);
            let key = keys.make_key(
                &generator,
                &Name::root(),
                KeyRole::Zsk,
                DnssecAlgorithm::Ed25519,
                now,
            );
            keys.keys.push(ZoneKey { part, ..key.unwrap() });
        };
        let mut keys = KeySet::default();
        add(&mut keys, RolloverPart::Outgoing);
        add(&mut keys, RolloverPart::Current);
        keys.discard(|key| key.part == RolloverPart::Outgoing);
        add(&mut keys, RolloverPart::Incoming);
        let kept: Vec<_> = keys.keys.iter().map(|key| &key.dnskey[4..]).collect();
        assert_eq!(kept, [[5; 4], [6; 4]]);
    }
}
