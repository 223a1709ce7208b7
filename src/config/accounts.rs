//! The `[accounts]` section.

use anyhow::{Result, ensure};
use serde::Deserialize;

use super::limits::Quota;
use super::values::TimeSpan;

/// The lifetimes of log-ins, the limits on guessing passwords, and the audit log's retention.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct AccountSettings {
    /// How long a bearer token is valid.
    pub token_lifetime: TimeSpan,
    /// How long a browser session lasts, counted from the log-in.
    pub session_lifetime: TimeSpan,
    /// Failed log-ins from one IPv4 address or IPv6 /64.
    pub failures_per_client: Quota,
    /// Failed log-ins under one name, from anywhere.
    pub failures_per_name: Quota,
    /// How long audit entries are kept; for ever unless set.
    pub audit_retention: Option<TimeSpan>,
}

impl Default for AccountSettings {
    fn default() -> Self {
        Self {
            token_lifetime: TimeSpan::hours(24),
            session_lifetime: TimeSpan::hours(8),
            failures_per_client: Quota { count: 8, window: TimeSpan::minutes(5) },
            failures_per_name: Quota { count: 40, window: TimeSpan::hours(1) },
            audit_retention: None,
        }
    }
}

impl AccountSettings {
    /// Checks the section's values.
    pub(super) fn check(&self) -> Result<()> {
        let second = TimeSpan::seconds(1);
        ensure!(self.token_lifetime >= second, "token_lifetime must be at least 1s");
        ensure!(self.session_lifetime >= second, "session_lifetime must be at least 1s");
        ensure!(
            self.audit_retention.is_none_or(|retention| retention >= TimeSpan::days(1)),
            "audit_retention must be at least 1d; leave it out to keep every entry"
        );
        Ok(())
    }
}
