//! WHOIS, the web, the feed, the limits and the profiles, against the running binary.

#[path = "../support/mod.rs"]
pub mod support;

#[path = "../support/browser.rs"]
pub mod browser;

mod created;
mod custom;
mod feed;
mod fixture;
mod icann;
mod layouts;
mod leaks;
mod limits;
mod names;
mod page;
mod parsers;
mod placement;
mod profiles;
mod site;
mod whois;
