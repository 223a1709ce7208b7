//! Names of any bytes, between a master file's text and the wire form in lower case.

use std::fmt::Write;

use anyhow::{Context, Result, ensure};

use crate::registry::Name;

const MAX_NAME: usize = 255;
const MAX_LABEL: usize = 63;

/// A name without a final dot is relative to `origin`. U-labels become A-labels.
pub(super) fn parse(word: &str, origin: &[u8]) -> Result<Vec<u8>> {
    match word {
        "@" => return Ok(origin.into()),
        "." => return Ok(vec![0]),
        _ if !word.is_ascii() => {
            let name = Name::parse(word).with_context(|| format!("{word:?} is no name"))?;
            return parse(&format!("{name}{}", if word.ends_with('.') { "." } else { "" }), origin);
        }
        _ => ensure!(!word.starts_with('"'), "{word} is no name: it is in quotation marks"),
    }
    let (mut wire, mut label) = (Vec::with_capacity(word.len() + 1 + origin.len()), 0);
    wire.push(0);
    let mut bytes = word.bytes();
    while let Some(mut byte) = bytes.next() {
        if byte == b'.' {
            ensure!(wire[label] > 0, "{word:?} has an empty label");
            label = wire.len();
            wire.push(0);
            continue;
        } else if byte == b'\\' {
            byte = unescape(&mut bytes).with_context(|| format!("{word:?} has a bad escape"))?;
        }
        ensure!(usize::from(wire[label]) < MAX_LABEL, "{word:?} has a label of over 63 bytes");
        wire[label] += 1;
        wire.push(byte.to_ascii_lowercase());
    }
    if wire[label] > 0 {
        wire.extend(origin);
    }
    ensure!(wire.len() <= MAX_NAME, "{word:?} makes a name of over 255 bytes");
    Ok(wire)
}

/// What follows a backslash: a character, or three decimal digits.
fn unescape(bytes: &mut impl Iterator<Item = u8>) -> Option<u8> {
    let first = bytes.next()?;
    if !first.is_ascii_digit() {
        return Some(first);
    }
    std::str::from_utf8(&[first, bytes.next()?, bytes.next()?]).ok()?.parse().ok()
}

/// Leftmost first, up to the root.
pub(in crate::import) fn labels(mut wire: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let (&length, rest) = wire.split_first().filter(|(length, _)| **length > 0)?;
        let (label, rest) = rest.split_at_checked(length.into())?;
        wire = rest;
        Some(label)
    })
}

/// Absolute, with escapes where they are needed.
pub(in crate::import) fn text(wire: &[u8]) -> String {
    let mut text = String::with_capacity(wire.len());
    for label in labels(wire) {
        for &byte in label {
            match byte {
                b'-' | b'_' | b'*' | b'0'..=b'9' | b'a'..=b'z' => text.push(byte.into()),
                _ => _ = write!(text, "\\{byte:03}"),
            }
        }
        text.push('.');
    }
    if text.is_empty() { ".".into() } else { text }
}

/// `None` if the name has a byte that no host name has, such as a wildcard's.
pub fn host_name(wire: &[u8]) -> Option<Name> {
    Name::parse(&text(wire)).ok()
}
