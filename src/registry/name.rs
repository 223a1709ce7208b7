//! Domain names in their one stored form: lower-case A-labels, no final dot, the root empty.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use idna::uts46::{AsciiDenyList, DnsLength, Hyphens, Uts46};
use serde::{Deserialize, Serialize, Serializer};

const MAX_NAME: usize = 253;
const MAX_LABEL: usize = 63;

/// An owned name. Its characters are letters, digits, `-` and `_`, so it needs no escaping anywhere.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Deserialize)]
#[serde(try_from = "String")]
pub struct Name(Arc<str>);

/// A borrowed [`Name`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NameRef<'a>(&'a str);

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum NameError {
    #[error("the name is empty or has an empty label")]
    EmptyLabel,
    #[error("a label is longer than 63 characters")]
    LongLabel,
    #[error("the name is longer than 253 characters")]
    LongName,
    #[error("the name has a character that no host name may have")]
    Character,
    #[error("the name is not a valid internationalized domain name")]
    Idna,
}

impl Name {
    /// Reads a name in any case, as A- or U-labels, with or without the final dot. `.` is the root.
    pub fn parse(text: &str) -> Result<Self, NameError> {
        if is_short_and_plain(text) {
            return Ok(Self(text.into()));
        }
        let text = text.trim();
        if text == "." {
            return Ok(Self::root());
        }
        let ascii = to_ascii(text)?;
        let name = ascii.strip_suffix('.').unwrap_or(&ascii);
        if name.len() > MAX_NAME {
            return Err(NameError::LongName);
        }
        name.as_bytes().split(|&byte| byte == b'.').try_for_each(check_label)?;
        Ok(Self(name.into()))
    }

    pub fn root() -> Self {
        Self("".into())
    }

    pub fn as_ref(&self) -> NameRef<'_> {
        NameRef(&self.0)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// Each byte of a name with the one before it, as if a dot came first.
fn neighbours(name: &str) -> impl Iterator<Item = (u8, u8)> {
    name.bytes().scan(b'.', |before, byte| Some((std::mem::replace(before, byte), byte)))
}

/// Nearly every name comes in its stored form, and too short to pass a limit. One pass tells.
fn is_short_and_plain(text: &str) -> bool {
    let is_plain = |(before, byte): (u8, u8)| {
        byte.is_ascii_lowercase()
            | byte.is_ascii_digit()
            | (byte == b'-')
            | ((byte == b'.') & (before != b'.'))
    };
    (1..=MAX_LABEL).contains(&text.len())
        && !text.ends_with('.')
        && neighbours(text).fold(true, |all, pair| all & is_plain(pair))
}

/// ASCII input skips IDNA: registries hold `xn--` labels that today's tables would refuse.
fn to_ascii(text: &str) -> Result<Cow<'_, str>, NameError> {
    if !text.is_ascii() {
        let (deny, hyphens) = (AsciiDenyList::EMPTY, Hyphens::Allow);
        Uts46::new()
            .to_ascii(text.as_bytes(), deny, hyphens, DnsLength::Ignore)
            .map_err(|_| NameError::Idna)
    } else if text.bytes().any(|byte| byte.is_ascii_uppercase()) {
        Ok(text.to_ascii_lowercase().into())
    } else {
        Ok(text.into())
    }
}

fn check_label(label: &[u8]) -> Result<(), NameError> {
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'-' || byte == b'_';
    match label.len() {
        0 => Err(NameError::EmptyLabel),
        length if length > MAX_LABEL => Err(NameError::LongLabel),
        _ if !label.iter().copied().all(allowed) => Err(NameError::Character),
        _ => Ok(()),
    }
}

impl<'a> NameRef<'a> {
    /// For text that was a `Name` before it was packed into an object.
    pub(super) fn stored(text: &'a str) -> Self {
        Self(text)
    }

    pub fn as_str(self) -> &'a str {
        self.0
    }

    pub fn to_name(self) -> Name {
        Name(self.0.into())
    }

    pub fn is_root(self) -> bool {
        self.0.is_empty()
    }

    /// Leftmost first; the root has none.
    pub fn labels(self) -> impl DoubleEndedIterator<Item = &'a str> + Clone {
        self.0.split_terminator('.')
    }

    /// The leftmost label, as a name of its own.
    pub fn first_label(self) -> NameRef<'a> {
        // Labels are short, so a plain byte loop beats `str::split`.
        Self(&self.0[..self.0.bytes().position(|byte| byte == b'.').unwrap_or(self.0.len())])
    }

    pub fn parent(self) -> Option<NameRef<'a>> {
        (!self.is_root())
            .then(|| Self(self.0.get(self.first_label().0.len() + 1..).unwrap_or_default()))
    }

    /// The parent, its parent, and so on to the root.
    pub fn ancestors(self) -> impl Iterator<Item = NameRef<'a>> {
        std::iter::successors(self.parent(), |name| name.parent())
    }

    /// Whether this is `zone` or lies beneath it, compared label by label.
    pub fn is_within(self, zone: NameRef<'_>) -> bool {
        let rest = self.0.strip_suffix(zone.0);
        zone.is_root() || rest.is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
    }

    pub fn is_below(self, zone: NameRef<'_>) -> bool {
        self.0 != zone.0 && self.is_within(zone)
    }

    /// Letters, digits and inner hyphens only (RFC 1123).
    pub fn is_host_name(self) -> bool {
        let is_foreign = |pair| matches!(pair, (_, b'_') | (b'.', b'-') | (b'-', b'.'));
        !self.0.ends_with('-') && !neighbours(self.0).any(is_foreign)
    }

    /// The U-label form, if the name has A-labels and all of them are valid.
    pub fn unicode(self) -> Option<String> {
        if !self.0.as_bytes().split(|&byte| byte == b'.').any(|label| label.starts_with(b"xn--")) {
            return None;
        }
        let (unicode, outcome) = idna::domain_to_unicode(self.0);
        outcome.is_ok().then_some(unicode)
    }
}

impl fmt::Display for NameRef<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if self.is_root() { "." } else { self.0 })
    }
}

impl fmt::Debug for NameRef<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{self}\"")
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.as_ref(), f)
    }
}

impl fmt::Debug for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.as_ref(), f)
    }
}

impl FromStr for Name {
    type Err = NameError;

    fn from_str(text: &str) -> Result<Self, NameError> {
        Self::parse(text)
    }
}

impl TryFrom<String> for Name {
    type Error = NameError;

    fn try_from(text: String) -> Result<Self, NameError> {
        Self::parse(&text)
    }
}

impl Serialize for NameRef<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(if self.is_root() { "." } else { self.0 })
    }
}

impl Serialize for Name {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.as_ref().serialize(serializer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_one_name() {
        for text in ["Blåbär.SE", "blåbär.se.", " XN--BLBR-NOAE.se ", "BLÅBÄR。se"] {
            assert_eq!(Name::parse(text).unwrap().as_str(), "xn--blbr-noae.se");
        }
        assert_eq!(Name::parse("faß.de").unwrap().as_str(), "xn--fa-hia.de");
    }

    #[test]
    fn what_would_need_escaping_is_refused() {
        for text in ["", "a..b", ".a", "a b.se", "a\n.se", "a;.se", "å(.se", "*.se", "a.."] {
            assert!(Name::parse(text).is_err(), "{text:?}");
        }
    }

    #[test]
    fn containment_goes_label_by_label() {
        let within = |name: &str, zone: &str| {
            let (name, zone) = (Name::parse(name).unwrap(), Name::parse(zone).unwrap());
            name.as_ref().is_within(zone.as_ref())
        };
        assert!(within("a.co.krd", "co.krd") && within("krd", "krd") && within("krd", "."));
        assert!(!within("taco.krd", "co.krd") && !within(".", "krd"));
    }
}
