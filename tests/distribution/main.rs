//! Transfers, zone access, disclosure requests, mail, accounts and the audit log, against the running binary.

#[path = "../support/browser.rs"]
pub mod browser;
#[path = "../support/mod.rs"]
pub mod support;

mod accounts;
mod activity;
mod audit;
mod brda;
mod catalog;
mod daily;
mod disclosure;
mod dns;
mod downloads;
mod gpg;
mod mail;
mod mail_server;
mod nodes;
mod notify;
mod page;
mod reload;
mod requests;
mod secondaries;
mod terminal;
mod transfers;
mod tsig;

use std::io::Read;

use serde_json::json;
use support::{Installation, Reply, Request, Service, wait_until};

const ADA: &str = "ada@example.org";
const PASSWORD: &str = "correct horse";
const LINK: &str = "/czds/downloads/example.zone";
const DAILY: &str = "zonefiles/published/daily/example.zone.gz";

/// The zone `example` with the names `d1` to `dCOUNT`; every tenth has a DS.
fn registry(count: u32) -> Installation {
    let site = Installation::new(&["example"]);
    site.set_zone("example", "denial = 'nsec3-opt-out'");
    let numbers = format!(
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {count})"
    );
    site.sql(&format!(
        "{numbers} INSERT INTO pub_domain (name) SELECT 'd' || i || '.example' FROM n;
         {numbers} INSERT INTO pub_domain_ns (domain, host)
             SELECT 'd' || i || '.example', 'ns' || (i % 7) || '.hosting.test' FROM n;
         {numbers} INSERT INTO pub_domain_dnssec (domain, algorithm, key_tag, digest_type, digest)
             SELECT 'd' || i || '.example', 13, i % 65536, 2, printf('%064d', i) FROM n WHERE i % 10 = 0"
    ));
    site
}

fn register(site: &Installation, name: &str) {
    site.sql(&format!(
        "INSERT INTO pub_domain (name) VALUES ('{name}');
         INSERT INTO pub_domain_ns (domain, host) VALUES ('{name}', 'ns.hosting.test')"
    ));
}

#[track_caller]
fn add_account(site: &Installation, name: &str, role: &str) {
    site.run_with_input(&["account", "add", name, "--role", role, "--password-stdin"], PASSWORD)
        .ok();
}

fn log_in(service: &Service, name: &str, password: &str) -> Request {
    service
        .request("POST", "/api/authenticate")
        .json(&json!({ "username": name, "password": password }))
}

/// A client of the API that has logged in.
struct User<'a> {
    service: &'a Service,
    token: String,
}

impl<'a> User<'a> {
    #[track_caller]
    fn new(service: &'a Service, name: &str) -> Self {
        let token =
            log_in(service, name, PASSWORD).send().json()["accessToken"].as_str().unwrap().into();
        Self { service, token }
    }

    fn request(&self, method: &str, target: &str) -> Request {
        self.service
            .request(method, target)
            .header("Authorization", &format!("Bearer {}", self.token))
    }

    fn get(&self, target: &str) -> Reply {
        self.request("GET", target).send()
    }

    fn post(&self, target: &str, body: serde_json::Value) -> Reply {
        self.request("POST", target).json(&body).send()
    }
}

/// Serves, with the daily file made and Ada granted the zone.
fn serve_with_grant(site: &Installation) -> Service {
    add_account(site, ADA, "zone-access");
    site.run(&["grant", "add", ADA, "example"]).ok();
    let service = site.serve();
    wait_until("the daily file is there", || site.path(DAILY).exists());
    service
}

fn gunzip(bytes: &[u8]) -> String {
    let mut text = String::new();
    flate2::read::GzDecoder::new(bytes).read_to_string(&mut text).unwrap();
    text
}
