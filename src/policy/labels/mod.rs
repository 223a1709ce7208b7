//! Decides whether a label is one that the registry would register.
//!
//! Every label must pass [`idna2008`]. A profile narrows that with the `[labels]` section, which
//! [`LabelRules`] holds: a set of characters, rules for their context, and IDN tables. A [`table`]
//! is a list of code points, or the XML of RFC 7940, which [`lgr`] reads.
//!
//! These rules apply only to names that nobody holds. A registered name is shown whatever they say.

mod idna2008;
mod lgr;
mod rules;
mod table;
mod xml;

pub use idna2008::readable as readable_label;
pub use rules::LabelRules;
