//! [`DomainContacts`] says who stands behind a requested domain at one moment.
//!
//! An approval is for the people whom the reviewer decided on. It keeps a fingerprint of them, and
//! nothing is disclosed once that no longer fits. Only [`DomainContacts::disclose`] returns contact
//! data that may go to a requester.

use std::collections::BTreeSet;

use serde::Serialize;

use crate::access::accounts::fingerprint;
use crate::access::audit::AuditObject;
use crate::config::MailAddress;
use crate::policy::{
    Lookup, NameAnswer, Privilege, RegistryView, ShownContact, ShownDomain, Viewer,
};
use crate::registry::{Contact, ContactKind, ContactRole, Name, NameRef, Timestamp};
use crate::state::disclosure::{ContactFingerprints, DisclosureRequest, RequestApproval};

/// A registered domain with its contacts.
pub struct DomainContacts<'a> {
    view: &'a RegistryView,
    proof: Privilege,
    /// The whole record, which must not leave this module.
    record: Box<ShownDomain<'a>>,
    /// The registered name. A request may name a variant of it, or a name beneath it.
    pub name: NameRef<'a>,
    contacts: Vec<(ContactRole, &'a Contact)>,
}

/// What a reviewer is told about one requested role. It names nobody.
#[derive(Serialize)]
pub struct RoleOutline {
    pub role: ContactRole,
    /// How many natural persons have the role.
    pub persons: usize,
    /// How many organizations have the role.
    pub organizations: usize,
    /// Whether the registry has marked one of them as restricted.
    pub is_restricted: bool,
    /// Whether they are not those who had the role when the request was made.
    pub has_changed: bool,
    /// Whether one of them has no e-mail address at which they could be told of a disclosure.
    pub lacks_address: bool,
}

impl RoleOutline {
    /// Says whether a reviewer must be warned before approving the role.
    pub fn needs_warning(&self) -> bool {
        self.is_restricted || self.has_changed
    }
}

impl<'a> DomainContacts<'a> {
    /// Finds the registered domain that has the name, or that the name lies beneath.
    pub fn find(view: &'a RegistryView, name: &Name, now: Timestamp) -> Option<Self> {
        let proof = Privilege::of_authenticated_account();
        let lookup = Lookup { view, viewer: Viewer::Privileged(proof), now };
        let answer = match lookup.name(name.as_ref()) {
            NameAnswer::Beneath(parent) => lookup.name(parent),
            answer => answer,
        };
        let NameAnswer::Registered(domain) = answer else { return None };
        let contacts = domain
            .contacts
            .iter()
            .filter_map(|(role, shown)| Some((*role, view.contacts(proof).get(shown.id.text()?)?)));
        let contacts = contacts.collect();
        Some(Self { view, proof, name: domain.name, record: domain, contacts })
    }

    /// Names the domain and its contacts in the roles, for the audit log.
    pub(super) fn audit_objects(&self, roles: &BTreeSet<ContactRole>) -> Vec<AuditObject> {
        let contacts = self.record.contacts.iter().filter(|(role, _)| roles.contains(role));
        let contacts = contacts.map(|(_, contact)| AuditObject::contact(contact));
        [AuditObject::domain(self.name)].into_iter().chain(contacts).collect()
    }

    fn in_role(&self, role: ContactRole) -> impl Iterator<Item = &'a Contact> {
        self.contacts.iter().filter(move |(own, _)| *own == role).map(|(_, contact)| *contact)
    }

    /// Returns a fingerprint for each of the roles.
    pub(super) fn fingerprints(&self, roles: &BTreeSet<ContactRole>) -> ContactFingerprints {
        roles.iter().map(|role| (*role, self.fingerprint(*role))).collect()
    }

    /// Returns one fingerprint of all the contacts that a request asks for. A reviewer's form carries
    /// it, so that an approval is for the contacts whom the page outlined.
    pub(super) fn fingerprint_for(&self, request: &DisclosureRequest) -> String {
        let all = self.fingerprints(&request.application.scope.roles);
        fingerprint("review", &String::from_iter(all.into_values()))
    }

    /// Hashes the registration, and who has the role in it. A registrar can change a holder by
    /// renaming the contact, so the names count. A new address or number is the same person's.
    fn fingerprint(&self, role: ContactRole) -> String {
        let identity = |contact: &'a Contact| {
            let text = contact.text();
            let names = [text.name, text.organization, text.local_name, text.local_organization];
            serde_json::json!([text.id, text.roid, names, contact.attributes().restricted])
        };
        let identities: BTreeSet<String> =
            self.in_role(role).map(|contact| identity(contact).to_string()).collect();
        let whole = serde_json::json!([
            self.name,
            self.record.roid(),
            self.record.dates.created,
            identities
        ]);
        fingerprint("contacts", &whole.to_string())
    }

    /// Outlines each role that the request asks for.
    pub fn outline(&self, request: &DisclosureRequest) -> Vec<RoleOutline> {
        let outline = |&role: &ContactRole| {
            let count =
                |kind| self.in_role(role).filter(|one| one.attributes().kind == kind).count();
            RoleOutline {
                role,
                persons: count(ContactKind::Person),
                organizations: count(ContactKind::Organization),
                is_restricted: self.in_role(role).any(|contact| contact.attributes().restricted),
                has_changed: request.contacts.get(&role) != Some(&self.fingerprint(role)),
                lacks_address: self
                    .in_role(role)
                    .any(|contact| contact.text().email.parse::<MailAddress>().is_err()),
            }
        };
        request.application.scope.roles.iter().map(outline).collect()
    }

    /// Returns the approved fields of the contacts in each approved role, or `None` if they are no
    /// longer the contacts that were approved.
    pub(super) fn disclose(
        &self,
        approval: &RequestApproval,
    ) -> Option<Vec<(ContactRole, Vec<ShownContact<'a>>)>> {
        let scope = &approval.scope;
        let of_role = |&role: &ContactRole| {
            (role, self.view.approved_contacts(self.proof, self.name, role, &scope.fields))
        };
        (self.fingerprints(&scope.roles) == approval.contacts)
            .then(|| scope.roles.iter().map(of_role).collect())
    }

    /// Returns the e-mail addresses of the contacts in the roles, as far as they have usable ones.
    pub(super) fn addresses(&self, roles: &BTreeSet<ContactRole>) -> BTreeSet<MailAddress> {
        let contacts = roles.iter().flat_map(|role| self.in_role(*role));
        contacts.filter_map(|contact| contact.text().email.parse().ok()).collect()
    }
}
