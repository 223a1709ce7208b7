//! These tests import damaged deposits and master files, all the way from their bytes to the
//! database. Each must be taken or refused, and none may cause a panic.

use std::fs;
use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;

use super::ImportOptions;
use crate::config::Settings;
use crate::fuzz::{self, FuzzRun, InputReporter};
use crate::source;

const DEPOSIT: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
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

/// Repeats, drops or moves whole lines. That often keeps a file well-formed, and so gets past its
/// reader.
fn shuffle_lines(text: &str, random: &mut fastrand::Rng) -> Vec<u8> {
    let mut lines: Vec<_> = text.split_inclusive('\n').collect();
    for _ in 0..random.usize(..3) {
        let from = random.usize(..lines.len());
        let to = random.usize(..lines.len());
        let line = if random.bool() { lines[from] } else { lines.remove(from) };
        if random.bool() {
            lines.insert(if random.bool() { from } else { to }, line);
        }
    }
    lines.concat().into()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// Imports many damaged copies of `sample`. Each must be taken, or refused with its file's name.
/// None may make a statement fail: that would end the transaction, and the `ROLLBACK` after it
/// would fail too.
async fn import_damaged(sample: &str, pieces: &[&str]) {
    let folder = tempfile::tempdir().unwrap();
    let [settings, file] = ["zoneherald.toml", "input"].map(|name| folder.path().join(name));
    fs::write(&settings, "[[zone]]\nname = 'example'").unwrap();
    let settings = Settings::load(&settings).unwrap();
    source::create(&settings.source.database).await.unwrap();
    let pieces: Vec<_> = pieces.iter().map(|piece| piece.as_bytes()).collect();
    let FuzzRun { mut random, inputs } = FuzzRun::start(150);

    let options = ImportOptions { zone: None, allow_removals: false, check_apex: |_| Ok(()) };
    let mut taken = 0;
    let written = source::write(&settings.source.database, |writer| {
        fs::write(&file, sample)?;
        super::load(&file, &settings, &options, writer)?;
        writer.query("SAVEPOINT whole")?;
        let successor = sample.replace(r#""FULL" id="1""#, r#""DIFF" id="2" prevId="1""#);
        for _ in 0..inputs {
            let mut bytes =
                shuffle_lines(if random.bool() { sample } else { &successor }, &mut random);
            let steps = random.u8(..16);
            if steps > 3 {
                fuzz::damage(&mut bytes, &pieces, &mut random);
            }
            if steps == 0 {
                bytes = gzip(&bytes);
                fuzz::damage(&mut bytes, &pieces, &mut random);
            }
            let _reporter = InputReporter(&bytes);
            fs::write(&file, &bytes)?;
            match super::load(&file, &settings, &options, writer) {
                Ok(_) => taken += 1,
                Err(error) => assert!(format!("{error:#}").contains("input"), "{error:#}"),
            }
            if writer.query("ROLLBACK TO whole").is_err() {
                eprintln!("the input was b\"{}\"", bytes.escape_ascii());
                break;
            }
        }
        Ok(())
    });
    written.await.unwrap();
    assert!((inputs / 20..inputs * 19 / 20).contains(&taken), "{taken} of {inputs} were taken");
}

#[tokio::test(flavor = "multi_thread")]
async fn fuzz_deposits_are_taken_or_refused_and_break_no_statement() {
    let pieces = [
        "<",
        ">",
        "/>",
        "</",
        "\"",
        "'",
        "\\",
        "&",
        "&#0;",
        "&#xd800;",
        "&e;",
        "<![CDATA[",
        "<!--",
        "<!DOCTYPE d>",
        "<a>",
        ":",
        ".",
        "xn--",
        "9",
        "-",
        " ",
        "\0",
        "é",
        "\u{feff}",
    ];
    import_damaged(DEPOSIT, &pieces).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn fuzz_master_files_are_taken_or_refused_and_break_no_statement() {
    let pieces = [
        "\\",
        "\"",
        "'",
        "(",
        ")",
        ";",
        ".",
        "@",
        "*",
        "\n",
        " ",
        "\\# 0",
        "\\000",
        "\\999",
        "9",
        "w",
        "\n$ORIGIN a\n",
        "\n$INCLUDE input\n",
        " CNAME ",
        " CH ",
        "xn--",
        "\0",
        "é",
    ];
    import_damaged(MASTER_FILE, &pieces).await;
}
