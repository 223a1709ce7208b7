//! Registrars and their contact persons. No disclosure rule applies to them: their details are
//! public.

use std::io::{self, Read, Write};
use std::net::IpAddr;
use std::sync::Arc;

use borsh::{BorshDeserialize, BorshSerialize};
use ipnet::IpNet;
use serde::Serialize;

use super::locator;
use super::sorted::sorted_unique;
use super::text::clean_all;

/// A registrar, as `pub_registrar` and its child relations describe it. Empty text means that no
/// value is stored.
///
/// WHOIS layouts and page templates see these field names, so they must not change.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, BorshSerialize, BorshDeserialize)]
pub struct Registrar {
    /// The registry's own key for the registrar, by which other objects refer to it.
    pub id: String,
    pub name: String,
    /// The registrar's number in IANA's list of registrar IDs.
    pub iana_id: String,
    pub url: String,
    pub whois_server: String,
    pub rdap_url: String,
    pub street: Vec<String>,
    pub city: String,
    pub province: String,
    pub postal_code: String,
    pub country: String,
    pub phone: String,
    pub fax: String,
    pub email: String,
    pub abuse_email: String,
    pub abuse_phone: String,
    /// The administrative contacts.
    pub admin: Vec<RegistrarContact>,
    /// The technical contacts.
    pub tech: Vec<RegistrarContact>,
    /// The networks whose queries are exempt from the rate limits.
    #[serde(skip)]
    #[borsh(serialize_with = "write_networks", deserialize_with = "read_networks")]
    pub networks: Vec<IpNet>,
    /// The registry's own fields, packed by `OwnField::pack`.
    #[serde(skip)]
    pub own_fields: String,
}

/// An administrative or technical contact person of a registrar.
#[derive(
    Debug,
    Clone,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    BorshSerialize,
    BorshDeserialize,
)]
pub struct RegistrarContact {
    pub name: String,
    pub phone: String,
    pub fax: String,
    pub email: String,
}

impl Registrar {
    /// Converts it to the form that a snapshot stores: clean text, usable URLs and sorted lists.
    pub(super) fn into_stored(mut self) -> Arc<Self> {
        clean_all([&mut self.id, &mut self.name, &mut self.iana_id, &mut self.url]);
        clean_all([&mut self.whois_server, &mut self.rdap_url]);
        self.url = locator::web_url(&self.url);
        self.rdap_url = locator::rdap_base(&self.rdap_url);
        self.whois_server = locator::whois_host(&self.whois_server);
        clean_all([&mut self.city, &mut self.province, &mut self.postal_code, &mut self.country]);
        clean_all([&mut self.phone, &mut self.fax, &mut self.email]);
        clean_all([&mut self.abuse_email, &mut self.abuse_phone]);
        clean_all(&mut self.street);
        self.street.retain(|line| !line.is_empty());
        for contact in self.admin.iter_mut().chain(&mut self.tech) {
            clean_all([
                &mut contact.name,
                &mut contact.phone,
                &mut contact.fax,
                &mut contact.email,
            ]);
        }
        self.admin = sorted_unique(self.admin);
        self.tech = sorted_unique(self.tech);
        self.networks = sorted_unique(self.networks);
        Arc::new(self)
    }
}

/// Writes each network as its address and the length of its prefix.
fn write_networks(networks: &[IpNet], out: &mut impl Write) -> io::Result<()> {
    let pairs = networks.iter().map(|network| (network.addr(), network.prefix_len()));
    borsh::to_writer(out, &Vec::from_iter(pairs))
}

fn read_networks(input: &mut impl Read) -> io::Result<Vec<IpNet>> {
    let pairs = Vec::<(IpAddr, u8)>::deserialize_reader(input)?.into_iter();
    pairs.map(|(address, length)| IpNet::new(address, length).map_err(io::Error::other)).collect()
}
