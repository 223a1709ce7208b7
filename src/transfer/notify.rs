//! Tells each secondary of new versions (RFC 1996), and watches which serial it holds.
//!
//! A [`SecondaryNotifier`] has two tasks for one secondary of one zone. One sends NOTIFY messages
//! and the other sends SOA queries. They run apart, so a secondary that ignores SOA queries still
//! hears of a change at once. Only the leader sends either.

use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use hickory_proto::op::ResponseCode;
use hickory_proto::rr::RData;
use tokio::sync::Notify;
use tokio::time::{Instant, sleep, timeout};
use tokio_util::sync::DropGuard;

use super::client::{RequestError, SecondaryClient};
use super::lag::SerialLag;
use super::message::{self, MessageTemplate};
use super::metrics::{Labels, TransferMetrics};
use super::primary::HiddenPrimary;
use super::tsig::TsigKey;
use crate::backoff::Backoff;
use crate::config::TsigSettings;
use crate::dns::serial::is_newer;
use crate::dns::{RecordType, name};
use crate::health::{Finding, FindingKind, HealthBoard, HealthReporter};
use crate::registry::Timestamp;
use crate::state::StateStore;
use crate::state::secondaries::SecondaryStatus;
use crate::zone::{PublishedZone, PublishedZones, ZoneVersion};

/// The pause before the first retry. Each further pause is twice as long, up to [`MAX_PAUSE`].
const FIRST_PAUSE: Duration = Duration::from_secs(1);
/// The longest pause between retries, and the time between checks of a secondary that is up to
/// date.
const MAX_PAUSE: Duration = Duration::from_secs(60);
const RETRY: Backoff = Backoff::new(FIRST_PAUSE, MAX_PAUSE);
/// A secondary that acknowledged a NOTIFY but has been behind for this long is sent another, since
/// its transfer may have failed.
const REMIND_AFTER: Duration = Duration::from_secs(10);

/// A secondary that answers, but has lacked a version for this long, needs attention.
const LAGGING_AFTER: Duration = Duration::from_secs(60);

/// How long a secondary's serial may be ahead of ours before that is reported. To a leader that
/// wakes from a stall, all secondaries are ahead until it learns that another node leads.
const AHEAD_GRACE: Duration = Duration::from_secs(10);

/// All that the settings say about notifying one secondary of one zone.
#[derive(PartialEq)]
pub struct NotifierSettings {
    pub address: SocketAddr,
    pub is_catalog: bool,
    /// The key that the secondary may expect.
    pub key: Option<TsigSettings>,
    /// Whether the secondary's own entry names that key.
    pub must_sign: bool,
}

/// Starts the two tasks for one secondary of one zone. They run until the guard is dropped.
pub fn start(
    primary: &HiddenPrimary,
    zone: &PublishedZone,
    settings: &NotifierSettings,
    store: &StateStore,
    health: &HealthBoard,
) -> DropGuard {
    let listening = primary.settings.listen.iter().chain(&primary.settings.tls_listen);
    let notifier = Arc::new(SecondaryNotifier {
        zone: zone.clone(),
        zones: primary.zones.clone(),
        is_catalog: settings.is_catalog,
        question: message::question(&name::to_wire(zone.name().as_ref()), RecordType::SOA),
        client: SecondaryClient::new(settings.address, listening.map(|address| address.ip())),
        key: settings.key.as_ref().and_then(|key| primary.acl.load().key(&key.name).cloned()),
        must_sign: settings.must_sign,
        signs: AtomicBool::new(settings.must_sign),
        notify_problem: Mutex::default(),
        reminder: Notify::new(),
        health: health.reporter(),
        metrics: primary.metrics.clone(),
        labels: vec![
            ("zone", zone.name().to_string()),
            ("secondary", settings.address.to_string()),
        ],
    });
    let (tasks, stop) = primary.tasks.group();
    tasks.spawn(notifier.clone().run_notifies());
    tasks.spawn(notifier.run_serial_checks(store.clone()));
    stop
}

/// What the two tasks for one secondary of one zone share.
struct SecondaryNotifier {
    zone: PublishedZone,
    /// All zones, which know whether this node is the leader.
    zones: PublishedZones,
    /// Whether the zone is the catalog, which a secondary need not answer queries for.
    is_catalog: bool,
    /// The question for the zone's SOA, in wire form.
    question: Vec<u8>,
    client: SecondaryClient,
    key: Option<TsigKey>,
    /// Whether the settings name a key for this secondary, so that nothing goes to it unsigned.
    must_sign: bool,
    /// Whether requests are signed at present. Knot and NSD refuse a NOTIFY that lacks the key they
    /// expect, and also one with a key they do not expect. Where the settings do not say, we keep
    /// to the way that last worked.
    signs: AtomicBool,
    /// Why the last NOTIFY failed, for the other task to report.
    notify_problem: Mutex<Option<String>>,
    /// Lets the task that checks serials ask for another NOTIFY.
    reminder: Notify,
    health: HealthReporter,
    metrics: TransferMetrics,
    labels: Labels,
}

/// A secondary that is no longer notified takes its finding and its metrics with it.
impl Drop for SecondaryNotifier {
    fn drop(&mut self) {
        self.health.clear();
        self.metrics.forget_secondary(&self.labels);
    }
}

impl SecondaryNotifier {
    /// Sends a NOTIFY for each new version, and repeats it with growing pauses until it is answered
    /// (RFC 1996, section 3.6). Versions that appear in the meantime are covered by one NOTIFY for
    /// the newest. A node that begins to lead announces the version that it already has, since the
    /// last leader may not have.
    async fn run_notifies(self: Arc<Self>) {
        let mut versions = self.zone.versions();
        let mut leadership = self.zones.leadership();
        let mut backoff = RETRY;
        loop {
            let is_leading = *leadership.borrow_and_update();
            let version = versions.borrow_and_update().clone().filter(|_| is_leading);
            let is_done = match version {
                Some(version) => self.announce(&version).await,
                None => true,
            };
            tokio::select! {
                Ok(()) = versions.changed() => backoff.reset(),
                Ok(()) = leadership.changed() => backoff.reset(),
                () = self.reminder.notified(), if is_done => backoff.reset(),
                () = sleep(backoff.pause()), if !is_done => backoff.double(),
                else => return,
            }
        }
    }

    /// Sends a NOTIFY, and returns whether no retry is needed. If it is refused and the settings
    /// leave signing open, it is sent once more the other way.
    async fn announce(&self, version: &ZoneVersion) -> bool {
        let signs = self.signs.load(Ordering::Relaxed);
        let mut outcome = self.send_notify(version, signs).await;
        let refused = matches!(
            outcome,
            Err(RequestError::ErrorResponse(ResponseCode::Refused | ResponseCode::NotAuth))
        );
        if refused && self.key.is_some() && !self.must_sign {
            outcome = self.send_notify(version, !signs).await;
            let signs_next = if outcome.is_ok() { !signs } else { signs };
            self.signs.store(signs_next, Ordering::Relaxed);
        }
        *self.notify_problem() = outcome.as_ref().err().map(|error| format!("NOTIFY: {error}"));
        // NOTIMP ends the retries too (RFC 1996, section 3.12).
        matches!(outcome, Ok(()) | Err(RequestError::ErrorResponse(ResponseCode::NotImp)))
    }

    async fn send_notify(&self, version: &ZoneVersion, signed: bool) -> Result<(), RequestError> {
        let template = self.template(message::NOTIFY | message::AUTHORITATIVE);
        let outcome = self.client.request(template, Some(version.soa()), self.key(signed)).await;
        self.metrics.count_notify(&self.labels, outcome.is_ok());
        outcome.map(drop)
    }

    /// Asks for the secondary's serial a second after each new version, with growing pauses while
    /// it is behind, and once a minute otherwise. The result goes to the metrics, the health board
    /// and the state store.
    async fn run_serial_checks(self: Arc<Self>, store: StateStore) {
        let mut versions = self.zone.versions();
        let mut backoff = RETRY;
        let mut known = SecondaryStatus {
            address: self.client.target.to_string(),
            ..SecondaryStatus::default()
        };
        let mut lag = SerialLag::default();
        let mut ahead_since = None;
        loop {
            // This leaves time for the transfer, and limits our queries when changes come fast.
            sleep(FIRST_PAUSE).await;
            if versions.borrow_and_update().is_none() || !self.zones.is_leading() {
                // A former leader's last figures would raise false alarms.
                self.metrics.secondary_serial.remove(&self.labels);
                self.metrics.secondary_lag.remove(&self.labels);
                self.health.clear();
                if self.zones.leadership().wait_for(|is_leading| *is_leading).await.is_err() {
                    return;
                }
                continue;
            }
            let behind = self.check_serial(&mut known, &mut lag, &mut ahead_since).await;
            self.metrics.secondary_lag.get_or_create(&self.labels).set(behind.as_secs() as i64);
            self.health.set(self.finding(&known, behind));
            if behind >= REMIND_AFTER {
                self.reminder.notify_one();
            }
            if let Err(error) = store.set_secondary(self.zone.name(), &known).await {
                tracing::warn!("cannot store the serial of secondary {}: {error:#}", known.address);
            }
            let settled = !lag.is_behind() && known.problem.is_none();
            let pause = if settled { MAX_PAUSE } else { backoff.pause() };
            match timeout(pause - FIRST_PAUSE, versions.changed()).await {
                Err(_) if !settled => backoff.double(),
                _ => backoff.reset(),
            }
        }
    }

    /// Asks the secondary for its serial, updates what is known of it, and returns how long it has
    /// been behind.
    async fn check_serial(
        &self,
        known: &mut SecondaryStatus,
        lag: &mut SerialLag,
        ahead_since: &mut Option<Instant>,
    ) -> Duration {
        let answer = self.query_serial().await;
        if self.is_catalog
            && matches!(answer, Err(RequestError::ErrorResponse(ResponseCode::Refused)))
        {
            // Knot refuses the query, so its answer to our NOTIFY is all that we have to go by.
            *lag = SerialLag::default();
            self.note_problem(known, None);
            return Duration::ZERO;
        }
        let answer = answer.map_err(|error| error.to_string());
        let answer = answer.and_then(|serial| serial.ok_or("it does not serve the zone".into()));
        // Read after the answer, or a secondary that has just caught up would seem to be ahead.
        let ours = self.zone.current().map_or(0, |version| version.serial());
        if let Ok(serial) = answer {
            known.serial = Some(serial);
            known.seen_at = Some(Timestamp::now());
            self.metrics.secondary_serial.get_or_create(&self.labels).set(serial.into());
        }
        let ahead = known.serial.is_some_and(|serial| is_newer(serial, ours));
        *ahead_since = ahead.then(|| ahead_since.unwrap_or_else(Instant::now));
        let query_problem = match answer {
            Ok(_) if ahead_since.is_some_and(|since| since.elapsed() >= AHEAD_GRACE) => Some(
                "its serial is ahead of ours, so it will not follow; make it transfer anew".into(),
            ),
            Ok(_) => None,
            Err(problem) => Some(format!("SOA query: {problem}")),
        };
        self.note_problem(known, query_problem);
        lag.update(known.serial, ours, Instant::now())
    }

    /// Records what went wrong with the last NOTIFY, or else with the SOA query. A problem is logged
    /// only when it differs from the last.
    fn note_problem(&self, known: &mut SecondaryStatus, query_problem: Option<String>) {
        let problem = self.notify_problem().clone().or(query_problem);
        if let Some(problem) = problem.as_ref().filter(|_| problem != known.problem) {
            tracing::warn!(zone = %self.zone.name(), secondary = %known.address, "{problem}");
        }
        known.problem = problem;
    }

    /// Returns what needs attention about a secondary that has been `behind` for that long.
    fn finding(&self, known: &SecondaryStatus, behind: Duration) -> Option<Finding> {
        let address = &known.address;
        let cause = match (&known.problem, known.serial) {
            (Some(problem), _) => format!("the secondary {address}: {problem}"),
            (None, Some(serial)) if behind >= LAGGING_AFTER => {
                format!("the secondary {address} is behind, at serial {serial}")
            }
            (None, _) => return None,
        };
        let next_step = "See its log, and check the firewall, the TSIG key and both clocks.";
        Some(
            Finding::new(FindingKind::SECONDARY_LAGGING, cause, next_step)
                .in_zone(self.zone.name()),
        )
    }

    /// Returns the serial in the secondary's answer, if that is authoritative.
    async fn query_serial(&self) -> Result<Option<u32>, RequestError> {
        let key = self.key(self.signs.load(Ordering::Relaxed));
        let reply = self.client.request(self.template(0), None, key).await?;
        Ok(reply.answers.iter().find_map(|record| match &record.data {
            RData::SOA(soa) if reply.authoritative => Some(soa.serial),
            _ => None,
        }))
    }

    fn template(&self, flags: u16) -> MessageTemplate {
        MessageTemplate { flags, question: self.question.clone(), ..MessageTemplate::default() }
    }

    fn key(&self, signed: bool) -> Option<&TsigKey> {
        self.key.as_ref().filter(|_| signed)
    }

    fn notify_problem(&self) -> MutexGuard<'_, Option<String>> {
        self.notify_problem.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
