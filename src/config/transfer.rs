//! The `[transfer]` and `[[tsig]]` sections, and a zone's `transfer` and `notify`.

use std::net::{IpAddr, SocketAddr};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use data_encoding::BASE64;
use serde::Deserialize;

use super::listeners::TlsSettings;
use super::secret::{Secret, SecretKeys};
use super::values::{Network, TimeSpan};
use crate::registry::Name;

/// The listener from which secondaries transfer the zones.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct TransferSettings {
    /// The addresses for plain DNS, over UDP and TCP.
    pub listen: Vec<SocketAddr>,
    /// The addresses for transfers over TLS (RFC 9103).
    pub tls_listen: Vec<SocketAddr>,
    /// The certificate and key for `tls_listen`.
    pub tls: Option<TlsSettings>,
    /// A PEM file with the CAs that issue the secondaries' client certificates.
    pub tls_client_ca: Option<PathBuf>,
    /// How long a peer may leave us waiting, for a query or to read.
    pub timeout: TimeSpan,
    /// How long one transfer may take: it keeps its version of the zone in memory.
    #[serde(alias = "longest")]
    pub max_duration: TimeSpan,
}

impl Default for TransferSettings {
    fn default() -> Self {
        Self {
            listen: Vec::new(),
            tls_listen: Vec::new(),
            tls: None,
            tls_client_ca: None,
            timeout: TimeSpan::seconds(30),
            max_duration: TimeSpan::hours(2),
        }
    }
}

impl TransferSettings {
    /// Resolves the section's paths and secrets against `folder`, and checks its values.
    pub(super) fn resolve(&mut self, folder: &Path) -> Result<()> {
        ensure!(
            !self.listen.is_empty() || !self.tls_listen.is_empty(),
            "listen is empty; name an address and port"
        );
        ensure!(
            self.tls.is_some() != self.tls_listen.is_empty(),
            "tls and tls_listen go together; set both or neither"
        );
        if let Some(tls) = &mut self.tls {
            tls.resolve(folder);
        }
        if let Some(file) = &mut self.tls_client_ca {
            ensure!(self.tls.is_some(), "tls_client_ca needs tls and tls_listen; set those too");
            *file = folder.join(&*file);
        }
        ensure!(!self.timeout.0.is_zero(), "timeout must be more than 0s");
        ensure!(!self.max_duration.0.is_zero(), "max_duration must be more than 0s");
        Ok(())
    }
}

/// One TSIG key (RFC 8945), shared with a secondary.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TsigSettings {
    /// The key's name, as the secondary knows it.
    pub name: Name,
    /// The MAC that the key is used with.
    #[serde(default)]
    pub algorithm: TsigAlgorithm,
    secret: Option<Secret>,
    secret_file: Option<PathBuf>,
    secret_env: Option<String>,
}

impl TsigSettings {
    /// Reads the secret, and checks that it is base64.
    pub(super) fn resolve(&mut self, folder: &Path) -> Result<()> {
        let keys = SecretKeys {
            key: "secret",
            inline: &self.secret,
            file: &self.secret_file,
            variable: &self.secret_env,
        };
        self.secret = keys.read(folder)?;
        self.secret().map(drop)
    }

    /// The key's bytes.
    pub fn secret(&self) -> Result<Vec<u8>> {
        let text = self.secret.as_ref().context("set secret_file, secret_env or secret")?;
        // `base64` wraps a long secret.
        let text: String = text.expose().split_whitespace().collect();
        let secret = BASE64.decode(text.as_bytes()).ok().filter(|secret| !secret.is_empty());
        secret.context(
            "the secret must be base64 and nothing else, as `openssl rand -base64 32` prints it",
        )
    }
}

/// The MAC of a TSIG key.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub enum TsigAlgorithm {
    /// HMAC with SHA-256.
    #[default]
    HmacSha256,
    /// HMAC with SHA-384.
    HmacSha384,
    /// HMAC with SHA-512.
    HmacSha512,
}

impl TryFrom<String> for TsigAlgorithm {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        match text.trim().trim_end_matches('.').to_ascii_lowercase().as_str() {
            "hmac-sha256" => Ok(Self::HmacSha256),
            "hmac-sha384" => Ok(Self::HmacSha384),
            "hmac-sha512" => Ok(Self::HmacSha512),
            _ => Err(format!(
                "TSIG by {text:?} is not offered; use hmac-sha256, hmac-sha384 or hmac-sha512"
            )),
        }
    }
}

/// One entry of a zone's access list. It admits a transfer that meets all that is set here.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TransferRule {
    /// Where the request must come from.
    pub network: Option<Network>,
    /// The TSIG key that must have signed it.
    pub key: Option<Name>,
    /// Whether it must come over TLS.
    #[serde(default)]
    pub tls: bool,
    /// A name that the client's certificate must have, which implies TLS.
    pub certificate: Option<Name>,
}

impl TransferRule {
    /// Whether the rule's network, if it has one, includes the address.
    pub fn covers(&self, address: IpAddr) -> bool {
        self.network.is_none_or(|network| network.contains(address))
    }
}

/// Who gets one zone: a `[[zone]]`, or the catalog.
#[derive(Debug, Clone, Copy)]
pub struct ZoneAudience<'a> {
    pub name: &'a Name,
    pub transfer: &'a [TransferRule],
    pub notify: &'a [NotifyTarget],
    pub is_catalog: bool,
}

impl ZoneAudience<'_> {
    /// Checks the rules and targets, given the names of the TSIG keys that exist.
    pub(super) fn check(&self, key_names: &[Name], has_client_ca: bool) -> Result<()> {
        for rule in self.transfer {
            ensure!(
                rule.network.is_some() || rule.key.is_some() || rule.certificate.is_some(),
                "a transfer rule has neither network nor key nor certificate; to admit all of IPv4, say network = \"0.0.0.0/0\""
            );
            ensure!(
                rule.certificate.is_none() || has_client_ca,
                "a transfer rule asks for a certificate; name its CA with tls_client_ca in [transfer]"
            );
        }
        let rule_keys = self.transfer.iter().filter_map(|rule| rule.key.as_ref());
        let notify_keys = self.notify.iter().filter_map(|target| target.key.as_ref());
        if let Some(unknown) = rule_keys.chain(notify_keys).find(|key| !key_names.contains(key)) {
            bail!("there is no key \"{unknown}\"; add a [[tsig]] with that name");
        }
        for (index, NotifyTarget { address, .. }) in self.notify.iter().enumerate() {
            let twice = self.notify[..index].iter().any(|other| other.address == *address);
            ensure!(!twice, "notify has {address} twice; remove one");
        }
        Ok(())
    }
}

/// The address of a name server, written as `"192.0.2.53"` or `"192.0.2.53:53"`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct ServerAddress(pub SocketAddr);

impl ServerAddress {
    /// `purpose` says in the error what the address is for.
    fn read(text: &str, purpose: &str) -> Result<Self, String> {
        let text = text.trim();
        let address = text.parse().or_else(|_| text.parse().map(|ip| SocketAddr::new(ip, 53)));
        let usable = |address: &SocketAddr| !address.ip().is_unspecified() && address.port() != 0;
        let mut address = address.ok().filter(usable).ok_or_else(|| {
            format!("{text:?} is no address {purpose}; write it like \"192.0.2.53:53\" or \"[2001:db8::53]:53\"")
        })?;
        address.set_ip(address.ip().to_canonical());
        Ok(Self(address))
    }
}

impl std::str::FromStr for ServerAddress {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Self::read(text, "of a server")
    }
}

impl TryFrom<String> for ServerAddress {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

/// A secondary that is sent NOTIFY (RFC 1996). It is written as `"192.0.2.53"`, `"192.0.2.53:53"`,
/// or `{ address = "192.0.2.53:53", key = "secondary" }`.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(try_from = "toml::Value")]
pub struct NotifyTarget {
    /// The secondary's address. The port is 53 unless one is given.
    pub address: SocketAddr,
    /// The TSIG key that signs the NOTIFY.
    pub key: Option<Name>,
}

impl TryFrom<toml::Value> for NotifyTarget {
    type Error = String;

    fn try_from(value: toml::Value) -> Result<Self, String> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Table {
            address: String,
            key: Option<Name>,
        }
        let Table { address: text, key } = match value {
            toml::Value::String(address) => Table { address, key: None },
            table => {
                table.try_into().map_err(|error: toml::de::Error| error.message().to_owned())?
            }
        };
        let ServerAddress(address) = ServerAddress::read(&text, "to notify")?;
        Ok(Self { address, key })
    }
}
