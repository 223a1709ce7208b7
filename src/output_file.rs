//! Replaces a file so that a crash leaves it whole, or as it was: the new one is written beside its
//! place, synced, and renamed.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use rustix::fs::{Access, access};

/// How many bytes are written between two syncs.
const SYNC_EVERY: usize = 4 << 20;

/// The file that is to replace another. It is synced as it grows. Otherwise the kernel would write
/// gigabytes out at once, and every commit on the same disk would wait behind them.
pub struct NewFile<'a> {
    file: &'a mut File,
    unsynced: usize,
}

impl Write for NewFile<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.unsynced >= SYNC_EVERY {
            self.file.sync_data()?;
            self.unsynced = 0;
        }
        self.file.write(bytes).inspect(|written| self.unsynced += written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// Who may read the new file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Readers {
    /// Those who could read the old one. For the first file, the umask decides.
    AsBefore,
    /// Its owner alone.
    Owner,
}

/// Replaces the file at `path` with what `write` writes. Its folder is made if need be.
pub fn replace(
    path: &Path,
    readers: Readers,
    write: impl FnOnce(&mut NewFile<'_>) -> Result<()>,
) -> Result<()> {
    let (folder, prefix) = place_of_parts(path)?;
    fs::create_dir_all(folder)?;
    remove_leftovers(path)?;
    let mode = if readers == Readers::Owner { 0o600 } else { 0o666 };
    let create = |path: &Path| File::options().write(true).create_new(true).mode(mode).open(path);
    let mut part = tempfile::Builder::new().prefix(&prefix).make_in(folder, create)?;
    if let (Readers::AsBefore, Ok(old)) = (readers, fs::metadata(path)) {
        part.as_file().set_permissions(old.permissions())?;
    }
    write(&mut NewFile { file: part.as_file_mut(), unsynced: 0 })?;
    part.as_file().sync_all()?;
    part.persist(path)?;
    Ok(File::open(folder)?.sync_all()?)
}

/// Removes the unfinished files that were to replace the one at `path`. A crash leaves one. So does a
/// deposed leader, which thereby fails to put its file in place.
pub fn remove_leftovers(path: &Path) -> Result<()> {
    let (folder, prefix) = place_of_parts(path)?;
    for entry in fs::read_dir(folder)?.flatten() {
        if entry.file_name().as_encoded_bytes().starts_with(prefix.as_encoded_bytes()) {
            let _ = fs::remove_file(entry.path());
        }
    }
    Ok(())
}

/// The folder in which a file's replacement is written, and how its name begins.
fn place_of_parts(path: &Path) -> Result<(&Path, OsString)> {
    let (folder, name) = path.parent().zip(path.file_name()).context("it is no file's name")?;
    let folder = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
    let mut prefix = OsString::from(".");
    prefix.extend([name, ".part-".as_ref()]);
    Ok((folder, prefix))
}

/// Fails unless this user could make the folder, make files in it, and open it to sync it.
pub fn check_folder(folder: &Path) -> Result<()> {
    let nearest = folder.ancestors().find(|path| path.symlink_metadata().is_ok()).unwrap_or(folder);
    ensure!(nearest.is_dir(), "{} is no folder; move it away", nearest.display());
    access(nearest, Access::READ_OK | Access::WRITE_OK | Access::EXEC_OK)
        .with_context(|| format!("this user must be able to read and write {}", nearest.display()))
}
