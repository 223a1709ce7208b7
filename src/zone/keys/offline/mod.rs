//! A KSK that is kept offline, and signs the DNSKEY sets of the months ahead in one ceremony.
//!
//! ```text
//! request --KSR--> ceremony (ours, Knot's or BIND's) --SKR--> response --> schedule --> the zone
//! ```
//!
//! - [`request`] makes the coming ZSKs, and says which are published from when.
//! - [`ceremony`] is the offline side. It signs one [`bundle`] for each period.
//! - [`text`] is the file format of both directions.
//! - [`response`] checks the bundles, and stores all or none.
//! - [`schedule`] decides when a bundle is served, when its ZSK signs, and when its KSK needs a DS.
//! - [`deadline`] says how long those decisions can wait for a server that is behind.
//! - [`foreign`] has what differs beside another signer.
//! - [`state`] is what is stored, and [`serving`] what that puts into the zone.
//!
//! Bundles run by the calendar, and caches by what was in fact published. So the calendar says only
//! when a bundle may be served. One that takes a key away is held back until no cache needs that
//! key, for as long as the earlier bundles allow.

pub(super) mod bundle;
pub(super) mod ceremony;
pub(super) mod deadline;
pub(super) mod foreign;
pub(super) mod request;
pub(super) mod response;
pub(super) mod schedule;
pub(super) mod serving;
pub(super) mod state;
pub(super) mod status;
pub(super) mod text;
