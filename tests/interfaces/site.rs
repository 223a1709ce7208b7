//! What the look-up page makes of pasted text, its lists and languages, and the operator's own files.

use std::fs;
use std::path::Path;

use regex::Regex;
use rustix::process::Signal;

use crate::fixture::{domain, registry};
use crate::page::busy_registry;
use crate::support::{Service, assert_has, assert_lacks, wait_until};

fn page(service: &Service, text: &str) -> String {
    let query = form_urlencoded::byte_serialize(text.as_bytes()).collect::<String>();
    service.get(&format!("/?q={query}")).text()
}

fn heading(page: &str) -> String {
    let heading = page.split_once("<h1>").unwrap().1.split_once("</h1>").unwrap().0;
    heading.replace("<bdi>", "").replace("</bdi>", "")
}

#[test]
fn pasted_text_gets_the_answer_for_the_name_that_it_means() {
    let names = ["bank.krd", "evil.krd", "www.co.krd", "shop.co.krd", "help.krd"];
    let installation = registry(&["krd:krd"], &names.map(domain));
    installation.sql("INSERT INTO pub_host (name) VALUES ('ns.evil.krd')");
    let service = installation.serve();
    let long_link = format!("https://evil.krd/{}", "a".repeat(1500));
    for (text, name, says) in [
        ("https://bank.krd:x@evil.krd/", "evil.krd", "This link leads to evil.krd."),
        ("bank.krd.evil.krd/login", "evil.krd", "leads to bank.krd.evil.krd, which is part of"),
        (long_link.as_str(), "evil.krd", "This link leads to"),
        ("domain Bank <info@mail.evil.krd>", "evil.krd", "e-mail address is under evil.krd"),
        ("www.evil[.]krd", "evil.krd", "www.evil.krd is part of evil.krd"),
        ("https://ns.evil.krd", "evil.krd", "In the DNS"),
        ("ns.evil[.]krd", "Name server", "ns.evil.krd"),
        ("http://192.0.2[.]1/a", "Name server", "ns1.example.net"),
        ("www.co.krd", "www.co.krd", "In the DNS"),
        ("https://www.shop.co.krd", "shop.co.krd", "In the DNS"),
        ("shop", "Which name do you mean?", "?q=shop.co.krd"),
        ("9990", "Sample Names Ltd", "Front Desk"),
        ("www.free.krd", "free.krd", "This name is available."),
        ("https://a.b.free.co.krd", "free.co.krd", "This name is available."),
        ("a.free.krd", "a.free.krd", "?q=free.krd"),
        ("a_b.krd", "a_b.krd", "It has an underscore"),
        ("a..krd", "That is not a domain name", "two dots in a row"),
        ("www.evil.test", "evil.test", "does not belong to this registry"),
    ] {
        let page = page(&service, text);
        assert_eq!(heading(&page), name, "{text}");
        assert_has(&page, says);
        assert_eq!(page.contains("is available"), says.contains("is available"), "{text}");
    }
}

#[test]
fn a_set_and_a_contact_have_pages() {
    let installation = registry(&["example:fred"], &[domain("a.example").holder("works")]);
    installation.sql(
        "CREATE VIEW pub_set AS SELECT 'SHARED' handle, 'nsset' kind, 'r1' registrar_id, '2020-01-02' created_at
             UNION SELECT 'KEYS', 'keyset', NULL, NULL;
         CREATE VIEW pub_set_host AS SELECT 'SHARED' handle, 'ns.a.example' host, '192.0.2.7' address;
         CREATE VIEW pub_set_key AS SELECT 'KEYS' handle, 257 flags, 3 protocol, 13 algorithm, 'AAEC' public_key",
    );
    let service = installation.serve();
    for (query, fact) in [
        ("nsset shared", "192.0.2.7"),
        ("keyset KEYS", "257 3 13 AAEC"),
        ("contact works", "Sample Works AG"),
        ("nsset other", "no record of"),
    ] {
        assert_has(page(&service, query).split("<details").next().unwrap(), fact);
    }
}

#[test]
fn a_banned_client_learns_nothing_from_how_its_text_would_be_read() {
    let installation = registry(&["example"], &[domain("a.example")]);
    installation.set("limits", "quota = ['1/1h']\nwhitelist = []");
    let service = installation.serve();
    assert_eq!(service.get("/?q=x.a.example").status, 200);
    let refused = service.get("/?q=x.a.example");
    assert!(refused.status == 429 && refused.header("Retry-After").is_some());
    assert_has(&refused.text(), "You can ask again from <time");
    assert_lacks(&refused.text().replace("x.a.example", ""), "a.example");
}

#[test]
fn the_lists_are_paged_and_the_front_page_names_only_those_that_exist() {
    let installation = registry(&["se:se"], &[]);
    let service = installation.serve();
    let front = service.get("/").text();
    assert_has(&front, "href=\"/zones/se/releases\"");
    assert!(!front.contains("/applications") && !front.contains("/announcements"));
    assert_eq!(heading(&page(&service, "Blåbär")), "blåbär.se");

    let numbers = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 301)";
    installation.sql(&format!(
        "{numbers} INSERT INTO pub_domain (name, deactivates_at) SELECT 'd' || i || '.se', '2020-07-08' FROM n;
         {numbers} INSERT INTO pub_announcement (id, title, published_at) SELECT i, 'News', '2026-01-02' FROM n"
    ));
    wait_until("the news is there", || service.get("/").text().contains("/announcements"));
    let next = Regex::new(r#"rel="next" href="([^"]+)""#).unwrap();
    for (first, entry) in [("/zones/se/releases", "href=\"/?q=d"), ("/announcements", "<article")] {
        wait_until("every entry is on a page", || {
            let pages = std::iter::successors(Some(service.get(first).text()), |page| {
                Some(service.get(&next.captures(page)?[1]).text())
            });
            let counts = Vec::from_iter(pages.map(|page| page.matches(entry).count()));
            counts.len() > 1 && counts.iter().sum::<usize>() == 301
        });
    }
    for target in ["/zones/other/releases", "/zones/se/releases?page=x", "/applications?zone=other"]
    {
        assert_eq!(service.get(target).status, 404, "{target}");
    }
}

#[test]
fn every_page_is_in_the_language_that_the_visitor_prefers() {
    let installation = busy_registry();
    installation.set("site", "languages = ['de', 'en', 'fr', 'sv']");
    let service = installation.serve();
    let get = |target: &str, accepted: &str, cookie: &str| {
        let request = service.request("GET", target).header("Accept-Language", accepted);
        request.header("Cookie", &format!("zoneherald_language={cookie}")).send()
    };
    for (target, accepted, cookie, language) in [
        ("/", "ja, *", "", "de"),
        ("/", "en;q=0.5, FR-ca;q=0.9, sv;q=0", "", "fr"),
        ("/", "sv;q=x, ;;, en", "xx", "en"),
        ("/", "en", "sv", "sv"),
        ("/?lang=fr", "en", "sv", "fr"),
        ("/?lang=%0d%0a", "en", "", "en"),
    ] {
        let reply = get(target, accepted, cookie);
        assert_eq!(reply.header("Content-Language"), Some(language), "{target} {accepted}");
        assert_eq!(reply.header("Vary"), Some("Accept-Language, Cookie"));
        assert_eq!(reply.header("Set-Cookie").is_some(), target == "/?lang=fr");
        assert_eq!(reply.text().contains("language-notice"), language != "en");
    }
    let queries = "shop.swiss blåbär.se käse.swiss a_b.se a..se a.test a ns1.example.net 9990 help";
    let look_ups = queries.split(' ').map(|query| {
        format!("/?q={}", form_urlencoded::byte_serialize(query.as_bytes()).collect::<String>())
    });
    let others = ["/terms", "/announcements", "/applications", "/zones/se/releases", "/nothing"];
    for target in look_ups.chain(others.map(String::from)) {
        for language in ["fr", "de", "sv"] {
            assert_has(&get(&target, language, "").text(), &format!("<html lang=\"{language}\""));
        }
    }
    assert_has(&get("/?q=a_b.se", "fr", "").text(), "Il contient un tiret bas");
}

#[test]
fn an_operator_overrides_templates_and_messages_and_check_finds_the_mistakes() {
    let installation = registry(&["example"], &[domain("a.example").status("parked")]);
    installation.set("site", "templates = 'site'");
    let frame = "{% extends 'built-in/base.html' %}{# {% block old %} #}\
        {% block nav %}{% block help %}{{ t('own-help') }}{% endblock %}{% endblock %}";
    installation.write("site/base.html", frame);
    installation.write("site/style.css", ".own { color: red }");
    let english =
        "own-help = Help & <advice>\r\nverdict-free = Take it!\r\nstatus-parked = It rests.\r\n";
    let saved_on_windows = "\u{feff}".encode_utf16().chain(english.encode_utf16());
    installation.write(
        "site/messages/en/own.ftl",
        Vec::from_iter(saved_on_windows.flat_map(u16::to_le_bytes)),
    );
    installation.write("site/messages/de-CH/own.ftl", "verdict-free = Der Name ist frei.");
    assert_lacks(&installation.run(&["check"]).ok(), "site/");

    for (file, text, finding) in [
        ("messages/en/x.ftl", "\nverdict-free Take it", "problem: .*x.ftl:2: "),
        (
            "messages/fr/x.ftl",
            "\n\nanswer-as-of = { $tim }",
            r"problem: .*x.ftl:3: .*\$tim; it has \$time",
        ),
        ("messages/fr/x.ftl", "verdict-free = { -brand }", "problem: .*x.ftl:1: .*-brand"),
        ("messages/fr/x.ftl", "verdict-fre = Libre", "warning: .*did you mean verdict-free"),
        (
            "messages/fi/x.ftl",
            "form-button = Hae",
            "problem: .*\"fi\" has no message language-name",
        ),
        ("messages/fi/x.ftl", "language-name = Suomi", r#"warning: .*"fi" lacks \d+ messages"#),
        ("messages/x.ftl", "", "warning: .*x.ftl is not used"),
        ("terms.html", "\n{% if %}", "problem: .*terms.html:2: "),
        (
            "terms.html",
            "{{ t('site-term') }}",
            "problem: .*terms.html:1: .*did you mean site-terms",
        ),
        ("terms.html", "{% extends 'terms.html' %}", "problem: .*write \"built-in/terms.html\""),
        ("terms.html", "{{ root|shout }}", "problem: .*there is no filter shout"),
        ("refusal.html", "{{ nothing }}", "problem: the pages cannot be rendered"),
        (
            "terms.html",
            "{% extends 'built-in/terms.html' %}\n{% block mian %}Ours{% endblock %}",
            "warning: .*terms.html:2: the block mian is not shown.*did you mean main",
        ),
        (
            "terms.html",
            "{% block titel %}Ours{% endblock %}",
            "warning: .*the block titel is filled by no page; did you mean title",
        ),
        ("terms.html", "", "warning: .*terms.html is empty"),
        ("term.html", "", "warning: .*did you mean terms.html"),
    ] {
        installation.write(&format!("site/{file}"), text);
        let report = installation.run(&["check"]).out;
        assert!(Regex::new(finding).unwrap().is_match(&report), "{finding} is not in:\n{report}");
        fs::remove_file(installation.path(&format!("site/{file}"))).unwrap();
    }

    let service = installation.serve();
    let free = page(&service, "b.example");
    assert!(free.contains("Help &amp; &lt;advice&gt;") && free.contains("Take it!"), "{free}");
    assert_has(&page(&service, "a.example"), "It rests.");
    assert_has(&service.get("/assets/style.css").text(), ".own { color: red }");
    let swiss = service.get("/?q=b.example&lang=de-CH").text();
    assert!(swiss.contains("Der Name ist frei.") && swiss.contains("Abfragen"), "{swiss}");

    // A mistake that only a request shows costs the registry its own look, and not the page.
    installation.write("site/terms.html", "{{ groups[0].nothing }}");
    installation.write("site/front.html", "Our own front page");
    service.signal(Signal::HUP);
    wait_until("the files are reloaded", || service.get("/").text() == "Our own front page");
    assert_has(&service.get("/terms").text(), "<h1>Terms of use");
    assert_has(&service.log(), "the page terms.html failed");
}

/// Returns all files beneath a folder of the project, without the messages, as one text.
fn text_beneath(path: &Path) -> String {
    match path.read_dir() {
        Ok(_) if path.ends_with("messages") => String::new(),
        Ok(entries) => entries.map(|entry| text_beneath(&entry.unwrap().path())).collect(),
        Err(_) => fs::read_to_string(path).unwrap(),
    }
}

#[test]
fn the_built_in_templates_and_messages_fit_each_other_and_the_code() {
    let installation = registry(&["example"], &[]);
    let before = installation.run(&["check"]).ok();
    installation.run(&["generate", "pages", installation.path("site").to_str().unwrap()]).ok();
    installation.set("site", "templates = 'site'");
    let complaints = |report: &str| report.lines().filter(|line| !line.starts_with("note")).count();
    let after = installation.run(&["check"]).ok();
    assert_eq!(complaints(&after), complaints(&before), "{after}");

    let project = Path::new(env!("CARGO_MANIFEST_DIR"));
    let profiles = text_beneath(&project.join("config/profiles"));
    let code = text_beneath(&project.join("src")) + &profiles;
    let english = text_beneath(&installation.path("site/messages/en"));
    let all = |pattern: &str, text: &str| {
        let pattern = Regex::new(pattern).unwrap();
        let found = Vec::from_iter(pattern.captures_iter(text).map(|found| found[1].to_owned()));
        assert!(!found.is_empty(), "{pattern}");
        found
    };
    for id in all(r#"Message::new\("([\w-]+)"\)"#, &code) {
        assert!(english.contains(&format!("\n{id} =")), "there is no message {id}");
    }
    for sentence in all(r"(?m)^sentence-[\w-]+ = (.*)\.$", &english) {
        assert!(code.contains(&sentence), "nothing says {sentence:?} any more");
    }
    for meaning in all(r#"meaning = "(.*?)""#, &profiles) {
        assert!(english.contains(&meaning), "sentences.ftl lacks {meaning:?}");
    }
}
