//! The values that say where RDAP is: its path, its object tag, and the zones that have moved away.

use std::sync::Arc;

use serde::Deserialize;

use super::values::BaseUrl;
use crate::registry::Name;

/// The most bytes in an [`RdapPath`].
const MAX_PATH: usize = 200;

/// The path of an RDAP base URL. It starts and ends with a slash, and needs no escaping.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct RdapPath(Arc<str>);

impl RdapPath {
    /// Returns the path, with both its slashes.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Returns what follows this path in the path of a request, or `None` if the request lies
    /// elsewhere. A request for the base itself may lack the final slash.
    pub fn strip_from<'a>(&self, requested: &'a str) -> Option<&'a str> {
        let rest = requested.strip_prefix(self.0.trim_end_matches('/'))?;
        (rest.is_empty() || rest.starts_with('/')).then(|| rest.trim_start_matches('/'))
    }
}

impl Default for RdapPath {
    fn default() -> Self {
        Self("/rdap/".into())
    }
}

impl TryFrom<String> for RdapPath {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let segments = text.trim().split('/').filter(|segment| !segment.is_empty());
        let is_plain = |segment: &str| {
            !matches!(segment, "." | "..")
                && segment
                    .bytes()
                    .all(|byte| byte.is_ascii_alphanumeric() || b"-._~".contains(&byte))
        };
        if text.len() > MAX_PATH || !segments.clone().all(is_plain) {
            return Err(format!(
                "{text:?} is no plain path of up to {MAX_PATH} characters; give only what follows \
                 the host, like \"/\" or \"/rdap/v1/\""
            ));
        }
        Ok(Self(segments.fold(String::from("/"), |path, segment| path + segment + "/").into()))
    }
}

/// A service provider's tag in IANA's registry of object tags (RFC 8521).
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct ObjectTag(String);

impl ObjectTag {
    /// Returns the handle without the tag, or `None` if it does not end in it.
    pub fn strip_from<'a>(&self, handle: &'a str) -> Option<&'a str> {
        let (bare, tag) = handle.rsplit_once('-')?;
        tag.eq_ignore_ascii_case(&self.0).then_some(bare)
    }

    /// Returns the handle with the tag at its end, once.
    pub fn add_to(&self, handle: &str) -> String {
        match self.strip_from(handle) {
            Some(_) => handle.into(),
            None => format!("{handle}-{}", self.0),
        }
    }
}

impl TryFrom<String> for ObjectTag {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let is_plain = text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        if !is_plain || !(1..=8).contains(&text.len()) {
            return Err(format!("{text:?} is no object tag; give 1 to 8 letters or digits"));
        }
        Ok(Self(text))
    }
}

/// A zone that another server now answers for.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RdapRedirect {
    pub zone: Name,
    /// That server's RDAP base URL.
    pub url: BaseUrl,
}
