//! These handlers list the links to an account's zones, and answer `GET` and `HEAD` on them.
//!
//! A download is booked against the quota and recorded in the audit log before its first byte is
//! sent. `HEAD` and a "not modified" answer count for neither.

use std::io::{self, SeekFrom};
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Context;
use axum::body::{Body, Bytes};
use axum::extract::{Path, State};
use axum::http::{HeaderMap, HeaderName, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use prometheus_client::metrics::counter::Counter;
use tokio::io::{AsyncReadExt, AsyncSeekExt};

use super::daily::{DailyFile, DailyFolder};
use super::error::CzdsError;
use super::range::{RequestedRange, requested_range};
use super::service::{CzdsService, ZoneAccessUser};
use super::workflow::{is_running, must_accept_terms};
use super::{download_quota, page};
use crate::access::HttpClient;
use crate::access::accounts::{AccountStatus, AuthError, Role, Roles};
use crate::access::audit::{Actor, AuditAction, AuditEntry, AuditObject};
use crate::config::file_stem;
use crate::registry::{Name, Timestamp};
use crate::state::grants::{Download, Grant};
use crate::web::Message;

const CHUNK_BYTES: u64 = 128 << 10;
/// How soon a download under way notices that its grant has ended.
const GRANT_RECHECK_INTERVAL: Duration = Duration::from_secs(1);

/// Returns the URL of a zone's daily file.
fn link(client: &HttpClient, zone: &Name) -> String {
    format!("{}/czds/downloads/{}.zone", client.base_url, file_stem(zone))
}

/// Answers `GET /czds/downloads/links` with the URL of each zone that the account has a running
/// grant for.
pub async fn links(
    State(czds): State<Arc<CzdsService>>,
    Extension(client): Extension<HttpClient>,
    ZoneAccessUser(account): ZoneAccessUser,
) -> Result<Response, CzdsError> {
    let now = Timestamp::now();
    let grants = czds.grants(&account).await?;
    let running = grants.iter().filter(|grant| is_running(&grant.state, now));
    let links: Vec<_> = running.map(|grant| link(&client, &grant.zone)).collect();
    Ok(([(header::CONTENT_TYPE, "application/json;charset=UTF-8")], Json(links)).into_response())
}

/// Answers `GET` or `HEAD` on a zone's file. A browser gets any refusal as the `/zone-access` page.
pub async fn zone_file(
    State(czds): State<Arc<CzdsService>>,
    Extension(client): Extension<HttpClient>,
    Path(name): Path<String>,
    method: Method,
    headers: HeaderMap,
) -> Response {
    let by_browser =
        headers.contains_key(header::COOKIE) && !headers.contains_key(header::AUTHORIZATION);
    match serve(&czds, &client, &name, &method, &headers).await {
        Ok(response) => response,
        Err(error) if by_browser => page::show_error(czds, client, headers, error).await,
        // The body is left empty, because one CZDS client saves whatever body it gets as the zone.
        Err(error) => CzdsError { message: None, ..error }.into_response(),
    }
}

/// Sends the daily file, or the part of it that the request's conditions and range call for.
async fn serve(
    czds: &Arc<CzdsService>,
    client: &HttpClient,
    name: &str,
    method: &Method,
    headers: &HeaderMap,
) -> Result<Response, CzdsError> {
    let grant = running_grant(czds, client, name, headers).await?;
    let folder = DailyFolder::new(&czds.settings().folder, &grant.zone);
    let daily =
        tokio::task::spawn_blocking(move || folder.open()).await.context("opening a file")??;
    let daily = daily.ok_or_else(|| {
        CzdsError::new(StatusCode::SERVICE_UNAVAILABLE, "The file is not made yet.").retry_after(60)
    })?;

    let size = daily.size;
    let stem = file_stem(&grant.zone);
    let modified = daily.info.made_at.utc().format("%a, %d %b %Y %H:%M:%S GMT").to_string();
    let etag = format!("\"{}-{}\"", daily.info.serial, daily.info.made_at.seconds());
    let header_text = |name: HeaderName| headers.get(name).and_then(|value| value.to_str().ok());
    // If-None-Match takes precedence over If-Modified-Since (RFC 9110, 13.1.3).
    let unchanged = match header_text(header::IF_NONE_MATCH) {
        Some(tags) => tags.contains(&etag),
        None => header_text(header::IF_MODIFIED_SINCE) == Some(&modified),
    };
    // A client that holds part of an older file gets the whole new one (RFC 9110, 13.1.5).
    let same_file =
        header_text(header::IF_RANGE).is_none_or(|held| held == etag || held == modified);
    let range = header_text(header::RANGE).filter(|_| same_file && method == Method::GET);
    let validators = [(header::ETAG, etag), (header::LAST_MODIFIED, modified)];
    if unchanged {
        return Ok((StatusCode::NOT_MODIFIED, validators).into_response());
    }

    let content_range = |range: String| [(header::CONTENT_RANGE, format!("bytes {range}/{size}"))];
    let requested = range.map_or(RequestedRange::Whole, |range| requested_range(range, size));
    let is_partial = matches!(requested, RequestedRange::Part(_));
    let bytes = match requested {
        RequestedRange::Whole => 0..size,
        RequestedRange::Part(bytes) => bytes,
        RequestedRange::Unsatisfiable => {
            let status = StatusCode::RANGE_NOT_SATISFIABLE;
            return Ok((status, content_range("*".into())).into_response());
        }
    };
    let status = if is_partial { StatusCode::PARTIAL_CONTENT } else { StatusCode::OK };
    let part = is_partial.then(|| content_range(format!("{}-{}", bytes.start, bytes.end - 1)));
    let content_headers = [
        (header::CONTENT_TYPE, "application/x-gzip".into()),
        (header::CONTENT_DISPOSITION, format!("attachment;filename={stem}.txt.gz")),
        (header::CONTENT_LENGTH, (bytes.end - bytes.start).to_string()),
        (header::ACCEPT_RANGES, "bytes".into()),
    ];
    let body = match *method {
        Method::HEAD => Body::empty(),
        _ => DownloadInProgress::begin(czds, client, grant, daily, bytes).await?.into_body(),
    };
    Ok((status, validators, content_headers, part, body).into_response())
}

/// Returns the grant that allows the request to have the file `name`. The request has an
/// `Authorization` header or, from a link on the `/zone-access` page, a session.
async fn running_grant(
    czds: &CzdsService,
    client: &HttpClient,
    name: &str,
    headers: &HeaderMap,
) -> Result<Grant, CzdsError> {
    let account = match czds.app.accounts.authenticate(headers, client).await {
        Err(AuthError::Absent) => czds.app.accounts.session(headers, client).await?.account,
        outcome => outcome?,
    };
    let ZoneAccessUser(account) = ZoneAccessUser::new(account)?;
    let grants = czds.grants(&account).await?;
    let zone = name.strip_suffix(".zone").and_then(|stem| czds.offered_zone(stem));
    let grant = grants
        .into_iter()
        .find(|grant| Some(&grant.zone) == zone.as_ref())
        .filter(|grant| is_running(&grant.state, Timestamp::now()))
        .ok_or_else(CzdsError::forbidden)?;
    if must_accept_terms(&grant.state, &czds.terms.version) {
        return Err(CzdsError::new(StatusCode::CONFLICT, "Accept the new terms first."));
    }
    Ok(grant)
}

/// A file that is being sent. The download is booked in full; if this is dropped early, the booking
/// is lowered to what was sent.
struct DownloadInProgress {
    czds: Arc<CzdsService>,
    grant: Grant,
    /// The number of the booking in the store.
    booking: i64,
    /// The open file. It stays the same even if a newer daily file takes its name meanwhile.
    file: tokio::fs::File,
    /// The bytes handed to the connection so far.
    sent: u64,
    /// The bytes to send in all.
    length: u64,
    grant_checked_at: Instant,
    sent_bytes_metric: Counter,
}

impl DownloadInProgress {
    /// Books the download of `bytes` against the quota, and records it in the audit log.
    async fn begin(
        czds: &Arc<CzdsService>,
        client: &HttpClient,
        grant: Grant,
        daily: DailyFile,
        bytes: Range<u64>,
    ) -> Result<Self, CzdsError> {
        let DailyFile { file, size, info } = daily;
        let mut file = tokio::fs::File::from_std(file);
        file.seek(SeekFrom::Start(bytes.start)).await.context("seeking in a daily file")?;

        let now = Timestamp::now();
        let quota = czds.settings().downloads;
        let wanted = Download {
            at: now,
            bytes: bytes.end - bytes.start,
            file_size: size,
            file_made_at: info.made_at,
        };
        let resumes = bytes.start > 0 && bytes.end == size;
        let check_quota = |earlier: &[Download]| {
            download_quota::check(earlier, &wanted, resumes, czds.settings())
        };
        let booked =
            czds.app.store.book_download(grant.id, wanted, now - quota.window.0, check_quota);
        let labels = [("zone", grant.zone.to_string())];
        let booking = match booked.await? {
            Ok(booking) => booking,
            Err(until) => {
                czds.metrics.over_quota.get_or_create(&labels).inc();
                let message = format!("You can download this zone again at {until}.");
                let error = CzdsError::new(StatusCode::TOO_MANY_REQUESTS, message)
                    .translated(Message::new("zone-access-download-again").with("time", until));
                return Err(error.retry_after(until.since(now).as_secs() + 1));
            }
        };

        let part = format!("bytes {}-{}/{size}", bytes.start, bytes.end - 1);
        let sent = format!("{} serial {} {part}", grant.zone, info.serial);
        let entry = AuditEntry {
            actor: Actor::client(&grant.account, client.address),
            action: AuditAction::Download,
            purpose: grant.state.application.reason.clone(),
            query: format!("{}.zone", file_stem(&grant.zone)),
            returned: vec![AuditObject::new("zone", &sent)],
        };
        let sent_bytes_metric = czds.metrics.bytes.get_or_create_owned(&labels);
        // This is made before the audit entry, so that a failure there drops it and frees the booking.
        let download = Self {
            czds: czds.clone(),
            grant,
            booking,
            file,
            sent: 0,
            length: wanted.bytes,
            grant_checked_at: Instant::now(),
            sent_bytes_metric,
        };
        czds.app.audit.record(entry).await?;
        czds.metrics.downloads.get_or_create(&labels).inc();
        Ok(download)
    }

    fn into_body(self) -> Body {
        Body::from_stream(futures_util::stream::try_unfold(self, async |mut download| {
            io::Result::Ok(download.next_chunk().await?.map(|chunk| (chunk, download)))
        }))
    }

    /// Reads the next piece to send, or returns `None` at the end. An error breaks the connection.
    async fn next_chunk(&mut self) -> io::Result<Option<Bytes>> {
        let length = (self.length - self.sent).min(CHUNK_BYTES);
        if length == 0 {
            return Ok(None);
        }
        if self.grant_checked_at.elapsed() >= GRANT_RECHECK_INTERVAL {
            // A store that is down ends no download that it has allowed.
            if !self.is_still_allowed().await.unwrap_or(true) {
                return Err(io::Error::other("the grant has ended"));
            }
            self.grant_checked_at = Instant::now();
        }
        let mut chunk = vec![0; length as usize];
        self.file.read_exact(&mut chunk).await?;
        self.sent += length;
        self.sent_bytes_metric.inc_by(length);
        Ok(Some(chunk.into()))
    }

    /// Asks the store whether the grant and its account still allow the download.
    async fn is_still_allowed(&self) -> anyhow::Result<bool> {
        let store = &self.czds.app.store;
        let now = Timestamp::now();
        let grant = store.grant(self.grant.account_id, &self.grant.zone).await?;
        let account = store.account(&self.grant.account).await?;
        Ok(grant.is_some_and(|grant| is_running(&grant.state, now))
            && account.is_some_and(|account| {
                AccountStatus::of(&account, now) == AccountStatus::Active
                    && Roles::from_stored(&account.roles).has(Role::ZoneAccess)
            }))
    }
}

impl Drop for DownloadInProgress {
    fn drop(&mut self) {
        if self.sent < self.length {
            let store = self.czds.app.store.clone();
            let booking = self.booking;
            let sent = self.sent;
            self.czds.tasks.spawn_draining(async move {
                if let Err(error) = store.settle_download(booking, sent).await {
                    tracing::warn!("a broken download counts in full: {error:#}");
                }
            });
        }
    }
}
