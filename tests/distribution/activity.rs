//! The monthly counts, and ICANN's activity report.

use regex::Regex;
use serde_json::{Value, json};

use crate::support::servers::Server;
use crate::support::{Installation, Service, assert_has, assert_lacks, wait_until};
use crate::{ADA, PASSWORD, add_account};

const OURS: [&str; 5] = [
    "zfa-passwords",
    "whois-43-queries",
    "web-whois-queries",
    "searchable-whois-queries",
    "rdap-queries",
];

fn figures(site: &Installation, zone: &str, month: &str) -> Value {
    let report = site.run(&["--json", "report", "activity", zone, "--month", month]).json();
    OURS.map(|column| report[column].clone()).into()
}

fn search(service: &Service, account: &str) {
    let log_in = [("username", account), ("password", PASSWORD)];
    let reply = service.request("POST", "/search/log-in").form(&log_in).send();
    let cookie = reply.header("Set-Cookie").unwrap().split(';').next().unwrap();
    let page = service.request("GET", "/search").header("Cookie", cookie).send().text();
    let csrf = &Regex::new("name=\"csrf\" value=\"([^\"]*)\"").unwrap().captures(&page).unwrap()[1];
    let form = [("q", "name:sample"), ("purpose", "Case 17"), ("csrf", csrf)];
    let asked = service.request("POST", "/search").header("Cookie", cookie).form(&form).send();
    let results = asked.header("Location").unwrap().split('#').next().unwrap();
    let found = service.request("GET", results).header("Cookie", cookie).send();
    assert_eq!(found.status, 200);
}

#[test]
#[ignore = "needs PostgreSQL and faketime"]
fn each_zone_s_queries_are_summed_over_nodes_and_restarts_in_their_own_month() {
    let database = Server::postgres();
    let mut sites = [(); 2].map(|()| Installation::new(&["example", "test"]));
    for site in &mut sites {
        site.set("state", &format!("url = '{}'", database.url()));
        site.set("publisher", "enabled = false");
        site.clock = Some("2031-01-20 10:00:00".into());
    }
    let availability = sites[0].at(4444);
    sites[0].set(
        "whois",
        &format!("service = [{{ listen = ['{availability}'], layout = 'sidn.whois' }}]"),
    );
    add_account(&sites[0], ADA, "zone-access");
    add_account(&sites[0], "officer", "law-enforcement");
    sites[0].run(&["grant", "add", ADA, "example"]).ok();

    let nodes = sites.each_ref().map(Installation::serve);
    for node in &nodes {
        node.whois("a.example");
        node.whois("a.test");
        node.get("/?q=a.test");
        node.get("/whois?q=a.test");
        node.get("/rdap/domain/a.test");
        // This names no zone, and counts for the first.
        node.get("/rdap/help");
        // These are no look-ups.
        node.get("/");
        node.get("/free?q=a.example");
    }
    let mut stream = std::net::TcpStream::connect(availability).unwrap();
    std::io::Write::write_all(&mut stream, b"a.example\r\n").unwrap();
    assert_has(&std::io::read_to_string(stream).unwrap(), "free");
    search(&nodes[1], "officer");
    assert!(nodes.into_iter().all(|node| node.stop().success()));

    // This node runs over the end of the month.
    sites[0].clock = Some("2031-01-31 23:59:58".into());
    let node = sites[0].serve();
    wait_until("February has begun", || {
        let date = node.get("/terms").header("Date").unwrap().to_owned();
        date.contains("Feb 2031") && !date.contains("00:00:00")
    });
    node.whois("a.example");
    node.stop();

    let [site, _] = &mut sites;
    site.clock = Some("2031-02-10 10:00:00".into());
    site.run(&["grant", "revoke", ADA, "example"]).ok();
    assert_eq!(figures(site, "example", "2031-01"), json!([1, 2, 0, 1, 2]));
    assert_eq!(figures(site, "test", "203101"), json!([0, 2, 4, 0, 2]));
    assert_eq!(figures(site, "example", "2031-02"), json!([0, 1, 0, 0, 0]));
    let last_month = site.run(&["report", "activity", "example"]);
    assert_has(&last_month.err, "no node counted in 2031-01 before 2031-01-20");
    assert_has(&last_month.ok(), &format!("rdap-queries\r\n,1,2,0,1{}2\r\n", ",".repeat(33)));
    let report = |month| site.run(&["report", "activity", "example", "--month", month]);
    assert_has(&report("2031-02").err, "is not over");
    assert_has(&report("2030-12").err, "no node has stored any counts");
    assert_has(&report("2031-03").failed(), "has not begun");
    assert_eq!(report("01/31").code, Some(2));
}

#[test]
#[ignore = "needs faketime"]
fn counts_wait_for_a_state_that_fails_and_then_survive_a_crash() {
    let mut site = Installation::new(&["example"]);
    site.run(&["zone", "build"]).ok();
    site.set("publisher", "enabled = false");
    site.sql_on("state.db", "ALTER TABLE zone_query_count RENAME TO away");
    // The counts are stored at each half minute.
    site.clock = Some("2031-01-20 10:00:27".into());
    let node = site.serve();
    for _ in 0..3 {
        node.whois("a.example");
    }
    let unstored = || node.metric("zoneherald_attention{kind=\"counts_unstored\"");
    wait_until("the failure is reported", || unstored() == Some(1.0));
    site.sql_on("state.db", "ALTER TABLE away RENAME TO zone_query_count");
    wait_until("the counts are stored", || unstored() == Some(0.0));
    drop(node);
    assert_eq!(figures(&site, "example", "2031-01"), json!([0, 3, 0, 0, 0]));
}

#[test]
fn the_provisioning_system_s_figures_are_filled_in_however_its_file_was_saved() {
    let site = Installation::new(&["example"]);
    let fill = |content: &[u8]| {
        site.write("srs.csv", content);
        site.run(&["report", "activity", "example", "--fill", "srs.csv"])
    };
    let plain = "operational-registrars,zfa-passwords,rdap-queries,srs-dom-check\n12,CZDS,7,3400\n";
    let ran = fill(plain.as_bytes());
    assert_has(&ran.err, "rdap-queries is 0, in place of 7");
    assert_has(&ran.err, "has no figure for dns-udp-queries-received, ");
    let report = ran.ok();
    let (heading, row) = report.split_once("\r\n").unwrap();
    assert_eq!(heading.split(',').count(), 38);
    assert!(heading.starts_with("operational-registrars,zfa-passwords,whois-43-queries,"));
    assert_eq!(row, format!("12,CZDS,0,0,0,,,,,3400{}0\r\n", ",".repeat(28)));
    assert_eq!(fill(report.as_bytes()).ok(), report);

    let spreadsheet = "\u{feff}sep=;\r\nActivity, March\r\n;;\r\nSRS_DOM_CHECK; Operational registrars;zfa-passwords;\r\n\"3400\"; 12;czds;\r\n\r\n";
    let utf16 = Vec::from_iter(plain.replace(',', "\t").encode_utf16().flat_map(u16::to_le_bytes));
    for saved in [spreadsheet.as_bytes(), &utf16] {
        assert_eq!(fill(saved).ok(), report);
    }
    let older =
        fill(b"operational-registrars,ramp-up-registrars,pre-ramp-up-registrars\n3,2,1").ok();
    assert_has(&older, "operational-registrars,ramp-up-registrars,pre-ramp-up-registrars,zfa-");
    assert_has(&older, "\r\n3,2,1,0,");
    assert_lacks(&report, "ramp-up");
    assert_has(&site.run(&["report", "activity", "example", "--czds"]).ok(), "\r\n,CZDS,0,");

    for (content, advice) in [
        ("", "no heading"),
        ("srs-dom-check\n", "no row of figures"),
        ("srs-dom-check\n1\n2\n", "line 3 is a second row"),
        ("srs-dom-check,srs-dom-chekc\n1,2\n", "no column \"srs-dom-chekc\""),
        ("srs-dom-check,srs-dom-check\n1,2\n", "twice"),
        ("srs-dom-check,srs-dom-info\n1\n", "has 1 cell"),
        ("srs-dom-check,srs-dom-info\n1,234,5\n", "under no heading"),
        ("srs-dom-check\n#N/A\n", "is \"#N/A\""),
        ("srs-dom-check\n=1+1\n", "line 2: srs-dom-check is \"=1+1\""),
    ] {
        assert_has(&fill(content.as_bytes()).failed(), advice);
    }
}
