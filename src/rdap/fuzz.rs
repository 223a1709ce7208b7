//! The fuzz target for the URLs of RDAP look-ups and searches.

use hyper::Uri;

use super::route::{QueryParameters, RdapRoute};
use super::searches::{SearchRequest, search_kind};
use crate::fuzz::targets::FuzzTarget;
use crate::fuzz::{assert_is_plain, samples_of};

/// An input is what follows the base URL. Any name that is read has only plain characters.
pub const RDAP_QUERY: FuzzTarget = FuzzTarget {
    samples: || {
        samples_of(&[
            "domain/bl%C3%A5b%C3%A4r.example.",
            "nameserver/NS.xn--blbr-noae.example",
            "entity/C1%2DX",
            "domains?name=bl%C3%A5*.example&sort=expirationDate:d,name&count=true&fieldSet=id",
            "domains?nsIp=2001:db8::1",
            "nameservers?name=ns1.*",
            "entities?fn=Zo%C3%AB+S*&sort=email",
            "domains/reverse_search/entity?role=registrant&email=a*&handle=C1",
            "nameservers/reverse_search/entity?role=registrar&fn=a",
        ])
    },
    pieces: &[b"%", b"%00", b"%ff", b"%CC%88", b"*", b".", b"&", b"=", b"xn--", b"&cursor=", b"+"],
    start: || Box::new(|input| check(input).is_some()),
};

fn check(input: &[u8]) -> Option<()> {
    let uri = Uri::try_from([b"/", input].concat()).ok()?;
    match RdapRoute::parse(uri.path().strip_prefix('/')?).ok()? {
        RdapRoute::Domain(name) | RdapRoute::Nameserver(name) => assert_is_plain(name.as_str()),
        RdapRoute::Search { class, is_reverse } => {
            let parameters = QueryParameters::of(&uri);
            let kind = search_kind(class, is_reverse, &parameters).ok()?;
            SearchRequest::new(class, kind, &parameters, 50).ok()?;
        }
        _ => {}
    }
    Some(())
}

#[test]
fn fuzz_urls_are_parsed_or_refused_and_their_names_are_plain() {
    RDAP_QUERY.try_damaged_samples(5_000);
}
