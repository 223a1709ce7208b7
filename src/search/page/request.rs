//! [`OfficerRequest`] is a request by an officer who has logged in, and what may be done for it.

use axum::extract::FromRequestParts;
use axum::response::Response;
use data_encoding::HEXLOWER;
use hyper::StatusCode;
use hyper::http::request::Parts;
use serde_json::{Value, json};

use super::SearchPageState;
use super::audited::AuditedAnswer;
use super::error::SearchPageError;
use super::findings::Criteria;
use super::form::{SORT_CHOICES, SearchForm};
use crate::access::accounts::{BrowserSession, random_bytes};
use crate::access::audit::AuditAction;
use crate::access::caller::{Caller, Disclosure, PrivilegedCaller};
use crate::access::{AppState, HttpClient, LimitVerdict};
use crate::account::{LoggedIn, redirect};
use crate::registry::Timestamp;
use crate::search::language::FIELDS;
use crate::search::list::MAX_ENTRIES;
use crate::search::searcher::Searcher;
use crate::state::activity::QueryService;
use crate::state::searches::{SavedSearchKind, SavedSearchOwner};
use crate::web::Message;

/// A request by an officer who has logged in. As an extractor, it answers anyone else with the
/// log-in page.
pub struct OfficerRequest {
    pub state: SearchPageState,
    client: HttpClient,
    pub session: BrowserSession,
    pub officer: PrivilegedCaller,
}

impl FromRequestParts<SearchPageState> for OfficerRequest {
    type Rejection = Response;

    async fn from_request_parts(
        parts: &mut Parts,
        state: &SearchPageState,
    ) -> Result<Self, Response> {
        let LoggedIn { client, session } = state.log_in.require_session(parts).await?;
        let Caller::PrivilegedCaller(officer) = Caller::from(&session.account) else {
            let problem = Some(Message::new("search-error-not-officer"));
            return Err(state.log_in.render(
                StatusCode::FORBIDDEN,
                problem,
                Some(&session),
                &client,
            ));
        };
        Ok(Self { state: state.clone(), client, session, officer })
    }
}

/// Returns a new, random name for a saved form or list.
pub fn new_id() -> anyhow::Result<String> {
    Ok(HEXLOWER.encode(&random_bytes::<12>()?))
}

impl OfficerRequest {
    /// Returns the running parts of the node.
    pub fn app(&self) -> &AppState {
        &self.state.search.app
    }

    /// Renders `template` with what was found.
    pub fn show(&self, template: &str, form: &SearchForm, found: Value) -> Response {
        self.render(StatusCode::OK, template, form, json!({ "found": found, "problem": null }))
    }

    /// Renders the form that `template` has, with the reason why it was not carried out.
    pub fn refuse(&self, template: &str, form: &SearchForm, error: SearchPageError) -> Response {
        self.render(
            error.status,
            template,
            form,
            json!({ "found": null, "problem": error.message }),
        )
    }

    fn render(
        &self,
        status: StatusCode,
        name: &str,
        form: &SearchForm,
        mut values: Value,
    ) -> Response {
        values["account"] = self.officer.name.as_str().into();
        values["csrf"] = self.session.csrf_token().into();
        values["asked"] = json!(form);
        values["pasted"] = form.pasted.as_str().into();
        values["fields"] = json!(FIELDS.map(|field| field.name));
        values["sorts"] = json!(SORT_CHOICES.map(|choice| choice.name));
        values["export_limit"] = self.app().settings.search.export_limit.into();
        values["list_limit"] = MAX_ENTRIES.into();
        self.state.log_in.pages.render(status, name, &values, &self.client)
    }

    /// Checks the purpose and the quota, awaits `find`, and writes the audit log before it returns
    /// the answer. If the audit log cannot be written, the answer is withheld.
    pub async fn disclose<T>(
        &self,
        form: &SearchForm,
        action: AuditAction,
        query: &str,
        find: impl Future<Output = Result<AuditedAnswer<T>, SearchPageError>>,
    ) -> Result<T, SearchPageError> {
        let purpose = form.purpose()?;
        self.admit().await?;
        // A failure is recorded too, because refusing a large export discloses how many match.
        let (answer, returned) = match find.await {
            Ok(AuditedAnswer { answer, returned }) => (Ok(answer), returned),
            Err(problem) => (Err(problem), Vec::new()),
        };
        self.record(Disclosure { action, purpose, query: query.into(), returned }).await?;
        answer
    }

    /// Counts the request against the officer's quota.
    pub async fn admit(&self) -> Result<(), SearchPageError> {
        let LimitVerdict::Banned { until } = self.officer.admit(self.app(), Timestamp::now()).await
        else {
            return Ok(());
        };
        let message = Message::new("search-error-quota").with("until", until);
        Err(SearchPageError { status: StatusCode::TOO_MANY_REQUESTS, message })
    }

    /// Writes an entry to the audit log.
    pub async fn record(&self, disclosure: Disclosure) -> Result<(), SearchPageError> {
        let recorded = self.officer.record(self.app(), &self.client, disclosure).await;
        recorded.map_err(|_| {
            SearchPageError::new(StatusCode::SERVICE_UNAVAILABLE, "search-error-unrecorded")
        })
    }

    /// Runs a search with the officer's rights.
    pub async fn run_search<T: Send + 'static>(
        &self,
        search: impl FnOnce(&Searcher<'_>) -> Result<T, SearchPageError> + Send + 'static,
    ) -> Result<T, SearchPageError> {
        self.app().queries.add(self.client.home_zone, QueryService::Search);
        // A search that runs out of time must be counted as such, and a mistake in the form must not.
        let outcome = self.state.search.run(self.officer.viewer(), |searcher| {
            let outcome = search(searcher);
            outcome.as_ref().map_or_else(|_| searcher.deadline.check(), |_| Ok(()))?;
            Ok(outcome)
        });
        outcome.await?
    }

    fn owner(&self) -> SavedSearchOwner<'_> {
        SavedSearchOwner { session: self.session.digest(), account_id: self.session.account.id }
    }

    /// Keeps a form or a list for the rest of the session.
    pub async fn save(&self, kind: SavedSearchKind, id: &str, content: &str) -> anyhow::Result<()> {
        self.app().store.save_search(self.owner(), kind, id, content).await
    }

    /// Returns a form or a list that this session has saved.
    async fn load(&self, kind: SavedSearchKind, id: &str) -> Result<String, SearchPageError> {
        let saved = match HEXLOWER.decode(id.as_bytes()) {
            Ok(_) => self.app().store.saved_search(self.owner(), kind, id).await?,
            Err(_) => None,
        };
        saved.ok_or_else(|| SearchPageError::new(StatusCode::NOT_FOUND, "search-error-gone"))
    }

    /// Checks the form's CSRF token, saves the form, and redirects to the page that answers it.
    /// `path_of` makes that page's path from the form and the name under which it is saved.
    pub async fn save_and_redirect(
        &self,
        form: &SearchForm,
        path_of: fn(&SearchForm, &str) -> String,
    ) -> Result<Response, SearchPageError> {
        self.session.check_csrf(&form.csrf)?;
        let id = new_id()?;
        self.save(SavedSearchKind::Form, &id, &json!(form).to_string()).await?;
        Ok(redirect(&self.client, &path_of(form, &id), None))
    }

    /// Returns a form that this session has saved, or else the page that says why there is none.
    pub async fn saved_form(&self, id: &str) -> Result<SearchForm, Response> {
        let loaded = self
            .load(SavedSearchKind::Form, id)
            .await
            .and_then(|content| Ok(serde_json::from_str(&content).map_err(anyhow::Error::from)?));
        match loaded {
            Ok(form) => Ok(form),
            Err(error) => Err(self.refuse("search.html", &self.new_form().await, error)),
        }
    }

    /// Returns a form that has nothing but the purpose that the session stated last.
    pub async fn new_form(&self) -> SearchForm {
        let last = self.app().store.last_saved_form(self.owner()).await;
        let last =
            last.inspect_err(|error| tracing::warn!("cannot read a saved search: {error:#}"));
        let last = last.ok().flatten().and_then(|content| serde_json::from_str(&content).ok());
        SearchForm::with_purpose_of(last.unwrap_or_default())
    }

    /// Returns what a form searches for: its query, or the list that it names.
    pub async fn criteria(&self, form: &SearchForm) -> Result<Criteria, SearchPageError> {
        Ok(match form.list.as_str() {
            "" => Criteria::Query(form.q.clone()),
            id => Criteria::List(self.load(SavedSearchKind::List, id).await?),
        })
    }
}
