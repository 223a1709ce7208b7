//! The `/search` page, on which officers search for domains and applications, read their records
//! and export them.
//!
//! The page needs no script. Every step after the log-in is a POST with the session's CSRF token,
//! so no other site can make an officer search. The form is saved under a random name, and the
//! answer is a redirect to an address with that name. The browser's Back and Reload therefore work,
//! and no query or purpose ever appears in a URL.
//!
//! Only the question is saved. Each visit runs it again, and all registry data reaches the page
//! through [`OfficerRequest::disclose`], which writes the audit log.

mod audited;
mod error;
mod export;
mod findings;
mod form;
mod request;
mod results;
mod upload;

use axum::extract::{DefaultBodyLimit, Path};
use axum::response::Response;
use axum::routing::get;
use axum::{Extension, Form, Router};
use hyper::StatusCode;
use serde_json::{Value, json};

use self::error::SearchPageError;
use self::export::ExportFormat;
use self::form::SearchForm;
use self::request::OfficerRequest;
pub use self::upload::LIST_UPLOAD_PATH;
use super::error::SearchError;
use super::service::SearchService;
use crate::access::HttpClient;
use crate::access::audit::AuditAction;
use crate::account::{LogInPage, redirect};
use crate::policy::{Lookup, NameAnswer};
use crate::registry::{Name, Timestamp};
use crate::web::{Message, PageRenderer, PageTemplate};

/// The state that all the handlers of the search page share.
#[derive(Clone)]
struct SearchPageState {
    search: SearchService,
    log_in: LogInPage,
}

/// The templates of the `/search` page.
pub const TEMPLATES: &[PageTemplate] = &[
    ("parts.html", include_str!("parts.html")),
    ("search.html", include_str!("search.html")),
    ("search-list.html", include_str!("search-list.html")),
    ("search-reading.html", include_str!("search-reading.html")),
    ("search-results.html", include_str!("search-results.html")),
    ("record.html", include_str!("record.html")),
];

impl SearchService {
    /// Returns the routes of the `/search` page.
    pub fn routes(&self, pages: &PageRenderer) -> Router {
        let log_in = LogInPage { app: self.app.clone(), pages: pages.clone(), name: "search" };
        let upload_limit = DefaultBodyLimit::max(upload::MAX_DISCARDED_BYTES);
        Router::new()
            .route("/search", get(query_form).post(ask_for_results))
            .route(LIST_UPLOAD_PATH, get(list_form).post(upload::receive).layer(upload_limit))
            .route("/search/results/{id}", get(results))
            .route("/search/record", get(redirect_to_search_page).post(ask_for_record))
            .route("/search/record/{id}", get(record))
            .route("/search/export", get(redirect_to_search_page).post(export))
            .with_state(SearchPageState { search: self.clone(), log_in: log_in.clone() })
            .merge(log_in.routes())
    }
}

/// Returns the path of a saved form's results. Its fragment brings them into view on a phone.
fn results_path(form: &SearchForm, id: &str) -> String {
    let section = if form.application_trail.is_empty() { "results" } else { "applications" };
    format!("search/results/{id}#{section}")
}

/// Handles `GET /search`: shows the form for a query.
async fn query_form(request: OfficerRequest) -> Response {
    empty_form(request, "search.html").await
}

/// Handles `GET /search/list`: shows the form for a list.
async fn list_form(request: OfficerRequest) -> Response {
    empty_form(request, "search-list.html").await
}

async fn empty_form(request: OfficerRequest, template: &str) -> Response {
    // The index is built while the officer types.
    request.state.search.warm_up(request.officer.viewer());
    request.show(template, &request.new_form().await, Value::Null)
}

/// Handles `POST /search`: leads to one page of results.
async fn ask_for_results(request: OfficerRequest, Form(mut form): Form<SearchForm>) -> Response {
    form.add_condition();
    let saved = request.save_and_redirect(&form, results_path).await;
    saved.unwrap_or_else(|error| request.refuse(form.template(), &form, error))
}

/// Handles `POST /search/record`: leads to the record of one domain or application.
async fn ask_for_record(request: OfficerRequest, Form(form): Form<SearchForm>) -> Response {
    let saved = request.save_and_redirect(&form, |_, id| format!("search/record/{id}")).await;
    saved.unwrap_or_else(|error| request.refuse(form.template(), &form, error))
}

/// Handles `GET /search/results/ID`: shows one page of results.
async fn results(request: OfficerRequest, Path(id): Path<String>) -> Result<Response, Response> {
    let form = request.saved_form(&id).await?;
    let find = async {
        let paging = form.wanted_pages(request.app().settings.search.page_size)?;
        let criteria = request.criteria(&form).await?;
        let search = request.run_search(move |searcher| {
            Ok(results::page(criteria.find(searcher, &paging)?, searcher))
        });
        search.await
    };
    match request.disclose(&form, AuditAction::Search, &form.audited_query(), find).await {
        Ok(found) => Ok(request.show(form.template(), &form, found)),
        Err(error) => Err(request.refuse(form.template(), &form, error)),
    }
}

/// Handles `GET /search/record/ID`: shows the whole record of one domain or application.
async fn record(request: OfficerRequest, Path(id): Path<String>) -> Result<Response, Response> {
    let form = request.saved_form(&id).await?;
    let find = async {
        let view = request.app().live.view().ok_or(SearchError::Starting)?;
        let lookup =
            Lookup { view: &view, viewer: request.officer.viewer(), now: Timestamp::now() };
        let missing = |id| SearchPageError::new(StatusCode::NOT_FOUND, id);
        if !form.application.is_empty() {
            let shown = lookup.application(&form.application);
            let shown = shown.ok_or_else(|| missing("search-error-no-application"))?;
            return Ok(results::application_record(&shown));
        }
        let name = Name::parse(&form.name)
            .map_err(|_| Message::new("search-error-name").with("value", &form.name))?;
        match lookup.name(name.as_ref()) {
            NameAnswer::Registered(shown) => Ok(results::domain_record(&shown)),
            _ => Err(missing("search-error-not-registered")),
        }
    };
    let query = match form.application.as_str() {
        "" => form.name.clone(),
        application => format!("application {application}"),
    };
    match request.disclose(&form, AuditAction::LookUp, &query, find).await {
        Ok(found) => Ok(request.show("record.html", &form, found)),
        Err(error) => Err(request.refuse(form.template(), &form, error)),
    }
}

/// Handles `POST /search/export`: sends all the results as a file.
async fn export(request: OfficerRequest, Form(form): Form<SearchForm>) -> Response {
    let query = form.audited_query();
    let find = async {
        let format = ExportFormat::parse(&form.format)?;
        let paging = form.first_pages(request.app().settings.search.export_limit)?;
        let criteria = request.criteria(&form).await?;
        let metadata =
            json!({ "query": query, "purpose": form.purpose, "account": request.officer.name });
        let file = request.run_search(move |searcher| {
            export::file(format, metadata, searcher.lookup(), &criteria.find(searcher, &paging)?)
        });
        file.await
    };
    let file = async {
        request.session.check_csrf(&form.csrf)?;
        request.disclose(&form, AuditAction::Export, &query, find).await
    };
    file.await.unwrap_or_else(|error| request.refuse(form.template(), &form, error))
}

/// Handles a GET for a path that only takes forms, as from a bookmark.
async fn redirect_to_search_page(Extension(client): Extension<HttpClient>) -> Response {
    redirect(&client, "search", None)
}
