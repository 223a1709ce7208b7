//! [`ZonePublisher`]: all that one node holds in memory for one zone.
//!
//! Loading a version and putting it into service are here. A leader's steps are in `prepare`,
//! `key_steps` and `commit`.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use tokio::sync::watch;

use super::apex_files::ApexFiles;
use super::archive::{Checkpointer, DamagedZone};
use super::context::SharedSignerState;
use super::log_watch::LogWatch;
use super::metrics::ZoneMetrics;
use super::pass::ZoneSource;
use super::relatives::ChildDelegation;
use super::schedule::{VersionState, ZoneState};
use super::stored_zone::StoredZone;
use super::zone_file::ZoneFileWriter;
use crate::policy::RegistryView;
use crate::registry::{ClockSample, Name, Timestamp};
use crate::state::zones::{LeaderEpoch, LostLeadership};
use crate::zone::clock::{ClockReading, ClockSources, ZoneClock};
use crate::zone::content::DraftZone;
use crate::zone::data::ZoneVersion;
use crate::zone::keys::{KeySetStatus, SigningKeys};

/// All that a zone's names are made from.
#[derive(Clone)]
pub struct RegistryInput {
    pub view: Arc<RegistryView>,
    pub apex_files: Arc<ApexFiles>,
    /// How to delegate each child zone.
    pub delegations: Vec<ChildDelegation>,
    /// A child whose stored DS set may be older than what is published.
    pub stale_child: Option<Name>,
}

impl RegistryInput {
    /// Whether both give the same records apart from the registry's.
    pub fn has_same_static_records(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.apex_files, &other.apex_files) && self.delegations == other.delegations
    }

    /// Whether both give the same zone.
    pub fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.view, &other.view) && self.has_same_static_records(other)
    }
}

/// What only a leader has. It is made anew whenever the state may know better.
pub struct LeaderState {
    /// The stored version's names, and the change limit's memory.
    pub zone: DraftZone,
    /// What they were last brought into line with.
    pub source: Option<(RegistryInput, ZoneSource)>,
    /// Set while a version is published that the state does not know of: the last serial that
    /// anyone may have seen.
    pub unknown_serial: Option<u32>,
}

/// One zone on one node.
pub struct ZonePublisher {
    pub context: Arc<SharedSignerState>,
    /// The zone's index in the settings of `context`.
    pub index: usize,
    pub stored: StoredZone,
    pub state: ZoneState<LeaderState>,
    /// The epoch that its writes are made under. It is `None` just on a standby.
    epoch: Option<LeaderEpoch>,
    /// Whether the secondaries have been asked for the zone since this node got the lock.
    pub has_asked_secondaries: bool,
    pub signing_keys: Option<Arc<SigningKeys>>,
    /// When a batch of signatures was last renewed.
    pub renewed_at: Option<Timestamp>,
    pub log_watch: LogWatch,
    pub file: ZoneFileWriter,
    pub checkpoints: Checkpointer,
    pub metrics: ZoneMetrics,
    in_service: watch::Sender<Option<Arc<ZoneVersion>>>,
    /// The sequence number of a stored version that is older than what is published.
    superseded: Option<i64>,
    clock: ZoneClock,
    /// What the clock said when it was last read.
    pub last_reading: ClockReading,
    /// The moment that the monotonic time counts from.
    started: Instant,
    /// The latest times by the database servers: `None` for one that has not told it.
    pub database_clocks: Vec<Option<ClockSample>>,
}

impl ZonePublisher {
    /// A standby that has not read the stored version yet.
    pub fn new(
        context: &Arc<SharedSignerState>,
        index: usize,
        stored: StoredZone,
        metrics: ZoneMetrics,
    ) -> Self {
        let mut publisher = Self {
            context: context.clone(),
            index,
            clock: ZoneClock::new(stored.settings.signature_lifetime.0),
            last_reading: ClockReading::certain(Timestamp::now()),
            stored,
            state: ZoneState::Standby,
            epoch: None,
            has_asked_secondaries: false,
            signing_keys: None,
            renewed_at: None,
            log_watch: LogWatch::default(),
            file: ZoneFileWriter::default(),
            checkpoints: Checkpointer::default(),
            metrics,
            in_service: watch::Sender::new(None),
            superseded: None,
            started: Instant::now(),
            database_clocks: Vec::new(),
        };
        publisher.observe_stored_time();
        publisher
    }

    /// The zone's name.
    pub fn name(&self) -> &Name {
        &self.stored.settings.name
    }

    /// The version that transfers and files are made from, now and from now on.
    pub fn subscribe(&self) -> watch::Receiver<Option<Arc<ZoneVersion>>> {
        self.in_service.subscribe()
    }

    /// The version in service.
    pub fn in_service(&self) -> Option<Arc<ZoneVersion>> {
        self.in_service.borrow().clone()
    }

    /// The epoch to write under. Fails on a standby.
    pub fn epoch(&self) -> Result<LeaderEpoch> {
        self.epoch.context(LostLeadership)
    }

    /// Leads under this epoch from now on, or with `None` stands by. Returns whether that is news.
    pub fn set_epoch(&mut self, epoch: Option<LeaderEpoch>) -> bool {
        let is_new = epoch != self.epoch;
        if is_new {
            self.epoch = epoch;
            if epoch.is_some() {
                self.log_watch.note_takeover();
            }
            self.has_asked_secondaries = false;
            self.start_over();
        }
        is_new
    }

    /// Forgets what a leader knows beyond the state.
    pub fn start_over(&mut self) {
        self.state = if self.epoch.is_some() { ZoneState::Starting } else { ZoneState::Standby };
    }

    /// The leader's draft.
    pub fn draft(&self) -> Option<&LeaderState> {
        match &self.state {
            ZoneState::Leading { draft, .. } => Some(draft),
            ZoneState::Standby | ZoneState::Starting => None,
        }
    }

    /// Whether a leader has yet to make a version that it can go on from.
    pub fn is_unbuilt(&self) -> bool {
        matches!(
            self.state,
            ZoneState::Starting | ZoneState::Leading { version: VersionState::Unbuilt, .. }
        )
    }

    /// Reads the zone's row again. Returns whether another process had changed the zone.
    pub async fn refresh(&mut self) -> Result<bool> {
        let last_event = self.stored.keys.last_event().to_owned();
        let is_changed = self.stored.refresh(&self.context.store).await?;
        if is_changed {
            self.observe_stored_time();
            self.start_over();
            self.put_into_service();
        }
        if self.epoch.is_some() && self.stored.keys.last_event() != last_event {
            tracing::info!(zone = %self.name(), "keys: {}", self.stored.keys.last_event());
        }
        Ok(is_changed)
    }

    /// Reads the stored version, and puts it into service.
    pub async fn load(&mut self) -> Result<()> {
        self.start_over();
        self.checkpoints.backlog += self.stored.load(&self.context.store).await?;
        self.observe_stored_time();
        self.put_into_service();
        Ok(())
    }

    /// Reads the stored version. One that is damaged is passed over.
    pub async fn load_unless_damaged(&mut self) -> Result<()> {
        match self.load().await {
            Err(error) if error.is::<DamagedZone>() => Ok(()),
            outcome => outcome,
        }
    }

    /// Sends the stored version to every `PublishedZone`, which starts NOTIFY and lets transfers and
    /// files have it. A version is kept from them if it would be bogus out there: new keys are about
    /// to replace its keys, or it is from a shadow run, in which no secondary could get the zone.
    pub fn put_into_service(&mut self) {
        let StoredZone { settings, keys, .. } = &self.stored;
        let is_shadow = keys.status == KeySetStatus::Shadow && !settings.is_shadow_run();
        let is_withheld = (settings.sign && (keys.status.is_new() || is_shadow))
            || self.superseded == Some(self.stored.row.sequence);
        let Some(version) = self.stored.version().filter(|_| self.stored.is_loaded()) else {
            return;
        };
        if is_withheld || self.in_service().is_some_and(|served| Arc::ptr_eq(&served, version)) {
            return;
        }
        self.metrics.show(version);
        self.in_service.send_replace(Some(version.clone()));
    }

    /// Keeps the stored version from transfers, since a later one has been published. A secondary
    /// that starts afresh must not get a backup's keys.
    pub fn take_out_of_service(&mut self) {
        self.superseded = Some(self.stored.row.sequence);
        self.in_service.send_replace(None);
    }

    /// The zone's time.
    pub fn read_clock(&mut self) -> ClockReading {
        let databases: Vec<_> =
            self.database_clocks.iter().flatten().map(ClockSample::now).collect();
        self.last_reading = self.clock.read(&ClockSources {
            system: Timestamp::now(),
            monotonic: self.monotonic(),
            databases: &databases,
            is_complete: databases.len() == self.database_clocks.len(),
        });
        self.last_reading
    }

    /// Takes the system's clock for right, on the operator's word.
    pub fn accept_clock(&mut self) {
        self.clock.accept(Timestamp::now(), self.monotonic());
    }

    fn monotonic(&self) -> Duration {
        self.started.elapsed()
    }

    fn observe_stored_time(&mut self) {
        if let Some(info) = &self.stored.info {
            self.clock.observe(info.published(), info.was_clock_ahead, self.monotonic());
        }
    }
}
