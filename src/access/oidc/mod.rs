//! [`OpenIdProviders`] checks OpenID Connect access tokens as JWTs, for the token-oriented RDAP
//! clients of RFC 9560. A valid token gives an [`OpenIdIdentity`].
//!
//! Only the providers in the settings are ever contacted, and only once a token names one of them.
//! Nothing that a token says about where its key is, or how it is signed, is taken on trust.

mod fetch;
mod keys;
mod token_kind;

use anyhow::{Context, Result};
use jsonwebtoken::Validation;
use serde_json::{Map, Value};

use self::keys::JwksCache;
use self::token_kind::is_bearer_access_token;
use super::accounts::{AuthError, Role, Roles};
use crate::config::OpenIdSettings;

const MAX_TOKEN_BYTES: usize = 16 << 10;
/// How far the provider's clock may differ from ours.
const LEEWAY_SECONDS: u64 = 30;

type Claims = Map<String, Value>;

/// The OpenID providers whose tokens are accepted.
pub struct OpenIdProviders(Vec<OpenIdProvider>);

/// One provider's settings and signing keys.
struct OpenIdProvider {
    settings: OpenIdSettings,
    keys: JwksCache,
}

/// The holder of a valid token.
pub struct OpenIdIdentity {
    /// The provider, as the claim `iss` names it.
    pub issuer: String,
    /// The user, as the claim `sub` names them.
    pub subject: String,
    /// The roles that the settings give for the values in the token's role claim.
    pub roles: Roles,
    /// The purposes that the user may state in the query parameter `farv1_qp`.
    pub purposes: Vec<String>,
}

/// The reason why a provider's token was refused. The message is fit to show to the client.
#[derive(Debug, thiserror::Error)]
pub enum TokenError {
    /// The provider signed it, but for another use.
    #[error(
        "That is no bearer access token. An ID token or a token that is bound to a key does not count."
    )]
    NotAnAccessToken,
    /// It is not valid, or cannot be checked.
    #[error(transparent)]
    Unverified(#[from] AuthError),
}

impl OpenIdProviders {
    /// Prepares the providers in the settings. It reads their CA files, and contacts none of them.
    pub fn new(settings: &[OpenIdSettings]) -> Result<Self> {
        let provider = |settings: &OpenIdSettings| {
            let keys = JwksCache::new(settings)
                .with_context(|| format!("[rdap]: the issuer {:?}", settings.issuer))?;
            Ok(OpenIdProvider { settings: settings.clone(), keys })
        };
        settings.iter().map(provider).collect::<Result<_>>().map(Self)
    }

    /// Verifies a token with the provider that it names as its issuer, and returns its holder.
    pub async fn check(&self, token: &str) -> Result<OpenIdIdentity, TokenError> {
        if token.len() > MAX_TOKEN_BYTES {
            return Err(AuthError::Invalid.into());
        }
        // Unchecked, the claims only say whose keys to check them with.
        let claimed = jsonwebtoken::dangerous::insecure_decode_claims::<Claims>(token).ok();
        let issuer = claimed.as_ref().and_then(|claims| claims.get("iss")?.as_str());
        let provider =
            self.0.iter().find(|provider| Some(provider.settings.issuer.as_str()) == issuer);
        provider.ok_or(AuthError::Invalid)?.check(token).await
    }
}

impl OpenIdProvider {
    /// Verifies the token's signature, issuer, audience, times and kind, and reads its holder's roles.
    async fn check(&self, token: &str) -> Result<OpenIdIdentity, TokenError> {
        let settings = &self.settings;
        let header = jsonwebtoken::decode_header(token).ok();
        // An unknown critical extension voids the token (RFC 7515, 4.1.11), and we know none.
        let header = header
            .filter(|header| settings.algorithms.contains(&header.alg) && header.crit.is_none());
        let header = header.ok_or(AuthError::Invalid)?;

        let mut validation = Validation::new(header.alg);
        validation.set_required_spec_claims(&["exp", "iss", "aud", "sub"]);
        validation.set_issuer(&[&settings.issuer]);
        validation.set_audience(&[&settings.audience]);
        validation.validate_nbf = true;
        validation.leeway = LEEWAY_SECONDS;
        let keys = self.keys.for_token(&header).await?;
        let verified =
            keys.iter().find_map(|key| jsonwebtoken::decode(token, key, &validation).ok());
        let claims: Claims = verified.ok_or(AuthError::Invalid)?.claims;
        if !is_bearer_access_token(header.typ.as_deref(), &claims) {
            return Err(TokenError::NotAnAccessToken);
        }

        let subject =
            claims.get("sub").and_then(Value::as_str).filter(|subject| !subject.is_empty());
        let is_scope = ["scope", "scp"].contains(&settings.role_claim.as_str());
        let role_values = claim_values(find_claim(&claims, &settings.role_claim), is_scope);
        let role_mapping = [
            (Role::LawEnforcement, &settings.law_enforcement),
            (Role::Security, &settings.security),
            (Role::Whitelisted, &settings.whitelisted),
        ];
        let given = role_mapping
            .into_iter()
            .filter(|(_, values)| values.iter().any(|value| role_values.contains(value)));
        Ok(OpenIdIdentity {
            issuer: settings.issuer.clone(),
            subject: subject.ok_or(AuthError::Invalid)?.into(),
            roles: given.map(|(role, _)| role).collect(),
            purposes: claim_values(claims.get("rdap_allowed_purposes"), false),
        })
    }
}

/// Returns the claim of exactly that name, which may be a URL, or else the one at that dotted path.
fn find_claim<'a>(claims: &'a Claims, name: &str) -> Option<&'a Value> {
    claims.get(name).or_else(|| {
        let (first, rest) = name.split_once('.')?;
        find_claim(claims.get(first)?.as_object()?, rest)
    })
}

/// Returns the strings in a claim, which is an array or one string. The string of `scope` (RFC
/// 8693, 4.2), or of Entra's `scp`, is a list separated by spaces.
fn claim_values(value: Option<&Value>, is_space_separated: bool) -> Vec<String> {
    match value {
        Some(Value::Array(all)) => all.iter().filter_map(Value::as_str).map(String::from).collect(),
        Some(Value::String(list)) if is_space_separated => {
            list.split(' ').map(String::from).collect()
        }
        Some(Value::String(one)) => vec![one.clone()],
        _ => Vec::new(),
    }
}
