//! Decides whether a signed key response fits the zone, and stores it. Its signatures have been
//! verified when it was read.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};

use super::bundle::{Bundle, id_of, is_ksk, names_of};
use super::deadline::{last_use, time_per_step};
use crate::config::{DsDigest, TimeSpan, ZoneSettings};
use crate::dns::rdata::{DsRdata, key_tag};
use crate::registry::Timestamp;
use crate::zone::keys::foreign_state::key_name;
use crate::zone::keys::key::{KeyRole, RolloverPart};
use crate::zone::keys::key_set::KeySet;
use crate::zone::keys::stage::{CacheLifetimes, RolloverKind};

const NEW_REQUEST: &str = "make a new request with `zoneherald key ksr`";

/// All that a response is judged by, besides the keys.
pub struct ResponseRules<'a> {
    pub settings: &'a ZoneSettings,
    /// The SHA-256 digests, in hexadecimal, of the DS records of KSKs that the operator vouches for.
    pub new_ksks: &'a [String],
    /// How long caches keep what is published at present.
    pub cached: CacheLifetimes,
    pub now: Timestamp,
}

impl ResponseRules<'_> {
    /// How long after its replacement a bundle may still be in a cache.
    fn reach(&self, bundle: &Bundle) -> Duration {
        bundle.ttl() + self.settings.propagation.0
    }
}

/// The keys with a response stored in them.
pub struct AcceptedResponse {
    pub keys: KeySet,
    /// What the operator should know of it.
    pub notes: Vec<String>,
}

impl KeySet {
    /// These keys with the response in place of the stored bundles from its first time on. Fails
    /// with the reason if serving it could make the zone bogus.
    pub fn accept_response(
        &self,
        response: Vec<Bundle>,
        rules: &ResponseRules<'_>,
    ) -> Result<AcceptedResponse> {
        let now = rules.now;
        if let Some(rollover) = self.rollover.filter(|_| self.served_bundle().is_none()) {
            bail!("its {} is not over; `key list` says when it is", rollover.kind.name());
        }
        self.check_move_offline()?;
        self.check_ksks(&response, rules)?;
        let mut bundles = Vec::from_iter(response.into_iter().map(Arc::new));
        bundles.retain(|bundle| bundle.expiration() > now);
        let end = bundles.last().map(|bundle| bundle.expiration());
        let end = end.with_context(|| format!("all its signatures have expired; {NEW_REQUEST}"))?;
        bundles
            .iter()
            .try_for_each(|bundle| self.check_zsks(bundle).with_context(|| bundle.name()))?;
        let requested = self.offline.as_ref().and_then(|offline| offline.requested_until);
        if let Some(requested) = requested.map(Timestamp::from_seconds).filter(|time| *time > end) {
            bail!(
                "it ends at {end}, and the last request was until {requested}. Import the response \
                 to that request; or if less time is meant, make a request for less first"
            );
        }

        let mut keys = self.with_response(bundles, now)?;
        let mut notes = Vec::from_iter(keys.check_gaps(rules)?);
        notes.extend(keys.check_zsk_rollovers(rules)?);
        notes.extend(keys.check_ksk_rollover(rules)?);
        let covers = self.covered_until().zip(keys.covered_until());
        if let Some((before, after)) = covers.filter(|(before, after)| after < before) {
            notes.push(format!("it shortens the cover, which lasted until {before}, to {after}"));
        }
        let stored = keys.offline.iter().flat_map(|offline| offline.coming());
        let ttl = stored.last().map(|bundle| TimeSpan::seconds(bundle.dnskey.ttl.into()));
        if let Some(ttl) = ttl.filter(|ttl| *ttl != rules.settings.dnskey_ttl) {
            notes.push(format!(
                "the DNSKEY set will have the response's TTL, {ttl}, and not dnskey_ttl"
            ));
        }
        keys.note(now, format!("offline KSK: import a response that lasts until {end}"));
        Ok(AcceptedResponse { keys, notes })
    }

    /// These keys with the bundles stored, and nothing checked.
    pub fn with_response(&self, mut bundles: Vec<Arc<Bundle>>, now: Timestamp) -> Result<Self> {
        let mut keys = self.clone();
        let first = bundles.first().context("it has no bundle")?.clone();
        let offline = keys.offline.get_or_insert_default();
        let is_needed = |old: &&Arc<Bundle>| first.start() > now && old.from < first.from;
        bundles.splice(..0, Vec::from_iter(offline.coming().filter(is_needed).cloned()));
        offline.bundles = bundles;
        offline.requested_until = None;
        offline.step_since = now.seconds();
        let mut removed_foreign = std::mem::take(&mut offline.removed_foreign);
        let mut zsks = std::mem::take(&mut offline.zsks);
        zsks.extend(keys.next_zsk.take());
        removed_foreign.retain(|dnskey| keys.is_in_a_bundle(id_of(dnskey)));
        let gone = Vec::from_iter(zsks.extract_if(.., |key| !keys.is_in_a_bundle(key.id())));
        for key in gone.iter().filter(|key| key.part == RolloverPart::Outgoing) {
            keys.foreign.note_former(&key.dnskey);
        }
        let offline = keys.offline.get_or_insert_default();
        offline.zsks = zsks;
        offline.removed_foreign = removed_foreign;
        if !keys.has_ksk() {
            ensure!(first.start() <= now, "it begins only at {}; import it then", first.start());
            keys.serve(&first, false, now)?;
        }
        Ok(keys)
    }

    /// Fails unless each bundle is signed by a KSK of the zone, or by one that such a KSK has signed
    /// into an earlier bundle, or by one that the operator vouches for.
    fn check_ksks(&self, response: &[Bundle], rules: &ResponseRules<'_>) -> Result<()> {
        let is_vouched_for = |dnskey: &[u8]| {
            let ds = DsRdata::of_key(rules.settings.name.as_ref(), dnskey, DsDigest::Sha256);
            rules.new_ksks.iter().any(|digest| digest.eq_ignore_ascii_case(&ds.digest_hex()))
        };
        let mut known = self.plan().published;
        known.retain(|dnskey| is_ksk(dnskey));
        known.extend(self.ksks().map(|key| key.dnskey.clone()));
        if !self.has_ksk() && rules.new_ksks.is_empty() {
            known.extend(response.iter().take(1).flat_map(Bundle::entry_points).cloned());
        }
        for bundle in response {
            let is_known = |dnskey: &Vec<u8>| {
                (known.contains(dnskey) && !self.is_or_was_foreign(dnskey))
                    || is_vouched_for(dnskey)
            };
            ensure!(
                bundle.entry_points().any(is_known) || bundle.expiration() <= rules.now,
                "{} is signed by {}, which is a stranger: the zone does not have it, and no KSK of \
                 the zone has signed it. If it is meant to be the new KSK, get its DS record from \
                 the offline side, and give the SHA-256 digest in that record with --new-ksk",
                bundle.name(),
                names_of(bundle.entry_points())
            );
            if bundle.entry_points().any(is_known) {
                known.extend(bundle.dnskey.records.iter().filter(|dnskey| is_ksk(dnskey)).cloned());
            }
        }
        Ok(())
    }

    /// Fails unless all its ZSKs are the zone's, and one of them can sign here.
    fn check_zsks(&self, bundle: &Bundle) -> Result<()> {
        let own = |dnskey: &Vec<u8>| self.all_keys().find(|key| key.dnskey == *dnskey);
        if let Some(stranger) =
            bundle.zsks().find(|dnskey| own(dnskey).is_none() && !self.is_or_was_foreign(dnskey))
        {
            bail!(
                "{} is not one of this zone's keys, so the response is not to our last request; \
                 import the one that is, or {NEW_REQUEST}",
                key_name(stranger)
            );
        }
        if let Some(key) = self.foreign.keys.iter().find(|key| !bundle.has(&key.dnskey)) {
            bail!("it lacks the foreign {}; {NEW_REQUEST}", key_name(&key.dnskey));
        }
        ensure!(
            bundle.zsks().filter_map(own).any(|key| key.private.can_sign()),
            "it has no ZSK that can sign here; {NEW_REQUEST}"
        );
        for dnskey in bundle.dnskey.records.iter().filter(|dnskey| own(dnskey).is_none()) {
            let tag = key_tag(dnskey);
            ensure!(
                self.online_ksks().all(|key| key.tag() != tag),
                "{} has the tag of the present KSK; use another KSK",
                key_name(dnskey)
            );
        }
        Ok(())
    }

    /// Fails if a cache could still hold one bundle when its signatures expire. Returns a note if
    /// that leaves less time to repair a signer than the settings do.
    fn check_gaps(&self, rules: &ResponseRules<'_>) -> Result<Option<String>> {
        let Some(offline) = &self.offline else { return Ok(None) };
        let served = offline.served.as_ref().filter(|_| self.online_ksks().next().is_none());
        let bundles = Vec::from_iter(served.into_iter().chain(offline.coming()));
        let mut least = None;
        for (last, next) in bundles.iter().zip(bundles.iter().skip(1)) {
            let needed = next.start() + rules.reach(last);
            if next.start() > rules.now {
                ensure!(
                    last.expiration() >= needed,
                    "it leaves a gap: the signatures of {} expire at {}, and with its TTL and \
                     `propagation` they must last until {needed}. Have the offline side renew its \
                     signatures earlier: --refresh for `key sign-ksr`, rrsig-refresh for Knot, \
                     signatures-refresh for BIND",
                    last.name(),
                    last.expiration()
                );
                least = least.into_iter().chain([last.expiration().since(next.start())]).min();
            }
        }
        Ok(least.filter(|least| *least < rules.settings.signature_refresh.0).map(|least| {
            format!(
                "a bundle is replaced only {} before it expires, which is less than \
                 signature_refresh; a signer that stops must be repaired within that time",
                TimeSpan(least)
            )
        }))
    }

    /// Fails unless each ZSK that would sign stays long enough for caches to get its successor, and
    /// then to lose its signatures. Returns a note if a stalled secondary may outlast a step.
    fn check_zsk_rollovers(&self, rules: &ResponseRules<'_>) -> Result<Option<String>> {
        let settings = rules.settings;
        let Some(offline) = &self.offline else { return Ok(None) };
        let served = offline.served.as_ref().filter(|served| served.expiration() > rules.now);
        let bundles = Vec::from_iter(served.into_iter().chain(offline.coming()));
        let lasts = |dnskey: &[u8], start: usize| {
            start + bundles.iter().skip(start).take_while(|bundle| bundle.has(dnskey)).count()
        };
        let usable =
            || self.all_keys().filter(|key| key.role() == KeyRole::Zsk && key.private.can_sign());
        // A zone whose bundles have run out is bogus already, and any response is better than none.
        let has_run_out = offline.served.is_some() && served.is_none();
        let Some(mut signer) = (match has_run_out {
            true => usable().max_by_key(|key| lasts(&key.dnskey, 0)),
            false => self.signing_zsks().next(),
        }) else {
            return Ok(None);
        };
        let ttl = rules.cached.signatures.max(self.foreign.ttls.keys);
        let mut least = Duration::MAX;
        let mut end = lasts(&signer.dnskey, 0);
        while let Some(next) = bundles.get(end) {
            let shared = end.checked_sub(1);
            let successor = shared.and_then(|shared| {
                let successor = usable().max_by_key(|key| lasts(&key.dnskey, shared))?;
                Some(successor).filter(|key| lasts(&key.dnskey, shared) > end)
            });
            let has_time = shared.zip(successor).is_some_and(|(shared, successor)| {
                let both =
                    bundles[..end].iter().rev().take_while(|bundle| bundle.has(&successor.dnskey));
                let since = both.last().map_or(rules.now, |first| first.start().max(rules.now));
                let last = bundles[shared];
                let wait = ttl.max(last.ttl()) + settings.propagation.0;
                let share = time_per_step(last_use(last, settings).since(since), settings);
                least = least.min(share.saturating_sub(wait));
                let is_served = shared == 0 && served.is_some();
                is_served || wait <= share
            });
            let Some(successor) = successor.filter(|_| has_time) else {
                bail!(
                    "{} withdraws {} before caches can have another ZSK and have lost its \
                     signatures. The response may have come too late; {NEW_REQUEST}",
                    next.name(),
                    signer.name()
                );
            };
            signer = successor;
            end = lasts(&signer.dnskey, end);
        }
        Ok((least < settings.signature_refresh.0).then(|| {
            format!(
                "a ZSK rollover in it can wait only {} for a secondary or a signer that is behind, \
                 which is less than signature_refresh. For more, hold another ceremony, in which \
                 the signatures last longer",
                TimeSpan::hours(least.as_secs() / 3600)
            )
        }))
    }

    /// Fails if the response changes the KSK faster than any parent could follow. Returns a note
    /// with the time by which the parent must have.
    fn check_ksk_rollover(&self, rules: &ResponseRules<'_>) -> Result<Option<String>> {
        let settings = rules.settings;
        let Some(offline) = &self.offline else { return Ok(None) };
        if self.rollover.is_some_and(|rollover| rollover.kind == RolloverKind::Ksk) {
            let incoming = self.ksks().filter(|key| key.part == RolloverPart::Incoming);
            for key in incoming.filter(|key| !key.private.can_sign()) {
                ensure!(
                    offline.bundles.iter().any(|bundle| bundle.is_signed_by(&key.dnskey)),
                    "{} signs none of its bundles, and the rollover to that key is under way. Have \
                     it sign too, or first run `zoneherald key cancel-rollover {}`",
                    key.name(),
                    settings.name
                );
            }
            return Ok(None);
        }
        if offline.served.is_none() {
            self.check_foreign_ksk_is_known(settings)?;
        }
        let change = self.ksk_change().filter(|_| offline.kept_ds.is_empty());
        let Some((change, until)) = change.zip(self.covered_until()) else {
            return Ok(None);
        };
        self.check_ksk_change_beside_others(settings)?;
        let new = names_of(&change.incoming);
        let Some(lacking) = offline.coming().find(|bundle| !self.has_ds_for(bundle)) else {
            return Ok(Some(format!("it brings in {new}; `key list` says when to change the DS")));
        };
        let start = change.after.map_or(rules.now, |bundle| bundle.start().max(rules.now));
        let ds_wait = self.parent_ds_ttl(settings) + settings.propagation.0;
        let deadline = until - rules.reach(lacking) - ds_wait;
        ensure!(
            start + rules.reach(lacking) < deadline || until <= rules.now,
            "the present KSK's signatures end at {until}, before caches could have the DS of {new}. \
             Have the offline side sign with both KSKs for longer"
        );
        Ok(Some(format!(
            "it brings in {new}. `key list` says when to change the DS, which the parent must have \
             done by {deadline}"
        )))
    }
}
