//! Look-up nodes that share one allowance through Redis, and their state through PostgreSQL.

use std::net::{Ipv4Addr, SocketAddr};

use crate::small;
use crate::support::redis::Redis;
use crate::support::servers::Server;
use crate::support::{Installation, Service, assert_has, own_address, wait_until};

fn look_up_node(limits: &str) -> Installation {
    let node = small();
    node.set("limits", &format!("quota = [\"4/1h\"]\nban = \"1h\"\n{limits}"));
    node.set("publisher", "enabled = false");
    node
}

fn serves(service: &Service, client: u8) -> bool {
    service.whois_from(Ipv4Addr::new(127, 0, 0, client), "a.example").contains("Domain Name")
}

#[test]
#[ignore = "needs redis-server"]
fn redis_holds_one_allowance_and_without_it_each_node_limits_alone() {
    let at = SocketAddr::from((own_address(), 16379));
    let redis = Redis::start(at);
    let nodes = [(); 2].map(|()| look_up_node(&format!("redis = \"redis://{at}\"")));
    let [one, two] = nodes.each_ref().map(Installation::serve);
    let in_turn = |client| [&one, &two, &one, &two, &one, &two].map(|node| serves(node, client));
    assert_eq!(in_turn(2), [true, true, true, true, false, false]);

    nodes[0].run(&["ban", "lift", "127.0.0.2"]).ok();
    assert!(serves(&two, 2));
    assert_eq!(in_turn(3)[4..], [false, false]);

    drop(redis);
    assert!(!serves(&one, 3) && !serves(&two, 3));
    assert_eq!([(); 5].map(|()| serves(&one, 4)), [true, true, true, true, false]);
    assert_has(&one.log(), "this node limits alone");
    assert_eq!(one.metric("zoneherald_redis_up"), Some(0.0));

    // An empty Redis learns the bans again from the nodes that know them.
    let _redis = Redis::start(at);
    for node in [&one, &two] {
        wait_until("it shares again", || node.metric("zoneherald_redis_up") == Some(1.0));
    }
    assert!(!serves(&one, 4), "this query tells Redis of the ban");
    assert!(!serves(&two, 4));
    assert!(!serves(&two, 3));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn bars_in_postgresql_outlast_its_outage() {
    let mut state = Server::postgres();
    let node = look_up_node("");
    node.set("state", &format!("url = \"{}\"", state.url()));
    let service = node.serve();
    state.stop();
    assert_eq!([(); 5].map(|()| serves(&service, 2)), [true, true, true, true, false]);
    state.start();
    wait_until("the ban is stored", || node.run(&["ban", "list"]).ok().contains("127.0.0.2"));
    node.run(&["ban", "lift", "127.0.0.2"]).ok();
    wait_until("it is lifted", || serves(&service, 2));
}
