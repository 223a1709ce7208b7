//! [`OpenPgpSigner`] makes the detached signatures that go beside daily files and deposits.

use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use pgp::composed::{DetachedSignature, SignedSecretKey};
use pgp::packet::{Signature, SignatureConfig, SignatureType, Subpacket, SubpacketData};
use pgp::ser::Serialize;
use pgp::types::{KeyVersion, Password, SigningKey, Timestamp};

use super::key_file;
use crate::config::Secret;

/// An OpenPGP secret key that has been seen to sign, with its passphrase.
pub struct OpenPgpSigner {
    key: SignedSecretKey,
    passphrase: Option<Secret>,
}

impl OpenPgpSigner {
    /// Reads a secret key, armoured or binary, and tries it with one signature.
    pub fn load(file: &Path, passphrase: Option<Secret>) -> Result<Self> {
        let key = key_file::read(file)?.into_iter().next().with_context(|| {
            format!(
                "{} holds no OpenPGP secret key; export one with `gpg --export-secret-keys --armor`",
                file.display()
            )
        })?;
        let signer = Self { key, passphrase };
        signer.sign(&b""[..]).with_context(|| {
            format!(
                "cannot sign with {}; if it has a passphrase, set signing_passphrase_file",
                file.display()
            )
        })?;
        Ok(signer)
    }

    /// Returns a binary signature of `data`, such as `gpg --detach-sign` makes.
    pub fn sign(&self, data: impl Read) -> Result<Vec<u8>> {
        let key = self.signing_key()?;
        ensure!(key.version() == KeyVersion::V4, "the key is not of version 4, which GnuPG makes");
        let mut config =
            SignatureConfig::v4(SignatureType::Binary, key.algorithm(), key.hash_alg());
        config.hashed_subpackets = vec![
            Subpacket::regular(SubpacketData::IssuerFingerprint(key.fingerprint()))?,
            Subpacket::regular(SubpacketData::SignatureCreationTime(Timestamp::now()))?,
        ];
        config.unhashed_subpackets =
            vec![Subpacket::regular(SubpacketData::IssuerKeyId(key.legacy_key_id()))?];
        let passphrase = Password::from(self.passphrase.as_ref().map_or("", Secret::expose));
        let signature = config.sign(&Box::new(key), &passphrase, data)?;
        Ok(DetachedSignature::new(signature).to_bytes()?)
    }

    /// Returns the newest subkey that is meant for signing and is not revoked, or else the primary
    /// key.
    fn signing_key(&self) -> Result<&dyn SigningKey> {
        let signs = |signatures: &[Signature]| {
            let revokes =
                |signature: &Signature| signature.typ() == Some(SignatureType::SubkeyRevocation);
            signatures.iter().any(|signature| signature.key_flags().sign())
                && !signatures.iter().any(revokes)
        };
        let mut subkeys = self.key.secret_subkeys.iter();
        if let Some(subkey) = subkeys.rfind(|subkey| signs(&subkey.signatures)) {
            return Ok(&subkey.key);
        }
        let details = &self.key.details;
        ensure!(
            signs(&details.direct_signatures)
                || details.users.iter().any(|user| signs(&user.signatures)),
            "no part of the key is meant for signing"
        );
        Ok(&self.key.primary_key)
    }
}
