//! Makes what is published as a whole list: releases, blocked names, new names, applications and
//! announcements.
//!
//! A list can take a pass over all objects of its kind, so callers make it away from the threads
//! that answer queries.

use std::collections::BTreeSet;

use chrono::NaiveDate;

use super::creations::DAYS_LISTED;
use super::lookup::Lookup;
use super::zones::ZonePolicy;
use crate::registry::{Announcement, Name, NameRef, Timestamp};

/// A deactivated name, and when it can be registered again. These sort by time, then by name.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct ScheduledRelease<'a> {
    pub time: Timestamp,
    pub name: NameRef<'a>,
}

/// An application whose publication period has begun.
pub struct PublishedApplication<'a> {
    /// The start of the period.
    pub published: Timestamp,
    pub id: &'a str,
    pub zone: &'a ZonePolicy,
}

impl<'a> Lookup<'a> {
    /// Lists the deactivated names of a zone that have a release time, in order of that time. A
    /// disputed name is left out. Returns `None` if the profile offers no such list.
    pub fn releases(&self, zone: &ZonePolicy) -> Option<Vec<ScheduledRelease<'a>>> {
        if !zone.profile.lists.releases {
            return None;
        }
        let due = self.view.deactivations.iter().take_while(|((time, _), _)| *time <= self.now);
        let ours = due.map(|(_, domain)| domain).filter(|domain| {
            let home = self.view.policy.zone_of(domain.name());
            !domain.disputed() && home.is_some_and(|home| home.id == zone.id)
        });
        let mut releases: Vec<_> = ours
            .filter_map(|domain| {
                let time = zone.profile.lifecycle.derive_dates(domain.dates()).releases?;
                Some(ScheduledRelease { time, name: domain.name() })
            })
            .collect();
        releases.sort_unstable();
        Some(releases)
    }

    /// Lists the stored reserved and blocked names of a zone that nobody holds. Returns `None` if
    /// the profile offers no such list.
    pub fn blocked(&self, zone: &ZonePolicy) -> Option<BTreeSet<Name>> {
        if !zone.profile.lists.blocked {
            return None;
        }
        let mut names = BTreeSet::new();
        for reserved in self.view.snapshot.reserved().iter() {
            if !reserved.rules.iter().any(|rule| rule.is_public_in(zone)) {
                continue;
            }
            if reserved.name.as_str().contains('.') {
                names.insert(reserved.name.clone());
            } else {
                // A single label is reserved at every level of the zone.
                let levels = zone.suffixes.iter().chain([&zone.name]);
                let full = levels.map(|level| format!("{}.{}", reserved.name, level.as_str()));
                names.extend(full.filter_map(|name| Name::parse(&name).ok()));
            }
        }
        names.retain(|name| {
            self.view.policy.zone_of(name.as_ref()).is_some_and(|home| home.id == zone.id)
                && self.view.snapshot.domain_or_variant(name.as_ref()).is_none()
        });
        Some(names)
    }

    /// Returns whether the registry has a list of applications, though none may be public now.
    pub fn takes_applications(&self) -> bool {
        let mut zones = self.view.policy.zones().iter();
        self.view.snapshot.applications().len() > 0
            || zones.any(|zone| zone.profile.applications.is_some())
    }

    /// Lists the names of a zone that were created on a day and are still registered, in order.
    /// Returns `None` if the profile offers no such list, or if the day is too long ago.
    ///
    /// A day has its list only once the registry's data is of a later day, so no list is partial.
    pub fn created(&self, zone: &ZonePolicy, day: NaiveDate) -> Option<Vec<&'a Name>> {
        let is_offered = zone.profile.lists.created
            && day < self.view.as_of().date()
            && self.now.date() <= day.checked_add_days(DAYS_LISTED)?;
        is_offered.then(|| self.view.creations.on(zone.id, day))?
    }

    /// Iterates over the applications that are public, in no particular order.
    pub fn published_applications(
        &self,
    ) -> impl Iterator<Item = PublishedApplication<'a>> + use<'a> {
        let Self { view, now, .. } = *self;
        view.snapshot.applications().iter().filter_map(move |application| {
            let zone = view.policy.zone_of(application.name.as_ref())?;
            let published = zone.publication_period(application)?.from;
            (published <= now).then_some(PublishedApplication {
                published,
                id: &application.id,
                zone,
            })
        })
    }

    /// Iterates over the announcements whose time has come, in no particular order. One for a zone
    /// that is not configured is left out.
    pub fn announcements(&self) -> impl Iterator<Item = &'a Announcement> + use<'a> {
        let Self { view, now, .. } = *self;
        let ours = |zone: &Name| view.policy.zone_named(zone.as_ref()).is_some();
        let all = view.snapshot.announcements().iter().map(|announcement| &**announcement);
        all.filter(move |announcement| {
            announcement.published <= now && announcement.zone.as_ref().is_none_or(ours)
        })
    }
}
