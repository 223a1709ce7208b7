//! The [`Authenticator`] checks the three ways to prove that one holds an [`Account`]: a password,
//! a bearer token and a browser session. [`manage`] has the changes to accounts, and [`lock_out`] the
//! limits on failed log-ins.
//!
//! Every proof is checked against the store, so a removal or a change of roles holds at once on
//! every node. Credentials count only from a client that is [`HttpClient::confidential`], and no
//! refusal tells whether a name exists.

mod account;
mod error;
pub mod lock_out;
pub mod manage;
mod own_credentials;
mod password;
mod roles;
mod secrets;
mod session;
mod token;
mod totp;

use anyhow::Result;
use axum::http::header::AUTHORIZATION;
use axum::http::{HeaderMap, HeaderValue};
use data_encoding::{BASE64_NOPAD, HEXLOWER};
use prometheus_client::registry::Registry;

pub use self::account::{Account, AccountStatus};
pub use self::error::AuthError;
pub use self::own_credentials::{CredentialChangeError, PresentCredentials, TotpOffer};
pub use self::password::LogInRequest;
use self::password::PasswordChecker;
pub use self::roles::{Role, Roles};
pub use self::secrets::{fingerprint, random_bytes};
pub use self::session::BrowserSession;
use super::http_client::HttpClient;
use crate::config::{AccountSettings, Settings};
use crate::registry::Timestamp;
use crate::state::StateStore;

/// The checker of credentials, which also issues tokens and sessions.
pub struct Authenticator {
    store: StateStore,
    settings: AccountSettings,
    passwords: PasswordChecker,
}

impl Authenticator {
    /// Makes an authenticator for the accounts in `store`.
    pub async fn open(settings: &Settings, store: &StateStore) -> Result<Self> {
        let passwords = PasswordChecker::new(&settings.accounts, store)?;
        Ok(Self { store: store.clone(), settings: settings.accounts.clone(), passwords })
    }

    /// Registers the count of failed log-ins.
    pub fn register_metrics(&self, metrics: &mut Registry) {
        let help = "Log-ins with a wrong name, password or code";
        metrics.register("log_in_failures", help, self.passwords.failures.clone());
    }

    /// Returns the account that the `Authorization` header proves, by Basic credentials or by a
    /// token of ours.
    pub async fn authenticate(
        &self,
        headers: &HeaderMap,
        client: &HttpClient,
    ) -> Result<Account, AuthError> {
        let header = headers.get(AUTHORIZATION).ok_or(AuthError::Absent)?;
        require_confidential(client)?;
        let parts = header.to_str().ok().and_then(|header| header.trim().split_once(' '));
        let (scheme, value) = parts.ok_or(AuthError::Invalid)?;
        let now = Timestamp::now();
        let stored = if scheme.eq_ignore_ascii_case("bearer") {
            // pyczds pads the token as if it were one piece of base64.
            token::check(&self.store, value.trim().trim_end_matches('='), now).await?
        } else if scheme.eq_ignore_ascii_case("basic") {
            let log_in = basic_credentials(value.trim()).ok_or(AuthError::Invalid)?;
            self.passwords.check(&log_in, client.address, now).await?
        } else {
            return Err(AuthError::Invalid);
        };
        AccountStatus::of(&stored, now).require_active()?;
        Ok(stored.into())
    }

    /// Trades a password, and a code if the account has TOTP, for a bearer token.
    pub async fn issue_token(
        &self,
        log_in: &LogInRequest,
        client: &HttpClient,
    ) -> Result<String, AuthError> {
        require_confidential(client)?;
        let now = Timestamp::now();
        let stored = self.passwords.check(log_in, client.address, now).await?;
        Ok(token::issue(&stored, now, self.settings.token_lifetime.0)?)
    }

    /// Logs a browser in. Returns the new session, and the value for a `Set-Cookie` header.
    pub async fn open_session(
        &self,
        log_in: &LogInRequest,
        headers: &HeaderMap,
        client: &HttpClient,
    ) -> Result<(BrowserSession, HeaderValue), AuthError> {
        require_confidential(client)?;
        // There is no session yet to tie a token to, but browsers say where a form came from.
        if super::is_from_another_site(headers) {
            return Err(AuthError::CrossSite);
        }
        let account = self.passwords.check(log_in, client.address, Timestamp::now()).await?;
        self.add_session(account.into()).await
    }

    /// Stores a new session for an account whose holder has just been authenticated.
    async fn add_session(
        &self,
        account: Account,
    ) -> Result<(BrowserSession, HeaderValue), AuthError> {
        let secret = HEXLOWER.encode(&random_bytes::<32>()?);
        let session = BrowserSession::new(account, &secret);
        let ends = Timestamp::now() + self.settings.session_lifetime.0;
        self.store.add_session(&session.digest, session.account.id, ends).await?;
        Ok((session, session::set_cookie(&secret)?))
    }

    /// Returns the session that the request's cookie names.
    pub async fn session(
        &self,
        headers: &HeaderMap,
        client: &HttpClient,
    ) -> Result<BrowserSession, AuthError> {
        let secret = session::cookie_secret(headers).ok_or(AuthError::Absent)?;
        require_confidential(client)?;
        let digest = fingerprint("session", secret);
        let now = Timestamp::now();
        let account = self.store.session_account(&digest, now).await?;
        // The holder learns why their session has ended when they log in again.
        let account =
            account.filter(|account| AccountStatus::of(account, now) == AccountStatus::Active);
        Ok(BrowserSession::new(account.ok_or(AuthError::Invalid)?.into(), secret))
    }

    /// Logs out, for every copy of the cookie. Returns the value for a `Set-Cookie` header.
    pub async fn close_session(&self, session: &BrowserSession) -> Result<HeaderValue, AuthError> {
        self.store.remove_session(&session.digest).await?;
        Ok(session::clear_cookie()?)
    }
}

fn require_confidential(client: &HttpClient) -> Result<(), AuthError> {
    client.confidential.then_some(()).ok_or(AuthError::NotConfidential)
}

/// Decodes the credentials of the Basic scheme. They have no room for a code, so they never open an
/// account that has TOTP.
fn basic_credentials(encoded: &str) -> Option<LogInRequest> {
    let bytes = BASE64_NOPAD.decode(encoded.trim_end_matches('=').as_bytes()).ok()?;
    // RFC 7617 leaves the encoding open, and Python's requests sends Latin-1.
    let text = String::from_utf8(bytes)
        .unwrap_or_else(|error| error.into_bytes().into_iter().map(char::from).collect());
    let (username, password) = text.split_once(':')?;
    Some(LogInRequest { username: username.into(), password: password.into(), code: String::new() })
}

#[cfg(test)]
mod tests {
    use axum::http::header::COOKIE;

    use super::*;
    use crate::access::audit::Actor;
    use crate::config::DatabaseLocation;
    use crate::policy::ZoneId;

    /// A unit test, as the binary's tests can only connect from loopback, which is confidential.
    #[tokio::test]
    async fn right_credentials_count_for_nothing_on_an_open_connection() {
        let folder = tempfile::tempdir().unwrap();
        let store = StateStore::open(&DatabaseLocation::Sqlite(folder.path().join("state.db")))
            .await
            .unwrap();
        let accounts = Authenticator::open(&toml::from_str("").unwrap(), &store).await.unwrap();
        let operator = Actor::operator();
        manage::add(&store, "ada", Roles::default(), None, "password", &operator).await.unwrap();
        let address = [192, 0, 2, 1].into();
        let safe = HttpClient {
            address,
            confidential: true,
            home_zone: ZoneId::default(),
            base_url: "".into(),
            language: Default::default(),
        };
        let open = HttpClient { confidential: false, ..safe.clone() };

        let basic = BASE64_NOPAD.encode(b"ada:password");
        let no_headers = HeaderMap::new();
        let log_in = basic_credentials(&basic).unwrap();
        let token = accounts.issue_token(&log_in, &safe).await.unwrap();
        let (_, cookie) = accounts.open_session(&log_in, &no_headers, &safe).await.unwrap();
        let cookie = HeaderMap::from_iter([(COOKIE, cookie)]);
        let header =
            |text: String| HeaderMap::from_iter([(AUTHORIZATION, text.try_into().unwrap())]);
        for (client, expected) in [(safe, None), (open, Some(AuthError::NotConfidential))] {
            let refusals = [
                accounts.authenticate(&header(format!("Basic {basic}")), &client).await.err(),
                accounts.authenticate(&header(format!("Bearer {token}")), &client).await.err(),
                accounts.session(&cookie, &client).await.err(),
                accounts.issue_token(&log_in, &client).await.err(),
                accounts.open_session(&log_in, &no_headers, &client).await.err(),
            ];
            assert_eq!(refusals, std::array::from_fn(|_| expected.clone()));
        }
    }
}
