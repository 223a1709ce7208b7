//! The `[brda]` section: the keys for ICANN's Bulk Registration Data Access.

use std::path::{Path, PathBuf};

use anyhow::Result;
use serde::Deserialize;

use super::secret::{Secret, SecretKeys};

/// The OpenPGP keys of the weekly deposits. `serve` never reads the two key files.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BrdaSettings {
    /// The file of the public key that deposits are encrypted to.
    pub recipient: PathBuf,
    /// The file of the secret key that signs them.
    pub signing_key_file: PathBuf,
    /// The passphrase of that key.
    pub signing_passphrase: Option<Secret>,
    signing_passphrase_file: Option<PathBuf>,
    signing_passphrase_env: Option<String>,
}

impl BrdaSettings {
    /// Resolves the section's paths and secrets against `folder`.
    pub(super) fn resolve(&mut self, folder: &Path) -> Result<()> {
        self.recipient = folder.join(&self.recipient);
        self.signing_key_file = folder.join(&self.signing_key_file);
        let keys = SecretKeys {
            key: "signing_passphrase",
            inline: &self.signing_passphrase,
            file: &self.signing_passphrase_file,
            variable: &self.signing_passphrase_env,
        };
        self.signing_passphrase = keys.read(folder)?;
        Ok(())
    }
}
