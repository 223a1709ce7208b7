//! WHOIS, the web, the feed, the limits and the profiles, against the running binary.

#[path = "../support/mod.rs"]
pub mod support;
