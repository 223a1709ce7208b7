//! Reads a list as people paste it or save it from a spreadsheet.
//!
//! Each domain name, link, e-mail address, IP address and phone number on a line is an entry. A
//! line that has none of these is one entry, a name or a postal address.

use std::collections::HashSet;

use ipnet::IpNet;

use crate::registry::{Name, clean};
use crate::search::pattern::{folded, without_invisible_marks};
use crate::search::phone::{self, PhoneNumber};
use crate::search::shape::{DomainFinder, ValueShape};
use crate::search::words::{WordMatch, WordScope};
use crate::web::Message;

/// The most entries in a list.
pub const MAX_ENTRIES: usize = 10_000;
/// The most lines in a list, which allows for repeats and blank lines.
const MAX_LINES: usize = 10 * MAX_ENTRIES;
/// The most characters in a name or a postal address.
const MAX_TEXT_CHARS: usize = 500;
/// How the lines begin that are no data: a comment, a Markdown fence, and Excel's separator line.
const REMARK_MARKS: [&str; 3] = ["#", "```", "sep="];
/// How many lines of a title may stand above the headings of the columns.
const MAX_TITLE_LINES: usize = 3;
/// What separates the cells of a line.
const SEPARATORS: [char; 4] = ['\t', ',', ';', '|'];
/// The words that make up the headings of columns, folded.
const HEADING_WORDS: &str = "address addresses adress adresse adresser adressen adresses city \
    country courriel doman domanen domaner domannamn domain domaine domaines domains e email emails \
    host hostname indicator ioc ip link mail name namen names namn nom noms number phone post \
    postcode street telefon telephone type url urls value";

/// What an entry was taken for, with the value that is compared.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum EntryKind {
    /// A name in one of our zones, as the domain that it belongs to.
    Domain(Name),
    /// A name outside our zones, which can only match a name server.
    NameServer(Name),
    /// A folded e-mail address, or `@` and a host for all the addresses at that host.
    Email(String),
    Network(IpNet),
    Phone(PhoneNumber),
    /// A contact's name, its postal address, or both.
    Words(WordMatch),
}

impl EntryKind {
    /// The [`Self::word`] of every kind, in the order in which the page lists them.
    pub const WORDS: [&str; 6] = ["domain", "ns", "email", "ip", "phone", "words"];

    /// Returns the kind's name in the report, and in the messages `search-list-kind-WORD`.
    pub fn word(&self) -> &'static str {
        match self {
            Self::Domain(_) => "domain",
            Self::NameServer(_) => "ns",
            Self::Email(_) => "email",
            Self::Network(_) => "ip",
            Self::Phone(_) => "phone",
            Self::Words(_) => "words",
        }
    }
}

/// One thing to search for.
pub struct ListEntry {
    /// The number of its line, counted from 1.
    pub line: usize,
    /// The entry as it was written.
    pub text: String,
    pub kind: EntryKind,
}

/// A list as it was understood.
#[derive(Default)]
pub struct SearchList {
    /// The entries in the order of the list, each only once.
    pub entries: Vec<ListEntry>,
    /// The line that was taken for the headings of columns.
    pub heading: Option<String>,
    /// The number of lines that have other text beside their entries. That text is not searched.
    pub lines_with_other_text: usize,
}

impl SearchList {
    /// Reads a list. Blank lines and comments are skipped.
    pub fn parse(text: &str, finder: &dyn DomainFinder) -> Result<Self, Message> {
        let too_long = || Message::new("search-error-list-length").with("limit", MAX_ENTRIES);
        let mut list = Self::default();
        let mut seen = HashSet::new();
        for (line, text) in (1..).zip(without_invisible_marks(text).lines()) {
            if line > MAX_LINES {
                return Err(too_long());
            }
            let is_remark = REMARK_MARKS.iter().any(|mark| text.trim_start().starts_with(mark));
            if is_remark || !text.contains(char::is_alphanumeric) {
                continue;
            }
            if list.entries.len() <= MAX_TITLE_LINES && list.heading.is_none() && is_heading(text) {
                list.heading = Some(clean(text).into());
                continue;
            }
            for entry in list.read_line(line, text, finder)? {
                if seen.insert(entry.text.to_lowercase()) {
                    list.entries.push(entry);
                }
            }
            if list.entries.len() > MAX_ENTRIES {
                return Err(too_long());
            }
        }
        if list.entries.is_empty() {
            return Err(Message::new("search-error-list-empty"));
        }
        Ok(list)
    }

    /// Returns the entries of one line.
    fn read_line(
        &mut self,
        line: usize,
        text: &str,
        finder: &dyn DomainFinder,
    ) -> Result<Vec<ListEntry>, Message> {
        let cells: Vec<_> = text.split(SEPARATORS).map(trimmed).collect();
        let mut values = Vec::new();
        for &cell in &cells {
            let is_alone = cell == trimmed(text.trim_matches(SEPARATORS));
            if phone::is_plainly_number(cell) || (is_alone && phone::is_number(cell)) {
                values.push(cell);
            } else {
                values.extend(cell.split_whitespace().map(trimmed).filter(|word| !word.is_empty()));
            }
        }
        let is_only_value = values.len() == 1;
        let entry = |text: &str, kind| ListEntry { line, text: clean(text).into(), kind };
        let entries: Vec<_> = values
            .iter()
            .filter_map(|value| Some(entry(value, identify(value, is_only_value, finder)?)))
            .take(MAX_ENTRIES + 1)
            .collect();
        if !entries.is_empty() {
            self.lines_with_other_text += usize::from(entries.len() < values.len());
            return Ok(entries);
        }
        if text.chars().count() > MAX_TEXT_CHARS {
            let error = Message::new("search-error-list-line").with("line", line);
            return Err(error.with("limit", MAX_TEXT_CHARS));
        }
        let text = Vec::from_iter(cells.into_iter().filter(|cell| !cell.is_empty())).join(", ");
        let words = WordMatch::new(&text, WordScope::NameAndAddress);
        Ok(Vec::from_iter(words.map(|words| entry(&text, EntryKind::Words(words)))))
    }
}

/// Removes the white space and the quotation marks around a cell or a word.
fn trimmed(text: &str) -> &str {
    text.trim_matches(|character: char| character.is_whitespace() || "\"'“”„<>".contains(character))
}

/// Returns whether a line has only words that head columns, such as `Domain name;E-mail`.
fn is_heading(line: &str) -> bool {
    let line = folded(line);
    let mut words = line.split(|character: char| !character.is_alphanumeric());
    !line.contains(['.', '@'])
        && words.all(|word| word.is_empty() || HEADING_WORDS.split(' ').any(|known| known == word))
}

/// Returns the kind of a value that is an entry by itself, or `None` for a mere word.
fn identify(value: &str, is_only_value: bool, finder: &dyn DomainFinder) -> Option<EntryKind> {
    let by_host = |host: Name| match finder.domain_of(host.as_ref()) {
        Some(domain) => EntryKind::Domain(domain),
        None => EntryKind::NameServer(host),
    };
    // Sentences and wildcard certificates put these around a name.
    let bare = value.trim_start_matches(['(', '*', '.']).trim_end_matches([')', '.', ':']);
    let shape = match ValueShape::of(value) {
        ValueShape::Text => ValueShape::of(bare),
        shape => shape,
    };
    match shape {
        ValueShape::Link(host) => Some(by_host(host)),
        // Among other words, `St.Gallen` is a town.
        ValueShape::Name(host) => Some(by_host(host)).filter(|kind| {
            let is_lower_case = !value.contains(char::is_uppercase);
            is_only_value || is_lower_case || matches!(kind, EntryKind::Domain(_))
        }),
        ValueShape::Email(address) => {
            let address = address.trim_start_matches(['(', '*']).trim_end_matches([')', '.']);
            Some(EntryKind::Email(folded(address)))
        }
        ValueShape::Network(network) => Some(EntryKind::Network(network)),
        ValueShape::Phone | ValueShape::Text => {
            let is_number =
                phone::is_plainly_number(value) || (is_only_value && phone::is_number(value));
            is_number.then(|| EntryKind::Phone(PhoneNumber::new(value)))
        }
    }
}
