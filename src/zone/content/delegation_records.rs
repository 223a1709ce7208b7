//! Reading the delegations and their glue out of a whole zone file.

use std::path::Path;

use anyhow::{Result, ensure};

use crate::dns::RecordType;
use crate::dns::master_file::MasterFileReader;
use crate::zone::data::{OwnerKey, RRsetBuf, RecordSources, ZoneContents, ZoneNode, ZoneOrigin};

/// An NS, DS, A or AAAA record beneath the apex. Records sort in the zone's order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct DelegationRecord {
    pub owner: OwnerKey,
    pub rtype: RecordType,
    pub rdata: Box<[u8]>,
    pub ttl: u32,
}

impl DelegationRecord {
    /// Whether a record with this owner and type is one.
    pub fn is_one(owner: &[u8], rtype: RecordType) -> bool {
        !owner.is_empty() && is_delegation_type(rtype)
    }

    /// Reads all that a master file has, in the file's order.
    pub fn read_all(file: &Path, origin: &ZoneOrigin) -> Result<Vec<Self>> {
        let mut records = Vec::new();
        let mut reader = MasterFileReader::open(file, origin.name().as_ref())?
            .with_data_only_if(|_, rtype| is_delegation_type(rtype));
        while let Some(record) = reader.next().transpose()? {
            let (rtype, ttl) = (record.rtype, record.ttl);
            ensure!(
                rtype != RecordType::SOA || record.owner == origin.wire(),
                "{}: this is the SOA of another zone than \"{}\"",
                reader.location(),
                origin.name()
            );
            // Name servers ignore what lies outside the zone too.
            let owner = origin.owner_of_wire(&record.owner);
            if let Some(owner) = owner.filter(|owner| Self::is_one(owner, rtype)) {
                records.push(Self { owner, rtype, rdata: record.rdata.into(), ttl });
            }
        }
        Ok(records)
    }
}

fn is_delegation_type(rtype: RecordType) -> bool {
    matches!(rtype, RecordType::NS | RecordType::DS) || rtype.is_address()
}

/// The delegations and glue in one of our own zone files, as the base of a draft.
///
/// A file does not say which records came from the database, so all count as such. The draft's
/// first update puts the static ones right.
pub fn read_delegations(file: &Path, origin: ZoneOrigin) -> Result<ZoneContents> {
    let mut records = DelegationRecord::read_all(file, &origin)?;
    records.sort_unstable();
    let names = records.chunk_by(|one, other| one.owner == other.owner).filter_map(node_of);
    Ok(ZoneContents { names: names.collect(), ..ZoneContents::empty(origin) })
}

/// The node of some sorted records that have one owner.
fn node_of(records: &[DelegationRecord]) -> Option<ZoneNode> {
    let set_of = |set: &[DelegationRecord]| {
        RRsetBuf::new(set[0].rtype, set[0].ttl, set.iter().map(|record| &record.rdata))
    };
    let sets = Vec::from_iter(records.chunk_by(|one, other| one.rtype == other.rtype).map(set_of));
    let sources = RecordSources {
        delegation: records.iter().any(|record| record.rtype == RecordType::NS),
        addresses: records.iter().any(|record| record.rtype.is_address()),
    };
    ZoneNode::new(&records.first()?.owner, sources, sets.iter().map(RRsetBuf::as_ref))
}
