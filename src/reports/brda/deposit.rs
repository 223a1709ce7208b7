//! [`ThinDeposit`] selects what a zone's deposit holds: its domains, and the registrars that sponsor
//! them. What it selects can be written as XML that is valid by RFC 9022's schemas.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::LazyLock;

use rayon::prelude::*;
use regex::Regex;

use crate::config::file_stem;
use crate::policy::{RegistryView, ZonePolicy};
use crate::registry::{Domain, EppStatusSet, Name, NameRef, Registrar, Timestamp};

/// The characters of a ROID (RFC 5730, section 4.2). `\w` has another meaning in XML Schema.
static ROID: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"^[_[^\p{P}\p{Z}\p{C}]]+-[^\p{P}\p{Z}\p{C}]+$").expect("the expression is constant")
});

/// The objects of one zone at one moment.
pub struct ThinDeposit<'a> {
    pub(super) zone: &'a Name,
    pub(super) watermark: Timestamp,
    /// The domains, in order of name. Each has its registrar in `registrars`.
    pub(super) domains: Vec<ThinDomain<'a>>,
    /// The sponsoring registrars, by their stored ids.
    pub(super) registrars: BTreeMap<&'a str, ThinRegistrar<'a>>,
    /// The domains that are left out, in order of name.
    pub invalid: Vec<InvalidDomain<'a>>,
}

/// A domain, with the statuses that the public sees.
pub(super) struct ThinDomain<'a> {
    pub domain: &'a Domain,
    pub statuses: EppStatusSet,
}

/// A registrar, with the id that it has in the deposit.
pub(super) struct ThinRegistrar<'a> {
    pub id: String,
    pub registrar: &'a Registrar,
}

/// A domain that lacks something which a deposit must have.
pub struct InvalidDomain<'a> {
    name: NameRef<'a>,
    lack: &'static str,
}

impl fmt::Display for InvalidDomain<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} has {}", self.name, self.lack)
    }
}

impl<'a> ThinDeposit<'a> {
    /// Selects every domain that is registered in the zone, whether it is delegated or not.
    pub fn select(view: &'a RegistryView, zone: &'a ZonePolicy) -> Self {
        let watermark = view.as_of();
        let mut domains = Vec::new();
        let mut invalid = Vec::new();
        let mut sponsors = BTreeMap::new();
        for status in Vec::from_par_iter(view.delegation_statuses(watermark)) {
            if status.zone.id != zone.id || status.is_variant() || status.name == zone.name.as_ref()
            {
                continue;
            }
            let domain = status.domain;
            let lacking = |lack| InvalidDomain { name: domain.name(), lack };
            match view.registrars().get(domain.registrar_id()) {
                _ if !is_roid(domain.roid()) => invalid.push(lacking("no ROID like D123-EXAMPLE")),
                None => invalid.push(lacking("no registrar")),
                Some(registrar) => {
                    sponsors.insert(domain.registrar_id(), &**registrar);
                    domains.push(ThinDomain { domain, statuses: status.statuses() });
                }
            }
        }
        domains.sort_unstable_by_key(|thin| thin.domain.name());
        invalid.sort_unstable_by_key(|domain| domain.name);
        Self { zone: &zone.name, watermark, domains, registrars: with_ids(sponsors), invalid }
    }

    /// Returns the name of the deposit's files, without an ending. A deposit has only one part.
    pub(super) fn file_stem(&self, revision: u16) -> String {
        format!("{}_{}_thin_S1_R{revision}", file_stem(self.zone), self.watermark.date())
    }
}

fn is_roid(roid: &str) -> bool {
    let fits = |(object, repository): (&str, &str)| {
        object.chars().count() <= 80 && repository.chars().count() <= 8
    };
    ROID.is_match(roid) && roid.split_once('-').is_some_and(fits)
}

/// Gives each registrar an id that EPP allows, which has 3 to 16 characters. A database's own key,
/// such as `7`, may not be one. The registrar is then named after its IANA ID, or else numbered.
fn with_ids<'a>(
    sponsors: BTreeMap<&'a str, &'a Registrar>,
) -> BTreeMap<&'a str, ThinRegistrar<'a>> {
    let is_allowed = |id: &str| (3..=16).contains(&id.chars().count()) && !id.contains("  ");
    let mut taken = BTreeSet::from_iter(sponsors.keys().map(|id| id.to_string()));
    let mut numbered = (1..).map(|number| format!("registrar-{number}"));
    let mut registrars = BTreeMap::new();
    for (stored_id, registrar) in sponsors {
        let id = if is_allowed(stored_id) {
            stored_id.into()
        } else {
            let by_iana = iana_id(registrar).map(|number| format!("iana-{number}"));
            let mut choices = by_iana.into_iter().chain(&mut numbered);
            choices.find(|id| taken.insert(id.clone())).unwrap_or_default()
        };
        registrars.insert(stored_id, ThinRegistrar { id, registrar });
    }
    registrars
}

/// Returns the registrar's IANA ID, if what is stored is a positive number.
pub(super) fn iana_id(registrar: &Registrar) -> Option<std::num::NonZeroU32> {
    registrar.iana_id.parse().ok()
}
