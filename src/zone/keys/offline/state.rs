//! What the state stores for a zone whose KSK is offline, or is about to be.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::bundle::Bundle;
use crate::zone::keys::key::ZoneKey;

/// How far caches have come with the last change of the keys. Times are seconds since 1970.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Settling {
    /// Some server may lack the change.
    #[default]
    Unstarted,
    /// Every server has it, and caches may hold what came before.
    Waiting { since: i64, until: i64 },
    /// No cache holds anything else.
    Done,
}

/// The bundles, and the ZSKs in them. The ZSK that signs and the KSKs that the parent knows are in
/// the key set itself, so that a KSK rollover has the same stages as with an online KSK.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct OfflineKsk {
    /// The other ZSKs: incoming until they sign, and outgoing after that.
    pub zsks: Vec<ZoneKey>,
    /// The end of the request that has not been answered yet.
    pub requested_until: Option<i64>,
    /// In the order of their times. Past ones stay until the next response, in case the clock that
    /// passed them was wrong.
    pub bundles: Vec<Arc<Bundle>>,
    /// The bundle in service; `None` until the first is.
    pub served: Option<Arc<Bundle>>,
    pub settling: Settling,
    /// The latest expiration of any bundle that has been served, in seconds since 1970.
    pub served_until: i64,
    /// When the signatures of the earlier DNSKEY sets have all expired, if that is known. From then
    /// on none is valid, whatever a secondary still serves.
    pub earlier_sets_expire: Option<i64>,
    /// Whether a key was taken away at its deadline, so that caches may not have been ready.
    pub is_forced: bool,
    /// The KSKs whose DS stays beside the new one's, in a rollover where the two never sign together
    /// (RFC 6781, 4.1.2, double DS).
    #[serde(with = "crate::zone::keys::base64::list")]
    pub kept_ds: Vec<Vec<u8>>,
    /// When a ZSK was last published or began to sign, or a response came, in seconds since 1970.
    /// Deadlines count from then.
    #[serde(default)]
    pub step_since: i64,
    /// When the bundles last ran out for the parent's DS, in seconds since 1970.
    #[serde(default)]
    pub ds_lapsed_at: Option<i64>,
    /// Foreign keys that have been removed, for as long as a bundle or a request may have them.
    #[serde(default, with = "crate::zone::keys::base64::list")]
    pub removed_foreign: Vec<Vec<u8>>,
}

impl OfflineKsk {
    /// The bundles that follow the one in service, which may be from an earlier response.
    pub fn coming(&self) -> impl Iterator<Item = &Arc<Bundle>> + Clone {
        let served = self.served.as_ref();
        let place = self.bundles.iter().position(|bundle| Some(bundle) == served);
        let later = self.bundles.iter().skip(place.map_or(0, |place| place + 1));
        let follows = |bundle: &Bundle, served: &Bundle| {
            bundle.from >= served.from || bundle.expiration() > served.expiration()
        };
        later.filter(move |bundle| {
            place.is_some() || served.is_none_or(|served| follows(bundle, served))
        })
    }
}

/// What an offline KSK adds to a plan.
#[derive(Clone, PartialEq)]
pub struct OfflinePlan {
    /// The sets to publish as they are. `None` while an online KSK still signs them, or does again.
    pub bundle: Option<Bundle>,
    /// As in [`OfflineKsk`].
    pub kept_ds: Vec<Vec<u8>>,
    /// As in [`OfflineKsk`].
    pub is_forced: bool,
    /// Whether the zone is in service with these keys, so that even an expired bundle must not stop it.
    pub is_live: bool,
}
