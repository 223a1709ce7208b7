//! The one place where an operator's small text files become UTF-8 with plain line feeds.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use serde::de::DeserializeOwned;

/// The most bytes in a settings file, profile, layout, apex file or secret. Imports are streamed
/// and have no limit.
const MAX_FILE: u64 = 16 << 20;
/// Keys that are still accepted as aliases, but are no longer offered in an error message.
const OLD_SPELLINGS: [&str; 5] = ["bar", "guard", "judge", "judge_timeout", "longest"];

/// Reads a small text file, however it was saved: UTF-8 or UTF-16, with or without a byte-order
/// mark, and with any line ends. Other bytes are read as Windows-1252, with a warning.
pub fn read(file: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    File::open(file)
        .and_then(|opened| opened.take(MAX_FILE + 1).read_to_end(&mut bytes))
        .with_context(|| format!("cannot read {}", file.display()))?;
    ensure!(bytes.len() as u64 <= MAX_FILE, "{} is larger than 16 MiB", file.display());
    let encoding = encoding_of(&bytes);
    if encoding == WINDOWS_1252 {
        tracing::warn!("{} is not UTF-8, so it is read as Windows-1252", file.display());
    }
    decode(&bytes, encoding).with_context(|| {
        format!("{} is damaged {}; save it again as UTF-8", file.display(), encoding.name())
    })
}

/// Returns the encoding of a whole file. One that is unmarked and not UTF-8 is taken to be
/// Windows-1252.
pub fn encoding_of(bytes: &[u8]) -> &'static Encoding {
    marked_encoding(bytes)
        .unwrap_or_else(|| if std::str::from_utf8(bytes).is_ok() { UTF_8 } else { WINDOWS_1252 })
}

/// Decodes a whole file, without its byte-order mark and with plain line feeds. Returns `None` if it
/// is damaged.
pub fn decode(bytes: &[u8], encoding: &'static Encoding) -> Option<String> {
    let (text, _, is_damaged) = encoding.decode(bytes);
    let text = text.trim_start_matches('\u{feff}');
    (!is_damaged).then(|| text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// The encoding that the first bytes of a file show, by a byte-order mark or by the zero bytes of
/// UTF-16.
pub fn marked_encoding(start: &[u8]) -> Option<&'static Encoding> {
    match start {
        [0, 1..=255, ..] => Some(UTF_16BE),
        [1..=255, 0, ..] => Some(UTF_16LE),
        _ => Encoding::for_bom(start).map(|(encoding, _)| encoding),
    }
}

/// Parses TOML. An error names the file and the line, but does not quote the line, which may hold a
/// secret.
pub fn parse_toml<T: DeserializeOwned>(text: &str, file: &str) -> Result<T> {
    toml::from_str(text).map_err(|error| {
        let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
        let line = before.matches('\n').count() + 1;
        anyhow!("{file}:{line}: {}", without_old_spellings(error.message().trim_end()))
    })
}

/// Takes the old spellings out of serde's list of the keys that it expected.
fn without_old_spellings(message: &str) -> String {
    let Some((problem, expected)) = message.split_once(", expected one of ") else {
        return message.into();
    };
    let is_current = |key: &&str| !OLD_SPELLINGS.contains(&key.trim_matches('`'));
    let current: Vec<&str> = expected.split(", ").filter(is_current).collect();
    format!("{problem}, expected one of {}", current.join(", "))
}

/// Fails unless a file's `format` is one that this release reads, which is any up to `known`.
pub fn check_format(found: u32, known: u32) -> Result<()> {
    ensure!(
        (1..=known).contains(&found),
        "format = {found}, but this release reads format {known}; use a newer zoneherald"
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::{OLD_SPELLINGS, parse_toml};
    use crate::config::Settings;

    #[test]
    fn an_unknown_key_is_answered_with_the_current_spellings_only() {
        let cases = [
            ("[limits]\nwrong = 1", "`ban`"),
            ("[transfer]\nwrong = 1", "`max_duration`"),
            ("[[zone]]\nwrong = 1", "`verify_command`"),
            ("[[zone]]\nlimits = { wrong = 1 }", "`ban`"),
        ];
        for (text, current) in cases {
            let message = parse_toml::<Settings>(text, "file").unwrap_err().to_string();
            assert!(message.contains(current), "{message}");
            for old in OLD_SPELLINGS {
                assert!(!message.contains(&format!("`{old}`")), "{message}");
            }
        }
    }
}
