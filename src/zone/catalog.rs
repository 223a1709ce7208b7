//! The catalog zone (RFC 9432), which lists the zones that secondaries are to pick up.
//!
//! It depends only on the settings, so it is made when a node starts or reloads. It is not signed,
//! and keeps no journal.

use std::sync::Arc;

use anyhow::{Context, Result};
use aws_lc_rs::digest::{SHA256, digest};
use data_encoding::HEXLOWER;

use super::data::{
    Journal, OwnerKey, RRsetBuf, RecordSources, ZoneContents, ZoneNode, ZoneOrigin, ZoneVersion,
    owner,
};
use crate::config::{CatalogSettings, Settings, ZoneSettings};
use crate::dns::{RecordType, name};
use crate::registry::{Name, Timestamp};
use crate::state::StateStore;

/// The name in its SOA and NS records, in wire form (RFC 9432, 4).
const INVALID: &[u8] = b"\x07invalid\0";
/// The SOA's refresh, retry, expire and minimum. A catalog should never expire.
const SOA_TIMERS: [u32; 4] = [3600, 600, 2_147_483_646, 0];

/// One version of the catalog zone.
#[derive(Clone)]
pub struct Catalog {
    pub name: Name,
    pub version: Arc<ZoneVersion>,
    /// The zones that it lists, sorted.
    members: Vec<Name>,
}

impl Catalog {
    /// The catalog that the settings call for, if any. Unless that is the `last` one, it needs the
    /// state for its serial.
    pub async fn of(
        settings: &Settings,
        last: Option<&Self>,
        store: &StateStore,
    ) -> Result<Option<Self>> {
        let Some(catalog) = &settings.catalog else { return Ok(None) };
        let mut members = Vec::from_iter(CatalogSettings::members(&settings.zones).cloned());
        members.sort_by(|one, other| one.as_str().cmp(other.as_str()));
        if last.is_some_and(|last| last.name == catalog.name && last.members == members) {
            return Ok(last.cloned());
        }
        for warning in departure_warnings(catalog, &settings.zones, store).await? {
            tracing::warn!("{warning}");
        }
        let version = build(catalog, &members, store).await?;
        Ok(Some(Self { name: catalog.name.clone(), version, members }))
    }
}

/// Makes a version with these members.
async fn build(
    catalog: &CatalogSettings,
    members: &[Name],
    store: &StateStore,
) -> Result<Arc<ZoneVersion>> {
    let list = Vec::from_iter(members.iter().map(ToString::to_string)).join(" ");
    let now = Timestamp::now();
    let serial = store.catalog_serial(&catalog.name, &list, now).await;
    let serial = serial.context("cannot store the serial of the catalog zone")?;

    let mut contents = ZoneContents::empty(ZoneOrigin::new(&catalog.name));
    let numbers = [serial].into_iter().chain(SOA_TIMERS).flat_map(u32::to_be_bytes);
    let soa = [INVALID, INVALID, &Vec::from_iter(numbers)].concat();
    add_node(&mut contents, &[], &[(RecordType::SOA, &soa), (RecordType::NS, INVALID)]);
    add_node(&mut contents, &["version"], &[(RecordType::TXT, b"\x012")]);
    for member in members {
        let target = name::to_wire(member.as_ref());
        add_node(&mut contents, &["zones", &label(member)], &[(RecordType::PTR, &target)]);
    }
    Ok(ZoneVersion::new(contents, Journal::default(), now))
}

/// A warning for each zone that the catalog last had, and that these settings leave out of it.
pub async fn departure_warnings(
    catalog: &CatalogSettings,
    zones: &[ZoneSettings],
    store: &StateStore,
) -> Result<Vec<String>> {
    let last = store.catalog_members(&catalog.name).await?;
    let stays =
        |name: &str| CatalogSettings::members(zones).any(|member| member.to_string() == name);
    let warning = |name| {
        format!(
            "zone \"{name}\" leaves the catalog, so the secondaries delete it. If that is not \
             meant, give it a `transfer` rule again"
        )
    };
    Ok(last.split_whitespace().filter(|name| !stays(name)).map(warning).collect())
}

/// A member's label. It must never change: secondaries would drop the zone and start anew (RFC 9432,
/// 5.4).
fn label(member: &Name) -> String {
    HEXLOWER.encode(&digest(&SHA256, &name::to_wire(member.as_ref())).as_ref()[..16])
}

/// Adds the records at one name, whose labels are given from the apex down.
fn add_node(contents: &mut ZoneContents, labels: &[&str], records: &[(RecordType, &[u8])]) {
    let mut key = OwnerKey::new();
    labels.iter().for_each(|label| owner::push_label(&mut key, label.as_bytes()));
    let sets =
        Vec::from_iter(records.iter().map(|(rtype, rdata)| RRsetBuf::new(*rtype, 0, [rdata])));
    let node = ZoneNode::new(&key, RecordSources::default(), sets.iter().map(RRsetBuf::as_ref));
    contents.names.set(&key, node);
}
