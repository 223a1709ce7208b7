use serde_json::json;

use crate::support::{Installation, assert_has, wait_until};
use crate::{ADA, LINK, User, registry, serve_with_grant};

/// Nine entries: an account, its grant, its log-in, and six downloads that are made at once from
/// 127.0.1.1 to 127.0.1.6.
fn with_entries() -> Installation {
    let site = registry(1);
    site.set("czds", "downloads = '100/24h'");
    let service = serve_with_grant(&site);
    site.sql_on("state.db", "UPDATE zone_grant SET reason = '=1+1, \"Research\"' || char(27)");
    let ada = User::new(&service, ADA);
    std::thread::scope(|scope| {
        for host in 1..=6 {
            let request = ada.request("GET", LINK).from([127, 0, 1, host].into());
            scope.spawn(|| assert_eq!(request.send().status, 200));
        }
    });
    // SIGKILL: what was answered must be on disk already.
    drop(service);
    site
}

pub fn count(site: &Installation, filter: &[&str]) -> usize {
    site.run(&[&["audit", "--json"], filter].concat()).json().as_array().unwrap().len()
}

#[test]
fn entries_are_filtered_and_exported() {
    let site = with_entries();
    let entry = &site.run(&["audit", "--json", "--address", "127.0.1.3"]).json()[0];
    assert_eq!((&entry["who"], &entry["action"]), (&json!(ADA), &json!("download")));
    assert_has(entry["returned"][0].as_str().unwrap(), "zone example serial ");
    for (filter, expected) in [
        (["--account", "ADA@example.org"], 7),
        (["--account", "bob"], 0),
        (["--action", "download"], 6),
        (["--action", "search"], 0),
        (["--address", "127.0.1.4/30"], 3),
        (["--contains", "research"], 6),
        (["--contains", "marketing"], 0),
        (["--since", "2000-01-01"], 9),
        (["--since", "2999-01-01"], 0),
        (["--until", "2000-01-01"], 0),
    ] {
        assert_eq!(count(&site, &filter), expected, "{filter:?}");
    }

    let text = site.run(&["audit"]).ok();
    assert_eq!((text.lines().count(), text.contains('\u{1b}')), (9, false));
    let export = site.run(&["audit", "--csv"]).ok();
    let rows: Vec<_> =
        csv::Reader::from_reader(export.as_bytes()).into_records().map(Result::unwrap).collect();
    assert_eq!((rows.len(), &rows[3][5]), (9, "'=1+1, \"Research\"\u{1b}"));
}

#[test]
fn every_kind_of_tampering_is_found() {
    let site = with_entries();
    let sound = site.run(&["audit", "--verify", "--json"]).json();
    assert_eq!(sound["entries"], 9);
    let head = sound["head"].as_str().unwrap();
    site.run(&["audit", "--verify", "--head", head]).ok();

    site.sql_on("state.db", "CREATE TABLE kept AS SELECT * FROM audit_entry");
    let changes =
        ["at", "who", "address", "action", "purpose", "query", "returned", "hash"].map(|column| {
            (format!("UPDATE audit_entry SET {column} = 1 WHERE seq = 3"), "entry 3 was changed")
        });
    let removals =
        [(1, "where 1 should be"), (3, "where 3 should be"), (9, "should end at entry 9")]
            .map(|(seq, fault)| (format!("DELETE FROM audit_entry WHERE seq = {seq}"), fault));
    for (tampering, fault) in changes.into_iter().chain(removals) {
        site.sql_on(
            "state.db",
            &format!(
                "DELETE FROM audit_entry; INSERT INTO audit_entry SELECT * FROM kept; {tampering}"
            ),
        );
        assert_has(&site.run(&["audit", "--verify"]).failed(), fault);
    }

    // A cut that rewrites the stored head too shows only against a head that was kept elsewhere.
    let rewrite_head = "UPDATE audit_mark SET seq = 8, hash = (SELECT hash FROM kept WHERE seq = 8) WHERE name = 'head'";
    site.sql_on("state.db", rewrite_head);
    site.run(&["audit", "--verify"]).ok();
    assert_has(
        &site.run(&["audit", "--verify", "--head", head]).failed(),
        "no entry has the given hash",
    );
}

#[test]
fn what_cannot_be_recorded_is_not_sent_and_not_charged() {
    let site = registry(1);
    let service = serve_with_grant(&site);
    let ada = User::new(&service, ADA);
    site.sql_on("state.db", "ALTER TABLE audit_entry RENAME TO broken");
    let refused = ada.get(LINK);
    assert_eq!((refused.status, refused.body.len()), (503, 0));
    assert_eq!(service.metric("zoneherald_audit_failures_total"), Some(1.0));
    site.sql_on("state.db", "ALTER TABLE broken RENAME TO audit_entry");
    wait_until("the download is served", || ada.get(LINK).status == 200);
    assert_eq!(site.run(&["audit", "--verify", "--json"]).json()["entries"], 4);
}

#[test]
#[ignore = "needs faketime"]
fn retention_removes_old_entries_and_the_chain_still_verifies() {
    let mut site = with_entries();
    site.set("accounts", "audit_retention = '3d'");
    site.clock = Some("+2d".into());
    let service = site.serve();
    assert_eq!(User::new(&service, ADA).get(LINK).status, 200);
    assert_eq!(count(&site, &[]), 11);
    drop(service);

    site.clock = Some("+4d".into());
    let _service = site.serve();
    wait_until("the old entries are gone", || count(&site, &[]) == 2);
    let verified = site.run(&["audit", "--verify", "--json"]).json();
    assert_eq!((&verified["entries"], &verified["pruned_through"]), (&json!(2), &json!(9)));
}
