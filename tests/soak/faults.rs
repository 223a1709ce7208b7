//! What goes wrong, and what must be seen to happen meanwhile.

use rustix::process::Signal;

use crate::cluster::{Cluster, Node};
use crate::registry::Registry;
use crate::support::redis::Redis;
use crate::support::wait_until;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fault {
    LeaderKilled,
    LeaderStalled,
    RedisStopped,
    SourceStopped,
    StateCrashed,
    RedisSilent,
    SourceSilent,
    StateSilent,
}

impl Fault {
    pub const ALL: [Self; 8] = [
        Self::LeaderKilled,
        Self::LeaderStalled,
        Self::RedisStopped,
        Self::SourceStopped,
        Self::StateCrashed,
        Self::RedisSilent,
        Self::SourceSilent,
        Self::StateSilent,
    ];

    /// Causes the fault, sees that it is noticed, lets it `last`, and fixes it.
    pub fn inflict(self, cluster: &mut Cluster, registry: &Registry, last: impl FnOnce()) {
        let nodes = cluster.nodes.clone();
        let await_all = |nodes: &[Node], series: &str, value: f64| {
            let all = || nodes.iter().all(|node| node.metric(series) == value);
            wait_until(&format!("{series} is {value}"), all);
        };
        match self {
            Self::LeaderKilled => {
                let [leader, standby] = cluster.signers();
                leader.absent_for(|| {
                    drop(leader.service().take());
                    await_takeover(cluster, standby);
                    last();
                    leader.start();
                });
            }
            Self::LeaderStalled => {
                let [leader, standby] = cluster.signers();
                let signal = |signal| leader.service().as_ref().unwrap().signal(signal);
                leader.absent_for(|| {
                    signal(Signal::STOP);
                    await_takeover(cluster, standby);
                    last();
                    signal(Signal::CONT);
                    assert_eq!(cluster.signers()[0].name, standby.name);
                });
            }
            Self::RedisStopped => {
                cluster.redis = None;
                await_all(&*nodes, "redis_up", 0.0);
                last();
                cluster.redis = Some(Redis::start(cluster.redis_at));
                await_all(&*nodes, "redis_up", 1.0);
            }
            Self::SourceStopped => {
                let writer = registry.hold_writer();
                cluster.source.stop();
                await_all(&*nodes, "source_up", 0.0);
                last();
                cluster.source.start();
                drop(writer);
                await_all(&*nodes, "source_up", 1.0);
            }
            Self::StateCrashed => {
                cluster.state.kill();
                await_all(&nodes[..2], "signer_state_up", 0.0);
                last();
                cluster.state.start();
                await_all(&nodes[..2], "signer_state_up", 1.0);
            }
            // These three are never repaired: the nodes must get over them by themselves.
            Self::RedisSilent => {
                await_log_lines(&*nodes, "Redis answers again", || cluster.to_redis.silence());
            }
            Self::SourceSilent => {
                await_log_lines(&*nodes, "no answer for 5s", || cluster.to_source.silence());
            }
            Self::StateSilent => {
                let leader = std::slice::from_ref(cluster.signers()[0]);
                await_log_lines(leader, "has lost the signer's lock", || {
                    // This key is in a parameter of every commit. The SQL itself is sent only once
                    // on each connection.
                    cluster.to_state.silence_after_request("\"placed_at\":");
                    wait_until("a commit is cut off", || cluster.to_state.has_fallen_silent());
                    cluster.to_state.silence();
                });
            }
        }
    }
}

/// Causes a fault, and waits until each node has logged those words once more.
fn await_log_lines(nodes: &[Node], words: &str, fault: impl FnOnce()) {
    let count = |node: &Node| node.service().as_ref().unwrap().log().matches(words).count();
    let before = Vec::from_iter(nodes.iter().map(count));
    fault();
    for (node, before) in nodes.iter().zip(before) {
        wait_until(&format!("{} logs {words:?}", node.name), || count(node) > before);
    }
}

/// The standby leads, and the secondary has a version that it made.
fn await_takeover(cluster: &Cluster, standby: &Node) {
    wait_until("the standby leads", || standby.metric("signer_leading") == 1.0);
    let made = standby.metric("zone_versions_total");
    wait_until("it publishes", || standby.metric("zone_versions_total") > made);
    let serial = standby.metric("zone_serial") as u32;
    wait_until("the secondary follows it", || cluster.secondary.serial() >= Some(serial));
}
