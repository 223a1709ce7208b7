//! [`GrantNotices`] mails users of zone access the operator's decisions, and warns them of expiry.

use anyhow::Result;

use super::service::u_label;
use super::workflow::GrantStatus;
use crate::config::{MailAddress, Settings, TimeSpan};
use crate::registry::Timestamp;
use crate::state::StateStore;
use crate::state::grants::{Grant, GrantDecision};
use crate::state::outbox::OutgoingMail;
use crate::web::{Message, PageRenderer};

/// How long before its end the holder of a grant is warned.
const WARNING_TIME: TimeSpan = TimeSpan::days(14);
/// A grant that expired longer ago than this gets no notice, as when mail is first set up.
const LATEST_NOTICE: TimeSpan = TimeSpan::days(7);

/// The writer of the mails about grants. They are in the site's default language.
pub struct GrantNotices<'a> {
    pub settings: &'a Settings,
    pub store: &'a StateStore,
    pub pages: &'a PageRenderer,
}

/// The IDs of a mail's subject and of its body.
type Wording = (&'static str, &'static str);

impl GrantNotices<'_> {
    /// Queues the mail for a decision that the operator has just made, with the operator's comment.
    /// Returns whether the user has an address for it.
    pub async fn tell_decision(
        &self,
        grant: &Grant,
        comment: &str,
        is_denial: bool,
    ) -> Result<bool> {
        let now = Timestamp::now();
        let wording = match (GrantStatus::of(&grant.state, now), is_denial) {
            (GrantStatus::Approved, true) => {
                ("grant-mail-denied-subject", "grant-mail-not-renewed")
            }
            (_, true) => ("grant-mail-denied-subject", "grant-mail-denied"),
            (GrantStatus::Revoked, _) => ("grant-mail-ended-subject", "grant-mail-revoked"),
            _ => ("grant-mail-approved-subject", "grant-mail-approved"),
        };
        let Some(mail) = self.write(grant, wording, comment) else { return Ok(false) };
        self.store.queue_mail(&mail, now).await.map(|()| true)
    }

    /// Queues the notices of expiry that are due. However many nodes do this, each is queued once.
    pub(super) async fn tell_of_expiry(&self, now: Timestamp) -> Result<()> {
        for grant in self.store.grants(None).await? {
            let state = &grant.state;
            let is_concerned = state.decision == GrantDecision::Approved
                && self.settings.czds.zones().contains(&grant.zone);
            let Some(end) = state.expires_at.filter(|_| is_concerned) else { continue };
            let last_day = end + LATEST_NOTICE.0;
            let warning_day = end - WARNING_TIME.0;
            // A user who has asked for a renewal, or has just been told the date, needs no warning.
            let needs_warning = !state.renewal_asked && grant.updated_at < warning_day;
            let wording = if (end..last_day).contains(&now) {
                ("grant-mail-ended-subject", "grant-mail-expired")
            } else if (warning_day..end).contains(&now) && needs_warning {
                ("grant-mail-ending-subject", "grant-mail-ending")
            } else {
                continue;
            };
            if let Some(mail) = self.write(&grant, wording, "") {
                let occasion = format!("{} {} {end}", wording.1, grant.id);
                self.store.queue_mail_once(&mail, &occasion, last_day, now).await?;
            }
        }
        Ok(())
    }

    /// Writes to the account's name if that is an address, since the operator has chosen it, and
    /// else to the address in the user's request.
    fn write(
        &self,
        grant: &Grant,
        (subject, body): Wording,
        comment: &str,
    ) -> Option<OutgoingMail> {
        let addresses = [&grant.account, &grant.state.application.details.email];
        let recipient: MailAddress = addresses.into_iter().find_map(|text| text.parse().ok())?;
        let text = |id| {
            let time = grant.state.expires_at.map(Timestamp::in_prose);
            self.pages
                .text("", &Message::new(id).with("zone", u_label(&grant.zone)).with("time", time))
        };
        // A node without `[http]` does not know where the page is.
        let zone = self.settings.zone(grant.zone.as_ref()).ok();
        let base_url =
            zone.map(|zone| self.settings.base_url_of(zone)).filter(|url| !url.is_empty());
        let link = base_url.map(|url| format!("{url}/zone-access")).unwrap_or_default();
        let signature = self.pages.site_name().unwrap_or_else(|| text("site-name"));
        let mut paragraphs = vec![text(body), comment.trim().into(), link, signature];
        paragraphs.retain(|paragraph| !paragraph.is_empty());
        Some(OutgoingMail {
            topic: format!("grant {}", grant.id),
            recipient,
            subject: text(subject),
            body: paragraphs.join("\n\n") + "\n",
            link_purpose: None,
            is_owed: true,
        })
    }
}
