//! Finds the object that a [`WhoisQuery`] asks for, and gives it as a [`WhoisMatch`].
//!
//! Only the kinds of object that the zone's profile offers are looked for, with or without a
//! keyword.

use std::net::IpAddr;

use super::query::{MAX_QUERY, WhoisQuery};
use crate::policy::{
    Lookup, NameAnswer, NameVerdict, ShownApplication, ShownContact, ShownDomain, ShownHost,
    ShownReservation, ShownSet, WhoisQueryKind, ZonePolicy,
};
use crate::registry::{Registrar, SetKind, Timestamp};

/// The most name servers that a query for an address lists.
pub(super) const MAX_HOSTS: usize = 100;

/// The outcome of a WHOIS query: what was found, or why nothing was.
pub enum WhoisMatch<'a> {
    Domain(Box<ShownDomain<'a>>),
    Applications(Vec<ShownApplication<'a>>),
    /// The name servers, of which there is one more than [`MAX_HOSTS`] if the list is cut.
    Hosts(Vec<ShownHost<'a>>),
    Registrar(&'a Registrar),
    Contact(Box<ShownContact<'a>>),
    Set(ShownSet<'a>),
    Reserved(ShownReservation<'a>),
    /// The query is valid, and nothing matches it.
    Missing,
    /// The query is malformed, or of a kind that the profile does not offer.
    Unreadable,
    /// The client asks how to use the service.
    Help,
    /// The client has exceeded its quota, and is banned until this time.
    Limited {
        until: Timestamp,
    },
    /// The registry has not been read yet.
    Unavailable,
}

/// What a query has found, and what kind of name it asked for.
pub struct WhoisOutcome<'a> {
    pub found: WhoisMatch<'a>,
    /// The policy's verdict, if the query could be read as a domain name.
    pub verdict: Option<NameVerdict<'a>>,
}

impl<'a> From<WhoisMatch<'a>> for WhoisOutcome<'a> {
    fn from(found: WhoisMatch<'a>) -> Self {
        Self { found, verdict: None }
    }
}

impl WhoisMatch<'_> {
    /// Returns the name by which layouts, pages and metrics know this kind of outcome.
    pub fn word(&self) -> &'static str {
        match self {
            Self::Domain(_) => "domain",
            Self::Applications(_) => "applications",
            Self::Hosts(_) => "nameservers",
            Self::Registrar(_) => "registrar",
            Self::Contact(_) => "contact",
            Self::Set(_) => "set",
            Self::Reserved(_) => "reserved",
            Self::Missing => "missing",
            Self::Unreadable | Self::Help => "unreadable",
            Self::Limited { .. } => "limited",
            Self::Unavailable => "unavailable",
        }
    }
}

impl WhoisQuery<'_> {
    /// Looks the query up under the profile of `zone`. This counts against no quota.
    pub fn look_up<'a>(&self, lookup: Lookup<'a>, zone: &ZonePolicy) -> WhoisOutcome<'a> {
        let found = match self.kind {
            _ if self.asks_for_help() => WhoisMatch::Help,
            _ if self.text.is_empty() || self.text.len() > MAX_QUERY => WhoisMatch::Unreadable,
            Some(kind) if !zone.profile.whois.accepts(kind) => WhoisMatch::Unreadable,
            None | Some(WhoisQueryKind::Domain) => return self.look_up_name(lookup, zone),
            Some(kind) => self.find(kind, lookup).unwrap_or(WhoisMatch::Missing),
        };
        found.into()
    }

    /// Answers a query for a domain. If it has no keyword and finds no domain, it gets the first
    /// name server, registrar, contact or application that matches.
    fn look_up_name<'a>(&self, lookup: Lookup<'a>, zone: &ZonePolicy) -> WhoisOutcome<'a> {
        use WhoisQueryKind::{Application, Contact, Nameserver, Registrar};
        let find = |kind: WhoisQueryKind| {
            (self.kind.is_none() && zone.profile.whois.accepts(kind))
                .then(|| self.find(kind, lookup))?
        };
        let find_any = || [Nameserver, Registrar, Contact, Application].into_iter().find_map(find);
        let is_address = self.kind.is_none() && self.text.parse::<IpAddr>().is_ok();
        let Some(name) = self.name.as_ref().map(|name| name.as_ref()) else {
            let nothing = if is_address { WhoisMatch::Missing } else { WhoisMatch::Unreadable };
            return find_any().unwrap_or(nothing).into();
        };
        let answer = lookup.name(name);
        let mut verdict = Some(answer.verdict());
        let found = match answer {
            NameAnswer::Registered(domain) => Some(WhoisMatch::Domain(domain)),
            NameAnswer::Reserved(reservation) => {
                // A label that is reserved at every level does not hide a host that has it.
                let host = (!zone.is_registrable(name)).then(|| find(Nameserver)).flatten();
                host.or(Some(WhoisMatch::Reserved(reservation)))
            }
            NameAnswer::Applied(all) | NameAnswer::Free(all) if !all.is_empty() => {
                Some(WhoisMatch::Applications(all))
            }
            NameAnswer::Foreign => {
                // An address or a single word was hardly meant as a domain name.
                let is_word = self.kind.is_none() && !self.text.contains('.');
                verdict = verdict.filter(|_| !is_address && !is_word);
                find_any()
            }
            // The answer for a name in our zones must not depend on what a registrar is called.
            _ => find(Nameserver),
        };
        WhoisOutcome { found: found.unwrap_or(WhoisMatch::Missing), verdict }
    }

    /// Looks for an object of one kind other than a domain.
    fn find<'a>(&self, kind: WhoisQueryKind, lookup: Lookup<'a>) -> Option<WhoisMatch<'a>> {
        match kind {
            WhoisQueryKind::Domain => None,
            WhoisQueryKind::Nameserver => {
                let hosts: Vec<_> = match self.text.parse() {
                    Ok(address) => lookup.hosts_at(address).take(MAX_HOSTS + 1).collect(),
                    Err(_) => lookup.host(self.name.as_ref()?.as_ref()).into_iter().collect(),
                };
                (!hosts.is_empty()).then_some(WhoisMatch::Hosts(hosts))
            }
            WhoisQueryKind::Registrar => {
                let by_beginning =
                    || self.kind.and_then(|_| lookup.registrar_beginning_with(self.text));
                lookup.registrar(self.text).or_else(by_beginning).map(WhoisMatch::Registrar)
            }
            WhoisQueryKind::Contact => {
                lookup.contact(self.text).map(Box::new).map(WhoisMatch::Contact)
            }
            WhoisQueryKind::Nsset => lookup.set(SetKind::Nsset, self.text).map(WhoisMatch::Set),
            WhoisQueryKind::Keyset => lookup.set(SetKind::Keyset, self.text).map(WhoisMatch::Set),
            WhoisQueryKind::Application => {
                Some(WhoisMatch::Applications(vec![lookup.application(self.text)?]))
            }
        }
    }
}
