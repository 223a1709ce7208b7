//! Builds the values from which the templates render a list of results and a domain's record.
//!
//! Most values are *pivots*: text together with the query that finds all the domains that share it.
//! The templates show a pivot as a link. The JSON keys here are the names that the templates use.

use serde_json::{Value, json};

use super::audited::AuditedAnswer;
use crate::access::audit::AuditObject;
use crate::policy::{Disclosed, LifecycleStage, ShownContact, ShownDomain, ZonePlacement};
use crate::registry::{ContactRole, NameRef};
use crate::search::language::quoted;
use crate::search::paging::ResultPage;

/// Returns the pivot for a value of a field of the query language, or null if the value is empty.
fn pivot(field: &str, value: &str) -> Value {
    match value {
        "" => Value::Null,
        _ => json!({ "text": value, "query": format!("{field}={}", quoted(value)) }),
    }
}

/// Returns a value, or an empty string if it is hidden.
fn text<'a>(value: &Disclosed<&'a str>) -> &'a str {
    value.text().unwrap_or_default()
}

/// Returns a name with U-labels if it has any.
fn readable(name: NameRef<'_>) -> String {
    name.unicode().unwrap_or_else(|| name.to_string())
}

/// Returns the values for a page of results. Each row discloses a domain and its registrant.
pub fn list(page: ResultPage<ShownDomain<'_>>) -> AuditedAnswer<Value> {
    let mut rows = Vec::new();
    let mut returned = Vec::new();
    for domain in &page.items {
        let holder = domain
            .contacts
            .iter()
            .find(|(role, _)| *role == ContactRole::Registrant)
            .map(|(_, contact)| contact);
        returned.push(AuditObject::domain(domain.name));
        if let Some(holder) = holder {
            returned.push(AuditObject::contact(holder));
        }
        rows.push(json!({
            "name": domain.name,
            "readable": readable(domain.name),
            "holder": holder.map(holder_pivot),
            "email": holder.map(|holder| pivot("email", text(&holder.email))),
            "created": domain.dates.created,
            "is_out": matches!(domain.placement(), ZonePlacement::Excluded(_)),
        }));
    }
    let answer = json!({
        "rows": rows,
        "total": page.total,
        "number": page.number,
        "next": page.next_cursor,
    });
    AuditedAnswer { answer, returned }
}

/// Returns a pivot that shows a registrant's organization or name, but searches by its handle.
fn holder_pivot(holder: &ShownContact<'_>) -> Value {
    let handle = text(&holder.handle);
    let label = holder.postal.organization.text().or(holder.postal.name.text());
    let mut pivot = pivot("holder.handle", handle);
    pivot["text"] = label.unwrap_or(handle).into();
    pivot
}

/// Returns the values for the whole record of one domain.
pub fn record(domain: &ShownDomain<'_>) -> Value {
    let reasons = domain.exclusion_meanings();
    let hosts = domain.name_servers().map(|host| {
        let addresses = host.addresses().iter().map(|address| pivot("ip", &address.to_string()));
        json!({ "name": pivot("ns", host.name.as_str()), "addresses": Value::from_iter(addresses) })
    });
    let contacts = domain.contacts.iter().map(|(role, shown)| contact(*role, shown));
    json!({
        "name": domain.name,
        "readable": readable(domain.name),
        "roid": domain.roid(),
        "state": domain.state(),
        "statuses": domain.status_words(),
        "reasons": reasons,
        "dates": LifecycleStage::timeline(domain.dates),
        "variants": Value::from_iter(domain.variants().map(readable)),
        "registrar": domain.registrar.map(|registrar| pivot("registrar", &registrar.name)),
        "reseller": domain.reseller(),
        "is_signed": domain.dnssec().next().is_some(),
        "ds": Value::from_iter(domain.ds().iter().map(super::export::ds_text)),
        "hosts": Value::from_iter(hosts),
        "contacts": Value::from_iter(contacts),
    })
}

/// Returns the values for one contact in a record: its role, and a label and a pivot for each field
/// that has a value.
fn contact(role: ContactRole, shown: &ShownContact<'_>) -> Value {
    let mut facts = vec![("Handle", pivot("handle", text(&shown.handle)))];
    for address in [&shown.postal].into_iter().chain(&shown.local) {
        facts.push(("Name", pivot("name", text(&address.name))));
        facts.push(("Organization", pivot("org", text(&address.organization))));
        let street = address.street.shown().into_iter().flatten().map(|line| ("street", *line));
        let parts = street.chain([
            ("postcode", text(&shown.postal_code)),
            ("city", text(&address.city)),
            ("province", text(&address.province)),
            ("country", text(&shown.country)),
        ]);
        let parts: Vec<_> = parts.filter(|(_, value)| !value.is_empty()).collect();
        facts.push(("Address", address_pivot(&parts)));
    }
    let enterprise_id = shown.enterprise_id.shown().map_or("", |id| id);
    facts.extend([
        ("E-mail", pivot("email", text(&shown.email))),
        ("Phone", pivot("phone", text(&shown.phone))),
        ("Fax", pivot("phone", text(&shown.fax))),
        ("Enterprise ID", pivot("uid", enterprise_id)),
    ]);
    facts.retain(|(_, pivot)| !pivot.is_null());
    let mut details = vec![
        ("Phone extension", text(&shown.phone_ext).to_owned()),
        ("Fax extension", text(&shown.fax_ext).to_owned()),
        ("Validation", shown.validation.to_owned()),
        ("Eligibility", shown.eligibility.summary()),
        ("Reachability", shown.reachability.summary()),
    ];
    details.retain(|(_, value)| !value.is_empty());
    json!({ "role": role.word(), "facts": facts, "details": details })
}

/// Returns one pivot for a whole address, from the field and the value of each of its parts.
///
/// The province is shown, but is left out of the query unless it is the only part: people at the
/// same address often write it differently.
fn address_pivot(parts: &[(&str, &str)]) -> Value {
    let searched = parts.iter().filter(|(field, _)| *field != "province" || parts.len() == 1);
    let terms: Vec<_> =
        searched.map(|(field, value)| format!("{field}={}", quoted(value))).collect();
    if terms.is_empty() {
        return Value::Null;
    }
    let values: Vec<_> = parts.iter().map(|(_, value)| *value).collect();
    json!({ "text": values.join(", "), "query": terms.join(" ") })
}
