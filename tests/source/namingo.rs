//! The views and triggers in config/sql, over a stand-in for Namingo.
//!
//! To try them on Namingo's own schema, set NAMINGO to the `database` folder of its source.

use crate::registry::*;
use crate::support::servers::Server;
use crate::support::{assert_has, assert_lacks, wait_until};

const ROWS: &str = "
    UPDATE settings SET value = 'XX' WHERE name = 'handle';
    INSERT INTO domain_tld (id, tld, idn_table, secure) VALUES (90, '.example', '', 0);
    INSERT INTO registrar (id, clid, name, iana_id, pw, prefix, email, url, whois_server, rdap_server,
                           abuse_email, abuse_phone, crdate)
      VALUES (90, 'invented', 'Invented Registrar', 9990, 'secret', 'IN', 'r@registrar.example', '', '', '',
              'abuse@registrar.example', '', '2026-01-01');
    INSERT INTO contact (id, identifier, email, nin, nin_type, clid, crid, crdate)
      VALUES (90, 'holder', 'holder@mail.example', '19990101', 'personal', 90, 90, '2026-01-01');
    INSERT INTO contact_postalInfo (contact_id, type, name, city, cc) VALUES (90, 'int', 'Ada Example', 'Town', 'SE');
    INSERT INTO domain (id, name, tldid, registrant, clid, crid, crdate, exdate)
      VALUES (90, 'a.example', 90, 90, 90, 90, '2026-01-02', '2030-01-02');
    INSERT INTO host (id, name, clid, crid, crdate) VALUES (90, 'ns1.a.example', 90, 90, '2026-01-01')";

/// A write, a query, and what its answer must come to show.
const CHANGES: [(&str, &str, &str); 14] = [
    (
        "INSERT INTO domain_host_map (domain_id, host_id) VALUES (90, 90)",
        "a.example",
        "ns1.a.example",
    ),
    (
        "INSERT INTO host_addr (host_id, addr) VALUES (90, '192.0.2.1')",
        "nameserver ns1.a.example",
        "192.0.2.1",
    ),
    ("UPDATE host SET name = 'ns2.a.example' WHERE id = 90", "a.example", "ns2.a.example"),
    (
        "INSERT INTO domain_status (domain_id, status) VALUES (90, 'clientHold')",
        "a.example",
        "CLIENT HOLD",
    ),
    ("DELETE FROM domain_status", "a.example", "Status: OK"),
    ("UPDATE domain SET rgpstatus = 'addPeriod'", "a.example", "ADDPERIOD"),
    (
        "INSERT INTO domain_contact_map (domain_id, contact_id, type) VALUES (90, 90, 'tech')",
        "a.example",
        "Tech Name: Ada Example",
    ),
    (
        "INSERT INTO secdns (domain_id, keytag, alg, digesttype, digest) VALUES (90, 1, 13, 2, repeat('ab', 32))",
        "a.example",
        "signedDelegation",
    ),
    ("UPDATE contact_postalInfo SET city = 'Village'", "a.example", "Village"),
    ("UPDATE contact SET email = 'new@mail.example'", "a.example", "new@mail.example"),
    ("UPDATE registrar SET name = 'Renamed' WHERE id = 90", "a.example", "Registrar: Renamed"),
    (
        "INSERT INTO registrar_contact (registrar_id, type, first_name, last_name, city, cc, email)
         VALUES (90, 'owner', 'Bo', 'Example', 'Harbour', 'SE', 'bo@registrar.example')",
        "registrar 9990",
        "Harbour",
    ),
    (
        "INSERT INTO reserved_domain_names (name, type) VALUES ('kept', 'reserved')",
        "kept.example",
        "is reserved",
    ),
    (
        "INSERT INTO registrar_whitelist (registrar_id, addr) VALUES (90, '192.0.2.9');
         INSERT INTO application (id, name, tldid, clid, crid, phase_type, crdate)
           VALUES (90, 'applied.test', 90, 90, 90, 'sunrise', '2020-01-01');
         INSERT INTO application_status (id, domain_id, status) VALUES (90, 90, 'validated');
         UPDATE domain SET name = 'b.example'",
        "b.example",
        "ns2.a.example",
    ),
];

fn follow(server: Server, own_schema: &str, contract: &str) {
    let mut registry = Registry::bare(server);
    let real = std::env::var("NAMINGO").map(|folder| format!("{folder}/{own_schema}"));
    let real = real.map(|file| std::fs::read_to_string(file).unwrap());
    registry.server().script(real.as_deref().unwrap_or(include_str!("namingo.sql")));
    registry.server().script(contract);
    registry.sql(ROWS);
    registry.site.run(&["check"]).ok();

    let service = registry.site.serve();
    for part in ["D90-XX", "Ada Example", "Invented Registrar", "2030-01-02T00:00:00Z"] {
        assert_has(&service.whois("a.example"), part);
    }
    for (write, query, shown) in CHANGES {
        assert_lacks(&service.whois(query), shown);
        registry.sql(write);
        wait_for_text(&service, query, shown);
    }
    assert!(!is_registered(&service, "a.example"));
    assert_lacks(&service.get("/feed").text(), "applied.test");
    assert_lacks(&service.get("/rdap/entity/holder").text(), "19990101");
    registry.sql("UPDATE contact_postalInfo SET disclose_name_int = '0'");
    wait_until("the name is hidden", || !service.whois("b.example").contains("Ada Example"));
    assert_never_reloaded(&service);

    registry.sql("UPDATE contact SET identifier = 'renamed'; UPDATE settings SET value = 'YY' WHERE name = 'handle'");
    wait_for_text(&service, "b.example", "D90-YY");
    assert_has(&service.whois("b.example"), "Village");
    assert_has(&registry.site.run(&["check"]).ok(), "application 1");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn postgres() {
    let contract = include_str!("../../config/sql/namingo.postgresql.sql");
    follow(Server::postgres(), "registry.postgres.sql", contract);
}

#[test]
#[ignore = "needs MariaDB"]
fn mariadb() {
    let contract = include_str!("../../config/sql/namingo.mariadb.sql");
    follow(Server::mariadb(), "registry.mariadb.sql", contract);
}
