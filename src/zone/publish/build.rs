//! `zone build`. The command builds the zones itself if it gets the signer's lock. Otherwise it leaves
//! a request in the state for the process that has the lock. So there are never two writers.

use std::cmp::Reverse;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use prometheus_client::registry::Registry;

use super::coordinator::Coordinator;
use super::zone_task::{RunMode, ZoneTask};
use crate::config::Settings;
use crate::health::HealthBoard;
use crate::policy::RegistryView;
use crate::progress;
use crate::registry::{Name, Timestamp};
use crate::state::StateStore;
use crate::state::zones::RecordedFailure;

/// How often the state is read for the answer to a request.
const ANSWER_POLL_INTERVAL: Duration = Duration::from_millis(100);

/// What `zone build` is to do.
pub struct BuildOptions {
    /// The zones to build.
    pub zones: Vec<Name>,
    /// Whether to make every signature anew, by the system's clock.
    pub resign: bool,
    /// How long to wait for another process to build.
    pub wait: Duration,
}

/// How building one zone went.
pub struct BuildResult {
    pub zone: Name,
    /// Why it is not up to date.
    pub failure: Option<String>,
    /// How long verification took, unless another process did it.
    pub verify_seconds: Option<f64>,
}

/// Publishes some zones once. `view` reads the registry, and is awaited only if this process builds.
pub async fn build(
    settings: &Arc<Settings>,
    store: &StateStore,
    options: &BuildOptions,
    view: impl Future<Output = Result<RegistryView>>,
) -> Result<Vec<BuildResult>> {
    let health = HealthBoard::default();
    let (mut coordinator, mut tasks) =
        Coordinator::new(settings, store, &health, &mut Registry::default(), RunMode::Command)
            .await?;
    tasks.retain(|task| options.zones.contains(task.publisher.name()));
    // Children first, since a parent publishes their DS sets.
    tasks.sort_by_key(|task| Reverse(depth(task)));
    if coordinator.poll().await?.epoch.is_none()
        && let Some(results) = request_builds(&mut coordinator, &tasks, options).await?
    {
        return Ok(results);
    }

    // Without the registry's database, what is stored is still signed again.
    let view = view.await.map(Arc::new).map_err(|error| format!("{error:#}"));
    let mut results = Vec::new();
    for task in &mut tasks {
        let name = task.publisher.name();
        let _progress = progress::step(format!("Building and verifying zone \"{name}\""));
        task.set_view(view.clone().ok());
        let poll = coordinator.poll().await?;
        task.note_database_clocks(&poll, view.as_deref().ok());
        task.take_poll(&poll).await;
        let row = task.publisher.stored.row.clone();
        let zone = task.publisher.name().clone();
        let built = task.build(options.resign).await;
        task.publisher.checkpoints.finish().await;
        if let Err(reason) = &view {
            let since = row.failure.map_or_else(Timestamp::now, |last| last.since);
            let failure = RecordedFailure { reason: reason.clone(), since };
            store.note_zone_failure(&zone, Some(&failure)).await?;
        }
        let failure = view.clone().err().or(built.err().map(|error| format!("{error:#}")));
        if row.requested_build > row.answered_build {
            let reason = failure.as_deref().unwrap_or_default();
            store.answer_build(&zone, row.requested_build, reason).await?;
        }
        let verify_seconds = Some(task.publisher.metrics.verify_seconds.get());
        results.push(BuildResult { zone, failure, verify_seconds });
    }
    // The command ends here, and freeing a large registry would take seconds.
    std::mem::forget((view, Vec::from_iter(tasks.iter().map(|task| task.publisher.subscribe()))));
    Ok(results)
}

/// The number of labels in the zone's name.
fn depth(task: &ZoneTask) -> usize {
    task.publisher.name().as_ref().labels().count()
}

/// Has the process with the lock build the zones, children first. `None` if the lock became ours
/// before it had.
async fn request_builds(
    coordinator: &mut Coordinator,
    tasks: &[ZoneTask],
    options: &BuildOptions,
) -> Result<Option<Vec<BuildResult>>> {
    tracing::warn!("another zoneherald has the signer's lock; asking it to build");
    let _progress = progress::step("Waiting for the signer to build");
    let store = coordinator.context.store.clone();
    let started = Instant::now();
    let mut results = Vec::new();
    for level in tasks.chunk_by(|one, other| depth(one) == depth(other)) {
        let mut requests = Vec::new();
        for task in level {
            requests
                .push((task, store.request_build(task.publisher.name(), options.resign).await?));
        }
        loop {
            if started.elapsed() >= options.wait {
                bail!(
                    "the signer that has the lock has not answered yet; see its log, or give --wait"
                );
            }
            tokio::time::sleep(ANSWER_POLL_INTERVAL).await;
            let poll = coordinator.poll().await?;
            let answer = |(task, number): &(&ZoneTask, i64)| {
                let row = poll.rows.as_ref()?.get(task.publisher.name())?;
                let failure = Some(row.build_failure.clone()).filter(|reason| !reason.is_empty());
                let zone = task.publisher.name().clone();
                let result = BuildResult { zone, failure, verify_seconds: None };
                (row.answered_build >= *number).then_some(result)
            };
            if let Some(answers) = requests.iter().map(answer).collect::<Option<Vec<_>>>() {
                results.extend(answers);
                break;
            }
            if poll.epoch.is_some() {
                return Ok(None);
            }
        }
    }
    Ok(Some(results))
}
