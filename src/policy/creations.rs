//! [`CreationIndex`] holds the names that were created lately, for the daily lists.
//!
//! Only zones whose profiles offer those lists are indexed, and a list costs only its own length.

use chrono::{Days, NaiveDate};
use imbl::OrdSet;

use super::zones::{Policy, ZoneId};
use crate::registry::{Domain, EppStatus, Name, Timestamp};

/// How many days a daily list is offered for. The lists of all days would give the whole zone away.
pub const DAYS_LISTED: Days = Days::new(7);

/// The registered names by their zone and the day of their creation, in UTC.
#[derive(Clone)]
pub(super) struct CreationIndex {
    /// Names that were created before this day are not indexed.
    first_day: NaiveDate,
    names: OrdSet<(ZoneId, NaiveDate, Name)>,
}

impl CreationIndex {
    /// Creates an empty index for the lists that are offered at `now` or later.
    pub fn new(now: Timestamp) -> Self {
        let first_day = now.date().checked_sub_days(DAYS_LISTED).unwrap_or(NaiveDate::MIN);
        Self { first_day, names: OrdSet::new() }
    }

    /// Follows the change of one domain.
    pub fn update(&mut self, old: Option<&Domain>, new: Option<&Domain>, policy: &Policy) {
        if let Some(entry) = old.and_then(|domain| self.entry(domain, policy)) {
            self.names.remove(&entry);
        }
        if let Some(entry) = new.and_then(|domain| self.entry(domain, policy)) {
            self.names.insert(entry);
        }
    }

    fn entry(&self, domain: &Domain, policy: &Policy) -> Option<(ZoneId, NaiveDate, Name)> {
        let day = Some(domain.dates().created?.date()).filter(|day| *day >= self.first_day)?;
        let zone = policy.zone_of(domain.name())?;
        let is_listed =
            zone.profile.lists.created && !domain.statuses().contains(EppStatus::PendingCreate);
        is_listed.then(|| (zone.id, day, domain.name().to_name()))
    }

    /// Returns the names that were created on a day, in order, or `None` if the day is not indexed.
    pub fn on(&self, zone: ZoneId, day: NaiveDate) -> Option<Vec<&Name>> {
        // The root sorts before every other name.
        let later = self.names.range((zone, day, Name::root())..);
        let same_day = later.take_while(|entry| (entry.0, entry.1) == (zone, day));
        (day >= self.first_day).then(|| same_day.map(|(_, _, name)| name).collect())
    }
}
