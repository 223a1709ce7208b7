//! The steps of a ceremony, for the tests of an offline KSK.

use chrono::{TimeDelta, Utc};
use serde_json::Value;

use crate::fixture::*;
use crate::support::{Installation, Ran, assert_has, run};
use crate::tools::{command, tool, zoneherald};

pub fn keys(site: &Installation) -> Value {
    zoneherald(site, "key list --json").json()[0].take()
}

pub fn ds(site: &Installation) -> String {
    zoneherald(site, "key ds example").ok()
}

/// The digest that ends the first DS record of a text.
pub fn digest(ds: &str) -> &str {
    ds.lines().next().unwrap().split_whitespace().last().unwrap()
}

/// Makes a KSK in BIND's files, and returns their stem.
pub fn new_ksk(site: &Installation) -> String {
    tool(site, "dnssec-keygen -q -a 13 -f KSK example")
}

pub fn tag(stem: &str) -> String {
    stem.rsplit('+').next().unwrap().parse::<u16>().unwrap().to_string()
}

/// Writes a request to the file `ksr`.
pub fn request(site: &Installation, options: &str) -> String {
    let text = zoneherald(site, &format!("key ksr example {options}")).ok();
    site.write("ksr", &text);
    text
}

/// Signs that file, with no settings in reach.
pub fn sign(site: &Installation, options: &str) -> Ran {
    zoneherald(site, &format!("-c missing.toml key sign-ksr ksr {options}"))
}

pub fn import(site: &Installation, response: impl AsRef<[u8]>, options: &str) -> Ran {
    site.write("skr", response);
    zoneherald(site, format!("key import-skr example skr {options}").trim())
}

/// Holds a ceremony with our own offline side, and returns what the import printed.
#[track_caller]
pub fn hold_ceremony(site: &Installation, ksk: &str, period: &str) -> String {
    request(site, &format!("--for {period}"));
    import(site, sign(site, &format!("--key {ksk}")).ok(), "").ok()
}

/// Builds twice: the first signer after a long stop doubts its clock, and brings no bundle forward.
pub fn build_on(site: &mut Installation, day: u32) -> Zone {
    site.clock = Some(format!("+{day}d"));
    build(site);
    build(site)
}

/// Has ldns validate the zone file from a DS, so many days from now.
pub fn is_valid(site: &Installation, ds: &str, day: i64) -> bool {
    site.write("anchor", ds);
    let time = (Utc::now() + TimeDelta::days(day)).format("%Y%m%d%H%M%S");
    let line = format!("ldns-verify-zone -t {time} -k anchor {FILE}");
    run(command(site, &line).env("TZ", "UTC")).code == Some(0)
}

/// A new zone whose KSK is offline from the start. Returns the stem of the KSK's files too.
pub fn offline_site(period: &str) -> (Installation, String) {
    let site = site(3);
    site.set_zone("example", "offline_ksk = true");
    assert_has(&zoneherald(&site, "key ksr example").failed(), "key generate");
    zoneherald(&site, "key generate example").ok();
    assert_has(&zoneherald(&site, "zone build").failed(), "no response has been imported");
    let ksk = new_ksk(&site);
    hold_ceremony(&site, &ksk, period);
    build(&site);
    (site, ksk)
}

/// Holds a ceremony in which `new` signs beside `old`, which stops so many days from now.
pub fn plan_ksk_rollover(site: &Installation, old: &str, new: &str, day: i64, period: &str) {
    request(site, &format!("--for {period}"));
    let at = (Utc::now() + TimeDelta::days(day)).format("%F");
    let options = format!("--key {old} {new} --retire {} --at {at}", tag(old));
    import(site, sign(site, &options).ok(), "").ok();
}
