//! Import loads escrow deposits ([`deposit`]) and master files ([`zone_file`]) into a registry that
//! has the reference schema. It returns an [`ImportSummary`] for each file.
//!
//! All the files of one call are one transaction: if any is refused, neither the database nor an
//! apex file changes. Files are streamed, so a FULL deposit of any size takes the same memory.

mod apex;
mod denial_chain;
mod deposit;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod stale;
mod summary;
mod zone_file;

use std::path::{Path, PathBuf};

use anyhow::Result;

use self::apex::StagedApex;
pub use self::summary::ImportSummary;
use crate::config::{Settings, ZoneSettings};
use crate::input_file::InputFile;
use crate::registry::Name;
use crate::source::BulkWriter;

/// Fails unless the apex file that a zone's settings name can be published.
pub type ApexCheck = fn(&ZoneSettings) -> Result<()>;

/// How master files are imported.
pub struct ImportOptions {
    /// The origin of a file's relative names.
    pub zone: Option<Name>,
    /// Whether a file may remove any number of domains, though nothing shows that it is whole.
    pub allow_removals: bool,
    pub check_apex: ApexCheck,
}

/// A file that has been written to the open transaction.
struct LoadedFile {
    summary: ImportSummary,
    /// The new apex file, if this was a master file.
    apex: Option<StagedApex>,
}

impl LoadedFile {
    /// Puts the apex file in its place. Call it once the transaction has been committed.
    fn finish(mut self) -> Result<ImportSummary> {
        if let Some(apex) = self.apex {
            apex.install(&mut self.summary)?;
        }
        Ok(self.summary)
    }
}

/// Imports the files in order.
pub async fn import(
    settings: &Settings,
    files: &[PathBuf],
    options: &ImportOptions,
) -> Result<Vec<ImportSummary>> {
    let load_all = |writer: &mut BulkWriter| -> Result<Vec<_>> {
        files.iter().map(|file| load(file, settings, options, writer)).collect()
    };
    let _progress = crate::progress::step("Writing to the registry's database");
    let loaded = crate::source::write(&settings.source.database, load_all).await?;
    loaded.into_iter().map(LoadedFile::finish).collect()
}

/// Loads one file of either kind, and shows a progress bar if there is a terminal.
fn load(
    file: &Path,
    settings: &Settings,
    options: &ImportOptions,
    writer: &mut BulkWriter,
) -> Result<LoadedFile> {
    let size = file.metadata().map_or(0, |metadata| metadata.len());
    let progress = crate::progress::bytes(file.display().to_string(), size);
    let input = InputFile::open_through(file, |opened| Box::new(progress.wrap_read(opened)))?;

    let mut summary = ImportSummary { file: file.into(), ..ImportSummary::default() };
    let apex = match input.is_xml {
        true => deposit::load(input, settings, writer, &mut summary).map(|()| None),
        false => zone_file::load(input, settings, options, writer, &mut summary).map(Some),
    };
    Ok(LoadedFile { summary, apex: apex? })
}
