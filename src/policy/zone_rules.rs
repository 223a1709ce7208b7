//! The `[zone]` section of a profile ([`ZoneRules`]): what a domain needs in order to be delegated,
//! and which glue goes with it.
//!
//! An [`ExclusionRule`] adds a reason to the built-in ones, and an [`InclusionRule`] lifts reasons of
//! either kind. Both test the stored statuses, so neither can depend on its own outcome.

use anyhow::{Result, ensure};
use serde::Deserialize;

use super::conditions::{DomainCondition, DomainFacts, RuleConditions, is_same_status};
use super::reasons::{ExclusionReason, ExclusionReasons, StatedReason};
use crate::registry::{EppStatus, Name, clean};

/// The most rules of each kind. Every one is tested for every domain.
const MAX_RULES: usize = 100;

/// The `[zone]` section of a profile.
#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct ZoneRules {
    /// The number as written. `Profile::min_name_servers` gives the one in force.
    pub min_name_servers: usize,
    /// Whether a deleted domain returns to the zone as soon as it has `pendingRestore`.
    pub delegate_pending_restore: bool,
    /// Labels beneath the apex that take registrations, unless they are zones of their own.
    pub suffixes: Vec<Name>,
    /// Whether names are registered at any depth beneath the apex, as in ENUM (RFC 6116).
    pub any_depth: bool,
    pub glue: GluePolicy,
    /// The registry's own status words that are expected, and decide nothing.
    pub known_statuses: Vec<String>,
    /// The registry's own status words that rules can test, and that no answer shows.
    pub hidden_statuses: Vec<String>,
    exclude: Vec<ExclusionRule>,
    include: Vec<InclusionRule>,
}

impl Default for ZoneRules {
    fn default() -> Self {
        Self {
            min_name_servers: 1,
            delegate_pending_restore: true,
            suffixes: Vec::new(),
            any_depth: false,
            glue: GluePolicy::Wide,
            known_statuses: Vec::new(),
            hidden_statuses: Vec::new(),
            exclude: Vec::new(),
            include: Vec::new(),
        }
    }
}

/// Which hosts in a zone get their addresses published.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum GluePolicy {
    /// Those that any delegation uses, which includes sibling glue (RFC 9471, section 2.2).
    Wide,
    /// Only those that the delegation above them uses: in-domain glue (RFC 9471, section 2.1).
    Narrow,
}

/// A profile's rule that keeps a name out of the zone.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ExclusionRule {
    #[serde(default)]
    when: Vec<DomainCondition>,
    #[serde(default)]
    all: Vec<DomainCondition>,
    #[serde(default)]
    unless: Vec<DomainCondition>,
    /// The word that `explain` gives, and by which an [`InclusionRule`] lifts this one.
    reason: String,
    /// The sentence that the public is given.
    meaning: Option<String>,
}

/// A profile's rule that keeps a name in the zone despite some reasons against it.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct InclusionRule {
    #[serde(default)]
    when: Vec<DomainCondition>,
    #[serde(default)]
    all: Vec<DomainCondition>,
    #[serde(default)]
    unless: Vec<DomainCondition>,
    /// The words of the reasons that it lifts.
    despite: Vec<String>,
}

impl ExclusionRule {
    fn conditions(&self) -> RuleConditions<'_> {
        RuleConditions { when: &self.when, all: &self.all, unless: &self.unless }
    }

    fn kind(&self) -> ExclusionReason {
        let mut required = self.when.iter().chain(&self.all);
        match required.any(|condition| condition.status_word().is_some()) {
            true => ExclusionReason::StatusRule,
            false => ExclusionReason::OtherRule,
        }
    }

    fn stated(&self) -> StatedReason<'_> {
        let meaning = self.meaning.as_deref().unwrap_or(self.kind().meaning());
        StatedReason { word: &self.reason, meaning }
    }
}

impl InclusionRule {
    fn conditions(&self) -> RuleConditions<'_> {
        RuleConditions { when: &self.when, all: &self.all, unless: &self.unless }
    }
}

/// Iterates over the built-in reasons that a rule can lift. No zone can delegate a name that has no
/// name server, or that lies beneath another delegation.
fn liftable_reasons() -> impl Iterator<Item = ExclusionReason> {
    use ExclusionReason::{Occluded, TooFewNameServers};
    let all = ExclusionReason::ALL.into_iter();
    all.filter(|reason| {
        !reason.is_profile_rule() && !matches!(reason, Occluded | TooFewNameServers)
    })
}

impl ZoneRules {
    /// Fails on a rule that cannot be meant, and puts each rule's meaning on one line.
    pub fn prepare(&mut self) -> Result<()> {
        ensure!(
            self.exclude.len().max(self.include.len()) <= MAX_RULES,
            "zone.exclude and zone.include may each have {MAX_RULES} rules; join some with `when`"
        );
        ensure!(
            !self.conditions().any(|condition| matches!(condition, DomainCondition::InZone)),
            "a rule that decides what is in the zone cannot test \"in-zone\"; remove that condition"
        );
        for word in &self.hidden_statuses {
            ensure!(
                EppStatus::parse(word).is_none(),
                "zone.hidden_statuses: {word:?} is an EPP status, and those are always shown"
            );
        }
        for rule in &mut self.exclude {
            let reason = &rule.reason;
            let is_word = |character: char| character.is_alphanumeric() || "-_".contains(character);
            ensure!(
                !reason.is_empty() && reason.chars().all(is_word),
                "zone.exclude: the reason {reason:?} is not one word; put a sentence into `meaning`"
            );
            ensure!(
                ExclusionReason::ALL.iter().all(|known| !known.word().eq_ignore_ascii_case(reason)),
                "zone.exclude: the reason {reason:?} is built in; choose another word"
            );
            ensure!(
                rule.conditions().iter().next().is_some(),
                "zone.exclude: the rule {reason:?} would empty the zone; give it a condition"
            );
            rule.meaning = rule.meaning.as_deref().map(|meaning| clean(meaning).into());
        }
        let built_in = liftable_reasons().map(|reason| -> &str { reason.word() });
        let known = Vec::from_iter(built_in.chain(self.exclude.iter().map(|rule| &*rule.reason)));
        for rule in &self.include {
            ensure!(!rule.despite.is_empty(), "zone.include: `despite` is empty; name a reason");
            for word in &rule.despite {
                ensure!(
                    known.iter().any(|known| known.eq_ignore_ascii_case(word)),
                    "zone.include: {word:?} is no reason that can be lifted; use one of {}",
                    known.join(", ")
                );
            }
        }
        Ok(())
    }

    /// Returns whether a stored status word is kept out of all answers.
    pub fn hides_status(&self, word: &str) -> bool {
        self.hidden_statuses.iter().any(|hidden| is_same_status(hidden, word))
    }

    /// Returns whether the profile has any rule of its own. Most have none.
    pub fn has_own_rules(&self) -> bool {
        !(self.exclude.is_empty() && self.include.is_empty())
    }

    /// Iterates over the conditions of all its rules.
    pub fn conditions(&self) -> impl Iterator<Item = &DomainCondition> {
        let excluding = self.exclude.iter().map(ExclusionRule::conditions);
        let including = self.include.iter().map(InclusionRule::conditions);
        excluding.chain(including).flat_map(RuleConditions::iter)
    }

    fn lifts(&self, reason: &str, facts: &DomainFacts<'_>) -> bool {
        self.include.iter().any(|rule| {
            rule.despite.iter().any(|word| word.eq_ignore_ascii_case(reason))
                && facts.matches(rule.conditions())
        })
    }

    fn excluding(&self, facts: DomainFacts<'_>) -> impl Iterator<Item = &ExclusionRule> {
        let rules = self.exclude.iter();
        rules.filter(move |rule| {
            facts.matches(rule.conditions()) && !self.lifts(&rule.reason, &facts)
        })
    }

    /// Returns the built-in reasons that no rule lifts, together with those that the rules add.
    pub fn apply(&self, built_in: ExclusionReasons, facts: DomainFacts<'_>) -> ExclusionReasons {
        let lifted = built_in.iter().filter(|reason| self.lifts(reason.word(), &facts));
        let standing = lifted.fold(built_in, ExclusionReasons::without);
        self.excluding(facts).fold(standing, |reasons, rule| reasons.with(rule.kind(), true))
    }

    /// Iterates over the reasons of the rules that keep the domain out.
    pub fn stated_reasons(&self, facts: DomainFacts<'_>) -> impl Iterator<Item = StatedReason<'_>> {
        self.excluding(facts).map(ExclusionRule::stated)
    }

    /// Returns the words of the reasons that apply to the domain, and that a rule lifts.
    pub fn lifted_reasons(&self, built_in: ExclusionReasons, facts: DomainFacts<'_>) -> Vec<&str> {
        let matching = self.exclude.iter().filter(|rule| facts.matches(rule.conditions()));
        let built_in = built_in.iter().map(|reason| -> &str { reason.word() });
        let words = built_in.chain(matching.map(|rule| &*rule.reason));
        words.filter(|word| self.lifts(word, &facts)).collect()
    }
}
