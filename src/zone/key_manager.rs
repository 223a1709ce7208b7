//! What an operator does with a zone's keys. Each command is a change to the stored keys, which the
//! signer notices and publishes, so none needs the signer's lock.

mod foreign;
mod offline;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};

use super::keys::{
    self, DsVerdict, ImportedKeys, KeyRole, KeySet, KeySetStatus, KeyStatus, KeyStore, RolloverKind,
};
use super::publish::{PublicationSurvey, StoredZone, lagging_secondaries, reconcile};
use super::survey;
use crate::config::{DnssecAlgorithm, Settings, ZoneSettings};
use crate::dns::{RecordType, WireRecord, master_file, name};
use crate::registry::Timestamp;
use crate::state::StateStore;
use crate::state::zones::ZoneRow;

/// One zone's keys as they were read from the state, and the commands that change them.
///
/// A change fails with a `WriteConflict` if the signer has changed the keys since they were read.
pub struct KeyManager<'a> {
    store: &'a StateStore,
    settings: &'a Settings,
    zone: &'a ZoneSettings,
    stored: StoredZone,
    /// Never before the zone's last version, whatever this machine's clock says.
    now: Timestamp,
}

impl<'a> KeyManager<'a> {
    /// Reads the zone's keys.
    pub async fn open(
        settings: &'a Settings,
        store: &'a StateStore,
        zone: &'a ZoneSettings,
    ) -> Result<Self> {
        Self::of(settings, store, zone, store.zone_row(&zone.name).await?)
    }

    pub(super) fn of(
        settings: &'a Settings,
        store: &'a StateStore,
        zone: &'a ZoneSettings,
        row: ZoneRow,
    ) -> Result<Self> {
        let stored = StoredZone::new(zone, row)?;
        let published = stored.info.as_ref().map(|info| info.published());
        let now = published.into_iter().fold(Timestamp::now(), Timestamp::max);
        Ok(Self { store, settings, zone, stored, now })
    }

    /// The keys, their timeline and the next step.
    pub async fn status(&self) -> Result<KeyStatus> {
        let keys = &self.stored.keys;
        let info = self.stored.info.clone().unwrap_or_default();
        let mut lagging = Vec::new();
        if keys.first_shown.is_some() {
            let secondaries = self.store.secondaries(self.zone).await?;
            let serials = Vec::from_iter(secondaries.iter().map(|secondary| secondary.serial));
            lagging = lagging_secondaries(self.zone, keys, info.serial, &serials);
        }
        Ok(keys.status(self.zone, info.cache_lifetimes(self.now), lagging, self.now))
    }

    /// The DS records that the parent should have now, as master-file lines.
    pub fn ds(&self) -> Result<Vec<String>> {
        self.require_keys()?;
        let owner = name::to_wire(self.zone.name.as_ref());
        let ttl = self.zone.parent_ds_ttl.0.as_secs() as u32;
        let line = |rdata: &Vec<u8>| {
            master_file::line(WireRecord { owner: &owner, rtype: RecordType::DS, ttl, rdata })
        };
        let records = self.stored.keys.plan().ds(&self.zone.name, &self.zone.ds_digests);
        Ok(records.iter().map(line).collect())
    }

    /// Makes the zone's first keys, or says that those of its shadow run are meant. With `replace`,
    /// it makes new keys for a zone that has been published with others.
    pub async fn generate(&mut self, replace: bool) -> Result<()> {
        ensure!(self.zone.sign, "it is not signed here: sign is false");
        let key_store = self.key_store()?;
        let StoredZone { keys, info, .. } = &self.stored;
        if keys.status == KeySetStatus::Shadow && !replace {
            self.stored.keys.status = KeySetStatus::Generated;
            self.stored.keys.was_imported_signed = false;
            return self.save().await;
        }
        if !replace {
            ensure!(
                keys.is_empty(),
                "it has keys already. `key roll` replaces them safely. `key generate --replace` \
                 replaces them at once, and is only for a zone that no parent has a DS for"
            );
            reconcile(
                self.zone,
                keys,
                info.as_ref(),
                &PublicationSurvey::on_disk(self.zone)?,
                self.now,
            )?;
        }
        let mut created = KeySet::create(&key_store, self.zone, KeySetStatus::Generated, self.now)?;
        created.keep_foreign_of(keys, self.now)?;
        self.stored.keys = created;
        self.save().await
    }

    /// Starts a rollover. `to` is the algorithm of an algorithm rollover.
    pub async fn roll(&mut self, kind: RolloverKind, to: Option<DnssecAlgorithm>) -> Result<()> {
        self.require_keys()?;
        let key_store = self.key_store()?;
        self.stored.keys.check_rollover(kind, self.zone)?;
        // New keys under another secret than the present ones would stop the signer.
        key_store.open(self.stored.keys.plan())?;
        let algorithm = to.unwrap_or(self.zone.algorithm);
        self.stored.keys.start_rollover(kind, algorithm, &key_store, &self.zone.name, self.now)?;
        if kind == RolloverKind::Unsign {
            self.stored.keys.note_ds_ttl(&survey::ask_parent(self.zone, self.now).await);
        }
        self.save().await
    }

    /// Takes the operator's word that the parent has the DS of the KSK with this tag, or with `None`
    /// that it has no DS. If there are `parents`, they must say so too.
    pub async fn confirm_ds(&mut self, tag: Option<u16>) -> Result<()> {
        let answers = survey::ask_parent(self.zone, self.now).await;
        let keys = &mut self.stored.keys;
        let ttl: Duration = keys.parent_ds_ttl(self.zone).max(answers.largest_ttl());
        let wait = ttl + self.zone.propagation.0;
        match tag {
            Some(tag) => keys.ds_seen(tag, wait, self.now)?,
            None => keys.ds_removed(wait, self.now)?,
        }
        match answers.confirm(&self.zone.name, &keys.plan().at_parent) {
            DsVerdict::Yes => self.save().await,
            DsVerdict::No(cause) | DsVerdict::Unknown(cause) => bail!(
                "{cause}. The signer goes on by itself once all the servers in `parents` show the \
                 change; if one is gone for good, take it out of that list"
            ),
        }
    }

    /// Cancels a rollover that waits for the parent.
    pub async fn cancel_rollover(&mut self) -> Result<()> {
        self.stored.keys.cancel_rollover(self.now)?;
        self.save().await
    }

    /// Lets the rollover under way go on without one secondary.
    pub async fn skip_secondary(&mut self, address: SocketAddr) -> Result<()> {
        let is_listed = self.zone.notify.iter().any(|target| target.address == address);
        ensure!(is_listed, "{address} is not in its `notify`; `zone status` lists the secondaries");
        self.stored.keys.skip_secondary(address, self.now)?;
        self.save().await
    }

    /// Goes on after a restore from a backup that lacks the ZSK which signs the published zone. `ds_seen`
    /// is the KSK that the operator has seen the parent's DS for. Returns a warning if validators will
    /// notice.
    pub async fn recover(&mut self, ds_seen: Option<u16>) -> Result<Option<String>> {
        self.require_keys()?;
        let survey = PublicationSurvey::ask(self.zone, self.now).await?;
        let StoredZone { keys, info, .. } = &self.stored;
        let is_stuck = reconcile(self.zone, keys, info.as_ref(), &survey, self.now).is_err();
        let published = survey.newest_unknown(keys, info.as_ref()).filter(|_| is_stuck);
        let published = published.context(
            "the state has the keys of the published zone, so there is nothing to recover",
        )?;
        self.stored.keys =
            keys.recover(&published.apex, ds_seen, &self.key_store()?, &self.zone.name, self.now)?;
        let is_unnoticed = self.stored.keys.plan().can_follow(&published.apex.dnskeys);
        let warning = format!(
            "no ZSK of the published zone is left, so a new one signs. Validators that hold the \
             present DNSKEY set will fail for up to {} after the next version is published. To \
             avoid that, do not start the signer, and look for a later backup or the keys",
            self.zone.dnskey_ttl
        );
        self.save().await.map(|()| (!is_unnoticed).then_some(warning))
    }

    /// Takes over the keys in these files. Returns what the operator should know of it.
    pub async fn import(&mut self, files: &[(PathBuf, Option<KeyRole>)]) -> Result<Vec<String>> {
        let StoredZone { keys: present, info, .. } = &self.stored;
        let is_shadow = present.status == KeySetStatus::Shadow;
        if !present.is_empty() && present.status == KeySetStatus::Live && self.stored.was_signed() {
            let survey = PublicationSurvey::ask(self.zone, self.now).await?;
            ensure!(
                reconcile(self.zone, present, info.as_ref(), &survey, self.now).is_err(),
                "it has been published with the keys that it has, so they cannot be replaced by an \
                 import; `key roll` replaces them safely"
            );
        }
        let ImportedKeys { mut keys, mut notes, live_zone } =
            keys::import(files, &self.key_store()?, self.zone, self.now)?;
        notes.extend(live_zone.iter().flat_map(|live| live.differences(self.zone)));
        notes.push(match keys.inherited_serial {
            Some(serial) => format!("the serial continues after {serial}"),
            None => format!(
                "the serial continues after the one in {}; make sure that it is the live zone's",
                self.zone.apex.display()
            ),
        });
        notes.extend(is_shadow.then(|| "the keys of the shadow run have been replaced".into()));
        keys.keep_foreign_of(present, self.now)?;
        keys.status = KeySetStatus::Imported;
        self.stored.keys = keys;
        self.save().await.map(|()| notes)
    }

    /// Notes that an imported zone file has these DNSKEY records, so that no first keys are made in
    /// their place. Returns whether they are another signer's, and are yet to be taken over.
    pub async fn note_imported_keys(&mut self, dnskeys: &[Vec<u8>]) -> Result<bool> {
        let keys = &mut self.stored.keys;
        let is_undecided = keys.is_empty() || keys.status == KeySetStatus::Shadow;
        if !is_undecided || dnskeys.is_empty() || keys.shares_a_key_with(dnskeys) {
            return Ok(false);
        }
        keys.was_imported_signed = true;
        self.save().await.map(|()| self.zone.sign)
    }

    fn require_keys(&self) -> Result<()> {
        ensure!(self.zone.sign || self.stored.signs(), "it is not signed here: sign is false");
        ensure!(
            !self.stored.keys.is_empty(),
            "it has no keys yet; `key generate`, `zone build` or `serve` makes them"
        );
        Ok(())
    }

    fn key_store(&self) -> Result<KeyStore> {
        let is_signer = self.settings.publisher.enabled;
        ensure!(is_signer, "this is a look-up node, without keys; run the command on a signer");
        Ok(KeyStore::new(self.settings))
    }

    async fn save(&self) -> Result<()> {
        let text = self.stored.keys.to_text()?;
        let revision = self.stored.row.key_revision;
        self.store.save_keys(&self.zone.name, revision, &text, None).await.map(drop)
    }
}
