//! One request's whole way in a real browser, on two nodes of which one is killed.

use super::{HOLDER, REQUESTER, REVIEWERS, assert_discloses, assert_mail_is_clean, installation};
use crate::browser::Browser;
use crate::mail_server::MailServer;
use crate::support::servers::Server;
use crate::support::{Service, assert_has};
use crate::{PASSWORD, add_account};

#[test]
#[ignore = "needs chromium, PostgreSQL and aiosmtpd"]
fn a_request_goes_from_the_form_to_an_audited_disclosure_while_a_node_dies() {
    let database = Server::postgres();
    let mut mail = MailServer::new("smtps");
    let sites = [installation(&mail), installation(&mail)];
    for site in &sites {
        site.set("state", &format!("url = '{}'", database.url()));
        site.set("publisher", "enabled = false");
    }
    add_account(&sites[0], "rita", "reviewer");
    mail.start();
    let [first, second] = sites.each_ref().map(|site| site.serve());
    let browser = Browser::start();
    // A load balancer would send the mails' links to whichever node is up.
    let open = |node: &Service, path: &str| browser.open(&format!("{}{path}", node.base_url()));
    let tick = |name: &str, value: &str| browser.click(&format!("[name={name}][value={value}]"));

    open(&first, "/?q=private.example");
    assert_discloses(&browser.text("main"), &[]);
    browser.follow("Request the data that is not shown");
    assert_has(&browser.text("#procedure"), "We answer within 72 hours");
    for field in ["name", "address", "email"] {
        tick("field", field);
    }
    browser.choose("#kind", "business");
    browser.fill("#name", "Typed-Name");
    browser.fill("#address", "1 Typed-Street, Sampleton");
    browser.fill("#email", REQUESTER);
    browser.fill("#legal_basis", "Typed-Law, Article 6(1)(f)");
    browser
        .fill("#grounds", "Typed-Grounds: the site sells copies of our lanterns.\nWe mean to sue.");
    tick("good_faith", "yes");
    tick("lawful_use", "yes");
    browser.follow("Send the request");
    assert_eq!(browser.texts(".problem"), ["Fill this in."]);
    browser.inspect("disclosure-form");
    browser.fill("#organization", "Typed-Firm");
    browser.follow("Send the request");
    browser.inspect("disclosure-sent");

    open(&second, &mail.wait_for(REQUESTER, "Confirm").path());
    browser.inspect("disclosure-confirm");
    browser.follow("Confirm the request");
    let follow = mail.wait_for(REQUESTER, "We have received").path();

    let review = mail.wait_for(REVIEWERS, "needs a review").path();
    open(&first, &review);
    browser.inspect("review-log-in");
    browser.fill("#username", "rita");
    browser.fill("#password", PASSWORD);
    browser.enter();
    browser.fill("#text", "Typed-Question: which trade mark is it?");
    browser.follow("Ask for more");
    open(&second, &mail.wait_for(REQUESTER, "A question").path());
    browser.inspect("disclosure-question");
    browser.fill("#text", "Typed-Reply: number 000 000.");
    browser.follow("Send the reply");

    open(&first, "/review");
    browser.inspect("review-queue");
    browser.follow(review.trim_start_matches("/review/"));
    assert_has(&browser.text("#history"), "Typed-Reply");
    assert_discloses(&browser.text("main"), &[]);
    tick("role", "registrant");
    tick("field", "name");
    tick("field", "address");
    browser.follow("Approve what is ticked");
    assert_has(&browser.text("[role=alert]"), "the text is empty");
    browser.inspect("review-request");

    // The approval's mail is still in the outbox when the node that queued it is killed.
    let sent = || {
        [&first, &second].map(|node| node.metric("zoneherald_mail_attempts_total{outcome=\"sent"))
    };
    crate::support::wait_until("five mails are sent", || {
        sent().into_iter().flatten().sum::<f64>() == 5.0
    });
    mail.stop();
    browser.fill("#text", "Typed-Reason: a postal address is enough to sue.");
    browser.follow("Approve what is ticked");
    assert_eq!(browser.text("#status"), "Approved in part");
    browser.inspect("review-approved");
    drop(first);
    mail.start();

    open(&second, &follow);
    assert_has(&browser.text("#next"), "open the link in our e-mail about the approval");
    open(&second, &mail.wait_for(REQUESTER, "approved in part").path());
    assert_has(&browser.text("#next"), "Typed-Reason");
    assert_discloses(&browser.text("main"), &[]);
    browser.inspect("disclosure-approved");
    browser.follow("Show the data");
    let source = browser.script("return document.documentElement.outerHTML").to_string();
    assert_discloses(&source, &["Holder-Name", "Lokal-Namn", "Holder-Street", "Holder-City"]);
    assert_eq!(browser.texts("#data dd")[1], "Holder-Street 1, Holder-City, SE");
    browser.inspect("disclosure-data");

    mail.wait_for(HOLDER, "Your contact data for private.example was disclosed");
    assert_eq!(mail.received().len(), 7, "each mail is sent once");
    assert_mail_is_clean(&mail);
    let audit = sites[1].run(&["audit", "--contact", "HOLDER-ROID", "--json"]).json();
    assert_eq!(audit.as_array().unwrap().len(), 1);
    assert_eq!(audit[0]["action"], "disclosure");
    assert_eq!(audit[0]["query"], "private.example: name, address of registrant");
    assert_has(&audit.to_string(), REQUESTER);
    assert_has(&audit.to_string(), "approved by rita");
    sites[1].run(&["audit", "--verify"]).ok();

    for language in ["fr", "de", "sv"] {
        open(&second, &format!("/disclosure?lang={language}"));
        assert!(browser.fits(), "{language}");
        browser.screenshot(&format!("disclosure-form-{language}"));
    }
}
