//! Search, its page and its audit trail, against the running binary.

#[path = "../support/browser.rs"]
pub mod browser;
#[path = "../support/mod.rs"]
pub mod support;
