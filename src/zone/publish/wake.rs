//! Waking the zones that have something to do, so that the others cost nothing.
//!
//! An idle zone's task hears of neither polls nor views. What it would have noticed in them is
//! looked for here, once for all zones. Whatever is missed waits [`IDLE_INTERVAL`] at most.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use super::context::{SharedSignerState, StatePoll};
use crate::policy::{LiveView, RegistryView};
use crate::registry::{ClockSample, Name, NameRef};
use crate::tasks::run_blocking;

/// How long an idle zone sleeps if nothing wakes it.
pub const IDLE_INTERVAL: Duration = Duration::from_secs(60);
/// A clock that is this far from where it was heading has been set.
const CLOCK_LEAP: Duration = Duration::from_secs(10);
/// Past this many changed domains all zones are woken, since listing the names would delay them.
const MANY_CHANGES: usize = 1000;

impl SharedSignerState {
    /// Wakes every zone.
    pub(super) fn wake_all(&self) {
        self.wake(|_| true);
    }

    /// Wakes the zones whose names pass the test.
    pub(super) fn wake(&self, is_concerned: impl Fn(&Name) -> bool) {
        for (_, zone) in self.conditions.load().iter().filter(|(name, _)| is_concerned(name)) {
            zone.wake.notify_one();
        }
    }

    /// Wakes the zones for which `new` has something that the poll before it did not.
    pub(super) fn wake_for_poll(&self, old: &StatePoll, new: &StatePoll) {
        let has_same_rows =
            old.rows.as_ref().map(Arc::as_ptr) == new.rows.as_ref().map(Arc::as_ptr);
        if old.epoch != new.epoch || has_leapt(old.clock, new.clock) {
            self.wake_all();
        } else if !has_same_rows {
            self.wake(|zone| old.row(zone) != new.row(zone));
        }
    }
}

/// Whether a clock has been set between two samples, or only one of them is there.
pub fn has_leapt(old: Option<ClockSample>, new: Option<ClockSample>) -> bool {
    match (old, new) {
        (Some(old), Some(new)) => {
            !(old.now() - CLOCK_LEAP..old.now() + CLOCK_LEAP).contains(&new.now())
        }
        _ => old.is_some() != new.is_some(),
    }
}

/// Compares each view with the one before, and wakes the zones that the changes lie in.
pub async fn watch_registry(context: Arc<SharedSignerState>, live: Arc<LiveView>) {
    let mut views = live.subscribe();
    let mut last: Option<Arc<RegistryView>> = None;
    loop {
        let view = live.view();
        match std::mem::replace(&mut last, view.clone()).zip(view) {
            // With a single zone, comparing here would only delay that zone's own comparison.
            Some((old, new)) if context.conditions.load().len() > 1 && follows_on(&old, &new) => {
                let shared = context.clone();
                let compare = move || {
                    wake_for_changes(&shared, &old, &new);
                    Ok(())
                };
                if run_blocking(compare).await.is_err() {
                    context.wake_all();
                }
            }
            _ => context.wake_all(),
        }
        if views.changed().await.is_err() {
            return;
        }
    }
}

/// Whether a zone can have news from `new` only if some of its own names have changed.
fn follows_on(old: &RegistryView, new: &RegistryView) -> bool {
    let went_back = match (old.log_position(), new.log_position()) {
        (Some(old), Some(new)) => new.went_back_since(&old),
        (old, new) => old != new,
    };
    !went_back
        && Arc::ptr_eq(old.policy(), new.policy())
        && old.origin() == new.origin()
        && old.history().lost == new.history().lost
        && !has_leapt(old.database_clock(), new.database_clock())
}

/// Wakes each zone at or above a changed name. One further up than the name's own may have its glue.
fn wake_for_changes(context: &SharedSignerState, old: &RegistryView, new: &RegistryView) {
    if new.domains().changes_since(old.domains()).nth(MANY_CHANGES).is_some() {
        return context.wake_all();
    }
    let changed = new.names_changed_since(old, old.as_of(), new.as_of());
    let names = changed.names.iter().chain(&changed.hosts).map(Name::as_ref);
    let candidates = names.flat_map(|name| name.ancestors().chain([name]));
    let zones: HashSet<NameRef<'_>> =
        candidates.filter(|name| new.policy().zone_named(*name).is_some()).collect();
    if !zones.is_empty() {
        context.wake(|zone| zones.contains(&zone.as_ref()));
    }
}
