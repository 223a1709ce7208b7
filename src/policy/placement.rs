//! Decides whether a registered name is delegated in its zone, and gives every reason why not.
//!
//! The answer is a [`DelegationStatus`]. The zone is built from it, and WHOIS, RDAP and `explain`
//! report it, so the statuses that the public sees always agree with the zone.

use std::net::IpAddr;

use rayon::prelude::*;

use super::conditions::DomainFacts;
use super::lifecycle::deactivation_time;
use super::reasons::{ExclusionReason, ExclusionReasons, StatedReason};
use super::view::RegistryView;
use super::zones::ZonePolicy;
use crate::dns::rdata::DsRdata;
use crate::registry::{Domain, EppStatus, EppStatusSet, HolderSanction, NameRef, Timestamp};

/// Whether a registered name is delegated in its zone and, if not, why.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ZonePlacement {
    /// The zone has the domain's NS records at this name.
    Delegated,
    /// The name is kept out of the zone, for at least one reason.
    Excluded(ExclusionReasons),
    /// The name is a level under which names are registered, such as `co.example`. A domain stored
    /// with that name is never delegated.
    Suffix,
    /// The name is one of our own zones. Its delegation comes from its apex file and its keys,
    /// never from a domain stored with that name.
    ZoneApex,
}

/// Whether a registered name, or a variant of one, is delegated at one moment, together with what
/// its records are made from.
#[derive(Clone, Copy)]
pub struct DelegationStatus<'a> {
    /// The domain's name, or one of its variants.
    pub name: NameRef<'a>,
    pub domain: &'a Domain,
    /// The zone that `name` belongs to. A variant's zone need not be its domain's.
    pub zone: &'a ZonePolicy,
    pub placement: ZonePlacement,
}

impl DelegationStatus<'_> {
    /// Returns whether the zone delegates this name to the domain's name servers.
    pub fn is_delegated(&self) -> bool {
        self.placement == ZonePlacement::Delegated
    }

    /// Returns whether the name is a variant, and not the domain's own name.
    pub fn is_variant(&self) -> bool {
        self.name != self.domain.name()
    }

    /// Returns why the name is excluded. The set is empty for a suffix or a zone's apex too.
    pub fn reasons(&self) -> ExclusionReasons {
        match self.placement {
            ZonePlacement::Excluded(reasons) => reasons,
            _ => ExclusionReasons::default(),
        }
    }

    /// Returns the DS records for this very name, sorted and unique.
    pub fn ds(&self) -> Vec<DsRdata> {
        DsRdata::all_for(self.name, self.domain, &self.zone.ds_digests)
    }

    /// Returns whether this is a variant that has no DS record although its domain is signed. A
    /// stored DS digest covers the domain's own name, so only a stored key can secure a variant.
    pub fn is_unsigned_variant(&self) -> bool {
        self.is_variant() && self.domain.dnssec().next().is_some() && self.ds().is_empty()
    }

    /// Returns the statuses to show: the stored ones, with `ok`, `inactive` and `serverHold` set to
    /// agree with the zone. A name that is excluded never shows as `ok`.
    pub fn statuses(&self) -> EppStatusSet {
        const GRACE_PERIODS: [EppStatus; 4] = [
            EppStatus::AddPeriod,
            EppStatus::AutoRenewPeriod,
            EppStatus::RenewPeriod,
            EppStatus::TransferPeriod,
        ];
        /// The reasons that come from a stored status, which therefore already shows them.
        const STATUS_REASONS: [ExclusionReason; 3] =
            [ExclusionReason::Hold, ExclusionReason::PendingCreate, ExclusionReason::Deleted];

        let mut shown = self.domain.statuses();
        let stored_ok = shown.contains(EppStatus::Ok);
        shown.remove(EppStatus::Ok);
        shown.remove(EppStatus::Inactive);

        // `inactive` is how a name shows that a profile's own rule keeps out. No hold is made up.
        let reasons = self.reasons();
        let inactive = self.domain.name_servers().is_empty()
            || reasons.iter().any(ExclusionReason::is_profile_rule);
        if inactive {
            shown.insert(EppStatus::Inactive);
        }

        // If no status says why the name is out of the zone, `serverHold` does.
        let explained_by_status = STATUS_REASONS.into_iter().any(|reason| reasons.contains(reason));
        let explained_by_inactive = |reason: ExclusionReason| {
            reason.is_profile_rule() || (inactive && reason == ExclusionReason::TooFewNameServers)
        };
        let is_unexplained = reasons.iter().any(|reason| !explained_by_inactive(reason))
            || (self.placement == ZonePlacement::Suffix && !inactive);
        if !explained_by_status && is_unexplained {
            shown.insert(EppStatus::ServerHold);
        }

        // `ok` goes with no other EPP status (RFC 5731, section 2.3). Grace periods are not EPP
        // statuses.
        let only_grace_periods = shown.iter().all(|status| GRACE_PERIODS.contains(&status));
        if only_grace_periods && (stored_ok || shown == EppStatusSet::default()) {
            shown.insert(EppStatus::Ok);
        }
        shown
    }
}

impl RegistryView {
    /// Decides whether a name is delegated at the time `now`. Returns `None` if it is neither
    /// registered nor a variant, or lies in no configured zone.
    pub fn delegation_status<'a>(
        &'a self,
        name: NameRef<'_>,
        now: Timestamp,
    ) -> Option<DelegationStatus<'a>> {
        let domain = self.snapshot.domain_or_variant(name)?;
        let name = domain.names().find(|own| *own == name)?;
        self.delegation_status_of(name, domain, now)
    }

    /// Iterates over the status of every registered name and variant in any configured zone. Each
    /// comes once, in no particular order, on rayon's threads.
    pub fn delegation_statuses(
        &self,
        now: Timestamp,
    ) -> impl ParallelIterator<Item = DelegationStatus<'_>> {
        let mut domains = Vec::from_iter(self.snapshot.domains().iter());
        domains.par_sort_by_cached_key(|domain| domain.memory_address());
        domains.into_par_iter().flat_map_iter(move |domain| {
            // Skip a variant that is itself a domain, or that belongs to an earlier domain.
            let variants =
                domain.variants().iter().map(|variant| variant.as_ref()).filter(|name| {
                    *name != domain.name() && self.snapshot.domain_or_variant(*name) == Some(domain)
                });
            let names = std::iter::once(domain.name()).chain(variants);
            names.filter_map(move |name| self.delegation_status_of(name, domain, now))
        })
    }

    /// Decides whether `name`, which is the name of `domain` or one of its variants, is delegated.
    /// Returns `None` if it lies in no configured zone.
    pub(super) fn delegation_status_of<'a>(
        &'a self,
        name: NameRef<'a>,
        domain: &'a Domain,
        now: Timestamp,
    ) -> Option<DelegationStatus<'a>> {
        let zone = self.policy.zone_of(name)?;
        let placement = if self.policy.zone_named(name).is_some() {
            ZonePlacement::ZoneApex
        } else if zone.is_suffix(name) {
            ZonePlacement::Suffix
        } else {
            let mut reasons = self.exclusion_reasons(name, domain, zone, now);
            if name != domain.name() {
                // A variant is out whenever its domain is, by that domain's own zone's rules.
                let domain_zone = self.policy.zone_of(domain.name()).unwrap_or(zone);
                reasons =
                    reasons.union(self.exclusion_reasons(domain.name(), domain, domain_zone, now));
            }
            if reasons.is_empty() {
                ZonePlacement::Delegated
            } else {
                ZonePlacement::Excluded(reasons)
            }
        };
        Some(DelegationStatus { name, domain, zone, placement })
    }

    /// Returns every reason that keeps `name` out of `zone`, including occlusion.
    fn exclusion_reasons(
        &self,
        name: NameRef<'_>,
        domain: &Domain,
        zone: &ZonePolicy,
        now: Timestamp,
    ) -> ExclusionReasons {
        // A name above may itself be occluded, but then one further up is delegated.
        let is_delegated = |above: NameRef<'_>| {
            let found = self.snapshot.domain_or_variant(above);
            found.is_some_and(|domain| self.reasons_in_domain(domain, zone, now).is_empty())
        };
        let occluded = zone.possible_cuts_above(name).any(is_delegated);
        self.reasons_in_domain(domain, zone, now).with(ExclusionReason::Occluded, occluded)
    }

    /// Returns the reasons that lie in the domain itself or its holder, which is all but occlusion.
    fn reasons_in_domain(
        &self,
        domain: &Domain,
        zone: &ZonePolicy,
        now: Timestamp,
    ) -> ExclusionReasons {
        let built_in = self.built_in_reasons(domain, zone, now);
        let rules = &zone.profile.zone;
        if rules.has_own_rules() {
            rules.apply(built_in, self.stored_facts(domain, zone, now))
        } else {
            built_in
        }
    }

    /// Returns what a profile's rules for the zone are tested against.
    fn stored_facts<'a>(
        &self,
        domain: &'a Domain,
        zone: &ZonePolicy,
        now: Timestamp,
    ) -> DomainFacts<'a> {
        DomainFacts {
            domain,
            is_delegated: false,
            statuses: domain.statuses(),
            dates: zone.profile.lifecycle.derive_dates(domain.dates()),
            holder_sanction: self.holder_sanction(domain),
            now,
        }
    }

    /// Returns every reason that keeps a name out, in words. The profile's own come last.
    pub fn stated_reasons<'a>(
        &'a self,
        status: &DelegationStatus<'a>,
        now: Timestamp,
    ) -> Vec<StatedReason<'a>> {
        let DelegationStatus { domain, zone, .. } = *status;
        let built_in = status.reasons().iter().filter(|reason| !reason.is_profile_rule());
        let mut stated = Vec::from_iter(
            built_in.map(|reason| StatedReason { word: reason.word(), meaning: reason.meaning() }),
        );
        if status.reasons().iter().any(ExclusionReason::is_profile_rule) {
            // A variant is also out by the rules of its domain's zone.
            for zone in std::iter::once(zone).chain(self.policy.zone_of(domain.name())) {
                for reason in zone.profile.zone.stated_reasons(self.stored_facts(domain, zone, now))
                {
                    if !stated.contains(&reason) {
                        stated.push(reason);
                    }
                }
            }
        }
        stated
    }

    /// Returns the words of the reasons against a name that its profile's rules lift.
    pub fn lifted_reasons<'a>(
        &self,
        status: &DelegationStatus<'a>,
        now: Timestamp,
    ) -> Vec<&'a str> {
        let DelegationStatus { domain, zone, .. } = *status;
        let built_in = self.built_in_reasons(domain, zone, now);
        zone.profile.zone.lifted_reasons(built_in, self.stored_facts(domain, zone, now))
    }

    /// Returns the addresses that a host's glue is made from: those that the delegation at or above
    /// it gives it, or else those of the host object.
    pub fn glue_addresses(&self, host: NameRef<'_>, now: Timestamp) -> Option<&[IpAddr]> {
        let own = std::iter::once(host).chain(host.ancestors()).find_map(|name| {
            let domain = self.domains().get(name.as_str())?;
            let addresses = domain.glue_of(host)?;
            self.delegation_status_of(domain.name(), domain, now)?
                .is_delegated()
                .then_some(addresses)
        });
        own.or_else(|| Some(&self.hosts().get(host.as_str())?.addresses))
    }

    /// Returns the reasons in the domain or its holder that every profile knows.
    fn built_in_reasons(
        &self,
        domain: &Domain,
        zone: &ZonePolicy,
        now: Timestamp,
    ) -> ExclusionReasons {
        let statuses = domain.statuses();
        let on_hold = statuses.contains_any(&[EppStatus::ClientHold, EppStatus::ServerHold]);
        let deactivated = deactivation_time(domain).is_some_and(|time| time <= now);
        let deleted = if statuses.contains(EppStatus::PendingRestore) {
            !zone.profile.zone.delegate_pending_restore
        } else {
            statuses.contains_any(&[EppStatus::RedemptionPeriod, EppStatus::PendingDelete])
        };
        let blocked = self.holder_sanction(domain) == Some(HolderSanction::Blocked);
        let too_few = domain.name_servers().len() < zone.profile.min_name_servers();
        ExclusionReasons::default()
            .with(ExclusionReason::Hold, on_hold)
            .with(ExclusionReason::Deactivated, deactivated)
            .with(ExclusionReason::VerificationPending, domain.verification_pending())
            .with(ExclusionReason::PendingCreate, statuses.contains(EppStatus::PendingCreate))
            .with(ExclusionReason::Deleted, deleted)
            .with(ExclusionReason::HolderBlocked, blocked)
            .with(ExclusionReason::TooFewNameServers, too_few)
    }

    /// Returns when the clock alone will next put the name into the zone or take it out, if ever.
    pub fn next_scheduled_change(
        &self,
        status: &DelegationStatus<'_>,
        now: Timestamp,
    ) -> Option<Timestamp> {
        let DelegationStatus { name, domain, zone, .. } = *status;
        // The name can leave at a time of its own, or be uncovered at one of a domain above.
        let above = zone
            .possible_cuts_above(name)
            .filter_map(|above| self.snapshot.domain_or_variant(above));
        let times_of =
            |domain| deactivation_time(domain).into_iter().chain(self.rule_times_of(domain));
        let times = above.chain([domain]).flat_map(times_of).filter(|time| *time > now);
        let differs_at = |time: &Timestamp| {
            let later = self.delegation_status_of(name, domain, *time);
            later.is_some_and(|later| later.is_delegated() != status.is_delegated())
        };
        times.filter(differs_at).min()
    }
}
