//! Plain answers for programs: whether a name is available, and a zone's lists of releases, blocked
//! names and new names.
//!
//! Each request counts as one query against the quota.

use axum::Json;
use axum::extract::Path;
use axum::response::{IntoResponse, Response};
use chrono::NaiveDate;
use hyper::{StatusCode, Uri};
use serde::Serialize;

use super::lookup::with_match_status;
use super::site::parameter;
use super::visitor::Visitor;
use crate::access::LimitVerdict;
use crate::policy::{Lookup, NameKind, RegistryView, WhoisQueryKind, ZoneId};
use crate::registry::{Name, NameRef, Timestamp};
use crate::whois::{Requester, WhoisMatch, WhoisQuery, WhoisRecord};

/// Answers `GET /free` with one line, which starts with `free` only if the name in `q` can be
/// registered.
pub(super) async fn availability(visitor: Visitor, uri: Uri) -> Response {
    let typed = parameter(&uri, "q").unwrap_or_default();
    let query = WhoisQuery {
        kind: Some(WhoisQueryKind::Domain),
        text: &typed,
        name: Name::parse(&typed).ok(),
        ..WhoisQuery::default()
    };
    let show = |found: &WhoisMatch<'_>, record: &WhoisRecord<'_>| {
        if matches!(found, WhoisMatch::Limited { .. } | WhoisMatch::Unavailable) {
            return refusal(found);
        }
        let word = match record.kind {
            Some(NameKind::Free) => "free",
            Some(NameKind::Registered | NameKind::Applied) => "occupied",
            Some(NameKind::Reserved) => "reserved",
            Some(NameKind::Invalid | NameKind::Beneath | NameKind::Foreign) | None => "not_valid",
        };
        let line =
            query.name.as_ref().map_or(format!("{word}\n"), |name| format!("{word} {name}\n"));
        line.into_response()
    };
    // This is no look-up of a record, so the monthly report does not count it.
    let requester = Requester { counted_as: None, ..visitor.requester() };
    visitor.web.whois.look_up(&query, requester, show).await
}

/// Returns the response for a client that is banned, or for a service that is still starting.
fn refusal(found: &WhoisMatch<'_>) -> Response {
    let line = match found {
        WhoisMatch::Limited { until } => {
            format!("limit exceeded until {}\n", until.rounded_up_to_second())
        }
        _ => "the service is starting; try again in a moment\n".into(),
    };
    with_match_status(found, line.into_response())
}

/// Answers `GET /zones/{zone}/{*list}`.
pub(super) async fn list(visitor: Visitor, Path((zone, list)): Path<(String, String)>) -> Response {
    let Visitor { web, client, caller, .. } = visitor;
    let no_such_list = || (StatusCode::NOT_FOUND, "there is no such list\n").into_response();
    let Some(view) = web.app.live.view() else { return refusal(&WhoisMatch::Unavailable) };
    let zone =
        Name::parse(&zone).ok().and_then(|name| Some(view.policy().zone_named(name.as_ref())?.id));
    let Some(zone) = zone else { return no_such_list() };
    let now = Timestamp::now();
    if let LimitVerdict::Banned { until } = caller.admit(&web.app, client.address, zone, now).await
    {
        return refusal(&WhoisMatch::Limited { until });
    }
    // A list can have many thousands of names, and look-ups must not wait for it.
    let written = tokio::task::spawn_blocking(move || write_list(&view, zone, &list, now)).await;
    written.ok().flatten().unwrap_or_else(no_such_list)
}

/// Writes the list with the file name `list`. Returns `None` if there is no such list, or the
/// profile does not offer it.
fn write_list(view: &RegistryView, zone: ZoneId, list: &str, now: Timestamp) -> Option<Response> {
    #[derive(Serialize)]
    struct Releases<'a> {
        data: Vec<Release<'a>>,
    }
    #[derive(Serialize)]
    struct Release<'a> {
        name: NameRef<'a>,
        release_at: String,
    }

    let lookup = Lookup::public(view, now);
    let zone = view.policy().zone(zone);
    let releases = || {
        let all = lookup.releases(zone)?.into_iter();
        Some(all.map(|release| Release {
            name: release.name,
            release_at: release.time.date().to_string(),
        }))
    };
    Some(match list {
        "releases.json" => Json(Releases { data: releases()?.collect() }).into_response(),
        "releases.txt" => {
            let lines =
                releases()?.map(|release| format!("{}\t{}\n", release.name, release.release_at));
            lines.collect::<String>().into_response()
        }
        "blocked.txt" => {
            let lines = lookup.blocked(zone)?.into_iter().map(|name| format!("{name}\n"));
            lines.collect::<String>().into_response()
        }
        _ => {
            let day = list.strip_prefix("created/")?.strip_suffix(".txt")?;
            let day = day.parse().ok().filter(|date: &NaiveDate| date.to_string() == day)?;
            let lines = lookup.created(zone, day)?.into_iter().map(|name| format!("{name}\n"));
            lines.collect::<String>().into_response()
        }
    })
}
