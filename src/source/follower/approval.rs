//! Holds the database against what the state remembers: the contract that it had, and the places in
//! the logs that the zones were made from.
//!
//! A node that starts while the state is away can do neither. Its snapshots serve look-ups, but no
//! zone is made from them until both have been done.

use std::sync::Arc;
use std::time::Instant;

use anyhow::{Result, ensure};

use super::{FollowerSession, IDLE_STEP_INTERVAL, SourceFollower};
use crate::database::{DatabaseError, ErrorKind};
use crate::source::assumptions;
use crate::source::change_log::ReloadReason;
use crate::source::connection::SourceConnection;
use crate::source::schema::SourceSchema;

impl SourceFollower {
    /// Reads the database's relations and columns again, and asks for a reload if they have
    /// changed. Fails on a database that has lost part of the contract.
    pub(super) async fn review_schema(
        &mut self,
        connection: &mut SourceConnection,
    ) -> Result<Arc<SourceSchema>> {
        let fields = (self.listed_fields)();
        let schema = SourceSchema::describe(connection).await?.with_own_columns(&fields);
        if let Some(mirror) = self.mirror.as_ref().filter(|mirror| *mirror.schema == schema) {
            return Ok(mirror.schema.clone());
        }
        if self.store.is_open() {
            self.unconfirmed = schema.approve(&self.store).await?;
        } else {
            self.approve_without_state(&schema)?;
        }
        self.reload_needed.get_or_insert(ReloadReason::Contract);
        Ok(Arc::new(schema))
    }

    /// Tests the database's setup, and reports the problems. Neither a catalogue that we cannot
    /// read nor a state that is away stops the following.
    pub(super) async fn test_setup(&mut self, session: &mut FollowerSession) -> Result<()> {
        if !self.unconfirmed.is_empty() {
            let known = tokio::time::timeout(IDLE_STEP_INTERVAL, self.store.contract()).await;
            if let Ok(Ok(known)) = known {
                self.unconfirmed = session.schema.unconfirmed(&known);
            }
        }
        match assumptions::test_setup(&mut session.connection, &session.schema).await {
            Ok(report) => self.health.setup_tested(report.problems, &self.unconfirmed),
            Err(error) if DatabaseError::kind_of(&error) == Some(ErrorKind::Silent) => {
                return Err(error);
            }
            Err(error) => tracing::debug!("the database's setup cannot be tested: {error:#}"),
        }
        Ok(())
    }

    /// Fails unless it is plain, even without the state, that the database has lost nothing. A column
    /// that is gone may be the one that hides a contact.
    fn approve_without_state(&self, schema: &SourceSchema) -> Result<()> {
        schema.require_no_problems()?;
        let known = self.restored.as_ref().map(|restored| restored.checkpoint.contract);
        ensure!(
            schema.is_complete() || known == Some(schema.fingerprint()),
            "it lacks part of the contract, and only the state knows whether it has lost that; \
             bring the state back"
        );
        Ok(())
    }

    /// Makes up for the tests that needed the state, once that is open.
    pub(super) async fn approve_late(&mut self, session: &mut FollowerSession) -> Result<()> {
        if self.is_approved || !self.store.is_open() {
            return Ok(());
        }
        self.unconfirmed = session.schema.approve(&self.store).await?;
        if let Some(mirror) = &mut self.mirror {
            mirror.lost_positions = self.store.zone_positions().await?;
            session.connection.begin_reading().await?;
            mirror.retest_lost_positions(&mut session.connection).await?;
            session.connection.commit().await?;
        }
        // A comparison that is under way knows nothing of those positions.
        if let Some(comparison) = session.comparison.take() {
            session.comparison_wanted = Some(comparison.reason);
        }
        session.next_step = Instant::now();
        self.is_approved = true;
        Ok(())
    }
}
