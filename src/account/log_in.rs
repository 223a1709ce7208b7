//! [`LogInPage`] opens and closes browser sessions for a page that needs an account.

use axum::extract::State;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Extension, Form, Router};
use hyper::header::{CACHE_CONTROL, HeaderValue, LOCATION, RETRY_AFTER, SET_COOKIE};
use hyper::http::request::Parts;
use hyper::{HeaderMap, StatusCode};
use serde::Deserialize;
use serde_json::json;

use crate::access::accounts::{AuthError, BrowserSession, LogInRequest};
use crate::access::{AppState, HttpClient};
use crate::web::{Message, PageRenderer};

/// The log-in that stands before one page.
#[derive(Clone)]
pub struct LogInPage {
    pub app: AppState,
    pub pages: PageRenderer,
    /// The page's path without its slash, such as `search`. The messages `NAME-title` and
    /// `NAME-audience` head its log-in.
    pub name: &'static str,
}

/// A request that has a valid session.
pub struct LoggedIn {
    pub client: HttpClient,
    pub session: BrowserSession,
}

/// The form that logs out.
#[derive(Deserialize)]
struct LogOutForm {
    #[serde(default)]
    csrf: String,
}

/// Returns the message that tells a user why their credentials or their form were refused.
pub fn refusal_message(error: &AuthError) -> Message {
    Message::new(match error {
        AuthError::Absent => "account-error-absent",
        AuthError::NotConfidential => "log-in-not-encrypted",
        AuthError::Invalid | AuthError::ForeignToken(_) => "account-error-invalid",
        AuthError::CrossSite => "account-error-stale-form",
        AuthError::Suspended => "account-error-suspended",
        AuthError::Expired => "account-error-expired",
        AuthError::Unavailable => "account-error-unavailable",
        AuthError::TooManyAttempts { until, .. } => {
            return Message::new("account-error-locked-out").with("until", until);
        }
    })
}

/// Redirects to one of our paths, and sets the cookie if one is given.
pub fn redirect(client: &HttpClient, path: &str, cookie: Option<HeaderValue>) -> Response {
    let headers =
        [(LOCATION, format!("{}/{path}", client.base_path())), (CACHE_CONTROL, "no-store".into())];
    (StatusCode::SEE_OTHER, headers, cookie.map(|cookie| [(SET_COOKIE, cookie)]), ())
        .into_response()
}

impl LogInPage {
    /// Returns the routes `/NAME/log-in` and `/NAME/log-out`.
    pub fn routes(&self) -> Router {
        Router::new()
            .route(&format!("/{}/log-in", self.name), get(leave).post(log_in))
            .route(&format!("/{}/log-out", self.name), get(leave).post(log_out))
            .with_state(self.clone())
    }

    /// Returns the request's session, or else the log-in page to answer with.
    pub async fn require_session(&self, request: &Parts) -> Result<LoggedIn, Response> {
        let client = request.extensions.get::<HttpClient>().cloned();
        let client = client.ok_or_else(|| StatusCode::INTERNAL_SERVER_ERROR.into_response())?;
        match self.app.accounts.session(&request.headers, &client).await {
            Ok(session) => Ok(LoggedIn { client, session }),
            Err(AuthError::Absent) if request.method.is_safe() => {
                Err(self.render(StatusCode::OK, None, None, &client))
            }
            Err(AuthError::Invalid) => {
                let ended = Message::new("account-error-session-ended");
                Err(self.render(StatusCode::UNAUTHORIZED, Some(ended), None, &client))
            }
            Err(error) => Err(self.refuse(&error, &client)),
        }
    }

    /// Renders the page, with a problem if there is one. With a `session`, it offers to log out
    /// instead of in.
    pub fn render(
        &self,
        status: StatusCode,
        problem: Option<Message>,
        session: Option<&BrowserSession>,
        client: &HttpClient,
    ) -> Response {
        let values = json!({
            "page": self.name,
            "problem": problem,
            "csrf": session.map(BrowserSession::csrf_token),
            "confidential": client.confidential,
        });
        self.pages.render(status, "log-in.html", &values, client)
    }

    /// Renders the page with the reason why the credentials or the session were refused.
    pub fn refuse(&self, error: &AuthError, client: &HttpClient) -> Response {
        let mut page = self.render(error.status(), Some(refusal_message(error)), None, client);
        if let Some(seconds) = error.retry_after() {
            page.headers_mut().insert(RETRY_AFTER, seconds.into());
        }
        page
    }
}

/// Handles a GET for a path that only takes a form, as from a bookmark.
async fn leave(
    State(page): State<LogInPage>,
    Extension(client): Extension<HttpClient>,
) -> Response {
    redirect(&client, page.name, None)
}

/// Handles `POST /NAME/log-in`: opens a session.
async fn log_in(
    State(page): State<LogInPage>,
    Extension(client): Extension<HttpClient>,
    headers: HeaderMap,
    Form(log_in): Form<LogInRequest>,
) -> Response {
    match page.app.accounts.open_session(&log_in, &headers, &client).await {
        Ok((_, cookie)) => redirect(&client, page.name, Some(cookie)),
        Err(error) => page.refuse(&error, &client),
    }
}

/// Handles `POST /NAME/log-out`: closes the session. A session that has already ended is not an
/// error.
async fn log_out(
    State(page): State<LogInPage>,
    Extension(client): Extension<HttpClient>,
    headers: HeaderMap,
    Form(form): Form<LogOutForm>,
) -> Response {
    let accounts = &page.app.accounts;
    let closed = async {
        let session = accounts.session(&headers, &client).await?;
        session.check_csrf(&form.csrf)?;
        accounts.close_session(&session).await
    };
    match closed.await {
        Ok(cookie) => redirect(&client, page.name, Some(cookie)),
        Err(AuthError::Absent | AuthError::Invalid) => redirect(&client, page.name, None),
        Err(error) => page.refuse(&error, &client),
    }
}
