//! WHOIS: a query is read, looked up, and written out in the layout of its zone's profile.
//!
//! The look-up page takes the same queries and shows the same [`Record`]s.

mod layout;
mod lookup;
mod query;
mod record;
mod samples;

use std::net::IpAddr;
use std::sync::Arc;

use arc_swap::ArcSwap;
use prometheus_client::metrics::{counter::Counter, family::Family};
use prometheus_client::registry::Registry;

pub use self::layout::Layouts;
pub use self::lookup::Found;
pub use self::query::{MAX_QUERY, Query};
pub use self::record::Record;
use crate::access::caller::Caller;
use crate::access::{Desk, Verdict};
use crate::policy::{Enquiry, Zone, ZoneId};
use crate::registry::Timestamp;

pub struct Whois {
    desk: Desk,
    layouts: ArcSwap<Layouts>,
    answers: Family<[(&'static str, &'static str); 2], Counter>,
}

impl Whois {
    pub fn new(desk: &Desk, layouts: Layouts, metrics: &mut Registry) -> Self {
        let answers = Family::default();
        metrics.register("lookups", "WHOIS and web look-ups, by their answer", answers.clone());
        Self { desk: desk.clone(), layouts: ArcSwap::from_pointee(layouts), answers }
    }

    pub fn set_layouts(&self, layouts: Layouts) {
        self.layouts.store(Arc::new(layouts));
    }

    /// The answer to one line from port 43.
    pub async fn answer(&self, line: &[u8], client: IpAddr, home: ZoneId) -> String {
        let text = query::decode(line);
        let write = |_: &Found<'_>, record: &Record<'_>| self.text(record);
        self.look_up("whois", &Query::parse(&text), (&Caller::Anonymous, client), home, write).await
    }

    /// Counts a query against the caller's allowance, and hands the public's answer to `show`.
    pub async fn look_up<T>(
        &self,
        face: &'static str,
        query: &Query<'_>,
        (caller, address): (&Caller, IpAddr),
        home: ZoneId,
        show: impl FnOnce(&Found<'_>, &Record<'_>) -> T,
    ) -> T {
        let (now, view) = (Timestamp::now(), self.desk.live.view());
        let policy =
            view.as_ref().map_or_else(|| self.desk.live.policy(), |it| it.policy().clone());
        let zone: &Zone = query.zone(&policy, home);
        let enquiry = view.as_deref().map(|view| Enquiry::public(view, now));
        let contacts_zone = enquiry.and_then(|it| it.zone_of_contact(query.handle(zone)?));
        let verdict =
            caller.admit(&self.desk, address, contacts_zone.unwrap_or(zone).id, now).await;
        let found = match (verdict, enquiry) {
            (Verdict::Barred { until }, _) => Found::Limited { until },
            (Verdict::Serve, None) => Found::Unavailable,
            (Verdict::Serve, Some(enquiry)) => query.look_up(enquiry, zone),
        };
        self.answers.get_or_create(&[("face", face), ("answer", found.word())]).inc();
        show(&found, &Record::new(query, &found, zone, view.as_deref(), now))
    }

    /// As port 43 sends it.
    pub fn text(&self, record: &Record<'_>) -> String {
        self.layouts.load().write(record).unwrap_or_else(|error| {
            tracing::error!("a WHOIS layout failed; mend it and reload: {error:#}");
            "The registry cannot write this answer now. Please try again later.\r\n".into()
        })
    }
}
