//! The registry's data in memory: names, statuses, objects, and the [`Snapshot`] that holds them.
//!
//! The `source` module reads the database and applies each [`ObjectChange`] to a snapshot. The
//! `policy` module then decides what of that snapshot is published.
//!
//! Nothing here does I/O or reads the clock on its own. A snapshot clones in constant time, and the
//! clone shares everything that later changes leave alone. Both applying a change and comparing two
//! snapshots therefore cost only as much as was changed. Stored text is cleaned on its way in, so
//! it holds no control character and no line break.

mod application;
mod contact;
mod dnssec;
mod domain;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod history_position;
mod host;
mod index;
mod locator;
mod log_position;
mod month;
mod name;
mod own_fields;
mod pasted;
mod registrar;
mod reserved;
mod shared_set;
mod snapshot;
mod sorted;
mod status;
mod table;
mod text;
mod time;
mod trie;

pub use application::{Announcement, ApplicationStatus, DomainApplication};
pub use contact::{
    Contact, ContactAttributes, ContactKind, ContactText, DisclosureField, DisclosureFields,
    HolderSanction,
};
pub use dnssec::DnssecData;
pub use domain::{ContactRole, Domain, DomainDates, DomainGlue, UnpackedDomain};
pub use history_position::{
    EarlierPositions, HistoryEntry, HistoryLogEnd, HistoryPosition, HistoryReading,
};
pub use host::Host;
pub use index::ObjectIndex;
pub use log_position::{LogEntry, LogPosition, LogRewind};
pub use month::Month;
pub use name::{Name, NameError, NameRef};
pub use own_fields::{ListedFields, OwnField};
pub use pasted::PastedText;
pub use registrar::{Registrar, RegistrarContact};
pub use reserved::{Reservation, ReservedKind, ReservedName};
pub use shared_set::{SetHost, SetKey, SetKind, SetsOfHandle, SharedSet};
pub use snapshot::{InsertBatch, ObjectChange, Snapshot, SnapshotOrigin};
pub use status::{EppStatus, EppStatusSet};
pub use table::{Keyed, ObjectDifference, ObjectTable};
pub use text::{clean, counted};
pub use time::{ClockSample, Timestamp};
