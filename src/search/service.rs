//! Sends each search to the queue for its kind of viewer, and records its metrics.

use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use prometheus_client::encoding::EncodeLabelSet;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::registry::Registry;

use super::error::SearchError;
use super::queue::SearchQueue;
use super::searcher::Searcher;
use crate::access::AppState;
use crate::access::accounts::Roles;
use crate::policy::{Privilege, Viewer};
use crate::state::accounts::StoredAccount;
use crate::tasks::BackgroundTasks;

/// The handle through which RDAP and the search page run searches. Its clones share the same queues
/// and indexes.
#[derive(Clone)]
pub struct SearchService {
    pub(super) app: AppState,
    privileged_queue: Arc<SearchQueue>,
    public_queue: Arc<SearchQueue>,
    /// The metric that counts searches.
    searches: Family<SearchMetricLabels, Counter>,
    /// The metric of how long searches take, including their time in the queue.
    seconds: Histogram,
}

/// The labels of the `searches` metric.
#[derive(Debug, Clone, PartialEq, Eq, Hash, EncodeLabelSet)]
struct SearchMetricLabels {
    viewer: &'static str,
    outcome: &'static str,
}

impl SearchService {
    /// Starts both queues, with their threads and maintenance tasks, and registers the metrics.
    pub async fn start(
        app: &AppState,
        metrics: &mut Registry,
        tasks: &BackgroundTasks,
    ) -> Result<Self> {
        let start_queue = || {
            let queue = Arc::new(SearchQueue::new(&app.live, &app.settings.search)?);
            let maintained = queue.clone();
            tasks.spawn(async move { maintained.maintain_index().await });
            anyhow::Ok(queue)
        };
        let searches = Family::default();
        let seconds = Histogram::new([0.01, 0.05, 0.1, 0.2, 0.5, 1.0, 2.5, 10.0]);
        metrics.register("searches", "Searches", searches.clone());
        metrics.register("search_seconds", "Time to a page, waiting included", seconds.clone());
        let service = Self {
            app: app.clone(),
            privileged_queue: start_queue()?,
            public_queue: start_queue()?,
            searches,
            seconds,
        };
        tasks.spawn(service.clone().warm_up_at_start());
        Ok(service)
    }

    /// Starts to build the officers' index in the background. `viewer` must be privileged.
    pub(super) fn warm_up(&self, viewer: Viewer) {
        let queue = self.privileged_queue.clone();
        tokio::spawn(async move { queue.build_index(viewer).await });
    }

    /// Builds the officers' index as soon as the registry has been read, if anyone may search.
    /// A service without officers is spared the memory.
    async fn warm_up_at_start(self) {
        let mut views = self.app.live.subscribe();
        while self.app.live.view().is_none() && views.changed().await.is_ok() {}
        if self.has_officers().await {
            // Building the index shows nothing to anyone.
            let viewer = Viewer::Privileged(Privilege::of_authenticated_account());
            self.privileged_queue.build_index(viewer).await;
            tracing::info!("built the search index");
        }
    }

    /// Returns whether an account may search, or an OpenID provider may vouch for someone who does.
    async fn has_officers(&self) -> bool {
        let accounts = self.app.store.accounts().await.unwrap_or_default();
        let may_search = |account: &StoredAccount| Roles::from_stored(&account.roles).sees_all();
        !self.app.settings.rdap.openid.is_empty() || accounts.iter().any(may_search)
    }

    /// Runs `search` on a search thread when its turn comes, and returns its result.
    ///
    /// The objects that it finds borrow from the index, so the closure must also write the answer.
    pub async fn run<T: Send + 'static>(
        &self,
        viewer: Viewer,
        search: impl FnOnce(&Searcher<'_>) -> Result<T, SearchError> + Send + 'static,
    ) -> Result<T, SearchError> {
        let (queue, viewer_label) = match viewer {
            Viewer::Public => (&self.public_queue, "public"),
            Viewer::Privileged(_) => (&self.privileged_queue, "privileged"),
        };
        let start = Instant::now();
        let result = queue.run(viewer, search).await;
        self.seconds.observe(start.elapsed().as_secs_f64());
        let outcome = match result {
            Ok(_) => "answered",
            Err(SearchError::Starting | SearchError::Busy) => "busy",
            Err(SearchError::TimedOut) => "timed_out",
            Err(SearchError::Failed) => "failed",
        };
        self.searches.get_or_create(&SearchMetricLabels { viewer: viewer_label, outcome }).inc();
        result
    }
}
