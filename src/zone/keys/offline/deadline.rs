//! How long a ZSK rollover can wait, when the offline KSK has signed the old ZSK only for so long.
//!
//! With an online KSK, a rollover waits as long as a secondary, another signer or a doubtful clock
//! holds it up. Here the last bundle with the old ZSK expires. To wait until then would take both
//! steps at once, and fail every cache. So the time is shared between the two steps, and some is kept
//! back to repair a signer. A step at its [`ZskDeadline`] fails only those who ask a server that has
//! been behind for all of that step's share.

use std::time::Duration;

use super::bundle::Bundle;
use super::state::Settling;
use crate::config::ZoneSettings;
use crate::registry::Timestamp;
use crate::zone::keys::key::{KeyRole, RolloverPart, ZoneKey};
use crate::zone::keys::key_set::KeySet;

/// The two steps of a ZSK rollover that wait for caches.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ZskStep {
    /// The new ZSK signs.
    Sign,
    /// The old one leaves the DNSKEY set.
    Withdraw,
}

/// When a step is taken, even if some server is not ready for it.
#[derive(Debug, Clone)]
pub struct ZskDeadline {
    pub step: ZskStep,
    /// The ZSK that is to sign, or to be withdrawn.
    pub dnskey: Vec<u8>,
    /// When the step's share of the time began.
    pub since: Timestamp,
    pub at: Timestamp,
    /// The later time to which it is put off while another signer is known not to be ready. That
    /// signer's servers are asked for certain, unlike a secondary that has expired the zone.
    pub at_the_latest: Timestamp,
}

/// Each step's share, if a new ZSK is published with this much time left for the old one.
pub(super) fn time_per_step(left: Duration, settings: &ZoneSettings) -> Duration {
    (left - settings.signature_refresh.0.min(left / 3)) / 2
}

/// When a bundle must have been replaced, if no cache is to hold it beyond its expiration.
pub(super) fn last_use(bundle: &Bundle, settings: &ZoneSettings) -> Timestamp {
    bundle.expiration() - bundle.ttl() - settings.propagation.0
}

impl KeySet {
    /// The deadlines of the steps that are waiting. There are none while an online KSK signs.
    pub fn zsk_deadlines(&self, settings: &ZoneSettings) -> Vec<ZskDeadline> {
        let Some((offline, served)) = self.offline.as_ref().zip(self.served_bundle()) else {
            return Vec::new();
        };
        if self.online_ksks().next().is_some() {
            return Vec::new();
        }
        let since = Timestamp::from_seconds(offline.step_since);
        let end_of = |key: &ZoneKey| {
            let bundles = Vec::from_iter([served].into_iter().chain(offline.coming()));
            let lacking = bundles.iter().position(|bundle| !bundle.has(&key.dnskey))?;
            Some(last_use(bundles[..lacking].last()?, settings))
        };
        let signer_ends = self.signing_zsks().filter_map(end_of).min();
        let sign = self.successor_zsk().zip(signer_ends).map(|(key, end)| {
            let share = time_per_step(end.since(since), settings);
            let at = since + share.max(served.ttl() + settings.propagation.0);
            let at_the_latest = at.max(since + share * 2);
            ZskDeadline {
                step: ZskStep::Sign,
                dnskey: key.dnskey.clone(),
                since,
                at,
                at_the_latest,
            }
        });
        let withdraw = self.cached_zsks().filter_map(|key| {
            let end = end_of(key)?;
            let at = end - settings.signature_refresh.0.min(end.since(since) / 2);
            let dnskey = key.dnskey.clone();
            Some(ZskDeadline { step: ZskStep::Withdraw, dnskey, since, at, at_the_latest: at })
        });
        sign.into_iter().chain(withdraw).collect()
    }

    /// The published ZSKs that sign no more, and whose signatures caches may still hold.
    pub(super) fn cached_zsks(&self) -> impl Iterator<Item = &ZoneKey> {
        let unsettled = self.offline.as_ref().filter(|own| own.settling != Settling::Done);
        self.all_keys().filter(move |key| {
            key.role() == KeyRole::Zsk
                && matches!(key.part, RolloverPart::Outgoing | RolloverPart::Idle)
                && unsettled.is_some()
                && self.served_bundle().is_none_or(|served| served.has(&key.dnskey))
        })
    }
}
