//! What the signer makes of its parent's DS, as real name servers give it.

use crate::fixture::*;
use crate::name_server::NameServer;
use crate::support::{Installation, assert_has, assert_lacks, wait_until};

const FOREIGN_DS: &str = "example. 60 DS 3613 15 2 \
                          3aa5ab37efce57f737fc1627013fee07bdf241bd10f3b1964ab55c78e79a304b";
const TRANSFER: &str = "transfer = [{ network = '127.0.0.0/8' }]";

fn ask(site: &Installation, servers: &[&NameServer]) {
    let addresses = Vec::from_iter(servers.iter().map(|server| server.address.to_string()));
    site.set_zone("example", &format!("parents = {addresses:?}"));
}

fn ds(site: &Installation) -> String {
    site.run(&["key", "ds", "example"]).ok()
}

fn stage(site: &Installation) -> String {
    status(site)["keys"]["stage"].as_str().unwrap_or("none").into()
}

/// Builds some hours from now, and returns the rollover's stage then.
#[track_caller]
fn build_at(site: &mut Installation, hours: u32) -> String {
    site.clock = Some(format!("+{hours}h"));
    build(site);
    stage(site)
}

/// A published zone, and two servers of a parent that has its DS.
fn secure_site() -> (Installation, [NameServer; 2]) {
    let site = site(1);
    build(&site);
    let servers = [(); 2].map(|()| NameServer::parent(&ds(&site)));
    ask(&site, &[&servers[0], &servers[1]]);
    build(&site);
    (site, servers)
}

#[test]
#[ignore = "needs Knot and faketime"]
fn a_ksk_rollover_follows_all_the_parents_servers_their_ttl_and_their_second_thoughts() {
    let (mut site, [mut first, mut second]) = secure_site();
    let old = ds(&site);
    site.run(&["key", "roll", "example", "ksk"]).ok();
    assert_eq!([0, 3].map(|hours| build_at(&mut site, hours)), ["new-keys", "awaiting-ds"]);
    let new = ds(&site).replace("\t86400\t", "\t172800\t");
    let tag = Zone::parse(&new).0[0].field(0).to_owned();

    // One server is stale, and then has the right tag with another key's digest.
    first.serve_ds(&new);
    assert_eq!(build_at(&mut site, 4), "awaiting-ds");
    let refusal = site.run(&["key", "ds-seen", "example", &tag]).failed();
    assert_has(&refusal, &format!("the parent's server {} has a DS", second.address));
    let digest = Zone::parse(&old).0[0].field(3).to_owned();
    second.serve_ds(&format!("{old}example. 60 DS {tag} 13 2 {digest}"));
    assert_eq!(build_at(&mut site, 5), "awaiting-ds");

    second.serve_ds(&new);
    assert_eq!(build_at(&mut site, 6), "ds-seen");
    assert_eq!(build_at(&mut site, 40), "ds-seen", "the TTL is two days, not the setting's one");
    second.serve_ds(&old);
    assert_eq!(build_at(&mut site, 60), "awaiting-ds");
    second.serve_ds(&new);
    assert_eq!(build_at(&mut site, 61), "ds-seen");

    // A parent that is away holds the old key in the zone, and nothing else back.
    second.stop();
    site.sql(&numbered(1..2));
    assert_eq!(build_at(&mut site, 120), "ds-seen");
    assert!(Zone::of(&site).has("d1.example", "NS"));
    assert_has(&site.run(&["check"]).ok(), "cannot be asked");
    second.serve_ds(&new);
    assert_eq!(build_at(&mut site, 121), "none");
    assert_eq!(Zone::of(&site).signers("DNSKEY"), [tag].into());
}

#[test]
#[ignore = "needs Knot and faketime"]
fn unsigning_waits_until_no_cache_has_the_ds_and_only_a_command_signs_again() {
    let (mut site, mut servers) = secure_site();
    site.run(&["key", "unsign", "example"]).ok();
    assert_eq!(build_at(&mut site, 0), "awaiting-ds");
    let zone = Zone::of(&site);
    assert_eq!(zone.get("example", "CDS"), ["0 0 0 00"]);
    assert_eq!(zone.get("example", "CDNSKEY"), ["0 3 0 AA=="]);
    verify_externally(&site, "example");
    assert_eq!(build_at(&mut site, 48), "awaiting-ds");
    assert_has(&site.run(&["key", "ds-removed", "example"]).failed(), "has a DS");

    servers.iter_mut().for_each(|server| server.serve_ds(""));
    assert_eq!([49, 73].map(|hours| build_at(&mut site, hours)), ["ds-seen", "ds-seen"]);
    assert!(Zone::of(&site).has("example", "DNSKEY"));
    assert_eq!([75, 76].map(|hours| build_at(&mut site, hours)), ["none", "none"]);
    let is_bare = |record: &Record| ["SOA", "NS", "A", "AAAA", "DS"].contains(&&*record.rtype);
    assert!(Zone::of(&site).0.iter().all(is_bare));

    site.run(&["key", "generate", "example"]).ok();
    assert_eq!(build(&site).all("DNSKEY").count(), 2);
}

#[test]
#[ignore = "needs Knot and faketime"]
fn unsigning_knows_a_long_ttl_of_the_ds_though_the_signer_never_saw_it() {
    for (is_parent_up, last_signed_hour) in [(true, 72), (false, 168)] {
        let (mut site, mut servers) = secure_site();
        let long_lived = ds(&site).replace("\t86400\t", "\t259200\t");
        for server in &mut servers {
            if is_parent_up { server.serve_ds(&long_lived) } else { server.stop() }
        }
        site.run(&["key", "unsign", "example"]).ok();
        servers.iter_mut().for_each(|server| server.serve_ds(""));
        let hours = [1, last_signed_hour, last_signed_hour + 3];
        assert_eq!(hours.map(|hours| build_at(&mut site, hours)), ["ds-seen", "ds-seen", "none"]);
    }
}

#[test]
#[ignore = "needs faketime"]
fn without_parents_the_operator_confirms_the_removal_and_can_cancel() {
    let mut site = site(1);
    build(&site);
    assert_has(&site.run(&["key", "ds-removed", "example"]).failed(), "key unsign");
    assert_has(&site.run(&["key", "unsign", "example"]).ok(), "key ds-removed example");
    site.run(&["key", "cancel-rollover", "example"]).ok();
    assert!(!build(&site).has("example", "CDS"));

    site.run(&["key", "unsign", "example"]).ok();
    site.run(&["key", "ds-removed", "example"]).ok();
    assert_eq!([24, 26].map(|hours| build_at(&mut site, hours)), ["ds-seen", "none"]);
    assert!(!Zone::of(&site).has("example", "RRSIG"));
}

#[test]
#[ignore = "needs Knot and faketime"]
fn sign_false_leaves_the_zone_signed_while_the_parent_has_its_ds() {
    let (mut site, mut servers) = secure_site();
    site.set_zone("example", "sign = false");
    assert_has(&site.run(&["check"]).ok(), "stays signed");
    site.sql(&numbered(2..3));
    assert!(build(&site).has("d2.example", "RRSIG"));
    servers.iter_mut().for_each(|server| server.serve_ds(""));
    assert_eq!([1, 24, 27].map(|hours| build_at(&mut site, hours)), ["ds-seen", "ds-seen", "none"]);
    assert!(!Zone::of(&site).has("example", "RRSIG"));
}

#[test]
fn check_warns_before_sign_false_removes_the_signatures() {
    let site = site(1);
    site.set_zone("example", "sign = false");
    assert_lacks(&site.run(&["check"]).ok(), "key unsign");
    site.set_zone("example", "sign = true");
    build(&site);
    site.set_zone("example", "sign = false");
    assert_has(&site.run(&["check"]).ok(), "key unsign example");
}

#[test]
#[ignore = "needs Knot"]
fn a_first_publication_that_the_ds_would_make_bogus_is_refused() {
    let site = site(1);
    let mut parent = NameServer::new();
    ask(&site, &[&parent]);
    site.set_zone("example", TRANSFER);
    assert_has(&site.run(&["zone", "build"]).failed(), "waits until all the servers");

    parent.serve_ds(FOREIGN_DS);
    for command in [&["zone", "build"][..], &["check"]] {
        assert_has(&site.run(command).failed(), "3613, so new keys would make it bogus");
    }
    site.set_zone("example", "sign = false");
    assert_has(&site.run(&["zone", "build"]).failed(), "would make the zone bogus");
    site.set_zone("example", "sign = true");
    site.run(&["key", "generate", "example"]).ok();
    assert_has(&site.run(&["zone", "build"]).failed(), "would make the zone bogus");
    assert_eq!(site.zone_file("example"), "");

    // The zone's own server has no DS for it either, and that says nothing.
    parent.serve("example", "@ 60 SOA a.invalid. h.invalid. 1 1 1 1 1\n@ 60 NS a.invalid.\n");
    assert_has(&site.run(&["zone", "build"]).failed(), "serves the zone itself");
    parent.serve_ds(&format!("{FOREIGN_DS}\n{}", ds(&site).replace("86400", "60")));
    assert_eq!(build(&site).all("DNSKEY").count(), 2);
}

#[test]
#[ignore = "needs Knot"]
fn a_running_signer_reports_a_parent_that_is_wrong_or_away() {
    let (site, [_first, mut second]) = secure_site();
    site.set_zone("example", "propagation = '6s'");
    second.serve_ds(FOREIGN_DS);
    assert_has(&site.run(&["check"]).failed(), "this zone is bogus");
    let _service = site.serve();
    assert_has(&site.wait_for_finding("parent_ds_wrong").to_string(), &second.address.to_string());
    second.stop();
    site.wait_for_finding("parent_unreachable");
    second.serve_ds(&ds(&site));
    wait_until("all is well", || site.findings().is_empty());
}

#[test]
#[ignore = "needs Knot"]
fn an_answer_from_before_a_command_confirms_nothing() {
    let site = site(1);
    let mut parent = NameServer::parent("");
    ask(&site, &[&parent]);
    let _service = site.serve();
    // That takes a second or more, so the answer is older than the command.
    assert!(site.findings().is_empty());
    parent.stop();
    site.run(&["key", "unsign", "example"]).ok();
    site.wait_for_finding("parent_unreachable");
    assert_eq!(stage(&site), "awaiting-ds");
}

#[test]
#[ignore = "needs Knot"]
fn a_shadow_run_is_not_told_to_give_the_parent_its_ds() {
    let site = site(1);
    let parent = NameServer::parent(FOREIGN_DS);
    ask(&site, &[&parent]);
    let ran = site.run(&["zone", "build"]);
    assert_lacks(&ran.err, "key ds");
    ran.ok();
    assert_has(&site.run(&["key", "list"]).ok(), "for the shadow run only");
}
