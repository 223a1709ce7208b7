//! Counts the stored statuses that a domain's profile has no word about ([`StatusCensus`]).
//!
//! Such a status may be a misspelt hold, or a rule that the profile lacks. The operator is told once
//! for each word, however many domains have it.

use imbl::OrdMap;

use super::zones::Policy;
use crate::registry::{Domain, EppStatus, counted};

/// The most words that get a warning each.
const MAX_WARNINGS: usize = 20;

/// How many domains have each status that their profile does not name.
#[derive(Clone, Default)]
pub(super) struct StatusCensus(OrdMap<String, u64>);

/// What the operator is told about one status word.
pub struct StatusWarning {
    /// The word, which is empty in the warning that stands for all those beyond the limit.
    pub word: String,
    /// The word's count and its effect.
    pub cause: String,
    /// What to do about it.
    pub advice: &'static str,
}

/// Iterates over the statuses of a domain that its profile should name and does not. A stored
/// `inactive` is one if the domain has name servers, since some registries mean it as a hold.
fn unnamed<'a>(domain: &'a Domain, policy: &'a Policy) -> impl Iterator<Item = &'a str> {
    let is_inactive =
        domain.statuses().contains(EppStatus::Inactive) && !domain.name_servers().is_empty();
    let own = domain.other_statuses().iter().map(|word| &**word);
    own.chain(is_inactive.then_some(EppStatus::Inactive.epp())).filter(move |word| {
        policy.zone_of(domain.name()).is_some_and(|zone| !zone.profile.names_status(word))
    })
}

impl StatusCensus {
    /// Counts a domain's statuses.
    pub fn add(&mut self, domain: &Domain, policy: &Policy) {
        for word in unnamed(domain, policy) {
            *self.0.entry(word.into()).or_default() += 1;
        }
    }

    /// Takes back what [`Self::add`] counted for a domain.
    pub fn remove(&mut self, domain: &Domain, policy: &Policy) {
        for word in unnamed(domain, policy) {
            if let Some(count) = self.0.remove(word).filter(|count| *count > 1) {
                self.0.insert(word.into(), count - 1);
            }
        }
    }

    /// Returns a warning for each word, in alphabetical order.
    pub fn warnings(&self) -> Vec<StatusWarning> {
        const ADVICE: &str = "Correct it in the registry, or name it in the profile: in \
                              zone.exclude if it keeps a name out, and else in zone.known_statuses. \
                              With a `source mapping`, use the profile of the same name.";
        let warning = |(word, count): (&String, &u64)| {
            let effect = match word == EppStatus::Inactive.epp() {
                true => " with name servers, and keeps no name out of the zone",
                false => ", and is no EPP or grace-period word: it is shown and decides nothing",
            };
            let cause =
                format!("status {word:?} is stored for {}{effect}", counted(*count, "domain"));
            StatusWarning { word: word.clone(), cause, advice: ADVICE }
        };
        let mut warnings = Vec::from_iter(self.0.iter().take(MAX_WARNINGS).map(warning));
        if self.0.len() > MAX_WARNINGS {
            let more = counted((self.0.len() - MAX_WARNINGS) as u64, "more status word");
            let cause = format!("the profiles do not name {more}");
            warnings.push(StatusWarning { word: String::new(), cause, advice: ADVICE });
        }
        warnings
    }
}

impl std::fmt::Display for StatusWarning {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}. {}", self.cause, self.advice)
    }
}
