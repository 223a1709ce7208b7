//! The old accounts, tokens, grants, bans and audit log keep their effect.

use data_encoding::BASE32_NOPAD;
use serde_json::json;

use crate::fixture::*;
use crate::support::{Reply, Service, assert_has, wait_until};

/// Logs in with the old password. `code` is the second factor, or empty.
pub fn log_in(service: &Service, name: &str, code: &str) -> Reply {
    let credentials = json!({"username": name, "password": fact("password"), "code": code});
    service.request("POST", "/api/authenticate").json(&credentials).send()
}

#[test]
#[ignore = "needs faketime and sqlite3"]
fn passwords_and_second_factors_still_let_in_only_their_owners() {
    let service = restore().serve();
    assert_eq!(log_in(&service, "ada@example.org", "").status, 200);
    let guess = json!({"username": "ada@example.org", "password": "another password"});
    assert_eq!(service.request("POST", "/api/authenticate").json(&guess).send().status, 401);

    let refusal = log_in(&service, "officer@example.org", "");
    assert_eq!(refusal.status, 401);
    let now = chrono::DateTime::parse_from_rfc2822(refusal.header("Date").unwrap()).unwrap();
    let secret = BASE32_NOPAD.decode(fact("totp_secret").as_bytes()).unwrap();
    let code = totp_lite::totp_custom::<totp_lite::Sha1>(30, 6, &secret, now.timestamp() as u64);
    assert_eq!(log_in(&service, "officer@example.org", &code).status, 200);
}

#[test]
#[ignore = "needs faketime and sqlite3"]
fn only_the_approved_grant_gives_a_download() {
    let mut site = restore();
    // A day later, so that the download which the state remembers no longer counts.
    site.clock = Some("2026-12-04 13:00:00".into());
    let service = site.serve();
    let download = |name: &str, zone: &str| {
        let session = log_in(&service, name, "").json();
        let token = session["accessToken"].as_str().unwrap().to_owned();
        let service = &service;
        let target = format!("/czds/downloads/{zone}.zone");
        move || get_with(service, &token, &target).status
    };
    let approved = download("ada@example.org", "example");
    wait_until("the daily file is made", || approved() == 200);
    let pending = download("ada@example.org", "test");
    let revoked = download("bob@example.org", "example");
    assert_eq!([pending(), revoked()], [403, 403]);
}

#[test]
#[ignore = "needs faketime and sqlite3"]
fn a_ban_stays_in_force_until_it_is_lifted() {
    let site = restore();
    let service = site.serve();
    let ask = || service.whois_from(banned_client(), "d1.example");
    assert_has(&ask(), "LIMIT EXCEEDED");
    site.run(&["ban", "lift", &fact("banned_client")]).ok();
    wait_until("the client is served", || ask().contains("Domain Name: d1.example"));
}

#[test]
#[ignore = "needs faketime and sqlite3"]
fn the_audit_log_goes_on_from_its_old_head_and_still_shows_tampering() {
    let site = restore();
    let old = recorded_json(&site, "reading-reports.json")["audit --verify"].take();
    let service = site.serve();
    let target = "/rdap/domain/d1.example?purpose=Case+18";
    assert_has(&get_with(&service, &fact("officer_token"), target).text(), "Sample Person");

    let verify = format!("audit --verify --head {}", old["head"].as_str().unwrap());
    let new = report(&site, &verify);
    assert_eq!(new["intact"], true);
    assert_eq!(new["entries"], old["entries"].as_u64().unwrap() + 1);

    // The old entries have only the id, and the new one ties the handle to it.
    for filter in ["--contact HOLDER", "--contact C1-TEST", "--domain d1.example"] {
        let found = report(&site, &format!("audit {filter}"));
        let numbers = Vec::from_iter(found.as_array().unwrap().iter().map(|entry| &entry["seq"]));
        assert_eq!(numbers, [2, 3, 4], "{filter}");
    }
    assert_has(&site.run(&["audit", "--contact", "C2-TEST"]).err, "only by its id");

    site.sql_on("state.db", "UPDATE audit_entry SET purpose = 'Another' WHERE seq = 2");
    assert_eq!(report(&site, &verify)["intact"], false);
}
