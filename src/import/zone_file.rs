//! This module imports a master file. Its delegations become domains, their glue becomes hosts, the
//! old signer's records are dropped, and the rest becomes the zone's apex file.
//!
//! [`RecordClassifier`] does that sorting. A file that looks truncated is refused, because the
//! delegations that it lacks would be removed.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::net::IpAddr;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use data_encoding::HEXUPPER;

use super::ImportOptions;
use super::apex::StagedApex;
use super::denial_chain::DenialChain;
use super::stale::{self, StaleCandidates, StaleObjects};
use super::summary::ImportSummary;
use crate::config::{Settings, ZoneSettings, file_stem};
use crate::dns::master_file::{MasterFileReader, ParsedRecord, editable_line};
use crate::dns::name::{self, host_name};
use crate::dns::{RecordType, rdata};
use crate::input_file::InputFile;
use crate::registry::{Name, NameRef};
use crate::source::BulkWriter;
use crate::source::contract::{
    AddressRow, DnssecRow, DomainRow, HostRow, NameServerRow, ObjectKind,
};

/// The types of the old signer's records, which ours replace. BIND keeps its signing state in type
/// 65534.
const SIGNER_TYPES: [RecordType; 9] = [
    RecordType::RRSIG,
    RecordType::NSEC,
    RecordType::NSEC3,
    RecordType::NSEC3PARAM,
    RecordType::DNSKEY,
    RecordType::CDS,
    RecordType::CDNSKEY,
    RecordType::ZONEMD,
    RecordType::from_code(65534),
];

/// The most records in a file that may have been typed. A longer one was written by a program,
/// which would have ended its last line.
const MAX_TYPED_RECORDS: u64 = 200;

/// A file that may have been cut short is refused if it would remove more than this many domains,
/// and more than [`MAX_REMOVED_PERCENT`] of the zone's.
const MAX_REMOVED: u64 = 50;
const MAX_REMOVED_PERCENT: u64 = 5;

/// The objects that a master file may remove: only those that one can have brought. A domain with a
/// status stays, since a held name is in no zone file.
const CANDIDATES: [StaleCandidates<'static>; 2] = [
    StaleCandidates {
        kind: ObjectKind::Domain,
        keys: "SELECT name FROM pub_domain \
               WHERE coalesce(roid, registrar_id, registrant_id) IS NULL \
               AND name NOT IN (SELECT domain FROM pub_domain_status)",
    },
    StaleCandidates {
        kind: ObjectKind::Host,
        keys: "SELECT name FROM pub_host WHERE coalesce(roid, registrar_id) IS NULL",
    },
];

/// Writes a master file's delegations and glue to the database, and returns its apex file.
pub(super) fn load(
    input: InputFile,
    settings: &Settings,
    options: &ImportOptions,
    writer: &mut BulkWriter,
    summary: &mut ImportSummary,
) -> Result<StagedApex> {
    let file = input.file.clone();
    let named = options.zone.as_ref();
    let origin = named.cloned().or_else(|| guess_origin(&file, settings)).unwrap_or(Name::root());
    let mut reader =
        MasterFileReader::new(input, origin.as_ref()).with_data_only_if(|_, rtype| is_read(rtype));
    let first = reader.next().with_context(|| format!("{} has no records", file.display()))??;
    let apex = host_name(&first.owner).filter(|_| first.rtype == RecordType::SOA).unwrap_or(origin);
    if let Some(named) = named.filter(|named| **named != apex) {
        bail!("{} is the zone \"{apex}\", not \"{named}\"", file.display());
    }
    let zone = settings.zone(apex.as_ref()).with_context(|| {
        format!("{}: add its zone to the settings, or name it with --zone", file.display())
    })?;
    summary.what = format!("master file of \"{apex}\"");
    summary.zone = Some(apex.clone());

    let stale = StaleObjects::mark(writer, &CANDIDATES)?;
    let mut classifier = RecordClassifier {
        apex: apex.as_ref(),
        writer,
        summary,
        stale,
        cuts: HashMap::new(),
        other_records: BTreeSet::new(),
        chain: DenialChain::default(),
        record_count: 0,
        may_remove: true,
    };
    classifier.classify(first, &reader)?;
    while let Some(record) = reader.next() {
        classifier.classify(record?, &reader)?;
    }
    classifier.ensure_whole(&reader).with_context(|| file.display().to_string())?;
    let is_known_whole = reader.ends_with_soa() || classifier.chain.reaches_last_name();
    let apex = classifier.finish(zone, settings)?;
    if !is_known_whole && !options.allow_removals {
        ensure_few_removed(summary).with_context(|| file.display().to_string())?;
    }
    apex.check(zone, options.check_apex).with_context(|| {
        format!("{}: the zone's own records cannot be published", file.display())
    })?;
    Ok(apex)
}

/// Fails if so many domains were removed that the file is likely to be only part of the zone.
fn ensure_few_removed(summary: &ImportSummary) -> Result<()> {
    let [written, removed] = [&summary.written, &summary.removed]
        .map(|counts| counts.get(ObjectKind::Domain.word()).copied().unwrap_or(0));
    let all = written + removed;
    ensure!(
        removed <= MAX_REMOVED || removed * 100 <= all * MAX_REMOVED_PERCENT,
        "it would remove {removed} of {all} domains, so it may be truncated; if it is whole, \
         add --allow-removals"
    );
    Ok(())
}

/// Whether the data of a type is read. An apex file could not hold the other types.
fn is_read(rtype: RecordType) -> bool {
    rtype.is_address()
        || matches!(rtype, RecordType::NS | RecordType::DS)
        || SIGNER_TYPES.contains(&rtype)
        || rdata::is_checkable(rtype)
}

/// Returns the only zone in the settings, or the one that the file is named after.
fn guess_origin(file: &Path, settings: &Settings) -> Option<Name> {
    let file = format!("{}.", file.file_name()?.to_string_lossy().to_lowercase());
    let file = file.strip_prefix("db.").unwrap_or(&file);
    let fits = |zone: &&Name| {
        settings.zones.len() == 1 || file.starts_with(&format!("{}.", file_stem(zone)))
    };
    let zones = settings.zones.iter().map(|zone| &zone.name);
    zones.filter(fits).max_by_key(|zone| zone.as_str().len()).cloned()
}

/// The sorter of a file's records into delegations, glue and the zone's own. Delegations are
/// written as they are read. The rest waits, since records may come in any order, and so only the
/// end shows what is glue.
struct RecordClassifier<'a> {
    apex: NameRef<'a>,
    writer: &'a mut BulkWriter,
    summary: &'a mut ImportSummary,
    stale: StaleObjects,
    /// The names with NS or DS records, each with whether it has NS records.
    cuts: HashMap<Name, bool>,
    /// The records that are glue, or the zone's own, or hidden by a delegation.
    other_records: BTreeSet<ParsedRecord>,
    chain: DenialChain,
    record_count: u64,
    /// Whether the file is trusted to be whole, so that what it lacks is removed.
    may_remove: bool,
}

impl RecordClassifier<'_> {
    /// Writes a record to the database, keeps it for later, or leaves it out with a warning.
    fn classify(&mut self, record: ParsedRecord, reader: &MasterFileReader) -> Result<()> {
        self.record_count += 1;
        let rtype = record.rtype;
        self.chain.note(&record, self.apex);
        if rtype == RecordType::DNSKEY
            && host_name(&record.owner).is_some_and(|owner| owner.as_ref() == self.apex)
        {
            self.summary.dnskeys.push(record.rdata);
            return Ok(());
        }
        if SIGNER_TYPES.contains(&rtype) {
            return Ok(());
        }
        let NearestHostName { name: nearest, is_owner } = nearest_host_name(&record.owner);
        let at_apex = is_owner && nearest.as_ref() == self.apex;
        let problem = match (rtype, &record.rdata[..]) {
            _ if !nearest.as_ref().is_within(self.apex) => "is outside the zone",
            _ if !is_read(rtype) => "is of an obsolete or experimental type",
            (RecordType::SOA, _) if !at_apex => {
                bail!("{}: this SOA is of another zone", reader.location())
            }
            (RecordType::DS, _) if at_apex => "belongs in the parent zone",
            (RecordType::NS | RecordType::DS, _) if !is_owner => "is not at a host name",
            (RecordType::NS, target) if !at_apex => match host_name(target) {
                Some(host) if !host.as_ref().is_root() => {
                    self.delegate(&nearest, true)?;
                    if !host.as_ref().is_host_name() {
                        self.summary.warn(format!(
                            "{nearest} has the name server {host}, which is no host name, and will \
                             not be published"
                        ));
                    }
                    let row = NameServerRow { domain: nearest.as_str(), host: host.as_str() };
                    return self.writer.insert(row);
                }
                _ => "does not lead to a host name",
            },
            (RecordType::DS, &[high, low, algorithm, digest_type, ref digest @ ..]) => {
                self.delegate(&nearest, false)?;
                return self.writer.insert(DnssecRow {
                    domain: nearest.as_str(),
                    key_tag: &u16::from_be_bytes([high, low]).to_string(),
                    algorithm: &algorithm.to_string(),
                    digest_type: &digest_type.to_string(),
                    digest: &HEXUPPER.encode(digest),
                    ..Default::default()
                });
            }
            _ => {
                self.other_records.insert(record);
                return Ok(());
            }
        };
        self.leave_out(&record, &format!("{problem} ({})", reader.location()));
        Ok(())
    }

    fn leave_out(&mut self, record: &ParsedRecord, problem: &str) {
        let owner = name::to_text(&record.owner);
        let rtype = record.rtype;
        self.summary.warn(format!("{owner} {rtype} {problem}, and is left out"));
    }

    /// Notes an NS or DS record at `name`. The first one clears the domain's old delegation; a
    /// domain that exists keeps everything else.
    fn delegate(&mut self, name: &Name, has_ns: bool) -> Result<()> {
        let known = self.cuts.get(name).copied();
        if known.is_none() {
            self.writer.delete(stale::NAME_SERVERS, name.as_str())?;
            self.writer.delete(stale::DNSSEC, name.as_str())?;
        }
        if has_ns && known != Some(true) {
            self.stale.keep(self.writer, ObjectKind::Domain, name.as_str())?;
            self.writer.merge(DomainRow { name: name.as_str(), ..Default::default() }, &[])?;
            self.summary.count_written(ObjectKind::Domain.word());
        }
        self.cuts.insert(name.clone(), has_ns || known == Some(true));
        Ok(())
    }

    /// Fails if the file shows a sign of being truncated. A master file has no end mark.
    fn ensure_whole(&mut self, reader: &MasterFileReader) -> Result<()> {
        ensure!(
            !reader.is_answer_to_query(),
            "it is what dig printed for one query, and not the zone; ask for the type AXFR"
        );
        let of_type = |rtype: RecordType| {
            self.other_records.iter().filter(move |record| record.rtype == rtype)
        };
        let soas: BTreeSet<_> = of_type(RecordType::SOA).map(|soa| &soa.rdata).collect();
        ensure!(soas.len() == 1, "a zone has one SOA record, and this has {}", soas.len());
        ensure!(
            of_type(RecordType::NS).count() > 0,
            "the apex has no NS record; is the file truncated?"
        );
        self.chain.ensure_closed()?;
        if reader.ends_abruptly() {
            ensure!(
                self.record_count <= MAX_TYPED_RECORDS,
                "it ends in the middle of a line, so it looks truncated; if it is whole, \
                 end it with a line break"
            );
            self.may_remove = false;
            self.summary.warn(
                "the last line has no line break, so nothing is removed; is the file whole?".into(),
            );
        }
        Ok(())
    }

    /// Writes the glue, removes what the file no longer has, and stages the apex file.
    fn finish(mut self, zone: &ZoneSettings, settings: &Settings) -> Result<StagedApex> {
        let rest = std::mem::take(&mut self.other_records);
        let own_servers = rest.iter().filter(|record| record.rtype == RecordType::NS);
        let own_servers: BTreeSet<_> = own_servers.map(|record| &record.rdata).collect();
        for server in own_servers.iter().filter_map(|server| host_name(server)) {
            let wire = name::to_wire(server.as_ref());
            let has_address =
                |record: &ParsedRecord| record.owner == wire && address(record).is_some();
            if server.as_ref().is_within(self.apex) && !rest.iter().any(has_address) {
                self.summary.warn(format!(
                    "the zone's own name server {server} has no address; add one to the apex file"
                ));
            }
        }
        let mut apex_records = Vec::new();
        let mut glue = BTreeMap::<Name, Vec<IpAddr>>::new();
        for record in &rest {
            let NearestHostName { name: nearest, is_owner } = nearest_host_name(&record.owner);
            let mut upwards = std::iter::once(nearest.as_ref()).chain(nearest.as_ref().ancestors());
            let is_delegated = upwards.any(|name| self.cuts.get(&name.to_name()) == Some(&true));
            match address(record).filter(|_| is_owner) {
                _ if !is_delegated => apex_records.push(record),
                Some(address) => {
                    glue.entry(nearest.clone()).or_default().push(address);
                    // The zone's own servers keep their addresses, whatever happens above them.
                    apex_records.extend(own_servers.contains(&record.owner).then_some(record));
                }
                None => self.leave_out(record, "is hidden by a delegation"),
            }
        }
        for (host, addresses) in &glue {
            let host = host.as_str();
            self.stale.keep(self.writer, ObjectKind::Host, host)?;
            self.writer.delete(stale::ADDRESSES, host)?;
            self.writer.merge(HostRow { name: host, ..Default::default() }, &[])?;
            for address in addresses {
                self.writer.insert(AddressRow { host, address: &address.to_string() })?;
            }
            self.summary.count_written(ObjectKind::Host.word());
        }
        for (name, _) in self.cuts.iter().filter(|(_, has_ns)| !**has_ns) {
            self.summary.warn(format!("{name} has a DS record and no NS record, and is left out"));
            self.writer.delete(stale::DNSSEC, name.as_str())?;
        }

        // A name belongs to the longest zone that it is below.
        let may_remove = self.may_remove;
        let covers = |_, name: &Name| {
            let zones = settings.zones.iter().map(|zone| &zone.name);
            let above = zones.filter(|origin| name.as_ref().is_below(origin.as_ref()));
            may_remove && above.max_by_key(|origin| origin.as_str().len()) == Some(&zone.name)
        };
        self.stale.sweep(self.writer, covers, self.summary)?;
        StagedApex::write(&zone.apex, &apex_text(apex_records))
    }
}

/// A record's owner if that is a host name, or else its nearest ancestor that is one.
struct NearestHostName {
    name: Name,
    /// Whether `name` is the owner itself.
    is_owner: bool,
}

fn nearest_host_name(owner: &[u8]) -> NearestHostName {
    let mut start = 0;
    for label in name::labels(owner) {
        if let Some(name) = host_name(&owner[start..]) {
            return NearestHostName { name, is_owner: start == 0 };
        }
        start += 1 + label.len();
    }
    NearestHostName { name: Name::root(), is_owner: owner == name::ROOT }
}

/// Returns the address in an A or AAAA record.
fn address(record: &ParsedRecord) -> Option<IpAddr> {
    match record.rtype {
        RecordType::A => <[u8; 4]>::try_from(&record.rdata[..]).ok().map(IpAddr::from),
        RecordType::AAAA => <[u8; 16]>::try_from(&record.rdata[..]).ok().map(IpAddr::from),
        _ => None,
    }
}

/// Returns the text of an apex file: the SOA record first, and then the names in canonical order.
fn apex_text(mut records: Vec<&ParsedRecord>) -> String {
    records.sort_by_cached_key(|record| {
        let mut labels: Vec<_> = name::labels(&record.owner).collect();
        labels.reverse();
        (record.rtype != RecordType::SOA, labels, record.rtype, &record.rdata)
    });
    records.dedup_by_key(|record| (&record.owner, record.rtype, &record.rdata));
    let mut text = String::from(
        "; The zone's own records, from an imported master file.\n\
         ; zoneherald adds the delegations, their glue and DNSSEC, and advances the serial.\n",
    );
    text.extend(records.iter().map(|record| editable_line(record.as_wire()) + "\n"));
    text
}
