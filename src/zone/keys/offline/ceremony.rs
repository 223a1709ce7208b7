//! The offline side: signs a request with KSKs from files or from an HSM. It knows of no settings
//! and no state.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use super::bundle::{Bundle, SetSignature, SignedSet, id_of, is_ksk, names_of};
use super::text::{BundleFile, BundleFileKind, MAX_BUNDLES};
use crate::config::{DsDigest, HsmSettings, TimeSpan};
use crate::dns::rdata::DsRdata;
use crate::dns::{RecordType, WireRecord, master_file, name};
use crate::registry::Timestamp;
use crate::zone::keys::foreign_state::key_name;
use crate::zone::keys::import::open_ksks;
use crate::zone::keys::key::PrivateKey;

/// How long before its bundle a signature is valid, for validators whose clocks are behind.
const BACKDATING: i64 = 90 * 60;

/// What the operator asks of a ceremony.
pub struct CeremonyOptions {
    /// The KSKs' files. For a key in the HSM, that is a file with its DNSKEY record.
    pub keys: Vec<PathBuf>,
    pub hsm: Option<HsmSettings>,
    /// How long a signature is valid, from its bundle's time.
    pub lifetime: Duration,
    /// How much of that is left when the next bundle begins.
    pub refresh: Duration,
    /// When the last bundle begins, if that is to be later than the request's last.
    pub until: Option<Timestamp>,
    /// The KSK that a rollover takes out.
    pub retirement: Option<KskRetirement>,
}

/// The end of a KSK: from this time on, it neither signs nor is published.
#[derive(Clone, Copy)]
pub struct KskRetirement {
    pub tag: u16,
    pub at: Timestamp,
}

/// A KSK that is ready to sign.
pub struct OpenKsk {
    /// The RDATA of its DNSKEY record.
    pub dnskey: Vec<u8>,
    pub private: Arc<dyn PrivateKey>,
}

/// A ceremony whose bundles are laid out, and not signed yet.
pub struct Ceremony {
    request: BundleFile,
    ksks: Vec<OpenKsk>,
    lifetime: Duration,
    bundles: Vec<Bundle>,
}

impl Ceremony {
    /// Reads the request, opens the keys, and lays the bundles out.
    pub fn prepare(file: &Path, options: CeremonyOptions) -> Result<Self> {
        let request = BundleFile::read(file, BundleFileKind::Request)?;
        let ksks = open_ksks(&options.keys, options.hsm.clone(), &request.zone)?;
        let ceremony = Self::new(request, ksks, &options)?;
        for bundle in &ceremony.bundles {
            bundle.check_keys().with_context(|| bundle.name())?;
        }
        Ok(ceremony)
    }

    /// Lays out a bundle for each change of the keys, and as many between as the signatures need.
    pub fn new(request: BundleFile, ksks: Vec<OpenKsk>, options: &CeremonyOptions) -> Result<Self> {
        let CeremonyOptions { lifetime, refresh, until, retirement, .. } = *options;
        let period = lifetime.saturating_sub(refresh).as_secs() as i64;
        ensure!(period > 0, "--lifetime must be longer than --refresh");
        let ttl = request.bundles.iter().map(Bundle::ttl).max().unwrap_or_default();
        ensure!(
            refresh > ttl,
            "--refresh must be longer than the request's TTL, {}",
            TimeSpan(ttl)
        );
        let mut changes = BTreeSet::from_iter(request.bundles.iter().map(|bundle| bundle.from));
        let first = changes.first().copied().unwrap_or_default();
        let asked_until = changes.last().copied().unwrap_or_default();
        let last = until.map_or(asked_until, Timestamp::seconds);
        ensure!(
            last >= asked_until,
            "the request goes on until {}; give a later --until, or none",
            Timestamp::from_seconds(asked_until)
        );
        changes.insert(last);
        ensure!(
            u32::try_from(last + lifetime.as_secs() as i64).is_ok(),
            "signatures cannot last beyond the year 2105; lower --lifetime or --until"
        );
        let is_retired =
            |ksk: &OpenKsk| retirement.is_some_and(|old| old.tag == id_of(&ksk.dnskey).tag);
        let staying = Vec::from_iter(
            ksks.iter().filter(|ksk| !is_retired(ksk)).map(|ksk| ksk.dnskey.clone()),
        );
        if let Some(KskRetirement { tag, at }) = retirement {
            ensure!(ksks.iter().any(is_retired), "--retire names key {tag}, which no --key gives");
            ensure!(!staying.is_empty(), "no KSK would be left; give the new one with --key too");
            changes.extend(Some(at.seconds()).filter(|time| (first..last).contains(time)));
        }

        let mut bundles = Vec::new();
        let mut from = first;
        while let Some(asked) = request.bundles.iter().rfind(|bundle| bundle.from <= from) {
            ensure!(
                bundles.len() < MAX_BUNDLES,
                "that takes more than {MAX_BUNDLES} bundles; raise --lifetime, or lower --refresh"
            );
            let is_rolling = retirement.is_some_and(|old| from < old.at.seconds());
            let own = ksks.iter().filter(|ksk| is_rolling || !is_retired(ksk));
            let keys = asked.dnskey.records.iter().chain(own.map(|ksk| &ksk.dnskey));
            let ttl = asked.dnskey.ttl;
            let dnskey = SignedSet::new(ttl, keys.cloned().collect());
            let mut bundle = Bundle { from, dnskey, ..Bundle::default() };
            if is_rolling {
                let ds = |key: &Vec<u8>| {
                    DsRdata::of_key(request.zone.as_ref(), key, DsDigest::Sha256).to_wire()
                };
                // A KSK in a request is another signer's, whose DS must stay (RFC 8901, 8).
                let is_foreign =
                    |key: &&Vec<u8>| is_ksk(key) && ksks.iter().all(|own| own.dnskey != **key);
                let named = staying.iter().chain(asked.dnskey.records.iter().filter(is_foreign));
                bundle.cds = SignedSet::new(ttl, named.clone().map(ds).collect());
                bundle.cdnskey = SignedSet::new(ttl, named.cloned().collect());
            }
            bundles.push(bundle);
            let Some(change) = changes.range(from + 1..).next() else { break };
            from = (from + period).min(*change);
        }
        Ok(Self { request, ksks, lifetime, bundles })
    }

    /// What is about to be signed, for the operator to check.
    pub fn describe(&self) -> String {
        let zone = &self.request.zone;
        let mut text =
            format!("Zone {zone}\nRequest fingerprint: {}\n\n", self.request.fingerprint());
        let mut last: Option<&Bundle> = None;
        for bundle in &self.bundles {
            if last.is_none_or(|last| last.dnskey != bundle.dnskey) {
                let from = Timestamp::from_seconds(bundle.from);
                let keys = names_of(&bundle.dnskey.records);
                let cds = if bundle.cds.records.is_empty() { "" } else { ", with CDS and CDNSKEY" };
                let _ = writeln!(text, "From {from}: {keys}, TTL {}{cds}", bundle.dnskey.ttl);
            }
            last = Some(bundle);
        }
        let end = Timestamp::from_seconds(last.map_or(0, |last| last.from)) + self.lifetime;
        let _ = writeln!(
            text,
            "\nBundles: {}. Each is valid for {}, and the last until {end}.",
            self.bundles.len(),
            TimeSpan(self.lifetime)
        );
        let asked = self.request.bundles.iter().flat_map(|bundle| &bundle.dnskey.records);
        for dnskey in BTreeSet::from_iter(asked.filter(|dnskey| is_ksk(dnskey))) {
            let _ = writeln!(
                text,
                "{} comes with the request, and any CDS names it too. Sign only if it is the KSK \
                 of another signer that you know.",
                key_name(dnskey)
            );
        }
        let owner = name::to_wire(zone.as_ref());
        for OpenKsk { dnskey, .. } in &self.ksks {
            let rdata = &DsRdata::of_key(zone.as_ref(), dnskey, DsDigest::Sha256).to_wire();
            let ds = master_file::line(WireRecord {
                owner: &owner,
                rtype: RecordType::DS,
                ttl: 86_400,
                rdata,
            });
            let _ = writeln!(text, "{} signs. Its DS record is:\n{ds}", key_name(dnskey));
        }
        text
    }

    /// Signs every bundle with each of the KSKs that it has. Nothing is verified.
    pub fn sign_unverified(self) -> Result<BundleFile> {
        let Self { request, ksks, lifetime, mut bundles } = self;
        for bundle in &mut bundles {
            let signers = Vec::from_iter(ksks.iter().filter(|ksk| bundle.has(&ksk.dnskey)));
            let inception = (bundle.from - BACKDATING).max(0) as u32;
            let expiration = (bundle.from + lifetime.as_secs() as i64) as u32;
            let sets = [&mut bundle.dnskey, &mut bundle.cds, &mut bundle.cdnskey];
            let sets = Bundle::TYPES.into_iter().zip(sets);
            for (rtype, set) in sets.filter(|(_, set)| !set.records.is_empty()) {
                for OpenKsk { dnskey, private } in &signers {
                    let fields = SetSignature {
                        key: id_of(dnskey),
                        inception,
                        expiration,
                        bytes: Vec::new(),
                    };
                    let bytes = private.sign(&set.signed_data(&request.zone, rtype, &fields));
                    let bytes =
                        bytes.with_context(|| format!("cannot sign with {}", key_name(dnskey)))?;
                    set.signatures.push(SetSignature { bytes, ..fields });
                }
            }
        }
        Ok(BundleFile { kind: BundleFileKind::Response, bundles, ..request })
    }

    /// Signs, and verifies the result while the keys are still out of the safe. Returns the
    /// response's text.
    pub fn sign(self) -> Result<String> {
        let response = self.sign_unverified()?;
        for bundle in &response.bundles {
            bundle.verify(&response.zone).with_context(|| bundle.name())?;
        }
        Ok(response.to_text(Timestamp::now()))
    }
}
