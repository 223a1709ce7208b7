//! Reads a master file (RFC 1035, 5) of any size, one record at a time.
//!
//! The file may be signed, gzipped, and in any encoding. `$INCLUDE` reaches only into the folder of
//! the first file and the folders beneath it. Every error names its file and line.

use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::generate::Generator;
use super::lexer::{self, Entry, Lexer};
use super::transfer_dump::TransferDump;
use crate::dns::record::WireRecord;
use crate::dns::record_type::RecordType;
use crate::dns::{name, rdata};
use crate::input_file::InputFile;
use crate::registry::NameRef;

/// How deep `$INCLUDE` may nest. This limit is also what stops a file that includes itself.
const MAX_INCLUDE_DEPTH: usize = 8;
/// How many `$INCLUDE`s all the files may have together.
const MAX_INCLUDES: u32 = 10_000;
/// How many records the `$GENERATE`s of all the files may stand for together.
const MAX_GENERATED: usize = 1_000_000;
/// The TTL of a record that has none, if neither `$TTL` nor an earlier record gives one.
const FALLBACK_TTL: u32 = 3600;

/// A record of class IN that was read from a master file. Unlike a [`WireRecord`], it owns its bytes.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct ParsedRecord {
    /// The owner name in wire form and lower case.
    pub owner: Vec<u8>,
    /// The time to live, in seconds. It is below 2^31 (RFC 2181, 8).
    pub ttl: u32,
    /// The type, which is always one that a zone can hold.
    pub rtype: RecordType,
    /// The record data in canonical wire form.
    pub rdata: Vec<u8>,
}

impl ParsedRecord {
    /// The same record, borrowed.
    pub fn as_wire(&self) -> WireRecord<'_> {
        WireRecord { owner: &self.owner, rtype: self.rtype, ttl: self.ttl, rdata: &self.rdata }
    }
}

/// A file that is being read, with the state that does not pass back to a file that includes it.
struct OpenFile {
    path: PathBuf,
    lexer: Lexer,
    /// The name that relative names are relative to, in wire form.
    origin: Vec<u8>,
    /// The owner of the last record, which an indented record shares.
    last_owner: Option<Vec<u8>>,
}

impl OpenFile {
    /// The folder that the file is in, with symbolic links resolved.
    fn folder(&self) -> io::Result<PathBuf> {
        let path = std::path::absolute(&self.path)?;
        path.parent().unwrap_or(&path).canonicalize()
    }
}

/// Says by a record's owner and type whether its data is wanted.
type DataFilter = Box<dyn Fn(&[u8], RecordType) -> bool + Send>;

/// An iterator over the records of a master file and of the files that it includes. It yields
/// nothing more after an error.
pub struct MasterFileReader {
    current: OpenFile,
    /// The files that wait at an `$INCLUDE`, outermost first.
    including: Vec<OpenFile>,
    include_count: u32,
    /// The last `$GENERATE`, which may have records left.
    generator: Option<Generator>,
    generated_count: usize,
    dump: TransferDump,
    /// The buffer that every entry is read into.
    entry: Entry,
    /// The value of the last `$TTL` (RFC 2308, 4).
    default_ttl: Option<u32>,
    /// The last TTL that a record stated, which applies if there is no `$TTL`.
    last_ttl: u32,
    wants_data: DataFilter,
    failed: bool,
}

impl MasterFileReader {
    /// Opens a master file. Its names are relative to `origin` until it has an `$ORIGIN`.
    pub fn open(file: &Path, origin: NameRef<'_>) -> Result<Self> {
        Ok(Self::new(InputFile::open(file)?, origin))
    }

    /// Reads a file that is open already; otherwise the same as [`Self::open`].
    pub fn new(input: InputFile, origin: NameRef<'_>) -> Self {
        Self {
            current: OpenFile {
                path: input.file,
                lexer: Lexer::new(input.text),
                origin: name::to_wire(origin),
                last_owner: None,
            },
            including: Vec::new(),
            include_count: 0,
            generator: None,
            generated_count: 0,
            dump: TransferDump::default(),
            entry: Entry::default(),
            default_ttl: None,
            last_ttl: FALLBACK_TTL,
            wants_data: Box::new(|_, _| true),
            failed: false,
        }
    }

    /// Reads the data only of the records whose owner and type pass a test. The others come with
    /// empty data, so they cost less and may be of types whose text is not known here.
    pub fn with_data_only_if(
        self,
        test: impl Fn(&[u8], RecordType) -> bool + Send + 'static,
    ) -> Self {
        Self { wants_data: Box::new(test), ..self }
    }

    /// Where the record that was last yielded begins, as `FILE:LINE`.
    pub fn location(&self) -> String {
        format!("{}:{}", self.current.path.display(), self.current.lexer.entry_line)
    }

    /// The number of that line.
    pub fn line(&self) -> u64 {
        self.current.lexer.entry_line
    }

    /// Whether the last record had no line break after it, which suggests a truncated file.
    pub fn ends_abruptly(&self) -> bool {
        self.current.lexer.ends_abruptly
    }

    /// Whether the last record was the SOA record again, as at the end of a transfer.
    pub fn ends_with_soa(&self) -> bool {
        self.dump.ends_with_soa()
    }

    /// Whether the file, which has ended, is what `dig` or `kdig` prints for a plain query.
    pub fn is_answer_to_query(&self) -> bool {
        self.dump.is_answer_to_query()
    }

    /// Reads the next record, and applies the directives before it. It is `None` at the end of the
    /// outermost file.
    fn read_record(&mut self, entry: &mut Entry) -> Result<Option<ParsedRecord>> {
        loop {
            if let Some(line) = self.generator.as_mut().and_then(Generator::next_line) {
                // A generated record does not pass its owner on to an indented line.
                let last_owner = self.current.last_owner.take();
                let record = self.parse_record(&lexer::split_line(&line?)?.words(), false);
                self.current.last_owner = last_owner;
                return record.map(Some);
            }
            if !self.current.lexer.read_entry(entry, &mut self.dump)? {
                let Some(outer) = self.including.pop() else {
                    return self.dump.ensure_whole().map(|()| None);
                };
                self.current = outer;
                continue;
            }
            match &entry.words()[..] {
                [directive, words @ ..] if directive.starts_with('$') => {
                    self.apply_directive(directive, words)?
                }
                words if self.dump.note_signature(words) => {}
                words => return self.parse_record(words, entry.indented).map(Some),
            }
        }
    }

    fn apply_directive(&mut self, directive: &str, words: &[&str]) -> Result<()> {
        let origin = &self.current.origin;
        match (&*directive.to_ascii_uppercase(), words) {
            // `$ORIGIN example` in the zone `example` has lost its final dot. Its author does not
            // mean `example.example`.
            ("$ORIGIN", [name]) if name::parse(name, name::ROOT)? == *origin => {}
            ("$ORIGIN", [name]) => self.current.origin = name::parse(name, origin)?,
            ("$TTL", [ttl]) => self.default_ttl = Some(parse_ttl(ttl)?),
            ("$INCLUDE", [file]) => self.include(file, origin.clone())?,
            ("$INCLUDE", [file, name]) => self.include(file, name::parse(name, origin)?)?,
            ("$GENERATE", _) => {
                self.generated_count += self.generator.insert(Generator::new(words)?).remaining();
                ensure!(
                    self.generated_count <= MAX_GENERATED,
                    "$GENERATE stands for over {MAX_GENERATED} records; `named-compilezone` writes them out"
                );
            }
            ("$ORIGIN" | "$TTL" | "$INCLUDE", _) => bail!("{directive} takes one value"),
            _ => bail!("{directive} is not supported; `named-compilezone` writes the zone without"),
        }
        Ok(())
    }

    /// Goes on reading in another file. `written` is its path as the `$INCLUDE` has it, which is
    /// relative to the current file's folder.
    fn include(&mut self, written: &str, origin: Vec<u8>) -> Result<()> {
        self.include_count += 1;
        let depth = self.including.len();
        ensure!(depth < MAX_INCLUDE_DEPTH, "$INCLUDE is nested over {MAX_INCLUDE_DEPTH} deep");
        ensure!(self.include_count <= MAX_INCLUDES, "there are over {MAX_INCLUDES} $INCLUDEs");
        let allowed_folder = self.including.first().unwrap_or(&self.current).folder()?;
        let path = self.current.folder()?.join(written.trim_matches('"'));
        // The nearest part of the path that exists is tested, so that the error does not reveal
        // whether a file outside the folder exists.
        let existing = path.ancestors().find_map(|ancestor| ancestor.canonicalize().ok());
        ensure!(
            existing.is_some_and(|existing| existing.starts_with(&allowed_folder)),
            "$INCLUDE {written} is outside the folder {}; move the file there",
            allowed_folder.display()
        );
        let lexer = Lexer::new(InputFile::open(&path)?.text);
        let inner = OpenFile { path, lexer, origin, last_owner: self.current.last_owner.clone() };
        self.including.push(std::mem::replace(&mut self.current, inner));
        Ok(())
    }

    /// Reads the words of a record: an owner unless the line is indented, a TTL and a class that
    /// are both optional and in either order, the type, and the data.
    fn parse_record(&mut self, mut words: &[&str], indented: bool) -> Result<ParsedRecord> {
        let file = &mut self.current;
        if !indented && let Some(owner) = words.split_off_first() {
            file.last_owner = Some(name::parse(owner, &file.origin)?);
        }
        let owner =
            file.last_owner.clone().context("the line begins with a blank, so it has no owner")?;
        let mut stated_ttl = None;
        let rtype = loop {
            let word = words.split_off_first().context("the record has no type")?;
            let is_one_of =
                |classes: &[&str]| classes.iter().any(|class| class.eq_ignore_ascii_case(word));
            if word.starts_with(|first: char| first.is_ascii_digit()) && stated_ttl.is_none() {
                stated_ttl = Some(parse_ttl(word)?);
            } else if is_one_of(&["CH", "HS", "CS"]) {
                bail!("the class is {word}; only IN is read");
            } else if !is_one_of(&["IN", "CLASS1"]) {
                break parse_type(word, indented)?;
            }
        };
        self.last_ttl = stated_ttl.unwrap_or(self.last_ttl);
        let ttl = stated_ttl.or(self.default_ttl).unwrap_or(self.last_ttl);
        self.dump.note_record(rtype);
        let is_wanted = (self.wants_data)(&owner, rtype);
        let rdata = if is_wanted { rdata::parse(rtype, words, &file.origin)? } else { Vec::new() };
        Ok(ParsedRecord { owner, ttl, rtype, rdata })
    }
}

/// Reads a type that a zone can hold. On an indented line, a word that is no type is likely to be
/// an owner, and the error says so.
fn parse_type(word: &str, indented: bool) -> Result<RecordType> {
    let hint = if indented { "; a line with an owner must not begin with a blank" } else { "" };
    let rtype: RecordType =
        word.parse().map_err(|_| anyhow!("{word:?} is no record type{hint}"))?;
    ensure!(rtype.is_zone_data(), "{rtype} cannot be in a zone");
    Ok(rtype)
}

/// Reads a TTL, which must be below 2^31 seconds (RFC 2181, 8).
fn parse_ttl(word: &str) -> Result<u32> {
    let ttl = rdata::parse_seconds(word)?;
    ensure!(i32::try_from(ttl).is_ok(), "the TTL {word} is over 2147483647 seconds");
    Ok(ttl)
}

impl Iterator for MasterFileReader {
    type Item = Result<ParsedRecord>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.failed {
            return None;
        }
        // The buffer is taken out, so that its words can be borrowed while the reader changes.
        let mut entry = std::mem::take(&mut self.entry);
        let result = self.read_record(&mut entry).with_context(|| self.location());
        self.entry = entry;
        self.failed = result.is_err();
        result.transpose()
    }
}
