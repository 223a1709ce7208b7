//! What a zone is to say, before any signing: its own records, the registry's delegations and their
//! glue, less the changes that the change limit holds back.
//!
//! [`ApexFile`] reads the operator's records, and [`StaticRecords`] adds the child zones to them.
//! [`DelegationSource`] makes the records that the database asks for. [`DraftZone`] joins the two,
//! and asks the [`ChangeLimit`] about every difference from the last version. Static records always
//! win over the database's.

mod apex_file;
mod apex_info;
mod change_limit;
mod delegation;
mod delegation_records;
mod difference;
mod draft;
mod static_records;

pub use apex_file::ApexFile;
pub use apex_info::ApexInfo;
pub use change_limit::{ChangeLimit, DatabaseHistory};
pub use delegation::DelegationSource;
pub use delegation_records::{DelegationRecord, read_delegations};
pub use draft::{DraftZone, SyncScope};
pub use static_records::{ChildZone, StaticRecords};
