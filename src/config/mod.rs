//! The settings file, as typed values.
//!
//! [`Settings`] is the whole file, and each section is a struct in a file of its own. Unknown keys
//! are refused. After parsing, each section's `resolve` method makes its paths relative to the
//! settings file, reads its secrets, and checks what no single key can show. So the rest of the
//! program only ever sees settings that are complete and valid.

mod accounts;
mod algorithm;
mod brda;
mod catalog;
mod czds;
mod database;
mod disclosure;
mod limits;
mod listeners;
mod mail;
mod mail_address;
mod publisher;
mod rdap;
mod rdap_address;
mod reload;
mod search;
mod secret;
mod settings;
mod site;
mod source;
pub mod text;
mod transfer;
mod values;
mod whois_service;
mod zone;

pub use self::{
    accounts::*, algorithm::*, brda::*, catalog::*, czds::*, database::*, limits::*, listeners::*,
};
pub use self::{disclosure::*, mail::*, mail_address::*};
pub use self::{publisher::*, rdap::*, search::*, secret::*, settings::*, source::*};
pub use self::{rdap_address::*, transfer::*, values::*, whois_service::*, zone::*};
pub use self::{reload::*, site::*};
