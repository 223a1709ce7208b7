//! The fuzz target for the query language of the search page.

use super::language::{self, MAX_QUERY_CHARS, quoted};
use super::query::DomainQuery;
use super::shape::DomainFinder;
use crate::fuzz::samples_of;
use crate::fuzz::targets::FuzzTarget;
use crate::registry::{Name, NameRef};
use crate::web::Message;

/// A query that is accepted can be described. Any text is unchanged by being quoted and read again.
pub const SEARCH_QUERY: FuzzTarget = FuzzTarget {
    samples: || {
        samples_of(&[
            "holder.name:\"Zoë \\\"Z\\\" Smith\" AND NOT (email:*@mail.example OR ip:2001:db8::/32)",
            "created:2026-01..2026-03-04T09:15:00Z expires<=9999 status=clientHold uid:CHE-1.2",
            "ns:ns1.blåbär.example. registrar:9999 phone:+41.445550100 address:“rue” shop*",
            "hxxps://a[.]example/(b) +41 (0)44 555 01 00 org:A and B (UK) <a@b.example> any:1 Rd, UK",
        ])
    },
    pieces: &[
        b"(",
        b")",
        b"\"",
        "“".as_bytes(),
        "”".as_bytes(),
        b"\\",
        b":",
        b"=",
        b"<",
        b">",
        b".",
        b"*",
        b"-",
        b" ",
        b"\n",
        b"\0",
        "é".as_bytes(),
        "\u{308}".as_bytes(),
        "ß".as_bytes(),
        "／".as_bytes(),
        b"9",
        b"T",
        b"@",
    ],
    start: || Box::new(check),
};

/// A registry of the zone `example`.
struct ExampleZone;

impl DomainFinder for ExampleZone {
    fn domain_of(&self, host: NameRef<'_>) -> Option<Name> {
        let mut names = [host].into_iter().chain(host.ancestors());
        let is_domain =
            |name: &NameRef<'_>| name.parent().is_some_and(|zone| zone.as_str() == "example");
        names.find(is_domain).map(NameRef::to_name)
    }
}

/// Parses a query for a registry of the zone `example`.
pub(super) fn parse(text: &str) -> Result<DomainQuery, Message> {
    let parsed = language::parse(text, &ExampleZone)?;
    parsed.describe(&|_| Some(1));
    Ok(parsed.to_query())
}

fn check(input: &[u8]) -> bool {
    let text = String::from_utf8_lossy(input);
    let term = format!("city={}", quoted(&text));
    // A value that has nothing to search for is refused.
    if term.chars().count() <= MAX_QUERY_CHARS && text.contains(|c: char| c.is_ascii_alphanumeric())
    {
        let Ok(DomainQuery::Contact(_, conditions)) = parse(&term) else {
            panic!("{text:?} does not survive quoting");
        };
        assert_eq!(conditions.0[0].1, conditions.0[0].0.equal_to(text.trim()));
    }
    parse(&text).is_ok()
}

#[test]
fn fuzz_queries_are_parsed_or_refused_and_any_value_can_be_quoted() {
    SEARCH_QUERY.try_damaged_samples(2_000);
}
