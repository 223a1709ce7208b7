//! The `[publisher]` section: whether this node signs, and where private keys are kept.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

use super::secret::{Secret, SecretKeys};
use super::values::TimeSpan;

/// Whether and how this node signs and publishes the zones.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PublisherSettings {
    /// False on a look-up node, which publishes nothing and needs no keys.
    pub enabled: bool,
    /// The least time between two serials; the changes that come meanwhile share one.
    pub batch: TimeSpan,
    /// How long a leader may be silent before PostgreSQL lets a standby take over.
    pub takeover_after: TimeSpan,
    /// The secret that encrypts the private keys in the state.
    pub key_secret: Option<Secret>,
    key_secret_file: Option<PathBuf>,
    key_secret_env: Option<String>,
    /// The previous `key_secret`, which is needed until the signer has encrypted the keys again.
    pub old_key_secret: Option<Secret>,
    old_key_secret_file: Option<PathBuf>,
    old_key_secret_env: Option<String>,
    /// The HSM in which new keys are made. Without one, private keys are kept in the state.
    pub hsm: Option<HsmSettings>,
}

/// A PKCS#11 token, in which new keys are made.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct HsmSettings {
    /// The vendor's PKCS#11 library.
    pub module: PathBuf,
    /// The token's label.
    pub token: String,
    /// The user's PIN. It is always present on a node that publishes.
    pub pin: Option<Secret>,
    pin_file: Option<PathBuf>,
    pin_env: Option<String>,
}

impl HsmSettings {
    /// A token that a command names, with the file that holds its PIN.
    pub fn with_pin_file(module: PathBuf, token: String, pin_file: PathBuf) -> Result<Self> {
        let pin_file = Some(pin_file);
        let keys = SecretKeys { key: "pin", inline: &None, file: &pin_file, variable: &None };
        let pin = keys.read(Path::new(""))?;
        Ok(Self { module, token, pin, pin_file, pin_env: None })
    }
}

impl Default for PublisherSettings {
    fn default() -> Self {
        Self {
            enabled: true,
            batch: TimeSpan(std::time::Duration::from_millis(25)),
            takeover_after: TimeSpan::seconds(15),
            key_secret: None,
            key_secret_file: None,
            key_secret_env: None,
            old_key_secret: None,
            old_key_secret_file: None,
            old_key_secret_env: None,
            hsm: None,
        }
    }
}

impl PublisherSettings {
    /// Resolves the section's paths and secrets against `folder`, and checks its values.
    pub(super) fn resolve(&mut self, folder: &Path) -> Result<()> {
        // A look-up node may share the signers' settings without having their secrets.
        if !self.enabled {
            return Ok(());
        }
        let keys = SecretKeys {
            key: "key_secret",
            inline: &self.key_secret,
            file: &self.key_secret_file,
            variable: &self.key_secret_env,
        };
        self.key_secret = keys.read(folder)?;
        let keys = SecretKeys {
            key: "old_key_secret",
            inline: &self.old_key_secret,
            file: &self.old_key_secret_file,
            variable: &self.old_key_secret_env,
        };
        self.old_key_secret = keys.read(folder)?;
        let empty = self.key_secret.as_ref().is_some_and(|secret| secret.expose().is_empty());
        ensure!(!empty, "key_secret is empty; make one with `openssl rand -base64 32`");
        let usable = TimeSpan::seconds(1)..=TimeSpan::hours(1);
        ensure!(usable.contains(&self.takeover_after), "takeover_after must be from 1s to 1h");
        ensure!(self.batch <= TimeSpan::hours(1), "batch can be 1h at most");
        if let Some(hsm) = &mut self.hsm {
            hsm.module = folder.join(&hsm.module);
            let keys = SecretKeys {
                key: "pin",
                inline: &hsm.pin,
                file: &hsm.pin_file,
                variable: &hsm.pin_env,
            };
            let pin = keys.read(folder)?;
            hsm.pin = Some(pin.context("the HSM needs its pin, pin_file or pin_env")?);
        }
        Ok(())
    }
}
