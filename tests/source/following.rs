//! No change is missed, and none is seen in part.

use std::sync::atomic::{AtomicBool, Ordering};

use rustix::process::Signal;

use crate::registry::*;
use crate::support::servers::Server;
use crate::support::{assert_has, wait_until};

on_every_engine!(
    changes_arrive_whole,
    what_the_log_cannot_tell_is_read_anew,
    a_single_build_heeds_sanctions
);
on_the_servers!(a_late_commit_is_not_skipped);

/// `zone build` reads few of the contacts.
fn a_single_build_heeds_sanctions(registry: Registry) {
    for holder in ["plain", "frozen", "blocked"] {
        registry.add(&format!("{holder}.example"));
        registry.sql(&format!(
            "INSERT INTO pub_contact (id, qualification) VALUES ('{holder}', NULLIF('{holder}', 'plain'));
             UPDATE pub_domain SET registrant_id = '{holder}' WHERE name = '{holder}.example'"
        ));
    }
    registry.site.run(&["zone", "build"]).ok();
    let zone = registry.site.zone_file("example");
    let has = |holder| zone.contains(&format!("\n{holder}.example."));
    assert_eq!(["plain", "frozen", "blocked"].map(has), [true, true, false]);
}

fn changes_arrive_whole(registry: Registry) {
    let service = registry.site.serve();
    registry.sql(
        "INSERT INTO pub_registrar (id, name) VALUES ('r', 'First Registrar');
         INSERT INTO pub_contact (id, name) VALUES ('o''c', 'Åsa Example');
         INSERT INTO pub_host (name) VALUES ('ns.a.example');
         INSERT INTO pub_host_address VALUES ('NS.a.example.', '192.0.2.1');
         INSERT INTO pub_domain (name, registrar_id, registrant_id, created_at)
           VALUES ('a.example', 'r', 'o''c', '2026-03-04 09:15:00'), ('b.example', 'r', 'o''c', NULL);
         INSERT INTO pub_domain_ns VALUES ('a.example', 'ns.a.example')",
    );
    wait_for(&service, "a.example");
    for part in ["First Registrar", "Åsa Example", "2026-03-04T09:15:00Z", "ns.a.example"] {
        assert_has(&service.whois("a.example"), part);
    }

    registry.sql(
        "UPDATE pub_contact SET name = 'Bo Example'; UPDATE pub_registrar SET name = 'Second'",
    );
    wait_for_text(&service, "a.example", "Bo Example");
    assert_has(&service.whois("b.example"), "Bo Example");
    assert_has(&service.whois("b.example"), "Registrar: Second");

    registry.sql(
        "UPDATE pub_domain SET name = 'c.example' WHERE name = 'a.example';
         UPDATE pub_domain_ns SET domain = 'c.example', host = 'ns.c.example';
         UPDATE pub_host SET name = 'ns.c.example'; UPDATE pub_host_address SET host = 'ns.c.example';
         DELETE FROM pub_domain WHERE name = 'b.example'",
    );
    wait_for(&service, "c.example");
    assert!(!is_registered(&service, "a.example") && !is_registered(&service, "b.example"));
    assert_has(&service.whois("nameserver ns.c.example"), "192.0.2.1");
    assert_eq!(service.get("/rdap/nameserver/ns.a.example").status, 404);

    // Each transaction writes one number to three tables, and every answer must agree on it.
    let done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        let mut session = registry.session();
        scope.spawn(|| {
            while !done.load(Ordering::Relaxed) {
                let answer = service.whois("c.example");
                let marks: Vec<_> = answer.split("mark").skip(1).map(|rest| &rest[..3]).collect();
                assert!(marks.is_empty() || marks == [marks[0]; 3], "{answer}");
            }
        });
        for number in 100..300 {
            session.run(&format!(
                "BEGIN; UPDATE pub_domain SET reseller = 'mark{number}';
                 UPDATE pub_domain_ns SET host = 'mark{number}.provider.net';
                 UPDATE pub_contact SET name = 'mark{number}'; COMMIT"
            ));
        }
        done.store(true, Ordering::Relaxed);
    });
    wait_for_text(&service, "c.example", "mark299");
    assert_never_reloaded(&service);
}

fn a_late_commit_is_not_skipped(registry: Registry) {
    let [mut before_start, mut older, mut late, mut undone] = [(); 4].map(|()| registry.session());
    before_start.run(&format!("BEGIN; {}", insert("before.example")));
    registry.add("first.example");
    let service = registry.site.serve();

    // The transaction that began first takes its numbers last.
    older.run("BEGIN; INSERT INTO pub_meta VALUES ('unlogged', '')");
    undone.run(&format!("BEGIN; {}", insert("undone.example")));
    late.run(&format!("BEGIN; {}", insert("late.example")));
    older.run(&format!("{}; COMMIT", insert("prompt.example")));
    wait_for(&service, "prompt.example");
    assert!(!is_registered(&service, "late.example"));

    before_start.run("COMMIT");
    wait_for(&service, "before.example");
    undone.run("ROLLBACK");
    registry.add("after.example");
    wait_for(&service, "after.example");
    outlast_a_rollback(&service);
    late.run("COMMIT");
    wait_for(&service, "late.example");
    assert!(!is_registered(&service, "undone.example"));
    assert_never_reloaded(&service);
    let rolled_back = registry.pick(0.0, 0.0, 1.0);
    wait_until("the gaps have closed", || metric(&service, "gaps") == rolled_back);
}

fn what_the_log_cannot_tell_is_read_anew(registry: Registry) {
    registry.add("a.example");
    let service = registry.site.serve();

    // Pruning behind a follower that keeps up costs it nothing.
    assert_eq!(registry.as_owner(&["--json", "source", "prune"]).json()["removed"], 1);
    registry.add("b.example");
    wait_for(&service, "b.example");
    assert_never_reloaded(&service);

    service.signal(Signal::STOP);
    registry.add("pruned.example");
    registry.add("c.example");
    registry.as_owner(&["source", "prune"]).ok();
    service.signal(Signal::CONT);
    wait_for(&service, "pruned.example");
    assert_eq!(reloads(&service, "pruned"), 1.0);

    registry.sql(
        "INSERT INTO pub_domain (name) VALUES ('all.example');
         UPDATE pub_change SET object_kind = 'all', object_key = '' WHERE object_key = 'all.example'",
    );
    wait_for(&service, "all.example");
    assert_eq!(reloads(&service, "asked"), 1.0);

    // As after a restore: the log ends earlier, and has then moved on with other entries.
    let newest = registry.session().number("SELECT max(seq) FROM pub_change");
    registry.sql(&format!(
        "DELETE FROM pub_domain WHERE name = 'c.example'; DELETE FROM pub_change;
         INSERT INTO pub_change VALUES ({newest}, 'domain', 'other.example')"
    ));
    wait_until("c.example is gone", || !is_registered(&service, "c.example"));
    assert_eq!(reloads(&service, "restored"), 1.0);
    drop(service);
    // The signer may have held that removal back, which `check` would report below.
    registry.site.set("publisher", "enabled = false");

    // MariaDB fires no trigger here; elsewhere the entries are taken out again.
    registry.site.set("source", "compare_interval = '200ms'");
    let service = registry.site.serve();
    let newest = registry.session().number("SELECT max(seq) FROM pub_change");
    let unlogged =
        format!("DELETE FROM pub_domain_ns; DELETE FROM pub_change WHERE seq > {newest}");
    registry.sql(registry.pick(&unlogged, &unlogged, "TRUNCATE pub_domain_ns"));
    wait_until("the drift is repaired", || !service.whois("a.example").contains("provider"));
    assert_eq!(metric(&service, "drift_total"), 3.0);

    registry.sql(registry.pick(
        "DROP TRIGGER pub_domain_insert",
        "DROP FUNCTION pub_log_change CASCADE",
        "DROP TRIGGER pub_domain_insert",
    ));
    registry.sql("DROP TABLE pub_change");
    registry.site.run(&["check", "--accept"]).ok();
    for name in ["unlogged1.example", "unlogged2.example"] {
        registry.sql(&format!("INSERT INTO pub_domain (name) VALUES ('{name}')"));
        wait_for(&service, name);
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn postgres_wakes_the_follower_and_logs_a_truncate() {
    let registry = Registry::on(Server::postgres());
    registry.site.set("source", "poll_interval = '1h'");
    let service = registry.site.serve();
    let listeners =
        "SELECT count(*) FROM pg_stat_activity WHERE query LIKE 'LISTEN%' AND state = 'idle'";
    wait_until("it listens", || registry.session().number(listeners) == 1);
    registry.add("a.example");
    wait_for(&service, "a.example");
    registry.sql("TRUNCATE pub_domain");
    wait_until("a.example is gone", || !is_registered(&service, "a.example"));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_streaming_replica_is_followed_through_its_promotion() {
    let mut registry = Registry::on(Server::postgres());
    registry.add("a.example");
    let replica = registry.server().replica();
    registry.set_url(&replica.url_for("zoneherald", "registry"));
    let service = registry.site.serve();
    assert!(is_registered(&service, "a.example"));

    let mut late = registry.session();
    late.run(&format!("BEGIN; {}", insert("late.example")));
    for name in ["b.example", "c.example"] {
        registry.add(name);
        wait_for(&service, name);
    }
    // A standby's data counts as newer only when a commit arrives, or a rare keep-alive.
    outlast_a_rollback_while(&service, || registry.sql("SELECT txid_current()::int"));
    assert!(!is_registered(&service, "late.example"));
    late.run("COMMIT");
    wait_for(&service, "late.example");
    assert_never_reloaded(&service);

    registry.server().kill();
    wait_until("the standby's age shows", || metric(&service, "age_seconds") > 4.0);
    replica.sql("SELECT pg_promote()::int");
    replica.sql(&insert("promoted.example"));
    wait_for(&service, "promoted.example");
    assert_eq!(metric(&service, "failures_total"), 0.0);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_late_commit_behind_more_gaps_than_are_watched_still_arrives() {
    let registry = Registry::on(Server::postgres());
    // A busy machine takes long over so many gaps.
    registry.site.set("source", "timeout = '80s'");
    let service = registry.site.serve();
    let mut late = registry.session();
    late.run(&format!("BEGIN; {}", insert("late.example")));
    registry.sql(
        "INSERT INTO pub_change SELECT greatest(nextval(s), nextval(s)), 'domain', 'x.example'
         FROM pg_get_serial_sequence('pub_change', 'seq') s, generate_series(1, 100100)",
    );
    registry.add("prompt.example");
    wait_for(&service, "prompt.example");
    late.run("COMMIT");
    wait_for(&service, "late.example");
    // A busy machine can lose the connection over so many gaps, which brings a comparison too.
    assert!(reloads(&service, "backlog") + reloads(&service, "reconnected") >= 1.0);
}

#[test]
#[ignore = "needs MariaDB"]
fn a_comparison_that_fails_does_not_stop_the_following() {
    let registry = Registry::on(Server::mariadb());
    registry.sql("ALTER USER zoneherald WITH MAX_USER_CONNECTIONS 1");
    registry.site.set("source", "compare_interval = '1ms'");
    let service = registry.site.serve();
    wait_until("it has failed", || service.log().contains("the comparison failed"));
    registry.add("a.example");
    wait_for(&service, "a.example");
    assert_eq!(metric(&service, "failures_total"), 1.0);
}
