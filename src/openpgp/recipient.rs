//! [`OpenPgpRecipient`] compresses a stream and encrypts it to someone's public key.

use std::io::{self, Read, Write};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use pgp::composed::{MessageBuilder, SignedPublicKey, SignedPublicSubKey};
use pgp::crypto::public_key::PublicKeyAlgorithm;
use pgp::crypto::sym::SymmetricKeyAlgorithm;
use pgp::packet::{Signature, SignatureType};
use pgp::types::{CompressionAlgorithm, KeyDetails};
use rand::rngs::OsRng;

use super::key_file;
use crate::registry::Timestamp;

/// The part of an OpenPGP public key that is meant for encryption, and is in force.
pub struct OpenPgpRecipient {
    key: SignedPublicKey,
    /// The subkey to encrypt to. With none, it is the primary key.
    subkey: Option<SignedPublicSubKey>,
}

impl OpenPgpRecipient {
    /// Reads one public key, armoured or binary, and tries it with one message. A key that is revoked,
    /// or has expired by `now`, is refused.
    pub fn load(file: &Path, now: Timestamp) -> Result<Self> {
        let name = file.display();
        let mut keys = key_file::read::<SignedPublicKey>(file)?;
        ensure!(keys.len() < 2, "{name} holds {} keys; keep only the recipient's", keys.len());
        let key = keys.pop().with_context(|| {
            format!("{name} holds no OpenPGP public key; export one with `gpg --export --armor`")
        })?;
        let tried = Self::choose(key, now).and_then(|recipient| {
            recipient.encrypt(io::empty(), io::sink())?;
            Ok(recipient)
        });
        tried.with_context(|| format!("cannot encrypt to {name}"))
    }

    /// Chooses the newest subkey that can be used, or else the primary key.
    fn choose(key: SignedPublicKey, now: Timestamp) -> Result<Self> {
        const ADVICE: &str = "ask its owner for a current one";
        let details = &key.details;
        ensure!(details.revocation_signatures.is_empty(), "the key is revoked; {ADVICE}");
        let certifications = details.users.iter().flat_map(|user| &user.signatures);
        // Others may have certified the key too, and their signatures say nothing of its use.
        let own = certifications.chain(&details.direct_signatures).filter(|signature| {
            signature.issuer_key_id().contains(&&key.legacy_key_id())
                || signature.issuer_fingerprint().contains(&&key.fingerprint())
        });
        let binding = newest(own).context("the key is not signed by itself")?;
        if let Some(end) = expiry(&key, binding).filter(|end| *end <= now) {
            bail!("the key expired at {end}; {ADVICE}");
        }

        let is_usable = |subkey: &&SignedPublicSubKey| {
            let revokes =
                |signature: &Signature| signature.typ() == Some(SignatureType::SubkeyRevocation);
            let is_current = |binding: &Signature| {
                encrypts(binding) && expiry(*subkey, binding).is_none_or(|end| now < end)
            };
            !subkey.signatures.iter().any(revokes)
                && newest(subkey.signatures.iter()).is_some_and(is_current)
                && subkey.verify_bindings(&key.primary_key).is_ok()
        };
        let usable = key.public_subkeys.iter().filter(is_usable);
        let subkey = usable.max_by_key(|subkey| subkey.created_at().as_secs()).cloned();
        ensure!(
            subkey.is_some() || encrypts(binding),
            "no part of the key is meant for encryption and still in force; {ADVICE}"
        );
        let algorithm = subkey.as_ref().map_or(key.algorithm(), KeyDetails::algorithm);
        ensure!(
            !matches!(algorithm, PublicKeyAlgorithm::Elgamal | PublicKeyAlgorithm::ElgamalEncrypt),
            "it is an Elgamal key; ask its owner for an RSA or an elliptic-curve key"
        );
        Ok(Self { key, subkey })
    }

    /// Writes `data` as one binary message, compressed with ZIP and encrypted with AES-128. Every
    /// program must be able to read that cipher (RFC 9580, section 9.3).
    pub fn encrypt(&self, data: impl Read, output: impl Write) -> Result<()> {
        let mut message =
            MessageBuilder::from_reader("", data).seipd_v1(OsRng, SymmetricKeyAlgorithm::AES128);
        message.compression(CompressionAlgorithm::ZIP);
        match &self.subkey {
            Some(subkey) => message.encrypt_to_key(OsRng, subkey)?,
            None => message.encrypt_to_key(OsRng, &self.key)?,
        };
        Ok(message.to_writer(OsRng, output)?)
    }
}

fn newest<'a>(signatures: impl Iterator<Item = &'a Signature>) -> Option<&'a Signature> {
    signatures.max_by_key(|signature| signature.created().map(|time| time.as_secs()))
}

fn encrypts(binding: &Signature) -> bool {
    binding.key_flags().encrypt_comms() || binding.key_flags().encrypt_storage()
}

/// Returns when a key expires by this signature of it. A lifetime of zero means never.
fn expiry(key: &impl KeyDetails, binding: &Signature) -> Option<Timestamp> {
    let lifetime = binding.key_expiration_time()?.as_secs();
    let end = i64::from(key.created_at().as_secs()) + i64::from(lifetime);
    (lifetime > 0).then(|| Timestamp::from_seconds(end))
}
