//! The fuzz target for WHOIS queries, and for the text that people paste where a name is wanted.

use super::query::{WhoisQuery, decode};
use crate::fuzz::targets::FuzzTarget;
use crate::fuzz::{assert_is_plain, samples_of};
use crate::registry::PastedText;

/// Any name that is read from a line has only plain characters.
pub const WHOIS_QUERY: FuzzTarget = FuzzTarget {
    samples: || {
        samples_of(&[
            "-V client domain =Blåbär.example.",
            "-T dn xn--blbr-noae.example",
            "\u{feff}is a.example",
            "«hxxps://a:b@www[.]shop.example:8443/c»,",
            "Info <mailto:info(at)mail.example?cc=a>",
        ])
    },
    pieces: &[
        b"-V",
        b"-",
        b" ",
        b"\t",
        b"domain",
        b"=",
        b"xn--",
        "é".as_bytes(),
        b".",
        "\u{feff}".as_bytes(),
        b"\r",
        b"\0",
        b"%2e",
        b"@",
    ],
    start: || Box::new(check),
};

fn check(line: &[u8]) -> bool {
    let line = decode(line);
    let pasted = PastedText::read(&line);
    let asked = WhoisQuery::parse(&line).name;
    let names = [asked.as_ref().map(|name| name.as_ref()), pasted.host_without_www()];
    for name in names.iter().flatten() {
        assert_is_plain(name.as_str());
    }
    names.iter().any(Option::is_some)
}

#[test]
fn fuzz_any_bytes_give_a_query_whose_name_is_plain() {
    WHOIS_QUERY.try_damaged_samples(5_000);
}
