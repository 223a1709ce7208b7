//! The RDAP interface (RFC 7480, 9082 and 9083), which follows ICANN's gTLD profile of February
//! 2024.
//!
//! [`RdapService`] takes a request through its steps: `route` parses the URL, `credentials`
//! identifies the caller, `lookup`, `searches` or `help` writes the body, and `response` adds the
//! HTTP headers.
//!
//! Each answer is written from one registry view, straight into one buffer, and holds only what
//! `policy` shows to the viewer. Every answer, including an error, is RDAP JSON that any origin may
//! read. An answer for an officer (an account that may see all data) is sent only after the audit
//! log has stored it.

mod context;
mod credentials;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod help;
mod json;
mod lookup;
mod mounts;
mod objects;
mod response;
mod route;
mod searches;
mod shortfalls;

use std::sync::Arc;

use anyhow::Result;
use axum::response::Response;
use hyper::Method;
use hyper::header::{AUTHORIZATION, CACHE_CONTROL, HeaderValue};
use hyper::http::request::Parts;
use percent_encoding::percent_decode_str;
use prometheus_client::encoding::EncodeLabelSet;
use prometheus_client::metrics::{counter::Counter, family::Family};
use prometheus_client::registry::Registry;

use self::context::{RequestInfo, ResponseContext};
use self::credentials::AuthenticatedCaller;
pub use self::mounts::RdapMounts;
use self::response::{BodyResult, RdapError};
use self::route::{ObjectClass, QueryParameters, RdapRoute};
use self::searches::SearchRequest;
pub use self::shortfalls::conformance_warnings;
use crate::access::accounts::AuthError;
use crate::access::audit::{AuditAction, AuditObject};
use crate::access::caller::{Caller, Disclosure, Purpose};
use crate::access::oidc::OpenIdProviders;
use crate::access::{AppState, HttpClient, LimitVerdict};
use crate::config::RdapPath;
use crate::policy::{Lookup, Policy, RegistryView, Viewer, ZoneId};
use crate::registry::Timestamp;
use crate::search::{SearchError, SearchService};
use crate::state::activity::QueryService;

/// Answers the HTTP requests that [`RdapMounts`] finds to be for RDAP.
pub struct RdapService {
    app: AppState,
    search: SearchService,
    providers: OpenIdProviders,
    /// The metric that counts answers.
    answers: Family<AnswerMetricLabels, Counter>,
}

/// The labels of the `rdap_answers` metric.
#[derive(Debug, Clone, PartialEq, Eq, Hash, EncodeLabelSet)]
struct AnswerMetricLabels {
    /// The kind of query, or `other` if the request could not be parsed.
    query: &'static str,
    /// The HTTP status code.
    status: u16,
}

/// The body of a successful answer, with what the audit log must record about it.
struct RdapAnswer {
    body: String,
    /// The objects in the body, as the audit log names them. It is empty for the public.
    returned: Vec<AuditObject>,
}

impl RdapAnswer {
    /// Pairs a body with the objects that `context` noted while the body was written.
    fn new(body: BodyResult, context: ResponseContext<'_>) -> Result<Self, RdapError> {
        Ok(Self { body: body?, returned: context.into_returned() })
    }
}

impl RdapService {
    /// Creates the service and registers its metric.
    pub async fn new(
        app: &AppState,
        search: &SearchService,
        metrics: &mut Registry,
    ) -> Result<Self> {
        let answers = Family::default();
        metrics.register("rdap_answers", "RDAP answers", answers.clone());
        let providers = OpenIdProviders::new(&app.settings.rdap.openid)?;
        Ok(Self { app: app.clone(), search: search.clone(), providers, answers })
    }

    /// Answers any request for `path` or a path beneath it.
    pub async fn answer(&self, request: &Parts, client: &HttpClient, path: &RdapPath) -> Response {
        // An error here is returned only after the request has been counted against its quota.
        let route = match request.method {
            Method::GET | Method::HEAD => {
                RdapRoute::parse(path.strip_from(request.uri.path()).unwrap_or_default())
            }
            Method::OPTIONS => return response::preflight(),
            _ => Err(RdapError::wrong_method()),
        };
        let query = route.as_ref().map_or("other", RdapRoute::metric_label);
        let policy = self.app.live.policy();
        let now = Timestamp::now();
        let zone = route.as_ref().ok().and_then(|route| self.zone_of(route, &policy, now));
        let info = RequestInfo {
            uri: &request.uri,
            client,
            path,
            settings: &self.app.settings,
            zone: zone.unwrap_or(client.home_zone),
            now,
        };

        let has_credentials = request.headers.contains_key(AUTHORIZATION);
        let body = if has_credentials {
            // Boxing keeps this large future out of the one that every anonymous query needs.
            Box::pin(self.answer_with_credentials(request, info, route)).await
        } else {
            self.answer_anonymous(info, route).await
        };
        let mut response = match body {
            Ok(body) => response::json_response(body, &request.method),
            Err(error) => {
                error.into_response(&info.context(&policy, Viewer::Public), &request.method)
            }
        };
        if has_credentials {
            response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
        }
        let labels = AnswerMetricLabels { query, status: response.status().as_u16() };
        self.answers.get_or_create(&labels).inc();
        self.app.queries.add(info.zone, QueryService::Rdap);
        response
    }

    /// Returns the zone of the name or contact that a look-up asks for, if it has one.
    fn zone_of(&self, route: &RdapRoute<'_>, policy: &Policy, now: Timestamp) -> Option<ZoneId> {
        match route {
            RdapRoute::Domain(name) | RdapRoute::Nameserver(name) => {
                Some(policy.zone_of(name.as_ref())?.id)
            }
            RdapRoute::Entity(handle) => {
                let view = self.app.live.view()?;
                let lookup = Lookup::public(&view, now);
                let handle = lookup::stored_handle(lookup, &self.app.settings.rdap, handle);
                Some(lookup.zone_of_contact(handle)?.id)
            }
            RdapRoute::Set(kind, _) => {
                Some(policy.zones().iter().find(|zone| zone.offers(*kind))?.id)
            }
            RdapRoute::Help | RdapRoute::Search { .. } => None,
        }
    }

    /// Answers a request that has no `Authorization` header.
    async fn answer_anonymous(
        &self,
        info: RequestInfo<'_>,
        route: Result<RdapRoute<'_>, RdapError>,
    ) -> BodyResult {
        self.check_quota(&Caller::Anonymous, info).await?;
        let answer = self.run_query(&Caller::Anonymous, info, &route?).await?;
        Ok(answer.body)
    }

    /// Answers a request that has an `Authorization` header.
    ///
    /// An officer's query is written to the audit log whether or not it finds anything. If that
    /// write fails, the answer is withheld.
    async fn answer_with_credentials(
        &self,
        request: &Parts,
        info: RequestInfo<'_>,
        route: Result<RdapRoute<'_>, RdapError>,
    ) -> BodyResult {
        let authenticated =
            credentials::authenticate(&self.app, &self.providers, request, info.client).await;
        // A request that is refused here counts against the quota of its address.
        let charged = authenticated.as_ref().map_or(&Caller::Anonymous, |known| &known.caller);
        self.check_quota(charged, info).await?;
        let AuthenticatedCaller { caller, purpose } = authenticated?;
        let route = route?;

        let officer = match &caller {
            Caller::PrivilegedCaller(officer) if !matches!(route, RdapRoute::Help) => officer,
            _ => return Ok(self.run_query(&caller, info, &route).await?.body),
        };
        self.check_purpose(&purpose)?;
        let mut answer = self.run_query(&caller, info, &route).await;

        let action = match route {
            RdapRoute::Search { .. } => AuditAction::Search,
            _ => AuditAction::LookUp,
        };
        let returned = match &mut answer {
            Ok(answer) => std::mem::take(&mut answer.returned),
            Err(_) => Vec::new(),
        };
        let query = percent_decode_str(info.target()).decode_utf8_lossy().into();
        let disclosure = Disclosure { action, purpose, query, returned };
        let recorded = officer.record(&self.app, info.client, disclosure).await;
        recorded.map_err(|_| RdapError::unavailable(Disclosure::UNRECORDED))?;
        Ok(answer?.body)
    }

    /// Refuses an officer's query that states no purpose, if the settings require one.
    fn check_purpose(&self, purpose: &Purpose) -> Result<(), RdapError> {
        if self.app.settings.rdap.require_purpose && purpose.as_str().is_empty() {
            return Err(RdapError::forbidden("State a purpose or case reference: add purpose=..."));
        }
        Ok(())
    }

    /// Counts the request against the caller's quota, and refuses it if the caller is banned.
    async fn check_quota(&self, caller: &Caller, info: RequestInfo<'_>) -> Result<(), RdapError> {
        match caller.admit(&self.app, info.client.address, info.zone, info.now).await {
            LimitVerdict::Serve => Ok(()),
            LimitVerdict::Banned { until } => Err(RdapError::banned(until, info.now)),
        }
    }

    /// Writes the answer to a query from the current registry view.
    async fn run_query(
        &self,
        caller: &Caller,
        info: RequestInfo<'_>,
        route: &RdapRoute<'_>,
    ) -> Result<RdapAnswer, RdapError> {
        let settings = &self.app.settings.rdap;
        if let Some(redirect) = lookup::redirect(route, settings, &self.app.live) {
            return Err(redirect);
        }
        let view = self.app.live.view().ok_or(SearchError::Starting)?;
        let lookup = Lookup { view: &view, viewer: caller.viewer(), now: info.now };
        let write = |write_body: &dyn Fn(&ResponseContext<'_>) -> BodyResult| {
            let context = info.context(view.policy(), lookup.viewer);
            RdapAnswer::new(write_body(&context), context)
        };
        match route {
            RdapRoute::Domain(name) => {
                write(&|context| lookup::domain(lookup, context, name.as_ref()))
            }
            RdapRoute::Nameserver(name) => {
                write(&|context| lookup::nameserver(lookup, context, name.as_ref()))
            }
            RdapRoute::Entity(handle) => {
                let handle = lookup::stored_handle(lookup, settings, handle);
                write(&|context| lookup::entity(lookup, context, handle))
            }
            RdapRoute::Set(kind, handle) => {
                write(&|context| lookup::set(lookup, context, *kind, handle))
            }
            RdapRoute::Help => write(&|context| Ok(help::help(context, settings))),
            &RdapRoute::Search { class, is_reverse } => {
                Box::pin(self.search(caller, info, view.clone(), class, is_reverse)).await
            }
        }
    }

    /// Checks that the caller may make this kind of search, and runs it.
    async fn search(
        &self,
        caller: &Caller,
        info: RequestInfo<'_>,
        view: Arc<RegistryView>,
        class: ObjectClass,
        is_reverse: bool,
    ) -> Result<RdapAnswer, RdapError> {
        let settings = &self.app.settings;
        let viewer = caller.viewer();
        let mut parameters = QueryParameters::of(info.uri);
        for (_, handle) in parameters.0.iter_mut().filter(|(name, _)| name == "handle") {
            let lookup = Lookup { view: &view, viewer, now: info.now };
            *handle = lookup::stored_handle(lookup, &settings.rdap, handle).into();
        }
        let kind = searches::search_kind(class, is_reverse, &parameters)?;
        match caller {
            Caller::PrivilegedCaller(_) => {}
            _ if settings.rdap.public_searches.contains(&kind) => {}
            Caller::Anonymous => return Err(AuthError::Absent.into()),
            Caller::Known | Caller::Whitelisted => {
                return Err(RdapError::forbidden(Caller::MAY_NOT_SEARCH));
            }
        }
        let request = SearchRequest::new(class, kind, &parameters, settings.search.page_size)?;
        {
            let context = info.context(view.policy(), viewer);
            let lookup = Lookup { view: &view, viewer, now: info.now };
            if let Some(body) = request.answer_without_queue(lookup, &context) {
                return RdapAnswer::new(body, context);
            }
        }

        // The search thread may outlive this request, so it gets its own copy of what it needs.
        let uri = info.uri.clone();
        let client = info.client.clone();
        let path = info.path.clone();
        let settings = settings.clone();
        let RequestInfo { zone, now, .. } = info;
        let search = self.search.run(viewer, move |searcher| {
            let info = RequestInfo {
                uri: &uri,
                client: &client,
                path: &path,
                settings: &settings,
                zone,
                now,
            };
            let context = info.context(searcher.lookup().view.policy(), viewer);
            Ok(RdapAnswer::new(request.answer(searcher, &context)?, context))
        });
        search.await?
    }
}
