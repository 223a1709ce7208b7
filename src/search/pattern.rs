//! Compares text so that case, accents, apostrophes and spacing do not matter.
//!
//! Stored values and patterns are both first *folded* by [`fold`], and a [`TextPattern`] then
//! compares the folded bytes.

use memchr::memmem;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::canonical_combining_class;

use crate::registry::NameRef;

/// The apostrophe, and what keyboards and phones give in its place.
pub(super) const APOSTROPHES: [char; 5] = ['\'', '’', '‘', 'ʼ', '`'];

/// Appends the form in which text is compared. Its only white space is single inner spaces.
pub fn fold(text: &str, out: &mut String) {
    let start = out.len();
    let is_kept = |byte| matches!(byte, b' '..=b'~') & (byte != b'\'') & (byte != b'`');
    let is_plain = text.bytes().fold(true, |all, byte| all & is_kept(byte));
    if is_plain && !text.contains("  ") {
        out.push_str(text.trim());
        return out[start..].make_ascii_lowercase();
    }
    let bare = text
        .chars()
        .filter(|&character| !is_invisible_mark(character))
        .nfkd()
        .filter(|character| !APOSTROPHES.contains(character));
    let bare = bare.flat_map(char::to_lowercase);
    for character in bare.filter(|&character| canonical_combining_class(character) == 0) {
        if let Some(letters) = plain_spelling(character) {
            out.push_str(letters);
        } else if !character.is_whitespace() {
            out.push(character);
        } else if out.len() > start && !out.ends_with(' ') {
            out.push(' ');
        }
    }
    if out.len() > start && out.ends_with(' ') {
        out.pop();
    }
}

/// Returns the plain spelling of a letter that Unicode does not decompose.
fn plain_spelling(character: char) -> Option<&'static str> {
    Some(match character {
        'ß' => "ss",
        'æ' => "ae",
        'œ' => "oe",
        'þ' => "th",
        'ø' => "o",
        'đ' | 'ð' => "d",
        'ħ' => "h",
        'ı' => "i",
        'ł' => "l",
        'ŋ' => "n",
        'ŧ' => "t",
        'ς' => "σ",
        _ => return None,
    })
}

/// Removes the marks that come along, unseen, when text is copied from a mail, a chat or a web page.
/// The joiners stay, since they can be part of a domain name.
pub fn without_invisible_marks(text: &str) -> String {
    text.chars().filter(|&character| !is_invisible_mark(character)).collect()
}

fn is_invisible_mark(character: char) -> bool {
    matches!(character, '\u{ad}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2060}' | '\u{feff}')
        || matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Returns the folded form of `text`.
pub fn folded(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    fold(text, &mut out);
    out
}

/// A pattern with wildcards, kept as the folded pieces of text between them.
///
/// A value matches if it has the pieces in this order, with anything between them. The first piece
/// must begin the value and the last must end it. No pattern matches an empty value.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct TextPattern(Vec<String>);

impl TextPattern {
    /// Creates a pattern that matches exactly `value`, which must be folded already.
    pub(super) fn equal_to(value: String) -> Self {
        Self(vec![value])
    }

    /// Creates a pattern for the whole value, in which `*` stands for any run of characters.
    pub fn wildcard(text: &str) -> Self {
        Self(folded(text).split('*').map(String::from).collect())
    }

    /// Creates a pattern that matches anywhere in the value. If `text` has a `*`, it is a pattern
    /// for the whole value instead.
    pub(super) fn partial(text: &str) -> Self {
        match Self::wildcard(text).0.as_slice() {
            [only] if !only.is_empty() => Self(vec![String::new(), only.clone(), String::new()]),
            pieces => Self(pieces.into()),
        }
    }

    /// Returns whether the pattern asks for the empty value, which nothing can match.
    pub fn is_blank(&self) -> bool {
        self.0 == [""]
    }

    /// Returns the longest piece. Every match contains it, so a scan can skip to where it occurs.
    pub(super) fn longest_piece(&self) -> &str {
        self.0.iter().max_by_key(|piece| piece.len()).map_or("", String::as_str)
    }

    /// Returns whether the pattern has the form `*text*`, so that any value that contains
    /// [`Self::longest_piece`] matches.
    pub(super) fn is_substring(&self) -> bool {
        let piece = self.longest_piece();
        !piece.is_empty() && self.0 == ["", piece, ""]
    }

    /// Returns whether the pattern matches `value`, which must be folded already.
    pub(super) fn matches(&self, value: &[u8]) -> bool {
        if value.is_empty() {
            return false;
        }
        match self.0.as_slice() {
            [] => false,
            [whole] => whole.as_bytes() == value,
            [first, middle @ .., last] => {
                let Some(rest) = value.strip_prefix(first.as_bytes()) else { return false };
                let Some(mut rest) = rest.strip_suffix(last.as_bytes()) else { return false };
                for piece in middle {
                    let Some(start) = memmem::find(rest, piece.as_bytes()) else { return false };
                    rest = &rest[start + piece.len()..];
                }
                true
            }
        }
    }

    /// Returns whether the pattern matches a domain name, written with A-labels or with U-labels.
    pub(super) fn matches_name(&self, name: NameRef<'_>) -> bool {
        self.matches(name.as_str().as_bytes())
            || name.unicode().is_some_and(|unicode| self.matches(folded(&unicode).as_bytes()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn case_accents_and_spacing_do_not_matter() {
        for (one, other) in [
            ("  ZÜRICH\u{a0} Straße\n", "zurich strasse"),
            ("Zu\u{308}rich", "zurich"),
            ("Łódź, SØREN, İzmir", "lodz, soren, izmir"),
            ("ΟΔΌΣ", "οδος"),
            ("O’Brien", "obrien"),
            ("O'Brien", "obrien"),
        ] {
            assert_eq!(folded(one), folded(other));
        }
    }

    #[test]
    fn the_pieces_of_a_pattern_do_not_overlap() {
        let matches =
            |pattern, value: &str| TextPattern::partial(pattern).matches(value.as_bytes());
        assert!(matches("ab*ba", "abba") && !matches("ab*ba", "aba"));
        assert!(matches("*a*a*", "xaax") && !matches("*a*a*", "xax"));
        assert!(matches("b", "abc") && !matches("b*", "abc") && !matches("*", ""));
    }
}
