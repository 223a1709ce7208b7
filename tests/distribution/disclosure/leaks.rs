//! No route gives a requester anything that was not approved.

use super::{
    HOLDER, REQUESTER, assert_discloses, assert_mail_is_clean, confirm, installation, press,
};
use crate::mail_server::MailServer;
use crate::support::{Service, assert_has, assert_lacks, wait_until};
use crate::{PASSWORD, add_account};

/// Tries all that the holder of a link can send, short of withdrawing, and returns all the answers.
fn try_everything(service: &Service, path: &str, id: &str) -> String {
    let secret = path.trim_start_matches("/disclosure/");
    let review = format!("/review/{id}");
    let mut answers = String::new();
    for target in
        [path, &format!("{path}?action=fetch"), &format!("/disclosure/{id}"), "/review", &review]
    {
        answers += &service.get(target).text();
    }
    for target in ["/rdap/domain/private.example", "/whois?q=private.example", "/search?q=private"]
    {
        let request =
            service.request("GET", target).header("Authorization", &format!("Bearer {secret}"));
        answers += &request.send().text();
    }
    for action in ["fetch", "approve", "confirm", "reply"] {
        let wider = [("action", action), ("role", "admin"), ("field", "email"), ("text", "Typed-")];
        for target in [path, &review] {
            let reply = service.request("POST", target).form(&wider).send();
            assert_ne!(reply.status, 500);
            answers += &reply.text();
        }
    }
    answers
}

fn log_in(service: &Service, name: &str) -> String {
    let form = [("action", "log-in"), ("username", name), ("password", PASSWORD)];
    let reply = service.request("POST", "/review").form(&form).send();
    reply.header("Set-Cookie").unwrap().split_once(';').unwrap().0.into()
}

#[test]
#[ignore = "needs aiosmtpd"]
fn only_the_approved_fields_of_the_approved_holder_are_disclosed() {
    let mut mail = MailServer::new("smtps");
    let site = installation(&mail);
    add_account(&site, "rita", "reviewer");
    add_account(&site, "officer", "law-enforcement");
    mail.start();
    let service = site.serve();
    assert_has(
        &service.get("/rdap/domain/private.example").text(),
        "/disclosure?domain=private.example",
    );
    let request = confirm(&service, &mail, REQUESTER, &[]);
    let id = request.id.as_str();
    assert_discloses(&try_everything(&service, &request.path, id), &[]);

    // Reviewing takes the role and the form's token, and the role shows no contact.
    let review = format!("/review/{id}");
    let get =
        |cookie: &str, path: &str| service.request("GET", path).header("Cookie", cookie).send();
    let [rita, officer] = ["rita", "officer"].map(|name| log_in(&service, name));
    let refused = get(&officer, &review).text();
    assert_lacks(&refused, "Typed-");
    let csrf = refused.split_once("name=\"csrf\" value=\"").unwrap().1.split('"').next().unwrap();
    for cookie in [&officer, &rita] {
        let deny = [("action", "deny"), ("text", "No."), ("csrf", csrf)];
        assert_eq!(
            service.request("POST", &review).header("Cookie", cookie).form(&deny).send().status,
            403
        );
    }
    let page = get(&rita, &review).text();
    assert_has(&page, "Typed-Grounds &lt;b&gt;");
    assert_has(&page, "has restricted this contact");
    assert_discloses(&(page + &get(&rita, "/?q=private.example").text()), &[]);
    let shown = site.run(&["request", "show", &id.to_lowercase()]).ok();
    assert_has(&shown, "\n              Status: approved");
    assert_discloses(&shown, &[]);

    let approve = |flags: &[&str]| site.run(&[&["request", "approve", id], flags].concat());
    assert_has(&approve(&[]).failed(), "a contact is restricted");
    assert_has(&approve(&["--roles", "registrant"]).failed(), "give --reason");
    assert_has(
        &approve(&["--roles=registrant", "--fields=fax", "--reason=x"]).failed(),
        "asked for",
    );
    approve(&["--roles=registrant", "--fields=phone", "--reason=Typed-Reason", "--no-notify"]).ok();
    assert_has(&approve(&[]).failed(), "is partly-approved");

    let link = mail.wait_for(REQUESTER, "approved in part").path();
    assert_discloses(&try_everything(&service, &request.path, id), &[]);
    assert_discloses(&service.get(&link).text(), &[]);
    assert_discloses(&try_everything(&service, &link, id), &["5550101"]);
    let audited = |handle| {
        site.run(&["audit", "--contact", handle, "--json"]).json().as_array().unwrap().len()
    };
    assert_eq!([audited("HOLDER-ID"), audited("ADMIN-ID")], [1, 0]);

    // What cannot be recorded is not shown.
    let fetch = || press(&service, &link, "fetch");
    site.sql_on("state.db", "ALTER TABLE audit_entry RENAME TO away");
    let unrecorded = fetch();
    assert_eq!(unrecorded.status, 503);
    assert_discloses(&unrecorded.text(), &[]);
    site.sql_on("state.db", "ALTER TABLE away RENAME TO audit_entry");

    // The approval is for the holder whom the reviewer decided on.
    let mut statuses = Vec::new();
    for (number, change) in [
        "UPDATE pub_domain SET registrant_id = 'NEXT-ID'",
        "UPDATE pub_domain SET registrant_id = 'HOLDER-ID'",
        "UPDATE pub_contact SET name = 'Next-Name' WHERE id = 'HOLDER-ID'",
        "UPDATE pub_contact SET name = 'Holder-Name', phone_ext = '7' WHERE id = 'HOLDER-ID'",
    ]
    .into_iter()
    .enumerate()
    {
        site.sql(&format!(
            "{change}; INSERT INTO pub_domain (name) VALUES ('mark{number}.example')"
        ));
        wait_until("the node has the change", || {
            service.get(&format!("/whois?q=mark{number}.example")).status == 200
        });
        let reply = fetch();
        assert_discloses(&reply.text(), if reply.status == 200 { &["5550101"] } else { &[] });
        statuses.push(reply.status);
    }
    assert_eq!(statuses, [410, 200, 410, 200]);

    site.run(&["request", "revoke", id, "--reason", "Typed-Mistake"]).ok();
    let last = mail.wait_for(REQUESTER, "revoked").path();
    for path in [&link, &last] {
        assert_discloses(&try_everything(&service, path, id), &[]);
    }
    assert!(mail.received().iter().all(|mail| mail.to != HOLDER), "the reviewer said not to tell");
    assert_mail_is_clean(&mail);
    assert_eq!(
        site.run(&["audit", "--action", "review", "--json"]).json().as_array().unwrap().len(),
        2
    );

    let about_domain =
        site.run(&["audit", "--action", "review", "--domain", "private.example"]).ok();
    assert_eq!(about_domain.matches("about domain private.example").count(), 2, "{about_domain}");

    // Neither the state nor the log holds a link's secret or a contact's data.
    // SQLite may move the WAL into the database at any moment, so the WAL is read first.
    let files =
        ["state.db-wal", "state.db"].map(|file| std::fs::read(site.path(file)).unwrap_or_default());
    let stored = String::from_utf8_lossy(&files.concat()).into_owned() + &service.log();
    assert!(stored.contains("Typed-Grounds"));
    for hidden in [&link[12..], &request.path[12..], "5550101", "Holder-Name"] {
        assert!(!stored.contains(hidden), "{hidden}");
    }
    assert_lacks(&service.log(), REQUESTER);
}

#[test]
#[ignore = "needs aiosmtpd"]
fn an_approval_is_for_the_contacts_on_the_reviewers_page_and_their_notice_is_not_erased() {
    let mut mail = MailServer::new("smtps");
    mail.start();
    let site = installation(&mail);
    add_account(&site, "rita", "reviewer");
    let service = site.serve();
    let id = confirm(&service, &mail, REQUESTER, &[]).id;
    let log_in = [("action", "log-in"), ("username", "rita"), ("password", PASSWORD)];
    let logged_in = service.request("POST", "/review").form(&log_in).send();
    let cookie = logged_in.header("Set-Cookie").unwrap().split(';').next().unwrap();
    let request =
        |method| service.request(method, &format!("/review/{id}")).header("Cookie", cookie);
    let approve = |page: &str| {
        let value = |name| {
            let (_, rest) = page.split_once(&format!("name=\"{name}\" value=\"")).unwrap();
            (name, rest.split('"').next().unwrap())
        };
        let ticked = ["despite_warnings", "notify", "text"].map(|name| (name, "yes"));
        let scope = [("action", "approve"), ("role", "registrant"), ("field", "name")];
        request("POST")
            .form(&[&[value("csrf"), value("outlined")], &ticked[..], &scope].concat())
            .send()
    };

    let page = request("GET").send().text();
    site.sql("UPDATE pub_contact SET restricted = 1 WHERE id = 'HOLDER-ID'");
    wait_until("the change has arrived", || request("GET").send().text() != page);
    let refused = approve(&page);
    assert_eq!(refused.status, 409);
    assert_eq!(approve(&refused.text()).status, 303);

    let link = mail.wait_for(REQUESTER, "approved in part").path();
    mail.stop();
    assert_discloses(&press(&service, &link, "fetch").text(), &["Holder-Name", "Lokal-Namn"]);
    assert_has(&site.run(&["request", "erase", &id]).failed(), "has not been sent yet");
}
