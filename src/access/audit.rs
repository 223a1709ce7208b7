//! The record of who looked at what.

use crate::config::Settings;
use crate::state::{Store, Tasks};

pub struct Audit {}

impl Audit {
    pub fn start(_settings: &Settings, _store: &Store, _tasks: &Tasks) -> Self {
        Self {}
    }
}
