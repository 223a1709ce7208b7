//! The fuzz targets for deposits and master files, all the way from their bytes to the database.
//!
//! Each file must be taken, or refused with its name. None may make a statement fail.

use std::fs;
use std::sync::mpsc;

use anyhow::{Result, bail};

use super::ImportOptions;
use crate::config::Settings;
use crate::dns::fuzz::MASTER_FILE_PIECES;
use crate::fuzz::samples_of;
use crate::fuzz::targets::{FuzzTarget, InputCheck};
use crate::source::{self, BulkWriter};

const FULL_DEPOSIT: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<deposit xmlns="urn:ietf:params:xml:ns:rde-1.0" xmlns:e="urn:ietf:params:xml:ns:domain-1.0" xmlns:c="urn:ietf:params:xml:ns:contact-1.0" xmlns:s="urn:ietf:params:xml:ns:secDNS-1.1" type="FULL" id="1">
<watermark>2026-03-04T00:00:00Z</watermark>
<deletes><delete xmlns="urn:ietf:params:xml:ns:rdeHost-1.0"><roid>H1</roid><name>old.example</name></delete></deletes>
<contents>
<header xmlns="urn:ietf:params:xml:ns:rdeHeader-1.0"><tld>example</tld><count uri="urn:ietf:params:xml:ns:rdeDomain-1.0">1</count></header>
<domain xmlns="urn:ietf:params:xml:ns:rdeDomain-1.0">
<name>blåbär.example</name><roid>D1</roid><registrant>C1</registrant><clID>R1</clID>
<status s="ok"/><rgpStatus s="addPeriod"/>
<contact type="tech">C1</contact>
<ns><e:hostObj>ns.a.example</e:hostObj></ns>
<ns><e:hostAttr><e:hostName>ns.b.example</e:hostName><e:hostAddr>192.0.2.2</e:hostAddr></e:hostAttr></ns>
<crDate>2026-01-02T03:04:05.6+01:00</crDate>
<secDNS><s:dsData><s:keyTag>7</s:keyTag><s:alg>13</s:alg><s:digestType>9</s:digestType><s:digest>ab CD</s:digest></s:dsData></secDNS>
</domain>
<host xmlns="urn:ietf:params:xml:ns:rdeHost-1.0"><name>ns.a.example</name><roid>H1</roid><addr>2001:db8::1</addr></host>
<contact xmlns="urn:ietf:params:xml:ns:rdeContact-1.0"><id>C1</id>
<postalInfo type="loc"><c:name><![CDATA[Zoë <Z>]]> O&apos;Neil</c:name><c:addr><c:street>1 &#xe5;</c:street><c:cc>SE</c:cc></c:addr></postalInfo>
<voice x="1">+46.85550100</voice><disclose flag="0"><c:name type="loc"/><c:voice/></disclose>
</contact>
<registrar xmlns="urn:ietf:params:xml:ns:rdeRegistrar-1.0"><id>R1</id><name>Invented</name><gurid>9999</gurid></registrar>
<NNDN xmlns="urn:ietf:params:xml:ns:rdeNNDN-1.0"><aName>blabar.example</aName><originalName>blåbär.example</originalName><nameState>mirrored</nameState></NNDN>
</contents></deposit>
"#;

const MASTER_FILE: &str = r#"$ORIGIN example.
$TTL 1h
@ IN SOA a.nic hostmaster.nic ( 7 30m 15M 1w2d 900 ) ; comment
  NS a.nic
a.nic A 192.0.2.53
@ MX 10 a.nic
@ TXT "a;b (c)" "\229\"" plain
@ RRSIG SOA 13 1 3600 20270101000000 20260101000000 7 example. YWJj
blåbär 60 in NS ns.blåbär
  NS ns.Example.NET.
  DS 7 ECDSAP256SHA256 9 ab CD
ns.blåbär AAAA 2001:db8::1
_nicname._tcp SRV 0 0 43 @
x TYPE1 \# 4 c0000201
y TYPE2 \# 3 016100
z TYPE43 \# 5 00070d09ff
"#;

/// Escrow deposits, on top of a registry that has had a FULL one.
pub const DEPOSIT: FuzzTarget = FuzzTarget {
    samples: || {
        let successor = FULL_DEPOSIT.replace(r#""FULL" id="1""#, r#""DIFF" id="2" prevId="1""#);
        samples_of(&[FULL_DEPOSIT, &successor])
    },
    pieces: &[
        b"<",
        b">",
        b"/>",
        b"</",
        b"\"",
        b"'",
        b"\\",
        b"&",
        b"&#0;",
        b"&#xd800;",
        b"&e;",
        b"<![CDATA[",
        b"<!--",
        b"<!DOCTYPE d>",
        b"<a>",
        b":",
        b".",
        b"xn--",
        b"9",
        b"-",
        b" ",
        b"\0",
        "é".as_bytes(),
        "\u{feff}".as_bytes(),
    ],
    start: || start_importer(FULL_DEPOSIT),
};

/// Master files, on top of a registry that has had one.
pub const ZONE_IMPORT: FuzzTarget = FuzzTarget {
    samples: || samples_of(&[MASTER_FILE]),
    pieces: MASTER_FILE_PIECES,
    start: || start_importer(MASTER_FILE),
};

/// Starts a thread that keeps one transaction open, since opening one takes longer than an import.
fn start_importer(first_file: &'static str) -> InputCheck {
    let folder = tempfile::tempdir().unwrap();
    let [settings, file] = ["zoneherald.toml", "input"].map(|name| folder.path().join(name));
    fs::write(&settings, "[[zone]]\nname = 'example'").unwrap();
    let settings = Settings::load(&settings).unwrap();
    let (input_sender, inputs) = mpsc::channel::<Vec<u8>>();
    let (verdict_sender, verdicts) = mpsc::channel();

    std::thread::spawn(move || {
        let options = ImportOptions { zone: None, allow_removals: false, check_apex: |_| Ok(()) };
        let import_all = |writer: &mut BulkWriter| -> Result<()> {
            fs::write(&file, first_file)?;
            super::load(&file, &settings, &options, writer)?;
            writer.query("SAVEPOINT whole")?;
            for input in inputs {
                fs::write(&file, input)?;
                let loaded = super::load(&file, &settings, &options, writer).map(drop);
                // A statement that failed has ended the transaction, so this fails too.
                writer.query("ROLLBACK TO whole")?;
                verdict_sender.send(Ok(loaded))?;
            }
            bail!("there are no more inputs, and nothing is to be committed")
        };
        let failure = tokio::runtime::Runtime::new().unwrap().block_on(async {
            source::create(&settings.source.database).await?;
            source::write(&settings.source.database, import_all).await
        });
        let _ = verdict_sender.send(Err(failure.unwrap_err()));
    });

    Box::new(move |input| {
        // The folder lives as long as this closure.
        let _ = &folder;
        let _ = input_sender.send(input.into());
        let loaded = verdicts.recv().expect("the import panicked").expect("a statement failed");
        loaded
            .inspect_err(|error| assert!(format!("{error:#}").contains("input"), "{error:#}"))
            .is_ok()
    })
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use flate2::Compression;
    use flate2::write::GzEncoder;

    use super::*;
    use crate::fuzz::damage;

    /// Repeats, drops or moves whole lines. That often keeps a file well-formed, and so gets past its
    /// reader.
    fn shuffle_lines(text: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
        let mut lines: Vec<_> = text.split_inclusive(|byte| *byte == b'\n').collect();
        for _ in 0..random.usize(..3) {
            let from = random.usize(..lines.len());
            let to = random.usize(..lines.len());
            let line = if random.bool() { lines[from] } else { lines.remove(from) };
            if random.bool() {
                lines.insert(if random.bool() { from } else { to }, line);
            }
        }
        lines.concat()
    }

    fn gzip(bytes: &[u8]) -> Vec<u8> {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    }

    fn import_damaged(target: &FuzzTarget) {
        target.try_inputs(150, |sample, random| {
            let mut bytes = shuffle_lines(sample, random);
            let steps = random.u8(..16);
            if steps > 3 {
                damage(&mut bytes, target.pieces, random);
            }
            if steps == 0 {
                bytes = gzip(&bytes);
                damage(&mut bytes, target.pieces, random);
            }
            bytes
        });
    }

    #[test]
    fn fuzz_deposits_are_taken_or_refused_and_break_no_statement() {
        import_damaged(&DEPOSIT);
    }

    #[test]
    fn fuzz_master_files_are_taken_or_refused_and_break_no_statement() {
        import_damaged(&ZONE_IMPORT);
    }
}
