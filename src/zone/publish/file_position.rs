//! The place in the registry's change log that the zone file was made from.
//!
//! It is kept in a small file beside the zone file, because the state may be restored together with
//! the registry's database. The zone file is then the only record of what both have lost.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::preflight::PublicationSurvey;
use super::stored_zone::StoredZone;
use super::version_info::VersionInfo;
use crate::registry::{LogPosition, Timestamp};
use crate::tasks::run_blocking;
use crate::zone::content::read_delegations;
use crate::zone::data::{ZoneContents, ZoneOrigin};

/// The stored format.
const FORMAT: u32 = 1;

/// How far the change log had come when a version was published.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct FilePosition {
    format: u32,
    log_seq: i64,
    /// In microseconds since 1970.
    published: i64,
}

impl FilePosition {
    /// The position of a version. `None` if the registry has no change log.
    pub fn of(info: &VersionInfo) -> Option<Self> {
        Some(Self { format: FORMAT, log_seq: info.log_seq?, published: info.published })
    }

    /// Whether the registry, which is at `position`, has lost commits that the file was made from.
    pub fn is_lost_at(&self, position: &LogPosition) -> bool {
        position.went_back_from(self.log_seq, Timestamp::from_micros(self.published))
    }

    /// `.NAME.position`, beside the zone file `NAME`.
    pub fn path(zone_file: &Path) -> PathBuf {
        let mut name = OsString::from(".");
        name.extend([zone_file.file_name().unwrap_or_default(), ".position".as_ref()]);
        zone_file.with_file_name(name)
    }

    /// Reads the position of a zone file. `None` if it has none that this release can read.
    fn read(zone_file: &Path) -> Option<Self> {
        let position: Self = serde_json::from_slice(&fs::read(Self::path(zone_file)).ok()?).ok()?;
        (position.format == FORMAT).then_some(position)
    }
}

/// A zone file that is newer than the state, as it is after a restore.
pub struct NewerZoneFile {
    pub position: FilePosition,
    /// What the next version is to be compared with, in place of the stored one.
    pub delegations: ZoneContents,
}

impl NewerZoneFile {
    /// Reads the zone file, if it is newer than the stored version and has a position.
    pub async fn read(stored: &StoredZone, survey: &PublicationSurvey) -> Result<Option<Self>> {
        let is_newer = survey.is_file_ahead_of(stored.info.as_ref());
        let Some(file) = stored.settings.output.clone().filter(|_| is_newer) else {
            return Ok(None);
        };
        let Some(position) = FilePosition::read(&file) else { return Ok(None) };
        let origin = ZoneOrigin::new(&stored.settings.name);
        let delegations = run_blocking(move || read_delegations(&file, origin)).await.context(
            "the zone file is newer than the state, and cannot be read; mend it or move it away",
        )?;
        Ok(Some(Self { position, delegations }))
    }
}
