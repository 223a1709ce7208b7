//! Tells which of a found domain's contacts a [`DomainQuery`] has matched.
//!
//! A result row shows only the holder. If another contact is why the domain was found, the officer
//! must be told so, and the audit log must name that contact: the row reveals their link to it.

use super::field::shown_text;
use super::query::DomainQuery;
use super::words::ContactWords;
use crate::policy::{ShownContact, ShownDomain};
use crate::registry::{ContactRole, ContactText};

impl DomainQuery {
    /// Iterates over the contacts of a found domain by which it may have been found.
    pub fn matching_contacts<'a>(
        &self,
        domain: &'a ShownDomain<'_>,
    ) -> impl Iterator<Item = &'a ShownContact<'a>> {
        let contacts = domain.contacts.iter();
        let matching =
            contacts.filter(|(role, shown)| self.asks_for_contact(*role, &shown_text(shown)));
        matching.map(|(_, shown)| shown)
    }

    /// Returns whether the contact meets one of the terms on contacts that is not negated.
    pub(super) fn asks_for_contact(&self, role: ContactRole, text: &ContactText<'_>) -> bool {
        match self {
            Self::All(parts) | Self::Any(parts) => {
                parts.iter().any(|part| part.asks_for_contact(role, text))
            }
            Self::Contact(roles, conditions) => roles.contains(&role) && conditions.matches(text),
            Self::ContactWords(roles, words) => {
                roles.contains(&role) && words.matches(&ContactWords::new(text, words.scope))
            }
            _ => false,
        }
    }
}
