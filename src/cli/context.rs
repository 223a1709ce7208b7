//! What every command starts from: the global options, and through them the settings and the state.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use serde::Serialize;

use super::report::say;
use crate::config::{Settings, ZoneSettings};
use crate::policy::{Policy, RegistryView};
use crate::progress;
use crate::registry::Name;
use crate::source::{LoadScope, NameScope};
use crate::state::StateStore;

/// The global options of the command line.
pub struct CommandContext {
    /// The settings file.
    pub file: PathBuf,
    /// Whether reports are printed as JSON.
    pub json: bool,
}

impl CommandContext {
    /// Reads the settings.
    pub fn settings(&self) -> Result<Settings> {
        Settings::load(&self.file)
    }

    /// Reads the settings, and opens the state that they name.
    pub async fn open(&self) -> Result<(Settings, StateStore)> {
        let settings = self.settings()?;
        let store = StateStore::open(&settings.state.database).await?;
        Ok((settings, store))
    }

    /// Prints `value` under `--json`, else what `text` makes of it.
    pub fn report<T: Serialize>(&self, value: &T, text: impl FnOnce(&T) -> String) -> Result<()> {
        say(if self.json { serde_json::to_string_pretty(value)? } else { text(value) })
    }
}

/// Reads the registry's database once, and puts it under the zones' profiles.
pub async fn load_view(
    settings: &Settings,
    store: &StateStore,
    scope: LoadScope,
) -> Result<RegistryView> {
    let policy = Arc::new(Policy::load(&settings.zones)?);
    let _progress = progress::step("Reading the registry's database");
    let snapshot =
        crate::source::load(&settings.source, store, &policy.listed_fields(), scope).await?;
    let view = RegistryView::new(snapshot, policy);
    for warning in view.status_warnings() {
        tracing::warn!("{warning}");
    }
    Ok(view)
}

/// Reads only what bears on one name. The view is right about that name, and about no other.
pub async fn load_view_of_name(
    settings: &Settings,
    store: &StateStore,
    policy: Arc<Policy>,
    scope: &NameScope<'_>,
) -> Result<RegistryView> {
    let _progress = progress::step("Reading the registry's database");
    let fields = policy.listed_fields();
    let snapshot = crate::source::load_name(&settings.source, store, &fields, scope).await?;
    Ok(RegistryView::new(snapshot, policy))
}

/// The zone that a command names, or all zones if it names none.
pub fn selected_zones<'a>(
    settings: &'a Settings,
    name: Option<&Name>,
) -> Result<Vec<&'a ZoneSettings>> {
    match name {
        Some(name) => Ok(vec![settings.zone(name.as_ref())?]),
        None => Ok(settings.zones.iter().collect()),
    }
}
