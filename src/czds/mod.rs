//! Zone access hands out zone files. It has the [`daily`] files, an API like that of ICANN's
//! Centralized Zone Data Service (CZDS), and the `/zone-access` [`page`].
//!
//! A user asks for a zone, and the [`operator`] decides; [`workflow`] holds the life of such a
//! grant. A file goes only to an account with a running grant, which is checked in the store at
//! each request and while the file is sent. It goes only after the download is in the audit log.

mod daily;
mod download;
mod download_quota;
mod error;
mod log_in;
mod metrics;
mod notices;
pub mod operator;
mod page;
mod range;
mod requests;
mod service;
mod terms;
pub mod workflow;

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use axum::Router;
use axum::extract::DefaultBodyLimit;
use axum::http::header::CACHE_CONTROL;
use axum::response::Response;
use axum::routing::{get, post};

pub use self::daily::DailyFiles;
pub use self::metrics::CzdsMetrics;
pub use self::notices::GrantNotices;
pub use self::page::TEMPLATES;
use self::service::CzdsService;
use self::terms::ZoneAccessTerms;
use crate::access::AppState;
use crate::config::CzdsSettings;
use crate::registry::Timestamp;
use crate::tasks::BackgroundTasks;
use crate::web::PageRenderer;

const MAX_BODY_BYTES: usize = 64 << 10;
/// How often the grants are looked through for notices that are due.
const NOTICE_INTERVAL: Duration = Duration::from_secs(3600);

/// Reads the terms, and returns the routes of the API and the page. No cache may keep their answers.
pub fn routes(
    app: &AppState,
    pages: &PageRenderer,
    metrics: &CzdsMetrics,
    tasks: &BackgroundTasks,
) -> Result<Router> {
    let czds = CzdsService {
        app: app.clone(),
        tasks: tasks.clone(),
        terms: ZoneAccessTerms::load(&app.settings.czds)?,
        started: Timestamp::now(),
        pages: pages.clone(),
        metrics: metrics.clone(),
    };

    Ok(Router::new()
        .route(log_in::ROUTE, post(log_in::authenticate))
        .route("/czds/downloads/links", get(download::links))
        .route("/czds/downloads/{name}", get(download::zone_file))
        .route("/czds/tlds", get(requests::zones))
        .route("/czds/terms/condition", get(requests::terms))
        .route("/czds/requests/create", post(requests::create))
        .route("/czds/requests/all", post(requests::list))
        .route("/czds/requests/cancel", post(requests::cancel))
        .route("/czds/requests/report", get(requests::report))
        .route("/czds/requests/extension/{id}", post(requests::extend))
        .route("/czds/requests/{id}", get(requests::show))
        .route("/zone-access", get(page::show).post(page::submit))
        .layer(DefaultBodyLimit::max(MAX_BODY_BYTES))
        .layer(axum::middleware::map_response(async |response: Response| {
            ([(CACHE_CONTROL, "no-store")], response)
        }))
        .with_state(Arc::new(czds)))
}

/// Starts mailing the notices of expiring grants, if the settings have `[mail]`.
pub fn start_notices(app: &AppState, pages: &PageRenderer, tasks: &BackgroundTasks) {
    if app.settings.mail.is_none() {
        return;
    }
    let app = app.clone();
    let pages = pages.clone();
    tasks.spawn(async move {
        loop {
            let settings = app.current_settings.load_full();
            let notices = GrantNotices { settings: &settings, store: &app.store, pages: &pages };
            if let Err(error) = notices.tell_of_expiry(Timestamp::now()).await {
                tracing::warn!("cannot queue the notices of expiring grants: {error:#}");
            }
            tokio::time::sleep(NOTICE_INTERVAL).await;
        }
    });
}

/// Checks that the terms and the signing key that `[czds]` names can be used.
pub fn check(settings: &CzdsSettings) -> Result<()> {
    ZoneAccessTerms::load(settings)?;
    daily::signer(settings).map(drop)
}
