//! The Atom feed (RFC 4287) of published applications and the registry's announcements.
//!
//! It is a paged feed (RFC 5005, section 3), newest first. [`entries`] chooses a page and [`atom`]
//! writes it. A page is named by the entry that it follows and not by a number, so new entries
//! cannot shift old ones past a reader. The same data always gives the same bytes, and the ETag is
//! their hash. [`page`] shows the same entries to people.

mod atom;
mod entries;
mod page;

use std::sync::Arc;

use axum::extract::State;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Extension, Router};
use hyper::header::{CACHE_CONTROL, CONTENT_TYPE, ETAG, IF_NONE_MATCH, X_CONTENT_TYPE_OPTIONS};
use hyper::{HeaderMap, StatusCode, Uri};
use tokio::sync::Semaphore;

use self::entries::{EntryKind, FeedPage, FeedPosition};
pub use self::page::TEMPLATES;
use crate::access::{AppState, HttpClient};
use crate::policy::{LiveView, Lookup, RegistryView};
use crate::registry::{Name, Timestamp};
use crate::web::{PageRenderer, parameter};

/// The state of the feed's handlers.
struct FeedService {
    live: Arc<LiveView>,
    pages: PageRenderer,
    /// Lets one page be made at a time. The feed has no quota, and each page costs a pass over the
    /// applications.
    page_permits: Arc<Semaphore>,
}

/// Why a request gets no page of the feed.
#[derive(Clone, Copy)]
struct FeedError {
    status: StatusCode,
    message: &'static str,
}

impl IntoResponse for FeedError {
    fn into_response(self) -> Response {
        (self.status, self.message).into_response()
    }
}

/// Returns the routes of the feed and of its two pages.
pub fn routes(app: &AppState, pages: &PageRenderer) -> Router {
    let feed = FeedService {
        live: app.live.clone(),
        pages: pages.clone(),
        page_permits: Arc::new(Semaphore::new(1)),
    };
    Router::new()
        .route("/feed", get(answer))
        .route("/announcements", get(page::announcements))
        .route("/applications", get(page::applications))
        .with_state(Arc::new(feed))
}

impl FeedService {
    /// Makes a page when its turn comes, away from the threads that answer look-ups.
    async fn in_turn<T: Send + 'static>(
        &self,
        make: impl FnOnce(&RegistryView) -> Result<T, FeedError> + Send + 'static,
    ) -> Result<T, FeedError> {
        let unavailable = FeedError {
            status: StatusCode::SERVICE_UNAVAILABLE,
            message: "the feed is not ready; try again\n",
        };
        let permit = self.page_permits.clone().acquire_owned().await.map_err(|_| unavailable)?;
        let view = self.live.view().ok_or(unavailable)?;
        let making = tokio::task::spawn_blocking(move || {
            // The permit is held until the work ends, even if the client has gone.
            let _permit = permit;
            make(&view)
        });
        making.await.map_err(|_| unavailable)?
    }
}

/// Answers `GET /feed`, with status 304 if the client already has the page.
async fn answer(
    State(feed): State<Arc<FeedService>>,
    Extension(client): Extension<HttpClient>,
    uri: Uri,
    headers: HeaderMap,
) -> Result<Response, FeedError> {
    let site_name = feed.pages.site_name();
    let write =
        move |page: &FeedPage<'_>| atom::write(page, &client.base_url, site_name.as_deref());
    let document = feed.in_turn(move |view| select_page(view, &uri, None, write)).await?;
    let document = document
        .map_err(|_| FeedError { status: StatusCode::INTERNAL_SERVER_ERROR, message: "" })?;

    let digest = aws_lc_rs::digest::digest(&aws_lc_rs::digest::SHA256, &document);
    let tag = format!("\"{}\"", data_encoding::HEXLOWER.encode(&digest.as_ref()[..16]));
    let known = headers.get_all(IF_NONE_MATCH).iter().filter_map(|line| line.to_str().ok());
    let mut known =
        known.flat_map(|line| line.split(',')).map(|tag| tag.trim().trim_start_matches("W/"));
    let caching = [(ETAG, tag.as_str()), (CACHE_CONTROL, "no-cache")];
    if known.any(|known| known == tag || known == "*") {
        return Ok((StatusCode::NOT_MODIFIED, caching).into_response());
    }
    let kind = [
        (CONTENT_TYPE, "application/atom+xml; charset=utf-8"),
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    Ok((kind, caching, document).into_response())
}

/// Selects the page that the parameters `zone` and `before` ask for, and passes it to `write`.
fn select_page<T>(
    view: &RegistryView,
    uri: &Uri,
    kind: Option<EntryKind>,
    write: impl FnOnce(&FeedPage<'_>) -> T,
) -> Result<T, FeedError> {
    let zone = parameter(uri, "zone").filter(|zone| !zone.is_empty()).map(|zone| {
        let zone = Name::parse(&zone).ok().and_then(|name| view.policy().zone_named(name.as_ref()));
        zone.ok_or(FeedError { status: StatusCode::NOT_FOUND, message: "there is no such zone\n" })
    });
    let before = parameter(uri, "before");
    let before = before.as_deref().map(|text| {
        FeedPosition::parse(text).ok_or(FeedError {
            status: StatusCode::BAD_REQUEST,
            message: "take `before` from a link in the feed\n",
        })
    });
    let page = FeedPage::select(
        Lookup::public(view, Timestamp::now()),
        zone.transpose()?,
        kind,
        before.transpose()?,
    );
    Ok(write(&page))
}
