//! [`MailAddress`] is an e-mail address that is safe to put in an SMTP command and in a header.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::registry::Name;

/// The longest address, and the longest part before its `@` (RFC 5321, section 4.5.3.1).
const LONGEST_ADDRESS: usize = 254;
const LONGEST_LOCAL_PART: usize = 64;

/// One e-mail address, in ASCII. It has no display name, no quoted text, no IP address in place of
/// a domain, and neither `%` nor `!`, which some servers take for a route to another address.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct MailAddress(String);

impl MailAddress {
    /// Returns the address, with its domain in lower-case A-labels.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Returns a key that the usual spellings of one mailbox share. It ignores letter case, dots
    /// and a `+tag`, as large providers do. It is for counting, and is never written to.
    pub fn mailbox_key(&self) -> String {
        let (local, domain) = self.0.split_once('@').unwrap_or_default();
        let untagged = local.split('+').next().unwrap_or_default();
        format!("{}@{domain}", untagged.replace('.', "").to_ascii_lowercase())
    }

    fn read(text: &str) -> Option<Self> {
        let (local, domain) = text.trim().split_once('@')?;
        let is_allowed =
            |byte: u8| byte.is_ascii_alphanumeric() || b"#$&'*+-/=?^_`{|}~".contains(&byte);
        let is_atom = |atom: &str| !atom.is_empty() && atom.bytes().all(is_allowed);
        let domain = Name::parse(domain).ok()?;
        let top_level = domain.as_ref().labels().skip(1).last()?;
        let address = format!("{local}@{domain}");
        let is_valid = local.split('.').all(is_atom)
            && domain.as_ref().is_host_name()
            && top_level.starts_with(|first: char| first.is_ascii_alphabetic())
            && local.len() <= LONGEST_LOCAL_PART
            && address.len() <= LONGEST_ADDRESS;
        is_valid.then_some(Self(address))
    }
}

impl FromStr for MailAddress {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Self::read(text).ok_or_else(|| {
            format!("{text:?} is no e-mail address; write it like \"name@nic.example\"")
        })
    }
}

impl TryFrom<String> for MailAddress {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl fmt::Display for MailAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}
