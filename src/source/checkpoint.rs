//! The checkpoint: a snapshot on disk, with its place in the logs. A node answers from it as soon
//! as it starts, and `mirror::resume` catches up from that place.
//!
//! ```text
//! file = magic:20 format:4 header snapshot checksum:4
//! ```
//!
//! All is in Borsh's encoding. The checksum is the CRC-32 of what comes before it, and is tested
//! before anything is decoded.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use borsh::{BorshDeserialize, BorshSerialize};
use flate2::{CrcReader, CrcWriter};

use super::change_log::{ChangeLogPlace, ReloadReason};
use super::contract::ObjectKind;
use super::history_log::HistoryPlace;
use super::identity::DatabaseIdentity;
use super::mirror::FaultsByKind;
use super::objects::DataFaults;
use super::spelling::ObjectKeySpellings;
use crate::config::DatabaseLocation;
use crate::output_file::{self, Readers};
use crate::registry::{LogEntry, Snapshot, Timestamp};

/// How every checkpoint begins.
const MAGIC: [u8; 20] = *b"zoneherald snapshot\n";
/// The stored format, which covers the snapshot's binary form too.
const FORMAT: u32 = 1;
const BUFFER_SIZE: usize = 1 << 20;

/// What a node needs to go on where it stopped. A clone shares the objects.
#[derive(Clone)]
pub(super) struct Checkpoint {
    pub snapshot: Snapshot,
    /// The fingerprint of the relations and columns that it was read from.
    pub contract: u32,
    pub identity: DatabaseIdentity,
    /// Of these, the file keeps only the keys, and which domains have never had a good state.
    pub faults: FaultsByKind,
    pub spellings: ObjectKeySpellings,
    /// `None` if the database has no log, or if the snapshot may lack a commit that was logged.
    pub place: Option<LogPlace>,
}

/// A checkpoint that has been read from its file.
#[derive(Clone)]
pub(super) struct StoredCheckpoint {
    pub checkpoint: Checkpoint,
    pub written_at: Timestamp,
}

/// The snapshot's place in each of the database's logs.
#[derive(Clone, BorshSerialize, BorshDeserialize)]
pub(super) struct LogPlace {
    /// The fingerprint of the way in which rows became objects.
    pub reading: u32,
    /// `None` if the database has no `pub_change`.
    pub change_log: Option<ChangeLogPlace>,
    pub history: HistoryPlace,
}

/// Why the logs cannot bring a checkpoint up to date, so that the whole database is read.
#[derive(Debug, Clone, Copy, thiserror::Error)]
pub(super) enum ResumeRefusal {
    #[error("it has no place in a log")]
    NoPlace,
    #[error("the release, the own fields or the columns' types have changed")]
    ReadOtherwise,
    #[error("{}", .0.explanation())]
    Log(ReloadReason),
    #[error("the relations or their columns have changed")]
    OtherContract,
    #[error("this is another database, or its relations were made anew")]
    OtherDatabase,
    #[error("{}", ReloadReason::Restored.explanation())]
    WentBack,
    /// The log went back, and has since grown past the checkpoint's place again.
    #[error("the change log went back, and has other entries after number {last_shared}")]
    Diverged { last_shared: i64, last_read: LogEntry },
    #[error("the database differs from it in ways that no log explains")]
    Differs,
}

impl ResumeRefusal {
    /// Whether the checkpoint's objects are still taken for earlier states of the database's.
    pub fn is_of_same_data(self) -> bool {
        matches!(self, Self::NoPlace | Self::ReadOtherwise | Self::Log(_))
    }
}

impl From<ReloadReason> for ResumeRefusal {
    fn from(reason: ReloadReason) -> Self {
        if reason == ReloadReason::Restored { Self::WentBack } else { Self::Log(reason) }
    }
}

/// What the file has besides the snapshot.
#[derive(BorshSerialize, BorshDeserialize)]
struct Header {
    /// The database's address, without its password.
    database: String,
    written_at: Timestamp,
    contract: u32,
    identity: DatabaseIdentity,
    faulty: Vec<FaultyObject>,
    spellings: ObjectKeySpellings,
    place: Option<LogPlace>,
}

/// An object with bad data.
#[derive(BorshSerialize, BorshDeserialize)]
struct FaultyObject {
    kind: ObjectKind,
    key: String,
    /// Whether it is a domain that has never been read without bad data.
    is_salvaged: bool,
}

/// Whether the file at `path` is a checkpoint, however damaged, or is empty or missing. Any other
/// file is somebody else's, and must be left alone.
pub(super) fn is_replaceable(path: &Path) -> io::Result<bool> {
    let mut start = Vec::new();
    match File::open(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(true),
        file => file?
            .take(MAGIC.len() as u64)
            .read_to_end(&mut start)
            .map(|_| MAGIC.starts_with(&start)),
    }
}

impl Checkpoint {
    /// Replaces the file at `path` with this checkpoint of `database`.
    pub fn write(&self, path: &Path, database: &DatabaseLocation) -> Result<()> {
        ensure!(is_replaceable(path)?, "another file is in its place");
        let mut faulty = Vec::new();
        for (kind, of_kind) in ObjectKind::ALL.into_iter().zip(&self.faults) {
            faulty.extend(of_kind.iter().map(|(key, faults)| FaultyObject {
                kind,
                key: key.clone(),
                is_salvaged: faults.is_salvaged(),
            }));
        }
        let header = Header {
            database: database.to_string(),
            written_at: Timestamp::now(),
            contract: self.contract,
            identity: self.identity,
            faulty,
            spellings: self.spellings.clone(),
            place: self.place.clone(),
        };
        output_file::replace(path, Readers::Owner, |file| {
            let mut out = BufWriter::with_capacity(BUFFER_SIZE, CrcWriter::new(file));
            (MAGIC, FORMAT, header).serialize(&mut out)?;
            self.snapshot.write_to(&mut out)?;
            out.flush()?;
            out.get_ref().crc().sum().serialize(&mut out)?;
            Ok(out.flush()?)
        })
    }
}

impl StoredCheckpoint {
    /// Reads the checkpoint in `file`. Fails if it is damaged, or is not one of `database`.
    pub fn read(mut file: File, database: &DatabaseLocation) -> Result<Self> {
        ensure!(has_right_checksum(&mut file)?, "it is damaged");
        file.rewind()?;
        let input = &mut BufReader::with_capacity(BUFFER_SIZE, file);
        let (magic, format) = <([u8; MAGIC.len()], u32)>::deserialize_reader(input)?;
        ensure!(magic == MAGIC, "it is damaged");
        ensure!(format == FORMAT, "a later release wrote it");
        let header = Header::deserialize_reader(input).context("it is damaged")?;
        ensure!(header.database == database.to_string(), "it is of {}", header.database);
        let snapshot = Snapshot::read_from(input).context("it is damaged")?;
        let Header { written_at, contract, identity, faulty, spellings, place, .. } = header;
        let mut faults = FaultsByKind::default();
        for FaultyObject { kind, key, is_salvaged } in faulty {
            faults[kind as usize].insert(key, DataFaults::unread(is_salvaged));
        }
        let checkpoint = Checkpoint { snapshot, contract, identity, faults, spellings, place };
        Ok(Self { checkpoint, written_at })
    }
}

fn has_right_checksum(file: &mut File) -> io::Result<bool> {
    let Some(length) = file.metadata()?.len().checked_sub(size_of::<u32>() as u64) else {
        return Ok(false);
    };
    let mut content =
        BufReader::with_capacity(BUFFER_SIZE, CrcReader::new(Read::by_ref(file).take(length)));
    io::copy(&mut content, &mut io::sink())?;
    let checksum = content.get_ref().crc().sum();
    Ok(u32::deserialize_reader(file)? == checksum)
}
