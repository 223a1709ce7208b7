//! The `[publisher]` section.

use std::path::Path;

use anyhow::Result;
use serde::Deserialize;

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PublisherSettings {}

impl PublisherSettings {
    pub(super) fn finish(&mut self, _folder: &Path) -> Result<()> {
        Ok(())
    }
}
