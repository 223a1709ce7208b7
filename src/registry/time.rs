//! [`Timestamp`], the type for every point in time: an instant in UTC, stored as one integer.

use std::fmt;
use std::num::NonZeroU64;
use std::ops::{Add, Sub};
use std::str::FromStr;
use std::time::{Duration, Instant};

use chrono::{DateTime, NaiveDate, NaiveDateTime, SecondsFormat, Utc};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

const MICROS_PER_SECOND: i64 = 1_000_000;
/// The start of the year 1, in microseconds since 1970. It is the earliest timestamp.
const EARLIEST: i64 = -62_135_596_800 * MICROS_PER_SECOND;
/// The end of the year 9999, in microseconds since 1970. RFC 3339 cannot write a later time.
const LATEST: i64 = 253_402_300_800 * MICROS_PER_SECOND - 1;

/// An instant in UTC, to the microsecond. Arithmetic saturates at the years 1 and 9999.
///
/// The integer counts from 1 at [`EARLIEST`]. It is never zero, so `Option<Timestamp>` takes only
/// eight bytes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timestamp(NonZeroU64);

/// What another machine's clock said, kept running by our monotonic clock. Setting our own wall clock
/// does not move it.
#[derive(Debug, Clone, Copy)]
pub struct ClockSample {
    time: Timestamp,
    taken: Instant,
}

impl ClockSample {
    /// A clock that has just said `time`.
    pub fn new(time: Timestamp) -> Self {
        Self { time, taken: Instant::now() }
    }

    /// What that clock says by now.
    pub fn now(&self) -> Timestamp {
        self.time + self.age()
    }

    /// How long ago it was asked.
    pub fn age(&self) -> Duration {
        self.taken.elapsed()
    }
}

/// The error for text that cannot be read as a [`Timestamp`].
#[derive(Debug, Clone, Copy, thiserror::Error)]
#[error("not a time; write it like 2026-03-04T09:15:00Z")]
pub struct ParseTimestampError;

impl Timestamp {
    /// Reads the system clock.
    pub fn now() -> Self {
        Utc::now().into()
    }

    /// Converts from microseconds since 1970, clamping to the supported years.
    pub fn from_micros(micros: i64) -> Self {
        let offset = micros.clamp(EARLIEST, LATEST).abs_diff(EARLIEST);
        Self(NonZeroU64::MIN.saturating_add(offset))
    }

    /// Converts from seconds since 1970, clamping to the supported years.
    pub fn from_seconds(seconds: i64) -> Self {
        Self::from_micros(seconds.saturating_mul(MICROS_PER_SECOND))
    }

    /// Returns the microseconds since 1970.
    pub fn micros(self) -> i64 {
        EARLIEST.saturating_add_unsigned(self.0.get() - 1)
    }

    /// Returns the whole seconds since 1970, rounded down.
    pub fn seconds(self) -> i64 {
        self.micros().div_euclid(MICROS_PER_SECOND)
    }

    /// Returns the time from `earlier` to this instant, or zero if `earlier` is later.
    pub fn since(self, earlier: Self) -> Duration {
        Duration::from_micros(self.0.get().saturating_sub(earlier.0.get()))
    }

    /// Rounds up to a whole second, so that a client that is told to wait until then does not come
    /// back too soon.
    pub fn rounded_up_to_second(self) -> Self {
        Self::from_seconds((self.micros() + MICROS_PER_SECOND - 1).div_euclid(MICROS_PER_SECOND))
    }

    /// Converts to chrono's type, for calendar arithmetic and formatting.
    pub fn utc(self) -> DateTime<Utc> {
        DateTime::from_timestamp_micros(self.micros()).unwrap_or_default()
    }

    /// Writes the time as a mail to a person gives it: `2026-12-24 20:41 UTC`.
    pub fn in_prose(self) -> String {
        self.utc().format("%Y-%m-%d %H:%M UTC").to_string()
    }

    /// Returns the day in UTC, which displays as `2026-03-04`.
    pub fn date(self) -> NaiveDate {
        self.utc().date_naive()
    }
}

impl From<DateTime<Utc>> for Timestamp {
    fn from(time: DateTime<Utc>) -> Self {
        Self::from_micros(time.timestamp_micros())
    }
}

impl FromStr for Timestamp {
    type Err = ParseTimestampError;

    /// Takes the year-first spellings that databases and XML use. With no offset, the time is UTC.
    fn from_str(text: &str) -> Result<Self, ParseTimestampError> {
        let text = text.trim();
        if let Ok(time) = DateTime::parse_from_rfc3339(text) {
            return Ok(time.to_utc().into());
        }
        // chrono's %Y would read 01-02-03 as a date in the year 1.
        if text.bytes().take_while(u8::is_ascii_digit).count() != 4 {
            return Err(ParseTimestampError);
        }
        let text = text.to_ascii_uppercase().replace('/', "-");
        let text = text.trim_end_matches("UTC").trim_end_matches('Z');
        let text = text.trim_end().replacen('T', " ", 1);
        let naive = |format: &str| NaiveDateTime::parse_from_str(&text, format);
        DateTime::parse_from_str(&text, "%Y-%m-%d %H:%M:%S%.f %#z")
            .map(|time| time.naive_utc())
            .or_else(|_| naive("%Y-%m-%d %H:%M:%S%.f"))
            .or_else(|_| naive("%Y-%m-%d %H:%M"))
            .or_else(|_| NaiveDate::parse_from_str(&text, "%Y-%m-%d").map(NaiveDateTime::from))
            .map(|time| time.and_utc().into())
            .map_err(|_| ParseTimestampError)
    }
}

impl Add<Duration> for Timestamp {
    type Output = Self;

    fn add(self, span: Duration) -> Self {
        let span = i64::try_from(span.as_micros()).unwrap_or(i64::MAX);
        Self::from_micros(self.micros().saturating_add(span))
    }
}

impl Sub<Duration> for Timestamp {
    type Output = Self;

    fn sub(self, span: Duration) -> Self {
        let span = i64::try_from(span.as_micros()).unwrap_or(i64::MAX);
        Self::from_micros(self.micros().saturating_sub(span))
    }
}

/// Writes RFC 3339 to the second, as in `2026-03-04T09:15:00Z`.
impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.utc().to_rfc3339_opts(SecondsFormat::Secs, true))
    }
}

impl fmt::Debug for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.utc(), f)
    }
}

impl Serialize for Timestamp {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Timestamp {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn year_first_spellings_agree() {
        for text in [
            "2026-03-04T09:15:00Z",
            "2026-03-04 09:15:00",
            "2026-03-04t09:15:00.0z",
            "2026-03-04 10:15:00+01",
            "2026-03-04T10:15:00+01:00",
            "2026/03/04 09:15",
            " 2026-03-04 09:15:00 UTC\n",
        ] {
            assert_eq!(text.parse::<Timestamp>().unwrap().seconds(), 1_772_615_700, "{text}");
        }
    }

    #[test]
    fn ambiguous_spellings_are_refused() {
        for text in ["04/03/2026", "01-02-03", "0000-00-00 00:00:00", "soon", ""] {
            assert!(text.parse::<Timestamp>().is_err(), "{text}");
        }
    }

    #[test]
    fn arithmetic_stops_at_the_last_writable_year() {
        let end = Timestamp::from_seconds(0) + Duration::MAX;
        assert_eq!(end.to_string(), "9999-12-31T23:59:59Z");
    }
}
