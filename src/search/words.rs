//! Compares a whole postal address, or a name with an address, word by word.
//!
//! A registry stores an address in five fields, and people write it on one line, in any order and
//! with their own abbreviations. A [`WordMatch`] therefore asks only that one contact has every
//! word somewhere. Words are compared whole, so that house number 1 is not found in number 21.
//!
//! A word with an apostrophe counts both whole and in its parts, so `O'Brien` matches `OBrien` and
//! `O Brien`, whichever of them is stored.

use super::countries;
use super::field::EntityField;
use super::pattern::{APOSTROPHES, fold, folded};
use crate::registry::ContactText;

/// The most words in the name of a country.
const LONGEST_COUNTRY: usize = 5;

/// The fields of a contact in which words are looked for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum WordScope {
    Address,
    NameAndAddress,
}

impl WordScope {
    /// Returns the fields.
    pub(super) fn fields(self) -> &'static [EntityField] {
        match self {
            Self::Address => &[EntityField::Address],
            Self::NameAndAddress => {
                &[EntityField::Name, EntityField::Organization, EntityField::Address]
            }
        }
    }
}

/// Splits folded text into words, each in the one spelling under which it is compared.
fn split(folded: &str) -> impl Iterator<Item = &str> {
    let words = folded.split(|character: char| !character.is_alphanumeric());
    words.filter(|word| !["", "and"].contains(word)).map(|word| match word {
        "street" | "strasse" | "str" | "saint" | "sankt" => "st",
        "road" => "rd",
        "avenue" | "ave" => "av",
        "boulevard" | "blvd" => "bd",
        "limited" => "ltd",
        _ if word.ends_with("strasse") => &word[..word.len() - "asse".len()],
        _ => word,
    })
}

/// The words of one contact.
pub struct ContactWords<'a> {
    /// The values of the fields, folded and separated by spaces.
    folded: String,
    /// The postal code without its spaces. It is empty unless the code has a digit.
    postal_code: String,
    country: &'a str,
}

impl<'a> ContactWords<'a> {
    /// Collects the words in a scope.
    pub fn new(contact: &ContactText<'a>, scope: WordScope) -> Self {
        let mut folded = String::with_capacity(128);
        for value in scope.fields().iter().flat_map(|field| field.values(contact)) {
            fold(value, &mut folded);
            folded.push(' ');
            if value.contains(APOSTROPHES) {
                fold(&value.replace(APOSTROPHES, " "), &mut folded);
                folded.push(' ');
            }
        }
        let mut postal_code = String::new();
        if contact.postal_code.contains(|character: char| character.is_ascii_digit()) {
            EntityField::PostalCode.fold(contact.postal_code, &mut postal_code);
        }
        Self { folded, postal_code, country: contact.country }
    }

    /// Iterates over the words, some of which may come twice.
    pub fn iter(&self) -> impl Iterator<Item = &str> {
        split(&self.folded).chain([self.postal_code.as_str()])
    }

    /// Returns whether the contact has all the words. Two of them may be its postal code together,
    /// or one of the `joined` words.
    fn has_all(&self, mut words: &[String], joined: &[String]) -> bool {
        let has = |word: &String| self.iter().any(|own| own == word);
        let has_joined = |first: &str, second: &str| {
            joined.iter().any(|word| word.strip_prefix(first) == Some(second) && has(word))
        };
        loop {
            words = match words {
                [] => return true,
                [first, second, rest @ ..]
                    if self.postal_code.strip_prefix(first.as_str()) == Some(second.as_str()) =>
                {
                    rest
                }
                [first, second, rest @ ..] if has_joined(first, second) => rest,
                [word, rest @ ..] if has(word) => rest,
                _ => return false,
            };
        }
    }
}

/// Words that one contact must all have.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct WordMatch {
    pub scope: WordScope,
    /// The words, without those of `country`. There is at least one.
    words: Vec<String>,
    /// Each word that has an apostrophe, without it. Its parts are among `words`.
    joined: Vec<String>,
    country: Option<NamedCountry>,
}

/// The name of a country at the end of an address. It may also be a surname or a state, as Jordan
/// and Georgia are, so either the code or the words must match.
#[derive(Debug, Clone, PartialEq, Eq)]
struct NamedCountry {
    code: &'static str,
    words: Vec<String>,
}

impl WordMatch {
    /// Splits a text into its words. Returns `None` if it has none.
    pub fn new(text: &str, scope: WordScope) -> Option<Self> {
        let words_of = |text: &str| Vec::from_iter(split(&folded(text)).map(String::from));
        let mut words = words_of(&text.replace(APOSTROPHES, " "));
        let mut joined = words_of(text);
        joined.retain(|word| !words.contains(word));
        let first_possible = words.len().saturating_sub(LONGEST_COUNTRY).max(1);
        let country = (first_possible..words.len())
            .find_map(|start| Some((start, countries::code_of_name(&words[start..].join(" "))?)))
            .map(|(start, code)| NamedCountry { code, words: words.split_off(start) });
        (!words.is_empty()).then_some(Self { scope, words, joined, country })
    }

    /// Returns whether there are several words.
    pub fn has_several_words(&self) -> bool {
        self.words.len() > 1 || self.country.is_some()
    }

    /// Iterates over the words that every match has just as they are. The others may be a part of
    /// a postal code, or of a word with an apostrophe.
    pub fn certain_words(&self) -> impl Iterator<Item = &str> {
        let is_certain = |word: &&str| word.len() > 2 && word.chars().all(char::is_alphabetic);
        let is_whole = |word: &&str| !self.joined.iter().any(|joined| joined.contains(word));
        self.words.iter().map(String::as_str).filter(is_certain).filter(is_whole)
    }

    /// Returns the first word, and the first two joined. Every match has one of these.
    pub fn openings(&self) -> impl Iterator<Item = String> {
        (1..=self.words.len().min(2)).map(|count| self.words[..count].concat())
    }

    /// Returns a text that one of the scope's fields contains in every match, if there is one. A
    /// word of up to three letters will not do, since it may stand for a longer one.
    pub fn certain_text(&self) -> Option<&str> {
        self.certain_words().filter(|word| word.len() > 3).max_by_key(|word| word.len())
    }

    /// Returns whether the contact has every word.
    pub fn matches(&self, contact: &ContactWords<'_>) -> bool {
        contact.has_all(&self.words, &self.joined)
            && self.country.as_ref().is_none_or(|NamedCountry { code, words }| {
                contact.country.eq_ignore_ascii_case(code) || contact.has_all(words, &self.joined)
            })
    }
}
