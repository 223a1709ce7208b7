//! Applications for names, and the registry's announcements: what the feed carries.

use std::sync::Arc;

use super::table::Keyed;
use super::text::{clean, clean_all};
use super::{Name, Timestamp};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Application {
    pub id: String,
    pub name: Name,
    pub registrar_id: String,
    pub registrant_id: String,
    pub phase: String,
    /// `None` when it is missing or unknown.
    pub status: Option<ApplicationStatus>,
    pub intended_use: String,
    pub created: Option<Timestamp>,
    pub validated: Option<Timestamp>,
    pub published_from: Option<Timestamp>,
    pub published_until: Option<Timestamp>,
}

/// RFC 8334's statuses, and `withdrawn`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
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
    const WORDS: [(Self, &str); 7] = [
        (Self::PendingValidation, "pendingValidation"),
        (Self::Validated, "validated"),
        (Self::Invalid, "invalid"),
        (Self::PendingAllocation, "pendingAllocation"),
        (Self::Allocated, "allocated"),
        (Self::Rejected, "rejected"),
        (Self::Withdrawn, "withdrawn"),
    ];

    pub fn word(self) -> &'static str {
        Self::WORDS[self as usize].1
    }

    pub fn parse(word: &str) -> Option<Self> {
        let found = Self::WORDS.iter().find(|(_, known)| known.eq_ignore_ascii_case(word.trim()));
        found.map(|(status, _)| *status)
    }
}

impl Application {
    pub(super) fn tidy(mut self) -> Arc<Self> {
        clean_all([&mut self.id, &mut self.registrar_id, &mut self.registrant_id]);
        clean_all([&mut self.phase, &mut self.intended_use]);
        Arc::new(self)
    }
}

impl Keyed for Arc<Application> {
    fn key(&self) -> &str {
        &self.id
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Announcement {
    pub id: String,
    pub title: String,
    pub published: Timestamp,
    /// `None` is every zone.
    pub zone: Option<Name>,
    /// The one stored text that keeps its line feeds.
    pub body: String,
    pub link: String,
}

impl Announcement {
    pub(super) fn tidy(mut self) -> Arc<Self> {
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
