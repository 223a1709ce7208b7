//! An offline KSK beside another signer.
//!
//! The foreign keys are in the bundles, so one comes or goes only with a ceremony. And the calendar
//! of the ZSKs cannot be stopped for a change of operator, so the other operator's servers must be
//! watched throughout it.

use anyhow::{Result, bail, ensure};

use super::bundle::Bundle;
use crate::config::ZoneSettings;
use crate::zone::keys::key_set::KeySet;

impl KeySet {
    /// Whether the DNSKEY set has all the foreign keys, and is going to keep them.
    pub fn publishes_foreign_keys(&self) -> bool {
        self.online_ksks().next().is_some() || self.bundles_have_foreign_keys()
    }

    /// Whether the bundle in service and the coming ones have all the foreign keys.
    pub(super) fn bundles_have_foreign_keys(&self) -> bool {
        let bundles = self.offline.iter().flat_map(|own| own.served.iter().chain(own.coming()));
        bundles.into_iter().all(|bundle| self.has_foreign_keys(bundle))
    }

    fn has_foreign_keys(&self, bundle: &Bundle) -> bool {
        self.foreign.keys.iter().all(|key| bundle.has(&key.dnskey))
    }

    /// Whether a foreign key has been added or removed since the request for the last bundle.
    pub fn have_foreign_keys_changed(&self) -> bool {
        let last =
            self.offline.as_ref().and_then(|own| own.coming().last().or(own.served.as_ref()));
        last.is_some_and(|last| {
            !self.has_foreign_keys(last)
                || last.dnskey.records.iter().any(|dnskey| self.was_foreign(dnskey))
        })
    }

    /// Whether this is a foreign key that has been removed, and that a bundle may still have.
    pub(in crate::zone::keys) fn was_foreign(&self, dnskey: &[u8]) -> bool {
        self.offline.iter().flat_map(|own| &own.removed_foreign).any(|key| key == dnskey)
    }

    /// Whether a key in a bundle is another signer's, or was.
    pub(in crate::zone::keys) fn is_or_was_foreign(&self, dnskey: &[u8]) -> bool {
        self.foreign.has(dnskey) || self.was_foreign(dnskey)
    }

    /// Whether the KSK is on its way offline or back, or the stored bundles replace it.
    pub(in crate::zone::keys) fn is_offline_ksk_changing(&self) -> bool {
        self.offline.as_ref().is_some_and(|offline| {
            self.online_ksks().next().is_some()
                || !offline.kept_ds.is_empty()
                || self.ksk_change().is_some()
        })
    }

    /// Fails if the KSK is offline, and no server of the other operator can be asked.
    pub fn check_other_operator_is_watched(&self, settings: &ZoneSettings) -> Result<()> {
        ensure!(
            !(settings.offline_ksk || self.has_ceremonies()) || !settings.other_signers.is_empty(),
            "with an offline KSK, ZSK rollovers go on during a change of operator, and must wait \
             for the other operator to publish each new ZSK. List its servers in `other_signers` first"
        );
        Ok(())
    }

    /// Fails if a ceremony would take the KSK offline in the middle of a change of operator.
    pub(super) fn check_move_offline(&self) -> Result<()> {
        let is_move = self.has_ksk() && self.served_bundle().is_none();
        if let Some(change) = self.foreign.change.filter(|_| is_move) {
            bail!("its KSK cannot go offline until the {} is over", change.direction.name());
        }
        Ok(())
    }

    /// Fails if a new DS for our KSK would upset another signer, or a change of operator.
    pub(super) fn check_ksk_change_beside_others(&self, settings: &ZoneSettings) -> Result<()> {
        if let Some(change) = self.foreign.change {
            bail!(
                "it brings in a new KSK, and the KSK stays as it is during the {}. Have the \
                 present KSK alone sign the request",
                change.direction.name()
            );
        }
        self.check_foreign_ksk_is_known(settings)
    }
}
