//! This module defines an authenticated [`Account`], the [`AccountStatus`], and the form of
//! account names.

use serde::Serialize;

use super::error::AuthError;
use super::roles::Roles;
use crate::registry::Timestamp;
use crate::state::accounts::StoredAccount;

/// An account whose holder has been authenticated. It holds no secret.
#[derive(Debug, Clone)]
pub struct Account {
    /// The account's number in the store.
    pub id: i64,
    pub name: String,
    pub roles: Roles,
}

impl From<StoredAccount> for Account {
    fn from(stored: StoredAccount) -> Self {
        Self { id: stored.id, name: stored.name, roles: Roles::from_stored(&stored.roles) }
    }
}

/// Whether an account can be used at one moment.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum AccountStatus {
    Active,
    /// The operator has stopped it until further notice.
    Suspended,
    /// Its time has run out.
    Expired,
}

impl AccountStatus {
    /// Returns the status at `now`.
    pub fn of(account: &StoredAccount, now: Timestamp) -> Self {
        if account.suspended_at.is_some() {
            Self::Suspended
        } else if account.expires_at.is_some_and(|end| end <= now) {
            Self::Expired
        } else {
            Self::Active
        }
    }

    /// Returns the status as it is printed.
    pub fn word(self) -> &'static str {
        match self {
            Self::Active => "active",
            Self::Suspended => "suspended",
            Self::Expired => "expired",
        }
    }

    /// Refuses someone who has proved that they hold an account, unless it is active.
    pub(super) fn require_active(self) -> Result<(), AuthError> {
        match self {
            Self::Active => Ok(()),
            Self::Suspended => Err(AuthError::Suspended),
            Self::Expired => Err(AuthError::Expired),
        }
    }
}

/// Returns a name in its stored form, which is lower case, or `None` if no account can have it.
pub fn canonical_name(name: &str) -> Option<String> {
    let name = name.trim();
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"@._+-'".contains(&byte);
    let starts_well = name.starts_with(|first: char| first.is_ascii_alphanumeric());
    (starts_well && name.len() <= 254 && name.bytes().all(allowed))
        .then(|| name.to_ascii_lowercase())
}
