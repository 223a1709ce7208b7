//! The look-up page at `/`, and the text of port 43 at `/whois`.
//!
//! The page shows the same record as WHOIS does. For a domain it adds what the statuses mean, why
//! the name is not in the DNS, and a timeline.

use axum::response::{IntoResponse, Response};
use hyper::header::{RETRY_AFTER, X_CONTENT_TYPE_OPTIONS};
use hyper::{StatusCode, Uri};
use serde::Serialize;

use super::glossary;
use super::site::parameter;
use super::visitor::Visitor;
use crate::policy::{LifecycleStage, ShownDomain, WhoisQueryKind, ZonePlacement};
use crate::registry::{EppStatus, Name, NameRef, PastedText, Timestamp, clean};
use crate::whois::{WhoisMatch, WhoisQuery, WhoisRecord};

/// The values for `lookup.html`.
#[derive(Default, Serialize)]
struct LookupPage<'a> {
    query: &'a str,
    zones: Vec<NameRef<'a>>,
    keywords: &'a [WhoisQueryKind],
    record: Option<&'a WhoisRecord<'a>>,
    /// The answer as port 43 would send it.
    whois: String,
    /// Where RDAP has the same object.
    rdap: Option<RdapLink>,
    explanation: Option<DomainExplanation<'a>>,
    /// The token for the form with which an officer asks for the full record.
    csrf: Option<&'a str>,
    /// The name that can be registered, if the query lies beneath one, as `www.a.example` does.
    registrable_parent: Option<NameRef<'a>>,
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

/// What the page says about a domain beyond its record.
#[derive(Serialize)]
struct DomainExplanation<'a> {
    in_dns: bool,
    /// A sentence for each reason why the name is not in the DNS.
    exclusion_reasons: Vec<&'a str>,
    /// Each state or status word, with its meaning.
    statuses: Vec<(&'a str, &'a str)>,
    timeline: Vec<TimelineEntry>,
}

/// One date on a domain's timeline.
#[derive(Serialize)]
struct TimelineEntry {
    label: &'static str,
    time: Timestamp,
    past: bool,
    /// Whether this is the entry that marks the present.
    now: bool,
}

/// Answers `GET /` with the look-up form, and with the answer to `q` if that is given.
pub(super) async fn page(visitor: Visitor, uri: Uri) -> Response {
    let typed = parameter(&uri, "q").unwrap_or_default();
    let Visitor { web, client, csrf_token, .. } = &visitor;
    let cleaned = clean(&typed);
    let policy = web.app.live.policy();
    let pasted = PastedText::read(&cleaned);
    let typed = pasted.host_without_www().map_or(&*cleaned, NameRef::as_str);
    let blank = LookupPage {
        query: typed,
        zones: policy.zones().iter().map(|zone| zone.name.as_ref()).collect(),
        keywords: &policy.zone(client.home_zone).profile.whois.queries,
        csrf: csrf_token.as_deref(),
        ..LookupPage::default()
    };
    if typed.is_empty() {
        return web.pages.render(StatusCode::OK, "lookup.html", &blank, client);
    }
    let query = WhoisQuery::parse(typed);
    let can_be_registered = |name: &NameRef<'_>| {
        policy.zone_above(*name).is_some_and(|zone| zone.is_registrable(*name))
    };
    let registrable_parent =
        query.name.as_ref().map(Name::as_ref).filter(|name| !can_be_registered(name));
    let registrable_parent =
        registrable_parent.and_then(|name| name.ancestors().find(can_be_registered));
    let show = |found: &WhoisMatch<'_>, record: &WhoisRecord<'_>| {
        let explanation = match found {
            WhoisMatch::Domain(domain) => Some(DomainExplanation::of(domain, Timestamp::now())),
            _ => None,
        };
        let whois = web.whois.text(record);
        // A zone's own RDAP path exists only on its own host.
        let settings = &web.app.settings;
        let zone = settings.zones.get(record.zone_id.0);
        let zone = zone.filter(|zone| settings.base_url_of(zone) == &*client.base_url);
        let base = zone.and_then(|zone| zone.rdap_path.as_ref()).unwrap_or(&settings.rdap.path);
        let rdap = rdap_link(found, base.as_str());
        let page = LookupPage {
            record: Some(record),
            whois,
            rdap,
            explanation,
            registrable_parent,
            ..blank
        };
        with_match_status(found, web.pages.render(StatusCode::OK, "lookup.html", &page, client))
    };
    visitor.look_up(&query, show).await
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

impl<'a> DomainExplanation<'a> {
    fn of(domain: &ShownDomain<'a>, now: Timestamp) -> Self {
        let exclusion_reasons = match domain.placement() {
            ZonePlacement::Delegated | ZonePlacement::ZoneApex => Vec::new(),
            ZonePlacement::Excluded(_) => domain.exclusion_meanings(),
            ZonePlacement::Suffix => vec!["It is a level under which other names are registered."],
        };
        let state = domain.state().zip(domain.state_meaning());
        // `ok` would contradict a state that needs explaining.
        let known =
            domain.statuses.iter().filter(|status| *status != EppStatus::Ok || state.is_none());
        let known = known.map(|status| (status.epp(), glossary::status_meaning(status)));
        let others = domain.other_statuses().map(|word| (word, "A status of this registry's own."));
        let entry = |(stage, time): (LifecycleStage, Timestamp)| {
            let past = time <= now;
            TimelineEntry { label: glossary::stage_label(stage, past), time, past, now: false }
        };
        let mut timeline: Vec<_> =
            LifecycleStage::timeline(domain.dates).into_iter().map(entry).collect();
        if !timeline.is_empty() {
            let today = TimelineEntry { label: "Today", time: now, past: true, now: true };
            timeline.insert(timeline.partition_point(|entry| entry.past), today);
        }
        Self {
            in_dns: exclusion_reasons.is_empty(),
            exclusion_reasons,
            statuses: state.into_iter().chain(known).chain(others).collect(),
            timeline,
        }
    }
}
