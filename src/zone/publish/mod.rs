//! From a change in the registry to a serial in service: sign, verify, store, and only then show.
//!
//! ```text
//!  Coordinator --the lock, and what the state says--> ZoneTask (one for each zone)
//!                                                        |  asks
//!                                                        v
//!                                                 schedule::next_step   (no I/O)
//!                                                        |  a Step, which is performed by
//!                                                        v
//!                         ZonePublisher: prepare | key_steps | commit --> pass (draft, sign, verify)
//! ```
//!
//! Read it in this order:
//!
//! 1. [`schedule`] has a zone's states, and the one function that decides its next step.
//!    [`signer_schedule`] has the decisions that concern other signers.
//! 2. [`zone_task`] is the loop that gathers that function's inputs and performs its steps.
//! 3. [`commit`] is the step that publishes: it runs a [`pass`], stores the version through
//!    [`archive`], and puts it into service. NOTIFY and IXFR follow from there, in `transfer`.
//! 4. [`prepare`] and [`preflight`] are the checks before a leader's first version, and
//!    [`key_steps`] changes the keys.
//! 5. [`coordinator`] takes and gives up the signer's lock, and [`mod@build`] is `zone build`.
//! 6. [`running_zones`] starts the tasks, and adds, changes and stops them at a reload.
//!    [`wake`] lets those with nothing to do sleep.
//!
//! Zones share nothing but the lock, so a long build of one delays no other. A child's DS set
//! reaches its parent as a message ([`relatives`]).

mod apex_files;
mod archive;
mod build;
mod commit;
mod context;
mod coordinator;
mod failures;
mod file_position;
mod key_steps;
mod log_watch;
mod metrics;
mod pass;
mod preflight;
mod prepare;
mod publisher;
mod relatives;
mod report;
mod running_zones;
mod schedule;
mod serial;
mod signer_findings;
mod signer_schedule;
mod stored_zone;
#[cfg(test)]
mod tests;
mod version_info;
mod wake;
mod zone_file;
mod zone_task;

pub use apex_files::ApexFiles;
pub use build::{BuildOptions, BuildResult, build};
pub use context::ZoneReadiness;
pub use file_position::NewerZoneFile;
pub use log_watch::LogWatch;
pub use preflight::{PublicationSurvey, admit, reconcile};
pub use relatives::{ChildDelegation, ChildMessage, children};
pub use report::{child_finding, parent_finding};
pub use running_zones::{PreparedZones, RunningZones};
pub use schedule::lagging_secondaries;
pub use signer_findings::signer_findings;
pub use stored_zone::StoredZone;
pub use version_info::VersionInfo;
