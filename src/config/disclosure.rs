//! The `[disclosure]` section: requests for contact data that the public cannot see.

use anyhow::{Result, ensure};
use serde::Deserialize;

use super::limits::Quota;
use super::mail_address::MailAddress;
use super::values::TimeSpan;

/// Whether requests are taken, and the times and limits that apply to them.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DisclosureSettings {
    /// Whether this node offers the form and the reviewers' page.
    pub enabled: bool,
    /// The time from a request's confirmation to its deadline.
    pub answer_within: TimeSpan,
    /// The same for an urgent request, unless `answer_within` is shorter.
    urgent_within: TimeSpan,
    /// Whether contacts are told that their data was disclosed, unless the reviewer says not.
    pub notify: bool,
    /// The addresses that are told of each request that needs a reviewer.
    pub reviewers: Vec<MailAddress>,
    /// How long approved data can be fetched.
    pub link_lifetime: TimeSpan,
    /// How long a request is kept after it was closed.
    pub retention: TimeSpan,
    /// The quota of forms from one client.
    pub client_quota: Quota,
    /// The quota of forms from all clients together whose address has not been confirmed.
    pub unconfirmed_quota: Quota,
}

impl Default for DisclosureSettings {
    fn default() -> Self {
        Self {
            enabled: false,
            // Directive (EU) 2022/2555, Article 28(5).
            answer_within: TimeSpan::hours(72),
            urgent_within: TimeSpan::hours(24),
            notify: false,
            reviewers: Vec::new(),
            link_lifetime: TimeSpan::days(7),
            retention: TimeSpan::days(365),
            client_quota: Quota { count: 10, window: TimeSpan::hours(24) },
            unconfirmed_quota: Quota { count: 60, window: TimeSpan::hours(1) },
        }
    }
}

impl DisclosureSettings {
    /// How long a requester has to confirm their address. After that the request is erased.
    pub const CONFIRM_WITHIN: TimeSpan = TimeSpan::hours(24);

    /// Checks the section's values. `has_mail` says whether the settings have `[mail]`.
    pub(super) fn check(&self, has_mail: bool) -> Result<()> {
        ensure!(has_mail || !self.enabled, "requesters are answered by mail; add a [mail] section");
        for (key, span) in [
            ("answer_within", self.answer_within),
            ("urgent_within", self.urgent_within),
            ("link_lifetime", self.link_lifetime),
        ] {
            ensure!(span >= TimeSpan::seconds(1), "{key} must be at least 1s");
        }
        ensure!(
            self.retention >= self.link_lifetime,
            "retention is shorter than link_lifetime ({}), so a request would be erased before its \
             answer is fetched; raise the one or lower the other",
            self.link_lifetime
        );
        for (key, quota) in
            [("client_quota", self.client_quota), ("unconfirmed_quota", self.unconfirmed_quota)]
        {
            ensure!(
                quota.window <= Self::CONFIRM_WITHIN,
                "the window of {key} must be at most 24h, since unconfirmed requests are then erased"
            );
        }
        Ok(())
    }

    /// The time that the registry has to answer a request.
    pub fn time_to_answer(&self, is_urgent: bool) -> TimeSpan {
        if is_urgent { self.urgent_within.min(self.answer_within) } else { self.answer_within }
    }
}
