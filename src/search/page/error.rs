//! [`SearchPageError`] says why a request to the search page was not carried out.

use hyper::StatusCode;

use crate::access::accounts::AuthError;
use crate::account::refusal_message;
use crate::search::error::SearchError;
use crate::web::Message;

/// The status to answer with, and the message that the page shows to the officer.
pub struct SearchPageError {
    pub status: StatusCode,
    pub message: Message,
}

impl SearchPageError {
    /// Makes an error whose message has no variables.
    pub fn new(status: StatusCode, id: &'static str) -> Self {
        Self { status, message: Message::new(id) }
    }
}

/// A message by itself is about a mistake in the form.
impl From<Message> for SearchPageError {
    fn from(message: Message) -> Self {
        Self { status: StatusCode::BAD_REQUEST, message }
    }
}

impl From<SearchError> for SearchPageError {
    fn from(error: SearchError) -> Self {
        let id = match error {
            SearchError::Starting => "search-error-starting",
            SearchError::Busy => "search-error-busy",
            SearchError::TimedOut => "search-error-timeout",
            SearchError::Failed => "search-error-failed",
        };
        Self::new(StatusCode::SERVICE_UNAVAILABLE, id)
    }
}

impl From<AuthError> for SearchPageError {
    fn from(error: AuthError) -> Self {
        Self { status: error.status(), message: refusal_message(&error) }
    }
}

/// The cause goes to the log; the officer learns only that the search failed.
impl From<anyhow::Error> for SearchPageError {
    fn from(error: anyhow::Error) -> Self {
        tracing::error!("a request to the search page failed: {error:#}");
        SearchError::Failed.into()
    }
}
