//! [`StagedApex`] replaces a zone's apex file, and keeps a copy of the one that was there.

use std::fs;
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use tempfile::NamedTempFile;

use super::ApexCheck;
use super::summary::ImportSummary;
use crate::config::ZoneSettings;

/// A new apex file that is written, but not yet in its place. So nearly all that can fail does so
/// before the database commits. Dropping it removes it.
pub(super) struct StagedApex {
    staged: NamedTempFile,
    file: PathBuf,
}

impl StagedApex {
    /// Writes `text` to a temporary file beside `file`.
    pub fn write(file: &Path, text: &str) -> Result<Self> {
        let staged =
            write_beside(file, text).with_context(|| format!("cannot write {}", file.display()))?;
        Ok(Self { staged, file: file.into() })
    }

    /// Fails if `check` refuses the new file as the apex file of `zone`.
    pub fn check(&self, zone: &ZoneSettings, check: ApexCheck) -> Result<()> {
        let staged = self.staged.path();
        let mut zone = zone.clone();
        zone.apex = staged.into();
        check(&zone).map_err(|error| {
            // The file will be gone, so its name and its line numbers help nobody.
            let text = format!("{error:#}");
            let staged = staged.display().to_string();
            let parts = text.split(": ").filter(|part| !part.starts_with(&staged));
            anyhow!(Vec::from_iter(parts).join(": "))
        })
    }

    /// Replaces the apex file, and notes that in the summary.
    pub fn install(self, summary: &mut ImportSummary) -> Result<()> {
        let file = self.file.clone();
        summary.apex_backup = self.replace_file().with_context(|| {
            format!("the database is filled, but {} is not replaced; import again", file.display())
        })?;
        summary.apex = Some(file);
        Ok(())
    }

    /// Renames the new file into place. A former file that differs is first copied to the next free
    /// name that ends in `.old1`, `.old2` and so on, which is returned.
    fn replace_file(self) -> io::Result<Option<PathBuf>> {
        let Self { staged, file } = self;
        let mut backup = None;
        if file.exists() && fs::read(&file)? != fs::read(staged.path())? {
            let mut numbered =
                (1..).map(|number| file.with_added_extension(format!("old{number}")));
            backup = numbered.find(|candidate| !candidate.exists());
        }
        if let Some(backup) = &backup {
            fs::copy(&file, backup)?;
        }
        staged.persist(&file).map_err(|error| error.error)?;
        Ok(backup)
    }
}

/// Writes a temporary file in the folder of `file`, with the permissions of `file` if it exists.
fn write_beside(file: &Path, text: &str) -> io::Result<NamedTempFile> {
    let folder = file.parent().unwrap_or(file);
    fs::create_dir_all(folder)?;
    let mut staged = NamedTempFile::new_in(folder)?;
    staged.write_all(text.as_bytes())?;
    let usual = fs::Permissions::from_mode(0o644);
    let permissions = file.metadata().map_or(usual, |metadata| metadata.permissions());
    staged.as_file().set_permissions(permissions)?;
    staged.as_file().sync_all()?;
    Ok(staged)
}
