//! [`DenialChain`] tells from a signed master file's NSEC or NSEC3 records whether part of the file
//! is missing. Each record names the next, and the last names the first (RFC 4034, 4.1.1 and
//! RFC 5155, 3.1.7).

use std::collections::HashSet;

use anyhow::{Result, ensure};
use data_encoding::BASE32_DNSSEC;

use crate::dns::master_file::ParsedRecord;
use crate::dns::{RecordType, name};
use crate::registry::NameRef;

/// What a file's records have shown of its chain so far.
#[derive(Default)]
pub(super) struct DenialChain {
    has_nsec: bool,
    /// Whether an NSEC record leads back to the apex.
    is_nsec_closed: bool,
    has_nsec3_parameters: bool,
    /// The hashes that have an NSEC3 record.
    hashes: HashSet<Box<[u8]>>,
    /// The hashes that an NSEC3 record leads to, and that have no record yet.
    awaited: HashSet<Box<[u8]>>,
}

impl DenialChain {
    /// Takes note of a record of any type.
    pub fn note(&mut self, record: &ParsedRecord, apex: NameRef<'_>) {
        match record.rtype {
            RecordType::NSEC => {
                self.has_nsec = true;
                self.is_nsec_closed |=
                    name::host_name(&record.rdata).is_some_and(|next| next.as_ref() == apex);
            }
            RecordType::NSEC3PARAM => self.has_nsec3_parameters = true,
            RecordType::NSEC3 => {
                let label = name::labels(&record.owner).next().unwrap_or_default();
                let hash = BASE32_DNSSEC.decode(label).unwrap_or_default();
                self.awaited.remove(&hash[..]);
                self.hashes.insert(hash.into());
                let next = next_hash(&record.rdata).filter(|next| !self.hashes.contains(*next));
                self.awaited.extend(next.map(Box::from));
            }
            _ => {}
        }
    }

    /// Fails if the file, which has ended, lacks part of its chain.
    pub fn ensure_closed(&self) -> Result<()> {
        ensure!(
            self.is_nsec_closed || !self.has_nsec,
            "its NSEC chain breaks off, so the file is truncated"
        );
        let is_missing = self.has_nsec3_parameters && self.hashes.is_empty() && !self.has_nsec;
        ensure!(
            self.awaited.is_empty() && !is_missing,
            "its NSEC3 chain breaks off, so the file is truncated"
        );
        Ok(())
    }

    /// Whether the chain shows that the file reaches the zone's last name. An NSEC3 chain cannot,
    /// since its order is not that of the names.
    pub fn reaches_last_name(&self) -> bool {
        self.is_nsec_closed
    }
}

/// The Next Hashed Owner Name in an NSEC3 record's data (RFC 5155, 3.2).
fn next_hash(rdata: &[u8]) -> Option<&[u8]> {
    let (&salt_length, rest) = rdata.get(4..)?.split_first()?;
    let (&length, rest) = rest.get(salt_length.into()..)?.split_first()?;
    rest.get(..length.into())
}
