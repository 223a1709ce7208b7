//! The `[limits]` section, and a zone's own `limits`.

use std::fmt;
use std::num::NonZeroU32;
use std::path::{Path, PathBuf};

use anyhow::Result;
use serde::Deserialize;

use super::secret::{Secret, SecretKeys};
use super::values::{Network, TimeSpan};

/// At most `count` queries in any `window`. Written `60/1m`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Quota {
    /// The most queries in one window. It is never zero.
    pub count: u32,
    /// The time over which queries are counted. It is never zero.
    pub window: TimeSpan,
}

impl TryFrom<String> for Quota {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let read = || {
            let (count, window) = text.split_once('/')?;
            let count = count.trim().parse().ok().filter(|&count| count > 0)?;
            let window = TimeSpan::try_from(window.to_owned()).ok()?;
            (!window.0.is_zero()).then_some(Self { count, window })
        };
        read().ok_or_else(|| format!("{text:?} is no quota; write it like \"60/1m\""))
    }
}

impl fmt::Display for Quota {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.count, self.window)
    }
}

/// The limits on clients of the public interfaces.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LimitSettings {
    /// The quotas of one client, all of which must hold.
    pub quota: Vec<Quota>,
    /// How long a client that passes a quota is refused.
    #[serde(alias = "bar")]
    pub ban: TimeSpan,
    /// Networks that no quota or per-client limit applies to.
    pub whitelist: Vec<Network>,
    /// The most new connections and HTTP requests a second from one client, whatever they ask for.
    pub flood: NonZeroU32,
    /// The most connections that are open at once.
    pub connections: usize,
    /// The most connections that one client has open at once.
    pub connections_per_client: usize,
    /// How many clients the quota table remembers.
    pub clients: usize,
    /// The URL of the Redis or Valkey through which nodes share quotas and bans.
    pub redis: Option<Secret>,
    redis_file: Option<PathBuf>,
    redis_env: Option<String>,
    /// The files for TLS to that server.
    pub redis_tls: Option<RedisTlsSettings>,
}

/// The files for TLS to Redis and its Sentinels.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RedisTlsSettings {
    /// The only CAs that are trusted; the system's unless set.
    pub ca: Option<PathBuf>,
    /// Our own certificate, for a server that demands one.
    pub certificate: Option<PathBuf>,
    /// The key of that certificate.
    pub key: Option<PathBuf>,
}

impl Default for LimitSettings {
    fn default() -> Self {
        Self {
            // Monitoring probes alone ask 288 times a day.
            quota: vec![
                Quota { count: 60, window: TimeSpan::minutes(1) },
                Quota { count: 10_000, window: TimeSpan::hours(24) },
            ],
            ban: TimeSpan::minutes(10),
            whitelist: Vec::new(),
            flood: const { NonZeroU32::new(500).unwrap() },
            connections: 10_000,
            connections_per_client: 64,
            clients: 500_000,
            redis: None,
            redis_file: None,
            redis_env: None,
            redis_tls: None,
        }
    }
}

impl LimitSettings {
    /// Resolves the section's paths and secrets against `folder`, and checks its values.
    pub(super) fn resolve(&mut self, folder: &Path) -> Result<()> {
        let keys = SecretKeys {
            key: "redis",
            inline: &self.redis,
            file: &self.redis_file,
            variable: &self.redis_env,
        };
        self.redis = keys.read(folder)?;
        if let Some(RedisTlsSettings { ca, certificate, key }) = &mut self.redis_tls {
            for file in [ca, certificate, key].into_iter().flatten() {
                *file = folder.join(&file);
            }
        }
        Ok(())
    }
}

/// A zone's own quotas and ban. What is left out is as in `[limits]`, and the whitelist adds to the
/// one there.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ZoneLimits {
    /// The quotas of one client in this zone.
    pub quota: Option<Vec<Quota>>,
    /// How long a client that passes one of them is refused.
    #[serde(alias = "bar")]
    pub ban: Option<TimeSpan>,
    /// More networks that no quota applies to in this zone.
    #[serde(default)]
    pub whitelist: Vec<Network>,
}
