//! These are the changes that users make to their own credentials, from a browser session.
//!
//! A session is not proof enough for them, since a browser may be left open. Each change needs the
//! present password and code, whose failures count as those of a log-in do. It ends all the
//! account's sessions and tokens, and opens a new session for the browser that made it.

use anyhow::Context;
use aws_lc_rs::hmac;
use axum::http::HeaderValue;
use serde::Deserialize;

use super::manage::{self, TotpEnrolment};
use super::{AuthError, Authenticator, BrowserSession, LogInRequest, password, totp};
use crate::access::HttpClient;
use crate::access::audit::Actor;
use crate::registry::Timestamp;
use crate::state::accounts::StoredAccount;

/// The length of a TOTP secret, which is the 160 bits that RFC 4226 recommends.
const SECRET_BYTES: usize = 20;

/// The credentials that an account has before a change.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct PresentCredentials {
    password: String,
    /// The TOTP code, if the account has a second factor.
    code: String,
}

/// The reason why a user's credentials were not changed.
#[derive(Debug, thiserror::Error)]
pub enum CredentialChangeError {
    /// The present credentials were not accepted, or the store failed.
    #[error(transparent)]
    Refused(#[from] AuthError),
    #[error("the new password is too short or too long, or has a control character")]
    UnfitPassword,
    #[error("the code does not belong to the new secret")]
    WrongNewCode,
}

/// An account's second factor, and the one that its session may enrol.
pub struct TotpOffer {
    /// Whether the account has a second factor already.
    pub is_enrolled: bool,
    pub enrolment: TotpEnrolment,
}

/// Returns the TOTP secret that a session may enrol.
///
/// It is derived, not drawn, so it needs no storage and stays the same when the page is loaded
/// again, as happens on a phone that has switched to the authenticator app. Both inputs are random,
/// and any change of credentials replaces them.
fn offered_secret(account: &StoredAccount, session: &BrowserSession) -> Vec<u8> {
    let key = hmac::Key::new(hmac::HMAC_SHA256, &account.token_key);
    let tag = hmac::sign(&key, format!("totp {}", session.digest).as_bytes());
    tag.as_ref()[..SECRET_BYTES].into()
}

impl Authenticator {
    /// Returns the second factor that the session may enrol. It has no effect until
    /// [`Self::enrol_own_totp`] has seen one of its codes.
    pub async fn offer_totp(&self, session: &BrowserSession) -> Result<TotpOffer, AuthError> {
        let account = self.stored_account(session).await?;
        Ok(TotpOffer {
            is_enrolled: account.totp_secret.is_some(),
            enrolment: TotpEnrolment::new(&account.name, &offered_secret(&account, session)),
        })
    }

    /// Enrols the offered secret, if `new_code` shows that the user's app has it. Returns the
    /// `Set-Cookie` value of the new session.
    pub async fn enrol_own_totp(
        &self,
        session: &BrowserSession,
        present: PresentCredentials,
        new_code: &str,
        client: &HttpClient,
    ) -> Result<HeaderValue, CredentialChangeError> {
        let secret = offered_secret(&self.stored_account(session).await?, session);
        let step = totp::matching_step(&secret, new_code, Timestamp::now());
        let step = step.ok_or(CredentialChangeError::WrongNewCode)?;
        let account = self.confirm(session, present, client).await?;
        // The code must not open a log-in afterwards. The old secret may have spent its step already.
        self.store.spend_totp_step(account.id, step).await.map_err(AuthError::from)?;
        let account = StoredAccount { totp_secret: Some(secret), ..account };
        Ok(self.store_change(account, "TOTP enrolled", session, client).await?)
    }

    /// Replaces the account's password. Returns the `Set-Cookie` value of the new session.
    pub async fn change_own_password(
        &self,
        session: &BrowserSession,
        present: PresentCredentials,
        new_password: String,
        client: &HttpClient,
    ) -> Result<HeaderValue, CredentialChangeError> {
        manage::check_password(&new_password).map_err(|_| CredentialChangeError::UnfitPassword)?;
        let account = self.confirm(session, present, client).await?;
        let hashed = tokio::task::spawn_blocking(move || password::hash(&new_password)).await;
        let hashed = hashed.context("hashing ended early").flatten().map_err(AuthError::from)?;
        let account = StoredAccount { password_hash: hashed, ..account };
        Ok(self.store_change(account, "password changed", session, client).await?)
    }

    async fn stored_account(&self, session: &BrowserSession) -> Result<StoredAccount, AuthError> {
        self.store.account(&session.account.name).await?.ok_or(AuthError::Invalid)
    }

    /// Checks the present credentials of the session's account.
    async fn confirm(
        &self,
        session: &BrowserSession,
        PresentCredentials { password, code }: PresentCredentials,
        client: &HttpClient,
    ) -> Result<StoredAccount, AuthError> {
        let log_in = LogInRequest { username: session.account.name.clone(), password, code };
        self.passwords.check(&log_in, client.address, Timestamp::now()).await
    }

    /// Stores the new credentials with an audit entry, and opens a session in place of the old ones.
    async fn store_change(
        &self,
        account: StoredAccount,
        what: &str,
        session: &BrowserSession,
        client: &HttpClient,
    ) -> Result<HeaderValue, AuthError> {
        let actor = Actor::client(&account.name, client.address);
        manage::replace_credentials(&self.store, account, what, &actor).await?;
        Ok(self.add_session(session.account.clone()).await?.1)
    }
}
