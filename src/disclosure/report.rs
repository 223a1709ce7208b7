//! [`TransparencyReport`] counts requests and their answer times.
//!
//! It is made from figures that name nobody, so it stays the same when requests are erased.

use std::collections::BTreeMap;

use anyhow::Result;
use serde::Serialize;

use crate::registry::Timestamp;
use crate::state::StateStore;
use crate::state::disclosure::RequestStatus;

/// Which requests are counted. Months are written `YYYY-MM`, and are those of receipt in UTC.
pub struct ReportFilter {
    pub first_month: Option<String>,
    pub last_month: Option<String>,
    pub zone: Option<String>,
}

/// The counts and answer times. The field names are the keys of `--json`.
#[derive(Default, Serialize)]
pub struct TransparencyReport {
    /// The confirmed requests.
    pub received: u64,
    pub urgent: u64,
    /// The requests by the capacity in which they were made.
    pub by_requester: BTreeMap<String, u64>,
    /// The requests by the status with which they were closed, or as `open`.
    pub by_outcome: BTreeMap<String, u64>,
    /// The requests that were approved or denied after their deadline.
    pub answered_late: u64,
    /// The open requests whose deadline has passed.
    pub overdue: u64,
    /// The median time from receipt to an approval or a denial.
    pub median_answer_minutes: Option<u64>,
    pub longest_answer_minutes: Option<u64>,
}

impl ReportFilter {
    fn includes(&self, month: &str, zone: &str) -> bool {
        self.first_month.as_deref().is_none_or(|first| first <= month)
            && self.last_month.as_deref().is_none_or(|last| month <= last)
            && self.zone.as_deref().is_none_or(|only| only == zone)
    }
}

impl TransparencyReport {
    /// Counts the requests that pass the filter.
    pub async fn make(store: &StateStore, filter: &ReportFilter) -> Result<Self> {
        let mut report = Self::default();
        let mut times = Vec::new();
        for figure in store.disclosure_figures().await? {
            if !filter.includes(&figure.month, &figure.zone) {
                continue;
            }
            if figure.status != RequestStatus::Withdrawn.word() {
                times.push(figure.minutes);
                report.answered_late += u64::from(figure.was_late);
            }
            report.count(figure.requester, figure.status, figure.is_urgent);
        }
        for open in store.open_disclosure_requests().await? {
            if filter.includes(&open.deadline.month(), &open.zone) {
                report.overdue += u64::from(open.deadline.due_at < Timestamp::now());
                report.count(open.requester, "open".into(), open.is_urgent);
            }
        }
        times.sort_unstable();
        report.longest_answer_minutes = times.last().copied();
        report.median_answer_minutes = (!times.is_empty())
            .then(|| times[(times.len() - 1) / 2].midpoint(times[times.len() / 2]));
        Ok(report)
    }

    fn count(&mut self, requester: String, outcome: String, is_urgent: bool) {
        self.received += 1;
        self.urgent += u64::from(is_urgent);
        *self.by_requester.entry(requester).or_default() += 1;
        *self.by_outcome.entry(outcome).or_default() += 1;
    }
}
