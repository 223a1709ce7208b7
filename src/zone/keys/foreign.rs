//! Foreign keys: other signers' keys in our DNSKEY set, so that a resolver can take that set from us
//! and the data from them (RFC 8901, 2.1.2).
//!
//! No rollover of ours touches them. They all have our algorithm, since a zone must be signed with
//! every algorithm in its DNSKEY set (RFC 4035, 2.2).

use std::net::SocketAddr;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};

use super::foreign_file::ForeignKeyFile;
use super::foreign_state::{ChangeDirection, ChangeStep, ForeignKey, ForeignState, key_name};
use super::key::{KeyRole, RolloverPart, ZoneKey};
use super::key_set::KeySet;
use super::parent::DsVerdict;
use super::plan::{CdsSignal, KeyPlan};
use super::public_key::verifying_key;
use super::signers::{SignerAnswers, SignerApex};
use super::stage::{CacheLifetimes, RolloverKind, RolloverStage};
use crate::config::ZoneSettings;
use crate::dns::rdata::key_tag;
use crate::registry::Timestamp;

/// The most foreign keys in a zone.
const MAX_FOREIGN_KEYS: usize = 16;
/// The largest DNSKEY RDATA, which is that of an RSA key of 8,192 bits with room for its exponent.
const MAX_KEY_BYTES: usize = 1100;
/// How the timeline says that an offline KSK has yet to sign a change.
const AFTER_CEREMONY: &str = " after the next ceremony";

impl KeySet {
    /// What is stored about the other signers.
    pub fn foreign(&self) -> &ForeignState {
        &self.foreign
    }

    /// The servers in `other_signers` that still sign the zone.
    pub fn other_signers(&self, settings: &ZoneSettings) -> Vec<SocketAddr> {
        let has_moved = self.foreign.change.is_some_and(|change| change.step >= ChangeStep::OldDs);
        let listed = settings.other_signers.iter().map(|server| server.0);
        listed.filter(|server| !has_moved && !self.foreign.departed.contains(server)).collect()
    }

    /// Adds the foreign keys to a plan of our own keys.
    ///
    /// A parent that follows CDS drops every DS that the set leaves out. So beside another signer the
    /// set is the union of all KSKs, or is absent if that union is not known (RFC 8901, 8).
    pub(super) fn with_foreign_keys(&self, mut plan: KeyPlan) -> KeyPlan {
        let foreign = &self.foreign;
        if self.is_empty() {
            return plan;
        }
        plan.published.extend(foreign.keys.iter().map(|key| key.dnskey.clone()));
        if plan.cds == CdsSignal::Delete {
            return plan;
        }
        let ksks = foreign.ksks();
        if foreign.withholds_cds || (ksks.is_empty() && !foreign.keys.is_empty()) {
            plan.cds = CdsSignal::None;
        } else if !ksks.is_empty() {
            plan.cds = CdsSignal::Replace;
        }
        if foreign.has_moved(ChangeDirection::HandOver) {
            plan.at_parent.clear();
        }
        if !foreign.has_moved(ChangeDirection::TakeOver) {
            plan.foreign_at_parent = ksks;
        }
        plan
    }

    /// The keys of which the parent must have a DS for one. While resolvers ask only another
    /// operator's servers, that operator's will do.
    pub fn live_entry_points(&self) -> Vec<Vec<u8>> {
        let mut keys = self.plan().entry_points();
        if self.foreign.is_out_of_service() {
            keys.extend(self.foreign.ksks());
        }
        keys
    }

    /// Our published keys, as another signer is to be given them.
    pub fn own_dnskeys(&self) -> Vec<Vec<u8>> {
        let mut dnskeys = self.plan().published;
        dnskeys.retain(|dnskey| !self.is_or_was_foreign(dnskey));
        dnskeys
    }

    /// Our keys that every other signer must publish: those that sign data, have, or are about to.
    pub fn keys_to_share(&self) -> Vec<Vec<u8>> {
        let signers = self.plan().data_signers;
        let is_needed = |key: &&ZoneKey| {
            signers.contains(key) || (key.role() == KeyRole::Zsk && key.part != RolloverPart::Idle)
        };
        let dnskeys = self.plan().published;
        let published = self.all_keys().filter(|key| dnskeys.contains(&key.dnskey));
        published.filter(is_needed).map(|key| key.dnskey.clone()).collect()
    }

    /// The ZSK that may not sign until every other signer publishes it.
    pub fn zsk_to_share(&self) -> Option<&Vec<u8>> {
        if self.has_ceremonies() {
            return self.successor_zsk().map(|key| &key.dnskey);
        }
        self.rollover.filter(|rollover| {
            rollover.kind == RolloverKind::Zsk && rollover.stage == RolloverStage::NewKeys
        })?;
        let incoming = self.keys.iter().find(|key| key.part == RolloverPart::Incoming);
        incoming.map(|key| &key.dnskey)
    }

    /// The keys in another signer's DNSKEY set that are not ours, and that we do not publish.
    pub fn missing_from<'a>(&self, apex: &'a SignerApex) -> impl Iterator<Item = &'a Vec<u8>> {
        apex.info.dnskeys.iter().filter(|dnskey| !self.knows(dnskey))
    }

    fn knows(&self, dnskey: &[u8]) -> bool {
        self.all_keys().any(|key| key.dnskey == dnskey)
            || self.foreign.has(dnskey)
            || self.foreign.was_ours(dnskey)
            || self.bundle_ksks().any(|ksk| ksk == dnskey)
    }

    /// Fails if a rollover that the operator asks for would harm another signer.
    pub fn check_rollover(&self, kind: RolloverKind, settings: &ZoneSettings) -> Result<()> {
        let zone = &settings.name;
        if let Some(change) = self.foreign.change {
            bail!(
                "its keys stay as they are during the {}. If this cannot wait, run `zoneherald key \
                 operator stop {zone}` first",
                change.direction.name()
            );
        }
        self.check_offline_rollover(kind, settings)?;
        let has_signers = !self.other_signers(settings).is_empty();
        match kind {
            RolloverKind::Algorithm | RolloverKind::Unsign => ensure!(
                self.foreign.keys.is_empty() && !has_signers,
                "the {} would make the other signer's answers bogus. Have that signer leave first: \
                 remove its keys with `zoneherald key foreign remove`, and empty `other_signers`",
                kind.name()
            ),
            RolloverKind::Ksk => self.check_foreign_ksk_is_known(settings)?,
            RolloverKind::Zsk => {}
        }
        Ok(())
    }

    /// Fails if there is another signer, and the DS set that we print would lack its KSK.
    pub(super) fn check_foreign_ksk_is_known(&self, settings: &ZoneSettings) -> Result<()> {
        ensure!(
            self.other_signers(settings).is_empty() || !self.foreign.ksks().is_empty(),
            "the new DS set would leave the other signer out. Add its KSK first, with \
             `zoneherald key foreign add {} FILE`",
            settings.name
        );
        Ok(())
    }

    /// Adds the keys in a file, but for our own. Returns what the operator should know of it. After
    /// an error the set must not be stored.
    pub fn add_foreign(&mut self, file: &ForeignKeyFile, now: Timestamp) -> Result<Vec<String>> {
        if let Some(rollover) = self.rollover
            && matches!(rollover.kind, RolloverKind::Algorithm | RolloverKind::Unsign)
        {
            bail!("its {} is not over; `key list` says when it is", rollover.kind.name());
        }
        let mut notes = Vec::new();
        for dnskey in &file.dnskeys {
            let name = key_name(dnskey);
            self.forget_public_only(dnskey);
            if let Some(known) = self.foreign.keys.iter_mut().find(|key| key.dnskey == *dnskey) {
                let was_leaving = std::mem::take(&mut known.is_leaving);
                known.leaves_at = None;
                notes.push(format!("{name} {}", if was_leaving { "stays" } else { "is known" }));
            } else if self.knows(dnskey) {
                notes.push(format!("{name} is our own, and was passed over"));
            } else {
                self.add_foreign_key(dnskey, now).with_context(|| name)?;
            }
        }
        self.foreign.note_ttls(file.ttls);
        Ok(notes)
    }

    /// Forgets a key that an import has kept without its private half. It would be published only
    /// until a rollover, unlike a foreign key.
    fn forget_public_only(&mut self, dnskey: &[u8]) {
        let is_other = |key: &ZoneKey| {
            key.dnskey != dnskey || key.part != RolloverPart::Idle || key.private.can_sign()
        };
        self.keys.retain(is_other);
        self.offline.iter_mut().for_each(|offline| offline.zsks.retain(is_other));
    }

    fn add_foreign_key(&mut self, dnskey: &[u8], now: Timestamp) -> Result<()> {
        let [1, 0 | 1, 3, algorithm, ref public_key @ ..] = *dnskey else {
            bail!("it is revoked, or is no zone key (flags 256 or 257, protocol 3); leave it out");
        };
        let ours = self.lasting_algorithm().context("the zone has no keys of its own yet")?;
        ensure!(
            algorithm == ours as u8,
            "it has algorithm {algorithm}, and our keys have {ours}. All signers must use the same \
             one, so one side must change its keys first"
        );
        ensure!(
            dnskey.len() <= MAX_KEY_BYTES && verifying_key(algorithm, public_key).is_ok(),
            "its public key is damaged; copy the record again"
        );
        ensure!(
            self.foreign.keys.len() < MAX_FOREIGN_KEYS,
            "a zone can have {MAX_FOREIGN_KEYS} foreign keys at most; remove one first"
        );
        let tag = key_tag(dnskey);
        // Nobody has seen the next ZSK, so the signer can make another.
        self.next_zsk.take_if(|key| key.tag() == tag);
        ensure!(
            self.all_keys().all(|key| key.tag() != tag)
                && self.foreign.keys.iter().all(|key| key.tag() != tag),
            "another key of the zone has the same tag; have one of the two rolled first"
        );
        self.foreign.keys.push(ForeignKey {
            dnskey: dnskey.into(),
            added: now.seconds(),
            cached_from: None,
            is_leaving: false,
            leaves_at: None,
        });
        self.offline.iter_mut().for_each(|own| own.removed_foreign.retain(|key| key != dnskey));
        self.foreign.departed.clear();
        // The version that the secondaries are being waited for does not have this key.
        self.first_shown = None;
        if self.rollover.is_none() {
            self.skipped_secondaries.clear();
        }
        let when = if self.publishes_foreign_keys() { "" } else { AFTER_CEREMONY };
        self.note(now, format!("publish the foreign {}{when}", key_name(dnskey)));
        Ok(())
    }

    /// How long a foreign key's signatures may be cached after its signer has replaced them. Its zone
    /// has the same records as ours, whose TTLs are in `cached`.
    pub fn foreign_signature_wait(
        &self,
        settings: &ZoneSettings,
        cached: CacheLifetimes,
    ) -> Duration {
        cached.signatures.max(self.foreign.ttls.signatures) + settings.propagation.0
    }

    /// The operator says that a foreign key signs no more. It is withdrawn once no cache can have its
    /// signatures. Fails if anything shows that it is still in use.
    pub fn retire_foreign(
        &mut self,
        tag: u16,
        signers: &SignerAnswers,
        wait: Duration,
        now: Timestamp,
    ) -> Result<()> {
        let key = self.foreign_key(tag)?;
        let name = key_name(&key.dnskey);
        let earliest = Timestamp::from_seconds(key.added) + wait;
        let change = self.foreign.change.filter(|change| change.step != ChangeStep::Done);
        let obstacle = match (change, signers.have_withdrawn(&key.dnskey)) {
            (Some(change), _) => Some(format!("the {} is not over", change.direction.name())),
            (_, DsVerdict::No(cause) | DsVerdict::Unknown(cause)) => Some(cause),
            _ => {
                (now < earliest).then(|| format!("caches may hold its signatures until {earliest}"))
            }
        };
        if let Some(obstacle) = obstacle {
            bail!(
                "it is too early to remove {name}: {obstacle}. Try again after that. --force removes \
                 it at once, and resolvers then refuse whatever it has signed"
            );
        }
        for key in self.foreign.keys.iter_mut().filter(|key| key.tag() == tag) {
            key.is_leaving = true;
        }
        self.note(now, format!("the foreign {name} signs no more; wait out its signatures"));
        Ok(())
    }

    /// Takes a foreign key out of the DNSKEY set at once, or out of the next request to an offline KSK.
    pub fn withdraw_foreign(&mut self, tag: u16, now: Timestamp) -> Result<()> {
        let dnskey = self.foreign_key(tag)?.dnskey.clone();
        let name = key_name(&dnskey);
        self.foreign.keys.retain(|key| key.tag() != tag);
        self.past_tags.push(tag);
        if self.foreign.keys.is_empty() {
            self.foreign.ttls = CacheLifetimes::default();
        }
        let when = if self.plan().published.contains(&dnskey) { AFTER_CEREMONY } else { "" };
        self.note(now, format!("withdraw the foreign {name}{when}"));
        if let Some(offline) = &mut self.offline {
            offline.removed_foreign.push(dnskey);
        }
        Ok(())
    }

    fn foreign_key(&self, tag: u16) -> Result<&ForeignKey> {
        let key = self.foreign.keys.iter().find(|key| key.tag() == tag);
        key.with_context(|| {
            format!("no foreign key has the tag {tag}; `key foreign list` has them")
        })
    }

    /// Takes on the foreign keys of the set that this one replaces. Fails if one no longer fits.
    pub fn keep_foreign_of(&mut self, old: &Self, now: Timestamp) -> Result<()> {
        self.foreign = old.foreign.clone();
        self.foreign.restart_waits(now);
        // The other operator has yet to publish the new keys.
        self.restart_change(ChangeStep::Keys);
        for ForeignKey { dnskey, .. } in std::mem::take(&mut self.foreign.keys) {
            self.forget_public_only(&dnskey);
            if !self.knows(&dnskey) {
                self.add_foreign_key(&dnskey, now).with_context(|| {
                    let name = key_name(&dnskey);
                    format!("the foreign {name} does not fit (`key foreign remove` removes it)")
                })?;
            }
        }
        Ok(())
    }

    /// After a restore: takes back the foreign keys that our own zone file has and the backup lacks.
    /// A key of ours that was lost with the state looks the same, and does no harm there.
    pub fn readopt_foreign(
        &mut self,
        dnskeys: &[Vec<u8>],
        settings: &ZoneSettings,
        now: Timestamp,
    ) {
        if self.foreign.keys.is_empty() && self.other_signers(settings).is_empty() {
            return;
        }
        for dnskey in dnskeys {
            if !self.knows(dnskey)
                && !self.was_foreign(dnskey)
                && let Err(error) = self.add_foreign_key(dnskey, now)
            {
                self.note(now, format!("leave out the published {}: {error}", key_name(dnskey)));
            }
        }
    }

    /// Goes back to a step of the change of operator, unless the name servers have moved.
    pub(super) fn restart_change(&mut self, step: ChangeStep) {
        let change = self.foreign.change.as_mut();
        if let Some(change) = change.filter(|change| change.step <= ChangeStep::NameServers) {
            change.step = step;
            change.until = None;
        }
    }
}
