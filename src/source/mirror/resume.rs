//! Turns a mirror into a [`Checkpoint`], and a checkpoint back into a mirror that has caught up.
//!
//! A checkpoint is resumed only on three kinds of evidence that the database is the one that it was
//! read from: the logs still have its last entries, the [`DatabaseIdentity`] is the same, and the
//! objects that are read again as a test turn out as the checkpoint and the logs say.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;

use super::RegistryMirror;
use crate::source::change_log::{ChangedKeys, MAX_BATCH, ReloadReason};
use crate::source::checkpoint::{Checkpoint, LogPlace, ResumeRefusal};
use crate::source::connection::SourceConnection;
use crate::source::contract::ObjectKind;
use crate::source::identity::DatabaseIdentity;
use crate::source::objects;
use crate::source::schema::SourceSchema;

/// How many objects of each kind are read again as a test, besides those that were changed last.
const SAMPLE_SIZE: usize = 500;

impl RegistryMirror {
    /// What a later start needs of this mirror.
    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint {
            snapshot: self.snapshot.clone(),
            contract: self.schema.fingerprint(),
            identity: self.identity,
            faults: self.faults.clone(),
            spellings: self.spellings.clone(),
            place: self.place(),
        }
    }

    fn place(&self) -> Option<LogPlace> {
        if !self.schema.has_any_log() || self.may_lack_commits {
            return None;
        }
        let change_log = match &self.cursor {
            Some(cursor) => Some(cursor.place()?),
            None => None,
        };
        let reading = self.schema.reading_fingerprint();
        Some(LogPlace { reading, change_log, history: self.history.place()? })
    }

    /// A mirror that has the checkpoint's objects and no place in the logs. A load into it takes no
    /// memory for the objects that turn out the same.
    pub fn of_checkpoint(checkpoint: &Checkpoint, schema: Arc<SourceSchema>) -> Self {
        let mut mirror = Self::based_on(None, schema);
        mirror.snapshot = checkpoint.snapshot.clone();
        mirror.identity = checkpoint.identity;
        mirror.faults = checkpoint.faults.clone();
        mirror
    }

    /// Brings a mirror [of that checkpoint](Self::of_checkpoint) up to date from the logs, in one
    /// transaction. The snapshot's time is left as it is.
    pub async fn resume(
        mut self,
        checkpoint: &Checkpoint,
        connection: &mut SourceConnection,
        late_commit: Duration,
    ) -> Result<Result<Self, ResumeRefusal>> {
        if checkpoint.contract != self.schema.fingerprint() {
            return Ok(Err(ResumeRefusal::OtherContract));
        }
        let is_same_database = DatabaseIdentity::read(connection).await? == checkpoint.identity;
        connection.begin_reading().await?;
        let outcome = self.catch_up(checkpoint, is_same_database, connection, late_commit).await?;
        connection.commit().await?;
        Ok(outcome.map(|()| self))
    }

    async fn catch_up(
        &mut self,
        checkpoint: &Checkpoint,
        is_same_database: bool,
        connection: &mut SourceConnection,
        late_commit: Duration,
    ) -> Result<Result<(), ResumeRefusal>> {
        let mut tested = ChangedKeys::new();
        // The log is asked first, since only it can show that the zones must be held.
        if let Some(place) = checkpoint.place.as_ref().and_then(|place| place.change_log.as_ref()) {
            match place.recognise(connection).await? {
                Ok(last_changed) => tested.extend(last_changed),
                Err(refusal) => return Ok(Err(refusal)),
            }
            self.cursor = Some(place.cursor(connection).await?);
        }
        if !is_same_database {
            return Ok(Err(ResumeRefusal::OtherDatabase));
        }
        let Some(place) = &checkpoint.place else { return Ok(Err(ResumeRefusal::NoPlace)) };
        let is_read_alike = place.reading == self.schema.reading_fingerprint();
        let Some(history) = place.history.logs(&self.schema).filter(|_| is_read_alike) else {
            return Ok(Err(ResumeRefusal::ReadOtherwise));
        };
        match history.recognise(connection).await? {
            Ok(last_changed) => tested.extend(last_changed),
            Err(refusal) => return Ok(Err(refusal)),
        }
        self.history = history;
        self.spellings = checkpoint.spellings.clone();

        if let Err(reason) = self.advance(connection, late_commit).await? {
            return Ok(Err(reason.into()));
        }
        // A gap was pruned, and a late commit may have been in it.
        if let Some(reason) = self.cursor.as_ref().and_then(|cursor| cursor.comparison_wanted) {
            return Ok(Err(reason.into()));
        }
        self.retest_lost_positions(connection).await?;
        self.test_objects(tested, connection).await
    }

    /// Reads `tested` and a sample of the other objects again, and refuses if any differs. The
    /// objects with bad data are among them, since a checkpoint does not say what is wrong with each.
    async fn test_objects(
        &mut self,
        mut tested: ChangedKeys,
        connection: &mut SourceConnection,
    ) -> Result<Result<(), ResumeRefusal>> {
        if self.faulty_objects() > MAX_BATCH {
            return Ok(Err(ReloadReason::Backlog.into()));
        }
        tested.extend(self.faults().map(|(kind, key, _)| (kind, key.into())));
        for kind in ObjectKind::ALL {
            // The tables are in the order of their hashes, so their first keys are a fair sample.
            let sample = objects::keys(&self.snapshot, kind).take(SAMPLE_SIZE);
            tested.extend(sample.map(|key| (kind, key.into())));
        }
        let expected = self.snapshot.clone();
        Ok(match self.read_again(connection, &tested).await? {
            Err(reason) => Err(reason.into()),
            Ok(_) if self.snapshot.differences_from(&expected) > 0 => Err(ResumeRefusal::Differs),
            Ok(_) => Ok(()),
        })
    }
}
