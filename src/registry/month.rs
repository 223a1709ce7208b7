//! [`Month`], a month of the calendar in UTC.

use std::fmt;
use std::str::FromStr;

use chrono::{Datelike, Months, NaiveDate, NaiveTime};

use super::time::Timestamp;

/// A month in UTC, which is written like `2026-03`. It holds its first day.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Month(NaiveDate);

impl Month {
    /// Returns the month that an instant lies in.
    pub fn of(time: Timestamp) -> Self {
        Self(time.date().with_day(1).unwrap_or_default())
    }

    /// Returns its first instant.
    pub fn start(self) -> Timestamp {
        self.0.and_time(NaiveTime::MIN).and_utc().into()
    }

    /// Returns the month before it.
    pub fn previous(self) -> Self {
        Self(self.0.checked_sub_months(Months::new(1)).unwrap_or(self.0))
    }
}

impl FromStr for Month {
    type Err = &'static str;

    /// Takes `2026-03`, `2026/3`, and `202603` as ICANN's file names have it.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = || {
            let text = text.trim();
            let (year, month) = text.split_once(['-', '/']).or(text.split_at_checked(4))?;
            let year = Some(year).filter(|year| year.len() == 4)?;
            NaiveDate::from_ymd_opt(year.parse().ok()?, month.parse().ok()?, 1)
        };
        parse().map(Self).ok_or("not a month; write it like 2026-03")
    }
}

impl fmt::Display for Month {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04}-{:02}", self.0.year(), self.0.month())
    }
}
