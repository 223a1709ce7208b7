//! The look-up page at `/`, and the text of port 43 at `/whois`.
//!
//! The page shows the same record as WHOIS does. It also takes what people paste, and explains the
//! answer.

use axum::response::{IntoResponse, Response};
use hyper::header::{RETRY_AFTER, X_CONTENT_TYPE_OPTIONS};
use hyper::{StatusCode, Uri};
use serde::Serialize;

use super::explanation::DomainExplanation;
use super::front;
use super::reading::{ReadableName, Reader, Reading, is_registrable, readable};
use super::site::{Message, Refusal, parameter};
use super::visitor::Visitor;
use crate::access::HttpClient;
use crate::policy::{Lookup, Policy, WhoisQueryKind};
use crate::registry::{Name, Timestamp, clean};
use crate::whois::{WhoisMatch, WhoisQuery, WhoisRecord};

/// The most characters that the form takes. A link can be far longer than a WHOIS query.
const MAX_TEXT: usize = 2000;

/// The values for the macros of `lookup-form.html`.
#[derive(Serialize)]
pub(super) struct LookupForm<'a> {
    /// What was typed.
    text: &'a str,
    longest: usize,
    /// The zones' names with U-labels, the home zone's first.
    zones: Vec<String>,
    keywords: &'a [WhoisQueryKind],
}

impl<'a> LookupForm<'a> {
    pub fn new(text: &'a str, policy: &'a Policy, client: &HttpClient) -> Self {
        let mut zones = Vec::from_iter(policy.zones());
        zones.sort_by_key(|zone| zone.id != client.home_zone);
        Self {
            text,
            longest: MAX_TEXT,
            zones: zones.iter().map(|zone| readable(zone.name.as_ref())).collect(),
            keywords: &policy.zone(client.home_zone).profile.whois.queries,
        }
    }
}

/// The values for `lookup.html`.
#[derive(Serialize)]
struct LookupPage<'a> {
    form: LookupForm<'a>,
    /// What was looked up.
    query: &'a str,
    /// How that came from what was typed.
    reading: &'a Option<Message>,
    suggestions: &'a [ReadableName],
    fault: &'a Option<Message>,
    record: &'a WhoisRecord<'a>,
    /// The answer as port 43 would send it.
    whois: String,
    /// Where RDAP has the same object.
    rdap: Option<RdapLink>,
    explanation: Option<DomainExplanation<'a>>,
    /// The token for the form with which an officer asks for the full record.
    csrf: Option<&'a str>,
    /// The name that can be registered, if the query lies beneath one, as `x.a.example` does.
    above: Option<ReadableName>,
}

/// The parts of the path to an object in RDAP.
#[derive(Serialize)]
struct RdapLink {
    /// The path of the RDAP base URL.
    base: String,
    /// `domain`, `nameserver` or `entity`.
    kind: &'static str,
    handle: String,
}

/// Answers `GET /` with the front page, or with the answer to `q` if that is given.
pub(super) async fn page(visitor: Visitor, uri: Uri) -> Response {
    let typed = parameter(&uri, "q").unwrap_or_default();
    let typed = clean(&typed);
    if typed.is_empty() {
        return front::page(&visitor);
    }
    let Visitor { web, client, csrf_token, .. } = &visitor;
    let policy = web.app.live.policy();
    let reading = read(&visitor, &typed);
    let query = WhoisQuery::parse(&reading.query);
    let name = query.name.as_ref().map(Name::as_ref).filter(|name| !is_registrable(&policy, *name));
    let above =
        name.and_then(|name| name.ancestors().find(|above| is_registrable(&policy, *above)));
    // Our own links have A-labels, which nobody would want to edit in the form.
    let unicode = query.name.as_ref().filter(|name| name.as_str() == typed);
    let unicode = unicode.and_then(|name| name.as_ref().unicode());
    let show = |found: &WhoisMatch<'_>, record: &WhoisRecord<'_>| {
        // The reading has seen the registry, so a client that is refused must see none of it.
        let explanation = match found {
            WhoisMatch::Limited { until } => {
                return web.pages.refuse(Refusal::Limited { until: *until }, client);
            }
            WhoisMatch::Unavailable => return web.pages.refuse(Refusal::Starting, client),
            WhoisMatch::Domain(domain) => Some(DomainExplanation::of(domain, Timestamp::now())),
            _ => None,
        };
        // A zone's own RDAP path exists only on its own host.
        let settings = &web.app.settings;
        let zone = Some(&*policy.zone(record.zone_id).settings);
        let zone = zone.filter(|zone| settings.base_url_of(zone) == &*client.base_url);
        let base = zone.and_then(|zone| zone.rdap_path.as_ref()).unwrap_or(&settings.rdap.path);
        let page = LookupPage {
            form: LookupForm::new(unicode.as_deref().unwrap_or(&typed), &policy, client),
            query: &reading.query,
            reading: &reading.explanation,
            suggestions: &reading.suggestions,
            fault: &reading.fault,
            record,
            whois: web.whois.text(record),
            rdap: rdap_link(found, base.as_str()),
            explanation,
            csrf: csrf_token.as_deref(),
            above: above.map(ReadableName::from),
        };
        with_match_status(found, web.pages.render(StatusCode::OK, "lookup.html", &page, client))
    };
    visitor.look_up(&query, show).await
}

/// Decides what to look up for a typed text.
fn read(Visitor { web, client, .. }: &Visitor, typed: &str) -> Reading {
    let view = web.app.live.view().filter(|_| typed.chars().count() <= MAX_TEXT);
    let Some(view) = view else { return Reading::literal(typed) };
    let own_url = view.policy().zone(client.home_zone).base_url.as_ref();
    let reader = Reader {
        lookup: Lookup::public(&view, Timestamp::now()),
        home: client.home_zone,
        is_home_only: own_url.is_some_and(|url| url.as_str() == &*client.base_url),
    };
    reader.read(typed)
}

/// Answers `GET /whois` with the text that port 43 would send for `q`.
pub(super) async fn plain_text(visitor: Visitor, uri: Uri) -> Response {
    let typed = parameter(&uri, "q").unwrap_or_default();
    let show = |found: &WhoisMatch<'_>, record: &WhoisRecord<'_>| {
        with_match_status(
            found,
            ([(X_CONTENT_TYPE_OPTIONS, "nosniff")], visitor.web.whois.text(record)).into_response(),
        )
    };
    visitor.look_up(&WhoisQuery::parse(&typed), show).await
}

/// Gives a response the HTTP status that the outcome calls for, and `Retry-After` during a ban. A
/// response that already reports an error keeps its status.
pub(super) fn with_match_status(found: &WhoisMatch<'_>, mut response: Response) -> Response {
    if response.status() == StatusCode::OK {
        *response.status_mut() = match found {
            WhoisMatch::Missing => StatusCode::NOT_FOUND,
            WhoisMatch::Unreadable => StatusCode::BAD_REQUEST,
            WhoisMatch::Limited { .. } => StatusCode::TOO_MANY_REQUESTS,
            WhoisMatch::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
            _ => StatusCode::OK,
        };
    }
    if let WhoisMatch::Limited { until } = found {
        let wait = until.since(Timestamp::now()).as_secs() + 1;
        response.headers_mut().insert(RETRY_AFTER, wait.into());
    }
    response
}

/// Returns where RDAP has the object that was found, if it is a single one with a visible handle.
fn rdap_link(found: &WhoisMatch<'_>, base: &str) -> Option<RdapLink> {
    let (kind, handle) = match found {
        WhoisMatch::Domain(domain) => ("domain", domain.name.to_string()),
        WhoisMatch::Applications(all) => ("domain", all.first()?.name.to_string()),
        WhoisMatch::Hosts(hosts) if hosts.len() == 1 => ("nameserver", hosts[0].name.to_string()),
        WhoisMatch::Registrar(registrar) if registrar.iana_id.is_empty() => {
            ("entity", registrar.name.clone())
        }
        WhoisMatch::Registrar(registrar) => ("entity", registrar.iana_id.clone()),
        WhoisMatch::Contact(contact) => ("entity", contact.handle.text()?.into()),
        _ => return None,
    };
    Some(RdapLink { base: base.into(), kind, handle })
}
