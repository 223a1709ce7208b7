//! [`CzdsService`] is what the handlers of the API and of the page share, with the operations that
//! both offer. [`ZoneAccessUser`] is the proof that a request may use them.

use std::sync::Arc;

use anyhow::{Context, Result};
use axum::extract::FromRequestParts;
use axum::http::request::Parts;

use super::error::CzdsError;
use super::metrics::CzdsMetrics;
use super::terms::ZoneAccessTerms;
use super::workflow::{self, GrantAction, GrantError};
use crate::access::accounts::{Account, Role};
use crate::access::audit::Actor;
use crate::access::{AppState, HttpClient};
use crate::config::{CzdsSettings, file_stem};
use crate::registry::{Name, Timestamp};
use crate::state::grants::{ApplicantDetails, Grant, GrantApplication};
use crate::tasks::BackgroundTasks;
use crate::web::PageRenderer;

/// The state that all handlers of zone access share.
pub struct CzdsService {
    pub app: AppState,
    pub tasks: BackgroundTasks,
    pub terms: ZoneAccessTerms,
    /// When the service started, which the API gives as the date of the terms.
    pub started: Timestamp,
    pub pages: PageRenderer,
    pub metrics: CzdsMetrics,
}

impl CzdsService {
    /// Returns the section `[czds]` as it was at the start. [`Self::offered_zones`] has its zones.
    pub fn settings(&self) -> &CzdsSettings {
        &self.app.settings.czds
    }

    /// Returns the zones that are on offer now, sorted.
    pub fn offered_zones(&self) -> Vec<Name> {
        self.app.current_settings.load().czds.zones().to_vec()
    }

    /// Returns the zone on offer that a client means by `name`, if there is one.
    pub fn offered_zone(&self, name: &str) -> Option<Name> {
        let name = Name::parse(name).ok()?;
        let settings = self.app.current_settings.load();
        settings.czds.zones().iter().find(|zone| file_stem(zone) == file_stem(&name)).cloned()
    }

    /// Returns the zones that a request names, sorted and each once. It fails if there is none, or
    /// if one is not on offer.
    pub fn chosen_zones(&self, names: &[String]) -> Result<Vec<Name>, CzdsError> {
        let zones: Option<Vec<_>> = names.iter().map(|name| self.offered_zone(name)).collect();
        let mut zones = zones.filter(|zones| !zones.is_empty()).ok_or_else(|| {
            CzdsError::bad_request("Choose one or more of the zones that are on offer.")
        })?;
        zones.sort();
        zones.dedup();
        Ok(zones)
    }

    /// Returns the account's grants for the zones still on offer, in order of zone.
    pub async fn grants(&self, account: &Account) -> Result<Vec<Grant>> {
        let mut grants = self.app.store.grants(Some(account.id)).await?;
        let offered = self.offered_zones();
        grants.retain(|grant| offered.contains(&grant.zone));
        grants.sort_by(|one, other| one.zone.cmp(&other.zone));
        Ok(grants)
    }

    /// Performs one of the user's own actions on their grant for `zone`.
    pub async fn perform(
        &self,
        account: &Account,
        client: &HttpClient,
        zone: &Name,
        action: GrantAction,
    ) -> Result<Grant, CzdsError> {
        let actor = Actor::client(&account.name, client.address);
        Ok(workflow::perform(&self.app.store, account.id, zone, action, "", &actor).await??)
    }

    /// Requests access to each of the zones. A zone whose grant does not allow that, because it is
    /// requested or granted already, is skipped without an error.
    pub async fn apply(
        &self,
        account: &Account,
        client: &HttpClient,
        zones: &[Name],
        application: GrantApplication,
    ) -> Result<()> {
        let actor = Actor::client(&account.name, client.address);
        for zone in zones {
            let action = GrantAction::Apply(application.clone());
            let reason = &application.reason;
            let outcome: Result<Grant, GrantError> =
                workflow::perform(&self.app.store, account.id, zone, action, reason, &actor)
                    .await?;
            if let Ok(grant) = outcome {
                tracing::info!(%zone, request = grant.id, "zone access was requested; see `grant list`");
            }
        }
        Ok(())
    }
}

/// Returns a zone's name as people read it, in Unicode if it is internationalized.
pub fn u_label(zone: &Name) -> String {
    zone.as_ref().unicode().unwrap_or_else(|| file_stem(zone).into())
}

/// Returns the details that the account's holder gave most recently, to fill in a new request.
pub fn last_details(grants: &[Grant]) -> ApplicantDetails {
    let with_details = grants
        .iter()
        .filter(|grant| grant.state.application.details != ApplicantDetails::default());
    let latest = with_details.max_by_key(|grant| grant.updated_at);
    latest.map(|grant| grant.state.application.details.clone()).unwrap_or_default()
}

/// An authenticated account with the role zone-access. As an axum extractor, it checks the
/// `Authorization` header.
pub struct ZoneAccessUser(pub Account);

impl ZoneAccessUser {
    /// Checks the account's role. The refusal is 403, because 401 would send ICANN's client round
    /// in a loop of log-ins.
    pub fn new(account: Account) -> Result<Self, CzdsError> {
        if !account.roles.has(Role::ZoneAccess) {
            return Err(CzdsError::forbidden());
        }
        Ok(Self(account))
    }
}

impl FromRequestParts<Arc<CzdsService>> for ZoneAccessUser {
    type Rejection = CzdsError;

    async fn from_request_parts(
        request: &mut Parts,
        czds: &Arc<CzdsService>,
    ) -> Result<Self, CzdsError> {
        let client: &HttpClient = request.extensions.get().context("the request has no client")?;
        Self::new(czds.app.accounts.authenticate(&request.headers, client).await?)
    }
}
