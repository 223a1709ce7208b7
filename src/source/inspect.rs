//! Reads and tests the whole database for `zoneherald check`, and returns a [`SourceInspection`].

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};

use super::connection::SourceConnection;
use super::contract::{self, RELATIONS};
use super::mirror::{LoadScope, RegistryMirror};
use super::replica::{Freshness, ReplicaMonitor};
use super::schema::{SourceSchema, lost_message};
use super::{assumptions, follower, objects};
use crate::config::SourceSettings;
use crate::health::Finding;
use crate::registry::{ListedFields, Snapshot, Timestamp};
use crate::state::StateStore;

/// What reading the whole database has shown.
#[derive(Default)]
pub struct SourceInspection {
    /// What must be fixed. Each says how.
    pub problems: Vec<String>,
    /// What may be meant, or costs only time.
    pub warnings: Vec<String>,
    /// What was found in order, or accepted.
    pub notes: Vec<String>,
    /// The registry, if it could be read.
    pub snapshot: Option<Snapshot>,
}

/// Reads every row. With `accept`, what the database has lost reads as empty from now on.
pub async fn inspect(
    settings: &SourceSettings,
    store: &StateStore,
    fields: &ListedFields,
    accept: bool,
) -> SourceInspection {
    let mut inspection = SourceInspection::default();
    let inspected = inspection.inspect(settings, store, fields, accept).await;
    if let Err(error) = inspected.with_context(|| format!("cannot read {}", settings.database)) {
        inspection.problems.push(format!("{error:#}"));
    }
    inspection
}

impl SourceInspection {
    async fn inspect(
        &mut self,
        settings: &SourceSettings,
        store: &StateStore,
        fields: &ListedFields,
        accept: bool,
    ) -> Result<()> {
        let mut connection = SourceConnection::for_reading(settings).await?;
        let schema =
            Arc::new(SourceSchema::describe(&mut connection).await?.with_own_columns(fields));
        self.problems = schema.problems();
        let is_readable = self.problems.is_empty();
        self.compare_with_known(&schema, store, accept && is_readable).await?;
        self.note_absent_fields(&schema, fields);
        self.add(assumptions::test_setup(&mut connection, &schema).await?);
        if !is_readable {
            self.notes.push("no rows were read: fix the relations first".into());
            return Ok(());
        }
        if !schema.has_any_log() {
            let warning = "there is no pub_change and no pub_log_1, so a change shows only at the next comparison";
            self.warnings.push(warning.into());
        }
        let began = Timestamp::now();
        let empty = RegistryMirror::first(schema.clone(), store).await?;
        let replica = &mut ReplicaMonitor::default();
        let (mirror, freshness) =
            follower::load_with_freshness(empty, &mut connection, replica, LoadScope::All).await?;
        self.check_replica(&freshness, began.since(mirror.snapshot.as_of));
        for (kind, key, faults) in mirror.faults() {
            self.problems.push(format!("{} {key:?}: {faults}", kind.word()));
        }
        let count = |kind| {
            format!(
                "{} {}",
                contract::ObjectKind::word(kind),
                objects::keys(&mirror.snapshot, kind).count()
            )
        };
        let kinds = contract::ObjectKind::ALL.into_iter();
        let kinds =
            kinds.filter(|kind| *kind != contract::ObjectKind::Set || schema.has(contract::SET));
        self.notes.push(format!("objects read: {}", Vec::from_iter(kinds.map(count)).join(", ")));
        self.snapshot = Some(mirror.snapshot);
        self.add(assumptions::test_rows(&mut connection, &schema).await?);
        connection.close().await
    }

    /// Notes the listed own fields that the database has no place for, which may be misspelt.
    fn note_absent_fields(&mut self, schema: &SourceSchema, fields: &ListedFields) {
        let relations =
            [contract::DOMAIN_FIELD, contract::CONTACT_FIELD, contract::REGISTRAR_FIELD];
        for (kind, parent, names) in contract::with_own_fields(fields) {
            if schema.relations_of(kind).iter().any(|relation| relations.contains(relation)) {
                continue;
            }
            for name in names.iter().filter(|name| !schema.own_columns(kind).contains(name)) {
                self.notes.push(format!(
                    "a profile lists the field {name:?}, but {} has no such further column",
                    parent.name
                ));
            }
        }
    }

    /// If the database is a replica, says how far behind it is, or why that is not known.
    fn check_replica(&mut self, freshness: &Freshness, age: Duration) {
        let Freshness::Replica { complete_at, .. } = freshness else { return };
        match (freshness.hidden_lag(), freshness.finding(age)) {
            // The time of its last commit is still a true bound.
            (Some(hidden), _) if complete_at.is_some() => self.warnings.push(hidden.to_string()),
            (_, Some(finding)) => self.problems.push(finding.to_string()),
            _ => self.notes.push(format!(
                "the database is a replica, at most {} s behind its primary",
                age.as_secs() + 1
            )),
        }
    }

    /// Compares the database's relations and columns with those that the state remembers.
    async fn compare_with_known(
        &mut self,
        schema: &SourceSchema,
        store: &StateStore,
        accept: bool,
    ) -> Result<()> {
        let known = store.contract().await?;
        let lost = schema.lost(&known);
        let unconfirmed = schema.unconfirmed(&known).into_iter();
        if accept {
            let mut seen = schema.present();
            seen.extend(schema.refused.iter().map(|&name| name.to_owned()));
            store.replace_contract(&seen).await?;
            let accepted = lost.iter().map(String::as_str).chain(unconfirmed);
            self.notes.extend(accepted.map(|place| format!("accepted: {place} reads as empty")));
        } else if let Some(message) = schema.other_database_message(&known) {
            self.problems.push(message);
        } else {
            self.warnings.extend(schema.other_database_warning(&known).map(String::from));
            if self.problems.is_empty() && !schema.present().is_subset(&known) {
                store.extend_contract(&schema.present()).await?;
            }
            self.problems.extend(lost.iter().map(|place| lost_message(place)));
            self.problems.extend(
                unconfirmed.map(|name| SourceSchema::unconfirmed_finding(name).to_string()),
            );
        }

        let present = schema.present();
        let mut absent = Vec::new();
        for relation in RELATIONS {
            if !schema.has(relation) {
                absent.push(relation.name);
                continue;
            }
            let columns = relation.columns.iter().map(|column| column.name);
            let missing =
                columns.filter(|column| !present.contains(&format!("{}.{column}", relation.name)));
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

    fn add(&mut self, report: assumptions::AssumptionReport) {
        self.problems.extend(report.problems.iter().map(Finding::to_string));
        self.warnings.extend(report.warnings.iter().map(Finding::to_string));
        self.notes.extend(report.notes);
    }
}
