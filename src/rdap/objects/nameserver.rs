//! Writes name server objects (RFC 9083, section 5.2), by themselves or inside a domain.

use std::net::IpAddr;

use super::common::{JsonPlacement, names};
use super::registrar;
use crate::access::audit::AuditObject;
use crate::policy::ShownHost;
use crate::rdap::context::{RecordTtl, ResponseContext, events};
use crate::rdap::json::JsonWriter;

/// Writes all the members of a name server that is looked up or found by a search.
pub fn nameserver(
    json: &mut JsonWriter,
    context: &ResponseContext<'_>,
    host: &ShownHost<'_>,
    position: JsonPlacement<'_>,
) {
    context.note_returned(|| AuditObject::new("nameserver", host.name.as_str()));
    common_members(json, context, host);
    json.text_member("handle", host.roid()).raw(r#""status":["active"]"#);
    json.array_member("entities", |json| {
        if let Some(sponsor) = host.registrar {
            registrar::sponsor(json, context, sponsor);
        }
    });
    context.ttls(json, host.name, |zone| {
        let has_ipv4 = host.addresses().iter().any(|address| address.is_ipv4());
        let has_ipv6 = host.addresses().iter().any(|address| address.is_ipv6());
        [
            RecordTtl { record_type: "A", ttl: has_ipv4.then_some(zone.delegation_ttl) },
            RecordTtl { record_type: "AAAA", ttl: has_ipv6.then_some(zone.delegation_ttl) },
        ]
    });
    context.port43(json, Some(host.name));
    let created = host.stored.and_then(|stored| stored.created);
    let updated = host.stored.and_then(|stored| stored.updated);
    events(json, &[("registration", created), ("last changed", updated)], position.as_of());
}

/// Writes the `nameservers` member of a domain.
pub fn delegation(json: &mut JsonWriter, context: &ResponseContext<'_>, hosts: &[ShownHost<'_>]) {
    // ICANN's profile wants a handle on all of a domain's name servers or on none.
    let has_handles = hosts.iter().all(|host| !host.roid().is_empty());
    json.array_member("nameservers", |json| {
        for host in hosts {
            json.object(|json| {
                common_members(json, context, host);
                json.text_member("handle", if has_handles { host.roid() } else { "" });
            });
        }
    });
}

/// Writes a name server's class, names and addresses. Only a stored host object gets a link to
/// itself.
pub fn common_members(json: &mut JsonWriter, context: &ResponseContext<'_>, host: &ShownHost<'_>) {
    json.raw(r#""objectClassName":"nameserver""#);
    names(json, host.name);
    addresses(json, host.addresses());
    if host.stored.is_some() {
        context.self_link(json, "nameserver/", host.name.as_str());
    }
}

/// Writes the `ipAddresses` member, if there are any.
pub fn addresses(json: &mut JsonWriter, all: &[IpAddr]) {
    if !all.is_empty() {
        json.key("ipAddresses").object(|json| {
            for (family, is_v4) in [("v4", true), ("v6", false)] {
                json.array_member(family, |json| {
                    for address in all {
                        if address.is_ipv4() == is_v4 {
                            json.displayed(address);
                        }
                    }
                });
            }
        });
    }
}
