//! Disclosure requests, from the form to the audit log.

mod chromium;
mod form;
mod leaks;
mod life_cycle;

use crate::mail_server::MailServer;
use crate::support::{Installation, Reply, Service, assert_lacks};

const REQUESTER: &str = "counsel@firm.example";
const REVIEWERS: &str = "legal@nic.example";
const HOLDER: &str = "holder-mail@mail.example";

/// A part of each hidden value of the holder, and of the other contacts.
const HIDDEN: [&str; 12] = [
    "Holder-Name",
    "Lokal-Namn",
    "Holder-Firm",
    "Holder-Street",
    "Holder-City",
    "5550101",
    "5550102",
    "holder-mail",
    "HOLDER-ID",
    "HOLDER-ROID",
    "Admin-Name",
    "Next-Name",
];

/// A valid form, but for its address.
const FORM: [(&str, &str); 14] = [
    ("domain", "private.example"),
    ("role", "registrant"),
    ("role", "admin"),
    ("field", "name"),
    ("field", "phone"),
    ("field", "email"),
    ("kind", "business"),
    ("name", "Typed-Name"),
    ("organization", "Typed-Firm"),
    ("address", "1 Typed-Street"),
    ("legal_basis", "Typed-Law"),
    ("grounds", "Typed-Grounds <b>\r\nStatus: approved"),
    ("good_faith", "yes"),
    ("lawful_use", "yes"),
];

/// An installation that takes requests, with the domain `private.example`.
fn installation(mail: &MailServer) -> Installation {
    let site = Installation::new(&["example"]);
    mail.configure(&site);
    site.set("disclosure", &format!("enabled = true\nnotify = true\nreviewers = ['{REVIEWERS}']"));
    site.sql(&format!(
        "INSERT INTO pub_contact (id, roid, kind, name, local_name, organization, street1, city,
                                  country, phone, fax, email)
         VALUES ('HOLDER-ID', 'HOLDER-ROID', 'person', 'Holder-Name', 'Lokal-Namn', 'Holder-Firm',
                 'Holder-Street 1', 'Holder-City', 'SE', '+1.5555550101', '+1.5555550102', '{HOLDER}');
         INSERT INTO pub_contact (id, kind, name, restricted)
         VALUES ('ADMIN-ID', 'person', 'Admin-Name', 1), ('NEXT-ID', 'person', 'Next-Name', 0);
         INSERT INTO pub_domain (name, registrant_id) VALUES ('private.example', 'HOLDER-ID');
         INSERT INTO pub_domain_contact (domain, role, contact_id)
         VALUES ('private.example', 'admin', 'ADMIN-ID')"
    ));
    site
}

/// Returns the valid form with an address. A later value takes the place of an earlier one.
fn form<'a>(email: &'a str, changes: &[(&'a str, &'a str)]) -> Vec<(&'a str, &'a str)> {
    [&FORM[..], &[("email", email)], changes].concat()
}

fn press(service: &Service, path: &str, action: &str) -> Reply {
    service.request("POST", path).form(&[("action", action)]).send()
}

/// A request that its requester has confirmed.
struct Confirmed {
    id: String,
    /// The path of the link in the first mail.
    path: String,
}

/// Sends the form from an address that has no other request, and confirms it.
#[track_caller]
fn confirm(
    service: &Service,
    mail: &MailServer,
    email: &str,
    changes: &[(&str, &str)],
) -> Confirmed {
    assert_eq!(
        service.request("POST", "/disclosure").form(&form(email, changes)).send().status,
        303
    );
    let path = mail.wait_for(email, "Confirm").path();
    assert_eq!(press(service, &path, "confirm").status, 303);
    let page = service.get(&path).text();
    Confirmed { id: page.split_once("<h1>Request ").unwrap().1[..9].into(), path }
}

/// Fails unless the text has just the hidden values that are `allowed`.
#[track_caller]
fn assert_discloses(text: &str, allowed: &[&str]) {
    let found = Vec::from_iter(HIDDEN.into_iter().filter(|value| text.contains(value)));
    assert_eq!(found, allowed, "in:\n{text}");
}

/// Fails if any mail has contact data, or words that somebody has typed.
#[track_caller]
fn assert_mail_is_clean(mail: &MailServer) {
    for mail in mail.received() {
        let text = format!("{}\n{}", mail.subject(), mail.body);
        assert_discloses(&text, &[]);
        assert_lacks(&text, "Typed-");
        assert_lacks(&text, "disclosure-");
        assert!(mail.to == HOLDER || !text.contains("private.example"), "{text}");
    }
}
