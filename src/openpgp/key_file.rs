//! Reads a file of OpenPGP keys, whether it is armoured or binary.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result};
use pgp::composed::Deserializable;

use crate::config::text;

/// Returns the keys of the type `K` in a file, which are none if it holds something else. An armoured
/// file may have been saved in any encoding.
pub(super) fn read<K: Deserializable>(file: &Path) -> Result<Vec<K>> {
    let mut first = [0];
    let read = File::open(file).and_then(|mut opened| opened.read(&mut first));
    read.with_context(|| format!("cannot read {}", file.display()))?;
    // A binary key starts with the tag of a secret-key or public-key packet, in its old or new form.
    Ok(match first[0] {
        0x94..=0x9b | 0xc5 | 0xc6 => {
            K::from_file_many(file).map(|keys| keys.map_while(Result::ok).collect())
        }
        _ => K::from_string_many(text::read(file)?.trim_start())
            .map(|(keys, _)| keys.map_while(Result::ok).collect()),
    }
    .unwrap_or_default())
}
