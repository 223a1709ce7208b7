//! The fuzz targets for master files, and for the answers of other name servers.

use std::fs;
use std::path::Path;

use anyhow::Result;
use domain::base::Message;

use super::client::read_answer;
use super::master_file::{MasterFileReader, ParsedRecord, editable_line, line};
use crate::fuzz::samples_of;
use crate::fuzz::targets::FuzzTarget;
use crate::registry::Name;

/// How many records of one input are looked at. One `$GENERATE` line can make very many.
const MOST_RECORDS: usize = 100;
const OWNER: &[u8] = b"\x07example\0";

/// A master file in every syntax that the reader knows.
pub(super) const ZONE: &str = r#"$TTL 1h ; à comment
@ IN SOA A.nic hostmaster.nic ( 7 ; serial
   30m 15M 1w2d 900 )
  ns @
blåbär 60 in NS ns.Example.NET.
  IN 2d DS 7 ECDSAP256SHA256 9 ab CD
$ORIGIN sub
*  TXT "a;b (c)" "å\"" plain
a\.b SRV 0 0 43 @
x TYPE1 \# 4 c0000201
x TYPE65280 \# 1 ff"#;

/// Bytes that mean something in a master file.
pub const MASTER_FILE_PIECES: &[&[u8]] = &[
    b"\\",
    b"\"",
    b"'",
    b"(",
    b")",
    b";",
    b".",
    b"@",
    b"*",
    b"\n",
    b" ",
    b"\\# 0",
    b"\\000",
    b"\\999",
    b"9",
    b"w",
    b"$",
    b"\n$ORIGIN a\n",
    b"\n$INCLUDE input\n",
    b" CNAME ",
    b" CH ",
    b"xn--",
    b"\0",
    "é".as_bytes(),
];

/// Every record that is read can be written in both our forms, and reads back the same.
pub const MASTER_FILE: FuzzTarget = FuzzTarget {
    samples: || {
        samples_of(&[
            ZONE,
            "$GENERATE 1-5/2 h${1,3,x} 60 A 192.0.2.$\n",
            "@ 60 HTTPS 1 . mandatory=alpn alpn=h2,h3 port=443 ipv6hint=2001:db8::1 key100=\"a\"\n",
            "@ 60 NAPTR 1 2 \"u\" \"E2U+sip\" \"!^(.*)$!sip:\\\\1@a.example!\" .\n",
            "@ 60 CAA 0 issue \"ca.example\"\n@ MX 10 a\n@ AAAA 2001:db8::1\n@ SSHFP 1 9 ab\n",
            "@ 60 RRSIG SOA 13 1 3600 20270101000000 20260101000000 7 example. YWJj\n",
            "@ 60 NSEC a NS SOA TYPE1234\n@ NSEC3PARAM 1 0 0 ab\n@ DNSKEY 257 3 200 YWJj\n",
            "@ 60 LOC 52 22 23.000 N 4 53 32.000 E -2.00m 1m 10000m 10m\n@ URI 1 1 \"a:b\"\n",
        ])
    },
    pieces: MASTER_FILE_PIECES,
    start: || {
        let folder = tempfile::tempdir().unwrap();
        Box::new(move |input| check_master_file(&folder.path().join("input"), input))
    },
};

fn read(file: &Path, text: &[u8]) -> Result<Vec<ParsedRecord>> {
    fs::write(file, text).unwrap();
    MasterFileReader::open(file, Name::parse("example")?.as_ref())?.take(MOST_RECORDS).collect()
}

fn check_master_file(file: &Path, input: &[u8]) -> bool {
    let Ok(records) = read(file, input) else { return false };
    for write in [line, editable_line] {
        let text = String::from_iter(records.iter().map(|record| write(record.as_wire()) + "\n"));
        let again = read(file, text.as_bytes()).unwrap_or_else(|error| panic!("{error:#}: {text}"));
        assert_eq!(again, records, "{text}");
    }
    true
}

/// An input is the reply of a parent or of another signer. Every record in it can be written out.
pub const DNS_ANSWER: FuzzTarget = FuzzTarget {
    samples: || {
        let message = |counts: &[u8], record: &[u8]| {
            [b"\0\x07\x84\0\0\x01", counts, OWNER, b"\0\x2b\0\x01\xc0\x0c", record].concat()
        };
        let ds = b"\0\x2b\0\x01\0\0\x0e\x10\0\x06\0\x07\x0d\x09\xab\xcd";
        let soa = [&b"\0\x06\0\x01\0\0\x0e\x10\0\x18\xc0\x0c\xc0\x0c"[..], &[1; 20]].concat();
        vec![message(b"\0\x01\0\0\0\0", ds), message(b"\0\0\0\x01\0\0", &soa)]
    },
    pieces: &[&[0], &[1], &[6], &[46], &[48], &[63], &[64], &[0xc0, 12], &[255]],
    start: || Box::new(|input| check_answer(input).is_some()),
};

fn check_answer(input: &[u8]) -> Option<()> {
    let answer = read_answer(&Message::from_octets(input.to_vec()).ok()?, OWNER).ok()?;
    for record in &answer.records {
        assert!(!line(record.as_wire()).contains('\n'));
    }
    Some(())
}

#[test]
fn fuzz_master_files_are_refused_or_read_back_the_same() {
    MASTER_FILE.try_damaged_samples(1_000);
}

#[test]
fn fuzz_answers_are_refused_or_can_be_written_out() {
    DNS_ANSWER.try_damaged_samples(5_000);
}
