//! Works out who sent a request and for what purpose.
//!
//! It accepts Basic credentials, this server's own bearer tokens, and the tokens of an OpenID
//! Connect provider (RFC 9560).

use hyper::StatusCode;
use hyper::header::{HeaderValue, RETRY_AFTER, WWW_AUTHENTICATE};
use hyper::http::request::Parts;

use super::response::RdapError;
use super::route::QueryParameters;
use crate::access::accounts::AuthError;
use crate::access::caller::{Caller, Purpose};
use crate::access::oidc::{OpenIdProviders, TokenError};
use crate::access::{AppState, HttpClient};
use crate::config::RdapSettings;

const INVALID_TOKEN_CHALLENGE: &str = r#"Bearer realm="RDAP", error="invalid_token""#;

/// A caller whose credentials have been checked, and the purpose that the request states.
pub struct AuthenticatedCaller {
    pub caller: Caller,
    /// The parameters `farv1_qp` and `purpose`, joined by a space. It may be empty.
    pub purpose: Purpose,
}

/// Checks the credentials of a request that has an `Authorization` header.
///
/// A request with bad credentials is refused. It never gets the public's answer instead.
pub async fn authenticate(
    app: &AppState,
    providers: &OpenIdProviders,
    request: &Parts,
    client: &HttpClient,
) -> Result<AuthenticatedCaller, RdapError> {
    let parameters = QueryParameters::of(&request.uri);
    let stated_issuer = parameters.single("farv1_iss")?;
    let stated_purpose = parameters.single("farv1_qp")?;
    if stated_issuer.is_some_and(|issuer| !is_provider(&app.settings.rdap, issuer)) {
        return Err(RdapError::bad_request("That OpenID provider is not supported; see help."));
    }
    let caller = match app.accounts.authenticate(&request.headers, client).await {
        Ok(account) => Caller::from(&account),
        Err(AuthError::ForeignToken(token)) => {
            let identity = providers.check(&token).await?;
            if stated_issuer.is_some_and(|issuer| issuer != identity.issuer) {
                return Err(AuthError::Invalid.into());
            }
            let is_allowed = |purpose| identity.purposes.iter().any(|allowed| allowed == purpose);
            if !stated_purpose.is_none_or(is_allowed) {
                return Err(RdapError::forbidden("Your provider does not allow you that purpose."));
            }
            Caller::from(&identity)
        }
        Err(error) => return Err(error.into()),
    };
    let do_not_track =
        parameters.single("farv1_dnt")?.is_some_and(|value| value.eq_ignore_ascii_case("true"));
    if do_not_track && matches!(caller, Caller::PrivilegedCaller(_)) {
        return Err(RdapError::forbidden("Your queries are always recorded; leave out farv1_dnt."));
    }
    let parts: Vec<_> = stated_purpose.into_iter().chain(parameters.single("purpose")?).collect();
    let purpose = Purpose::new(&parts.join(" ")).map_err(RdapError::bad_request)?;
    Ok(AuthenticatedCaller { caller, purpose })
}

/// Returns whether the settings name an OpenID provider with this issuer.
fn is_provider(settings: &RdapSettings, issuer: &str) -> bool {
    settings.openid.iter().any(|provider| provider.issuer == issuer)
}

impl From<TokenError> for RdapError {
    fn from(cause: TokenError) -> Self {
        match cause {
            TokenError::Unverified(cause) => cause.into(),
            TokenError::NotAnAccessToken => Self::new(StatusCode::UNAUTHORIZED, cause.to_string())
                .with_header(WWW_AUTHENTICATE, HeaderValue::from_static(INVALID_TOKEN_CHALLENGE)),
        }
    }
}

impl From<AuthError> for RdapError {
    /// Converts the error. Status 401 gets a challenge for each scheme that the server accepts.
    fn from(cause: AuthError) -> Self {
        let mut error;
        let bearer_challenge;
        if matches!(cause, AuthError::Absent) {
            error = Self::new(
                cause.status(),
                "This search is for law-enforcement and security accounts; send credentials.",
            );
            bearer_challenge = r#"Bearer realm="RDAP""#;
        } else {
            error = Self::new(cause.status(), cause.to_string());
            bearer_challenge = INVALID_TOKEN_CHALLENGE;
        }
        if let Some(seconds) = cause.retry_after() {
            error = error.with_header(RETRY_AFTER, seconds.into());
        }
        if cause.status() == StatusCode::UNAUTHORIZED {
            for challenge in [r#"Basic realm="RDAP", charset="UTF-8""#, bearer_challenge] {
                error = error.with_header(WWW_AUTHENTICATE, HeaderValue::from_static(challenge));
            }
        }
        error
    }
}
