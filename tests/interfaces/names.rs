//! What kind of name a query is: every interface gives the same answer, and calls a name free only
//! if it can be registered.

use crate::fixture::{domain, registry, says_not_found};
use crate::support::{Service, assert_has};

fn encoded(name: &str) -> String {
    form_urlencoded::byte_serialize(name.as_bytes()).collect()
}

/// The first word of the answer at `/free`.
fn availability(service: &Service, name: &str) -> String {
    let line = service.get(&format!("/free?q={}", encoded(name))).text();
    line.split_whitespace().next().unwrap().into()
}

#[test]
fn every_interface_agrees_on_the_kind_of_a_name() {
    let zones = ["example", "krd:krd", "swiss:swiss", "se:se", "fr:fr"];
    let domains = [domain("a.example"), domain("gov.krd"), domain("co.krd"), domain("a.fr")];
    let installation = registry(&zones, &domains);
    let service = installation.serve();
    let invalid = ("not_valid", "Invalid name");
    let free = ("free", "Not Found");
    let beneath = ("not_valid", "Beneath a registered name");
    let reserved = ("reserved", "Reserved name");
    let kinds: [(_, &[&str]); 5] = [
        (free, &["b.example", "日本.example", "a.co.krd", "col·legi.swiss", "œuf.fr", "é.se"]),
        (free, &["123456-7890.example", "123456-7890.swiss"]),
        (reserved, &["123456-7890.se", "ab--cd.se", "nic.krd"]),
        (beneath, &["www.a.example", "x.gov.krd", "www.gov.krd", "x.y.a.fr"]),
        (
            invalid,
            &[
                "ab--cd.krd",
                "kürd.krd",
                "zurіch.swiss",
                "a·b.swiss",
                "😀.swiss",
                "😀.example",
                "😀.se",
                "_a.example",
                "xn--a.example",
                "x.b.example",
                "łódź.fr",
            ],
        ),
    ];
    let foreign = (("not_valid", "Outside this registry"), &["a.elsewhere"][..]);
    for ((word, title), names) in kinds.into_iter().chain([foreign]) {
        for name in names {
            let is_free = word == "free";
            let page = service.get(&format!("/?q={}", encoded(name))).text();
            assert_eq!(availability(&service, name), word, "{name}");
            assert_eq!(says_not_found(&service.whois(name)), is_free, "{name}");
            assert_eq!(page.contains("This name is available"), is_free, "{name}");
            let rdap = service.get(&format!("/rdap/domain/{}", encoded(name)));
            assert_eq!((rdap.status, &rdap.json()["title"]), (404, &title.into()), "{name}");
        }
    }
    assert_has(&service.whois("x.gov.krd"), "beneath a registered name, gov.krd.");
    assert_has(&installation.run(&["explain", "kürd.krd"]).ok(), "does not allow");
    assert_has(&installation.zone_file("krd"), "\ngov.krd.");
    // The suffix has a row with name servers, but is not delegated from it.
    assert_has(&service.whois("co.krd"), "Domain Status: serverHold");
}

#[test]
fn a_profile_can_name_idn_tables_whose_variants_are_blocked() {
    let installation = registry(&["example"], &[domain("aä.example")]);
    installation.write(
        "own.toml",
        "format = 1\ntitle = 'Own'\nterms = 'Terms'\nwhois.layout = 'gtld.whois'\n\
         labels.tables = ['latin.txt', 'greek.xml']",
    );
    let list = "\u{feff}# Script: Latin\r\n\r\nU+0061\r\nu+00e4|U+00E6 # a\r\nU+00E6|U+00E4\r\n";
    installation.write("latin.txt", Vec::from_iter(list.encode_utf16().flat_map(u16::to_le_bytes)));
    let ruleset = r#"<lgr xmlns="urn:ietf:params:xml:ns:lgr-1.0">
        <data><range first-cp="03B1" last-cp="03B3"/><char cp="03C2" when="last"/></data>
        <rules><rule name="last"><anchor/><look-ahead><end/></look-ahead></rule></rules></lgr>"#;
    installation.write("greek.xml", ruleset);
    installation.set_zone("example", "profile = 'own.toml'");
    let service = installation.serve();
    let words = ["plain", "äa", "αβς", "aæ", "bä", "ςα", "äα"]
        .map(|label| availability(&service, &format!("{label}.example")));
    assert_eq!(words.join(" "), "free free free reserved not_valid not_valid not_valid");

    installation.write("greek.xml", ruleset.replace("when=\"last", "when=\"lost"));
    assert_has(&installation.run(&["check"]).out, "greek.xml:2: the rule \"lost\" is not defined");
}
