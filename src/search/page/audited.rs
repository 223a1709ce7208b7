//! Pairs what the search page discloses with the list that the audit log keeps of it.

use crate::access::audit::AuditObject;

/// An answer that may be sent only once the objects in it are in the audit log.
pub struct AuditedAnswer<T> {
    pub answer: T,
    /// The objects in the answer.
    pub returned: Vec<AuditObject>,
}
