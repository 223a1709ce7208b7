//! Rows as the engines hand them over: every value as text, many rows in one buffer.
//!
//! A [`RowBuffer`] owns the text, a [`Row`] is a view of one row in it, and a [`Cell`] is one value
//! with its column, ready to be parsed. A value that cannot be read is an error of that cell alone.

use std::collections::HashSet;
use std::ops::Range;
use std::str::FromStr;

use super::contract::{Column, OWN_COLUMN, RelationRow};
use crate::registry::{Name, Timestamp};

/// Ends every value on its way here. UTF-8 never has this byte, so no text needs escaping.
pub(super) const END: u8 = 0xff;
/// Stands in for a value that is not UTF-8.
pub(super) const NOT_TEXT: &[u8] = &[0xfe];

/// What follows a value in [`RowBuffer`].
const AFTER_TEXT: u8 = b'\n';
/// What takes the place of a value that is not UTF-8.
const NO_TEXT: u8 = b'?';
/// What takes the place of a value that the database could not compute.
const NO_VALUE: u8 = b'!';

/// Why a value has no text.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum MissingText {
    NotUtf8,
    Uncomputable,
}

/// Whole rows of one query. NULL reads as empty.
#[derive(Default)]
pub(super) struct RowBuffer {
    text: String,
    /// Where each value starts, and lastly where another would.
    starts: Vec<u32>,
    width: usize,
}

impl RowBuffer {
    /// Makes a buffer from values that each end with [`END`], `width` of them to a row. All of them
    /// are checked for UTF-8 in one go.
    pub fn new(mut bytes: Vec<u8>, width: usize) -> Self {
        // Values are short and their lengths irregular, so a loop with no branch is fastest.
        let count = memchr::memchr_iter(END, &bytes).count();
        let mut starts = vec![0; count + 2];
        let mut next = 1;
        for (after, &byte) in (1..).zip(&bytes) {
            starts[next] = after;
            next += usize::from(byte == END);
        }
        starts.truncate(count + 1);
        for byte in &mut bytes {
            *byte = if *byte == END { AFTER_TEXT } else { *byte };
        }
        match String::from_utf8(bytes) {
            Ok(text) => Self { text, starts, width },
            Err(error) => Self::with_invalid_values(error.as_bytes(), &starts, width),
        }
    }

    /// The slow path of [`Self::new`], which marks each value that is not UTF-8.
    fn with_invalid_values(bytes: &[u8], starts: &[u32], width: usize) -> Self {
        let mut rows = Self { text: String::new(), starts: vec![0], width };
        for pair in starts.windows(2) {
            match std::str::from_utf8(&bytes[pair[0] as usize..pair[1] as usize]) {
                Ok(text) => rows.text.push_str(text),
                Err(_) => rows.text.push(NO_TEXT.into()),
            }
            rows.starts.push(rows.text.len() as u32);
        }
        rows
    }

    /// Stands for a row with that key, whose other values the database could not compute.
    pub fn uncomputable(key: &str, width: usize) -> Self {
        let mut text = format!("{key}{}", char::from(AFTER_TEXT));
        let starts = (0..width).map(|place| (text.len() + place) as u32);
        let starts = std::iter::once(0).chain(starts).collect();
        text.extend(std::iter::repeat_n(char::from(NO_VALUE), width - 1));
        Self { text, starts, width }
    }

    /// The rows that `keep` accepts.
    pub fn filter<'a>(&'a self, mut keep: impl FnMut(Row<'a>) -> bool) -> Self {
        let mut kept = Self { text: String::new(), starts: vec![0], width: self.width };
        for row in self.iter().filter(|row| keep(*row)) {
            let offset = kept.text.len() as u32;
            kept.starts.extend(row.starts[1..].iter().map(|start| start - row.starts[0] + offset));
            kept.text.push_str(row.whole());
        }
        kept
    }

    /// Each different row once.
    pub fn without_repeats(&self) -> Self {
        let mut seen = HashSet::new();
        self.filter(|row| seen.insert(row.whole()))
    }

    /// Adds rows of the same query.
    pub fn append(&mut self, more: &Self) {
        if more.values() == 0 {
            return;
        }
        let before = self.starts.pop().unwrap_or(0);
        self.starts.extend(more.starts.iter().map(|start| before + start));
        self.text.push_str(&more.text);
        self.width = more.width;
    }

    /// How many values there are in all.
    pub fn values(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    /// Every row, in order.
    pub fn iter(&self) -> impl Iterator<Item = Row<'_>> {
        self.between(0..self.values().checked_div(self.width).unwrap_or(0) as u32)
    }

    /// The rows with these indexes.
    pub fn between(&self, numbers: Range<u32>) -> impl Iterator<Item = Row<'_>> {
        numbers.map(|number| Row {
            text: &self.text,
            starts: &self.starts[number as usize * self.width..][..=self.width],
        })
    }
}

/// One row of a [`RowBuffer`].
#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    text: &'a str,
    /// Where each value starts in `text`, and lastly where the row ends.
    starts: &'a [u32],
}

impl<'a> Row<'a> {
    /// How many values it has.
    pub fn width(self) -> usize {
        self.starts.len() - 1
    }

    /// All the values together, to tell one row from another.
    pub fn whole(self) -> &'a str {
        &self.text[self.starts[0] as usize..self.starts[self.width()] as usize]
    }

    #[inline]
    fn value(self, place: usize) -> Result<&'a str, MissingText> {
        let Some(&[start, end]) = self.starts.get(place..place + 2) else {
            return Err(MissingText::NotUtf8);
        };
        let start = start as usize;
        let last = end as usize - 1;
        match self.text.as_bytes()[last] {
            AFTER_TEXT => self.text.get(start..last).ok_or(MissingText::NotUtf8),
            NO_VALUE => Err(MissingText::Uncomputable),
            _ => Err(MissingText::NotUtf8),
        }
    }

    /// The value at a place, exactly as stored.
    pub fn text(self, place: usize) -> &'a str {
        self.value(place).unwrap_or("\u{fffd}")
    }

    /// The value at a place, if it is an integer.
    pub fn integer(self, place: usize) -> Option<i64> {
        self.text(place).trim().parse().ok()
    }

    fn cell(self, columns: &'static [Column], place: usize) -> Cell<'a> {
        Cell { column: &columns[place], text: self.value(place) }
    }

    /// The last `count` values, which are those of a parent relation's further columns.
    pub fn own_cells(self, count: usize) -> impl Iterator<Item = Cell<'a>> {
        let places = self.width().saturating_sub(count)..self.width();
        places.map(move |place| Cell { column: OWN_COLUMN, text: self.value(place) })
    }

    /// The first value, which is the object's key.
    pub fn key<R: RelationRow<Cell<'a>>>(self) -> Cell<'a> {
        self.cell(R::RELATION.columns, 0)
    }

    /// The row as its relation's struct. Inlined, it reads only the values that are used, and
    /// copies none.
    #[inline(always)]
    pub fn record<R: RelationRow<Cell<'a>>>(self) -> R {
        R::fill(|place| self.cell(R::RELATION.columns, place))
    }
}

/// One value, and where it is from.
#[derive(Clone, Copy)]
pub(super) struct Cell<'a> {
    column: &'static Column,
    text: Result<&'a str, MissingText>,
}

/// Why a value cannot be used. It names the column and never the value, which may be personal.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub(super) enum UnreadableValue {
    #[error("{column} {problem}")]
    Value { column: &'static Column, problem: &'static str },
    #[error("the database cannot compute its row of {relation}, whose view fails on some value")]
    Row { relation: &'static str },
}

/// The result of parsing one value.
pub(super) type ValueResult<T> = Result<T, UnreadableValue>;

impl<'a> Cell<'a> {
    /// The error for this value. `problem` continues a sentence that starts with the column's name.
    pub fn unreadable(self, problem: &'static str) -> UnreadableValue {
        match self.is_uncomputable() {
            true => UnreadableValue::Row { relation: self.column.relation },
            false => UnreadableValue::Value { column: self.column, problem },
        }
    }

    /// Whether the database failed on the whole row that this value is in.
    pub fn is_uncomputable(self) -> bool {
        self.text == Err(MissingText::Uncomputable)
    }

    /// Whether it is NULL, or only white space.
    pub fn is_empty(self) -> bool {
        self.text() == Ok("")
    }

    /// Its text, without the white space around it.
    pub fn text(self) -> ValueResult<&'a str> {
        self.text.map(str::trim_ascii).map_err(|_| self.unreadable("is not UTF-8"))
    }

    /// Its text, which must not be empty.
    pub fn required(self) -> ValueResult<&'a str> {
        self.read("is empty", |text| Some(text).filter(|text| !text.trim().is_empty()))
    }

    /// Parses its text with `how`, and fails with `problem` if that gives nothing.
    pub fn read<T>(
        self,
        problem: &'static str,
        how: impl FnOnce(&'a str) -> Option<T>,
    ) -> ValueResult<T> {
        how(self.text()?).ok_or_else(|| self.unreadable(problem))
    }

    /// `None` if it is empty, and else what `how` makes of it.
    pub fn optional<T>(self, how: impl FnOnce(Self) -> ValueResult<T>) -> ValueResult<Option<T>> {
        if self.is_empty() { Ok(None) } else { how(self).map(Some) }
    }

    /// Parses a domain name other than the root.
    pub fn name(self) -> ValueResult<Name> {
        self.read("is no domain name", |text| Name::parse(text).ok().filter(|_| text != "."))
    }

    /// Parses a host name (RFC 1123, section 2.1). BIND refuses a whole zone for one name server
    /// with any other name.
    pub fn host_name(self) -> ValueResult<Name> {
        let name = Some(self.name()?).filter(|name| name.as_ref().is_host_name());
        name.ok_or(self.unreadable("is no host name: it has `_`, or `-` at the end of a label"))
    }

    /// Parses a zone's name, which may be the root; `None` if it is empty.
    pub fn zone(self) -> ValueResult<Option<Name>> {
        self.optional(|cell| cell.read("is no zone name", |text| Name::parse_zone(text).ok()))
    }

    /// Parses an integer.
    pub fn number<T: FromStr>(self) -> ValueResult<T> {
        self.read("is no whole number in its range", |text| text.parse().ok())
    }

    /// Parses a boolean, as any of the engines prints it. An empty value is false.
    pub fn flag(self) -> ValueResult<bool> {
        self.read("is neither 0 nor 1", |text| {
            let is = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
            // MariaDB sends BIT(1) as a byte.
            let set = is(&["1", "t", "true", "y", "yes", "\u{1}"]);
            (set || is(&["", "0", "f", "false", "n", "no", "\0"])).then_some(set)
        })
    }

    /// Parses a time; `None` if it is empty or means "never".
    pub fn time(self) -> ValueResult<Option<Timestamp>> {
        self.read("is no time like 2026-03-04T09:15:00Z", |text| match text {
            // How PostgreSQL and MariaDB say "never".
            "" | "infinity" => Some(None),
            _ if text.starts_with("0000-00-00") => Some(None),
            "-infinity" => Some(Some(Timestamp::from_micros(i64::MIN))),
            _ => parse_time(text).map(Some).or_else(|| distant_time(text)),
        })
    }
}

/// Parses a time in any form that we accept. What the servers print is one letter short of RFC
/// 3339, which parses many times faster.
fn parse_time(text: &str) -> Option<Timestamp> {
    let completed = || {
        let completed = [text.strip_suffix("+00").unwrap_or(text), "Z"].concat();
        Some(chrono::DateTime::parse_from_rfc3339(&completed).ok()?.to_utc().into())
    };
    (!text.ends_with('Z')).then(completed).flatten().or_else(|| text.parse().ok())
}

/// Reads PostgreSQL's times outside the years 1 to 9999. A later one means "never", as the year
/// 294247 does in Nomulus. An earlier one is the earliest time that we have.
fn distant_time(text: &str) -> Option<Option<Timestamp>> {
    let (year, rest) = text.split_once('-')?;
    let day = rest.strip_suffix(" BC").unwrap_or(rest);
    // A leap year stands in, so that only a day which no year has is refused.
    format!("2000-{day}").parse::<Timestamp>().ok()?;
    match year.parse::<u32>().ok()? {
        _ if day != rest => Some(Some(Timestamp::from_micros(i64::MIN))),
        10_000.. => Some(None),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_beyond_the_years_of_rfc_3339_are_never_or_long_ago() {
        assert_eq!(distant_time("294247-01-10 04:00:54.775+00"), Some(None));
        assert_eq!(distant_time("5874897-12-31"), Some(None));
        let earliest = Timestamp::from_micros(i64::MIN);
        assert_eq!(distant_time("4713-01-01 00:00:00+00 BC"), Some(Some(earliest)));
        for text in ["2025-02-29", "12345-13-01", "12345-soon"] {
            assert_eq!(distant_time(text), None, "{text}");
        }
    }

    #[test]
    fn a_value_that_is_not_text_spoils_no_other() {
        let mut rows = RowBuffer::new(b"a\n\xff\xff".to_vec(), 2);
        // The two halves of one character, each in a value of its own.
        rows.append(&RowBuffer::new(b"\xc3\xff\xa5\xff?\xff\xc3\xa5\xff".to_vec(), 2));
        let values = Vec::from_iter(rows.iter().map(|row| [row.value(0).ok(), row.value(1).ok()]));
        assert_eq!(values, [[Some("a\n"), Some("")], [None, None], [Some("?"), Some("å")]]);
    }
}
