//! What a gTLD's public side owes ICANN: figures for the monthly [`activity`] report, and the weekly
//! deposit of bulk registration data ([`brda`]).
//!
//! Both are made by commands, and neither is sent anywhere. A running node only stores its counts.

pub mod activity;
pub mod brda;
