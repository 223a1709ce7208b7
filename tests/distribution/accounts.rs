use std::net::Ipv4Addr;

use data_encoding::{BASE32_NOPAD, BASE64, BASE64URL_NOPAD};
use serde_json::{Value, json};

use crate::support::{Installation, Reply, Service, assert_has, assert_lacks, wait_until};
use crate::{ADA, PASSWORD, User, add_account, dns, log_in};

const LINKS: &str = "/czds/downloads/links";

fn with_ada() -> Installation {
    let site = Installation::new(&["example"]);
    add_account(&site, ADA, "zone-access");
    site
}

fn basic(service: &Service, password: &str) -> Reply {
    let credentials = BASE64.encode(format!("{ADA}:{password}").as_bytes());
    service.request("GET", LINKS).header("Authorization", &format!("Basic {credentials}")).send()
}

#[test]
fn the_command_keeps_accounts_and_no_password() {
    let site = with_ada();
    let add = |name, role, password| {
        site.run_with_input(&["account", "add", name, "--role", role, "--password-stdin"], password)
    };
    add("CERT", "security,zone-access", "\u{feff}correct horse\r\n").ok();
    assert_has(&add("Ada@Example.org", "security", PASSWORD).failed(), "already");
    assert_has(&add("bob", "security", "short").failed(), "at least 8 characters");
    assert_has(&add("bob", "security", "first line\nsecond line").failed(), "one line");
    assert_has(&add("bob:x", "security", PASSWORD).failed(), "cannot be an account's name");
    assert_eq!(add("bob", "king", PASSWORD).code, Some(2));
    assert_has(&site.run(&["account", "remove", "bob"]).failed(), "no account");

    let listed = site.run(&["account", "list", "--json"]).json();
    assert_eq!(
        (&listed[1]["name"], &listed[1]["roles"]),
        (&json!("cert"), &json!(["security", "zone-access"]))
    );
    assert_eq!(listed.as_array().unwrap().len(), 2);
    let service = site.serve();
    assert_eq!(log_in(&service, "Cert", PASSWORD).send().status, 200);

    let read = |file| {
        String::from_utf8_lossy(&std::fs::read(site.path(file)).unwrap_or_default()).into_owned()
    };
    let stored = read("state.db") + &read("state.db-wal");
    assert!(stored.contains("$argon2id$") && !stored.contains(PASSWORD));
    assert_lacks(&service.log(), PASSWORD);
}

#[test]
fn logging_in_has_the_status_codes_and_token_of_czds() {
    let site = with_ada();
    let service = site.serve();
    let post = || service.request("POST", "/api/authenticate");
    assert_eq!(post().json(&json!({ "username": ADA })).send().status, 400);
    let wrong_type = post().form(&[("username", ADA), ("password", PASSWORD)]).send();
    assert_eq!((wrong_type.status, &wrong_type.json()["path"]), (415, &json!("/api/authenticate")));

    let ada = User::new(&service, ADA);
    assert_ne!(ada.token, User::new(&service, ADA).token);
    let payload = ada.token.split('.').nth(1).unwrap();
    assert!(!payload.contains(['-', '_']));
    let claims: Value =
        serde_json::from_slice(&BASE64URL_NOPAD.decode(payload.as_bytes()).unwrap()).unwrap();
    assert_eq!(claims["exp"].as_i64().unwrap() - claims["iat"].as_i64().unwrap(), 86_400);
    assert!(claims["aud"].is_string() && claims["scp"].is_array());
    assert_eq!(User { token: format!("{}==", ada.token), ..ada }.get(LINKS).status, 200);
}

#[test]
fn a_name_that_exists_and_one_that_does_not_are_refused_and_limited_alike() {
    let site = with_ada();
    site.set("accounts", "failures_per_client = '2/5m'\nfailures_per_name = '3/5m'");
    let service = site.serve();
    let office = Ipv4Addr::new(127, 0, 9, 9);
    assert_eq!(log_in(&service, ADA, PASSWORD).from(office).send().status, 200);
    let tries = |name, network| {
        [1, 1, 1, 2, 3].map(|host| {
            let reply = log_in(&service, name, "wrong").from([127, 0, network, host].into()).send();
            (reply.status, reply.body.len(), reply.header("Retry-After").is_some())
        })
    };
    let known = tries(ADA, 1);
    assert_eq!(known.map(|(status, ..)| status), [401, 401, 429, 401, 429]);
    assert_eq!((known[0], known[2].2), ((401, 0, false), true));
    assert_eq!(tries("nobody@example.org", 2), known);

    drop(service);
    let service = site.serve();
    let right_from = |client| log_in(&service, ADA, PASSWORD).from(client).send().status;
    assert_eq!(
        [[127, 0, 1, 1].into(), [127, 0, 1, 7].into(), office].map(right_from),
        [429, 429, 200]
    );
}

#[test]
fn a_store_that_cannot_count_failures_does_not_tell_right_from_wrong() {
    let site = with_ada();
    let service = site.serve();
    assert_eq!(log_in(&service, ADA, "wrong").send().status, 401);
    assert_eq!(service.metric("zoneherald_log_in_failures_total"), Some(1.0));
    for (name, write) in [("a", "INSERT ON account_failure"), ("b", "UPDATE ON account")] {
        site.sql_on(
            "state.db",
            &format!("CREATE TRIGGER {name} BEFORE {write} BEGIN SELECT RAISE(FAIL, 'full'); END"),
        );
    }
    assert_eq!(
        [PASSWORD, "wrong"].map(|password| log_in(&service, ADA, password).send().status),
        [503, 503]
    );
}

#[test]
fn guesses_sent_at_once_are_limited_and_right_passwords_are_not() {
    let site = with_ada();
    let service = site.serve();
    let at_once = |password| {
        std::thread::scope(|scope| {
            let threads: Vec<_> =
                (0..24).map(|_| scope.spawn(|| basic(&service, password).status)).collect();
            threads.into_iter().map(|thread| thread.join().unwrap()).collect::<Vec<_>>()
        })
    };
    assert_eq!(at_once(PASSWORD), [200; 24]);
    let checked = at_once("wrong").iter().filter(|&&status| status == 401).count();
    assert!((8..=9).contains(&checked), "{checked}");
    assert_eq!(basic(&service, PASSWORD).status, 429);
}

#[test]
fn credentials_end_with_the_account_its_password_or_its_role() {
    let site = with_ada();
    let service = site.serve();
    let ada = User::new(&service, ADA);
    let statuses = |user: &User| (user.get(LINKS).status, basic(&service, PASSWORD).status);
    assert_eq!(statuses(&ada), (200, 200));
    site.run(&["account", "roles", ADA, "--role", "security"]).ok();
    assert_eq!(statuses(&ada), (403, 403));
    site.run(&["account", "remove", ADA]).ok();
    assert_eq!(statuses(&ada), (401, 401));
    add_account(&site, ADA, "zone-access");
    assert_eq!(statuses(&ada), (401, 200));

    let ada = User::new(&service, ADA);
    site.run_with_input(&["account", "password", ADA, "--password-stdin"], "caf\u{e9} au lait")
        .ok();
    assert_eq!(statuses(&ada), (401, 401));
    assert_eq!(basic(&service, "cafe\u{301} au lait").status, 200);
}

#[test]
fn forged_and_expired_tokens_are_refused() {
    let site = with_ada();
    add_account(&site, "bob", "zone-access");
    site.set("accounts", "token_lifetime = '2s'");
    let service = site.serve();
    let ada = User::new(&service, ADA);
    let bob = User::new(&service, "bob");
    let ([header, claims, _], [.., signature]): ([&str; 3], [&str; 3]) = (
        ada.token.split('.').collect::<Vec<_>>().try_into().unwrap(),
        bob.token.split('.').collect::<Vec<_>>().try_into().unwrap(),
    );
    let unsigned = BASE64URL_NOPAD.encode(br#"{"alg":"none"}"#);
    for token in
        [format!("{header}.{claims}.{signature}"), format!("{unsigned}.{claims}."), "x".into()]
    {
        let reply = User { service: &service, token }.get(LINKS);
        assert_eq!(
            (reply.status, reply.body.len(), reply.header("Content-Type")),
            (401, 0, Some("text/dns"))
        );
    }
    wait_until("the token has expired", || ada.get(LINKS).status == 401);
}

#[test]
fn a_second_factor_has_no_way_round_and_no_replay() {
    let site = with_ada();
    let service = site.serve();
    let before = User::new(&service, ADA);
    let enrolment = site.run(&["account", "totp", ADA, "--json"]).json();
    let secret = BASE32_NOPAD.decode(enrolment["secret"].as_str().unwrap().as_bytes()).unwrap();
    let code = totp_lite::totp_custom::<totp_lite::Sha1>(30, 6, &secret, dns::now());
    let with_code = |password: &str, code: &str| {
        let body = json!({ "username": ADA, "password": password, "code": code });
        service.request("POST", "/api/authenticate").json(&body).send().status
    };
    assert_eq!((before.get(LINKS).status, basic(&service, PASSWORD).status), (401, 401));
    assert_eq!((with_code(PASSWORD, ""), with_code("wrong", &code)), (401, 401));
    assert_eq!((with_code(PASSWORD, &code), with_code(PASSWORD, &code)), (200, 401));
    assert_eq!(basic(&service, PASSWORD).status, 401);

    site.run(&["account", "totp", ADA, "--off"]).ok();
    assert_eq!(basic(&service, PASSWORD).status, 200);
}

#[test]
fn a_suspended_or_expired_account_opens_nothing_and_its_holder_is_told() {
    let site = with_ada();
    let service = site.serve();
    let ada = User::new(&service, ADA);
    let page_shows_ada = {
        let form = [("action", "log-in"), ("username", ADA), ("password", PASSWORD)];
        let logged_in = service.request("POST", "/zone-access").form(&form).send();
        let cookie = logged_in.header("Set-Cookie").unwrap().to_owned();
        let service = &service;
        move || {
            let page = service.request("GET", "/zone-access").header("Cookie", &cookie).send();
            page.text().contains(ADA)
        }
    };
    let access = || (ada.get(LINKS).status, basic(&service, PASSWORD).status, page_shows_ada());
    let status = || site.run(&["account", "list", "--json"]).json()[0]["status"].take();
    assert_eq!(access(), (200, 200, true));

    site.run(&["account", "expires", ADA, "1s"]).ok();
    wait_until("the account has expired", || status() == "expired");
    assert_eq!(access(), (403, 403, false));
    assert_has(&basic(&service, PASSWORD).text(), "has expired");
    site.run(&["account", "expires", ADA, "never"]).ok();
    assert_eq!(access(), (401, 200, false));

    site.run(&["account", "suspend", ADA]).ok();
    assert_eq!((access(), status()), ((401, 403, false), json!("suspended")));
    assert_has(&basic(&service, PASSWORD).text(), "is suspended");
    assert_eq!(basic(&service, "wrong").status, 401);
    site.run(&["account", "resume", ADA]).ok();
    assert_eq!(access(), (401, 200, false));

    let add = ["account", "add", "bob", "--role", "security", "--password-stdin", "--expires"];
    let add = |time| site.run_with_input(&[&add[..], &[time]].concat(), PASSWORD);
    for (time, advice) in
        [("3m", "months or minutes"), ("2001-01-01", "has passed"), ("1/2/2999", "year first")]
    {
        assert_has(&add(time).err, advice);
    }
    assert_has(&add("2999-01-02").ok(), "expires at 2999-01-02T00:00:00Z");
    assert_has(&site.run(&["grant", "add", ADA, "example", "--term", "3M"]).err, "\"93d\"");
}

#[test]
fn a_lock_out_spares_colleagues_and_can_be_listed_and_lifted() {
    let site = with_ada();
    add_account(&site, "bob", "zone-access");
    add_account(&site, "cy", "zone-access");
    site.set("accounts", "failures_per_client = '3/5m'\nfailures_per_name = '4/1h'");
    let service = site.serve();
    let from = |host, name: &str, password| {
        log_in(&service, name, password).from([127, 0, 3, host].into()).send()
    };
    let office = |name: &str, password| from(1, name, password).status;
    let listed = || site.run(&["ban", "list", "--json"]).json();

    assert_eq!([ADA; 4].map(|name| office(name, "wrong")), [401, 401, 401, 429]);
    assert_eq!(office("bob", PASSWORD), 200);
    let lock_out = &listed()[0];
    assert_eq!((&lock_out["client"], &lock_out["account"]), (&json!("127.0.3.1/32"), &json!(ADA)));
    assert_has(&from(1, ADA, PASSWORD).text(), lock_out["until"].as_str().unwrap());

    // Trying many names shuts the office out, except for those who usually work there.
    assert_eq!(["x", "y", "z"].map(|name| office(name, "wrong")), [401, 401, 429]);
    assert_eq!([office("cy", PASSWORD), office("bob", PASSWORD)], [429, 200]);
    assert_has(&site.run(&["ban", "list"]).ok(), "log-ins as any name");
    site.run(&["ban", "lift", "127.0.3.0/24"]).ok();
    assert_eq!((listed(), office("cy", PASSWORD)), (json!([]), 200));

    assert_eq!([from(2, ADA, "wrong").status, from(3, ADA, PASSWORD).status], [401, 429]);
    assert_has(&site.run(&["ban", "lift", "bob"]).failed(), "not locked out");
    assert_has(&site.run(&["ban", "lift", ADA]).ok(), "from anywhere");
    assert_eq!(office(ADA, PASSWORD), 200);
    assert_eq!(crate::audit::count(&site, &["--account", ADA, "--contains", "lifted"]), 2);
}
