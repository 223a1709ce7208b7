//! The public web pages: the front page, the look-up, the release list, the terms of use, and plain
//! answers and lists for programs.
//!
//! Look-ups go through the WHOIS service, so they get the same answers and count against the same
//! quota as on port 43. The [`PageRenderer`] also serves the pages of other
//! modules, which gives them all one look. No page runs a script or loads anything from another
//! site.

mod areas;
mod explanation;
mod form;
mod front;
mod lists;
mod lookup;
mod reading;
mod releases;
mod service;
mod site;
mod static_pages;
mod visitor;

use std::sync::Arc;

use axum::Router;
use axum::routing::get;

pub use self::form::FormFields;
use self::service::WebService;
pub use self::site::{
    Message, PageRenderer, PageTemplate, Refusal, Site, SiteReview, built_in_files, parameter,
};
use crate::access::AppState;
use crate::whois::WhoisService;

/// The templates of the public pages, and those that the pages of other modules share.
pub const TEMPLATES: &[PageTemplate] = &[
    ("base.html", include_str!("templates/base.html")),
    ("log-in-form.html", include_str!("templates/log-in-form.html")),
    ("lookup.html", include_str!("templates/lookup.html")),
    ("objects.html", include_str!("templates/objects.html")),
    ("terms.html", include_str!("templates/terms.html")),
    ("refusal.html", include_str!("templates/refusal.html")),
    ("values.html", include_str!("templates/values.html")),
    ("front.html", include_str!("templates/front.html")),
    ("lookup-form.html", include_str!("templates/lookup-form.html")),
    ("domain.html", include_str!("templates/domain.html")),
    ("unregistered.html", include_str!("templates/unregistered.html")),
    ("releases.html", include_str!("templates/releases.html")),
];

/// Returns the routes of the public pages, with a fallback for every unknown path.
pub fn routes(app: &AppState, whois: &Arc<WhoisService>, pages: &PageRenderer) -> Router {
    let routes = Router::new()
        .route("/", get(lookup::page))
        .route("/whois", get(lookup::plain_text))
        .route("/free", get(lists::availability))
        .route("/zones/{zone}/releases", get(releases::page))
        .route("/zones/{zone}/{*list}", get(lists::list))
        .route("/terms", get(static_pages::terms))
        .fallback(static_pages::not_found);
    let web = WebService { app: app.clone(), whois: whois.clone(), pages: pages.clone() };
    routes.with_state(Arc::new(web))
}
