//! The fuzz target for DNS queries. They go through the framing and the ACL, and the replies are
//! parsed.

use futures_util::FutureExt;
use hickory_proto::op::{Edns, Message, MessageType, OpCode, Query};
use hickory_proto::rr::rdata::SOA;
use hickory_proto::rr::rdata::tsig::TsigAlgorithm;
use hickory_proto::rr::{Name, RData, Record, TSigner};

use super::acl::{QueryAcl, TransferKind, Transport};
use super::framing;
use crate::config::ZoneAudience;
use crate::dns::RecordType;
use crate::fuzz::targets::FuzzTarget;
use crate::registry::Timestamp;

const NOW: i64 = 1_800_000_000;
/// What three senders sign with. Only the last holds the right key.
const SECRETS: [Option<&[u8]>; 3] = [None, Some(b"wrong"), Some(b"secret")];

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

/// Each kind of query, signed with `secret`.
fn queries(secret: Option<&[u8]>) -> [Vec<u8>; 3] {
    [RecordType::SOA, RecordType::AXFR, RecordType::IXFR].map(|kind| query(kind, secret))
}

/// The transfers that the queries with the right key ask for.
fn signed_for() -> [(String, TransferKind); 2] {
    [TransferKind::Axfr, TransferKind::Ixfr { serial: 5 }].map(|kind| ("example".to_owned(), kind))
}

/// An input is tried as one query, and as a TCP stream of them. Every reply can be parsed, and no
/// input gains a transfer that was not signed for.
pub const DNS_QUERY: FuzzTarget = FuzzTarget {
    samples: || SECRETS.map(queries).concat(),
    // Label lengths, a pointer and record types.
    pieces: &[&[0], &[1], &[6], &[41], &[63], &[64], &[0xc0, 12], &[250], &[251], &[255]],
    start: || {
        let acl = test_acl();
        Box::new(move |input| {
            let mut framed = Vec::new();
            framing::append(&mut framed, &input[..input.len().min(u16::MAX.into())]);
            let transfers = [admitted(&acl, input), admitted(&acl, &framed)].concat();
            // The ID and bytes past the end are not signed, so a damaged query can still be good.
            assert!(transfers.iter().all(|transfer| signed_for().contains(transfer)));
            !transfers.is_empty()
        })
    },
};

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
    use crate::fuzz::{FuzzRun, InputReporter, damage};

    let FuzzRun { mut random, inputs } = FuzzRun::start(10_000);
    let mut gains_transfer = (DNS_QUERY.start)();
    let samples = SECRETS.map(queries);
    let mut whole = Vec::new();
    for query in samples.as_flattened() {
        framing::append(&mut whole, query);
    }
    assert_eq!(admitted(&test_acl(), &whole), signed_for());

    for _ in 0..inputs {
        let sender = random.usize(..SECRETS.len());
        let mut input = random.choice(&samples[sender]).unwrap().clone();
        damage(&mut input, DNS_QUERY.pieces, &mut random);
        if random.u8(..4) == 0 {
            let query = std::mem::take(&mut input);
            framing::append(&mut input, &query);
            damage(&mut input, DNS_QUERY.pieces, &mut random);
        }
        let _reporter = InputReporter(&input);
        assert!(!gains_transfer(&input) || sender == SECRETS.len() - 1);
    }
}
