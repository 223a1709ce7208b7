//! A second signer, and the two operators who work with it.
//!
//! It comes with a hand-over. That either runs to its end, or stops where both serve the zone, and
//! each then rolls its keys. It goes with a take-over. Its operator is slow to copy our keys and
//! sometimes drops a new one again. Ours tries to remove foreign keys at any moment.

use std::rc::Rc;
use std::time::Duration;

use anyhow::Result;

use super::{DAY, HOUR, World, any, seconds};
use crate::registry::Timestamp;
use crate::zone::keys::{
    CacheLifetimes, ChangeDirection, ChangeStep, ForeignKeyFile, KeyRole, KeySet, SignerAnswer,
    SignerAnswers, SignerApex,
};
use crate::zone::publish::tests::simulation::signer::Flaw;
use crate::zone::publish::tests::simulation::version::Version;

/// No mishap keeps our signer from hearing of a new KSK for this long.
const NOTICED_AFTER: i64 = 30 * DAY;

/// The other signer's keys and servers.
pub struct OtherSigner {
    ksks: Vec<Vec<u8>>,
    /// When it added a second KSK.
    second_ksk_since: Option<i64>,
    /// The ZSK that signs.
    zsk: Vec<u8>,
    coming_zsk: Option<Vec<u8>>,
    /// The ZSK before it, and when it last signed.
    old_zsk: Option<(Vec<u8>, i64)>,
    /// The keys of ours that it publishes.
    copied: Vec<Vec<u8>>,
    /// Whether it has dropped our new ZSK, which our signer has yet to notice.
    has_dropped: bool,
    version: Rc<Version>,
    /// When it published the coming ZSK.
    coming_since: i64,
    dnskey_ttl: i64,
    data_ttl: i64,
    ns_ttl: i64,
    /// Until when resolvers ask its servers.
    asked_until: i64,
    unreachable_until: i64,
}

impl OtherSigner {
    fn own_keys(&self) -> Vec<Vec<u8>> {
        let old = self.old_zsk.iter().map(|(key, _)| key);
        self.ksks.iter().chain([&self.zsk]).chain(&self.coming_zsk).chain(old).cloned().collect()
    }

    fn new_key(&self, role: KeyRole) -> Vec<u8> {
        new_key(role, self.zsk[3])
    }

    fn publish(&mut self) {
        let dnskeys = [self.own_keys(), self.copied.clone()].concat();
        let next = Version::of_other_signer(dnskeys, self.ksks.clone(), &self.zsk);
        if next != *self.version {
            self.version = Rc::new(next);
        }
    }
}

/// A key that a DNSKEY set can have. Any 32 bytes do for Ed25519, and any odd number for RSA.
fn new_key(role: KeyRole, algorithm: u8) -> Vec<u8> {
    let random = |count| (0..count).map(|_| fastrand::u8(..) | 0x81);
    let mut dnskey = vec![1, u8::from(role == KeyRole::Ksk), 3, algorithm];
    match algorithm {
        15 => dnskey.extend(random(32)),
        _ => dnskey.extend([3, 1, 0, 1].into_iter().chain(random(128))),
    }
    dnskey
}

fn span(seconds: i64) -> Duration {
    Duration::from_secs(seconds as u64)
}

impl World {
    /// Lets the resolvers fetch from the other signer, if they ask it.
    pub(super) fn serve_other_signer(&mut self, served_until: i64) {
        if let Some(other) = self.other.as_ref().filter(|other| self.now <= other.asked_until) {
            let keys_until = served_until + other.dnskey_ttl;
            self.resolvers.fetch_zone(&other.version, keys_until, served_until + other.data_ttl);
        }
    }

    /// Fails if our CDS set would have the parent drop the other signer's DS.
    pub(super) fn check_cds(&self) -> Result<(), String> {
        let is_old = |other: &&OtherSigner| {
            other.second_ksk_since.is_some_and(|since| since + NOTICED_AFTER < self.now)
        };
        let Some(other) = self.other.as_ref().filter(is_old) else { return Ok(()) };
        let cdnskeys = self.state.keys.plan().cdnskey_records();
        let is_leaving = self.state.keys.foreign().has_moved(ChangeDirection::TakeOver);
        match is_leaving
            || cdnskeys.is_empty()
            || other.ksks.iter().all(|ksk| cdnskeys.contains(ksk))
        {
            true => Ok(()),
            false => Err("the CDS set leaves out a KSK of the other signer".into()),
        }
    }

    /// The DS set that our signer takes one of the parent's servers to have.
    pub(super) fn perceived_ds(&self, ds: &[Vec<u8>]) -> Vec<Vec<u8>> {
        let has_theirs = self.other.as_ref().is_some_and(|other| ds.contains(&other.ksks[0]));
        match has_theirs && self.flaw == Some(Flaw::TakesAnyDs) {
            true => [ds, &self.own_at_parent].concat(),
            false => ds.to_vec(),
        }
    }

    pub(super) fn ask_signers(&self, keys: &KeySet, asked_at: Timestamp) -> SignerAnswers {
        let answer = |other: &OtherSigner| {
            let mut info = other.version.apex();
            info.largest_ttl = other.data_ttl as u32;
            let mut dnskey_ttl = span(other.dnskey_ttl);
            match self.flaw {
                Some(Flaw::IgnoresOtherSigner) => info.dnskeys.extend(keys.keys_to_share()),
                Some(Flaw::AsksSignerOnce) if other.has_dropped => {
                    info.dnskeys.extend(keys.keys_to_share());
                }
                Some(Flaw::IgnoresSignersTtl) => dnskey_ttl = Duration::ZERO,
                Some(Flaw::MissesSignersKsk) => {
                    info.dnskeys.retain(|key| !other.ksks[1..].contains(key))
                }
                _ => {}
            }
            SignerApex { info, dnskey_ttl, ..SignerApex::default() }
        };
        let reachable = self.other.as_ref().filter(|other| other.unreachable_until <= self.now);
        let servers = keys.other_signers(&self.settings).into_iter();
        let servers = servers.map(|server| SignerAnswer {
            server,
            answer: reachable.map(answer).ok_or("no answer".into()),
        });
        SignerAnswers { asked_at, servers: servers.collect() }
    }

    /// What the other signer and its operator do in one round.
    pub(super) fn run_other_signer(&mut self) {
        let Some(mut other) = self.other.take() else { return };
        let keys = &self.state.keys;
        let now = self.now;
        if self.happens(30) {
            other.unreachable_until = now + any(HOUR..3 * DAY);
        }
        let is_shared = keys.zsk_shared_at(&self.settings).is_some();
        other.has_dropped &= is_shared;
        // An offline KSK sets a deadline, and our operator sees to it that the other meets that.
        let lead = other.dnskey_ttl + seconds(self.settings.propagation) + DAY;
        let is_urged = self.must_zsk_sign_within(lead);
        let is_calm = now >= self.calm_until && !self.must_zsk_sign_within(lead + 6 * DAY);
        if let Some(zsk) = keys.zsk_to_share().filter(|_| is_shared && is_calm && self.happens(4)) {
            other.copied.retain(|key| key != zsk);
            other.has_dropped = true;
            self.backups.clear();
        } else if is_urged || (!other.has_dropped && self.is_settled() && self.happens(3)) {
            // It keeps our old ZSKs for as long as any of our secondaries has them.
            let served = self.secondaries.iter().flat_map(|secondary| &secondary.version);
            other.copied.retain(|key| served.clone().any(|version| version.dnskeys.contains(key)));
            let new = keys.keys_to_share().into_iter().filter(|key| !other.copied.contains(key));
            other.copied.extend(new.collect::<Vec<_>>());
        }

        let is_cached = |dnskey: &mut Vec<u8>| {
            let key = keys.foreign().keys.iter().find(|key| key.dnskey == *dnskey);
            key.is_some_and(|key| {
                self.flaw == Some(Flaw::SignsUncached)
                    || key.cached_from.is_some_and(|time| time <= now)
            })
        };
        let wait = seconds(self.settings.propagation) + other.data_ttl.max(other.dnskey_ttl);
        let is_own_wait_over = other.coming_since + wait < now;
        if is_own_wait_over && let Some(zsk) = other.coming_zsk.take_if(is_cached) {
            other.old_zsk = Some((std::mem::replace(&mut other.zsk, zsk), now));
        }
        other.old_zsk.take_if(|(_, since)| *since + wait < now);
        if keys.foreign().change.is_none() && other.own_keys().len() == other.ksks.len() + 1 {
            if self.happens(25) {
                other.coming_zsk = Some(other.new_key(KeyRole::Zsk));
                other.coming_since = now;
            } else if other.ksks.len() == 1 && self.happens(150) {
                other.ksks.push(other.new_key(KeyRole::Ksk));
                other.second_ksk_since = Some(now);
            }
        }
        other.publish();
        self.other = Some(other);
    }

    /// Our operator's command that concerns the other signer, if one is due.
    pub(super) fn run_foreign_command(&mut self, keys: &mut KeySet) -> Option<Result<()>> {
        let now = Timestamp::from_seconds(self.now);
        let is_idle = keys.rollover().is_none()
            && !self.wanted_ds.is_empty()
            && self.parent.iter().all(|server| server.ds == self.wanted_ds);
        let Some(other) = &self.other else {
            // A point on a curve cannot be made of random bytes.
            let algorithm = *keys.own_dnskeys().first()?.get(3)?;
            let may_come = is_idle && [8, 10, 15].contains(&algorithm);
            return (may_come && self.happens(40)).then(|| self.invite(keys, algorithm));
        };
        let change = keys.foreign().change;
        if change.is_none() && keys.foreign().keys.is_empty() {
            self.other = None;
            self.settings.other_signers.clear();
            self.changes += 1;
            return None;
        }

        let is_ksk_unheard_of =
            other.second_ksk_since.is_some_and(|since| self.now < since + 2 * NOTICED_AFTER);
        let mut lacking = other.own_keys();
        lacking.retain(|key| {
            !(keys.foreign().has(key) || (is_ksk_unheard_of && other.ksks[1..].contains(key)))
        });
        if !lacking.is_empty() && self.happens(3) {
            let file = ForeignKeyFile { dnskeys: lacking, ttls: CacheLifetimes::default() };
            return Some(keys.add_foreign(&file, now).map(drop));
        }
        if let Some(key) = fastrand::choice(&keys.foreign().keys).filter(|_| self.happens(3)) {
            let tag = key.tag();
            if self.flaw == Some(Flaw::ForcesRemoval) && key.role() == KeyRole::Zsk {
                return Some(keys.withdraw_foreign(tag, now));
            }
            return Some(keys.retire_foreign(
                tag,
                &self.ask_signers(keys, now),
                Duration::ZERO,
                now,
            ));
        }
        match change.map(|change| (change.direction, change.step)) {
            None | Some((_, ChangeStep::Done)) => {
                let is_still = other.coming_zsk.is_none() && !is_ksk_unheard_of;
                let may_leave =
                    is_idle && is_still && self.happens(if change.is_some() { 10 } else { 80 });
                may_leave.then(|| keys.start_change(ChangeDirection::TakeOver, now))
            }
            Some((direction, ChangeStep::Caches)) if self.flaw == Some(Flaw::MovesEarly) => {
                self.move_name_servers(direction);
                None
            }
            Some((direction, ChangeStep::NameServers)) => {
                let ns_ttl = if self.flaw == Some(Flaw::IgnoresNsTtl) { 0 } else { other.ns_ttl };
                self.move_name_servers(direction);
                if direction == ChangeDirection::HandOver && fastrand::bool() {
                    self.asked_until = i64::MAX;
                    return Some(keys.stop_change(now));
                }
                Some(self.confirm(keys, ChangeStep::NameServers, ns_ttl))
            }
            Some((_, step @ (ChangeStep::Ds | ChangeStep::OldDs)))
                if self.settings.parents.is_empty() =>
            {
                let is_done = is_idle && *self.wanted_ds == keys.plan().all_at_parent();
                is_done.then(|| self.confirm(keys, step, 0))
            }
            Some(_) => None,
        }
    }

    fn invite(&mut self, keys: &mut KeySet, algorithm: u8) -> Result<()> {
        keys.start_change(ChangeDirection::HandOver, Timestamp::from_seconds(self.now))?;
        self.settings.other_signers = vec!["192.0.2.9".parse().unwrap()];
        let mut other = OtherSigner {
            ksks: vec![new_key(KeyRole::Ksk, algorithm)],
            second_ksk_since: None,
            zsk: new_key(KeyRole::Zsk, algorithm),
            coming_zsk: None,
            old_zsk: None,
            copied: Vec::new(),
            has_dropped: false,
            version: Rc::default(),
            coming_since: self.now,
            dnskey_ttl: any(HOUR..4 * DAY),
            data_ttl: any(HOUR..seconds(self.settings.ds_ttl) + 1),
            ns_ttl: any(HOUR..6 * DAY),
            asked_until: 0,
            unreachable_until: 0,
        };
        other.publish();
        self.other = Some(other);
        Ok(())
    }

    fn move_name_servers(&mut self, direction: ChangeDirection) {
        let Some(other) = &mut self.other else { return };
        let (old, new) = match direction {
            ChangeDirection::TakeOver => (&mut other.asked_until, &mut self.asked_until),
            ChangeDirection::HandOver => (&mut self.asked_until, &mut other.asked_until),
        };
        *old = (self.now + other.ns_ttl).min(*old);
        *new = i64::MAX;
    }

    fn confirm(&self, keys: &mut KeySet, step: ChangeStep, ns_ttl: i64) -> Result<()> {
        let now = Timestamp::from_seconds(self.now);
        let signers = self.ask_signers(keys, now);
        keys.confirm_change_step(
            step,
            span(ns_ttl),
            &signers,
            &self.ask_parent(now),
            &self.settings,
            now,
        )
    }
}
