//! Search, its page and its audit trail, against the running binary.

mod account;
mod agreement;
#[path = "../support/browser.rs"]
pub mod browser;
mod chromium;
mod lists;
mod naive;
mod page;
mod reading;
#[path = "../rdap/registry.rs"]
pub mod registry;
mod session;
#[path = "../support/mod.rs"]
pub mod support;
