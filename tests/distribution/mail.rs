//! The outbox and SMTP, with the mails of zone access as the load.

use crate::mail_server::MailServer;
use crate::support::certificates::Authority;
use crate::support::{Installation, assert_has, assert_lacks, wait_until};
use crate::{ADA, add_account};

#[test]
#[ignore = "needs aiosmtpd and libfaketime"]
fn mail_outlasts_a_restart_and_a_deferral_and_each_notice_is_sent_once() {
    let mut site = Installation::new(&["example"]);
    let mut server = MailServer::new("starttls");
    server.configure(&site);
    let users = [ADA, "grey@example.org", "gone@example.org"];
    for user in users {
        add_account(&site, user, "zone-access");
        site.run(&["grant", "add", user, "example", "--term", "30d"]).ok();
    }
    let service = site.serve();
    let finding = site.wait_for_finding("mail_failing").to_string();
    assert_has(&finding, "port 2525");
    assert_lacks(&finding, "word");
    drop(service);

    server.start();
    let service = site.serve();
    let granted = server.wait_for(ADA, "You have access to the zone example");
    assert_eq!(granted.path(), "/zone-access");
    assert_eq!(granted.headers["From"], "Registre de Démo <legal@nic.example>");
    assert_eq!(granted.headers["Auto-Submitted"], "auto-generated");
    server.wait_for(users[1], "You have access");
    let given_up = site.wait_for_finding("mail_undelivered");
    assert_eq!(
        given_up["cause"],
        "a mail about grant 3 was given up, because the server answered 550"
    );
    let attempts =
        |outcome| service.metric(&format!("zoneherald_mail_attempts_total{{outcome=\"{outcome}"));
    assert_eq!(["sent", "deferred", "given-up"].map(attempts), [Some(2.0), Some(1.0), Some(1.0)]);

    site.run(&["grant", "revoke", "2", "--comment", "Misuse.\n.\nRSET"]).ok();
    assert_has(&server.wait_for(users[1], "has ended").body, "Misuse.\r\n.\r\nRSET");
    assert_lacks(&service.log(), "@example.org");
    service.stop();

    // Each start looks for grants that are about to end, or have ended.
    for (clock, subject) in [("+20d", "ends soon"), ("+21d", "ends soon"), ("+31d", "has ended")] {
        site.clock = Some(clock.into());
        let service = site.start();
        server.wait_for(ADA, subject);
        if clock == "+21d" {
            // A mail that is queued now leaves after any that the start has queued.
            site.run(&["grant", "add", users[1], "example", "--term", "60d"]).ok();
            wait_until("it has arrived", || server.received().len() >= 5);
        }
        service.stop();
    }
    let mut received = server.received();
    received.retain(|mail| mail.to == ADA);
    assert_eq!(received.len(), 3, "{received:?}");
}

#[test]
#[ignore = "needs aiosmtpd"]
fn check_finds_a_server_that_is_unsafe_or_refuses_us_and_never_shows_the_password() {
    let site = Installation::new(&["example"]);
    let mut server = MailServer::new("smtps");
    server.start();
    let check_with = |server: &MailServer, keys: &str| {
        server.configure(&site);
        site.set("mail", keys);
        let report = site.run(&["check"]).out;
        assert_lacks(&report, "p%40ss");
        report
    };
    let url = |url: &str| format!("url = '{url}'");
    let fine = check_with(&server, "");
    assert_has(&fine, "ok: nothing to fix");
    assert_lacks(&fine, "no mail can be sent");
    site.write("other.pem", Authority::new("Another CA").pem());
    site.write("empty.pem", "");
    for (keys, expected) in [
        ("ca_file = 'other.pem'".into(), "invalid peer certificate"),
        (url(&server.url().replace("word", "wrong")), "535"),
        ("ca_file = 'empty.pem'".into(), "holds no certificate"),
        (url("smtp://registry:p%40ss@mail.invalid?tls=none"), "only for a loopback address"),
        (url("smtp://registry:p%40ss@mail.invalid?tls=opportunistic"), "unknown parameter"),
        (url("smtps://registry:p%40ss/word@mail.invalid"), "percent-encoded"),
        ("from = 'a@nic.example, b@nic.example'".into(), "from is no e-mail address"),
    ] {
        assert_has(&check_with(&server, &keys), expected);
    }

    server.stop();
    server.mode = "plain";
    server.start();
    assert_has(&check_with(&server, ""), "STARTTLS is not supported");
    let plain = check_with(&server, &url(&format!("{}?tls=none", server.url())));
    assert_has(&plain, "ok: nothing to fix");
    assert_lacks(&plain, "no mail can be sent");
}
