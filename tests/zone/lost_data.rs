//! A database that went back in time, or lost most of something, does not take the zone with it.

use std::ops::Range;

use serde_json::json;

use crate::fixture::*;
use crate::support::servers::Server;
use crate::support::{Installation, assert_has, assert_lacks, wait_until};

/// The tables that these tests write to. The log comes last, since writing the others adds to it.
const TABLES: [&str; 5] =
    ["pub_domain", "pub_domain_ns", "pub_domain_dnssec", "pub_domain_status", "pub_change"];

/// SQL that copies the tables aside.
fn back_up() -> String {
    TABLES.map(|table| format!("CREATE TABLE old_{table} AS SELECT * FROM {table};")).concat()
}

/// SQL that puts the copies back, but for the log's counter.
fn restore() -> String {
    let one =
        |table| format!("DELETE FROM {table}; INSERT INTO {table} SELECT * FROM old_{table};");
    TABLES.map(one).concat()
}

/// SQL for what happens after the backup: a registration, a deletion, a first key and a takedown.
fn a_days_work() -> String {
    let deletion = "DELETE FROM pub_domain WHERE name = 'd5.example'; \
                    DELETE FROM pub_domain_ns WHERE domain = 'd5.example';";
    domain("new.example", &["ns.invalid"])
        + deletion
        + &key("d1.example", KEY)
        + &hold("d2.example")
}

fn shows_the_days_work(zone: &Zone) -> bool {
    zone.has("new.example", "NS")
        && zone.has("d1.example", "DS")
        && !zone.has("d2.example", "NS")
        && !zone.has("d5.example", "NS")
}

fn holds(numbers: Range<u32>) -> String {
    numbers.map(|number| hold(&format!("d{number}.example"))).collect()
}

fn delegations(site: &Installation) -> usize {
    Zone::of(site).count("NS", "ns.invalid.")
}

/// Runs `zone build`, which must hold back that many changes for that one reason.
#[track_caller]
fn assert_build_holds(site: &Installation, changes: u64, reason: &str) {
    assert_has(&site.run(&["zone", "build"]).failed(), "held back");
    let held = &status(site)["held"];
    assert_eq!((&held["changes"], &held["reasons"]), (&json!(changes), &json!([reason])));
}

#[test]
fn a_restore_between_two_builds_is_held_back_until_approved() {
    let site = site(20);
    site.sql(&(back_up() + &a_days_work()));
    assert!(shows_the_days_work(&build(&site)));
    site.sql(&restore());
    for command in [&["check"][..], &["zone", "build"]] {
        assert_has(&site.run(command).failed(), "change log went back");
    }
    assert_has(&site.run(&["zone", "status"]).ok(), "change log went back");
    assert_has(&site.run(&["explain", "d2.example"]).out, "change log went back");

    // Other names go on changing, and a change to a name that waits does not release it.
    site.sql("DELETE FROM pub_change; DELETE FROM sqlite_sequence");
    site.run(&["zone", "build"]).failed();
    site.sql("UPDATE pub_domain_ns SET host = 'new.invalid' WHERE domain < 'd3'");
    site.sql(&(numbered(30..31) + &hold("d7.example")));
    assert_build_holds(&site, 4, "log-went-back");
    let zone = Zone::of(&site);
    assert!(shows_the_days_work(&zone));
    assert_eq!(zone.get("d0.example", "NS"), ["new.invalid."]);
    assert!(zone.has("d30.example", "NS") && !zone.has("d7.example", "NS"));

    site.run(&["zone", "approve", "example"]).ok();
    let zone = build(&site);
    assert!(zone.has("d2.example", "NS") && zone.has("d5.example", "NS"));
    assert!(!zone.has("new.example", "NS") && !zone.has("d1.example", "DS"));
}

#[test]
fn a_restore_is_held_back_although_the_log_has_grown_past_its_old_end() {
    for is_service in [false, true] {
        let site = site(20);
        site.sql(&(back_up() + &a_days_work()));
        assert!(shows_the_days_work(&build(&site)));
        site.sql(&restore());
        site.sql("UPDATE sqlite_sequence SET seq = (SELECT max(seq) FROM pub_change)");
        site.sql("UPDATE pub_domain SET reseller = 'Sample Reseller'");
        match is_service {
            true => drop(site.serve()),
            false => drop(site.run(&["zone", "build"]).failed()),
        }
        assert_eq!(status(&site)["held"]["reasons"], json!(["log-went-back"]));
        assert!(shows_the_days_work(&Zone::of(&site)));
    }
}

#[test]
fn a_name_that_static_records_keep_out_of_the_zone_is_warned_of() {
    let site = site(2);
    let warning = "d1.example is registered, but is not delegated";
    assert_lacks(&site.run(&["check"]).ok(), warning);
    let apex = site.read("zonefiles/example.apex");
    site.write("zonefiles/example.apex", apex + "deep.d1.example. 3600 IN NS ns.invalid.\n");
    assert_has(&site.run(&["check"]).ok(), warning);
    assert_has(&site.run(&["zone", "build"]).err, warning);
    assert!(!Zone::of(&site).has("d1.example", "NS"));
}

#[test]
fn a_restore_of_the_state_and_the_registry_together_is_held_back_by_the_zone_file() {
    let site = site(20);
    site.sql(
        &(domain("glued.example", &["ns.glued.example"]) + &host("ns.glued.example", "192.0.2.1")),
    );
    build(&site);
    crate::fixture::back_up(&site);
    site.sql(&(back_up() + &a_days_work()));
    let before = build(&site);

    site.set("state", "url = 'sqlite:backup.db'");
    site.sql(&restore());
    assert_has(&site.run(&["check"]).failed(), "change log went back");
    assert_build_holds(&site, 4, "log-went-back");
    let after = Zone::of(&site);
    assert!(shows_the_days_work(&after) && after.serial() > before.serial());
    assert!(["NS", "DS", "A"].iter().all(|rtype| before.all(rtype).eq(after.all(rtype))));

    site.run(&["zone", "approve", "example"]).ok();
    assert!(build(&site).has("d2.example", "NS"));
}

#[test]
fn after_a_restore_of_the_state_alone_only_what_the_zone_file_lacks_counts_as_a_change() {
    let site = site(24);
    build(&site);
    crate::fixture::back_up(&site);
    site.sql("DELETE FROM pub_domain_ns");
    assert_build_holds(&site, 24, "delegations-lost");
    site.run(&["zone", "approve", "example"]).ok();
    build(&site);

    site.set("state", "url = 'sqlite:backup.db'");
    site.sql(&numbered(30..31));
    assert_eq!(build(&site).count("NS", "ns.invalid."), 1);
}

#[test]
fn a_restore_under_a_running_signer_is_held_back_until_the_lost_work_is_redone() {
    let site = site(20);
    site.sql(&(back_up() + &a_days_work()));
    let service = site.serve();
    // The log is at once longer than it was, so its length alone shows nothing.
    site.sql(&(restore() + "UPDATE pub_domain SET name = name"));
    assert_has(&site.wait_for_finding("zone_held").to_string(), "change log went back");
    wait_until("the log says why", || service.log().contains("4 changes to delegations, because"));
    site.sql(&hold("d7.example"));
    let zone = published(&site, "the takedown is out", |zone| !zone.has("d7.example", "NS"));
    assert!(shows_the_days_work(&zone));

    site.sql(&a_days_work());
    wait_until("nothing is held", || status(&site)["held"].is_null());
    assert!(shows_the_days_work(&Zone::of(&site)));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn what_a_restore_writes_past_the_log_is_held_back_on_postgresql() {
    let server = Server::postgres();
    let site = site(0);
    site.set("source", &format!("url = '{}'", server.url()));
    site.set("state", &format!("url = '{}'", server.url_for("postgres", "postgres")));
    site.set("publisher", "key_secret = 'invented'");
    site.run(&["source", "init"]).ok();
    server.sql(&(numbered(0..20) + &hold("d9.example") + &back_up() + &a_days_work()));
    let _service = site.serve();
    assert!(shows_the_days_work(&Zone::of(&site)));

    // As with `pg_restore`, no trigger fires, and the log is filled before the other tables.
    let without_triggers = "SET session_replication_role = replica;";
    server.sql(&format!(
        "{without_triggers} DELETE FROM pub_change; \
         INSERT INTO pub_change SELECT * FROM old_pub_change; DELETE FROM pub_domain_status"
    ));
    wait_until("both lost holds wait", || status(&site)["held"]["changes"] == 2);
    server.sql(&format!("{without_triggers} {}", restore()));
    wait_until("the day's work waits", || status(&site)["held"]["changes"] == 4);
    assert_eq!(status(&site)["held"]["reasons"], json!(["log-went-back"]));
    let zone = Zone::of(&site);
    assert!(shows_the_days_work(&zone) && !zone.has("d9.example", "NS"));

    site.run(&["zone", "approve", "example"]).ok();
    published(&site, "the backup is out", |zone| zone.has("d2.example", "NS"));
}

#[test]
fn neither_pruning_nor_a_repeated_import_is_taken_for_a_restore() {
    let site = site(4);
    build(&site);
    site.sql(&hold("d0.example"));
    // An operator's own job may leave no entry at all.
    site.sql(
        "REPLACE INTO pub_meta (name, value) SELECT 'pruned_through', max(seq) FROM pub_change; \
         DELETE FROM pub_change",
    );
    assert!(!build(&site).has("d0.example", "NS"));

    let service = site.serve();
    for name in ["first", "second"] {
        let apex =
            "example. 60 SOA ns.invalid. a.invalid. 1 60 60 60 60\nexample. 60 NS ns.invalid.";
        site.write("old.zone", format!("{apex}\n{name}.example. 60 NS ns.invalid.\n"));
        site.run(&["import", "old.zone"]).ok();
        published(&site, "the import is out", |zone| zone.has(&format!("{name}.example"), "NS"));
        site.run(&["source", "prune"]).ok();
    }
    assert_lacks(&service.log(), "holds back");
    drop(service);
    build(&site);
}

#[test]
fn the_loss_of_most_delegations_ds_sets_or_glue_is_held_back_in_a_small_zone() {
    for (loss, changes, reason) in [
        ("DELETE FROM pub_domain_ns", 36, "delegations-lost"),
        ("DELETE FROM pub_domain_dnssec", 12, "ds-lost"),
        ("DELETE FROM pub_host_address", 12, "glue-lost"),
    ] {
        let site = site(24);
        for number in 0..12 {
            let server = format!("ns.g{number}.example");
            site.sql(&(domain(&server[3..], &[&server]) + &host(&server, "192.0.2.1")));
        }
        let before = build(&site);
        site.sql(loss);
        assert_build_holds(&site, changes, reason);
        let after = Zone::of(&site);
        assert!(["NS", "DS", "A"].iter().all(|rtype| before.all(rtype).eq(after.all(rtype))));

        site.sql(&hold("d0.example"));
        assert_build_holds(&site, changes - u64::from(reason != "glue-lost"), reason);
        assert!(!Zone::of(&site).has("d0.example", "NS"), "{reason} blocks a takedown");
    }
}

#[test]
fn losses_add_up_across_builds_unless_the_limit_is_off() {
    let lose_keys = |site: &Installation, numbers: Range<u32>| {
        let one =
            |number| format!("DELETE FROM pub_domain_dnssec WHERE domain = 'd{number}.example';");
        site.sql(&String::from_iter(numbers.map(one)));
    };
    let site = site(16);
    site.set_zone("example", "change_limit = { losses = 2 }");
    build(&site);
    for numbers in [0..4, 4..8] {
        lose_keys(&site, numbers);
        build(&site);
    }
    lose_keys(&site, 8..10);
    assert_build_holds(&site, 1, "ds-lost");

    site.run(&["zone", "approve", "example"]).ok();
    site.set_zone("example", "change_limit = { losses = 2, percent = 100 }");
    site.sql("DELETE FROM pub_domain_ns; DELETE FROM pub_change");
    assert_eq!(build(&site).count("NS", "ns.invalid."), 0);
}

#[test]
fn names_stay_out_when_most_holds_are_lost_and_new_names_go_in() {
    let site = site(30);
    site.sql(&holds(0..14));
    build(&site);
    site.sql("DELETE FROM pub_domain_status WHERE domain = 'd0.example'");
    assert!(build(&site).has("d0.example", "NS"));

    site.sql(&("DELETE FROM pub_domain_status;".to_owned() + &numbered(30..50)));
    assert_build_holds(&site, 13, "holds-lost");
    assert_eq!(delegations(&site), 37);
    site.sql(&holds(1..14));
    build(&site);

    let service = site.serve();
    site.sql("DELETE FROM pub_domain_status");
    wait_until("the log says why", || service.log().contains("names on hold would return"));
    assert_eq!(delegations(&site), 37);
    site.run(&["zone", "approve", "example"]).ok();
    wait_until("all are back", || delegations(&site) == 50);
}

#[test]
fn holds_are_remembered_while_an_emptied_database_is_filled_again() {
    let site = site(30);
    site.sql(&holds(0..12));
    build(&site);
    site.sql(&TABLES[..4].iter().map(|table| format!("DELETE FROM {table};")).collect::<String>());
    assert_build_holds(&site, 18, "delegations-lost");
    site.sql(&numbered(0..30));
    assert_build_holds(&site, 12, "holds-lost");
    site.sql(&holds(0..12));
    assert_eq!(build(&site).count("NS", "ns.invalid."), 18);
}

#[test]
fn names_do_not_make_way_for_one_above_them_that_is_held_back() {
    let site = site(0);
    site.set_zone("example", "change_limit = { losses = 1 }");
    let names = ["town.example", "shop.town.example", "other.example"];
    site.sql(&names.map(|name| domain(name, &["ns.invalid"])).concat());
    site.sql(&(hold("town.example") + &hold("other.example")));
    build(&site);
    site.sql("DELETE FROM pub_domain_status");
    site.run(&["zone", "build"]).failed();
    assert_eq!(status(&site)["held"]["reasons"], json!(["holds-lost", "nested"]));
    assert!(Zone::of(&site).has("shop.town.example", "NS"));
}
