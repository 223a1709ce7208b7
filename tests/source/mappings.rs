//! `source mapping` for FRED, Nomulus and the Estonian registry, over stand-ins for their tables.

use crate::one_name::explain_both_ways;
use crate::registry::*;
use crate::support::servers::Server;
use crate::support::{Installation, assert_has, assert_lacks, wait_until};

const DS: &str = "a DS 1 13 1 ABABABABABABABABABABABABABABABABABABABAB";

/// Installs a mapping over its stand-in. On the way it shows that the script can be run twice, that
/// its removal leaves the database as it was, and that a dump of it can be restored.
fn install(name: &str, stand_in: &str) -> Registry {
    let mut registry = Registry::bare(Server::postgres());
    registry.site.set_zone("example", &format!("profile = {name:?}"));
    let install = registry.site.run(&["source", "mapping", name]).ok();
    let remove = registry.site.run(&["source", "mapping", name, "--remove"]).ok();
    let server = registry.server();
    server.script(stand_in);
    // A dump has a random key in lines that begin with a backslash.
    let dump = || {
        Vec::from_iter(
            server.dump().lines().filter(|line| !line.starts_with('\\')).map(String::from),
        )
    };
    let before = dump();
    server.script(&[install.as_str(), &install, &remove, &remove].join("\n"));
    assert_eq!(dump(), before);
    server.script(&install);
    assert_lacks(&server.dump(), "CREATE TRIGGER");
    let restored = server.restore_a_plain_dump_as("restored");
    registry.set_url(&restored);
    assert_lacks(&registry.site.run(&["check"]).ok(), "status \"");
    registry.set_url(&registry.reader_url());
    for name in ["a.example", "b.example", "held.example", "out.example", "jäätis.example"] {
        explain_both_ways(&registry.site, name);
    }
    registry
}

#[test]
#[ignore = "needs PostgreSQL"]
fn fred() {
    let registry = install("fred", include_str!("stand-ins/fred.sql"));
    let site = &registry.site;
    let service = site.serve();
    let c = ["c NS ns.a.example.", "c NS ns.b.example."];
    wait_for_delegations(
        site,
        &[DS, "a NS ns.a.example.", "b NS ns.a.example.", c[0], c[1], "ns.a A 192.0.2.1"],
    );
    assert_has(&site.run(&["explain", "out.example"]).ok(), "outzone: The registry does not");
    assert_eq!(
        service.get("/rdap/domain/out.example").json()["status"],
        serde_json::json!(["inactive"])
    );
    let answer = service.whois("a.example");
    for part in ["nsset: SHARED", "keyset: KEYS", "ns.a.example 192.0.2.1", "Ada Example"] {
        assert_has(&answer, part);
    }
    for part in ["secret", "ada@mail.example", "VAT-1"] {
        assert_lacks(&answer, part);
    }
    assert_lacks(&service.whois("b.example"), "expirationWarning");

    // One write to a shared set changes both its domains.
    registry.sql("UPDATE host SET fqdn = 'ns.b.example' WHERE id = 1; INSERT INTO object_history (id) VALUES (2)");
    wait_for_delegations(
        site,
        &[DS, "a NS ns.b.example.", "b NS ns.b.example.", c[0], c[1], "ns.b A 192.0.2.1"],
    );
    registry.sql(
        "DELETE FROM dsrecord; INSERT INTO object_history (id) VALUES (4);
         UPDATE object_state SET valid_to = now() WHERE object_id = 9;
         INSERT INTO object_state VALUES (7, 15, now(), NULL);
         UPDATE object_registry SET erdate = now() WHERE id = 8; DELETE FROM domain WHERE id = 8",
    );
    wait_for_delegations(site, &["a NS ns.b.example.", "out NS ns.b.example."]);
    registry
        .sql("UPDATE contact SET disclosevat = true; INSERT INTO object_history (id) VALUES (1)");
    wait_for_text(&service, "contact ADA", "vat: VAT-1");
    assert_has(&service.whois("nsset shared"), "ns.b.example 192.0.2.1");
    let domain = service.get("/rdap/domain/a.example").json();
    assert_eq!(domain["fred_nsset"]["nameservers"][0]["ldhName"], "ns.b.example");
    assert_has(&domain["rdapConformance"].to_string(), "fred_version_0");
    registry.sql("INSERT INTO dnskey VALUES (4, 257, 3, 13, 'AAEC'); INSERT INTO object_history (id) VALUES (4)");
    wait_for_text(&service, "keyset KEYS", "257 3 13 AAEC");
    let keys = service.get("/rdap/fred_keyset/keys").json();
    assert_eq!(keys["dns_keys"][0]["publicKey"], "AAEC");
    assert_eq!(keys["entities"][1]["handle"], "ADA");
    assert_eq!(service.get("/rdap/fred_nsset/KEYS").status, 404);
    registry.sql("UPDATE object_registry SET erdate = now() WHERE id = 3");
    wait_for_text(&service, "nsset STRANGER", "No entries found");
    registry.sql("UPDATE registrar SET name = 'Renamed'");
    wait_for_text(&service, "a.example", "Renamed");
    assert_followed_by_key(&service);

    drop(service);
    site.write("cz.toml", include_str!("../../config/profiles/fred.toml").replace("plain.", "cz."));
    site.set_zone("example", "profile = 'cz.toml'");
    let service = site.serve();
    let keyset = "keyset:       KEYS\r\ndnskey:       257 3 13 AAEC\r\ntech-c:       ADA\r\nregistrar:    REG-A";
    for query in ["a.example", "keyset KEYS", "-T keyset KEYS"] {
        assert_has(&service.whois(query), keyset);
    }
    assert_has(&service.whois("nsset SHARED"), "nserver:      ns.b.example (192.0.2.1)");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn nomulus() {
    let registry = install("nomulus", include_str!("stand-ins/nomulus.sql"));
    let site = &registry.site;
    let service = site.serve();
    wait_for_delegations(
        site,
        &[DS, "a NS ns.a.example.", "b NS sibling.a.example.", "ns.a A 192.0.2.1"],
    );

    registry.sql(
        r#"UPDATE "Host" SET host_name = 'new.a.example', update_timestamp = now() WHERE repo_id = '1';
           INSERT INTO "DomainHost" VALUES ('A', '2');
           UPDATE "Domain" SET update_timestamp = now() WHERE repo_id = 'A'"#,
    );
    let glue = ["new.a A 192.0.2.1", "sibling.a A 192.0.2.2"];
    wait_for_delegations(
        site,
        &[
            DS,
            "a NS new.a.example.",
            "a NS sibling.a.example.",
            "b NS sibling.a.example.",
            glue[0],
            glue[1],
        ],
    );
    assert_eq!(service.get("/rdap/nameserver/ns.a.example").status, 404);

    // The update time stays as it is, so only the clock can bring these changes.
    registry.sql(
        r#"UPDATE "Domain" SET deletion_time = now() + '1s' WHERE repo_id = 'D';
           UPDATE "Domain" SET registration_expiration_time = now() + '1s' WHERE repo_id = 'H';
           UPDATE "Domain" SET transfer_status = 'PENDING', transfer_gaining_registrar_id = 'two',
             transfer_pending_expiration_time = now() + '1s' WHERE repo_id = 'A';
           INSERT INTO "GracePeriod" VALUES ('B', 'AUTO_RENEW', now() + '1 day'), ('B', 'ADD', now() + '1s')"#,
    );
    wait_until("the name is free", || !is_registered(&service, "deleted.example"));
    wait_for_text(&service, "a.example", "Second Registrar");
    wait_for_text(&service, "nameserver new.a.example", "Second Registrar");
    wait_for_text(&service, "b.example", "autoRenewPeriod");
    assert_lacks(&service.whois("b.example"), "addPeriod");
    let next_year = registry.session().number("SELECT date_part('year', now() + '1 year')::bigint");
    wait_for_text(&service, "held.example", &format!("Expiry Date: {next_year}"));
    assert_followed_by_key(&service);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn estonia() {
    let registry = install("estonia", include_str!("stand-ins/estonia.sql"));
    let site = &registry.site;
    let service = site.serve();
    let kept = "xn--jtis-loaa NS ns.a.example.";
    wait_for_delegations(site, &[DS, "a NS ns.a.example.", "ns.a A 192.0.2.1", kept]);
    assert_has(&site.run(&["explain", "jäätis.example"]).ok(), "sets aside: deactivated, deleted");
    let answer = service.whois("a.example");
    assert_has(&answer, "org id: 10000001");
    assert_lacks(&answer, "Ada");

    registry.sql(
        "UPDATE nameservers SET ipv6 = '{2001:db8::1}' WHERE id = 1;
         INSERT INTO log_nameservers (item_id) VALUES (1);
         INSERT INTO log_dnskeys (item_id, object) SELECT id, to_jsonb(dnskeys) FROM dnskeys;
         DELETE FROM dnskeys",
    );
    wait_for_delegations(
        site,
        &["a NS ns.a.example.", "ns.a A 192.0.2.1", "ns.a AAAA 2001:db8::1", kept],
    );
    registry.sql(
        "UPDATE contacts SET disclosed_attributes = '{name}'; INSERT INTO log_contacts (item_id) VALUES (1);
         INSERT INTO log_domains (item_id, object) SELECT id, to_jsonb(domains) FROM domains WHERE id = 2;
         DELETE FROM domains WHERE id = 2;
         INSERT INTO blocked_domains VALUES (1, 'no.example'); INSERT INTO log_blocked_domains (item_id) VALUES (1)",
    );
    wait_for_text(&service, "a.example", "Ada Example");
    assert_lacks(&service.whois("a.example"), "secret");
    assert_has(&service.whois("no.example"), "blocked");
    assert!(!is_registered(&service, "xn--jtis-loaa.example"));
    assert_followed_by_key(&service);
}

#[test]
fn only_namingo_has_a_choice_of_engine() {
    let site = Installation::empty();
    let printed = site.run(&["source", "mapping", "namingo", "mariadb"]).ok();
    assert_eq!(printed, include_str!("../../config/sql/namingo.mariadb.sql"));
    assert_has(&site.run(&["source", "mapping", "namingo"]).failed(), "name the engine");
    assert_has(&site.run(&["source", "mapping", "fred", "mariadb"]).failed(), "only on PostgreSQL");
}
