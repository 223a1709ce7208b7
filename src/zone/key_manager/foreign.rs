//! The commands that concern other signers: foreign keys, and a change of operator.

use std::path::Path;
use std::time::Duration;

use anyhow::Result;

use super::KeyManager;
use crate::dns::{RecordType, WireRecord, master_file, name};
use crate::zone::keys::{ChangeDirection, ChangeStep, ForeignKeyFile, SignerAnswers};
use crate::zone::survey;

impl KeyManager<'_> {
    /// Our own DNSKEY records, as master-file lines.
    pub fn dnskeys(&self) -> Result<Vec<String>> {
        self.require_keys()?;
        let owner = name::to_wire(self.zone.name.as_ref());
        let ttl = self.zone.dnskey_ttl.0.as_secs() as u32;
        let line = |rdata: &Vec<u8>| {
            master_file::line(WireRecord { owner: &owner, rtype: RecordType::DNSKEY, ttl, rdata })
        };
        Ok(self.stored.keys.own_dnskeys().iter().map(line).collect())
    }

    /// Adds the other signer's keys that a file has. Returns what the operator should know of it.
    pub async fn add_foreign(&mut self, file: &Path) -> Result<Vec<String>> {
        self.require_keys()?;
        let keys = &mut self.stored.keys;
        let mut notes =
            keys.add_foreign(&ForeignKeyFile::read(file, &self.zone.name)?, self.now)?;
        if keys.foreign().ksks().is_empty() && !keys.foreign().keys.is_empty() {
            notes.push(
                "no CDS or CDNSKEY is published until the other signer's KSK is added too, and `key \
                 ds` prints only our part of the DS set"
                    .into(),
            );
        }
        if self.zone.other_signers.is_empty() && keys.foreign().change.is_none() {
            notes.push(
                "our ZSK rollovers wait for the other signer only if `other_signers` lists it"
                    .into(),
            );
        }
        if !keys.publishes_foreign_keys() {
            notes.push(
                "the KSK is offline, so a foreign key is published only with the response to a new \
                 `key ksr`"
                    .into(),
            );
        }
        notes.push("no backup has the foreign keys yet, so back up the state now".into());
        self.save().await.map(|()| notes)
    }

    /// Has a foreign key withdrawn once no cache can have its signatures, or with `force` at once.
    pub async fn remove_foreign(&mut self, tag: u16, force: bool) -> Result<()> {
        match self.stored.info.as_ref().filter(|info| info.is_signed() && !force) {
            Some(info) => {
                let cached = info.cache_lifetimes(self.now);
                let signers = self.ask_signers().await;
                let keys = &mut self.stored.keys;
                let wait = keys.foreign_signature_wait(self.zone, cached);
                keys.retire_foreign(tag, &signers, wait, self.now)?;
            }
            None => self.stored.keys.withdraw_foreign(tag, self.now)?,
        }
        self.save().await
    }

    /// Starts a change of operator.
    pub async fn start_change(&mut self, direction: ChangeDirection) -> Result<()> {
        self.require_keys()?;
        self.stored.keys.check_other_operator_is_watched(self.zone)?;
        self.stored.keys.start_change(direction, self.now)?;
        self.save().await
    }

    /// Takes the operator's word that a step of the change has been taken.
    pub async fn confirm_change_step(&mut self, step: ChangeStep, ns_ttl: Duration) -> Result<()> {
        let (signers, parent) =
            tokio::join!(self.ask_signers(), survey::ask_parent(self.zone, self.now));
        self.stored
            .keys
            .confirm_change_step(step, ns_ttl, &signers, &parent, self.zone, self.now)?;
        self.save().await
    }

    /// Stops tracking the change.
    pub async fn stop_change(&mut self) -> Result<()> {
        self.stored.keys.stop_change(self.now)?;
        self.save().await
    }

    async fn ask_signers(&self) -> SignerAnswers {
        let servers = self.stored.keys.other_signers(self.zone);
        survey::ask_signers(&servers, &self.zone.name, self.now).await
    }
}
