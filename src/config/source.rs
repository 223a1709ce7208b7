//! The `[source]` section: the registry's database, and the pace of following it.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, ensure};
use serde::Deserialize;

use super::database::DatabaseLocation;
use super::secret::{Secret, SecretKeys};
use super::values::TimeSpan;

/// The registry's database, and how closely it is followed.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SourceSettings {
    url: Option<Secret>,
    url_file: Option<PathBuf>,
    url_env: Option<String>,
    /// The database that the `url` keys name.
    #[serde(skip)]
    pub database: DatabaseLocation,
    /// The pause between two looks at the change log.
    pub poll_interval: TimeSpan,
    /// The pause between two comparisons with the whole database; see [`Self::compare_after`].
    compare_interval: Option<TimeSpan>,
    /// How long a skipped `seq` is watched for, where the engine cannot tell a rollback.
    pub late_commit: TimeSpan,
    /// How long the database may stay silent before the connection is given up.
    pub timeout: TimeSpan,
    /// The file that keeps the snapshot over a restart. Without one, no registry data is on disk.
    pub checkpoint: Option<PathBuf>,
    /// The pause between two writes of that file.
    pub checkpoint_interval: TimeSpan,
}

impl Default for SourceSettings {
    fn default() -> Self {
        Self {
            url: None,
            url_file: None,
            url_env: None,
            database: DatabaseLocation::Sqlite("registry.db".into()),
            poll_interval: TimeSpan(Duration::from_millis(40)),
            compare_interval: None,
            late_commit: TimeSpan::minutes(10),
            timeout: TimeSpan::seconds(15),
            checkpoint: None,
            checkpoint_interval: TimeSpan::minutes(15),
        }
    }
}

impl SourceSettings {
    /// Resolves the section's paths and secrets against `folder`, and checks its values.
    pub(super) fn resolve(&mut self, folder: &Path) -> Result<()> {
        let keys = SecretKeys {
            key: "url",
            inline: &self.url,
            file: &self.url_file,
            variable: &self.url_env,
        };
        self.database = keys.read_database("registry.db", folder)?;
        ensure!(!self.poll_interval.0.is_zero(), "poll_interval is zero; try \"40ms\"");
        ensure!(!self.timeout.0.is_zero(), "timeout is zero; try \"15s\"");
        ensure!(!self.checkpoint_interval.0.is_zero(), "checkpoint_interval is zero; try \"15m\"");
        self.checkpoint = self.checkpoint.take().map(|file| folder.join(file));
        Ok(())
    }

    /// The pause before the next comparison, after a reading of the whole database that `took` so
    /// long. Unless `compare_interval` is set, a small registry is compared often and a large one
    /// is not kept busy.
    pub fn compare_after(&self, has_change_log: bool, took: Duration) -> Duration {
        match self.compare_interval {
            Some(interval) => interval.0,
            None if has_change_log => {
                (took * 200).clamp(TimeSpan::minutes(1).0, TimeSpan::hours(1).0)
            }
            None => (took * 5).clamp(TimeSpan::seconds(2).0, TimeSpan::hours(1).0),
        }
    }
}
