//! Building, signing, verifying and publishing the zones.
//!
//! ```text
//! view --content--> draft --sign--> zone --verify--> verified --publish--> state, then service
//! ```
//!
//! - [`data`] is how a zone is held in memory, and [`content`] what it is to say.
//! - [`keys`] is what it is signed with, [`sign`] signs it, and [`verify`] checks the result.
//! - [`clock`] weighs the time, and [`survey`] asks the secondaries and the parent.
//! - [`publish`] puts these together, and is the place to start reading.
//! - [`KeyManager`] and [`inspect`] are what the commands call.
//! - [`catalog`] is the zone that lists the others for the secondaries.
//!
//! Nothing is shown to anyone that has not been verified and stored. On any doubt the last good
//! version stays in service. The rest of the node gets versions through [`PublishedZones`].

mod catalog;
mod clock;
mod content;
mod data;
mod inspect;
mod key_manager;
mod keys;
mod manager;
mod publish;
mod published;
mod sign;
mod survey;
mod verify;

pub use self::content::ApexFile;
pub use self::data::{RecordStream, ZoneVersion};
pub use self::inspect::*;
pub use self::key_manager::KeyManager;
#[cfg(any(test, fuzzing))]
pub use self::keys::fuzz;
pub use self::keys::{
    Ceremony, CeremonyOptions, ChangeDirection, ChangeStep, KeyRole, KeyStatus, KskRetirement,
    RequestOptions, RolloverKind, TimeStyle, close_tokens,
};
pub use self::manager::ZoneManager;
pub use self::publish::{BuildOptions, BuildResult, build};
pub use self::published::{PublishedZone, PublishedZones};
