use std::fs;
use std::path::Path;

use super::*;
use crate::dns::fuzz::ZONE;
use crate::registry::Name;

fn read_in(folder: &Path, text: impl AsRef<[u8]>) -> Result<Vec<String>, String> {
    let file = folder.join("z");
    fs::write(&file, text).unwrap();
    let reader = MasterFileReader::open(&file, Name::parse("example").unwrap().as_ref());
    let lines = reader
        .and_then(|reader| reader.map(|record| Ok(editable_line(record?.as_wire()))).collect());
    lines.map_err(|error| format!("{error:#}"))
}

fn read(text: impl AsRef<[u8]>) -> Result<Vec<String>, String> {
    read_in(tempfile::tempdir().unwrap().path(), text)
}

#[test]
fn reads_what_bind_reads() {
    let expected = [
        "example. 3600 IN SOA a.nic.example. hostmaster.nic.example. 7 1800 900 777600 900",
        "example. 3600 IN NS example.",
        "xn--blbr-noae.example. 60 IN NS ns.example.net.",
        "xn--blbr-noae.example. 172800 IN DS 7 13 9 ABCD",
        r#"*.sub.example. 3600 IN TXT "a;b (c)" "\195\165\"" "plain""#,
        r"a\046b.sub.example. 3600 IN SRV 0 0 43 sub.example.",
        "x.sub.example. 3600 IN A 192.0.2.1",
        r"x.sub.example. 3600 IN TYPE65280 \# 1 ff",
    ];
    assert_eq!(read(ZONE).unwrap(), expected);
    assert_eq!(read(expected.join("\n")).unwrap(), expected);
}

#[test]
fn every_way_of_saving_gives_the_same_records() {
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{feff}{ZONE}");
    let variants: [Vec<u8>; 7] = [
        marked.clone().into(),
        ZONE.replace('\n', "\r\n").into(),
        ZONE.replace('\n', "\r").into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(ZONE, u16::to_le_bytes),
        encoding_rs::WINDOWS_1252.encode(ZONE).0.into(),
    ];
    for (number, variant) in variants.iter().enumerate() {
        assert_eq!(read(variant), read(ZONE), "variant {number}");
    }
}

#[test]
fn an_error_names_its_line() {
    for (line, reason) in [
        ("a..b NS x", "empty label"),
        ("a A 192.0.2.256", "no IPv4 address"),
        ("a NS ( x", "never closed"),
        ("a CH TXT x", "only IN"),
        ("a SRV 0 0 65539 x", "SRV"),
        ("a SRV 0 0 1 x..y", "SRV"),
        ("a NS \\# 2 0161", "no NS record"),
        ("a 4294967295 NS x", "TTL"),
        (" a NS x", "A takes one value"),
        ("$GENERATE 2-1 a$ NS x", "no range"),
        ("$GENERATE 0-2000000 a$ NS x", "over 1000000"),
        ("$GENERATE 1-2 a${0,1,q} NS x", "no base"),
        ("a LOC 91 N 0 E 0", "over 90 degrees"),
        ("@ SOA a b@@c 1 1 1 1 1", "no contact"),
        ("$INCLUDE z", "nested"),
    ] {
        let error = read(format!("@ NS x\r\n\r\n{line}\r\n")).unwrap_err();
        assert!(error.contains("z:3: ") && error.contains(reason), "{line}: {error}");
    }
}

#[test]
fn a_mail_address_in_an_soa_becomes_its_name() {
    for contact in ["host.master@nic.test", r"host\.master\@nic.test.", r"host\.master.nic.test."] {
        let lines = read(format!("@ SOA a {contact} 1 2 3 4 5")).unwrap();
        assert_eq!(lines, read(r"@ SOA a host\046master.nic.test. 1 2 3 4 5").unwrap());
    }
}

#[test]
fn an_include_stays_in_the_folder() {
    let outer = tempfile::tempdir().unwrap();
    let folder = outer.path().join("zones");
    fs::create_dir(&folder).unwrap();
    fs::write(outer.path().join("outside"), "@ NS x").unwrap();
    fs::write(folder.join("part"), "@ NS x").unwrap();
    std::os::unix::fs::symlink("../outside", folder.join("link")).unwrap();

    let lines = read_in(&folder, "$INCLUDE part a\nb NS x").unwrap();
    assert_eq!(lines, ["a.example. 3600 IN NS x.a.example.", "b.example. 3600 IN NS x.example."]);
    let absolute = outer.path().join("outside");
    for file in ["../outside", "../missing", "link", absolute.to_str().unwrap()] {
        let error = read_in(&folder, format!("$INCLUDE {file}")).unwrap_err();
        assert!(error.contains("is outside the folder"), "{error}");
    }
}
