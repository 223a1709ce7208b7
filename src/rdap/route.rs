//! What a request's path asks for (RFC 9082).

use std::borrow::Cow;

use hyper::StatusCode;
use percent_encoding::percent_decode_str;

use super::reply::Failure;
use crate::registry::Name;

pub enum Route<'a> {
    Domain(Name),
    Nameserver(Name),
    Entity(Cow<'a, str>),
    Help,
    NameserverSearch,
}

impl<'a> Route<'a> {
    pub fn parse(path: &'a str) -> Result<Self, Failure> {
        let path = path.strip_prefix("/rdap").unwrap_or(path).trim_start_matches('/');
        let (kind, rest) = path.split_once('/').unwrap_or((path, ""));
        let name = || {
            Name::parse(&decode(rest)?)
                .map_err(|error| Failure::bad_request(format!("This is no domain name: {error}.")))
        };
        match (kind, rest) {
            ("domain", _) => name().map(Self::Domain),
            ("nameserver", _) => name().map(Self::Nameserver),
            ("entity", "") => Err(Failure::bad_request("Give a handle after entity/.")),
            ("entity", _) => decode(rest).map(Self::Entity),
            ("help" | "", "") => Ok(Self::Help),
            ("nameservers", "") => Ok(Self::NameserverSearch),
            ("ip" | "autnum" | "ips" | "autnums" | "domains" | "nameservers" | "entities", _) => {
                Err(Failure::new(
                    StatusCode::NOT_IMPLEMENTED,
                    "This server does not offer that kind of query; help lists those that it does.",
                ))
            }
            _ => Err(Failure::bad_request("This is no RDAP query; help lists those on offer.")),
        }
    }

    pub fn name(&self) -> Option<&Name> {
        match self {
            Self::Domain(name) | Self::Nameserver(name) => Some(name),
            _ => None,
        }
    }

    /// For the metrics.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Domain(_) => "domain",
            Self::Nameserver(_) => "nameserver",
            Self::Entity(_) => "entity",
            Self::Help => "help",
            Self::NameserverSearch => "search",
        }
    }
}

fn decode(segment: &str) -> Result<Cow<'_, str>, Failure> {
    let decoded = percent_decode_str(segment).decode_utf8();
    decoded.map_err(|_| Failure::bad_request("The path is not percent-encoded UTF-8."))
}
