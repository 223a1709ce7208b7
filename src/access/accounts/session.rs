//! A [`BrowserSession`] is a log-in that a random cookie proves. The store keeps only a fingerprint
//! of the cookie, so reading the store opens no session.

use anyhow::{Context, Result};
use aws_lc_rs::constant_time::verify_slices_are_equal;
use axum::http::{HeaderMap, HeaderValue};

use super::account::Account;
use super::error::AuthError;
use super::secrets::fingerprint;

const COOKIE_NAME: &str = "zoneherald_session";
/// The cookie's attributes. Browsers count loopback as secure, so `Secure` works in a trial without
/// TLS too.
const ATTRIBUTES: &str = "Path=/; Secure; HttpOnly; SameSite=Strict";

/// The session of a user who has logged in with a browser.
pub struct BrowserSession {
    /// The account, as it is at the time of this request.
    pub account: Account,
    /// The fingerprint under which the session is stored.
    pub(super) digest: String,
    csrf_token: String,
}

impl BrowserSession {
    /// Derives a session's fingerprint and its CSRF token from the secret in its cookie.
    pub(super) fn new(account: Account, secret: &str) -> Self {
        let digest = fingerprint("session", secret);
        Self { account, digest, csrf_token: fingerprint("csrf", secret) }
    }

    /// Returns the fingerprint under which the session is stored.
    pub fn digest(&self) -> &str {
        &self.digest
    }

    /// Returns the token that every form carries in a hidden field, and that another site cannot
    /// know.
    pub fn csrf_token(&self) -> &str {
        &self.csrf_token
    }

    /// Checks the token that a form sent, in constant time.
    pub fn check_csrf(&self, sent: &str) -> Result<(), AuthError> {
        verify_slices_are_equal(sent.as_bytes(), self.csrf_token.as_bytes())
            .map_err(|_| AuthError::CrossSite)
    }
}

/// Returns the secret in the request's session cookie, if it has one.
pub(super) fn cookie_secret(headers: &HeaderMap) -> Option<&str> {
    crate::access::cookie(headers, COOKIE_NAME)
}

/// Returns the `Set-Cookie` value that gives a browser the session with this secret.
pub(super) fn set_cookie(secret: &str) -> Result<HeaderValue> {
    format!("{COOKIE_NAME}={secret}; {ATTRIBUTES}").try_into().context("cannot write the cookie")
}

/// Returns the `Set-Cookie` value that makes a browser forget its session.
pub(super) fn clear_cookie() -> Result<HeaderValue> {
    set_cookie("; Max-Age=0")
}
