//! [`Lookup`] answers one viewer's questions from one view at one moment.
//!
//! It is all that WHOIS, RDAP, the web pages and the feed can ask about an object. Whatever it
//! returns has passed the disclosure rules, so an interface may print all of it.

use std::net::IpAddr;

use super::applications::ShownApplication;
use super::disclosure::{Disclosed, ShownContact, Viewer};
use super::shown::{ShownDomain, ShownHost};
use super::view::RegistryView;
use super::zones::{ZoneId, ZonePolicy};
use crate::registry::{
    ApplicationStatus, Contact, ContactRole, Domain, DomainApplication, Host, NameRef, Timestamp,
};

/// How many of a contact's domains or applications are examined for one that lists it in public. A
/// billing contact can serve half the registry, so beyond this many it counts as not listed.
const MAX_USES_EXAMINED: usize = 1000;

/// The context of a look-up: the view that is asked, who is asking, and when.
#[derive(Clone, Copy)]
pub struct Lookup<'a> {
    pub view: &'a RegistryView,
    pub viewer: Viewer,
    pub now: Timestamp,
}

impl<'a> Lookup<'a> {
    /// Starts a look-up on behalf of the public.
    pub fn public(view: &'a RegistryView, now: Timestamp) -> Self {
        Self { view, viewer: Viewer::Public, now }
    }

    /// Returns a stored domain as the viewer may see it, or `None` if it lies in no configured
    /// zone.
    pub fn show_domain(&self, domain: &'a Domain) -> Option<ShownDomain<'a>> {
        let delegation = self.view.delegation_status_of(domain.name(), domain, self.now)?;
        Some(ShownDomain::new(self.view, delegation, self.viewer, self.now))
    }

    /// Looks up a stored host by its name.
    pub fn host(&self, name: NameRef<'_>) -> Option<ShownHost<'a>> {
        self.view.hosts().get(name.as_str()).map(|host| self.show_host(host))
    }

    /// Iterates over the hosts that have an address, in order of name.
    pub fn hosts_at(&self, address: IpAddr) -> impl Iterator<Item = ShownHost<'a>> + use<'a> {
        let lookup = *self;
        self.view
            .snapshot
            .hosts_with_address(address.to_canonical())
            .map(move |host| lookup.show_host(host))
    }

    /// Returns a stored host together with its registrar. Nothing about a host is hidden.
    pub fn show_host(&self, host: &'a Host) -> ShownHost<'a> {
        ShownHost::new(self.view, host.name.as_ref(), Some(host))
    }

    /// Looks up a contact by its ROID or id. The public finds only a contact that a public record
    /// lists, and never a restricted one, whose handle is secret.
    pub fn contact(&self, handle: &str) -> Option<ShownContact<'a>> {
        let contact = self.view.snapshot.contact_by_handle(handle.trim())?;
        if self.viewer == Viewer::Public {
            self.zone_listing(contact, |_| true)?;
        }
        let mut shown = Some(self.show_contact(contact)).filter(|shown| !shown.masked)?;
        if shown.handle.is_hidden() {
            // The viewer knows the one that they asked by, but not the other.
            let is_roid = contact.roid().eq_ignore_ascii_case(handle.trim());
            shown.handle = Disclosed::Shown(if is_roid { contact.roid() } else { contact.id() });
        }
        Some(shown)
    }

    /// Iterates over all contacts, each as [`Self::show_contact`] gives it.
    pub fn contacts(&self) -> impl Iterator<Item = ShownContact<'a>> + use<'a> {
        let lookup = *self;
        self.view.snapshot.contacts().iter().map(move |contact| lookup.show_contact(contact))
    }

    /// Returns a contact as the viewer may see it apart from any domain.
    ///
    /// An item is public only if every zone that uses the contact shows it. Nothing is public of a
    /// contact that no public record lists, such as a former holder. One that is listed only as a
    /// technical contact shows no more than it does in that role.
    pub fn show_contact(&self, contact: &'a Contact) -> ShownContact<'a> {
        let zones: Vec<&ZonePolicy> = self.view.zones_of_contact(contact.id()).collect();
        let role = match self.zone_listing(contact, |role| role != ContactRole::Tech) {
            Some(_) => Some(ContactRole::Registrant),
            None => self.zone_listing(contact, |_| true).map(|_| ContactRole::Tech),
        };
        let first = zones.first().copied().unwrap_or(self.view.policy.zone(ZoneId::default()));
        let mut shown = ShownContact::new(contact, self.viewer, &first.profile.fields, |item| {
            role.is_some_and(|role| {
                zones.iter().all(|zone| zone.profile.disclosure.shows(contact, role, item))
            })
        });
        shown.fields.retain(|field| {
            zones.iter().all(|zone| zone.profile.fields.lists_for_contacts(&field.name))
        });
        shown
    }

    /// Returns the zone whose quota a query for this handle counts against. Without this, asking by
    /// handle would be a way round a zone's quota.
    pub fn zone_of_contact(&self, handle: &str) -> Option<&'a ZonePolicy> {
        let contact = self.view.snapshot.contact_by_handle(handle.trim())?;
        self.zone_listing(contact, |_| true).filter(|_| !contact.attributes().restricted)
    }

    /// Returns the first zone in which a public record lists the contact: a domain, in a role that
    /// `counts`, or an application.
    fn zone_listing(
        &self,
        contact: &'a Contact,
        counts: fn(ContactRole) -> bool,
    ) -> Option<&'a ZonePolicy> {
        let view = self.view;
        let id = contact.id();
        let lists = |zone: &&ZonePolicy| {
            let mut uses = view
                .zone_domains_of_contact(zone, id)
                .take(MAX_USES_EXAMINED)
                .flat_map(Domain::contacts);
            uses.any(|(role, other)| {
                other == id && counts(role) && zone.profile.lists_contact(contact, role)
            })
        };
        view.policy.zones().iter().find(lists).or_else(|| {
            let applied = view.applications_of_contact(id);
            applied.take(MAX_USES_EXAMINED).find_map(|application| {
                let zone = view.policy.zone_of(application.name.as_ref())?;
                (zone.publication_period(application)?.from <= self.now).then_some(zone)
            })
        })
    }

    /// Looks up an application by its id, ignoring case.
    pub fn application(&self, id: &str) -> Option<ShownApplication<'a>> {
        self.show_application(self.view.snapshot.applications().get_any_case(id.trim())?)
    }

    /// Iterates over all the applications that the viewer may see, in no set order.
    pub fn applications(&self) -> impl Iterator<Item = ShownApplication<'a>> + use<'a> {
        let lookup = *self;
        let stored = self.view.snapshot.applications().iter();
        stored.filter_map(move |application| lookup.show_application(application))
    }

    /// Returns a stored application as the viewer may see it. The public gets `None` until its
    /// publication period has begun.
    pub(super) fn show_application(
        &self,
        stored: &'a DomainApplication,
    ) -> Option<ShownApplication<'a>> {
        let zone = self.view.policy.zone_of(stored.name.as_ref())?;
        let period = zone.publication_period(stored);
        if self.viewer == Viewer::Public && period.is_none_or(|period| period.from > self.now) {
            return None;
        }
        let applicant = self.view.snapshot.contacts().get(&stored.registrant_id).map(|contact| {
            let rules = &zone.profile.disclosure;
            ShownContact::new(contact, self.viewer, &zone.profile.fields, |item| {
                rules.shows(contact, ContactRole::Registrant, item)
            })
        });
        let implied = match stored.validated {
            Some(_) => ApplicationStatus::Validated,
            None => ApplicationStatus::PendingValidation,
        };
        Some(ShownApplication {
            id: &stored.id,
            name: stored.name.as_ref(),
            zone,
            status: stored.status.unwrap_or(implied),
            phase: &stored.phase,
            intended_use: &stored.intended_use,
            applicant,
            registrar: self
                .view
                .registrars()
                .get(&stored.registrar_id)
                .map(|registrar| &**registrar),
            created: stored.created,
            period,
        })
    }
}
