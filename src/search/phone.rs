//! Recognises phone numbers as people write them, and compares them by their digits.

use std::ops::RangeInclusive;
use std::sync::LazyLock;

use regex::Regex;

use super::pattern::TextPattern;

/// How many digits a whole number has: up to the 15 of E.164, after a leading `00`.
const DIGITS: RangeInclusive<usize> = 7..=17;
/// The fewest digits of a national number that are compared with the end of a stored one.
pub const SHORTEST_NATIONAL: usize = 6;

/// An extension, as in `x12` or `ext. 12`.
const EXTENSION: &str = r"\s*(?i:x|ext\.?|#)\s*[0-9]+";
/// What is dialled in North America in place of the plus.
const AMERICAN_EXIT_CODE: &str = "011";

/// An extension at the end of a text.
static FINAL_EXTENSION: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(&format!("{EXTENSION}$")).expect("the expression is valid"));

/// Groups of digits, some in brackets, and any extension, up to the end of a word.
static NUMBER: LazyLock<Regex> = LazyLock::new(|| {
    let number = r"\+?\s?(?:\(\+?[0-9]+\)|[0-9]+)(?:[\s./\p{Pd}]*(?:\([0-9]+\)|[0-9]+))*";
    Regex::new(&format!(r"^({number}(?:{EXTENSION})?)(?:$|[\s),;])"))
        .expect("the expression is valid")
});

/// Returns the phone number that `text` begins with, including the spaces and brackets within it.
pub fn number_at_start(text: &str) -> Option<&str> {
    // Most texts are turned away here, which is much quicker than the expression.
    if text.starts_with(char::is_alphabetic) {
        return None;
    }
    let number = NUMBER.captures(text)?.get(1)?.as_str();
    DIGITS
        .contains(&without_extension(number).bytes().filter(u8::is_ascii_digit).count())
        .then_some(number)
}

/// Returns a number without its extension, which a registry stores apart from it.
fn without_extension(number: &str) -> &str {
    FINAL_EXTENSION.find(number).map_or(number, |extension| &number[..extension.start()])
}

/// Returns whether a text is one phone number and nothing else.
pub fn is_number(text: &str) -> bool {
    number_at_start(text) == Some(text)
}

/// Returns whether a text is a phone number even among other cells, where a few digits are more
/// likely a postal code or a date.
pub fn is_plainly_number(text: &str) -> bool {
    is_number(text)
        && (text.starts_with('+') || text.bytes().filter(u8::is_ascii_digit).count() >= 10)
}

/// Returns the number without the zero that some keep after the country code, as in
/// `+44 020 7946 0123`. In Italy that zero belongs to the number, so both forms are searched for.
pub fn without_trunk_prefix(text: &str) -> Option<PhoneNumber> {
    let (code, national) = text.strip_prefix('+')?.split_once([' ', '.', '-'])?;
    let national = national.trim_start().strip_prefix('0').filter(|_| code.len() <= 3)?;
    Some(PhoneNumber::new(&format!("+{code}{national}")))
}

/// Returns the number as it would be if it began with America's exit code. Elsewhere that is an area
/// code, so both forms are searched for.
pub fn without_exit_code(text: &str) -> Option<PhoneNumber> {
    Some(PhoneNumber::new(&format!("+{}", text.strip_prefix(AMERICAN_EXIT_CODE)?)))
}

/// Appends the digits of a number, without a leading `00` and without the `(0)` that some write
/// after the country code.
pub fn fold(number: &str, out: &mut String) {
    let number = number.trim().strip_prefix("00").unwrap_or(number);
    out.extend(number.split("(0)").flat_map(str::chars).filter(char::is_ascii_digit));
}

/// A number to search for, as its digits.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum PhoneNumber {
    /// The number has its country code, or is too short to be a national one.
    Whole(String),
    /// The number may lack its country code, so it is compared with the end of each stored one.
    National(String),
}

impl PhoneNumber {
    /// Reads a number in any spacing.
    pub fn new(text: &str) -> Self {
        let mut digits = String::new();
        fold(without_extension(text), &mut digits);
        let has_country_code = text.contains('+') || text.trim().starts_with("00");
        // The zero that begins a national number is not dialled from abroad.
        match digits.trim_start_matches('0') {
            national if !has_country_code && national.len() >= SHORTEST_NATIONAL => {
                Self::National(national.into())
            }
            _ => Self::Whole(digits),
        }
    }

    /// Returns the digits that are compared.
    pub fn digits(&self) -> &str {
        match self {
            Self::Whole(digits) | Self::National(digits) => digits,
        }
    }

    /// Returns the pattern for the folded numbers that match.
    pub fn pattern(&self) -> TextPattern {
        match self {
            Self::Whole(digits) => TextPattern::equal_to(digits.clone()),
            Self::National(digits) => TextPattern::wildcard(&format!("*{digits}")),
        }
    }
}
