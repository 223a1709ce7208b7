//! The service's background work. [`BackgroundTasks`] starts each task, and stops them all when the
//! service stops.
//!
//! Look-ups run at the process's own priority. Heavy work runs on threads of lower priority, so
//! that it never delays them.

use std::io;
use std::sync::LazyLock;

use anyhow::Context;
use rustix::process::{getpid, getpriority_process, setpriority_process};
use tokio::runtime::{Builder, Runtime};
use tokio_util::sync::{CancellationToken, DropGuard};
use tokio_util::task::TaskTracker;

/// The threads that follow the database and sign, so that a look-up never waits behind either.
static LOW_PRIORITY_RUNTIME: LazyLock<io::Result<Runtime>> = LazyLock::new(|| {
    let mut builder = Builder::new_multi_thread();
    builder.worker_threads(2).thread_name("aside").on_thread_start(|| lower_priority(5));
    builder.enable_all().build()
});

/// Makes this thread, and those that it starts, `steps` nicer than the process. It does nothing on
/// systems other than Linux, where a priority belongs to the whole process.
pub fn lower_priority(steps: i32) {
    let lower = || setpriority_process(None, getpriority_process(Some(getpid()))? + steps);
    if cfg!(target_os = "linux")
        && let Err(error) = lower()
    {
        tracing::debug!("background work runs at the priority of look-ups: {error}");
    }
}

/// The running tasks of the service, and the signal that stops them. A clone shares both.
#[derive(Clone, Default)]
pub struct BackgroundTasks {
    stopping: CancellationToken,
    tracker: TaskTracker,
}

impl BackgroundTasks {
    /// Starts work that is dropped at its next `await` when the service stops.
    pub fn spawn(&self, work: impl Future<Output = ()> + Send + 'static) {
        self.tracker.spawn(self.stopping.clone().run_until_cancelled_owned(work));
    }

    /// Starts work as [`Self::spawn`] does, on threads of lower priority. If those could not be
    /// started, it runs on the caller's runtime.
    pub fn spawn_at_low_priority(&self, work: impl Future<Output = ()> + Send + 'static) {
        let _runtime = LOW_PRIORITY_RUNTIME.as_ref().map(Runtime::enter);
        self.spawn(work);
    }

    /// Starts work that the service waits for when it stops. Work that may take long must watch
    /// [`Self::stopping`].
    pub fn spawn_draining(&self, work: impl Future<Output = ()> + Send + 'static) {
        self.tracker.spawn(work);
    }

    /// Makes a group of tasks that stop with the service, or sooner if the guard is dropped.
    pub fn group(&self) -> (Self, DropGuard) {
        let stopping = self.stopping.child_token();
        (Self { stopping: stopping.clone(), tracker: self.tracker.clone() }, stopping.drop_guard())
    }

    /// Returns once the service has been asked to stop.
    pub async fn stopping(&self) {
        self.stopping.cancelled().await;
    }

    /// Says whether the service has been asked to stop.
    pub fn is_stopping(&self) -> bool {
        self.stopping.is_cancelled()
    }

    /// Waits for `work`, or returns `None` if the service is asked to stop first.
    pub async fn until_stopping<T>(&self, work: impl Future<Output = T>) -> Option<T> {
        self.stopping.run_until_cancelled(work).await
    }

    /// Asks all work to stop, and waits until it has.
    pub async fn stop(&self) {
        self.stopping.cancel();
        self.tracker.close();
        self.tracker.wait().await;
    }
}

/// Runs parallel work on threads of its own, which give way to the follower and to small changes.
/// On rayon's shared threads, every small job would queue behind it.
pub fn run_on_own_threads<T: Send>(
    name: &'static str,
    work: impl FnOnce() -> anyhow::Result<T> + Send,
) -> anyhow::Result<T> {
    let threads = rayon::ThreadPoolBuilder::new()
        .thread_name(|_| name.into())
        .start_handler(|_| lower_priority(10))
        .build();
    threads.with_context(|| format!("cannot start the {name}'s threads"))?.install(work)
}

/// Runs long work off the async workers, at the caller's priority.
pub async fn run_blocking<T: Send + 'static>(
    work: impl FnOnce() -> anyhow::Result<T> + Send + 'static,
) -> anyhow::Result<T> {
    tokio::task::spawn_blocking(work).await.context("the work broke down; please report this")?
}

/// Runs long work like [`run_blocking`], on a thread of lower priority.
pub async fn run_at_low_priority<T: Send + 'static>(
    work: impl FnOnce() -> anyhow::Result<T> + Send + 'static,
) -> anyhow::Result<T> {
    match &*LOW_PRIORITY_RUNTIME {
        Ok(runtime) => runtime.spawn(run_blocking(work)).await?,
        Err(_) => run_blocking(work).await,
    }
}
