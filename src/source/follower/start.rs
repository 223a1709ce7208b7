//! The follower's first reading. It resumes from the checkpoint if it can, and otherwise loads the
//! whole database.

use std::time::{Duration, Instant};

use anyhow::Result;
use tokio::task::block_in_place;

use super::comparison::PlannedComparison;
use super::{FollowerSession, Publish, SourceFollower};
use crate::database::{DatabaseError, ErrorKind};
use crate::registry::{EarlierPositions, LogRewind, SnapshotOrigin, Timestamp};
use crate::source::change_log::ReloadReason;
use crate::source::checkpoint::{Checkpoint, ResumeRefusal, StoredCheckpoint};
use crate::source::mirror::RegistryMirror;
use crate::source::replica::Freshness;

/// The pause between resuming and the comparison that finds what was written past the log. The
/// zones and the search index are built in it.
const COMPARE_AFTER_RESUMING: Duration = Duration::from_secs(10);

impl SourceFollower {
    /// Puts the checkpoint into service, if nothing has been read from the database yet.
    pub(super) fn publish_checkpoint(&self, publish: Publish<'_>, origin: SnapshotOrigin) {
        let Some(restored) = &self.restored else { return };
        let mut snapshot = restored.checkpoint.snapshot.clone();
        snapshot.origin = origin;
        self.health.metrics.age.set(snapshot.as_of);
        block_in_place(|| publish(snapshot));
    }

    /// Makes the first mirror. Either way it finds whether the database has lost what the stored
    /// zones were made from.
    pub(super) async fn read_first(&mut self, session: &mut FollowerSession) -> Result<Freshness> {
        let mut empty = RegistryMirror::first(session.schema.clone(), &self.store).await?;
        let mut rewind = None;
        let mut lost_entry = None;
        if let Some(StoredCheckpoint { checkpoint, written_at }) = self.restored.clone() {
            let zone_positions = empty.lost_positions;
            let refusal = match self.resume(session, &checkpoint, &zone_positions).await {
                Ok(Ok(freshness)) => return Ok(freshness),
                Ok(Err(refusal)) => refusal,
                Err(error) => return Err(self.give_up_resuming(error)),
            };
            tracing::info!("cannot resume from the checkpoint: {refusal}");
            empty = RegistryMirror::of_checkpoint(&checkpoint, session.schema.clone());
            empty.lost_positions = zone_positions;
            empty.has_foreign_objects = !refusal.is_of_same_data();
            if let ResumeRefusal::Diverged { last_shared, last_read } = refusal {
                // A zone that was published after the checkpoint may be of the restored database,
                // unless it was made from the very entry that the checkpoint ends with.
                rewind = Some(LogRewind { seen_at: written_at, seq: last_shared });
                lost_entry = Some(last_read);
            }
        }
        let freshness = self.reload_into(empty, session, ReloadReason::Start).await?;
        self.last_rewind = rewind;
        if let Some(mirror) = &mut self.mirror {
            mirror.lost_positions.in_change_log.extend(lost_entry);
        }
        Ok(freshness)
    }

    /// Catches up from the checkpoint's place in the logs, and makes that the mirror in service.
    async fn resume(
        &mut self,
        session: &mut FollowerSession,
        checkpoint: &Checkpoint,
        zone_positions: &EarlierPositions,
    ) -> Result<Result<Freshness, ResumeRefusal>> {
        let began = Instant::now();
        let read_at = Timestamp::now();
        let connection = &mut session.connection;
        let freshness = session.replica.ask(connection, &session.schema).await?;
        let mut mirror = RegistryMirror::of_checkpoint(checkpoint, session.schema.clone());
        mirror.lost_positions = zone_positions.clone();
        let resumed = mirror.resume(checkpoint, connection, self.settings.late_commit.0).await?;
        let mut mirror = match resumed {
            Ok(mirror) => mirror,
            Err(refusal) => return Ok(Err(refusal)),
        };
        mirror.snapshot.as_of = freshness.as_of(read_at, Some(mirror.snapshot.as_of));
        mirror.snapshot.read_at = read_at;
        mirror.snapshot.database_clock = session.replica.clock;
        tracing::info!(
            "resumed from the checkpoint in {:.2?}; {} objects had changed",
            began.elapsed(),
            mirror.snapshot.differences_from(&checkpoint.snapshot)
        );
        let pause = self.settings.compare_after(true, Duration::ZERO).min(COMPARE_AFTER_RESUMING);
        self.next_comparison = PlannedComparison::after(pause, ReloadReason::Resumed);
        if let Some(checkpointer) = &self.checkpointer {
            checkpointer.delay_write(pause);
        }
        self.mirror = Some(mirror);
        self.restored = None;
        self.reload_needed = None;
        Ok(Ok(freshness))
    }

    /// Makes the next attempt a full load, unless `error` was only a lock. A load has longer
    /// deadlines, so it may succeed where catching up never would.
    fn give_up_resuming(&mut self, error: anyhow::Error) -> anyhow::Error {
        if let Some(restored) = &mut self.restored
            && DatabaseError::kind_of(&error) != Some(ErrorKind::Locked)
        {
            restored.checkpoint.place = None;
        }
        error
    }
}
