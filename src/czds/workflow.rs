//! The life of a grant: which step may follow which. The API, the page and the `grant` command all
//! go through here.

use std::fmt;
use std::time::Duration;

use anyhow::Result;
use serde::Serialize;

use crate::registry::{Name, Timestamp};
use crate::state::Store;
use crate::state::grants::{Application, Decision, Event, Grant, Standing};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Pending,
    Approved,
    Denied,
    Expired,
    Revoked,
    Canceled,
}

impl Status {
    pub fn of(standing: &Standing, now: Timestamp) -> Self {
        let running = standing.expires_at.is_some_and(|end| now < end);
        match standing.decision {
            Decision::Approved if running => Self::Approved,
            Decision::Approved if standing.renewal_asked => Self::Pending,
            Decision::Approved => Self::Expired,
            Decision::Pending => Self::Pending,
            Decision::Denied => Self::Denied,
            Decision::Revoked => Self::Revoked,
            Decision::Canceled => Self::Canceled,
        }
    }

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

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.capitalized().to_ascii_lowercase())
    }
}

#[derive(Debug, Clone)]
pub enum Step {
    /// The user asks for access. On a running grant or an open request, it accepts newer terms.
    Apply(Application),
    AcceptTerms {
        version: String,
    },
    AskRenewal,
    /// The user withdraws a request, or the request for a renewal.
    Cancel,
    /// The operator's own grant, with no request.
    Give {
        term: Duration,
    },
    Approve {
        term: Duration,
    },
    Deny,
    Revoke,
}

/// Why a step does not fit.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Misstep {
    #[error("there is no request for that zone")]
    NoRequest,
    #[error("the request is {0}")]
    Already(Status),
    #[error("a renewal has been asked for already")]
    RenewalAsked,
}

/// Takes the step and notes it in the grant's history, with a `comment` that the user can read.
pub async fn take(
    store: &Store,
    grant: (i64, &Name),
    step: Step,
    comment: &str,
) -> Result<Result<Grant, Misstep>> {
    let now = Timestamp::now();
    let change = |before| {
        let (standing, action) = advance(before, step, now)?;
        Ok((standing, Event { timestamp: now, action: action.into(), comment: comment.into() }))
    };
    store.change_grant(grant, change).await
}

/// Whether the holder has yet to accept the terms of this version.
pub fn owes_terms(standing: &Standing, version: &str) -> bool {
    let accepted = &standing.application.terms_version;
    !accepted.is_empty() && accepted != version
}

/// The standing after `step`, and what the history calls the step.
fn advance(
    before: Option<Standing>,
    step: Step,
    now: Timestamp,
) -> Result<(Standing, &'static str), Misstep> {
    use Status::{Approved, Canceled, Pending};
    let fresh = |decision, expires_at, application| Standing {
        decision,
        renewal_asked: false,
        expires_at,
        application,
    };
    let Some(mut it) = before else {
        return match step {
            Step::Apply(application) => {
                Ok((fresh(Decision::Pending, None, application), "Requested"))
            }
            Step::Give { term } => {
                Ok((fresh(Decision::Approved, Some(now + term), Application::default()), "Granted"))
            }
            _ => Err(Misstep::NoRequest),
        };
    };
    let status = Status::of(&it, now);
    let renewal_asked = std::mem::take(&mut it.renewal_asked);
    let action = match (step, status) {
        (
            Step::Apply(Application { terms_version: version, .. }) | Step::AcceptTerms { version },
            Approved | Pending,
        ) if owes_terms(&it, &version) => {
            (it.application.terms_version, it.renewal_asked) = (version, renewal_asked);
            "Terms accepted"
        }
        (Step::Apply(application), Pending)
            if !it.application.details.is_complete() && application.details.is_complete() =>
        {
            (it.application, it.renewal_asked) = (application, renewal_asked);
            "Details given"
        }
        (Step::Apply(_), Approved | Pending) => return Err(Misstep::Already(status)),
        (Step::Apply(application), _) => {
            it = fresh(Decision::Pending, None, application);
            "Requested"
        }
        (Step::AskRenewal, Approved) if renewal_asked => return Err(Misstep::RenewalAsked),
        (Step::AskRenewal, Approved) => {
            it.renewal_asked = true;
            "Renewal requested"
        }
        (Step::Cancel, Approved) if renewal_asked => "Renewal canceled",
        (Step::Cancel, Pending) => {
            it.decision = Decision::Canceled;
            "Canceled"
        }
        (Step::Give { term }, _) => {
            it.application.terms_version.clear();
            (it.decision, it.expires_at) = (Decision::Approved, Some(now + term));
            "Granted"
        }
        (Step::Approve { term }, Approved) if renewal_asked => {
            it.expires_at = it.expires_at.map(|end| end + term);
            "Renewed"
        }
        (Step::Approve { term }, _) if !matches!(status, Approved | Canceled) => {
            (it.decision, it.expires_at) = (Decision::Approved, Some(now + term));
            "Approved"
        }
        (Step::Deny, Approved) if renewal_asked => "Renewal denied",
        (Step::Deny, Pending) => {
            it.decision = Decision::Denied;
            "Denied"
        }
        (Step::Revoke, Approved) => {
            (it.decision, it.expires_at) = (Decision::Revoked, Some(now));
            "Revoked"
        }
        _ => return Err(Misstep::Already(status)),
    };
    Ok((it, action))
}

#[cfg(test)]
mod tests {
    use super::*;

    const TERM: Duration = Duration::from_secs(100);

    fn apply(version: &str) -> Step {
        Step::Apply(Application { terms_version: version.into(), ..Application::default() })
    }

    fn after(steps: impl IntoIterator<Item = (i64, Step)>) -> Result<Standing, Misstep> {
        let mut standing = None;
        for (second, step) in steps {
            standing = Some(advance(standing, step, Timestamp::from_seconds(second))?.0);
        }
        Ok(standing.unwrap())
    }

    fn status(standing: &Standing, second: i64) -> Status {
        Status::of(standing, Timestamp::from_seconds(second))
    }

    #[test]
    fn a_renewal_adds_a_term_to_the_end_of_the_running_one() {
        let asked = [(0, apply("1")), (0, Step::Approve { term: TERM }), (50, Step::AskRenewal)];
        let waiting = after(asked.clone()).unwrap();
        assert_eq!(
            (status(&waiting, 99), status(&waiting, 100)),
            (Status::Approved, Status::Pending)
        );
        let with = |step| after(asked.clone().into_iter().chain([(60, step)])).unwrap();
        let renewed = with(Step::Approve { term: TERM });
        assert_eq!(
            (status(&renewed, 199), status(&renewed, 200)),
            (Status::Approved, Status::Expired)
        );
        let denied = with(Step::Deny);
        assert_eq!(
            (status(&denied, 99), status(&denied, 100)),
            (Status::Approved, Status::Expired)
        );
    }

    #[test]
    fn no_run_of_a_users_own_steps_gives_or_prolongs_access() {
        let mut random = fastrand::Rng::with_seed(6);
        let give = (0, Step::Give { term: TERM });
        let starts = [
            vec![(0, apply("1"))],
            vec![(0, apply("1")), (0, Step::Deny)],
            vec![give.clone(), (0, Step::Revoke)],
            vec![give],
        ];
        for start in starts {
            let mut standing = after(start).unwrap();
            let had_access = status(&standing, 0) == Status::Approved;
            for second in 0..200 {
                let version = random.u8(1..3).to_string();
                let steps = [
                    apply(&version),
                    Step::AcceptTerms { version },
                    Step::AskRenewal,
                    Step::Cancel,
                ];
                let step = random.choice(steps).unwrap();
                let taken = advance(Some(standing.clone()), step, Timestamp::from_seconds(second));
                standing = taken.map_or(standing, |(next, _)| next);
                assert_eq!(
                    status(&standing, second) == Status::Approved,
                    had_access && second < 100
                );
            }
        }
    }
}
