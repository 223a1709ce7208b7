//! Mail is sent by SMTP from an outbox in the state.
//!
//! Other modules queue an [`OutgoingMail`](crate::state::outbox::OutgoingMail). Every node with
//! `[mail]` runs a [`sender`], which takes each due mail for itself and hands it to the server
//! through [`smtp`]. A mail therefore survives a restart, and one node sends it. It can arrive
//! twice only if a node or its connection fails just as the server accepts it.
//!
//! A mail can carry one secret [`link`]. Logs, findings and metrics never name a recipient.

pub mod link;
mod sender;
mod smtp;

use anyhow::{Context, Result};

pub use self::sender::start;
use self::smtp::SmtpClient;
use crate::config::{MailSettings, TimeSpan};
use crate::health::{Finding, FindingKind};
use crate::registry::{Timestamp, counted};
use crate::state::StateStore;

/// A mail that has waited for this long needs attention. Greylisting takes less.
const DELAYED_AFTER: TimeSpan = TimeSpan::minutes(30);
/// How long a mail that was given up needs attention.
const UNDELIVERED_MEMORY: TimeSpan = TimeSpan::hours(24);

/// Reads the files that `[mail]` names, and logs in to the server without sending anything.
///
/// The error would stop `serve`. The finding would not, since mail waits until the server is back.
pub async fn check(settings: &MailSettings) -> Result<Option<Finding>> {
    let client = SmtpClient::new(settings).context("[mail]")?;
    match client.connect().await {
        Ok(session) => {
            session.close().await;
            Ok(None)
        }
        Err(error) => Ok(Some(sender::server_failing(&client, &error))),
    }
}

/// Returns what the outbox shows to need attention.
pub async fn findings(store: &StateStore, now: Timestamp) -> Result<Vec<Finding>> {
    let delayed = store.mail_backlog(now - DELAYED_AFTER.0).await?.map(|backlog| {
        let mails = counted(backlog.count, "mail");
        let finding = Finding::new(
            FindingKind::MAIL_DELAYED,
            format!("the outbox has held {mails} for more than {DELAYED_AFTER}"),
            "See that a node with [mail] runs. Its log has the mail server's reply codes.",
        );
        finding.since(backlog.oldest)
    });
    let mut given_up = store.undelivered_mail().await?;
    given_up.retain(|mail| now.since(mail.at) < UNDELIVERED_MEMORY.0);
    let undelivered = given_up.into_iter().map(|mail| {
        let finding = Finding::new(
            FindingKind::MAIL_UNDELIVERED,
            format!("a mail about {} was given up, because {}", mail.topic, mail.reason),
            "Reach its recipient in another way. This finding ends after a day.",
        );
        finding.since(mail.at)
    });
    Ok(delayed.into_iter().chain(undelivered).collect())
}
