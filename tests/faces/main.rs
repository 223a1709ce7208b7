//! WHOIS, the web, the feed, the limits and the profiles, against the running binary.

#[path = "../support/mod.rs"]
pub mod support;

mod custom;
mod feed;
mod fixture;
mod leaks;
mod limits;
mod parsers;
mod placement;
mod profiles;
mod whois;
