//! Which settings a running node takes from a reload, and which need a restart.

use anyhow::{Result, bail};

use super::settings::Settings;
use super::transfer::{TransferRule, TransferSettings};

/// What a running node makes of a settings file that it has read again.
pub struct ReloadedSettings {
    /// The file's settings where a reload covers them, and elsewhere those of the start.
    pub in_force: Settings,
    /// The sections and keys in which the file differs from that.
    pub need_restart: Vec<&'static str>,
}

impl Settings {
    /// Applies to the settings of a node's start all that a reload takes from `file`. Fails if that
    /// part alone would shut secondaries out.
    pub fn reloaded(&self, file: &Self) -> Result<ReloadedSettings> {
        self.check_listener_suits_rules_of(file)?;
        let mut in_force = self.clone();
        in_force.zones.clone_from(&file.zones);
        in_force.tsig.clone_from(&file.tsig);
        in_force.catalog.clone_from(&file.catalog);
        in_force.czds.offer_zones_of(&file.czds);
        in_force.site.clone_from(&file.site);
        in_force.site.takes_requests = self.site.takes_requests;

        let limits = &mut in_force.limits;
        limits.quota.clone_from(&file.limits.quota);
        limits.ban = file.limits.ban;
        limits.whitelist.clone_from(&file.limits.whitelist);
        limits.flood = file.limits.flood;
        limits.connections = file.limits.connections;
        limits.connections_per_client = file.limits.connections_per_client;

        let services = in_force.whois.iter_mut().flat_map(|whois| &mut whois.services);
        for (service, new) in services.zip(file.whois_services()) {
            let listen = std::mem::take(&mut service.listen);
            service.clone_from(new);
            service.listen = listen;
        }

        let differences = [
            ("[source]", in_force.source != file.source),
            ("[state]", in_force.state != file.state),
            ("[whois]", in_force.whois != file.whois),
            ("[http]", in_force.http != file.http),
            ("[transfer]", in_force.transfer != file.transfer),
            ("[admin]", in_force.admin != file.admin),
            ("[limits]", in_force.limits != file.limits),
            ("[accounts]", in_force.accounts != file.accounts),
            ("[rdap]", in_force.rdap != file.rdap),
            ("[search]", in_force.search != file.search),
            ("[publisher]", in_force.publisher != file.publisher),
            ("[czds]", in_force.czds != file.czds),
            ("[mail]", in_force.mail != file.mail),
            ("[disclosure]", in_force.disclosure != file.disclosure),
            ("whois_listen", self.zone_whois_addresses() != file.zone_whois_addresses()),
        ];
        let need_restart = differences.iter().filter(|(_, differs)| *differs);
        let need_restart = need_restart.map(|(name, _)| *name).collect();
        Ok(ReloadedSettings { in_force, need_restart })
    }

    /// Fails if a transfer rule in `file` can be met only through a part of `[transfer]` that this node
    /// was started without.
    fn check_listener_suits_rules_of(&self, file: &Self) -> Result<()> {
        let (Some(running), Some(written)) = (&self.transfer, &file.transfer) else {
            return Ok(());
        };
        let can_meet = |listener: &TransferSettings, rule: &TransferRule| match rule.certificate {
            Some(_) => listener.tls_client_ca.is_some(),
            None => !rule.tls || listener.tls.is_some(),
        };
        for zone in file.audiences() {
            if zone.transfer.iter().any(|rule| can_meet(written, rule) && !can_meet(running, rule))
            {
                bail!(
                    "a transfer rule of zone \"{}\" needs the new TLS settings in [transfer], which \
                     take a restart",
                    zone.name
                );
            }
        }
        Ok(())
    }
}
