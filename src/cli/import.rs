//! `import`: escrow deposits and master files into the registry.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result};

use super::context::CommandContext;
use crate::config::Settings;
use crate::import::{ImportOptions, ImportSummary, import};
use crate::registry::Name;
use crate::state::StateStore;
use crate::zone::{ApexFile, KeyManager};

/// The options of `import`.
#[derive(clap::Args)]
pub struct Arguments {
    /// Load these deposits, oldest first, or these master files, which may be gzipped.
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Use this zone as the origin of a master file that does not name its own.
    #[arg(long, value_name = "NAME")]
    zone: Option<Name>,
    /// Let a master file remove many of the zone's domains, though nothing shows that it is whole.
    #[arg(long)]
    allow_removals: bool,
}

/// Imports the files in one transaction, and prints what each did.
pub async fn run(
    Arguments { files, zone, allow_removals }: Arguments,
    context: &CommandContext,
) -> Result<ExitCode> {
    let settings = context.settings()?;
    let options =
        ImportOptions { zone, allow_removals, check_apex: |zone| ApexFile::load(zone).map(drop) };
    let mut imported = import(&settings, &files, &options).await?;
    for summary in imported.iter_mut().filter(|summary| !summary.dnskeys.is_empty()) {
        let noted = note_signed_zone(&settings, summary).await;
        noted.context("the files are imported, but the state cannot be told that the zone is signed; import them again")?;
    }
    context
        .report(&imported, |all| all.iter().flat_map(describe).collect::<Vec<_>>().join("\n"))?;
    Ok(ExitCode::SUCCESS)
}

/// Has the state remember that the file's zone has keys already, so that no others are made unasked.
async fn note_signed_zone(settings: &Settings, summary: &mut ImportSummary) -> Result<()> {
    let Some(name) = &summary.zone else { return Ok(()) };
    let store = StateStore::open(&settings.state.database).await?;
    let mut keys = KeyManager::open(settings, &store, settings.zone(name.as_ref())?).await?;
    if keys.note_imported_keys(&summary.dnskeys).await? {
        summary.warnings.push(format!(
            "the zone is signed. Before secondaries get it from here, take over its keys with \
             `zoneherald key import {name} FILE...`"
        ));
    }
    Ok(())
}

/// What one file did, as lines of text.
fn describe(imported: &ImportSummary) -> Vec<String> {
    let counts = |verb: &str, counts: &BTreeMap<&str, u64>| {
        let counts: Vec<_> = counts.iter().map(|(kind, count)| format!("{kind} {count}")).collect();
        (!counts.is_empty()).then(|| format!("  {verb} {}", counts.join(", ")))
    };
    let mut lines = vec![format!("{}: {}", imported.file.display(), imported.what)];
    lines.extend(counts("written:", &imported.written));
    lines.extend(counts("removed:", &imported.removed));
    if let Some(file) = &imported.apex {
        lines.push(format!("  apex:    {}", file.display()));
    }
    if let Some(file) = &imported.apex_backup {
        lines.push(format!("  the former apex file is kept as {}", file.display()));
    }
    lines.extend(imported.warnings.iter().map(|warning| format!("  warning: {warning}")));
    lines
}
