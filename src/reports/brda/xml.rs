//! Writes a [`ThinDeposit`] as a FULL deposit of RFC 8909, with the objects of RFC 9022.
//!
//! It has only the fields that Specification 4 lists. No contact, host or DNSSEC data is in it.

use std::fmt::{Display, Write};

use quick_xml::escape::escape;

use super::deposit::{ThinDeposit, ThinDomain, ThinRegistrar, iana_id};
use crate::registry::{EppStatus, EppStatusSet};

/// How every namespace in a deposit begins.
const URN: &str = "urn:ietf:params:xml:ns";
/// The most statuses that the schema allows a domain.
const MAX_STATUSES: usize = 11;
/// The most characters that the schema allows in a registrar's name, and in its WHOIS host.
const MAX_TEXT: usize = 255;

/// Returns the document in pieces, one for each object.
pub(super) fn pieces<'a>(
    deposit: &'a ThinDeposit<'a>,
    revision: u16,
) -> impl Iterator<Item = String> {
    let domains = deposit.domains.iter().map(|thin| {
        let sponsor = deposit.registrars.get(thin.domain.registrar_id());
        domain(thin, sponsor.map_or("", |sponsor| &sponsor.id))
    });
    std::iter::once(opening(deposit, revision))
        .chain(domains)
        .chain(deposit.registrars.values().map(registrar))
        .chain(["</rde:contents>\n</rde:deposit>\n".into()])
}

/// The envelope as far as the first object, with the header.
fn opening(deposit: &ThinDeposit<'_>, revision: u16) -> String {
    let ThinDeposit { zone, watermark, .. } = deposit;
    let id = watermark.date().format("%Y%m%d");
    let domains = deposit.domains.len();
    let registrars = deposit.registrars.len();
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<rde:deposit type="FULL" id="{id}" resend="{revision}"
  xmlns:domain="{URN}:domain-1.0"
  xmlns:rde="{URN}:rde-1.0"
  xmlns:rdeDomain="{URN}:rdeDomain-1.0"
  xmlns:rdeHeader="{URN}:rdeHeader-1.0"
  xmlns:rdeRegistrar="{URN}:rdeRegistrar-1.0">
<rde:watermark>{watermark}</rde:watermark>
<rde:rdeMenu>
  <rde:version>1.0</rde:version>
  <rde:objURI>{URN}:rdeHeader-1.0</rde:objURI>
  <rde:objURI>{URN}:rdeDomain-1.0</rde:objURI>
  <rde:objURI>{URN}:rdeRegistrar-1.0</rde:objURI>
</rde:rdeMenu>
<rde:contents>
<rdeHeader:header>
  <rdeHeader:tld>{zone}</rdeHeader:tld>
  <rdeHeader:count uri="{URN}:rdeDomain-1.0">{domains}</rdeHeader:count>
  <rdeHeader:count uri="{URN}:rdeRegistrar-1.0">{registrars}</rdeHeader:count>
</rdeHeader:header>
"#
    )
}

fn domain(ThinDomain { domain, statuses }: &ThinDomain<'_>, sponsor: &str) -> String {
    let mut xml = String::from("<rdeDomain:domain>\n");
    element(&mut xml, "rdeDomain:name", domain.name());
    element(&mut xml, "rdeDomain:roid", escape(domain.roid()));
    for status in epp_statuses(*statuses) {
        xml.extend(["  <rdeDomain:status s=\"", status.epp(), "\"/>\n"]);
    }
    if !domain.name_servers().is_empty() {
        xml += "  <rdeDomain:ns>\n";
        for host in domain.name_servers() {
            xml += "  ";
            element(&mut xml, "domain:hostObj", host);
        }
        xml += "  </rdeDomain:ns>\n";
    }
    element(&mut xml, "rdeDomain:clID", escape(sponsor));
    let dates = domain.dates();
    for (tag, time) in [
        ("rdeDomain:crDate", dates.created),
        ("rdeDomain:exDate", dates.expires),
        ("rdeDomain:upDate", dates.updated),
    ] {
        if let Some(time) = time {
            element(&mut xml, tag, time);
        }
    }
    xml + "</rdeDomain:domain>\n"
}

/// Returns the statuses of RFC 5731 alone, of which there is at least one. Grace periods are no part
/// of thin data, but a name in redemption is `pendingDelete` (RFC 3915, section 2).
fn epp_statuses(mut statuses: EppStatusSet) -> Vec<EppStatus> {
    use EppStatus::{AddPeriod, AutoRenewPeriod, PendingRestore, RedemptionPeriod};
    use EppStatus::{RenewPeriod, TransferPeriod};
    if statuses.contains_any(&[RedemptionPeriod, PendingRestore]) {
        statuses.insert(EppStatus::PendingDelete);
    }
    for period in
        [AddPeriod, AutoRenewPeriod, RenewPeriod, TransferPeriod, RedemptionPeriod, PendingRestore]
    {
        statuses.remove(period);
    }
    let mut listed = Vec::from_iter(statuses.iter());
    if listed.is_empty() {
        listed.push(EppStatus::Ok);
    }
    if listed.len() > MAX_STATUSES {
        // The registry's own statuses and the pending actions matter most.
        listed.sort_by_key(|status| {
            (*status == EppStatus::Inactive, status.epp().starts_with("client"))
        });
        listed.truncate(MAX_STATUSES);
    }
    listed
}

fn registrar(ThinRegistrar { id, registrar }: &ThinRegistrar<'_>) -> String {
    let mut xml = String::from("<rdeRegistrar:registrar>\n");
    element(&mut xml, "rdeRegistrar:id", escape(id));
    let name = if registrar.name.is_empty() { id } else { &registrar.name };
    element(&mut xml, "rdeRegistrar:name", escape(String::from_iter(name.chars().take(MAX_TEXT))));
    if let Some(number) = iana_id(registrar) {
        element(&mut xml, "rdeRegistrar:gurid", number);
    }
    if !registrar.url.is_empty() {
        element(&mut xml, "rdeRegistrar:url", escape(&registrar.url));
    }
    if (1..=MAX_TEXT).contains(&registrar.whois_server.len()) {
        xml += "  <rdeRegistrar:whoisInfo>\n  ";
        element(&mut xml, "rdeRegistrar:name", escape(&registrar.whois_server));
        xml += "  </rdeRegistrar:whoisInfo>\n";
    }
    xml + "</rdeRegistrar:registrar>\n"
}

/// Adds an element on a line of its own. `content` must be escaped, unless it cannot hold markup.
fn element(xml: &mut String, tag: &str, content: impl Display) {
    // Writing to a string cannot fail.
    let _ = writeln!(xml, "  <{tag}>{content}</{tag}>");
}
