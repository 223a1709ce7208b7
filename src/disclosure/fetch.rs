//! Hands approved data to a requester. This is the only way in which a request discloses anything.

use serde::Serialize;

use super::contacts::DomainContacts;
use super::error::RequestError;
use super::service::DisclosureService;
use super::workflow::{RequestAction, usable_approval};
use crate::access::HttpClient;
use crate::access::audit::{Actor, AuditAction, AuditEntry};
use crate::policy::{Disclosed, PostalAddress, RegistryView, ShownContact};
use crate::registry::{ContactRole, DisclosureField, Name, Timestamp};
use crate::state::disclosure::DisclosureRequest;

/// The approved data of one domain.
#[derive(Serialize)]
pub(super) struct FetchedData {
    domain: Name,
    roles: Vec<FetchedRole>,
}

/// The contacts in one approved role, each as its approved fields.
#[derive(Serialize)]
struct FetchedRole {
    role: ContactRole,
    contacts: Vec<Vec<FetchedField>>,
}

#[derive(Serialize)]
struct FetchedField {
    field: DisclosureField,
    /// The value. It has no line if the registry stores none.
    lines: Vec<String>,
}

/// Returns the approved data, once the audit log and the request's history both have the fetch.
pub(super) async fn fetch(
    service: &DisclosureService,
    client: &HttpClient,
    view: &RegistryView,
    request: &DisclosureRequest,
) -> Result<FetchedData, RequestError> {
    let now = Timestamp::now();
    let approval = usable_approval(request, now)?;
    let scope = &approval.scope;
    let domain = DomainContacts::find(view, &request.application.domain, now);
    let domain = domain.ok_or(RequestError::ContactsChanged)?;
    let shown = domain.disclose(approval).ok_or(RequestError::ContactsChanged)?;

    let requester = format!("requester {}", request.application.requester.email);
    let entry = AuditEntry {
        actor: Actor::client(&requester, client.address),
        action: AuditAction::Disclosure,
        purpose: format!("request {}, approved by {}", request.id, approval.reviewer),
        query: format!("{}: {scope}", domain.name),
        returned: domain.audit_objects(&scope.roles),
    };
    service.app.audit.record(entry).await?;

    // The approval is checked again here, under the lock, since it may just have been revoked.
    let action = RequestAction::Fetch {
        domain: domain.name.to_name(),
        contacts: domain.addresses(&scope.roles),
    };
    service.workflow.perform(&request.id, action).await?;
    service.fetches.inc();

    let fields = |contact: &ShownContact<'_>| {
        let fetched = |&field| FetchedField { field, lines: lines(contact, field) };
        scope.fields.iter().map(fetched).collect()
    };
    let roles = shown.iter().map(|(role, contacts)| FetchedRole {
        role: *role,
        contacts: contacts.iter().map(fields).collect(),
    });
    Ok(FetchedData { domain: domain.name.to_name(), roles: roles.collect() })
}

/// Returns one field as lines of text. Where a contact has an ASCII and a local form, both are given.
fn lines(contact: &ShownContact<'_>, field: DisclosureField) -> Vec<String> {
    let text = |value: &Disclosed<&str>| value.text().map(String::from);
    let forms = || std::iter::once(&contact.postal).chain(&contact.local);
    let number = |number: &Disclosed<&str>, extension: &Disclosed<&str>| {
        let extension = text(extension).map(|digits| format!(" x{digits}")).unwrap_or_default();
        Vec::from_iter(text(number).map(|number| number + &extension))
    };
    let address = |form: &PostalAddress<'_>| {
        let street = form.street.shown().into_iter().flatten().map(|line| line.to_string());
        let place = [&form.city, &form.province, &contact.postal_code, &contact.country];
        Vec::from_iter(street.chain(place.into_iter().filter_map(text))).join(", ")
    };
    let mut lines: Vec<String> = match field {
        DisclosureField::Name => forms().filter_map(|form| text(&form.name)).collect(),
        DisclosureField::Organization => {
            forms().filter_map(|form| text(&form.organization)).collect()
        }
        // Both forms share the postal code and the country, which alone make no second address.
        DisclosureField::Address if !forms().any(PostalAddress::has_place) => {
            vec![address(&contact.postal)]
        }
        DisclosureField::Address => forms().filter(|form| form.has_place()).map(address).collect(),
        DisclosureField::Phone => number(&contact.phone, &contact.phone_ext),
        DisclosureField::Fax => number(&contact.fax, &contact.fax_ext),
        DisclosureField::Email => text(&contact.email).into_iter().collect(),
    };
    lines.retain(|line| !line.is_empty());
    lines.dedup();
    lines
}
