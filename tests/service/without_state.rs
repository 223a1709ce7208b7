//! A node starts while its state is away. Public look-ups are answered, all else fails closed, and
//! the rest begins when the state returns.

use std::fs;
use std::net::Ipv4Addr;

use serde_json::json;

use crate::small;
use crate::support::servers::Server;
use crate::support::{Installation, Service, assert_has, assert_lacks, wait_until};

const PASSWORD: &str = "an invented password";

fn with_state_in(state: &Server) -> Installation {
    let node = small();
    node.set("state", &format!("url = \"{}\"", state.url()));
    node.write("key-secret", "an invented secret that is long enough for the keys");
    node.set("publisher", "key_secret_file = \"key-secret\"");
    node
}

fn wait_for_answers(service: &Service) {
    wait_until("look-ups are answered", || service.get("/rdap/domain/a.example").status == 200);
    assert_has(&service.whois("a.example"), "ns.example.net");
    for page in ["/", "/feed"] {
        assert_eq!(service.get(page).status, 200, "{page}");
    }
}

fn log_in(service: &Service) -> u16 {
    let credentials = json!({"username": "ada", "password": PASSWORD});
    service.request("POST", "/api/authenticate").json(&credentials).send().status
}

fn reports_state_down(service: &Service) -> bool {
    service.metric("zoneherald_attention{kind=\"state_down\"") > Some(0.0)
}

#[test]
#[ignore = "needs PostgreSQL"]
fn with_both_databases_away_a_checkpoint_answers_and_everything_else_begins_on_their_return() {
    let mut state = Server::postgres();
    let node = with_state_in(&state);
    node.set("limits", "quota = [\"1/1h\"]\nban = \"1h\"");
    let add = ["account", "add", "ada", "--role", "zone-access", "--password-stdin"];
    node.run_with_input(&add, PASSWORD).ok();
    let is_banned = |service: &Service| {
        !service.whois_from(Ipv4Addr::new(127, 0, 0, 2), "a.example").contains("Domain Name")
    };
    let service = node.serve();
    wait_until("the client is banned", || is_banned(&service));
    assert!(service.stop().success());
    node.set("limits", "quota = [\"100000/1h\"]");
    node.sql(
        "INSERT INTO pub_domain (name) VALUES ('b.example');
         INSERT INTO pub_domain_ns VALUES ('b.example', 'ns.example.net')",
    );

    state.stop();
    fs::rename(node.path("registry.db"), node.path("away.db")).unwrap();
    let mut service = node.start();
    wait_for_answers(&service);
    assert_eq!(log_in(&service), 503);
    wait_until("the state is reported", || reports_state_down(&service));
    assert_has(&service.log(), "connection refused");

    fs::rename(node.path("away.db"), node.path("registry.db")).unwrap();
    wait_until("it has caught up", || service.get("/rdap/domain/b.example").status == 200);
    assert_eq!(service.admin("/readyz").status, 503);
    assert_lacks(&node.zone_file("example"), "b.example");

    state.start();
    service.wait_for("/readyz");
    wait_until("the zone has caught up", || node.zone_file("example").contains("b.example"));
    assert_eq!(log_in(&service), 200);
    wait_until("the stored ban is in force", || is_banned(&service));
    wait_until("the finding has ended", || !reports_state_down(&service));
    assert_lacks(&service.log(), "reading all of");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_state_that_is_silent_at_the_start_is_migrated_when_it_answers() {
    let state = Server::postgres();
    let node = with_state_in(&state);
    state.freeze();
    let mut service = node.start();
    wait_for_answers(&service);
    assert_eq!(log_in(&service), 503);
    state.thaw();
    service.wait_for("/readyz");
    assert_eq!(log_in(&service), 401);
    assert_has(&node.zone_file("example"), "a.example");
    wait_until("the node reports itself", || node.run(&["status"]).out.contains("leading"));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_state_that_answers_but_is_wrong_stops_the_start_or_stays_unused() {
    let mut state = Server::postgres();
    let node = with_state_in(&state);
    node.run(&["ban", "list"]).ok();
    state.sql("UPDATE state_format SET version = 99 WHERE part = 'contract'");
    assert_has(&node.run(&["serve"]).failed(), "a later release wrote it");

    state.stop();
    node.edit(|settings| {
        drop(settings["publisher"].as_table_mut().unwrap().remove("key_secret_file"))
    });
    let service = node.start();
    state.start();
    wait_until("it says why", || service.log().contains("a later release wrote it"));
    wait_for_answers(&service);
    assert_eq!((log_in(&service), node.zone_file("example")), (503, String::new()));

    // What would have stopped the start keeps the node from its zones, and from the signer's lock.
    state.sql("UPDATE state_format SET version = 1 WHERE part = 'contract'");
    assert_has(&node.wait_for_finding("zone_failing").to_string(), "cannot start its zones");
    assert_eq!(log_in(&service), 401);
    assert_lacks(&service.log(), "leads the signing");
    drop(service);

    for (url, error) in [
        (state.url_for("nobody", "registry"), "check the user and the password"),
        (state.url_for("postgres", "other"), "check the database's name"),
        ("sqlite:missing/state.db".into(), "cannot open the state"),
    ] {
        node.set("state", &format!("url = {url:?}"));
        assert_has(&node.run(&["serve"]).failed(), error);
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn without_the_state_a_database_that_may_have_lost_a_column_is_not_read() {
    let mut state = Server::postgres();
    let node = with_state_in(&state);
    node.set("publisher", "enabled = false");
    node.sql("ALTER TABLE pub_domain DROP COLUMN reseller");
    assert!(node.serve().stop().success());
    state.stop();

    // The checkpoint shows that the column was missing before.
    let service = node.serve();
    assert_has(&service.log(), "resumed from the checkpoint");
    drop(service);

    node.sql("ALTER TABLE pub_contact DROP COLUMN withheld");
    node.remove_checkpoint();
    let service = node.start();
    wait_until("it says why", || service.log().contains("only the state knows"));
    assert_eq!(service.get("/rdap/domain/a.example").status, 503);
}
