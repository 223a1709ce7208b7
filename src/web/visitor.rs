//! [`Visitor`] finds out who is making a look-up on the web, from their credentials or session
//! cookie.
//!
//! An account changes the quota here, and never the answer. An officer gets the full record from
//! `/search`, which asks for a purpose and records it.

use std::sync::Arc;
use std::time::Duration;

use axum::Extension;
use axum::extract::FromRequestParts;
use axum::response::{IntoResponse, Response};
use hyper::header::{AUTHORIZATION, RETRY_AFTER};
use hyper::http::request::Parts;
use tokio::time::timeout;

use super::service::WebService;
use crate::access::HttpClient;
use crate::access::caller::Caller;
use crate::registry::Timestamp;
use crate::state::activity::QueryService;
use crate::whois::{Requester, WhoisMatch, WhoisQuery, WhoisRecord};

/// How long to wait for a session to be read. After that the visitor is anonymous, so a stalled
/// state store does not hold up a public look-up.
const SESSION_TIMEOUT: Duration = Duration::from_secs(1);

/// The sender of a request, as an extractor. Wrong credentials reject the request, and an unknown
/// session cookie is ignored.
pub(super) struct Visitor {
    pub web: Arc<WebService>,
    pub client: HttpClient,
    pub caller: Caller,
    /// The token for forms, if the visitor is an officer with a session.
    pub csrf_token: Option<String>,
}

impl FromRequestParts<Arc<WebService>> for Visitor {
    type Rejection = Response;

    async fn from_request_parts(
        request: &mut Parts,
        web: &Arc<WebService>,
    ) -> Result<Self, Response> {
        let client = Extension::<HttpClient>::from_request_parts(request, web).await;
        let Extension(client) = client.map_err(IntoResponse::into_response)?;
        let app = &web.app;
        let headers = &request.headers;
        let mut caller = Caller::Anonymous;
        let mut csrf_token = None;
        if headers.contains_key(AUTHORIZATION) {
            match app.accounts.authenticate(headers, &client).await {
                Ok(account) => caller = Caller::from(&account),
                Err(refusal) => {
                    // A refusal counts too, so that trying credentials is not free.
                    caller.admit(app, client.address, client.home_zone, Timestamp::now()).await;
                    let wait = refusal.retry_after().map(|seconds| [(RETRY_AFTER, seconds)]);
                    return Err((refusal.status(), wait, format!("{refusal}\n")).into_response());
                }
            }
        } else if let Ok(Ok(session)) =
            timeout(SESSION_TIMEOUT, app.accounts.session(headers, &client)).await
        {
            // Any other cookie counts as none: browsers keep those of sessions that have ended.
            caller = Caller::from(&session.account);
            csrf_token =
                matches!(caller, Caller::PrivilegedCaller(_)).then(|| session.csrf_token().into());
        }
        Ok(Self { web: web.clone(), client, caller, csrf_token })
    }
}

impl Visitor {
    /// Looks a query up against the visitor's quota, and makes the response with `show`.
    pub async fn look_up(
        &self,
        query: &WhoisQuery<'_>,
        show: impl FnOnce(&WhoisMatch<'_>, &WhoisRecord<'_>) -> Response,
    ) -> Response {
        self.web.whois.look_up(query, self.requester(), show).await
    }

    /// Returns the visitor as the WHOIS service knows them.
    pub fn requester(&self) -> Requester<'_> {
        Requester {
            interface: "web",
            caller: &self.caller,
            address: self.client.address,
            home: self.client.home_zone,
            service: None,
            counted_as: Some(QueryService::Web),
        }
    }
}
