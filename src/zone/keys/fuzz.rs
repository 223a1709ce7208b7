//! The fuzz target for the files of an offline KSK: signed key responses, and their requests.

use std::fs;
use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use aws_lc_rs::signature::Ed25519KeyPair;

use super::key::KeyRole;
use super::offline::bundle::{Bundle, SignedSet};
use super::offline::ceremony::{Ceremony, CeremonyOptions, KskRetirement, OpenKsk};
use super::offline::text::{BundleFile, BundleFileKind, TimeStyle};
use super::software::SoftwareKey;
use crate::config::{DnssecAlgorithm, TimeSpan};
use crate::dns::rdata::key_tag;
use crate::fuzz::targets::FuzzTarget;
use crate::registry::Timestamp;

const NOW: i64 = 1_800_000_000;
const DAY: i64 = 86_400;

/// A file that is accepted reads back the same once it is written. If a ceremony signs a request,
/// its response is accepted.
pub const KEY_RESPONSE: FuzzTarget = FuzzTarget {
    samples,
    pieces: &[
        b";; SignedKeyResponse 1.0 ",
        b";; KeySigningRequest 1.0 ",
        b"generated",
        b"\n",
        b" ",
        b"\n;",
        b"(",
        b")",
        b"$",
        b"\\# 0",
        b"\r",
        b"0",
        b"9",
        b"4294967295",
        b"CDS",
    ],
    start: || {
        let folder = tempfile::tempdir().unwrap();
        Box::new(move |input| check(&folder.path().join("input"), input))
    },
};

/// Ed25519 has no randomness, so the samples are the same in every run.
fn key(role: KeyRole, seed: u8) -> OpenKsk {
    let key = SoftwareKey::Ed25519(Ed25519KeyPair::from_seed_unchecked(&[seed; 32]).unwrap());
    let dnskey = role.dnskey(DnssecAlgorithm::Ed25519, &key.public_key());
    OpenKsk { dnskey, private: Arc::new(key) }
}

/// Signs during a KSK rollover, so that the response has every type of record.
fn sign(request: BundleFile) -> Result<String> {
    let ksks = vec![key(KeyRole::Ksk, 1), key(KeyRole::Ksk, 2)];
    let at = Timestamp::from_seconds(NOW + DAY);
    let options = CeremonyOptions {
        keys: Vec::new(),
        hsm: None,
        // Long periods keep the bundles few, whatever times the request has.
        lifetime: TimeSpan::days(3000).0,
        refresh: TimeSpan::days(7).0,
        until: None,
        retirement: Some(KskRetirement { tag: key_tag(&ksks[0].dnskey), at }),
    };
    let ceremony = Ceremony::new(request, ksks, &options)?;
    assert!(!ceremony.describe().is_empty());
    ceremony.sign()
}

fn samples() -> Vec<Vec<u8>> {
    let request = |times| {
        let bundle = |day: u8| Bundle {
            from: NOW + i64::from(day) * DAY,
            dnskey: SignedSet::new(3600, vec![key(KeyRole::Zsk, 10 + day).dnskey]),
            ..Bundle::default()
        };
        let zone = "example".parse().unwrap();
        BundleFile {
            kind: BundleFileKind::Request,
            zone,
            times,
            bundles: vec![bundle(0), bundle(1)],
        }
    };
    let text = |times| request(times).to_text(Timestamp::from_seconds(NOW)).into_bytes();
    let response = sign(request(TimeStyle::Seconds)).unwrap();
    vec![text(TimeStyle::Seconds), text(TimeStyle::Dates), response.into_bytes()]
}

fn check(file: &Path, input: &[u8]) -> bool {
    let read = |text: &[u8], kind| {
        fs::write(file, text).unwrap();
        BundleFile::read(file, kind)
    };
    let kinds = [BundleFileKind::Response, BundleFileKind::Request];
    let Some(accepted) = kinds.into_iter().find_map(|kind| read(input, kind).ok()) else {
        return false;
    };
    let now = Timestamp::from_seconds(NOW);
    let text = accepted.to_text(now);
    assert_eq!(read(text.as_bytes(), accepted.kind).unwrap().to_text(now), text);
    if accepted.kind == BundleFileKind::Request
        && let Ok(response) = sign(accepted)
    {
        read(response.as_bytes(), BundleFileKind::Response).unwrap();
    }
    true
}

#[test]
fn fuzz_requests_and_responses_are_refused_or_read_back_the_same() {
    KEY_RESPONSE.try_damaged_samples(500);
}
