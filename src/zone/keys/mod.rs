//! A zone's DNSSEC keys: which there are, what each does at each stage of a rollover, and where
//! their private halves are kept.
//!
//! A [`KeySet`] is all of a zone's keys, as the state stores them. It changes only by a [`KeyStep`]
//! that the publisher takes, or by an operator's command. Its [`KeyPlan`] says what the keys put into
//! the zone at present, and the [`KeyStore`] turns a plan into [`SigningKeys`].
//!
//! Only the key store and the import do I/O. The rest is given the time, and what the parent's
//! servers have answered ([`ParentAnswers`]).
//!
//! Other signers' keys are in [`foreign`], and a change of operator is in [`operator_change`]. A KSK
//! that is kept in a safe is in [`offline`].

mod base64;
mod foreign;
mod foreign_file;
mod foreign_state;
mod foreign_status;
mod foreign_step;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod hsm;
mod import;
mod key;
mod key_set;
mod offline;
mod operator_change;
mod parent;
mod plan;
mod public_key;
mod restore;
mod rollover;
mod signers;
mod software;
mod stage;
mod status;
mod step;
mod store;

pub use foreign_file::{ForeignKeyFile, LONGEST_FOREIGN_TTL};
pub use foreign_state::{ChangeDirection, ChangeStep, ForeignKey, OperatorChange, key_name};
pub use foreign_step::ForeignStep;
pub use hsm::{HsmError, close_tokens};
pub use import::{ImportedKeys, import};
#[cfg(test)]
pub use key::{GeneratedKey, KeyLocation, PrivateKey};
pub use key::{KeyGenerator, KeyRole};
pub use key_set::{KeySet, KeySetStatus};
pub use offline::ceremony::{Ceremony, CeremonyOptions, KskRetirement};
pub use offline::request::RequestOptions;
pub use offline::response::{AcceptedResponse, ResponseRules};
pub use offline::text::{BundleFile, BundleFileKind, TimeStyle};
#[cfg(test)]
pub use offline::{bundle::Bundle, ceremony::OpenKsk, deadline::ZskStep, serving::OfflineStep};
pub use parent::{DsAnswer, DsVerdict, LONGEST_DS_TTL, ParentAnswers, ServerAnswer};
pub use plan::{CdsSignal, KeyPlan};
pub use public_key::verifying_key;
pub use signers::{SignerAnswer, SignerAnswers, SignerApex};
pub use stage::{CacheLifetimes, Rollover, RolloverKind, RolloverStage};
pub use status::KeyStatus;
pub use step::KeyStep;
pub use store::{KeyStore, SigningKey, SigningKeys};
