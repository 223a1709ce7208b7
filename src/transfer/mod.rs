//! The hidden primary, which gives the published zones to the secondaries: SOA queries, AXFR (RFC
//! 5936), IXFR (RFC 1995) and NOTIFY (RFC 1996).
//!
//! `server` owns the sockets and hands each datagram or connection to the [`HiddenPrimary`]. A new
//! version of a zone reaches a secondary in these steps:
//!
//! - [`notify`] sees the version that `zone::publish` has published, and sends a NOTIFY through a
//!   [`client`].
//! - The secondary asks for an IXFR. [`framing`] reads the query, and [`acl`] checks it against the
//!   zone's transfer rules and its [`tsig`] signature.
//! - [`primary`] takes the zone's current version, and from it the changes since the secondary's
//!   serial. If the journal does not reach back that far, it takes the whole zone.
//! - [`reply`] streams those records, which [`message`] packs into DNS messages.
//! - [`notify`] asks the secondary for its serial, and [`lag`] measures how long it stays behind.
//!
//! At a reload, [`Secondaries`] replaces the rules and keys, and starts and stops the notifiers.
//!
//! Nothing is served unless one of the zone's rules admits it. A transfer holds one immutable
//! version and a buffer of bounded size, and shares no lock with any other. It sends its closing
//! SOA only after everything else, so a secondary cannot mistake a broken transfer for a complete
//! one.

mod acl;
mod client;
mod framing;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod lag;
mod message;
mod metrics;
mod notify;
mod primary;
mod reply;
mod secondaries;
mod tsig;

use anyhow::Result;

pub use self::acl::{QueryAcl, Transport};
pub use self::framing::MAX_QUERY_SIZE;
pub use self::primary::HiddenPrimary;
pub use self::secondaries::Secondaries;
use crate::config::Settings;

/// Checks that the TSIG keys and the zones' names are usable, if transfers are configured.
pub fn check(settings: &Settings) -> Result<()> {
    if settings.transfer.is_some() {
        QueryAcl::new(&settings.tsig, settings.audiences())?;
    }
    Ok(())
}
