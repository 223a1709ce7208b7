//! Following views over a registry's own history, with no trigger.

use crate::registry::*;
use crate::support::{assert_has, wait_until};

on_every_engine!(an_entry_below_the_newest_is_still_found, a_restore_is_held_back);

/// Takes away the triggers and `pub_change`, and adds a log of numbers and a log of times.
pub fn use_history_logs(registry: &Registry) {
    let removal = registry.site.run(&["source", "schema", "--remove"]).ok();
    registry.session().run(&removal);
    let number = registry.pick(
        "INTEGER PRIMARY KEY",
        "serial PRIMARY KEY",
        "bigint AUTO_INCREMENT PRIMARY KEY",
    );
    let time = registry.pick("TEXT", "timestamptz", "datetime(6)");
    registry.session().run(&format!(
        "CREATE TABLE history (id {number}, name varchar(99));
         CREATE TABLE updates (name varchar(99), updated {time});
         CREATE VIEW pub_log_1 AS SELECT id AS position, 'domain' AS object_kind, name AS object_key FROM history;
         CREATE VIEW pub_log_2 AS SELECT updated AS position, 'domain' AS object_kind, name AS object_key FROM updates{}",
        registry.pick("", "; GRANT SELECT ON pub_log_1, pub_log_2 TO zoneherald", ""),
    ));
}

fn an_entry_below_the_newest_is_still_found(registry: Registry) {
    use_history_logs(&registry);
    let service = registry.site.serve();
    let entries = [
        ("first", "history VALUES (50, 'first.example')"),
        ("lower", "history VALUES (40, 'lower.example')"),
        ("noon", "updates VALUES ('noon.example', '2020-01-01 12:00:00')"),
        ("same", "updates VALUES ('same.example', '2020-01-01 12:00:00')"),
        ("earlier", "updates VALUES ('earlier.example', '2020-01-01 11:59:59.5')"),
    ];
    // An open transaction keeps PostgreSQL's floor down, as that of a late commit would.
    let mut open = registry.session();
    open.run(registry.pick("SELECT 1", "BEGIN; SELECT txid_current()", "SELECT 1"));
    for (label, entry) in entries {
        let name = format!("{label}.example");
        registry.sql(&format!("{}; INSERT INTO {entry}", insert(&name)));
        wait_for(&service, &name);
    }
    // One row takes another's place, so that their number stays the same.
    registry.sql(
        "DELETE FROM pub_domain WHERE name = 'first.example';
         UPDATE updates SET name = 'first.example' WHERE name = 'noon.example'",
    );
    wait_until("the name is gone", || !is_registered(&service, "first.example"));
    assert_followed_by_key(&service);
}

/// SQL that registers `LABEL.example`, with an entry in the log of numbers.
fn register(label: &str) -> String {
    let name = format!("{label}.example");
    format!("{}; INSERT INTO history (name) VALUES ('{name}')", insert(&name))
}

/// The same, with an entry in the log of times.
fn register_on(day: u8, label: &str) -> String {
    let name = format!("{label}.example");
    format!("{}; INSERT INTO updates VALUES ('{name}', '2020-01-{day:02} 12:00:00')", insert(&name))
}

/// SQL that leaves no trace of `LABEL.example`, as a restore of an earlier backup would.
fn lose(label: &str) -> String {
    let tables = ["pub_domain WHERE name", "pub_domain_ns WHERE domain"];
    let tables = tables.into_iter().chain(["history WHERE name", "updates WHERE name"]);
    Vec::from_iter(tables.map(|table| format!("DELETE FROM {table} = '{label}.example'"))).join(";")
}

fn wait_for_names(registry: &Registry, labels: &[&str]) {
    let lines = Vec::from_iter(labels.iter().map(|label| format!("{label} NS ns.provider.net.")));
    wait_for_delegations(&registry.site, &Vec::from_iter(lines.iter().map(String::as_str)));
}

fn a_restore_is_held_back(registry: Registry) {
    use_history_logs(&registry);
    let site = &registry.site;
    registry.sql(&[register("a"), register_on(1, "b")].join(";"));
    let service = site.serve();
    registry.sql(&register("c"));
    wait_for_names(&registry, &["a", "b", "c"]);

    // The log of numbers is at once longer than it was, so its length alone shows nothing.
    registry.sql(&[lose("c"), register("d")].join(";"));
    assert_has(&site.wait_for_finding("zone_held").to_string(), "change log went back");
    assert_eq!(reloads(&service, "restored"), 1.0);
    wait_for_names(&registry, &["a", "b", "c"]);
    site.run(&["zone", "approve", "example"]).ok();
    registry.sql(&register_on(2, "e"));
    wait_for_names(&registry, &["a", "b", "d", "e"]);

    // The same happens to the log of times while no node runs.
    drop(service);
    registry.sql(&[lose("e"), register_on(3, "f")].join(";"));
    assert_has(&site.run(&["check"]).failed(), "change log went back");
    let service = site.serve();
    wait_until("the hold is logged", || {
        service.log().contains("2 changes to delegations, because")
    });
    registry.sql(&register("g"));
    wait_for_names(&registry, &["a", "b", "d", "e", "g"]);
}

#[test]
fn a_row_that_moves_or_vanishes_by_a_write_or_by_pruning_is_no_restore() {
    let registry = Registry::sqlite();
    use_history_logs(&registry);
    let build_after = |writes: &[String]| {
        registry.sql(&writes.join(";"));
        registry.site.run(&["zone", "build"]).ok();
    };
    build_after(&[register("a"), register("b"), register_on(1, "c"), register_on(2, "d")]);
    // A transaction that began earlier commits later.
    let moved = "UPDATE updates SET updated = '2020-01-02 11:59:50' WHERE name = 'd.example'";
    build_after(&[moved.into(), register("e")]);
    // One log's row goes with its object, and another log names that object in its own spelling.
    build_after(&[lose("d"), "INSERT INTO history (name) VALUES ('D.EXAMPLE.')".into()]);
    build_after(&[
        "DELETE FROM history; INSERT INTO history VALUES (99, 'x')".into(),
        register("f"),
    ]);
    wait_for_names(&registry, &["a", "b", "c", "e", "f"]);

    registry.sql(&lose("f"));
    assert_has(&registry.site.run(&["zone", "build"]).failed(), "change log went back");
}

#[test]
fn a_time_in_the_future_does_not_hide_the_present() {
    let registry = Registry::sqlite();
    use_history_logs(&registry);
    registry.site.set("source", "late_commit = '1s'");
    registry.sql("INSERT INTO updates VALUES ('odd.example', '9000-01-01 00:00:00')");
    let service = registry.site.serve();
    outlast_a_rollback(&service);
    let entry = "INSERT INTO updates VALUES ('new.example', datetime('now', '+1 minute'))";
    registry.sql(&format!("{}; {entry}", insert("new.example")));
    wait_for(&service, "new.example");
    assert_followed_by_key(&service);
}
