//! The `[whois]`, `[http]` and `[admin]` sections.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::Deserialize;

use super::{BaseUrl, Network};

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WhoisSettings {
    pub listen: Vec<SocketAddr>,
    /// Peers whose connections begin with a PROXY header.
    #[serde(default)]
    pub proxy_protocol: Vec<Network>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct HttpSettings {
    pub listen: Vec<SocketAddr>,
    base_url: Option<BaseUrl>,
    pub tls: Option<TlsSettings>,
    /// Peers whose connections begin with a PROXY header.
    #[serde(default)]
    pub proxy_protocol: Vec<Network>,
    /// Peers whose `X-Forwarded-For` is believed.
    #[serde(default)]
    pub trusted_proxies: Vec<Network>,
}

impl HttpSettings {
    pub(super) fn finish(&mut self, folder: &Path) -> Result<()> {
        let first = self.listen.first().context("listen is empty; name an address and port")?;
        if self.base_url.is_none() {
            let scheme = if self.tls.is_some() { "https" } else { "http" };
            self.base_url = format!("{scheme}://{first}").try_into().ok();
        }
        self.tls.iter_mut().for_each(|tls| tls.finish(folder));
        Ok(())
    }

    /// How the public reaches this listener, with no final slash.
    pub fn base_url(&self) -> &str {
        self.base_url.as_ref().map_or("", BaseUrl::as_str)
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TlsSettings {
    pub certificate: PathBuf,
    pub key: PathBuf,
}

impl TlsSettings {
    pub(super) fn finish(&mut self, folder: &Path) {
        self.certificate = folder.join(&self.certificate);
        self.key = folder.join(&self.key);
    }
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AdminSettings {
    pub listen: Vec<SocketAddr>,
}
