//! The one place where an operator's small text files become UTF-8 with plain line feeds.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use serde::de::DeserializeOwned;

/// For settings, profiles, layouts, apex files and secrets. Imports are streamed and have no limit.
const MAX_FILE: u64 = 16 << 20;

pub fn read(file: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    File::open(file)
        .and_then(|opened| opened.take(MAX_FILE + 1).read_to_end(&mut bytes))
        .with_context(|| format!("cannot read {}", file.display()))?;
    ensure!(bytes.len() as u64 <= MAX_FILE, "{} is larger than 16 MiB", file.display());
    let encoding = marked_encoding(&bytes).unwrap_or_else(|| {
        if std::str::from_utf8(&bytes).is_ok() {
            return UTF_8;
        }
        tracing::warn!("{} is not UTF-8, so it is read as Windows-1252", file.display());
        WINDOWS_1252
    });
    let (text, encoding, damaged) = encoding.decode(&bytes);
    ensure!(!damaged, "{} is damaged {}; save it again as UTF-8", file.display(), encoding.name());
    Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"))
}

/// What the first bytes of a file show: a byte-order mark, or the zero bytes of UTF-16.
pub fn marked_encoding(start: &[u8]) -> Option<&'static Encoding> {
    match start {
        [0, 1..=255, ..] => Some(UTF_16BE),
        [1..=255, 0, ..] => Some(UTF_16LE),
        _ => Encoding::for_bom(start).map(|(encoding, _)| encoding),
    }
}

/// An error names the file and the line, but does not quote it: the line may hold a secret.
pub fn parse_toml<T: DeserializeOwned>(text: &str, file: &str) -> Result<T> {
    toml::from_str(text).map_err(|error| {
        let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
        anyhow!("{file}:{}: {}", before.matches('\n').count() + 1, error.message().trim_end())
    })
}

pub fn check_format(found: u32, known: u32) -> Result<()> {
    ensure!(
        (1..=known).contains(&found),
        "format = {found}, but this release reads format {known}; use a newer zoneherald"
    );
    Ok(())
}
