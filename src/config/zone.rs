//! A `[[zone]]` section.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use serde::Deserialize;

use super::{BaseUrl, NotifyTarget, Span, TransferRule, ZoneLimits};
use crate::registry::Name;

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ZoneSettings {
    pub name: Name,
    /// A built-in profile's name, or a file.
    #[serde(default = "default_profile")]
    pub profile: String,
    /// The folder that a profile file is relative to.
    #[serde(skip)]
    pub folder: PathBuf,
    pub base_url: Option<BaseUrl>,
    #[serde(default)]
    pub whois_listen: Vec<SocketAddr>,
    pub limits: Option<ZoneLimits>,
    /// Levels that take registrations without being zones.
    #[serde(default)]
    pub suffixes: Vec<Name>,

    #[serde(default)]
    pub apex: PathBuf,
    pub output: Option<PathBuf>,
    #[serde(default = "seconds::<60>")]
    pub output_interval: Span,
    #[serde(default)]
    pub denial: Denial,
    /// The digests of a DS computed from a stored key.
    #[serde(default = "default_digests")]
    pub ds_digests: Vec<DsDigest>,
    #[serde(default = "seconds::<86_400>")]
    pub parent_ds_ttl: Span,
    #[serde(default = "seconds::<3600>")]
    pub propagation: Span,

    #[serde(default)]
    pub transfer: Vec<TransferRule>,
    #[serde(default)]
    pub notify: Vec<NotifyTarget>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Denial {
    Nsec,
    #[default]
    Nsec3,
    Nsec3OptOut,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum DsDigest {
    #[serde(alias = "sha-256", alias = "SHA-256")]
    Sha256,
    #[serde(alias = "sha-384", alias = "SHA-384")]
    Sha384,
}

fn default_profile() -> String {
    "gtld".into()
}

fn default_digests() -> Vec<DsDigest> {
    vec![DsDigest::Sha256]
}

fn seconds<const SECONDS: u64>() -> Span {
    Span::seconds(SECONDS)
}

/// What a zone's files are named after.
pub fn file_stem(zone: &Name) -> &str {
    if zone.as_ref().is_root() { "root" } else { zone.as_str() }
}

impl ZoneSettings {
    pub(super) fn finish(&mut self, folder: &Path) -> Result<()> {
        if self.apex.as_os_str().is_empty() {
            self.apex = format!("zonefiles/{}.apex", file_stem(&self.name)).into();
        }
        self.folder = folder.into();
        self.apex = folder.join(&self.apex);
        self.output = self.output.as_ref().map(|output| folder.join(output));
        for suffix in &self.suffixes {
            let inside = suffix.as_ref().is_below(self.name.as_ref());
            ensure!(inside, "suffix \"{suffix}\" is not beneath the zone; write it in full");
        }
        ensure!(!self.ds_digests.is_empty(), "ds_digests is empty; name \"sha256\" or \"sha384\"");
        Ok(())
    }
}
