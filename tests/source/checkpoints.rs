//! A node keeps its checkpoint, and answers from it until it has read the database.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use crate::registry::*;
use crate::support::{Installation, Service, assert_has, assert_lacks, wait_until};

const FILE: &str = "registry.snapshot";

/// A registry with one domain and its holder, and the checkpoint of a node that has stopped.
fn checkpointed() -> Registry {
    let registry = Registry::sqlite();
    registry.add("a.example");
    registry.sql(
        "INSERT INTO pub_contact (id, name) VALUES ('c', 'Invented Holder');
         UPDATE pub_domain SET registrant_id = 'c'",
    );
    assert!(registry.site.serve().stop().success());
    registry
}

fn rename(site: &Installation, from: &str, to: &str) {
    fs::rename(site.path(from), site.path(to)).unwrap();
}

fn has_in_file(site: &Installation, text: &str) -> bool {
    String::from_utf8_lossy(&fs::read(site.path(FILE)).unwrap_or_default()).contains(text)
}

/// Starts a node that cannot reach the registry's database.
fn start_without_database(site: &Installation) -> Service {
    rename(site, "registry.db", "away.db");
    let service = site.start();
    wait_until("it has tried the database", || metric(&service, "failures_total") > 0.0);
    service
}

#[test]
#[ignore = "needs faketime"]
fn with_the_database_away_a_node_answers_from_its_checkpoint_and_leaves_the_zone_alone() {
    let mut registry = checkpointed();
    let old = fs::read(registry.site.path(FILE)).unwrap();
    assert_eq!(fs::metadata(registry.site.path(FILE)).unwrap().permissions().mode() & 0o777, 0o600);
    registry.add("b.example");
    registry.sql("INSERT INTO pub_domain_status VALUES ('a.example', 'serverHold')");
    registry.site.run(&["zone", "build"]).ok();

    let site = &mut registry.site;
    site.clock = Some("+2h".into());
    let mut service = start_without_database(site);
    service.wait_for("/readyz");
    assert_has(&service.whois("a.example"), "Invented Holder");
    assert!(!is_registered(&service, "b.example"));
    assert!(metric(&service, "age_seconds") >= 7200.0);
    site.wait_for_finding("source_stale");
    assert_eq!(delegations(site), ["b NS ns.provider.net."]);
    assert_eq!(site.run(&["--json", "zone", "status"]).out.matches("log-went-back").count(), 0);
    assert_eq!(fs::read(site.path(FILE)).unwrap(), old);

    rename(site, "away.db", "registry.db");
    wait_for(&service, "b.example");
    assert_has(&service.whois("a.example"), "SERVER HOLD");
    wait_until("the checkpoint has caught up", || has_in_file(site, "b.example"));
}

#[test]
fn erased_data_leaves_the_checkpoint_at_its_interval_and_at_shutdown() {
    for is_stopped in [false, true] {
        let registry = checkpointed();
        let site = &registry.site;
        site.set("source", if is_stopped { "" } else { "checkpoint_interval = '300ms'" });
        registry.add("b.example");
        let service = site.serve();
        wait_until("it has been written since the start", || has_in_file(site, "b.example"));
        assert!(has_in_file(site, "Invented Holder"));
        registry.sql("UPDATE pub_contact SET name = 'Erased'");
        wait_for_text(&service, "a.example", "Erased");
        if is_stopped {
            assert!(service.stop().success());
        }
        wait_until("the name has left the file", || !has_in_file(site, "Invented Holder"));
        assert!(has_in_file(site, "Erased"));
    }
}

#[test]
#[ignore = "needs faketime"]
fn a_checkpoint_that_is_damaged_old_or_of_another_database_is_removed_unused() {
    let mut registry = checkpointed();
    let site = &mut registry.site;
    let whole = fs::read(site.path(FILE)).unwrap();
    let mut flipped = whole.clone();
    flipped[whole.len() / 2] ^= 1;
    for (content, clock, database, reason) in [
        (&flipped[..], None, "registry.db", "it is damaged"),
        (&whole[..whole.len() - 1], None, "registry.db", "it is damaged"),
        (&whole[..0], None, "registry.db", "it is damaged"),
        (&whole[..], Some("+8d"), "registry.db", "it is older than"),
        (&whole[..], None, "other.db", "registry.db"),
    ] {
        site.write(FILE, content);
        site.clock = clock.map(String::from);
        site.set("source", &format!("url = 'sqlite:{database}'"));
        let service = start_without_database(site);
        let log = service.log();
        assert_has(log.lines().find(|line| line.contains("is not used")).expect(&log), reason);
        assert_eq!(service.get("/rdap/domain/a.example").status, 503);
        assert!(!site.path(FILE).exists());
        drop(service);
        rename(site, "away.db", "registry.db");
    }
}

#[test]
fn another_file_in_the_checkpoints_place_is_left_alone_and_reported() {
    let registry = Registry::sqlite();
    let site = &registry.site;
    site.write(FILE, "precious");
    assert_has(&site.run(&["check"]).failed(), "another file is in its place");
    let _service = site.serve();
    assert_has(&site.wait_for_finding("checkpoint_failing").to_string(), "another file");
    assert_eq!(site.read(FILE), "precious");
}

#[test]
fn a_domains_last_good_state_outlasts_a_restart_but_not_another_contract() {
    let registry = checkpointed();
    registry.add("never-good.example");
    registry.sql("UPDATE pub_domain SET deactivates_at = 'soon'");
    for _ in 0..2 {
        let service = registry.site.serve();
        assert_lacks(&service.whois("a.example"), "HOLD");
        assert_has(&service.whois("never-good.example"), "SERVER HOLD");
        assert_eq!(service.log().matches("keeps its last good state").count(), 1);
        assert!(service.stop().success());
    }
    registry.sql("ALTER TABLE pub_domain DROP COLUMN reseller");
    registry.site.run(&["check", "--accept"]);
    assert_has(&registry.site.serve().whois("a.example"), "SERVER HOLD");
}
