//! [`Policy`] lists the configured zones, and finds the one that a name belongs to. Each zone's
//! rules are a [`ZonePolicy`].
//!
//! A policy is read from the settings and never changes. A reload makes a new one.

use std::borrow::Cow;
use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use super::profile::Profile;
use crate::config::{BaseUrl, DsDigest, ZoneSettings};
use crate::registry::{ListedFields, Name, NameRef};

/// Identifies a zone by a hash of its name, so that a reload which adds, removes or moves other
/// zones leaves it the same. It is never stored. The default names no zone.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ZoneId(u64);

impl ZoneId {
    /// Returns the id of the zone with that name.
    pub fn of(zone: &Name) -> Self {
        Self(BuildHasherDefault::<DefaultHasher>::default().hash_one(zone))
    }
}

/// The publication rules of one configured zone: its profile, and what its settings add.
#[derive(Clone)]
pub struct ZonePolicy {
    pub id: ZoneId,
    pub name: Name,
    /// The profile, which is shared by all zones that name the same one.
    pub profile: Arc<Profile>,
    /// The names within the zone under which domains are registered too, such as `co.example`.
    pub suffixes: Vec<Name>,
    /// The zone's own address on the web, if it has one.
    pub base_url: Option<BaseUrl>,
    /// The digest types of the DS records that are computed from stored keys.
    pub ds_digests: Vec<DsDigest>,
    /// The zone's section in the settings that this policy was made from.
    pub settings: Arc<ZoneSettings>,
}

impl ZonePolicy {
    /// Returns whether `name` is one of the zone's [suffixes](Self::suffixes).
    pub fn is_suffix(&self, name: NameRef<'_>) -> bool {
        self.suffixes.iter().any(|suffix| suffix.as_ref() == name)
    }

    /// Returns whether `name` lies where names are registered: directly beneath the apex or a
    /// suffix, or at any depth if the profile says so.
    pub fn is_registrable(&self, name: NameRef<'_>) -> bool {
        if self.profile.zone.any_depth {
            return name.is_below(self.name.as_ref());
        }
        name.parent().is_some_and(|parent| parent == self.name.as_ref() || self.is_suffix(parent))
    }

    /// Iterates over the names between `name` and the apex at which a delegation would occlude it.
    /// Suffixes are left out, since they are never delegated.
    pub(super) fn possible_cuts_above<'a>(
        &self,
        name: NameRef<'a>,
    ) -> impl Iterator<Item = NameRef<'a>> {
        let inside = name.ancestors().take_while(|above| above.is_below(self.name.as_ref()));
        inside.filter(|above| !self.is_suffix(*above))
    }

    /// Returns whether any two names are look-alikes under this zone's profile.
    pub fn has_look_alikes(&self) -> bool {
        self.profile.names.has_look_alikes()
    }

    /// Returns the form that a name shares with all its look-alikes under this zone's profile.
    pub fn canonical<'a>(&self, name: NameRef<'a>) -> Cow<'a, str> {
        self.profile.names.canonical(name)
    }
}

/// The publication rules of the whole installation: a [`ZonePolicy`] for each configured zone.
#[derive(Clone)]
pub struct Policy {
    /// The zones in the order of the settings. There is at least one.
    zones: Vec<ZonePolicy>,
    /// The index in `zones` for each name, and for each id.
    by_name: foldhash::HashMap<Box<str>, usize>,
    by_id: foldhash::HashMap<ZoneId, usize>,
}

impl Policy {
    /// Makes the policy for the configured zones, reading each profile that they name once.
    pub fn load(settings: &[ZoneSettings]) -> Result<Self> {
        ensure!(!settings.is_empty(), "no zone is set");
        let mut profiles: HashMap<&str, Arc<Profile>> = HashMap::new();
        let mut zones = Vec::new();
        for zone in settings {
            if !profiles.contains_key(zone.profile.as_str()) {
                let profile = Profile::load(&zone.profile, &zone.folder)
                    .with_context(|| format!("the profile of zone \"{}\"", zone.name))?;
                profiles.insert(&zone.profile, Arc::new(profile));
            }
            let profile = profiles[zone.profile.as_str()].clone();
            let profile_suffixes = profile.zone.suffixes.iter().map(|label| {
                Name::parse(&format!("{label}.{}", zone.name.as_str()))
                    .with_context(|| format!("suffix \"{label}\" of zone \"{}\"", zone.name))
            });
            let mut suffixes = profile_suffixes.collect::<Result<Vec<_>>>()?;
            suffixes.extend(zone.suffixes.iter().cloned());
            // A level that is a zone of its own is delegated, so its names are not in this zone.
            suffixes.retain(|suffix| settings.iter().all(|other| other.name != *suffix));
            zones.push(ZonePolicy {
                id: ZoneId::of(&zone.name),
                name: zone.name.clone(),
                profile,
                suffixes,
                base_url: zone.base_url.clone(),
                ds_digests: zone.ds_digests.clone(),
                settings: Arc::new(zone.clone()),
            });
        }
        let by_name = zones.iter().map(|zone| zone.name.as_str().into()).zip(0..).collect();
        let by_id = zones.iter().map(|zone| zone.id).zip(0..).collect();
        Ok(Self { zones, by_name, by_id })
    }

    /// Returns the zones, in the order of the settings.
    pub fn zones(&self) -> &[ZonePolicy] {
        &self.zones
    }

    /// Returns the names of the own fields that any zone's profile lists.
    pub fn listed_fields(&self) -> ListedFields {
        let mut all = ListedFields::default();
        for zone in &self.zones {
            zone.profile.fields.add_names_to(&mut all);
        }
        all
    }

    /// Returns the zone with this id. An id that no zone has gives the first zone, as a query
    /// that names no zone does.
    pub fn zone(&self, id: ZoneId) -> &ZonePolicy {
        &self.zones[self.by_id.get(&id).copied().unwrap_or(0)]
    }

    /// Returns the zone whose apex is `name`.
    pub fn zone_named(&self, name: NameRef<'_>) -> Option<&ZonePolicy> {
        self.by_name.get(name.as_str()).map(|&index| &self.zones[index])
    }

    /// Returns the zone from which `name` would be delegated: the closest one strictly above it.
    pub fn zone_above(&self, name: NameRef<'_>) -> Option<&ZonePolicy> {
        name.ancestors().find_map(|above| self.zone_named(above))
    }

    /// Returns the zone whose rules apply to `name`: the zone above it, or else the zone whose apex
    /// it is.
    pub fn zone_of(&self, name: NameRef<'_>) -> Option<&ZonePolicy> {
        self.zone_above(name).or_else(|| self.zone_named(name))
    }
}
