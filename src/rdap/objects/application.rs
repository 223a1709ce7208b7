//! Writes a name that has been applied for, but is not registered, as a domain object with the
//! status `pending create`.

use super::common::{JsonPlacement, names};
use super::{contact, registrar};
use crate::access::audit::AuditObject;
use crate::policy::ShownApplication;
use crate::rdap::context::{ResponseContext, events, key_value_remark, time_text};
use crate::rdap::json::JsonWriter;
use crate::registry::ContactRole;

/// Writes the members of a name that has been applied for.
///
/// A domain object has one registrant and one registrar, so these are taken from `lead`. Each of
/// the `competing` applications, which include `lead`, becomes a remark.
pub fn applications(
    json: &mut JsonWriter,
    context: &ResponseContext<'_>,
    lead: &ShownApplication<'_>,
    competing: &[ShownApplication<'_>],
    position: JsonPlacement<'_>,
) {
    context.note_returned(|| AuditObject::domain(lead.name));
    json.raw(r#""objectClassName":"domain""#);
    names(json, lead.name);
    json.raw(r#""status":["pending create"],"secureDNS":{"delegationSigned":false}"#);
    events(json, &[], position.as_of());
    let applicant = lead.applicant.clone().map(|applicant| (ContactRole::Registrant, applicant));
    json.array_member("entities", |json| {
        contact::entities(json, context, applicant.as_slice());
        if let Some(sponsor) = lead.registrar {
            registrar::sponsor(json, context, sponsor);
        }
    });
    json.array_member("remarks", |json| {
        for application in competing {
            application_remark(json, context, application);
        }
    });
    context.self_link(json, "domain/", lead.name.as_str());
    context.port43(json, Some(lead.name));
    contact::redactions(json, context, applicant.as_slice(), position);
}

/// Writes one application as a remark, and notes it and its applicant for the audit log.
fn application_remark(
    json: &mut JsonWriter,
    context: &ResponseContext<'_>,
    application: &ShownApplication<'_>,
) {
    let applicant = application.applicant.as_ref();
    context.note_returned(|| AuditObject::new("application", application.id));
    if let Some(applicant) = applicant {
        context.note_returned(|| AuditObject::contact(applicant));
    }
    let applicant_name = applicant
        .and_then(|contact| contact.postal.organization.text().or(contact.postal.name.text()));
    let enterprise_id = applicant.and_then(|contact| contact.enterprise_id.shown());
    let lines = [
        ("Application ID", application.id),
        ("Domain Name", application.name.as_str()),
        ("Application Status", application.status.word()),
        ("Phase", application.phase),
        ("Applicant", applicant_name.unwrap_or_default()),
        ("Enterprise ID", enterprise_id.map_or("", |id| id)),
        ("Intended Use", application.intended_use),
        ("Registrar", application.registrar.map_or("", |registrar| &registrar.name)),
        ("Submitted", &time_text(application.created)),
        ("Published From", &time_text(application.period.map(|period| period.from))),
        ("Published Until", &time_text(application.period.and_then(|period| period.until))),
    ];
    key_value_remark(json, "Application", &lines);
}
