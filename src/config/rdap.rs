//! The `[rdap]` section, with its OpenID Connect providers.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use jsonwebtoken::Algorithm;
use serde::Deserialize;
use url::{Host, Url};

use super::rdap_address::{ObjectTag, RdapPath, RdapRedirect};
use super::values::TimeSpan;
use crate::registry::Name;

/// Who may use which RDAP search, and which optional parts answers have.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RdapSettings {
    /// The path of the base URL.
    pub path: RdapPath,
    /// The host of the registry's WHOIS server, which answers then name.
    pub port43: Option<Name>,
    /// The tag that ends every entity's handle, outside ICANN's profile.
    pub object_tag: Option<ObjectTag>,
    /// The zones that have moved to another server.
    #[serde(rename = "redirect")]
    pub redirects: Vec<RdapRedirect>,
    /// The searches that anyone may use. The others are for officers' accounts.
    pub public_searches: Vec<RdapSearchKind>,
    /// Whether an officer must state a purpose with each query.
    pub require_purpose: bool,
    /// Whether answers carry the TTLs of a name's records.
    pub ttl: bool,
    /// The providers whose access tokens are accepted.
    pub openid: Vec<OpenIdSettings>,
}

impl Default for RdapSettings {
    fn default() -> Self {
        Self {
            path: RdapPath::default(),
            port43: None,
            object_tag: None,
            redirects: Vec::new(),
            // The one that ICANN's profile demands.
            public_searches: vec![RdapSearchKind::NameserversByIp],
            require_purpose: false,
            ttl: false,
            openid: Vec::new(),
        }
    }
}

impl RdapSettings {
    /// Resolves the section's paths and secrets against `folder`, and checks its values.
    pub(super) fn resolve(&mut self, folder: &Path) -> Result<()> {
        for (index, provider) in self.openid.iter().enumerate() {
            let twice = self.openid[..index].iter().any(|other| other.issuer == provider.issuer);
            ensure!(!twice, "the issuer {:?} is set twice; remove one", provider.issuer);
        }
        for provider in &mut self.openid {
            provider
                .resolve(folder)
                .with_context(|| format!("the issuer {:?}", provider.issuer))?;
        }
        Ok(())
    }
}

/// One of RDAP's searches (RFC 9082, section 3.2; RFC 9536).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub enum RdapSearchKind {
    /// Domains by their name.
    DomainsByName,
    /// Domains by the name of a name server.
    DomainsByNameServer,
    /// Domains by the address of a name server.
    DomainsByIp,
    /// Domains by a related entity.
    DomainsByEntity,
    /// Name servers by their name.
    NameserversByName,
    /// Name servers by their address.
    NameserversByIp,
    /// Name servers by a related entity.
    NameserversByEntity,
    /// Entities by their full name.
    EntitiesByName,
    /// Entities by their handle.
    EntitiesByHandle,
    /// Entities by a related entity.
    EntitiesByEntity,
}

impl RdapSearchKind {
    /// Every search, in the order of the variants, with how its URL begins. The settings name it
    /// so.
    pub const ALL: [(Self, &str); 10] = [
        (Self::DomainsByName, "domains?name"),
        (Self::DomainsByNameServer, "domains?nsLdhName"),
        (Self::DomainsByIp, "domains?nsIp"),
        (Self::DomainsByEntity, "domains/reverse_search"),
        (Self::NameserversByName, "nameservers?name"),
        (Self::NameserversByIp, "nameservers?ip"),
        (Self::NameserversByEntity, "nameservers/reverse_search"),
        (Self::EntitiesByName, "entities?fn"),
        (Self::EntitiesByHandle, "entities?handle"),
        (Self::EntitiesByEntity, "entities/reverse_search"),
    ];

    /// The parameter that holds what is sought; a reverse search has none of its own.
    pub fn parameter(self) -> Option<&'static str> {
        let (_, url_start) = Self::ALL[self as usize];
        url_start.split_once('?').map(|(_, parameter)| parameter)
    }

    /// Whether it finds objects by a related entity (RFC 9536).
    pub fn is_reverse(self) -> bool {
        self.parameter().is_none()
    }
}

impl TryFrom<String> for RdapSearchKind {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let word = text.trim().trim_end_matches('=');
        let found = Self::ALL.iter().find(|(_, known)| known.eq_ignore_ascii_case(word));
        found.map(|(kind, _)| *kind).ok_or_else(|| {
            format!(
                "{text:?} is no search; there are {}",
                Self::ALL.map(|(_, name)| name).join(", ")
            )
        })
    }
}

/// An OpenID Connect provider whose access tokens RDAP accepts.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct OpenIdSettings {
    /// The provider's URL, exactly as it writes it in the claim `iss`.
    pub issuer: String,
    /// What RDAP's `help` calls the provider; the issuer unless set.
    pub name: Option<String>,
    /// What a token must have in the claim `aud`.
    pub audience: String,
    /// The signature algorithms that a token may use.
    #[serde(default = "default_algorithms")]
    pub algorithms: Vec<Algorithm>,
    /// The name of the claim that holds the user's roles, or a dotted path to it.
    #[serde(default = "default_role_claim")]
    pub role_claim: String,
    /// The values of that claim that give the role law-enforcement.
    #[serde(default)]
    pub law_enforcement: Vec<String>,
    /// The values that give the role security.
    #[serde(default)]
    pub security: Vec<String>,
    /// The values that give the role whitelisted.
    #[serde(default)]
    pub whitelisted: Vec<String>,
    /// How long the provider's keys are used before they are fetched again.
    #[serde(default = "default_refresh")]
    pub refresh: TimeSpan,
    /// Certificates to trust for the provider, in place of the system's.
    pub ca_file: Option<PathBuf>,
}

fn default_algorithms() -> Vec<Algorithm> {
    vec![Algorithm::RS256, Algorithm::PS256, Algorithm::ES256]
}

fn default_role_claim() -> String {
    "roles".into()
}

fn default_refresh() -> TimeSpan {
    TimeSpan::hours(1)
}

impl OpenIdSettings {
    /// Resolves `ca_file` against `folder`, and checks the provider's values.
    fn resolve(&mut self, folder: &Path) -> Result<()> {
        let url = Url::parse(&self.issuer).ok().filter(is_confidential);
        ensure!(url.is_some(), "it must be an https URL; http is for a loopback address only");
        ensure!(!self.audience.is_empty(), "audience is empty; name this service as tokens do");
        // The provider's keys are public: with a shared-secret algorithm anyone could sign.
        let symmetric = [Algorithm::HS256, Algorithm::HS384, Algorithm::HS512];
        let has_symmetric = self.algorithms.iter().any(|algorithm| symmetric.contains(algorithm));
        ensure!(
            !self.algorithms.is_empty() && !has_symmetric,
            "algorithms must name public-key algorithms, such as \"RS256\" or \"ES256\""
        );
        let role_values = [&self.law_enforcement, &self.security, &self.whitelisted];
        ensure!(
            role_values.iter().any(|values| !values.is_empty()),
            "no token could get a role; set law_enforcement, security or whitelisted"
        );
        self.ca_file = self.ca_file.as_ref().map(|file| folder.join(file));
        Ok(())
    }
}

/// Whether nobody on the network could read or change what is fetched from the URL.
pub fn is_confidential(url: &Url) -> bool {
    match (url.scheme(), url.host()) {
        ("https", Some(_)) => true,
        ("http", Some(Host::Ipv4(address))) => address.is_loopback(),
        ("http", Some(Host::Ipv6(address))) => address.is_loopback(),
        _ => false,
    }
}
