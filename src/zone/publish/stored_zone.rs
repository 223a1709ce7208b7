//! One zone as the state has it: its row, its keys, and its last version read into memory.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use super::archive::{self, DamagedZone};
use super::version_info::VersionInfo;
use crate::config::ZoneSettings;
use crate::dns::RecordType;
use crate::dns::rdata::DsRdata;
use crate::registry::Name;
use crate::state::StateStore;
use crate::state::zones::ZoneRow;
use crate::tasks::run_blocking;
use crate::zone::data::{ZoneContents, ZoneOrigin, ZoneVersion};
use crate::zone::keys::KeySet;

/// A version in memory, and its sequence number in the state.
#[derive(Clone)]
pub struct LoadedVersion {
    pub version: Arc<ZoneVersion>,
    pub sequence: i64,
}

/// This process's copy of what the state has for one zone.
pub struct StoredZone {
    pub settings: Arc<ZoneSettings>,
    pub row: ZoneRow,
    /// What the row says of its version; `None` for a zone that was never published.
    pub info: Option<VersionInfo>,
    pub keys: KeySet,
    /// The version that was last read or stored. The row may be further on.
    pub(super) loaded: Option<LoadedVersion>,
}

impl StoredZone {
    /// Takes a row apart. The version itself is not read yet.
    pub fn new(settings: &ZoneSettings, row: ZoneRow) -> Result<Self> {
        Ok(Self {
            settings: Arc::new(settings.clone()),
            info: VersionInfo::parse(&row.version_info)?,
            keys: KeySet::parse(&row.keys)?,
            row,
            loaded: None,
        })
    }

    /// Reads the zone's row.
    pub async fn read(settings: &ZoneSettings, store: &StateStore) -> Result<Self> {
        Self::new(settings, store.zone_row(&settings.name).await?)
    }

    /// Reads the rows of these zones, with one query or none.
    pub(super) async fn read_all(zones: &[&ZoneSettings], store: &StateStore) -> Result<Vec<Self>> {
        if zones.is_empty() {
            return Ok(Vec::new());
        }
        let rows = store.zone_rows(Vec::from_iter(zones.iter().map(|zone| &zone.name))).await?;
        let zones = zones.iter().zip(rows);
        zones.map(|(zone, row)| Self::new(zone, row).with_context(|| zone.label())).collect()
    }

    /// Reads the row again. Returns whether another process has changed the version, the keys or
    /// what is approved.
    pub(super) async fn refresh(&mut self, store: &StateStore) -> Result<bool> {
        let fresh = Self::read(&self.settings, store).await?;
        let is_changed = fresh.row.sequence != self.row.sequence
            || fresh.row.version_info != self.row.version_info
            || fresh.row.keys != self.row.keys
            || fresh.row.approvals != self.row.approvals;
        *self = Self { loaded: self.loaded.take(), settings: self.settings.clone(), ..fresh };
        Ok(is_changed)
    }

    /// The version in memory.
    pub fn version(&self) -> Option<&Arc<ZoneVersion>> {
        self.loaded.as_ref().map(|loaded| &loaded.version)
    }

    /// Its records; empty if there is none.
    pub fn contents(&self) -> ZoneContents {
        match self.version() {
            Some(version) => version.contents.clone(),
            None => ZoneContents::empty(ZoneOrigin::new(&self.settings.name)),
        }
    }

    /// Whether the version in memory is the row's.
    pub(super) fn is_loaded(&self) -> bool {
        let sequence = self.loaded.as_ref().map_or(0, |loaded| loaded.sequence);
        let serial = self.version().map(|version| version.serial());
        sequence == self.row.sequence && serial == self.info.as_ref().map(|info| info.serial)
    }

    /// Whether the stored version is signed.
    pub fn was_signed(&self) -> bool {
        self.info.as_ref().is_some_and(VersionInfo::is_signed)
    }

    /// Whether the next version is to be signed.
    pub fn signs(&self) -> bool {
        self.keys.signs(&self.settings, self.was_signed())
    }

    /// Reads the row's version, if it is not in memory already. Returns how many bytes of journal
    /// that took.
    pub async fn load(&mut self, store: &StateStore) -> Result<u64> {
        let mut replayed = 0;
        while !self.is_loaded() {
            let info = self.info.clone().context("the state has lost the zone; restore it")?;
            let known = self.loaded.as_ref().map(|loaded| (&*loaded.version, loaded.sequence));
            let Some(read) = archive::load(store, &self.settings, &self.row, known).await? else {
                // The leader may have replaced the image while it was being read.
                let image = self.row.image;
                self.refresh(store).await?;
                ensure!(self.row.image != image, DamagedZone);
                continue;
            };
            ensure!(read.contents.serial() == Some(info.serial), DamagedZone);
            replayed += read.replayed;
            let sum_up =
                move || Ok(ZoneVersion::new(read.contents, read.history, info.published()));
            let version = run_blocking(sum_up).await?;
            self.loaded = Some(LoadedVersion { version, sequence: self.row.sequence });
        }
        Ok(replayed)
    }

    /// The DS set of the stored version's delegation of a name; `None` if it has no such delegation.
    pub(super) fn ds_of(&self, child: &Name) -> Option<Vec<DsRdata>> {
        let ZoneContents { origin, names, .. } = &self.version()?.contents;
        let node = names.get(&origin.owner(child.as_ref())?).filter(|node| node.is_delegation())?;
        Some(node.rdatas(RecordType::DS).filter_map(DsRdata::from_wire).collect())
    }

    /// Whether caches may have this zone's delegation of a name without a DS.
    pub(super) fn delegates_insecurely(&self, child: &Name) -> bool {
        if self.version().is_none() {
            return self.keys.inherited_serial.is_some();
        }
        self.ds_of(child).is_some_and(|ds| ds.is_empty())
    }
}
