//! Bad data is reported with its key, touches no other name, and fails safe.

use crate::registry::*;
use crate::support::{assert_has, assert_lacks, wait_until};

#[test]
fn an_unreadable_part_is_left_out_or_hides() {
    let registry = Registry::sqlite();
    registry.add("a.example");
    registry.add("sound.example");
    registry.sql(
        "INSERT INTO pub_domain_ns VALUES ('a.example', 'not a host'),
           ('a.example', 'ns_1.provider.net'), ('a.example', 'ns-.provider.net');
         INSERT INTO pub_domain_status VALUES ('a.example', 'underReview');
         INSERT INTO pub_domain_dnssec (domain, algorithm, key_tag, digest_type, digest)
           VALUES ('a.example', 13, 1, 2, 'ABCD');
         INSERT INTO pub_domain_dnssec (domain, algorithm, flags, protocol, public_key)
           VALUES ('a.example', 13, 257, 3, '!!');
         INSERT INTO pub_domain_contact VALUES ('a.example', 'admin', 'shy'), ('a.example', 'tech', 'latin');
         INSERT INTO pub_contact (id, name, city, withheld) VALUES
           ('shy', 'Secret Person', NULL, 'nmae'), ('latin', 'Open Person', CAST(x'4cff79' AS TEXT), NULL);
         INSERT INTO pub_application (id, name, status, validated_at, published_from, published_until) VALUES
           ('1', 'open.test', 'validated', '2020-01-01', '2020-01-01', '2200-01-01'),
           ('2', 'shut.test', 'invalud', '2020-01-01', '2020-01-01', '2200-01-01');
         INSERT INTO pub_registrar (id, name) VALUES ('r', 'Greedy');
         INSERT INTO pub_registrar_network VALUES ('r', '0.0.0.0/0');
         INSERT INTO pub_domain (name) VALUES ('no name'), ('SOUND.example')",
    );
    let service = registry.site.serve();
    let answer = service.whois("a.example");
    for part in ["ns.provider.net", "underReview", "DNSSEC: unsigned", "Open Person"] {
        assert_has(&answer, part);
    }
    assert_lacks(&answer, "Secret Person");
    assert_eq!(answer.matches("Name Server:").count(), 1);
    assert_has(&service.get("/feed").text(), "open.test");
    assert_lacks(&service.get("/feed").text(), "shut.test");
    assert!(is_registered(&service, "sound.example"));

    for said in [service.log(), registry.site.run(&["check"]).failed()] {
        for part in [
            "domain \"a.example\": pub_domain_ns.host",
            "pub_domain_ns.host is no domain name",
            "pub_domain_ns.host is no host name",
            "pub_domain_dnssec.digest has the wrong length",
            "pub_domain_dnssec.public_key is no key",
            "status \"underReview\"",
            "contact \"shy\": pub_contact.withheld",
            "contact \"latin\": pub_contact.city is not UTF-8",
            "application \"2\": pub_application.status",
            "registrar \"r\": pub_registrar_network.network is wider",
            "domain \"no name\": pub_domain.name",
            "domain \"sound.example\": it has several rows",
        ] {
            assert_has(&said, part);
        }
        assert_lacks(&said, "Person");
    }
}

#[test]
fn a_domain_that_turns_unreadable_keeps_its_last_good_state() {
    let registry = Registry::sqlite();
    registry.site.set("source", "compare_interval = '100ms'");
    registry.add("row.example");
    registry.add("status.example");
    registry.sql("INSERT INTO pub_domain_status VALUES ('status.example', 'clientHold')");
    let service = registry.site.serve();
    registry.sql(&format!(
        "UPDATE pub_domain SET deactivates_at = 'soon', reseller = 'New' WHERE name = 'row.example';
         UPDATE pub_domain_status SET status = ''; {}",
        insert("other.example")
    ));
    wait_for(&service, "other.example");
    let compared = reloads(&service, "periodic");
    wait_until("a comparison has seen it", || reloads(&service, "periodic") > compared + 1.0);
    assert_lacks(&service.whois("row.example"), "New");
    assert_lacks(&service.whois("row.example"), "HOLD");
    assert_has(&service.whois("status.example"), "CLIENT HOLD");
    assert_eq!(metric(&service, "faulty_objects"), 2.0);
    assert_eq!(service.log().matches("row.example").count(), 1);

    // With no good state to keep, the name is neither free nor in the zone.
    drop(service);
    registry.site.remove_checkpoint();
    let service = registry.site.serve();
    assert_has(&service.whois("row.example"), "SERVER HOLD");
    assert_has(&service.whois("status.example"), "SERVER HOLD");
    registry.sql("UPDATE pub_domain SET deactivates_at = NULL; DELETE FROM pub_domain_status");
    wait_until("all is fixed", || metric(&service, "faulty_objects") == 0.0);
    assert_lacks(&service.whois("row.example"), "HOLD");
}

#[test]
fn of_several_rows_for_one_key_the_cautious_one_counts() {
    let registry = Registry::sqlite();
    for number in 0..8 {
        registry.add(&format!("d{number}.example"));
        registry.sql(&format!(
            "INSERT INTO pub_domain (name, verification_pending) VALUES ('D{number}.example', 1);
             INSERT INTO pub_domain_contact VALUES ('d{number}.example', 'admin', 'c{number}');
             INSERT INTO pub_contact (id, name, withheld)
               VALUES ('c{number}', 'Secret', ''), ('c{number} ', 'Secret', 'name');
             {};
             UPDATE pub_domain SET registrant_id = 'h{number}' WHERE name = 'e{number}.example';
             INSERT INTO pub_contact (id, qualification)
               VALUES ('h{number}', NULL), ('h{number} ', 'blocked')",
            insert(&format!("e{number}.example"))
        ));
    }
    let service = registry.site.serve();
    for answer in (0..8).map(|number| service.whois(&format!("d{number}.example"))) {
        assert_has(&answer, "SERVER HOLD");
        assert_lacks(&answer, "Secret");
    }
    for number in 0..8 {
        assert_has(&service.whois(&format!("e{number}.example")), "SERVER HOLD");
    }
}
