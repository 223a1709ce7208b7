//! The secret links in mail. Following one proves that the visitor can read the recipient's mail.
//!
//! A link's secret is made as its mail is sent, and the state keeps only a fingerprint. So neither
//! the outbox nor a backup of the state opens a link.

use anyhow::Result;
use data_encoding::HEXLOWER;

use crate::access::accounts::{fingerprint, random_bytes};
use crate::state::StateStore;
use crate::state::outbox::MailedLink;

/// Returns what the link with this secret leads to, if a mail has carried it.
pub async fn find(store: &StateStore, secret: &str) -> Result<Option<MailedLink>> {
    store.mailed_link(&digest(secret)).await
}

/// Makes a secret of 160 bits. It has only letters and digits, so no mail program cuts it short.
pub(super) fn new_secret() -> Result<String> {
    Ok(HEXLOWER.encode(&random_bytes::<20>()?))
}

/// Returns the fingerprint under which a link is stored.
pub(super) fn digest(secret: &str) -> String {
    fingerprint("link", secret)
}
