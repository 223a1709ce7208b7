//! Following the three engines, `check`, and `import`, against the running binary.

#[path = "../support/mod.rs"]
pub mod support;

#[macro_use]
pub mod registry;

mod bad_data;
mod check;
mod checkpoints;
mod deposits;
mod faults;
mod following;
mod history_logs;
mod mappings;
mod master_files;
mod namingo;
mod one_name;
mod other_files;
mod own_rules;
mod random_writes;
mod resuming;
