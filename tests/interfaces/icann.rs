//! What `check` says that ICANN's tests would refuse.

use crate::fixture::{domain, registry};
use crate::support::{Installation, assert_has};

/// Fails unless the warnings are these, in order.
#[track_caller]
fn assert_refusals(site: &Installation, expected: &[&str]) {
    let report = site.run(&["check"]).ok();
    let found = Vec::from_iter(report.lines().filter(|line| line.contains("ICANN's tests")));
    assert_eq!(found.len(), expected.len(), "{report}");
    for (line, part) in found.iter().zip(expected) {
        assert_has(line, "warning: zone \"example\": ");
        assert_has(line, part);
    }
}

#[test]
fn check_names_each_thing_that_icann_would_refuse_until_it_is_fixed() {
    let site = registry(&["example", "test:se", "co.test"], &[domain("old.example")]);
    site.sql(
        "INSERT INTO pub_domain_dnssec (domain, algorithm, key_tag, digest_type, digest)
         VALUES ('old.example', 8, 1, 1, printf('%040d', 1))",
    );
    site.set_zone("example", "ds_digests = ['sha384']");
    let apex = site.read("zonefiles/example.apex");
    site.write(
        "zonefiles/example.apex",
        "@ 60 SOA ab--c.test. dns\\.team.test. 1 60 60 600 60\n@ 60 NS a.test.\n",
    );
    assert_refusals(
        &site,
        &[
            "RDAP at http://",
            "no SHA-256 digest",
            "one name server",
            "the name ab--c.test.",
            "the name dns\\",
            "does not delegate nic.example",
            "1 delegation, such as old.example",
        ],
    );

    site.write("zonefiles/example.apex", &apex);
    site.set_zone("example", "base_url = 'https://rdap.nic.example'\nsign = false");
    site.sql(&format!("DELETE FROM pub_domain_dnssec; {}", domain("nic.example").sql));
    assert_refusals(&site, &["an unsigned zone", "no DS for nic.example"]);

    site.set_zone("example", "sign = true\nds_digests = ['sha256']");
    site.sql(&format!(
        "DELETE FROM pub_domain; DELETE FROM pub_domain_ns; {}",
        domain("nic.example").signed().sql
    ));
    assert_refusals(&site, &[]);

    // The apex file wins over the registry.
    site.write("zonefiles/example.apex", format!("{apex}nic NS a.nic\nnic DS 1 8 1 {:040}\n", 1));
    assert_refusals(&site, &["1 delegation, such as nic.example"]);
}
