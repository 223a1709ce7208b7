//! What the `request` command prints. The names of the structs' fields are the keys of `--json`.

use std::net::IpAddr;

use serde::Serialize;

use super::report::table;
use crate::disclosure::{DeadlineState, DomainContacts, RoleOutline, TransparencyReport};
use crate::registry::{Name, Timestamp, counted};
use crate::state::disclosure::{
    DisclosureApplication, DisclosureRequest, DisclosureScope, RequestDeadline, RequestEvent,
    RequestStatus,
};
use crate::state::outbox::UndeliveredMail;

/// The width of the labels in `request show`.
const LABEL_WIDTH: usize = 14;

/// What is printed about a request in a list, and after a decision.
#[derive(Serialize)]
pub(super) struct RequestSummary {
    id: String,
    status: RequestStatus,
    #[serde(flatten)]
    deadline: Option<RequestDeadline>,
    deadline_state: Option<DeadlineState>,
    closed_at: Option<Timestamp>,
    #[serde(flatten)]
    application: DisclosureApplication,
    approval: Option<ApprovalSummary>,
}

#[derive(Serialize)]
struct ApprovalSummary {
    scope: DisclosureScope,
    expires_at: Timestamp,
    notifies: bool,
}

/// What `request show` prints.
#[derive(Serialize)]
pub(super) struct RequestDetails {
    #[serde(flatten)]
    summary: RequestSummary,
    sent_from: IpAddr,
    /// What the registry has for the domain now, if the request is open.
    registration: Option<Registration>,
    undelivered: Vec<UndeliveredMail>,
    history: Vec<RequestEvent>,
}

#[derive(Serialize)]
struct Registration {
    /// The registered name, if there is one.
    name: Option<Name>,
    contacts: Vec<RoleOutline>,
}

impl RequestSummary {
    pub fn new(request: &DisclosureRequest) -> Self {
        Self {
            id: request.id.clone(),
            status: request.status(),
            deadline: request.deadline(),
            deadline_state: DeadlineState::of_request(request, Timestamp::now()),
            closed_at: request.closed_at(),
            application: request.application.clone(),
            approval: request.approval().map(|approval| ApprovalSummary {
                scope: approval.scope.clone(),
                expires_at: approval.expires_at,
                notifies: approval.notifies,
            }),
        }
    }

    fn status_text(&self) -> String {
        let urgent = self.application.urgency.as_ref().map(|_| "urgent");
        let overdue = (self.deadline_state == Some(DeadlineState::Overdue)).then_some("overdue");
        Vec::from_iter([Some(self.status.word()), urgent, overdue].into_iter().flatten()).join(", ")
    }

    fn due_text(&self) -> String {
        self.deadline.map(|deadline| deadline.due_at.to_string()).unwrap_or_default()
    }

    /// Returns the lines that say how the request stands.
    pub fn headline(&self) -> String {
        let Self { id, application, .. } = self;
        let mut text = format!("Request {id} for {}: {}", application.domain, self.status_text());
        if let Some(ApprovalSummary { scope, expires_at, notifies }) = &self.approval {
            let told = if *notifies { "are told at the first fetch" } else { "are not told" };
            text += &format!("\nThe link gives {scope} until {expires_at}. The contacts {told}.");
        }
        text
    }
}

/// Returns the table of `request list`.
pub(super) fn list(summaries: &[RequestSummary]) -> String {
    let row = |summary: &RequestSummary| {
        let requester = &summary.application.requester;
        [
            summary.id.clone(),
            summary.due_text(),
            summary.status_text(),
            summary.application.domain.to_string(),
            requester.kind.word().into(),
            requester.email.to_string(),
        ]
    };
    table(["ID", "DUE", "STATUS", "DOMAIN", "AS", "REQUESTER"], summaries.iter().map(row))
}

impl RequestDetails {
    /// `undelivered` may hold the mails of any topic.
    pub fn new(request: &DisclosureRequest, mut undelivered: Vec<UndeliveredMail>) -> Self {
        undelivered.retain(|mail| mail.topic == DisclosureRequest::topic(&request.id));
        Self {
            summary: RequestSummary::new(request),
            sent_from: request.origin.address,
            registration: None,
            undelivered,
            history: request.history.clone(),
        }
    }

    /// Adds an outline of the domain's contacts, or the fact that it is not registered.
    pub fn add_contacts(
        &mut self,
        domain: Option<DomainContacts<'_>>,
        request: &DisclosureRequest,
    ) {
        self.registration = Some(Registration {
            name: domain.as_ref().map(|domain| domain.name.to_name()),
            contacts: domain.map(|domain| domain.outline(request)).unwrap_or_default(),
        });
    }

    pub fn text(&self) -> String {
        let application = &self.summary.application;
        let requester = &application.requester;
        let secrecy = if application.asks_for_secrecy { "asked for" } else { "" };
        let mut text = self.summary.headline() + "\n\n";
        for (label, value) in [
            ("Due", self.summary.due_text().as_str()),
            ("Asks for", &application.scope.to_string()),
            ("As", requester.kind.word()),
            ("Name", &requester.name),
            ("Organization", &requester.organization),
            ("Acts for", &requester.represents),
            ("Address", &requester.address),
            ("E-mail", requester.email.as_str()),
            ("Phone", &requester.phone),
            ("Sent from", &self.sent_from.to_string()),
            ("Legal basis", &application.legal_basis),
            ("Grounds", &application.grounds),
            ("Urgent", application.urgency.as_deref().unwrap_or_default()),
            ("Secrecy", secrecy),
        ] {
            text += &labelled(label, value);
        }
        if let Some(Registration { name, contacts }) = &self.registration {
            let name = name.as_ref().map_or("no".into(), Name::to_string);
            text += &format!("\n{}", labelled("Registered", &name));
            text.extend(contacts.iter().map(|role| labelled(role.role.word(), &outline(role))));
        }
        for UndeliveredMail { subject, reason, .. } in &self.undelivered {
            text += &labelled("Undelivered", &format!("\"{subject}\", because {reason}"));
        }
        for RequestEvent { at, kind, reviewer, text: words } in &self.history {
            let by = reviewer.as_ref().map(|name| format!(" by {name}")).unwrap_or_default();
            text += &format!("\n{at}  {}{by}", kind.word());
            text.extend(words.lines().map(|line| format!("\n    {line}")));
        }
        text
    }
}

/// Returns a value under its label, or nothing if it is empty. Its further lines are indented, so
/// that none can pass for a line of ours.
fn labelled(label: &str, value: &str) -> String {
    let labels = std::iter::once(label).chain(std::iter::repeat(""));
    labels.zip(value.lines()).map(|(label, line)| format!("{label:LABEL_WIDTH$}{line}\n")).collect()
}

fn outline(role: &RoleOutline) -> String {
    let kinds = [(role.persons, "natural person"), (role.organizations, "organization")];
    let kinds = kinds.into_iter().filter(|(count, _)| *count > 0);
    let mut parts = Vec::from_iter(kinds.map(|(count, noun)| counted(count as u64, noun)));
    if parts.is_empty() {
        parts.push("no contact".into());
    }
    let remarks = [
        (role.lacks_address, "no e-mail address for a notice"),
        (role.is_restricted, "WARNING: restricted"),
        (role.has_changed, "WARNING: changed since the request"),
    ];
    parts.extend(remarks.into_iter().filter(|(holds, _)| *holds).map(|(_, remark)| remark.into()));
    parts.join("; ")
}

/// Returns the table of `request report`.
pub(super) fn report(report: &TransparencyReport) -> String {
    let time = |minutes: Option<u64>| {
        minutes.map_or("-".into(), |minutes| format!("{} h {:02} min", minutes / 60, minutes % 60))
    };
    let mut rows = vec![
        ["Received".into(), report.received.to_string()],
        ["Urgent".into(), report.urgent.to_string()],
    ];
    for (prefix, counts) in [("Requester", &report.by_requester), ("Outcome", &report.by_outcome)] {
        rows.extend(
            counts.iter().map(|(word, count)| [format!("{prefix}: {word}"), count.to_string()]),
        );
    }
    rows.push(["Answered late".into(), report.answered_late.to_string()]);
    rows.push(["Open and overdue".into(), report.overdue.to_string()]);
    rows.push(["Median answer time".into(), time(report.median_answer_minutes)]);
    rows.push(["Longest answer time".into(), time(report.longest_answer_minutes)]);
    table(["REQUESTS", "FIGURE"], rows)
}
