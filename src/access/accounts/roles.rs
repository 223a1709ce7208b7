//! A [`Role`] is one thing that an account may do, and [`Roles`] is the set that an account has.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize, Serializer};

/// One right that an account can have.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub enum Role {
    /// The holder may search, and sees records unredacted.
    LawEnforcement,
    /// The holder has the same rights as law enforcement.
    Security,
    /// The holder's look-ups have no quota.
    Whitelisted,
    /// The holder may ask for zone files, and download those that are granted.
    ZoneAccess,
    /// The holder decides on disclosure requests, and sees no contact data.
    Reviewer,
}

impl Role {
    const ALL: [Self; 5] =
        [Self::LawEnforcement, Self::Security, Self::Whitelisted, Self::ZoneAccess, Self::Reviewer];

    /// Returns the role as it is typed, stored and printed.
    pub fn word(self) -> &'static str {
        match self {
            Self::LawEnforcement => "law-enforcement",
            Self::Security => "security",
            Self::Whitelisted => "whitelisted",
            Self::ZoneAccess => "zone-access",
            Self::Reviewer => "reviewer",
        }
    }
}

impl FromStr for Role {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let word = text.trim().to_ascii_lowercase().replace('_', "-");
        Self::ALL.into_iter().find(|role| role.word() == word).ok_or_else(|| {
            format!("{text:?} is no role; there are {}", Self::ALL.map(Self::word).join(", "))
        })
    }
}

impl TryFrom<String> for Role {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.word())
    }
}

/// A set of roles, with one bit for each. A CERT, for example, may both search and download zones.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Roles(u8);

impl Roles {
    /// Parses the comma-separated list that `Display` writes. A word that is no role gives no
    /// right.
    pub fn from_stored(text: &str) -> Self {
        text.split(',').filter_map(|word| word.parse().ok()).collect()
    }

    /// Says whether the set contains `role`.
    pub fn has(self, role: Role) -> bool {
        self.0 & (1 << role as u8) != 0
    }

    /// Says whether the holder may search, and sees records unredacted.
    pub fn sees_all(self) -> bool {
        self.has(Role::LawEnforcement) || self.has(Role::Security)
    }

    /// Returns the names of the roles in the set, in a fixed order.
    pub fn words(self) -> Vec<&'static str> {
        Role::ALL.into_iter().filter(|&role| self.has(role)).map(Role::word).collect()
    }
}

impl FromIterator<Role> for Roles {
    fn from_iter<I: IntoIterator<Item = Role>>(roles: I) -> Self {
        Self(roles.into_iter().fold(0, |bits, role| bits | 1 << role as u8))
    }
}

impl fmt::Display for Roles {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.words().join(","))
    }
}

impl Serialize for Roles {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.words())
    }
}
