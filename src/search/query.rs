//! Defines [`DomainQuery`], the form into which both RDAP and the search page translate a search
//! for domains.

use std::ops::Range;

use ipnet::IpNet;

use super::field::FieldMatch;
use super::pattern::TextPattern;
use super::words::WordMatch;
use crate::registry::{ContactRole, DomainDates, EppStatus, Name, Timestamp};

/// A condition on domains, as a tree of AND, OR and NOT over terms.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum DomainQuery {
    /// Every one of the queries matches.
    All(Vec<DomainQuery>),
    /// At least one of the queries matches.
    Any(Vec<DomainQuery>),
    /// The query does not match.
    Not(Box<DomainQuery>),
    /// The domain's name, or one of its variants, matches the pattern.
    Name(TextPattern),
    /// The domain has exactly this name.
    ExactName(Name),
    /// One of the domain's contacts has one of the roles and meets the conditions.
    Contact(Vec<ContactRole>, FieldMatch),
    /// One of the domain's contacts has one of the roles and all the words.
    ContactWords(Vec<ContactRole>, WordMatch),
    /// The sponsoring registrar meets the conditions.
    Registrar(FieldMatch),
    /// The name of one of the domain's name servers matches the pattern.
    NameServer(TextPattern),
    /// A stored address of one of the domain's name servers is in the network.
    Address(IpNet),
    /// The domain is shown with the status, whether or not that status is stored.
    Status(EppStatus),
    /// The date is set and lies in the range.
    Date(DateField, Range<Timestamp>),
}

/// One of the dates that can be searched or sorted by.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DateField {
    Created,
    Updated,
    Transferred,
    Expires,
}

impl DateField {
    /// Returns this field's value among `dates`.
    pub(super) fn of(self, dates: &DomainDates) -> Option<Timestamp> {
        match self {
            Self::Created => dates.created,
            Self::Updated => dates.updated,
            Self::Transferred => dates.transferred,
            Self::Expires => dates.expires,
        }
    }
}
