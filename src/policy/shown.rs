//! Domains and hosts as the public interfaces receive them: [`ShownDomain`] and [`ShownHost`].
//!
//! A shown domain joins the stored one with its registrar, its contacts and its place in the zone.
//! It never hands out the stored domain, whose contact ids may be hidden from the viewer.

use std::net::IpAddr;

use super::conditions::DomainFacts;
use super::disclosure::{ShownContact, Viewer};
use super::fields::ShownField;
use super::lookup::Lookup;
use super::placement::{DelegationStatus, ZonePlacement};
use super::reasons::StatedReason;
use super::sets::ShownSet;
use super::view::RegistryView;
use super::zones::ZonePolicy;
use crate::dns::rdata::DsRdata;
use crate::registry::{
    ContactRole, DnssecData, Domain, DomainDates, EppStatusSet, Host, NameRef, Registrar, SetKind,
    Timestamp,
};

/// A registered domain as one viewer may see it.
#[derive(Clone)]
pub struct ShownDomain<'a> {
    pub name: NameRef<'a>,
    pub zone: &'a ZonePolicy,
    /// The stored dates, and those that the profile derives.
    pub dates: DomainDates,
    /// The stored statuses, with `ok`, `inactive` and `serverHold` set to agree with the zone.
    pub statuses: EppStatusSet,
    pub registrar: Option<&'a Registrar>,
    /// The contacts in the roles that the viewer may see, in order of role.
    pub contacts: Vec<(ContactRole, ShownContact<'a>)>,
    delegation: DelegationStatus<'a>,
    facts: DomainFacts<'a>,
    view: &'a RegistryView,
}

/// A name server, and what the registry stores about it, if anything.
#[derive(Clone, Copy)]
pub struct ShownHost<'a> {
    pub name: NameRef<'a>,
    /// The host object, which a name server outside the registry need not have.
    pub stored: Option<&'a Host>,
    pub registrar: Option<&'a Registrar>,
    /// False for a domain's name server that the rule of narrow glue leaves without addresses.
    pub may_have_glue: bool,
    addresses: &'a [IpAddr],
}

impl<'a> ShownHost<'a> {
    /// Joins a name server with the registrar of its host object.
    pub(super) fn new(view: &'a RegistryView, name: NameRef<'a>, stored: Option<&'a Host>) -> Self {
        let registrar = stored.and_then(|host| view.registrars().get(&host.registrar_id));
        let addresses = stored.map_or(&[][..], |host| &host.addresses);
        let registrar = registrar.map(|registrar| &**registrar);
        Self { name, stored, registrar, may_have_glue: true, addresses }
    }

    /// Returns the host's ROID, which is empty if none is stored.
    pub fn roid(&self) -> &'a str {
        self.stored.map_or("", |host| &host.roid)
    }

    /// Returns the host's addresses, IPv4 first.
    pub fn addresses(&self) -> &'a [IpAddr] {
        self.addresses
    }
}

impl<'a> ShownDomain<'a> {
    /// Applies the disclosure and life-cycle rules of the domain's zone for one viewer.
    pub(super) fn new(
        view: &'a RegistryView,
        delegation: DelegationStatus<'a>,
        viewer: Viewer,
        now: Timestamp,
    ) -> Self {
        let DelegationStatus { name, domain, zone, .. } = delegation;
        let rules = &zone.profile.disclosure;
        let contacts = domain.contacts().filter_map(|(role, id)| {
            let contact = view.snapshot.contacts().get(id)?;
            let is_listed = viewer != Viewer::Public || zone.profile.lists_contact(contact, role);
            let shows = |item| rules.shows(contact, role, item);
            is_listed
                .then(|| (role, ShownContact::new(contact, viewer, &zone.profile.fields, shows)))
        });
        let dates = zone.profile.lifecycle.derive_dates(domain.dates());
        let statuses = delegation.statuses();
        let facts = DomainFacts {
            domain,
            is_delegated: delegation.is_delegated(),
            statuses,
            dates,
            holder_sanction: view.holder_sanction(domain),
            now,
        };
        Self {
            name,
            zone,
            dates,
            statuses,
            registrar: view.registrars().get(domain.registrar_id()).map(|registrar| &**registrar),
            contacts: contacts.collect(),
            delegation,
            facts,
            view,
        }
    }

    /// Returns the stored domain. This stays private, because its contact ids may be hidden.
    fn domain(&self) -> &'a Domain {
        self.delegation.domain
    }

    /// Returns the domain's ROID, which is empty if none is stored.
    pub fn roid(&self) -> &'a str {
        self.domain().roid()
    }

    /// Returns the reseller, which is empty if none is stored.
    pub fn reseller(&self) -> &'a str {
        self.domain().reseller()
    }

    /// Returns the name of the IDN table, which is empty if none is stored.
    pub fn idn_table(&self) -> &'a str {
        self.domain().idn_table()
    }

    /// Returns whether the domain is delegated in its zone and, if not, why.
    pub fn placement(&self) -> ZonePlacement {
        self.delegation.placement
    }

    /// Returns a sentence for each reason that keeps the domain out of its zone.
    pub fn exclusion_meanings(&self) -> Vec<&'a str> {
        let reasons = self.view.stated_reasons(&self.delegation, self.facts.now);
        reasons.into_iter().map(|StatedReason { meaning, .. }| meaning).collect()
    }

    /// Returns the sets that its own fields `nsset` and `keyset` name, if the profile offers them.
    pub fn sets(&self) -> Vec<ShownSet<'a>> {
        let lookup = Lookup::public(self.view, self.facts.now);
        let offered = SetKind::ALL.into_iter().filter(|kind| self.zone.offers(*kind));
        let named = |kind: SetKind| {
            let field = self.fields().into_iter().find(|field| field.name == kind.word())?;
            lookup.set(kind, &field.value)
        };
        offered.filter_map(named).collect()
    }

    /// Returns the registry's own fields that the profile lists.
    pub fn fields(&self) -> Vec<ShownField> {
        self.zone.profile.fields.of_domain(self.domain().own_fields())
    }

    /// Returns the profile's word for where the domain is in its life cycle, if a rule matches.
    pub fn state(&self) -> Option<&'a str> {
        Some(&self.facts.state(&self.zone.profile.states)?.word)
    }

    /// Returns the profile's explanation of [`Self::state`], if it gives one.
    pub fn state_meaning(&self) -> Option<&'a str> {
        self.facts.state(&self.zone.profile.states)?.meaning.as_deref()
    }

    /// Returns the statuses in the profile's words.
    pub fn status_words(&self) -> Vec<&'a str> {
        self.facts.status_words(&self.zone.profile.statuses, self.other_statuses())
    }

    /// Iterates over the stored status words that EPP does not have, and the profile does not hide.
    pub fn other_statuses(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let rules = &self.zone.profile.zone;
        let stored = self.domain().other_statuses().iter().map(|word| &**word);
        stored.filter(|word| !rules.hides_status(word))
    }

    /// Iterates over the name servers, in order of name.
    pub fn name_servers(&self) -> impl Iterator<Item = ShownHost<'a>> + use<'a> {
        let view = self.view;
        let domain = self.domain();
        let is_narrow = self.zone.profile.has_narrow_glue();
        domain.name_servers().iter().map(move |name| {
            let stored = view.hosts().get(name.as_str()).map(|host| &**host);
            let host = ShownHost::new(view, name.as_ref(), stored);
            let mut homes = std::iter::once(host.name).chain(host.name.ancestors());
            let uses_host = |home: NameRef<'_>| {
                view.domains()
                    .get(home.as_str())
                    .is_some_and(|home| home.name_servers().contains(name))
            };
            ShownHost {
                addresses: domain.glue_of(host.name).unwrap_or(host.addresses),
                may_have_glue: !is_narrow || homes.any(uses_host),
                ..host
            }
        })
    }

    /// Iterates over the IDN variants that are registered with the domain.
    pub fn variants(&self) -> impl Iterator<Item = NameRef<'a>> + use<'a> {
        self.domain().variants().iter().map(|variant| variant.as_ref())
    }

    /// Iterates over the stored keys and DS data.
    pub fn dnssec(&self) -> impl Iterator<Item = DnssecData<'a>> + Clone + use<'a> {
        self.domain().dnssec()
    }

    /// Returns the DS records that the zone has, or would have if the name were delegated.
    pub fn ds(&self) -> Vec<DsRdata> {
        self.delegation.ds()
    }
}
