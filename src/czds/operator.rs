//! These are the operator's decisions on zone access, with the rules that only the operator meets:
//! who can be given a zone, and which requests can be approved. The `grant` command calls them, so
//! their errors say what to type next.

use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};

use super::workflow::{self, GrantAction, GrantStatus};
use crate::access::accounts::{Role, Roles, manage};
use crate::access::audit::Actor;
use crate::config::{CzdsSettings, Settings, TimeSpan};
use crate::registry::{Name, Timestamp};
use crate::state::StateStore;
use crate::state::grants::{Grant, GrantState};

/// The operator's choices when approving a request or a renewal.
pub struct GrantApproval<'a> {
    /// How long the grant lasts; with `None`, the term in the settings.
    pub term: Option<TimeSpan>,
    /// Whether the operator has the applicant's details from elsewhere, if the request lacks them.
    pub details_on_file: bool,
    /// A note that the user can read.
    pub comment: &'a str,
}

/// Returns all grants, or those with one status at `now`, oldest first. A running grant whose
/// renewal has been asked for counts as pending too.
pub async fn list(
    store: &StateStore,
    status: Option<GrantStatus>,
    now: Timestamp,
) -> Result<Vec<Grant>> {
    let mut grants = store.grants(None).await?;
    grants.retain(|grant| match status {
        None => true,
        Some(GrantStatus::Pending) => workflow::awaits_decision(&grant.state, now),
        Some(status) => GrantStatus::of(&grant.state, now) == status,
    });
    Ok(grants)
}

/// Returns one grant. With a `zone`, `id_or_account` is an account's name; without, it is the
/// grant's number.
pub async fn find(store: &StateStore, id_or_account: &str, zone: Option<&Name>) -> Result<Grant> {
    let grant = match zone {
        Some(zone) => {
            let account = manage::find(store, id_or_account).await?;
            store.grant(account.id, zone).await?
        }
        None => {
            let grants = store.grants(None).await?;
            grants.into_iter().find(|grant| grant.id.to_string() == id_or_account)
        }
    };
    grant.context(
        "there is no such grant; give a number from `grant list`, or an account and a zone",
    )
}

/// Grants access at once, with no request. The zone must be on offer, and the account must have
/// the role zone-access.
pub async fn give(
    settings: &Settings,
    store: &StateStore,
    account: &str,
    zone: &Name,
    term: Option<TimeSpan>,
) -> Result<Grant> {
    // A zone that the settings lack altogether has an error of its own.
    settings.zone(zone.as_ref())?;
    ensure!(
        settings.czds.zones().contains(zone),
        "zone \"{zone}\" is not among [czds] zones; add it there"
    );
    let account = manage::find(store, account).await?;
    ensure!(
        Roles::from_stored(&account.roles).has(Role::ZoneAccess),
        "{0} lacks the role zone-access; give it with `account roles {0} --role {1},zone-access`",
        account.name,
        account.roles
    );
    let action = GrantAction::Give { term: term_or_default(term, &settings.czds) };
    Ok(workflow::perform(store, account.id, zone, action, "", &Actor::operator()).await??)
}

/// Approves a request or a renewal. The applicant must be identified, by the request or by details
/// that the operator has on file.
pub async fn approve(
    settings: &CzdsSettings,
    store: &StateStore,
    grant: &Grant,
    approval: GrantApproval<'_>,
) -> Result<Grant> {
    ensure!(
        approval.details_on_file || !is_anonymous(&grant.state),
        "request {} lacks identifying details, which CZDS clients cannot send. Have the user give \
         them on /zone-access, or approve with --details-on-file",
        grant.id
    );
    let action = GrantAction::Approve { term: term_or_default(approval.term, settings) };
    decide(store, grant, "approve", action, approval.comment).await
}

/// Denies a request or a renewal.
pub async fn deny(store: &StateStore, grant: &Grant, comment: &str) -> Result<Grant> {
    decide(store, grant, "deny", GrantAction::Deny, comment).await
}

/// Ends a running grant at once.
pub async fn revoke(store: &StateStore, grant: &Grant, comment: &str) -> Result<Grant> {
    decide(store, grant, "revoke", GrantAction::Revoke, comment).await
}

/// Performs an action on an existing grant. `verb` names the action in the error.
async fn decide(
    store: &StateStore,
    grant: &Grant,
    verb: &str,
    action: GrantAction,
    comment: &str,
) -> Result<Grant> {
    let id = grant.id;
    let actor = Actor::operator();
    let outcome =
        workflow::perform(store, grant.account_id, &grant.zone, action, comment, &actor).await?;
    outcome.map_err(|error| anyhow!("cannot {verb} grant {id}: {error}; see `grant show {id}`"))
}

/// Says whether nobody has identified the applicant. A grant that has had a term has passed this
/// test before, or is the operator's own.
fn is_anonymous(state: &GrantState) -> bool {
    state.expires_at.is_none() && !state.application.details.is_complete()
}

fn term_or_default(term: Option<TimeSpan>, settings: &CzdsSettings) -> Duration {
    term.unwrap_or(settings.term).0
}
