//! Zones with nothing to do sleep, and whatever concerns one wakes it at once.

use chrono::Utc;

use crate::fixture::*;
use crate::support::{Installation, Service, wait_until};

/// What a zone's task has logged of sleeping and publishing, in order.
fn events(service: &Service, zone: &str) -> Vec<&'static str> {
    let event = |line: &str| {
        let is_logged = |event: &&str| line.contains(&format!(" {event} zone={zone}"));
        ["idle", "woken", "published"].into_iter().find(is_logged)
    };
    service.log().lines().filter_map(event).collect()
}

#[test]
fn a_change_or_a_command_wakes_just_the_zone_that_it_concerns() {
    let site = Installation::new(&["example", "second"]);
    site.sql(&numbered(0..3));
    let mut serve = site.command(&["serve"]);
    serve.env("ZONEHERALD_LOG", "debug");
    let service = Service::start(serve, site.address);
    // An idle zone also looks for itself now and then, so a new version alone would prove nothing.
    let wakes_the_zone = |change: &dyn Fn()| {
        let mut seen = 0;
        wait_until("the zones are idle", || {
            let [own, other] = ["example", "second"].map(|zone| events(&service, zone));
            seen = own.len();
            own.ends_with(&["idle"]) && other.ends_with(&["idle"])
        });
        change();
        let mut position = None;
        wait_until("a version is published", || {
            let events = events(&service, "example");
            position = events[seen..].iter().position(|event| *event == "published");
            position.is_some()
        });
        assert_eq!(events(&service, "example")[seen + position.unwrap() - 1], "woken");
    };
    wakes_the_zone(&|| site.sql(&numbered(3..4)));

    let wakings = || events(&service, "second").iter().filter(|event| **event == "woken").count();
    let before = wakings();
    wakes_the_zone(&|| site.sql(&hold("d0.example")));
    wakes_the_zone(&|| {
        let soon = (Utc::now() + chrono::Duration::seconds(2)).format("%F %T");
        site.sql(&format!(
            "UPDATE pub_domain SET deactivates_at = '{soon}' WHERE name = 'd1.example'"
        ));
    });
    wakes_the_zone(&|| drop(site.run(&["zone", "build", "example"]).ok()));
    assert_eq!(wakings(), before);
}
