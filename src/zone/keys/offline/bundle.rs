//! A [`Bundle`]: the DNSKEY, CDS and CDNSKEY sets of one period, with the offline KSK's signatures.

use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Serialize};

use crate::config::DsDigest;
use crate::dns::master_file::ParsedRecord;
use crate::dns::rdata::{DsRdata, key_tag};
use crate::dns::{CLASS_IN, RecordType};
use crate::registry::{Name, Timestamp};
use crate::zone::data::{KeyId, RRsetBuf, Signature, ZoneOrigin};
use crate::zone::keys::foreign_state::key_name;
use crate::zone::keys::key::KeyRole;
use crate::zone::keys::public_key::verifying_key;

/// The most records in one set of a bundle, and the most signatures over it.
pub const MAX_RECORDS: usize = 20;
/// The most bytes in one record. An RSA key of 8192 bits fits.
const MAX_RDATA: usize = 1400;

/// One RRSIG record, less what follows from its set. Times are seconds since 1970.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct SetSignature {
    pub key: KeyId,
    pub inception: u32,
    pub expiration: u32,
    #[serde(with = "crate::zone::keys::base64")]
    pub bytes: Vec<u8>,
}

/// One RRset at the apex, and its signatures. It has no records if the bundle lacks the type.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct SignedSet {
    pub ttl: u32,
    /// The RDATA, in canonical order.
    #[serde(with = "crate::zone::keys::base64::list")]
    pub records: Vec<Vec<u8>>,
    pub signatures: Vec<SetSignature>,
}

/// What the KSK has signed for one period. In a request, it is just the ZSKs.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bundle {
    /// When its period begins, in seconds since 1970.
    pub from: i64,
    pub dnskey: SignedSet,
    pub cds: SignedSet,
    pub cdnskey: SignedSet,
}

/// How signatures name the key of a DNSKEY record.
pub fn id_of(dnskey: &[u8]) -> KeyId {
    KeyId { algorithm: dnskey.get(3).copied().unwrap_or_default(), tag: key_tag(dnskey) }
}

/// Whether a DNSKEY record has the SEP flag.
pub fn is_ksk(dnskey: &[u8]) -> bool {
    KeyRole::of(dnskey) == KeyRole::Ksk
}

/// The names of some keys, joined by "and".
pub fn names_of<'a>(dnskeys: impl IntoIterator<Item = &'a Vec<u8>>) -> String {
    Vec::from_iter(dnskeys.into_iter().map(|dnskey| key_name(dnskey))).join(" and ")
}

impl SetSignature {
    fn borrowed(&self) -> Signature<'_> {
        let Self { key, inception, expiration, .. } = *self;
        Signature { key, inception, expiration, bytes: &self.bytes }
    }

    /// The RDATA of its RRSIG record.
    pub fn rdata(&self, zone: &Name, rtype: RecordType, ttl: u32) -> Vec<u8> {
        let mut rdata = Vec::new();
        self.borrowed().write_fields(&ZoneOrigin::new(zone), &[], rtype, ttl, &mut rdata);
        rdata.extend(&self.bytes);
        rdata
    }

    /// Reads the RDATA of an RRSIG record (RFC 4034, 3.1). `None` if it is cut short.
    fn parse(rdata: &[u8], zone: &Name) -> Option<Self> {
        let (fixed, rest) = rdata.split_first_chunk::<18>()?;
        let short = |at: usize| u16::from_be_bytes([fixed[at], fixed[at + 1]]);
        let long = |at: usize| u32::from(short(at)) << 16 | u32::from(short(at + 2));
        Some(Self {
            key: KeyId { algorithm: fixed[2], tag: short(16) },
            expiration: long(8),
            inception: long(12),
            bytes: rest.get(ZoneOrigin::new(zone).wire().len()..)?.into(),
        })
    }
}

impl SignedSet {
    /// A set without signatures.
    pub fn new(ttl: u32, mut records: Vec<Vec<u8>>) -> Self {
        records.sort();
        records.dedup();
        Self { ttl, records, signatures: Vec::new() }
    }

    /// Picks the set of one type, and its signatures, out of a bundle's records.
    fn read(records: &[ParsedRecord], rtype: RecordType, zone: &Name) -> Result<Self> {
        let own = || records.iter().filter(|record| record.rtype == rtype);
        let ttl = own().next().map_or(0, |record| record.ttl);
        ensure!(own().all(|record| record.ttl == ttl), "its records differ in their TTLs");
        let mut set = Self::new(ttl, own().map(|record| record.rdata.clone()).collect());
        let covers = |record: &&ParsedRecord| {
            record.rtype == RecordType::RRSIG && record.rdata.starts_with(&rtype.to_be_bytes())
        };
        for ParsedRecord { rdata, .. } in records.iter().filter(covers) {
            let signature = SetSignature::parse(rdata, zone)
                .filter(|signature| signature.rdata(zone, rtype, ttl) == *rdata);
            set.signatures.push(signature.context("it has a signature for another zone or TTL")?);
        }
        set.signatures.sort_by_key(|signature| signature.key);
        set.signatures.dedup();
        ensure!(
            set.records.len().max(set.signatures.len()) <= MAX_RECORDS,
            "it has more than {MAX_RECORDS} records or signatures"
        );
        Ok(set)
    }

    /// The bytes that a signature covers (RFC 4034, 3.1.8.1).
    pub fn signed_data(&self, zone: &Name, rtype: RecordType, signature: &SetSignature) -> Vec<u8> {
        let origin = ZoneOrigin::new(zone);
        let mut data = Vec::new();
        signature.borrowed().write_fields(&origin, &[], rtype, self.ttl, &mut data);
        for rdata in &self.records {
            data.extend(origin.wire());
            data.extend(rtype.to_be_bytes());
            data.extend(CLASS_IN.to_be_bytes());
            data.extend(self.ttl.to_be_bytes());
            data.extend((rdata.len() as u16).to_be_bytes());
            data.extend(rdata);
        }
        data
    }

    /// The set as a zone holds it.
    pub fn to_rrset(&self, rtype: RecordType) -> RRsetBuf {
        let mut set = RRsetBuf::new(rtype, self.ttl, &self.records);
        self.signatures.iter().for_each(|signature| set.add_signature(signature.borrowed()));
        set
    }
}

impl Bundle {
    /// The types that a bundle has sets of.
    pub const TYPES: [RecordType; 3] = [RecordType::DNSKEY, RecordType::CDS, RecordType::CDNSKEY];

    /// Makes a bundle of records at the apex. Those of other types are passed over.
    pub fn read(from: i64, records: &[ParsedRecord], zone: &Name) -> Result<Self> {
        ensure!(
            records.iter().all(|record| record.rdata.len() <= MAX_RDATA),
            "it has a record of more than {MAX_RDATA} bytes"
        );
        let [dnskey, cds, cdnskey] = Self::TYPES.map(|rtype| {
            SignedSet::read(records, rtype, zone).with_context(|| format!("its {rtype} set"))
        });
        let bundle = Self { from, dnskey: dnskey?, cds: cds?, cdnskey: cdnskey? };
        bundle.check_keys().map(|()| bundle)
    }

    /// Its name in messages.
    pub fn name(&self) -> String {
        format!("the bundle of {}", Timestamp::from_seconds(self.from))
    }

    /// The sets that it has, each with its type.
    pub fn sets(&self) -> impl Iterator<Item = (RecordType, &SignedSet)> {
        let sets = Self::TYPES.into_iter().zip([&self.dnskey, &self.cds, &self.cdnskey]);
        sets.filter(|(_, set)| !set.records.is_empty())
    }

    fn signatures(&self) -> impl Iterator<Item = &SetSignature> {
        self.sets().flat_map(|(_, set)| &set.signatures)
    }

    /// From when it may be served: its period has begun, and all its signatures are valid.
    pub fn start(&self) -> Timestamp {
        self.inception().max(Timestamp::from_seconds(self.from))
    }

    /// When the last of its signatures becomes valid.
    pub fn inception(&self) -> Timestamp {
        let last = self.signatures().map(|signature| signature.inception).max();
        Timestamp::from_seconds(last.unwrap_or_default().into())
    }

    /// When its first signature expires.
    pub fn expiration(&self) -> Timestamp {
        let first = self.signatures().map(|signature| signature.expiration).min();
        Timestamp::from_seconds(first.unwrap_or_default().into())
    }

    /// The largest TTL of its sets.
    pub fn ttl(&self) -> Duration {
        Duration::from_secs(self.sets().map(|(_, set)| set.ttl).max().unwrap_or_default().into())
    }

    /// Whether its DNSKEY set has this key.
    pub fn has(&self, dnskey: &[u8]) -> bool {
        self.dnskey.records.iter().any(|record| record == dnskey)
    }

    /// The keys in it that are no KSKs.
    pub fn zsks(&self) -> impl Iterator<Item = &Vec<u8>> {
        self.dnskey.records.iter().filter(|dnskey| !is_ksk(dnskey))
    }

    /// Whether this KSK is in its DNSKEY set, and signs it.
    pub fn is_signed_by(&self, dnskey: &[u8]) -> bool {
        let signs = |id: KeyId| self.dnskey.signatures.iter().any(|signature| signature.key == id);
        is_ksk(dnskey) && self.has(dnskey) && signs(id_of(dnskey))
    }

    /// The KSKs that sign its DNSKEY set.
    pub fn entry_points(&self) -> impl Iterator<Item = &Vec<u8>> {
        self.dnskey.records.iter().filter(|dnskey| self.is_signed_by(dnskey))
    }

    /// Whether a cache could tell its keys, or those that sign them, from another bundle's.
    pub fn differs_from(&self, other: &Self) -> bool {
        self.dnskey.records != other.dnskey.records || !self.entry_points().eq(other.entry_points())
    }

    /// Fails unless the DNSKEY set is one that can be published.
    pub fn check_keys(&self) -> Result<()> {
        let keys = &self.dnskey.records;
        let first = id_of(keys.first().context("it has no DNSKEY record")?);
        ensure!(keys.len() <= MAX_RECORDS, "it has more than {MAX_RECORDS} keys");
        for dnskey in keys {
            let KeyId { algorithm, tag } = id_of(dnskey);
            let [1, 0 | 1, 3, _, ref public_key @ ..] = dnskey[..] else {
                bail!(
                    "key {tag} is revoked, or is no zone key; only flags 256 and 257 can be used"
                );
            };
            verifying_key(algorithm, public_key).with_context(|| format!("key {tag}"))?;
            ensure!(
                algorithm == first.algorithm,
                "it has keys of algorithms {} and {algorithm}; the KSK must have the ZSKs' algorithm",
                first.algorithm
            );
            ensure!(
                keys.iter().filter(|other| key_tag(other) == tag).count() == 1,
                "two of its keys have the tag {tag}; use another KSK, or make a request with \
                 `key ksr --roll-zsk`"
            );
        }
        Ok(())
    }

    /// Fails unless a KSK signs each set, and every signature verifies. Times are not looked at.
    pub fn verify(&self, zone: &Name) -> Result<()> {
        let key_with = |id: KeyId| self.dnskey.records.iter().find(|dnskey| id_of(dnskey) == id);
        for (rtype, set) in self.sets() {
            let mut has_ksk = false;
            for signature in &set.signatures {
                let KeyId { algorithm, tag } = signature.key;
                let dnskey = key_with(signature.key).with_context(|| {
                    format!("key {tag} signs its {rtype} set, and is not among its keys")
                })?;
                let key = verifying_key(algorithm, dnskey.get(4..).unwrap_or_default())?;
                let data = set.signed_data(zone, rtype, signature);
                ensure!(
                    key.verify_sig(&data, &signature.bytes).is_ok(),
                    "the signature of key {tag} over its {rtype} set does not verify, so the file \
                     has been changed since it was signed; fetch it again"
                );
                has_ksk |= is_ksk(dnskey);
            }
            ensure!(has_ksk, "no KSK signs its {rtype} set");
        }
        for ds in self.cds.records.iter().filter_map(|rdata| DsRdata::from_wire(rdata)) {
            let digest = match ds.digest_type {
                2 => DsDigest::Sha256,
                4 => DsDigest::Sha384,
                _ => continue,
            };
            let key = key_with(KeyId { algorithm: ds.algorithm, tag: ds.key_tag });
            ensure!(
                key.is_none_or(|dnskey| DsRdata::of_key(zone.as_ref(), dnskey, digest) == ds),
                "its CDS record for key {} has another key's digest",
                ds.key_tag
            );
        }
        Ok(())
    }
}
