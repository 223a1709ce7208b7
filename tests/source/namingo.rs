//! The views and triggers in config/sql, over a stand-in with the column types of Namingo.
//!
//! To try them on Namingo's own schema, set NAMINGO to the `database` folder of its source.

use crate::one_name::explain_both_ways;
use crate::registry::*;
use crate::support::servers::Server;
use crate::support::{Installation, assert_has, assert_lacks, namingo, wait_until};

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

/// A profile may hide these values whatever the views do, so the views and the log are read directly.
fn assert_views_have_what_no_answer_shows(registry: &Registry) {
    let mut session = registry.session();
    for rows in [
        "pub_contact WHERE id = 'holder' AND kind = 'person' AND enterprise_id IS NULL",
        "pub_registrar_network WHERE registrar_id = 'invented' AND network = '192.0.2.9'",
        "pub_application WHERE name = 'applied.test' AND status = 'validated'",
    ] {
        assert_eq!(session.number(&format!("SELECT count(*) FROM {rows}")), 1, "{rows}");
    }
    for (write, kind, key) in [
        ("UPDATE registrar_whitelist SET addr = '192.0.2.10'", "registrar", "invented"),
        ("UPDATE application SET phase_type = 'landrush'", "application", "90"),
        ("UPDATE application_status SET status = 'invalid'", "application", "90"),
    ] {
        let entries = format!(
            "SELECT count(*) FROM pub_change WHERE object_kind = '{kind}' AND object_key = '{key}'"
        );
        let before = session.number(&entries);
        session.run(write);
        assert!(session.number(&entries) > before, "nothing logs {write}");
    }
}

fn assert_deletion_dates_and_local_forms_are_read_as_namingo_writes_them(registry: &Registry) {
    let mut session = registry.session();
    for (write, rows) in [
        (
            "UPDATE domain SET rgpstatus = 'redemptionPeriod', delTime = '2026-03-31'",
            "pub_domain WHERE delete_requested_at = '2026-03-01'",
        ),
        ("UPDATE domain SET rgpstatus = NULL", "pub_domain WHERE delete_requested_at IS NULL"),
        (
            "INSERT INTO contact_postalInfo (contact_id, type, name, city, cc, disclose_name_loc)
             VALUES (90, 'loc', 'Local Name', 'Village', 'SE', '0')",
            "pub_contact WHERE withheld = '' AND local_name IS NULL AND local_city = 'Village'",
        ),
    ] {
        session.run(write);
        assert_eq!(session.number(&format!("SELECT count(*) FROM {rows}")), 1, "{rows}");
    }
}

fn follow(server: Server, own_schema: &str, contract: &str) {
    let tables = match std::env::var("NAMINGO") {
        Ok(folder) => std::fs::read_to_string(format!("{folder}/{own_schema}")).unwrap(),
        Err(_) => namingo::stand_in(server.product),
    };
    let mut registry = Registry::bare(server);
    registry.server().script(&tables);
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
    for name in ["a.example", "b.example", "applied.test"] {
        explain_both_ways(&registry.site, name);
    }
    let feed = service.get("/feed");
    assert_eq!(feed.status, 200);
    assert_lacks(&feed.text(), "applied.test");
    let holder = service.get("/rdap/entity/C90-XX").text();
    assert_has(&holder, "Ada Example");
    assert_lacks(&holder, "19990101");
    assert_views_have_what_no_answer_shows(&registry);
    assert_deletion_dates_and_local_forms_are_read_as_namingo_writes_them(&registry);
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

#[test]
fn the_profile_delegates_what_namingo_delegates() {
    let site = Installation::new(&["example:namingo"]);
    for (label, year, statuses) in [
        ("deleted", 2999, &["pendingDelete", "redemptionPeriod"][..]),
        ("expired", 2020, &[]),
        ("held", 2999, &["clientHold"]),
        ("pending", 2999, &["pendingCreate", "inactive"]),
        ("restoring", 2020, &["pendingDelete", "pendingRestore"]),
    ] {
        let name = format!("{label}.example");
        let expiry =
            format!("UPDATE pub_domain SET expires_at = '{year}-01-01' WHERE name = '{name}'");
        let status = |word| format!("INSERT INTO pub_domain_status VALUES ('{name}', '{word}')");
        let writes = [insert(&name), expiry].into_iter().chain(statuses.iter().map(status));
        site.sql(&Vec::from_iter(writes).join(";"));
    }
    site.run(&["zone", "build"]).ok();
    let delegated = ["deleted", "pending", "restoring"];
    assert_eq!(delegations(&site), delegated.map(|label| format!("{label} NS ns.provider.net.")));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn the_script_needs_no_more_of_namingo_than_it_reads() {
    let mut registry = Registry::bare(Server::postgres());
    registry.server().script(include_str!("namingo.sql"));
    registry.server().script(include_str!("../../config/sql/namingo.postgresql.sql"));
    assert_has(&registry.site.run(&["check"]).ok(), "domain 0,");
}
