//! [`HttpClient`] is what the HTTP listener has found out about the sender of a request.

use std::net::IpAddr;
use std::sync::Arc;

use hyper::HeaderMap;
use hyper::header::COOKIE;

use crate::policy::ZoneId;

/// The sender of an HTTP request, and how it reached us. Handlers get it as an axum `Extension`.
#[derive(Clone)]
pub struct HttpClient {
    /// The client's address; behind a trusted proxy, the one that the proxy gave. It is never
    /// IPv4-mapped.
    pub address: IpAddr,
    /// Whether credentials may be accepted, because the request came over TLS, from loopback or
    /// through a trusted proxy.
    pub confidential: bool,
    /// The client's home zone: the zone whose host name the request named, or else the first zone.
    pub home_zone: ZoneId,
    /// The base URL of that host name, or else the service's. It has no final slash.
    pub base_url: Arc<str>,
    /// The language of the client's pages.
    pub language: LanguageChoice,
}

/// The language that was chosen for a request. It is empty for RDAP, which has no pages.
#[derive(Clone, Default)]
pub struct LanguageChoice {
    /// The language's tag, such as `sv`.
    pub tag: String,
    /// The link to the same page in another language, once that language's tag is added to it.
    pub switch_link: String,
}

impl HttpClient {
    /// Returns the path of the base URL, which our own links start with. Links have no host name,
    /// so that a browser stays with the one that its cookie is for.
    pub fn base_path(&self) -> &str {
        let after_scheme = self.base_url.split_once("://").map_or("", |(_, rest)| rest);
        after_scheme.find('/').map_or("", |index| &after_scheme[index..])
    }
}

/// Returns the value of a request's cookie, if it has one of that name.
pub fn cookie<'a>(headers: &'a HeaderMap, wanted: &str) -> Option<&'a str> {
    // The header is split as bytes, because another site's cookie on this host may hold anything.
    let lines = headers.get_all(COOKIE).into_iter();
    lines
        .flat_map(|line| line.as_bytes().split(|&byte| byte == b';'))
        .filter_map(|pair| str::from_utf8(pair).ok()?.trim().split_once('='))
        .find_map(|(name, value)| (name == wanted).then_some(value))
}

/// Says whether a browser reports that another site has made it send the request.
pub fn is_from_another_site(headers: &HeaderMap) -> bool {
    headers.get("sec-fetch-site").is_some_and(|site| site != "same-origin" && site != "none")
}
