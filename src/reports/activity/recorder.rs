//! The task that moves a node's query counts from memory into the state.
//!
//! It takes the counts at each multiple of [`INTERVAL`] by the wall clock. A month begins at such a
//! multiple, so each query is counted in the month in which it was answered. While the state is away
//! the counts wait in memory.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::{Context, Result};
use tokio::time::{Instant, sleep, sleep_until, timeout_at};

use crate::access::AppState;
use crate::health::{Finding, FindingKind, HealthReporter};
use crate::registry::{Month, Timestamp};
use crate::state::activity::{CountKey, ZoneMonth};
use crate::tasks::BackgroundTasks;

/// How often the counts are stored, and so how much a crash loses.
const INTERVAL: Duration = Duration::from_secs(30);
/// How soon a write that failed is tried again.
const RETRY: Duration = Duration::from_secs(2);
/// The longest that a write may take. It is also the longest that a stop waits for the last one.
const WRITE_TIMEOUT: Duration = Duration::from_secs(10);

/// Starts the task. It stores the counts once more when the service stops.
pub fn start(app: &AppState, tasks: &BackgroundTasks) {
    let now = Timestamp::now();
    let recorder = Recorder {
        app: app.clone(),
        health: app.health.reporter(),
        run: format!("{}-{:016x}", now.seconds(), fastrand::u64(..)),
        period_start: now,
        totals: BTreeMap::new(),
    };
    tasks.spawn_draining(recorder.run_until_stopped(tasks.clone()));
}

struct Recorder {
    app: AppState,
    health: HealthReporter,
    /// What tells this run's rows from those of other runs, and of other nodes.
    run: String,
    /// When the counts were last taken.
    period_start: Timestamp,
    totals: BTreeMap<CountKey, Total>,
}

/// What this run has counted under one key.
#[derive(Default)]
struct Total {
    queries: u64,
    is_stored: bool,
}

impl Recorder {
    async fn run_until_stopped(mut self, tasks: BackgroundTasks) {
        tokio::select! {
            () = tasks.stopping() => {}
            () = self.store_each_period() => {}
        }
        let period = self.take_counts();
        if let Err(error) = self.store(period, Instant::now() + WRITE_TIMEOUT).await
            && self.has_unstored_counts()
        {
            tracing::warn!("the latest query counts are lost: {error:#}");
        }
    }

    /// Stores the counts at the end of each period, and never returns.
    async fn store_each_period(&mut self) {
        sleep(until_next_multiple(self.period_start)).await;
        loop {
            let period = self.take_counts();
            // No write may outlast the next period, or that one could run into another month.
            let next = Instant::now() + until_next_multiple(self.period_start);
            while Instant::now() < next {
                let outcome = self.store(period, next.min(Instant::now() + WRITE_TIMEOUT)).await;
                let Some(error) = outcome.err().filter(|_| self.has_unstored_counts()) else {
                    self.health.clear();
                    break;
                };
                // A write that the period's end cut short has not had its time.
                if Instant::now() < next {
                    self.report(&error);
                }
                sleep_until(next.min(Instant::now() + RETRY)).await;
            }
            sleep_until(next).await;
        }
    }

    /// Adds the counts of the period that ends now to the totals, and starts the next period.
    fn take_counts(&mut self) -> Period {
        let end = Timestamp::now();
        let start = std::mem::replace(&mut self.period_start, end);
        self.app.queries.take(|zone, service, queries| {
            let key = CountKey { zone: zone.clone(), month: Month::of(start), service };
            let total = self.totals.entry(key).or_default();
            *total = Total { queries: total.queries + queries, is_stored: false };
        });
        Period { start, end }
    }

    fn has_unstored_counts(&self) -> bool {
        self.totals.values().any(|total| !total.is_stored)
    }

    /// Stores what has changed. An idle node only reads.
    async fn store(&mut self, period: Period, deadline: Instant) -> Result<()> {
        let writes = async {
            self.store_totals().await?;
            self.store_zone_months(period).await
        };
        timeout_at(deadline, writes).await.ok().context("the state does not answer")?
    }

    async fn store_totals(&mut self) -> Result<()> {
        let unstored = self.totals.iter().filter(|(_, total)| !total.is_stored);
        let unstored = Vec::from_iter(unstored.map(|(key, total)| (key.clone(), total.queries)));
        if !unstored.is_empty() {
            self.app.store.set_query_counts(&self.run, &unstored).await?;
        }
        for total in self.totals.values_mut() {
            total.is_stored = true;
        }
        Ok(())
    }

    /// Notes that this node was counting, and how many grants are in force. A grant that has been
    /// renewed or removed does not show what it was, so the month's last figure must be kept.
    async fn store_zone_months(&self, period: Period) -> Result<()> {
        let store = &self.app.store;
        let stored = store.zone_months(Month::of(period.start)).await?;
        let grants = store.grants_in_force(period.end).await?;
        for zone in &self.app.current_settings.load_full().zones {
            let grants = grants.get(zone.name.as_str()).copied().unwrap_or(0);
            let is_current =
                |known: &ZoneMonth| known.grants == grants && known.counted_since <= period.start;
            if !stored.get(zone.name.as_str()).is_some_and(is_current) {
                let known = ZoneMonth { counted_since: period.start, grants };
                store.set_zone_month(&zone.name, known).await?;
            }
        }
        Ok(())
    }

    fn report(&self, error: &anyhow::Error) {
        let finding = Finding::new(
            FindingKind::COUNTS_UNSTORED,
            format!("the monthly query counts cannot be stored: {error:#}"),
            "They wait in memory. Make the state writable before you stop this node.",
        );
        for finding in self.health.set([finding]) {
            tracing::warn!("{finding}");
        }
    }
}

/// The time between two takings of the counts.
#[derive(Clone, Copy)]
struct Period {
    start: Timestamp,
    end: Timestamp,
}

/// Returns the time from `now` to the next multiple of [`INTERVAL`].
fn until_next_multiple(now: Timestamp) -> Duration {
    let into_period = now.micros().rem_euclid(INTERVAL.as_micros() as i64);
    INTERVAL - Duration::from_micros(into_period.unsigned_abs())
}
