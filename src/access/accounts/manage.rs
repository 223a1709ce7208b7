//! These are the changes to accounts. Each is stored together with an audit entry that names the
//! [`Actor`]. A new password or second factor ends all of the account's tokens and sessions.

use anyhow::{Context, Result, ensure};
use data_encoding::BASE32_NOPAD;
use serde::Serialize;

use super::account::canonical_name;
use super::password;
use super::roles::Roles;
use super::secrets::random_bytes;
use crate::access::audit::{Actor, AuditAction, AuditEntry};
use crate::registry::Timestamp;
use crate::state::StateStore;
use crate::state::accounts::{NewAccount, StoredAccount};
use crate::state::audit::AuditEvent;

/// The fewest characters in a password.
pub const SHORTEST_PASSWORD: usize = 8;

/// A new TOTP secret, in the two forms that authenticator apps take.
#[derive(Serialize)]
pub struct TotpEnrolment {
    /// The secret in base32, for typing in.
    pub secret: String,
    /// The same as an `otpauth:` URI, for a QR code.
    pub uri: String,
}

impl TotpEnrolment {
    /// Writes a secret for the account of that name.
    pub(super) fn new(account: &str, secret: &[u8]) -> Self {
        let secret = BASE32_NOPAD.encode(secret);
        let label: String = form_urlencoded::byte_serialize(account.as_bytes()).collect();
        let uri = format!("otpauth://totp/zoneherald:{label}?secret={secret}&issuer=zoneherald");
        Self { secret, uri }
    }
}

/// Returns the account of that name, or an error that tells the operator there is none.
pub async fn find(store: &StateStore, name: &str) -> Result<StoredAccount> {
    let account = store.account(&canonical_name(name).unwrap_or_default()).await?;
    account.with_context(|| format!("there is no account {name:?}; `account list` shows them all"))
}

/// Creates an account. It fails if the name is taken or not allowed, or the password is not
/// allowed.
pub async fn add(
    store: &StateStore,
    name: &str,
    roles: Roles,
    expires_at: Option<Timestamp>,
    password: &str,
    actor: &Actor,
) -> Result<()> {
    let name = free_name(store, name).await?;
    let account = NewAccount {
        name: &name,
        roles: &roles.to_string(),
        password_hash: &checked_hash(password)?,
        token_key: &random_bytes::<32>()?,
        expires_at,
    };
    let expiry = expires_at.map(|end| format!(", to expire at {end}")).unwrap_or_default();
    let event = audit_event(actor, &name, &format!("added with the roles {roles}{expiry}"));
    ensure!(store.add_account(account, &event).await?, "the account has just been added elsewhere");
    Ok(())
}

/// Returns the name in its stored form, or the reason why a new account cannot have it.
pub async fn free_name(store: &StateStore, name: &str) -> Result<String> {
    let name = canonical_name(name).with_context(|| {
        format!(
            "{name:?} cannot be an account's name; start with a letter or digit, and use up to \
             254 ASCII letters, digits and @._+-'"
        )
    })?;
    ensure!(
        store.account(&name).await?.is_none(),
        "there is an account {name:?} already; see `account password` and `account roles`"
    );
    Ok(name)
}

/// Removes the account, together with its sessions and grants.
pub async fn remove(store: &StateStore, account: &StoredAccount, actor: &Actor) -> Result<()> {
    let grants = store.grants(Some(account.id)).await?;
    let zones = Vec::from_iter(grants.iter().map(|grant| grant.zone.to_string()));
    let what = match zones.is_empty() {
        true => "removed".into(),
        false => format!("removed, with its grants and requests for {}", zones.join(", ")),
    };
    store.remove_account(account.id, &audit_event(actor, &account.name, &what)).await
}

/// Replaces the account's roles.
pub async fn set_roles(
    store: &StateStore,
    account: &StoredAccount,
    roles: Roles,
    actor: &Actor,
) -> Result<()> {
    let what = format!("roles changed from {} to {roles}", account.roles);
    let event = audit_event(actor, &account.name, &what);
    store.set_roles(account.id, &roles.to_string(), &event).await
}

/// Sets when the account stops working, or that it never does. If it has expired, the tokens and
/// sessions from before stay void.
pub async fn set_expiry(
    store: &StateStore,
    account: &StoredAccount,
    expires_at: Option<Timestamp>,
    actor: &Actor,
) -> Result<()> {
    let what =
        expires_at.map_or("set never to expire".into(), |end| format!("set to expire at {end}"));
    let event = audit_event(actor, &account.name, &what);
    if account.expires_at.is_some_and(|end| end <= event.at) {
        let token_key = random_bytes::<32>()?;
        return store.renew_account(account.id, expires_at, &token_key, &event).await;
    }
    store.set_expiry(account.id, expires_at, &event).await
}

/// Stops the account from being used, and ends its tokens and sessions for good. It keeps its
/// password, roles and grants.
pub async fn suspend(store: &StateStore, account: StoredAccount, actor: &Actor) -> Result<()> {
    ensure!(account.suspended_at.is_none(), "{} is suspended already", account.name);
    let event = audit_event(actor, &account.name, "suspended");
    let account = StoredAccount { suspended_at: Some(event.at), ..with_new_token_key(account)? };
    store.set_suspension(&account, &event).await
}

/// Ends the account's suspension.
pub async fn resume(store: &StateStore, account: StoredAccount, actor: &Actor) -> Result<()> {
    ensure!(
        account.suspended_at.is_some(),
        "{} is not suspended; if it has expired, see `account expires`, and if it is locked out, \
         `ban list`",
        account.name
    );
    let event = audit_event(actor, &account.name, "resumed");
    store.set_suspension(&StoredAccount { suspended_at: None, ..account }, &event).await
}

/// Replaces the account's password.
pub async fn set_password(
    store: &StateStore,
    account: StoredAccount,
    password: &str,
    actor: &Actor,
) -> Result<()> {
    let account = StoredAccount { password_hash: checked_hash(password)?, ..account };
    replace_credentials(store, account, "password changed", actor).await
}

/// Gives the account a new TOTP secret, so that each log-in needs a code.
pub async fn enrol_totp(
    store: &StateStore,
    account: StoredAccount,
    actor: &Actor,
) -> Result<TotpEnrolment> {
    let bytes = random_bytes::<20>()?;
    let enrolment = TotpEnrolment::new(&account.name, &bytes);
    let account = StoredAccount { totp_secret: Some(bytes.into()), ..account };
    replace_credentials(store, account, "TOTP enrolled", actor).await?;
    Ok(enrolment)
}

/// Removes the account's TOTP secret, so that the password alone is enough.
pub async fn remove_totp(store: &StateStore, account: StoredAccount, actor: &Actor) -> Result<()> {
    let account = StoredAccount { totp_secret: None, ..account };
    replace_credentials(store, account, "TOTP turned off", actor).await
}

/// Stores the account's credentials, and ends its tokens and sessions. `what` describes the change
/// for the audit log.
pub(super) async fn replace_credentials(
    store: &StateStore,
    account: StoredAccount,
    what: &str,
    actor: &Actor,
) -> Result<()> {
    let event = audit_event(actor, &account.name, what);
    store.set_credentials(&with_new_token_key(account)?, &event).await
}

/// Gives the account a new token key, which voids the tokens already issued.
fn with_new_token_key(account: StoredAccount) -> Result<StoredAccount> {
    Ok(StoredAccount { token_key: random_bytes::<32>()?.into(), ..account })
}

fn audit_event(actor: &Actor, account: &str, what: &str) -> AuditEvent {
    let entry = AuditEntry::new(actor, AuditAction::Account, format!("{account}: {what}"));
    entry.concerning_account(account).into_event()
}

/// Checks that a new password is allowed, and hashes it.
fn checked_hash(password: &str) -> Result<String> {
    check_password(password)?;
    password::hash(password)
}

/// Checks that a new password is allowed.
pub(super) fn check_password(password: &str) -> Result<()> {
    ensure!(
        password.chars().count() >= SHORTEST_PASSWORD && password.len() <= password::MAX_BYTES,
        "the password must have at least {SHORTEST_PASSWORD} characters and at most {} bytes",
        password::MAX_BYTES
    );
    ensure!(
        !password.contains(char::is_control),
        "the password has several lines or a control character; give it as one line of text"
    );
    Ok(())
}
