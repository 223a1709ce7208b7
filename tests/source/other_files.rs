//! Master files as other programs write them: dumps of transfers, rare types and `$GENERATE`.

use std::process::Command;

use crate::registry::*;
use crate::support::{Installation, assert_has, assert_lacks, run};

const SOA: &str = "example. 60 IN SOA ns.provider.net. h.provider.net. 3 1800 900 604800 900\n";
const NS: &str = "example. 60 IN NS ns.provider.net.\n";

#[test]
fn a_transfer_that_is_not_whole_removes_nothing() {
    let site = Installation::new(&[".example"]);
    site.sql(&insert("old.example"));
    let signature = "k. 0 ANY TSIG hmac-sha256. 1798105992 300 4 AAAAAA== 31642 NOERROR 0\n";
    let records = format!("{SOA}{NS}new.example. 60 IN NS ns.provider.net.\n");
    let is_there = || site.run(&["--json", "explain", "old.example"]).json()["registered"] == true;
    for (dump, reason) in [
        (format!("; <<>> DiG 9.18 <<>> example axfr\n{records}"), "truncated"),
        (format!(";; AXFR for example.\n{records}"), "truncated"),
        (format!("{records}{signature}"), "truncated"),
        (format!("{records}; Transfer failed.\n"), "transfer failed"),
        (
            format!("{records}{SOA};; Couldn't verify signature: expected a TSIG\n"),
            "transfer failed",
        ),
    ] {
        site.write("dump", dump);
        assert_has(&site.run(&["import", "dump"]).failed(), reason);
        assert_has(&site.run(&["zone", "diff", "example", "dump"]).failed(), reason);
    }
    site.write("dump", format!("; <<>> DiG 9.18 <<>> example SOA\n{SOA}{NS}"));
    assert_has(&site.run(&["import", "dump"]).failed(), "for one query");
    site.write("dump", records.trim_end());
    assert_has(&site.run(&["import", "dump"]).ok(), "nothing is removed");
    assert!(is_there());

    let generic = "k. 0 CLASS255 TYPE250 \\# 2 0000\n";
    let retried = ";; communications error to 192.0.2.1#53: timed out\n";
    site.write(
        "dump",
        format!("{retried};; AXFR for example.\n{records}{signature}{SOA}{generic}"),
    );
    site.run(&["import", "dump", "--zone", ".example"]).ok();
    assert!(!is_there());
}

#[test]
fn a_file_that_was_cut_between_two_lines_removes_nothing_unasked() {
    let site = Installation::new(&["example"]);
    let delegations = |count: u32| {
        String::from_iter((0..count).map(|number| format!("d{number} NS ns.provider.net.\n")))
    };
    let import = |text: &str, options: &[&str]| {
        site.write("zone", text);
        site.run(&[&["import", "zone"], options].concat())
    };
    import(&format!("{SOA}{NS}{}", delegations(200)), &[]).ok();
    site.run(&["zone", "build"]).ok();
    let signed = site.zone_file("example");
    let last_link = signed.rfind("\tNSEC3\t").unwrap();
    let cut = &signed[..=signed[..last_link].rfind('\n').unwrap()];
    assert_has(&import(cut, &["--allow-removals"]).failed(), "NSEC3 chain breaks off");
    assert_lacks(&import(&signed, &[]).ok(), "removed");

    let part = |count| format!("{SOA}{NS}{}", delegations(count));
    assert_has(&import(&part(149), &[]).failed(), "would remove 51 of 200 domains");
    assert_has(&import(&part(150), &[]).ok(), "removed: domain 50");
    assert_has(&import(&part(90), &["--allow-removals"]).ok(), "removed: domain 60");
    // A transfer that ends with its SOA record is whole.
    assert_has(&import(&(part(10) + SOA), &[]).ok(), "removed: domain 80");
}

#[test]
fn what_will_not_be_published_is_warned_of() {
    let site = Installation::new(&["example"]);
    site.write("zone", format!("{SOA}@ NS a.nic\na NS ns_1.provider.net.\n"));
    let report = site.run(&["import", "zone"]).ok();
    assert_has(&report, "a.nic.example has no address");
    assert_has(&report, "ns_1.provider.net, which is no host name");
}

const RARE: &str = r#"$TTL 60
a LOC 52 22 23.5 N 4 53 W -2.25m 0.00m 10000m 15m
b LOC 1 S 2 E 3
a SPF "v=spf1 -all" b\"c
a URI 10 1 "https://a.example/"
a CSYNC 1 3 NS A
a DSYNC CDS NOTIFY 5359 scan
a RP @ b
a AFSDB 1 b
a RT 1 b
a KX 1 b
a LP 1 b
a PX 1 b c
a MINFO b c
a MB b
a CERT PGP 0 ED25519 AAEC AwQF
a DHCID AAIBY2/AuCccgoJbsaxcQc9TUapptP69lOjxfNuVAA2kjEA=
a SMIMEA 3 0 0 ab cd
a TLSA 3 0 0 abcd
a SSHFP 1 9 abcd
a OPENPGPKEY AAEC
a IPSECKEY 10 1 2 192.0.2.38 AAEC
a APL 1:192.168.32.0/21 !2:2001:db8::/32
a NID 10 14:4fff:ff20:ee64
a L32 10 10.1.2.0
a L64 10 2001:0DB8:1140:1000
a EUI48 00-00-5e-00-53-2a
a EUI64 00-00-5e-ef-10-00-00-2a
a AVC "app-name:x"
a RESINFO qnamemin
a WALLET "X" "y"
a HINFO "a" "b"
a CAA 0 issue "ca.example"
a NAPTR 1 1 "u" "E2U+sip" "!^.*$!sip:a@b!" .
a HTTPS 1 . alpn=h2
$GENERATE 8-12/2 g${-1,3,x} A 192.0.2.$
$GENERATE 17-18 ${0,5,n}.h 30 IN MX "$ m${1}"
$GENERATE 1-1 t$ TXT "\$$"
"#;

const OBSOLETE: &str = "o WKS 192.0.2.1 6 25\no X25 311061700956\no NSAP-PTR b\no GPOS 1 2 3\n\
                        o AMTRELAY 10 0 0 .\no DOA 0 1 2 \"\" -\n";

#[test]
#[ignore = "needs BIND"]
fn rare_types_and_generated_records_read_as_in_bind() {
    let site = Installation::new(&["example"]);
    let by_bind = |file: &str| {
        let mut compile = Command::new("named-compilezone");
        run(compile.args(["-q", "-inone", "-kignore", "-o-", "example"]).arg(site.path(file))).ok()
    };
    site.write("kept", format!("{SOA}{NS}{RARE}"));
    site.write("all", format!("{SOA}{NS}{RARE}{OBSOLETE}"));
    assert_has(&by_bind("all"), "AMTRELAY");
    let report = site.run(&["import", "all"]).ok();
    assert_eq!(report.matches("obsolete").count(), OBSOLETE.lines().count());
    assert_lacks(&report, "a.example. ");
    // BIND reads what was imported, and what it was imported from, as the same zone.
    assert_eq!(by_bind("zonefiles/example.apex"), by_bind("kept"));
    site.run(&["zone", "build"]).ok();
    site.run(&["zone", "diff", "example", "all"]).ok();
}

#[test]
fn a_deposit_from_namingo_is_imported_with_a_warning() {
    let site = Installation::new(&["example"]);
    site.write(
        "deposit.xml",
        r#"<deposit xmlns="urn:ietf:params:xml:ns:rde-1.0" type="FULL" id="1">
           <watermark>2026-01-01T00:00:00Z</watermark><contents>
           <header xmlns="urn:ietf:params:xml:ns:rdeHeader-1.0"><tld>.example</tld></header>
           <domain xmlns="urn:ietf:params:xml:ns:rdeDomain-1.0"><name>a.example</name></domain>
           </contents></deposit>"#,
    );
    let report = site.run(&["import", "deposit.xml"]).ok();
    assert_has(&report, "domain 1");
    assert_has(&report, "no DS records");
}
