//! Pairs what the search page discloses with the list that the audit log keeps of it.

use crate::access::audit::AuditObject;
use crate::policy::ShownApplication;

/// An answer that may be sent only once the objects in it are in the audit log.
pub struct AuditedAnswer<T> {
    pub answer: T,
    /// The objects in the answer.
    pub returned: Vec<AuditObject>,
}

/// Names what an application discloses: itself, the name that is applied for, and the applicant.
pub fn application_objects(application: &ShownApplication<'_>) -> Vec<AuditObject> {
    let own =
        [AuditObject::new("application", application.id), AuditObject::domain(application.name)];
    own.into_iter().chain(application.applicant.iter().map(AuditObject::contact)).collect()
}
