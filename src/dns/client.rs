//! Asking an authoritative server one question.
//!
//! Queries go by TCP (RFC 7766). Answers are not validated, and TCP makes them hard to forge.

use std::net::SocketAddr;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use domain::base::iana::Rcode;
use domain::base::name::ToName;
use domain::base::rdata::UnknownRecordData;
use domain::base::{Message, MessageBuilder, Name, Rtype};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use super::RecordType;
use super::master_file::ParsedRecord;

/// How long a server may take, from the connection to the end of its answer.
const TIMEOUT: Duration = Duration::from_secs(3);

/// An authoritative answer.
#[derive(Default)]
pub struct Answer {
    /// The records at the name that was asked for, with their signatures. Names in their data may be
    /// compressed.
    pub records: Vec<ParsedRecord>,
    /// The owner of the SOA record that comes with a negative answer, in wire form.
    pub denied_by: Option<Vec<u8>>,
}

/// Asks `server` for one set and its signatures. `owner` is in wire form. Fails unless the server
/// answers with authority.
pub async fn query(server: SocketAddr, owner: &[u8], rtype: RecordType) -> Result<Answer> {
    let query = make_query(owner, rtype)?;
    let exchange = async {
        let mut stream = TcpStream::connect(server).await?;
        let length = u16::try_from(query.as_slice().len())?;
        stream.write_all(&[&length.to_be_bytes(), query.as_slice()].concat()).await?;
        let mut reply = vec![0; stream.read_u16().await?.into()];
        stream.read_exact(&mut reply).await?;
        anyhow::Ok(reply)
    };
    let reply = tokio::time::timeout(TIMEOUT, exchange).await.ok();
    let reply = reply.with_context(|| format!("no answer over TCP in {TIMEOUT:?}"))??;
    let reply = Message::from_octets(reply).ok().filter(|reply| reply.is_answer(&query));
    read_answer(&reply.context("its reply is no answer to the query")?, owner)
}

fn make_query(owner: &[u8], rtype: RecordType) -> Result<Message<Vec<u8>>> {
    let mut builder = MessageBuilder::new_vec();
    builder.header_mut().set_id(fastrand::u16(..));
    let mut question = builder.question();
    let rtype = Rtype::from_int(u16::from_be_bytes(rtype.to_be_bytes()));
    question.push((Name::from_slice(owner)?, rtype))?;
    let mut additional = question.additional();
    additional.opt(|opt| {
        opt.set_udp_payload_size(1232);
        opt.set_dnssec_ok(true);
        Ok(())
    })?;
    Ok(additional.into_message())
}

/// Takes from a reply what it says of `owner`.
pub(super) fn read_answer(reply: &Message<Vec<u8>>, owner: &[u8]) -> Result<Answer> {
    let header = reply.header();
    let rcode = header.rcode();
    ensure!(rcode == Rcode::NOERROR || rcode == Rcode::NXDOMAIN, "it answered {rcode}");
    ensure!(header.aa() && !header.tc(), "its answer is not authoritative");
    let wire = |name: Name<Vec<u8>>| name.as_slice().to_ascii_lowercase();
    let mut answer = Answer::default();
    for record in reply.answer()? {
        let record = record?;
        if wire(record.owner().to_vec()) == owner
            && let Some(parsed) = record.to_record::<UnknownRecordData<_>>()?
        {
            let rdata: &[u8] = parsed.data().data();
            answer.records.push(ParsedRecord {
                owner: owner.into(),
                ttl: record.ttl().as_secs(),
                rtype: RecordType::from_code(record.rtype().to_int()),
                rdata: rdata.into(),
            });
        }
    }
    for record in reply.authority()? {
        let record = record?;
        if record.rtype() == Rtype::SOA {
            answer.denied_by = Some(wire(record.owner().to_vec()));
        }
    }
    Ok(answer)
}
