//! Tells from its form what a value is, where no field says so: a bare value in a query, or an
//! entry of a list.
//!
//! If an e-mail address were searched for among the domain names, the empty result would wrongly
//! suggest that no domain uses it.

use ipnet::IpNet;

use super::phone;
use crate::config::Network;
use crate::policy::{Lookup, NameAnswer};
use crate::registry::{Name, NameRef, PastedText};

/// What a value appears to be.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum ValueShape {
    /// A name of several labels, which may also be a part of a longer one.
    Name(Name),
    /// A link or a defanged name, and its host.
    Link(Name),
    /// An e-mail address or a part of one, without its disguises.
    Email(String),
    /// An IP address or a CIDR range.
    Network(IpNet),
    Phone,
    /// Any other text.
    Text,
}

impl ValueShape {
    /// Works out the shape of a value. The punctuation of the text around it is ignored.
    pub fn of(value: &str) -> Self {
        let typed = value.trim().trim_matches(['<', '>', ',', ';', '"', '\'']);
        if typed.chars().all(char::is_alphanumeric) {
            return Self::Text;
        }
        if let Some(name) = Name::parse(typed).ok().filter(has_tld) {
            return Self::Name(name);
        }
        if let Some(Network(network)) = Network::parse(typed) {
            return Self::Network(network);
        }
        // Digits alone may as well be a part of a domain name.
        let is_spaced = typed.contains(char::is_whitespace) && !typed.contains('.');
        let has_plus = typed.starts_with('+') && !typed.contains('@');
        if has_plus || (is_spaced && phone::is_number(typed)) {
            return Self::Phone;
        }
        match PastedText::read(typed) {
            PastedText::Address(address) => Self::Network(address.to_canonical().into()),
            PastedText::Email { address, .. } => Self::Email(address),
            PastedText::Name(host) | PastedText::Link(host) if has_tld(&host) => {
                match typed.starts_with('@') {
                    true => Self::Email(typed.replace("[.]", ".")),
                    false => Self::Link(host),
                }
            }
            _ if typed.contains('@') && !typed.contains(char::is_whitespace) => {
                Self::Email(typed.into())
            }
            _ => Self::Text,
        }
    }
}

/// Returns whether a name has several labels, of which the last could be a top-level domain.
fn has_tld(name: &Name) -> bool {
    let is_tld = |label: &str| label.len() > 1 && label.starts_with(char::is_alphabetic);
    name.as_str().rsplit_once('.').is_some_and(|(_, last)| is_tld(last))
}

/// Knows which of the registry's domains a host name belongs to.
pub trait DomainFinder {
    /// Returns the domain that the host is, is a variant of, or lies beneath, whether or not it is
    /// registered. Returns `None` if the host is in none of the registry's zones.
    fn domain_of(&self, host: NameRef<'_>) -> Option<Name>;
}

impl DomainFinder for Lookup<'_> {
    fn domain_of(&self, host: NameRef<'_>) -> Option<Name> {
        match self.name(host) {
            NameAnswer::Registered(domain) => Some(domain.name.to_name()),
            NameAnswer::Beneath(parent) => self.domain_of(parent),
            _ => {
                let zone = self.view.policy().zone_of(host)?;
                let mut names = [host].into_iter().chain(host.ancestors());
                Some(names.find(|name| zone.is_registrable(*name)).unwrap_or(host).to_name())
            }
        }
    }
}
