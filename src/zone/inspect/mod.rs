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
use super::publish::{Apexes, Ledger, check_keys};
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

/// A zone's own records as they would be published now.
async fn own_records(settings: &Settings, store: &Store, zone: &ZoneSettings) -> Result<Own> {
    let rows = store.zone_rows(settings.zones.iter().map(|zone| &zone.name)).await?;
    let ledgers = rows.iter().map(|row| Ledger::parse(&row.ledger)).collect::<Result<Vec<_>>>()?;
    let place = settings.zones.iter().take_while(|other| other.name != zone.name).count();
    let is_waiting = |at: usize| {
        ledgers[place].as_ref().is_some_and(|it| it.delegates_insecurely(&settings.zones[at].name))
    };
    let ds = |at: usize| ledgers[at].as_ref().filter(|_| !is_waiting(at)).map(|it| &it.ds[..]);
    Apexes::load(settings)?.own(settings, place, ds)
}
