//! The database stops, hangs, is replaced or loses a relation; the last snapshot stays in service.

use std::fs;

use crate::registry::*;
use crate::support::servers::Server;
use crate::support::{assert_has, wait_until};

on_the_servers!(an_outage_is_ridden_out, the_connection_can_demand_tls);
on_every_engine!(a_lost_relation_is_a_failure_until_accepted);

fn an_outage_is_ridden_out(mut registry: Registry) {
    registry.site.set("source", "timeout = '2s'");
    registry.add("a.example");
    registry.server().stop();
    registry.site.remove_checkpoint();
    let mut service = registry.site.start();
    wait_until("it says why", || service.log().contains("nothing can be served yet"));
    assert_eq!(service.admin("/readyz").status, 503);
    registry.server().start();
    service.wait_for("/readyz");

    registry.server().kill();
    wait_until("the age shows", || metric(&service, "age_seconds") > 1.5);
    let answer = service.whois("a.example");
    assert_has(&answer, "ns.provider.net");
    wait_until("the age grows", || metric(&service, "age_seconds") > 2.6);
    assert_eq!((service.whois("a.example"), metric(&service, "up")), (answer, 0.0));
    registry.server().start();
    registry.add("restarted.example");
    wait_for(&service, "restarted.example");
    wait_until("it has compared", || reloads(&service, "reconnected") > 0.0);

    registry.server().freeze();
    wait_until("it gives up", || service.log().contains("no answer for"));
    assert!(is_registered(&service, "a.example"));
    registry.server().thaw();
    registry.add("thawed.example");
    wait_for(&service, "thawed.example");
    wait_until("it is up", || metric(&service, "up") == 1.0);
}

fn the_connection_can_demand_tls(mut registry: Registry) {
    let address = registry.server().address.to_string();
    let [ours, other] =
        [(); 2].map(|()| rcgen::generate_simple_self_signed([address.clone()]).unwrap());
    let certificate = registry.server().write("cert.pem", &ours.cert.pem());
    let key = registry.server().write("key.pem", &ours.signing_key.serialize_pem());
    let certificate = certificate.display();
    let key = key.display();
    let options = registry.pick(
        String::new(),
        format!("--ssl=on --ssl_cert_file={certificate} --ssl_key_file={key}"),
        format!("--ssl-cert={certificate} --ssl-key={key}"),
    );
    let demand =
        registry.pick("", "sslmode=verify-full&sslrootcert", "ssl-mode=verify_identity&ssl-ca");
    let trusted = registry.site.path("ca.pem");
    registry.set_url(&format!("{}?{demand}={}", registry.reader_url(), trusted.display()));
    registry.site.write("ca.pem", ours.cert.pem());
    assert_has(&registry.site.run(&["check"]).failed(), "TLS");

    registry.server().stop();
    registry.server().options = options.split(' ').map(String::from).collect();
    registry.server().start();
    registry.site.run(&["check"]).ok();
    registry.site.write("ca.pem", other.cert.pem());
    assert_has(&registry.site.run(&["check"]).failed(), "certificate");
}

fn a_lost_relation_is_a_failure_until_accepted(registry: Registry) {
    registry.add("held.example");
    registry.sql("INSERT INTO pub_domain_status VALUES ('held.example', 'serverHold')");
    let service = registry.site.serve();
    registry.sql("DROP TABLE pub_domain_status; ALTER TABLE pub_domain DROP COLUMN disputed");
    registry.add("new.example");
    wait_until("it says why", || service.log().contains("check --accept"));
    assert_has(&service.whois("held.example"), "SERVER HOLD");
    assert!(!is_registered(&service, "new.example"));

    // A fresh start knows it too.
    drop(service);
    registry.site.remove_checkpoint();
    let mut service = registry.site.start();
    wait_until("it says why", || service.log().contains("check --accept"));
    assert_eq!(service.admin("/readyz").status, 503);
    let report = registry.site.run(&["check"]).failed();
    assert_has(&report, "problem: pub_domain_status was there before");
    assert_has(&report, "problem: pub_domain.disputed was there before");

    assert_has(&registry.site.run(&["check", "--accept"]).ok(), "accepted: pub_domain_status");
    service.wait_for("/readyz");
    assert!(is_registered(&service, "new.example"));
    assert!(!service.whois("held.example").contains("HOLD"));
}

#[test]
fn an_sqlite_file_that_is_replaced_is_opened_again() {
    let registry = Registry::sqlite();
    let backup = Registry::sqlite();
    registry.add("lost.example");
    backup.add("restored.example");
    backup.session().run("PRAGMA wal_checkpoint(TRUNCATE)");
    let service = registry.site.serve();
    for file in ["registry.db", "registry.db-wal", "registry.db-shm"] {
        fs::remove_file(registry.site.path(file)).unwrap();
    }
    fs::rename(backup.site.path("registry.db"), registry.site.path("registry.db")).unwrap();
    wait_for(&service, "restored.example");
    assert!(!is_registered(&service, "lost.example"));
}

#[test]
fn the_zone_follows_the_clock_only_once_the_database_is_back() {
    let registry = Registry::sqlite();
    registry.add("stays.example");
    registry.add("leaves.example");
    let service = registry.site.serve();
    registry.sql(
        "UPDATE pub_domain SET deactivates_at = datetime('now', '+6 seconds'), reseller = 'Seen'
         WHERE name = 'leaves.example'",
    );
    wait_for_text(&service, "leaves.example", "Seen");
    let (here, away) = (registry.site.path("registry.db"), registry.site.path("away.db"));
    fs::rename(&here, &away).unwrap();
    wait_until("it is down", || metric(&service, "up") == 0.0);
    wait_until("its time is long past", || metric(&service, "age_seconds") > 7.0);
    assert_has(&registry.site.zone_file("example"), "leaves.example");
    fs::rename(&away, &here).unwrap();
    wait_until("the name has left", || !registry.site.zone_file("example").contains("leaves"));
    assert_has(&registry.site.zone_file("example"), "stays.example");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_table_that_is_rewritten_during_a_reading_is_not_taken_for_empty() {
    let registry = Registry::on(Server::postgres());
    registry.add("held.example");
    registry.sql("INSERT INTO pub_domain_status VALUES ('held.example', 'serverHold')");
    let service = registry.site.serve();
    let mut migration = registry.session();
    migration.run("BEGIN; ALTER TABLE pub_domain_status ALTER status TYPE text USING status || ''");
    registry.sql("UPDATE pub_domain SET reseller = 'Changed'");
    let waiting = "SELECT count(*) FROM pg_locks WHERE NOT granted";
    wait_until("the follower waits", || registry.session().number(waiting) > 0);
    migration.run("COMMIT");
    wait_for_text(&service, "held.example", "Changed");
    assert_has(&service.whois("held.example"), "SERVER HOLD");
}
