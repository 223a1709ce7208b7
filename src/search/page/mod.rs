//! The `/search` page, on which officers search for domains, read their records and export them.
//!
//! The page needs no script. Every step after the log-in is a POST with the session's CSRF token,
//! so no query or purpose ever appears in a URL, and no other site can make an officer search. All
//! registry data reaches the page through [`OfficerRequest::disclose`], which writes the audit log.

mod audited;
mod export;
mod form;
mod results;

use std::sync::Arc;

use anyhow::Result;
use axum::extract::{FromRequestParts, State};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Extension, Form, Router};
use hyper::header::{CACHE_CONTROL, HeaderValue, LOCATION, RETRY_AFTER, SET_COOKIE};
use hyper::http::request::Parts;
use hyper::{HeaderMap, StatusCode};
use serde_json::{Value, json};

use self::audited::AuditedAnswer;
use self::export::ExportFormat;
use self::form::{DomainSearch, SORT_CHOICES, SearchForm};
use super::error::SearchError;
use super::language::FIELDS;
use super::searcher::Searcher;
use super::service::SearchService;
use crate::access::accounts::{AuthError, BrowserSession, LogInRequest};
use crate::access::audit::{AuditAction, AuditObject};
use crate::access::caller::{Caller, Disclosure, PrivilegedCaller};
use crate::access::{HttpClient, LimitVerdict};
use crate::policy::{Lookup, NameAnswer};
use crate::registry::{Name, Timestamp};
use crate::state::activity::QueryService;
use crate::web::{PageRenderer, PageTemplate};

/// The state that all the handlers of the search page share.
struct SearchPageState {
    search: SearchService,
    pages: PageRenderer,
}

/// The templates of the `/search` page.
pub const TEMPLATES: &[PageTemplate] = &[
    ("log-in.html", include_str!("log-in.html")),
    ("parts.html", include_str!("parts.html")),
    ("search.html", include_str!("search.html")),
    ("record.html", include_str!("record.html")),
];

impl SearchService {
    /// Returns the routes of the `/search` page.
    pub fn routes(&self, pages: &PageRenderer) -> Router {
        let routes = Router::new()
            .route("/search", get(search_page).post(results))
            .route("/search/record", get(redirect_to_search_page).post(record))
            .route("/search/export", get(redirect_to_search_page).post(export))
            .route("/search/log-in", get(redirect_to_search_page).post(log_in))
            .route("/search/log-out", get(redirect_to_search_page).post(log_out));
        routes.with_state(Arc::new(SearchPageState { search: self.clone(), pages: pages.clone() }))
    }
}

/// The reason why a request to the search page was not carried out.
struct SearchPageError {
    status: StatusCode,
    /// The sentence that the page shows to the officer.
    message: String,
}

impl SearchPageError {
    fn new(status: StatusCode, message: String) -> Self {
        Self { status, message }
    }
}

impl From<SearchError> for SearchPageError {
    fn from(error: SearchError) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, error.to_string())
    }
}

impl From<String> for SearchPageError {
    /// Converts the message about a mistake in the form.
    fn from(mistake: String) -> Self {
        Self::new(StatusCode::BAD_REQUEST, mistake)
    }
}

/// A request by an officer who has logged in. As an extractor, it answers anyone else with the
/// log-in page.
struct OfficerRequest {
    state: Arc<SearchPageState>,
    client: HttpClient,
    session: BrowserSession,
    officer: PrivilegedCaller,
}

impl FromRequestParts<Arc<SearchPageState>> for OfficerRequest {
    type Rejection = Response;

    async fn from_request_parts(
        parts: &mut Parts,
        state: &Arc<SearchPageState>,
    ) -> Result<Self, Response> {
        let client = Extension::<HttpClient>::from_request_parts(parts, state).await;
        let Extension(client) = client.map_err(IntoResponse::into_response)?;
        let session = match state.search.app.accounts.session(&parts.headers, &client).await {
            Ok(session) => session,
            Err(AuthError::Absent) if parts.method.is_safe() => {
                return Err(state.log_in_page(StatusCode::OK, "", None, &client));
            }
            Err(error) => return Err(state.auth_error_page(&error, &client)),
        };
        match Caller::from(&session.account) {
            Caller::PrivilegedCaller(officer) => {
                Ok(Self { state: state.clone(), client, session, officer })
            }
            _ => Err(state.log_in_page(
                StatusCode::FORBIDDEN,
                Caller::MAY_NOT_SEARCH,
                Some(&session),
                &client,
            )),
        }
    }
}

impl SearchPageState {
    /// Renders the log-in page, with `problem` as a notice unless it is empty. With a `session`,
    /// the page offers to log out instead.
    fn log_in_page(
        &self,
        status: StatusCode,
        problem: &str,
        session: Option<&BrowserSession>,
        client: &HttpClient,
    ) -> Response {
        let csrf = session.map(BrowserSession::csrf_token);
        let values =
            json!({ "problem": problem, "csrf": csrf, "confidential": client.confidential });
        self.pages.render(status, "log-in.html", &values, client)
    }

    /// Renders the log-in page with the reason why the credentials or the session were refused.
    fn auth_error_page(&self, error: &AuthError, client: &HttpClient) -> Response {
        let mut page = self.log_in_page(error.status(), &error.to_string(), None, client);
        if let Some(seconds) = error.retry_after() {
            page.headers_mut().insert(RETRY_AFTER, seconds.into());
        }
        page
    }
}

impl OfficerRequest {
    /// Renders `template` with what was found, or the search form with the error.
    fn render(
        &self,
        template: &str,
        form: &SearchForm,
        outcome: Result<Value, SearchPageError>,
    ) -> Response {
        let mut values = json!({
            "account": self.officer.name,
            "csrf": self.session.csrf_token(),
            "asked": form,
            "fields": FIELDS.map(|field| [field.name, field.label]),
            "sorts": SORT_CHOICES.map(|choice| [choice.name, choice.label]),
            "export_limit": self.state.search.app.settings.search.export_limit,
            "found": null,
            "problem": null,
        });
        match outcome {
            Ok(found) => {
                values["found"] = found;
                self.state.pages.render(StatusCode::OK, template, &values, &self.client)
            }
            Err(error) => {
                values["problem"] = error.message.into();
                self.state.pages.render(error.status, "search.html", &values, &self.client)
            }
        }
    }

    /// Checks the CSRF token, the purpose and the quota, awaits `find`, and writes the audit log
    /// before it returns the answer. If the audit log cannot be written, the answer is withheld.
    async fn disclose<T>(
        &self,
        form: &SearchForm,
        action: AuditAction,
        query: &str,
        find: impl Future<Output = Result<AuditedAnswer<T>, SearchPageError>>,
    ) -> Result<T, SearchPageError> {
        let app = &self.state.search.app;
        let checked = self.session.check_csrf(&form.csrf);
        checked.map_err(|error| SearchPageError::new(error.status(), error.to_string()))?;
        let purpose = form.purpose()?;
        if let LimitVerdict::Banned { until } = self.officer.admit(app, Timestamp::now()).await {
            let problem =
                format!("Your account's query limit is exceeded. Try again after {until}.");
            return Err(SearchPageError::new(StatusCode::TOO_MANY_REQUESTS, problem));
        }
        // A failure is recorded too, because refusing a large export discloses how many match.
        let (answer, returned) = match find.await {
            Ok(AuditedAnswer { answer, returned }) => (Ok(answer), returned),
            Err(problem) => (Err(problem), Vec::new()),
        };
        let disclosure = Disclosure { action, purpose, query: query.into(), returned };
        let recorded = self.officer.record(app, &self.client, disclosure).await;
        recorded.map_err(|_| {
            SearchPageError::new(StatusCode::SERVICE_UNAVAILABLE, Disclosure::UNRECORDED.into())
        })?;
        answer
    }

    /// Runs a search with the officer's rights.
    async fn run_search<T: Send + 'static>(
        &self,
        search: impl FnOnce(&Searcher<'_>) -> Result<T, SearchError> + Send + 'static,
    ) -> Result<T, SearchPageError> {
        self.state.search.app.queries.add(self.client.home_zone, QueryService::Search);
        Ok(self.state.search.run(self.officer.viewer(), search).await?)
    }
}

/// Handles `GET /search`: shows the empty search form.
async fn search_page(request: OfficerRequest) -> Response {
    // The index is built while the officer types.
    request.state.search.warm_up(request.officer.viewer());
    request.render("search.html", &SearchForm::default(), Ok(Value::Null))
}

/// Handles `POST /search`: shows one page of results.
async fn results(request: OfficerRequest, Form(mut form): Form<SearchForm>) -> Response {
    form.add_condition();
    let find = async {
        let page_size = request.state.search.app.settings.search.page_size;
        let DomainSearch { query, paging } = form.parse_search(page_size, form.cursor())?;
        request
            .run_search(move |searcher| Ok(results::list(searcher.domains(&query, &paging)?)))
            .await
    };
    let found = request.disclose(&form, AuditAction::Search, &form.q, find).await;
    request.render("search.html", &form, found)
}

/// Handles `POST /search/record`: shows the whole record of one domain.
async fn record(request: OfficerRequest, Form(form): Form<SearchForm>) -> Response {
    let find = async {
        let name = Name::parse(&form.name).map_err(|error| format!("No domain name: {error}."))?;
        let view = request.state.search.app.live.view().ok_or(SearchError::Starting)?;
        let lookup =
            Lookup { view: &view, viewer: request.officer.viewer(), now: Timestamp::now() };
        Ok(match lookup.name(name.as_ref()) {
            NameAnswer::Registered(shown) => AuditedAnswer {
                answer: Some(results::record(&shown)),
                returned: AuditObject::whole_record(&shown),
            },
            _ => AuditedAnswer { answer: None, returned: Vec::new() },
        })
    };
    let found = request.disclose(&form, AuditAction::LookUp, &form.name, find).await;
    let not_registered =
        || SearchPageError::new(StatusCode::NOT_FOUND, "That name is not registered now.".into());
    request.render("record.html", &form, found.and_then(|record| record.ok_or_else(not_registered)))
}

/// Handles `POST /search/export`: sends all the results as a file.
async fn export(request: OfficerRequest, Form(form): Form<SearchForm>) -> Response {
    let find = async {
        let format = ExportFormat::parse(&form.format)?;
        let limit = request.state.search.app.settings.search.export_limit;
        let DomainSearch { query, paging } = form.parse_search(limit, None)?;
        let metadata =
            json!({ "query": form.q, "purpose": form.purpose, "account": request.officer.name });
        let file = request.run_search(move |searcher| {
            let page = searcher.domains(&query, &paging)?;
            Ok(export::file(format, metadata, searcher.lookup(), page))
        });
        Ok(file.await??)
    };
    match request.disclose(&form, AuditAction::Export, &form.q, find).await {
        Ok(file) => file,
        Err(problem) => request.render("search.html", &form, Err(problem)),
    }
}

/// Handles a GET for a path that only takes forms, as from a bookmark.
async fn redirect_to_search_page(Extension(client): Extension<HttpClient>) -> Response {
    redirect_with_cookie(&client, None)
}

/// Redirects to `/search`, and sets the cookie if one is given.
fn redirect_with_cookie(client: &HttpClient, cookie: Option<HeaderValue>) -> Response {
    let headers =
        [(LOCATION, format!("{}/search", client.base_path())), (CACHE_CONTROL, "no-store".into())];
    (StatusCode::SEE_OTHER, headers, cookie.map(|cookie| [(SET_COOKIE, cookie)]), ())
        .into_response()
}

/// Handles `POST /search/log-in`: opens a session.
async fn log_in(
    State(state): State<Arc<SearchPageState>>,
    Extension(client): Extension<HttpClient>,
    headers: HeaderMap,
    Form(log_in): Form<LogInRequest>,
) -> Response {
    match state.search.app.accounts.open_session(&log_in, &headers, &client).await {
        Ok((_, cookie)) => redirect_with_cookie(&client, Some(cookie)),
        Err(error) => state.auth_error_page(&error, &client),
    }
}

/// Handles `POST /search/log-out`: closes the session. A session that has already ended is not an
/// error.
async fn log_out(
    State(state): State<Arc<SearchPageState>>,
    Extension(client): Extension<HttpClient>,
    headers: HeaderMap,
    Form(form): Form<SearchForm>,
) -> Response {
    let accounts = &state.search.app.accounts;
    let closed = async {
        let session = accounts.session(&headers, &client).await?;
        session.check_csrf(&form.csrf)?;
        accounts.close_session(&session).await
    };
    match closed.await {
        Ok(cookie) => redirect_with_cookie(&client, Some(cookie)),
        Err(AuthError::Absent | AuthError::Invalid) => redirect_with_cookie(&client, None),
        Err(error) => state.auth_error_page(&error, &client),
    }
}
