//! The pages `/announcements` and `/applications`, which show people what the feed tells readers.

use std::sync::Arc;

use axum::Extension;
use axum::extract::State;
use axum::response::Response;
use hyper::{StatusCode, Uri};
use serde_json::{Value, json};

use super::entries::{EntryKind, EntrySubject, FeedEntry, FeedPage, applicant_name, web_link};
use super::{FeedError, FeedService, select_page};
use crate::access::HttpClient;
use crate::web::{PageTemplate, Refusal};

/// The templates of the two pages.
pub const TEMPLATES: &[PageTemplate] = &[
    ("announcements.html", include_str!("announcements.html")),
    ("applications.html", include_str!("applications.html")),
];

/// Answers `GET /announcements`.
pub(super) async fn announcements(
    State(feed): State<Arc<FeedService>>,
    Extension(client): Extension<HttpClient>,
    uri: Uri,
) -> Response {
    answer(&feed, &client, uri, EntryKind::Announcement, "announcements.html").await
}

/// Answers `GET /applications`.
pub(super) async fn applications(
    State(feed): State<Arc<FeedService>>,
    Extension(client): Extension<HttpClient>,
    uri: Uri,
) -> Response {
    answer(&feed, &client, uri, EntryKind::Application, "applications.html").await
}

async fn answer(
    feed: &FeedService,
    client: &HttpClient,
    uri: Uri,
    kind: EntryKind,
    template: &str,
) -> Response {
    let selected = feed.in_turn(move |view| select_page(view, &uri, Some(kind), page_values));
    match selected.await {
        Ok(values) => feed.pages.render(StatusCode::OK, template, &values, client),
        Err(FeedError { status: StatusCode::SERVICE_UNAVAILABLE, .. }) => {
            feed.pages.refuse(Refusal::Starting, client)
        }
        Err(_) => feed.pages.refuse(Refusal::NoSuchPage, client),
    }
}

fn page_values(page: &FeedPage<'_>) -> Value {
    json!({
        "entries": Vec::from_iter(page.entries.iter().map(entry_values)),
        "feed_query": page.query(None),
        "newest_query": page.before.map(|_| page.query(None)),
        "older_query": page.next().map(|position| page.query(Some(position))),
    })
}

fn entry_values(entry: &FeedEntry<'_>) -> Value {
    match &entry.subject {
        EntrySubject::Announcement(announcement) => json!({
            "id": announcement.id,
            "time": entry.position.time,
            "zone": announcement.zone,
            "title": announcement.title,
            "body": announcement.body,
            "link": web_link(announcement),
        }),
        EntrySubject::Application(application) => json!({
            "name": application.name,
            "unicode": application.name.unicode(),
            "applicant": applicant_name(application),
            "status": application.status.word(),
            "from": entry.position.time,
            "until": application.period.and_then(|period| period.until),
        }),
    }
}
