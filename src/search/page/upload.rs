//! Receives a list, which is pasted into a form or uploaded with it as a file.
//!
//! This is the one request that may be large. The listener passes its body on unread, and it is read
//! only once the sender is known to be an officer.

use std::time::Duration;

use axum::extract::Multipart;
use axum::extract::multipart::MultipartError;
use axum::response::Response;
use hyper::StatusCode;

use super::error::SearchPageError;
use super::form::SearchForm;
use super::request::{OfficerRequest, new_id};
use super::results_path;
use crate::access::audit::AuditAction;
use crate::access::caller::Disclosure;
use crate::config::text;
use crate::search::list::SearchList;
use crate::state::searches::SavedSearchKind;
use crate::web::Message;

/// The path that lists are sent to.
pub const LIST_UPLOAD_PATH: &str = "/search/list";
/// The most mebibytes in the form and its file together.
const MAX_MEBIBYTES: usize = 4;
/// How much of a body that is too large is read and thrown away. A browser that is cut off while it
/// sends shows an error of its own, and not our reason.
pub const MAX_DISCARDED_BYTES: usize = 32 << 20;
/// How long the upload may take.
const TIMEOUT: Duration = Duration::from_secs(25);

/// Handles `POST /search/list`: checks and saves the list, and leads to its results.
pub async fn receive(request: OfficerRequest, body: Multipart) -> Response {
    let mut form = SearchForm::default();
    let outcome = async {
        let read = tokio::time::timeout(TIMEOUT, read_fields(body, &mut form)).await;
        let too_slow = |_| SearchPageError::new(StatusCode::REQUEST_TIMEOUT, "search-error-upload");
        let file = decode(&read.map_err(too_slow)??)?;
        request.session.check_csrf(&form.csrf)?;
        let list = match (form.pasted.trim(), file.trim()) {
            (_, "") => form.pasted.replace('\0', ""),
            ("", _) => file,
            _ => return Err(Message::new("search-error-list-twice").into()),
        };
        form.list = save(&request, &form, list).await?;
        request.save_and_redirect(&form, results_path).await
    };
    let outcome = outcome.await;
    outcome.unwrap_or_else(|error| request.refuse("search-list.html", &form, error))
}

/// Reads the text fields into the form, and returns the bytes of the file.
async fn read_fields(
    mut body: Multipart,
    form: &mut SearchForm,
) -> Result<Vec<u8>, SearchPageError> {
    let too_large = || SearchPageError {
        status: StatusCode::PAYLOAD_TOO_LARGE,
        message: Message::new("search-error-list-size").with("limit", MAX_MEBIBYTES),
    };
    let broken = |error: MultipartError| match error.status() {
        StatusCode::PAYLOAD_TOO_LARGE => too_large(),
        _ => Message::new("search-error-upload").into(),
    };
    let mut file = Vec::new();
    let mut size = 0;
    while let Some(mut field) = body.next_field().await.map_err(broken)? {
        let mut bytes = Vec::new();
        while let Some(chunk) = field.chunk().await.map_err(broken)? {
            size += chunk.len();
            if size <= MAX_MEBIBYTES << 20 {
                bytes.extend_from_slice(&chunk);
            }
        }
        match field.name().unwrap_or_default() {
            "file" => file = bytes,
            "csrf" => form.csrf = String::from_utf8_lossy(&bytes).into(),
            "purpose" => form.purpose = String::from_utf8_lossy(&bytes).into(),
            "pasted" => form.pasted = String::from_utf8_lossy(&bytes).into(),
            _ => {}
        }
    }
    if size > MAX_MEBIBYTES << 20 { Err(too_large()) } else { Ok(file) }
}

/// Returns the text of a file. Workbooks, documents and archives are refused.
fn decode(file: &[u8]) -> Result<String, Message> {
    let is_plain_text = |text: &String| {
        !text.contains('\0')
            && !["%PDF", "{\\rtf", "<?xml"].iter().any(|mark| text.starts_with(mark))
    };
    let text = text::decode(file, text::encoding_of(file)).filter(is_plain_text);
    text.ok_or_else(|| Message::new("search-error-list-file"))
}

/// Checks a list, writes its entries to the audit log, and saves it. Returns its name, by which the
/// audit entries of its results refer to it.
async fn save(
    request: &OfficerRequest,
    form: &SearchForm,
    list: String,
) -> Result<String, SearchPageError> {
    let purpose = form.purpose()?;
    request.admit().await?;
    let text = list.clone();
    let parsed =
        request.run_search(move |searcher| Ok(SearchList::parse(&text, &searcher.lookup())?));
    let entries = Vec::from_iter(parsed.await?.entries.into_iter().map(|entry| entry.text));
    let id = new_id()?;
    let query = format!("list {id}: {}", entries.join("; "));
    let action = AuditAction::Search;
    request.record(Disclosure { action, purpose, query, returned: Vec::new() }).await?;
    request.save(SavedSearchKind::List, &id, &list).await?;
    Ok(id)
}
