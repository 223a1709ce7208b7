//! OpenPGP (RFC 4880), for the files that we hand to others. [`OpenPgpSigner`] signs them, and
//! [`OpenPgpRecipient`] encrypts them. Both write what GnuPG reads.

mod key_file;
mod recipient;
mod signer;

pub use self::recipient::OpenPgpRecipient;
pub use self::signer::OpenPgpSigner;
