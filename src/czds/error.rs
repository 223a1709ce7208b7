//! [`CzdsError`] is how zone access refuses a request: with an empty body or with `{message,
//! httpStatus}`, as CZDS clients expect.

use axum::Json;
use axum::http::StatusCode;
use axum::http::header::{CONTENT_TYPE, RETRY_AFTER, WWW_AUTHENTICATE};
use axum::response::{IntoResponse, Response};
use serde_json::json;

use super::workflow::GrantError;
use crate::access::accounts::AuthError;
use crate::account::refusal_message;
use crate::web::Message;

/// A refusal or a failure, as the client is to see it.
#[derive(Debug)]
pub struct CzdsError {
    pub status: StatusCode,
    /// The text for the client. With `None` the body is empty.
    pub message: Option<String>,
    /// The same for the page, unless that finds it by its English text.
    pub translation: Option<Box<Message>>,
    /// The seconds for a `Retry-After` header.
    pub retry_after: Option<u64>,
}

impl CzdsError {
    /// Makes an error with a message.
    pub fn new(status: StatusCode, message: impl Into<String>) -> Self {
        Self { status, message: Some(message.into()), translation: None, retry_after: None }
    }

    /// Makes the 403 for no grant, no such zone, no such request or the wrong role. They all look
    /// the same, so that nothing can be learned by trying.
    pub fn forbidden() -> Self {
        Self { status: StatusCode::FORBIDDEN, message: None, translation: None, retry_after: None }
    }

    /// Makes a 400 with a message.
    pub fn bad_request(message: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    /// Adds the message that the page shows in place of the English text.
    pub fn translated(self, message: Message) -> Self {
        Self { translation: Some(message.into()), ..self }
    }

    /// Adds the time after which the client may try again.
    pub fn retry_after(self, seconds: u64) -> Self {
        Self { retry_after: Some(seconds), ..self }
    }
}

impl From<AuthError> for CzdsError {
    fn from(error: AuthError) -> Self {
        let refusal = Self::new(error.status(), error.to_string());
        Self { retry_after: error.retry_after(), ..refusal.translated(refusal_message(&error)) }
    }
}

impl From<GrantError> for CzdsError {
    fn from(error: GrantError) -> Self {
        Self::bad_request(format!("That cannot be done: {error}."))
    }
}

/// The cause goes to the log; the client learns only that it should try again.
impl From<anyhow::Error> for CzdsError {
    fn from(error: anyhow::Error) -> Self {
        tracing::error!("zone access failed: {error:#}");
        Self::new(StatusCode::SERVICE_UNAVAILABLE, "Zone access is unavailable. Try again shortly.")
            .retry_after(30)
    }
}

impl IntoResponse for CzdsError {
    fn into_response(self) -> Response {
        let Self { status, message, retry_after, .. } = self;
        let retry = retry_after.map(|seconds| [(RETRY_AFTER, seconds)]);
        let challenge =
            (status == StatusCode::UNAUTHORIZED).then_some([(WWW_AUTHENTICATE, "Bearer")]);
        // A 401 has no body, whatever its message.
        let body = match message.filter(|_| challenge.is_none()) {
            Some(message) => {
                Json(json!({ "message": message, "httpStatus": status.as_u16() })).into_response()
            }
            None => [(CONTENT_TYPE, "text/dns")].into_response(),
        };
        (status, retry, challenge, body).into_response()
    }
}
