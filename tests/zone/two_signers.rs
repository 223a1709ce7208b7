//! Foreign keys, a second signer and a change of operator, with BIND and Knot on the other side.

use std::thread::sleep;
use std::time::Duration;

use serde_json::Value;

use crate::ceremonies::{hold_ceremony, new_ksk};
use crate::fixture::*;
use crate::internet::{Bind, Knot, Resolver, dig, shorten_ttls};
use crate::support::{Installation, Ran, assert_has, wait_until};

fn key_command(site: &Installation, line: &str) -> Ran {
    site.run(&Vec::from_iter(["key"].into_iter().chain(line.split(' '))))
}

fn keys(site: &Installation) -> Value {
    key_command(site, "list --json").json()[0].take()
}

fn add(site: &Installation, records: &str) -> Ran {
    site.write("foreign.keys", records);
    key_command(site, "foreign add example foreign.keys")
}

/// The tags of the foreign keys with one role.
fn foreign(site: &Installation, role: &str) -> Vec<String> {
    let keys = keys(site);
    let all = keys["foreign_keys"].as_array().unwrap().iter();
    all.filter(|key| key["role"] == role).map(|key| key["tag"].to_string()).collect()
}

/// Polls the keys' status, which takes a process each time.
#[track_caller]
fn wait_for_keys(site: &Installation, what: &str, test: impl Fn(&Value) -> bool) {
    wait_until(what, || {
        sleep(Duration::from_millis(400));
        test(&keys(site))
    });
}

#[track_caller]
fn wait_for_step(site: &Installation, step: &str) {
    wait_for_keys(site, step, |keys| keys["operator_change"]["step"] == step);
}

fn build_at(site: &mut Installation, hours: u32) -> Zone {
    site.clock = Some(format!("+{hours}h"));
    build(site)
}

/// An installation whose TTLs are two seconds.
fn quick_site() -> Installation {
    let site = site(1);
    shorten_ttls(&site);
    site
}

#[test]
#[ignore = "needs BIND, ldns, Knot and faketime"]
fn foreign_keys_survive_rollovers_and_leave_only_after_their_signatures() {
    let mut site = site(1);
    let theirs = Bind::new("example").dnskeys();
    assert_has(&add(&site, &theirs).failed(), "no keys yet");
    build(&site);
    let own = key_command(&site, "dnskey example").ok();
    let line = theirs.lines().last().unwrap();
    for (records, advice) in [
        ("example. 60 A 192.0.2.1\n".into(), "has no DNSKEY record"),
        (line.replace("example.", "other."), "foreign.keys:1: this key belongs to other."),
        (line.replace(" 256 ", " 384 "), "is revoked"),
        (format!("example. DNSKEY 256 3 13 {}", "A".repeat(20)), "is damaged"),
        (format!("{line}\n@ DNSKEY 256 3 15 {}=", "A".repeat(43)), "must use the same"),
    ] {
        assert_has(&add(&site, &records).failed(), advice);
    }
    assert!(foreign(&site, "ZSK").is_empty());

    // Without their KSK, a CDS set of ours would have the parent drop their DS.
    let notes =
        add(&site, &format!("\u{feff}{own}\r\n{}\r\n", line.replace("example", "EXAMPLE"))).ok();
    assert_has(&notes, "is our own");
    assert_eq!(build(&site).all("DNSKEY").count(), 3);
    verify_externally(&site, "example");
    let zsk = foreign(&site, "ZSK").remove(0);
    let remove = format!("foreign remove example {zsk}");
    assert_has(&key_command(&site, &remove).failed(), "caches may hold its signatures");
    assert_has(&key_command(&site, "roll example algorithm --to 15").failed(), "leave first");
    assert_has(&key_command(&site, "unsign example").failed(), "leave first");
    key_command(&site, "roll example ksk").ok();
    build(&site);
    assert!(!build_at(&mut site, 3).has("example", "CDS"));
    assert_has(&add(&site, &theirs).ok(), "keep the other signer's DS");
    let ksk = foreign(&site, "KSK").remove(0);
    let zone = build(&site);
    let tags = Vec::from_iter(zone.all("CDS").map(|cds| cds.field(0).to_owned()));
    assert!(tags.len() == 2 && tags.contains(&ksk), "{tags:?}");
    assert_eq!(zone.all("CDNSKEY").count(), 2);
    assert_eq!(key_command(&site, "ds example").ok().lines().count(), 2);

    let ours = tags.iter().find(|tag| **tag != ksk).unwrap();
    key_command(&site, &format!("ds-seen example {ours}")).ok();
    build_at(&mut site, 30);
    key_command(&site, "roll example zsk").ok();
    let counts = [30, 60, 120].map(|hours| build_at(&mut site, hours).all("DNSKEY").count());
    assert_eq!(counts, [5, 5, 4]);

    key_command(&site, &remove).ok();
    let counts = [120, 121, 180].map(|hours| build_at(&mut site, hours).all("DNSKEY").count());
    assert_eq!(counts, [4, 4, 3]);
    key_command(&site, &format!("foreign remove example {ksk} --force")).ok();
    let zone = build(&site);
    assert_eq!((zone.all("DNSKEY").count(), zone.all("CDS").count()), (2, 0));
}

#[test]
#[ignore = "needs BIND"]
fn without_listed_servers_the_operator_confirms_each_step_in_its_turn() {
    let site = site(1);
    build(&site);
    assert_has(&key_command(&site, "operator hand-over example").ok(), "confirm example keys");
    assert_has(&key_command(&site, "roll example zsk").failed(), "key operator stop");
    assert_has(&key_command(&site, "operator confirm example keys").failed(), "KSK is not among");
    add(&site, &Bind::new("example").dnskeys()).ok();
    key_command(&site, "operator confirm example keys").ok();
    assert_has(&key_command(&site, "operator confirm example ds").ok(), "Wait until");
    let refusal = key_command(&site, "operator confirm example name-servers").failed();
    assert_has(&refusal, "at the step \"caches\"");
    key_command(&site, "operator stop example").ok();
    assert_has(&key_command(&site, "roll example zsk").ok(), "published");
}

#[test]
#[ignore = "needs BIND"]
fn a_restore_takes_the_foreign_keys_back_from_the_zone_file() {
    let site = site(1);
    let mut other = Bind::new("example");
    build(&site);
    back_up(&site);
    other.serve(&key_command(&site, "dnskey example").ok().replace("3600", "2"));
    site.set_zone("example", &format!("other_signers = ['{}']", other.address()));
    assert_has(&site.run(&["check"]).failed(), "signs with ZSK");
    add(&site, &other.dnskeys()).ok();
    let published = build(&site).get("example", "DNSKEY");
    std::fs::copy(site.path("backup.db"), site.path("restored.db")).unwrap();
    site.replace("state.db", "restored.db");
    assert!(foreign(&site, "ZSK").is_empty());
    assert_eq!(build(&site).get("example", "DNSKEY"), published);

    other.serve(&other.ds().replace(" DS ", " CDS "));
    assert_has(&site.run(&["check"]).failed(), "lacks our ZSK");
    let own = key_command(&site, "dnskey example").ok().replace("3600", "2");
    other.serve(&(own + &other.ds().replace(" DS ", " CDS ")));
    assert_has(&site.run(&["check"]).ok(), "out of its CDS");
}

#[test]
#[ignore = "needs BIND, Knot and Unbound"]
fn zsks_roll_on_both_sides_beside_knot_and_the_resolver_never_fails() {
    let site = quick_site();
    let mut secondary = Knot::secondary(&site);
    let mut knot = Knot::signer();
    let old_zsk = knot.keymgr("generate algorithm=13 ksk=no zsk=yes");
    knot.start();
    key_command(&site, "generate example").ok();
    let mut given = Vec::new();
    let mut give_zsks = || {
        for line in key_command(&site, "dnskey example").ok().lines() {
            if line.contains("256 3 13") && !given.contains(&line.to_owned()) {
                knot.import(line);
                given.push(line.to_owned());
            }
        }
    };
    give_zsks();
    add(&site, &dig(knot.address(), "example", "DNSKEY")).ok();
    let mut root = Bind::new(".");
    root.serve(&key_command(&site, "ds example").ok());
    site.set_zone("example", &format!("other_signers = ['{}']", knot.address()));
    site.set_zone("example", &format!("parents = ['{}']", root.address()));
    let _service = site.serve();
    secondary.start();
    let resolver = Resolver::start(&root, &[secondary.address(), knot.address()]);

    for is_slow in [true, false] {
        let old = Zone::of(&site).signers("SOA");
        assert_has(&key_command(&site, "roll example zsk").ok(), "every other signer publish");
        if is_slow {
            let finding = site.wait_for_finding("signer_lacks_key");
            assert_has(&finding.to_string(), &knot.address().to_string());
            // Alone, the new key would have begun to sign by now.
            sleep(Duration::from_secs(8));
            assert_eq!(Zone::of(&site).signers("SOA"), old);
        }
        give_zsks();
        wait_for_keys(&site, "the rollover is over", |keys| keys["rollover"].is_null());
        assert_ne!(Zone::of(&site).signers("SOA"), old);
    }

    let old_tag = foreign(&site, "ZSK").remove(0);
    let new_zsk = knot.keymgr("generate algorithm=13 ksk=no zsk=yes publish=+0 active=+1y");
    site.wait_for_finding("foreign_key_missing");
    assert_has(&add(&site, &dig(knot.address(), "example", "DNSKEY")).ok(), "is our own");
    assert_eq!(foreign(&site, "ZSK").len(), 2);
    wait_for_keys(&site, "the secondary has it", |keys| {
        !keys["foreign_keys"][2]["cached_from"].is_null()
    });
    sleep(Duration::from_secs(4));
    knot.keymgr(&format!("set {new_zsk} active=+0"));
    knot.keymgr(&format!("set {old_zsk} retire=+0"));
    let remove = format!("foreign remove example {old_tag}");
    assert_has(&key_command(&site, &remove).failed(), "still publishes");
    sleep(Duration::from_secs(3));
    knot.keymgr(&format!("set {old_zsk} remove=+0"));
    key_command(&site, &remove).ok();
    wait_for_keys(&site, "the old key is gone", |keys| keys["foreign_keys"][2].is_null());
    wait_until("all is well", || site.findings().is_empty());
    resolver.finish();
}

#[test]
#[ignore = "needs BIND, Knot and Unbound"]
fn a_zone_is_taken_over_from_bind_and_handed_back_and_the_resolver_never_fails() {
    take_over_and_hand_back(false);
}

#[test]
#[ignore = "needs BIND, Knot and Unbound"]
fn the_operator_changes_with_an_offline_ksk_too_and_the_resolver_never_fails() {
    take_over_and_hand_back(true);
}

fn take_over_and_hand_back(is_ksk_offline: bool) {
    let mut bind = Bind::new("example");
    bind.serve("");
    let mut root = Bind::new(".");
    root.serve(&bind.ds());
    let resolver = Resolver::start(&root, &[bind.address()]);
    let site = quick_site();
    let mut secondary = Knot::secondary(&site);
    site.set_zone("example", &format!("other_signers = ['{}']", bind.address()));
    site.set_zone("example", &format!("parents = ['{}']", root.address()));
    site.set_zone("example", &format!("offline_ksk = {is_ksk_offline}"));
    key_command(&site, "generate example").ok();
    let ksk = is_ksk_offline.then(|| new_ksk(&site));
    let sign_keys = || ksk.as_ref().map(|ksk| hold_ceremony(&site, ksk, "29d"));
    sign_keys();
    assert_has(&site.run(&["zone", "build"]).failed(), "key operator take-over");

    let ours = secondary.address();
    let mut service = None;
    for (command, old, new) in
        [("take-over", bind.address(), ours), ("hand-over", ours, bind.address())]
    {
        key_command(&site, &format!("operator {command} example")).ok();
        add(&site, &bind.dnskeys()).ok();
        if is_ksk_offline {
            let refusal = key_command(&site, "operator confirm example keys").failed();
            assert_has(&refusal, "has yet to sign the foreign keys");
        }
        sign_keys();
        if service.is_none() {
            service = Some(site.serve());
            secondary.start();
            site.wait_for_finding("signer_lacks_key");
            wait_until("nothing is critical", || {
                site.findings().iter().all(|finding| finding["severity"] != "critical")
            });
            assert_has(&key_command(&site, "operator confirm example keys").failed(), "lacks our");
        }
        bind.serve(&key_command(&site, "dnskey example").ok());
        wait_for_step(&site, "ds");
        assert_has(&key_command(&site, "operator confirm example ds").failed(), "has a DS");
        root.serve(&key_command(&site, "ds example").ok());
        wait_for_step(&site, "name-servers");

        resolver.ask(&[old, new]);
        sleep(Duration::from_secs(3));
        resolver.ask(&[new]);
        key_command(&site, "operator confirm example name-servers --ns-ttl 1s").ok();
        wait_for_step(&site, "old-ds");
        let ds = key_command(&site, "ds example").ok();
        assert_eq!(ds.lines().count(), 1);
        root.serve(&ds);
        if command == "take-over" {
            wait_for_keys(&site, "the take-over ends", |keys| keys["operator_change"].is_null());
            sign_keys();
            published(&site, "BIND's keys are gone", |zone| zone.all("DNSKEY").count() == 2);
        } else {
            wait_for_step(&site, "done");
        }
        wait_until("all is well", || site.findings().is_empty());
    }
    drop((service, secondary));
    bind.serve("");
    resolver.finish();
}
