//! Who may use the page, what it finds, what it exports, and what it records.

use serde_json::json;

use crate::account::totp_code;
use crate::registry::{add_account, as_officer, audit, change, installation, serve};
use crate::session::{Session, log_in, values};
use crate::support::{Installation, Service, assert_has, assert_lacks, wait_until};

const STEPS: [&str; 3] = ["/search", "/search/record", "/search/export"];
const FIELDS: [(&str, &str); 3] = [("q", "plain"), ("name", "plain.example"), ("format", "csv")];

pub fn start(keys: &str) -> (Installation, Service) {
    let installation = installation();
    installation.set("", keys);
    installation.set("publisher", "enabled = false");
    add_account(&installation, "security");
    let service = serve(&installation);
    (installation, service)
}

#[track_caller]
fn assert_steps(session: &Session<'_>, status: u16) {
    for step in STEPS {
        let reply = session.post(step, &FIELDS);
        assert_eq!(
            (reply.status, reply.header("Cache-Control")),
            (status, Some("no-store")),
            "{step}"
        );
        assert_eq!(reply.text().contains("SECRET"), status == 200, "{step}");
    }
}

#[test]
fn every_step_as_every_role_and_with_every_kind_of_bad_session() {
    let (installation, service) = start("");
    for (role, status) in [("law-enforcement", 200), ("whitelisted", 403), ("zone-access", 403)] {
        add_account(&installation, role);
        assert_steps(&Session::open(&service, role), status);
    }
    assert_has(&service.get("/search").text(), "type=\"password\"");
    assert_eq!(log_in(&service, "nobody", "").status, 401);
    let cookie = log_in(&service, "security", "").header("Set-Cookie").unwrap().to_owned();
    ["Secure", "HttpOnly", "SameSite=Strict"].iter().for_each(|flag| assert_has(&cookie, flag));

    for cookie in ["other=1", "zoneherald_session=0000"] {
        let mut forged = Session::open(&service, "security");
        forged.cookie = cookie.into();
        assert_steps(&forged, 401);
    }
    let session = Session::open(&service, "security");
    let mut crossed = Session::open(&service, "security");
    for csrf in ["", &session.csrf] {
        crossed.csrf = csrf.into();
        assert_steps(&crossed, 403);
        assert_eq!(crossed.post("/search/log-out", &[]).status, 403);
    }
    assert_steps(&session, 200);
    assert_has(session.post("/search/log-out", &[]).header("Set-Cookie").unwrap(), "Max-Age=0");
    assert_steps(&session, 401);

    let revoked = Session::open(&service, "security");
    installation.run(&["account", "remove", "security"]).ok();
    assert_steps(&revoked, 401);
    assert_eq!(audit(&installation).len(), 2 * STEPS.len());
}

#[test]
fn a_session_expires() {
    let (_installation, service) = start("accounts.session_lifetime = \"3s\"");
    let session = Session::open(&service, "security");
    wait_until("the session has expired", || session.post("/search", &[]).status == 401);
    assert_steps(&session, 401);
}

#[test]
fn an_account_with_a_second_factor_needs_its_code() {
    let (installation, service) = start("");
    let enrolled = installation.run(&["account", "totp", "security", "--json"]).json();
    assert_eq!(log_in(&service, "security", "").status, 401);
    let code = totp_code(enrolled["secret"].as_str().unwrap(), 0);
    assert_eq!(log_in(&service, "security", &code).status, 303);
}

#[test]
fn each_field_finds_what_the_manual_says() {
    let (_installation, service) = start("");
    let session = Session::open(&service, "security");
    let idn = "xn--blbr-noae.example";
    let swiss = "xn--kse-qla.swiss";
    for (query, expected) in [
        ("BLABAR", &[idn][..]),
        ("domain=kase.swiss.", &[swiss]),
        ("domain:*.example AND NOT holder.name:zoe", &[idn]),
        ("name:ZOË OR name:remy", &["bare.example", "discret.fr", "plain.example"]),
        ("holder.org:käserei", &[swiss]),
        ("tech.address:muhleweg", &["discret.fr"]),
        ("street:\"floor 2\" city=erbil province:erb postcode:4400 country=iq", &["shop.brand"]),
        ("city=erb", &[]),
        ("connie@mail.example", &[idn]),
        ("phone:\"00964 66 555 0101\"", &["shop.brand"]),
        ("phone:+964.66555010", &[]),
        ("holder.uid:che-123.456.789", &[swiss]),
        ("billing.handle:open", &["shop.brand"]),
        ("registrar:\"bureau local\"", &["discret.fr"]),
        ("NOT registrar:9994", &["discret.fr"]),
        ("ns:NS2.plain.example.", &["plain.example"]),
        ("ns:ns2.plain", &[]),
        ("ip:192.0.2.9 ip:2001:db8::/32", &["plain.example"]),
        ("status:inactive", &["bare.example"]),
        ("created:2020-02..2020-03-01", &["shop.brand", "shop.co.krd"]),
        ("created>2021 expires>=2099-01-01", &["bare.example"]),
        ("updated:2024-03-04 transferred<2024", &["plain.example"]),
    ] {
        assert_eq!(session.search(query, "name"), expected, "{query}");
    }
}

#[test]
fn a_mistake_is_explained_and_the_form_is_kept() {
    let (installation, service) = start("search = { quota = [\"7/1h\"], export_limit = 2 }");
    let session = Session::open(&service, "security");
    for (step, field, status, advice) in [
        ("/search", ("purpose", " "), 400, "State a purpose"),
        ("/search", ("trail", "stale"), 400, "first page"),
        ("/search", ("q", "colour:<b>red"), 400, "is no field"),
        ("/search", ("q", "(plain"), 400, "not closed"),
        ("/search", ("q", "created:04/03/2026"), 400, "year first"),
        ("/search/record", ("name", "absent.example"), 404, "not registered"),
        ("/search/export", ("q", "example"), 400, "There are 3 results"),
        ("/search/export", ("format", "xls"), 400, "csv or json"),
        ("/search", ("q", "plain"), 429, "limit is exceeded"),
    ] {
        let others = FIELDS.into_iter().filter(|(name, _)| *name != field.0);
        let reply = session.post(step, &others.chain([field]).collect::<Vec<_>>());
        assert_eq!(reply.status, status, "{field:?}");
        assert_has(&reply.text(), advice);
        assert_lacks(&reply.text(), "<b>");
        assert!(!values(&reply, "q")[0].is_empty());
    }
    // All but the one without a purpose and the one past the quota.
    let entries = audit(&installation);
    assert_eq!((entries.len(), &entries[5]["query"]), (7, &json!("example")));
    assert!(entries.iter().all(|entry| entry["returned"] == json!([])));
}

#[test]
fn the_builder_keeps_the_meaning_of_what_is_there() {
    let (_installation, service) = start("");
    let session = Session::open(&service, "security");
    for (so_far, join, expected) in [
        ("", "not", "NOT city:bern"),
        ("a b", "or", "a b OR city:bern"),
        ("a OR b", "and", "(a OR b) AND city:bern"),
        ("(a OR b)", "not", "(a OR b) AND NOT city:bern"),
    ] {
        let page = session.post(
            "/search",
            &[("q", so_far), ("join", join), ("field", "city"), ("value", " bern")],
        );
        assert_eq!(values(&page, "q")[0], expected);
    }
}

#[test]
fn exports_hold_every_match_as_text_and_are_recorded() {
    let (installation, service) = start("search.page_size = 1");
    change(
        &installation,
        &service,
        "UPDATE pub_contact SET name = '=SUM(A1);@B \"x\"' WHERE id = 'OPEN'",
    );
    let session = Session::open(&service, "security");
    let file = session.post("/search/export", &[("q", "shop"), ("format", "csv")]);
    assert_has(file.header("Content-Disposition").unwrap(), "attachment");
    let rows: Vec<std::collections::HashMap<String, String>> =
        csv::Reader::from_reader(&file.body[..]).deserialize().map(Result::unwrap).collect();
    assert_eq!([&rows[0]["name"], &rows[1]["name"]], ["shop.brand", "shop.co.krd"]);
    assert_eq!(
        [&rows[0]["registrant_name"], &rows[0]["tech_phone"]],
        ["'=SUM(A1);'@B \"x\"", "'+964.665550100"]
    );
    assert_eq!(rows[0]["admin_email"], "shay@SECRET.example");

    let file = session.post("/search/export", &[("q", "kase"), ("format", "json")]).json();
    assert_eq!(
        json!([file["format"], file["query"], file["purpose"]]),
        json!([1, "kase", "Case 17"])
    );
    let domain = &file["domains"][0];
    assert_eq!(
        json!([domain["unicode_name"], domain["statuses"], domain["in_zone"]]),
        json!(["käse.swiss", ["ok"], true])
    );
    assert_eq!(domain["contacts"][0]["local"]["city"], "Zürich");

    session.post("/search", &[("q", "shop")]);
    let entries = audit(&installation);
    let fields = |at: usize| {
        json!(["who", "action", "purpose", "query", "returned"].map(|key| &entries[at][key]))
    };
    let returned = ["domain shop.brand", "contact OPEN", "contact SHY", "domain shop.co.krd"];
    assert_eq!(fields(0), json!(["security", "export", "Case 17", "shop", returned]));
    assert_eq!(fields(2), json!(["security", "search", "Case 17", "shop", returned[..2]]));

    installation.sql_on("state.db", "ALTER TABLE audit_entry RENAME TO mislaid");
    assert_steps(&session, 503);
}

#[test]
fn an_index_that_is_built_at_the_start_follows_changes() {
    let (installation, service) = start("");
    wait_until("the index is built", || service.log().contains("built the search index"));
    let session = Session::open(&service, "security");
    let found = || values(&session.post("/search", &[("q", "city:Newtown")]), "name");
    assert!(found().is_empty());
    installation.sql(
        "INSERT INTO pub_contact (id, city) VALUES ('NEW', 'Newtown');
         INSERT INTO pub_domain (name, registrant_id) VALUES ('new.example', 'NEW')",
    );
    wait_until("the domain is there", || service.get("/rdap/domain/new.example").status == 200);
    assert_eq!(found(), ["new.example"]);
}

#[test]
fn a_search_past_its_deadline_is_refused() {
    let (_installation, service) = start("search.timeout = \"1ns\"");
    let reply = Session::open(&service, "security").post("/search", &FIELDS);
    assert_eq!(reply.status, 503);
    assert_has(&reply.text(), "Try again");
}

#[test]
fn the_look_up_page_leads_an_officer_to_the_full_record() {
    let installation = installation();
    add_account(&installation, "security");
    let service = serve(&installation);
    let session = Session::open(&service, "security");
    let page = |cookie| service.request("GET", "/?q=plain.example").header("Cookie", cookie).send();
    assert_eq!(values(&page(&session.cookie), "csrf"), [session.csrf.as_str()]);
    assert_lacks(&page(&session.cookie).text(), "SECRET");
    assert_lacks(&page("zoneherald_session=ended").text(), "full record");
    assert_has(&session.post("/search/record", &[("name", "plain.example")]).text(), "SECRET");
    assert!(session.search("192.0.2.9", "name").contains(&"plain.example".into()));

    change(&installation, &service, "UPDATE pub_domain SET delete_requested_at = '2026-01-02'");
    let record = session.post("/search/record", &[("name", "plain.example")]).text();
    assert_has(&record, "<dt>Delete requested</dt>");
}

#[test]
fn a_page_has_an_address_that_only_its_session_can_open() {
    let (installation, service) = start("");
    let (session, other) =
        (Session::open(&service, "security"), Session::open(&service, "security"));
    let form = [("csrf", session.csrf.as_str()), ("purpose", "Case 17"), ("q", "plain")];
    let reply = session.request("POST", "/search").form(&form).send();
    let target = reply.header("Location").unwrap().strip_suffix("#results").unwrap();
    assert_lacks(target, "plain");
    assert_eq!((reply.status, audit(&installation).len()), (303, 0));

    for _ in 0..2 {
        assert_eq!(values(&session.request("GET", target).send(), "name"), ["plain.example"]);
    }
    assert_eq!(other.request("GET", target).send().status, 404);
    assert_eq!(session.request("GET", "/search/results/%00").send().status, 404);
    assert_lacks(&service.get(target).text(), "plain");
    assert_eq!(audit(&installation).len(), 2, "each visit is recorded");

    let purpose =
        |session: &Session<'_>| values(&session.request("GET", "/search").send(), "purpose");
    assert_eq!([purpose(&session), purpose(&other)], [["Case 17"], [""]]);

    // The insert fails if logging out leaves a query in the state.
    session.post("/search/log-out", &[]);
    installation.sql_on(
        "state.db",
        "CREATE TABLE left_over (count INTEGER CHECK (count = 0));
         INSERT INTO left_over SELECT count(*) FROM saved_search",
    );
}

#[test]
fn rdap_demands_a_purpose_in_a_new_installation() {
    let installation = Installation::empty();
    installation.run(&["init", "--zone", "example"]).ok();
    installation.replace("127.0.0.1", &installation.address.to_string());
    installation.set("limits", "whitelist = [\"127.0.0.1\"]");
    add_account(&installation, "law-enforcement");
    let service = serve(&installation);
    let status = |target| as_officer(&service, target).send().status;
    assert_eq!(status("/rdap/domain/a.example"), 403);
    assert_eq!(status("/rdap/domain/a.example?purpose=Case+17"), 404);
    assert_eq!(service.get("/rdap/domain/a.example").status, 404);
}
