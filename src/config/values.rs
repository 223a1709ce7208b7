//! Kinds of value that several sections share: lengths of time, networks and base URLs.

use std::fmt;
use std::net::IpAddr;
use std::time::Duration;

use ipnet::IpNet;
use serde::Deserialize;

/// A length of time, written `90s`, `10m`, `24h` or `14d`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "String")]
pub struct TimeSpan(pub Duration);

impl TimeSpan {
    /// The longest span that is accepted, so that no sum of spans can overflow a clock.
    const LONGEST: Self = Self::days(100 * 366);

    /// A span of that many seconds.
    pub const fn seconds(seconds: u64) -> Self {
        Self(Duration::from_secs(seconds))
    }

    /// A span of that many minutes.
    pub const fn minutes(minutes: u64) -> Self {
        Self::seconds(minutes * 60)
    }

    /// A span of that many hours.
    pub const fn hours(hours: u64) -> Self {
        Self::minutes(hours * 60)
    }

    /// A span of that many days of 24 hours.
    pub const fn days(days: u64) -> Self {
        Self::hours(days * 24)
    }

    /// Reads how long something is to last, where months are as likely to be meant as minutes. The
    /// unit `m` is refused, since it could be either.
    pub fn parse_term(text: &str) -> Result<Self, String> {
        let mut units = text.split(|character: char| !character.is_alphabetic());
        if !units.any(|unit| unit.eq_ignore_ascii_case("m")) {
            return Self::try_from(text.to_owned()).and_then(|term| match term.0.as_secs() {
                0 => Err(format!("{text:?} would end at once; write it like \"90d\"")),
                _ => Ok(term),
            });
        }
        let number = text.trim().trim_end_matches(['m', 'M']).trim().parse::<u16>().unwrap_or(3);
        let days = u32::from(number) * 31;
        Err(format!(
            "does {text:?} mean months or minutes? Write \"{days}d\" for {number} months, or \
             \"{number}min\""
        ))
    }
}

impl TryFrom<String> for TimeSpan {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        // humantime would take "10M" for ten months.
        let span = humantime::parse_duration(&text.trim().to_ascii_lowercase()).map(Self).ok();
        span.filter(|span| *span <= Self::LONGEST).ok_or_else(|| {
            format!(
                "{text:?} is no length of time up to 100 years; write it like \"90s\" or \"24h\""
            )
        })
    }
}

impl fmt::Display for TimeSpan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let units = [(86_400_000, "d"), (3_600_000, "h"), (60_000, "m"), (1000, "s")];
        let millis = self.0.as_millis();
        let whole = units.into_iter().find(|(size, _)| millis.is_multiple_of(*size));
        let (size, unit) = whole.unwrap_or((1, "ms"));
        write!(f, "{}{unit}", millis / size)
    }
}

/// An address or a CIDR range. IPv4-mapped IPv6 is held as IPv4, as clients' addresses are.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Network(pub IpNet);

impl Network {
    /// Reads an address or a range, and clears the host bits of a range.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        let network = text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from)).ok()?;
        let network = match (network, network.addr().to_canonical()) {
            (IpNet::V6(mapped), v4 @ IpAddr::V4(_)) if mapped.prefix_len() >= 96 => {
                IpNet::new(v4, mapped.prefix_len() - 96).ok()?
            }
            _ => network,
        };
        Some(Self(network.trunc()))
    }

    /// Whether the address is in the network.
    pub fn contains(self, address: IpAddr) -> bool {
        self.0.contains(&address.to_canonical())
    }
}

impl TryFrom<String> for Network {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        Self::parse(&text).ok_or_else(|| {
            format!("{text:?} is no address or range; write it like \"192.0.2.0/24\"")
        })
    }
}

/// An absolute http or https URL with no query and no final slash.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct BaseUrl(url::Url);

impl BaseUrl {
    /// The URL, without a final slash.
    pub fn as_str(&self) -> &str {
        self.0.as_str().trim_end_matches('/')
    }

    /// The URL's host, without the port.
    pub fn host(&self) -> &str {
        self.0.host_str().unwrap_or_default()
    }
}

impl TryFrom<String> for BaseUrl {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let plain = |url: &url::Url| {
            matches!(url.scheme(), "http" | "https")
                && url.query().is_none()
                && url.fragment().is_none()
                && url.username().is_empty()
        };
        let url = url::Url::parse(text.trim()).ok().filter(plain).map(Self);
        url.ok_or_else(|| format!("{text:?} is no base URL; write it like \"https://nic.example\""))
    }
}
