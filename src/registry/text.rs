//! Cleaning stored text, and packing an object's many short fields into one run of bytes.

use std::borrow::Cow;

/// Ends a packed field. It is a control character, so [`clean`] keeps it out of the fields.
pub(super) const SEPARATOR: char = '\x1f';

fn is_unsafe(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}' | '\u{2029}' | '\u{fffe}' | '\u{ffff}')
}

/// Trims a value and turns each run of line breaks or control characters into one space, so that
/// it can neither start a line, nor drive a terminal, nor break an XML document.
pub fn clean(text: &str) -> Cow<'_, str> {
    let printable = text.bytes().fold(true, |all, byte| all & matches!(byte, b' '..=b'~'));
    if printable {
        return text.trim_ascii().into();
    }
    if !text.contains(is_unsafe) {
        return text.trim().into();
    }
    let pieces = text.split(is_unsafe).map(str::trim);
    pieces.filter(|piece| !piece.is_empty()).collect::<Vec<_>>().join(" ").into()
}

/// `1 change`, `2 changes`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Cleans owned fields in place.
pub(super) fn clean_all<'a>(fields: impl IntoIterator<Item = &'a mut String>) {
    for field in fields {
        *field = clean(field).into_owned();
    }
}

/// Joins cleaned fields. Empty ones at the end take no room.
pub(super) fn pack<'a>(fields: impl IntoIterator<Item = &'a str, IntoIter: Clone>) -> String {
    let fields = fields.into_iter();
    let (mut packed, count) = join(fields.clone().map(str::trim_ascii));
    // Few objects have anything but printable ASCII, and one look at the whole tells.
    if packed.bytes().filter(|byte| !matches!(byte, b' '..=b'~')).count() > count {
        (packed, _) = join(fields.map(clean));
    }
    packed.truncate(packed.trim_end_matches(SEPARATOR).len());
    packed
}

fn join(fields: impl Iterator<Item = impl AsRef<str>>) -> (String, usize) {
    let (mut joined, mut count) = (String::with_capacity(512), 0);
    fields.for_each(|field| {
        if !field.as_ref().is_empty() {
            joined.push_str(field.as_ref());
        }
        joined.push(SEPARATOR);
        count += 1;
    });
    (joined, count)
}

/// The fields that [`pack`] joined.
pub(super) fn unpack(packed: &[u8]) -> impl Iterator<Item = &str> + Clone {
    // Fields are short, so a plain byte loop beats `str::split` here.
    let mut rest = std::str::from_utf8(packed).ok();
    std::iter::from_fn(move || {
        let text = rest?;
        let end = text.bytes().position(|byte| byte == SEPARATOR as u8);
        rest = end.map(|end| &text[end + 1..]);
        Some(&text[..end.unwrap_or(text.len())])
    })
}

/// One field, without looking at those after it.
pub(super) fn field(packed: &[u8], position: usize) -> &str {
    let field = packed.split(|&byte| byte == SEPARATOR as u8).nth(position);
    field.and_then(|field| std::str::from_utf8(field).ok()).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_line_break_or_separator_survives() {
        let packed = pack(["a\r\nb", "", "c\x1fd\u{2028}e\u{85}f\x1b[2J", ""]);
        let fields: Vec<_> = unpack(packed.as_bytes()).collect();
        assert_eq!(fields, ["a b", "", "c d e f [2J"]);
    }
}
