//! Builds the values from which the templates render a page of results and a record.
//!
//! Most values are *pivots*: text together with the query that finds all the domains that share it.
//! The templates show a pivot as a link. The JSON keys here are the names that the templates use.

use serde_json::{Value, json};

use super::audited::{AuditedAnswer, application_objects};
use super::export::ds_text;
use super::findings::{Findings, Reading, describe_query};
use crate::access::audit::AuditObject;
use crate::policy::{
    Disclosed, LifecycleStage, ShownApplication, ShownContact, ShownDomain, ZonePlacement,
};
use crate::registry::{ContactRole, NameRef, Timestamp};
use crate::search::language::quoted;
use crate::search::paging::ResultPage;
use crate::search::searcher::Searcher;
use crate::web::Message;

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

/// Returns the values for a page of results. Each row discloses a name, its holder or applicant, and
/// that any contact which matches the search belongs to it.
pub fn page(findings: Findings<'_>, searcher: &Searcher<'_>) -> AuditedAnswer<Value> {
    let Findings { domains, applications, reading } = findings;
    let mut returned = Vec::new();
    let is_asked_for = reading.contact_test();
    let domain_rows = Vec::from_iter(domains.items.iter().map(|domain| {
        let holder = domain.contacts.iter().find(|(role, _)| *role == ContactRole::Registrant);
        let holder = holder.map(|(_, contact)| contact);
        returned.push(AuditObject::domain(domain.name));
        returned.extend(holder.map(AuditObject::contact));
        let is_out = matches!(domain.placement(), ZonePlacement::Excluded(_));
        let mut row = row(domain.name, holder, domain.dates.created);
        let matching = domain.contacts.iter().filter(|(role, shown)| is_asked_for(*role, shown));
        returned.extend(matching.clone().map(|(_, shown)| AuditObject::contact(shown)));
        let mut roles = Vec::from_iter(matching.map(|(role, _)| *role));
        roles.dedup();
        if !roles.contains(&ContactRole::Registrant) {
            row["matching_roles"] = roles.into_iter().map(ContactRole::word).collect();
        }
        row["remark"] = json!(is_out.then(|| Message::new("search-not-in-dns")));
        row
    }));
    let application_rows = Vec::from_iter(applications.items.iter().map(|application| {
        returned.extend(application_objects(application));
        let mut row = row(application.name, application.applicant.as_ref(), application.created);
        row["key"] = application.id.into();
        let remark = Message::new("search-application-remark").with("id", application.id);
        row["remark"] = json!(remark.with("status", application.status.word()));
        row
    }));
    let (query, list) = match &reading {
        Reading::Query(query) => (Some(describe_query(query, domains.total, searcher)), None),
        Reading::List(report) => (None, Some(report.describe())),
    };
    let answer = json!({
        "domains": table(&domains, domain_rows),
        "applications": table(&applications, application_rows),
        "query": query,
        "list": list,
    });
    AuditedAnswer { answer, returned }
}

/// Returns the values for one page of one kind of result.
fn table<T>(page: &ResultPage<T>, rows: Vec<Value>) -> Value {
    json!({ "rows": rows, "total": page.total, "number": page.number, "next": page.next_cursor })
}

/// Returns the values that the rows of domains and of applications share. `key` leads to the record.
fn row(name: NameRef<'_>, holder: Option<&ShownContact<'_>>, created: Option<Timestamp>) -> Value {
    json!({
        "key": name,
        "name": name,
        "readable": readable(name),
        "holder": holder.map(holder_pivot),
        "email": holder.map(|holder| pivot("email", text(&holder.email))),
        "created": created,
        "matching_roles": [],
    })
}

/// Returns a pivot that shows a registrant's organization or name, but searches by its handle.
fn holder_pivot(holder: &ShownContact<'_>) -> Value {
    let handle = text(&holder.handle);
    let label = holder.postal.organization.text().or(holder.postal.name.text());
    let mut pivot = pivot("holder.handle", handle);
    pivot["text"] = label.unwrap_or(handle).into();
    pivot
}

/// Returns a record's details, each as the ID of its label and its value. Empty ones are left out.
fn details(all: impl IntoIterator<Item = (&'static str, String)>) -> Vec<Value> {
    all.into_iter().filter(|(_, value)| !value.is_empty()).map(|detail| json!(detail)).collect()
}

/// Returns the values for the whole record of one domain.
pub fn domain_record(domain: &ShownDomain<'_>) -> AuditedAnswer<Value> {
    let reasons = domain.exclusion_meanings();
    let hosts = domain.name_servers().map(|host| {
        let addresses = host.addresses().iter().map(|address| pivot("ip", &address.to_string()));
        json!({ "name": pivot("ns", host.name.as_str()), "addresses": Value::from_iter(addresses) })
    });
    let contacts = domain.contacts.iter().map(|(role, shown)| contact(role.word(), shown));
    let mut details = details([
        ("search-field-domain", domain.name.to_string()),
        ("search-record-id", domain.roid().into()),
        ("search-record-state", domain.state().unwrap_or_default().into()),
        ("search-field-status", domain.status_words().join(", ")),
        ("search-record-variants", Vec::from_iter(domain.variants().map(readable)).join(", ")),
        ("search-record-reseller", domain.reseller().into()),
        ("search-record-ds", Vec::from_iter(domain.ds().iter().map(ds_text)).join(", ")),
    ]);
    let is_signed = domain.dnssec().next().is_some();
    let signing = if is_signed { "search-record-signed" } else { "search-record-unsigned" };
    details.push(json!(["search-record-dnssec", Message::new(signing)]));
    let answer = json!({
        "kind": "domain",
        "readable": readable(domain.name),
        "reasons": reasons,
        "details": details,
        "dates": LifecycleStage::timeline(domain.dates),
        "registrar": domain.registrar.map(|registrar| pivot("registrar", &registrar.name)),
        "hosts": Value::from_iter(hosts),
        "contacts": Value::from_iter(contacts),
    });
    AuditedAnswer { answer, returned: AuditObject::whole_record(domain) }
}

/// Returns the values for the whole record of one application.
pub fn application_record(application: &ShownApplication<'_>) -> AuditedAnswer<Value> {
    let dates = [
        ("created", application.created),
        ("published_from", application.period.map(|period| period.from)),
        ("published_until", application.period.and_then(|period| period.until)),
    ];
    let applicant = application.applicant.iter().map(|shown| contact("applicant", shown));
    let answer = json!({
        "kind": "application",
        "readable": readable(application.name),
        "reasons": [],
        "details": details([
            ("search-field-domain", application.name.to_string()),
            ("search-record-id", application.id.into()),
            ("search-field-status", application.status.word().into()),
            ("search-record-phase", application.phase.into()),
            ("search-record-intended-use", application.intended_use.into()),
        ]),
        "dates": Vec::from_iter(dates.into_iter().filter(|(_, time)| time.is_some())),
        "registrar": application.registrar.map(|registrar| pivot("registrar", &registrar.name)),
        "contacts": Value::from_iter(applicant),
    });
    AuditedAnswer { answer, returned: application_objects(application) }
}

/// Returns the values for one contact in a record: its role, and a label and a pivot for each field
/// that has a value.
fn contact(role: &str, shown: &ShownContact<'_>) -> Value {
    let mut facts = vec![("search-field-handle", pivot("handle", text(&shown.handle)))];
    for address in [&shown.postal].into_iter().chain(&shown.local) {
        facts.push(("search-record-name", pivot("name", text(&address.name))));
        facts.push(("search-field-org", pivot("org", text(&address.organization))));
        let street = address.street.shown().into_iter().flatten().map(|line| ("street", *line));
        let parts = street.chain([
            ("postcode", text(&shown.postal_code)),
            ("city", text(&address.city)),
            ("province", text(&address.province)),
            ("country", text(&shown.country)),
        ]);
        let parts: Vec<_> = parts.filter(|(_, value)| !value.is_empty()).collect();
        facts.push(("search-record-address", address_pivot(&parts)));
    }
    let enterprise_id = shown.enterprise_id.shown().map_or("", |id| id);
    facts.extend([
        ("search-field-email", pivot("email", text(&shown.email))),
        ("search-record-phone", pivot("phone", text(&shown.phone))),
        ("search-record-fax", pivot("phone", text(&shown.fax))),
        ("search-field-uid", pivot("uid", enterprise_id)),
    ]);
    facts.retain(|(_, pivot)| !pivot.is_null());
    let details = details([
        ("search-record-phone-extension", text(&shown.phone_ext).to_owned()),
        ("search-record-fax-extension", text(&shown.fax_ext).to_owned()),
        ("search-record-validation", shown.validation.to_owned()),
        ("search-record-eligibility", shown.eligibility.summary()),
        ("search-record-reachability", shown.reachability.summary()),
    ]);
    json!({ "role": role, "facts": facts, "details": details })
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
