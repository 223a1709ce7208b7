//! Whatever is asked, and however the registry has changed, the results equal a naive scan's.

use std::collections::BTreeMap;

use fastrand::Rng;

use crate::registry::{add_account, change, serve};
use crate::session::Session;
use crate::support::Installation;

/// Each as it is stored, and as a person would type it without accents.
const SYLLABLES: [(&str, &str); 8] = [
    ("an", "an"),
    ("Än", "an"),
    ("BO", "bo"),
    ("bø", "bo"),
    ("ß", "ss"),
    ("s", "s"),
    ("é", "e"),
    ("n a", "n a"),
];
/// Each field of the language, and its column.
const FIELDS: [(&str, &str); 7] = [
    ("name", "name"),
    ("name", "local_name"),
    ("org", "organization"),
    ("email", "email"),
    ("street", "street2"),
    ("city", "city"),
    ("postcode", "postal_code"),
];
const ROLES: [&str; 4] = ["holder", "admin", "tech", "billing"];
/// More than one block of the index each.
const DOMAINS: usize = 700;
const CONTACTS: usize = 600;
const HOSTS: usize = 12;

#[derive(Default)]
struct Model {
    domains: BTreeMap<String, Domain>,
    /// The plain form of each of [`FIELDS`], and whether the holder is blocked.
    contacts: BTreeMap<usize, ([String; FIELDS.len()], bool)>,
    /// The last byte of each host's address.
    hosts: [u8; HOSTS],
}

struct Domain {
    contacts: [usize; ROLES.len()],
    host: usize,
    registrar: u8,
    year: Option<u16>,
    is_held: bool,
}

fn word(random: &mut Rng, syllables: usize) -> (String, String) {
    (0..syllables).map(|_| SYLLABLES[random.usize(..SYLLABLES.len())]).unzip()
}

impl Model {
    /// Sets or removes the contact, and returns the SQL that does the same.
    fn contact(&mut self, random: &mut Rng, id: usize) -> String {
        let removal = format!("DELETE FROM pub_contact WHERE id = 'c{id}';");
        self.contacts.remove(&id);
        if random.u8(..8) == 0 {
            return removal;
        }
        let words = FIELDS.map(|_| {
            let length = random.usize(..5);
            word(random, length)
        });
        let is_blocked = random.u8(..10) == 0;
        self.contacts.insert(id, (words.clone().map(|(_, plain)| plain), is_blocked));
        format!(
            "{removal} INSERT INTO pub_contact (id, qualification, {}) VALUES ('c{id}', {}, '{}');",
            FIELDS.map(|(_, column)| column).join(","),
            if is_blocked { "'blocked'" } else { "NULL" },
            words.map(|(stored, _)| stored).join("','")
        )
    }

    fn domain(&mut self, random: &mut Rng, number: usize) -> String {
        // Half share a prefix that is longer than the part of a name by which rows are ranked.
        let name = format!("{}{number}.example", ["d", "a-very-long-common-prefix-"][number % 2]);
        let tables = ["ns", "contact", "status"]
            .map(|table| format!("DELETE FROM pub_domain_{table} WHERE domain = '{name}';"));
        let mut sql = tables.concat() + &format!("DELETE FROM pub_domain WHERE name = '{name}';");
        self.domains.remove(&name);
        if random.u8(..8) == 0 {
            return sql;
        }
        let domain = Domain {
            contacts: ROLES.map(|_| random.usize(..CONTACTS + 50)),
            host: random.usize(..HOSTS),
            registrar: random.u8(..4),
            year: Some(random.u16(2010..2020)).filter(|year| *year > 2010),
            is_held: random.u8(..6) == 0,
        };
        let Domain { contacts, host, registrar, .. } = domain;
        let created = domain.year.map_or("NULL".into(), |year| format!("'{year}-12-31T23:59:59Z'"));
        sql += &format!(
            "INSERT INTO pub_domain (name, registrant_id, registrar_id, created_at) VALUES ('{name}', 'c{}', 'r{registrar}', {created});
             INSERT INTO pub_domain_ns (domain, host) VALUES ('{name}', 'ns{host}.test');",
            contacts[0]
        );
        for (role, id) in ROLES.iter().zip(contacts).skip(1) {
            sql += &format!(
                "INSERT INTO pub_domain_contact (domain, role, contact_id) VALUES ('{name}', '{role}', 'c{id}');"
            );
        }
        if domain.is_held {
            sql += &format!(
                "INSERT INTO pub_domain_status (domain, status) VALUES ('{name}', 'serverHold');"
            );
        }
        self.domains.insert(name, domain);
        sql
    }

    fn host(&mut self, random: &mut Rng, host: usize) -> String {
        self.hosts[host] = random.u8(..8);
        format!(
            "DELETE FROM pub_host_address WHERE host = 'ns{host}.test'; DELETE FROM pub_host WHERE name = 'ns{host}.test';
             INSERT INTO pub_host (name) VALUES ('ns{host}.test');
             INSERT INTO pub_host_address (host, address) VALUES ('ns{host}.test', '192.0.2.{}');",
            self.hosts[host]
        )
    }
}

type Test = Box<dyn Fn(&Model, &str, &Domain) -> bool>;

/// A query's text, and what it means.
fn query(random: &mut Rng, depth: usize) -> (String, Test) {
    match if depth == 0 { 3 } else { random.u8(..5) } {
        0 => {
            let (text, test) = query(random, depth - 1);
            (format!("NOT {text}"), Box::new(move |model, name, domain| !test(model, name, domain)))
        }
        join @ (1 | 2) => {
            let [(left, first), (right, second)] = [(); 2].map(|()| query(random, depth - 1));
            let test = move |model: &Model, name: &str, it: &Domain| match join {
                1 => first(model, name, it) && second(model, name, it),
                _ => first(model, name, it) || second(model, name, it),
            };
            (format!("({left} {} {right})", if join == 1 { "AND" } else { "or" }), Box::new(test))
        }
        _ if random.bool() => contact_term(random),
        _ => domain_term(random),
    }
}

fn domain_term(random: &mut Rng) -> (String, Test) {
    let number = random.u8(..8);
    let year = random.u16(2010..2020);
    match random.u8(..7) {
        0 => {
            (format!("{number}."), Box::new(move |_, name, _| name.contains(&format!("{number}."))))
        }
        1 => (
            format!("domain:d{number}*"),
            Box::new(move |_, name, _| name.starts_with(&format!("d{number}"))),
        ),
        2 => (
            format!("ns:NS{number}.test"),
            Box::new(move |_, _, domain| domain.host == usize::from(number)),
        ),
        3 => (
            format!("ip:192.0.2.{number}"),
            Box::new(move |model, _, domain| model.hosts[domain.host] == number),
        ),
        4 => (
            format!("registrar:r{number}"),
            Box::new(move |_, _, domain| domain.registrar == number),
        ),
        5 => (
            format!("created<={year}"),
            Box::new(move |_, _, domain| domain.year.is_some_and(|created| created <= year)),
        ),
        _ => {
            let is_blocked =
                |model: &Model, id| model.contacts.get(&id).is_some_and(|contact| contact.1);
            (
                "status:serverHold".into(),
                Box::new(move |model, _, domain| {
                    domain.is_held || is_blocked(model, domain.contacts[0])
                }),
            )
        }
    }
}

fn contact_term(random: &mut Rng) -> (String, Test) {
    let field = random.choice(["name", "org", "email", "street", "city", "address"]).unwrap();
    let role = Some(random.usize(..6)).filter(|role| *role < ROLES.len());
    let length = random.usize(1..4);
    let manner = random.u8(..4);
    let (typed, plain) = word(random, length);
    let value = [
        format!(":\"{typed}\""),
        format!("=\"{typed}\""),
        format!(":\"{typed}*\""),
        format!(":\"*{typed}\""),
    ];
    let text = format!(
        "{}{field}{}",
        role.map_or(String::new(), |role| format!("{}.", ROLES[role])),
        value[manner as usize]
    );
    // Several words may also be whole words anywhere in the address.
    let words = Vec::from_iter(plain.split(' ').map(String::from));
    let has_words = move |values: &[String; FIELDS.len()]| {
        let own = Vec::from_iter(values[4..].iter().flat_map(|value| value.split(' ')));
        let is_by_words = field == "address" && manner == 0 && words.len() > 1;
        is_by_words && words.iter().all(|word| own.contains(&word.as_str()))
    };
    let fits = move |((own, _), value): (&(&str, &str), &String)| {
        let is_covered =
            *own == field || (field == "address" && ["street", "city", "postcode"].contains(own));
        is_covered
            && [
                value.contains(&plain),
                *value == plain,
                value.starts_with(&plain),
                value.ends_with(&plain),
            ][manner as usize]
    };
    let test = move |model: &Model, _: &str, domain: &Domain| {
        let ids = domain
            .contacts
            .iter()
            .enumerate()
            .filter(|(at, _)| role.is_none_or(|role| role == *at));
        ids.filter_map(|(_, id)| model.contacts.get(id))
            .any(|(values, _)| FIELDS.iter().zip(values).any(&fits) || has_words(values))
    };
    (text, Box::new(test))
}

#[test]
fn results_equal_a_naive_scan() {
    let mut model = Model::default();
    let random = &mut Rng::with_seed(20_261_221);
    let installation = Installation::new(&["example"]);
    installation.set("search", "page_size = 150\nquota = []");
    add_account(&installation, "security");
    let mut sql: String = (0..CONTACTS).map(|id| model.contact(random, id)).collect();
    sql.extend((0..DOMAINS).map(|number| model.domain(random, number)));
    sql.extend((0..HOSTS).map(|host| model.host(random, host)));
    installation.sql(&(sql + "INSERT INTO pub_domain (name) VALUES ('d1.in-no-zone')"));
    let service = serve(&installation);
    let session = Session::open(&service, "security");

    let mut telling = 0;
    for _ in 0..6 {
        for _ in 0..20 {
            let (text, test) = query(random, 3);
            let mut expected: Vec<_> =
                model.domains.iter().filter(|(name, it)| test(&model, name, it)).collect();
            let sort = random.choice(["name", "newest", "oldest"]).unwrap();
            expected.sort_by_key(|(_, domain)| match (sort, domain.year) {
                ("name", _) | (_, None) => i32::MAX,
                ("newest", Some(year)) => -i32::from(year),
                (_, Some(year)) => year.into(),
            });
            let expected: Vec<_> = expected.into_iter().map(|(name, _)| name.clone()).collect();
            telling += usize::from((1..model.domains.len()).contains(&expected.len()));
            assert_eq!(session.search(&text, sort), expected, "{text}, {sort}");
        }
        let mut sql = String::new();
        for _ in 0..60 {
            let id = random.usize(..CONTACTS + 50);
            let number = random.usize(..DOMAINS * 2);
            sql += &(model.contact(random, id) + &model.domain(random, number));
        }
        let host = random.usize(..HOSTS);
        sql += &model.host(random, host);
        change(&installation, &service, sql.trim_end_matches(';'));
    }
    assert!(telling > 60, "only {telling} queries told any domains from others");
}
