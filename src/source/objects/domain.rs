//! A domain from its relations.

use std::collections::{BTreeMap, BTreeSet};

use data_encoding::{BASE64, BASE64_NOPAD, HEXLOWER_PERMISSIVE};

use super::faults::{DataFaults, LEFT_OUT};
use super::others::address;
use crate::registry::{
    ContactRole, DnssecData, Domain, DomainDates, DomainGlue, EppStatus, Name, UnpackedDomain,
};
use crate::source::contract::{
    DnssecRow, DomainContactRow, DomainFieldRow, DomainRow, GlueRow, NameServerRow, StatusRow,
    VariantRow,
};
use crate::source::join::ObjectRows;
use crate::source::rows::{Cell, ValueResult};

/// The most bytes in a key or a digest. RSA with 4096 bits takes 516.
const MAX_DNSSEC_DATA: usize = 8192;

/// The outcome of bad data in a domain that has been read without any before.
const KEPT: &str = "the domain keeps its last good state";
/// The outcome of an unreadable value that might have kept the domain out of the zone.
const HELD: &str =
    "the domain is held out of the zone, except by a node that read it while it was good";

/// A [`DnssecData`] that owns its bytes.
pub(super) enum OwnedDnssecData {
    Key { flags: u16, protocol: u8, algorithm: u8, public_key: Vec<u8> },
    Ds { key_tag: u16, algorithm: u8, digest_type: u8, digest: Vec<u8> },
}

impl OwnedDnssecData {
    fn borrowed(&self) -> DnssecData<'_> {
        match *self {
            Self::Key { flags, protocol, algorithm, ref public_key } => {
                DnssecData::Key { flags, protocol, algorithm, public_key }
            }
            Self::Ds { key_tag, algorithm, digest_type, ref digest } => {
                DnssecData::Ds { key_tag, algorithm, digest_type, digest }
            }
        }
    }
}

/// The domain's name; `None` if it cannot be read, or if there are only child rows.
pub(super) fn name(object_rows: &ObjectRows<'_>, faults: &mut DataFaults) -> Option<Name> {
    let stored = object_rows.parent?.key::<DomainRow<_>>();
    faults.note(stored.name(), "the domain is left out")
}

/// Makes the domain's record; `None` if it has no parent row. The record borrows its keys and
/// digests from `decoded`.
///
/// A domain with bad data keeps its last good state, and gains any hold that can be read, since a
/// takedown must not wait for a repair. A domain that has no such state is still registered, and
/// must not look free. It is shown without what is unreadable; and if that might have kept it out
/// of the zone, it is held.
pub(super) fn read<'a, 'rows: 'a>(
    name: &'a Name,
    object_rows: &ObjectRows<'rows>,
    decoded: &'a mut Vec<OwnedDnssecData>,
    last_good: impl FnOnce() -> Option<&'a Domain>,
    faults: &mut DataFaults,
) -> Option<UnpackedDomain<'a>> {
    let row: DomainRow<Cell<'rows>> = object_rows.parent?.record();
    let mut record = UnpackedDomain {
        roid: faults.text(row.roid),
        registrar_id: faults.text(row.registrar_id),
        registrant_id: faults.note(row.registrant_id.text(), HELD).unwrap_or_default(),
        reseller: faults.text(row.reseller),
        idn_table: faults.text(row.idn_table),
        dates: DomainDates {
            created: faults.time(row.created_at),
            updated: faults.time(row.updated_at),
            transferred: faults.time(row.transferred_at),
            expires: faults.time(row.expires_at),
            delete_requested: faults.time(row.delete_requested_at),
            deactivates: faults.note(row.deactivates_at.time(), HELD).flatten(),
            deletes: faults.note(row.deletes_at.time(), HELD).flatten(),
            releases: faults.time(row.releases_at),
        },
        verification_pending: faults.note(row.verification_pending.flag(), HELD) == Some(true),
        disputed: faults.note(row.disputed.flag(), LEFT_OUT) == Some(true),
        ..UnpackedDomain::new(name.as_ref())
    };
    for StatusRow { status, .. } in object_rows.children() {
        let Some(word) = faults.note(status.required(), HELD) else { continue };
        match EppStatus::parse(word) {
            Some(status) => record.statuses.insert(status),
            None => record.other_statuses.push(word),
        }
    }
    // A view that fails takes all of a domain's rows with it, so leaving them out is not safe.
    let hosts = object_rows.children().map(|row: NameServerRow<_>| row.host);
    let algorithms = object_rows.children().map(|row: DnssecRow<_>| row.algorithm);
    for cell in hosts.chain(algorithms).filter(|cell| cell.is_uncomputable()) {
        faults.note(cell.text(), HELD);
    }
    if faults.is_bad() {
        if let Some(last_good) = last_good() {
            for (_, outcome) in &mut faults.unreadable {
                *outcome = KEPT;
            }
            let mut kept = last_good.unpack();
            for hold in [EppStatus::ClientHold, EppStatus::ServerHold, EppStatus::Inactive] {
                if record.statuses.contains(hold) {
                    kept.statuses.insert(hold);
                }
            }
            // A profile can make a hold of any word.
            kept.other_statuses.append(&mut record.other_statuses);
            return Some(kept);
        }
        faults.salvaged = true;
        if faults.unreadable.iter().any(|(_, outcome)| *outcome == HELD) {
            record.statuses.insert(EppStatus::ServerHold);
        }
    }

    for row in object_rows.children() {
        record.contacts.extend(faults.note(contact(row), LEFT_OUT));
    }
    for NameServerRow { host, .. } in object_rows.children() {
        record.name_servers.extend(faults.note(host.host_name(), "that name server is left out"));
    }
    for VariantRow { variant, .. } in object_rows.children() {
        record.variants.extend(faults.note(variant.name(), LEFT_OUT));
    }
    for row in object_rows.children() {
        decoded.extend(faults.note(dnssec(row), "that DS or key is left out"));
    }
    record.dnssec = decoded.iter().map(OwnedDnssecData::borrowed).collect();
    record.glue = glue(&record, object_rows, faults);
    let fields = object_rows.children().map(|row: DomainFieldRow<_>| [row.name, row.value]);
    record.own_fields = faults.own_fields(object_rows, fields);
    Some(record)
}

/// Reads the addresses of the domain's own name servers at or beneath it. A domain has no say about
/// any other host, so those rows are ignored.
fn glue(
    domain: &UnpackedDomain<'_>,
    object_rows: &ObjectRows<'_>,
    faults: &mut DataFaults,
) -> Vec<DomainGlue> {
    let mut hosts = BTreeMap::<Name, BTreeSet<_>>::new();
    let is_own =
        |host: &Name| host.as_ref().is_within(domain.name) && domain.name_servers.contains(host);
    for row in object_rows.children::<GlueRow<_>>() {
        if let Some(host) = faults.note(row.host.name(), LEFT_OUT).filter(is_own)
            && let Some(read) = faults.note(row.address.read("is no IP address", address), LEFT_OUT)
        {
            hosts.entry(host).or_default().insert(read);
        }
    }
    let hosts = hosts.into_iter();
    hosts
        .map(|(host, addresses)| DomainGlue { host, addresses: Vec::from_iter(addresses) })
        .collect()
}

fn contact(row: DomainContactRow<Cell<'_>>) -> ValueResult<(ContactRole, &str)> {
    let role = |word| ContactRole::parse(word).filter(|role| *role != ContactRole::Registrant);
    Ok((row.role.read("is not admin, tech or billing", role)?, row.contact_id.required()?))
}

/// Reads a DS or a key. A row with both is EPP's dsData with its optional keyData (RFC 5910,
/// section 4.1), and the DS counts.
fn dnssec(row: DnssecRow<Cell<'_>>) -> ValueResult<OwnedDnssecData> {
    let algorithm = row.algorithm.number()?;
    let sized = |bytes: &Vec<u8>| (1..=MAX_DNSSEC_DATA).contains(&bytes.len());
    if row.digest.is_empty() {
        let base64 = |text: &str| {
            BASE64.decode(text.as_bytes()).or_else(|_| {
                BASE64_NOPAD.decode(without_spaces(text).trim_end_matches('=').as_bytes())
            })
        };
        return Ok(OwnedDnssecData::Key {
            public_key: row
                .public_key
                .read("is no key in base64", |text| base64(text).ok().filter(sized))?,
            flags: row.flags.number()?,
            protocol: row.protocol.optional(Cell::number)?.unwrap_or(3),
            algorithm,
        });
    }
    let hex = |text| HEXLOWER_PERMISSIVE.decode(without_spaces(text).as_bytes()).ok().filter(sized);
    let digest = row.digest.read("is no digest in hex", hex)?;
    let digest_type = row.digest_type.number()?;
    // Name servers refuse a whole zone for one digest of the wrong length.
    let length = match digest_type {
        0 => return Err(row.digest_type.unreadable("is reserved")),
        1 => 20,
        2 | 3 | 5 | 6 => 32,
        4 => 48,
        _ => digest.len(),
    };
    if digest.len() != length {
        return Err(row.digest.unreadable("has the wrong length for its digest type"));
    }
    Ok(OwnedDnssecData::Ds { key_tag: row.key_tag.number()?, algorithm, digest_type, digest })
}

fn without_spaces(text: &str) -> String {
    text.split_ascii_whitespace().collect()
}
