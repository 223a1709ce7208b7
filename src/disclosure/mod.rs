//! Disclosure requests: how someone with a lawful need gets contact data that the public cannot see.
//!
//! ```text
//! form --mail--> confirmation --> review --mail--> link --audit log--> approved fields
//! ```
//!
//! [`form_page`] takes a request, [`requester_page`] is what the links in its [`mails`] lead to, and
//! [`review_page`] is for the role `reviewer`. [`workflow`] holds the life of a request.
//!
//! What must stay true:
//!
//! - Contact data leaves only through [`fetch`]: the approved fields of the approved contacts, for
//!   the link in the approval's mail, and after the audit log has it. It is never stored or mailed.
//! - No `GET` changes or discloses anything, because mail scanners follow links.
//! - The form's answer does not depend on the registry's data, and no mail repeats what was typed.

mod contacts;
mod deadlines;
mod error;
mod fetch;
mod form;
mod form_page;
mod mails;
mod report;
mod requester_page;
mod retention;
mod review_page;
mod service;
mod workflow;

use std::sync::Arc;

use anyhow::Result;
use axum::Router;
use axum::routing::get;
use prometheus_client::registry::Registry;

pub use self::contacts::{DomainContacts, RoleOutline};
pub use self::deadlines::{DeadlineState, findings};
pub use self::error::RequestError;
pub use self::report::{ReportFilter, TransparencyReport};
use self::service::DisclosureService;
pub use self::workflow::{ApprovalChoices, RequestAction, RequestWorkflow, ReviewDecision};
use crate::access::AppState;
use crate::tasks::BackgroundTasks;
use crate::web::{PageRenderer, PageTemplate};

/// The templates of the requesters' and the reviewers' pages.
pub const TEMPLATES: &[PageTemplate] = &[
    ("disclosure-parts.html", include_str!("templates/parts.html")),
    ("disclosure-form.html", include_str!("templates/form.html")),
    ("disclosure-request.html", include_str!("templates/request.html")),
    ("review-queue.html", include_str!("templates/review-queue.html")),
    ("review-request.html", include_str!("templates/review-request.html")),
];

/// Starts erasing old requests if the settings have `[disclosure]`. Returns the routes of the pages,
/// of which there are none unless that section enables them.
pub fn start(
    app: &AppState,
    pages: &PageRenderer,
    metrics: &mut Registry,
    tasks: &BackgroundTasks,
) -> Result<Router> {
    let Some(settings) = &app.settings.disclosure else { return Ok(Router::new()) };
    let health = app.health.reporter();
    tasks.spawn(retention::erase_periodically(app.store.clone(), settings.retention.0, health));
    if !settings.enabled {
        return Ok(Router::new());
    }
    Ok(Router::new()
        .route("/disclosure", get(form_page::show).post(form_page::submit))
        .route("/disclosure/{secret}", get(requester_page::show).post(requester_page::submit))
        .route("/review", get(review_page::show).post(review_page::submit))
        .route("/review/{id}", get(review_page::show).post(review_page::submit))
        .with_state(Arc::new(DisclosureService::new(app, pages, metrics)?)))
}
