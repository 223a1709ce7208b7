//! The daily lists of new names.

use crate::fixture::{domain, registry};
use crate::support::wait_until;

#[test]
#[ignore = "needs faketime"]
fn each_of_the_last_seven_days_has_a_list_where_the_profile_offers_them() {
    let created = |name: &str, time: &str| domain(name).set(&format!("created_at = '{time}'"));
    let mut site = registry(
        &["example:nis2", "test:nis2", "other:nis2"],
        &[
            created("zebra.example", "2031-03-09 00:00:00"),
            created("bücher.example", "2031-03-09 23:59:59").status("serverHold"),
            created("pending.example", "2031-03-09 12:00:00").status("pendingCreate"),
            created("west.example", "2031-03-09T23:30:00-01:00"),
            created("oldest.example", "2031-03-03 00:00:00"),
            created("older.example", "2031-03-02 23:59:59"),
            created("new.test", "2031-03-09 12:00:00"),
            created("new.other", "2031-03-09 12:00:00"),
        ],
    );
    site.run(&["generate", "profile", "nis2", "."]).ok();
    site.write("nis2.toml", site.read("nis2.toml").replace("created = false", "created = true"));
    for zone in ["example", "test"] {
        site.set_zone(zone, "profile = 'nis2.toml'");
    }
    site.clock = Some("2031-03-10 12:00:00".into());
    let service = site.serve();
    let list = |zone: &str, day: &str| {
        let reply = service.get(&format!("/zones/{zone}/created/{day}.txt"));
        if reply.status == 200 { Ok(reply.text()) } else { Err(reply.status) }
    };

    assert_eq!(list("example", "2031-03-09").unwrap(), "xn--bcher-kva.example\nzebra.example\n");
    assert_eq!(list("test", "2031-03-09").unwrap(), "new.test\n");
    assert_eq!(list("example", "2031-03-08").unwrap(), "");
    assert_eq!(list("example", "2031-03-03").unwrap(), "oldest.example\n");
    assert_eq!(list("other", "2031-03-09"), Err(404));
    for day in ["2031-03-02", "2031-03-10", "2031-3-9", "2031-02-30", "+262142-12-31", "x"] {
        assert_eq!(list("example", day), Err(404), "{day}");
    }

    site.sql(
        "DELETE FROM pub_domain WHERE name = 'zebra.example';
         DELETE FROM pub_domain_status WHERE domain = 'pending.example'",
    );
    wait_until("the list follows the registry", || {
        list("example", "2031-03-09").unwrap() == "pending.example\nxn--bcher-kva.example\n"
    });
}
