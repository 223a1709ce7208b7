//! A [`LockOut`] refuses log-ins after too many have failed. This module decides which are in force,
//! and lets the operator list and lift them.
//!
//! Failures under one name lock a client out of that name alone, so that one person's typing does
//! not shut out an office. A client is locked out of all names only when it has failed under many.
//! Nothing here depends on whether a name is an account's, so a lock-out does not tell.

use std::collections::{BTreeMap, HashMap};
use std::fmt;

use anyhow::Result;
use ipnet::IpNet;

use super::secrets::fingerprint;
use crate::access::audit::{Actor, AuditAction, AuditEntry};
use crate::config::{AccountSettings, Network, Quota};
use crate::registry::Timestamp;
use crate::state::StateStore;
use crate::state::accounts::CountedFailure;

/// The log-ins that a lock-out refuses. A client is an IPv4 address or an IPv6 /64, and a name is
/// given by its fingerprint.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum LockOutScope {
    /// Those of one client under one name.
    ClientAndName { client: String, name: String },
    /// Those of one client, except to the accounts that last logged in from there.
    Client(String),
    /// Those under one name, except from the client that last logged in under it.
    Name(String),
}

/// A refusal of log-ins that is in force.
#[derive(Debug, Clone)]
pub struct LockOut {
    pub(super) scope: LockOutScope,
    /// The account that is locked out, if the name is an account's. Only [`list`] fills it in.
    pub account: Option<String>,
    /// When the last failure came.
    pub since: Timestamp,
    /// When a log-in is checked again.
    pub until: Timestamp,
}

impl LockOut {
    /// Returns the client that is locked out, or `None` if all are.
    pub fn client(&self) -> Option<IpNet> {
        match &self.scope {
            LockOutScope::ClientAndName { client, .. } | LockOutScope::Client(client) => {
                Network::parse(client).map(|network| network.0)
            }
            LockOutScope::Name(_) => None,
        }
    }

    /// Returns the fingerprint of the name that is locked out, or `None` if all are.
    fn name(&self) -> Option<&str> {
        match &self.scope {
            LockOutScope::ClientAndName { name, .. } | LockOutScope::Name(name) => Some(name),
            LockOutScope::Client(_) => None,
        }
    }

    /// Says in words which names are locked out.
    pub fn names(&self) -> &str {
        match (&self.account, self.name()) {
            (Some(account), _) => account,
            (None, Some(_)) => "an unknown name",
            (None, None) => "any name",
        }
    }
}

impl fmt::Display for LockOut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let client = self.client().map_or("anywhere".into(), |client| client.to_string());
        write!(f, "log-ins as {} from {client}", self.names())
    }
}

/// Returns the key under which a name's failures are stored. People type their password into the
/// name field, so a failed name is not stored as it came.
pub(super) fn name_fingerprint(name: &str) -> String {
    fingerprint("name", name)
}

/// Returns the lock-outs that these failures cause. They must all still count at `now`.
pub(super) fn in_force(
    failures: &[CountedFailure],
    settings: &AccountSettings,
    now: Timestamp,
) -> Vec<LockOut> {
    let mut by_subject: BTreeMap<&str, BTreeMap<&str, Vec<Timestamp>>> = BTreeMap::new();
    for CountedFailure { subject, name, counts_until } in failures {
        by_subject.entry(subject).or_default().entry(name).or_default().push(*counts_until);
    }
    let mut lock_outs = Vec::new();
    for (subject, by_name) in by_subject {
        if Network::parse(subject).is_none() {
            let ends = by_name.into_values().flatten().collect();
            let scope = LockOutScope::Name(subject.into());
            lock_outs.extend(past_limit(scope, ends, settings.failures_per_name, now));
            continue;
        }
        let quota = settings.failures_per_client;
        let last_ends = by_name.values().filter_map(|ends| ends.iter().max().copied()).collect();
        lock_outs.extend(past_limit(LockOutScope::Client(subject.into()), last_ends, quota, now));
        for (name, ends) in by_name.into_iter().filter(|(name, _)| !name.is_empty()) {
            let scope = LockOutScope::ClientAndName { client: subject.into(), name: name.into() };
            lock_outs.extend(past_limit(scope, ends, quota, now));
        }
    }
    lock_outs
}

/// Returns the lock-out, if the failures that count until the times `ends` use up the quota.
fn past_limit(
    scope: LockOutScope,
    mut ends: Vec<Timestamp>,
    quota: Quota,
    now: Timestamp,
) -> Option<LockOut> {
    // This drops what was counted before the clock was set back.
    ends.retain(|&end| end <= now + quota.window.0 * 2);
    ends.sort_unstable_by(|one, other| other.cmp(one));
    let until = ends.get((quota.count as usize).saturating_sub(1))?.rounded_up_to_second();
    Some(LockOut { scope, account: None, since: *ends.first()? - quota.window.0, until })
}

/// Returns all the lock-outs in force, oldest first.
pub async fn list(store: &StateStore, settings: &AccountSettings) -> Result<Vec<LockOut>> {
    let now = Timestamp::now();
    let mut lock_outs = in_force(&store.failures(now).await?, settings, now);
    let names = store.accounts().await?.into_iter().map(|account| account.name);
    let accounts: HashMap<_, _> = names.map(|name| (name_fingerprint(&name), name)).collect();
    for lock_out in &mut lock_outs {
        lock_out.account = lock_out.name().and_then(|name| accounts.get(name)).cloned();
    }
    lock_outs.sort_by_key(|lock_out| lock_out.since);
    Ok(lock_outs)
}

/// Ends a lock-out on every node, by forgetting the failures that cause it.
pub async fn lift(store: &StateStore, lock_out: &LockOut, actor: &Actor) -> Result<()> {
    let what = format!("lock-out lifted for {lock_out}");
    let mut entry = AuditEntry::new(actor, AuditAction::Account, what);
    if let Some(account) = &lock_out.account {
        entry = entry.concerning_account(account);
    }
    let (subject, name) = match &lock_out.scope {
        LockOutScope::ClientAndName { client, name } => (client, Some(name.as_str())),
        LockOutScope::Client(subject) | LockOutScope::Name(subject) => (subject, None),
    };
    store.forget_failures(subject, name, &entry.into_event()).await
}
