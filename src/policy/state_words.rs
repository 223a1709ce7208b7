//! Chooses a registry's own words for a domain's state and statuses, such as `quarantine` or
//! `FROZEN`.
//!
//! A profile lists [`StateWordRule`]s, each a word with its conditions. They are evaluated against
//! the [`DomainFacts`] of one domain at one moment. The words are only shown: they have no effect
//! on the zone.

use serde::Deserialize;

use super::conditions::{DomainCondition, DomainFacts, RuleConditions};

/// A profile's rule that gives a domain a state word or a status word when its conditions hold. A
/// rule with no condition always matches.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct StateWordRule {
    pub word: String,
    /// What a state word means, for the look-up page.
    pub meaning: Option<String>,
    /// At least one of these must hold, unless the list is empty.
    #[serde(default)]
    when: Vec<DomainCondition>,
    /// All of these must hold.
    #[serde(default)]
    all: Vec<DomainCondition>,
    /// None of these may hold.
    #[serde(default)]
    unless: Vec<DomainCondition>,
    /// Whether this status word, when its rule matches, is shown in place of all others.
    #[serde(default)]
    alone: bool,
}

impl StateWordRule {
    /// Returns the rule's conditions.
    pub fn conditions(&self) -> RuleConditions<'_> {
        RuleConditions { when: &self.when, all: &self.all, unless: &self.unless }
    }
}

impl<'a> DomainFacts<'a> {
    /// Returns the first of a profile's state rules that matches.
    pub fn state(&self, rules: &'a [StateWordRule]) -> Option<&'a StateWordRule> {
        rules.iter().find(|rule| self.matches(rule.conditions()))
    }

    /// Returns the word of each of a profile's status rules that matches, or the EPP names if it
    /// has no such rules. `others`, which EPP does not have, come last.
    pub fn status_words(
        &self,
        rules: &'a [StateWordRule],
        others: impl Iterator<Item = &'a str>,
    ) -> Vec<&'a str> {
        let matching = || rules.iter().filter(|rule| self.matches(rule.conditions()));
        if let Some(rule) = matching().find(|rule| rule.alone) {
            return vec![rule.word.as_str()];
        }
        let mut words: Vec<_> = if rules.is_empty() {
            self.statuses.iter().map(|status| status.epp()).collect()
        } else {
            matching().map(|rule| rule.word.as_str()).collect()
        };
        words.extend(others);
        words
    }
}
