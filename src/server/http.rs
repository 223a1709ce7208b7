//! The public HTTP listener finds out who sent each request, applies the flood limit, and passes
//! the request on. RDAP's paths go straight to RDAP; all others go through an axum router to
//! the web pages, the feed, search and zone access.

use std::sync::Arc;

use anyhow::Result;
use arc_swap::ArcSwap;
use axum::Router;
use axum::body::Body;
use axum::response::{IntoResponse, Response};
use http_body_util::{BodyExt, Limited};
use hyper::body::Incoming;
use hyper::header::{ACCESS_CONTROL_ALLOW_ORIGIN, CONTENT_TYPE, HOST, RETRY_AFTER};
use hyper::http::request::Parts;
use hyper::{Request, StatusCode};
use prometheus_client::registry::Registry;
use tokio::time::timeout;
use tower_service::Service;

use super::connection;
use super::listener::{self, CLIENT_TIMEOUT, ListenerContext, ListenerOptions, Peer};
use super::proxy::{self, is_listed};
use crate::access::{AppState, HttpClient, LanguageChoice};
use crate::config::{Network, RdapPath, Settings};
use crate::policy::ZoneId;
use crate::rdap::{RdapMounts, RdapService};
use crate::search::{LIST_UPLOAD_PATH, SearchService};
use crate::web::PageRenderer;
use crate::whois::WhoisService;

/// The most bytes in the body of a form or a log-in. Only an officer's list may be larger.
const MAX_BODY: usize = 64 << 10;

/// The handler of all public HTTP requests, shared by all connections.
struct HttpService {
    app: AppState,
    rdap: RdapService,
    zone_routes: Arc<ArcSwap<ZoneRoutes>>,
    /// The routes of everything but RDAP.
    pages: Router,
    is_tls: bool,
    trusted_proxies: Vec<Network>,
    /// The service's base URL, for requests that name no zone's host.
    base_url: Arc<str>,
}

/// What decides a request's home zone. A reload replaces it.
pub struct ZoneRoutes {
    rdap_mounts: RdapMounts,
    /// The zones that have a host name of their own.
    hosts: Vec<ZoneHost>,
    /// The home zone of a request for any other host.
    first_zone: ZoneId,
}

impl ZoneRoutes {
    /// Collects the zones' host names and RDAP paths.
    pub fn new(settings: &Settings) -> Self {
        let hosts = settings.zones.iter().filter_map(|zone| {
            let url = zone.base_url.as_ref()?;
            Some(ZoneHost {
                zone: ZoneId::of(&zone.name),
                host: url.host().to_owned(),
                base_url: url.as_str().into(),
            })
        });
        let first_zone = settings.zones.first().map(|zone| ZoneId::of(&zone.name));
        Self {
            rdap_mounts: RdapMounts::new(settings),
            hosts: hosts.collect(),
            first_zone: first_zone.unwrap_or_default(),
        }
    }

    /// Sets the client's home zone and base URL. Returns the RDAP path that the request lies under.
    fn route(&self, request: &Parts, client: &mut HttpClient) -> Option<RdapPath> {
        let zone_host = self.hosts.iter().find(|zone_host| {
            host_name(request).is_some_and(|asked| asked.eq_ignore_ascii_case(&zone_host.host))
        });
        client.home_zone = zone_host.map_or(self.first_zone, |zone_host| zone_host.zone);
        if let Some(zone_host) = zone_host {
            client.base_url = zone_host.base_url.clone();
        }
        self.rdap_mounts.find(request.uri.path(), client).cloned()
    }
}

/// A zone's own host name. A request for that name has the zone as its home zone.
struct ZoneHost {
    zone: ZoneId,
    host: String,
    base_url: Arc<str>,
}

/// Starts RDAP, search, the web pages and the feed, and opens the addresses in `[http]`. Without
/// that section it does nothing. `other_routes` are those of zone access and of disclosure requests.
pub async fn listen(
    context: ListenerContext<'_>,
    whois: &Arc<WhoisService>,
    renderer: &PageRenderer,
    zone_routes: &Arc<ArcSwap<ZoneRoutes>>,
    other_routes: Router,
    metrics: &mut Registry,
) -> Result<()> {
    let ListenerContext { app, certificates, tasks } = context;
    let Some(settings) = &app.settings.http else { return Ok(()) };

    let search = SearchService::start(app, metrics, tasks).await?;
    let pages = crate::web::routes(app, whois, renderer)
        .merge(crate::feed::routes(app, renderer))
        .merge(crate::account::routes(app, renderer))
        .merge(search.routes(renderer))
        .merge(other_routes);
    let service = Arc::new(HttpService {
        app: app.clone(),
        rdap: RdapService::new(app, &search, metrics).await?,
        zone_routes: zone_routes.clone(),
        pages: renderer.serve(pages).with_state(()),
        is_tls: settings.tls.is_some(),
        trusted_proxies: settings.trusted_proxies.clone(),
        base_url: settings.base_url().into(),
    });

    let acceptor =
        |files| certificates.acceptor(files, rustls::ALL_VERSIONS, &["h2", "http/1.1"], None);
    let tls = settings.tls.as_ref().map(acceptor).transpose()?;
    let options = ListenerOptions {
        name: if tls.is_some() { "HTTPS" } else { "HTTP" },
        proxy_protocol: settings.proxy_protocol.clone(),
        trusted_proxies: settings.trusted_proxies.clone(),
        ..ListenerOptions::default()
    };
    for &address in &settings.listen {
        let service = service.clone();
        let tls = tls.clone();
        let tasks = tasks.clone();
        listener::listen(context, address, options.clone(), move |stream, peer| {
            let service = service.clone();
            let tls = tls.clone();
            let tasks = tasks.clone();
            let answer = move |request| service.clone().answer(request, peer);
            async move { connection::serve(stream, tls.as_ref(), &tasks, answer).await }
        })?;
    }
    Ok(())
}

impl HttpService {
    /// Answers one request.
    async fn answer(self: Arc<Self>, request: Request<Incoming>, peer: Peer) -> Response {
        let (parts, body) = request.into_parts();
        if connection::is_too_large(&parts) {
            return StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE.into_response();
        }
        let Some(mut client) = self.identify_client(&parts, peer) else {
            return (StatusCode::BAD_REQUEST, "X-Forwarded-For holds no address.\n")
                .into_response();
        };
        let rdap_path = self.zone_routes.load().route(&parts, &mut client);
        if self.app.limiter.exceeds_flood_limit(client.address) {
            return flood_response(rdap_path.is_some());
        }
        let Some(rdap_path) = rdap_path else {
            // Boxed, so that the future of every RDAP request stays small.
            return Box::pin(self.answer_with_router(parts, body, client)).await;
        };
        // RDAP is the busiest interface, so it parses its own paths and skips the router.
        let response = self.rdap.answer(&parts, &client, &rdap_path).await;
        // Under load, answers are then made in one run and sent in another. Our code and the
        // kernel's stay in the processor's caches, and a core answers a fifth more.
        tokio::task::yield_now().await;
        response
    }

    /// Reads the whole body, within a size and a time limit, and then calls the route's handler.
    async fn answer_with_router(
        &self,
        mut parts: Parts,
        body: Incoming,
        client: HttpClient,
    ) -> Response {
        // A list has limits of its own, and its handler reads it only once it knows the officer.
        let body = if parts.uri.path() == LIST_UPLOAD_PATH {
            Body::new(body)
        } else {
            match timeout(CLIENT_TIMEOUT, Limited::new(body, MAX_BODY).collect()).await {
                Ok(Ok(body)) => Body::from(body.to_bytes()),
                Ok(Err(_)) => return StatusCode::PAYLOAD_TOO_LARGE.into_response(),
                Err(_) => return StatusCode::REQUEST_TIMEOUT.into_response(),
            }
        };
        parts.extensions.insert(client);
        let Ok(response) = self.pages.clone().call(Request::from_parts(parts, body)).await;
        response
    }

    /// Works out who sent a request. Returns `None` if a trusted proxy gave no valid address.
    fn identify_client(&self, request: &Parts, peer: Peer) -> Option<HttpClient> {
        let address = proxy::forwarded_for(&request.headers, peer.address, &self.trusted_proxies)?;
        let through_proxy =
            peer.by_proxy_protocol || is_listed(&self.trusted_proxies, peer.address);
        Some(HttpClient {
            address,
            confidential: self.is_tls || through_proxy || peer.address.is_loopback(),
            home_zone: ZoneId::default(),
            base_url: self.base_url.clone(),
            language: LanguageChoice::default(),
        })
    }
}

/// Returns the refusal for a client past the flood limit. It is constant, so it costs next to
/// nothing to make.
fn flood_response(is_rdap: bool) -> Response {
    let content_type = if is_rdap { "application/rdap+json" } else { "text/plain" };
    let body = if is_rdap {
        r#"{"rdapConformance":["rdap_level_0"],"errorCode":429}"#
    } else {
        "Too many requests at once; wait a second.\n"
    };
    let headers =
        [(CONTENT_TYPE, content_type), (RETRY_AFTER, "1"), (ACCESS_CONTROL_ALLOW_ORIGIN, "*")];
    (StatusCode::TOO_MANY_REQUESTS, headers, body).into_response()
}

/// Returns the host name that the request was sent to, without the port or a final dot.
fn host_name(request: &Parts) -> Option<&str> {
    let host = request.uri.host().or_else(|| request.headers.get(HOST)?.to_str().ok())?;
    let name = host.rsplit_once(':').filter(|(_, port)| !port.ends_with(']'));
    Some(name.map_or(host, |(name, _)| name).trim_end_matches('.'))
}
