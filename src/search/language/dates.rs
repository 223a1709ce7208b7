//! Reads the periods that a date term can name, and says which times were understood.

use std::ops::Range;
use std::time::Duration;

use chrono::{Months, NaiveDate};

use super::tokens::TermOperator;
use crate::registry::Timestamp;
use crate::web::Message;

/// Returns the range from the earliest time to the latest.
fn all_time() -> Range<Timestamp> {
    Timestamp::from_micros(i64::MIN)..Timestamp::from_micros(i64::MAX)
}

/// Says which times a range holds. Both ends are given as whole days where they are such.
pub fn describe(range: &Range<Timestamp>) -> Message {
    let text = |time: Timestamp, bound: Timestamp| match bound.seconds() % 86_400 {
        0 => time.date().to_string(),
        _ => time.to_string(),
    };
    let id = match (range.start == all_time().start, range.end == all_time().end) {
        (true, true) => "search-reads-any-date",
        (true, false) => "search-reads-until",
        (false, true) => "search-reads-from",
        (false, false) => "search-reads-between",
    };
    Message::new(id)
        .with("first", text(range.start, range.start))
        .with("last", text(range.end - Duration::from_secs(1), range.end))
}

/// Returns the times that a date term matches. Its value is one period, or `FIRST..LAST`, in which
/// either period may be left out.
pub fn parse_time_range(operator: TermOperator, value: &str) -> Result<Range<Timestamp>, Message> {
    let all_time = all_time();
    let period = |text: &str| {
        parse_period(text).ok_or_else(|| Message::new("search-error-date").with("value", text))
    };
    let bound = |text: &str| if text.is_empty() { Ok(all_time.clone()) } else { period(text) };
    let Range { start, end } = match value.split_once("..") {
        Some((first, last)) => bound(first)?.start..bound(last)?.end,
        None => period(value)?,
    };
    if start >= end {
        return Err(Message::new("search-error-date-order").with("value", value));
    }
    Ok(match operator {
        TermOperator::Matches | TermOperator::Equals => start..end,
        TermOperator::Before => all_time.start..start,
        TermOperator::UpTo => all_time.start..end,
        TermOperator::After => end..all_time.end,
        TermOperator::From => start..all_time.end,
    })
}

/// Parses a year, a month, a day or a second, in UTC, and returns the times in it.
fn parse_period(text: &str) -> Option<Range<Timestamp>> {
    let text = text.trim();
    let numbers: Option<Vec<u16>> = text.split(['-', '/']).map(|part| part.parse().ok()).collect();
    match numbers.as_deref() {
        Some(&[year @ 1000..=9999]) => whole_months(year, 1, 12),
        Some(&[year @ 1000..=9999, month]) => whole_months(year, month, 1),
        _ => {
            let start: Timestamp = text.parse().ok()?;
            let is_date_only = numbers.is_some();
            let seconds = if is_date_only { 86_400 } else { 1 };
            Some(start..start + Duration::from_secs(seconds))
        }
    }
}

/// Returns the times in a run of `months` calendar months that begins with the given month.
fn whole_months(year: u16, month: u16, months: u32) -> Option<Range<Timestamp>> {
    let first = NaiveDate::from_ymd_opt(year.into(), month.into(), 1)?;
    let midnight = |day: NaiveDate| Timestamp::from(day.and_time(Default::default()).and_utc());
    Some(midnight(first)..midnight(first.checked_add_months(Months::new(months))?))
}
