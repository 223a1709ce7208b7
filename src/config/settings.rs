//! The whole settings file, and the checks that concern more than one section.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;

use super::accounts::AccountSettings;
use super::brda::BrdaSettings;
use super::catalog::CatalogSettings;
use super::czds::CzdsSettings;
use super::database::StateSettings;
use super::disclosure::DisclosureSettings;
use super::limits::LimitSettings;
use super::listeners::{AdminSettings, HttpSettings, ListenAddress, WhoisSettings};
use super::mail::MailSettings;
use super::publisher::PublisherSettings;
use super::rdap::RdapSettings;
use super::search::SearchSettings;
use super::site::SiteSettings;
use super::source::SourceSettings;
use super::text;
use super::transfer::{TransferSettings, TsigSettings, ZoneAudience};
use super::values::BaseUrl;
use super::whois_service::WhoisServiceSettings;
use super::zone::ZoneSettings;
use crate::registry::{Name, NameRef};

/// The format of the settings that this release reads.
const FORMAT: u32 = 1;

/// The whole settings file. A listener's section is `None` if that listener is turned off.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    /// The version of the file's format; this release's unless set.
    format: Option<u32>,
    /// The registry's database.
    #[serde(default)]
    pub source: SourceSettings,
    /// The database in which zoneherald keeps its own state.
    #[serde(default)]
    pub state: StateSettings,
    /// The WHOIS listener.
    pub whois: Option<WhoisSettings>,
    /// The public HTTP listener.
    pub http: Option<HttpSettings>,
    /// The listener for zone transfers.
    pub transfer: Option<TransferSettings>,
    /// The catalog zone, if there is to be one.
    pub catalog: Option<CatalogSettings>,
    /// The private HTTP listener.
    pub admin: Option<AdminSettings>,
    /// The limits on clients of the public interfaces.
    #[serde(default)]
    pub limits: LimitSettings,
    /// Log-ins and the audit log.
    #[serde(default)]
    pub accounts: AccountSettings,
    /// RDAP's searches, options and OpenID Connect providers.
    #[serde(default)]
    pub rdap: RdapSettings,
    /// The registry's name, look and languages on the web pages.
    #[serde(default)]
    pub site: SiteSettings,
    /// The limits on searches.
    #[serde(default)]
    pub search: SearchSettings,
    /// Whether and how this node signs the zones.
    #[serde(default)]
    pub publisher: PublisherSettings,
    /// The daily zone files and their downloads.
    #[serde(default)]
    pub czds: CzdsSettings,
    /// The keys for the weekly deposits of bulk data, if any are made.
    pub brda: Option<BrdaSettings>,
    /// The mail server, if mail is to be sent.
    pub mail: Option<MailSettings>,
    /// Requests for contact data that the public cannot see.
    pub disclosure: Option<DisclosureSettings>,
    /// The TSIG keys that transfer rules and NOTIFY targets can name.
    #[serde(default)]
    pub tsig: Vec<TsigSettings>,
    /// The zones, in the order of the file. There is at least one.
    #[serde(default, rename = "zone")]
    pub zones: Vec<ZoneSettings>,
}

impl Settings {
    /// Reads the file, resolves its paths and secrets, and checks it.
    pub fn load(file: &Path) -> Result<Self> {
        ensure!(
            file.exists(),
            "there is no settings file {}; name one with -c, or make one with `zoneherald init`",
            file.display()
        );
        let mut settings: Self = text::parse_toml(&text::read(file)?, &file.to_string_lossy())?;
        let absolute = std::path::absolute(file)?;
        let folder = absolute.parent().unwrap_or(&absolute);
        settings.resolve(folder).with_context(|| file.display().to_string())?;
        Ok(settings)
    }

    /// Resolves paths and secrets, and checks what no single key can show.
    fn resolve(&mut self, folder: &Path) -> Result<()> {
        text::check_format(self.format.unwrap_or(FORMAT), FORMAT)?;
        ensure!(!self.zones.is_empty(), "no zone is set; add a [[zone]] with its name");
        for (index, zone) in self.zones.iter().enumerate() {
            let twice = self.zones[..index].iter().any(|other| other.name == zone.name);
            ensure!(!twice, "zone \"{}\" is set twice; remove one", zone.name);
        }
        for zone in &mut self.zones {
            zone.resolve(folder).with_context(|| format!("zone \"{}\"", zone.name))?;
        }
        self.check_outputs_are_distinct()?;
        self.source.resolve(folder).context("[source]")?;
        self.state.resolve(folder).context("[state]")?;
        if let Some(http) = &mut self.http {
            http.resolve(folder).context("[http]")?;
        }
        self.limits.resolve(folder).context("[limits]")?;
        self.accounts.check().context("[accounts]")?;
        self.rdap.resolve(folder).context("[rdap]")?;
        self.check_redirects().context("[[rdap.redirect]]")?;
        if let Some(whois) = &mut self.whois {
            WhoisServiceSettings::resolve_all(&mut whois.services, folder)
                .context("[[whois.service]]")?;
        }
        self.site.resolve(folder).context("[site]")?;
        self.search.check().context("[search]")?;
        self.publisher.resolve(folder).context("[publisher]")?;
        self.czds.resolve(folder, &self.zones).context("[czds]")?;
        if let Some(brda) = &mut self.brda {
            brda.resolve(folder).context("[brda]")?;
        }
        if let Some(mail) = &mut self.mail {
            mail.resolve(folder).context("[mail]")?;
        }
        if let Some(disclosure) = &self.disclosure {
            disclosure.check(self.mail.is_some()).context("[disclosure]")?;
            self.site.takes_requests = disclosure.enabled;
        }
        self.resolve_transfers(folder)
    }

    /// Fails if a zone is redirected twice, or to this very service.
    fn check_redirects(&self) -> Result<()> {
        for (index, redirect) in self.rdap.redirects.iter().enumerate() {
            let name = &redirect.zone;
            let twice = self.rdap.redirects[..index].iter().any(|other| other.zone == *name);
            ensure!(!twice, "zone \"{name}\" is redirected twice; remove one");
            let target = format!("{}/", redirect.url.as_str());
            let is_ours = self.zones.iter().any(|zone| {
                let mut paths = zone.rdap_path.iter().chain([&self.rdap.path]);
                paths.any(|path| target == [self.base_url_of(zone), path.as_str()].concat())
            });
            ensure!(!is_ours, "zone \"{name}\" is redirected to this service; name its new server");
        }
        Ok(())
    }

    /// The URL at which the public reaches a zone's pages, with no final slash.
    pub fn base_url_of<'a>(&'a self, zone: &'a ZoneSettings) -> &'a str {
        let shared = || self.http.as_ref().map_or("", HttpSettings::base_url);
        zone.base_url.as_ref().map_or_else(shared, BaseUrl::as_str)
    }

    /// The `[[whois.service]]` sections.
    pub fn whois_services(&self) -> &[WhoisServiceSettings] {
        self.whois.as_ref().map_or(&[], |whois| &whois.services)
    }

    /// Fails if one zone's file would be written over another zone's file or apex file.
    fn check_outputs_are_distinct(&self) -> Result<()> {
        for (index, zone) in self.zones.iter().enumerate() {
            let Some(output) = &zone.output else { continue };
            let same_output =
                self.zones[..index].iter().filter(|other| other.output == zone.output);
            let same_apex = self.zones.iter().filter(|other| other.apex == *output);
            if let Some(other) = same_output.chain(same_apex).next() {
                bail!(
                    "zone \"{}\" would overwrite {}, a file of zone \"{}\"; give it an output of \
                     its own",
                    zone.name,
                    output.display(),
                    other.name
                );
            }
        }
        Ok(())
    }

    /// Resolves `[transfer]` and the TSIG keys, and checks each zone's use of those keys.
    fn resolve_transfers(&mut self, folder: &Path) -> Result<()> {
        if let Some(transfer) = &mut self.transfer {
            transfer.resolve(folder).context("[transfer]")?;
        }
        let mut key_names = Vec::new();
        for key in &mut self.tsig {
            key.resolve(folder).with_context(|| format!("TSIG key \"{}\"", key.name))?;
            let is_repeated = key_names.contains(&key.name);
            ensure!(!is_repeated, "TSIG key \"{}\" is set twice; remove one", key.name);
            key_names.push(key.name.clone());
        }
        if let Some(catalog) = &self.catalog {
            catalog.check(&self.zones).context("[catalog]")?;
        }
        let has_client_ca =
            self.transfer.as_ref().is_none_or(|transfer| transfer.tls_client_ca.is_some());
        for zone in self.audiences() {
            zone.check(&key_names, has_client_ca)
                .with_context(|| format!("zone \"{}\"", zone.name))?;
        }
        Ok(())
    }

    /// Who gets each zone, and then the catalog.
    pub fn audiences(&self) -> impl Iterator<Item = ZoneAudience<'_>> {
        let zones = self.zones.iter().map(|ZoneSettings { name, transfer, notify, .. }| {
            ZoneAudience { name, transfer, notify, is_catalog: false }
        });
        let catalog = self.catalog.iter().map(|CatalogSettings { name, transfer, notify }| {
            ZoneAudience { name, transfer, notify, is_catalog: true }
        });
        zones.chain(catalog)
    }

    /// The settings of the zone with exactly that name. The error lists the zones that exist.
    pub fn zone(&self, name: NameRef<'_>) -> Result<&ZoneSettings> {
        self.zones.iter().find(|zone| zone.name.as_ref() == name).with_context(|| {
            let known: Vec<_> = self.zones.iter().map(|zone| zone.name.to_string()).collect();
            format!("the settings have no zone \"{name}\"; they have {}", known.join(", "))
        })
    }

    /// The zones' own WHOIS addresses, each with its home zone: the first zone that names it.
    pub fn zone_whois_addresses(&self) -> BTreeMap<SocketAddr, &Name> {
        let mut addresses = BTreeMap::new();
        for zone in &self.zones {
            for &address in &zone.whois_listen {
                addresses.entry(address).or_insert(&zone.name);
            }
        }
        addresses
    }

    /// Every address that the service listens on, those of the admin listener first.
    pub fn listeners(&self) -> Vec<ListenAddress> {
        let mut listeners = Vec::new();
        let mut add = |name, addresses: &[SocketAddr], has_udp| {
            listeners.extend(addresses.iter().map(|&address| ListenAddress {
                name,
                address,
                has_udp,
            }));
        };
        if let Some(admin) = &self.admin {
            add("administration", &admin.listen, false);
        }
        if let Some(http) = &self.http {
            add("HTTP", &http.listen, false);
        }
        // Zones can share a WHOIS address with each other, and with the service.
        let mut whois = Vec::from_iter(self.whois.iter().flat_map(|whois| whois.listen.clone()));
        whois.extend(self.zones.iter().flat_map(|zone| &zone.whois_listen));
        whois.sort();
        whois.dedup();
        add("WHOIS", &whois, false);
        for service in self.whois_services() {
            add("a WHOIS service", &service.listen, false);
        }
        if let Some(transfer) = &self.transfer {
            add("transfers", &transfer.listen, true);
            add("transfers over TLS", &transfer.tls_listen, false);
        }
        listeners
    }
}
