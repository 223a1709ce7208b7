//! The `[transfer]` and `[[tsig]]` sections, and a zone's `transfer` and `notify`.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use anyhow::Result;
use serde::Deserialize;

use super::{Network, Settings};

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TransferSettings {
    pub listen: Vec<SocketAddr>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TsigSettings {
    pub name: String,
    pub algorithm: Option<String>,
    pub secret_file: Option<PathBuf>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TransferRule {
    pub network: Option<Network>,
    pub key: Option<String>,
}

pub type NotifyTarget = SocketAddr;

pub(super) fn finish_transfers(_settings: &mut Settings, _folder: &Path) -> Result<()> {
    Ok(())
}
