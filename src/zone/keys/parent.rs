//! What the parent's servers say about a zone's DS, and whether that fits the zone's keys.
//!
//! A DS fits a key only if its digest is that key's: two keys can have the same tag. Every listed
//! server counts, since one that is stale is enough to make the zone bogus for some resolvers.

use std::net::SocketAddr;
use std::time::Duration;

use aws_lc_rs::digest::{SHA1_FOR_LEGACY_USE_ONLY, digest};

use crate::config::DsDigest;
use crate::dns::name;
use crate::dns::rdata::{DsRdata, key_tag};
use crate::registry::{Name, Timestamp};

/// No parent has a longer TTL, and resolvers would not keep to it. A wrong one must not hold a
/// rollover up for years.
pub const LONGEST_DS_TTL: Duration = Duration::from_secs(7 * 86_400);

const SHA1: u8 = 1;
const SHA256: u8 = 2;
const SHA384: u8 = 4;

/// The DS set that one server gave. It is empty if the server says that there is none.
#[derive(Debug, Clone, Default)]
pub struct DsAnswer {
    pub records: Vec<DsRdata>,
    /// The set's TTL as the parent signed it.
    pub ttl: Duration,
}

/// What one of the parent's servers answered, or why it gave no answer that counts.
#[derive(Debug, Clone)]
pub struct ServerAnswer {
    pub server: SocketAddr,
    pub answer: Result<DsAnswer, String>,
}

/// The answers of all the servers in a zone's `parents`, from one round of queries.
#[derive(Debug, Clone)]
pub struct ParentAnswers {
    /// When the queries were sent.
    pub asked_at: Timestamp,
    pub servers: Vec<ServerAnswer>,
}

/// Whether all the parent's servers, or all the other signers, pass a test.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum DsVerdict {
    /// They all do.
    Yes,
    /// This server does not. The clause says what it has.
    No(String),
    /// Those that answered do. The clause says which did not answer, and why.
    Unknown(String),
}

impl ParentAnswers {
    /// Whether the zone is valid, or insecure, under every server's DS set, if `entry_points` sign
    /// its DNSKEY set. With no such keys, that asks whether there is no DS.
    pub fn allow(&self, zone: &Name, entry_points: &[Vec<u8>]) -> DsVerdict {
        self.test_all(|answer| answer.records.is_empty() || answer.leads_to(zone, entry_points))
    }

    /// Whether every server has a DS for `keys`, and none for another algorithm, so that all other
    /// keys can go. With no keys, that asks whether there is no DS.
    pub fn confirm(&self, zone: &Name, keys: &[Vec<u8>]) -> DsVerdict {
        let has_algorithm = |ds: &DsRdata| keys.iter().any(|key| key.get(3) == Some(&ds.algorithm));
        self.test_all(|answer| {
            let is_ours = keys.is_empty() || answer.leads_to(zone, keys);
            is_ours && answer.records.iter().all(has_algorithm)
        })
    }

    /// Whether no server has a DS for any of `keys`.
    pub fn has_none_for(&self, zone: &Name, keys: &[Vec<u8>]) -> DsVerdict {
        self.test_all(|answer| !keys.iter().any(|key| answer.has_ds_of(zone, key)))
    }

    /// The largest TTL that any server gave.
    pub fn largest_ttl(&self) -> Duration {
        let answers = self.servers.iter().filter_map(|server| server.answer.as_ref().ok());
        answers.map(|answer| answer.ttl).max().unwrap_or_default()
    }

    /// The longest TTL that the DS may have. If only a server that did not answer can have the DS,
    /// nothing is known of it.
    pub fn longest_possible_ttl(&self) -> Duration {
        let mut answers = self.servers.iter().map(|server| server.answer.as_ref().ok());
        let has_shown_ds = answers.clone().flatten().any(|answer| !answer.records.is_empty());
        match has_shown_ds || answers.all(|answer| answer.is_some()) {
            true => self.largest_ttl(),
            false => LONGEST_DS_TTL,
        }
    }

    fn test_all(&self, test: impl Fn(&DsAnswer) -> bool) -> DsVerdict {
        let mut verdict = DsVerdict::Yes;
        for ServerAnswer { server, answer } in &self.servers {
            match answer {
                Ok(answer) if test(answer) => {}
                Ok(answer) => {
                    let found = answer.describe();
                    return DsVerdict::No(format!("the parent's server {server} has {found}"));
                }
                Err(why) => {
                    let cause = format!("the parent's server {server} cannot be asked: {why}");
                    verdict = DsVerdict::Unknown(cause);
                }
            }
        }
        verdict
    }
}

impl DsAnswer {
    /// Whether any of the records is for this key.
    pub(super) fn has_ds_of(&self, zone: &Name, dnskey: &[u8]) -> bool {
        self.records.iter().any(|ds| is_ds_of(ds, zone, dnskey))
    }

    /// Whether every validator finds a DS for one of `keys`. A validator may use just one digest
    /// type, and passes over SHA-1 where there is a better one (RFC 4509, 3).
    pub fn leads_to(&self, zone: &Name, keys: &[Vec<u8>]) -> bool {
        let of_type = |kind: u8| self.records.iter().filter(move |ds| ds.digest_type == kind);
        let fits =
            |kind: u8| of_type(kind).any(|ds| keys.iter().any(|key| is_ds_of(ds, zone, key)));
        let mut strong =
            [SHA256, SHA384].into_iter().filter(|&kind| of_type(kind).next().is_some());
        match strong.clone().next() {
            Some(_) => strong.all(fits),
            None => fits(SHA1),
        }
    }

    fn describe(&self) -> String {
        let mut tags: Vec<_> = self.records.iter().map(|ds| ds.key_tag.to_string()).collect();
        tags.sort();
        tags.dedup();
        match &tags[..] {
            [] => "no DS".into(),
            [tag] => format!("a DS with the key tag {tag}"),
            _ => format!("DS records with the key tags {}", tags.join(" and ")),
        }
    }
}

fn is_ds_of(ds: &DsRdata, zone: &Name, dnskey: &[u8]) -> bool {
    match ds.digest_type {
        SHA256 => *ds == DsRdata::of_key(zone.as_ref(), dnskey, DsDigest::Sha256),
        SHA384 => *ds == DsRdata::of_key(zone.as_ref(), dnskey, DsDigest::Sha384),
        _ => {
            let input = [&name::to_wire(zone.as_ref()), dnskey].concat();
            ds.key_tag == key_tag(dnskey)
                && dnskey.get(3) == Some(&ds.algorithm)
                && ds.digest[..] == *digest(&SHA1_FOR_LEGACY_USE_ONLY, &input).as_ref()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const OLD: [u8; 8] = [1, 1, 3, 13, 1, 2, 3, 4];
    /// Swapping two 16-bit words keeps the tag.
    const SAME_TAG: [u8; 8] = [1, 1, 3, 13, 3, 4, 1, 2];
    const OTHER_ALGORITHM: [u8; 8] = [1, 1, 3, 15, 9, 9, 9, 9];

    fn ds(key: &[u8], kind: DsDigest) -> DsRdata {
        DsRdata::of_key(Name::root().as_ref(), key, kind)
    }

    fn sha1(key: &[u8]) -> DsRdata {
        let digest = digest(&SHA1_FOR_LEGACY_USE_ONLY, &[&[0], key].concat()).as_ref().into();
        DsRdata { digest_type: SHA1, digest, ..ds(key, DsDigest::Sha256) }
    }

    fn answers(sets: &[Option<&[DsRdata]>]) -> ParentAnswers {
        let server = |set: &Option<&[DsRdata]>| ServerAnswer {
            server: "192.0.2.1:53".parse().unwrap(),
            answer: set
                .map(|records| DsAnswer { records: records.to_vec(), ttl: Duration::ZERO })
                .ok_or("no answer".into()),
        };
        ParentAnswers { asked_at: Timestamp::now(), servers: sets.iter().map(server).collect() }
    }

    #[test]
    fn a_ds_fits_by_its_digest_in_every_strong_digest_type() {
        let allows = |set: &[DsRdata]| {
            answers(&[Some(set)]).allow(&Name::root(), &[OLD.to_vec()]) == DsVerdict::Yes
        };
        let right = ds(&OLD, DsDigest::Sha256);
        assert!(allows(&[]) && allows(std::slice::from_ref(&right)) && allows(&[sha1(&OLD)]));
        assert!(allows(&[right.clone(), ds(&SAME_TAG, DsDigest::Sha256)]));
        assert!(!allows(&[ds(&SAME_TAG, DsDigest::Sha256)]) && !allows(&[sha1(&SAME_TAG)]));
        assert!(!allows(&[sha1(&OLD), ds(&SAME_TAG, DsDigest::Sha256)]));
        assert!(!allows(&[right, ds(&SAME_TAG, DsDigest::Sha384)]));
    }

    #[test]
    fn a_new_ds_is_confirmed_only_by_all_servers_and_without_the_old_algorithm() {
        let new = [ds(&OLD, DsDigest::Sha256)];
        let both = [new[0].clone(), ds(&OTHER_ALGORITHM, DsDigest::Sha256)];
        let verdict = |sets: &[_]| answers(sets).confirm(&Name::root(), &[OLD.to_vec()]);
        assert_eq!(verdict(&[Some(&new), Some(&new)]), DsVerdict::Yes);
        assert!(matches!(verdict(&[Some(&new), None]), DsVerdict::Unknown(_)));
        assert!(matches!(verdict(&[None, Some(&[])]), DsVerdict::No(_)));
        assert!(matches!(verdict(&[Some(&both)]), DsVerdict::No(_)));
        assert_eq!(answers(&[Some(&[])]).confirm(&Name::root(), &[]), DsVerdict::Yes);
        assert!(matches!(answers(&[Some(&new)]).confirm(&Name::root(), &[]), DsVerdict::No(_)));
    }
}
