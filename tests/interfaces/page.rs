//! The look-up page in a real browser.

use serde_json::json;

use crate::browser::Browser;
use crate::fixture::{domain, registry};
use crate::support::{assert_has, wait_until};

#[test]
#[ignore = "needs Chromium"]
fn it_works_by_keyboard_on_a_phone_in_light_and_dark() {
    let long = format!("{}.se", "x".repeat(63));
    let gone = domain("blåbär.se").set("expires_at = '2020-06-28', deactivates_at = '2020-07-08'");
    let installation = registry(&["se:se"], &[gone, domain(&long)]);
    installation.sql("UPDATE pub_registrar SET name = '<img src=x onerror=alert(1)> & Co'");
    let service = installation.serve();
    let browser = Browser::start();

    browser.open(&service.base_url());
    wait_until("the field has the focus", || {
        browser.script("return document.activeElement.id") == "q"
    });
    browser.press("HTTPS://Blåbär.se/path");
    browser.enter();
    assert_eq!(browser.text("h1"), "blåbär.se");
    assert_has(&browser.text("dl.stacked"), "It is deleted, and will soon be free");
    assert_has(&browser.text("#why"), "Its deactivation time has come");
    assert_has(&browser.text("main"), "The registry keeps the name out of the DNS");
    assert_has(&browser.text("main"), "<img src=x onerror=alert(1)> & Co");
    let steps = browser.texts(".timeline li").join(" ").replace('\n', " ");
    assert_has(
        &steps,
        "Deactivated 2020-07-08 Deleted 2020-09-06 Due for release 2020-09-13 Today",
    );

    let loaded =
        "return performance.getEntriesByType('resource').every(it => it.name.startsWith(origin))";
    assert_eq!(browser.script(loaded), true);
    assert_eq!(browser.script("return document.scripts.length"), 0);
    let colour = |scheme: &str| {
        let features = json!({"features": [{"name": "prefers-color-scheme", "value": scheme}]});
        browser.devtools("Emulation.setEmulatedMedia", features);
        browser.script("return getComputedStyle(document.body).backgroundColor")
    };
    assert_ne!(colour("light"), colour("dark"));

    browser.follow("Link to this answer");
    let page = browser.url();
    for (link, expected) in
        [("WHOIS as text", "state:            quarantine"), ("RDAP as JSON", "\"server hold\"")]
    {
        let target = browser
            .script(&format!("return [...document.links].find(it => it.text == '{link}').href"));
        assert_has(
            &service
                .get(target.as_str().unwrap().strip_prefix(&service.base_url()).unwrap())
                .text(),
            expected,
        );
    }

    browser.resize(360, 740);
    for url in
        [page, format!("{}/?q={long}", service.base_url()), format!("{}/terms", service.base_url())]
    {
        browser.open(&url);
        browser.inspect("look-up");
    }
    let policy = service.get("/").header("Content-Security-Policy").unwrap().to_owned();
    assert!(policy.starts_with("default-src 'none'") && !policy.contains("unsafe"));
}
