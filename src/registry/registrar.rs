//! A registrar. All of it is public.

use std::sync::Arc;

use ipnet::IpNet;
use serde::Serialize;

use super::domain::sorted;
use super::text::clean_all;

/// Named as the contract's columns. Empty text is absent.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
pub struct Registrar {
    pub id: String,
    pub name: String,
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
    pub admin: Vec<RegistrarContact>,
    pub tech: Vec<RegistrarContact>,
    /// Where its queries have no limit.
    #[serde(skip)]
    pub networks: Vec<IpNet>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct RegistrarContact {
    pub name: String,
    pub phone: String,
    pub fax: String,
    pub email: String,
}

impl Registrar {
    pub(super) fn tidy(mut self) -> Arc<Self> {
        clean_all([&mut self.id, &mut self.name, &mut self.iana_id, &mut self.url]);
        clean_all([&mut self.whois_server, &mut self.rdap_url]);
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
        self.admin = sorted(self.admin);
        self.tech = sorted(self.tech);
        self.networks = sorted(self.networks);
        Arc::new(self)
    }
}
