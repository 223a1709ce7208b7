//! Importing master files.

use crate::deposits::gzip;
use crate::registry::*;
use crate::support::{assert_has, assert_lacks};

on_every_engine!(a_zone_becomes_domains_hosts_and_an_apex_file);

const ZONE: &str = "$ORIGIN example.
$TTL 1h
@        SOA   ns.kite hostmaster ( 2026030401 30m 15m 1w 15m )
         NS    ns.kite
         NS    a.nic
         DNSKEY 257 3 15 AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8=
         RRSIG SOA 15 1 3600 20260401000000 20260301000000 1 example. AAECAw==
         NSEC  kite NS SOA RRSIG NSEC DNSKEY
ns.kite  A     192.0.2.1
a.nic    A     192.0.2.53
*.nic    TXT   \"the registry's own\"
Kite     NS    ns.kite
line     NS    ns.provider.net.
kite     DS    1 13 2 ( ABABABABABABABABABABABABABABABAB ABABABABABABABABABABABABABABABAB )
kite     NS    ns2.kite
ns2.kite AAAA  2001:db8::2
www.kite TXT   hidden
stray.net. A   192.0.2.9
line     NSEC  example. NS RRSIG NSEC
";

fn a_zone_becomes_domains_hosts_and_an_apex_file(registry: Registry) {
    let site = &registry.site;
    registry.add("gone.example");
    registry.add("other.test");
    registry.sql(
        "INSERT INTO pub_domain (name, roid) VALUES ('line.example', 'D1-EX'), ('held.example', 'D2-EX');
         INSERT INTO pub_domain_ns VALUES ('line.example', 'old.provider.net')",
    );
    let former = site.read("zonefiles/example.apex");
    site.write("zone.gz", gzip(ZONE.as_bytes()));
    let report = registry.as_owner(&["import", "zone.gz"]).ok();
    for part in ["example.apex.old1", "www.kite.example. TXT is hidden", "stray.net. A is outside"]
    {
        assert_has(&report, part);
    }
    assert_eq!(site.read("zonefiles/example.apex.old1"), former);
    let apex = site.read("zonefiles/example.apex");
    assert_eq!(
        apex.lines().filter(|line| !line.starts_with(';')).collect::<Vec<_>>(),
        [
            "example. 3600 IN SOA ns.kite.example. hostmaster.example. 2026030401 1800 900 604800 900",
            "example. 3600 IN NS a.nic.example.",
            "example. 3600 IN NS ns.kite.example.",
            "ns.kite.example. 3600 IN A 192.0.2.1",
            "*.nic.example. 3600 IN TXT \"the registry's own\"",
            "a.nic.example. 3600 IN A 192.0.2.53",
        ]
    );
    assert_lacks(&registry.as_owner(&["import", "zone.gz"]).ok(), "old2");

    let service = site.serve();
    assert_has(&site.run(&["zone", "diff", "example", "zone.gz"]).ok(), "No difference");
    let published = site.zone_file("example");
    let serial = published.split_whitespace().skip_while(|word| *word != "SOA").nth(3).unwrap();
    assert!(serial.parse::<u32>().unwrap().wrapping_sub(2026030402) < 1 << 31, "{serial}");
    for part in ["ns.kite.example", "ns2.kite.example", "signedDelegation"] {
        assert_has(&service.whois("kite.example"), part);
    }
    assert_has(&service.whois("nameserver ns2.kite.example"), "2001:db8::2");
    assert_has(&service.whois("line.example"), "D1-EX");
    assert_lacks(&service.whois("line.example"), "old.provider.net");
    let known =
        ["gone.example", "held.example", "other.test"].map(|name| is_registered(&service, name));
    assert_eq!(known, [false, true, true]);
}

#[test]
fn a_refused_zone_changes_nothing_and_says_why() {
    let registry = Registry::sqlite();
    let former = registry.site.read("zonefiles/example.apex");
    let long: String = (0..300).map(|number| format!("d{number} NS ns.provider.net.\n")).collect();
    let zipped = gzip(ZONE.as_bytes());
    for (content, reason) in [
        (ZONE.split_once("line     NSEC").unwrap().0.into(), "NSEC chain breaks off"),
        (format!("{ZONE}{long}cut NS ns.prov").into(), "looks truncated"),
        (zipped[..zipped.len() / 2].into(), "truncated"),
        (format!("{ZONE}a A 192.0.2\n").into(), "zone:20: \"192.0.2\" is no IPv4 address"),
        (format!("{ZONE}$INCLUDE ../other\n").into(), "outside the folder"),
        (ZONE.replace("example.", "invalid.").into(), "the settings have no zone \"invalid\""),
        (format!("{ZONE}a.nic CNAME b\n").into(), "published: a.nic.example.: a CNAME can have no"),
        (Vec::new(), "no records"),
    ] {
        registry.site.write("zone", content);
        assert_has(&registry.site.run(&["import", "zone"]).failed(), reason);
    }
    assert_eq!(registry.session().number("SELECT count(*) FROM pub_domain"), 0);
    assert_eq!(registry.site.read("zonefiles/example.apex"), former);
}

#[test]
fn the_origin_comes_from_the_option_or_the_files_name() {
    let site = Registry::sqlite().site;
    let relative =
        "@ SOA a.nic hostmaster 1 2 3 4 5\n@ NS ns.provider.net.\na NS ns.provider.net.\n";
    site.write("unnamed", relative);
    site.write("db.test", relative);
    assert_has(&site.run(&["import", "unnamed"]).failed(), "--zone");
    assert_has(&site.run(&["import", "--zone", "example", "unnamed"]).ok(), "of \"example\"");
    assert_has(&site.run(&["import", "db.test"]).ok(), "of \"test\"");
}
