//! The DNS's own data formats: names, record types, record data and master files.
//!
//! Everything here follows from the RFCs, and nothing knows of a registry or of a zone's life.
//!
//! - [`name`] works on names in wire form, and converts them to and from text.
//! - [`RecordType`] is the one way to name a record type. The types of `hickory_proto` and of the
//!   `domain` crate appear only where those crates are called.
//! - [`rdata`] converts record data between text and canonical wire form.
//! - [`WireRecord`] is a whole record, borrowed.
//! - [`master_file`] reads and writes master files.
//! - [`serial`] compares SOA serials.
//! - [`client`] asks an authoritative server a question.
//!
//! # Two kinds of name
//!
//! A name here is a plain byte slice in wire form: absolute, uncompressed and in lower case. Its
//! labels may hold any bytes, as those of a wildcard do. [`crate::registry::Name`] is narrower: it
//! is a host name in A-labels, held as text, and is what the registry stores and clients look up.
//! Every such name has a wire form ([`name::to_wire`]), but only some wire names are host names
//! ([`name::host_name`]).

pub mod client;
mod escape;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
pub mod master_file;
pub mod name;
pub mod rdata;
mod record;
mod record_type;
pub mod serial;

pub use self::record::{CLASS_IN, WireRecord};
pub use self::record_type::RecordType;
