//! What a stranger can get out of the form: no fact, and no mail of their wording or in bulk.

use super::{assert_mail_is_clean, form, installation};
use crate::mail_server::MailServer;
use crate::support::{assert_has, assert_lacks};

#[test]
#[ignore = "needs aiosmtpd"]
fn the_form_tells_nothing_and_sends_few_mails_of_fixed_words() {
    let mut mail = MailServer::new("smtps");
    let site = installation(&mail);
    site.set("disclosure", "client_quota = '5/24h'\nunconfirmed_quota = '8/1h'");
    mail.start();
    let service = site.serve();
    let send = |client: u8, email: &str, changes: &[(&str, &str)]| {
        let request = service.request("POST", "/disclosure").from([127, 0, 2, client].into());
        request.form(&form(email, changes))
    };

    let long = "x".repeat(2501);
    for (field, value) in [
        ("email", "a@one.example, b@two.example"),
        ("email", "a@one.example\r\nBcc: b@two.example"),
        ("email", "\"Call us\"@one.example"),
        ("email", "Call us <a@one.example>"),
        ("email", "a%two.example@one.example"),
        ("domain", "private.test"),
        ("domain", "example"),
        ("grounds", " \r\n\0"),
        ("grounds", &long),
        ("lawful_use", ""),
        ("urgent", "yes"),
    ] {
        let refused = send(1, "a@one.example", &[(field, value)]).send();
        assert_eq!(refused.status, 400, "{field}={value}");
        assert_eq!(refused.text().matches("class=\"problem\"").count(), 1, "{field}={value}");
        assert_has(&refused.text(), "value=\"Typed-Law\"");
    }
    assert_eq!(
        send(1, "a@one.example", &[]).header("Sec-Fetch-Site", "cross-site").send().status,
        403
    );

    // A free name looks like a registered one, and a mailbox past its quota like any other.
    let answers = [
        send(1, "victim@one.example", &[]),
        send(1, "Victim+1@one.example", &[("domain", "free.example")]),
        send(1, "vic.tim@ONE.example", &[("domain", "https://www.private.example/shop")]),
        send(1, "victim+2@one.example", &[]),
        send(1, "other@one.example", &[]).header("Accept-Language", "sv"),
    ];
    for answer in answers.map(|request| request.send()) {
        assert_eq!((answer.status, answer.header("Location")), (303, Some("/disclosure?sent")));
    }
    assert_eq!(send(1, "sixth@one.example", &[]).send().status, 429);
    let from_others =
        [2, 3, 4, 5].map(|client| send(client, &format!("{client}@two.example"), &[]));
    assert_eq!(from_others.map(|request| request.send().status), [303, 303, 303, 503]);
    site.wait_for_finding("disclosure_form_full");

    mail.wait_for("other@one.example", "Bekräfta");
    mail.wait_for("4@two.example", "Confirm");
    assert_eq!(mail.received().len(), 7);
    assert_mail_is_clean(&mail);

    // Following the link, as a scanner does, confirms nothing and shows none of the stranger's words.
    let page = service.get(&mail.wait_for("victim@one.example", "Confirm").path()).text();
    assert_has(&page, "Confirm the request");
    assert_lacks(&page, "Typed-");
    assert_eq!(site.run(&["request", "list", "--all", "--json"]).json(), serde_json::json!([]));
}

#[test]
fn nothing_is_offered_until_it_is_configured() {
    let site = crate::support::Installation::new(&["example"]);
    site.sql("INSERT INTO pub_domain (name) VALUES ('private.example')");
    let service = site.serve();
    assert_eq!(["/disclosure", "/review"].map(|path| service.get(path).status), [404, 404]);
    for path in ["/?q=private.example", "/rdap/domain/private.example"] {
        let record = service.get(path);
        assert_eq!(record.status, 200);
        assert_lacks(&record.text(), "/disclosure");
    }
    site.set("disclosure", "enabled = true");
    assert_has(&site.run(&["check"]).failed(), "add a [mail] section");
}
