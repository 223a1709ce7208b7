//! A zone's keys: which there are, what each does at each stage of a rollover, and where their
//! private halves are kept.

mod hsm;
mod import;
mod ring;
mod rollover;
mod software;
mod timeline;
mod vault;

pub use import::{Imported, import};
pub use ring::{Plan, Ring, Role};
pub use rollover::{Lingering, RollKind};
pub use timeline::KeyStatus;
pub use vault::{PrivateKey, Signer, Toolkit, Vault};

/// Binary fields, as base64 in the stored JSON.
mod base64 {
    use data_encoding::BASE64;
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(bytes: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&BASE64.encode(bytes))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<u8>, D::Error> {
        BASE64.decode(String::deserialize(deserializer)?.as_bytes()).map_err(D::Error::custom)
    }
}
