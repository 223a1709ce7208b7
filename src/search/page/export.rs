//! Exports the results of a search as a CSV or JSON file. A file holds either all the results or,
//! if there are too many, is refused.

use axum::response::{IntoResponse, Response};
use hyper::header::{CACHE_CONTROL, CONTENT_DISPOSITION, CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS};
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::audited::{AuditedAnswer, application_objects};
use super::error::SearchPageError;
use super::findings::{EntryReport, Findings, ListReport, Reading};
use crate::access::audit::AuditObject;
use crate::csv_writer::CsvWriter;
use crate::dns::rdata::DsRdata;
use crate::policy::{
    Disclosed, Lookup, ShownApplication, ShownContact, ShownDomain, ZonePlacement,
};
use crate::registry::{ContactRole, Timestamp};
use crate::search::paging::ResultPage;
use crate::web::Message;

/// The version of the JSON export.
const JSON_FORMAT_VERSION: u32 = 1;

/// The file that an export makes.
#[derive(Clone, Copy)]
pub enum ExportFormat {
    /// The domains, as CSV.
    Csv,
    /// The domains and the applications, as JSON.
    Json,
    /// The applications, as CSV.
    Applications,
    /// How much each entry of a list matches, as CSV.
    ListReport,
}

impl ExportFormat {
    /// Parses the value of the form field `format`.
    pub fn parse(name: &str) -> Result<Self, Message> {
        match name {
            "csv" => Ok(Self::Csv),
            "json" => Ok(Self::Json),
            "applications" => Ok(Self::Applications),
            "list-report" => Ok(Self::ListReport),
            _ => Err(Message::new("search-error-format")),
        }
    }

    fn media_type(self) -> &'static str {
        match self {
            Self::Json => "application/json",
            Self::Csv | Self::Applications | Self::ListReport => "text/csv; charset=utf-8",
        }
    }

    fn content_disposition(self) -> &'static str {
        match self {
            Self::Csv => "attachment; filename=\"search.csv\"",
            Self::Json => "attachment; filename=\"search.json\"",
            Self::Applications => "attachment; filename=\"applications.csv\"",
            Self::ListReport => "attachment; filename=\"list-report.csv\"",
        }
    }
}

/// Returns the results, unless some are on a further page. A file that silently lacked those would
/// mislead an investigation.
fn all_of<T>(page: &ResultPage<T>) -> Result<&[T], Message> {
    if page.next_cursor.is_some() {
        let error = Message::new("search-error-export-size").with("count", page.total);
        return Err(error.with("limit", page.items.len()));
    }
    Ok(&page.items)
}

/// Returns the response with the file. The pages must have been requested with the export limit as
/// their size. `metadata` says who asked what and why, and goes at the top of a JSON file.
pub fn file(
    format: ExportFormat,
    metadata: Value,
    lookup: Lookup<'_>,
    findings: &Findings<'_>,
) -> Result<AuditedAnswer<Response>, SearchPageError> {
    let (domains, applications): (&[_], &[_]) = match format {
        ExportFormat::Csv => (all_of(&findings.domains)?, &[]),
        ExportFormat::Json => (all_of(&findings.domains)?, all_of(&findings.applications)?),
        ExportFormat::Applications => (&[], all_of(&findings.applications)?),
        ExportFormat::ListReport => (&[], &[]),
    };
    let body = match (format, &findings.reading) {
        (ExportFormat::Csv, _) => csv_file(domains)?,
        (ExportFormat::Json, _) => json_file(metadata, lookup, domains, applications)?,
        (ExportFormat::Applications, _) => applications_file(applications)?,
        (ExportFormat::ListReport, Reading::List(report)) => list_report_file(report)?,
        (ExportFormat::ListReport, _) => return Err(Message::new("search-error-format").into()),
    };
    let headers = [
        (CONTENT_TYPE, format.media_type()),
        (CONTENT_DISPOSITION, format.content_disposition()),
        (CACHE_CONTROL, "no-store"),
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    let mut returned = Vec::from_iter(domains.iter().flat_map(AuditObject::whole_record));
    returned.extend(applications.iter().flat_map(application_objects));
    Ok(AuditedAnswer { answer: (headers, body).into_response(), returned })
}

/// Writes the JSON export.
fn json_file(
    metadata: Value,
    lookup: Lookup<'_>,
    domains: &[ShownDomain<'_>],
    applications: &[ShownApplication<'_>],
) -> anyhow::Result<Vec<u8>> {
    /// The top-level object of the file.
    #[derive(Serialize)]
    struct JsonExport<'a> {
        format: u32,
        #[serde(flatten)]
        metadata: Value,
        as_of: Timestamp,
        #[serde(serialize_with = "serialize_domains")]
        domains: &'a [ShownDomain<'a>],
        applications: Vec<Value>,
    }
    let applications = applications.iter().map(|application| {
        let cells = APPLICATION_COLUMNS.into_iter().zip(application_cells(application));
        let mut object = Value::from_iter(cells);
        object["applicant"] = json!(application.applicant);
        object
    });
    Ok(serde_json::to_vec(&JsonExport {
        format: JSON_FORMAT_VERSION,
        metadata,
        as_of: lookup.view.as_of(),
        domains,
        applications: applications.collect(),
    })?)
}

/// Serialises the domains one by one, so that only one of them is held as a JSON value at a time.
///
/// A domain has the keys of [`DOMAIN_COLUMNS`], some with structured values, and `contacts`.
fn serialize_domains<S: Serializer>(
    domains: &[ShownDomain<'_>],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(domains.iter().map(|domain| {
        let hosts = domain
            .name_servers()
            .map(|host| json!({ "name": host.name, "addresses": host.addresses() }));
        let contacts = domain.contacts.iter().map(|(role, contact)| {
            let mut contact = json!(contact);
            contact["role"] = role.word().into();
            contact
        });
        let mut object = Value::from_iter(DOMAIN_COLUMNS.into_iter().zip(domain_cells(domain)));
        for (key, cell) in LATER_DOMAIN_COLUMNS.into_iter().zip(later_domain_cells(domain)) {
            object[key] = cell.into();
        }
        object["statuses"] = domain.statuses.iter().map(|status| status.epp()).collect();
        object["in_zone"] = (domain.placement() == ZonePlacement::Delegated).into();
        object["name_servers"] = hosts.collect();
        object["contacts"] = contacts.collect();
        object
    }))
}

/// The names of a domain's CSV columns, which are also its keys in the JSON export.
const DOMAIN_COLUMNS: [&str; 11] = [
    "name",
    "unicode_name",
    "roid",
    "statuses",
    "in_zone",
    "created",
    "updated",
    "expires",
    "registrar",
    "registrar_iana_id",
    "name_servers",
];

/// Returns a domain's values in the order of [`DOMAIN_COLUMNS`].
fn domain_cells(domain: &ShownDomain<'_>) -> [String; DOMAIN_COLUMNS.len()] {
    let time = |time: Option<Timestamp>| time.map(|time| time.to_string()).unwrap_or_default();
    [
        domain.name.to_string(),
        domain.name.unicode().unwrap_or_default(),
        domain.roid().into(),
        domain.statuses.iter().map(|status| status.epp()).collect::<Vec<_>>().join(" "),
        (domain.placement() == ZonePlacement::Delegated).to_string(),
        time(domain.dates.created),
        time(domain.dates.updated),
        time(domain.dates.expires),
        domain.registrar.map(|registrar| registrar.name.clone()).unwrap_or_default(),
        domain.registrar.map(|registrar| registrar.iana_id.clone()).unwrap_or_default(),
        domain.name_servers().map(|host| host.name.as_str()).collect::<Vec<_>>().join(" "),
    ]
}

/// The names of a contact's CSV columns. The file has them once for each role, as in `tech_email`.
const CONTACT_COLUMNS: [&str; 12] = [
    "handle",
    "name",
    "organization",
    "street",
    "city",
    "province",
    "postal_code",
    "country",
    "phone",
    "fax",
    "email",
    "enterprise_id",
];

/// Returns a contact's values in the order of [`CONTACT_COLUMNS`].
fn contact_cells(contact: &ShownContact<'_>) -> [String; CONTACT_COLUMNS.len()] {
    let text = |value: &Disclosed<&str>| value.text().unwrap_or_default().to_owned();
    let postal = &contact.postal;
    [
        text(&contact.handle),
        text(&postal.name),
        text(&postal.organization),
        postal.street.shown().map(|lines| lines.join(", ")).unwrap_or_default(),
        text(&postal.city),
        text(&postal.province),
        text(&contact.postal_code),
        text(&contact.country),
        text(&contact.phone),
        text(&contact.fax),
        text(&contact.email),
        contact.enterprise_id.shown().map(|id| id.to_string()).unwrap_or_default(),
    ]
}

/// Writes a DS record's data as a master file has it.
pub fn ds_text(ds: &DsRdata) -> String {
    format!("{} {} {} {}", ds.key_tag, ds.algorithm, ds.digest_type, ds.digest_hex())
}

/// More columns of a domain. In the CSV file they follow all the columns above, so that those keep
/// the positions that scripts rely on.
const LATER_DOMAIN_COLUMNS: [&str; 10] = [
    "state",
    "registry_statuses",
    "reseller",
    "variants",
    "ds",
    "transferred",
    "delete_requested",
    "deactivates",
    "deletes",
    "releases",
];

/// Returns a domain's values in the order of [`LATER_DOMAIN_COLUMNS`].
fn later_domain_cells(domain: &ShownDomain<'_>) -> [String; LATER_DOMAIN_COLUMNS.len()] {
    let time = |time: Option<Timestamp>| time.map(|time| time.to_string()).unwrap_or_default();
    [
        domain.state().unwrap_or_default().into(),
        Vec::from_iter(domain.other_statuses()).join(" "),
        domain.reseller().into(),
        Vec::from_iter(domain.variants().map(|name| name.as_str())).join(" "),
        Vec::from_iter(domain.ds().iter().map(ds_text)).join(", "),
        time(domain.dates.transferred),
        time(domain.dates.delete_requested),
        time(domain.dates.deactivates),
        time(domain.dates.deletes),
        time(domain.dates.releases),
    ]
}

/// More columns of a contact, which end the CSV file.
const LATER_CONTACT_COLUMNS: [&str; 10] = [
    "phone_ext",
    "fax_ext",
    "local_name",
    "local_organization",
    "local_street",
    "local_city",
    "local_province",
    "validation",
    "eligibility",
    "reachability",
];

/// Returns a contact's values in the order of [`LATER_CONTACT_COLUMNS`].
fn later_contact_cells(contact: &ShownContact<'_>) -> [String; LATER_CONTACT_COLUMNS.len()] {
    let text = |value: Option<&Disclosed<&str>>| {
        value.and_then(Disclosed::text).unwrap_or_default().to_owned()
    };
    let local = contact.local.as_ref();
    [
        text(Some(&contact.phone_ext)),
        text(Some(&contact.fax_ext)),
        text(local.map(|local| &local.name)),
        text(local.map(|local| &local.organization)),
        local
            .and_then(|local| local.street.shown())
            .map(|lines| lines.join(", "))
            .unwrap_or_default(),
        text(local.map(|local| &local.city)),
        text(local.map(|local| &local.province)),
        contact.validation.into(),
        contact.eligibility.summary(),
        contact.reachability.summary(),
    ]
}

/// Returns the headings of some contact columns, once for each role.
fn role_headings(columns: &[&str]) -> Vec<String> {
    let of_role =
        |role: ContactRole| columns.iter().map(move |column| format!("{}_{column}", role.word()));
    ContactRole::ALL.into_iter().flat_map(of_role).collect()
}

/// Returns the cells under [`role_headings`], with one line for each contact in the role.
fn role_cells<const N: usize>(
    domain: &ShownDomain<'_>,
    cells: fn(&ShownContact<'_>) -> [String; N],
) -> Vec<String> {
    let mut row = Vec::new();
    for role in ContactRole::ALL {
        let in_role = domain.contacts.iter().filter(|(held, _)| *held == role);
        let contacts: Vec<_> = in_role.map(|(_, contact)| cells(contact)).collect();
        for column in 0..N {
            let lines: Vec<_> = contacts.iter().map(|cells| cells[column].as_str()).collect();
            row.push(lines.join("\n"));
        }
    }
    row
}

/// Writes the CSV export, with one row for each domain. Several contacts in the same role share
/// their cells, with one line for each contact.
fn csv_file(domains: &[ShownDomain<'_>]) -> anyhow::Result<Vec<u8>> {
    let mut file = CsvWriter::for_spreadsheets(Vec::new())?;
    let mut headings = Vec::from(DOMAIN_COLUMNS.map(String::from));
    headings.extend(role_headings(&CONTACT_COLUMNS));
    headings.extend(LATER_DOMAIN_COLUMNS.map(String::from));
    headings.extend(role_headings(&LATER_CONTACT_COLUMNS));
    file.row(headings)?;
    for domain in domains {
        let mut row = Vec::from(domain_cells(domain));
        row.extend(role_cells(domain, contact_cells));
        row.extend(later_domain_cells(domain));
        row.extend(role_cells(domain, later_contact_cells));
        file.row(row)?;
    }
    Ok(file.finish()?)
}

/// The names of an application's CSV columns, which are also its keys in the JSON export.
const APPLICATION_COLUMNS: [&str; 9] = [
    "id",
    "name",
    "unicode_name",
    "status",
    "phase",
    "intended_use",
    "created",
    "registrar",
    "registrar_iana_id",
];

/// Returns an application's values in the order of [`APPLICATION_COLUMNS`].
fn application_cells(application: &ShownApplication<'_>) -> [String; APPLICATION_COLUMNS.len()] {
    [
        application.id.into(),
        application.name.to_string(),
        application.name.unicode().unwrap_or_default(),
        application.status.word().into(),
        application.phase.into(),
        application.intended_use.into(),
        application.created.map(|time| time.to_string()).unwrap_or_default(),
        application.registrar.map(|registrar| registrar.name.clone()).unwrap_or_default(),
        application.registrar.map(|registrar| registrar.iana_id.clone()).unwrap_or_default(),
    ]
}

/// Writes the CSV export of applications, with one row for each application and its applicant.
fn applications_file(applications: &[ShownApplication<'_>]) -> anyhow::Result<Vec<u8>> {
    let mut file = CsvWriter::for_spreadsheets(Vec::new())?;
    let of_applicant = CONTACT_COLUMNS.into_iter().chain(LATER_CONTACT_COLUMNS);
    let of_applicant = of_applicant.map(|column| format!("applicant_{column}"));
    file.row(APPLICATION_COLUMNS.map(String::from).into_iter().chain(of_applicant))?;
    for application in applications {
        let applicant = application.applicant.as_ref();
        let mut row = Vec::from(application_cells(application));
        row.extend(applicant.map(contact_cells).unwrap_or_default());
        row.extend(applicant.map(later_contact_cells).unwrap_or_default());
        file.row(row)?;
    }
    Ok(file.finish()?)
}

/// Writes the report on a list, with one row for each entry.
fn list_report_file(report: &ListReport) -> anyhow::Result<Vec<u8>> {
    let mut file = CsvWriter::for_spreadsheets(Vec::new())?;
    file.row(["line", "entry", "read_as", "domains", "applications"])?;
    for EntryReport { entry, domains, applications } in report.entries() {
        file.row([
            entry.line.to_string(),
            entry.text.clone(),
            entry.kind.word().into(),
            domains.to_string(),
            applications.to_string(),
        ])?;
    }
    Ok(file.finish()?)
}
