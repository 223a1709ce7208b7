//! [`FuzzTarget`] is one of our parsers, with samples of its input and the checks on its results.
//!
//! Two drivers share the targets. The `fuzz_` tests damage the samples at random, from a seed, and
//! are part of every test run. The crate in `fuzz/` hands them to libFuzzer, which is guided by
//! coverage. No other build has this module.

#[cfg(test)]
mod seeded;

use std::fmt::Write;
use std::path::Path;
use std::{fs, io};

#[cfg(test)]
pub use self::seeded::{FuzzRun, InputReporter, damage};

/// The targets. Each has a file of the same name in `fuzz/targets`.
pub mod targets {
    pub use super::{FuzzTarget, InputCheck};
    pub use crate::dns::fuzz::{DNS_ANSWER, MASTER_FILE};
    pub use crate::import::fuzz::{DEPOSIT, ZONE_IMPORT};
    pub use crate::rdap::fuzz::RDAP_QUERY;
    pub use crate::search::fuzz::SEARCH_QUERY;
    pub use crate::source::fuzz::CHECKPOINT;
    pub use crate::transfer::fuzz::DNS_QUERY;
    pub use crate::whois::fuzz::WHOIS_QUERY;
    pub use crate::zone::fuzz::KEY_RESPONSE;
}

/// Gives an input to a parser, and returns whether it was accepted. It panics if it finds a fault.
pub type InputCheck = Box<dyn FnMut(&[u8]) -> bool + Send>;

/// A parser that is to be fuzzed.
pub struct FuzzTarget {
    /// Makes well-formed inputs.
    pub samples: fn() -> Vec<Vec<u8>>,
    /// Bytes that mean something to the parser.
    pub pieces: &'static [&'static [u8]],
    /// Sets up what the parser needs.
    pub start: fn() -> InputCheck,
}

impl FuzzTarget {
    /// Writes the samples into `folder/corpus`, and the pieces to `folder/dictionary`, as libFuzzer
    /// reads them.
    pub fn write_samples(&self, folder: &Path) -> io::Result<()> {
        fs::create_dir_all(folder.join("corpus"))?;
        for (number, sample) in (self.samples)().into_iter().enumerate() {
            fs::write(folder.join(format!("corpus/sample-{number}")), sample)?;
        }
        let mut dictionary = String::new();
        for piece in self.pieces {
            let escaped = String::from_iter(piece.iter().map(|byte| format!("\\x{byte:02x}")));
            let _ = writeln!(dictionary, "\"{escaped}\"");
        }
        fs::write(folder.join("dictionary"), dictionary)
    }
}

/// Makes samples of texts.
pub fn samples_of(texts: &[&str]) -> Vec<Vec<u8>> {
    texts.iter().map(|text| text.as_bytes().to_vec()).collect()
}

/// Panics unless a name has only the characters that are safe in any answer, log or file.
pub fn assert_is_plain(name: &str) {
    let is_plain = |byte: u8| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-' | b'_' | b'.');
    assert!(name.bytes().all(is_plain), "{name:?}");
}
