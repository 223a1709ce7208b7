//! Rows as the engines hand them over: every value as text, many rows in one buffer.

use std::str::FromStr;

use super::contract::Record;
use crate::registry::{Name, Timestamp};

/// Ends every value. UTF-8 never has this byte, so no text needs escaping.
pub(super) const END: u8 = 0xff;
/// Stands in for a value that is not UTF-8.
pub(super) const NOT_TEXT: &[u8] = &[0xfe];

/// Whole rows of one query. NULL reads as empty.
#[derive(Default)]
pub(super) struct Rows {
    pub bytes: Vec<u8>,
    pub width: usize,
}

impl Rows {
    pub fn iter(&self) -> impl Iterator<Item = Row<'_>> {
        split(&self.bytes, self.width)
    }
}

/// The rows in a run of bytes.
pub(super) fn split(mut bytes: &[u8], width: usize) -> impl Iterator<Item = Row<'_>> {
    std::iter::from_fn(move || {
        let end = memchr::memchr_iter(END, bytes).nth(width.checked_sub(1)?)?;
        let (row, rest) = bytes.split_at(end + 1);
        bytes = rest;
        Some(Row(row))
    })
}

#[derive(Clone, Copy)]
pub(super) struct Row<'a>(pub &'a [u8]);

impl<'a> Row<'a> {
    fn values(self) -> impl Iterator<Item = Option<&'a str>> {
        let text = |bytes: &'a [u8]| match bytes {
            [] => Some(""),
            _ => std::str::from_utf8(bytes).ok(),
        };
        self.0.split(|&byte| byte == END).map(text)
    }

    /// The value at a place, exactly as stored.
    pub fn text(self, place: usize) -> &'a str {
        self.values().nth(place).flatten().unwrap_or("\u{fffd}")
    }

    pub fn integer(self, place: usize) -> Option<i64> {
        self.text(place).trim().parse().ok()
    }

    pub fn key<R: Record<Cell<'a>>>(self) -> Cell<'a> {
        let (relation, column) = (R::RELATION.name, R::RELATION.key().name);
        Cell { relation, column, text: self.values().next().flatten() }
    }

    pub fn record<R: Record<Cell<'a>>>(self) -> R {
        let mut values = self.values();
        R::fill(|column| Cell { relation: R::RELATION.name, column, text: values.next().flatten() })
    }
}

/// One value, and where it is from.
#[derive(Clone, Copy)]
pub(super) struct Cell<'a> {
    relation: &'static str,
    column: &'static str,
    text: Option<&'a str>,
}

/// Names the column and never the value, which may be personal.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("{relation}.{column} {problem}")]
pub(super) struct Unreadable {
    relation: &'static str,
    column: &'static str,
    problem: &'static str,
}

pub(super) type Read<T> = Result<T, Unreadable>;

impl<'a> Cell<'a> {
    pub fn unreadable(self, problem: &'static str) -> Unreadable {
        Unreadable { relation: self.relation, column: self.column, problem }
    }

    pub fn is_empty(self) -> bool {
        self.text() == Ok("")
    }

    pub fn text(self) -> Read<&'a str> {
        self.text.map(str::trim_ascii).ok_or(self.unreadable("is not UTF-8"))
    }

    pub fn required(self) -> Read<&'a str> {
        self.read("is empty", |text| Some(text).filter(|text| !text.trim().is_empty()))
    }

    pub fn read<T>(self, problem: &'static str, how: impl FnOnce(&'a str) -> Option<T>) -> Read<T> {
        how(self.text()?).ok_or(self.unreadable(problem))
    }

    pub fn optional<T>(self, how: impl FnOnce(Self) -> Read<T>) -> Read<Option<T>> {
        if self.is_empty() { Ok(None) } else { how(self).map(Some) }
    }

    /// Any name but the root.
    pub fn name(self) -> Read<Name> {
        self.read("is no domain name", |text| Name::parse(text).ok().filter(|_| text != "."))
    }

    /// BIND refuses a whole zone for one name server with any other name.
    pub fn host_name(self) -> Read<Name> {
        let name = Some(self.name()?).filter(|name| name.as_ref().is_host_name());
        name.ok_or(self.unreadable("is no host name: it has `_`, or `-` at the end of a label"))
    }

    pub fn zone(self) -> Read<Option<Name>> {
        self.optional(|cell| cell.read("is no zone name", |text| Name::parse(text).ok()))
    }

    pub fn number<T: FromStr>(self) -> Read<T> {
        self.read("is no whole number in its range", |text| text.parse().ok())
    }

    pub fn flag(self) -> Read<bool> {
        self.read("is neither 0 nor 1", |text| {
            let is = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
            // MariaDB sends BIT(1) as a byte.
            let set = is(&["1", "t", "true", "y", "yes", "\u{1}"]);
            (set || is(&["", "0", "f", "false", "n", "no", "\0"])).then_some(set)
        })
    }

    pub fn time(self) -> Read<Option<Timestamp>> {
        self.read("is no time like 2026-03-04T09:15:00Z", |text| match text {
            // How PostgreSQL and MariaDB say "never".
            "" | "infinity" => Some(None),
            _ if text.starts_with("0000-00-00") => Some(None),
            "-infinity" => Some(Some(Timestamp::from_micros(i64::MIN))),
            _ => parse_time(text).map(Some),
        })
    }
}

/// What the servers print is one letter short of RFC 3339, which parses many times faster.
fn parse_time(text: &str) -> Option<Timestamp> {
    let completed = || {
        let completed = [text.strip_suffix("+00").unwrap_or(text), "Z"].concat();
        Some(chrono::DateTime::parse_from_rfc3339(&completed).ok()?.to_utc().into())
    };
    (!text.ends_with('Z')).then(completed).flatten().or_else(|| text.parse().ok())
}
