//! The fuzz target for the checkpoint.

use std::fs::{self, File};
use std::path::Path;

use borsh::BorshDeserialize;

use super::checkpoint::{Checkpoint, LogPlace, StoredCheckpoint};
use super::contract::ObjectKind;
use super::mirror::FaultsByKind;
use super::objects::DataFaults;
use crate::config::DatabaseLocation;
use crate::fuzz::targets::FuzzTarget;
use crate::registry::fuzz::{sample_snapshot, use_every_object};

/// An input is a file without its checksum. The right one is added, so that the input is decoded.
pub const CHECKPOINT: FuzzTarget = FuzzTarget {
    samples: || vec![sample()],
    pieces: &[b"\xff\xff\xff\xff", b"\0", b"\x01", b"\x1f", b"\x01\0\0\0", b"\x7f"],
    start: || {
        let folder = tempfile::tempdir().unwrap();
        Box::new(move |input| check(&folder.path().join("input"), input))
    },
};

fn database() -> DatabaseLocation {
    DatabaseLocation::Sqlite("registry.db".into())
}

/// The value whose stored form is all zeros, which has every list empty.
fn empty<T: BorshDeserialize>() -> T {
    T::deserialize_reader(&mut std::io::repeat(0)).unwrap()
}

fn sample() -> Vec<u8> {
    let mut faults = FaultsByKind::default();
    faults[ObjectKind::Domain as usize].insert("a.example".into(), DataFaults::unread(true));
    let checkpoint = Checkpoint {
        snapshot: sample_snapshot(),
        contract: 1,
        identity: empty(),
        faults,
        spellings: empty(),
        place: Some(LogPlace { change_log: Some(empty()), ..empty() }),
    };
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("sample");
    checkpoint.write(&file, &database()).unwrap();
    let mut bytes = fs::read(file).unwrap();
    bytes.truncate(bytes.len() - size_of::<u32>());
    bytes
}

fn check(file: &Path, input: &[u8]) -> bool {
    let mut checksum = flate2::Crc::new();
    checksum.update(input);
    fs::write(file, [input, &checksum.sum().to_le_bytes()].concat()).unwrap();
    let read = StoredCheckpoint::read(File::open(file).unwrap(), &database());
    read.map(|stored| use_every_object(stored.checkpoint.snapshot)).is_ok()
}

#[test]
fn fuzz_checkpoints_are_refused_or_can_be_used() {
    CHECKPOINT.try_damaged_samples(2_000);
}
