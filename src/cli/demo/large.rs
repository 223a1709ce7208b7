//! A large invented registry with a real one's proportions. The same count gives the same rows,
//! but for dates that follow the clock.

use anyhow::Result;
use data_encoding::BASE64;
use fastrand::Rng;

use crate::config::TimeSpan;
use crate::registry::{Name, Timestamp};
use crate::source::BulkWriter;
use crate::source::contract::{
    AddressRow, ContactRow, DnssecRow, DomainRow, HostRow, NameServerRow, RegistrarRow, StatusRow,
};

/// The most domains that can be made, which is as many names as five syllables give.
pub const MAX_DOMAINS: i64 = 1 << 30;
/// How many registrars share the domains.
const REGISTRARS: u32 = 200;
/// How many DNS providers host the domains that have no glue.
const PROVIDERS: u32 = 2000;

/// A word that no other number below [`MAX_DOMAINS`] gives. Neighbours get words far apart, as a
/// registry's names come in no order.
fn word(number: u32) -> String {
    let scattered = number.wrapping_add(1).wrapping_mul(0x9e37_79b1);
    let syllable = |position: u32| {
        let bits = (scattered >> (6 * position)) as usize;
        [b"bdfghjklmnprstvz"[bits >> 2 & 15], b"aeio"[bits & 3]].map(char::from)
    };
    (0..5).flat_map(syllable).collect()
}

fn capitalized(number: u32) -> String {
    let word = word(number);
    word[..1].to_uppercase() + &word[1..]
}

/// The name of the domain with that number. Three in a hundred are IDNs.
pub fn name(number: u32) -> String {
    let plain = format!("{}.test", word(number));
    match number % 100 {
        10..=12 => Name::parse(&format!("ö{plain}")).map_or(plain, |name| name.to_string()),
        _ => plain,
    }
}

/// Writes the registrars, and `count` domains with their name servers, keys and holders.
pub fn fill(writer: &mut BulkWriter, count: u32) -> Result<()> {
    // SQLite's cache gets a kilobyte for each domain, which serving them needs anyway. A long
    // transaction becomes slow once its pages spill from the cache.
    writer.query(format!("PRAGMA cache_size = -{}", count.max(2000)))?;
    for number in 0..REGISTRARS {
        let site = format!("registrar{number}.example");
        writer.insert(RegistrarRow::<&str> {
            id: &format!("R{number}"),
            name: &format!("Sample Registrar {number}"),
            iana_id: &(9000 + number).to_string(),
            url: &format!("https://{site}"),
            whois_server: &format!("whois.{site}"),
            rdap_url: &format!("https://rdap.{site}/"),
            street1: "1 Sample Quay",
            city: "Sampleton",
            country: "US",
            phone: "+1.5555550100",
            email: &format!("desk@{site}"),
            abuse_email: &format!("abuse@{site}"),
            abuse_phone: "+1.5555550101",
            ..Default::default()
        })?;
    }
    let mut random = Rng::with_seed(1);
    let now = Timestamp::now();
    let progress = crate::progress::items("Inventing domains", count.into());
    for number in progress.wrap_iter(0..count) {
        write_domain(writer, number, &mut random, now)?;
    }
    progress.finish_and_clear();
    Ok(())
}

/// Writes one domain, with all the rows that belong to it.
fn write_domain(
    writer: &mut BulkWriter,
    number: u32,
    random: &mut Rng,
    now: Timestamp,
) -> Result<()> {
    let domain = &*name(number);
    let holder = &*format!("H{number}");
    let registrar_id = &*format!("R{}", random.u32(..REGISTRARS));
    let age = random.u64(86_400..20 * 365 * 86_400);
    let [created, updated] =
        [age, random.u64(..age)].map(|ago| (now - TimeSpan::seconds(ago).0).to_string());
    writer.insert(DomainRow::<&str> {
        name: domain,
        roid: &format!("D{number}-TEST"),
        registrar_id,
        registrant_id: holder,
        created_at: &created,
        updated_at: &updated,
        expires_at: &(now + TimeSpan::seconds(random.u64(..2 * 365 * 86_400)).0).to_string(),
        // With the holds below, two in a hundred are out of the zone.
        verification_pending: if number % 100 == 20 { "1" } else { "0" },
        ..Default::default()
    })?;
    if number % 100 == 21 {
        writer.insert(StatusRow { domain, status: "clientHold" })?;
    }
    if random.bool() {
        writer.insert(StatusRow { domain, status: "clientTransferProhibited" })?;
    }

    let has_glue = matches!(number % 100, 30 | 31);
    let provider = format!("provider{}.example", random.u32(..PROVIDERS));
    for server in 1..=2 {
        let host = &*format!("ns{server}.{}", if has_glue { domain } else { &provider });
        writer.insert(NameServerRow { domain, host })?;
        if has_glue {
            let roid = &*format!("N{number}_{server}-TEST");
            writer.insert(HostRow { name: host, roid, registrar_id, ..Default::default() })?;
            let address = format!("2001:db8:{:x}:{:x}::{server}", number >> 16, number & 0xffff);
            writer.insert(AddressRow::<&str> { host, address: &address })?;
        }
    }
    if number.is_multiple_of(2) {
        let mut key = [0; 64];
        random.fill(&mut key);
        writer.insert(DnssecRow::<&str> {
            domain,
            flags: "257",
            protocol: "3",
            algorithm: "13",
            public_key: &BASE64.encode(&key),
            ..Default::default()
        })?;
    }
    write_contact(writer, number, registrar_id, random)
}

/// Writes the holder of the domain with that number.
fn write_contact(
    writer: &mut BulkWriter,
    number: u32,
    registrar_id: &str,
    random: &mut Rng,
) -> Result<()> {
    let family = capitalized(random.u32(..200_000));
    let is_company = random.u8(..10) < 3;
    let countries = ["US", "DE", "FR", "SE", "CH", "NZ", "BR", "JP"];
    writer.insert(ContactRow::<&str> {
        id: &format!("H{number}"),
        roid: &format!("C{number}-TEST"),
        registrar_id,
        kind: if is_company { "organization" } else { "person" },
        name: &format!("Sample {family}"),
        organization: &if is_company { format!("{family} Samples Ltd") } else { String::new() },
        street1: &format!("{} {} Street", random.u32(1..300), capitalized(random.u32(..50_000))),
        city: &capitalized(random.u32(..3000)),
        province: &word(random.u32(..50))[..2].to_uppercase(),
        postal_code: &random.u32(10_000..100_000).to_string(),
        country: countries[random.usize(..countries.len())],
        phone: &format!("+1.555{:07}", random.u32(..10_000_000)),
        email: &format!("{}@mail{}.example", word(number), random.u32(..500)),
        ..Default::default()
    })
}
