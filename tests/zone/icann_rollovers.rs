//! The three rollovers of ICANN's Registry System Testing (`dnssecOps01` to `03`), with a signed
//! parent and a validating resolver. ICANN's size is `ROLLOVER_DELEGATIONS=10000`.

use std::collections::BTreeSet;
use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::fixture::*;
use crate::internet::{Bind, Knot, Resolver, shorten_ttls};
use crate::support::installation::TRANSFER;
use crate::support::{Installation, PATIENCE, assert_has};
use crate::tools::{tool, zoneherald};

const SECRET: &str = "YSBzZWNyZXQgdGhhdCBvbmx5IHRoZSB0ZXN0ZXIgaGFz";

/// Transfers the zone from the primary with TSIG, and validates it from the parent's DS.
fn transfer_and_validate(site: &Installation, ds: &str, delegations: u32) {
    let (host, key) = (site.address, format!("hmac-sha256:tester:{SECRET}"));
    let text =
        tool(site, &format!("kdig @{host} -p {TRANSFER} -y {key} +noall +answer example AXFR"));
    let records = || text.lines().map(|line| Vec::from_iter(line.split_whitespace()));
    let of_type = |rtype| records().filter(move |fields| fields.get(3) == Some(&rtype));
    assert_eq!(of_type("NS").count() as u32, delegations + 1);
    // Every name is in the chain, which has no opt-out, no further iterations and no salt.
    let links = of_type("NSEC3").filter(|fields| fields[4..8] == ["1", "0", "0", "-"]);
    assert_eq!(links.count() as u32, delegations + 1);
    site.write("transferred", text + "\n");
    site.write("anchor", ds);
    assert_has(&tool(site, "ldns-verify-zone -k anchor transferred"), "verified and complete");
}

#[test]
#[ignore = "needs BIND, ldns, Knot and Unbound"]
fn the_zsk_the_ksk_and_the_algorithm_roll_with_the_chain_of_trust_unbroken() {
    let delegations = std::env::var("ROLLOVER_DELEGATIONS").map_or(4, |size| size.parse().unwrap());
    let site = site(delegations);
    shorten_ttls(&site);
    let mut root = Bind::new(".");
    root.serve("");
    let mut secondary = Knot::secondary(&site);
    site.set("", &format!("tsig = [{{ name = 'tester', secret = '{SECRET}' }}]"));
    site.set_zone("example", &format!("parents = ['{}']", root.address()));
    let _service = site.serve();
    secondary.start();
    let mut ds = zoneherald(&site, "key ds example").ok();
    root.serve(&ds);
    let resolver = Resolver::start(&root, &[secondary.address()]);

    let cases =
        [("zsk", &["DS"][..]), ("ksk", &["DNSKEY"]), ("algorithm --to 15", &["DS", "DNSKEY"])];
    for (case, replaced) in cases {
        let (before, started) = (Zone::of(&site), Instant::now());
        zoneherald(&site, &format!("key roll example {case}")).ok();
        let mut stages = BTreeSet::new();
        loop {
            assert!(started.elapsed() < PATIENCE * (1 + delegations / 1000), "{case} does not end");
            let keys = zoneherald(&site, "key list --json").json()[0].take();
            if stages.insert(keys["stage"].to_string()) {
                transfer_and_validate(&site, &ds, delegations);
            }
            if keys["rollover"].is_null() {
                break;
            }
            if keys["step_due"] == true {
                ds = zoneherald(&site, "key ds example").ok();
                root.serve(&ds);
            }
            sleep(Duration::from_millis(500));
        }
        published(&site, "the old keys have gone", |zone| {
            let is_new = |rtype: &&str| zone.signers(rtype).is_disjoint(&before.signers(rtype));
            zone.all("DNSKEY").count() == 2 && replaced.iter().all(is_new)
        });
        assert_eq!(ds.lines().count(), 1);
        println!("{case}: {:?}, validated at {stages:?}", started.elapsed());
    }
    transfer_and_validate(&site, &ds, delegations);
    verify_externally(&site, "example");
    resolver.finish();
}
