//! Applications for domain names, and the registry's announcements. The feed publishes both.

use std::sync::Arc;

use borsh::{BorshDeserialize, BorshSerialize};

use super::name::Name;
use super::table::Keyed;
use super::text::{clean, clean_all};
use super::time::Timestamp;

/// A request to register a name, which the registry has yet to decide or has decided (a launch
/// application in RFC 8334). Empty text means that no value is stored.
#[derive(Debug, Clone, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct DomainApplication {
    pub id: String,
    pub name: Name,
    pub registrar_id: String,
    /// The id of the applicant's contact.
    pub registrant_id: String,
    /// The launch phase in which it was made, such as `sunrise`.
    pub phase: String,
    /// The stored status, or `None` if that is missing or unknown.
    pub status: Option<ApplicationStatus>,
    pub intended_use: String,
    pub created: Option<Timestamp>,
    /// When the registry found the application valid.
    pub validated: Option<Timestamp>,
    /// The stored start of its publication period, which overrides the profile's schedule.
    pub published_from: Option<Timestamp>,
    /// The stored end of its publication period, which overrides the profile's schedule.
    pub published_until: Option<Timestamp>,
}

/// How far an application has come: the statuses of RFC 8334, and `withdrawn`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub enum ApplicationStatus {
    PendingValidation,
    Validated,
    Invalid,
    PendingAllocation,
    Allocated,
    Rejected,
    Withdrawn,
}

impl ApplicationStatus {
    /// Each status with its spelling, in the order of the variants.
    const WORDS: [(Self, &str); 7] = [
        (Self::PendingValidation, "pendingValidation"),
        (Self::Validated, "validated"),
        (Self::Invalid, "invalid"),
        (Self::PendingAllocation, "pendingAllocation"),
        (Self::Allocated, "allocated"),
        (Self::Rejected, "rejected"),
        (Self::Withdrawn, "withdrawn"),
    ];

    /// Returns the status as EPP spells it.
    pub fn word(self) -> &'static str {
        Self::WORDS[self as usize].1
    }

    /// Reads a status in any letter case.
    pub fn parse(word: &str) -> Option<Self> {
        let found = Self::WORDS.iter().find(|(_, known)| known.eq_ignore_ascii_case(word.trim()));
        found.map(|(status, _)| *status)
    }
}

impl DomainApplication {
    /// Converts it to the form that a snapshot stores, with clean text.
    pub(super) fn into_stored(mut self) -> Arc<Self> {
        clean_all([&mut self.id, &mut self.registrar_id, &mut self.registrant_id]);
        clean_all([&mut self.phase, &mut self.intended_use]);
        Arc::new(self)
    }
}

impl Keyed for Arc<DomainApplication> {
    fn key(&self) -> &str {
        &self.id
    }
}

/// A news item that the registry publishes in its feed.
#[derive(Debug, Clone, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Announcement {
    pub id: String,
    pub title: String,
    /// When it becomes public, which may be in the future.
    pub published: Timestamp,
    /// The zone that it concerns, or `None` for every zone.
    pub zone: Option<Name>,
    /// The text of the item. It is the only stored text that keeps its line feeds.
    pub body: String,
    /// The URL of a page that says more. It may be empty, and has not been validated.
    pub link: String,
}

impl Announcement {
    /// Converts it to the form that a snapshot stores, with clean text.
    pub(super) fn into_stored(mut self) -> Arc<Self> {
        clean_all([&mut self.id, &mut self.title, &mut self.link]);
        self.body = self.body.trim().lines().map(clean).collect::<Vec<_>>().join("\n");
        Arc::new(self)
    }
}

impl Keyed for Arc<Announcement> {
    fn key(&self) -> &str {
        &self.id
    }
}
