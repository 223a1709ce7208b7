//! Tells bearer access tokens from the other JWTs that a provider signs with the same key, for the
//! same audience (RFC 8725, 3.11). Providers mark them in different ways, and some not at all.

use serde_json::Value;

use super::Claims;

/// Says whether a verified token is an access token that its bearer may use. `header_type` is the
/// parameter `typ` of its header.
pub fn is_bearer_access_token(header_type: Option<&str>, claims: &Claims) -> bool {
    let has = |name: &str| claims.contains_key(name);
    // With `cnf` it is bound to a key, of which we ask no proof (RFC 9449, 7.2; RFC 8705, 3). With
    // `events` it reports a log-out or the like (RFC 8417, 2.2).
    if has("cnf") || has("events") {
        return false;
    }
    let media_type = header_type.unwrap_or("jwt").to_ascii_lowercase();
    match media_type.trim_start_matches("application/") {
        // RFC 9068, 2.1.
        "at+jwt" => return true,
        "jwt" | "jose" => {}
        _ => return false,
    }
    // Keycloak names the kind in a claim: Bearer, ID, Refresh and so on.
    if let Some(kind) = claims.get("typ").and_then(Value::as_str) {
        return kind.eq_ignore_ascii_case("bearer");
    }
    // Entra names the tenant in both kinds, but the client only in an access token.
    if has("tid") && has("ver") {
        return has("azp") || has("appid");
    }
    // These claims belong to ID tokens, but some providers copy the nonce into an access token.
    let has_scope = has("scope") || has("scp");
    !has("at_hash") && !has("c_hash") && (has_scope || !has("nonce"))
}
