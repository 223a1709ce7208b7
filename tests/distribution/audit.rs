use serde_json::json;

use crate::support::{Installation, assert_has, assert_lacks, run, wait_until};
use crate::{ADA, LINK, User, add_account, log_in, registry, serve_with_grant};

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
        (["--account", "ADA@example.org"], 9),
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

#[test]
fn a_new_installation_bounds_the_log_and_check_says_if_nothing_does() {
    let site = registry(1);
    assert_lacks(&site.run(&["check"]).ok(), "audit_retention");
    site.replace("audit_retention = \"730d\"", "");
    assert_has(&site.run(&["check"]).ok(), "note: the audit log is kept for ever");
}

#[test]
fn every_change_of_access_and_every_log_in_has_an_entry() {
    let site = registry(1);
    let service = serve_with_grant(&site);
    let ada = User::new(&service, ADA);
    assert_eq!(ada.post("/czds/requests/extension/1", json!({})).status, 200);
    site.run(&["grant", "deny", "1", "--comment", "Too soon"]).ok();
    log_in(&service, ADA, "wrong").send();
    log_in(&service, "my-secret-password", "wrong").send();
    site.run_with_input(&["account", "password", ADA, "--password-stdin"], "another one").ok();
    for words in [
        &["totp", ADA][..],
        &["totp", ADA, "--off"],
        &["roles", ADA, "--role", "security"],
        &["expires", ADA, "2999-01-01"],
        &["suspend", ADA],
        &["resume", ADA],
        &["remove", ADA],
    ] {
        run(site.command(&["account"]).args(words).env("SUDO_USER", "grace")).ok();
    }

    let text = site.run(&["audit", "--account", ADA]).ok();
    let expected = [
        "added with the roles zone-access",
        "grant 1 of example to ada@example.org: granted, with access until",
        "ada@example.org  127.0.0.1  log-in \"password\"",
        "ada@example.org  127.0.0.1  grant \"grant 1 of example to ada@example.org: renewal requested",
        "comment \"Too soon\"",
        "ada@example.org  127.0.0.1  failed-log-in \"wrong password\"",
        "password changed",
        "TOTP enrolled",
        "operator grace (uid ",
        "roles changed from zone-access to security",
        "set to expire at 2999-01-01T00:00:00Z",
        "suspended",
        "resumed",
        "removed, with its grants and requests for example",
    ];
    assert_eq!(text.lines().count(), expected.len(), "{text}");
    for (line, part) in text.lines().zip(expected) {
        assert_has(line, part);
    }
    let all = site.run(&["audit", "--csv"]).ok();
    assert_has(&all, "unknown name,127.0.0.1,failed-log-in");
    assert_lacks(&all, "secret");
    site.run(&["audit", "--verify"]).ok();
}

#[test]
fn a_change_that_cannot_be_recorded_is_not_made() {
    let site = registry(1);
    add_account(&site, ADA, "zone-access");
    site.sql_on("state.db", "ALTER TABLE audit_entry RENAME TO broken");
    site.run(&["account", "roles", ADA, "--role", "security"]).failed();
    site.run(&["grant", "add", ADA, "example"]).failed();
    assert_eq!(site.run(&["account", "list", "--json"]).json()[0]["roles"], json!(["zone-access"]));
    assert_eq!(site.run(&["grant", "list", "--json"]).json(), json!([]));
}

#[test]
fn failures_past_the_limit_of_a_day_are_counted_in_one_entry() {
    let site = registry(1);
    add_account(&site, ADA, "zone-access");
    let service = site.serve();
    for number in 1..=53 {
        let guess = log_in(&service, &format!("guess{number}"), "wrong");
        assert_eq!(guess.from([127, 0, 1, number].into()).send().status, 401);
    }
    // The flood hides no attempt on a real account.
    log_in(&service, ADA, "wrong").send();
    assert_eq!(count(&site, &["--account", "unknown name"]), 50);
    assert_eq!(count(&site, &["--account", ADA, "--action", "failed-log-in"]), 1);

    drop(service);
    let _service = site.serve();
    wait_until("the rest are counted", || count(&site, &["--contains", "3 more"]) == 1);
}
