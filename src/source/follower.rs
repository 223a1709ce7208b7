//! Keeps the published snapshot current, whatever happens to the database.
//!
//! Only a snapshot that equals the database at one moment is published. While the database cannot
//! be read nothing is, so the last snapshot stays in service and its age grows.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use prometheus_client::registry::Registry;
use tokio::task::block_in_place;
use tokio_util::task::AbortOnDropHandle;

use super::connection::{Access, Connection};
use super::contract;
use super::log::Reason;
use super::metrics::Metrics;
use super::mirror::{Extent, Mirror};
use super::objects;
use super::shape::Shape;
use super::standby;
use super::wake::Wake;
use crate::config::SourceSettings;
use crate::registry::Snapshot;
use crate::state::Store;

/// How often the log is read in full, and the snapshot's time moved on, when nothing happens.
const HEARTBEAT: Duration = Duration::from_secs(1);
/// How often the relations and their columns are looked at.
const SHAPE_INTERVAL: Duration = Duration::from_secs(5);
const COMPARE_AGAIN: Duration = Duration::from_secs(60);
const FIRST_RETRY: Duration = Duration::from_millis(100);
const LAST_RETRY: Duration = Duration::from_secs(5);

type Publish<'a> = &'a (dyn Fn(Snapshot) + Send + Sync);

/// A reading of the whole database on a second connection, while the first goes on following.
struct Comparison {
    reason: Reason,
    began: Instant,
    loading: AbortOnDropHandle<Result<Mirror>>,
}

pub struct Follower {
    settings: SourceSettings,
    store: Store,
    metrics: Metrics,
    mirror: Option<Mirror>,
    /// Why the mirror must be loaded anew before anything more is published.
    stale: Option<Reason>,
    next_comparison: Instant,
    /// What was last logged as the reason for being down.
    failure: Option<String>,
    retry: Duration,
}

impl Follower {
    pub fn new(settings: &SourceSettings, store: Store, metrics: &mut Registry) -> Self {
        Self {
            settings: settings.clone(),
            store,
            metrics: Metrics::register(metrics),
            mirror: None,
            stale: Some(Reason::Start),
            next_comparison: Instant::now(),
            failure: None,
            retry: FIRST_RETRY,
        }
    }

    /// Follows until dropped. `publish` gets every new snapshot, and blocks for what changed.
    pub async fn run(mut self, publish: impl Fn(Snapshot) + Send + Sync + 'static) {
        loop {
            let Err(error) = self.follow(&publish).await;
            self.metrics.up.set(0);
            self.metrics.failures.inc();
            let failure = super::explain(&error);
            if self.failure.as_ref() != Some(&failure) {
                let meanwhile = match self.mirror {
                    Some(_) => "serving the last snapshot",
                    None => "nothing can be served yet",
                };
                let database = &self.settings.database;
                tracing::error!("cannot follow {database} ({meanwhile}; retrying): {failure}");
            }
            self.failure = Some(failure);
            // Nodes that lost the database together should not come back together.
            tokio::time::sleep(self.retry.mul_f64(0.5 + fastrand::f64() / 2.0)).await;
            self.retry = (self.retry * 2).min(LAST_RETRY);
        }
    }

    /// The life of one connection.
    async fn follow(&mut self, publish: Publish<'_>) -> Result<Infallible> {
        let connection = &mut connect(&self.settings).await?;
        let mut shape = self.review_shape(connection).await?;
        let mut wake = Wake::new(&self.settings);
        let (mut stepped, mut reviewed) = (None::<Instant>, Instant::now());
        let mut wanted = self.stale.is_none().then_some(Reason::Reconnected);
        let mut comparison: Option<Comparison> = None;
        let mut notified = false;
        loop {
            if reviewed.elapsed() >= SHAPE_INTERVAL {
                (shape, reviewed) = (self.review_shape(connection).await?, Instant::now());
            }
            if let Some(reason) = self.stale {
                (comparison, wanted) = (None, None);
                self.reload(connection, &shape, reason).await?;
                self.publish(publish);
            }
            let finished = comparison.take_if(|it| it.loading.is_finished());
            let due = notified || stepped.is_none_or(|at| at.elapsed() >= HEARTBEAT);
            if due || finished.is_some() || self.has_news(connection).await? {
                stepped = Some(Instant::now());
                self.step(connection, finished).await?;
                if self.stale.is_some() {
                    continue;
                }
                self.publish(publish);
            }
            if comparison.is_none() {
                let cursor = self.mirror.as_mut().and_then(|mirror| mirror.cursor.as_mut());
                let periodic = (Instant::now() >= self.next_comparison).then_some(Reason::Periodic);
                let reason = wanted.take().or_else(|| cursor?.doubt.take()).or(periodic);
                comparison = reason.map(|reason| self.compare(&shape, reason));
            }
            notified = wake.wait().await;
        }
    }

    /// Fails on a database that has lost part of the contract.
    async fn review_shape(&mut self, connection: &mut Connection) -> Result<Arc<Shape>> {
        let shape = Shape::describe(connection).await?;
        if let Some(mirror) = self.mirror.as_ref().filter(|mirror| *mirror.shape == shape) {
            return Ok(mirror.shape.clone());
        }
        shape.approve(&self.store).await?;
        self.stale.get_or_insert(Reason::Contract);
        Ok(Arc::new(shape))
    }

    async fn has_news(&self, connection: &mut Connection) -> Result<bool> {
        match self.mirror.as_ref().and_then(|mirror| mirror.cursor.as_ref()) {
            Some(cursor) => cursor.has_news(connection).await,
            None => Ok(false),
        }
    }

    async fn reload(
        &mut self,
        connection: &mut Connection,
        shape: &Arc<Shape>,
        reason: Reason,
    ) -> Result<()> {
        let (began, why) = (Instant::now(), reason.words().1);
        tracing::info!("reading all of {}: {why}", self.settings.database);
        let loaded = Mirror::after(self.mirror.as_ref(), shape.clone())
            .load(connection, Extent::All)
            .await?;
        let domains = loaded.snapshot.domains().len();
        tracing::info!("read {domains} domains in {:.2?}", began.elapsed());
        self.adopt(loaded, reason, began);
        Ok(())
    }

    fn compare(&mut self, shape: &Arc<Shape>, reason: Reason) -> Comparison {
        tracing::debug!("comparing with the whole database: {}", reason.words().1);
        let aside = Mirror::after(self.mirror.as_ref(), shape.clone());
        let settings = self.settings.clone();
        let loading = tokio::spawn(async move {
            let mut connection = connect(&settings).await?;
            let loaded = aside.load(&mut connection, Extent::All).await?;
            connection.close().await?;
            Ok(loaded)
        });
        Comparison { reason, began: Instant::now(), loading: AbortOnDropHandle::new(loading) }
    }

    /// Applies what the log has. A finished comparison is brought to the same moment, so that what
    /// still differs is drift, and then takes the mirror's place.
    async fn step(
        &mut self,
        connection: &mut Connection,
        finished: Option<Comparison>,
    ) -> Result<()> {
        let mut aside = None;
        if let Some(Comparison { reason, began, loading }) = finished {
            match loading.await?.context("the comparison failed") {
                Ok(loaded) => aside = Some((loaded, reason, began)),
                Err(error) => self.postpone_comparison(error)?,
            }
        }
        let Some(mirror) = &mut self.mirror else { return Ok(()) };
        let late_commit = self.settings.late_commit.0;
        let as_of = standby::as_of(connection, Some(mirror.snapshot.as_of)).await?;
        connection.ensure_same_file()?;
        connection.begin_reading().await?;
        // An error from here on leaves the mirror between two moments.
        self.stale = Some(Reason::Reconnected);
        let mut outcome = mirror.advance(connection, late_commit).await?;
        self.metrics.changes.inc_by(outcome.unwrap_or(0) as u64);
        if let Some((aside, ..)) = aside.as_mut().filter(|_| outcome.is_ok()) {
            outcome = aside.advance(connection, late_commit).await?;
        }
        connection.commit().await?;
        self.stale = outcome.err();
        if self.stale.is_some() {
            return Ok(());
        }

        let logged = mirror.cursor.is_some();
        if let Some((aside, reason, began)) = aside {
            let drift = block_in_place(|| objects::differences(&mirror.snapshot, &aside.snapshot));
            self.metrics.drift.inc_by(drift as u64);
            if drift > 0 && logged {
                tracing::warn!("repaired {drift} objects that changed with no entry in pub_change");
            }
            self.adopt(aside, reason, began);
        }
        if let Some(mirror) = self.mirror.as_mut().filter(|_| logged) {
            mirror.snapshot.as_of = as_of;
        }
        Ok(())
    }

    /// A limit on connections, or a standby that cancels long queries, must not stop the following.
    fn postpone_comparison(&mut self, error: anyhow::Error) -> Result<()> {
        if self.mirror.as_ref().is_none_or(|mirror| mirror.cursor.is_none()) {
            return Err(error);
        }
        tracing::warn!("{}; it will be tried again", super::explain(&error));
        self.metrics.failures.inc();
        self.next_comparison = Instant::now() + COMPARE_AGAIN;
        Ok(())
    }

    fn adopt(&mut self, mut loaded: Mirror, reason: Reason, began: Instant) {
        if let Some(old) = &mut self.mirror {
            old.report();
            loaded.skip_faults_of(old);
        }
        let logged = loaded.shape.has(contract::CHANGE);
        self.next_comparison =
            Instant::now() + self.settings.compare_after(logged, began.elapsed());
        self.metrics.reloads.get_or_create(&[("reason", reason.words().0)]).inc();
        let old = self.mirror.replace(loaded);
        block_in_place(|| drop(old));
        self.stale = None;
    }

    fn publish(&mut self, publish: Publish<'_>) {
        let Some(mirror) = &mut self.mirror else { return };
        mirror.report();
        block_in_place(|| publish(mirror.snapshot.clone()));
        if self.failure.take().is_some() {
            tracing::info!("following {} again", self.settings.database);
        }
        self.retry = FIRST_RETRY;
        self.metrics.up.set(1);
        self.metrics.age.set(mirror.snapshot.as_of);
        self.metrics.faulty.set(mirror.faulty_objects() as i64);
        if let Some(cursor) = &mirror.cursor {
            self.metrics.seq.set(cursor.seq());
            self.metrics.gaps.set(cursor.open_gaps() as i64);
        }
    }
}

pub(super) async fn connect(settings: &SourceSettings) -> Result<Connection> {
    Connection::open(&settings.database, Access::Read, settings.timeout.0).await
}
