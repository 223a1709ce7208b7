//! `explain` reads only the rows that bear on a name, and must say what it says after a full load.

use serde_json::{Value, json};

use crate::registry::Registry;
use crate::support::servers::Server;
use crate::support::{Installation, assert_has, assert_lacks, wait_until};

/// Each relation spells some names in its own way. `test` has look-alikes, and `co.example` is a
/// child zone.
const ROWS: &str = "
    INSERT INTO pub_contact (id, qualification) VALUES ('BLOCKED', 'blocked'), ('FINE', NULL);
    INSERT INTO pub_domain (name, registrant_id) VALUES
      ('plain.example', 'FINE'), ('HoMe.Example.', 'FINE'), ('held.example', 'FINE'),
      ('sanctioned.example', 'BLOCKED'), ('under.plain.example', 'FINE'),
      ('under.sanctioned.example', 'FINE'), ('bÜcher.example', 'FINE'), ('co.example', 'FINE'),
      ('shop.co.example', 'FINE'), ('Crème.test', 'FINE'), ('xn--bl-zia.test', 'FINE'),
      ('cafe.test', 'FINE'), ('elsewhere.org', 'FINE'), ('twice.example', 'FINE');
    INSERT INTO pub_domain (name, deactivates_at) VALUES
      ('ending.example', '2999-01-01 00:00:00'), ('under.ending.example', NULL),
      ('TWICE.example', '2001-01-01 00:00:00');
    INSERT INTO pub_domain_ns SELECT lower(name), 'ns.provider.net' FROM pub_domain;
    INSERT INTO pub_domain_ns VALUES
      ('plain.example', 'NS.home.example'), ('Plain.example', 'ns.sanctioned.example'),
      ('PLAIN.EXAMPLE.', 'ns.alias.example'), ('XN--Bcher-kva.example', 'ns.home.example'),
      ('co.example', 'ns.home.example');
    INSERT INTO pub_domain_status VALUES ('helD.examplE.', 'serverHold');
    INSERT INTO pub_domain_dnssec (domain, algorithm, key_tag, digest_type, digest) VALUES
      ('co.example', 13, 1, 1, 'abababababababababababababababababababab');
    INSERT INTO pub_domain_variant VALUES
      ('Bücher.Example', 'Alias.example'), ('under.plain.example', 'occluded-alias.example'),
      ('cafe.test', 'THÉ.test'), ('elsewhere.org', 'abroad.example');
    INSERT INTO pub_host_address VALUES
      ('ns.hOme.example', '192.0.2.1'), ('ns.sanctioned.example', '192.0.2.2'),
      ('ns.alias.example', '192.0.2.3'), ('ns.ending.example', '192.0.2.4');
    INSERT INTO pub_reserved (name, kind, reason) VALUES
      ('City', 'reserved', 'A label'), ('wHole.example.', 'blocked', 'A name');
    INSERT INTO pub_application (id, name, status, published_from) VALUES
      ('1', 'Wanted.test', 'validated', '2020-01-01 00:00:00'),
      ('2', 'wäntéd.test', 'validated', '2020-01-01 00:00:00'),
      ('3', 'Other.Example', 'validated', '2020-01-01 00:00:00')";

/// A name, and a part of its explanation that only the right rows give.
const CASES: [(&str, &str); 27] = [
    ("plain.example", "192.0.2.1"),
    ("home.example", "\"in_zone\":true"),
    ("held.example", "\"in_zone\":false"),
    ("sanctioned.example", "holder"),
    ("under.plain.example", "occluded"),
    ("under.sanctioned.example", "\"in_zone\":true"),
    ("under.ending.example", "\"next_change\":\"2999"),
    ("twice.example", "deactivated"),
    ("bücher.example", "192.0.2.1"),
    ("alias.example", "\"variant_of\":\"xn--bcher-kva.example\""),
    ("occluded-alias.example", "occluded"),
    ("www.alias.example", "beneath alias.example"),
    ("abroad.example", "elsewhere.org"),
    ("static.example", "192.0.2.4"),
    ("example", "a zone of ours"),
    ("co.example", "192.0.2.1"),
    ("shop.co.example", "\"zone\":\"co.example\""),
    ("city.example", "A label"),
    ("whole.example", "A name"),
    ("creme.test", "variant of a registered name"),
    ("blä.test", "variant of a registered name"),
    ("café.test", "variant of a registered name"),
    ("the.test", "variant of a registered name"),
    ("wanted.test", "Applications: 2"),
    ("wánted.test", "Applications: 2"),
    ("other.example", "Applications: 1"),
    ("free.test", "It is not registered.\""),
];

/// Explains a name in both ways, and returns the explanation on which they agree.
#[track_caller]
pub fn explain_both_ways(site: &Installation, name: &str) -> Value {
    let partial = site.run(&["--json", "explain", name]).json();
    assert_eq!(partial, site.run(&["--json", "explain", name, "--full"]).json(), "{name}");
    partial
}

fn fill(registry: &Registry) {
    let site = &registry.site;
    site.edit(|settings| {
        let child = "name = 'co.example'\nprofile = 'brand'\napex = 'co.apex'";
        let zones = settings["zone"].as_array_mut().unwrap();
        zones.push(child.parse::<toml::Table>().unwrap().into());
    });
    let apex = site.read("zonefiles/example.apex");
    site.write("co.apex", apex.replace("$ORIGIN example.", "$ORIGIN co.example."));
    site.write("zonefiles/example.apex", apex + "static NS ns.ending.example.\n");
    registry.sql(ROWS);
}

fn every_name_is_explained_as_after_a_full_load(registry: Registry) {
    fill(&registry);
    // A reading of all rows would warn of this one.
    registry.sql("INSERT INTO pub_host_address VALUES ('ns.unrelated.example', 'no address')");
    let site = &registry.site;
    assert_has(&site.run(&["explain", "plain.example", "--full"]).err, "ns.unrelated.example");
    assert_lacks(&site.run(&["explain", "plain.example"]).err, "ns.unrelated.example");
    for (name, part) in CASES {
        assert_has(&explain_both_ways(site, name).to_string(), part);
    }
}

on_every_engine!(every_name_is_explained_as_after_a_full_load);

fn the_server_reads_few_rows(registry: Registry) {
    let numbers = registry.pick("", "generate_series(1, 5000) AS numbers (seq)", "seq_1_to_5000");
    let name = "concat('d', seq, '.example')";
    registry.sql(&format!(
        "{}; INSERT INTO pub_domain (name) SELECT {name} FROM {numbers};
         INSERT INTO pub_domain_ns SELECT {name}, concat('ns.', {name}) FROM {numbers};
         INSERT INTO pub_host_address SELECT concat('ns.', {name}), '192.0.2.1' FROM {numbers}",
        registry.pick("", "SET zoneherald.bulk = 'on'", "SET @zoneherald.bulk = 1")
    ));
    let mut session = registry.session();
    session.run(registry.pick(
        "",
        "ANALYZE",
        "ANALYZE TABLE pub_domain, pub_domain_ns, pub_host_address",
    ));
    let rows_read = registry.pick(
        "",
        "SELECT sum(seq_tup_read + idx_tup_fetch)::bigint FROM pg_stat_user_tables
         WHERE relname <> 'pub_meta'",
        "SELECT CAST(sum(variable_value) AS SIGNED) FROM information_schema.global_status
         WHERE variable_name IN ('HANDLER_READ_NEXT', 'HANDLER_READ_RND_NEXT')",
    );
    let before = session.number(rows_read);
    assert_has(&registry.site.run(&["explain", "d77.example"]).ok(), "192.0.2.1");
    let readers = registry.pick(
        "",
        "SELECT count(*) FROM pg_stat_activity WHERE usename = 'zoneherald'",
        "SELECT count(*) FROM information_schema.processlist WHERE user = 'zoneherald'",
    );
    wait_until("the command's rows are counted", || {
        session.number(readers) == 0 && session.number(rows_read) > before
    });
    let read = session.number(rows_read) - before;
    assert!(read < 5000, "the server has read {read} rows");
}

on_the_servers!(the_server_reads_few_rows);

/// Changes the type of the key of `pub_domain_status`, and finds a hold in any case.
fn assert_holds_are_found(server: Server, change_type: &str) {
    let registry = Registry::on(server);
    registry.sql(change_type);
    for (name, stored) in [("a.example", "a.eXample"), ("bü.example", "BÜ.example.")] {
        registry.add(name);
        registry.sql(&format!("INSERT INTO pub_domain_status VALUES ('{stored}', 'serverHold')"));
        assert_eq!(explain_both_ways(&registry.site, name)["in_zone"], json!(false));
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_collation_with_small_letters_first_hides_no_row() {
    let change = "ALTER TABLE pub_domain_status ALTER domain TYPE text COLLATE \"und-x-icu\"";
    assert_holds_are_found(Server::postgres(), change);
}

#[test]
#[ignore = "needs MariaDB"]
fn another_character_set_hides_no_row() {
    let change = "ALTER TABLE pub_domain_status MODIFY domain VARCHAR(255) \
                  CHARACTER SET latin1 COLLATE latin1_general_cs";
    assert_holds_are_found(Server::mariadb(), change);
}

#[test]
fn a_view_that_cannot_be_searched_is_read_in_full() {
    let registry = Registry::sqlite();
    registry.add("a.example");
    registry.sql(
        "INSERT INTO pub_domain_status VALUES ('a.example', 'not JSON');
         ALTER TABLE pub_domain_status RENAME TO stored;
         CREATE VIEW pub_domain_status AS SELECT * FROM stored WHERE json(status) IS NOT NULL",
    );
    assert_eq!(explain_both_ways(&registry.site, "a.example")["in_zone"], json!(false));
}
