//! [`AppState`] bundles the running parts that every public interface needs.

use std::sync::Arc;

use arc_swap::ArcSwap;

use super::accounts::Authenticator;
use super::audit::AuditLog;
use super::limiter::RateLimiter;
use super::query_counters::QueryCounters;
use crate::config::Settings;
use crate::health::HealthBoard;
use crate::policy::LiveView;
use crate::state::StateStore;

/// The running parts of a node that its public interfaces share. It is cheap to clone.
#[derive(Clone)]
pub struct AppState {
    /// The settings as they were at the start. Take nothing from them that a reload can
    /// change, such as the zones.
    pub settings: Arc<Settings>,
    /// The same, with the changes that reloads have put in force.
    pub current_settings: Arc<ArcSwap<Settings>>,
    /// The service's own database, which holds accounts, grants, bans and the audit log.
    pub store: StateStore,
    /// The registry's current data, with the policy that applies to it.
    pub live: Arc<LiveView>,
    /// The quotas and connection limits.
    pub limiter: Arc<RateLimiter>,
    /// The checker of passwords, tokens and browser sessions.
    pub accounts: Arc<Authenticator>,
    /// The record of privileged answers and of downloads.
    pub audit: Arc<AuditLog>,
    /// The counts of answered queries, for the monthly report.
    pub queries: Arc<QueryCounters>,
    /// The board on which each part reports its condition.
    pub health: HealthBoard,
}
