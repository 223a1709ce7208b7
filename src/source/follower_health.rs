//! Tells the health model, the metrics and the log how following is going.

use std::time::Duration;

use anyhow::Error;
use prometheus_client::registry::Registry;

use super::metrics::SourceMetrics;
use super::mirror::RegistryMirror;
use super::replica::Freshness;
use super::schema::SourceSchema;
use crate::config::DatabaseLocation;
use crate::health::{Finding, FindingKind, HealthBoard, HealthReporter};
use crate::registry::{Timestamp, counted};

/// How long changes that were not logged need attention after they were found.
const DRIFT_MEMORY: Duration = Duration::from_secs(2 * 3600);

/// The follower's metrics, and one reporter for each kind of finding that it can raise.
pub(super) struct FollowerHealth {
    pub metrics: SourceMetrics,
    database: DatabaseLocation,
    down: HealthReporter,
    replica: HealthReporter,
    setup: HealthReporter,
    comparison: HealthReporter,
    drift: HealthReporter,
    bad_data: HealthReporter,
}

impl FollowerHealth {
    /// Registers the metrics and the reporters.
    pub fn new(database: &DatabaseLocation, health: &HealthBoard, metrics: &mut Registry) -> Self {
        Self {
            metrics: SourceMetrics::register(metrics),
            database: database.clone(),
            down: health.reporter(),
            replica: health.reporter(),
            setup: health.reporter(),
            comparison: health.reporter(),
            drift: health.reporter(),
            bad_data: health.reporter(),
        }
    }

    /// Reports that the connection has failed. The same error is logged only once.
    pub fn failed(&self, error: &Error, has_snapshot: bool) {
        self.metrics.up.set(0);
        self.metrics.failures.inc();
        let database = &self.database;
        let finding = Finding::new(
            FindingKind::SOURCE_DOWN,
            format!("cannot follow {database}: {error:#}"),
            "The node tries again by itself. Run `zoneherald check` on it to see all that is wrong.",
        );
        if !self.down.set([finding]).is_empty() {
            let meanwhile = if has_snapshot {
                "serving the last snapshot"
            } else {
                "nothing can be served yet"
            };
            tracing::error!("cannot follow {database} ({meanwhile}; retrying): {error:#}");
        }
    }

    /// Reports that the mirror's snapshot is now in service.
    pub fn published(&self, mirror: &RegistryMirror, freshness: &Freshness) {
        if self.down.clear() {
            tracing::info!("following {} again", self.database);
        }
        let as_of = mirror.snapshot.as_of;
        for finding in self.replica.set(freshness.finding(Timestamp::now().since(as_of))) {
            tracing::error!("{finding}");
        }
        let faulty = mirror.faulty_objects();
        self.bad_data.set((faulty > 0).then(|| {
            Finding::new(
                FindingKind::SOURCE_BAD_DATA,
                format!("there is bad data in {}", counted(faulty as u64, "object")),
                "Run `zoneherald check`, which names each, and correct them in the registry.",
            )
        }));
        self.metrics.up.set(1);
        self.metrics.age.set(as_of);
        self.metrics.faulty.set(faulty as i64);
        if let Some(cursor) = &mirror.cursor {
            self.metrics.seq.set(cursor.seq());
            self.metrics.gaps.set(cursor.gaps.len() as i64);
        }
    }

    /// Reports the problems in the database's setup. `unconfirmed` are the relations that read as
    /// empty, though they may only lack their grant; see [`SourceSchema::unconfirmed`].
    pub fn setup_tested(&self, mut problems: Vec<Finding>, unconfirmed: &[&str]) {
        problems
            .extend(unconfirmed.iter().map(|relation| SourceSchema::unconfirmed_finding(relation)));
        for finding in self.setup.set(problems) {
            tracing::warn!("{finding}");
        }
    }

    /// Reports that a comparison has failed, and that following goes on without it.
    pub fn comparison_failed(&self, error: &Error) {
        tracing::warn!("{error:#}; it will be tried again");
        self.metrics.failures.inc();
        self.comparison.set([Finding::new(
            FindingKind::SOURCE_COMPARISON_FAILING,
            format!("{error:#}"),
            "Changes in the log still get out. Let the role open a further connection, and read \
             everything on it.",
        )]);
    }

    /// Reports that the whole database has been read, which ends the finding of a failed
    /// comparison.
    pub fn read_everything(&self) {
        self.comparison.clear();
    }

    /// Reports that a comparison found `drift` objects changed. That is a fault only if there is a
    /// change log, which should have named them.
    pub fn compared(&self, drift: usize, has_log: bool) {
        self.metrics.drift.inc_by(drift as u64);
        if drift > 0 && has_log {
            tracing::warn!("repaired {drift} objects that changed with no entry in a log");
            let finding = Finding::new(
                FindingKind::SOURCE_DRIFT,
                format!("{} changed with no entry in a log", counted(drift as u64, "object")),
                "Such changes get out late. Look for a table without its trigger or its pub_log \
                 view, or for a bulk load that passed them by. This finding ends two hours after the last such change.",
            );
            self.drift.set_for(finding, DRIFT_MEMORY);
        }
    }
}
