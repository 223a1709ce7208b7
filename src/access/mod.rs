//! Access control finds out who a client is, and decides whether to serve it.
//!
//! [`accounts`] and [`oidc`] check credentials, and [`caller`] says what they entitle a client to.
//! The [`RateLimiter`] applies whitelists, quotas and bans. [`audit`] records every privileged
//! answer before it is sent. The public interfaces reach all of these through [`AppState`].

pub mod accounts;
mod app_state;
pub mod audit;
pub mod caller;
mod http_client;
mod limiter;
pub mod oidc;
mod query_counters;

pub use self::app_state::AppState;
pub use self::http_client::{HttpClient, LanguageChoice, cookie, is_from_another_site};
pub use self::limiter::{
    LimitVerdict, RateLimiter, check_redis, client_network, ignored_redis_parameters, lift_bans,
};
pub use self::query_counters::QueryCounters;
