//! Evaluates a [`DomainQuery`] on an application, so that a search finds applicants too.
//!
//! The applicant counts as the holder, and the time of submission as the date of creation. An
//! application has no name servers, no EPP statuses and no other dates, so it meets no term on them.

use super::field::{registrar_text, shown_text};
use super::query::{DateField, DomainQuery};
use super::words::ContactWords;
use crate::policy::ShownApplication;
use crate::registry::ContactRole;

impl DomainQuery {
    /// Returns whether the application matches.
    pub(super) fn matches_application(&self, application: &ShownApplication<'_>) -> bool {
        let applicant = |roles: &[ContactRole]| {
            let applicant = application.applicant.as_ref();
            applicant.filter(|_| roles.contains(&ContactRole::Registrant)).map(shown_text)
        };
        match self {
            Self::All(parts) => parts.iter().all(|part| part.matches_application(application)),
            Self::Any(parts) => parts.iter().any(|part| part.matches_application(application)),
            Self::Not(inner) => !inner.matches_application(application),
            Self::Name(pattern) => pattern.matches_name(application.name),
            Self::ExactName(name) => name.as_ref() == application.name,
            Self::Contact(roles, conditions) => {
                applicant(roles).is_some_and(|text| conditions.matches(&text))
            }
            Self::ContactWords(roles, words) => applicant(roles)
                .is_some_and(|text| words.matches(&ContactWords::new(&text, words.scope))),
            Self::Registrar(conditions) => application
                .registrar
                .is_some_and(|registrar| conditions.matches(&registrar_text(registrar))),
            Self::Date(DateField::Created, range) => {
                application.created.is_some_and(|created| range.contains(&created))
            }
            Self::Date(..) | Self::NameServer(_) | Self::Address(_) | Self::Status(_) => false,
        }
    }
}
