//! Writes registrars as entity objects (RFC 9083, section 5.1), by themselves or as the sponsor of
//! a domain or a name server.

use super::common::{JsonPlacement, entity_link, fields_remark, public_id};
use super::jcard::{JCardAddress, JCardWriter, PostalForm};
use crate::access::audit::AuditObject;
use crate::rdap::context::{ResponseContext, events};
use crate::rdap::json::JsonWriter;
use crate::registry::{NameRef, Registrar, RegistrarContact};

/// Writes all the members of a registrar that is looked up or found by a search.
pub fn registrar(
    json: &mut JsonWriter,
    context: &ResponseContext<'_>,
    registrar: &Registrar,
    position: JsonPlacement<'_>,
) {
    context.note_returned(|| AuditObject::new("registrar", &registrar.id));
    identity_members(json, context, registrar, handle(registrar));
    JCardWriter::write(json, |card| {
        card.name(PostalForm::Only, &registrar.name);
        card.organization_kind();
        let Registrar { street, city, province, postal_code, country, .. } = registrar;
        let address = JCardAddress { street, city, province, postal_code, country };
        if !address.is_empty() {
            card.address(PostalForm::Only, &address);
        }
        card.voice(&registrar.phone, "");
        card.fax(&registrar.fax, "");
        card.email(&registrar.email);
    });
    json.array_member("entities", |json| {
        abuse_contact(json, registrar);
        for contact in &registrar.admin {
            staff_contact(json, r#""roles":["administrative"]"#, contact);
        }
        for contact in &registrar.tech {
            staff_contact(json, r#""roles":["technical"]"#, contact);
        }
    });
    json.text_member("port43", &registrar.whois_server);
    events(json, &[], position.as_of());
}

/// Writes the sponsoring registrar of a domain or a name server, as an item of its `entities`.
pub fn sponsor(json: &mut JsonWriter, context: &ResponseContext<'_>, registrar: &Registrar) {
    // Under ICANN's profile a sponsor's handle is its IANA ID or these words.
    let lacks_iana_id = context.zone.profile.icann && registrar.iana_id.is_empty();
    json.object(|json| {
        let handle = if lacks_iana_id { "not applicable" } else { handle(registrar) };
        identity_members(json, context, registrar, handle);
        JCardWriter::write(json, |card| card.name(PostalForm::Only, &registrar.name));
        json.array_member("entities", |json| abuse_contact(json, registrar));
    });
}

/// Writes the link to a domain on the registrar's own RDAP server, if it has one. A registry that is
/// its own registrar gets none, since it must differ from the `self` link (RFC 9083, section 4.2).
pub fn related_link(
    json: &mut JsonWriter,
    context: &ResponseContext<'_>,
    registrar: &Registrar,
    name: NameRef<'_>,
) {
    let base = registrar.rdap_url.trim_end_matches('/');
    if !base.is_empty() && !context.is_own_base(base) {
        context.link(json, "related", |json| {
            json.key("href").joined_text([base, "/domain/", name.as_str()]);
            json.raw(r#""type":"application/rdap+json""#);
        });
    }
}

/// Returns a registrar's handle: its IANA ID, or else its id in the registry.
pub fn handle(registrar: &Registrar) -> &str {
    if registrar.iana_id.is_empty() { &registrar.id } else { &registrar.iana_id }
}

/// Writes a registrar's class, role, handle, IANA ID, own fields and links.
fn identity_members(
    json: &mut JsonWriter,
    context: &ResponseContext<'_>,
    registrar: &Registrar,
    shown_handle: &str,
) {
    json.raw(r#""objectClassName":"entity","roles":["registrar"]"#)
        .text_member("handle", &context.entity_handle(shown_handle));
    public_id(json, "IANA Registrar ID", &registrar.iana_id);
    let fields = context.zone.profile.fields.of_registrar(registrar);
    json.array_member("remarks", |json| fields_remark(json, &fields));
    json.array_member("links", |json| {
        entity_link(json, context, handle(registrar));
        let Registrar { url, rdap_url, .. } = registrar;
        if url.is_empty() {
            return;
        }
        // ICANN's profile wants the registrar's RDAP base URL as this link's `value`.
        json.object(|json| {
            json.key("value").text(if rdap_url.is_empty() { url } else { rdap_url });
            json.raw(r#""rel":"about","type":"text/html""#).key("href").text(url);
        });
    });
}

/// Writes the registrar's abuse contact, if it has one, as an item of its `entities`.
fn abuse_contact(json: &mut JsonWriter, registrar: &Registrar) {
    if registrar.abuse_email.is_empty() && registrar.abuse_phone.is_empty() {
        return;
    }
    json.object(|json| {
        json.raw(r#""objectClassName":"entity","roles":["abuse"]"#);
        JCardWriter::write(json, |card| {
            card.name(PostalForm::Only, "Abuse contact");
            card.voice(&registrar.abuse_phone, "");
            card.email(&registrar.abuse_email);
        });
    });
}

/// Writes one of the registrar's own contacts. `roles` is the whole `roles` member, as JSON.
fn staff_contact(json: &mut JsonWriter, roles: &'static str, contact: &RegistrarContact) {
    json.object(|json| {
        json.raw(r#""objectClassName":"entity""#).raw(roles);
        JCardWriter::write(json, |card| {
            card.name(PostalForm::Only, &contact.name);
            card.voice(&contact.phone, "");
            card.fax(&contact.fax, "");
            card.email(&contact.email);
        });
    });
}
