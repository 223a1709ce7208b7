//! Runs searches one at a time, on threads of low priority, and keeps their index up to date.
//!
//! A [`SearchQueue`] owns one index behind a mutex, and holding that mutex is a search's turn. The
//! guard moves to the search thread, so the turn lasts until the work ends, even if the client has
//! stopped waiting. The one search that runs spreads its scans over all the queue's threads.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use rayon::{ThreadPool, ThreadPoolBuilder};
use tokio::sync::{Mutex, Semaphore, oneshot};

use super::deadline::SearchDeadline;
use super::error::SearchError;
use super::index::{IndexPart, SearchIndex};
use super::searcher::Searcher;
use crate::config::SearchSettings;
use crate::policy::{LiveView, Viewer};
use crate::registry::Timestamp;
use crate::tasks::lower_priority;

/// The number of searches that may run or wait in one queue.
const CAPACITY: usize = 32;
/// The nice value of a search thread. With it, a busy look-up thread gets about nine times a search
/// thread's share of a core.
const NICENESS: i32 = 10;
/// How often the index follows changes between searches. The index holds on to its registry view,
/// so without this an old view would stay in memory.
const MAINTENANCE_INTERVAL: Duration = Duration::from_secs(2);

/// The queue, the threads and the index for the searches of one kind of viewer.
pub struct SearchQueue {
    live: Arc<LiveView>,
    /// How long a search may take, including its wait in the queue.
    timeout: Duration,
    /// How long the index is kept after the last search.
    keep_index: Duration,
    threads: ThreadPool,
    /// One permit for each search that may run or wait.
    permits: Semaphore,
    /// The index, if there is one. It is taken out while it is worked on, so a panic drops it and
    /// cannot leave it half updated.
    cached: Arc<Mutex<Option<CachedIndex>>>,
    /// Held by the one task that is building the index ahead of the searches.
    builder: Mutex<()>,
}

/// An index that is kept between searches.
struct CachedIndex {
    index: SearchIndex,
    last_searched: Instant,
}

impl SearchQueue {
    /// Creates an empty queue and starts its threads.
    pub fn new(live: &Arc<LiveView>, settings: &SearchSettings) -> Result<Self> {
        let threads = ThreadPoolBuilder::new()
            .num_threads(settings.threads.map_or(0, NonZeroUsize::get))
            .thread_name(|_| "search".into())
            .start_handler(|_| lower_priority(NICENESS))
            .panic_handler(|_| tracing::error!("a search failed; its index is dropped"))
            .build()
            .context("cannot start the search threads")?;
        Ok(Self {
            live: live.clone(),
            timeout: settings.timeout.0,
            keep_index: settings.keep_index.0,
            threads,
            permits: Semaphore::new(CAPACITY),
            cached: Arc::default(),
            builder: Mutex::default(),
        })
    }

    /// Builds every part of the index that is missing. Each part takes a turn of its own, so a search
    /// waits for one part at most. It returns at once if another call is doing the same.
    pub async fn build_index(&self, viewer: Viewer) {
        let Ok(_only_builder) = self.builder.try_lock() else { return };
        for part in IndexPart::all() {
            let build = move |searcher: &Searcher<'_>| {
                searcher.index.build(part);
                Ok(())
            };
            // A part that is missed here is built by the first search that needs it.
            let _ = self.run(viewer, build).await;
        }
    }

    /// Waits for a turn, brings the index up to date, and runs `search` on it.
    ///
    /// Every search in a queue must have the same kind of viewer, because the index keeps the
    /// viewer that it was created for.
    pub async fn run<T: Send + 'static>(
        &self,
        viewer: Viewer,
        search: impl FnOnce(&Searcher<'_>) -> Result<T, SearchError> + Send + 'static,
    ) -> Result<T, SearchError> {
        let _permit = self.permits.try_acquire().map_err(|_| SearchError::Busy)?;
        let deadline = SearchDeadline::after(self.timeout);
        let turn = tokio::time::timeout(self.timeout, self.cached.clone().lock_owned()).await;
        let mut cached = turn.map_err(|_| SearchError::Busy)?;
        // The view is read only after the wait, so that the index never moves back in time.
        let view = self.live.view().ok_or(SearchError::Starting)?;
        let finished = self.spawn(move || {
            let index = match cached.take() {
                Some(previous) => previous.index.advance(view, Timestamp::now()),
                None => SearchIndex::new(view, viewer, Timestamp::now()),
            };
            let result = search(&Searcher { index: &index, deadline });
            *cached = Some(CachedIndex { index, last_searched: Instant::now() });
            result
        });
        // After a timeout the thread still finishes any column that it is building, so the next try
        // is faster.
        match tokio::time::timeout_at(deadline.instant().into(), finished).await {
            Ok(Ok(result)) => result,
            Ok(Err(_panicked)) => Err(SearchError::Failed),
            Err(_elapsed) => Err(SearchError::TimedOut),
        }
    }

    /// Keeps the index in step with the registry between searches, and drops it once it has not
    /// been searched for `keep_index`. This never returns.
    pub async fn maintain_index(&self) {
        loop {
            tokio::time::sleep(MAINTENANCE_INTERVAL).await;
            let mut cached = self.cached.clone().lock_owned().await;
            let Some(view) = self.live.view() else { continue };
            if cached.is_none() {
                continue;
            }
            let keep_index = self.keep_index;
            let finished = self.spawn(move || {
                let Some(CachedIndex { index, last_searched }) = cached.take() else { return };
                if last_searched.elapsed() < keep_index {
                    let index = index.advance(view, Timestamp::now());
                    *cached = Some(CachedIndex { index, last_searched });
                }
            });
            // An error means a panic, which the thread pool has logged.
            let _ = finished.await;
        }
    }

    /// Runs `work` on a search thread. The receiver gets its result, or an error if it panics.
    fn spawn<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> oneshot::Receiver<T> {
        let (sender, receiver) = oneshot::channel();
        self.threads.spawn(move || {
            // The caller may have stopped waiting.
            let _ = sender.send(work());
        });
        receiver
    }
}
