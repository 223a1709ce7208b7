//! [`AuthError`] says why credentials were not accepted, and how to answer over HTTP.

use std::time::Duration;

use axum::http::StatusCode;

use crate::registry::Timestamp;

/// The reason why a client was not authenticated. The message is fit to show to the client.
#[derive(thiserror::Error, Debug, Clone, PartialEq, Eq)]
pub enum AuthError {
    /// The request has no credentials.
    #[error("Log in first.")]
    Absent,
    /// The credentials came over a connection that others could read, so they were not checked.
    #[error("Credentials are accepted only over HTTPS.")]
    NotConfidential,
    /// The name, password, code, token or session is wrong. The client is not told which.
    #[error("The credentials are wrong or have expired.")]
    Invalid,
    /// The request has this bearer token, which we did not issue. An OpenID provider may have.
    #[error("The credentials are wrong or have expired.")]
    ForeignToken(String),
    /// A form failed the check against cross-site request forgery.
    #[error("The form is out of date or came from another site. Load the page again.")]
    CrossSite,
    /// The client or the name has used up its failed log-ins.
    #[error(
        "Too many failed log-ins. Try again at {until}, or ask the registry to lift the lock-out."
    )]
    TooManyAttempts { until: Timestamp, retry_after: Duration },
    /// The credentials are right, but the operator has suspended the account.
    #[error("This account is suspended. Ask the registry about it.")]
    Suspended,
    /// The credentials are right, but the account's time has run out.
    #[error("This account has expired. Ask the registry to extend it.")]
    Expired,
    /// The store or a provider does not answer, or too many log-ins are waiting.
    #[error("Credentials cannot be checked at the moment. Try again shortly.")]
    Unavailable,
}

impl AuthError {
    /// Returns the HTTP status to answer with.
    pub fn status(&self) -> StatusCode {
        match self {
            Self::Absent | Self::Invalid | Self::ForeignToken(_) => StatusCode::UNAUTHORIZED,
            Self::NotConfidential | Self::CrossSite | Self::Suspended | Self::Expired => {
                StatusCode::FORBIDDEN
            }
            Self::TooManyAttempts { .. } => StatusCode::TOO_MANY_REQUESTS,
            Self::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
        }
    }

    /// Returns the seconds for a `Retry-After` header, if waiting can help.
    pub fn retry_after(&self) -> Option<u64> {
        match self {
            Self::TooManyAttempts { retry_after, .. } => Some(retry_after.as_secs() + 1),
            Self::Unavailable => Some(5),
            _ => None,
        }
    }
}

/// The cause goes to the log; the client learns only that it should try again.
impl From<anyhow::Error> for AuthError {
    fn from(error: anyhow::Error) -> Self {
        tracing::error!("cannot check credentials: {error:#}");
        Self::Unavailable
    }
}
