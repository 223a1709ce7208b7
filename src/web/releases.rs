//! The page of the names that a zone will release. Like the same list for programs, each request
//! counts as one query against the quota.

use axum::extract::Path;
use axum::response::Response;
use hyper::{StatusCode, Uri};
use serde::Serialize;

use super::reading::ReadableName;
use super::site::{Refusal, parameter};
use super::visitor::Visitor;
use crate::access::LimitVerdict;
use crate::policy::{Lookup, RegistryView, ZoneId};
use crate::registry::{Name, Timestamp};

/// The most names on a page.
const PAGE_SIZE: usize = 300;

/// The values for `releases.html`.
#[derive(Serialize)]
struct ReleasesPage {
    zone: ReadableName,
    /// The number of names on all pages together.
    total: usize,
    /// This page's number, from 1.
    page: usize,
    pages: usize,
    days: Vec<ReleaseDay>,
}

/// The names on a page that are released on one day.
#[derive(Serialize)]
struct ReleaseDay {
    date: String,
    names: Vec<ReadableName>,
}

/// Answers `GET /zones/{zone}/releases`.
pub(super) async fn page(visitor: Visitor, Path(zone): Path<String>, uri: Uri) -> Response {
    let Visitor { web, client, caller, .. } = visitor;
    let refuse = |refusal| web.pages.refuse(refusal, &client);
    let Some(view) = web.app.live.view() else { return refuse(Refusal::Starting) };
    let zone = Name::parse(&zone).ok();
    let zone = zone.and_then(|name| Some(view.policy().zone_named(name.as_ref())?.id));
    let number = parameter(&uri, "page").map_or(Some(1), |text| text.parse().ok());
    let Some((zone, number)) = zone.zip(number) else { return refuse(Refusal::NoSuchPage) };
    let now = Timestamp::now();
    if let LimitVerdict::Banned { until } = caller.admit(&web.app, client.address, zone, now).await
    {
        return refuse(Refusal::Limited { until });
    }
    // The list can have many thousands of names, and look-ups must not wait for it.
    match tokio::task::spawn_blocking(move || select(&view, zone, number, now)).await {
        Ok(Some(page)) => web.pages.render(StatusCode::OK, "releases.html", &page, &client),
        _ => refuse(Refusal::NoSuchPage),
    }
}

/// Selects one page, or the last if the list has become shorter. Returns `None` if the profile
/// offers no such list.
fn select(
    view: &RegistryView,
    zone: ZoneId,
    number: usize,
    now: Timestamp,
) -> Option<ReleasesPage> {
    let zone = view.policy().zone(zone);
    let all = Lookup::public(view, now).releases(zone)?;
    let pages = all.len().div_ceil(PAGE_SIZE).max(1);
    let page = number.clamp(1, pages);
    let shown = all.chunks(PAGE_SIZE).nth(page - 1).unwrap_or_default();
    let days =
        shown.chunk_by(|one, next| one.time.date() == next.time.date()).map(|day| ReleaseDay {
            date: day[0].time.date().to_string(),
            names: day.iter().map(|release| release.name.into()).collect(),
        });
    let zone = zone.name.as_ref().into();
    Some(ReleasesPage { zone, total: all.len(), page, pages, days: days.collect() })
}
