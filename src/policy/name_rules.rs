//! The `[names]` section of a profile: reserved labels, blocked patterns, and the map that says
//! which names are look-alikes.
//!
//! Two names are look-alikes when they have the same *canonical form*. This has nothing to do with
//! the canonical form of DNSSEC.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};

use regex::Regex;
use serde::Deserialize;

use crate::registry::{Name, NameRef};

/// A profile's rules for names that cannot be registered.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct NameRules {
    /// Labels reserved at every level.
    reserved: Vec<Name>,
    #[serde(rename = "pattern")]
    patterns: Vec<BlockedPattern>,
    canonical: CanonicalMap,
}

impl NameRules {
    /// Returns whether the profile reserves this label at every level.
    pub fn reserves(&self, label: NameRef<'_>) -> bool {
        self.reserved.iter().any(|reserved| reserved.as_ref() == label)
    }

    /// Returns the reason of the first pattern that blocks this label, if one does.
    pub fn blocking_reason(&self, label: NameRef<'_>) -> Option<&str> {
        let is_idn = || label.unicode().is_some_and(|unicode| !unicode.is_ascii());
        let blocks = |pattern: &&BlockedPattern| {
            pattern.label.0.is_match(label.as_str()) && !(pattern.except_idn && is_idn())
        };
        self.patterns.iter().find(blocks).map(|pattern| pattern.reason.as_str())
    }
}

/// A rule that blocks the labels which a regular expression matches in full.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct BlockedPattern {
    label: AnchoredRegex,
    /// Whether valid A-labels are exempt.
    #[serde(default)]
    except_idn: bool,
    /// The explanation that the public is given.
    reason: String,
}

/// A regular expression that must match the whole of a text.
#[derive(Deserialize)]
#[serde(try_from = "String")]
struct AnchoredRegex(Regex);

impl TryFrom<String> for AnchoredRegex {
    type Error = regex::Error;

    fn try_from(text: String) -> Result<Self, regex::Error> {
        // Compiled alone first, so that an error quotes the expression as the operator wrote it.
        Regex::new(&text)?;
        Regex::new(&format!("^(?:{text})$")).map(Self)
    }
}

/// The replacements that turn a U-label into its canonical form.
///
/// In `a = "àáâ"`, each character on the right counts as the text on the left. A list on the right,
/// as in `"l-l" = ["l·l"]`, holds runs of several characters, which are replaced first.
#[derive(Default, Deserialize)]
#[serde(from = "BTreeMap<String, LookAlikes>")]
struct CanonicalMap {
    /// Each run of characters, with the text that replaces it.
    runs: Vec<(String, String)>,
    characters: HashMap<char, String>,
}

/// The right-hand side of an entry in the [`CanonicalMap`].
#[derive(Deserialize)]
#[serde(untagged, expecting = "characters in a string, or a list of strings")]
enum LookAlikes {
    Characters(String),
    Runs(Vec<String>),
}

impl From<BTreeMap<String, LookAlikes>> for CanonicalMap {
    fn from(table: BTreeMap<String, LookAlikes>) -> Self {
        let mut map = Self::default();
        for (base, look_alikes) in table {
            match look_alikes {
                LookAlikes::Characters(all) => {
                    map.characters.extend(all.chars().map(|character| (character, base.clone())));
                }
                LookAlikes::Runs(runs) => {
                    map.runs.extend(runs.into_iter().map(|run| (run, base.clone())));
                }
            }
        }
        map
    }
}

impl NameRules {
    /// Makes the variants of the IDN tables look-alikes. Each set of texts that the pairs connect
    /// counts as its lowest member, so ASCII stands for a set that has any. What the profile maps
    /// itself stays as it is.
    pub fn add_variants<'a>(&mut self, pairs: impl Iterator<Item = &'a [String; 2]>) {
        fn lowest<'a>(lower: &BTreeMap<&'a str, &'a str>, text: &'a str) -> &'a str {
            std::iter::successors(Some(text), |text| lower.get(text).copied())
                .last()
                .unwrap_or(text)
        }
        let mut lower = BTreeMap::new();
        for [one, other] in pairs {
            let ends = [lowest(&lower, one), lowest(&lower, other)];
            if ends[0] != ends[1] {
                lower.insert(ends[0].max(ends[1]), ends[0].min(ends[1]));
            }
        }
        let CanonicalMap { runs, characters } = &mut self.canonical;
        // An ASCII label is never mapped, so no ASCII text may be mapped in an IDN either.
        for text in lower.keys().filter(|text| !text.is_ascii()) {
            let mapped = |own: char| characters.get(&own).cloned().unwrap_or_else(|| own.into());
            let base: String = lowest(&lower, text).chars().map(mapped).collect();
            match text.parse::<char>() {
                Ok(character) => _ = characters.entry(character).or_insert(base),
                Err(_) => runs.push(((*text).into(), base)),
            }
        }
    }

    /// Returns whether any two names can be look-alikes.
    pub fn has_look_alikes(&self) -> bool {
        !self.canonical.runs.is_empty() || !self.canonical.characters.is_empty()
    }

    /// Returns the form that a name shares with all its look-alikes. Only the first label is
    /// mapped, and only if it is an A-label.
    pub fn canonical<'a>(&self, name: NameRef<'a>) -> Cow<'a, str> {
        let CanonicalMap { runs, characters } = &self.canonical;
        let label = name.first_label();
        if !self.has_look_alikes() {
            return name.as_str().into();
        }
        let Some(mut unicode) = label.unicode() else {
            return name.as_str().into();
        };
        for (run, base) in runs.iter().filter(|(run, _)| !run.is_empty()) {
            // Twice, since two runs can share a character.
            unicode = unicode.replace(run, base).replace(run, base);
        }
        let mut canonical = String::new();
        for character in unicode.chars() {
            match characters.get(&character) {
                Some(base) => canonical.push_str(base),
                None => canonical.push(character),
            }
        }
        canonical.push_str(&name.as_str()[label.as_str().len()..]);
        Name::parse(&canonical).map_or(canonical, |ascii| ascii.as_str().to_owned()).into()
    }
}
