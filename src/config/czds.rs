//! The `[czds]` section: zone-file access in the manner of ICANN's Centralized Zone Data Service.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use serde::Deserialize;

use super::limits::Quota;
use super::secret::{Secret, SecretKeys};
use super::values::TimeSpan;
use super::zone::ZoneSettings;
use crate::registry::{Name, Timestamp};

/// The daily zone files, and the terms on which users may download them.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct CzdsSettings {
    /// Where the daily files go.
    pub folder: PathBuf,
    /// The zones on offer; all unless set.
    zones: Option<Vec<Name>>,
    /// A new file is made at each multiple of this since 1970: with 24h, at midnight UTC.
    pub interval: TimeSpan,
    /// How long dated copies are kept.
    pub history: TimeSpan,
    /// The file of the OpenPGP secret key that signs the daily files.
    pub signing_key: Option<PathBuf>,
    /// The passphrase of that key.
    pub signing_passphrase: Option<Secret>,
    signing_passphrase_file: Option<PathBuf>,
    signing_passphrase_env: Option<String>,
    /// The terms of access as plain text; the built-in terms unless set.
    pub terms_file: Option<PathBuf>,
    /// How long a grant lasts.
    pub term: TimeSpan,
    /// How often one account may download one zone in full.
    pub downloads: Quota,
}

impl Default for CzdsSettings {
    fn default() -> Self {
        Self {
            folder: "zonefiles/published/daily".into(),
            zones: None,
            interval: TimeSpan::hours(24),
            history: TimeSpan::days(30),
            signing_key: None,
            signing_passphrase: None,
            signing_passphrase_file: None,
            signing_passphrase_env: None,
            terms_file: None,
            // ICANN demands at least three months, and no three months are longer than this.
            term: TimeSpan::days(92),
            downloads: Quota { count: 1, window: TimeSpan::hours(24) },
        }
    }
}

impl CzdsSettings {
    /// Resolves the section's paths and secrets against `folder`, and checks its values.
    pub(super) fn resolve(&mut self, folder: &Path, zones: &[ZoneSettings]) -> Result<()> {
        self.folder = folder.join(&self.folder);
        for file in [&mut self.signing_key, &mut self.terms_file].into_iter().flatten() {
            *file = folder.join(&file);
        }
        let keys = SecretKeys {
            key: "signing_passphrase",
            inline: &self.signing_passphrase,
            file: &self.signing_passphrase_file,
            variable: &self.signing_passphrase_env,
        };
        self.signing_passphrase = keys.read(folder)?;

        let known = || zones.iter().map(|zone| zone.name.clone());
        let offered = self.zones.get_or_insert_with(|| known().collect());
        offered.sort();
        offered.dedup();
        for name in offered {
            ensure!(
                known().any(|zone| zone == *name),
                "zones names \"{name}\", which is no [[zone]]"
            );
        }
        ensure!(self.interval >= TimeSpan::seconds(1), "interval must be at least 1s");
        ensure!(self.term >= TimeSpan::seconds(1), "term must be at least 1s");
        Ok(())
    }

    /// Returns when the period of `interval` that holds `time` began. Periods are counted from
    /// 1970, so daily ones begin at midnight UTC.
    pub fn period_start(&self, time: Timestamp) -> Timestamp {
        let length = self.interval.0.as_secs() as i64;
        Timestamp::from_seconds(time.seconds().div_euclid(length) * length)
    }

    /// Returns when the period that holds `time` ends, and the next daily file is due.
    pub fn period_end(&self, time: Timestamp) -> Timestamp {
        self.period_start(time) + TimeSpan::seconds(self.interval.0.as_secs()).0
    }

    /// Offers the zones that `other` does.
    pub(super) fn offer_zones_of(&mut self, other: &Self) {
        self.zones.clone_from(&other.zones);
    }

    /// The zones on offer, sorted.
    pub fn zones(&self) -> &[Name] {
        self.zones.as_deref().unwrap_or_default()
    }
}
