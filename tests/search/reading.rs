//! A query is read as it was meant, the page says how, and applicants are found too.

use serde_json::json;

use crate::page::start;
use crate::registry::{audit, change};
use crate::session::{Session, text_of, values};
use crate::support::{assert_has, assert_lacks};

const SWISS: &str = "xn--kse-qla.swiss";
/// The domains that have the contact FIRM, and those that have the contact SHY.
const OF_FIRM: &[&str] = &["discret.fr", SWISS];
const OF_SHY: &[&str] = &["shop.brand", "shop.co.krd"];

#[test]
fn what_people_type_finds_what_they_mean() {
    let (installation, service) = start("");
    change(
        &installation,
        &service,
        "UPDATE pub_contact SET name = 'Shy, Shay A.', organization = 'Shy & Sons (UK) Ltd',
         street1 = '12 High Street', city = 'New Town', postal_code = 'SW1A 1AA' WHERE id = 'SHY'",
    );
    let session = Session::open(&service, "security");
    let plain = &["plain.example"][..];
    for (query, expected, reading) in [
        ("name:Shay Shy", OF_SHY, "Contact name has all the words “Shay Shy”"),
        ("name:\"Shay Shy\"", &[], "Contact name contains “Shay Shy”"),
        ("name:Shay Open", &[], "Contact name has all the words"),
        ("name:Shay Shy shop.brand", &["shop.brand"], "Domain name contains “shop.brand”"),
        ("name:Shay AND brand", &["shop.brand"], "all of these"),
        ("org:Shy and Sons (UK) Ltd", OF_SHY, "“Shy Sons UK Ltd”"),
        ("Urs Müller", OF_FIRM, "Domain or contact has all the words"),
        ("Urs Müller <info@kaeserei.example>", OF_FIRM, "E-mail contains “info@kaeserei.example”"),
        ("any:mueller", OF_FIRM, "Domain or contact contains"),
        ("phone:+41 44 555 01 00", OF_FIRM, "is +41445550100"),
        ("+41 (0)44 555-01-00 holder.country:ch", &[SWISS], "Country (Holder) contains"),
        ("(tel:(044) 555 01 00)", OF_FIRM, "ends in 445550100"),
        ("044 555 01 00", OF_FIRM, "ends in 445550100"),
        ("\u{202a}+41 44 555 01 00\u{202c}", OF_FIRM, "is +41445550100"),
        ("phone:+41 44 555 01 00 x12", OF_FIRM, "is +41445550100"),
        ("+41 44 555 01 00 ext. 12", OF_FIRM, "is +41445550100"),
        ("011 41 44 555 01 00", OF_FIRM, "Phone"),
        ("0445550100", OF_FIRM, "Domain or contact contains"),
        ("044.555.01.00", OF_FIRM, "Domain or contact contains"),
        ("any:SW1A1AA", OF_SHY, "Domain or contact contains"),
        ("plain.example\u{200b}", plain, "contains “plain.example”"),
        ("Mr Shay Shy", &[], "Try fewer words"),
        ("New Town, OR 97201", &[], "has all the words “New Town OR 97201”"),
        ("phone:+4144*", OF_FIRM, "has the form"),
        ("postcode:SW1A1AA", OF_SHY, "Postal code contains"),
        ("postcode:sw1a 1aa brand", &["shop.brand"], "“sw1a 1aa”"),
        ("postcode:CH-8001", OF_FIRM, "“8001”"),
        ("country:Switzerland", OF_FIRM, "is CH (Switzerland)"),
        ("country:Vereinigtes Königreich krd", &["shop.co.krd"], "is GB"),
        ("country:Atlantis", &[], "Use its two-letter code"),
        ("address:12 High St, New Town SW1A1AA, United Kingdom", OF_SHY, "Postal address has"),
        ("address:\"Mühleweg 1, CH-8001 Zürich, Suisse\"", OF_FIRM, "Postal address has"),
        ("address:2 High Street, New Town", &[], "Postal address has"),
        // One contact of shop.brand is in Erbil, and another in New Town.
        ("address:Erbil, New Town", &[], "Postal address has"),
        ("Shay Shy, 12 High Street, New Town", OF_SHY, "Domain or contact has"),
        ("uid:CHE 123 456 789", OF_FIRM, "is exactly"),
        ("registrar:Bureau Local", &["discret.fr"], "Registrar has"),
        ("status:pending delete", &[], "is exactly “pendingDelete”"),
        ("www.plain.example", plain, "or is its domain “plain.example”"),
        ("https://www.plain.example/a(b)?c=d", plain, "is “plain.example”, which is where"),
        ("https://bare.example:x@plain.example/", plain, "is “plain.example”"),
        ("hxxp://plain[.]example", plain, "is “plain.example”"),
        ("(plain(.)example)", plain, "is “plain.example”"),
        ("plain.example:8080/a", plain, "is “plain.example”"),
        ("https://www.kâse.swiss", &[SWISS], "is “käse.swiss”"),
        ("https://lain.example", &[], "is “lain.example”"),
        ("https://plain.test/", &[], "“plain.test” is in no zone of this registry"),
        (
            "plain.example, gone.example fika.se",
            &["fika.se", "plain.example"],
            "“gone.example” 0 domains",
        ),
        ("info[at]kaeserei[.]example nobody@mail.example", OF_FIRM, "at least one of these"),
        ("ip:2001:db8::1 192.0.2.99 plain", plain, "is exactly “2001:db8::1”"),
        ("ns:ns2.plain", &[], "write ns:*ns2.plain*"),
        ("created:2020-02", &["shop.brand"], "is from 2020-02-01 to 2020-02-29"),
        ("created>2021", &["bare.example"], "is 2022-01-01 or later"),
        (
            "city:erbil name:urs",
            &[],
            "City contains “erbil” 1 domain Contact name contains “urs” 2",
        ),
    ] {
        let page = session.post("/search", &[("q", query)]);
        assert_eq!(values(&page, "name"), expected, "{query}: {}", text_of(&page, "results"));
        assert_has(&text_of(&page, "reading"), reading);
        assert_eq!(
            page.text().contains("No domain or application"),
            expected.is_empty(),
            "{query}"
        );
    }

    let built = session.post("/search", &[("field", "name"), ("value", "Shay Shy")]);
    assert_eq!(values(&built, "name"), OF_SHY);
    // A surname alone is taken for a part of a domain name, and the page offers the way on.
    let offers = values(&session.post("/search", &[("q", "Mueller")]), "q");
    assert!(offers.contains(&"any:Mueller".into()), "{offers:?}");
}

#[test]
fn an_apostrophe_hides_nobody() {
    let (installation, service) = start("");
    let session = Session::open(&service, "security");
    for (stored, queries) in [
        (
            "O''Brien",
            &["name:OBrien", "name:O’Brien", "address:12 Brien Road", "address:12 OBrien Road"][..],
        ),
        ("OBrien", &["name:O'Brien", "any:o'brien", "O'Brien", "address:12 O'Brien Road"]),
        ("O Brien", &["address:12 O'Brien Road"]),
    ] {
        let set = format!("name = 'Pat {stored}', street1 = '12 {stored} Road'");
        change(&installation, &service, &format!("UPDATE pub_contact SET {set} WHERE id = 'SHY'"));
        for query in queries {
            let page = session.post("/search", &[("q", query)]);
            assert_eq!(values(&page, "name"), OF_SHY, "{query} for {stored}");
        }
    }
}

#[test]
fn every_reading_and_mistake_is_worded_in_each_language() {
    let (_installation, service) = start("");
    let session = Session::open(&service, "security");
    let readings = "(a* OR https://a.test OR www.plain.example) NOT admin.name:a b country:Chad \
        +41445550100 phone:0445550100 ip:192.0.2.0/24 ns:a country:Atlantis created:2020 updated<2020 \
        expires>2020 transferred:..";
    let (long, many, deep) = ("a".repeat(2001), "a ".repeat(21), "(".repeat(10));
    let mistakes = [
        "",
        "a)",
        "(a",
        "\"a",
        "OR",
        "x:a",
        "x.name:a",
        "tech.ns:a",
        "name<a",
        "name:",
        "ip:a",
        "status:a",
        "created:a",
        "created:2021..2020",
        &long,
        &many,
        &deep,
    ];
    for (query, status) in mistakes.map(|query| (query, 400)).into_iter().chain([(readings, 200)]) {
        let form = [("csrf", session.csrf.as_str()), ("purpose", "Case 17"), ("q", query)];
        let saved = session.request("POST", "/search").form(&form).send();
        let target = saved.header("Location").unwrap().split('#').next().unwrap();
        let texts = ["en", "fr", "de", "sv"].map(|language| {
            let page = session.request("GET", target).header("Accept-Language", language).send();
            assert_eq!(page.status, status, "{query} in {language}");
            text_of(&page, "results")
        });
        assert!(!texts[1..].contains(&texts[0]), "{texts:?}");
    }
}

#[test]
fn applicants_are_found_shown_exported_and_recorded() {
    let (installation, service) = start("search.page_size = 2");
    let session = Session::open(&service, "security");
    let found = |query| values(&session.post("/search", &[("q", query)]), "application");
    assert_eq!(found("applicant.name:zoe"), ["A2"]);
    assert_eq!(found("https://www.bär.swiss/"), ["A1"]);
    assert_eq!(found("ended registrar:9994 address:Mühleweg 1, Zürich"), ["A4"]);
    assert!(found("tech.name:urs").is_empty() && found("name:urs ns:*").is_empty());
    assert_lacks(&session.post("/search", &[("q", "ended")]).text(), "No domain or application");

    let first = session.post("/search", &[("q", "name:urs")]);
    assert_eq!(values(&first, "application"), ["SECRETA3", "A1"]);
    let trail = values(&first, "application_trail").remove(0);
    let second = session.post("/search", &[("q", "name:urs"), ("application_trail", &trail)]);
    assert_eq!(values(&second, "application"), ["A4"]);

    assert_has(&session.post("/search/record", &[("application", "A2")]).text(), "1 SECRET Road");
    let export = |format| session.post("/search/export", &[("q", "bar.swiss"), ("format", format)]);
    assert_eq!(export("applications").text().lines().count(), 4);
    assert_eq!(
        export("json").json()["applications"][0]["applicant"]["email"],
        "zoe@SECRET.example"
    );
    let returned = json!(["application A2", "domain bar.swiss", "contact SECRET1"]);
    let entries = audit(&installation);
    let record = entries.iter().find(|entry| entry["query"] == "application A2").unwrap();
    assert_eq!(record["returned"], returned);
    let seen = |option, key| installation.run(&["audit", "--json", option, key]).json();
    for entries in [seen("--contact", "secret1-example"), seen("--domain", "bar.swiss")] {
        let actions = entries.as_array().unwrap().iter().map(|entry| &entry["action"]);
        assert_eq!(actions.filter(|action| *action != "search").count(), 3, "{entries}");
    }
}

#[test]
fn a_domain_that_is_found_by_another_contact_says_so_and_the_audit_log_names_that_contact() {
    let (installation, service) = start("");
    change(
        &installation,
        &service,
        "INSERT INTO pub_contact (id, name, email, phone, country)
           VALUES ('TINA', 'Tina Techonly', 'tina@bücher.example', '+44.2079460123', 'MT');
         INSERT INTO pub_domain_contact VALUES ('plain.example', 'billing', 'TINA')",
    );
    let session = Session::open(&service, "security");
    let queries = [
        "Tina Techonly",
        "tina@xn--bcher-kva.example",
        "tina@bücher.example.",
        "+44 020 7946 0123",
        "+15035550199, +442079460123",
        "+15035550199 +442079460123",
        "address:Malta",
        "any:Malta",
    ];
    let pages = queries.map(|query| (query, session.post("/search", &[("q", query)])));
    let list = "Tina Techonly,(020) 7946 0123";
    for (asked, page) in pages.into_iter().chain([(list, session.upload(list.as_bytes()))]) {
        assert_eq!(values(&page, "name"), ["plain.example"], "{asked}");
        assert_has(&page.text(), "Found by: Billing contact");
    }
    let seen = installation.run(&["audit", "--json", "--contact", "nobody,tina"]).json();
    assert_eq!(seen.as_array().unwrap().len(), queries.len() + 1);
    let by_address = installation.run(&["audit", "--contact", "tina@bücher.example"]);
    assert_has(&by_address.err, "not by a name or an address");
    assert_eq!(session.post("/search", &[("q", "plain"), ("purpose", "\u{200b}")]).status, 400);
}
