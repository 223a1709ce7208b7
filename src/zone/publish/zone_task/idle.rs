//! Whether a zone's task may sleep until it is woken, and pass over the polls and views meanwhile.

use std::sync::atomic::Ordering;

use tokio::time::{Instant, timeout_at};

use super::{KEY_TEST_INTERVAL, ZoneTask};
use crate::registry::{Name, Timestamp};
use crate::zone::clock::{ClockReading, ClockTrust};
use crate::zone::publish::context::{StatePoll, ZoneReadiness};
use crate::zone::publish::coordinator::POLL_INTERVAL;
use crate::zone::publish::schedule::{RegistrySyncState, Step, ZoneState, next_step};
use crate::zone::publish::wake::IDLE_INTERVAL;

/// Returns when the zone is woken, or else at the `deadline`.
pub(super) async fn sleep_until_woken(zone: &Name, condition: &ZoneReadiness, deadline: Instant) {
    tracing::debug!(%zone, "idle");
    if timeout_at(deadline, condition.wake.notified()).await.is_ok() {
        tracing::debug!(%zone, "woken");
    }
}

impl ZoneTask {
    /// Whether the zone has nothing to do until [`IDLE_INTERVAL`] from now, unless its row, its names
    /// in the registry, its relatives' messages or a clock change. `poll` is that of the last round.
    pub(super) fn is_idle(&self, poll: &StatePoll) -> bool {
        let publisher = &self.publisher;
        let clock = publisher.last_reading;
        if poll.row(publisher.name()) != Some(&publisher.stored.row)
            || clock.trust != ClockTrust::Trusted
            || self.has_work_under_way()
        {
            return false;
        }
        let until = clock.now + IDLE_INTERVAL;
        let registry = self.registry_input_at(until);
        let inputs = self.inputs(registry.as_ref(), &[]);
        let has_caught_up = match publisher.state {
            ZoneState::Standby => true,
            ZoneState::Starting => false,
            ZoneState::Leading { .. } => self.has_caught_up(inputs.registry, clock.now),
        };
        let later = ClockReading { now: until, latest: clock.latest + IDLE_INTERVAL, ..clock };
        has_caught_up && next_step(&publisher.state, &inputs, &later) == Step::Wait
    }

    /// When an idle zone must run again, if its last round began at `started`. A standby tries its
    /// keys as often as ever.
    pub(super) fn end_of_sleep(&self, started: Instant) -> Instant {
        match &self.key_test {
            Some((tested_at, _)) if tested_at.elapsed() < KEY_TEST_INTERVAL => {
                Instant::from_std(*tested_at) + KEY_TEST_INTERVAL
            }
            // The test is due, and waits only for a poll that this task has not seen.
            Some(_) => started + POLL_INTERVAL,
            None => started + IDLE_INTERVAL,
        }
    }

    /// Whether the zone waits for something that would not wake it. Changes of keys count, since they
    /// depend on the secondaries, and since a step of theirs can be due only for a short time.
    fn has_work_under_way(&self) -> bool {
        let keys = &self.publisher.stored.keys;
        !self.condition.is_ready.load(Ordering::Relaxed)
            || self.failure().is_some()
            || self.has_build_request()
            || self.publisher.file.is_writing()
            || self.parent_query.is_some()
            || self.signer_query.is_some()
            || self.key_test.as_ref().is_some_and(|(_, failure)| failure.is_some())
            || keys.rollover().is_some()
            || (self.publisher.stored.signs() && keys.has_wait_to_start())
            || keys.has_ceremonies()
            || keys.foreign().change.is_some()
    }

    /// Whether a leader's version has the registry's names, and has reached its file and its children.
    fn has_caught_up(&self, registry: RegistrySyncState, now: Timestamp) -> bool {
        let stored = &self.publisher.stored;
        let has_names = self
            .view
            .as_ref()
            .is_none_or(|view| registry == RegistrySyncState::Unchanged && view.as_of() <= now);
        stored.info.as_ref().is_some_and(|info| {
            let is_written = stored.settings.output.is_none()
                || self.publisher.file.serial() == Some(info.serial);
            has_names && is_written && *self.relatives.to_children.borrow() == info.children
        })
    }
}
