//! [`RequestError`] says why something could not be done to a request.

use axum::http::StatusCode;

use crate::state::disclosure::RequestStatus;

/// A refusal or a failure. The messages are for the command line; the pages have their own.
#[derive(Debug, thiserror::Error)]
pub enum RequestError {
    #[error("there is no such request; give an ID from `request list`")]
    NotFound,
    /// The action does not apply to a request with this status.
    #[error("the request is {}", .0.word())]
    Already(RequestStatus),
    #[error("the requester needs your words; give --reason, or --question if you ask for more")]
    TextMissing,
    #[error("the text has more than {} characters; shorten it", super::form::LONGEST_TEXT)]
    TextTooLong,
    #[error("approve at least one role and one field, and only those that were asked for")]
    Scope,
    #[error("the domain is not registered, so there is nothing to disclose; deny the request")]
    NotRegistered,
    #[error(
        "a contact is restricted, or has changed since the request; see `request show`, and \
         approve with --despite-warnings if you mean to"
    )]
    Warnings,
    #[error("the contacts have changed since the page was loaded")]
    PageOutdated,
    /// The approval's time is over, or it has been used as often as it may be.
    #[error("the approval has expired")]
    Expired,
    #[error("the contacts have changed since the approval")]
    ContactsChanged,
    /// The state, the audit log or the registry's data is not there.
    #[error(transparent)]
    Unavailable(#[from] anyhow::Error),
}

impl RequestError {
    /// Returns the status of the page that reports the error, and the ID of its message. The cause
    /// of a failure goes to the log, since the page does not give it.
    pub(super) fn for_page(&self) -> (StatusCode, &'static str) {
        match self {
            Self::NotFound => (StatusCode::NOT_FOUND, "disclosure-error-not-found"),
            Self::Already(_) => (StatusCode::CONFLICT, "disclosure-error-already"),
            Self::TextMissing => (StatusCode::BAD_REQUEST, "disclosure-error-text-missing"),
            Self::TextTooLong => (StatusCode::BAD_REQUEST, "disclosure-error-too-long"),
            Self::Scope => (StatusCode::BAD_REQUEST, "disclosure-error-scope"),
            Self::NotRegistered => (StatusCode::CONFLICT, "disclosure-error-not-registered"),
            Self::Warnings => (StatusCode::CONFLICT, "disclosure-error-warnings"),
            Self::PageOutdated => (StatusCode::CONFLICT, "disclosure-error-outdated"),
            Self::Expired => (StatusCode::GONE, "disclosure-error-expired"),
            Self::ContactsChanged => (StatusCode::GONE, "disclosure-error-changed"),
            Self::Unavailable(error) => {
                tracing::error!("cannot serve a disclosure request: {error:#}");
                (StatusCode::SERVICE_UNAVAILABLE, "disclosure-error-unavailable")
            }
        }
    }
}
