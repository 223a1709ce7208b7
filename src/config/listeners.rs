//! The `[whois]`, `[http]` and `[admin]` sections.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::Deserialize;

use super::values::{BaseUrl, Network};
use super::whois_service::WhoisServiceSettings;

/// One address that the service listens on.
#[derive(Debug, Clone, Copy)]
pub struct ListenAddress {
    /// What is served there.
    pub name: &'static str,
    /// The IP address and the port.
    pub address: SocketAddr,
    /// Whether it takes UDP as well as TCP.
    pub has_udp: bool,
}

/// The WHOIS listener, which is normally on port 43.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WhoisSettings {
    /// The addresses to listen on.
    pub listen: Vec<SocketAddr>,
    /// Peers whose connections begin with a PROXY header.
    #[serde(default)]
    pub proxy_protocol: Vec<Network>,
    /// The further ports that have a layout and a quota of their own.
    #[serde(default, rename = "service")]
    pub services: Vec<WhoisServiceSettings>,
}

/// The public HTTP listener, for RDAP, the web pages, the feed and zone downloads.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct HttpSettings {
    /// The addresses to listen on.
    pub listen: Vec<SocketAddr>,
    /// The URL at which the public reaches this listener; see the method of this name.
    base_url: Option<BaseUrl>,
    /// The listener speaks HTTPS if this is set.
    pub tls: Option<TlsSettings>,
    /// Peers whose connections begin with a PROXY header.
    #[serde(default)]
    pub proxy_protocol: Vec<Network>,
    /// Peers whose `X-Forwarded-For` is believed.
    #[serde(default)]
    pub trusted_proxies: Vec<Network>,
}

impl HttpSettings {
    /// Resolves the section's paths and secrets against `folder`, and checks its values. Without a
    /// `base_url`, the first address stands in for it.
    pub(super) fn resolve(&mut self, folder: &Path) -> Result<()> {
        let first = self.listen.first().context("listen is empty; name an address and port")?;
        if self.base_url.is_none() {
            let scheme = if self.tls.is_some() { "https" } else { "http" };
            self.base_url = format!("{scheme}://{first}").try_into().ok();
        }
        if let Some(tls) = &mut self.tls {
            tls.resolve(folder);
        }
        Ok(())
    }

    /// How the public reaches this listener, with no final slash.
    pub fn base_url(&self) -> &str {
        self.base_url.as_ref().map_or("", BaseUrl::as_str)
    }
}

/// The PEM files of a listener's certificate chain and private key.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TlsSettings {
    /// The certificate chain, with our own certificate first.
    pub certificate: PathBuf,
    /// The private key of that certificate.
    pub key: PathBuf,
}

impl TlsSettings {
    /// Resolves the two paths against `folder`.
    pub(super) fn resolve(&mut self, folder: &Path) {
        self.certificate = folder.join(&self.certificate);
        self.key = folder.join(&self.key);
    }
}

/// The private HTTP listener, for health checks, metrics and the status page.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AdminSettings {
    /// The addresses to listen on.
    pub listen: Vec<SocketAddr>,
}
