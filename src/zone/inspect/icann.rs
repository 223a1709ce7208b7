//! What ICANN's Registry System Testing would refuse in a gTLD's zone or settings, as far as that
//! can be seen from here.
//!
//! Its rules on signing algorithms and on NSEC3 parameters are not tested, since no setting can
//! break them.

use anyhow::Result;
use rayon::prelude::*;

use super::static_records::static_records;
use crate::config::{DsDigest, Settings, ZoneSettings};
use crate::dns::rdata::DsRdata;
use crate::dns::{RecordType, name};
use crate::policy::{RegistryView, readable_label};
use crate::registry::{Name, NameRef, Timestamp, counted};
use crate::state::StateStore;
use crate::zone::content::StaticRecords;

/// The DS digest types that ICANN refuses: SHA-1 and GOST.
const REFUSED_DIGESTS: [u8; 2] = [1, 12];

/// Returns the warnings for each top-level zone that has an ICANN profile.
pub async fn icann_warnings(
    settings: &Settings,
    store: &StateStore,
    view: &RegistryView,
) -> Vec<String> {
    let mut warnings = Vec::new();
    for (zone, policy) in settings.zones.iter().zip(view.policy().zones()) {
        if !policy.profile.icann || zone.name.as_ref().labels().count() != 1 {
            continue;
        }
        let mut refusals = Vec::from_iter(rdap_address(settings, zone));
        if settings.publisher.enabled {
            refusals.extend(signing(zone));
            // If the apex file cannot be read, `check` has that as a problem.
            refusals.extend(records(settings, store, zone, view).await.unwrap_or_default());
        }
        let warning = |refusal| format!("{}: ICANN's tests would refuse {refusal}", zone.label());
        warnings.extend(refusals.into_iter().map(warning));
    }
    warnings
}

fn rdap_address(settings: &Settings, zone: &ZoneSettings) -> Option<String> {
    let base = settings.base_url_of(zone);
    let url = url::Url::parse(base).ok()?;
    (url.scheme() != "https" || url.port().is_some())
        .then(|| format!("RDAP at {base}; set base_url to an https address on port 443"))
}

fn signing(zone: &ZoneSettings) -> Option<String> {
    if !zone.sign {
        return Some("an unsigned zone; set sign = true".into());
    }
    (!zone.ds_digests.contains(&DsDigest::Sha256))
        .then(|| "a DS set with no SHA-256 digest; add \"sha256\" to ds_digests".into())
}

async fn records(
    settings: &Settings,
    store: &StateStore,
    zone: &ZoneSettings,
    view: &RegistryView,
) -> Result<Vec<String>> {
    let statics = static_records(settings, store, zone, view).await?;
    let now = Timestamp::now();
    let mut refusals = apex(&statics, zone);
    let nic = Name::parse(&format!("nic.{}", zone.name))?;
    refusals.extend(nic_delegation(&statics, view, nic.as_ref(), now));

    let has_refused_digest =
        |ds: &[DsRdata]| ds.iter().any(|ds| REFUSED_DIGESTS.contains(&ds.digest_type));
    let registered = view.delegation_statuses(now).filter(|status| {
        status.zone.name == zone.name && status.is_delegated() && has_refused_digest(&status.ds())
    });
    let mut names = Vec::from_par_iter(registered.map(|status| status.name.to_name()));
    for node in statics.nodes.iter() {
        let ds = Vec::from_iter(node.rdatas(RecordType::DS).filter_map(DsRdata::from_wire));
        names.extend(statics.origin.name_of(node.owner()).filter(|_| has_refused_digest(&ds)));
    }
    refusals.extend(names.iter().min().map(|first| {
        format!(
            "a SHA-1 or GOST digest (type 1 or 12) in the TLD's own DS set. Such a DS is at {}, such \
             as {first}; have it replaced with type 2",
            counted(names.len() as u64, "delegation")
        )
    }));
    Ok(refusals)
}

/// Tests the number of the zone's name servers, and the names in its SOA and NS records.
fn apex(statics: &StaticRecords, zone: &ZoneSettings) -> Vec<String> {
    let Some(apex) = statics.nodes.first() else { return Vec::new() };
    let file = zone.apex.display();
    let mut refusals = Vec::new();
    let mut names = Vec::from_iter(apex.rdatas(RecordType::NS));
    if names.len() < 2 {
        refusals.push(format!("a zone with one name server; add another to {file}"));
    }
    for soa in apex.rdatas(RecordType::SOA) {
        let (primary, contact) = soa.split_at_checked(name::wire_length(soa)).unwrap_or_default();
        names.extend([primary, contact]);
    }
    let is_valid = |label: &[u8]| {
        let label = str::from_utf8(label).ok().filter(|label| !label.contains('.'));
        let label = label.and_then(|label| Name::parse(label).ok());
        label.is_some_and(|label| readable_label(label.as_ref()).is_ok())
    };
    names.retain(|wire| !name::labels(wire).all(is_valid));
    refusals.extend(names.into_iter().map(|wire| {
        format!(
            "the name {} in the SOA or NS records; in {file}, use only letters, digits, hyphens and \
             valid A-labels",
            name::to_text(wire)
        )
    }));
    refusals
}

/// Tests that the zone has NS and DS records for `nic`.
fn nic_delegation(
    statics: &StaticRecords,
    view: &RegistryView,
    nic: NameRef<'_>,
    now: Timestamp,
) -> Option<String> {
    let owner = statics.origin.owner(nic)?;
    // This is `None` with no delegation, and otherwise says whether that has a DS.
    let is_signed = if statics.overrides(&owner) {
        let node = statics.nodes.get(&owner).filter(|node| node.is_delegation());
        node.map(|node| node.has(RecordType::DS))
    } else {
        let status = view.delegation_status(nic, now).filter(|status| status.is_delegated());
        status.map(|status| !status.ds().is_empty())
    };
    match is_signed {
        Some(true) => None,
        Some(false) => Some(format!("a zone with no DS for {nic}; sign that name, and add its DS")),
        None => Some(format!(
            "a zone that does not delegate {nic}; give it NS and DS records, in the registry or in \
             the apex file"
        )),
    }
}
