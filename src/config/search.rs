//! The `[search]` section.

use std::num::NonZeroUsize;

use anyhow::{Result, ensure};
use serde::Deserialize;

use super::limits::Quota;
use super::values::TimeSpan;

/// The limits on searches, both on the search page and in RDAP.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SearchSettings {
    /// The quotas of each officer's account, for its searches, exports and look-ups together.
    pub quota: Vec<Quota>,
    /// How many results one page has.
    pub page_size: usize,
    /// The most domains in one export.
    pub export_limit: usize,
    /// How long a search may take, including its wait in the queue.
    pub timeout: TimeSpan,
    /// How many threads one search uses; all cores unless set.
    pub threads: Option<NonZeroUsize>,
    /// How long the index is kept after the last search.
    pub keep_index: TimeSpan,
}

impl Default for SearchSettings {
    fn default() -> Self {
        Self {
            quota: vec![
                Quota { count: 300, window: TimeSpan::minutes(1) },
                Quota { count: 20_000, window: TimeSpan::hours(24) },
            ],
            page_size: 50,
            export_limit: 10_000,
            timeout: TimeSpan::seconds(10),
            threads: None,
            keep_index: TimeSpan::hours(24),
        }
    }
}

impl SearchSettings {
    /// Checks the section's values.
    pub(super) fn check(&self) -> Result<()> {
        ensure!((1..=1000).contains(&self.page_size), "page_size must be from 1 to 1000");
        let exports = 1..=100_000;
        ensure!(exports.contains(&self.export_limit), "export_limit must be from 1 to 100000");
        ensure!(!self.timeout.0.is_zero(), "timeout is zero; write it like \"10s\"");
        Ok(())
    }
}
