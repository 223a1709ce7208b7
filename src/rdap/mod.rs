//! RDAP (RFC 7480, 9082, 9083) to ICANN's gTLD profile of February 2024.
//!
//! An answer is written from one view, straight into one buffer, out of what `policy` shows the
//! viewer. Every answer, an error too, is RDAP JSON that any origin may read.

mod context;
mod json;
mod lookup;
mod objects;
mod reply;
mod route;

use anyhow::Result;
use axum::response::Response;
use hyper::Method;
use hyper::http::request::Parts;
use prometheus_client::encoding::EncodeLabelSet;
use prometheus_client::metrics::{counter::Counter, family::Family};
use prometheus_client::registry::Registry;

use self::context::Context;
use self::json::Json;
use self::reply::Failure;
use self::route::Route;
use crate::access::{Client, Desk, Verdict};
use crate::policy::Enquiry;
use crate::registry::Timestamp;
use crate::search::Search;

pub struct Rdap {
    desk: Desk,
    answers: Family<Labels, Counter>,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash, EncodeLabelSet)]
struct Labels {
    query: &'static str,
    status: u16,
}

impl Rdap {
    pub async fn new(desk: &Desk, _search: &Search, metrics: &mut Registry) -> Result<Self> {
        let answers = Family::default();
        metrics.register("rdap_answers", "RDAP answers", answers.clone());
        Ok(Self { desk: desk.clone(), answers })
    }

    /// Answers any request for `/rdap` or beneath it.
    pub async fn answer(&self, request: &Parts, client: &Client) -> Response {
        if request.method == Method::OPTIONS {
            return reply::preflight();
        }
        let route = match request.method {
            Method::GET | Method::HEAD => Route::parse(request.uri.path()),
            _ => Err(Failure::wrong_method()),
        };
        let query = route.as_ref().map_or("other", Route::kind);
        let policy = self.desk.live.policy();
        let name = route.as_ref().ok().and_then(Route::name);
        let zone = name.and_then(|name| policy.zone_of(name.as_ref()));
        let zone = zone.unwrap_or_else(|| policy.zone(client.home));
        let now = Timestamp::now();
        let verdict = self.desk.limiter.admit(client.address, zone.id, now).await;

        let target = request.uri.path_and_query().map_or("", |target| target.as_str());
        let context = Context::new(zone, &client.base_url, target);
        let body = match verdict {
            Verdict::Serve => route.and_then(|route| self.body(request, &route, &context, now)),
            Verdict::Barred { until } => Err(Failure::barred(until, now)),
        };
        let response = match body {
            Ok(body) => reply::respond(body, &request.method),
            Err(failure) => failure.into_response(&context, &request.method),
        };
        self.answers.get_or_create(&Labels { query, status: response.status().as_u16() }).inc();
        response
    }

    fn body(
        &self,
        request: &Parts,
        route: &Route<'_>,
        context: &Context<'_>,
        now: Timestamp,
    ) -> Result<String, Failure> {
        let view = self.desk.live.view();
        let view = view.ok_or_else(|| Failure::unavailable("The service is starting."))?;
        let enquiry = Enquiry::public(&view, now);
        match route {
            Route::Domain(name) => lookup::domain(enquiry, context, name.as_ref()),
            Route::Nameserver(name) => lookup::nameserver(enquiry, context, name.as_ref()),
            Route::Entity(handle) => lookup::entity(enquiry, context, handle),
            Route::Help => Ok(Json::document(|json| {
                let queries = ["domain/NAME", "nameserver/NAME", "entity/HANDLE"];
                context
                    .close(json, &["redacted"], |json| context::remark(json, "Queries", queries));
            })),
            Route::NameserverSearch => {
                let mut pairs =
                    form_urlencoded::parse(request.uri.query().unwrap_or("").as_bytes());
                let address = pairs.find(|(key, _)| key == "ip").and_then(|it| it.1.parse().ok());
                let address = address.ok_or_else(|| Failure::bad_request("Give ip=ADDRESS."))?;
                let hosts: Vec<_> = enquiry.hosts_at(address).collect();
                if hosts.is_empty() {
                    return Err(Failure::not_found("No name server has that address."));
                }
                Ok(Json::document(|json| {
                    json.list("nameserverSearchResults", |json| {
                        for host in &hosts {
                            let place = objects::Place::Result("");
                            json.object(|json| objects::nameserver(json, context, host, place));
                        }
                    });
                    context::events(json, &[], Some(view.as_of()));
                    context.close(json, &[], |_| {});
                }))
            }
        }
    }
}
