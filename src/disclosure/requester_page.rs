//! The page `/disclosure/SECRET`, to which the links in a requester's mails lead.
//!
//! Opening it changes nothing and shows no contact data. Each step takes a button, so a mail
//! scanner that follows the link neither confirms a request nor is shown its answer.

use std::sync::Arc;

use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Redirect, Response};
use axum::{Extension, Form};
use serde_json::{Value, json};

use super::error::RequestError;
use super::fetch::{FetchedData, fetch};
use super::form::LONGEST_TEXT;
use super::mails::LinkPurpose;
use super::service::DisclosureService;
use super::workflow::{RequestAction, has_lapsed, usable_approval};
use crate::access::HttpClient;
use crate::registry::Timestamp;
use crate::state::disclosure::{DisclosureRequest, RequestEvent};
use crate::web::FormFields;

const TEMPLATE: &str = "disclosure-request.html";

/// A visit by someone who has a link to a request.
struct RequesterVisit<'a> {
    service: &'a DisclosureService,
    client: &'a HttpClient,
    request: DisclosureRequest,
    purpose: LinkPurpose,
}

/// What the page shows beside the request.
enum Shown<'a> {
    Nothing,
    Data(FetchedData),
    /// A refusal, with the reply that was typed.
    Error(RequestError, &'a str),
}

/// Answers `GET /disclosure/SECRET`.
pub(super) async fn show(
    State(service): State<Arc<DisclosureService>>,
    Extension(client): Extension<HttpClient>,
    Path(secret): Path<String>,
) -> Response {
    match RequesterVisit::open(&service, &client, &secret).await {
        Ok(visit) => visit.render(Shown::Nothing),
        Err(refusal) => refusal,
    }
}

/// Answers `POST /disclosure/SECRET`. The field `action` says which button was pressed. The secret
/// in the path is what keeps another site from sending the form.
pub(super) async fn submit(
    State(service): State<Arc<DisclosureService>>,
    Extension(client): Extension<HttpClient>,
    Path(secret): Path<String>,
    Form(fields): Form<Vec<(String, String)>>,
) -> Response {
    let visit = match RequesterVisit::open(&service, &client, &secret).await {
        Ok(visit) => visit,
        Err(refusal) => return refusal,
    };
    let fields = FormFields(fields);
    let text = fields.get("text");
    let action = match fields.get("action").as_str() {
        "confirm" => RequestAction::Confirm,
        "reply" => RequestAction::Reply { text: text.clone() },
        "withdraw" => RequestAction::Withdraw,
        "fetch" if visit.purpose == LinkPurpose::Fetch => {
            let fetched =
                async { fetch(&service, &client, &*service.view()?, &visit.request).await };
            return visit
                .render(fetched.await.map_or_else(|error| Shown::Error(error, ""), Shown::Data));
        }
        _ => return visit.render(Shown::Error(RequestError::Already(visit.request.status()), "")),
    };
    match service.workflow.perform(&visit.request.id, action).await {
        // The answer is a redirect, so that reloading the page repeats nothing.
        Ok(_) => {
            Redirect::to(&format!("{}/disclosure/{secret}", client.base_path())).into_response()
        }
        Err(error) => visit.render(Shown::Error(error, &text)),
    }
}

impl<'a> RequesterVisit<'a> {
    /// Finds the request that a link leads to. The error is the page to answer with, which is the
    /// same for a link that never was and for one whose request has been erased.
    async fn open(
        service: &'a DisclosureService,
        client: &'a HttpClient,
        secret: &str,
    ) -> Result<Self, Response> {
        let store = &service.app.store;
        let found = async {
            let link =
                crate::mail::link::find(store, secret).await?.ok_or(RequestError::NotFound)?;
            let id = DisclosureRequest::id_in(&link.topic).ok_or(RequestError::NotFound)?;
            let request = store.disclosure_request(id).await?;
            let request = request.filter(|request| !has_lapsed(request, Timestamp::now()));
            let request = request.ok_or(RequestError::NotFound)?;
            let purpose = LinkPurpose::from_stored(&link.purpose);
            Ok::<_, RequestError>(Self { service, client, request, purpose })
        };
        let (status, error) = if client.confidential {
            match found.await {
                Ok(visit) => return Ok(visit),
                Err(error) => error.for_page(),
            }
        } else {
            (StatusCode::FORBIDDEN, "disclosure-error-not-encrypted")
        };
        let values = json!({ "error": error, "request": null });
        Err(service.pages.render(status, TEMPLATE, &values, client))
    }

    fn render(&self, shown: Shown<'_>) -> Response {
        let (error, data, text) = match shown {
            Shown::Nothing => (None, None, ""),
            Shown::Data(data) => (None, Some(data), ""),
            Shown::Error(error, text) => (Some(error.for_page()), None, text),
        };
        let values = json!({
            "error": error.map(|(_, message)| message),
            "request": self.request_values(),
            "data": data,
            "has_fetch_link": self.purpose == LinkPurpose::Fetch,
            "text": text,
            "longest_text": LONGEST_TEXT,
        });
        let status = error.map_or(StatusCode::OK, |(status, _)| status);
        self.service.pages.render(status, TEMPLATE, &values, self.client)
    }

    /// Returns what the requester may know of their request. An operator's template gets no more
    /// than this: neither the reviewer's name, nor whether the contacts are told.
    fn request_values(&self) -> Value {
        let request = &self.request;
        let application = &request.application;
        let event = |RequestEvent { at, kind, text, .. }: &RequestEvent| json!({ "at": at, "kind": kind, "text": text });
        let approval = request.approval().map(|approval| {
            let is_usable = usable_approval(request, Timestamp::now()).is_ok();
            json!({ "scope": approval.scope, "expires_at": approval.expires_at, "is_usable": is_usable })
        });
        json!({
            "id": request.id,
            "status": request.status(),
            "submitted_at": request.submitted_at,
            "domain": application.domain,
            "scope": application.scope,
            // Until the address is confirmed, the words may be a stranger's, and the reader someone
            // whom that stranger wants to reach.
            "application": request.deadline().map(|_| application),
            "deadline": request.deadline(),
            "approval": approval,
            "history": request.history.iter().map(event).collect::<Value>(),
        })
    }
}
