//! Writes name-server sets and key sets in FRED's extension of RDAP, `fred_version_0`.

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::common::{JsonPlacement, entity_link, names};
use super::{nameserver, registrar};
use crate::access::audit::AuditObject;
use crate::policy::ShownSet;
use crate::rdap::context::{ResponseContext, events};
use crate::rdap::json::JsonWriter;
use crate::registry::SetKind;

/// Returns the name of a set's class, which is also its path and its member in a domain.
pub fn class_name(kind: SetKind) -> &'static str {
    match kind {
        SetKind::Nsset => "fred_nsset",
        SetKind::Keyset => "fred_keyset",
    }
}

/// Writes all the members of a set that is looked up.
pub fn set(
    json: &mut JsonWriter,
    context: &ResponseContext<'_>,
    shown: &ShownSet<'_>,
    position: JsonPlacement<'_>,
) {
    common_members(json, context, shown);
    json.array_member("entities", |json| {
        if let Some(sponsor) = shown.registrar {
            registrar::sponsor(json, context, sponsor);
        }
        for id in &shown.contacts {
            context.note_returned(|| AuditObject::new("contact", id));
            json.object(|json| {
                json.raw(r#""objectClassName":"entity","roles":["technical"]"#)
                    .text_member("handle", id);
                json.array_member("links", |json| entity_link(json, context, id));
            });
        }
    });
    let dates = [("registration", shown.created), ("last changed", shown.updated)];
    events(json, &dates, position.as_of());
}

/// Writes the members that a set has wherever it stands.
pub fn common_members(json: &mut JsonWriter, context: &ResponseContext<'_>, shown: &ShownSet<'_>) {
    context.note_set();
    let class = class_name(shown.kind);
    json.text_member("objectClassName", class).text_member("handle", shown.handle);
    let handle = utf8_percent_encode(shown.handle, NON_ALPHANUMERIC).to_string();
    context.self_link(json, &format!("{class}/"), &handle);
    json.array_member("nameservers", |json| {
        for host in shown.hosts {
            json.object(|json| {
                json.raw(r#""objectClassName":"nameserver""#);
                names(json, host.name.as_ref());
                nameserver::addresses(json, &host.addresses);
            });
        }
    });
    json.array_member("dns_keys", |json| {
        for key in shown.keys {
            json.object(|json| {
                json.key("flags").number(key.flags).key("protocol").number(key.protocol);
                json.key("algorithm")
                    .number(key.algorithm)
                    .text_member("publicKey", &key.public_key);
            });
        }
    });
}
