//! The `[source]` section: the registry's database.

use std::path::{Path, PathBuf};

use anyhow::Result;
use serde::Deserialize;

use super::{Database, Secret};

#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SourceSettings {
    url: Option<Secret>,
    url_file: Option<PathBuf>,
    url_env: Option<String>,
    #[serde(skip)]
    pub database: Database,
}

impl Default for SourceSettings {
    fn default() -> Self {
        let database = Database::Sqlite("registry.db".into());
        Self { url: None, url_file: None, url_env: None, database }
    }
}

impl SourceSettings {
    pub(super) fn finish(&mut self, folder: &Path) -> Result<()> {
        let url = Secret::from_keys("url", (&self.url, &self.url_file, &self.url_env), folder)?;
        let url = url.unwrap_or_else(|| String::from("sqlite:registry.db").into());
        self.database = Database::parse(&url, folder)?;
        Ok(())
    }
}
