//! The processes: two signers, a look-up node, two PostgreSQL servers, Redis and a secondary.

use std::net::SocketAddr;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::registry::Registry;
use crate::secondary::Secondary;
use crate::support::installation::TRANSFER;
use crate::support::redis::Redis;
use crate::support::relay::Relay;
use crate::support::servers::Server;
use crate::support::{Installation, Service, own_address, wait_until};

pub const TSIG_SECRET: &str = "YW4gaW52ZW50ZWQgc2VjcmV0LCBmb3IgdGhlIHNvYWs=";
/// Low enough for a few sockets to reach.
pub const CONNECTIONS: usize = 100;
pub const QUOTA: usize = 20;

pub struct Node {
    pub name: &'static str,
    pub site: Installation,
    service: Mutex<Option<Service>>,
    /// Odd while the node is killed or stalled.
    absences: AtomicU32,
}

impl Node {
    pub fn service(&self) -> MutexGuard<'_, Option<Service>> {
        self.service.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn start(&self) {
        let mut command = self.site.command(&["serve"]);
        // Huge pages double a small process's memory in random steps, which would hide a leak.
        command.env("MIMALLOC_ALLOW_THP", "0");
        let mut service = Service::start(command, self.site.address);
        service.wait_for("/readyz");
        *self.service() = Some(service);
    }

    pub fn metric(&self, series: &str) -> f64 {
        let value = self.service().as_ref().unwrap().metric(&format!("zoneherald_{series}"));
        value.unwrap_or_else(|| panic!("{} has no {series}", self.name))
    }

    /// The node need not answer while `fault` runs.
    pub fn absent_for(&self, fault: impl FnOnce()) {
        self.absences.fetch_add(1, SeqCst);
        fault();
        self.absences.fetch_add(1, SeqCst);
    }

    /// `None` if the node is absent, or was at some time during a call that failed.
    #[track_caller]
    pub fn must_serve<T>(&self, call: impl FnOnce() -> Result<T, String>) -> Option<T> {
        let before = Some(self.absences.load(SeqCst)).filter(|count| count % 2 == 0)?;
        match call() {
            Err(error) if self.absences.load(SeqCst) == before => {
                panic!("{} did not serve: {error}", self.name)
            }
            outcome => outcome.ok(),
        }
    }
}

pub struct Cluster {
    /// The signers, then the look-up node.
    pub nodes: Arc<[Node; 3]>,
    pub secondary: Secondary,
    pub source: Server,
    pub state: Server,
    pub redis: Option<Redis>,
    pub redis_at: SocketAddr,
    /// The nodes reach those three through these.
    pub to_source: Relay,
    pub to_state: Relay,
    pub to_redis: Relay,
}

impl Cluster {
    pub fn start() -> (Self, Registry) {
        let source = Server::postgres();
        let state = Server::postgres();
        let [redis_at, secondary_at] = [16379, TRANSFER].map(|port| (own_address(), port).into());
        let redis = Some(Redis::start(redis_at));
        let [to_source, to_state, to_redis] = [source.at(), state.at(), redis_at].map(Relay::to);
        let nodes = ["signer A", "signer B", "the look-up node"].map(|name| {
            let site = Installation::new(&["example"]);
            site.set(
                "source",
                &format!("url = '{}'\ntimeout = '5s'", to_source.in_url(&source.url())),
            );
            site.set("state", &format!("url = '{}'", to_state.in_url(&state.url())));
            let limits = format!(
                "redis = 'redis://{}'\nquota = ['{QUOTA}/24h']\nban = '24h'\n\
                 connections = {CONNECTIONS}\nclients = 1000",
                to_redis.address
            );
            site.set("limits", &limits);
            match name.starts_with("signer") {
                true => make_signer(&site, secondary_at),
                false => site.set("publisher", "enabled = false"),
            }
            Node { name, site, service: Mutex::default(), absences: AtomicU32::new(0) }
        });
        nodes[0].site.run(&["source", "init"]).ok();
        let registry = Registry::fill(source.url());
        nodes.iter().for_each(Node::start);
        let secondary = Secondary::start(secondary_at, [0, 1].map(|at| nodes[at].site.address));
        (
            Self {
                nodes: Arc::new(nodes),
                secondary,
                source,
                state,
                redis,
                redis_at,
                to_source,
                to_state,
                to_redis,
            },
            registry,
        )
    }

    /// The leader and the standby.
    pub fn signers(&self) -> [&Node; 2] {
        let mut signers = [&self.nodes[0], &self.nodes[1]];
        wait_until("exactly one signer leads", || {
            signers.reverse();
            signers.map(|node| node.metric("signer_leading")) == [1.0, 0.0]
        });
        signers
    }
}

fn make_signer(site: &Installation, secondary: SocketAddr) {
    site.set("publisher", "takeover_after = '3s'\nkey_secret = 'an invented secret'");
    site.set("", &format!("tsig = [{{ name = 'secondary', secret = '{TSIG_SECRET}' }}]"));
    // Every name changes many times an hour, which the change limit is there to stop. The journal is
    // small so that it is full, and memory level, early in the run.
    let zone = format!(
        "transfer = [{{ key = 'secondary' }}]\nnotify = ['{secondary}']\noutput_interval = '5s'\n\
         change_limit = {{ names = 1_000_000, losses = 1_000_000 }}\njournal_megabytes = 1"
    );
    site.set_zone("example", &zone);
}
