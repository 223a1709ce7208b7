//! The audit log records who saw which data, who logged in or failed to, and who changed an account
//! or a grant.
//!
//! An [`AuditEntry`] says that an [`Actor`] did an [`AuditAction`], and lists the [`AuditObject`]s
//! that this disclosed or changed. The entry for an answer goes through [`AuditLog`], and is on disk
//! before the answer leaves. The entry for a change to the state is stored in the same transaction
//! as the change, so neither exists without the other. [`ObjectSearch`] finds the entries for a
//! contact or a domain, and [`verify`] checks the hash chain.

mod entry;
mod index;
mod log;
mod object;
mod search;
mod verification;

pub use self::entry::{Actor, AuditAction, AuditEntry};
pub use self::index::update_index;
pub use self::log::AuditLog;
pub use self::object::AuditObject;
pub use self::search::ObjectSearch;
pub use self::verification::{AuditVerification, verify};
