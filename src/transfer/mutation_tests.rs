//! Feeds damaged streams of queries through the framing and the ACL, and parses the replies.

use futures_util::FutureExt;
use hickory_proto::op::{Edns, Message, MessageType, OpCode, Query};
use hickory_proto::rr::rdata::SOA;
use hickory_proto::rr::rdata::tsig::TsigAlgorithm;
use hickory_proto::rr::{Name, RData, Record, TSigner};

use super::acl::{QueryAcl, TransferKind, Transport};
use super::framing;
use crate::config::ZoneAudience;
use crate::dns::RecordType;
use crate::fuzz::{self, FuzzRun, InputReporter};
use crate::registry::Timestamp;

const NOW: i64 = 1_800_000_000;

fn test_acl() -> QueryAcl {
    let key = toml::from_str("name = 'key'\nsecret = 'c2VjcmV0'").unwrap();
    let transfer = [toml::from_str("key = 'key'").unwrap()];
    let names = ["example", "exampld", "."].map(|name| name.parse().unwrap());
    let zones = names.iter().map(|name| ZoneAudience {
        is_catalog: false,
        name,
        transfer: &transfer,
        notify: &[],
    });
    QueryAcl::new(&[key], zones).unwrap()
}

fn query(kind: RecordType, secret: Option<&[u8]>) -> Vec<u8> {
    let name = |text| Name::from_ascii(text).unwrap();
    let mut query = Message::new(7, MessageType::Query, OpCode::Query);
    query.add_query(Query::query(name("eXample."), kind.code().into())).set_edns(Edns::new());
    if kind == RecordType::IXFR {
        let soa = SOA::new(name("a.example."), name("b.example."), 5, 1, 1, 1, 1);
        query.add_authority(Record::from_rdata(name("example."), 0, RData::SOA(soa)));
    }
    if let Some(secret) = secret {
        let signer = TSigner::new(secret.into(), TsigAlgorithm::HmacSha256, name("Key."), 300);
        query.finalize(&signer.unwrap(), NOW as u64).unwrap();
    }
    query.to_vec().unwrap()
}

/// Bytes that mean something to the parser: label lengths, a pointer and record types.
const PIECES: [&[u8]; 10] =
    [&[0], &[1], &[6], &[41], &[63], &[64], &[0xc0, 12], &[250], &[251], &[255]];

/// Serves a stream as the primary would, and returns the transfers that were admitted.
fn admitted(acl: &QueryAcl, mut stream: &[u8]) -> Vec<(String, TransferKind)> {
    let now = Timestamp::from_seconds(NOW);
    let mut transfers = Vec::new();
    while let Ok(query) = framing::read_query(&mut stream).now_or_never().unwrap() {
        let Some(mut decision) = acl.decide(&query, [192, 0, 2, 1].into(), Transport::Tcp, now)
        else {
            break;
        };
        let reply = Message::from_vec(decision.writer.finish(now).unwrap());
        let reply = reply.unwrap_or_else(|error| panic!("{error} in the reply to {query:?}"));
        assert_eq!(
            (&reply.id.to_be_bytes()[..], reply.message_type),
            (&query[..2], MessageType::Response)
        );
        let transfer = decision.verdict.ok().filter(|allowed| allowed.kind != TransferKind::Soa);
        transfers.extend(transfer.map(|allowed| (allowed.zone.to_string(), allowed.kind)));
    }
    transfers
}

#[test]
fn fuzz_damage_never_panics_breaks_a_reply_or_gains_a_transfer() {
    let acl = test_acl();
    let FuzzRun { mut random, inputs } = FuzzRun::start(20_000);
    let signed_for = [TransferKind::Axfr, TransferKind::Ixfr { serial: 5 }]
        .map(|kind| ("example".to_owned(), kind));
    let seeds = [None, Some(&b"wrong"[..]), Some(b"secret")].map(|secret| {
        [RecordType::SOA, RecordType::AXFR, RecordType::IXFR].map(|kind| query(kind, secret))
    });
    let mut whole = Vec::new();
    for query in seeds.as_flattened() {
        framing::append(&mut whole, query);
    }
    assert_eq!(admitted(&acl, &whole), signed_for);

    for _ in 0..inputs {
        // Only the last of the three senders holds the right key.
        let sender = random.usize(..3);
        let mut stream = Vec::new();
        let mut query = random.choice(&seeds[sender]).unwrap().clone();
        fuzz::damage(&mut query, &PIECES, &mut random);
        framing::append(&mut stream, &query);
        if random.u8(..4) == 0 {
            fuzz::damage(&mut stream, &PIECES, &mut random);
        }
        let _reporter = InputReporter(&stream);
        // The ID and bytes past the end are not signed, so a damaged query can still be good.
        for transfer in admitted(&acl, &stream) {
            assert!(sender == 2 && signed_for.contains(&transfer));
        }
    }
}
