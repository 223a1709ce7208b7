//! A `[[zone]]` section: how one zone is answered for, built, signed and handed out.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use serde::Deserialize;

use super::algorithm::DnssecAlgorithm;
use super::limits::ZoneLimits;
use super::rdap_address::RdapPath;
use super::transfer::{NotifyTarget, ServerAddress, TransferRule};
use super::values::{BaseUrl, TimeSpan};
use crate::registry::Name;

/// The most servers in `parents`, and in `other_signers`. The root has 26 addresses.
const MAX_PARENTS: usize = 64;

/// The settings of one zone.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ZoneSettings {
    /// The zone's name.
    pub name: Name,
    /// A built-in profile's name, or a file.
    #[serde(default = "default_profile")]
    pub profile: String,
    /// The folder of the settings file. A profile file and `verify_command` are relative to it.
    #[serde(skip)]
    pub folder: PathBuf,
    /// The zone's own public URL, if it differs from that in `[http]`.
    pub base_url: Option<BaseUrl>,
    /// The path of the zone's own RDAP base URL, if it differs from that in `[rdap]`.
    pub rdap_path: Option<RdapPath>,
    /// The host of the zone's own WHOIS server, if it differs from that in `[rdap]`.
    pub port43: Option<Name>,
    /// Addresses on which WHOIS answers as this zone's own service.
    #[serde(default)]
    pub whois_listen: Vec<SocketAddr>,
    /// The zone's own quotas and ban, if they differ from those in `[limits]`.
    pub limits: Option<ZoneLimits>,
    /// Levels that take registrations without being zones, such as `co.example`.
    #[serde(default)]
    pub suffixes: Vec<Name>,

    /// The master file with the SOA, the name servers and whatever else is written by hand.
    #[serde(default)]
    pub apex: PathBuf,
    /// The file that the signed zone is written to, if any.
    pub output: Option<PathBuf>,
    /// The least time between two writes of that file.
    #[serde(default = "seconds::<60>")]
    pub output_interval: TimeSpan,
    /// How the SOA serials are numbered.
    #[serde(default)]
    pub serial: SerialStyle,
    /// The TTL of delegations' NS records, and of glue.
    #[serde(default = "seconds::<3600>")]
    pub delegation_ttl: TimeSpan,
    /// The TTL of delegations' DS records.
    #[serde(default = "seconds::<3600>")]
    pub ds_ttl: TimeSpan,
    /// Whether glue stays in the zone when the domain that it lies under does not.
    #[serde(default)]
    pub keep_orphan_glue: bool,
    /// Whether the zone has a ZONEMD record (RFC 8976).
    #[serde(default)]
    pub zonemd: bool,
    /// How large the journal that serves IXFR may grow.
    #[serde(default = "default_journal")]
    pub journal_megabytes: u64,
    /// How many delegations may change before an operator must approve.
    #[serde(default, alias = "guard")]
    pub change_limit: ChangeLimitSettings,
    /// The external verifier: a program and its arguments, which must accept a full build before it
    /// is published.
    #[serde(default, alias = "judge")]
    pub verify_command: Vec<String>,
    /// How long the external verifier may run.
    #[serde(default = "seconds::<1800>", alias = "judge_timeout")]
    pub verify_timeout: TimeSpan,

    /// Whether the zone is signed with DNSSEC.
    #[serde(default = "yes")]
    pub sign: bool,
    /// The algorithm of the first keys, and the default of an algorithm rollover.
    #[serde(default)]
    pub algorithm: DnssecAlgorithm,
    /// Whether the KSK is kept offline, and signs the DNSKEY set in ceremonies.
    #[serde(default)]
    pub offline_ksk: bool,
    /// How the zone proves that a name does not exist.
    #[serde(default)]
    pub denial: DenialMethod,
    /// The TTL of DNSKEY, CDS and CDNSKEY records.
    #[serde(default = "seconds::<3600>")]
    pub dnskey_ttl: TimeSpan,
    /// How long a new signature is valid.
    #[serde(default = "days::<14>")]
    pub signature_lifetime: TimeSpan,
    /// A signature is renewed when this much of its life is left.
    #[serde(default = "days::<7>")]
    pub signature_refresh: TimeSpan,
    /// How long a ZSK signs before it is rolled. Zero leaves ZSK rollovers to the operator.
    #[serde(default = "days::<30>")]
    pub zsk_lifetime: TimeSpan,
    /// The digests of a DS computed from a stored key.
    #[serde(default = "default_digests")]
    pub ds_digests: Vec<DsDigest>,
    /// The TTL of this zone's DS at its parent, which a KSK rollover waits out.
    #[serde(default = "seconds::<86_400>")]
    pub parent_ds_ttl: TimeSpan,
    /// The parent's servers, which are asked for this zone's DS.
    #[serde(default)]
    pub parents: Vec<ServerAddress>,
    /// The name servers of the zone's other signers (RFC 8901, model 2), which are asked for their keys.
    #[serde(default)]
    pub other_signers: Vec<ServerAddress>,
    /// How long a version may take to reach every secondary.
    #[serde(default = "seconds::<3600>")]
    pub propagation: TimeSpan,

    /// Who may transfer the zone. A request must meet one of the rules.
    #[serde(default)]
    pub transfer: Vec<TransferRule>,
    /// The secondaries that are told of each new version.
    #[serde(default)]
    pub notify: Vec<NotifyTarget>,
}

/// How a signed zone proves that a name does not exist: NSEC (RFC 4034) or NSEC3 (RFC 5155).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum DenialMethod {
    /// A chain of the zone's names, which anyone can walk.
    Nsec,
    /// A chain of the hashes of the zone's names.
    #[default]
    Nsec3,
    /// NSEC3 that leaves unsigned delegations out of the chain.
    Nsec3OptOut,
}

/// The digest type of a DS record that is computed from a key.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum DsDigest {
    /// Digest type 2 (RFC 4509).
    #[serde(alias = "sha-256", alias = "SHA-256")]
    Sha256,
    /// Digest type 4 (RFC 6605).
    #[serde(alias = "sha-384", alias = "SHA-384")]
    Sha384,
}

/// How SOA serials are numbered. Whatever the style, a new serial is ahead of the last.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum SerialStyle {
    /// Seconds since 1970.
    #[default]
    Unixtime,
    /// YYYYMMDDnn.
    Date,
    /// One more than the last.
    Counter,
}

/// The change limit: how many delegations may vanish or change before an operator must approve.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ChangeLimitSettings {
    /// Changes are held if, within the window, they touch more than this share of the delegations
    /// and more than `names` of them.
    pub percent: f64,
    /// Changes to this many delegations or fewer are not held for their share.
    pub names: u64,
    /// The time over which changes are counted.
    pub window: TimeSpan,
    /// How many later changes still go out in a window while others are held back.
    pub allowance: u64,
    /// The loss of more than half of the delegations, of the DS sets, of the glue or of the holds is
    /// held if it is of more than this many.
    pub losses: u64,
}

impl ChangeLimitSettings {
    /// Whether nothing is to be held back, for any reason.
    pub fn is_off(&self) -> bool {
        self.percent >= 100.0
    }
}

impl Default for ChangeLimitSettings {
    fn default() -> Self {
        Self { percent: 5.0, names: 50, window: TimeSpan::hours(1), allowance: 50, losses: 10 }
    }
}

fn yes() -> bool {
    true
}

fn default_journal() -> u64 {
    32
}

fn days<const DAYS: u64>() -> TimeSpan {
    TimeSpan::days(DAYS)
}

fn default_profile() -> String {
    "gtld".into()
}

fn default_digests() -> Vec<DsDigest> {
    vec![DsDigest::Sha256]
}

fn seconds<const SECONDS: u64>() -> TimeSpan {
    TimeSpan::seconds(SECONDS)
}

/// What a zone's files are named after: its name, or `root` for the root zone.
pub fn file_stem(zone: &Name) -> &str {
    if zone.as_ref().is_root() { "root" } else { zone.as_str() }
}

impl ZoneSettings {
    /// How messages name the zone: `zone "example"`.
    pub fn label(&self) -> String {
        format!("zone \"{}\"", self.name)
    }

    /// Whether no secondary can get the zone from here, so that nothing is at stake yet.
    pub fn is_shadow_run(&self) -> bool {
        self.transfer.is_empty() && self.notify.is_empty()
    }

    /// Whether both build and sign the zone alike. They may hand it to different secondaries.
    pub fn builds_like(&self, other: &Self) -> bool {
        let (transfer, notify) = (other.transfer.clone(), other.notify.clone());
        self.is_shadow_run() == other.is_shadow_run()
            && Self { transfer, notify, ..self.clone() } == *other
    }

    /// Resolves the section's paths and secrets against `folder`, and checks its values.
    pub(super) fn resolve(&mut self, folder: &Path) -> Result<()> {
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
        let spans = [
            ("delegation_ttl", self.delegation_ttl),
            ("ds_ttl", self.ds_ttl),
            ("dnskey_ttl", self.dnskey_ttl),
            ("signature_lifetime", self.signature_lifetime),
        ];
        for (key, span) in spans {
            ensure!(span <= TimeSpan::days(3660), "{key} is {span}; it can be ten years at most");
        }
        ensure!(
            self.parents.len() <= MAX_PARENTS,
            "parents can list {MAX_PARENTS} servers at most"
        );
        ensure!(
            self.other_signers.len() <= MAX_PARENTS,
            "other_signers can list {MAX_PARENTS} servers at most"
        );
        let megabytes = self.journal_megabytes;
        ensure!((1..=512).contains(&megabytes), "journal_megabytes must be from 1 to 512");
        let percent = self.change_limit.percent;
        ensure!((0.0..=100.0).contains(&percent), "change_limit's percent must be from 0 to 100");
        ensure!(self.output.as_ref() != Some(&self.apex), "output would overwrite the apex file");
        Ok(())
    }
}
