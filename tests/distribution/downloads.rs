use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;
use std::time::Duration;

use serde_json::json;

use crate::support::http::connect_from;
use crate::support::installation::HTTP;
use crate::support::{Installation, Reply, assert_has, python, run, wait_until};
use crate::{ADA, DAILY, LINK, PASSWORD, User, add_account, gunzip, registry, serve_with_grant};

fn ranged(user: &User, range: &str) -> Reply {
    user.request("GET", LINK).header("Range", &format!("bytes={range}")).send()
}

/// Starts a download, and reads only the first bytes of its head.
fn begin(user: &User) -> TcpStream {
    let mut stream = connect_from([127, 0, 0, 1].into(), user.service.at(HTTP));
    write!(stream, "GET {LINK} HTTP/1.0\r\nAuthorization: Bearer {}\r\n\r\n", user.token).unwrap();
    let mut status = [0; 12];
    stream.read_exact(&mut status).unwrap();
    assert!(status.ends_with(b" 200"));
    stream
}

#[test]
fn one_download_a_day_with_the_headers_of_czds() {
    let site = registry(50);
    let service = serve_with_grant(&site);
    let ada = User::new(&service, ADA);
    let file = fs::read(site.path(DAILY)).unwrap();
    let links = ada.get("/czds/downloads/links");
    assert_eq!(links.header("Content-Type"), Some("application/json;charset=UTF-8"));
    assert_eq!(links.json(), json!([service.base_url() + LINK]));

    let head = || ada.request("HEAD", LINK).send();
    let replies = [head(), head(), ada.get(LINK), head()];
    for reply in &replies {
        assert_eq!(reply.status, 200);
        assert_eq!(reply.header("Content-Disposition"), Some("attachment;filename=example.txt.gz"));
        assert_eq!(reply.header("Content-Length"), Some(&*file.len().to_string()));
        assert_eq!(reply.header("Cache-Control"), Some("no-store"));
        assert!(
            chrono::DateTime::parse_from_rfc2822(reply.header("Last-Modified").unwrap()).is_ok()
        );
    }
    assert_eq!((&replies[2].body, replies[3].body.len()), (&file, 0));
    let tag = replies[0].header("ETag").unwrap();
    assert_eq!(ada.request("GET", LINK).header("If-None-Match", tag).send().status, 304);

    drop(service);
    let service = site.serve();
    let ada = User::new(&service, ADA);
    site.run(&["grant", "add", ADA, "example"]).ok();
    for again in [ada.get(LINK), ranged(&ada, "0-"), ranged(&ada, "5-10")] {
        assert_eq!((again.status, again.body.len()), (429, 0));
        let wait: u64 = again.header("Retry-After").unwrap().parse().unwrap();
        assert!(wait.abs_diff(86_400 - crate::dns::now() % 86_400) < 60, "not midnight: {wait}");
    }
    assert_eq!(crate::audit::count(&site, &["--action", "download"]), 1);

    // The download was of yesterday's file, a moment ago.
    site.sql_on("state.db", "UPDATE zone_download SET file_made_at = file_made_at - 86400000000");
    assert_eq!([ada.get(LINK).status, ada.get(LINK).status], [200, 429]);
}

#[test]
fn the_allowance_comes_back_and_is_not_multiplied_by_asking_at_once() {
    let site = registry(1);
    site.set("czds", "downloads = '2/24h'");
    let service = serve_with_grant(&site);
    let ada = User::new(&service, ADA);
    let served = std::thread::scope(|scope| {
        let threads: Vec<_> = (0..8).map(|_| scope.spawn(|| ada.get(LINK).status)).collect();
        threads
            .into_iter()
            .filter_map(|thread| (thread.join().unwrap() == 200).then_some(()))
            .count()
    });
    assert_eq!(served, 2);
    site.sql_on("state.db", "UPDATE zone_download SET at = at - 86400000000");
    assert_eq!(ada.get(LINK).status, 200);
}

#[test]
fn ranges_count_by_their_bytes() {
    let site = registry(50);
    let service = serve_with_grant(&site);
    let ada = User::new(&service, ADA);
    let file = fs::read(site.path(DAILY)).unwrap();
    let size = file.len();
    let beyond = ranged(&ada, &format!("{size}-"));
    assert_eq!(
        (beyond.status, beyond.header("Content-Range")),
        (416, Some(&*format!("bytes */{size}")))
    );
    let pieces = ["0-99".into(), format!("100-{}", size - 11), "-10".into()]
        .map(|range| ranged(&ada, &range));
    assert_eq!(
        (pieces[0].status, pieces[0].header("Content-Range")),
        (206, Some(&*format!("bytes 0-99/{size}")))
    );
    assert_eq!(pieces.map(|piece| piece.body).concat(), file);
    assert_eq!(ada.get(LINK).status, 429);

    // What was sent may not have arrived, so there is room to resume, but not without end.
    assert_eq!(ranged(&ada, "100-").body, file[100..]);
    assert_eq!(ranged(&ada, "100-").status, 429);

    site.sql_on("state.db", "DELETE FROM zone_download");
    let stale =
        ada.request("GET", LINK).header("Range", "bytes=100-").header("If-Range", "\"old\"").send();
    assert_eq!((stale.status, stale.body), (200, file));
}

#[test]
fn a_broken_download_can_start_again_and_a_revoked_one_ends() {
    let site = registry(1);
    let service = serve_with_grant(&site);
    // Far more than socket buffers hold. Only the file's header is ever parsed.
    let file = [fs::read(site.path(DAILY)).unwrap(), vec![7; 32 << 20]].concat();
    site.write(DAILY, &file);
    let ada = User::new(&service, ADA);
    drop(begin(&ada));
    wait_until("the whole file is served", || ada.get(LINK).body == file);
    assert_eq!(ada.get(LINK).status, 429);

    site.sql_on("state.db", "DELETE FROM zone_download");
    let mut stream = begin(&ada);
    let mut received = Vec::new();
    site.run(&["grant", "revoke", ADA, "example"]).ok();
    // The grant is checked once a second.
    std::thread::sleep(Duration::from_millis(1100));
    let _ = stream.read_to_end(&mut received);
    assert!(received.len() < file.len());
}

#[test]
fn no_grant_and_no_such_zone_look_the_same() {
    let site = Installation::new(&["example", "other", "private"]);
    site.set("czds", "zones = ['example', 'other']");
    let service = serve_with_grant(&site);
    add_account(&site, "officer", "law-enforcement");
    assert_has(
        &site.run(&["grant", "add", "officer", "example"]).failed(),
        "lacks the role zone-access",
    );
    assert_has(&site.run(&["grant", "add", ADA, "private"]).failed(), "not among [czds] zones");
    assert_eq!(service.get(LINK).status, 401);

    let seen = |user: &User, name: &str| {
        ["GET", "HEAD"].map(|method| {
            let reply = user.request(method, &format!("/czds/downloads/{name}")).send();
            let head: Vec<_> =
                reply.head.lines().filter(|line| !line.starts_with("date")).collect();
            (reply.status, head.join("\n"), reply.body)
        })
    };
    let ada = User::new(&service, ADA);
    let ungranted = seen(&ada, "other.zone");
    assert_eq!((ungranted[0].0, ungranted[0].2.len()), (403, 0));
    for name in ["unknown.zone", "private.zone", "example", "..%2Fdaily%2Fexample.zone"] {
        assert_eq!(seen(&ada, name), ungranted, "{name}");
    }
    assert_eq!(seen(&User::new(&service, "officer"), "example.zone"), ungranted);
    site.run(&["grant", "revoke", ADA, "example"]).ok();
    assert_eq!(seen(&ada, "example.zone"), ungranted);
    assert_eq!(ada.get("/czds/downloads/links").json(), json!([]));
}

#[test]
#[ignore = "needs pyczds and ldns-verify-zone"]
fn pyczds_downloads_a_zone_that_ldns_verifies() {
    const CLIENT: &str = "
import sys
from pyczds.client import CZDSClient
base, user, password, folder = sys.argv[1:]
CZDSClient.AUTH_URL = base + '/api/authenticate'
CZDSClient.ZONE_DOWNLOAD_LINKS_LIST_URL = base + '/czds/downloads/links'
client = CZDSClient(user, password)
[link] = client.get_zonefiles_list()
print(client.head_zonefile(link)['parsed']['filename'])
client.get_zonefile(link, folder)
";
    let site = registry(300);
    let service = serve_with_grant(&site);
    let mut client = python();
    client
        .env("no_proxy", "*")
        .args(["-c", CLIENT, &service.base_url(), ADA, PASSWORD])
        .arg(site.path(""));
    assert_eq!(run(&mut client).ok(), "example.txt.gz\n");
    site.write("example.txt", gunzip(&fs::read(site.path("example.txt.gz")).unwrap()));
    assert_has(&site.read("example.txt"), "\nd300.example.\t");
    assert_has(
        &run(Command::new("ldns-verify-zone").arg(site.path("example.txt"))).ok(),
        "verified and complete",
    );
}
