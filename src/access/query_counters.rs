//! [`QueryCounters`] counts the answered queries for each zone, in memory.
//!
//! A look-up pays one atomic addition. The `reports` module takes the counts from here and stores
//! them.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::policy::ZoneId;
use crate::state::activity::QueryService;

/// The queries that this node has answered since their counts were last taken.
pub struct QueryCounters {
    /// For each zone, a counter for each service.
    zones: Vec<[AtomicU64; QueryService::ALL.len()]>,
}

impl QueryCounters {
    /// Creates the counters for this many zones. A reload cannot change the list of zones.
    pub fn new(zones: usize) -> Self {
        Self { zones: (0..zones).map(|_| Default::default()).collect() }
    }

    /// Counts one answered query.
    pub fn add(&self, zone: ZoneId, service: QueryService) {
        if let Some(counters) = self.zones.get(zone.0) {
            counters[service as usize].fetch_add(1, Ordering::Relaxed);
        }
    }

    /// Returns a count, and starts it again from zero.
    pub fn take(&self, zone: ZoneId, service: QueryService) -> u64 {
        let counters = self.zones.get(zone.0);
        counters.map_or(0, |counters| counters[service as usize].swap(0, Ordering::Relaxed))
    }
}
