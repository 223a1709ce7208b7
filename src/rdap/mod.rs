//! RDAP (RFC 7480, 9082, 9083) to ICANN's gTLD profile of February 2024, and its extensions.
//!
//! An answer is written from one view, straight into one buffer, out of what `policy` shows the
//! viewer. Every answer, an error too, is RDAP JSON that any origin may read. One for an officer
//! leaves only after the audit log has stored it.

mod context;
mod credentials;
mod help;
mod json;
mod lookup;
mod objects;
mod reply;
mod route;
mod searches;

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

use self::context::{Asked, Context};
use self::reply::Failure;
use self::route::{Class, Parameters, Route};
use crate::access::accounts::Refusal;
use crate::access::audit::Action;
use crate::access::caller::{Caller, Disclosure, Purpose};
use crate::access::oidc::Providers;
use crate::access::{Client, Desk, Verdict};
use crate::policy::{Enquiry, View, Viewer};
use crate::registry::Timestamp;
use crate::search::{Search, Unanswered};

pub struct Rdap {
    desk: Desk,
    search: Search,
    providers: Providers,
    answers: Family<Labels, Counter>,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash, EncodeLabelSet)]
struct Labels {
    query: &'static str,
    status: u16,
}

/// A body, and the objects in it if they are to be audited.
struct Answer {
    body: String,
    returned: Vec<String>,
}

impl Answer {
    fn new(body: Result<String, Failure>, context: Context<'_>) -> Result<Self, Failure> {
        Ok(Self { body: body?, returned: context.into_returned() })
    }
}

impl Rdap {
    pub async fn new(desk: &Desk, search: &Search, metrics: &mut Registry) -> Result<Self> {
        let answers = Family::default();
        metrics.register("rdap_answers", "RDAP answers", answers.clone());
        let providers = Providers::new(&desk.settings.rdap.openid)?;
        Ok(Self { desk: desk.clone(), search: search.clone(), providers, answers })
    }

    /// Answers any request for `/rdap` or beneath it.
    pub async fn answer(&self, request: &Parts, client: &Client) -> Response {
        let route = match request.method {
            Method::GET | Method::HEAD => Route::parse(request.uri.path()),
            Method::OPTIONS => return reply::preflight(),
            _ => Err(Failure::wrong_method()),
        };
        let query = route.as_ref().map_or("other", Route::kind);
        let policy = self.desk.live.policy();
        let name = route.as_ref().ok().and_then(Route::name);
        let zone = name.and_then(|name| policy.zone_of(name.as_ref()));
        let now = Timestamp::now();
        let zone = zone.map(|zone| zone.id).or_else(|| {
            let Ok(Route::Entity(handle)) = &route else { return None };
            Some(Enquiry::public(&*self.desk.live.view()?, now).zone_of_contact(handle)?.id)
        });
        let (zone, settings) = (zone.unwrap_or(client.home), &*self.desk.settings);
        let asked = Asked { uri: &request.uri, client, settings, zone, now };

        let is_personal = request.headers.contains_key(AUTHORIZATION);
        let body = match is_personal {
            true => Box::pin(self.answer_account(request, asked, route)).await,
            false => self.answer_anyone(asked, route).await,
        };
        let mut response = match body {
            Ok(body) => reply::respond(body, &request.method),
            Err(it) => it.into_response(&asked.context(&policy, Viewer::Public), &request.method),
        };
        if is_personal {
            response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
        }
        self.answers.get_or_create(&Labels { query, status: response.status().as_u16() }).inc();
        response
    }

    async fn answer_anyone(
        &self,
        asked: Asked<'_>,
        route: Result<Route<'_>, Failure>,
    ) -> Result<String, Failure> {
        self.admit(&Caller::Anonymous, asked).await?;
        Ok(self.find(&Caller::Anonymous, asked, &route?).await?.body)
    }

    async fn answer_account(
        &self,
        request: &Parts,
        asked: Asked<'_>,
        route: Result<Route<'_>, Failure>,
    ) -> Result<String, Failure> {
        let known = credentials::identify(&self.desk, &self.providers, request, asked.client).await;
        self.admit(known.as_ref().map_or(&Caller::Anonymous, |(caller, _)| caller), asked).await?;
        let ((caller, purpose), route) = (known?, route?);
        let (Caller::Officer(officer), false) = (&caller, matches!(route, Route::Help)) else {
            return Ok(self.find(&caller, asked, &route).await?.body);
        };
        self.check_purpose(&purpose)?;
        let mut found = self.find(&caller, asked, &route).await;
        let disclosure = Disclosure {
            action: if matches!(route, Route::Search { .. }) {
                Action::Search
            } else {
                Action::LookUp
            },
            purpose,
            query: percent_decode_str(asked.target()).decode_utf8_lossy().into(),
            returned: found.as_mut().map(|it| std::mem::take(&mut it.returned)).unwrap_or_default(),
        };
        let recorded = officer.record(&self.desk, asked.client, disclosure).await;
        recorded.map_err(|_| Failure::unavailable(Disclosure::UNRECORDED))?;
        Ok(found?.body)
    }

    fn check_purpose(&self, purpose: &Purpose) -> Result<(), Failure> {
        match self.desk.settings.rdap.require_purpose && purpose.as_str().is_empty() {
            true => Err(Failure::forbidden("State a purpose or case reference: add purpose=...")),
            false => Ok(()),
        }
    }

    async fn admit(&self, caller: &Caller, asked: Asked<'_>) -> Result<(), Failure> {
        match caller.admit(&self.desk, asked.client.address, asked.zone, asked.now).await {
            Verdict::Serve => Ok(()),
            Verdict::Barred { until } => Err(Failure::barred(until, asked.now)),
        }
    }

    async fn find(
        &self,
        caller: &Caller,
        asked: Asked<'_>,
        route: &Route<'_>,
    ) -> Result<Answer, Failure> {
        let view = self.desk.live.view().ok_or(Unanswered::Starting)?;
        let enquiry = Enquiry { view: &view, viewer: caller.viewer(), now: asked.now };
        let write = |body: &dyn Fn(&Context<'_>) -> Result<String, Failure>| {
            let context = asked.context(view.policy(), enquiry.viewer);
            Answer::new(body(&context), context)
        };
        match route {
            Route::Domain(name) => write(&|it| lookup::domain(enquiry, it, name.as_ref())),
            Route::Nameserver(name) => write(&|it| lookup::nameserver(enquiry, it, name.as_ref())),
            Route::Entity(handle) => write(&|it| lookup::entity(enquiry, it, handle)),
            Route::Help => write(&|it| Ok(help::help(it, &self.desk.settings.rdap))),
            &Route::Search { class, is_reverse } => {
                Box::pin(self.search(caller, asked, view.clone(), class, is_reverse)).await
            }
        }
    }

    async fn search(
        &self,
        caller: &Caller,
        asked: Asked<'_>,
        view: Arc<View>,
        class: Class,
        is_reverse: bool,
    ) -> Result<Answer, Failure> {
        let (settings, viewer) = (&self.desk.settings, caller.viewer());
        let parameters = Parameters::of(asked.uri);
        let kind = searches::kind_of(class, is_reverse, &parameters)?;
        match caller {
            Caller::Officer(_) => {}
            _ if settings.rdap.public_searches.contains(&kind) => {}
            Caller::Anonymous => return Err(Refusal::Absent.into()),
            Caller::Known | Caller::Whitelisted => {
                return Err(Failure::forbidden(Caller::MAY_NOT_SEARCH));
            }
        }
        let request = searches::Request::new(class, kind, &parameters, settings.search.page_size)?;
        {
            let context = asked.context(view.policy(), viewer);
            let enquiry = Enquiry { view: &view, viewer, now: asked.now };
            if let Some(body) = request.answer_at_once(enquiry, &context) {
                return Answer::new(body, context);
            }
        }
        let (uri, client, settings) = (asked.uri.clone(), asked.client.clone(), settings.clone());
        let Asked { zone, now, .. } = asked;
        let search = self.search.run(viewer, move |finder| {
            let asked = Asked { uri: &uri, client: &client, settings: &settings, zone, now };
            let context = asked.context(finder.enquiry().view.policy(), viewer);
            Ok(Answer::new(request.answer(finder, &context)?, context))
        });
        search.await?
    }
}
