//! The checkpoint: a snapshot on disk, from which a node answers until it has read the database.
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

use super::mirror::FaultsByKey;
use super::objects::DataFaults;
use crate::config::DatabaseLocation;
use crate::output_file::{self, Readers};
use crate::registry::Snapshot;

/// How every checkpoint begins.
const MAGIC: [u8; 20] = *b"zoneherald snapshot\n";
/// The stored format, which covers the snapshot's binary form too.
const FORMAT: u32 = 1;
const BUFFER_SIZE: usize = 1 << 20;

/// What a node needs to go on where it stopped. It is cheap to clone.
#[derive(Clone)]
pub(super) struct Checkpoint {
    pub snapshot: Snapshot,
    /// The fingerprint of the relations and columns that it was read from.
    pub contract: u32,
    /// Of these, the file keeps only which domains have never had a good state.
    pub domain_faults: FaultsByKey,
}

/// What the file has besides the snapshot.
#[derive(BorshSerialize, BorshDeserialize)]
struct Header {
    /// The database's address, without its password.
    database: String,
    contract: u32,
    /// The domains that have never been read without bad data.
    salvaged: Vec<String>,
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
        let salvaged = self.domain_faults.iter().filter(|(_, faults)| faults.is_salvaged());
        let header = Header {
            database: database.to_string(),
            contract: self.contract,
            salvaged: salvaged.map(|(name, _)| name.clone()).collect(),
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
        let faults = header.salvaged.into_iter().map(|name| (name, DataFaults::salvaged()));
        Ok(Self { snapshot, contract: header.contract, domain_faults: faults.collect() })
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
