//! A [`DisclosureRequest`] as it is stored: what was asked, by whom, and what has become of it.
//!
//! The whole request is one JSON document, whose shape is part of the module's schema version. It
//! holds the requester's own words and the reviewer's, and never a contact's data.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::net::IpAddr;

use serde::{Deserialize, Serialize};

use crate::config::MailAddress;
use crate::registry::{ContactRole, DisclosureField, Name, Timestamp};

/// One request for the hidden contact data of one domain.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct DisclosureRequest {
    /// The reference that people quote, such as `7KQ4-M2XD`. It is random, so it does not tell how
    /// many requests there are. It opens nothing.
    pub id: String,
    pub submitted_at: Timestamp,
    pub application: DisclosureApplication,
    pub origin: RequestOrigin,
    /// Who the contacts in the requested roles were when the form was sent.
    pub contacts: ContactFingerprints,
    pub stage: RequestStage,
    /// All that has happened since the confirmation, oldest first.
    pub history: Vec<RequestEvent>,
}

/// What a requester has filled in.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct DisclosureApplication {
    pub domain: Name,
    pub zone: Name,
    pub scope: DisclosureScope,
    pub requester: Requester,
    /// The right or the law that the requester relies on.
    pub legal_basis: String,
    /// Why they need this data.
    pub grounds: String,
    /// Why the request is urgent, if it is.
    pub urgency: Option<String>,
    /// Whether they ask that the contacts are not told.
    pub asks_for_secrecy: bool,
}

/// Who asks, in their own words. Only the e-mail address is ever verified.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Requester {
    pub kind: RequesterKind,
    pub name: String,
    pub organization: String,
    /// Whom they act for, and under what power of attorney.
    pub represents: String,
    /// The postal address.
    pub address: String,
    pub email: MailAddress,
    pub phone: String,
}

/// The capacity in which someone asks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum RequesterKind {
    LawEnforcement,
    /// Any other public authority, or a court.
    Authority,
    /// A CSIRT or another security team.
    Security,
    Business,
    Individual,
}

impl RequesterKind {
    /// Every kind, in the order of the form.
    pub const ALL: [Self; 5] =
        [Self::LawEnforcement, Self::Authority, Self::Security, Self::Business, Self::Individual];

    /// Returns the kind as it is stored and printed.
    pub fn word(self) -> &'static str {
        ["law-enforcement", "authority", "security", "business", "individual"][self as usize]
    }
}

/// Some fields of the contacts in some roles.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct DisclosureScope {
    pub roles: BTreeSet<ContactRole>,
    pub fields: BTreeSet<DisclosureField>,
}

/// The fields and then the roles, as in `name, email of registrant`.
impl fmt::Display for DisclosureScope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let fields = Vec::from_iter(self.fields.iter().map(|field| field.word()));
        let roles = Vec::from_iter(self.roles.iter().map(|role| role.word()));
        write!(f, "{} of {}", fields.join(", "), roles.join(", "))
    }
}

/// Where a form came from, and so how its requester is addressed.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct RequestOrigin {
    pub address: IpAddr,
    /// The language of the form, which is also that of the mails.
    pub language: String,
    /// The base URL of the form, which links in the mails start with.
    pub base_url: String,
}

/// For each role, a hash of who a domain's contacts in that role are.
pub type ContactFingerprints = BTreeMap<ContactRole, String>;

/// Where a request stands.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RequestStage {
    /// The requester has yet to confirm their address. No reviewer sees the request.
    Unconfirmed,
    /// An answer is owed.
    Open {
        deadline: RequestDeadline,
        /// Whether a reviewer's question waits for the requester's reply.
        awaits_reply: bool,
    },
    Closed {
        deadline: RequestDeadline,
        at: Timestamp,
        outcome: RequestOutcome,
    },
}

/// The time within which a request must be answered.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct RequestDeadline {
    /// When the requester confirmed the request.
    pub received_at: Timestamp,
    pub due_at: Timestamp,
}

/// How a request was closed.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RequestOutcome {
    Approved(RequestApproval),
    Denied,
    /// The requester took the request back.
    Withdrawn,
    /// A reviewer took an approval back.
    Revoked,
}

/// What a reviewer has allowed.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct RequestApproval {
    pub scope: DisclosureScope,
    /// Who the contacts in those roles were. No other contact is disclosed.
    pub contacts: ContactFingerprints,
    pub reviewer: String,
    /// When the data can no longer be fetched.
    pub expires_at: Timestamp,
    /// Whether the contacts are told when their data is first fetched.
    pub notifies: bool,
}

/// One entry in a request's history.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct RequestEvent {
    pub at: Timestamp,
    pub kind: RequestEventKind,
    /// The reviewer who did it, if one did. The requester is not shown this.
    pub reviewer: Option<String>,
    /// The question, the reply or the reasons. The requester can read it.
    pub text: String,
}

/// What an entry in the history records.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum RequestEventKind {
    Confirmed,
    Asked,
    Replied,
    Approved,
    Denied,
    Withdrawn,
    Revoked,
    Fetched,
}

impl RequestEventKind {
    /// Returns the kind as it is stored and printed.
    pub fn word(self) -> &'static str {
        match self {
            Self::Confirmed => "confirmed",
            Self::Asked => "asked",
            Self::Replied => "replied",
            Self::Approved => "approved",
            Self::Denied => "denied",
            Self::Withdrawn => "withdrawn",
            Self::Revoked => "revoked",
            Self::Fetched => "fetched",
        }
    }
}

/// A request's stage in one word, as lists and reports show it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum RequestStatus {
    Unconfirmed,
    Pending,
    AwaitingReply,
    Approved,
    PartlyApproved,
    Denied,
    Withdrawn,
    Revoked,
}

impl RequestStatus {
    /// Returns the status as it is stored and printed.
    pub fn word(self) -> &'static str {
        match self {
            Self::Unconfirmed => "unconfirmed",
            Self::Pending => "pending",
            Self::AwaitingReply => "awaiting-reply",
            Self::Approved => "approved",
            Self::PartlyApproved => "partly-approved",
            Self::Denied => "denied",
            Self::Withdrawn => "withdrawn",
            Self::Revoked => "revoked",
        }
    }
}

impl DisclosureRequest {
    /// Returns the stage in one word.
    pub fn status(&self) -> RequestStatus {
        match &self.stage {
            RequestStage::Unconfirmed => RequestStatus::Unconfirmed,
            RequestStage::Open { awaits_reply: false, .. } => RequestStatus::Pending,
            RequestStage::Open { awaits_reply: true, .. } => RequestStatus::AwaitingReply,
            RequestStage::Closed { outcome, .. } => match outcome {
                RequestOutcome::Approved(approval) if approval.scope == self.application.scope => {
                    RequestStatus::Approved
                }
                RequestOutcome::Approved(_) => RequestStatus::PartlyApproved,
                RequestOutcome::Denied => RequestStatus::Denied,
                RequestOutcome::Withdrawn => RequestStatus::Withdrawn,
                RequestOutcome::Revoked => RequestStatus::Revoked,
            },
        }
    }

    /// Returns the deadline, which a request has from its confirmation on.
    pub fn deadline(&self) -> Option<RequestDeadline> {
        match self.stage {
            RequestStage::Unconfirmed => None,
            RequestStage::Open { deadline, .. } | RequestStage::Closed { deadline, .. } => {
                Some(deadline)
            }
        }
    }

    /// Returns when the request was closed, if it was.
    pub fn closed_at(&self) -> Option<Timestamp> {
        match self.stage {
            RequestStage::Closed { at, .. } => Some(at),
            _ => None,
        }
    }

    /// Returns the approval, unless there is none or it was revoked. It may have expired.
    pub fn approval(&self) -> Option<&RequestApproval> {
        match &self.stage {
            RequestStage::Closed { outcome: RequestOutcome::Approved(approval), .. } => {
                Some(approval)
            }
            _ => None,
        }
    }

    /// Returns the topic of the mails and the links of the request with this reference.
    pub fn topic(id: &str) -> String {
        format!("request {id}")
    }

    /// Returns the reference of the request that has this topic, if a request has.
    pub fn id_in(topic: &str) -> Option<&str> {
        topic.strip_prefix("request ")
    }
}
