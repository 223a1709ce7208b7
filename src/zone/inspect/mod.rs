//! Questions about the zones, answered from the state and the settings. Nothing here signs, makes
//! keys or takes the signer's lock.

mod diff;
mod explain;
mod status;

use anyhow::{Context, Result};

pub use self::diff::{Differences, diff};
pub use self::explain::{NameInZone, explain};
pub use self::status::{ZoneStatus, status};
use super::content::Own;
use super::keys::{Ring, Vault};
use super::publish::{Apexes, Keeper, Ledger, check_keys, children};
use crate::config::{Settings, ZoneSettings};
use crate::state::Store;

/// What is wrong with the apex files, the lifetimes or the keys, and how to mend it.
pub async fn check(settings: &Settings, store: &Store) -> Vec<String> {
    if !settings.publisher.enabled {
        return Vec::new();
    }
    let mut problems = Apexes::problems(settings);
    let vault = Vault::new(settings);
    for zone in &settings.zones {
        let checked = async {
            let row = store.zone_row(&zone.name).await?;
            let (ring, ledger) = (Ring::parse(&row.key_ring)?, Ledger::parse(&row.ledger)?);
            check_keys(zone, &ring, ledger.as_ref(), &vault)
        };
        problems.extend(checked.await.with_context(|| format!("zone \"{}\"", zone.name)).err());
    }
    problems.iter().map(|problem| format!("{problem:#}")).collect()
}

/// A zone's own records, as the signer would publish them now.
async fn own_records(settings: &Settings, store: &Store, zone: &ZoneSettings) -> Result<Own> {
    let rows = store.zone_rows(settings.zones.iter().map(|zone| &zone.name)).await?;
    let mut keepers = Vec::new();
    for (zone, row) in settings.zones.iter().zip(rows) {
        let mut keeper = Keeper::new(zone, Default::default());
        keeper.observe(row)?;
        keepers.push(keeper);
    }
    let place = settings.zones.iter().take_while(|other| other.name != zone.name).count();
    if children(settings, place).next().is_some() {
        keepers[place].catch_up(store).await?;
    }
    Apexes::load(settings)?.own(settings, place, |at| keepers[at].ds_for(&keepers[place]))
}
