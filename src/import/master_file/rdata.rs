//! Record data, between its text and its canonical wire form (RFC 4034, 6.2).
//!
//! The types that a registry's zone is made of are read here, as BIND reads them. The `domain`
//! crate reads the rest, one record at a time: its own reader wants the whole file in memory, and
//! knows neither `1h` for a time nor `@` in data.

use std::fmt::Write;
use std::net::{Ipv4Addr, Ipv6Addr};
use std::str::FromStr;

use anyhow::{Context, Result, anyhow, bail, ensure};
use data_encoding::{HEXLOWER_PERMISSIVE, HEXUPPER};
use domain::base::ParsedName;
use domain::base::iana::{Rtype, SecurityAlgorithm};
use domain::base::rdata::{ComposeRecordData, ParseRecordData};
use domain::base::zonefile_fmt::{DisplayKind, ZonefileFmt};
use domain::dep::octseq::Parser;
use domain::rdata::ZoneRecordData;
use domain::zonefile::inplace::{Entry, Zonefile};

use super::name;

type Parsed<'a> = ZoneRecordData<&'a [u8], ParsedName<&'a [u8]>>;

pub(super) fn parse(rtype: Rtype, words: &[&str], origin: &[u8]) -> Result<Vec<u8>> {
    let rdata = match (rtype, words) {
        (_, ["\\#", length, digits @ ..]) => generic(rtype, number(length)?, digits)?,
        (Rtype::NS | Rtype::CNAME, [target]) => name::parse(target, origin)?,
        (Rtype::A, [address]) => read::<Ipv4Addr>(address, "IPv4 address")?.octets().into(),
        (Rtype::AAAA, [address]) => read::<Ipv6Addr>(address, "IPv6 address")?.octets().into(),
        (Rtype::MX, [preference, exchange]) => {
            [number::<u16>(preference)?.to_be_bytes().into(), name::parse(exchange, origin)?]
                .concat()
        }
        (Rtype::SOA, [primary, contact, serial, times @ ..]) if times.len() == 4 => {
            let mut rdata = [name::parse(primary, origin)?, name::parse(contact, origin)?].concat();
            rdata.extend(number::<u32>(serial)?.to_be_bytes());
            for time in times {
                rdata.extend(seconds(time)?.to_be_bytes());
            }
            rdata
        }
        (Rtype::DS, [tag, algorithm, digest_type, digits @ ..]) if !digits.is_empty() => {
            let mnemonic = SecurityAlgorithm::from_mnemonic(algorithm.as_bytes());
            let algorithm = mnemonic.map_or_else(|| number(algorithm), |it| Ok(it.to_int()))?;
            let [high, low] = number::<u16>(tag)?.to_be_bytes();
            [vec![high, low, algorithm, number(digest_type)?], hex(digits)?].concat()
        }
        (Rtype::NS | Rtype::CNAME | Rtype::A | Rtype::AAAA, _) => {
            bail!("{rtype} takes one value, not {}", words.len())
        }
        (Rtype::MX, _) => bail!("MX takes a preference and a host"),
        (Rtype::SOA, _) => bail!("SOA takes two names and five numbers"),
        (Rtype::DS, _) => bail!("DS takes a key tag, an algorithm, a digest type and a digest"),
        _ => other(rtype, words, origin).with_context(|| format!("the {rtype} record is wrong"))?,
    };
    ensure!(rdata.len() <= u16::MAX.into(), "the record has over 65,535 bytes of data");
    Ok(rdata)
}

fn read<T: FromStr>(word: &str, what: &str) -> Result<T> {
    word.parse().map_err(|_| anyhow!("{word:?} is no {what}"))
}

fn number<T: FromStr>(word: &str) -> Result<T> {
    read(word, "number in the range of its field")
}

fn hex(digits: &[&str]) -> Result<Vec<u8>> {
    let bytes = HEXLOWER_PERMISSIVE.decode(digits.concat().as_bytes());
    bytes.map_err(|_| anyhow!("the data is not whole bytes in hex"))
}

/// `3600`, `1h` or `1w2d`.
pub(super) fn seconds(word: &str) -> Result<u32> {
    let part = |part: &str| {
        let digits = part.trim_end_matches(|it: char| it.is_ascii_alphabetic());
        let units = [("", 1), ("s", 1), ("m", 60), ("h", 3600), ("d", 86_400), ("w", 604_800)];
        let (_, unit) = units.iter().find(|it| it.0.eq_ignore_ascii_case(&part[digits.len()..]))?;
        digits.parse::<u32>().ok()?.checked_mul(*unit)
    };
    let mut parts = word.split_inclusive(|it: char| it.is_ascii_alphabetic());
    let total = parts.try_fold(0u32, |total, next| total.checked_add(part(next)?));
    total.with_context(|| format!("{word:?} is no time; write it like 3600 or 1h"))
}

/// RFC 3597's form. Data of a known type must be sound, and is made canonical.
fn generic(rtype: Rtype, length: u16, digits: &[&str]) -> Result<Vec<u8>> {
    let bytes = hex(digits)?;
    ensure!(bytes.len() == usize::from(length), "the data has {} bytes, not {length}", bytes.len());
    canonical(&from_wire(rtype, &bytes).with_context(|| format!("the data is no {rtype} record"))?)
}

fn from_wire(rtype: Rtype, bytes: &[u8]) -> Option<Parsed<'_>> {
    let mut parser = Parser::from_ref(bytes);
    let parsed = Parsed::parse_rdata(rtype, &mut parser).ok()??;
    (parser.remaining() == 0).then_some(parsed)
}

fn canonical(data: &impl ComposeRecordData) -> Result<Vec<u8>> {
    let mut wire = Vec::new();
    data.compose_canonical_rdata(&mut wire)?;
    Ok(wire)
}

fn other(rtype: Rtype, words: &[&str], origin: &[u8]) -> Result<Vec<u8>> {
    let origin = name::text(origin);
    let has_names = !matches!(rtype, Rtype::TXT | Rtype::HINFO | Rtype::CAA);
    let mut line = format!("$ORIGIN {origin}\n. 0 IN {rtype}");
    for &word in words {
        line.push(' ');
        for byte in if word == "@" && has_names { &origin } else { word }.bytes() {
            match byte {
                b' '..=b'~' => line.push(byte.into()),
                _ => write!(line, "\\{byte:03}")?,
            }
        }
    }
    line.push('\n');
    let scanned = Zonefile::from(line.as_str()).next_entry().map_err(|error| {
        // Without the place in our own line.
        let error = error.to_string();
        let reason = error.split_once(": ").map_or("", |(_, reason)| reason);
        anyhow!("{reason} (a type that is not known here can be written as \\# LENGTH HEX)")
    })?;
    let Some(Entry::Record(record)) = scanned else { bail!("it has no data") };
    let rdata = canonical(record.data())?;
    ensure!(from_wire(rtype, &rdata).is_some(), "a name or a value in it is malformed");
    Ok(rdata)
}

/// The type's own text if that reads back as the same bytes, else the generic form.
pub(super) fn text(rtype: Rtype, rdata: &[u8]) -> String {
    let own =
        from_wire(rtype, rdata).map(|it| it.display_zonefile(DisplayKind::Simple).to_string());
    let reads_back = |text: &String| {
        super::lexer::words(text)
            .and_then(|entry| parse(rtype, &entry.words(), &[0]))
            .is_ok_and(|read| read == rdata)
    };
    own.filter(reads_back)
        .unwrap_or_else(|| format!("\\# {} {}", rdata.len(), HEXUPPER.encode(rdata)))
}
