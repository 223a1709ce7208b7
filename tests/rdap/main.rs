//! RDAP against the running binary: ICANN's profile rule by rule, the six profiles, searches, roles.

mod address;
mod audit;
mod objects;
mod openid;
mod profiles;
mod redaction;
pub mod registry;
mod roles;
mod rules;
mod searches;
#[path = "../support/mod.rs"]
pub mod support;
mod transport;
