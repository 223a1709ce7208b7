//! [`PasswordChecker`] checks passwords at a bounded cost to us, and at a bounded rate for someone
//! who guesses.
//!
//! Failed log-ins are counted in the store, by client and by name, so the limits hold across all
//! nodes. Only a few hashes are computed at once. An unknown name takes as long as a wrong
//! password. Each password that is hashed leads to an audit entry, or to a count that gets one.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use argon2::Argon2;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use aws_lc_rs::hmac;
use ipnet::Ipv6Net;
use prometheus_client::metrics::counter::Counter;
use serde::Deserialize;
use tokio::sync::Semaphore;
use unicode_normalization::UnicodeNormalization;

use super::account::{AccountStatus, canonical_name};
use super::error::AuthError;
use super::lock_out::{self, LockOut, LockOutScope};
use super::secrets::random_bytes;
use super::totp;
use crate::access::audit::{Actor, AuditAction, AuditEntry};
use crate::config::{AccountSettings, Quota};
use crate::registry::Timestamp;
use crate::state::StateStore;
use crate::state::accounts::{CountedFailure, StoredAccount};

/// The length of the longest password.
pub const MAX_BYTES: usize = 1024;
/// The most hashes that are computed at once. Each takes a core and 19 MiB.
const HASHES_AT_ONCE: usize = 2;
/// How long a log-in waits for its turn to hash.
const LONGEST_WAIT: Duration = Duration::from_secs(10);
const CACHE_LIFETIME: Duration = Duration::from_secs(300);
const CACHE_CAPACITY: usize = 10_000;
/// What the audit log has in place of a name that is no account's, and so may be a password.
const UNKNOWN_NAME: &str = "unknown name";

/// The credentials that a log-in form or `/api/authenticate` sends.
#[derive(Clone, Deserialize)]
pub struct LogInRequest {
    pub username: String,
    pub password: String,
    /// The TOTP code, if the account has a second factor.
    #[serde(default)]
    pub code: String,
}

/// Hashes a password with Argon2id. The result is a PHC string, which carries its own salt, version
/// and cost.
pub fn hash(password: &str) -> Result<String> {
    let hashed = Argon2::default().hash_password(normalized(password).as_bytes());
    Ok(hashed.map_err(|error| anyhow!("cannot hash the password: {error}"))?.to_string())
}

/// Returns the password in Unicode form NFC, because keyboards differ in how they compose an
/// accent.
fn normalized(password: &str) -> String {
    password.nfc().collect()
}

/// Says whether the password has the stored hash. With no hash to compare it does the same work, so
/// that the time taken does not tell whether the account exists.
fn matches(password: &str, stored_hash: Option<&str>) -> bool {
    let Some(stored_hash) = stored_hash else {
        std::hint::black_box(hash(password).is_ok());
        return false;
    };
    Argon2::default().verify_password(normalized(password).as_bytes(), stored_hash).is_ok()
}

/// The checker of passwords and TOTP codes. It is cheap to clone.
#[derive(Clone)]
pub struct PasswordChecker {
    store: StateStore,
    settings: AccountSettings,
    hash_permits: Arc<Semaphore>,
    cache: Arc<VerifiedPasswordCache>,
    /// The metric of failed log-ins.
    pub failures: Counter,
}

impl PasswordChecker {
    /// Makes a checker with an empty cache.
    pub fn new(settings: &AccountSettings, store: &StateStore) -> Result<Self> {
        let key = hmac::Key::new(hmac::HMAC_SHA256, &random_bytes::<32>()?);
        Ok(Self {
            store: store.clone(),
            settings: settings.clone(),
            hash_permits: Arc::new(Semaphore::new(HASHES_AT_ONCE)),
            cache: Arc::new(VerifiedPasswordCache { key, verified: Mutex::default() }),
            failures: Counter::default(),
        })
    }

    /// Returns the account that the credentials prove. A failure is counted against the client and
    /// the name.
    pub async fn check(
        &self,
        log_in: &LogInRequest,
        address: IpAddr,
        now: Timestamp,
    ) -> Result<StoredAccount, AuthError> {
        if log_in.password.len() > MAX_BYTES {
            return Err(AuthError::Invalid);
        }
        let attempt = LogInAttempt::new(log_in, address, now);
        if let PrecheckOutcome::Cached(account) = self.precheck(&attempt).await? {
            return Ok(account);
        }
        let permit =
            tokio::time::timeout(LONGEST_WAIT, self.hash_permits.clone().acquire_owned()).await;
        let permit = permit.ok().and_then(Result::ok).context("too many log-ins are waiting")?;
        // The check runs in a task of its own, so that a client that hangs up neither frees the
        // permit early nor escapes the count of failures.
        let checker = self.clone();
        let verification = tokio::spawn(async move {
            let outcome = checker.verify(&attempt).await;
            drop(permit);
            outcome
        });
        verification.await.context("the password check ended early")?
    }

    /// Does everything short of hashing: it finds the account, applies the limits on failures, and
    /// looks in the cache.
    async fn precheck(&self, attempt: &LogInAttempt) -> Result<PrecheckOutcome, AuthError> {
        let account = match &attempt.name {
            Some(name) => self.store.account(name).await?,
            None => None,
        };
        // From the network of an account's last good log-in, only the failures of that network
        // under that name count. Otherwise others could lock a user out of their usual office.
        let is_usual_client =
            account.as_ref().is_some_and(|account| account.last_client == attempt.client);
        let applies = |lock_out: &LockOut| match &lock_out.scope {
            LockOutScope::ClientAndName { name, .. } => *name == attempt.name_fingerprint,
            LockOutScope::Client(_) | LockOutScope::Name(_) => !is_usual_client,
        };
        let subjects = [attempt.client.as_str(), &attempt.name_fingerprint];
        let failures = self.store.failures_of(subjects, attempt.now).await?;
        let lock_outs = lock_out::in_force(&failures, &self.settings, attempt.now);
        let ends = lock_outs.into_iter().filter(applies).map(|lock_out| lock_out.until);
        if let Some(until) = ends.max() {
            let retry_after = until.since(attempt.now);
            return Err(AuthError::TooManyAttempts { until, retry_after });
        }
        let is_active = |account| AccountStatus::of(account, attempt.now) == AccountStatus::Active;
        let is_cached = account
            .as_ref()
            .is_some_and(|account| is_active(account) && self.cache.contains(account, attempt));
        Ok(match account {
            Some(account) if is_cached => PrecheckOutcome::Cached(account),
            other => PrecheckOutcome::NeedsHash(other),
        })
    }

    /// Hashes the password, checks the code, and records the outcome. The caller holds a permit to
    /// hash.
    async fn verify(&self, attempt: &LogInAttempt) -> Result<StoredAccount, AuthError> {
        // The precheck is repeated, because the attempts ahead in the queue may have used up the
        // failures, or verified this same password.
        let account = match self.precheck(attempt).await? {
            PrecheckOutcome::Cached(account) => return Ok(account),
            PrecheckOutcome::NeedsHash(account) => account,
        };
        let password = attempt.log_in.password.clone();
        let stored_hash = account.as_ref().map(|account| account.password_hash.clone());
        let is_right =
            tokio::task::spawn_blocking(move || matches(&password, stored_hash.as_deref()));
        let is_right = is_right.await.context("the password check ended early")?;
        let Some(account) = account else {
            self.record_failure(attempt, UNKNOWN_NAME, "no such account").await?;
            return Err(AuthError::Invalid);
        };
        if !is_right || !self.check_second_factor(&account, attempt).await? {
            let cause =
                if is_right { "right password, but no valid code" } else { "wrong password" };
            self.record_failure(attempt, &account.name, cause).await?;
            return Err(AuthError::Invalid);
        }
        let status = AccountStatus::of(&account, attempt.now);
        if let Err(refusal) = status.require_active() {
            let cause = format!("the account is {}", status.word());
            self.record_failure(attempt, &account.name, &cause).await?;
            return Err(refusal);
        }
        // Success needs a write too. Otherwise a store that cannot count failures would tell right
        // from wrong without limit.
        let proof = if account.totp_secret.is_some() { "password and code" } else { "password" };
        let actor = Actor::client(&account.name, attempt.address);
        let event = AuditEntry::new(&actor, AuditAction::LogIn, proof).into_event();
        self.store.record_log_in(account.id, &attempt.client, &event).await?;
        self.cache.add(&account, attempt);
        Ok(account)
    }

    /// Says whether the account needs no code or the code is right. Each code is accepted only once
    /// (RFC 6238, 5.2).
    async fn check_second_factor(
        &self,
        account: &StoredAccount,
        attempt: &LogInAttempt,
    ) -> Result<bool> {
        let Some(secret) = &account.totp_secret else { return Ok(true) };
        match totp::matching_step(secret, &attempt.log_in.code, attempt.now) {
            Some(step) => self.store.spend_totp_step(account.id, step).await,
            None => Ok(false),
        }
    }

    /// Counts a failure against the client and the name, and audits it under the name `who`.
    async fn record_failure(&self, attempt: &LogInAttempt, who: &str, cause: &str) -> Result<()> {
        self.failures.inc();
        let row = |subject: &str, quota: Quota| CountedFailure {
            subject: subject.into(),
            name: attempt.name_fingerprint.clone(),
            counts_until: attempt.now + quota.window.0,
        };
        let rows = [
            row(&attempt.client, self.settings.failures_per_client),
            row(&attempt.name_fingerprint, self.settings.failures_per_name),
        ];
        let actor = Actor::client(who, attempt.address);
        let event = AuditEntry::new(&actor, AuditAction::FailedLogIn, cause).into_event();
        self.store.add_failure(&rows, &event).await
    }
}

/// One log-in, with the keys under which it is looked up and counted.
struct LogInAttempt {
    log_in: LogInRequest,
    /// The name in its stored form, or `None` if no account can have it.
    name: Option<String>,
    /// The key for failures by name.
    name_fingerprint: String,
    /// The key for failures by client: an IPv4 address or an IPv6 /64.
    client: String,
    address: IpAddr,
    now: Timestamp,
}

impl LogInAttempt {
    fn new(log_in: &LogInRequest, address: IpAddr, now: Timestamp) -> Self {
        let name = canonical_name(&log_in.username);
        let name_fingerprint = lock_out::name_fingerprint(name.as_deref().unwrap_or_default());
        let client = match address {
            IpAddr::V4(address) => address.to_string(),
            IpAddr::V6(address) => Ipv6Net::new_assert(address, 64).trunc().to_string(),
        };
        Self { log_in: log_in.clone(), name, name_fingerprint, client, address, now }
    }
}

/// What is known about an attempt before its password is hashed.
enum PrecheckOutcome {
    /// The same client proved this password a short while ago.
    Cached(StoredAccount),
    /// The password must be hashed, even if there is no such account.
    NeedsHash(Option<StoredAccount>),
}

/// The passwords that were verified lately, so that Basic credentials on every request cost only
/// one hash in several minutes. An entry covers the stored hash, so it stops matching when the
/// password or the account is replaced.
struct VerifiedPasswordCache {
    /// A random key of this process. The cache holds HMACs under it, and no password.
    key: hmac::Key,
    /// When each tag was verified.
    verified: Mutex<HashMap<Vec<u8>, Instant>>,
}

impl VerifiedPasswordCache {
    /// Says whether the attempt can skip the hash. An account with TOTP never can.
    fn contains(&self, account: &StoredAccount, attempt: &LogInAttempt) -> bool {
        let since = self.lock().get(&self.tag(account, attempt)).copied();
        account.totp_secret.is_none() && since.is_some_and(|since| since.elapsed() < CACHE_LIFETIME)
    }

    fn add(&self, account: &StoredAccount, attempt: &LogInAttempt) {
        let mut verified = self.lock();
        if verified.len() >= CACHE_CAPACITY {
            verified.clear();
        }
        verified.insert(self.tag(account, attempt), Instant::now());
    }

    /// Returns the HMAC of the stored hash, the client and the password.
    fn tag(&self, account: &StoredAccount, attempt: &LogInAttempt) -> Vec<u8> {
        let text = [&*account.password_hash, &attempt.client, &attempt.log_in.password].join(" ");
        hmac::sign(&self.key, text.as_bytes()).as_ref().into()
    }

    fn lock(&self) -> MutexGuard<'_, HashMap<Vec<u8>, Instant>> {
        self.verified.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
