//! The `[catalog]` section: a catalog zone (RFC 9432), from which secondaries learn of the zones.

use anyhow::{Result, ensure};
use serde::Deserialize;

use super::transfer::{NotifyTarget, TransferRule};
use super::zone::ZoneSettings;
use crate::registry::Name;

/// The longest name of a catalog, which leaves room for its members' labels.
const MAX_NAME_LENGTH: usize = 200;

/// The catalog zone, and who gets it.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CatalogSettings {
    /// Its name, which only the secondaries see.
    pub name: Name,
    /// Who may transfer it. A request must meet one of the rules.
    pub transfer: Vec<TransferRule>,
    /// The secondaries that are told when it changes.
    #[serde(default)]
    pub notify: Vec<NotifyTarget>,
}

impl CatalogSettings {
    /// Checks the section against the zones.
    pub(super) fn check(&self, zones: &[ZoneSettings]) -> Result<()> {
        let name = &self.name;
        ensure!(
            zones.iter().all(|zone| zone.name != *name),
            "\"{name}\" is a zone already; give the catalog a name of its own, like \"catalog.invalid\""
        );
        ensure!(
            !name.as_ref().is_root() && name.as_str().len() <= MAX_NAME_LENGTH,
            "name must have from 1 to {MAX_NAME_LENGTH} characters, like \"catalog.invalid\""
        );
        ensure!(!self.transfer.is_empty(), "transfer is empty, so nobody could get it; add a rule");
        // Secondaries delete every zone that leaves the catalog (RFC 9432, 6).
        ensure!(
            Self::members(zones).next().is_some(),
            "no zone has a transfer rule, so the catalog would be empty; add one to each member"
        );
        Ok(())
    }

    /// The zones that the catalog lists: all that anyone may transfer.
    pub fn members(zones: &[ZoneSettings]) -> impl Iterator<Item = &Name> {
        zones.iter().filter(|zone| !zone.transfer.is_empty()).map(|zone| &zone.name)
    }
}
