//! Deadlines, expiry, erasure and the report, on a clock that is moved.

use serde_json::json;

use super::{HOLDER, assert_discloses, confirm, form, installation, press};
use crate::mail_server::MailServer;
use crate::support::{Installation, assert_has, wait_until};

fn disclosure_findings(site: &Installation) -> Vec<String> {
    let findings = site.findings().into_iter().filter(|finding| finding["part"] == "disclosure");
    findings.map(|finding| finding["kind"].as_str().unwrap().into()).collect()
}

#[test]
#[ignore = "needs aiosmtpd and libfaketime"]
fn deadlines_warn_links_expire_and_erasure_leaves_only_figures() {
    let mut mail = MailServer::new("smtps");
    let mut site = installation(&mail);
    site.set("disclosure", "retention = '30d'");
    site.set("publisher", "enabled = false");
    mail.start();
    let service = site.serve();
    let slow = confirm(&service, &mail, "slow@firm.example", &[("domain", "free.example")]);
    let urgency =
        [("urgent", "yes"), ("urgency", "Typed-"), ("kind", "law-enforcement"), ("secrecy", "yes")];
    let urgent = confirm(&service, &mail, "urgent@firm.example", &urgency);
    let withdrawn = confirm(&service, &mail, "withdrawn@firm.example", &[]);
    assert_eq!(press(&service, &withdrawn.path, "withdraw").status, 303);
    service.request("POST", "/disclosure").form(&form("never@firm.example", &[])).send();
    let unconfirmed = mail.wait_for("never@firm.example", "Confirm").path();

    let queue = site.run(&["request", "list", "--json"]).json();
    assert_eq!(
        [&queue[0]["id"], &queue[1]["id"], &queue[2]],
        [&json!(urgent.id), &json!(slow.id), &json!(null)]
    );
    assert_has(&site.wait_for_finding("disclosure_due").to_string(), &urgent.id);
    let approve = ["request", "approve", &urgent.id, "--despite-warnings"];
    assert_has(&site.run(&approve).failed(), "give --no-notify or --notify");
    site.run(&[&approve[..], &["--notify"]].concat()).ok();
    let link = mail.wait_for("urgent@firm.example", "is approved").path();
    let statuses = Vec::from_iter((0..2).map(|_| press(&service, &link, "fetch").status));
    assert_eq!(statuses, [200, 200]);
    mail.wait_for(HOLDER, "was disclosed");
    service.stop();
    assert_eq!(mail.received().iter().filter(|mail| mail.to == HOLDER).count(), 1);
    mail.stop();

    for (clock, expected) in
        [("+35h", vec![]), ("+37h", vec!["disclosure_due"]), ("+73h", vec!["disclosure_overdue"])]
    {
        site.clock = Some(clock.into());
        assert_eq!(disclosure_findings(&site), expected, "{clock}");
    }
    assert_eq!(site.run(&["request", "report", "--json"]).json()["overdue"], 1);
    assert_has(&site.run(&["request", "approve", &slow.id]).failed(), "not registered");
    assert_has(&site.run(&["request", "erase", &slow.id]).failed(), "is open");
    site.run(&["request", "deny", &slow.id, "--reason", "Typed-Reason"]).ok();
    site.run(&["request", "erase", &withdrawn.id]).ok();

    site.clock = Some("+8d".into());
    site.wait_for_finding("mail_delayed");
    let service = site.serve();
    let expired = press(&service, &link, "fetch");
    assert_eq!(expired.status, 410);
    assert_discloses(&expired.text(), &[]);
    assert_has(&service.get(&slow.path).text(), "Typed-Reason");
    assert_eq!([&unconfirmed, &withdrawn.path].map(|path| service.get(path).status), [404, 404]);
    service.stop();

    let report = site.run(&["request", "report", "--json"]).json();
    let outcomes = json!({ "approved": 1, "denied": 1, "withdrawn": 1 });
    assert_eq!([&report["received"], &report["urgent"], &report["answered_late"]], [3, 1, 1]);
    assert_eq!(report["by_outcome"], outcomes);
    assert_eq!(report["by_requester"], json!({ "business": 2, "law-enforcement": 1 }));
    assert_eq!(report["longest_answer_minutes"].as_u64().unwrap() / 60, 73);
    assert_eq!(site.run(&["request", "report", "--to", "2000-01", "--json"]).json()["received"], 0);

    // The denial's mail has never left the outbox, and is erased with its request.
    site.clock = Some("+34d".into());
    let service = site.start();
    wait_until("the requests are erased", || service.get(&slow.path).status == 404);
    service.stop();
    assert_eq!(site.run(&["request", "report", "--json"]).json(), report);
    site.sql_on("state.db", "SELECT 1");
    assert!(!site.path("state.db-wal").exists());
    let stored =
        String::from_utf8_lossy(&std::fs::read(site.path("state.db")).unwrap()).into_owned();
    for erased in ["Typed-", "slow@", "never@", "withdrawn@", HOLDER] {
        assert!(!stored.contains(erased), "{erased}");
    }
    assert!(
        stored.contains("requester urgent@firm.example"),
        "the audit log has its own retention"
    );
}
