//! Secondaries that pick up their zones from the catalog, and that show a client certificate. Each has
//! the settings that docs/guides/transfers.md gives.

use std::net::{SocketAddr, TcpListener};
use std::process::Command;

use hickory_proto::rr::RecordType;
use rustix::process::Signal;

use crate::dns::{Ask, allow};
use crate::secondaries::{Secondary, documented};
use crate::support::certificates::Authority;
use crate::support::{Installation, assert_has, own_address, run, wait_until};
use crate::{register, registry};

const RULE: &str = "transfer = [{ network = '127.0.0.0/8', key = 'secondary' }]";

fn free_address() -> SocketAddr {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap()
}

fn serial(site: &Installation, zone: &str, server: SocketAddr) -> Option<u32> {
    Ask::new(site, zone, RecordType::SOA).to(server).serial()
}

#[test]
#[ignore = "needs knotd and named"]
fn knot_and_bind_add_and_drop_zones_by_the_catalog() {
    let site = Installation::new(&["example", "second"]);
    let addresses = [(own_address(), 5300).into(), free_address()];
    let notify = format!("notify = {:?}", addresses.map(|address| address.to_string()));
    allow(&site, "");
    site.set_zone("second", "transfer = []");
    site.set("catalog", &format!("name = 'catalog.invalid'\n{RULE}\n{notify}"));
    assert_has(&site.run(&["check"]).failed(), "would be empty");
    site.set_zone("example", RULE);
    let mut service = site.serve();
    let catalog = || Ask::new(&site, "catalog.invalid.", RecordType::SOA).serial().unwrap();
    let first = catalog();

    // The catalog's settings take the place of the zone's.
    let with_catalog = |file: &str, zone: &str| {
        let plain = documented(file, &site);
        plain.split_once(zone).unwrap().0.to_owned()
            + &documented(&format!("{file}, with a catalog"), &site)
    };
    let knot = with_catalog("knot.conf", "zone:")
        .replace("id: member\n", "id: member\n    storage: DIR\n");
    let bind = with_catalog("named.conf", "zone \"");
    let _secondaries = [
        Secondary::knot_with(&site, addresses[0], &knot),
        Secondary::bind_with(&site, addresses[1], &bind),
    ];
    let all_have = |zones: [bool; 2]| {
        wait_until(&format!("the secondaries have {zones:?}"), || {
            addresses.iter().all(|server| {
                ["example.", "second."].map(|zone| serial(&site, zone, *server).is_some()) == zones
            })
        });
    };
    all_have([true, false]);
    // Knot refuses queries for a catalog, which is no fault.
    wait_until("both secondaries count as sound", || {
        let metrics = service.admin("/metrics").text();
        let is_asked = |server: &SocketAddr| {
            metrics.contains(&format!("zone=\"catalog.invalid\",secondary=\"{server}\"}} 0"))
        };
        addresses.iter().all(is_asked) && site.findings().is_empty()
    });

    assert!(service.stop().success());
    service = site.serve();
    assert_eq!(catalog(), first);
    assert!(service.stop().success());
    site.set_zone("example", "transfer = []");
    site.set_zone("second", RULE);
    assert_has(&site.run(&["check"]).ok(), "zone \"example\" leaves the catalog");
    let service = site.serve();
    assert_has(&service.log(), "leaves the catalog");
    assert!(catalog() > first);
    all_have([false, true]);
}

#[test]
#[ignore = "needs named and kdig"]
fn only_the_named_certificate_of_the_right_ca_gets_the_zone() {
    let site = registry(3);
    let ours = Authority::new("ours");
    let theirs = Authority::new("theirs");
    for (file, authority, name) in [
        ("primary", &ours, "primary.example.net"),
        ("secondary", &ours, "NS1.example.net"),
        ("neighbour", &ours, "ns2.example.net"),
        ("wildcard", &ours, "*.example.net"),
        ("stranger", &theirs, "ns1.example.net"),
    ] {
        let issued = authority.issue(name, &[name.into()]);
        site.write(&format!("{file}.pem"), issued.certificate);
        site.write(&format!("{file}.key"), issued.key);
    }
    site.write("ca.pem", ours.pem());
    let address = free_address();
    let listener = format!("tls_listen = ['{}']", site.at(8530));
    site.set(
        "transfer",
        &(listener + "\ntls = { certificate = 'primary.pem', key = 'primary.key' }"),
    );
    site.set_zone("example", "transfer = [{ certificate = 'ns1.example.net' }]");
    site.set_zone("example", &format!("notify = ['{address}']"));
    assert_has(&site.run(&["check"]).failed(), "tls_client_ca");
    site.set("transfer", "tls_client_ca = 'clients.pem'");
    site.write("clients.pem", "no certificate");
    assert_has(&site.run(&["check"]).failed(), "not a list of CA certificates");
    site.write("clients.pem", ours.pem());
    let service = site.serve();

    let kdig = |options: &str| {
        let mut kdig = Command::new("kdig");
        kdig.current_dir(site.path("")).arg(format!("@{}", site.address)).arg("example");
        let ran = run(kdig.args(options.split(' ')));
        ran.out + &ran.err
    };
    let with = |file: &str| {
        kdig(&format!("AXFR -p 8530 +tls +tls-certfile={file}.pem +tls-keyfile={file}.key"))
    };
    assert_has(&with("secondary"), "d3.example.");
    for refused in [
        with("neighbour"),
        with("wildcard"),
        kdig("AXFR -p 8530 +tls"),
        kdig("AXFR -p 5300"),
        kdig("SOA -p 5300"),
    ] {
        assert_has(&refused, "REFUSED");
    }
    assert_has(&with("stranger"), "fatal alert");
    wait_until("the log says why", || service.log().contains("invalid peer certificate"));

    let settings = documented("named.conf, with a certificate", &site).replace("853", "8530");
    let settings = settings.replace("/etc/bind", site.path("").to_str().unwrap());
    let _bind = Secondary::bind_with(&site, address, &settings);
    let mut first = None;
    wait_until("BIND has the zone", || {
        first = serial(&site, "example.", address);
        first.is_some()
    });
    register(&site, "new.example");
    wait_until("BIND follows", || serial(&site, "example.", address) > first);

    site.write("clients.pem", theirs.pem());
    service.signal(Signal::HUP);
    wait_until("the other CA counts", || with("stranger").contains("d3.example."));
    assert_has(&with("secondary"), "fatal alert");
}
