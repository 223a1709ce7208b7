//! The `/zone-access` page offers the same requests, renewals and downloads as the API, in a
//! browser and without scripts. All its forms post to the page itself, and the field `action` says
//! which one was sent.

use std::sync::Arc;

use anyhow::Result;
use axum::extract::State;
use axum::http::header::{RETRY_AFTER, SET_COOKIE};
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum::response::{IntoResponse, Redirect, Response};
use axum::{Extension, Form};
use serde_json::{Value, json};

use super::error::CzdsError;
use super::service::{CzdsService, ZoneAccessUser, last_details, u_label};
use super::terms::{LONGEST_DETAIL, LONGEST_REASON};
use super::workflow::{GrantAction, GrantStatus, must_accept_terms};

use crate::access::HttpClient;
use crate::access::accounts::{AuthError, BrowserSession, Role};
use crate::config::file_stem;
use crate::registry::Timestamp;
use crate::state::grants::{ApplicantDetails, Grant};
use crate::web::{FormFields, PageTemplate};

const TEMPLATE: &str = "zone-access.html";

/// The page's template.
pub const TEMPLATES: &[PageTemplate] = &[(TEMPLATE, include_str!("page.html"))];

/// Returns what the applicant has typed about themselves.
fn typed_details(fields: &FormFields) -> ApplicantDetails {
    ApplicantDetails {
        name: fields.get("name"),
        organization: fields.get("organization"),
        address: fields.get("address"),
        email: fields.get("email"),
        phone: fields.get("phone"),
    }
}

/// One request for the page. `fields` is empty unless it posted a form.
struct PageRequest {
    czds: Arc<CzdsService>,
    client: HttpClient,
    headers: HeaderMap,
    fields: FormFields,
}

/// Answers `GET /zone-access`.
pub async fn show(
    State(czds): State<Arc<CzdsService>>,
    Extension(client): Extension<HttpClient>,
    headers: HeaderMap,
) -> Response {
    PageRequest { czds, client, headers, fields: FormFields::default() }.render(None).await
}

/// Answers `POST /zone-access`. A form that is refused is shown again, with the reason.
pub async fn submit(
    State(czds): State<Arc<CzdsService>>,
    Extension(client): Extension<HttpClient>,
    headers: HeaderMap,
    Form(fields): Form<Vec<(String, String)>>,
) -> Response {
    let request = PageRequest { czds, client, headers, fields: FormFields(fields) };
    match request.handle_form().await {
        // The answer is a redirect, so that reloading the page repeats nothing.
        Ok(cookie) => {
            let set_cookie = cookie.map(|cookie| [(SET_COOKIE, cookie)]);
            (set_cookie, Redirect::to("zone-access")).into_response()
        }
        Err(error) => request.render(Some(error)).await,
    }
}

/// Renders the page with the reason why a link on it gave no file.
pub async fn show_error(
    czds: Arc<CzdsService>,
    client: HttpClient,
    headers: HeaderMap,
    error: CzdsError,
) -> Response {
    PageRequest { czds, client, headers, fields: FormFields::default() }.render(Some(error)).await
}

impl PageRequest {
    /// Does what the posted form asks. Returns the cookie to set, after a log-in or a log-out.
    async fn handle_form(&self) -> Result<Option<HeaderValue>, CzdsError> {
        let Self { czds, client, headers, fields } = self;
        let accounts = &czds.app.accounts;
        let action = fields.get("action");
        if action == "log-in" {
            let log_in = fields.log_in();
            let (_, cookie) = accounts.open_session(&log_in, headers, client).await?;
            return Ok(Some(cookie));
        }
        let session = accounts.session(headers, client).await?;
        session.check_csrf(&fields.get("csrf"))?;
        if action == "log-out" {
            return Ok(Some(accounts.close_session(&session).await?));
        }

        let ZoneAccessUser(account) = ZoneAccessUser::new(session.account)?;
        let zones = czds.chosen_zones(&fields.all("zone"))?;
        let version = fields.get("terms");
        let grant_action = match action.as_str() {
            "request" => {
                let reason = fields.get("reason");
                let details = typed_details(fields);
                let application =
                    czds.terms.application(&version, &reason, &details, client.address)?;
                if !application.details.is_complete() {
                    let needed = "Give your name, postal address, e-mail address and phone number.";
                    return Err(CzdsError::bad_request(needed));
                }
                czds.apply(&account, client, &zones, application).await?;
                return Ok(None);
            }
            "accept" => {
                czds.terms.check_accepted(&version)?;
                GrantAction::AcceptTerms { version }
            }
            "renew" => GrantAction::AskRenewal,
            "cancel" => GrantAction::Cancel,
            _ => {
                return Err(CzdsError::bad_request(
                    "The form asks for nothing that can be done here.",
                ));
            }
        };
        for zone in &zones {
            czds.perform(&account, client, zone, grant_action.clone()).await?;
        }
        Ok(None)
    }

    /// Renders the page as things stand, with what went wrong and what was typed.
    async fn render(&self, mut error: Option<CzdsError>) -> Response {
        let Self { czds, client, headers, fields } = self;
        let user = match czds.app.accounts.session(headers, client).await {
            Ok(session) => self.user_values(&session).await.map(Some).map_err(CzdsError::from),
            Err(AuthError::Absent | AuthError::Invalid) => Ok(None),
            Err(refusal) => Err(refusal.into()),
        };
        let user = match user {
            Ok(user) => user,
            Err(newer) => {
                error = Some(newer);
                None
            }
        };
        let values = json!({
            "error": error.as_ref().and_then(|error| error.message.as_ref()),
            "translation": error.as_ref().and_then(|error| error.translation.as_ref()),
            "confidential": client.confidential,
            "username": fields.get("username"),
            "user": user,
            "terms": czds.terms.text.split("\n\n").collect::<Vec<_>>(),
            "terms_version": czds.terms.version,
            "base_url": client.base_url,
            "longest": { "reason": LONGEST_REASON, "detail": LONGEST_DETAIL },
        });
        let status = error.as_ref().map_or(StatusCode::OK, |error| error.status);
        let retry =
            error.and_then(|error| error.retry_after).map(|seconds| [(RETRY_AFTER, seconds)]);
        (retry, czds.pages.render(status, TEMPLATE, &values, client)).into_response()
    }

    /// Returns the template's values for a user who is logged in: their grants, and the form for a
    /// new request.
    async fn user_values(&self, session: &BrowserSession) -> Result<Value> {
        let Self { czds, fields, .. } = self;
        let grants = czds.grants(&session.account).await?;
        let now = Timestamp::now();
        let mut rows = Vec::new();
        for grant in &grants {
            rows.push(self.grant_values(grant, now).await?);
        }
        let zones = czds.offered_zones();
        let ticked_zones = fields.all("zone");
        let choices = zones.iter().filter(|zone| {
            !grants.iter().any(|grant| grant.zone == **zone && needs_no_request(grant, now))
        });
        let choices = choices.map(|zone| {
            let ticked =
                zones.len() == 1 || ticked_zones.iter().any(|name| name == file_stem(zone));
            json!({ "zone": file_stem(zone), "label": u_label(zone), "ticked": ticked })
        });
        let is_request_form = fields.get("action") == "request";
        let quota = czds.settings().downloads;
        Ok(json!({
            "name": session.account.name,
            "csrf": session.csrf_token(),
            "has_role": session.account.roles.has(Role::ZoneAccess),
            "grants": rows,
            "choices": choices.collect::<Vec<_>>(),
            "reason": fields.get("reason"),
            "details": if is_request_form { typed_details(fields) } else { last_details(&grants) },
            "downloads": quota.count,
            "hours": (quota.window.0.as_secs_f64() / 3600.0).to_string(),
        }))
    }

    /// Returns the template's values for one row of the table of grants.
    async fn grant_values(&self, grant: &Grant, now: Timestamp) -> Result<Value> {
        let status = GrantStatus::of(&grant.state, now);
        let last = self.czds.app.store.grant_history(grant.id).await?.pop();
        // The comment on a request is the user's own reason, which is not shown as a note.
        let note = last
            .map(|event| event.comment)
            .filter(|comment| *comment != grant.state.application.reason);
        let is_open = matches!(status, GrantStatus::Pending | GrantStatus::Approved);
        Ok(json!({
            "zone": file_stem(&grant.zone),
            "label": u_label(&grant.zone),
            "status": status.capitalized(),
            "ends": grant.state.expires_at.map(|end| end.date().to_string()),
            "renewal_asked": grant.state.renewal_asked,
            "owes_terms": is_open && must_accept_terms(&grant.state, &self.czds.terms.version),
            "note": note,
        }))
    }
}

/// Says whether the form for new requests leaves this grant's zone out. A pending request that came
/// from a CZDS client lacks the applicant's details, so the form offers its zone to complete it.
fn needs_no_request(grant: &Grant, now: Timestamp) -> bool {
    match GrantStatus::of(&grant.state, now) {
        GrantStatus::Pending => grant.state.application.details.is_complete(),
        status => status == GrantStatus::Approved,
    }
}
