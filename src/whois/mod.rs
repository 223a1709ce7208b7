//! Answers WHOIS queries (RFC 3912).
//!
//! [`WhoisService`] takes a query through four steps. [`query`] parses it, [`lookup`] finds a
//! [`WhoisMatch`], [`record`] turns that into a [`WhoisRecord`], and [`layout`] writes the record
//! with the template of its zone's profile. The web look-up takes the same queries and shows the
//! same records.
//!
//! Every query counts against a quota before it is looked up, and every answer is the public's. The
//! socket on port 43 is in `server`.

#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod layout;
mod lookup;
mod query;
mod record;
mod samples;
mod service;
mod time_format;

pub use self::layout::WhoisLayouts;
pub use self::lookup::WhoisMatch;
pub use self::query::{MAX_QUERY, WhoisQuery};
pub use self::record::WhoisRecord;
pub use self::service::{Requester, WhoisService};
