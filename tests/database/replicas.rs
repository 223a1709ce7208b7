//! A replica is followed without loss, and its age is never less than the truth.

use std::time::{Duration, Instant};

use crate::registry::*;
use crate::support::servers::{Server, Session};
use crate::support::{Service, assert_has, wait_until};

/// Watches the age for some seconds. The replica has lacked a commit since `lacking_since`.
#[track_caller]
fn assert_age_is_never_understated(service: &Service, lacking_since: Instant) {
    let began = Instant::now();
    while began.elapsed() < Duration::from_secs(6) {
        let truth = lacking_since.elapsed().as_secs_f64();
        let age = metric(service, "age_seconds");
        assert!(age >= truth, "the age is {age} s, and the truth {truth} s");
        std::thread::sleep(Duration::from_millis(100));
    }
}

/// Waits until the age shows that the replica was current after this call began.
#[track_caller]
fn wait_until_current(service: &Service) {
    let began = Instant::now();
    let is_current = || began.elapsed().as_secs_f64() > metric(service, "age_seconds");
    wait_until("the replica is known to be current", is_current);
}

fn set(server: &Server, setting: &str) {
    server.sql(&format!("ALTER SYSTEM SET {setting}"));
    server.sql("SELECT pg_reload_conf()::int");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_standby_that_can_never_follow_again_shows_its_age_whenever_it_was_started() {
    let mut registry = Registry::on(Server::postgres());
    let [behind, mut ahead] = [(); 2].map(|()| registry.server().replica());
    set(&ahead, "wal_receiver_timeout = '4s'");
    set(&ahead, "wal_retrieve_retry_interval = '100ms'");
    registry.set_url(&ahead.url());
    let service = registry.site.serve();
    // With nothing written, only the primary's keepalives can show that.
    wait_until_current(&service);

    set(&behind, "primary_conninfo = ''");
    let receivers = "SELECT count(*) FROM pg_stat_wal_receiver";
    wait_until("it has stopped", || behind.session().number(receivers) == 0);
    registry.add("lost.example");
    wait_for(&service, "lost.example");
    registry.server().kill();
    behind.sql("SELECT pg_promote()::int");
    behind.sql(&insert("new.example"));
    let lacking_since = Instant::now();
    set(&ahead, &format!("primary_conninfo = '{}'", behind.url()));
    assert_age_is_never_understated(&service, lacking_since);
    assert_has(&registry.site.wait_for_finding("source_replica").to_string(), "not streaming");

    drop(service);
    // It would refuse to start if it aimed at the new primary's timeline.
    ahead.restart_with(&["--recovery_target_timeline=current"]);
    for role in ["postgres", "zoneherald"] {
        registry.set_url(&ahead.url_for(role, "registry"));
        assert_age_is_never_understated(&registry.site.serve(), lacking_since);
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_heartbeat_shows_the_age_to_a_role_that_cannot_see_the_replication() {
    let mut registry = Registry::on(Server::postgres());
    let standby = registry.server().replica();
    registry.set_url(&standby.url_for("zoneherald", "registry"));
    wait_until("check says that the lag is hidden", || {
        registry.site.run(&["check"]).ok().contains("cannot see whether it follows its primary")
    });
    let service = registry.site.serve();
    registry.sql("INSERT INTO pub_meta VALUES ('heartbeat', (now() - interval '1 hour')::text)");
    drop(service);
    // The checkpoint would show that the replica was current after that heartbeat.
    registry.site.remove_checkpoint();
    let beats = "SELECT count(*) FROM pub_meta WHERE name = 'heartbeat'";
    wait_until("it is replayed", || standby.session().number(beats) == 1);

    let service = registry.site.serve();
    assert!(metric(&service, "age_seconds") >= 3600.0);
    registry.site.wait_for_finding("source_stale");
    registry.sql("UPDATE pub_meta SET value = now()::text WHERE name = 'heartbeat'");
    wait_until("all is well", || registry.site.findings().is_empty());
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_logical_replica_loses_no_late_commit() {
    let mut primary = Server::postgres();
    primary.restart_with(&["--wal_level=logical", "--wal_sender_timeout=4s"]);
    let primary = Registry::on(primary);
    let copy = Registry::on(Server::postgres());
    let tables = "SELECT string_agg(tablename, ', ') FROM pg_tables WHERE tablename LIKE 'pub%'";
    primary.sql(&format!(
        "DO $$ BEGIN EXECUTE 'CREATE PUBLICATION everything FOR TABLE ' || ({tables}); END $$;
         ALTER PUBLICATION everything DROP TABLE pub_change"
    ));
    copy.sql("DELETE FROM pub_meta");
    let mut subscriber = copy.session();
    let url = primary.server.as_ref().unwrap().url();
    subscriber.run(&format!("CREATE SUBSCRIPTION own CONNECTION '{url}' PUBLICATION everything"));
    let wait_for_the_copy = |subscriber: &mut Session| {
        let copying = "SELECT count(*) FROM pg_subscription_rel WHERE srsubstate <> 'r'";
        wait_until("the tables are copied", || subscriber.number(copying) == 0);
    };
    wait_for_the_copy(&mut subscriber);
    assert_has(
        &copy.site.run(&["check"]).failed(),
        "nothing logs the changes that logical replication makes",
    );

    primary.sql("ALTER PUBLICATION everything ADD TABLE pub_change");
    subscriber.run("ALTER SUBSCRIPTION own REFRESH PUBLICATION");
    wait_for_the_copy(&mut subscriber);
    assert_has(&copy.site.run(&["check"]).ok(), "replica, at most");
    let service = copy.site.serve();
    let mut late = primary.session();
    late.run(&format!("BEGIN; {}", insert("late.example")));
    primary.add("prompt.example");
    wait_for(&service, "prompt.example");
    wait_until_current(&service);
    std::thread::sleep(Duration::from_secs(3));
    late.run("DELETE FROM pub_domain_ns; COMMIT");
    wait_for(&service, "late.example");
    assert_followed_by_key(&service);

    subscriber.run("ALTER SUBSCRIPTION own DISABLE");
    wait_until("it has stopped", || {
        subscriber.number("SELECT count(pid) FROM pg_stat_subscription") == 0
    });
    primary.add("unseen.example");
    assert_age_is_never_understated(&service, Instant::now());
    assert_has(
        &copy.site.wait_for_finding("source_replica").to_string(),
        "subscription is disabled",
    );
}

#[test]
#[ignore = "needs MariaDB"]
fn a_mariadb_replica_shows_its_age_or_says_that_it_cannot() {
    let mut primary = Server::mariadb();
    primary.restart_with(&["--log-bin=log", "--server-id=1"]);
    let mut replica = Server::mariadb();
    replica.restart_with(&["--server-id=2"]);
    let host = primary.address;
    let port = primary.at().port();
    primary.sql("CREATE USER copier; GRANT REPLICATION SLAVE ON *.* TO copier");
    replica.sql(&format!(
        "CHANGE MASTER TO MASTER_HOST = '{host}', MASTER_PORT = {port}, MASTER_USER = 'copier',
           MASTER_HEARTBEAT_PERIOD = 1; START SLAVE"
    ));
    let registry = Registry::on(primary);
    registry.set_url(&replica.url_for("zoneherald", "registry"));
    wait_until("check asks for the grant", || {
        registry.site.run(&["check"]).out.contains("REPLICA MONITOR")
    });

    replica.sql("GRANT REPLICA MONITOR ON *.* TO zoneherald");
    registry.site.run(&["check"]).ok();
    let service = registry.site.serve();
    wait_until_current(&service);
    replica.sql("STOP SLAVE SQL_THREAD");
    registry.add("unseen.example");
    let lacking_since = Instant::now();
    assert_age_is_never_understated(&service, lacking_since);

    drop(service);
    replica.sql("STOP SLAVE; REVOKE REPLICA MONITOR ON *.* FROM zoneherald");
    assert_age_is_never_understated(&registry.site.serve(), lacking_since);
}
