//! Any run of writes, followed live, ends where a fresh load ends.

use std::thread::sleep;
use std::time::Duration;

use fastrand::Rng;

use crate::history_logs::use_history_logs;
use crate::registry::*;
use crate::support::relay::Relay;
use crate::support::servers::Server;
use crate::support::{Installation, Service, wait_until};

on_every_engine!(
    following_ends_where_a_fresh_load_ends,
    concurrent_writers_and_cut_connections_lose_no_change
);

#[test]
#[ignore = "needs PostgreSQL"]
fn history_logs_lose_no_change_of_concurrent_writers_either() {
    let registry = Registry::on(Server::postgres());
    use_history_logs(&registry);
    write_and_cut_connections(registry, |writer, name| match writer % 2 {
        0 => format!("{}; INSERT INTO history (name) VALUES ('{name}')", insert(name)),
        _ => format!("{}; INSERT INTO updates VALUES ('{name}', now())", insert(name)),
    });
}

const SEED: u64 = 2026;
const ROUNDS: usize = 3;
const TRANSACTIONS: usize = 80;

/// Under the two zones' profiles, the answers show nearly every column.
const DOMAINS: [&str; 6] = [
    "a.example",
    "b.example",
    "xn--blbr-noae.example",
    "blabar.example",
    "c.test",
    "xn--d-0fa.test",
];
const HOSTS: [&str; 3] = ["ns.a.example", "ns.xn--blbr-noae.example", "ns.provider.net"];
const OTHER_NAMES: [&str; 3] = ["v.test", "w.test", "r.example"];
const IDS: [&str; 4] = ["one", "ONE", "7", "tvâ"];

/// Each relation and its columns, the key first.
const RELATIONS: [(&str, &str); 15] = [
    ("pub_domain", "name registrar_id registrant_id reseller expires_at verification_pending"),
    ("pub_domain_status", "domain status"),
    ("pub_domain_contact", "domain role contact_id"),
    ("pub_domain_ns", "domain host"),
    ("pub_domain_dnssec", "domain algorithm key_tag digest_type digest"),
    ("pub_domain_variant", "domain variant"),
    ("pub_host", "name roid registrar_id"),
    ("pub_host_address", "host address"),
    ("pub_contact", "id kind name city withheld"),
    ("pub_registrar", "id name iana_id url"),
    ("pub_registrar_contact", "registrar_id role email"),
    ("pub_registrar_network", "registrar_id network"),
    ("pub_reserved", "name kind"),
    ("pub_application", "id name status validated_at published_from published_until"),
    ("pub_announcement", "id title published_at"),
];

fn spell(random: &mut Rng, names: &[&str]) -> String {
    let mut name = random.choice(names).unwrap().to_string();
    if random.u8(..3) == 0 {
        name = name.replace("xn--blbr-noae", "blåbär").replace("xn--d-0fa", "dä");
    }
    name = match random.u8(..5) {
        0 => name.to_uppercase(),
        1 => name
            .chars()
            .map(|letter| if random.bool() { letter.to_ascii_uppercase() } else { letter })
            .collect(),
        _ => name,
    };
    name + ["", "", "."][random.usize(..3)]
}

fn value(random: &mut Rng, relation: &str, column: &str) -> String {
    let one_of = |random: &mut Rng, all: &[&str]| random.choice(all).unwrap().to_string();
    let text = match (relation, column) {
        ("pub_domain", "name") | (_, "domain") => spell(random, &DOMAINS),
        ("pub_host", "name") | (_, "host") => spell(random, &HOSTS),
        ("pub_reserved" | "pub_application", "name") | (_, "variant") => {
            spell(random, &OTHER_NAMES)
        }
        ("pub_reserved", "kind") => one_of(random, &["reserved", "restricted", "odd"]),
        ("pub_application", "status") => one_of(random, &["validated", "invalid", "odd"]),
        (_, "id" | "registrar_id" | "registrant_id" | "contact_id") => one_of(random, &IDS),
        (_, "status") => {
            one_of(random, &["clientHold", "serverUpdateProhibited", "addPeriod", "odd"])
        }
        (_, "role") => one_of(random, &["admin", "tech", "odd"]),
        (_, "kind") => one_of(random, &["person", "organization"]),
        (_, "withheld") => one_of(random, &["", "name", "address", "odd"]),
        (_, "address" | "network") => one_of(random, &["192.0.2.1", "2001:DB8::1", "odd"]),
        (_, "digest") => one_of(random, &["AB", "cd", "0"]).repeat(32),
        (_, "digest_type") => "2".into(),
        (_, "algorithm" | "key_tag" | "iana_id") => random.u8(13..16).to_string(),
        (_, "verification_pending") => random.u8(..2).to_string(),
        (_, "expires_at" | "published_until") => {
            format!("{}-01-01 00:00:00", random.u16(2100..2200))
        }
        (_, "validated_at" | "published_from" | "published_at") => "2020-01-01 00:00:00".into(),
        _ => format!("it''s {}", random.u16(..)),
    };
    format!("'{text}'")
}

/// Never one that an engine refuses: a key that is taken is made free first.
pub fn statement(random: &mut Rng) -> String {
    let (relation, columns) = RELATIONS[random.usize(..RELATIONS.len() + 3) % RELATIONS.len()];
    let columns: Vec<_> = columns.split(' ').collect();
    let values: Vec<_> = columns.iter().map(|column| value(random, relation, column)).collect();
    let key = columns[0];
    let other = value(random, relation, columns[0]);
    let delete = format!("DELETE FROM {relation} WHERE {key} = {}", values[0]);
    let place = random.usize(1..columns.len());
    match random.u8(..10) {
        0 => delete,
        1 => format!("DELETE FROM {relation} WHERE {key} < {other}"),
        2 => format!("{delete}; UPDATE {relation} SET {key} = {} WHERE {key} = {other}", values[0]),
        3 => format!(
            "UPDATE {relation} SET {} = {} WHERE {key} > {other}",
            columns[place], values[place]
        ),
        _ => format!(
            "{delete}; INSERT INTO {relation} ({}) VALUES ({})",
            columns.join(", "),
            values.join(", ")
        ),
    }
}

/// All that the interfaces say, but for the clock and the service's own address.
pub fn answers(service: &Service) -> Vec<String> {
    let names = DOMAINS.iter().chain(&OTHER_NAMES).map(|name| name.to_string());
    let hosts = HOSTS.iter().chain(&["192.0.2.1"]).map(|host| format!("nameserver {host}"));
    let registrars = (13..16).map(|id| format!("registrar {id}"));
    let whois = names.chain(hosts).chain(registrars).map(|query| service.whois(&query));
    let entities = IDS[..3].iter().map(|id| format!("/rdap/entity/{id}"));
    let domains = DOMAINS.iter().map(|name| format!("/rdap/domain/{name}"));
    let rdap = entities.chain(domains).map(|route| {
        let mut answer = service.get(&route).json();
        answer["events"] = serde_json::Value::Null;
        answer.to_string()
    });
    let feed = service.get("/feed").text();
    let titles = feed.split("<title").skip(2).map(|rest| rest.split("</").next().unwrap().into());
    let timeless = |answer: String| {
        let lines = answer.lines().filter(|line| !line.contains("Last update of"));
        lines.collect::<Vec<_>>().join("\n").replace(&service.address.to_string(), "")
    };
    whois.chain(rdap).chain(titles).map(timeless).collect()
}

pub fn seeded() -> Rng {
    Rng::with_seed(std::env::var("SEED").map_or(SEED, |seed| seed.parse().unwrap()))
}

fn following_ends_where_a_fresh_load_ends(registry: Registry) {
    let random = &mut seeded();
    let mut session = registry.session();
    (0..60).for_each(|_| session.run(&statement(random)));
    let follower = registry.site.serve();
    let fresh = Installation::new(&["example:brand", "test:swiss"]);
    fresh.set("source", &format!("url = {:?}", registry.reader_url()));

    let mut before = answers(&follower);
    for round in 0..ROUNDS {
        for number in 0..TRANSACTIONS {
            let statements: Vec<_> = (0..random.usize(1..4)).map(|_| statement(random)).collect();
            let end = if random.u8(..8) == 0 { "ROLLBACK" } else { "COMMIT" };
            session.run(&format!("BEGIN; {}; {end}", statements.join("; ")));
            // Many small batches, however fast the writes are.
            if number % 8 == 7 {
                let mark = format!("mark-{round}-{number}.example");
                session.run(&insert(&mark));
                wait_for(&follower, &mark);
            }
        }
        let followed = answers(&follower);
        fresh.remove_checkpoint();
        let loaded = answers(&fresh.serve());
        for (followed, loaded) in followed.iter().zip(&loaded) {
            assert_eq!(followed, loaded, "round {round}");
        }
        assert_eq!(followed.len(), loaded.len());
        assert_ne!(followed, std::mem::replace(&mut before, loaded));
    }
    assert_never_reloaded(&follower);
}

const WRITERS: usize = 4;
const TRANSACTIONS_PER_WRITER: usize = 50;

/// The statements with which a writer registers a name.
type Registration = fn(usize, &str) -> String;

/// Each transaction writes names that no other touches, so a lost change is never made good by a
/// later one. Some stay open for seconds, and some are rolled back. Returns the names.
fn write_concurrently(
    registry: &Registry,
    writer: usize,
    mut random: Rng,
    register: Registration,
) -> Vec<String> {
    let mut session = registry.session();
    let mut names = Vec::new();
    for number in 0..TRANSACTIONS_PER_WRITER {
        session.run(registry.pick(
            "PRAGMA busy_timeout = 60000; BEGIN IMMEDIATE",
            "BEGIN",
            "BEGIN",
        ));
        for part in 0..random.usize(1..4) {
            let name = format!("w{writer}-{number}-{part}.example");
            session.run(&register(writer, &name));
            if random.bool() {
                session
                    .run(&format!("INSERT INTO pub_domain_status VALUES ('{name}', 'serverHold')"));
            }
            names.push(name);
            // SQLite has one writer at a time, so there a long transaction only makes the test long.
            let long = registry.pick(100, 2500, 2500);
            sleep(Duration::from_millis(if random.u8(..40) == 0 {
                long
            } else {
                random.u64(..20)
            }));
        }
        session.run(if random.u8(..6) == 0 { "ROLLBACK" } else { "COMMIT" });
    }
    names
}

fn concurrent_writers_and_cut_connections_lose_no_change(registry: Registry) {
    write_and_cut_connections(registry, |_, name| insert(name));
}

fn write_and_cut_connections(registry: Registry, register: Registration) {
    let mut random = seeded();
    let relay = registry.server.as_ref().map(|server| Relay::to(server.at()));
    relay.iter().for_each(|relay| registry.set_url(&relay.in_url(&registry.reader_url())));
    registry.site.set("source", "timeout = '2s'\nlate_commit = '1s'\npoll_interval = '5ms'");
    let follower = registry.site.serve();

    let names = std::thread::scope(|scope| {
        let registry = &registry;
        let writers = Vec::from_iter((0..WRITERS).map(|writer| {
            let random = random.fork();
            scope.spawn(move || write_concurrently(registry, writer, random, register))
        }));
        while let Some(relay) =
            relay.as_ref().filter(|_| writers.iter().any(|writer| !writer.is_finished()))
        {
            sleep(Duration::from_millis(random.u64(300..1500)));
            match random.u8(..4) {
                0 => relay.silence(),
                1 => relay.silence_after("FROM pub_domain_ns r WHERE"),
                _ => relay.close_all(),
            }
        }
        Vec::from_iter(writers.into_iter().flat_map(|writer| writer.join().unwrap()))
    });
    registry.sql(&register(0, "last.example"));
    wait_for(&follower, "last.example");
    if relay.is_some() {
        wait_until("it has compared after a cut", || reloads(&follower, "reconnected") > 0.0);
    }

    let fresh = Installation::new(&["example:brand", "test:swiss"]);
    fresh.set("source", &format!("url = {:?}", registry.reader_url()));
    let fresh = fresh.serve();
    let timeless = |answer: String| answer.split("Last update of").next().unwrap().to_owned();
    for name in &names {
        assert_eq!(timeless(follower.whois(name)), timeless(fresh.whois(name)));
    }
    let registered = names.iter().filter(|name| is_registered(&fresh, name)).count();
    assert!((names.len() / 2..names.len()).contains(&registered));
    // A comparison follows each reconnection. It must not be what brought a change in.
    assert_eq!(metric(&follower, "drift_total"), 0.0);
    assert_eq!(reloads(&follower, "periodic") + reloads(&follower, "backlog"), 0.0);
}
