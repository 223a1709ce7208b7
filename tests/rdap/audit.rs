//! A data-protection officer asks who saw a contact's or a domain's data.

use serde_json::json;

use crate::registry::{add_account, as_officer, change, installation, serve};
use crate::support::{Installation, assert_has};

/// The purposes of the entries that a filter finds.
#[track_caller]
fn purposes(site: &Installation, filter: &[&str]) -> String {
    let entries = site.run(&[&["audit", "--json"], filter].concat()).json();
    entries.as_array().unwrap().iter().map(|entry| entry["purpose"].as_str().unwrap()).collect()
}

#[test]
fn each_disclosure_is_found_by_any_handle_or_spelling_and_no_other() {
    let site = installation();
    site.set("rdap", "object_tag = 'TAG'");
    add_account(&site, "law-enforcement");
    let service = serve(&site);
    let ask = |query: &str| {
        assert_eq!(as_officer(&service, &format!("/rdap/{query}")).send().status, 200, "{query}");
    };
    ask("domain/plain.example?purpose=A");
    ask("domains?name=xn--bl*&purpose=B");
    ask("domains?name=plain*&fieldSet=id&purpose=C");
    ask("entity/SECRET2-EXAMPLE?purpose=D");
    ask("domain/bar.swiss?purpose=E");
    // The registry gives a contact's id to someone else.
    change(&site, &service, "UPDATE pub_contact SET roid = 'NEW-EXAMPLE' WHERE id = 'SECRET2'");
    ask("domain/fika.se?purpose=F");
    ask("domains/reverse_search/entity?handle=SECRET3*&fieldSet=id&purpose=G");

    for (filter, expected) in [
        (&["--contact", "SECRET2"][..], "ABDF"),
        (&["--contact", " secret2-example "], "ABD"),
        (&["--contact", "NEW-EXAMPLE-TAG"], "F"),
        (&["--contact", "SECRET1"], "AE"),
        (&["--contact", "SECRET1", "--contact", "SECRET3"], "ABEG"),
        (&["--contact", "SECRET"], ""),
        (&["--contact", "plain.example"], ""),
        (&["--domain", "Plain.Example."], "AC"),
        (&["--domain", "BLÅBÄR.example"], "BG"),
        (&["--domain", "xn--blbr-noae.example"], "BG"),
        (&["--domain", "bar.swiss"], "E"),
        (&["--domain", "lain.example"], ""),
        (&["--domain", "plain.example", "--contact", "SECRET2"], "A"),
        (&["--contact", "SECRET2", "--action", "search"], "B"),
        (&["--contains", "blåbär"], "BG"),
        (&["--contains", "secret3-example"], "BG"),
    ] {
        assert_eq!(purposes(&site, filter), expected, "{filter:?}");
    }
    let entry = &site.run(&["audit", "--json", "--domain", "fika.se"]).json()[0];
    assert_eq!(entry["handles"], json!({ "contact SECRET2": "NEW-EXAMPLE" }));
    let text = site.run(&["audit", "--contact", "SECRET3"]).ok();
    assert_has(&text, "returned contact SECRET3 (SECRET3-EXAMPLE), domain xn--blbr-noae.example");
    assert_has(&site.run(&["audit", "--account", "law-enforcment"]).err, "no account");

    // An entry cannot be hidden from these searches without `--verify` noticing.
    drop(service);
    site.run(&["audit", "--verify"]).ok();
    site.sql_on("state.db", "DELETE FROM audit_index WHERE seq = 3");
    assert_eq!(purposes(&site, &["--contact", "SECRET1"]), "E");
    assert_has(&site.run(&["audit", "--verify"]).failed(), "its index was changed");
    assert_has(&site.run(&["audit", "--reindex"]).ok(), "intact");
    assert_eq!(purposes(&site, &["--contact", "SECRET1"]), "AE");
}

#[test]
fn a_long_log_from_before_the_index_is_searched_whole() {
    let site = installation();
    site.run(&["audit"]).ok();
    site.sql_on(
        "state.db",
        r#"WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 8200)
           INSERT INTO audit_entry SELECT i, 0, 'ada', '', 'look-up', i || ' ', '',
               '["contact C' || (i % 4096) || '"]', '' FROM n;
           INSERT INTO audit_entry VALUES (8201, 0, 'ada', '', 'look-up', 'applied',
               '/rdap/domain/bär.swiss?purpose=applied', '["application A1"]', '');
           UPDATE audit_mark SET seq = 8201 WHERE name = 'head'"#,
    );
    assert_eq!(purposes(&site, &["--contact", "C0"]), "4096 8192 ");
    assert_eq!(purposes(&site, &["--contact", "C1"]), "1 4097 8193 ");
    assert_eq!(purposes(&site, &["--domain", "xn--br-via.swiss"]), "applied");
}
