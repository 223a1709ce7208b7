//! The daily files: a compressed copy of each zone that is on offer, in the format of ICANN's
//! Registry Agreement (Specification 4, section 2.1.4).
//!
//! [`DailyFiles`] has one task for each zone, which makes a file from the published version
//! once in each period of `[czds] interval`. Only the node that signs makes files. After a failure
//! the last file stays on offer. [`DailyFolder`] is how downloads find the files.

mod folder;
mod sorter;

use std::collections::HashMap;
use std::fmt::Write as _;
use std::io::Write;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use tokio::sync::{Mutex, oneshot, watch};
use tokio::time::sleep;
use tokio_util::sync::DropGuard;

use self::folder::DailyFileInfo;
pub use self::folder::{DailyFile, DailyFolder};
use self::sorter::ExternalSorter;
use super::metrics::CzdsMetrics;
use crate::config::CzdsSettings;
use crate::dns::{WireRecord, name, rdata};
use crate::health::{Finding, FindingKind, HealthBoard, HealthReporter};
use crate::openpgp::OpenPgpSigner;
use crate::registry::{Name, Timestamp};
use crate::tasks::{BackgroundTasks, lower_priority};
use crate::zone::{PublishedZone, PublishedZones, ZoneVersion};

/// The most bytes of a zone's text that are sorted in memory at once.
const SORT_BUDGET: usize = 32 << 20;
/// How soon a failure is tried again, and a deleted file or a changed clock is noticed.
const RECHECK_INTERVAL: Duration = Duration::from_secs(60);
/// How long after a start the file follows a zone that is catching up after a long stop.
const CATCH_UP_PERIOD: Duration = Duration::from_secs(600);
/// How much nicer than the process the writing thread is. Signing and look-ups come first, but a
/// busy host must still get its file made.
const NICENESS: i32 = 7;

/// Loads the OpenPGP key that `[czds]` names, if it names one.
pub fn signer(settings: &CzdsSettings) -> Result<Option<OpenPgpSigner>> {
    let load = |file| OpenPgpSigner::load(file, settings.signing_passphrase.clone());
    settings.signing_key.as_deref().map(load).transpose().context("[czds] signing_key")
}

/// The tasks that make the daily files.
pub struct DailyFiles {
    writer: Arc<DailyFileWriter>,
    /// The zones on offer. Those that this node publishes have a task, which the guard stops.
    offered: HashMap<Name, Option<(PublishedZone, DropGuard)>>,
    zones: PublishedZones,
    health: HealthBoard,
    tasks: BackgroundTasks,
}

impl DailyFiles {
    /// Starts a task for each zone that is on offer.
    pub fn start(
        settings: &CzdsSettings,
        zones: &PublishedZones,
        health: &HealthBoard,
        metrics: CzdsMetrics,
        tasks: &BackgroundTasks,
    ) -> Result<Self> {
        let writer = Arc::new(DailyFileWriter {
            settings: settings.clone(),
            signer: signer(settings)?,
            turn: Mutex::new(()),
            metrics,
        });
        let mut files = Self {
            writer,
            offered: HashMap::new(),
            zones: zones.clone(),
            health: health.clone(),
            tasks: tasks.clone(),
        };
        files.offer(settings.zones());
        Ok(files)
    }

    /// Makes files for just these zones from now on. The files of other zones stay in the folder.
    pub fn offer(&mut self, zones: &[Name]) {
        let mut before = std::mem::take(&mut self.offered);
        for name in zones {
            let running = before.remove(name).flatten();
            let task = self.zones.get(name).map(|zone| match running {
                Some((old, stop)) if old.is_same(&zone) => (old, stop),
                _ => (zone.clone(), self.spawn(zone)),
            });
            self.offered.insert(name.clone(), task);
        }
        for (name, task) in before {
            drop(task);
            self.writer.metrics.forget(&name);
        }
    }

    fn spawn(&self, zone: PublishedZone) -> DropGuard {
        let (group, stop) = self.tasks.group();
        let (writer, leadership) = (self.writer.clone(), self.zones.leadership());
        let (health, until) = (self.health.reporter(), group.clone());
        group.spawn_draining(async move {
            until.until_stopping(writer.keep_fresh(zone, leadership, &health)).await;
            health.clear();
        });
        stop
    }
}

/// The maker of all zones' daily files.
struct DailyFileWriter {
    settings: CzdsSettings,
    signer: Option<OpenPgpSigner>,
    /// The lock that is held while a file is made, so that memory does not grow with the number of
    /// zones.
    turn: Mutex<()>,
    metrics: CzdsMetrics,
}

impl DailyFileWriter {
    /// Keeps one zone's file up to date, for as long as the zone is published.
    async fn keep_fresh(
        self: Arc<Self>,
        zone: PublishedZone,
        mut leadership: watch::Receiver<bool>,
        health: &HealthReporter,
    ) {
        let labels = [("zone", zone.name().to_string())];
        let failures = self.metrics.failures.get_or_create_owned(&labels);
        let started = Timestamp::now();
        let mut versions = zone.versions();
        let mut outdated = false;
        while versions.wait_for(Option::is_some).await.is_ok() {
            let is_leading = *leadership.borrow_and_update();
            let Some(version) = versions.borrow_and_update().clone().filter(|_| is_leading) else {
                self.metrics.made_at.remove(&labels);
                health.clear();
                if leadership.wait_for(|is_leading| *is_leading).await.is_err() {
                    return;
                }
                continue;
            };
            let turn = self.turn.lock().await;
            // The deadline is fixed before the work, so a period that begins during it is not
            // missed.
            let due = self.settings.period_end(Timestamp::now());
            let restored = version.published() + self.settings.interval.0 < started;
            let writer = self.clone();
            let name = zone.name().clone();
            match run_at_low_priority(move || writer.refresh(&name, &version, outdated)).await {
                Ok(info) => {
                    self.metrics.made_at.get_or_create(&labels).set(info.made_at.seconds());
                    health.clear();
                }
                Err(error) => {
                    failures.inc();
                    self.report_failure(zone.name(), &error, health);
                }
            }
            drop(turn);
            let pause = sleep(due.since(Timestamp::now()).min(RECHECK_INTERVAL));
            // After a long stop, the stored version is served until the signer has caught up. That
            // version must not be the file for the whole day, so its successor replaces it.
            let catching_up = restored && Timestamp::now().since(started) < CATCH_UP_PERIOD;
            outdated = tokio::select! {
                () = pause => false,
                Ok(()) = versions.changed(), if catching_up => true,
            };
        }
    }

    fn report_failure(&self, zone: &Name, error: &anyhow::Error, health: &HealthReporter) {
        let folder = self.settings.folder.display();
        let cause = format!("cannot make the daily file in {folder}: {error:#}");
        tracing::error!(%zone, "{cause}");
        let next_step = "Make room in the folder, or let the service write to it. The last file is \
                         offered meanwhile.";
        health.set([Finding::new(FindingKind::DAILY_FILE_FAILING, cause, next_step).in_zone(zone)]);
    }

    /// Makes the file, unless the one in the folder is from this period, is signed as the settings
    /// ask, and is not `outdated`.
    fn refresh(&self, zone: &Name, version: &ZoneVersion, outdated: bool) -> Result<DailyFileInfo> {
        let folder = DailyFolder::new(&self.settings.folder, zone);
        let now = Timestamp::now();
        if let Some(DailyFile { info, .. }) = folder.open()?
            && !outdated
            && self.settings.period_end(info.made_at) == self.settings.period_end(now)
            && folder.is_signed() == self.signer.is_some()
        {
            return Ok(info);
        }

        let info = DailyFileInfo { made_at: now, serial: version.serial() };
        let history = self.settings.history.0;
        // Old files are removed first, so that a full disk gets its room back.
        folder.prepare((now - history).date())?;
        folder.publish(info, !history.is_zero(), self.signer.as_ref(), |out| {
            write_zone(version, &self.settings.folder, out)
        })?;
        tracing::info!(%zone, serial = info.serial, "made the daily file");
        Ok(info)
    }
}

/// Runs blocking work at a low priority. It gets a new thread, because a thread cannot get its
/// priority back.
async fn run_at_low_priority<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let (done, outcome) = oneshot::channel();
    std::thread::Builder::new().name("daily-file".into()).spawn(move || {
        lower_priority(NICENESS);
        let _ = done.send(work());
    })?;
    outcome.await?
}

/// Writes the SOA record, all other records in the order of their text, and the SOA record again.
fn write_zone(version: &ZoneVersion, scratch: &Path, out: &mut impl Write) -> Result<()> {
    let mut sorter = ExternalSorter::new(scratch, SORT_BUDGET)?;
    let mut line = String::new();
    let mut records = version.records();
    // The first record is the SOA, which is not sorted with the rest.
    records.next_record();
    while let Some(record) = records.next_record() {
        sorter.push(format_record(record, &mut line)?)?;
    }
    let soa = format_record(version.soa(), &mut line)?;
    out.write_all(soa)?;
    sorter.finish(out)?;
    Ok(out.write_all(soa)?)
}

/// Formats a record in `line`, as the agreement asks: five fields between tabs, with the class and
/// the type in lower case.
fn format_record<'a>(record: WireRecord<'_>, line: &'a mut String) -> Result<&'a [u8]> {
    line.clear();
    name::write_text(line, record.owner);
    write!(line, "\t{}\tin\t", record.ttl)?;
    let start = line.len();
    rdata::write_type(line, record.rtype);
    line[start..].make_ascii_lowercase();
    line.push('\t');
    rdata::write_text(line, record.rtype, record.rdata);
    line.push('\n');
    Ok(line.as_bytes())
}
