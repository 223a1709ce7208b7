//! [`SnapshotCheckpointer`] decides when the checkpoint is read, written and thrown away.
//!
//! The file is written after the first reading of the database, then at intervals, at shutdown,
//! and after a comparison has repaired something. Only what has come from the database is written,
//! so a checkpoint never seems newer than it is.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use arc_swap::ArcSwapOption;
use tokio::sync::Notify;

use super::checkpoint::{Checkpoint, StoredCheckpoint, is_replaceable};
use crate::config::{DatabaseLocation, SourceSettings, TimeSpan};
use crate::health::{Finding, FindingKind, HealthBoard, HealthReporter};
use crate::output_file;
use crate::registry::Timestamp;
use crate::tasks::{BackgroundTasks, run_at_low_priority};

/// An older checkpoint is removed unread. It would show too much that has since been withheld or
/// erased.
const LONGEST_AGE: TimeSpan = TimeSpan::days(7);
/// How often it looks for something to write, once a write is due.
const POLL_INTERVAL: Duration = Duration::from_millis(200);
/// The longest pause after a write that failed.
const RETRY_PAUSE: Duration = Duration::from_secs(10);

/// Keeps one node's checkpoint.
pub struct SnapshotCheckpointer {
    path: PathBuf,
    database: DatabaseLocation,
    interval: Duration,
    /// The snapshot in service, unless it has been written.
    unwritten: ArcSwapOption<Checkpoint>,
    /// Ends the pause before the next write.
    write_wanted: Notify,
    /// A further pause before the next write that is not wanted at once.
    delay: ArcSwapOption<Duration>,
    failing: HealthReporter,
}

impl SnapshotCheckpointer {
    /// Returns `None` if the settings name no checkpoint.
    pub(super) fn new(settings: &SourceSettings, health: &HealthBoard) -> Option<Arc<Self>> {
        Some(Arc::new(Self {
            path: settings.checkpoint.clone()?,
            database: settings.database.clone(),
            interval: settings.checkpoint_interval.0,
            unwritten: ArcSwapOption::empty(),
            write_wanted: Notify::new(),
            delay: ArcSwapOption::empty(),
            failing: health.reporter(),
        }))
    }

    /// Fails if the checkpoint that the settings name could not be written.
    pub fn check(settings: &SourceSettings) -> Result<()> {
        let Some(path) = &settings.checkpoint else { return Ok(()) };
        let checked = || {
            ensure!(
                is_replaceable(path)?,
                "another file is in its place; name a new one, or remove it if it is a damaged checkpoint"
            );
            output_file::check_folder(path.parent().unwrap_or(path))
        };
        checked()
            .with_context(|| format!("[source]: cannot write the checkpoint {}", path.display()))
    }

    /// Reads the checkpoint. One that cannot be used is removed, since it holds personal data, and so
    /// is one that a crash left half written.
    pub(super) fn restore(&self) -> Option<StoredCheckpoint> {
        let began = Instant::now();
        let path = self.path.display();
        if let Err(error) = output_file::remove_leftovers(&self.path) {
            tracing::debug!("cannot look for an unfinished checkpoint beside {path}: {error:#}");
        }
        match self.read() {
            Ok(stored) => stored.inspect(|stored| {
                let snapshot = &stored.checkpoint.snapshot;
                let (domains, time) = (snapshot.domains().len(), snapshot.read_at);
                tracing::info!(
                    "read {domains} domains of {time} from {path} in {:.2?}",
                    began.elapsed()
                );
            }),
            Err(error) => {
                tracing::warn!("the checkpoint {path} is not used: {error:#}");
                if is_replaceable(&self.path).unwrap_or(false) {
                    let _ = fs::remove_file(&self.path);
                }
                None
            }
        }
    }

    fn read(&self) -> Result<Option<StoredCheckpoint>> {
        let file = match File::open(&self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            opened => opened?,
        };
        let stored = StoredCheckpoint::read(file, &self.database)?;
        let age = Timestamp::now().since(stored.checkpoint.snapshot.read_at);
        ensure!(age <= LONGEST_AGE.0, "it is older than {LONGEST_AGE}");
        Ok(Some(stored))
    }

    /// Takes note of what is about to be put into service.
    pub(super) fn note(&self, checkpoint: Checkpoint) {
        self.unwritten.store(Some(Arc::new(checkpoint)));
    }

    /// Has what was last noted written without waiting for the interval.
    pub(super) fn write_soon(&self) {
        self.write_wanted.notify_one();
    }

    /// Puts the next write off, though by no more than the interval. A node that has resumed has a
    /// usable checkpoint already, and needs its cores for the zones.
    pub(super) fn delay_write(&self, delay: Duration) {
        self.delay.store(Some(Arc::new(delay.min(self.interval))));
    }

    /// Starts the task that writes the file. The service waits for its last write when it stops.
    pub fn start(self: Arc<Self>, tasks: &BackgroundTasks) {
        let own_tasks = tasks.clone();
        tasks.spawn_draining(async move {
            let mut pause = POLL_INTERVAL;
            loop {
                tokio::select! {
                    () = own_tasks.stopping() => break,
                    () = self.write_wanted.notified() => {}
                    () = tokio::time::sleep(pause) => {
                        if let Some(delay) = self.delay.swap(None) {
                            pause = *delay;
                            continue;
                        }
                    }
                }
                pause = self.write().await;
            }
            self.write().await;
        });
    }

    /// Writes what is unwritten, and returns the pause before the next attempt.
    async fn write(self: &Arc<Self>) -> Duration {
        let Some(checkpoint) = self.unwritten.swap(None) else { return POLL_INTERVAL };
        let this = self.clone();
        let Err(error) =
            run_at_low_priority(move || checkpoint.write(&this.path, &this.database)).await
        else {
            self.failing.clear();
            return self.interval;
        };
        let finding = Finding::new(
            FindingKind::CHECKPOINT_FAILING,
            format!("cannot write the checkpoint {}: {error:#}", self.path.display()),
            "The old one stays, with any data that has been erased since. Make room, or let this \
             user write to its folder. If the file is a checkpoint that is damaged past \
             recognition, remove it. Each node needs a `checkpoint` of its own.",
        );
        for finding in self.failing.set([finding]) {
            tracing::warn!("{finding}");
        }
        self.interval.min(RETRY_PAUSE)
    }
}
