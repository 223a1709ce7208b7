//! How each zone is doing, as the state has it.

use anyhow::Result;
use serde::Serialize;

use crate::config::{Settings, ZoneSettings};
use crate::registry::{Name, Timestamp};
use crate::state::Store;
use crate::state::secondaries::Secondary;
use crate::zone::data::Origin;
use crate::zone::publish::Ledger;
use crate::zone::{KeyStatus, Keyholder};

/// How many of the names that are held back are shown.
const EXAMPLES: u32 = 20;

#[derive(Debug, Serialize)]
pub struct ZoneStatus {
    pub zone: Name,
    /// `None`, as the time is, for a zone that was never published.
    pub serial: Option<u32>,
    pub published_at: Option<Timestamp>,
    pub delegations: u64,
    pub records: u64,
    /// When the first signature expires; `None` for an unsigned zone.
    pub signatures_expire_at: Option<Timestamp>,
    pub held: Option<Held>,
    pub failure: Option<Failure>,
    pub keys: KeyStatus,
    pub secondaries: Vec<Secondary>,
}

/// What the guard holds back.
#[derive(Debug, Serialize)]
pub struct Held {
    pub changes: u64,
    /// How many of them take a name out of the zone.
    pub removals: u64,
    pub since: Timestamp,
    /// The first few names.
    pub names: Vec<Name>,
}

/// Why a zone, or its file, is not being published.
#[derive(Debug, Serialize)]
pub struct Failure {
    pub reason: String,
    pub since: Timestamp,
}

/// In the order of the settings.
pub async fn status(settings: &Settings, store: &Store) -> Result<Vec<ZoneStatus>> {
    let mut all = Vec::new();
    let names: Vec<_> = settings.zones.iter().map(|zone| &zone.name).collect();
    for (zone, row) in settings.zones.iter().zip(store.zone_rows(names).await?) {
        let ledger = Ledger::parse(&row.ledger)?;
        all.push(ZoneStatus {
            zone: zone.name.clone(),
            serial: ledger.as_ref().map(|ledger| ledger.serial),
            published_at: ledger.as_ref().map(Ledger::published),
            delegations: ledger.as_ref().map_or(0, |ledger| ledger.delegations),
            records: ledger.as_ref().map_or(0, |ledger| ledger.records),
            signatures_expire_at: ledger.as_ref().and_then(Ledger::expiration),
            held: held(store, zone).await?,
            failure: row.failure.clone().map(|(reason, since)| Failure { reason, since }),
            keys: Keyholder::of(settings, store, zone, row)?.status(),
            secondaries: store.secondaries(zone).await?,
        });
    }
    Ok(all)
}

async fn held(store: &Store, zone: &ZoneSettings) -> Result<Option<Held>> {
    let (changes, removals, since) = store.held_totals(&zone.name).await?;
    if changes == 0 {
        return Ok(None);
    }
    let (origin, owners) =
        (Origin::new(&zone.name), store.held_owners(&zone.name, EXAMPLES).await?);
    let names = owners.iter().filter_map(|owner| origin.name_of(owner)).collect();
    Ok(Some(Held { changes, removals, since, names }))
}
