//! This module stores failed log-ins for as long as they count towards a lock-out, and limits how
//! many of them get an audit entry of their own.

use anyhow::Result;

use crate::registry::Timestamp;
use crate::state::audit::AuditEvent;
use crate::state::store::StateStore;

/// The most failures in one UTC day that get an audit entry each, for one account or for all
/// unknown names together. Further ones are counted.
const AUDITED_FAILURES_A_DAY: i64 = 50;

/// One failed log-in, as it counts against one subject.
#[derive(Debug, Clone)]
pub struct CountedFailure {
    /// What it counts against: a client's network, or the fingerprint of a name.
    pub subject: String,
    /// The fingerprint of the name that was tried. It is empty in a row of the first version.
    pub name: String,
    /// When it leaves the window of its limit.
    pub counts_until: Timestamp,
}

fn read_failure((subject, name, counts_until): (String, String, i64)) -> CountedFailure {
    CountedFailure { subject, name, counts_until: Timestamp::from_micros(counts_until) }
}

impl StateStore {
    /// Stores the rows of one failed log-in, and forgets those that have left their window. `event`
    /// goes to the audit log if its `who` has entries left today, and is otherwise only counted.
    pub async fn add_failure(&self, rows: &[CountedFailure], event: &AuditEvent) -> Result<()> {
        let mut transaction = self.write_alone("failures").await?;
        let forget = sqlx::query("DELETE FROM account_failure WHERE counts_until <= $1");
        forget.bind(event.at.micros()).execute(&mut *transaction).await?;
        for row in rows {
            let add =
                "INSERT INTO account_failure (subject, name, counts_until) VALUES ($1, $2, $3)";
            let add = sqlx::query(add).bind(&row.subject).bind(&row.name);
            add.bind(row.counts_until.micros()).execute(&mut *transaction).await?;
        }
        let count = "INSERT INTO account_failure_count AS old VALUES ($1, $2, 1, 0) \
                     ON CONFLICT (who) DO UPDATE SET day = $2, \
                     failures = CASE WHEN old.day = $2 THEN old.failures + 1 ELSE 1 END \
                     RETURNING failures";
        let count = sqlx::query_scalar(count).bind(&event.who).bind(event.at.date().to_string());
        let failures_today: i64 = count.fetch_one(&mut *transaction).await?;
        if failures_today <= AUDITED_FAILURES_A_DAY {
            return transaction.commit_audited(event).await;
        }
        let defer = "UPDATE account_failure_count SET unaudited = unaudited + 1 WHERE who = $1";
        sqlx::query(defer).bind(&event.who).execute(&mut *transaction).await?;
        Ok(transaction.commit().await?)
    }

    /// Writes one audit entry for each name that has failures without one. `summary` makes it from
    /// the name and their number.
    pub async fn audit_counted_failures(
        &self,
        summary: impl Fn(String, i64) -> AuditEvent,
    ) -> Result<()> {
        let find = || {
            let find = "SELECT who, unaudited FROM account_failure_count WHERE unaudited > 0";
            sqlx::query_as::<_, (String, i64)>(find)
        };
        // There are usually none, and then no other writer has to wait.
        if find().fetch_all(&self.pool).await?.is_empty() {
            return Ok(());
        }
        let mut transaction = self.write_alone("failures").await?;
        let counts = find().fetch_all(&mut *transaction).await?;
        let events = Vec::from_iter(counts.into_iter().map(|(who, count)| summary(who, count)));
        let reset = sqlx::query("UPDATE account_failure_count SET unaudited = 0");
        reset.execute(&mut *transaction).await?;
        transaction.commit_with_audit_events(&events).await
    }

    /// Returns the failures that count against either of two subjects at `now`.
    pub async fn failures_of(
        &self,
        subjects: [&str; 2],
        now: Timestamp,
    ) -> Result<Vec<CountedFailure>> {
        let find = "SELECT subject, name, counts_until FROM account_failure \
                    WHERE subject IN ($1, $2) AND counts_until > $3";
        let find = sqlx::query_as(find).bind(subjects[0]).bind(subjects[1]).bind(now.micros());
        Ok(find.fetch_all(&self.pool).await?.into_iter().map(read_failure).collect())
    }

    /// Returns all the failures that count at `now`.
    pub async fn failures(&self, now: Timestamp) -> Result<Vec<CountedFailure>> {
        let find =
            "SELECT subject, name, counts_until FROM account_failure WHERE counts_until > $1";
        let rows = sqlx::query_as(find).bind(now.micros()).fetch_all(&self.pool).await?;
        Ok(rows.into_iter().map(read_failure).collect())
    }

    /// Forgets the failures that count against `subject`: all of them, or those under one name.
    pub async fn forget_failures(
        &self,
        subject: &str,
        name: Option<&str>,
        event: &AuditEvent,
    ) -> Result<()> {
        let mut transaction = self.write_alone("failures").await?;
        let forget = "DELETE FROM account_failure WHERE subject = $1 AND ($2 = '' OR name = $2)";
        let forget = sqlx::query(forget).bind(subject).bind(name.unwrap_or_default());
        forget.execute(&mut *transaction).await?;
        transaction.commit_audited(event).await
    }
}
