//! ICANN's monthly Registry Functions Activity Report (Registry Agreement, Specification 3).
//!
//! The [`recorder`] stores each node's counts. [`ActivityReport`] has the report's columns, of which
//! five are ours. The others can come from the [`provisioning`] system's file.

mod provisioning;
mod recorder;

use std::fmt;
use std::path::Path;
use std::time::Duration;

use anyhow::{Result, ensure};
use serde::{Serialize, Serializer};

pub use self::recorder::start as start_recorder;
use crate::csv_writer::CsvWriter;
use crate::registry::{Month, Name, Timestamp};
use crate::state::StateStore;
use crate::state::activity::{CountKey, QueryService};

/// The report's columns, in order.
const COLUMNS: [&str; 38] = [
    "operational-registrars",
    ZONE_ACCESS,
    query_column(QueryService::Whois),
    query_column(QueryService::Web),
    query_column(QueryService::Search),
    "dns-udp-queries-received",
    "dns-udp-queries-responded",
    "dns-tcp-queries-received",
    "dns-tcp-queries-responded",
    "srs-dom-check",
    "srs-dom-create",
    "srs-dom-delete",
    "srs-dom-info",
    "srs-dom-renew",
    "srs-dom-rgp-restore-report",
    "srs-dom-rgp-restore-request",
    "srs-dom-transfer-approve",
    "srs-dom-transfer-cancel",
    "srs-dom-transfer-query",
    "srs-dom-transfer-reject",
    "srs-dom-transfer-request",
    "srs-dom-update",
    "srs-host-check",
    "srs-host-create",
    "srs-host-delete",
    "srs-host-info",
    "srs-host-update",
    "srs-cont-check",
    "srs-cont-create",
    "srs-cont-delete",
    "srs-cont-info",
    "srs-cont-transfer-approve",
    "srs-cont-transfer-cancel",
    "srs-cont-transfer-query",
    "srs-cont-transfer-reject",
    "srs-cont-transfer-request",
    "srs-cont-update",
    query_column(QueryService::Rdap),
];
/// The columns that older agreements have after the first.
const OLDER_COLUMNS: [&str; 2] = ["ramp-up-registrars", "pre-ramp-up-registrars"];
/// The column of users with zone access.
const ZONE_ACCESS: &str = "zfa-passwords";
/// How late in a month the counting may have begun without a warning.
const LATE_START: Duration = Duration::from_secs(600);

const fn query_column(service: QueryService) -> &'static str {
    match service {
        QueryService::Whois => "whois-43-queries",
        QueryService::Web => "web-whois-queries",
        QueryService::Search => "searchable-whois-queries",
        QueryService::Rdap => "rdap-queries",
    }
}

/// The value in one column.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Figure {
    Count(u64),
    /// The word for a zone whose users get its file from ICANN's own service.
    Czds,
}

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Count(count) => count.fmt(f),
            Self::Czds => f.write_str("CZDS"),
        }
    }
}

impl Serialize for Figure {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Count(count) => count.serialize(serializer),
            Self::Czds => serializer.collect_str(self),
        }
    }
}

/// One zone's report for one month. As JSON it is an object, with null in an empty column.
pub struct ActivityReport {
    /// Each column's name and its figure, in order.
    columns: Vec<(&'static str, Option<Figure>)>,
    /// Why the figures may not be those to send.
    pub warnings: Vec<String>,
}

impl ActivityReport {
    /// Makes a report that has our five figures, as the state has them.
    pub async fn read(
        store: &StateStore,
        zone: &Name,
        month: Month,
        now: Timestamp,
    ) -> Result<Self> {
        ensure!(month <= Month::of(now), "{month} has not begun; name an earlier month");
        let columns = COLUMNS.map(|name| (name, None)).into();
        let mut report = Self { columns, warnings: Vec::new() };
        for service in QueryService::ALL {
            let count = store.query_count(&CountKey { zone: zone.clone(), month, service }).await?;
            report.set(query_column(service), Figure::Count(count));
        }

        let known = store.zone_months(month).await?.remove(zone.as_str());
        match known.map(|known| known.counted_since) {
            None => report.warnings.push(format!("no node has stored any counts for {month}")),
            Some(since) if since > month.start() + LATE_START => {
                report.warnings.push(format!("no node counted in {month} before {since}"));
            }
            Some(_) => {}
        }
        let grants = if month == Month::of(now) {
            report.warnings.push(format!("{month} is not over, so its figures will grow"));
            store.grants_in_force(now).await?.remove(zone.as_str())
        } else {
            known.map(|known| known.grants)
        };
        report.set(ZONE_ACCESS, Figure::Count(grants.unwrap_or(0)));
        Ok(report)
    }

    /// Says that the zone's file is offered through ICANN's CZDS, in place of a count of users.
    pub fn mark_czds(&mut self) {
        self.set(ZONE_ACCESS, Figure::Czds);
    }

    /// Takes the other figures from the provisioning system's CSV file. Ours stay, unless the file
    /// has the word `CZDS`.
    pub fn fill_from(&mut self, file: &Path) -> Result<()> {
        let theirs = provisioning::read(file)?;
        if OLDER_COLUMNS.iter().any(|name| theirs.contains_key(name)) {
            self.columns.splice(1..1, OLDER_COLUMNS.map(|name| (name, None)));
        }
        let file = file.display();
        let mut empty = Vec::new();
        for (name, figure) in &mut self.columns {
            match (*figure, theirs.get(name).copied().flatten()) {
                (None, None) => empty.push(*name),
                (None, Some(given)) | (_, Some(given @ Figure::Czds)) => *figure = Some(given),
                (Some(ours), Some(given)) if given != ours && given != Figure::Count(0) => {
                    self.warnings.push(format!("{name} is {ours}, in place of {given} in {file}"));
                }
                (Some(_), _) => {}
            }
        }
        if !empty.is_empty() {
            self.warnings.push(format!("{file} has no figure for {}", empty.join(", ")));
        }
        Ok(())
    }

    fn set(&mut self, column: &str, figure: Figure) {
        for (_, value) in self.columns.iter_mut().filter(|(name, _)| *name == column) {
            *value = Some(figure);
        }
    }

    /// Returns the file that ICANN takes: a heading and one row, by RFC 4180.
    pub fn to_csv(&self) -> Result<Vec<u8>> {
        let mut csv = CsvWriter::plain(Vec::new());
        csv.row(self.columns.iter().map(|(name, _)| name))?;
        let text = |figure: Figure| figure.to_string();
        csv.row(self.columns.iter().map(|(_, figure)| figure.map(text).unwrap_or_default()))?;
        Ok(csv.finish()?)
    }
}

impl Serialize for ActivityReport {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.columns.iter().copied())
    }
}
