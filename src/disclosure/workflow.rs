//! This module holds the life of a request: which [`RequestAction`] is allowed at which stage, what
//! it changes, and who is told. The pages and the `request` command all go through
//! [`RequestWorkflow`].
//!
//! No sequence of a requester's own actions approves anything, or moves a deadline.

use std::collections::BTreeSet;

use anyhow::{Context, Result, ensure};

use super::contacts::DomainContacts;
use super::error::RequestError;
use super::form::{LONGEST_TEXT, paragraphs};
use super::mails::{Notice, RequestMails};
use crate::access::audit::{Actor, AuditAction, AuditEntry, AuditObject};
use crate::config::{DisclosureSettings, MailAddress, Settings};
use crate::policy::RegistryView;
use crate::registry::{Name, Timestamp};
use crate::state::StateStore;
use crate::state::disclosure::{
    ContactFingerprints, DisclosureRequest, DisclosureScope, RequestApproval, RequestDeadline,
    RequestEffects, RequestEvent, RequestEventKind, RequestOutcome, RequestStage,
};
use crate::web::PageRenderer;

/// How often approved data can be fetched.
const MOST_FETCHES: usize = 20;

/// Something that the requester or a reviewer does to a request.
#[derive(Debug, Clone)]
pub enum RequestAction {
    /// The requester confirms their address, which starts the time to answer.
    Confirm,
    /// The requester answers a reviewer's question.
    Reply {
        text: String,
    },
    Withdraw,
    /// The requester is about to be shown the approved data of the contacts with these addresses.
    Fetch {
        domain: Name,
        contacts: BTreeSet<MailAddress>,
    },
    /// A reviewer decides, or asks for more. The requester can read `text`.
    Review {
        reviewer: Actor,
        text: String,
        decision: ReviewDecision,
    },
}

/// What a reviewer does.
#[derive(Debug, Clone)]
pub enum ReviewDecision {
    /// Asks the requester for more. The deadline stays as it is.
    Ask,
    Approve(CheckedApproval),
    Deny,
    /// Takes an approval back, so that nothing more can be fetched.
    Revoke,
}

/// A reviewer's choices when approving.
pub struct ApprovalChoices {
    pub scope: DisclosureScope,
    /// Whether the contacts are to be told.
    pub notifies: bool,
    /// Whether a restricted or a changed contact may be disclosed.
    pub despite_warnings: bool,
    /// The fingerprint of the contacts that the reviewer was shown, if a page showed them.
    pub outlined: Option<String>,
}

/// An approval that has been checked against the registry's data.
#[derive(Debug, Clone)]
pub struct CheckedApproval {
    /// The registered name. The request may name a variant of it, or a name beneath it.
    domain: Name,
    scope: DisclosureScope,
    contacts: ContactFingerprints,
    notifies: bool,
}

impl ApprovalChoices {
    /// Ties the approval to the contacts that the domain has now.
    pub fn check(
        self,
        request: &DisclosureRequest,
        view: &RegistryView,
    ) -> Result<CheckedApproval, RequestError> {
        let Self { scope, notifies, despite_warnings, outlined } = self;
        let domain = DomainContacts::find(view, &request.application.domain, Timestamp::now());
        let domain = domain.ok_or(RequestError::NotRegistered)?;
        if outlined.is_some_and(|shown| shown != domain.fingerprint_for(request)) {
            return Err(RequestError::PageOutdated);
        }
        let outlines = domain.outline(request);
        let mut approved = outlines.iter().filter(|outline| scope.roles.contains(&outline.role));
        if !despite_warnings && approved.any(|outline| outline.needs_warning()) {
            return Err(RequestError::Warnings);
        }
        let contacts = domain.fingerprints(&scope.roles);
        Ok(CheckedApproval { domain: domain.name.to_name(), contacts, scope, notifies })
    }
}

/// Changes requests, and queues the mails that tell of each change.
pub struct RequestWorkflow {
    pub settings: DisclosureSettings,
    store: StateStore,
    pub(super) mails: RequestMails,
}

impl RequestWorkflow {
    /// Fails if the settings have no `[disclosure]`.
    pub fn new(settings: &Settings, store: &StateStore, pages: &PageRenderer) -> Result<Self> {
        let own = settings.disclosure.clone().context(
            "the settings have no [disclosure] section; use those of a node that takes requests",
        )?;
        Ok(Self { settings: own, store: store.clone(), mails: RequestMails::new(pages) })
    }

    /// Returns a confirmed request. Its reference may be typed in any letter case.
    pub async fn find(&self, id: &str) -> Result<DisclosureRequest, RequestError> {
        let id = crate::registry::clean(id).to_ascii_uppercase();
        let request = self.store.disclosure_request(&id).await?;
        request.filter(|request| request.deadline().is_some()).ok_or(RequestError::NotFound)
    }

    /// Performs an action on the request with exactly this reference, and returns the result.
    pub async fn perform(
        &self,
        id: &str,
        action: RequestAction,
    ) -> Result<DisclosureRequest, RequestError> {
        let now = Timestamp::now();
        let reviewer = match &action {
            RequestAction::Review { reviewer, .. } => Some(reviewer.clone()),
            _ => None,
        };
        let approved_domain = match &action {
            RequestAction::Review { decision: ReviewDecision::Approve(approval), .. } => {
                Some(approval.domain.clone())
            }
            _ => None,
        };
        let change = |request: &mut DisclosureRequest| {
            let notices = advance(request, action, &self.settings, now)?;
            let mails = notices.into_iter().map(|notice| self.mails.write(notice, request));
            let audit = reviewer
                .map(|reviewer| audit_entry(&reviewer, request, approved_domain).into_event());
            Ok::<_, RequestError>(RequestEffects { mails: mails.collect(), audit })
        };
        self.store.change_disclosure_request(id, now, change).await?.ok_or(RequestError::NotFound)
    }

    /// Erases a closed request before its time, and returns its reference.
    pub async fn erase(&self, id: &str, actor: &Actor) -> Result<String> {
        let request = self.find(id).await?;
        let id = &request.id;
        ensure!(request.closed_at().is_some(), "request {id} is open; approve or deny it first");
        ensure!(
            fetches(&request) == 0
                || !self.store.has_notice_waiting(&DisclosureRequest::topic(id)).await?,
            "the notice to the contacts of request {id} has not been sent yet, and would be lost; \
             see `zoneherald status`, and erase the request once the mail has gone"
        );
        let entry = AuditEntry::new(actor, AuditAction::Review, format!("request {id}: erased"));
        self.store.erase_disclosure_request(id, &entry.into_event()).await?;
        Ok(request.id)
    }
}

/// Describes a reviewer's decision for the audit log. That log outlasts the request, so the entry
/// has neither the requester nor anyone's words. It has the name that was asked about and, if an
/// approval has found it to be another, the registered name.
fn audit_entry(
    reviewer: &Actor,
    request: &DisclosureRequest,
    registered: Option<Name>,
) -> AuditEntry {
    let mut what = format!("request {}: {}", request.id, request.status().word());
    if let Some(RequestApproval { scope, notifies, .. }) = request.approval() {
        what += &format!(" for {scope}, {} notice", if *notifies { "with" } else { "without" });
    }
    let names = registered.iter().chain([&request.application.domain]);
    let returned = names.map(|name| AuditObject::domain(name.as_ref())).collect();
    AuditEntry { returned, ..AuditEntry::new(reviewer, AuditAction::Review, what) }
}

/// Returns the approval under which the data can be fetched at `now`.
pub(super) fn usable_approval(
    request: &DisclosureRequest,
    now: Timestamp,
) -> Result<&RequestApproval, RequestError> {
    let approval = request.approval().ok_or(RequestError::Already(request.status()))?;
    let is_usable = now < approval.expires_at && fetches(request) < MOST_FETCHES;
    is_usable.then_some(approval).ok_or(RequestError::Expired)
}

/// Says whether the time to confirm a request is over. It then only waits to be erased.
pub(super) fn has_lapsed(request: &DisclosureRequest, now: Timestamp) -> bool {
    request.deadline().is_none()
        && now >= request.submitted_at + DisclosureSettings::CONFIRM_WITHIN.0
}

fn fetches(request: &DisclosureRequest) -> usize {
    request.history.iter().filter(|event| event.kind == RequestEventKind::Fetched).count()
}

/// Applies an action to a request, without I/O, and returns who is to be told what. After an error
/// the request must be thrown away.
fn advance(
    request: &mut DisclosureRequest,
    action: RequestAction,
    settings: &DisclosureSettings,
    now: Timestamp,
) -> Result<Vec<Notice>, RequestError> {
    let reviewers = || settings.reviewers.iter().cloned().map(Notice::NeedsReview);
    let mut text = String::new();
    let (kind, notices) = match (action, &request.stage) {
        (RequestAction::Review { reviewer, text, decision }, _) => {
            return review(request, reviewer.name, &text, decision, settings, now);
        }
        (RequestAction::Confirm, RequestStage::Unconfirmed) => {
            if has_lapsed(request, now) {
                return Err(RequestError::NotFound);
            }
            let time = settings.time_to_answer(request.application.urgency.is_some());
            let deadline = RequestDeadline { received_at: now, due_at: now + time.0 };
            request.stage = RequestStage::Open { deadline, awaits_reply: false };
            (RequestEventKind::Confirmed, reviewers().chain([Notice::Acknowledged]).collect())
        }
        (
            RequestAction::Reply { text: reply },
            &RequestStage::Open { deadline, awaits_reply: true },
        ) => {
            text = checked_text(&reply, true)?;
            request.stage = RequestStage::Open { deadline, awaits_reply: false };
            (RequestEventKind::Replied, reviewers().collect())
        }
        (RequestAction::Withdraw, &RequestStage::Open { deadline, .. }) => {
            let outcome = RequestOutcome::Withdrawn;
            request.stage = RequestStage::Closed { deadline, at: now, outcome };
            (RequestEventKind::Withdrawn, Vec::new())
        }
        (RequestAction::Fetch { domain, contacts }, _) => {
            let tells = usable_approval(request, now)?.notifies && fetches(request) == 0;
            let told = contacts.into_iter().filter(|_| tells);
            let notice = |contact| Notice::Disclosed { contact, domain: domain.clone() };
            (RequestEventKind::Fetched, told.map(notice).collect())
        }
        _ => return Err(RequestError::Already(request.status())),
    };
    request.history.push(RequestEvent { at: now, kind, reviewer: None, text });
    Ok(notices)
}

/// Applies a reviewer's decision. Whatever falls short of the request needs reasons.
fn review(
    request: &mut DisclosureRequest,
    reviewer: String,
    text: &str,
    decision: ReviewDecision,
    settings: &DisclosureSettings,
    now: Timestamp,
) -> Result<Vec<Notice>, RequestError> {
    let mut needs_text = true;
    let (stage, kind, notice) = match (decision, &request.stage) {
        (ReviewDecision::Ask, &RequestStage::Open { deadline, .. }) => {
            let stage = RequestStage::Open { deadline, awaits_reply: true };
            (stage, RequestEventKind::Asked, Notice::Asked)
        }
        (ReviewDecision::Approve(approval), &RequestStage::Open { deadline, .. }) => {
            let CheckedApproval { scope, contacts, notifies, domain: _ } = approval;
            let asked = &request.application.scope;
            let is_within =
                scope.roles.is_subset(&asked.roles) && scope.fields.is_subset(&asked.fields);
            if !is_within || scope.roles.is_empty() || scope.fields.is_empty() {
                return Err(RequestError::Scope);
            }
            needs_text = scope != *asked;
            let outcome = RequestOutcome::Approved(RequestApproval {
                scope,
                contacts,
                reviewer: reviewer.clone(),
                expires_at: now + settings.link_lifetime.0,
                notifies,
            });
            let stage = RequestStage::Closed { deadline, at: now, outcome };
            (stage, RequestEventKind::Approved, Notice::Approved)
        }
        (ReviewDecision::Deny, &RequestStage::Open { deadline, .. }) => {
            let stage = RequestStage::Closed { deadline, at: now, outcome: RequestOutcome::Denied };
            (stage, RequestEventKind::Denied, Notice::Denied)
        }
        (
            ReviewDecision::Revoke,
            &RequestStage::Closed { deadline, at, outcome: RequestOutcome::Approved(_) },
        ) => {
            let stage = RequestStage::Closed { deadline, at, outcome: RequestOutcome::Revoked };
            (stage, RequestEventKind::Revoked, Notice::Revoked)
        }
        _ => return Err(RequestError::Already(request.status())),
    };
    let text = checked_text(text, needs_text)?;
    request.stage = stage;
    request.history.push(RequestEvent { at: now, kind, reviewer: Some(reviewer), text });
    Ok(vec![notice])
}

fn checked_text(text: &str, is_required: bool) -> Result<String, RequestError> {
    match paragraphs(text) {
        text if text.is_empty() && is_required => Err(RequestError::TextMissing),
        text if text.chars().count() > LONGEST_TEXT => Err(RequestError::TextTooLong),
        text => Ok(text),
    }
}
