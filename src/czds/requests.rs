//! These are the routes by which CZDS clients list zones, read the terms, and make and follow
//! requests. The names of JSON keys, misspelt or not, are those of ICANN's service.

use std::sync::Arc;

use anyhow::Context;
use axum::body::Bytes;
use axum::extract::{Path, State};
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::error::CzdsError;
use super::service::{CzdsService, ZoneAccessUser, last_details, u_label};
use super::workflow::{GrantAction, GrantStatus};

use crate::access::HttpClient;
use crate::access::accounts::Account;
use crate::config::file_stem;
use crate::csv_writer::CsvWriter;
use crate::registry::{Name, Timestamp};
use crate::state::grants::{ApplicantDetails, Grant};

type JsonReply = Result<Json<Value>, CzdsError>;

const DEFAULT_PAGE_SIZE: usize = 100;

/// Answers `GET /czds/tlds` with each zone on offer, and the status of the account's grant for it.
pub async fn zones(
    State(czds): State<Arc<CzdsService>>,
    ZoneAccessUser(account): ZoneAccessUser,
) -> JsonReply {
    let grants = czds.grants(&account).await?;
    let describe = |zone| zone_object(zone, grants.iter().find(|grant| grant.zone == *zone));
    Ok(Json(czds.offered_zones().iter().map(describe).collect()))
}

/// Answers `GET /czds/terms/condition` with the terms and their version.
pub async fn terms(
    State(czds): State<Arc<CzdsService>>,
    Extension(client): Extension<HttpClient>,
    _: ZoneAccessUser,
) -> Json<Value> {
    Json(json!({
        "version": czds.terms.version,
        "content": czds.terms.text,
        "contentUrl": format!("{}/zone-access#terms", client.base_url),
        "created": czds.started,
    }))
}

/// The body of a request for access. Clients in Go send an empty list as `null`, hence the options.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct CreateRequestBody {
    all_tlds: Option<bool>,
    tld_names: Option<Vec<String>>,
    reason: String,
    /// The version of the terms and conditions that the user accepts.
    tc_version: String,
    /// Our own addition. ICANN has these details from the account, so its clients send none.
    details: Option<ApplicantDetails>,
}

/// Answers `POST /czds/requests/create`, which requests access to some or all zones.
pub async fn create(
    State(czds): State<Arc<CzdsService>>,
    Extension(client): Extension<HttpClient>,
    ZoneAccessUser(account): ZoneAccessUser,
    body: Bytes,
) -> JsonReply {
    let request: CreateRequestBody = parse(&body)?;
    let zones = match request.all_tlds {
        Some(true) => czds.offered_zones(),
        _ => czds.chosen_zones(&request.tld_names.unwrap_or_default())?,
    };
    let details = match request.details {
        Some(details) => details,
        None => last_details(&czds.grants(&account).await?),
    };
    let application =
        czds.terms.application(&request.tc_version, &request.reason, &details, client.address);
    czds.apply(&account, &client, &zones, application?).await?;
    Ok(Json(json!({})))
}

/// The body that filters, sorts and pages the list of requests.
#[derive(Default, Deserialize)]
#[serde(default)]
struct ListRequestsBody {
    status: Option<String>,
    /// Text that the zone's name must contain.
    filter: Option<String>,
    pagination: Option<Pagination>,
    sort: Option<SortOrder>,
}

/// The page that is wanted. Pages count from 0, and a size of 0 means the default.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Pagination {
    size: usize,
    page: usize,
}

/// The field to sort by, and `desc` for the reverse order.
#[derive(Default, Deserialize)]
#[serde(default)]
struct SortOrder {
    field: String,
    direction: String,
}

/// Answers `POST /czds/requests/all` with one page of the account's requests.
pub async fn list(
    State(czds): State<Arc<CzdsService>>,
    ZoneAccessUser(account): ZoneAccessUser,
    body: Bytes,
) -> JsonReply {
    let listing: ListRequestsBody =
        if body.is_empty() { ListRequestsBody::default() } else { parse(&body)? };
    let wanted_status = match listing.status.unwrap_or_default().to_ascii_lowercase() {
        submitted if submitted == "submitted" => "pending".into(),
        other => other,
    };
    let filter = listing.filter.unwrap_or_default().to_lowercase();
    let mut grants = czds.grants(&account).await?;
    grants.retain(|grant| {
        (wanted_status.is_empty() || status(grant).to_string() == wanted_status)
            && (file_stem(&grant.zone).contains(&filter) || u_label(&grant.zone).contains(&filter))
    });
    let sort = listing.sort.unwrap_or_default();
    match sort.field.as_str() {
        // The grants are in order of zone already, and none renews automatically.
        "" | "tld" | "auto_renew" => {}
        "status" => grants.sort_by_key(|grant| status(grant).capitalized()),
        "last_updated" => grants.sort_by_key(|grant| grant.updated_at),
        "expired" => grants.sort_by_key(|grant| grant.state.expires_at),
        "created" => grants.sort_by_key(|grant| grant.created_at),
        _ => {
            return Err(CzdsError::bad_request(
                "Sort by tld, status, last_updated, expired or created.",
            ));
        }
    }
    if sort.direction.eq_ignore_ascii_case("desc") {
        grants.reverse();
    }
    let Pagination { size, page } = listing.pagination.unwrap_or_default();
    let size = if size == 0 { DEFAULT_PAGE_SIZE } else { size };
    let page: Vec<_> =
        grants.chunks(size).nth(page).unwrap_or_default().iter().map(summary).collect();
    Ok(Json(json!({ "requests": page, "totalRequests": grants.len() })))
}

/// Answers `GET /czds/requests/{id}` with one request and its history.
pub async fn show(
    State(czds): State<Arc<CzdsService>>,
    ZoneAccessUser(account): ZoneAccessUser,
    Path(id): Path<String>,
) -> JsonReply {
    let grant = own_request(&czds, &account, &id).await?;
    request_details(&czds, &grant).await
}

/// The body that names the request to withdraw, by its number.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct CancelRequestBody {
    integration_id: String,
}

/// Answers `POST /czds/requests/cancel`, which withdraws a request or the request for a renewal.
pub async fn cancel(
    State(czds): State<Arc<CzdsService>>,
    Extension(client): Extension<HttpClient>,
    ZoneAccessUser(account): ZoneAccessUser,
    body: Bytes,
) -> JsonReply {
    let CancelRequestBody { integration_id } = parse(&body)?;
    let grant = own_request(&czds, &account, &integration_id).await?;
    let changed = czds.perform(&account, &client, &grant.zone, GrantAction::Cancel).await?;
    request_details(&czds, &changed).await
}

/// Answers `POST /czds/requests/extension/{id}`, which asks for a renewal. The body is not read,
/// because one client sends a stray string.
pub async fn extend(
    State(czds): State<Arc<CzdsService>>,
    Extension(client): Extension<HttpClient>,
    ZoneAccessUser(account): ZoneAccessUser,
    Path(id): Path<String>,
) -> JsonReply {
    let grant = own_request(&czds, &account, &id).await?;
    let changed = czds.perform(&account, &client, &grant.zone, GrantAction::AskRenewal).await?;
    request_details(&czds, &changed).await
}

/// Answers `GET /czds/requests/report` with all the account's requests as CSV.
pub async fn report(
    State(czds): State<Arc<CzdsService>>,
    ZoneAccessUser(account): ZoneAccessUser,
) -> Result<Response, CzdsError> {
    let csv = report_csv(&czds.grants(&account).await?)?;
    let headers = [
        (CONTENT_TYPE, "text/csv;charset=UTF-8"),
        (CONTENT_DISPOSITION, "attachment;filename=requests.csv"),
    ];
    Ok((headers, csv).into_response())
}

fn report_csv(grants: &[Grant]) -> anyhow::Result<Vec<u8>> {
    let mut csv = CsvWriter::plain(Vec::new());
    csv.row(["TLD", "Status", "Reason", "Created", "Last Updated", "Expires"])?;
    for grant in grants {
        csv.row([
            file_stem(&grant.zone),
            status(grant).capitalized(),
            &grant.state.application.reason,
            &grant.created_at.to_string(),
            &grant.updated_at.to_string(),
            &grant.state.expires_at.map(|end| end.to_string()).unwrap_or_default(),
        ])?;
    }
    csv.finish().context("cannot write the report")
}

fn parse<T: DeserializeOwned>(body: &[u8]) -> Result<T, CzdsError> {
    serde_json::from_slice(body).map_err(|error| {
        CzdsError::bad_request(format!("The body is not the JSON expected: {error}."))
    })
}

/// Returns the account's request with this number. Another account's looks like one that does not
/// exist.
async fn own_request(czds: &CzdsService, account: &Account, id: &str) -> Result<Grant, CzdsError> {
    let grants = czds.grants(account).await?;
    grants.into_iter().find(|grant| grant.id.to_string() == id).ok_or_else(CzdsError::forbidden)
}

fn status(grant: &Grant) -> GrantStatus {
    GrantStatus::of(&grant.state, Timestamp::now())
}

/// Returns when the grant ends. In the API, the start of 1970 stands for no end.
fn expiry(grant: &Grant) -> Timestamp {
    grant.state.expires_at.unwrap_or(Timestamp::from_seconds(0))
}

/// Returns a zone as the API describes it, with the status of the account's grant.
fn zone_object(zone: &Name, grant: Option<&Grant>) -> Value {
    let status = grant.map_or("available".into(), |grant| status(grant).to_string());
    json!({ "tld": file_stem(zone), "ulable": u_label(zone), "currentStatus": status, "sftp": false })
}

/// Returns a request as the list shows it.
fn summary(grant: &Grant) -> Value {
    json!({
        "requestId": grant.id.to_string(),
        "tld": file_stem(&grant.zone),
        "ulable": u_label(&grant.zone),
        "status": status(grant).capitalized(),
        "created": grant.created_at,
        "last_updated": grant.updated_at,
        "expired": expiry(grant),
        "sftp": false,
        "auto_renew": false,
    })
}

/// Returns a request in full, with its history.
async fn request_details(czds: &CzdsService, grant: &Grant) -> JsonReply {
    let status = status(grant);
    let renewal_asked = grant.state.renewal_asked;
    let application = &grant.state.application;
    Ok(Json(json!({
        "requestId": grant.id.to_string(),
        "tld": zone_object(&grant.zone, Some(grant)),
        "ftpips": [],
        "status": status,
        "tcVersion": application.terms_version,
        "created": grant.created_at,
        "requestIp": application.address,
        "reason": application.reason,
        "details": application.details,
        "last_updated": grant.updated_at,
        "cancellable": status == GrantStatus::Pending || renewal_asked,
        "extensible": status == GrantStatus::Approved && !renewal_asked,
        "extensionInProcess": renewal_asked,
        "auto_renew": false,
        "expired": expiry(grant),
        "history": czds.app.store.grant_history(grant.id).await?,
        "ftpDetails": null,
        "privateDataError": false,
    })))
}
