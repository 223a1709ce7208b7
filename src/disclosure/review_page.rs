//! The reviewers' pages: the queue at `/review`, and one request at `/review/ID`.
//!
//! A reviewer sees what the requester wrote, and an outline of the contacts that names none of
//! them. The role gives no access to contact data.

use std::sync::Arc;

use axum::extract::{Path, State};
use axum::http::header::{RETRY_AFTER, SET_COOKIE};
use axum::http::{HeaderMap, HeaderValue, StatusCode, Uri};
use axum::response::{IntoResponse, Redirect, Response};
use axum::{Extension, Form};
use serde_json::{Value, json};

use super::contacts::DomainContacts;
use super::deadlines::DeadlineState;
use super::error::RequestError;
use super::form::{LONGEST_TEXT, read_scope};
use super::service::DisclosureService;
use super::workflow::{ApprovalChoices, RequestAction, ReviewDecision, usable_approval};
use crate::access::HttpClient;
use crate::access::accounts::{AuthError, BrowserSession, Role};
use crate::access::audit::Actor;
use crate::registry::Timestamp;
use crate::state::disclosure::DisclosureRequest;
use crate::web::{FormFields, Message, parameter};

const QUEUE_TEMPLATE: &str = "review-queue.html";
const REQUEST_TEMPLATE: &str = "review-request.html";
/// The most open requests that the queue shows, and the most closed ones.
const MOST_OPEN: usize = 200;
const MOST_CLOSED: i64 = 30;

/// One HTTP request for either page. `fields` is empty unless it posted a form.
struct ReviewVisit {
    service: Arc<DisclosureService>,
    client: HttpClient,
    headers: HeaderMap,
    /// The reference of the request, unless the page is the queue.
    id: Option<String>,
    fields: FormFields,
}

/// Why a page or a form was refused.
#[derive(thiserror::Error, Debug)]
enum ReviewError {
    #[error(transparent)]
    Auth(#[from] AuthError),
    #[error("the account lacks the role reviewer")]
    NoReviewer,
    #[error(transparent)]
    Request(#[from] RequestError),
}

/// Answers `GET` for either page. The queue's parameter `id` opens the request with that reference.
pub(super) async fn show(
    State(service): State<Arc<DisclosureService>>,
    Extension(client): Extension<HttpClient>,
    id: Option<Path<String>>,
    uri: Uri,
    headers: HeaderMap,
) -> Response {
    let id = id.map(|Path(id)| id).or_else(|| parameter(&uri, "id"));
    ReviewVisit { service, client, headers, id, fields: FormFields::default() }.render(None).await
}

/// Answers `POST` for either page. A form that is refused is shown again, with the reason.
pub(super) async fn submit(
    State(service): State<Arc<DisclosureService>>,
    Extension(client): Extension<HttpClient>,
    id: Option<Path<String>>,
    uri: Uri,
    headers: HeaderMap,
    Form(fields): Form<Vec<(String, String)>>,
) -> Response {
    let same_page = format!("{}{}", client.base_path(), uri.path());
    let id = id.map(|Path(id)| id);
    let visit = ReviewVisit { service, client, headers, id, fields: FormFields(fields) };
    match visit.handle_form().await {
        // The answer is a redirect, so that reloading the page repeats nothing.
        Ok(cookie) => {
            (cookie.map(|cookie| [(SET_COOKIE, cookie)]), Redirect::to(&same_page)).into_response()
        }
        Err(error) => visit.render(Some(error)).await,
    }
}

impl ReviewVisit {
    /// Does what the posted form asks. Returns the cookie to set, after a log-in or a log-out.
    async fn handle_form(&self) -> Result<Option<HeaderValue>, ReviewError> {
        let Self { service, client, headers, fields, .. } = self;
        let accounts = &service.app.accounts;
        let action = fields.get("action");
        if action == "log-in" {
            let (_, cookie) = accounts.open_session(&fields.log_in(), headers, client).await?;
            return Ok(Some(cookie));
        }
        let session = accounts.session(headers, client).await?;
        session.check_csrf(&fields.get("csrf"))?;
        if action == "log-out" {
            return Ok(Some(accounts.close_session(&session).await?));
        }
        require_reviewer(&session)?;
        Ok(self
            .decide(&action, Actor::client(&session.account.name, client.address))
            .await
            .map(|()| None)?)
    }

    async fn decide(&self, action: &str, reviewer: Actor) -> Result<(), RequestError> {
        let Self { service, id, fields, .. } = self;
        let request = service.workflow.find(id.as_deref().unwrap_or_default()).await?;
        let decision = match action {
            "approve" => {
                let choices = ApprovalChoices {
                    scope: read_scope(fields),
                    notifies: !fields.get("notify").is_empty(),
                    despite_warnings: !fields.get("despite_warnings").is_empty(),
                    outlined: Some(fields.get("outlined")),
                };
                ReviewDecision::Approve(choices.check(&request, &*service.view()?)?)
            }
            "ask" => ReviewDecision::Ask,
            "deny" => ReviewDecision::Deny,
            "revoke" => ReviewDecision::Revoke,
            _ => return Err(RequestError::Already(request.status())),
        };
        let action = RequestAction::Review { reviewer, text: fields.get("text"), decision };
        service.workflow.perform(&request.id, action).await.map(drop)
    }

    /// Renders the page as things stand, with what went wrong and what was typed.
    async fn render(&self, mut error: Option<ReviewError>) -> Response {
        let Self { service, client, headers, id, fields } = self;
        let mut values = json!({
            "confidential": client.confidential,
            "username": fields.get("username"),
            "id": id,
            "user": null,
            "queue": null,
        });
        let mut template = QUEUE_TEMPLATE;
        let content = async {
            let session = match service.app.accounts.session(headers, client).await {
                Err(AuthError::Absent | AuthError::Invalid) => return Ok(()),
                session => session?,
            };
            values["user"] = json!({ "name": session.account.name, "csrf": session.csrf_token() });
            require_reviewer(&session)?;
            match id {
                Some(id) => {
                    values["review"] = self.request_values(id).await?;
                    template = REQUEST_TEMPLATE;
                }
                None => values["queue"] = self.queue_values().await.map_err(RequestError::from)?,
            }
            Ok::<_, ReviewError>(())
        };
        error = content.await.err().or(error);

        let (status, message) = error.as_ref().map(ReviewError::for_page).unzip();
        values["error"] = json!(message);
        let retry = match error {
            Some(ReviewError::Auth(refusal)) => refusal.retry_after(),
            _ => None,
        };
        let page =
            service.pages.render(status.unwrap_or(StatusCode::OK), template, &values, client);
        (retry.map(|seconds| [(RETRY_AFTER, seconds)]), page).into_response()
    }

    async fn queue_values(&self) -> anyhow::Result<Value> {
        let store = &self.service.app.store;
        let open = store.disclosure_queue(MOST_OPEN as i64 + 1).await?;
        let closed = store.closed_disclosure_requests(MOST_CLOSED).await?;
        Ok(json!({
            "open": open.iter().take(MOST_OPEN).map(summary).collect::<Value>(),
            "has_more": open.len() > MOST_OPEN,
            "closed": closed.iter().map(summary).collect::<Value>(),
        }))
    }

    async fn request_values(&self, id: &str) -> Result<Value, RequestError> {
        let Self { service, fields, .. } = self;
        let request = service.workflow.find(id).await?;
        let now = Timestamp::now();
        let view = service.view()?;
        let domain = DomainContacts::find(&view, &request.application.domain, now);
        let mut undelivered = service.app.store.undelivered_mail().await?;
        undelivered.retain(|mail| mail.topic == DisclosureRequest::topic(&request.id));

        // Nothing is ticked at first, so that no field is disclosed by default.
        let is_posted = !fields.get("csrf").is_empty();
        let notifies = match is_posted {
            true => !fields.get("notify").is_empty(),
            false => service.workflow.settings.notify && !request.application.asks_for_secrecy,
        };
        Ok(json!({
            "request": summary(&request),
            "sent_from": request.origin.address,
            "history": request.history,
            "approval": request.approval(),
            "is_fetchable": usable_approval(&request, now).is_ok(),
            "registered": domain.as_ref().map(|domain| domain.name),
            "outlined": domain.as_ref().map(|domain| domain.fingerprint_for(&request)),
            "outline": domain.map(|domain| domain.outline(&request)).unwrap_or_default(),
            "undelivered": undelivered,
            "ticked": read_scope(fields),
            "notifies": notifies,
            "text": fields.get("text"),
            "longest_text": LONGEST_TEXT,
        }))
    }
}

fn require_reviewer(session: &BrowserSession) -> Result<(), ReviewError> {
    session.account.roles.has(Role::Reviewer).then_some(()).ok_or(ReviewError::NoReviewer)
}

/// Returns what both pages show of a request.
fn summary(request: &DisclosureRequest) -> Value {
    json!({
        "id": request.id,
        "status": request.status(),
        "application": request.application,
        "deadline": request.deadline(),
        "deadline_state": DeadlineState::of_request(request, Timestamp::now()),
        "closed_at": request.closed_at(),
    })
}

impl ReviewError {
    fn for_page(&self) -> (StatusCode, Message) {
        match self {
            Self::Auth(refusal) => (refusal.status(), crate::account::refusal_message(refusal)),
            Self::NoReviewer => (StatusCode::FORBIDDEN, Message::new("review-error-no-reviewer")),
            Self::Request(RequestError::NotFound) => {
                (StatusCode::NOT_FOUND, Message::new("review-error-not-found"))
            }
            Self::Request(error) => {
                let (status, id) = error.for_page();
                (status, Message::new(id))
            }
        }
    }
}
