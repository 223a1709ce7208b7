//! A `[[whois.service]]` section: a further WHOIS port, with its own layout and quota.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use serde::Deserialize;

use super::limits::Quota;
use super::values::TimeSpan;

/// The most `[[whois.service]]` sections.
const MAX_SERVICES: usize = 64;

/// Identifies a WHOIS service by its index in the settings.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct WhoisServiceId(pub usize);

/// What ends each line of a WHOIS answer.
#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub enum LineEnd {
    /// What RFC 3912 prescribes.
    #[default]
    Crlf,
    Lf,
}

impl TryFrom<String> for LineEnd {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        match text.trim().to_ascii_lowercase().as_str() {
            "crlf" => Ok(Self::Crlf),
            "lf" => Ok(Self::Lf),
            _ => Err(format!("{text:?} is no line end; write \"crlf\" or \"lf\"")),
        }
    }
}

impl LineEnd {
    /// Returns the characters.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Crlf => "\r\n",
            Self::Lf => "\n",
        }
    }
}

/// A WHOIS port that answers for all zones in one layout, such as an availability service.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WhoisServiceSettings {
    name: Option<String>,
    /// The addresses to listen on.
    pub listen: Vec<SocketAddr>,
    /// A file relative to `folder`, or else the name of a built-in layout.
    pub layout: String,
    #[serde(default)]
    pub line_end: LineEnd,
    /// The quotas of one client, if they differ from those in `[limits]`.
    pub quota: Option<Vec<Quota>>,
    /// How long a client that passes one is refused, if that differs from `[limits]`.
    pub ban: Option<TimeSpan>,
    /// The folder of the settings file.
    #[serde(skip)]
    pub folder: PathBuf,
}

impl WhoisServiceSettings {
    /// Returns the name under which its counts and bans are kept. It is the layout's unless set.
    pub fn name(&self) -> &str {
        self.name.as_ref().unwrap_or(&self.layout)
    }

    /// Notes the folder of the settings in each service, and checks that they can be told apart.
    pub(super) fn resolve_all(services: &mut [Self], folder: &Path) -> Result<()> {
        ensure!(services.len() <= MAX_SERVICES, "there can be {MAX_SERVICES} services at most");
        for (index, service) in services.iter().enumerate() {
            let name = service.name();
            ensure!(
                !service.listen.is_empty(),
                "{name}: listen is empty; name an address and port"
            );
            let twice = services[..index].iter().any(|other| other.name() == name);
            ensure!(!twice, "two services are called {name:?}; give one a name of its own");
        }
        services.iter_mut().for_each(|service| service.folder = folder.into());
        Ok(())
    }
}
