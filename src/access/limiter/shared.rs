//! One allowance and one list of bars for all nodes, in Redis.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use prometheus_client::metrics::gauge::Gauge;
use redis::Script;
use redis::aio::{ConnectionManager, ConnectionManagerConfig};

use super::ledger::Bar;
use super::lock;
use super::rules::Allowance;
use crate::config::{Secret, Span};
use crate::registry::Timestamp;

/// The longest that a query waits for Redis.
const PATIENCE: Duration = Duration::from_millis(500);
/// After a failure, so that not every query waits.
const REST: Duration = Duration::from_secs(2);
/// How long a node that missed a lifting can still learn of it.
const LIFT_MEMORY: Span = Span::days(30);

pub struct Shared {
    connection: ConnectionManager,
    script: Script,
    failed_at: Mutex<Option<Instant>>,
    pub up: Gauge,
}

/// The `1` is the version of this format.
fn keys(name: &str) -> [String; 3] {
    ["queries", "bar", "lifted"].map(|kind| format!("zoneherald:1:{{{name}}}:{kind}"))
}

fn millis(time: Timestamp) -> i64 {
    time.micros() / 1000
}

impl Shared {
    pub fn new(url: &Secret) -> Result<Self> {
        let config = ConnectionManagerConfig::new()
            .set_number_of_retries(0)
            .set_connection_timeout(Some(PATIENCE))
            .set_response_timeout(Some(PATIENCE));
        let connection = redis::Client::open(url.expose())
            .and_then(|client| ConnectionManager::new_lazy_with_config(client, config))
            .context("[limits]: redis is no URL like redis://HOST:6379")?;
        let (script, up) = (Script::new(include_str!("charge.lua")), Gauge::default());
        up.set(1);
        Ok(Self { connection, script, failed_at: Mutex::new(None), up })
    }

    /// The bar on this query, if any; or `None` if Redis did not say.
    pub async fn charge(
        &self,
        name: &str,
        allowance: &Allowance,
        known: Option<Bar>,
        now: Timestamp,
    ) -> Option<Option<Bar>> {
        if lock(&self.failed_at).is_some_and(|time| time.elapsed() < REST) {
            return None;
        }
        let known = known.map_or((0, 0), |bar| (millis(bar.since), millis(bar.until)));
        let mut call = self.script.key(&keys(name)[..]);
        call.arg(millis(now)).arg(allowance.bar.0.as_millis() as u64).arg(known);
        for quota in allowance.quotas.iter() {
            call.arg(quota.count).arg(quota.window.0.as_millis() as u64);
        }
        let answer = call.invoke_async::<Option<(i64, i64)>>(&mut self.connection.clone()).await;
        let was_up = self.up.set(answer.is_ok().into()) == 1;
        match &answer {
            Ok(_) if was_up => {}
            Ok(_) => tracing::info!("Redis answers again, so the nodes share one allowance"),
            Err(error) => {
                *lock(&self.failed_at) = Some(Instant::now());
                if was_up {
                    tracing::warn!("Redis does not answer, so this node limits alone: {error}");
                }
            }
        }
        let time = |millis: i64| Timestamp::from_micros(millis.saturating_mul(1000));
        Some(answer.ok()?.map(|(since, until)| Bar { since: time(since), until: time(until) }))
    }

    /// Returns whether there was a bar.
    pub async fn lift(&self, name: &str, now: Timestamp) -> Result<bool> {
        let [queries, bar, lifted] = keys(name);
        let mut steps = redis::pipe();
        steps.atomic().del(bar).del(queries).ignore();
        steps.set_ex(lifted, millis(now), LIFT_MEMORY.0.as_secs()).ignore();
        let (found,): (bool,) = steps
            .query_async(&mut self.connection.clone())
            .await
            .context("cannot lift the bar in Redis; try again when it answers")?;
        Ok(found)
    }
}
