//! Zones, their keys and their signer, against the real binary.

#[path = "../support/mod.rs"]
pub mod support;

mod crashes;
mod fixture;
mod guard;
mod keys;
mod nodes;
mod records;
mod rollovers;
mod serving;
