//! The `/account` page, on which users change their password and enrol a second factor, and the
//! [`LogInPage`] that stands before it and before other pages.
//!
//! The rules for those changes are in `access::accounts`. This module only reads the forms and
//! words the outcome.

mod log_in;

use axum::extract::FromRequestParts;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Form, Router};
use hyper::header::{CACHE_CONTROL, CONTENT_TYPE, HeaderValue, X_CONTENT_TYPE_OPTIONS};
use hyper::http::request::Parts;
use hyper::{StatusCode, Uri};
use qrcode::QrCode;
use qrcode::render::svg;
use serde::Deserialize;
use serde_json::json;

pub use self::log_in::{LogInPage, LoggedIn, redirect, refusal_message};
use crate::access::accounts::manage::SHORTEST_PASSWORD;
use crate::access::accounts::{
    AuthError, BrowserSession, CredentialChangeError, PresentCredentials, TotpOffer,
};
use crate::access::{AppState, HttpClient};
use crate::web::{Message, PageRenderer, PageTemplate, parameter};

/// The templates of the `/account` page and of the log-in.
pub const TEMPLATES: &[PageTemplate] = &[
    ("log-in.html", include_str!("log-in.html")),
    ("account.html", include_str!("account.html")),
    ("account-password.html", include_str!("account-password.html")),
    ("account-totp.html", include_str!("account-totp.html")),
    ("account-confirm.html", include_str!("account-confirm.html")),
];

/// Returns the routes of the `/account` page.
pub fn routes(app: &AppState, pages: &PageRenderer) -> Router {
    let log_in = LogInPage { app: app.clone(), pages: pages.clone(), name: "account" };
    Router::new()
        .route("/account", get(overview))
        .route("/account/password", get(password_form).post(change_password))
        .route("/account/totp", get(totp_form).post(enrol_totp))
        .route("/account/totp.svg", get(qr_code))
        .with_state(log_in.clone())
        .merge(log_in.routes())
}

/// The fields of both forms.
#[derive(Default, Deserialize)]
#[serde(default)]
struct AccountForm {
    csrf: String,
    #[serde(flatten)]
    present: PresentCredentials,
    new_password: String,
    repeated_password: String,
    /// A code for the secret that is being enrolled.
    new_code: String,
}

/// The reason why a form was not carried out.
struct FormError {
    status: StatusCode,
    message: Message,
}

impl FormError {
    fn mistake(message: Message) -> Self {
        Self { status: StatusCode::BAD_REQUEST, message }
    }
}

impl From<AuthError> for FormError {
    fn from(error: AuthError) -> Self {
        let message = match error {
            AuthError::Invalid => Message::new("account-error-present"),
            _ => refusal_message(&error),
        };
        Self { status: error.status(), message }
    }
}

impl From<CredentialChangeError> for FormError {
    fn from(error: CredentialChangeError) -> Self {
        match error {
            CredentialChangeError::Refused(refusal) => refusal.into(),
            CredentialChangeError::UnfitPassword => {
                Self::mistake(Message::new("account-error-unfit").with("least", SHORTEST_PASSWORD))
            }
            CredentialChangeError::WrongNewCode => {
                Self::mistake(Message::new("account-error-new-code"))
            }
        }
    }
}

/// A request by a user who has logged in. As an extractor, it answers anyone else with the log-in
/// page.
struct AccountRequest {
    page: LogInPage,
    client: HttpClient,
    session: BrowserSession,
    totp: TotpOffer,
}

impl FromRequestParts<LogInPage> for AccountRequest {
    type Rejection = Response;

    async fn from_request_parts(parts: &mut Parts, page: &LogInPage) -> Result<Self, Response> {
        let LoggedIn { client, session } = page.require_session(parts).await?;
        match page.app.accounts.offer_totp(&session).await {
            Ok(totp) => Ok(Self { page: page.clone(), client, session, totp }),
            Err(error) => Err(page.refuse(&error, &client)),
        }
    }
}

impl AccountRequest {
    /// Renders a template. `changed` names what has just been changed, if anything has.
    fn render(&self, template: &str, error: Option<FormError>, changed: Option<&str>) -> Response {
        let status = error.as_ref().map_or(StatusCode::OK, |error| error.status);
        let values = json!({
            "account": self.session.account.name,
            "may_search": self.session.account.roles.sees_all(),
            "csrf": self.session.csrf_token(),
            "has_totp": self.totp.is_enrolled,
            "enrolment": self.totp.enrolment,
            "shortest_password": SHORTEST_PASSWORD,
            "changed": changed,
            "problem": error.map(|error| error.message),
        });
        self.page.pages.render(status, template, &values, &self.client)
    }

    /// Leads back to the overview with the new session's cookie, or shows the form with the error.
    fn conclude(&self, form_name: &str, outcome: Result<HeaderValue, FormError>) -> Response {
        match outcome {
            Ok(cookie) => {
                redirect(&self.client, &format!("account?changed={form_name}"), Some(cookie))
            }
            Err(error) => self.render(&format!("account-{form_name}.html"), Some(error), None),
        }
    }
}

/// Handles `GET /account`.
async fn overview(request: AccountRequest, uri: Uri) -> Response {
    request.render("account.html", None, parameter(&uri, "changed").as_deref())
}

/// Handles `GET /account/password`.
async fn password_form(request: AccountRequest) -> Response {
    request.render("account-password.html", None, None)
}

/// Handles `GET /account/totp`.
async fn totp_form(request: AccountRequest) -> Response {
    request.render("account-totp.html", None, None)
}

/// Handles `POST /account/password`.
async fn change_password(request: AccountRequest, Form(form): Form<AccountForm>) -> Response {
    let AccountRequest { page, client, session, .. } = &request;
    let change = async {
        session.check_csrf(&form.csrf)?;
        if form.new_password != form.repeated_password {
            return Err(FormError::mistake(Message::new("account-error-repeat")));
        }
        let accounts = &page.app.accounts;
        Ok(accounts.change_own_password(session, form.present, form.new_password, client).await?)
    };
    request.conclude("password", change.await)
}

/// Handles `POST /account/totp`.
async fn enrol_totp(request: AccountRequest, Form(form): Form<AccountForm>) -> Response {
    let AccountRequest { page, client, session, .. } = &request;
    let change = async {
        session.check_csrf(&form.csrf)?;
        Ok(page.app.accounts.enrol_own_totp(session, form.present, &form.new_code, client).await?)
    };
    request.conclude("totp", change.await)
}

/// Handles `GET /account/totp.svg`: draws the secret on offer for an authenticator app to scan.
async fn qr_code(request: AccountRequest) -> Response {
    // An account's name is short enough for the largest QR code, even if all of it is escaped.
    let Ok(code) = QrCode::new(&request.totp.enrolment.uri) else {
        return StatusCode::INTERNAL_SERVER_ERROR.into_response();
    };
    let headers = [
        (CONTENT_TYPE, "image/svg+xml"),
        (CACHE_CONTROL, "no-store"),
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    (headers, code.render::<svg::Color<'_>>().build()).into_response()
}
