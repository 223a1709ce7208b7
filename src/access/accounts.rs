//! Accounts, their passwords and their tokens.

use anyhow::Result;

use crate::config::Settings;
use crate::state::Store;

pub struct Accounts {}

impl Accounts {
    pub async fn open(_settings: &Settings, _store: &Store) -> Result<Self> {
        Ok(Self {})
    }
}
