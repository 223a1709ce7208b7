//! A restarted node catches up from its checkpoint's place in the logs, unless the logs cannot serve
//! or the database is not the one that the checkpoint was read from.

use std::fs;
use std::time::{Duration, Instant};

use fastrand::Rng;

use crate::history_logs::use_history_logs;
use crate::random_writes::{answers, seeded, statement};
use crate::registry::*;
use crate::support::servers::{Server, Session};
use crate::support::{Installation, Service, assert_has, assert_lacks, wait_until};

on_every_engine!(
    changes_restarts_and_kills_end_where_a_fresh_load_ends,
    a_restart_reads_everything_only_if_it_must,
    history_logs_are_resumed_until_they_are_pruned,
);

const UNFINISHED: &str = ".registry.snapshot.part-";

/// Starts a node, which must become ready without reading the whole database.
#[track_caller]
fn resumed(site: &Installation) -> Service {
    let service = site.serve();
    assert_has(&service.log(), "resumed from the checkpoint");
    assert_lacks(&service.log(), "reading all of");
    service
}

/// Starts a node, which must read the whole database for that reason.
#[track_caller]
fn reloaded(site: &Installation, reason: &str) -> Service {
    let service = site.serve();
    assert_has(&service.log(), &format!("cannot resume from the checkpoint: {reason}"));
    assert_has(&service.log(), "reading all of");
    service
}

#[track_caller]
fn stop(service: Service) {
    assert!(service.stop().success());
}

fn has_unfinished_file(site: &Installation) -> bool {
    let mut files = fs::read_dir(site.path("")).unwrap().flatten();
    files.any(|file| file.file_name().to_string_lossy().starts_with(UNFINISHED))
}

fn changes_restarts_and_kills_end_where_a_fresh_load_ends(registry: Registry) {
    let random = &mut seeded();
    let site = &registry.site;
    site.set("source", "checkpoint_interval = '1ms'");
    site.set("publisher", "enabled = false");
    let mut session = registry.session();
    let mut write = |random: &mut Rng, count: usize| {
        for _ in 0..count {
            let end = if random.u8(..8) == 0 { "ROLLBACK" } else { "COMMIT" };
            session.run(&format!("BEGIN; {}; {}; {end}", statement(random), statement(random)));
        }
    };
    write(random, 40);
    stop(site.serve());
    for round in 0..6 {
        write(random, 10);
        let service = resumed(site);
        for _ in 0..5 {
            write(random, 2);
            std::thread::sleep(Duration::from_millis(random.u64(..60)));
        }
        assert_never_reloaded(&service);
        if round % 3 == 0 {
            stop(service);
        }
    }
    write(random, 10);
    let fresh = Installation::new(&["example:brand", "test:swiss"]);
    fresh.set("source", &format!("url = {:?}", registry.reader_url()));
    let service = resumed(site);
    assert_eq!(answers(&service), answers(&fresh.serve()));
    assert_eq!(metric(&service, "drift_total"), 0.0);
}

#[test]
fn a_kill_during_a_write_leaves_the_old_checkpoint_and_no_other_file_after_the_next_start() {
    let registry = Registry::sqlite();
    let site = &registry.site;
    site.set("source", "checkpoint_interval = '1ms'");
    // They make a write last long enough to be seen.
    registry.sql(
        "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 300)
         INSERT INTO pub_contact (id, name) SELECT i, hex(zeroblob(500)) FROM n",
    );
    registry.add("a.example");
    stop(site.serve());
    wait_until("a kill has cut a write short", || {
        let service = resumed(site);
        let began = Instant::now();
        while !has_unfinished_file(site) && began.elapsed() < Duration::from_secs(3) {
            std::thread::sleep(Duration::from_micros(200));
        }
        drop(service);
        has_unfinished_file(site)
    });

    // With the database away, no new checkpoint is written that would clear up.
    fs::rename(site.path("registry.db"), site.path("away.db")).unwrap();
    let service = site.serve();
    assert!(!has_unfinished_file(site));
    assert!(is_registered(&service, "a.example"));
}

fn a_restart_reads_everything_only_if_it_must(registry: Registry) {
    let site = &registry.site;
    registry.add("a.example");
    registry.sql(
        "INSERT INTO pub_contact (id, name) VALUES ('c', 'Invented Holder');
         UPDATE pub_domain SET registrant_id = 'c'",
    );
    let mut late = registry.session();
    if registry.server.is_some() {
        late.run(&format!("BEGIN; {}", insert("late.example")));
    }
    registry.add("b.example");
    stop(site.serve());

    // A commit fills a gap below the checkpoint's place, and a contact is erased.
    late.run(&registry.pick(insert("late.example"), "COMMIT".into(), "COMMIT".into()));
    registry.sql("DELETE FROM pub_contact");
    let service = resumed(site);
    assert_lacks(&service.whois("a.example"), "Invented Holder");
    assert_eq!(delegations(site).len(), 3);
    assert!(is_registered(&service, "late.example"));
    stop(service);

    // Pruning does not wait for a stopped node.
    registry.add("pruned.example");
    registry.add("c.example");
    registry.as_owner(&["source", "prune"]).ok();
    stop(reloaded(site, "a log was pruned"));
    assert_eq!(delegations(site).len(), 5);

    // The log is as it was, and a table is another.
    registry.session().run(&format!(
        "CREATE TABLE copy AS SELECT * FROM pub_domain_status; DROP TABLE pub_domain_status;
         CREATE VIEW pub_domain_status AS SELECT * FROM copy{}",
        registry.pick("", "; GRANT SELECT ON pub_domain_status TO zoneherald", "")
    ));
    stop(reloaded(site, "this is another database"));

    // The comparison finds what no log has.
    site.set("source", "compare_interval = '500ms'");
    let last = registry.session().number("SELECT max(seq) FROM pub_change");
    registry
        .sql(&format!("{}; DELETE FROM pub_change WHERE seq > {last}", insert("quiet.example")));
    let service = resumed(site);
    wait_for(&service, "quiet.example");
    assert_eq!(reloads(&service, "resumed"), 1.0);
}

fn history_logs_are_resumed_until_they_are_pruned(registry: Registry) {
    use_history_logs(&registry);
    let site = &registry.site;
    let register = |number: u8, label: &str| {
        let name = format!("{label}.example");
        registry.sql(&format!(
            "{}; INSERT INTO history VALUES ({number}, '{name}');
             INSERT INTO updates VALUES ('other.example', '2020-01-01 12:00:{number}')",
            insert(&name)
        ));
    };
    register(20, "a");
    stop(site.serve());
    register(10, "late");
    register(30, "b");
    stop(resumed(site));
    assert_eq!(delegations(site).len(), 3);

    register(40, "pruned");
    register(50, "c");
    registry.sql("DELETE FROM history WHERE id < 50");
    reloaded(site, "a log was pruned");
    assert_eq!(delegations(site).len(), 5);
}

/// Puts a backup's content into the registry's file, which keeps its inode.
fn restore(site: &Installation, backup: &[u8]) {
    for journal in ["registry.db-wal", "registry.db-shm"] {
        let _ = fs::remove_file(site.path(journal));
    }
    site.write("registry.db", backup);
}

fn back_up(registry: &Registry) -> Vec<u8> {
    registry.session().run("PRAGMA wal_checkpoint(TRUNCATE)");
    fs::read(registry.site.path("registry.db")).unwrap()
}

#[test]
fn a_restore_whose_log_has_passed_the_same_number_again_is_read_anew_and_held_back() {
    let registry = Registry::sqlite();
    let site = &registry.site;
    registry.add("a.example");
    let backup = back_up(&registry);
    registry.add("lost.example");
    registry.add("same.example");
    stop(site.serve());
    // The zone's version is now newer than the checkpoint, as it usually is after a crash.
    site.run(&["zone", "build", "--resign"]).ok();

    // Even the entry at the checkpoint's place is the same.
    restore(site, &backup);
    for name in ["new.example", "same.example", "further.example"] {
        registry.add(name);
    }
    let service = reloaded(site, "the change log went back, and has other entries after number 2");
    assert!(is_registered(&service, "new.example") && !is_registered(&service, "lost.example"));
    assert_has(&site.wait_for_finding("zone_held").to_string(), "change log went back");
    site.run(&["zone", "approve", "example"]).ok();
    let expected =
        ["a", "further", "new", "same"].map(|name| format!("{name} NS ns.provider.net."));
    wait_for_delegations(site, &expected.each_ref().map(String::as_str));
}

#[test]
fn a_database_with_the_same_log_and_other_rows_gets_nothing_from_the_checkpoint() {
    let registry = Registry::sqlite();
    let site = &registry.site;
    let backup = back_up(&registry);
    let fill = |host: &str, holder: &str, deactivates: &str| {
        registry.sql(&format!(
            "INSERT INTO pub_contact (id, name) VALUES ('c', '{holder}');
             INSERT INTO pub_domain (name, registrant_id, deactivates_at)
               VALUES ('a.example', 'c', NULL), ('bad.example', 'c', {deactivates});
             INSERT INTO pub_domain_ns VALUES ('a.example', '{host}'), ('bad.example', '{host}')"
        ));
    };
    fill("ns.first.net", "First Holder", "NULL");
    stop(site.serve());
    restore(site, &backup);
    fill("ns.second.net", "Second Holder", "'soon'");
    let service = reloaded(site, "the database differs");
    assert_has(&service.whois("a.example"), "Second Holder");
    assert_has(&service.whois("bad.example"), "SERVER HOLD");
    assert_eq!(delegations(site), ["a NS ns.second.net."]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_restart_of_the_server_is_resumed_and_a_restored_dump_is_not() {
    let mut registry = Registry::on(Server::postgres());
    registry.add("a.example");
    stop(registry.site.serve());
    registry.server().stop();
    registry.server().start();
    stop(resumed(&registry.site));

    let server = registry.server();
    server.restore_a_plain_dump_as("copy");
    let mut other = Session::open(&server.url_for("postgres", "postgres"));
    other.run("DROP DATABASE registry WITH (FORCE)");
    other.run("ALTER DATABASE copy RENAME TO registry");
    reloaded(&registry.site, "this is another database");
}

#[test]
fn a_field_that_a_profile_has_come_to_list_is_read() {
    let registry = Registry::sqlite();
    let site = &registry.site;
    registry.sql("ALTER TABLE pub_domain ADD colour TEXT DEFAULT 'green'");
    registry.add("a.example");
    stop(site.serve());
    site.write(
        "own.toml",
        "format = 1\ntitle = 'Own'\nterms = 'None.'\nwhois.layout = 'plain.whois'
         fields.domain = [{ name = 'colour' }]",
    );
    site.set_zone("example", "profile = 'own.toml'");
    assert_has(&reloaded(site, "the release, the own fields").whois("a.example"), "colour: green");
}
