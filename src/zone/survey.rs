//! Finding out what the world has of a zone: reading its file, and asking its secondaries, its
//! parent and its other signers. Only the servers in `notify`, `parents` and `other_signers` are ever
//! asked.

use std::net::SocketAddr;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use futures_util::future::join_all;

use super::content::ApexInfo;
use super::keys::{
    DsAnswer, LONGEST_DS_TTL, LONGEST_FOREIGN_TTL, ParentAnswers, ServerAnswer, SignerAnswer,
    SignerAnswers, SignerApex,
};
use crate::config::ZoneSettings;
use crate::dns::client::{self, Answer};
use crate::dns::rdata::DsRdata;
use crate::dns::{RecordType, name};
use crate::registry::{Name, Timestamp};

/// The apex in the zone's `output`, if that file is there.
pub fn read_zone_file(settings: &ZoneSettings) -> Result<Option<ApexInfo>> {
    let file = settings.output.as_ref().filter(|file| file.is_file());
    let apex = file.map(|file| ApexInfo::read(file, &settings.name)).transpose();
    apex.context("what is in the output file's place is no zone file; move it away")
}

/// The apex as one server has it.
pub async fn ask_for_apex(server: SocketAddr, zone: &Name) -> Result<ApexInfo> {
    let owner = name::to_wire(zone.as_ref());
    let ask = |rtype| client::query(server, &owner, rtype);
    let answers =
        tokio::try_join!(ask(RecordType::SOA), ask(RecordType::DNSKEY), ask(RecordType::CDNSKEY))?;
    let mut apex = ApexInfo::default();
    for record in <[Answer; 3]>::from(answers).into_iter().flat_map(|answer| answer.records) {
        apex.add(record, true);
    }
    ensure!(apex.serial.is_some(), "it does not have the zone");
    Ok(apex)
}

/// Asks other signers for the zone's apex. `now` is the zone's time.
pub async fn ask_signers(servers: &[SocketAddr], zone: &Name, now: Timestamp) -> SignerAnswers {
    let ask = async |server: SocketAddr| {
        let answer = ask_signer(server, zone).await;
        SignerAnswer { server, answer: answer.map_err(|error| format!("{error:#}")) }
    };
    SignerAnswers { asked_at: now, servers: join_all(servers.iter().copied().map(ask)).await }
}

async fn ask_signer(server: SocketAddr, zone: &Name) -> Result<SignerApex> {
    let owner = name::to_wire(zone.as_ref());
    let mut apex = SignerApex::default();
    // The SOA comes first: a key that signs it is then still in the DNSKEY set.
    for rtype in
        [RecordType::SOA, RecordType::DNSKEY, RecordType::NS, RecordType::CDS, RecordType::CDNSKEY]
    {
        for mut record in client::query(server, &owner, rtype).await?.records {
            record.ttl = record.ttl.min(LONGEST_FOREIGN_TTL);
            match record.rtype {
                RecordType::DNSKEY => apex.dnskey_ttl = Duration::from_secs(record.ttl.into()),
                RecordType::CDS => apex.cds.records.extend(DsRdata::from_wire(&record.rdata)),
                _ => {}
            }
            apex.info.add(record, true);
        }
    }
    ensure!(apex.info.serial.is_some(), "it does not have the zone");
    Ok(apex)
}

/// Asks all the servers in `parents` for the zone's DS. `now` is the zone's time.
pub async fn ask_parent(settings: &ZoneSettings, now: Timestamp) -> ParentAnswers {
    let ask = async |server: SocketAddr| {
        let answer = ask_for_ds(server, &settings.name).await;
        ServerAnswer { server, answer: answer.map_err(|error| format!("{error:#}")) }
    };
    let servers = join_all(settings.parents.iter().map(|parent| ask(parent.0))).await;
    ParentAnswers { asked_at: now, servers }
}

async fn ask_for_ds(server: SocketAddr, zone: &Name) -> Result<DsAnswer> {
    let owner = name::to_wire(zone.as_ref());
    let Answer { records, denied_by } = client::query(server, &owner, RecordType::DS).await?;
    let mut answer = DsAnswer::default();
    for record in &records {
        let ttl = match (record.rtype, &record.rdata[..]) {
            (RecordType::DS, rdata) => {
                answer.records.push(DsRdata::from_wire(rdata).context("its DS is cut short")?);
                record.ttl
            }
            // The original TTL, which no cache on the way has counted down.
            (RecordType::RRSIG, [_, _, _, _, a, b, c, d, ..]) => {
                u32::from_be_bytes([*a, *b, *c, *d])
            }
            _ => continue,
        };
        answer.ttl = answer.ttl.max(Duration::from_secs(ttl.into()).min(LONGEST_DS_TTL));
    }
    match denied_by {
        _ if !answer.records.is_empty() => Ok(answer),
        Some(denier) if denier != owner => Ok(DsAnswer::default()),
        // A zone's own servers say truly that they have no DS for it (RFC 4035, 3.1.4.1).
        Some(_) => bail!("it serves the zone itself, and not its parent"),
        None => bail!("its answer has neither a DS nor the parent's SOA"),
    }
}
