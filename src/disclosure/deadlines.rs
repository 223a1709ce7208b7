//! The findings for requests whose deadline is near or past.

use anyhow::Result;

use crate::health::{Finding, FindingKind};
use crate::registry::{Timestamp, counted};
use crate::state::StateStore;
use crate::state::disclosure::{DisclosureRequest, OpenRequest, RequestDeadline};

/// How pressing an open request is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum DeadlineState {
    InTime,
    /// The request is urgent, or half of the time to answer it has passed.
    Due,
    Overdue,
}

impl DeadlineState {
    /// Returns the state of a request at `now`, if it is open.
    pub fn of_request(request: &DisclosureRequest, now: Timestamp) -> Option<Self> {
        let deadline = request.deadline().filter(|_| request.closed_at().is_none())?;
        Some(Self::of(deadline, request.application.urgency.is_some(), now))
    }

    fn of(deadline: RequestDeadline, is_urgent: bool, now: Timestamp) -> Self {
        if now > deadline.due_at {
            Self::Overdue
        } else if is_urgent || now.since(deadline.received_at) >= deadline.due_at.since(now) {
            Self::Due
        } else {
            Self::InTime
        }
    }
}

/// Returns one finding for the requests that are due, and one for those that are overdue.
pub async fn findings(store: &StateStore, now: Timestamp) -> Result<Vec<Finding>> {
    let open = store.open_disclosure_requests().await?;
    let finding = |state, kind, verb| {
        let is_in_state = |request: &&OpenRequest| {
            DeadlineState::of(request.deadline, request.is_urgent, now) == state
        };
        let first = open.iter().find(is_in_state)?;
        let requests =
            counted(open.iter().filter(is_in_state).count() as u64, "disclosure request");
        let cause = format!(
            "an answer is owed on {requests}, and the first ({}) {verb} due at {}",
            first.id, first.deadline.due_at
        );
        let next_step = "Answer at /review, or see the queue with `zoneherald request list`.";
        Some(Finding::new(kind, cause, next_step))
    };
    let overdue = finding(DeadlineState::Overdue, FindingKind::DISCLOSURE_OVERDUE, "was");
    let due = finding(DeadlineState::Due, FindingKind::DISCLOSURE_DUE, "is");
    Ok(overdue.into_iter().chain(due).collect())
}
