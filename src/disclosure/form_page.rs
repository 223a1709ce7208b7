//! The page `/disclosure`, which states the procedure and takes new requests.
//!
//! Anyone can make it send a mail to any address. So that mail has fixed words, and its number is
//! limited for each client, for each mailbox and in all.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, Uri};
use axum::response::{IntoResponse, Redirect, Response};
use axum::{Extension, Form};
use serde_json::json;

use super::contacts::DomainContacts;
use super::error::RequestError;
use super::form::{FormProblems, LONGEST_LINE, LONGEST_TEXT, read_application, read_scope};
use super::mails::Notice;
use super::service::DisclosureService;
use crate::access::accounts::random_bytes;
use crate::access::{HttpClient, client_network, is_from_another_site};
use crate::config::{DisclosureSettings, Quota, TimeSpan};
use crate::health::{Finding, FindingKind};
use crate::registry::{ContactRole, DisclosureField, Timestamp};
use crate::state::disclosure::{
    DisclosureApplication, DisclosureRequest, RequestOrigin, RequestStage, RequesterKind,
    SubmissionOutcome, SubmissionQuotas,
};
use crate::web::{FormFields, Message, parameter};

/// How many unconfirmed requests one mailbox is written to about.
const MAILBOX_QUOTA: Quota = Quota { count: 3, window: DisclosureSettings::CONFIRM_WITHIN };
/// How long a form that was refused for `unconfirmed_quota` needs attention.
const FULL_MEMORY: Duration = Duration::from_secs(600);
/// The characters of a reference. There is no vowel, and none that looks like another.
const ID_ALPHABET: &[u8] = b"23456789BCDFGHJKMNPQRSTVWXZ";

/// What the page shows beside the procedure.
#[derive(Default)]
struct FormState {
    fields: FormFields,
    problems: FormProblems,
    /// The status and the message of a refusal that concerns no single field.
    error: Option<(StatusCode, &'static str)>,
    is_sent: bool,
}

/// Answers `GET /disclosure`. The parameter `domain` fills that field in.
pub(super) async fn show(
    State(service): State<Arc<DisclosureService>>,
    Extension(client): Extension<HttpClient>,
    uri: Uri,
) -> Response {
    let domain = parameter(&uri, "domain").unwrap_or_default();
    let fields = vec![("domain".into(), domain), ("role".into(), "registrant".into())];
    let is_sent = parameter(&uri, "sent").is_some();
    render(
        &service,
        &client,
        FormState { fields: FormFields(fields), is_sent, ..Default::default() },
    )
}

/// Answers `POST /disclosure`. A form that is refused is shown again, with all that was typed.
pub(super) async fn submit(
    State(service): State<Arc<DisclosureService>>,
    Extension(client): Extension<HttpClient>,
    headers: HeaderMap,
    Form(fields): Form<Vec<(String, String)>>,
) -> Response {
    let mut state = FormState { fields: FormFields(fields), ..Default::default() };
    // Another site could have each of its visitors send the form, and so get round the quota.
    if !client.confidential || is_from_another_site(&headers) {
        state.error = Some((StatusCode::FORBIDDEN, "disclosure-error-cross-site"));
        return render(&service, &client, state);
    }
    let outcome = match read_application(&state.fields, &service.app.live.policy()) {
        Ok(application) => take(&service, &client, application).await,
        Err(problems) => {
            let error = Some((StatusCode::BAD_REQUEST, "disclosure-error-form"));
            return render(&service, &client, FormState { problems, error, ..state });
        }
    };
    state.error = Some(match outcome {
        // These two look the same, so nobody learns that an address has requests.
        Ok(SubmissionOutcome::Mailed | SubmissionOutcome::MailboxOverQuota) => {
            return Redirect::to(&format!("{}/disclosure?sent", client.base_path()))
                .into_response();
        }
        Ok(SubmissionOutcome::ClientOverQuota) => {
            (StatusCode::TOO_MANY_REQUESTS, "disclosure-error-quota")
        }
        Ok(SubmissionOutcome::TooManyUnconfirmed) => {
            (StatusCode::SERVICE_UNAVAILABLE, "disclosure-error-unavailable")
        }
        Err(error) => RequestError::from(error).for_page(),
    });
    render(&service, &client, state)
}

/// Stores a new request, and queues the mail that asks for its confirmation.
async fn take(
    service: &DisclosureService,
    client: &HttpClient,
    application: DisclosureApplication,
) -> Result<SubmissionOutcome> {
    let now = Timestamp::now();
    let view = service.view()?;
    let domain = DomainContacts::find(&view, &application.domain, now);
    let contacts = domain.map(|domain| domain.fingerprints(&application.scope.roles));
    let request = DisclosureRequest {
        id: new_id()?,
        submitted_at: now,
        application,
        origin: RequestOrigin {
            address: client.address,
            language: client.language.tag.clone(),
            base_url: client.base_url.to_string(),
        },
        contacts: contacts.unwrap_or_default(),
        stage: RequestStage::Unconfirmed,
        history: Vec::new(),
    };
    let settings = &service.workflow.settings;
    let quotas = SubmissionQuotas {
        client: &client_network(client.address).to_string(),
        of_client: settings.client_quota,
        of_unconfirmed: settings.unconfirmed_quota,
        of_mailbox: MAILBOX_QUOTA,
    };
    let mail = service.workflow.mails.write(Notice::ConfirmAddress, &request);
    let outcome = service.app.store.add_disclosure_request(&request, &mail, quotas).await?;
    let word = match outcome {
        SubmissionOutcome::Mailed => "mailed",
        SubmissionOutcome::MailboxOverQuota => "mailbox-quota",
        SubmissionOutcome::ClientOverQuota => "client-quota",
        SubmissionOutcome::TooManyUnconfirmed => {
            service.form_full.set_for(form_full(settings), FULL_MEMORY);
            "unconfirmed-quota"
        }
    };
    service.forms.get_or_create(&[("outcome", word)]).inc();
    Ok(outcome)
}

fn form_full(settings: &DisclosureSettings) -> Finding {
    Finding::new(
        FindingKind::DISCLOSURE_FORM_FULL,
        format!(
            "the request form has turned someone away, since unconfirmed requests have reached {}",
            settings.unconfirmed_quota
        ),
        "See whether mail goes out. If it does, someone may be flooding the form; if the requests \
         are real, raise [disclosure] unconfirmed_quota.",
    )
}

/// Makes a reference such as `7KQ4-M2XD`.
fn new_id() -> Result<String> {
    let letter = |byte: u8| char::from(ID_ALPHABET[usize::from(byte) % ID_ALPHABET.len()]);
    let mut id = String::from_iter(random_bytes::<8>()?.map(letter));
    id.insert(4, '-');
    Ok(id)
}

fn render(service: &DisclosureService, client: &HttpClient, state: FormState) -> Response {
    let settings = &service.workflow.settings;
    let typed: std::collections::BTreeMap<_, _> = state.fields.0.iter().cloned().collect();
    let values = json!({
        "confidential": client.confidential,
        "is_sent": state.is_sent,
        "error": state.error.map(|(_, message)| message),
        "problems": state.problems,
        "typed": typed,
        "ticked": read_scope(&state.fields),
        "roles": ContactRole::ALL,
        "fields": DisclosureField::ALL,
        "kinds": RequesterKind::ALL,
        "longest": { "line": LONGEST_LINE, "text": LONGEST_TEXT },
        "confirm_within": in_words(DisclosureSettings::CONFIRM_WITHIN),
        "answer_within": in_words(settings.time_to_answer(false)),
        "urgent_within": in_words(settings.time_to_answer(true)),
        "link_lifetime": in_words(settings.link_lifetime),
        "retention": in_words(settings.retention),
        "notify": settings.notify,
        "mailbox_quota": MAILBOX_QUOTA.count,
    });
    let status = state.error.map_or(StatusCode::OK, |(status, _)| status);
    service.pages.render(status, "disclosure-form.html", &values, client)
}

/// Returns a length of time in days if it is long and they are whole, and else in hours.
fn in_words(span: TimeSpan) -> Message {
    match span.0.as_secs().div_ceil(3600) {
        hours if hours > 72 && hours.is_multiple_of(24) => {
            Message::new("disclosure-days").with("count", hours / 24)
        }
        hours => Message::new("disclosure-hours").with("count", hours),
    }
}
