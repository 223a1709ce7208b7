//! A [`Caller`] is what a client's credentials entitle it to: which quota it has, and how much it
//! sees.
//!
//! This is the only module that makes a [`Privilege`] for a client. An interface that uses one must call
//! [`PrivilegedCaller::record`], and wait for it, before it sends the answer.

use std::net::IpAddr;

use anyhow::Result;

use super::accounts::{Account, Role, Roles};
use super::app_state::AppState;
use super::audit::{Actor, AuditAction, AuditEntry, AuditObject};
use super::http_client::HttpClient;
use super::limiter::LimitVerdict;
use super::oidc::OpenIdIdentity;
use crate::policy::{Privilege, Viewer, ZoneId};
use crate::registry::Timestamp;

/// The most characters that a stated purpose may have.
pub const LONGEST_PURPOSE: usize = 500;

/// The kind of client that sent a query, as its credentials show.
pub enum Caller {
    /// The client sent no credentials.
    Anonymous,
    /// The client has an account whose roles give nothing for look-ups. It is treated as the public
    /// is.
    Known,
    /// The client has no quota, and sees what the public sees.
    Whitelisted,
    /// The client may search, and sees records unredacted.
    PrivilegedCaller(PrivilegedCaller),
}

/// An authenticated user with the role law-enforcement or security. Whatever they are shown must be
/// recorded in the audit log first.
pub struct PrivilegedCaller {
    /// The name under which their queries are counted and recorded.
    pub name: String,
    privilege: Privilege,
}

impl Caller {
    /// What any caller but an officer is told on trying to search.
    pub const MAY_NOT_SEARCH: &str = "Searching is for law-enforcement and security accounts.";

    fn new(name: String, roles: Roles) -> Self {
        if roles.sees_all() {
            Self::PrivilegedCaller(PrivilegedCaller {
                name,
                privilege: Privilege::of_authenticated_account(),
            })
        } else if roles.has(Role::Whitelisted) {
            Self::Whitelisted
        } else {
            Self::Known
        }
    }

    /// Returns the viewer for whom the policy decides what is shown.
    pub fn viewer(&self) -> Viewer {
        match self {
            Self::PrivilegedCaller(officer) => officer.viewer(),
            _ => Viewer::Public,
        }
    }

    /// Counts one query against the quota that applies to this caller, if any.
    pub async fn admit(
        &self,
        app: &AppState,
        address: IpAddr,
        zone: ZoneId,
        now: Timestamp,
    ) -> LimitVerdict {
        match self {
            Self::Anonymous | Self::Known => app.limiter.admit(address, zone, now).await,
            Self::Whitelisted => LimitVerdict::Serve,
            Self::PrivilegedCaller(officer) => officer.admit(app, now).await,
        }
    }
}

impl From<&Account> for Caller {
    fn from(account: &Account) -> Self {
        Self::new(account.name.clone(), account.roles)
    }
}

impl From<&OpenIdIdentity> for Caller {
    /// Names the caller `SUBJECT at ISSUER`. No account's name has a space, so a provider's user
    /// cannot pass for an account.
    fn from(identity: &OpenIdIdentity) -> Self {
        Self::new(format!("{} at {}", identity.subject, identity.issuer), identity.roles)
    }
}

/// The reason that an officer gives for a query, as one line. It is empty if they gave none.
#[derive(Clone, Default)]
pub struct Purpose(String);

impl Purpose {
    /// Cleans the text and checks its length. The error is fit to show to the client.
    pub fn new(text: &str) -> Result<Self, String> {
        let line = crate::registry::clean(text);
        if line.chars().count() > LONGEST_PURPOSE {
            return Err(format!("State the purpose in at most {LONGEST_PURPOSE} characters."));
        }
        // Invisible characters alone state nothing.
        Ok(Self(if line.contains(char::is_alphanumeric) { line.into() } else { String::new() }))
    }

    /// Returns the cleaned text.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// A privileged query and what its answer reveals, ready to be recorded in the audit log.
pub struct Disclosure {
    pub action: AuditAction,
    pub purpose: Purpose,
    pub query: String,
    /// The objects in the answer.
    pub returned: Vec<AuditObject>,
}

impl Disclosure {
    /// What the officer is told instead of the answer, if it cannot be recorded.
    pub const UNRECORDED: &str =
        "The query cannot be recorded at the moment, so it is not answered.";
}

impl PrivilegedCaller {
    /// Returns the viewer who sees records unredacted.
    pub fn viewer(&self) -> Viewer {
        Viewer::Privileged(self.privilege)
    }

    /// Counts one query against this officer's own quota, whatever address it comes from.
    pub async fn admit(&self, app: &AppState, now: Timestamp) -> LimitVerdict {
        app.limiter.admit_account(&self.name, &app.settings.search.quota, now).await
    }

    /// Writes a disclosure to the audit log, naming each object once, and returns when the entry is
    /// durable. If this fails, the answer must not be sent.
    pub async fn record(
        &self,
        app: &AppState,
        client: &HttpClient,
        disclosure: Disclosure,
    ) -> Result<()> {
        let Disclosure { action, purpose: Purpose(purpose), query, returned } = disclosure;
        let actor = Actor::client(&self.name, client.address);
        app.audit.record(AuditEntry { actor, action, purpose, query, returned }).await
    }
}
