//! An offline KSK: ceremonies with Knot's `keymgr` on either side, and with our own offline side.

use std::thread::sleep;
use std::time::Duration;

use chrono::{TimeDelta, Utc};
use serde_json::Value;

use crate::ceremonies::*;
use crate::fixture::*;
use crate::internet::{Bind, Knot, Resolver, dig, shorten_ttls};
use crate::support::{Installation, assert_has, own_address, wait_until};
use crate::tools::{SOFTHSM, add_token, tool, zoneherald};

#[track_caller]
fn wait_for_keys(site: &Installation, what: &str, test: impl Fn(&Value) -> bool) {
    wait_until(what, || {
        sleep(Duration::from_millis(500));
        test(&keys(site))
    });
}

#[test]
#[ignore = "needs BIND, Knot and Unbound"]
fn a_live_zone_moves_to_a_ksk_in_keymgr_rolls_both_keys_and_comes_back() {
    let site = site(1);
    shorten_ttls(&site);
    let mut root = Bind::new(".");
    root.serve("");
    site.set_zone("example", &format!("parents = ['{}']", root.address()));
    let mut secondary = Knot::secondary(&site);
    let service = site.serve();
    secondary.start();
    root.serve(&ds(&site));
    let resolver = Resolver::start(&root, &[secondary.address()]);
    let mut follow_rollover = |records: usize| {
        wait_for_keys(&site, "the parent is waited for", |keys| keys["step_due"] == true);
        assert_eq!(ds(&site).lines().count(), records);
        root.serve(&ds(&site));
        wait_for_keys(&site, "the rollover ends", |keys| {
            keys["rollover"].is_null() && ds(&site).lines().count() == 1
        });
        root.serve(&ds(&site));
    };

    // A short `signature_refresh` puts the steps of a ZSK rollover seconds apart.
    site.set_zone("example", "offline_ksk = true\nsignature_refresh = '5s'");
    service.stop();
    let service = site.serve();
    let safe = Knot::with_offline_ksk("rrsig-lifetime: 21d\n    rrsig-refresh: 10d");
    let first_ksk = safe.keymgr("generate algorithm=13 ksk=yes zsk=no");
    let sign = |options| {
        safe.write("ksr", &request(&site, options));
        safe.keymgr_text("sign-ksr ksr")
    };
    let response = sign("--for 40d");
    assert_has(&import(&site, &response, "").failed(), "is a stranger");
    let its_ds = safe.keymgr_text("ds");
    let its_ds = its_ds.lines().find(|line| line.contains(" 13 2 ")).unwrap();
    import(&site, &response, &format!("--new-ksk {}", digest(its_ds))).ok();
    follow_rollover(2);
    assert_eq!(digest(&ds(&site)).to_lowercase(), digest(its_ds));
    let kept = |keys: &Value| {
        let ksks = keys["keys"].as_array().unwrap().iter().filter(|key| key["role"] == "KSK");
        Vec::from_iter(ksks.map(|key| key["kept"].as_str().unwrap().to_owned()))
    };
    assert_eq!(kept(&keys(&site)), ["offline"]);
    let covered = service.metric("zoneherald_zone_ksk_covered_until_timestamp_seconds").unwrap();
    assert_eq!((covered as i64 - Utc::now().timestamp() + 43_200) / 86_400, 61);

    // The calendar drops the old KSK after seconds, and the signer holds that back for the parent.
    let before = Zone::of(&site);
    safe.keymgr("generate algorithm=13 ksk=yes zsk=no");
    safe.keymgr(&format!("set {first_ksk} retire=+8 remove=+8"));
    assert_has(&import(&site, sign("--for 40d --roll-zsk"), "").ok(), "the parent must have done");
    follow_rollover(1);
    published(&site, "both old keys have gone", |zone| {
        let is_new = |rtype| zone.signers(rtype).is_disjoint(&before.signers(rtype));
        zone.all("DNSKEY").count() == 2 && is_new("DNSKEY") && is_new("SOA")
    });
    verify_externally(&site, "example");

    assert_has(&zoneherald(&site, "key roll example ksk").failed(), "offline_ksk = false");
    site.set_zone("example", "offline_ksk = false");
    service.stop();
    let service = site.serve();
    zoneherald(&site, "key roll example ksk").ok();
    follow_rollover(2);
    wait_for_keys(&site, "ZSKs roll by themselves again", |keys| !keys["next_zsk"].is_null());
    assert_eq!(kept(&keys(&site)), ["state"]);
    assert_eq!(service.metric("zoneherald_zone_ksk_covered_until_timestamp_seconds"), Some(0.0));
    resolver.finish();
}

#[test]
#[ignore = "needs BIND, Knot, Unbound and SoftHSM"]
fn our_offline_side_serves_a_knot_signer_from_an_hsm() {
    let site = site(0);
    add_token(&site, SOFTHSM);
    tool(&site, "openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out ksk.pem");
    tool(&site, "softhsm2-util --import ksk.pem --token zones --label ksk --id 01 --pin 1234");

    let mut knot = Knot::with_offline_ksk("zone-max-ttl: 2");
    let old = knot.keymgr("generate algorithm=13 ksk=no zsk=yes");
    knot.keymgr("generate algorithm=13 ksk=no zsk=yes publish=+4 ready=+10 active=+10");
    knot.keymgr(&format!("set {old} retire=+10 remove=+16"));
    site.write("ksr", knot.keymgr_text("generate-ksr +0 +30d"));

    // The key's file shows its DNSKEY record, and from then on the token alone has it.
    let by_file = Zone::parse(
        &Vec::from_iter(
            sign(&site, "--key ksk.pem").ok().lines().filter(|line| !line.starts_with(';')),
        )
        .join("\n"),
    );
    let dnskey = by_file.all("DNSKEY").find(|record| record.field(0) == "257").unwrap();
    site.write("public.key", Zone(vec![dnskey.clone()]).text());
    std::fs::remove_file(site.path("ksk.pem")).unwrap();
    assert_has(&sign(&site, "--key public.key").failed(), "--hsm-module");
    site.write("pin", "1234\n");
    let signed = sign(
        &site,
        &format!("--key public.key --hsm-module {SOFTHSM} --hsm-token zones --hsm-pin-file pin"),
    );
    let shown = signed.err.clone();
    assert_eq!(shown.lines().filter(|line| line.starts_with("From ")).count(), 3, "{shown}");
    knot.write("skr", &signed.ok());
    knot.keymgr("import-skr skr");

    let mut root = Bind::new(".");
    root.serve(&format!("{}\n", shown.lines().last().unwrap().replace("86400", "2")));
    knot.start();
    let resolver = Resolver::start(&root, &[knot.address()]);
    wait_until("Knot has rolled its ZSK", || {
        sleep(Duration::from_millis(500));
        let served = dig(knot.address(), "example", "DNSKEY");
        served.trim().lines().count() == 2 && {
            let first = by_file.all("DNSKEY").next().unwrap();
            !served.contains(first.field(3))
        }
    });
    resolver.finish();
}

#[test]
#[ignore = "needs BIND, ldns, Knot and faketime"]
fn a_faulty_response_is_refused_with_its_reason_and_changes_nothing() {
    let (site, ksk) = offline_site("60d");
    let old_response = site.read("skr");
    let made = zoneherald(&site, "key ksr example --for 120d --times dates");
    let fingerprint = made.err.lines().next().unwrap().to_owned();
    let asked = made.ok();
    site.write("ksr", &asked);
    let key = format!("--key {ksk}");
    let signed = sign(&site, &key);
    assert_has(&signed.err, &fingerprint);
    let good = signed.ok();
    let stranger = sign(&site, &format!("--key {}", new_ksk(&site))).ok();
    let hasty = sign(&site, &format!("{key} --lifetime 10d --refresh 90m")).ok();
    let next = new_ksk(&site);
    let abrupt = format!(
        "{key} {next} --lifetime 1d --refresh 3h --retire {} --at {}",
        tag(&ksk),
        (Utc::now() + TimeDelta::hours(1)).format("%FT%TZ")
    );
    let abrupt = sign(&site, &abrupt).ok();
    let zsk = asked.lines().nth(1).unwrap();
    let other_zsk = tool(&site, "dnssec-keygen -q -a 13 -L 3600 example");
    site.write(
        "ksr",
        asked.replacen(zsk, site.read(&format!("{other_zsk}.key")).lines().last().unwrap(), 1),
    );
    let not_ours = sign(&site, &key).ok();
    site.write("ksr", asked.replace("example.", "other."));
    tool(&site, "openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out ksk.pem");
    let other_zone = sign(&site, "--key ksk.pem").ok();
    // No bundle has two ZSKs.
    let mut bundles = Vec::from_iter(asked.split_inclusive('\n').map(String::from));
    bundles.dedup_by(|line, last| !line.starts_with(';') && !last.starts_with(';'));
    site.write("ksr", bundles.concat());
    let no_overlap = sign(&site, &key).ok();
    assert_has(&sign(&site, &format!("--key {other_zsk}")).failed(), "no KSK");
    assert_has(&sign(&site, &format!("{key} --refresh 30d")).failed(), "longer than --refresh");

    // BIND's request does not say when it ends.
    let until = (Utc::now() + TimeDelta::days(200)).format("%F");
    let longer = sign(&site, &format!("{key} --until {until}")).ok();
    assert_has(&longer, &format!("({until}T00:00:00Z)"));
    assert_has(&sign(&site, &format!("{key} --until 2020-01-01")).failed(), "request goes on");

    let before = keys(&site);
    for (response, reason) in [
        (good.replace("\t3600\t", "\t7200\t"), "another zone or TTL"),
        (good.replacen(&format!("{zsk}\n"), "", 1), "skr:1: the bundle of"),
        (good.replacen(&format!("{zsk}\n"), "", 1), "does not verify"),
        (good[..good.len() / 2].into(), "cut short"),
        (good.replacen('\n', "\n$INCLUDE ksr\n", 1), "skr:2: a directive"),
        (good.replacen('\n', "\nexample. 60 A 192.0.2.1\n", 1), "does not belong"),
        (String::new(), "has no line that begins"),
        (asked, "this is a request"),
        (old_response, "the last request was until"),
        (stranger, "is a stranger"),
        (hasty, "leaves a gap"),
        (abrupt, "sign with both KSKs for longer"),
        (not_ours, "not one of this zone's keys"),
        (no_overlap, "before caches can have another ZSK"),
        (other_zone, "for the zone \"other\""),
    ] {
        assert_has(&import(&site, response, "").failed(), reason);
    }
    assert_eq!(keys(&site), before);
    let saved_on_windows =
        format!("\u{feff}{}", good.replace('\n', "\r\n\r\n").replace("example.", "EXAMPLE."));
    import(&site, Vec::from_iter(saved_on_windows.encode_utf16().flat_map(u16::to_le_bytes)), "")
        .ok();
    assert!(keys(&site)["covered_until"].as_str() > before["covered_until"].as_str());
    build(&site);
    verify_externally(&site, "example");
}

#[test]
#[ignore = "needs BIND, ldns and faketime"]
fn when_the_bundles_run_out_all_else_is_still_signed_and_a_late_ceremony_repairs_it() {
    let (mut site, ksk) = offline_site("50d");
    let anchor = ds(&site);
    let first = Zone::of(&site);
    let is_warned = |site: &Installation| {
        site.findings().iter().any(|finding| finding["kind"] == "ksk_signatures_ending")
    };
    assert!(!is_warned(&site));
    assert_has(&site.run(&["status"]).failed(), "covered until");
    assert_has(&zoneherald(&site, "key roll example zsk").failed(), "--roll-zsk");
    back_up(&site);
    let counts = [29, 31, 32, 45].map(|day| build_on(&mut site, day).all("DNSKEY").count());
    assert_eq!(counts, [2, 3, 3, 2]);
    let rolled = Zone::of(&site);
    assert!(rolled.signers("DS").is_disjoint(&first.signers("DS")) && is_valid(&site, &anchor, 45));
    assert!(is_warned(&site));

    // A backup from before the rollover has all that is needed to go on after it.
    site.set("state", "url = 'sqlite:backup.db'");
    let restored = build_on(&mut site, 46);
    assert_eq!(restored.get("example", "DNSKEY"), rolled.get("example", "DNSKEY"));
    assert_eq!(restored.signers("DS"), rolled.signers("DS"));

    request(&site, "--for 150d");
    let response = sign(&site, &format!("--key {ksk}")).ok();
    site.sql(&numbered(4..5));
    let expired = build_on(&mut site, 80);
    assert!(expired.has("d4.example", "DS") && !is_valid(&site, &anchor, 80));
    let today = (Utc::now() + TimeDelta::days(80)).format("%Y%m%d%H%M%S").to_string();
    assert!(
        expired
            .all("RRSIG")
            .all(|record| (record.field(4) > &*today) == (record.set() != "DNSKEY"))
    );
    assert_has(&site.run(&["status"]).failed(), "ran out");

    // By now the response has withdrawn the ZSK that signs.
    site.clock = Some("+115d".into());
    import(&site, response, "").ok();
    assert!(build_on(&mut site, 115).signers("DS").is_disjoint(&rolled.signers("DS")));
    assert!(is_valid(&site, &anchor, 115) && !is_warned(&site));
}

#[test]
#[ignore = "needs BIND, ldns and faketime"]
fn the_old_ksk_and_a_foreign_key_wait_for_the_parent_and_for_a_ceremony() {
    let (mut site, old) = offline_site("20d");
    let old_ds = ds(&site);
    site.write(
        "foreign.keys",
        site.read(&(tool(&site, "dnssec-keygen -q -a 13 example") + ".key")),
    );
    let new = new_ksk(&site);
    plan_ksk_rollover(&site, &old, &new, 10, "25d");
    let both = build(&site);
    assert!(both.signers("DNSKEY").len() == 2 && !both.has("example", "CDS"));
    assert_eq!(ds(&site), old_ds);
    assert_eq!(build_on(&mut site, 1).all("CDS").next().unwrap().field(0), tag(&new));
    assert_eq!(build_on(&mut site, 15).signers("DNSKEY").len(), 2);
    assert!(is_valid(&site, &old_ds, 15));
    zoneherald(&site, &format!("key ds-seen example {}", tag(&new))).ok();
    assert_eq!(build_on(&mut site, 17).signers("DNSKEY"), [tag(&new)].into());
    assert!(is_valid(&site, &ds(&site), 17) && !is_valid(&site, &old_ds, 17));

    request(&site, "--for 25d");
    let without = sign(&site, &format!("--key {new}")).ok();
    assert_has(&zoneherald(&site, "key foreign add example foreign.keys").ok(), "new `key ksr`");
    assert_eq!(build(&site).all("DNSKEY").count(), 2);
    assert_has(&import(&site, without, "").failed(), "lacks the foreign ZSK");
    site.clock = Some("+18d".into());
    hold_ceremony(&site, &new, "25d");
    assert!(build(&site).all("DNSKEY").count() == 3 && is_valid(&site, &ds(&site), 18));
    assert_has(&zoneherald(&site, "key operator hand-over example").failed(), "`other_signers`");

    // Our CDS set names their KSK too. That key never counts as ours, even once it is removed.
    let theirs = new_ksk(&site);
    zoneherald(&site, &format!("key foreign add example {theirs}.key")).ok();
    request(&site, "--for 40d");
    let at = (Utc::now() + TimeDelta::days(40)).format("%F");
    let options = format!("--key {new} {} --retire {} --at {at}", new_ksk(&site), tag(&new));
    let signed = sign(&site, &options);
    assert_has(&signed.err, &format!("KSK {} comes with the request", tag(&theirs)));
    assert_has(&signed.ok(), &format!("CDS\t{} ", tag(&theirs)));
    hold_ceremony(&site, &new, "25d");
    assert_eq!(build(&site).all("DNSKEY").count(), 4);
    let remove = format!("key foreign remove example {} --force", tag(&theirs));
    assert_has(&zoneherald(&site, &remove).ok(), "after the next ceremony");
    assert_eq!(zoneherald(&site, "key dnskey example").ok().lines().count(), 2);
    request(&site, "--for 25d");
    let by_theirs = sign(&site, &format!("--key {theirs}")).ok();
    assert_has(&import(&site, by_theirs, "").failed(), "is a stranger");
    hold_ceremony(&site, &new, "25d");
    assert_eq!(build(&site).all("DNSKEY").count(), 3);
}

#[test]
#[ignore = "needs BIND, ldns and faketime"]
fn a_parent_that_is_too_late_is_still_waited_for_and_a_ceremony_wins_more_time() {
    let (mut site, old) = offline_site("20d");
    let (old_ds, new) = (ds(&site), new_ksk(&site));
    plan_ksk_rollover(&site, &old, &new, 5, "100d");
    build(&site);
    build_on(&mut site, 1);
    build_on(&mut site, 15);
    assert_eq!(build_on(&mut site, 29).signers("DNSKEY"), [tag(&new)].into());
    let findings = site.findings();
    let has = |kind, severity| {
        findings.iter().any(|finding| finding["kind"] == kind && finding["severity"] == severity)
    };
    assert!(
        has("ksk_signatures_ending", "critical") && has("key_step_due", "warning"),
        "{findings:?}"
    );

    plan_ksk_rollover(&site, &old, &new, 33, "60d");
    for day in [30, 36] {
        assert_eq!(build_on(&mut site, day).signers("DNSKEY").len(), 2);
        assert!(is_valid(&site, &old_ds, day.into()) && keys(&site)["step_due"] == true);
    }
    zoneherald(&site, &format!("key ds-seen example {}", tag(&new))).ok();
    assert_eq!(build_on(&mut site, 45).signers("DNSKEY"), [tag(&new)].into());
    assert!(is_valid(&site, &ds(&site), 45) && keys(&site)["rollover"].is_null());
}

#[test]
#[ignore = "needs BIND, ldns and faketime"]
fn a_backup_from_before_a_ksk_rollover_goes_on_after_a_ceremony_as_the_error_says() {
    let (mut site, old) = offline_site("20d");
    back_up(&site);
    let new = new_ksk(&site);
    plan_ksk_rollover(&site, &old, &new, 5, "25d");
    build(&site);
    build_on(&mut site, 1);
    zoneherald(&site, &format!("key ds-seen example {}", tag(&new))).ok();
    assert_eq!(build_on(&mut site, 8).signers("DNSKEY"), [tag(&new)].into());
    let new_ds = ds(&site);

    site.set("state", "url = 'sqlite:backup.db'");
    for command in ["zone build", "key recover example"] {
        assert_has(&zoneherald(&site, command).failed(), "--new-ksk");
    }
    request(&site, "--for 20d");
    let response = sign(&site, &format!("--key {new}")).ok();
    import(&site, response, &format!("--new-ksk {}", digest(&new_ds))).ok();
    build(&site);
    assert!(is_valid(&site, &new_ds, 8) && ds(&site) == new_ds);
}

#[test]
#[ignore = "needs BIND, ldns and faketime"]
fn a_stalled_secondary_holds_up_each_step_of_a_zsk_rollover_until_its_deadline() {
    let (mut site, _) = offline_site("55d");
    let (anchor, old) = (ds(&site), Zone::of(&site).signers("SOA"));
    build_on(&mut site, 23);
    site.set_zone("example", &format!("notify = ['{}:5353']", own_address()));
    for (day, signs_with_old, dnskeys, deadline) in [
        (31, true, 3, "may sign with ZSK"),
        (42, true, 3, "may sign with ZSK"),
        (45, false, 3, "may withdraw ZSK"),
        (57, false, 3, "may withdraw ZSK"),
        (59, false, 2, "skip-secondary"),
    ] {
        let zone = build_on(&mut site, day);
        let found = (zone.signers("SOA") == old, zone.all("DNSKEY").count());
        assert_eq!(found, (signs_with_old, dnskeys), "day {day}");
        assert_has(&keys(&site)["next_step"].to_string(), deadline);
        assert!(is_valid(&site, &anchor, day.into()));
    }
}

#[test]
#[ignore = "needs BIND, ldns, Knot and faketime"]
fn a_zone_is_taken_over_without_the_private_half_of_its_ksk() {
    let mut site = site(3);
    let ksk = new_ksk(&site);
    let zsk = tool(&site, "dnssec-keygen -q -a 13 example");
    let records = "$TTL 7200\n@ SOA a.invalid. h.invalid. 1 60 60 600 60\n@ NS a.invalid.\n";
    site.write(
        "live",
        [records, &site.read(&format!("{ksk}.key")), &site.read(&format!("{zsk}.key"))].concat(),
    );
    tool(&site, &format!("dnssec-signzone -q -x -o example live {ksk} {zsk}"));
    let anchor = tool(&site, &format!("dnssec-dsfromkey -2 {ksk}.key"));
    let take_over = format!("key import example {zsk} live.signed");
    assert_has(&zoneherald(&site, &take_over).failed(), "set offline_ksk = true");
    site.set_zone("example", "offline_ksk = true");
    site.write("public.key", site.read(&format!("{ksk}.key")));
    assert_has(
        &zoneherald(&site, &format!("key import example {zsk} public.key")).failed(),
        "live signed zone",
    );
    assert_has(&zoneherald(&site, &take_over).ok(), "its signature lasts until");
    assert!(
        build(&site).all("DNSKEY").all(|record| record.ttl == 7200) && is_valid(&site, &anchor, 0)
    );
    verify_externally(&site, "example");

    hold_ceremony(&site, &ksk, "90d");
    build_on(&mut site, 35);
    assert!(is_valid(&site, &anchor, 35));
}
