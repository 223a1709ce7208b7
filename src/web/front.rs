//! The front page: the look-up form, the latest announcements, and links to the lists.

use std::cmp::Reverse;

use axum::response::Response;
use hyper::StatusCode;
use serde_json::json;

use super::lookup::LookupForm;
use super::reading::ReadableName;
use super::visitor::Visitor;
use crate::policy::Lookup;
use crate::registry::Timestamp;

/// How many announcements the front page names.
const LATEST: usize = 3;

/// Renders the front page. It links only to the lists that this registry has.
pub(super) fn page(Visitor { web, client, .. }: &Visitor) -> Response {
    let policy = web.app.live.policy();
    let view = web.app.live.view();
    let lookup = view.as_deref().map(|view| Lookup::public(view, Timestamp::now()));
    let mut announcements: Vec<_> = lookup.iter().flat_map(Lookup::announcements).collect();
    announcements.sort_by_key(|announcement| Reverse((announcement.published, &announcement.id)));
    let latest = announcements.iter().take(LATEST).map(|announcement| {
        json!({ "id": announcement.id, "title": announcement.title, "time": announcement.published })
    });
    let releasing = policy.zones().iter().filter(|zone| zone.profile.lists.releases);
    let values = json!({
        "form": LookupForm::new("", &policy, client),
        "announcements": Vec::from_iter(latest),
        "has_applications": lookup.is_some_and(|lookup| lookup.takes_applications()),
        "release_zones": Vec::from_iter(releasing.map(|zone| ReadableName::from(zone.name.as_ref()))),
    });
    web.pages.render(StatusCode::OK, "front.html", &values, client)
}
