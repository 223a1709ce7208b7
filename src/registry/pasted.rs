//! [`PastedText`] finds the host in what a person pastes where a domain name is wanted.
//!
//! A link is read as a browser reads it (the WHATWG URL Standard), because the question is where the
//! link leads: `https://bank.test:x@evil.test/` is `evil.test`.

use std::net::IpAddr;
use std::sync::LazyLock;

use regex::Regex;
use url::{Host, Url};

use super::name::{Name, NameRef};
use super::text::clean;

/// The ways in which abuse reports make a link unclickable, each with what it stands for.
static DEFANGINGS: LazyLock<Vec<(Regex, &str)>> = LazyLock::new(|| {
    let patterns = [
        (r" ?[\[({] ?(\.|dot) ?[\])}] ?", "."),
        (r" ?[\[({] ?(@|at) ?[\])}] ?", "@"),
        (r"\[(:|://)\]", "$1"),
        (r"^h(xx|\*\*|__)p(s?):", "http$2:"),
        (r"^fxp:", "ftp:"),
    ];
    let compile = |(pattern, plain)| Some((Regex::new(&format!("(?i){pattern}")).ok()?, plain));
    patterns.into_iter().filter_map(compile).collect()
});

/// What a pasted text is.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum PastedText {
    /// A name by itself, which may have only one label.
    Name(Name),
    /// A link, with or without its scheme. This is the host that it leads to.
    Link(Name),
    /// An e-mail address, without the display name or `mailto:`.
    Email { address: String, domain: Name },
    /// An IP address, by itself or as the host of a link.
    Address(IpAddr),
    /// Anything else, such as a company's name.
    Other,
}

impl PastedText {
    /// Reads a text. It may be defanged, as in `hxxps://evil[.]test`, and may still have the quotes,
    /// brackets or comma that stood around it.
    pub fn read(text: &str) -> Self {
        let mut text = unwrap(&clean(text)).to_owned();
        for (pattern, plain) in DEFANGINGS.iter() {
            text = pattern.replace_all(&text, *plain).into_owned();
        }
        if let Ok(address) = text.parse() {
            return Self::Address(address);
        }
        if let Ok(name) = Name::parse(&text) {
            return Self::Name(name);
        }
        let read = if has_scheme(&text) {
            link(&text)
        } else {
            email(&text).or_else(|| link_without_scheme(&text))
        };
        read.unwrap_or(Self::Other)
    }

    /// Returns the name, the link's host or the address's domain.
    pub fn host(&self) -> Option<NameRef<'_>> {
        match self {
            Self::Name(name) | Self::Link(name) | Self::Email { domain: name, .. } => {
                Some(name.as_ref())
            }
            Self::Address(_) | Self::Other => None,
        }
    }

    /// Returns the host without a first label `www`. In `www.test`, that label is the registered
    /// one, and stays.
    pub fn host_without_www(&self) -> Option<NameRef<'_>> {
        let host = self.host()?;
        let is_prefix = host.first_label().as_str() == "www" && host.labels().count() > 2;
        if is_prefix { host.parent() } else { Some(host) }
    }
}

/// Takes off the punctuation of the sentence that a text was copied from.
fn unwrap(mut text: &str) -> &str {
    let pairs =
        [('<', '>'), ('(', ')'), ('[', ']'), ('"', '"'), ('\'', '\''), ('“', '”'), ('«', '»')];
    loop {
        text = text.trim_end_matches([',', ';']).trim();
        let whole = text.strip_suffix('.').unwrap_or(text);
        let inner = |(open, close): (char, char)| whole.strip_prefix(open)?.strip_suffix(close);
        match pairs.into_iter().find_map(inner) {
            Some(inner) => text = inner,
            None => return text,
        }
    }
}

/// Says whether the text starts like a link. `evil.test:8080` and `name:value` do not.
fn has_scheme(text: &str) -> bool {
    text.split_once(':').is_some_and(|(scheme, rest)| {
        let is_web = ["http", "https"].iter().any(|web| web.eq_ignore_ascii_case(scheme));
        let is_word = !scheme.is_empty() && scheme.bytes().all(|byte| byte.is_ascii_alphanumeric());
        is_web || (is_word && rest.starts_with("//"))
    })
}

fn link(text: &str) -> Option<PastedText> {
    // Under a scheme that it does not know, the parser leaves the host undecoded.
    Some(match Host::parse(Url::parse(text).ok()?.host_str()?).ok()? {
        Host::Domain(name) => PastedText::Link(Name::parse(&name).ok()?),
        Host::Ipv4(address) => PastedText::Address(address.into()),
        Host::Ipv6(address) => PastedText::Address(address.into()),
    })
}

/// Reads `evil.test/login`, but neither `A/S` nor the range `192.0.2.0/24`.
fn link_without_scheme(text: &str) -> Option<PastedText> {
    if text.contains(char::is_whitespace) || text.parse::<ipnet::IpNet>().is_ok() {
        return None;
    }
    link(&format!("http://{text}")).filter(|found| match found {
        PastedText::Address(address) => text.contains(&address.to_string()),
        other => other.host().is_some_and(|host| host.labels().count() > 1),
    })
}

/// Reads `info@evil.test`, `mailto:info@evil.test?subject=x` or `Info <info@evil.test>`.
fn email(text: &str) -> Option<PastedText> {
    let in_brackets = text.strip_suffix('>').and_then(|rest| rest.rsplit_once('<'));
    let mut address = in_brackets.map_or(text, |(_, address)| address.trim());
    if let Some((scheme, rest)) = address.split_once(':')
        && scheme.eq_ignore_ascii_case("mailto")
    {
        address = rest.split('?').next()?;
    }
    let (local, domain) = address.split_once('@')?;
    // With one of these before the `@`, a browser would take the text for a link.
    if local.contains(['/', '\\', '?', '#', ':']) || local.contains(char::is_whitespace) {
        return None;
    }
    let domain = Name::parse(domain).ok().filter(|domain| !domain.as_ref().is_root())?;
    Some(match local {
        "" => PastedText::Name(domain),
        _ => PastedText::Email { address: address.into(), domain },
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_host_is_the_one_that_a_browser_or_a_mail_server_would_reach() {
        let texts = [
            "Evil.TEST.",
            "www.evil.test",
            "https://bank.test:x@evil.test/",
            "https://bank.test@evil.test/",
            "bank.test:x@evil.test",
            "bank.test@evil.test/login",
            "https://evil.test\\@bank.test/",
            "https://evil.test#@bank.test/",
            "evil.test/x@bank.test",
            "evil.test?to=https://bank.test",
            "HTTPS:evil.test",
            "https://%65vil.test:8443/a b",
            "sftp://EVIL.test/",
            "evil.test:8080",
            "//evil.test/",
            "hXXps[://]www[.]evil[.]test/a",
            "evil (dot) test",
            "info[at]evil{.}test",
            "\"help@bank.test\" <info@evil.test>",
            "mailto:info@evil.test?cc=help@bank.test",
            "@evil.test",
            "(<https://evil.test/>),",
            "«evil.test».",
        ];
        for text in texts {
            let host = PastedText::read(text).host_without_www().map(|host| host.to_string());
            assert_eq!(host.as_deref(), Some("evil.test"), "{text}");
        }
    }

    #[test]
    fn addresses_and_other_texts_are_no_names() {
        let address = PastedText::Address([192, 0, 2, 1].into());
        for text in ["192.0.2.1", "192.0.2[.]1", "http://3221225985/", "192.0.2.1:80/a"] {
            assert_eq!(PastedText::read(text), address, "{text}");
        }
        for text in ["", "A/S", "Example.com Ltd", "192.0.2.0/24", "1.2/3", "https://", "name:x"] {
            assert_eq!(PastedText::read(text), PastedText::Other, "{text}");
        }
        assert_eq!(PastedText::read("www.test").host_without_www().unwrap().as_str(), "www.test");
    }
}
