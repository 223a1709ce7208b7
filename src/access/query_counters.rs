//! [`QueryCounters`] counts the answered queries for each zone, in memory.
//!
//! A look-up pays one atomic addition. The `reports` module takes the counts from here and stores
//! them.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use arc_swap::ArcSwap;

use crate::config::ZoneSettings;
use crate::policy::ZoneId;
use crate::registry::Name;
use crate::state::activity::QueryService;

/// The queries that this node has answered since their counts were last taken.
pub struct QueryCounters {
    /// Every zone that this node has had. A removed one stays, so that its last counts are stored.
    zones: ArcSwap<foldhash::HashMap<ZoneId, Arc<ZoneCounters>>>,
}

/// One zone's counter for each service.
struct ZoneCounters {
    zone: Name,
    queries: [AtomicU64; QueryService::ALL.len()],
}

impl QueryCounters {
    /// Creates the counters of these zones.
    pub fn new(zones: &[ZoneSettings]) -> Self {
        let counters = Self { zones: ArcSwap::default() };
        counters.add_zones(zones);
        counters
    }

    /// Creates counters for those of the zones that have none.
    pub fn add_zones(&self, zones: &[ZoneSettings]) {
        self.zones.rcu(|known| {
            let mut all = foldhash::HashMap::clone(known);
            for zone in zones {
                all.entry(ZoneId::of(&zone.name)).or_insert_with(|| {
                    Arc::new(ZoneCounters { zone: zone.name.clone(), queries: Default::default() })
                });
            }
            all
        });
    }

    /// Counts one answered query.
    pub fn add(&self, zone: ZoneId, service: QueryService) {
        if let Some(counters) = self.zones.load().get(&zone) {
            counters.queries[service as usize].fetch_add(1, Ordering::Relaxed);
        }
    }

    /// Passes on each count that is not zero, and starts it again from zero.
    pub fn take(&self, mut receive: impl FnMut(&Name, QueryService, u64)) {
        for counters in self.zones.load().values() {
            for service in QueryService::ALL {
                match counters.queries[service as usize].swap(0, Ordering::Relaxed) {
                    0 => {}
                    queries => receive(&counters.zone, service, queries),
                }
            }
        }
    }
}
