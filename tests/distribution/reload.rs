//! Zones, transfer rules and TSIG keys that come and go on SIGHUP.

use std::net::SocketAddr;

use hickory_proto::op::ResponseCode;
use hickory_proto::rr::RecordType;
use rustix::process::Signal;

use crate::dns::{self, Ask, SECRET, allow};
use crate::secondaries::{Secondary, documented};
use crate::support::servers::Server;
use crate::support::{Installation, Service, assert_has, assert_lacks, own_address, wait_until};
use crate::{ADA, User, add_account, register};

const RULE: &str = "transfer = [{ network = '127.0.0.0/8', key = 'secondary' }]";

/// Sends SIGHUP, and returns whether the reload was accepted.
fn reload(service: &Service) -> bool {
    let outcomes = || {
        let log = service.log();
        ["reloaded certificates", "nothing was reloaded"].map(|text| log.matches(text).count())
    };
    let before = outcomes();
    service.signal(Signal::HUP);
    wait_until("the reload has ended", || outcomes() != before);
    outcomes()[0] > before[0]
}

/// Takes a zone out of the settings, and returns its section.
fn remove_zone(site: &Installation, name: &str) -> toml::Value {
    let mut section = None;
    site.edit(|settings| {
        let zones = settings["zone"].as_array_mut().unwrap();
        section = zones.extract_if(.., |zone| zone["name"].as_str() == Some(name)).next();
    });
    section.unwrap()
}

/// Adds a zone before all others, so that each of those gets another position.
fn add_zone(site: &Installation, section: &toml::Value) {
    site.edit(|settings| settings["zone"].as_array_mut().unwrap().insert(0, section.clone()));
}

fn serial(site: &Installation, zone: &str) -> Option<u32> {
    Ask::new(site, zone, RecordType::SOA).signed().serial()
}

/// The records of one type in a zone's file.
fn records(site: &Installation, zone: &str, kind: &str) -> Vec<String> {
    let file = site.zone_file(zone);
    let lines = file.lines().filter(|line| line.split_whitespace().nth(3) == Some(kind));
    lines.map(str::to_owned).collect()
}

#[test]
fn a_zone_comes_goes_and_comes_back_while_the_others_stay_as_they_are() {
    let site = Installation::new(&["example", "second:se"]);
    allow(&site, "{ key = 'secondary' }");
    let silent = SocketAddr::from((own_address(), 5300));
    site.set_zone("second", &format!("{RULE}\nrdap_path = '/own/'\nport43 = 'whois.second'"));
    let mut second = remove_zone(&site, "second");
    register(&site, "a.example");
    register(&site, "a.second");
    add_account(&site, ADA, "zone-access");
    let service = site.serve();
    let ada = User::new(&service, ADA);
    let untouched = serial(&site, "example.");
    assert_eq!(service.get("/rdap/domain/a.example").status, 200);
    assert_eq!(service.get("/rdap/domain/a.second").status, 404);

    add_zone(&site, &second);
    assert!(reload(&service));
    assert_eq!(service.admin("/readyz").status, 200);
    assert_has(&service.whois("a.second"), "state:");
    assert_has(&service.whois("a.example"), "Domain Name: a.example");
    assert_eq!(service.get("/own/domain/a.second").json()["port43"], "whois.second");
    assert_has(&service.get("/?q=a.second").text(), "/own/domain/a.second");
    wait_until("it is published", || site.zone_file("second").contains("a.second."));
    assert!(serial(&site, "second.").is_some());
    assert_eq!(service.metric("zoneherald_zone_delegations{zone=\"second\"}"), Some(1.0));
    assert_has(&service.admin("/status.json").text(), "\"second\"");
    site.run(&["grant", "add", ADA, "second"]).ok();
    wait_until("it can be downloaded", || ada.get("/czds/downloads/second.zone").status == 200);
    let keys = records(&site, "second", "DNSKEY");
    assert_eq!(keys.len(), 2);

    site.set_zone("second", &format!("notify = ['{silent}']"));
    assert!(reload(&service));
    wait_until("its secondary is missed", || {
        service.admin("/status.json").text().contains("secondary_lagging")
    });
    remove_zone(&site, "second");
    assert!(reload(&service));
    assert_eq!(service.get("/rdap/domain/a.second").status, 404);
    assert_eq!(Ask::new(&site, "second.", RecordType::SOA).signed().udp().answers, []);
    assert_eq!(ada.get("/czds/downloads/second.zone").status, 403);
    for page in ["/metrics", "/status.json"] {
        wait_until("it is not shown", || !service.admin(page).text().contains("\"second\""));
    }

    register(&site, "b.second");
    second.as_table_mut().unwrap().insert("delegation_ttl".into(), "77s".into());
    add_zone(&site, &second);
    assert!(reload(&service));
    wait_until("it has caught up", || site.zone_file("second").contains("b.second.\t77\t"));
    assert_eq!(records(&site, "second", "DNSKEY"), keys);
    assert_eq!(serial(&site, "example."), untouched);

    assert!(service.stop().success());
    let month = chrono::Utc::now().format("%Y-%m").to_string();
    for zone in ["example", "second"] {
        let report = site.run(&["--json", "report", "activity", zone, "--month", &month]).json();
        assert_eq!(report["whois-43-queries"], 1, "{zone}");
    }
}

#[test]
fn a_parent_follows_a_child_zone_that_comes_and_goes() {
    let site = Installation::new(&["example", "co.example"]);
    let child = remove_zone(&site, "co.example");
    let service = site.serve();

    add_zone(&site, &child);
    assert!(reload(&service));
    wait_until("the parent has the DS", || !records(&site, "example", "DS").is_empty());
    let ds = site.run(&["key", "ds", "co.example"]).ok();
    let digest = ds.split_whitespace().last().unwrap().to_lowercase();
    assert_has(&records(&site, "example", "DS")[0].to_lowercase(), &digest);

    remove_zone(&site, "co.example");
    assert!(reload(&service));
    wait_until("the delegation is gone", || !site.zone_file("example").contains("co.example."));
}

#[test]
fn a_zone_s_rules_keys_and_other_settings_change_or_are_said_to_need_a_restart() {
    const NEW_SECRET: &str = "YW5vdGhlciBzZWNyZXQgZm9yIHRlc3RzLCAzMiBiLiE=";
    let site = Installation::new(&["example"]);
    register(&site, "a.example");
    let service = site.serve();
    let code = |secret| {
        let key = dns::key("secondary", secret);
        Ask::axfr(&site).signed_with(&key, dns::now()).tcp().response_code
    };
    assert_eq!(code(SECRET), ResponseCode::NotAuth);

    allow(&site, "{ key = 'secondary' }");
    assert!(reload(&service));
    wait_until("the shadow run has ended", || code(SECRET) == ResponseCode::NoError);
    site.write("secondary.key", NEW_SECRET);
    assert!(reload(&service));
    assert_eq!([code(SECRET), code(NEW_SECRET)], [ResponseCode::NotAuth, ResponseCode::NoError]);
    site.set_zone("example", "transfer = [{ network = '192.0.2.0/24', key = 'secondary' }]");
    assert!(reload(&service));
    assert_eq!(code(NEW_SECRET), ResponseCode::Refused);

    site.set_zone("example", "delegation_ttl = '77s'\noutput = 'zonefiles/published/moved.zone'");
    site.set_zone("example", &format!("whois_listen = ['{}']", site.at(4444)));
    site.set("publisher", "batch = '1s'");
    assert!(reload(&service));
    wait_until("the new TTL is in the new file", || site.zone_file("moved").contains("\t77\t"));
    let finding = site.wait_for_finding("restart_needed");
    assert_has(finding["cause"].as_str().unwrap(), "changes to [publisher], whois_listen");
}

#[test]
fn a_rule_that_needs_a_tls_listener_which_is_not_open_refuses_the_reload() {
    let site = Installation::new(&["example"]);
    allow(&site, "{ key = 'secondary' }");
    let service = site.serve();
    let issued = rcgen::generate_simple_self_signed(["primary.test".into()]).unwrap();
    site.write("chain.pem", issued.cert.pem());
    site.write("key.pem", issued.signing_key.serialize_pem());
    site.set("transfer", &format!("tls_listen = ['{}']", site.at(8530)));
    site.set("transfer", "tls = { certificate = 'chain.pem', key = 'key.pem' }");
    site.set("transfer", "tls_client_ca = 'chain.pem'");
    assert!(reload(&service));

    for rule in ["{ key = 'secondary', tls = true }", "{ certificate = 'ns1.test' }"] {
        site.set_zone("example", &format!("transfer = [{rule}]"));
        assert!(!reload(&service));
        let key = dns::key("secondary", SECRET);
        let answer = Ask::axfr(&site).signed_with(&key, dns::now()).tcp();
        assert_eq!(answer.response_code, ResponseCode::NoError);
    }
    assert_has(&service.log(), "needs the new TLS settings in [transfer], which take a restart");
}

#[test]
fn a_new_zone_with_lost_keys_or_a_wrong_apex_refuses_the_whole_reload() {
    let site = Installation::new(&["example", "second"]);
    allow(&site, "{ key = 'secondary' }");
    register(&site, "a.second");
    site.run(&["zone", "build", "second"]).ok();
    site.sql_on("state.db", "DELETE FROM zone_state");
    let second = remove_zone(&site, "second");
    site.set("catalog", &format!("name = 'catalog.invalid'\n{RULE}"));
    let service = site.serve();
    let catalog = serial(&site, "catalog.invalid.");

    add_zone(&site, &second);
    site.set_zone("second", RULE);
    site.set_zone("example", "transfer = []");
    assert!(!reload(&service));
    assert_has(&service.log(), "its keys are lost");
    site.write("zonefiles/second.apex", "@ NONSENSE\n");
    assert!(!reload(&service));
    assert_has(&service.log(), "second.apex:1");

    assert_eq!(service.get("/rdap/domain/a.second").status, 404);
    assert_lacks(&service.admin("/metrics").text(), "\"second\"");
    assert!(serial(&site, "example.").is_some());
    assert_eq!(serial(&site, "catalog.invalid."), catalog);
}

#[test]
#[ignore = "needs knotd"]
fn knot_follows_the_catalog_through_reloads() {
    let site = Installation::new(&["example", "second"]);
    let address = SocketAddr::from((own_address(), 5300));
    let audience = format!("{RULE}\nnotify = ['{address}']");
    allow(&site, "");
    site.set("catalog", &format!("name = 'catalog.invalid'\n{audience}"));
    site.set_zone("example", RULE);
    site.set_zone("second", &audience);
    let second = remove_zone(&site, "second");
    let service = site.serve();
    let plain = documented("knot.conf", &site);
    let settings = plain.split_once("zone:").unwrap().0.to_owned()
        + &documented("knot.conf, with a catalog", &site)
            .replace("id: member\n", "id: member\n    storage: DIR\n");
    let _knot = Secondary::knot_with(&site, address, &settings);
    let at_knot = |zone| Ask::new(&site, zone, RecordType::SOA).to(address).serial();
    wait_until("Knot has the first zone", || at_knot("example.").is_some());

    add_zone(&site, &second);
    assert!(reload(&service));
    wait_until("Knot has the new zone", || at_knot("second.").is_some());
    let first = at_knot("second.");
    register(&site, "a.second");
    wait_until("Knot is notified of a change", || at_knot("second.") > first);

    remove_zone(&site, "example");
    assert!(reload(&service));
    wait_until("Knot drops the removed zone", || at_knot("example.").is_none());
}

#[test]
#[ignore = "needs PostgreSQL"]
fn two_signers_agree_on_a_new_zone_whichever_reloads_first() {
    let state = Server::postgres();
    let sites = [(); 2].map(|()| Installation::new(&["example", "second"]));
    let sections = sites.each_ref().map(|site| {
        site.set("state", &format!("url = '{}'", state.url()));
        site.set("source", &format!("url = 'sqlite:{}'", sites[0].path("registry.db").display()));
        site.set("publisher", "key_secret = 'invented'");
        site.set("catalog", &format!("name = 'catalog.invalid'\n{RULE}"));
        allow(site, "{ key = 'secondary' }");
        site.set_zone("second", RULE);
        remove_zone(site, "second")
    });
    let [leader, standby] = sites.each_ref().map(Installation::serve);
    let serials = |zone| sites.each_ref().map(|site| serial(site, zone));

    add_zone(&sites[1], &sections[1]);
    assert!(reload(&standby));
    assert_has(&standby.admin("/status.json").text(), "has not been published since a reload");
    assert_eq!(standby.admin("/readyz").status, 200);
    add_zone(&sites[0], &sections[0]);
    assert!(reload(&leader));
    for zone in ["second.", "catalog.invalid."] {
        wait_until("both have it", || matches!(serials(zone), [Some(a), Some(b)] if a == b));
    }

    wait_until("the leader has written it", || !sites[0].zone_file("second").is_empty());
    assert!(leader.stop().success());
    register(&sites[0], "a.second");
    wait_until("the standby goes on", || sites[1].zone_file("second").contains("a.second."));
    assert_eq!(records(&sites[1], "second", "DNSKEY"), records(&sites[0], "second", "DNSKEY"));
}
