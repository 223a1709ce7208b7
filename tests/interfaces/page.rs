//! The public's visit to the pages, in a real browser.

use crate::browser::{Browser, DESKTOP, PHONE};
use crate::fixture::{domain, registry};
use crate::support::{Installation, assert_has, wait_until};

/// A registry that has something for every public page.
pub fn busy_registry() -> Installation {
    let gone = domain("blåbär.se").set("expires_at = '2020-06-28', deactivates_at = '2020-07-08'");
    let shop = domain("shop.swiss").holder("works").contact("tech", "ada").signed();
    let long = domain(&format!("{}.se", "x".repeat(63)));
    let installation = registry(&["swiss:swiss", "se:se"], &[gone, shop, long]);
    installation.sql(
        "INSERT INTO pub_announcement (id, title, published_at, body, link) VALUES
         ('n 1', 'Fees <b>& terms</b>', '2026-01-02', 'New fees apply from March.', 'https://nic.example/'),
         ('n2', 'Not yet', '2099-01-01', NULL, NULL);
         INSERT INTO pub_application (id, name, registrant_id, status, validated_at)
         VALUES ('A1', 'käse.swiss', 'works', 'validated', '2025-12-01')",
    );
    installation
}

fn look_up(browser: &Browser, text: &str) {
    browser.fill("#q", text);
    browser.enter();
}

#[test]
#[ignore = "needs Chromium and axe"]
fn a_visitor_finds_a_holder_reports_abuse_and_reads_the_lists() {
    let installation = busy_registry();
    installation.sql("UPDATE pub_registrar SET name = '<img src=x onerror=alert(1)> & Co'");
    let service = installation.serve();
    let browser = Browser::start();

    browser.open(&service.base_url());
    wait_until("the field has the focus", || {
        browser.script("return document.activeElement.id") == "q"
    });
    browser.inspect("front");
    browser.press("hxxps://bank.swiss:x@login.Shop[.]swiss/path");
    browser.enter();
    assert_eq!(browser.text("h1"), "shop.swiss");
    assert_has(&browser.text("#reading"), "leads to login.shop.swiss");
    browser.inspect("domain");
    let links = browser.script(
        "return [...document.querySelectorAll('#glance-holder a, #glance-abuse a')]
             .map(link => link.getAttribute('href')).join(' ')",
    );
    assert_eq!(links, "#holder mailto:works@example.org mailto:abuse@example.net tel:+15555550102");
    assert!(browser.is_in_view("#glance-holder") && browser.is_in_view("#glance-abuse"));
    browser.follow("<img src=x onerror=alert(1)> & Co");
    assert_has(&browser.text("main"), "Engine Room");
    browser.inspect("registrar");

    browser.prefer_theme("dark");
    look_up(&browser, "blåbär");
    browser.inspect("which-name");
    browser.follow("blåbär.se");
    assert_has(&browser.text("dl.stacked"), "It is deleted, and will soon be free");
    assert_has(&browser.text("#why"), "Its deactivation time has come");
    assert_has(&browser.text("main"), "The registry keeps the name out of the DNS");
    let steps = browser.texts(".timeline li").join(" ").replace('\n', " ");
    assert_has(
        &steps,
        "Deactivated 2020-07-08 Deleted 2020-09-06 Due for release 2020-09-13 Today",
    );
    browser.inspect("deactivated");
    let loaded =
        "return performance.getEntriesByType('resource').every(it => it.name.startsWith(origin))";
    assert_eq!(browser.script(loaded), true);
    assert_eq!(browser.script("return document.scripts.length"), 0);
    let background = "return getComputedStyle(document.body).backgroundColor";
    let dark = browser.script(background);
    browser.prefer_theme("light");
    assert_ne!(browser.script(background), dark);

    browser.follow("Link to this answer");
    for (link, expected) in [("#raw", "state:            quarantine"), ("#rdap", "\"server hold\"")]
    {
        let target = format!("return document.querySelector('{link}').getAttribute('href')");
        assert_has(&service.get(browser.script(&target).as_str().unwrap()).text(), expected);
    }
    look_up(&browser, &format!("{}.se", "x".repeat(63)));
    assert!(browser.fits());
    look_up(&browser, "free.se");
    assert_has(&browser.text("#verdict"), "This name is available.");
    browser.inspect("available");

    for (link, expected) in [
        ("All announcements", "Fees <b>& terms</b>"),
        ("Names to be released under .se", "blåbär.se"),
        ("Published applications", "Sample Works AG"),
    ] {
        browser.open(&service.base_url());
        browser.follow(link);
        let shown = browser.text("main");
        assert!(shown.contains(expected) && !shown.contains("Not yet"), "{shown}");
        browser.inspect(link);
    }
    browser.follow("käse.swiss");
    assert_has(&browser.text("#verdict"), "has been applied for");
    browser.inspect("applied");

    let policy = service.get("/").header("Content-Security-Policy").unwrap().to_owned();
    assert!(policy.starts_with("default-src 'none'") && !policy.contains("unsafe"));
}

#[test]
#[ignore = "needs Chromium and axe"]
fn a_visitor_changes_language_on_a_site_with_its_own_look() {
    let installation = busy_registry();
    installation.write("site/messages/ar/own.ftl", "language-name = العربية\nform-button = ابحث");
    installation.write(
        "logo.svg",
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 2 1'><circle cx='1' cy='.5' r='.5'/></svg>",
    );
    // No text can be read in this yellow on a light background.
    installation.set(
        "site",
        "name = 'Sample NIC'\nlogo = 'logo.svg'\ncolour = '#ffe600'\ntemplates = 'site'\n\
         contact_url = 'mailto:help@nic.example'\nprivacy_url = 'https://nic.example/privacy'",
    );
    let service = installation.serve();
    let browser = Browser::start();

    browser.accept_languages("ja,sv-FI,en");
    browser.open(&service.base_url());
    assert_eq!(browser.text("h1"), "Slå upp ett domännamn");
    assert_has(&browser.text("#language-notice"), "maskinöversatt");
    assert_eq!(browser.text(".brand"), "Sample NIC");
    assert_eq!(
        browser.script("return document.querySelector('.brand img').naturalWidth > 0"),
        true
    );
    assert_has(&browser.text("footer"), "Integritet");
    look_up(&browser, "blåbär.se");
    browser.follow("Deutsch");
    assert_has(&browser.text("#why"), "Der Zeitpunkt seiner Deaktivierung");
    browser.inspect("own-look-de");
    browser.open(&format!("{}/zone-access", service.base_url()));
    assert_eq!(browser.text("h1"), "Zonenzugang");
    browser.inspect("zone-access-de");

    browser.open(&format!("{}/?q=shop.swiss", service.base_url()));
    browser.follow("العربية");
    assert_eq!(browser.text(".ask button"), "ابحث");
    browser.prefer_theme("dark");
    browser.inspect("own-look-ar");
    let left = |selector: &str| {
        let script =
            format!("return document.querySelector('{selector}').getBoundingClientRect().left");
        browser.script(&script).as_f64().unwrap()
    };
    for (width, height) in [PHONE, DESKTOP] {
        browser.resize(width, height);
        assert!(left(".ask button") < left("#q"), "the form is mirrored");
    }
    assert!(left(".timeline li:last-child") < left(".timeline li"), "time runs to the left");
    let number = "return getComputedStyle(document.querySelector('[href^=tel]')).direction";
    assert_eq!(browser.script(number), "ltr");
}
