//! Writes registered domains as domain objects (RFC 9083, section 5.3).

use smallvec::SmallVec;

use super::common::{JsonPlacement, fields_remark, names};
use super::jcard::{JCardWriter, PostalForm};
use super::{contact, nameserver, registrar, set};
use crate::access::audit::AuditObject;
use crate::dns::rdata::DsRdata;
use crate::policy::{ShownDomain, ZonePlacement};
use crate::rdap::context::{
    RecordTtl, ResponseContext, events, key_value_remark, remark, time_text,
};
use crate::rdap::json::JsonWriter;
use crate::registry::{DnssecData, EppStatus, EppStatusSet};

/// Writes all the members of a domain that is looked up or found by a search.
pub fn domain(
    json: &mut JsonWriter,
    context: &ResponseContext<'_>,
    shown: &ShownDomain<'_>,
    position: JsonPlacement<'_>,
) {
    brief_members(json, context, shown, position);
    variants(json, shown);
    let name_servers: SmallVec<[_; 4]> = shown.name_servers().collect();
    nameserver::delegation(json, context, &name_servers);
    for shared in shown.sets() {
        json.key(set::class_name(shared.kind))
            .object(|json| set::common_members(json, context, &shared));
    }
    let ds_records = shown.ds();
    secure_dns(json, shown, &ds_records);
    if shown.placement() == ZonePlacement::Delegated {
        context.ttls(json, shown.name, |zone| {
            let is_signed = !ds_records.is_empty();
            [
                RecordTtl { record_type: "NS", ttl: Some(zone.delegation_ttl) },
                RecordTtl { record_type: "DS", ttl: is_signed.then_some(zone.ds_ttl) },
            ]
        });
    }
    json.array_member("entities", |json| {
        contact::entities(json, context, &shown.contacts);
        if let Some(sponsor) = shown.registrar {
            registrar::sponsor(json, context, sponsor);
        }
        reseller(json, shown.reseller());
    });
    json.array_member("remarks", |json| remarks(json, shown));
    json.array_member("links", |json| {
        context.rdap_link(json, "self", "domain/", shown.name.as_str());
        if let Some(sponsor) = shown.registrar {
            registrar::related_link(json, context, sponsor, shown.name);
        }
        context.disclosure_link(json, shown.name);
    });
    context.port43(json, Some(shown.name));
    contact::redactions(json, context, &shown.contacts, position);
}

/// Writes a domain's class and names, and notes the domain for the audit log.
pub fn identity_members(
    json: &mut JsonWriter,
    context: &ResponseContext<'_>,
    shown: &ShownDomain<'_>,
) {
    context.note_returned(|| AuditObject::domain(shown.name));
    json.raw(r#""objectClassName":"domain""#);
    names(json, shown.name);
}

/// Writes a domain's class, names, handle, status and events.
pub fn brief_members(
    json: &mut JsonWriter,
    context: &ResponseContext<'_>,
    shown: &ShownDomain<'_>,
    position: JsonPlacement<'_>,
) {
    identity_members(json, context, shown);
    json.text_member("handle", shown.roid());
    json.key("status").array(|json| {
        for status in rdap_statuses(shown.statuses).iter() {
            json.safe_text(&[status.rdap()]);
        }
    });
    let dates = &shown.dates;
    let actions = [
        ("registration", dates.created),
        ("expiration", dates.expires),
        ("last changed", dates.updated),
        ("transfer", dates.transferred),
        ("deletion", dates.deletes),
    ];
    events(json, &actions, position.as_of());
}

/// Adjusts the statuses to RFC 3915, in which the redemption period and a pending restore are two
/// successive parts of `pendingDelete`.
fn rdap_statuses(mut statuses: EppStatusSet) -> EppStatusSet {
    if statuses.contains_any(&[EppStatus::RedemptionPeriod, EppStatus::PendingRestore]) {
        statuses.insert(EppStatus::PendingDelete);
    }
    if statuses.contains(EppStatus::PendingRestore) {
        statuses.remove(EppStatus::RedemptionPeriod);
    }
    statuses
}

/// Writes the `variants` member, if the domain has IDN variants.
fn variants(json: &mut JsonWriter, shown: &ShownDomain<'_>) {
    if shown.variants().next().is_none() {
        return;
    }
    json.key("variants").array(|json| {
        json.object(|json| {
            json.raw(r#""relation":["registered","conjoined"]"#);
            json.text_member("idnTable", shown.idn_table()).key("variantNames").array(|json| {
                for name in shown.variants() {
                    json.object(|json| names(json, name));
                }
            });
        });
    });
}

/// Writes the `secureDNS` member: the DS records that the zone has for the name, and the stored
/// keys that they are computed from.
fn secure_dns(json: &mut JsonWriter, shown: &ShownDomain<'_>, ds_records: &[DsRdata]) {
    json.key("secureDNS").object(|json| {
        json.key("delegationSigned").boolean(!ds_records.is_empty());
        json.array_member("dsData", |json| {
            for ds in ds_records {
                json.object(|json| {
                    json.key("keyTag").number(ds.key_tag).key("algorithm").number(ds.algorithm);
                    json.key("digestType").number(ds.digest_type);
                    json.key("digest").safe_text(&[&ds.digest_hex()]);
                });
            }
        });
        json.array_member("keyData", |json| {
            for stored in shown.dnssec() {
                let DnssecData::Key { flags, protocol, algorithm, public_key } = stored else {
                    continue;
                };
                json.object(|json| {
                    json.key("flags").number(flags).key("protocol").number(protocol);
                    json.key("algorithm").number(algorithm);
                    json.key("publicKey").safe_text(&[&data_encoding::BASE64.encode(public_key)]);
                });
            }
        });
    });
}

/// Writes the reseller, if there is one, as an item of the domain's `entities`.
fn reseller(json: &mut JsonWriter, name: &str) {
    if !name.is_empty() {
        json.object(|json| {
            json.raw(r#""objectClassName":"entity","roles":["reseller"]"#);
            JCardWriter::write(json, |card| card.name(PostalForm::Only, name));
        });
    }
}

/// Writes the items of `remarks`: what the registry says about a domain and RDAP has no registered
/// value for.
fn remarks(json: &mut JsonWriter, shown: &ShownDomain<'_>) {
    let life_cycle = [
        ("State", shown.state().unwrap_or_default()),
        ("Deletion requested", &time_text(shown.dates.delete_requested)),
        ("Deactivation", &time_text(shown.dates.deactivates)),
        ("Release", &time_text(shown.dates.releases)),
    ];
    key_value_remark(json, "Life cycle", &life_cycle);
    if shown.other_statuses().next().is_some() {
        remark(json, "Registry statuses", shown.other_statuses());
    }
    if let ZonePlacement::Excluded(_) = shown.placement() {
        remark(json, "Not in the DNS", shown.exclusion_meanings());
    }
    fields_remark(json, &shown.fields());
}
