//! Writes contacts as entity objects (RFC 9083, section 5.1), by themselves or inside a domain.

use super::common::{JsonPlacement, entity_link, fields_remark, public_id, role_name};
use super::jcard::{JCardAddress, JCardWriter, PostalForm};
use super::redaction::{self, RedactedEntity};
use crate::access::audit::AuditObject;
use crate::policy::{Disclosed, PostalAddress, ShownContact, VerificationTag};
use crate::rdap::context::{ResponseContext, events, key_value_remark};
use crate::rdap::json::JsonWriter;
use crate::registry::ContactRole;

/// Writes all the members of a contact that is looked up or found by a search.
pub fn contact(
    json: &mut JsonWriter,
    context: &ResponseContext<'_>,
    shown: &ShownContact<'_>,
    position: JsonPlacement<'_>,
) {
    let entity = RedactedEntity::Standalone;
    common_members(json, context, shown);
    context.port43(json, None);
    events(
        json,
        &[("registration", shown.created), ("last changed", shown.updated)],
        position.as_of(),
    );
    context.redactions(json, |json| redaction::entries(json, position.path(), entity, shown));
}

/// Writes a domain's contacts as items of its `entities`, one item for each role that a contact
/// has. They must come first in that array, because redaction paths refer to them by index.
pub fn entities(
    json: &mut JsonWriter,
    context: &ResponseContext<'_>,
    contacts: &[(ContactRole, ShownContact<'_>)],
) {
    for (role, shown) in contacts {
        json.object(|json| {
            common_members(json, context, shown);
            json.key("roles").array(|json| {
                json.safe_text(&[role_name(*role)]);
            });
        });
    }
}

/// Writes the `redacted` member that goes with [`entities`].
pub fn redactions(
    json: &mut JsonWriter,
    context: &ResponseContext<'_>,
    contacts: &[(ContactRole, ShownContact<'_>)],
    position: JsonPlacement<'_>,
) {
    context.redactions(json, |json| {
        for (index, (_, shown)) in contacts.iter().enumerate() {
            redaction::entries(json, position.path(), RedactedEntity::of(contacts, index), shown);
        }
    });
}

/// Returns a value, or an empty string if it is hidden.
fn text<'a>(value: &Disclosed<&'a str>) -> &'a str {
    value.text().unwrap_or_default()
}

/// Writes the members that a contact has wherever it stands, and notes it for the audit log.
fn common_members(json: &mut JsonWriter, context: &ResponseContext<'_>, shown: &ShownContact<'_>) {
    context.note_returned(|| AuditObject::contact(shown));
    json.raw(r#""objectClassName":"entity""#);
    if let Some(handle) = shown.handle.text() {
        json.text_member("handle", &context.entity_handle(handle));
        json.array_member("links", |json| entity_link(json, context, handle));
    }
    JCardWriter::write(json, |card| card_properties(card, shown));
    public_id(json, "Enterprise ID", shown.enterprise_id.shown().map_or("", |id| id));
    json.array_member("remarks", |json| {
        if shown.masked {
            json.raw(concat!(
                r#"{"title":"Restricted publication","type":"object redacted due to authorization","#,
                r#""description":["This contact's details are not public."]}"#
            ));
        }
        key_value_remark(json, "Validation", &[("Status", shown.validation)]);
        verification_remark(json, "Eligibility", &shown.eligibility);
        verification_remark(json, "Reachability", &shown.reachability);
        fields_remark(json, &shown.fields);
    });
}

/// Writes the properties of a contact's jCard, in both postal forms if the contact has two.
fn card_properties(card: &mut JCardWriter<'_>, shown: &ShownContact<'_>) {
    let first_form = if shown.local.is_some() { PostalForm::Ascii } else { PostalForm::Only };
    let local = shown.local.iter().map(|local| (PostalForm::Local, local));
    let forms = [(first_form, &shown.postal)].into_iter().chain(local);
    for (form, address) in forms.clone() {
        card.name(form, text(&address.name));
    }
    if shown.is_organization && !shown.masked {
        card.organization_kind();
    }
    for (form, address) in forms {
        card.organization(form, text(&address.organization));
        let has_shared_part = shown.postal_code.text().or(shown.country.text()).is_some();
        if address.has_place() || (form != PostalForm::Local && has_shared_part) {
            let postal_code = text(&shown.postal_code);
            let country = text(&shown.country);
            card.address(
                form,
                &JCardAddress { postal_code, country, ..form_specific_parts(address) },
            );
        }
    }
    card.voice(text(&shown.phone), text(&shown.phone_ext));
    card.fax(text(&shown.fax), text(&shown.fax_ext));
    card.email(text(&shown.email));
}

/// Returns the parts of an address that differ between its ASCII and its local form.
fn form_specific_parts<'a>(address: &'a PostalAddress<'a>) -> JCardAddress<'a, &'a str> {
    JCardAddress {
        street: address.street.shown().map_or(&[], Vec::as_slice),
        city: text(&address.city),
        province: text(&address.province),
        ..JCardAddress::default()
    }
}

/// Writes the outcome of one verification of the contact as a remark.
fn verification_remark(json: &mut JsonWriter, title: &str, tag: &VerificationTag<'_>) {
    let VerificationTag { status, source, media, date } = *tag;
    key_value_remark(
        json,
        title,
        &[("Status", status), ("Source", source), ("Media", media), ("Date", date)],
    );
}
