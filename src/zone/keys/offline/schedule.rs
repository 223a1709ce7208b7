//! The part of a zone's schedule that concerns an offline KSK. It does no I/O and reads no clock.
//!
//! What must stay true:
//!
//! - A ZSK signs only once no cache can hold a valid DNSKEY set without it (RFC 7583, 3.2.1).
//! - A ZSK is withdrawn only once no cache can hold its signatures.
//! - A KSK stops signing only once no cache can hold a DS set that needs it.
//! - The first two give way only at their [deadlines](super::deadline), and the third only when the
//!   last bundle that keeps it has expired.

use std::sync::Arc;

use super::bundle::{Bundle, id_of};
use super::deadline::{ZskDeadline, ZskStep, last_use};
use super::serving::OfflineStep;
use super::state::Settling;
use crate::config::ZoneSettings;
use crate::registry::Timestamp;
use crate::zone::clock::{ClockReading, ClockTrust};
use crate::zone::keys::key::{KeyRole, RolloverPart, ZoneKey};
use crate::zone::keys::key_set::KeySet;

/// A KSK rollover that the stored bundles call for.
pub(super) struct KskChange {
    /// The KSKs that the parent is to have a DS for.
    pub incoming: Vec<Vec<u8>>,
    /// The bundle that must be in service first, if it is not yet.
    pub after: Option<Arc<Bundle>>,
}

impl KeySet {
    /// The step that cannot wait for a doubtful clock, since bundles expire. `may_switch_zsk` is
    /// whether the other signers are ready for the next ZSK.
    pub fn bundle_step(
        &self,
        settings: &ZoneSettings,
        clock: &ClockReading,
        may_switch_zsk: bool,
    ) -> Option<OfflineStep> {
        let offline = self.offline.as_ref()?;
        let served = offline.served.as_ref();
        let now = served.map_or(clock.earliest, |served| bundle_time(served, settings, clock));
        let is_trusted = clock.trust == ClockTrust::Trusted;
        // Only a clock that is trusted may go back, to undo what a wrong one has done.
        let is_premature =
            is_trusted && served.is_some_and(|served| served.inception() > clock.latest);
        let candidates = match is_premature {
            true => Vec::from_iter(&offline.bundles),
            false => offline.coming().collect(),
        };
        let begun = candidates.into_iter().rev().filter(|bundle| bundle.start() <= now);
        let mut valid = begun.filter(|bundle| bundle.expiration() > now);
        let serve = |bundle: &Arc<Bundle>, is_forced| OfflineStep::Serve {
            bundle: bundle.clone(),
            is_forced,
        };
        let is_safe = |bundle: &Bundle, given_up: &[ZskDeadline]| {
            self.has_ds_for(bundle) && self.spares_caches(bundle, given_up)
        };
        if let Some(bundle) = valid.clone().find(|bundle| is_safe(bundle, &[])) {
            return Some(serve(bundle, false));
        }

        let served = served?;
        // While the clock is in doubt, nothing shows that the other signers are ready.
        let is_put_off = is_trusted && !may_switch_zsk;
        let mut overdue = self.zsk_deadlines(settings);
        overdue.retain(|deadline| {
            (if is_put_off { deadline.at_the_latest } else { deadline.at }) <= likely_time(clock)
        });
        let is_known = offline.settling == Settling::Done
            || offline.earlier_sets_expire.is_some_and(|time| time < now.seconds());
        let is_ready = is_known && may_switch_zsk;
        let is_due = is_ready || overdue.iter().any(|deadline| deadline.step == ZskStep::Sign);
        if let Some(key) = self.successor_zsk().filter(|_| is_due && !is_premature) {
            return Some(OfflineStep::SwitchZsk {
                dnskey: key.dnskey.clone(),
                is_forced: !is_ready,
            });
        }
        if let Some(bundle) = valid.clone().find(|bundle| is_safe(bundle, &overdue)) {
            return Some(serve(bundle, true));
        }
        let is_running_out = self.online_ksks().next().is_none()
            && (is_premature || is_running_out(served, settings, now));
        let outlasts =
            |bundle: &&Arc<Bundle>| is_premature || bundle.expiration() > served.expiration();
        let with_ds = valid.clone().filter(outlasts).find(|bundle| self.has_ds_for(bundle));
        // Without a DS for it, a bundle is of no use until the one in service is of none either.
        let any = valid.find(outlasts).filter(|_| is_premature || served.expiration() <= now);
        with_ds.or(any).filter(|_| is_running_out).map(|bundle| serve(bundle, true))
    }

    /// The step that is due by a clock that is trusted.
    pub fn ceremony_step(&self, settings: &ZoneSettings, now: Timestamp) -> Option<OfflineStep> {
        let offline = self.offline.as_ref()?;
        let is_online = self.online_ksks().next().is_some();
        let is_back = is_online && !settings.offline_ksk;
        match offline.settling {
            _ if offline.served.is_none() => is_back.then_some(OfflineStep::Leave),
            Settling::Waiting { until, .. } if until <= now.seconds() => Some(OfflineStep::Settle),
            _ if self.rollover.is_some() => None,
            Settling::Done if is_back => Some(OfflineStep::Leave),
            _ if is_back || !offline.kept_ds.is_empty() => None,
            _ => {
                let change = self.ksk_change().filter(|change| change.after.is_none())?;
                Some(OfflineStep::StartKskRollover(change.incoming))
            }
        }
    }

    /// Whether the online KSK must stay for now, because the bundles that are to take over from it
    /// have run out, or lack a foreign key.
    pub fn awaits_bundles(&self, settings: &ZoneSettings, now: Timestamp) -> bool {
        self.online_ksks().any(|key| key.part == RolloverPart::Outgoing)
            && self.served_bundle().is_some_and(|served| {
                is_running_out(served, settings, now) || !self.bundles_have_foreign_keys()
            })
    }

    /// Whether every DS set that a cache may hold leads to a KSK that would sign this bundle.
    pub(super) fn has_ds_for(&self, bundle: &Bundle) -> bool {
        let is_offline = |key: &&ZoneKey| !key.private.can_sign();
        let (outgoing, staying): (Vec<_>, Vec<_>) =
            self.ksks().filter(is_offline).partition(|key| key.part == RolloverPart::Outgoing);
        let signs = |key: &&ZoneKey| bundle.is_signed_by(&key.dnskey);
        if self.online_ksks().next().is_some() {
            return staying.iter().all(signs);
        }
        let signs_now =
            |dnskey: &[u8]| self.served_bundle().is_some_and(|served| served.is_signed_by(dnskey));
        let kept = self.offline.as_ref().map_or(&[][..], |offline| &offline.kept_ds);
        let is_by_kept = !kept.is_empty() && kept.iter().all(|dnskey| bundle.is_signed_by(dnskey));
        outgoing.iter().filter(|key| signs_now(&key.dnskey)).all(signs)
            && (is_by_kept || staying.iter().all(signs))
    }

    /// Whether a bundle has every key whose signatures are served or may be cached, apart from the
    /// old ZSKs that are `given_up`.
    fn spares_caches(&self, bundle: &Bundle, given_up: &[ZskDeadline]) -> bool {
        let is_waited_for = |key: &&ZoneKey| given_up.iter().all(|old| old.dnskey != key.dnskey);
        let own = self.signing_zsks().chain(self.cached_zsks().filter(is_waited_for));
        let is_online = self.online_ksks().next().is_some();
        let foreign = self.foreign.keys.iter().map(|key| &key.dnskey).filter(|dnskey| {
            is_online || self.served_bundle().is_some_and(|served| served.has(dnskey))
        });
        own.map(|key| &key.dnskey).chain(foreign).all(|dnskey| bundle.has(dnskey))
    }

    /// The ZSK that is published, and is to sign next.
    pub(in crate::zone::keys) fn successor_zsk(&self) -> Option<&ZoneKey> {
        self.longest_lasting_zsk().filter(|key| key.part != RolloverPart::Current)
    }

    /// Of our ZSKs in the bundle in service, the one that the coming bundles keep longest. Of two that
    /// they keep to the end, it is the newer.
    pub(super) fn longest_lasting_zsk(&self) -> Option<&ZoneKey> {
        let offline = self.offline.as_ref()?;
        let served = offline.served.as_ref()?;
        let is_usable = |key: &&ZoneKey| {
            key.role() == KeyRole::Zsk && key.private.can_sign() && served.has(&key.dnskey)
        };
        self.all_keys().filter(is_usable).max_by_key(|key| {
            let bundles = offline.coming().take_while(|bundle| bundle.has(&key.dnskey)).count();
            (bundles, key.part == RolloverPart::Incoming, key.part == RolloverPart::Current)
        })
    }

    /// The next KSK rollover in the stored bundles: to the KSKs that sign once a present one stops,
    /// or else to a new KSK that signs beside it.
    pub(super) fn ksk_change(&self) -> Option<KskChange> {
        let offline = self.offline.as_ref()?;
        let served = offline.served.as_ref()?;
        let bundles = || [served].into_iter().chain(offline.coming());
        let is_by_present =
            |bundle: &Bundle| self.ksks().all(|key| bundle.is_signed_by(&key.dnskey));
        let is_new = |dnskey: &&Vec<u8>| {
            self.ksks().all(|key| key.dnskey != **dnskey)
                && !self.past_tags.contains(&id_of(dnskey).tag)
        };
        let incoming: Vec<_> = match bundles().find(|bundle| !is_by_present(bundle)) {
            Some(bundle) => bundle.entry_points().cloned().collect(),
            None => bundles().last()?.entry_points().filter(is_new).cloned().collect(),
        };
        let before = || bundles().take_while(|bundle| is_by_present(bundle));
        let signed = before().find(|bundle| incoming.iter().all(|key| bundle.is_signed_by(key)));
        let published = before().find(|bundle| incoming.iter().all(|key| bundle.has(key)));
        let after = signed.or(published).filter(|bundle| *bundle != served).cloned();
        (!incoming.is_empty()).then_some(KskChange { incoming, after })
    }

    /// When the last signature over the DNSKEY set expires, unless a response or a new DS comes first.
    /// `None` if the zone does not depend on bundles.
    pub fn covered_until(&self) -> Option<Timestamp> {
        let offline = self.offline.as_ref()?;
        let served = offline.served.as_ref()?;
        let mut outgoing = self.ksks().filter(|key| key.part == RolloverPart::Outgoing);
        let is_parent_late = self.awaits_parent()
            && self.incoming_ksk().is_some()
            && self.online_ksks().next().is_none()
            && !outgoing.any(|key| served.is_signed_by(&key.dnskey));
        if let Some(time) = offline.ds_lapsed_at.filter(|_| is_parent_late) {
            return Some(Timestamp::from_seconds(time));
        }
        let last = offline.coming().filter(|bundle| self.has_ds_for(bundle)).last();
        let until = last.unwrap_or(served).expiration();
        self.online_ksks().all(|key| key.part != RolloverPart::Current).then_some(until)
    }
}

/// Whether a bundle must be replaced now, if no cache is to hold it beyond its expiration.
fn is_running_out(bundle: &Bundle, settings: &ZoneSettings, now: Timestamp) -> bool {
    last_use(bundle, settings) <= now
}

/// The time by the monotonic clock, where others contradict it. Where nothing vouches for the
/// system's clock, as after a long stop, it is the earliest time that it may be.
fn likely_time(clock: &ClockReading) -> Timestamp {
    match clock.trust {
        ClockTrust::Trusted | ClockTrust::Unconfirmed => clock.earliest,
        ClockTrust::Ahead | ClockTrust::Behind | ClockTrust::Disputed(_) => clock.now,
    }
}

/// The time that bundles go by. It is the earliest that it may be, while the bundle in service does
/// for all such times. Once it does not, none will, and the likely time must count: a clock that has
/// been set back must not make the bundle expire.
fn bundle_time(served: &Bundle, settings: &ZoneSettings, clock: &ClockReading) -> Timestamp {
    let covers_doubt = served.inception() <= clock.earliest
        && clock.latest + settings.signature_refresh.0 < served.expiration();
    if covers_doubt { clock.earliest } else { likely_time(clock) }
}
