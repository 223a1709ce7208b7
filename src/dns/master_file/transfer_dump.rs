//! Recognises what `dig` and `kdig` print for a zone transfer, and whether all of it is there.
//!
//! Both print the records that they got before a transfer broke off, and say so only in a comment.
//! Such a file would read as a smaller zone. A whole transfer ends with the SOA record that it began
//! with (RFC 5936, 2.2).

use anyhow::{Result, ensure};

use crate::dns::record_type::RecordType;

/// How the comments begin, in lower case, with which those programs report a failure.
const FAILURES: [&str; 8] = [
    "; transfer failed",
    ";; communications error",
    ";; connection timed out",
    ";; no servers could be reached",
    ";; couldn't verify signature",
    ";; warning -- some tsig could not be validated",
    ";; warning: reply verification",
    ";; error: ",
];

/// What a file has shown so far of being the dump of a transfer.
#[derive(Default)]
pub(super) struct TransferDump {
    is_dump: bool,
    /// Whether `dig` or `kdig` has printed the header of a response, or its own heading.
    is_from_dig: bool,
    /// The first report of a failure since the last record that began a transfer.
    failure: Option<String>,
    records: u64,
    ends_with_soa: bool,
}

impl TransferDump {
    /// Takes note of a line that is a comment.
    pub fn note_comment(&mut self, line: &str) {
        let lower_case = line.to_ascii_lowercase();
        let is_heading =
            lower_case.starts_with("; <<>> dig ") || lower_case.starts_with(";; axfr for");
        self.is_dump |= is_heading && lower_case.split_whitespace().any(|word| word == "axfr");
        self.is_from_dig |= is_heading || lower_case.starts_with(";; ->>header<<-");
        if FAILURES.iter().any(|failure| lower_case.starts_with(failure)) {
            self.failure.get_or_insert_with(|| line.chars().take(200).collect());
        }
    }

    /// Returns whether the words are those of a message's TSIG record, which is no part of the zone.
    pub fn note_signature(&mut self, words: &[&str]) -> bool {
        let is_one_of = |word: &str, spellings: [&str; 2]| {
            spellings.iter().any(|spelling| spelling.eq_ignore_ascii_case(word))
        };
        let is_signature = matches!(words, [_, _, class, rtype, ..]
            if is_one_of(class, ["ANY", "CLASS255"]) && is_one_of(rtype, ["TSIG", "TYPE250"]));
        self.is_dump |= is_signature;
        is_signature
    }

    /// Takes note of a record of the zone.
    pub fn note_record(&mut self, rtype: RecordType) {
        // An attempt that failed before any record came does no harm if the next one succeeds.
        if self.records == 0 {
            self.is_dump |= self.failure.take().is_some();
        }
        self.records += 1;
        self.ends_with_soa = self.records > 1 && rtype == RecordType::SOA;
    }

    /// Whether the last record so far is the SOA record again, as at the end of a transfer.
    pub fn ends_with_soa(&self) -> bool {
        self.ends_with_soa
    }

    /// Whether the file, which has ended, is what those programs print for a query of another type.
    pub fn is_answer_to_query(&self) -> bool {
        self.is_from_dig && !self.ends_with_soa
    }

    /// Fails if the file, which has ended, is a transfer that failed or was cut short.
    pub fn ensure_whole(&self) -> Result<()> {
        let failure = self.failure.as_deref().unwrap_or_default();
        ensure!(
            failure.is_empty(),
            "the file says that its transfer failed ({failure:?}); transfer the zone again"
        );
        ensure!(
            !self.is_dump || self.records > 0,
            "the transfer failed before its first record; see what the server answered"
        );
        ensure!(
            !self.is_dump || self.ends_with_soa,
            "the transfer does not end with its SOA record, so it is truncated, or was made with \
             +onesoa; transfer the zone again"
        );
        Ok(())
    }
}
