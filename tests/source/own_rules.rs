//! A profile's own rules for the zone, and a registry's own fields.

use rustix::process::Signal;

use crate::registry::*;
use crate::support::{Installation, assert_has, assert_lacks, wait_until};

/// An installation whose zone has a profile with these sections.
fn site_with(sections: &str) -> Installation {
    let site = Installation::new(&["example"]);
    let head = "format = 1\ntitle = 'Own'\nterms = 'None.'\n[whois]\nlayout = 'plain.whois'\n";
    site.write("own.toml", format!("{head}{sections}"));
    site.set_zone("example", "profile = 'own.toml'");
    site
}

fn add(site: &Installation, label: &str, statuses: &[&str]) {
    let status =
        |word| format!("; INSERT INTO pub_domain_status VALUES ('{label}.example', '{word}')");
    site.sql(
        &(insert(&format!("{label}.example")) + &String::from_iter(statuses.iter().map(status))),
    );
}

#[test]
fn rules_keep_names_out_and_in() {
    let site = site_with(
        "[zone]
         exclude = [
           { when = ['status:outzone'], reason = 'outzone' },
           { when = ['expired'], reason = 'lapsed', meaning = 'It was not renewed.' },
         ]
         include = [{ when = ['status:keep'], despite = ['deleted', 'outzone'] }]",
    );
    add(&site, "out", &["OUTZONE"]);
    add(&site, "kept", &["outzone", "pendingDelete", "keep"]);
    add(&site, "held", &["serverHold", "keep"]);
    add(&site, "soon", &[]);
    assert_lacks(&site.run(&["check"]).ok(), "status \"");
    let explained = site.run(&["--json", "explain", "out.example"]).json();
    assert_eq!(explained["reasons"], serde_json::json!(["outzone"]));
    assert_lacks(&explained["statuses"].to_string(), "Hold");

    let service = site.serve();
    wait_for_delegations(&site, &["kept NS ns.provider.net.", "soon NS ns.provider.net."]);
    site.sql("UPDATE pub_domain SET expires_at = datetime('now', '+2 seconds') WHERE name = 'soon.example'");
    wait_for_delegations(&site, &["kept NS ns.provider.net."]);
    assert_has(&service.get("/rdap/domain/soon.example").text(), "It was not renewed.");
}

#[test]
fn a_hidden_status_decides_in_any_spelling_and_is_never_shown() {
    let site = site_with(
        "[zone]
         exclude = [{ when = ['status:courtOrder'], reason = 'court' }]
         hidden_statuses = ['courtOrder', 'fraud-watch']
         known_statuses = ['premium']",
    );
    add(&site, "a", &["COURT_ORDER", "fraudWatch", "premium"]);
    add(&site, "b", &[]);
    assert_lacks(&site.run(&["check"]).ok(), "status \"");
    let service = site.serve();
    wait_for_delegations(&site, &["b NS ns.provider.net."]);
    let pages = ["/rdap/domain/a.example", "/?q=a.example"].map(|page| service.get(page).text());
    for answer in pages.into_iter().chain([service.whois("a.example")]) {
        assert_has(&answer, "premium");
        assert_lacks(&answer, "COURT");
        assert_lacks(&answer, "fraud");
    }
}

#[test]
fn narrow_glue_is_shown_only_where_the_zone_has_it() {
    let site = site_with("[zone]\nglue = 'narrow'");
    add(&site, "a", &[]);
    add(&site, "b", &[]);
    site.sql(
        "INSERT INTO pub_host_address VALUES ('own.a.example', '192.0.2.1'), ('sib.a.example', '192.0.2.2');
         INSERT INTO pub_domain_ns VALUES ('a.example', 'own.a.example'),
           ('b.example', 'own.a.example'), ('b.example', 'sib.a.example')",
    );
    let service = site.serve();
    let explained = site.run(&["explain", "b.example"]).ok();
    for text in [site.zone_file("example"), explained, service.whois("b.example")] {
        assert_has(&text, "192.0.2.1");
        assert_lacks(&text, "192.0.2.2");
    }
}

#[test]
fn a_rule_that_cannot_be_meant_is_refused() {
    let site = site_with("");
    let head = site.read("own.toml");
    for (rule, advice) in [
        ("exclude = [{ reason = 'all' }]", "give it a condition"),
        ("exclude = [{ when = ['in-zone'], reason = 'odd' }]", "cannot test"),
        ("exclude = [{ when = ['expired'], reason = 'hold' }]", "is built in"),
        ("include = [{ despite = ['occluded'] }]", "use one of hold"),
        ("hidden_statuses = ['serverHold']", "always shown"),
    ] {
        site.write("own.toml", format!("{head}[zone]\n{rule}"));
        assert_has(&site.run(&["check"]).out, advice);
    }
}

#[test]
fn a_word_that_the_profile_does_not_name_is_warned_of_once() {
    let site = site_with("[zone]\nknown_statuses = ['fine']");
    for label in ["a", "b", "c"] {
        add(&site, label, &["odd", "fine"]);
    }
    add(&site, "off", &["inactive"]);
    let report = site.run(&["check"]).ok();
    assert_has(&report, "status \"odd\" is stored for 3 domains");
    assert_has(&report, "status \"inactive\" is stored for 1 domain with name servers");
    assert_eq!(report.matches("status \"").count(), 2);

    let service = site.serve();
    site.wait_for_finding("source_bad_data");
    site.sql("DELETE FROM pub_domain_status WHERE domain = 'a.example'");
    wait_until("the count falls", || site.run(&["status"]).out.contains("stored for 2 domains"));
    site.sql("DELETE FROM pub_domain_status");
    wait_until("the finding ends", || !site.run(&["status"]).out.contains("is stored for"));
    assert_eq!(service.log().matches("odd").count(), 1);
}

#[test]
fn only_listed_fields_are_shown_and_a_contacts_follow_its_disclosure() {
    let site = site_with(
        "[disclosure]
         roles = ['registrant']
         person = ['phone']
         [fields]
         domain = [{ name = 'Category', label = 'Kind' }]
         contact = [{ name = 'mobile', shown_with = 'phone' }, { name = 'alias', shown_with = 'name' }]",
    );
    site.sql(
        "CREATE TABLE pub_domain_field (domain, name, value);
         CREATE TABLE pub_contact_field (contact_id, name, value);
         INSERT INTO pub_domain (name, registrant_id) VALUES ('a.example', 'open'), ('b.example', 'shy');
         INSERT INTO pub_contact (id, withheld) VALUES ('open', ''), ('shy', 'phone');
         INSERT INTO pub_domain_field VALUES ('a.example', 'category', 'one' || char(10) || '\"line\"'),
           ('a.example', 'note', 'secret');
         INSERT INTO pub_contact_field VALUES ('open', 'mobile', '+1.555'), ('open', 'alias', 'secret'),
           ('shy', 'mobile', 'secret')",
    );
    let service = site.serve();
    assert_has(&service.whois("a.example"), "Kind: one \"line\"");
    let answers =
        |name: &str| [service.whois(name), service.get(&format!("/rdap/domain/{name}")).text()];
    for answer in answers("a.example") {
        assert_has(&answer, "Kind: one");
        assert_has(&answer, "mobile: +1.555");
    }
    assert_lacks(&[answers("a.example"), answers("b.example")].concat().concat(), "secret");
}

on_every_engine!(a_further_column_is_read_once_a_profile_lists_it);

fn a_further_column_is_read_once_a_profile_lists_it(registry: Registry) {
    let site = &registry.site;
    let profile = "format = 1\ntitle = 'Own'\nterms = 'None.'\nwhois.layout = 'plain.whois'
        disclosure = { roles = ['registrant'], person = ['phone'] }
        fields.registrar = [{ name = 'licence' }, { name = 'misspelt' }]
        fields.contact = [
          { name = 'mobile', shown_with = 'phone' }, { name = 'email', shown_with = 'phone' },
        ]\n";
    site.write("own.toml", profile);
    site.set_zone("example", "profile = 'own.toml'");
    let odd_name = registry.pick("\"Order\"", "\"Order\"", "`Order`");
    registry.session().run(&format!(
        "ALTER TABLE pub_domain ADD {odd_name} integer; ALTER TABLE pub_registrar ADD licence text;
         ALTER TABLE pub_contact ADD mobile text; ALTER TABLE pub_contact ADD password text;
         INSERT INTO pub_registrar (id, name, licence) VALUES ('r', 'First Registrar', 'L-1');
         INSERT INTO pub_contact (id, withheld, mobile, email, password) VALUES
           ('open', '', '+1.555', 'secret', '{}'), ('shy', 'phone', 'secret', '', '');
         INSERT INTO pub_domain (name, registrar_id, registrant_id, {odd_name}) VALUES
           ('a.example', 'r', 'open', 7), ('b.example', 'r', 'shy', NULL)",
        // It would be reported as too long, if it were read.
        "secret".repeat(1000)
    ));
    assert_has(&site.run(&["check"]).ok(), "\"misspelt\", but pub_registrar has no such");

    let service = site.serve();
    let answers =
        |name: &str| [service.whois(name), service.get(&format!("/rdap/domain/{name}")).text()];
    for answer in answers("a.example") {
        assert_has(&answer, "mobile: +1.555");
        assert_has(&answer, "licence: L-1");
        assert_lacks(&answer, "rder: 7");
    }
    assert_lacks(&[answers("a.example"), answers("b.example")].concat().concat(), "secret");
    registry.sql("UPDATE pub_contact SET mobile = '+1.556' WHERE id = 'open'");
    wait_for_text(&service, "a.example", "mobile: +1.556");

    site.write("own.toml", format!("{profile}fields.domain = [{{ name = 'order' }}]"));
    service.signal(Signal::HUP);
    wait_for_text(&service, "a.example", "order: 7");
}

#[test]
fn another_database_is_one_problem() {
    let site = Installation::new(&["example"]);
    site.run(&["check"]).ok();
    site.write("other.db", "");
    site.sql_on(
        "other.db",
        "CREATE TABLE pub_domain (name); CREATE TABLE pub_domain_ns (domain, host)",
    );
    site.set("source", "url = 'sqlite:other.db'");
    let report = site.run(&["check"]).out;
    assert_has(&report, "another database than before");
    assert_has(&report, "1 problem to fix");
    site.run(&["check", "--accept"]).ok();
    site.run(&["check"]).ok();

    site.write("prune.url", "\u{feff}sqlite:registry.db\r\n");
    site.run(&["source", "prune"]).failed();
    assert_has(&site.run(&["source", "prune", "--url-file", "prune.url"]).ok(), "registry.db");

    // A copy that lacks nothing is only warned of, and so is a state in the registry's database.
    std::fs::copy(site.path("other.db"), site.path("copy.db")).unwrap();
    site.set("source", "url = 'sqlite:copy.db'");
    assert_has(&site.run(&["check"]).ok(), "another database than before");
    assert_lacks(&site.run(&["check"]).ok(), "another database");
    site.set("state", "url = 'sqlite:copy.db'");
    assert_has(&site.run(&["check"]).ok(), "[state] and [source] both name");
}
