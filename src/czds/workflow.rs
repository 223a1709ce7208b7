//! This module holds the life of a grant: which [`GrantAction`] is allowed in which
//! [`GrantStatus`], and what it changes. The API, the page and the `grant` command all go through
//! [`perform`].
//!
//! No sequence of a user's own actions gives or prolongs access. Only the operator's do.

use std::fmt;
use std::time::Duration;

use anyhow::Result;
use serde::Serialize;

use crate::access::audit::{Actor, AuditAction, AuditEntry};
use crate::registry::{Name, Timestamp};
use crate::state::StateStore;
use crate::state::grants::{
    Grant, GrantApplication, GrantChange, GrantDecision, GrantEvent, GrantState,
};

/// The status of a grant at one moment, in the words of CZDS. It follows from the stored decision
/// and the time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum GrantStatus {
    Pending,
    Approved,
    Denied,
    Expired,
    Revoked,
    Canceled,
}

impl GrantStatus {
    /// Returns the status at `now`. A grant that runs out while its renewal waits for a decision is
    /// pending again.
    pub fn of(state: &GrantState, now: Timestamp) -> Self {
        let is_within_term = state.expires_at.is_some_and(|end| now < end);
        match state.decision {
            GrantDecision::Approved if is_within_term => Self::Approved,
            GrantDecision::Approved if state.renewal_asked => Self::Pending,
            GrantDecision::Approved => Self::Expired,
            GrantDecision::Pending => Self::Pending,
            GrantDecision::Denied => Self::Denied,
            GrantDecision::Revoked => Self::Revoked,
            GrantDecision::Canceled => Self::Canceled,
        }
    }

    /// Returns the status as the page and the API's lists spell it.
    pub fn capitalized(self) -> &'static str {
        match self {
            Self::Pending => "Pending",
            Self::Approved => "Approved",
            Self::Denied => "Denied",
            Self::Expired => "Expired",
            Self::Revoked => "Revoked",
            Self::Canceled => "Canceled",
        }
    }
}

impl fmt::Display for GrantStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.capitalized().to_ascii_lowercase())
    }
}

/// Something that a user or the operator does to a grant.
#[derive(Debug, Clone)]
pub enum GrantAction {
    /// The user asks for access. On a running grant or an open request, this only accepts newer
    /// terms; on an open request it can also supply missing details.
    Apply(GrantApplication),
    /// The user accepts a newer version of the terms.
    AcceptTerms { version: String },
    /// The user asks for a further term of a running grant.
    AskRenewal,
    /// The user withdraws a request, or the request for a renewal.
    Cancel,
    /// The operator grants access for `term` from now, with no request.
    Give { term: Duration },
    /// The operator approves a request for `term` from now, or a renewal for `term` from the end of
    /// the running one.
    Approve { term: Duration },
    /// The operator denies a request or a renewal. A running grant keeps its term.
    Deny,
    /// The operator ends a running grant at once.
    Revoke,
}

/// The reason why an action is not allowed on a grant as it stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum GrantError {
    #[error("there is no request for that zone")]
    NoRequest,
    /// The action does not apply to a grant with this status.
    #[error("the request is {0}")]
    Already(GrantStatus),
    #[error("a renewal has been asked for already")]
    RenewalAsked,
}

/// The outcome of an action that was allowed.
struct GrantTransition {
    state: GrantState,
    /// What the history calls the action.
    description: &'static str,
}

/// Performs an action on the account's grant for `zone`. It goes to the audit log, and to the
/// grant's history with a `comment` that the user can read. The outer error is a failure of the store.
pub async fn perform(
    store: &StateStore,
    account_id: i64,
    zone: &Name,
    action: GrantAction,
    comment: &str,
    actor: &Actor,
) -> Result<Result<Grant, GrantError>> {
    let now = Timestamp::now();
    let change = |before| {
        let GrantTransition { state, description } = advance(before, action, now)?;
        let event =
            GrantEvent { timestamp: now, action: description.into(), comment: comment.into() };
        Ok(GrantChange { state, event })
    };
    let audit = |grant: &Grant, event: &GrantEvent| audit_entry(actor, grant, event).into_event();
    store.change_grant(account_id, zone, change, audit).await
}

/// Describes a change for the audit log. `grant` is as the change has left it.
fn audit_entry(actor: &Actor, grant: &Grant, event: &GrantEvent) -> AuditEntry {
    let Grant { id, zone, account, state, .. } = grant;
    let end = state.expires_at.filter(|_| is_running(state, event.timestamp));
    let term = end.map(|end| format!(", with access until {end}")).unwrap_or_default();
    let what = format!("grant {id} of {zone} to {account}: {}{term}", event.action.to_lowercase());
    let entry = AuditEntry::new(actor, AuditAction::Grant, what).concerning_account(account);
    AuditEntry { purpose: event.comment.clone(), ..entry }
}

/// Says whether the operator owes a decision on a request or on a renewal.
pub fn awaits_decision(state: &GrantState, now: Timestamp) -> bool {
    GrantStatus::of(state, now) == GrantStatus::Pending || state.renewal_asked
}

/// Says whether the grant gives access at `now`.
pub fn is_running(state: &GrantState, now: Timestamp) -> bool {
    GrantStatus::of(state, now) == GrantStatus::Approved
}

/// Says whether the holder has yet to accept this version of the terms. The holder of the
/// operator's own grant never has to.
pub fn must_accept_terms(state: &GrantState, version: &str) -> bool {
    let accepted = &state.application.terms_version;
    !accepted.is_empty() && accepted != version
}

/// Decides what an action makes of a grant, without I/O. `before` is `None` if there is no grant
/// yet. The arms are tried in order.
fn advance(
    before: Option<GrantState>,
    action: GrantAction,
    now: Timestamp,
) -> Result<GrantTransition, GrantError> {
    use GrantStatus::{Approved, Canceled, Pending};
    let new_state = |decision, expires_at, application| GrantState {
        decision,
        renewal_asked: false,
        expires_at,
        application,
    };
    let Some(mut state) = before else {
        return match action {
            GrantAction::Apply(application) => {
                let state = new_state(GrantDecision::Pending, None, application);
                Ok(GrantTransition { state, description: "Requested" })
            }
            GrantAction::Give { term } => {
                let state = new_state(
                    GrantDecision::Approved,
                    Some(now + term),
                    GrantApplication::default(),
                );
                Ok(GrantTransition { state, description: "Granted" })
            }
            _ => Err(GrantError::NoRequest),
        };
    };
    let status = GrantStatus::of(&state, now);
    // An action settles an open request for renewal, unless its arm below puts the flag back.
    let renewal_asked = std::mem::take(&mut state.renewal_asked);
    let description = match (action, status) {
        (
            GrantAction::Apply(GrantApplication { terms_version: version, .. })
            | GrantAction::AcceptTerms { version },
            Approved | Pending,
        ) if must_accept_terms(&state, &version) => {
            state.application.terms_version = version;
            state.renewal_asked = renewal_asked;
            "Terms accepted"
        }
        (GrantAction::Apply(application), Pending)
            if !state.application.details.is_complete() && application.details.is_complete() =>
        {
            state.application = application;
            state.renewal_asked = renewal_asked;
            "Details given"
        }
        (GrantAction::Apply(_), Approved | Pending) => return Err(GrantError::Already(status)),
        (GrantAction::Apply(application), _) => {
            state = new_state(GrantDecision::Pending, None, application);
            "Requested"
        }
        (GrantAction::AskRenewal, Approved) if renewal_asked => {
            return Err(GrantError::RenewalAsked);
        }
        (GrantAction::AskRenewal, Approved) => {
            state.renewal_asked = true;
            "Renewal requested"
        }
        (GrantAction::Cancel, Approved) if renewal_asked => "Renewal canceled",
        (GrantAction::Cancel, Pending) => {
            state.decision = GrantDecision::Canceled;
            "Canceled"
        }
        (GrantAction::Give { term }, _) => {
            state.application.terms_version.clear();
            state.decision = GrantDecision::Approved;
            state.expires_at = Some(now + term);
            "Granted"
        }
        (GrantAction::Approve { term }, Approved) if renewal_asked => {
            state.expires_at = state.expires_at.map(|end| end + term);
            "Renewed"
        }
        (GrantAction::Approve { term }, _) if !matches!(status, Approved | Canceled) => {
            state.decision = GrantDecision::Approved;
            state.expires_at = Some(now + term);
            "Approved"
        }
        (GrantAction::Deny, Approved) if renewal_asked => "Renewal denied",
        (GrantAction::Deny, Pending) => {
            state.decision = GrantDecision::Denied;
            "Denied"
        }
        (GrantAction::Revoke, Approved) => {
            state.decision = GrantDecision::Revoked;
            state.expires_at = Some(now);
            "Revoked"
        }
        _ => return Err(GrantError::Already(status)),
    };
    Ok(GrantTransition { state, description })
}

#[cfg(test)]
mod tests {
    use super::*;

    const TERM: Duration = Duration::from_secs(100);

    fn apply(version: &str) -> GrantAction {
        GrantAction::Apply(GrantApplication {
            terms_version: version.into(),
            ..GrantApplication::default()
        })
    }

    fn after(
        actions: impl IntoIterator<Item = (i64, GrantAction)>,
    ) -> Result<GrantState, GrantError> {
        let mut state = None;
        for (second, action) in actions {
            state = Some(advance(state, action, Timestamp::from_seconds(second))?.state);
        }
        Ok(state.unwrap())
    }

    fn status(state: &GrantState, second: i64) -> GrantStatus {
        GrantStatus::of(state, Timestamp::from_seconds(second))
    }

    #[test]
    fn a_renewal_adds_a_term_to_the_end_of_the_running_one() {
        let asked = [
            (0, apply("1")),
            (0, GrantAction::Approve { term: TERM }),
            (50, GrantAction::AskRenewal),
        ];
        let waiting = after(asked.clone()).unwrap();
        assert_eq!(
            (status(&waiting, 99), status(&waiting, 100)),
            (GrantStatus::Approved, GrantStatus::Pending)
        );
        let with = |action| after(asked.clone().into_iter().chain([(60, action)])).unwrap();
        let renewed = with(GrantAction::Approve { term: TERM });
        assert_eq!(
            (status(&renewed, 199), status(&renewed, 200)),
            (GrantStatus::Approved, GrantStatus::Expired)
        );
        let denied = with(GrantAction::Deny);
        assert_eq!(
            (status(&denied, 99), status(&denied, 100)),
            (GrantStatus::Approved, GrantStatus::Expired)
        );
    }

    #[test]
    fn no_run_of_a_users_own_actions_gives_or_prolongs_access() {
        let mut random = fastrand::Rng::with_seed(6);
        let give = (0, GrantAction::Give { term: TERM });
        let starts = [
            vec![(0, apply("1"))],
            vec![(0, apply("1")), (0, GrantAction::Deny)],
            vec![give.clone(), (0, GrantAction::Revoke)],
            vec![give],
        ];
        for start in starts {
            let mut state = after(start).unwrap();
            let had_access = status(&state, 0) == GrantStatus::Approved;
            for second in 0..200 {
                let version = random.u8(1..3).to_string();
                let actions = [
                    apply(&version),
                    GrantAction::AcceptTerms { version },
                    GrantAction::AskRenewal,
                    GrantAction::Cancel,
                ];
                let action = random.choice(actions).unwrap();
                let outcome = advance(Some(state.clone()), action, Timestamp::from_seconds(second));
                state = outcome.map_or(state, |transition| transition.state);
                assert_eq!(
                    status(&state, second) == GrantStatus::Approved,
                    had_access && second < 100
                );
            }
        }
    }
}
