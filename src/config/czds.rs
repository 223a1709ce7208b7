//! The `[czds]` section.

use std::path::Path;

use anyhow::Result;
use serde::Deserialize;

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct CzdsSettings {}

impl CzdsSettings {
    pub(super) fn finish(&mut self, _folder: &Path, _zones: &[super::ZoneSettings]) -> Result<()> {
        Ok(())
    }
}
