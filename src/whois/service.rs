//! [`WhoisService`] applies the quota to a query, looks it up, and counts the answer. Port 43 and
//! the web look-up share it, and so share one quota.

use std::net::IpAddr;
use std::sync::Arc;

use arc_swap::ArcSwap;
use prometheus_client::metrics::{counter::Counter, family::Family};
use prometheus_client::registry::Registry;

use super::layout::WhoisLayouts;
use super::lookup::WhoisMatch;
use super::query::{self, WhoisQuery};
use super::record::WhoisRecord;
use crate::access::caller::Caller;
use crate::access::{AppState, LimitVerdict};
use crate::config::WhoisServiceId;
use crate::policy::{Lookup, ZoneId, ZonePolicy};
use crate::registry::Timestamp;
use crate::state::activity::QueryService;

/// Who sent a query, and where it arrived.
pub struct Requester<'a> {
    /// `whois` or `web`, as a label for the metrics.
    pub interface: &'static str,
    pub caller: &'a Caller,
    pub address: IpAddr,
    /// The zone that is assumed if the query names none.
    pub home: ZoneId,
    /// The `[[whois.service]]` that was asked, whose quota applies in place of the zone's.
    pub service: Option<WhoisServiceId>,
    /// The service that the monthly report counts the query for, if any.
    pub counted_as: Option<QueryService>,
}

/// Answers WHOIS queries from the current view of the registry.
pub struct WhoisService {
    app: AppState,
    layouts: ArcSwap<WhoisLayouts>,
    /// Counts the answers, by interface and kind.
    answers: Family<[(&'static str, &'static str); 2], Counter>,
}

impl WhoisService {
    /// Creates the service and registers its metric.
    pub fn new(app: &AppState, layouts: WhoisLayouts, metrics: &mut Registry) -> Self {
        let answers = Family::default();
        metrics.register("lookups", "WHOIS and web look-ups, by their answer", answers.clone());
        Self { app: app.clone(), layouts: ArcSwap::from_pointee(layouts), answers }
    }

    /// Replaces the layouts after a reload of the settings.
    pub fn set_layouts(&self, mut layouts: WhoisLayouts) {
        layouts.keep_removed_zones(&self.layouts.load());
        self.layouts.store(Arc::new(layouts));
    }

    /// Returns the answer to one line from port 43. `home` is the listener's default zone.
    pub async fn answer(
        &self,
        line: &[u8],
        client: IpAddr,
        home: ZoneId,
        service: Option<WhoisServiceId>,
    ) -> String {
        let text = query::decode(line);
        let write = |_: &WhoisMatch<'_>, record: &WhoisRecord<'_>| self.write(record, service);
        let requester = Requester {
            interface: "whois",
            caller: &Caller::Anonymous,
            address: client,
            home,
            service,
            counted_as: service.is_none().then_some(QueryService::Whois),
        };
        self.look_up(&WhoisQuery::parse(&text), requester, write).await
    }

    /// Counts a query against the requester's quota, looks it up as the public, and passes the
    /// result to `show`. A refusal goes to `show` too.
    ///
    /// The result borrows from the view, which is why it is passed to a closure and not returned.
    pub async fn look_up<T>(
        &self,
        query: &WhoisQuery<'_>,
        requester: Requester<'_>,
        show: impl FnOnce(&WhoisMatch<'_>, &WhoisRecord<'_>) -> T,
    ) -> T {
        let Requester { interface, caller, address, home, service, counted_as } = requester;
        let now = Timestamp::now();
        let view = self.app.live.view();
        let policy =
            view.as_ref().map_or_else(|| self.app.live.policy(), |view| view.policy().clone());
        let zone: &ZonePolicy = query.zone(&policy, home);
        let lookup = view.as_deref().map(|view| Lookup::public(view, now));
        let contact_zone = lookup.and_then(|lookup| lookup.zone_of_contact(query.handle(zone)?));
        let verdict = match service {
            Some(service) => self.app.limiter.admit_to_service(address, service, now).await,
            None => caller.admit(&self.app, address, contact_zone.unwrap_or(zone).id, now).await,
        };
        let outcome = match (verdict, lookup) {
            (LimitVerdict::Banned { until }, _) => WhoisMatch::Limited { until }.into(),
            (LimitVerdict::Serve, None) => WhoisMatch::Unavailable.into(),
            (LimitVerdict::Serve, Some(lookup)) => query.look_up(lookup, zone),
        };
        self.answers.get_or_create(&[("face", interface), ("answer", outcome.found.word())]).inc();
        if let Some(counted_as) = counted_as {
            self.app.queries.add(contact_zone.unwrap_or(zone).id, counted_as);
        }
        show(
            &outcome.found,
            &WhoisRecord::new(query, address, &outcome, zone, view.as_deref(), now),
        )
    }

    /// Writes a record as port 43 sends it. If the layout fails, the error is logged and the text
    /// is an apology.
    pub fn text(&self, record: &WhoisRecord<'_>) -> String {
        self.write(record, None)
    }

    fn write(&self, record: &WhoisRecord<'_>, service: Option<WhoisServiceId>) -> String {
        self.layouts.load().write(record, service).unwrap_or_else(|error| {
            tracing::error!("a WHOIS layout failed; fix it and reload: {error:#}");
            "The registry cannot write this answer now. Please try again later.\r\n".into()
        })
    }
}
