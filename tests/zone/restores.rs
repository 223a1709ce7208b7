//! Backups that are days old, and following the advice where one is too old.

use std::fs;

use crate::fixture::*;
use crate::name_server::NameServer;
use crate::support::{Installation, assert_has};
use crate::tools::*;

#[track_caller]
fn build_at(site: &mut Installation, hours: u32) -> Zone {
    site.clock = Some(format!("+{hours}h"));
    build(site)
}

fn restore(site: &Installation) {
    site.set("state", "url = 'sqlite:backup.db'");
}

#[test]
#[ignore = "needs faketime"]
fn last_weeks_backup_signs_at_every_stage_of_an_automatic_zsk_rollover() {
    let mut site = site(1);
    build_at(&mut site, 0);
    let old = build_at(&mut site, 23 * 24).signers("SOA");
    back_up(&site);
    let mut stages = Vec::new();
    for hours in [721, 724, 727] {
        site.set("state", "url = 'sqlite:state.db'");
        let live = build_at(&mut site, hours);
        stages.push((live.all("DNSKEY").count(), live.signers("SOA") == old));

        let file = site.read(FILE);
        fs::copy(site.path("backup.db"), site.path(&format!("{hours}.db"))).unwrap();
        site.set("state", &format!("url = 'sqlite:{hours}.db'"));
        let restored = build(&site);
        assert!(restored.all("DNSKEY").eq(live.all("DNSKEY")) && restored.serial() > live.serial());
        assert_eq!(restored.signers("DS"), live.signers("DS"));
        site.write(FILE, file);
    }
    assert_eq!(stages, [(3, true), (3, false), (2, false)]);
}

#[test]
#[ignore = "needs faketime and Knot"]
fn with_the_file_lost_too_a_secondary_shows_how_far_the_keys_had_come() {
    let mut site = site(1);
    site.set_zone("example", "serial = 'counter'");
    build_at(&mut site, 0);
    back_up(&site);
    let live = [721, 724, 727].map(|hours| build_at(&mut site, hours))[2].clone();
    let mut secondary = NameServer::new();
    secondary.serve("example", &live.text());
    site.set_zone("example", &format!("notify = ['{}']", secondary.address));
    fs::remove_file(site.path(FILE)).unwrap();
    restore(&site);
    let restored = build(&site);
    assert!(restored.all("DNSKEY").eq(live.all("DNSKEY")) && restored.serial() > live.serial());
}

/// A site whose backup lacks the ZSK that signs, and the zone that is published.
fn restored_without_the_zsk(site: &mut Installation) -> Zone {
    zoneherald(site, "zone build").ok();
    back_up(site);
    zoneherald(site, "key roll example zsk").ok();
    for hours in [0, 3, 6] {
        site.clock = Some(format!("+{hours}h"));
        zoneherald(site, "zone build").ok();
    }
    assert_has(&zoneherald(site, "key recover example").failed(), "nothing to recover");
    restore(site);
    let refusal = zoneherald(site, "zone build").failed();
    assert_has(&refusal, "`zoneherald key import`");
    assert_has(&refusal, "`zoneherald key recover example`");
    Zone::of(site)
}

#[test]
#[ignore = "needs faketime, SoftHSM and the zone checkers"]
fn a_zsk_that_the_backup_lacks_is_found_in_the_hsm_as_the_error_says() {
    let mut site = site(1);
    add_token(&site, SOFTHSM);
    let live = restored_without_the_zsk(&mut site);
    zoneherald(&site, &format!("key import example {FILE}")).ok();
    zoneherald(&site, "zone build").ok();
    let zone = Zone::of(&site);
    assert!(zone.all("DNSKEY").eq(live.all("DNSKEY")) && zone.serial() > live.serial());
    assert_eq!(zone.signers("DS"), live.signers("DS"));
}

#[test]
#[ignore = "needs faketime"]
fn a_zsk_that_is_lost_for_good_stays_published_beside_a_new_one() {
    let mut site = site(1);
    let live = restored_without_the_zsk(&mut site);
    let ran = site.run(&["key", "recover", "example"]);
    assert_has(
        &(ran.err.clone() + &ran.ok()),
        "Validators that hold the present DNSKEY set will fail",
    );
    let zone = build(&site);
    assert!(live.all("DNSKEY").all(|key| zone.0.contains(key)) && zone.serial() > live.serial());
    assert_eq!((zone.all("DNSKEY").count(), zone.signers("DNSKEY")), (3, live.signers("DNSKEY")));
    assert!(zone.signers("DS").is_disjoint(&live.signers("DS")));
}

#[test]
fn a_zone_whose_keys_are_all_lost_starts_anew_as_the_error_says() {
    let site = site(1);
    let before = build(&site);
    site.set("state", "url = 'sqlite:empty.db'");
    let advice = "`zoneherald key generate example --replace`";
    assert_has(&site.run(&["zone", "build"]).failed(), advice);
    assert_has(&site.run(&["key", "generate", "example"]).failed(), advice);
    site.run(&["key", "generate", "example", "--replace"]).ok();
    let after = build(&site);
    assert!(after.serial() > before.serial() && after.signers("SOA") != before.signers("SOA"));
}

#[test]
fn a_lost_ksk_is_given_up_only_once_the_operator_has_seen_the_old_ds() {
    let site = site(1);
    let old = build(&site).signers("DNSKEY");
    back_up(&site);
    site.run(&["key", "roll", "example", "ksk"]).ok();
    build(&site);
    restore(&site);
    let refusal = site.run(&["key", "recover", "example"]).failed();
    let advice = refusal.rsplit_once("`zoneherald ").unwrap().1.split('`').next().unwrap();
    zoneherald(&site, advice).ok();
    assert_eq!(build(&site).signers("DNSKEY"), old);
}

#[test]
fn check_warns_if_the_registry_may_have_been_restored_too() {
    let site = site(2);
    build(&site);
    back_up(&site);
    site.sql(&hold("d1.example"));
    build(&site);
    restore(&site);
    assert!(!site.run(&["check"]).ok().contains("zone diff"));
    site.sql("DELETE FROM pub_domain_status");
    assert_has(&site.run(&["check"]).ok(), "differs from the registry's database in 1 record");
}
