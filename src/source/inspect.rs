//! What `check` finds in the database.

use std::sync::Arc;

use anyhow::{Context, Result};

use super::connection::{Connection, Engine};
use super::contract::{self, RELATIONS};
use super::mirror::{Extent, Mirror};
use super::shape::{Shape, lost_message};
use super::{explain, follower, objects};
use crate::config::SourceSettings;
use crate::registry::Snapshot;
use crate::state::Store;

#[derive(Default)]
pub struct Findings {
    /// Each says what to mend.
    pub problems: Vec<String>,
    pub warnings: Vec<String>,
    /// What was found in order, or accepted.
    pub notes: Vec<String>,
    pub snapshot: Option<Snapshot>,
}

/// Reads every row. With `accept`, what the database has lost reads as empty from now on.
pub async fn inspect(settings: &SourceSettings, store: &Store, accept: bool) -> Findings {
    let mut findings = Findings::default();
    let inspected = findings.inspect(settings, store, accept).await;
    if let Err(error) = inspected.with_context(|| format!("cannot read {}", settings.database)) {
        findings.problems.push(explain(&error));
    }
    findings
}

impl Findings {
    async fn inspect(
        &mut self,
        settings: &SourceSettings,
        store: &Store,
        accept: bool,
    ) -> Result<()> {
        let mut connection = follower::connect(settings).await?;
        let shape = Arc::new(Shape::describe(&mut connection).await?);
        self.problems = shape.problems();
        let is_readable = self.problems.is_empty();
        self.compare_with_known(&shape, store, accept && is_readable).await?;
        if !is_readable {
            self.notes.push("no rows were read: mend the relations first".into());
            return Ok(());
        }
        self.look_at_log(&mut connection, &shape).await?;

        let mirror = Mirror::after(None, shape).load(&mut connection, Extent::All).await?;
        for (kind, key, faults) in mirror.faults() {
            let list = if faults.is_bad() { &mut self.problems } else { &mut self.warnings };
            list.push(format!("{} {key:?}: {faults}", kind.word()));
        }
        let count = |kind| {
            format!(
                "{} {}",
                contract::Kind::word(kind),
                objects::keys(&mirror.snapshot, kind).count()
            )
        };
        self.notes.push(format!("objects read: {}", contract::Kind::ALL.map(count).join(", ")));
        self.snapshot = Some(mirror.snapshot);
        connection.close().await
    }

    async fn compare_with_known(
        &mut self,
        shape: &Shape,
        store: &Store,
        accept: bool,
    ) -> Result<()> {
        let known = store.contract().await?;
        let lost = shape.lost(&known);
        let is_doubtful = |name: &&&str| {
            let is_required = contract::REQUIRED.iter().any(|relation| relation.name == **name);
            !is_required && !known.contains(**name) && !lost.contains(**name)
        };
        let doubtful = shape.refused.iter().filter(is_doubtful).copied();
        if accept {
            let mut seen = shape.present();
            seen.extend(shape.refused.iter().map(|&name| name.to_owned()));
            store.replace_contract(&seen).await?;
            let accepted = lost.iter().map(String::as_str).chain(doubtful);
            self.notes.extend(accepted.map(|place| format!("accepted: {place} reads as empty")));
        } else {
            if self.problems.is_empty() {
                store.extend_contract(&shape.present()).await?;
            }
            self.problems.extend(lost.iter().map(|place| lost_message(place)));
            self.problems.extend(doubtful.map(|name| {
                format!(
                    "{name} is missing or not granted, and the server will not say which; GRANT \
                     SELECT on it, or, if there is none, run `zoneherald check --accept`"
                )
            }));
        }

        let present = shape.present();
        let mut absent = Vec::new();
        for relation in RELATIONS {
            if !shape.has(relation) {
                absent.push(relation.name);
                continue;
            }
            let columns = relation.columns.iter().map(|column| column.name);
            let missing =
                columns.filter(|it| !present.contains(&format!("{}.{it}", relation.name)));
            let missing = missing.collect::<Vec<_>>().join(", ");
            if !missing.is_empty() {
                self.notes.push(format!("absent from {}, so empty: {missing}", relation.name));
            }
        }
        if !absent.is_empty() {
            self.notes.push(format!("absent, so empty: {}", absent.join(", ")));
        }
        Ok(())
    }

    async fn look_at_log(&mut self, connection: &mut Connection, shape: &Shape) -> Result<()> {
        if !shape.has(contract::CHANGE) {
            let warning = "there is no pub_change, so a change shows only at the next comparison";
            self.warnings.push(warning.into());
        } else if connection.engine == Engine::Postgres {
            let cached = "SELECT seqcache FROM pg_sequence \
                          WHERE seqrelid = pg_get_serial_sequence('pub_change', 'seq')::regclass";
            if connection.integer(cached).await?.is_some_and(|cache| cache > 1) {
                self.problems.push(
                    "pub_change.seq has a cached sequence, whose numbers can come arbitrarily \
                     late; ALTER SEQUENCE ... CACHE 1"
                        .into(),
                );
            }
        }
        Ok(())
    }
}
