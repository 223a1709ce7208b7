//! The zone file, and when it is written.

use std::io::Write;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use rayon::prelude::*;
use tokio::sync::{Notify, oneshot};

use super::file_position::FilePosition;
use super::stored_zone::StoredZone;
use crate::dns::master_file;
use crate::dns::serial::is_newer;
use crate::output_file::{Readers, replace};
use crate::tasks::run_on_own_threads;
use crate::zone::data::{RecordBuffer, ZoneContents, ZoneNode, ZoneVersion};

/// The pause after a write that failed.
const RETRY_PAUSE: Duration = Duration::from_secs(2);
/// How many names are turned into text at a time.
const BATCH_SIZE: usize = 16_384;

/// Writes a zone as a master file.
pub fn write_text(zone: &ZoneContents, to: &mut (impl Write + Send)) -> Result<()> {
    match zone.summary().nodes > BATCH_SIZE as u64 {
        true => run_on_own_threads("zone file", || write_batches(zone, to)),
        false => write_batches(zone, to),
    }
}

/// Writes one batch of names while the next is turned into text.
fn write_batches(zone: &ZoneContents, to: &mut (impl Write + Send)) -> Result<()> {
    let render = |nodes: &[ZoneNode]| {
        let mut lines = String::new();
        let mut records = RecordBuffer::default();
        for node in nodes {
            records.fill(&zone.origin, Some(node));
            for record in records.iter() {
                master_file::write_record(&mut lines, record);
                lines.push('\n');
            }
        }
        lines
    };
    let mut write =
        |parts: &[String]| parts.iter().try_for_each(|part| to.write_all(part.as_bytes()));
    let mut nodes = zone.nodes().peekable();
    let mut parts = Vec::new();
    while nodes.peek().is_some() {
        let batch: Vec<ZoneNode> = nodes.by_ref().take(BATCH_SIZE).collect();
        let (written, next) =
            rayon::join(|| write(&parts), || batch.par_chunks(1024).map(render).collect());
        parts = written.map(|()| next)?;
    }
    Ok(write(&parts)?)
}

/// Replaces the zone file, and then its position. A crash between the two leaves an earlier
/// position, which can miss a restore but never reports one wrongly.
fn write_with_position(
    path: &Path,
    zone: &ZoneContents,
    position: Option<FilePosition>,
) -> Result<()> {
    replace(path, Readers::AsBefore, |file| write_text(zone, file))?;
    replace(&FilePosition::path(path), Readers::AsBefore, |file| {
        Ok(serde_json::to_writer(file, &position)?)
    })
}

/// Keeps the file up with the version in service, without holding up the next.
#[derive(Default)]
pub struct ZoneFileWriter {
    /// The serial of the zone in the file.
    serial: Option<u32>,
    /// Why the last write failed.
    failure: Option<String>,
    /// When the last write began.
    started: Option<Instant>,
    /// The write under way, which gives the serial that it wrote.
    writing: Option<oneshot::Receiver<Result<u32>>>,
}

impl ZoneFileWriter {
    /// The serial of the zone in the file.
    pub fn serial(&self) -> Option<u32> {
        self.serial
    }

    /// Why the last write failed.
    pub fn failure(&self) -> Option<&str> {
        self.failure.as_deref()
    }

    /// Notes the serial that the file was found to have. That must come before any write, since the
    /// file may be the only sign that the state has been lost.
    pub fn note_found(&mut self, serial: Option<u32>) {
        if !self.is_writing() {
            self.serial = serial;
        }
    }

    /// Whether a write is under way.
    pub fn is_writing(&self) -> bool {
        self.writing.is_some()
    }

    /// Takes the result of a write that has ended.
    pub fn collect(&mut self) {
        match self.writing.as_mut().map(oneshot::Receiver::try_recv) {
            None | Some(Err(oneshot::error::TryRecvError::Empty)) => {}
            Some(outcome) => self.note(outcome.map_err(anyhow::Error::from).flatten()),
        }
    }

    /// Starts a write if the file is behind and `output_interval` has passed. `done` is told when the
    /// write ends.
    pub fn write_if_due(&mut self, stored: &StoredZone, version: &ZoneVersion, done: &Arc<Notify>) {
        let pause =
            if self.failure.is_some() { RETRY_PAUSE } else { stored.settings.output_interval.0 };
        if !self.is_writing() && self.started.is_none_or(|started| started.elapsed() >= pause) {
            self.start(stored, version, done.clone());
        }
    }

    /// Writes now, whatever the interval, and waits until that is done.
    pub async fn write_now(&mut self, stored: &StoredZone, version: &ZoneVersion) {
        self.wait().await;
        self.start(stored, version, Arc::default());
        self.wait().await;
    }

    fn start(&mut self, stored: &StoredZone, version: &ZoneVersion, done: Arc<Notify>) {
        let Some(path) = stored.settings.output.clone() else { return };
        let serial = version.serial();
        if self.serial.is_some_and(|written| !is_newer(serial, written)) && path.exists() {
            return;
        }
        let zone = version.contents.clone();
        let position = stored.info.as_ref().and_then(FilePosition::of);
        let (sender, receiver) = oneshot::channel();
        self.started = Some(Instant::now());
        self.writing = Some(receiver);
        tokio::task::spawn_blocking(move || {
            let written = write_with_position(&path, &zone, position);
            let written = written.with_context(|| format!("cannot write {}", path.display()));
            let _ = sender.send(written.map(|()| serial));
            done.notify_one();
        });
    }

    async fn wait(&mut self) {
        if let Some(writing) = &mut self.writing {
            let outcome = writing.await;
            self.note(outcome.map_err(anyhow::Error::from).flatten());
        }
    }

    fn note(&mut self, outcome: Result<u32>) {
        self.writing = None;
        self.serial = outcome.as_ref().ok().copied().or(self.serial);
        self.failure = outcome.err().map(|error| format!("{error:#}"));
    }
}
