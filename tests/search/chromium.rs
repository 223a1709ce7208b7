//! An officer's whole visit, in a real browser.

use std::process::Command;

use crate::account::totp_code;
use crate::browser::Browser;
use crate::registry::{PASSWORD, add_account, audit, installation, serve};
use crate::support::{assert_has, run};

/// Inspects the page in English. If screenshots are wanted, it does so in every language.
#[track_caller]
fn inspect(browser: &Browser, name: &str) {
    if std::env::var_os("SCREENSHOTS").is_some() {
        for language in ["fr", "de", "sv", "en"] {
            browser.accept_languages(language);
            let page = browser.url();
            browser.open("about:blank");
            browser.open(&page);
            browser.inspect(&format!("search-{name}-{language}"));
        }
    } else {
        browser.inspect(name);
    }
}

fn log_in(browser: &Browser, password: &str, code: &str) {
    browser.fill("#username", "law-enforcement");
    browser.fill("#password", password);
    browser.fill("#code", code);
    browser.enter();
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn an_officer_logs_in_searches_pivots_and_exports() {
    let installation = installation();
    installation.set("search", "page_size = 5");
    add_account(&installation, "law-enforcement");
    let service = serve(&installation);
    let browser = Browser::start();
    let domains = || browser.texts("button[name=name]");

    browser.open(&format!("{}/search", service.base_url()));
    inspect(&browser, "log-in");
    log_in(&browser, PASSWORD, "");

    browser.fill("#purpose", "Case 17");
    browser.choose("[name=field]", "created");
    browser.fill("#value", "2020..");
    browser.enter();
    assert_eq!(
        domains(),
        ["bare.example", "blåbär.example", "discret.fr", "fika.se", "käse.swiss"]
    );
    inspect(&browser, "results");
    browser.follow("Next page");
    assert_has(&browser.text("#results"), "Open & Co");
    browser.follow("shop.brand");
    assert_has(&browser.text("main"), "Olga <script>Open</script>");
    browser.follow("Back to the results");
    assert_eq!(domains(), ["plain.example", "shop.brand", "shop.co.krd"]);
    browser.follow("Previous page");
    assert_eq!(domains().len(), 5);

    browser.fill("#q", "Mueller");
    browser.enter();
    assert_has(&browser.text("#results"), "Domain name contains “Mueller”");
    browser.follow("Look for this in domain names and contacts alike");
    assert_eq!(domains(), ["discret.fr", "käse.swiss"]);
    browser.fill("#q", "name:Urs Müller AND NOT (country:Suisse OR https://a.test/)");
    browser.enter();
    inspect(&browser, "nothing");

    browser.fill("#q", "https://www.plain.example/login");
    browser.enter();
    assert!(browser.is_in_view("button[name=name]"), "the results are in view on a phone");
    let heading = "document.querySelector('.results td + td'), '::before'";
    let heading = browser.script(&format!("return getComputedStyle({heading}).content"));
    assert_eq!(heading, "\"Holder\"", "a phone says whose name it shows");
    browser.follow("plain.example");
    browser.follow("SECRET1-EXAMPLE");
    browser.back();
    assert_eq!(browser.text("h1"), "plain.example");
    browser.back();
    assert_eq!(domains(), ["plain.example"]);
    for (value, relatives) in [
        ("ns2.plain.example", &["plain.example"][..]),
        ("192.0.2.9", &["plain.example"]),
        ("SECRET1-EXAMPLE", &["bare.example", "plain.example"]),
        (
            "1 SECRET Road, SECRET Flat, SECRET9, SECRETville, Otago, NZ",
            &["bare.example", "plain.example"],
        ),
        ("tom@SECRET.example", &["blåbär.example", "fika.se", "plain.example"]),
    ] {
        browser.follow("plain.example");
        if value.starts_with("ns") {
            inspect(&browser, "record");
        }
        browser.follow(value);
        assert_eq!(domains(), relatives, "{value}");
    }

    browser.click("[value=csv]");
    assert_eq!(browser.downloaded("search.csv").matches("tom@SECRET.example").count(), 4);
    browser.click("[value=json]");
    assert_has(&browser.downloaded("search.json"), "\"purpose\":\"Case 17\"");

    // The case reference is still there on another form.
    installation
        .write("list.csv", "Domain\r\nwww.fika.se\r\ngone.example\r\ninfo@kaeserei.example\r\n");
    browser.follow("List");
    browser.fill("#file", installation.path("list.csv").to_str().unwrap());
    browser.follow("Search");
    assert_eq!(domains(), ["discret.fr", "fika.se", "käse.swiss"]);
    assert!(browser.is_in_view("#unmatched-domain"));
    assert_eq!(browser.text("#unmatched-domain"), "gone.example");
    inspect(&browser, "list");
    browser.follow("bär.swiss");
    assert_has(&browser.text("main"), "Mühleweg 1");
    inspect(&browser, "application");
    browser.follow("Back to the results");
    browser.click("[value=list-report]");
    assert_has(&browser.downloaded("list-report.csv"), "\"gone.example\",\"domain\",\"0\"");
    browser.fill("#pasted", "shop.brand");
    browser.follow("Search");
    assert_eq!(domains(), ["shop.brand"]);

    let entries = audit(&installation);
    assert!(entries.len() >= 3, "the search and both exports are audited");
    assert!(entries.iter().all(|entry| entry["purpose"] == "Case 17"));

    browser.follow("Log out");
    browser.open(&format!("{}/search", service.base_url()));
    assert_eq!(browser.texts("#password").len(), 1);
}

#[test]
#[ignore = "needs chromium, chromedriver and zbarimg"]
fn an_officer_changes_their_password_and_scans_the_qr_code() {
    let installation = installation();
    add_account(&installation, "law-enforcement");
    let service = serve(&installation);
    let browser = Browser::start();
    browser.open(&format!("{}/search", service.base_url()));
    log_in(&browser, PASSWORD, "");
    browser.follow("Your account");

    browser.follow("Change the password");
    inspect(&browser, "password");
    browser.fill("#password", PASSWORD);
    browser.fill("#new-password", "a newer password");
    browser.fill("#repeated-password", "a newer password");
    browser.enter();
    assert_has(&browser.text("[role=status]"), "has been changed");
    inspect(&browser, "account");

    browser.follow("Set up an authenticator app");
    inspect(&browser, "totp");
    let screen = browser.devtools("Page.captureScreenshot", serde_json::json!({}));
    let screen = data_encoding::BASE64.decode(screen["data"].as_str().unwrap().as_bytes());
    installation.write("screen.png", screen.unwrap());
    let mut scanner = Command::new("zbarimg");
    scanner.args(["--quiet", "--raw", "--nodbus"]).arg(installation.path("screen.png"));
    let uri = url::Url::parse(run(&mut scanner).ok().trim()).unwrap();
    assert_eq!((uri.scheme(), uri.path()), ("otpauth", "/zoneherald:law-enforcement"));
    let (_, key) = uri.query_pairs().find(|(name, _)| name == "secret").unwrap();
    browser.fill("#new-code", &totp_code(&key, 0));
    browser.fill("#password", "a newer password");
    browser.enter();
    assert_has(&browser.text("[role=status]"), "is set up");

    browser.follow("Log out");
    log_in(&browser, "a newer password", "");
    assert_has(&browser.text("[role=alert]"), "is wrong");
    log_in(&browser, "a newer password", &totp_code(&key, 30));
    assert_has(&browser.text("main"), "Each log-in needs a code");
}
