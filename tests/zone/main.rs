//! Zones, their keys and their signer, against the real binary.

#[path = "../support/mod.rs"]
pub mod support;

mod apex_records;
mod ceremonies;
mod change_limit;
mod clocks;
mod crashes;
mod first_keys;
mod fixture;
mod hsm;
mod icann_rollovers;
mod idle;
mod internet;
mod keys;
mod lost_data;
mod name_server;
mod nodes;
mod offline_ksk;
mod parent;
mod records;
mod restores;
mod rollovers;
mod secondaries;
mod serving;
mod takeover;
mod tools;
mod two_signers;
mod verify_command;
