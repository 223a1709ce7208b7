//! [`RequestMails`] writes the mail for each [`Notice`].
//!
//! A mail holds our own words, the request's reference, a time and a link. It holds nothing that a
//! requester or a reviewer has typed, and no contact's data. Even the domain is named only to its
//! own contacts, since a name can be chosen to carry a message.

use crate::config::{DisclosureSettings, MailAddress};
use crate::registry::{Name, Timestamp};
use crate::state::disclosure::{DisclosureRequest, RequestStatus};
use crate::state::outbox::OutgoingMail;
use crate::web::{Message, PageRenderer};

/// What a link in a mail to the requester allows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum LinkPurpose {
    /// Confirming, following and withdrawing the request, and replying to a question.
    Follow,
    /// That too, and fetching the approved data.
    Fetch,
}

impl LinkPurpose {
    fn word(self) -> &'static str {
        match self {
            Self::Follow => "follow",
            Self::Fetch => "fetch",
        }
    }

    /// Reads a stored purpose. One that is not known allows the least.
    pub fn from_stored(word: &str) -> Self {
        if word == Self::Fetch.word() { Self::Fetch } else { Self::Follow }
    }
}

/// Something that somebody is to be told. Without an address, it is for the requester.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Notice {
    ConfirmAddress,
    Acknowledged,
    Asked,
    Approved,
    Denied,
    Revoked,
    /// Tells a reviewer of a new request or a reply.
    NeedsReview(MailAddress),
    /// Tells a contact that their data in the registration of `domain` was disclosed.
    Disclosed {
        contact: MailAddress,
        domain: Name,
    },
}

/// The writer of the mails about requests.
pub(super) struct RequestMails {
    pages: PageRenderer,
}

impl RequestMails {
    pub fn new(pages: &PageRenderer) -> Self {
        Self { pages: pages.clone() }
    }

    /// Writes a mail about a request as it is after the change. The requester gets it in the
    /// language of their form, and all others in the site's default language.
    pub fn write(&self, notice: Notice, request: &DisclosureRequest) -> OutgoingMail {
        let DisclosureRequest { id, application, origin, .. } = request;
        let (subject, body) = messages(&notice, request);
        let purpose =
            if notice == Notice::Approved { LinkPurpose::Fetch } else { LinkPurpose::Follow };
        let is_owed = notice != Notice::ConfirmAddress;
        let (recipient, language, path, purpose) = match notice {
            Notice::NeedsReview(reviewer) => (reviewer, "", format!("review/{id}"), None),
            Notice::Disclosed { contact, .. } => (contact, "", "disclosure".into(), None),
            _ => {
                let path = format!("disclosure/{}", OutgoingMail::SECRET);
                (application.requester.email.clone(), origin.language.as_str(), path, Some(purpose))
            }
        };
        let text = |message: Message| self.pages.text(language, &message.with("id", id));
        let signature = self.pages.site_name().unwrap_or_else(|| text(Message::new("site-name")));
        // The link is no part of the message, so that no translation can lose it.
        let link = format!("{}/{path}", origin.base_url);
        OutgoingMail {
            topic: DisclosureRequest::topic(id),
            recipient,
            subject: text(subject),
            body: format!("{}\n\n{link}\n\n{signature}\n", text(body)),
            link_purpose: purpose.map(|purpose| purpose.word().into()),
            is_owed,
        }
    }
}

/// Returns the subject and the body of a notice.
fn messages(notice: &Notice, request: &DisclosureRequest) -> (Message, Message) {
    let pair = |subject, body| (Message::new(subject), Message::new(body));
    let until = |subject, body, time: Option<Timestamp>| {
        let time = time.map(Timestamp::in_prose);
        (Message::new(subject), Message::new(body).with("time", time))
    };
    let due_at = request.deadline().map(|deadline| deadline.due_at);
    let expires_at = request.approval().map(|approval| approval.expires_at);
    match notice {
        Notice::ConfirmAddress => {
            let end = request.submitted_at + DisclosureSettings::CONFIRM_WITHIN.0;
            until("disclosure-mail-confirm-subject", "disclosure-mail-confirm", Some(end))
        }
        Notice::Acknowledged => {
            until("disclosure-mail-received-subject", "disclosure-mail-received", due_at)
        }
        Notice::Asked => pair("disclosure-mail-asked-subject", "disclosure-mail-asked"),
        Notice::Approved if request.status() == RequestStatus::PartlyApproved => {
            until("disclosure-mail-partly-subject", "disclosure-mail-partly", expires_at)
        }
        Notice::Approved => {
            until("disclosure-mail-approved-subject", "disclosure-mail-approved", expires_at)
        }
        Notice::Denied => pair("disclosure-mail-denied-subject", "disclosure-mail-denied"),
        Notice::Revoked => pair("disclosure-mail-revoked-subject", "disclosure-mail-revoked"),
        Notice::NeedsReview(_) if request.application.urgency.is_some() => {
            until("disclosure-mail-urgent-subject", "disclosure-mail-review", due_at)
        }
        Notice::NeedsReview(_) => {
            until("disclosure-mail-review-subject", "disclosure-mail-review", due_at)
        }
        Notice::Disclosed { domain, .. } => {
            let (subject, body) = pair("disclosure-mail-told-subject", "disclosure-mail-told");
            (subject.with("domain", domain), body.with("domain", domain))
        }
    }
}
