//! Bans are kept in the state store, so that they outlast a restart and the operator can list and
//! lift them.
//!
//! A query never waits for the store. A background task writes new bans, and polls for the bans
//! that [`lift_bans`] has lifted from another process.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use ipnet::IpNet;

use super::client::client_network;
use super::lock::lock;
use super::quota_table::Ban;
use super::rate_limiter::RateLimiter;
use super::redis_quotas::RedisQuotas;
use super::redis_server::RedisServer;
use super::rules::{ClientKey, LimitRules};
use crate::config::Settings;
use crate::health::HealthBoard;
use crate::registry::Timestamp;
use crate::state::StateStore;
use crate::state::bans::{BanLift, StoredBan};
use crate::tasks::BackgroundTasks;

/// How often the store is polled, and so how soon `ban lift` takes effect.
const SYNC_INTERVAL: Duration = Duration::from_millis(500);

impl RateLimiter {
    /// Puts the stored bans in force, and starts the task that stores new ones and notices lifted
    /// ones. If the state is not open yet, that task puts the stored bans in force once it is.
    pub async fn start_ban_storage(
        self: &Arc<Self>,
        store: &StateStore,
        tasks: &BackgroundTasks,
    ) -> Result<()> {
        let last_lift = if store.is_open() { Some(self.restore_bans(store).await?) } else { None };
        tasks.spawn_draining(self.clone().sync_until_stopped(
            store.clone(),
            tasks.clone(),
            last_lift,
        ));
        Ok(())
    }

    /// Puts the stored bans in force, and returns the number of the last lift. The lifts are read
    /// before the bans, so that a lift between the two reads is not missed.
    async fn restore_bans(&self, store: &StateStore) -> Result<i64> {
        let last_lift = store.lifts_after(0).await?.last().map_or(0, |lift| lift.number);
        let rules = self.rules.load_full();
        for StoredBan { client, zone, since, until } in store.bans(Timestamp::now()).await? {
            if let Some(scope) = rules.scopes().find(|&scope| rules.scope_name(scope) == zone) {
                lock(&self.clients).restore(ClientKey { scope, client }, Ban { since, until });
            }
        }
        Ok(last_lift)
    }

    /// Stores each new ban at once, and does the periodic work. When the service stops, it stores
    /// what is left.
    async fn sync_until_stopped(
        self: Arc<Self>,
        store: StateStore,
        tasks: BackgroundTasks,
        mut last_lift: Option<i64>,
    ) {
        let mut ticks = tokio::time::interval(SYNC_INTERVAL);
        ticks.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
        let mut was_failing = false;
        loop {
            let outcome = tokio::select! {
                () = tasks.stopping() => break,
                () = self.new_ban.notified() => self.save_new_bans(&store).await,
                _ = ticks.tick() => self.sweep_and_sync(&store, &mut last_lift).await,
            };
            if let Err(error) = &outcome
                && !was_failing
            {
                tracing::warn!("bans are kept in memory until the state answers: {error:#}");
            }
            was_failing = outcome.is_err();
        }
        if let Err(error) = self.save_new_bans(&store).await {
            tracing::warn!("the latest bans were not stored: {error:#}");
        }
    }

    /// Frees what has expired, applies the lifts after number `last_lift`, and stores the bans that
    /// still wait. `last_lift` is `None` until the stored bans have been read.
    async fn sweep_and_sync(&self, store: &StateStore, last_lift: &mut Option<i64>) -> Result<()> {
        let rules = self.rules.load_full();
        rules.forget_quiet_clients();
        let in_force = lock(&self.clients).remove_ended_bans(Timestamp::now());
        self.bans_in_force.set(in_force as i64);
        let last_lift = match last_lift {
            Some(number) => number,
            None => last_lift.insert(self.restore_bans(store).await?),
        };
        for BanLift { number, client } in store.lifts_after(*last_lift).await? {
            for scope in rules.scopes() {
                lock(&self.clients).lift(&ClientKey { scope, client });
            }
            *last_lift = number;
        }
        self.save_new_bans(store).await
    }

    /// Stores the bans that wait. If that fails, they wait for the next attempt.
    async fn save_new_bans(&self, store: &StateStore) -> Result<()> {
        let unsaved = lock(&self.clients).take_unsaved();
        if unsaved.is_empty() {
            return Ok(());
        }
        let rules = self.rules.load_full();
        let stored: Vec<_> = unsaved
            .iter()
            .map(|(key, ban)| StoredBan {
                client: key.client,
                zone: rules.scope_name(key.scope),
                since: ban.since,
                until: ban.until,
            })
            .collect();
        let saved = store.add_bans(&stored, Timestamp::now()).await;
        if saved.is_err() {
            lock(&self.clients).requeue_unsaved(unsaved.into_iter().map(|(key, _)| key));
        }
        saved
    }
}

/// Lifts the bans of every client in `network`, on all nodes. Returns the clients that had one.
pub async fn lift_bans(
    settings: &Settings,
    store: &StateStore,
    network: IpNet,
) -> Result<Vec<IpNet>> {
    let now = Timestamp::now();
    // One IPv6 address stands for the /64 that it is counted under.
    let named_client = client_network(network.addr());
    let banned = store.bans(now).await?.into_iter().map(|ban| ban.client);
    let mut clients: Vec<_> =
        banned.filter(|client| *client == named_client || network.contains(client)).collect();
    if let Some(server) = RedisServer::from_settings(&settings.limits)? {
        // Redis may hold a ban that only a node with another state store has seen.
        let redis = RedisQuotas::new(server, &HealthBoard::default());
        redis.connect().await.context("cannot lift the ban in Redis; try again when it answers")?;
        let rules = LimitRules::new(settings);
        let candidates = [&clients[..], &[named_client]].concat();
        for client in candidates {
            for scope in rules.scopes() {
                if redis.lift(&rules.redis_name(ClientKey { scope, client }), now).await? {
                    clients.push(client);
                }
            }
        }
    }
    clients.sort();
    clients.dedup();
    store.lift_bans(&clients, now).await?;
    Ok(clients)
}
