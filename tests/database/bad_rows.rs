//! One bad row never stops another's takedown, even if the server itself fails on it.

use crate::registry::*;
use crate::support::servers::{Server, Session};
use crate::support::{Service, assert_has, assert_lacks};

on_every_engine!(a_view_that_fails_on_one_row_touches_no_other);

fn hold(name: &str) -> String {
    format!("INSERT INTO pub_domain_status VALUES ('{name}', 'serverHold')")
}

fn a_view_that_fails_on_one_row_touches_no_other(registry: Registry) {
    // Each fails where `note` is 'odd'.
    let host = registry.pick(
        "CASE WHEN json(note) IS NULL THEN host END",
        "CASE WHEN note::date IS NULL THEN host END",
        "IF(note IS NULL, host, (SELECT name FROM pub_domain WHERE note IS NOT NULL))",
    );
    for name in ["bad.example", "other.example", "third.example"] {
        registry.add(name);
    }
    registry.sql(&format!(
        "ALTER TABLE pub_domain_ns RENAME TO servers; ALTER TABLE servers ADD note TEXT;
         CREATE VIEW pub_domain_ns AS SELECT domain, {host} AS host FROM servers {}",
        registry.pick("", "; GRANT SELECT ON pub_domain_ns TO zoneherald", "")
    ));
    let service = registry.site.serve();
    registry.sql(&format!(
        "UPDATE servers SET note = 'odd' WHERE domain = 'bad.example'; {}",
        hold("other.example")
    ));
    wait_for_text(&service, "other.example", "SERVER HOLD");
    assert_has(&service.whois("bad.example"), "ns.provider.net");
    assert_followed_by_key(&service);

    // With no last good state it is held, and all the others are read.
    drop(service);
    registry.site.remove_checkpoint();
    let service = registry.site.serve();
    assert_has(&service.whois("bad.example"), "SERVER HOLD");
    assert_has(&service.whois("third.example"), "ns.provider.net");
    assert_eq!(metric(&service, "faulty_objects"), 1.0);
    let report = registry.site.run(&["check"]).failed();
    assert_has(
        &report,
        "domain \"bad.example\": the database cannot compute its row of pub_domain_ns",
    );
    assert_lacks(&(report + &service.log()), "odd");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_view_that_fails_in_its_condition_touches_no_other_row() {
    let registry = Registry::on(Server::postgres());
    for name in ["bad.example", "other.example"] {
        registry.add(name);
    }
    registry.sql(
        "ALTER TABLE pub_domain_status RENAME TO statuses; ALTER TABLE statuses ADD until text;
         CREATE VIEW pub_domain_status AS SELECT domain, status FROM statuses
           WHERE coalesce(until::date, 'infinity') > now();
         GRANT SELECT ON pub_domain_status TO zoneherald",
    );
    let service = registry.site.serve();
    registry.sql(
        "INSERT INTO statuses VALUES ('bad.example', 'ok', 'odd'), ('other.example', 'clientHold', NULL)",
    );
    wait_for_text(&service, "other.example", "CLIENT HOLD");
    assert_followed_by_key(&service);

    drop(service);
    registry.site.remove_checkpoint();
    let service = registry.site.serve();
    assert_has(&service.whois("bad.example"), "SERVER HOLD");
    assert_has(&service.whois("other.example"), "CLIENT HOLD");
    assert_has(&registry.site.run(&["check"]).failed(), "domain \"bad.example\"");
}

#[test]
fn a_domain_with_bad_data_can_still_be_taken_down() {
    let registry = Registry::sqlite();
    registry.add("a.example");
    let service = registry.site.serve();
    registry.sql(&format!(
        "UPDATE pub_domain SET expires_at = 'soon'; DELETE FROM pub_domain_ns; {}",
        hold("a.example")
    ));
    wait_for_text(&service, "a.example", "SERVER HOLD");
    assert_has(&service.whois("a.example"), "ns.provider.net");
}

/// A registry in that encoding with `a.example`, its service, and a session that writes UTF-8.
fn in_encoding(encoding: &str) -> (Registry, Service, Session) {
    let registry = Registry::bare(Server::postgres());
    let server = registry.server.as_ref().unwrap();
    server.sql(&format!("CREATE DATABASE own ENCODING '{encoding}' TEMPLATE template0"));
    let url = server.url_for("postgres", "own");
    registry.set_url(&url);
    registry.site.run(&["source", "init"]).ok();
    let mut session = Session::open(&url);
    session.run("INSERT INTO pub_domain (name, registrant_id) VALUES ('a.example', 'C1')");
    let service = registry.site.serve();
    (registry, service, session)
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_byte_that_is_not_utf8_spoils_only_its_value() {
    let (registry, service, mut session) = in_encoding("SQL_ASCII");
    session
        .run(r"INSERT INTO pub_contact (id, name, city) VALUES ('C1', 'Åsa Example', E'Malm\xf6')");
    session.run(&hold("a.example"));
    wait_for_text(&service, "a.example", "SERVER HOLD");
    assert_has(&service.whois("a.example"), "Åsa Example");
    assert_followed_by_key(&service);
    assert_has(
        &registry.site.run(&["check"]).failed(),
        "contact \"C1\": pub_contact.city is not UTF-8",
    );
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_single_byte_encoding_is_converted_value_by_value() {
    let (registry, service, mut session) = in_encoding("WIN1252");
    // The server can convert neither the byte 0x81 to UTF-8, nor the first name's U-label from it.
    session.run(
        r"INSERT INTO pub_contact (id, name, city) VALUES ('C1', 'Åsa Example', E'\x81');
          INSERT INTO pub_domain (name) VALUES ('xn--fiqs8s.example'), ('blåbär.example')",
    );
    session.run(&hold("a.example"));
    wait_for_text(&service, "a.example", "SERVER HOLD");
    assert_has(&service.whois("a.example"), "Åsa Example");
    assert!(is_registered(&service, "xn--fiqs8s.example"));
    assert!(is_registered(&service, "xn--blbr-noae.example"));
    assert_followed_by_key(&service);
    registry.site.run(&["check"]).ok();
}
