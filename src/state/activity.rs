//! This module stores each zone's monthly counts, for ICANN's activity report.
//!
//! Each run of a node has rows of its own, and writes its totals there, never an increment. A write
//! whose outcome is unknown can therefore be repeated, and nothing is counted twice.

use std::collections::BTreeMap;

use anyhow::Result;

use super::schema::VersionedSchema;
use super::store::StateStore;
use crate::registry::{Month, Name, Timestamp};

/// The table of query counts, and that of what else is known about a zone's month.
pub(super) const SCHEMA: VersionedSchema = VersionedSchema {
    part: "activity",
    steps: &["CREATE TABLE zone_query_count (
            zone TEXT NOT NULL,
            month TEXT NOT NULL,
            service TEXT NOT NULL,
            run TEXT NOT NULL,
            queries BIGINT NOT NULL,
            PRIMARY KEY (zone, month, service, run));
        CREATE TABLE zone_month (
            zone TEXT NOT NULL,
            month TEXT NOT NULL,
            counted_since BIGINT NOT NULL,
            grants BIGINT NOT NULL,
            PRIMARY KEY (month, zone))"],
};

/// A service whose queries are counted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum QueryService {
    /// WHOIS on port 43.
    Whois,
    /// The look-up on the web.
    Web,
    /// The search page.
    Search,
    /// RDAP, with its searches.
    Rdap,
}

impl QueryService {
    /// Every service.
    pub const ALL: [Self; 4] = [Self::Whois, Self::Web, Self::Search, Self::Rdap];

    /// The word that is stored.
    fn word(self) -> &'static str {
        match self {
            Self::Whois => "whois",
            Self::Web => "web",
            Self::Search => "search",
            Self::Rdap => "rdap",
        }
    }
}

/// What one count is of.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct CountKey {
    pub zone: Name,
    pub month: Month,
    pub service: QueryService,
}

/// What is known about a zone's month, apart from its queries.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ZoneMonth {
    /// The first time in the month at which a node was counting.
    pub counted_since: Timestamp,
    /// The grants of zone access that were in force when a node last looked in that month.
    pub grants: u64,
}

impl StateStore {
    /// Stores the totals that one run of a node has reached. A late write never lowers a total.
    pub async fn set_query_counts(&self, run: &str, totals: &[(CountKey, u64)]) -> Result<()> {
        let mut transaction = self.write().await?;
        for (CountKey { zone, month, service }, total) in totals {
            let set = "INSERT INTO zone_query_count VALUES ($1, $2, $3, $4, $5) \
                       ON CONFLICT (zone, month, service, run) DO UPDATE \
                       SET queries = excluded.queries \
                       WHERE excluded.queries > zone_query_count.queries";
            let set = sqlx::query(set).bind(zone.as_str()).bind(month.to_string());
            let set = set.bind(service.word()).bind(run).bind(i64::try_from(*total)?);
            set.execute(&mut *transaction).await?;
        }
        Ok(transaction.commit().await?)
    }

    /// Returns the sum of one count over all nodes and all their runs.
    pub async fn query_count(&self, key: &CountKey) -> Result<u64> {
        let sum = "SELECT CAST(COALESCE(SUM(queries), 0) AS BIGINT) FROM zone_query_count \
                   WHERE zone = $1 AND month = $2 AND service = $3";
        let sum = sqlx::query_scalar(sum).bind(key.zone.as_str()).bind(key.month.to_string());
        let sum: i64 = sum.bind(key.service.word()).fetch_one(&self.pool).await?;
        Ok(sum.try_into()?)
    }

    /// Returns what is known about a month, by the stored form of each zone's name.
    pub async fn zone_months(&self, month: Month) -> Result<BTreeMap<String, ZoneMonth>> {
        let find = "SELECT zone, counted_since, grants FROM zone_month WHERE month = $1";
        let rows: Vec<(String, i64, i64)> =
            sqlx::query_as(find).bind(month.to_string()).fetch_all(&self.pool).await?;
        let months = rows.into_iter().map(|(zone, since, grants)| {
            let counted_since = Timestamp::from_micros(since);
            Ok((zone, ZoneMonth { counted_since, grants: grants.try_into()? }))
        });
        months.collect()
    }

    /// Stores what is known about a zone's month. An earlier start of the counting is kept.
    pub async fn set_zone_month(&self, zone: &Name, known: ZoneMonth) -> Result<()> {
        let set = "INSERT INTO zone_month VALUES ($1, $2, $3, $4) ON CONFLICT (month, zone) \
                   DO UPDATE SET grants = excluded.grants, counted_since = \
                   CASE WHEN excluded.counted_since < zone_month.counted_since \
                   THEN excluded.counted_since ELSE zone_month.counted_since END";
        let month = Month::of(known.counted_since).to_string();
        let set = sqlx::query(set).bind(zone.as_str()).bind(month);
        let set = set.bind(known.counted_since.micros()).bind(i64::try_from(known.grants)?);
        set.execute(&self.pool).await?;
        Ok(())
    }

    /// Counts the grants of zone access that are in force, by the stored form of each zone's name.
    pub async fn grants_in_force(&self, now: Timestamp) -> Result<BTreeMap<String, u64>> {
        let count = "SELECT zone, count(*) FROM zone_grant \
                     WHERE decision = 'approved' AND expires_at > $1 GROUP BY zone";
        let rows: Vec<(String, i64)> =
            sqlx::query_as(count).bind(now.micros()).fetch_all(&self.pool).await?;
        rows.into_iter().map(|(zone, count)| Ok((zone, count.try_into()?))).collect()
    }
}
