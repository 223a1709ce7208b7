//! Rate limiting gives each client one quota across WHOIS, RDAP and the web.
//!
//! A client is an IPv4 address or an IPv6 /64. The [`RateLimiter`] counts its queries in a
//! [`quota_table`], and bans it when it passes a quota. With Redis, all nodes count together
//! ([`redis_quotas`]). Bans are stored, so they outlast a restart ([`ban_storage`]). Requests per
//! second and open [`connections`] have limits of their own, which each node applies alone.

mod ban_storage;
mod client;
mod connections;
mod lock;
mod quota_table;
mod rate_limiter;
mod redis_quotas;
mod redis_server;
mod rules;

pub use self::ban_storage::lift_bans;
pub use self::client::client_network;
pub use self::rate_limiter::{LimitVerdict, RateLimiter};
pub use self::redis_quotas::check_redis;
pub use self::redis_server::ignored_redis_parameters;
