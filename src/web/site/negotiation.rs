//! Chooses the language of a request.
//!
//! The parameter `lang` comes first. The language switch links to it, and it sets a cookie, which
//! comes second. Then comes `Accept-Language`, and last the site's default.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::middleware::Next;
use axum::response::Response;
use hyper::header::{ACCEPT_LANGUAGE, HeaderValue, SET_COOKIE};
use hyper::{HeaderMap, Uri};
use unic_langid::LanguageIdentifier;

use super::language::Language;
use super::translations::Translations;
use super::{PageRenderer, parameter};
use crate::access::{HttpClient, LanguageChoice, cookie};

const PARAMETER: &str = "lang";
const COOKIE_NAME: &str = "zoneherald_language";
const COOKIE_ATTRIBUTES: &str = "Path=/; Max-Age=31536000; SameSite=Lax; HttpOnly";
/// The most languages of `Accept-Language` that are looked at.
const MAX_ACCEPTED: usize = 32;

/// Puts the request's language into its [`HttpClient`], and remembers a language that was chosen.
pub(super) async fn negotiate(
    State(pages): State<PageRenderer>,
    mut request: Request,
    next: Next,
) -> Response {
    let site = pages.0.load_full();
    let translations = &site.translations;
    let chosen = parameter(request.uri(), PARAMETER).and_then(|tag| closest(translations, &tag));
    let headers = request.headers();
    let language = chosen
        .or_else(|| closest(translations, cookie(headers, COOKIE_NAME)?))
        .or_else(|| accepted(headers).into_iter().find_map(|tag| closest(translations, tag)))
        .unwrap_or(translations.language(""));
    let choice =
        LanguageChoice { tag: language.tag.clone(), switch_link: switch_link(request.uri()) };
    if let Some(client) = request.extensions_mut().get_mut::<HttpClient>() {
        client.language = choice;
    }

    let mut response = next.run(request).await;
    let remembered =
        chosen.map(|chosen| format!("{COOKIE_NAME}={}; {COOKIE_ATTRIBUTES}", chosen.tag));
    if let Some(Ok(remembered)) = remembered.map(HeaderValue::try_from) {
        response.headers_mut().append(SET_COOKIE, remembered);
    }
    response
}

/// Returns the language on offer that is closest to a tag: the same, or a more general one, or one
/// of another region.
fn closest<'a>(translations: &'a Translations, tag: &str) -> Option<&'a Arc<Language>> {
    let wanted: LanguageIdentifier = tag.parse().ok()?;
    let same_language = translations.offered().filter(|offer| offer.id.language == wanted.language);
    same_language.min_by_key(|offer| (offer.id != wanted, !offer.id.matches(&wanted, true, false)))
}

/// Returns the tags of `Accept-Language` that are acceptable, the preferred first (RFC 9110, section
/// 12.5.4).
fn accepted(headers: &HeaderMap) -> Vec<&str> {
    let lines = headers.get_all(ACCEPT_LANGUAGE).into_iter().filter_map(|line| line.to_str().ok());
    let weighted = lines.flat_map(|line| line.split(',')).take(MAX_ACCEPTED).filter_map(|item| {
        let (tag, weight) = item.split_once(';').unwrap_or((item, "q=1"));
        let weight: f32 = weight.split_once('=')?.1.trim().parse().ok()?;
        (weight > 0.0).then_some((tag.trim(), weight))
    });
    let mut weighted: Vec<_> = weighted.collect();
    weighted.sort_by(|(_, one), (_, other)| other.total_cmp(one));
    weighted.into_iter().map(|(tag, _)| tag).collect()
}

/// Returns the link to the same page in another language, up to that language's tag.
fn switch_link(uri: &Uri) -> String {
    let parameters = form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes());
    let mut query = form_urlencoded::Serializer::new(String::new());
    query.extend_pairs(parameters.filter(|(name, _)| name != PARAMETER)).append_pair(PARAMETER, "");
    format!("?{}", query.finish())
}
