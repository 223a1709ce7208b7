//! Parses a line from a client into a [`WhoisQuery`].
//!
//! RFC 3912 defines no syntax, so this accepts what clients send in practice: an optional keyword,
//! options meant for other servers, and UTF-8 or Latin-1. Parsing never fails. A line that makes no
//! sense is refused when it is looked up.

use std::borrow::Cow;

use crate::policy::{Policy, WhoisQueryKind, ZoneId, ZonePolicy};
use crate::registry::Name;

/// The longest query, in bytes and without its line ending.
pub const MAX_QUERY: usize = 1024;

/// The options of other servers that old clients send anyway, and that take an argument.
const OPTIONS_WITH_ARGUMENT: [&str; 4] = ["-V", "-T", "-C", "--client"];

/// A parsed WHOIS query.
#[derive(Debug, Default, PartialEq)]
pub struct WhoisQuery<'a> {
    /// The kind of object that the keyword asks for, or `None` if there was no keyword.
    pub kind: Option<WhoisQueryKind>,
    /// What to look for, without the options and the keyword.
    pub text: &'a str,
    /// The text as a name, if it is one.
    pub name: Option<Name>,
    /// The whole line, as it was sent.
    pub line: &'a str,
    /// The keyword as it was sent, which is empty if there was none.
    pub keyword: &'a str,
    /// Each option with its argument, which is empty if it takes none.
    pub options: Vec<[&'a str; 2]>,
}

/// Decodes a line as UTF-8, or else as Latin-1, which a client sends if it could not convert a
/// name.
pub fn decode(line: &[u8]) -> Cow<'_, str> {
    std::str::from_utf8(line).map_or_else(|_| encoding_rs::mem::decode_latin1(line), Cow::from)
}

fn split_first_word(text: &str) -> (&str, &str) {
    let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    (word, rest.trim_start())
}

impl<'a> WhoisQuery<'a> {
    /// Parses one line. Options are only noted, and a keyword counts only if something follows it.
    pub fn parse(line: &'a str) -> Self {
        let mut text = line.trim_start_matches('\u{feff}').trim();
        let mut options = Vec::new();
        while let (option, rest) = split_first_word(text)
            && option.starts_with('-')
            && !rest.is_empty()
        {
            let has_argument = OPTIONS_WITH_ARGUMENT.contains(&option);
            let (argument, rest) = if has_argument { split_first_word(rest) } else { ("", rest) };
            options.push([option, argument]);
            text = rest;
        }
        let keywords = [
            ("domain", WhoisQueryKind::Domain),
            ("nameserver", WhoisQueryKind::Nameserver),
            ("host", WhoisQueryKind::Nameserver),
            ("registrar", WhoisQueryKind::Registrar),
            ("contact", WhoisQueryKind::Contact),
            ("application", WhoisQueryKind::Application),
            ("nsset", WhoisQueryKind::Nsset),
            ("keyset", WhoisQueryKind::Keyset),
        ];
        let (word, rest) = split_first_word(text);
        let is_given = |keyword: &str| keyword.eq_ignore_ascii_case(word) && !rest.is_empty();
        let kind =
            keywords.into_iter().find(|(keyword, _)| is_given(keyword)).map(|(_, kind)| kind);
        // SIDN's clients ask `is NAME`. Before anything else, the word may begin a registrar's name.
        let asks_is = is_given("is") && rest.contains('.') && Name::parse(rest).is_ok();
        let kind = kind.or(asks_is.then_some(WhoisQueryKind::Domain));
        let keyword = if kind.is_some() { word } else { "" };
        // FRED's clients ask `-T nsset HANDLE`.
        let is_type = |set: &str| options.contains(&["-T", set]);
        let kind = kind.or(is_type("nsset").then_some(WhoisQueryKind::Nsset));
        let kind = kind.or(is_type("keyset").then_some(WhoisQueryKind::Keyset));
        // `=NAME` asks some servers for an exact match; ours always are.
        let text = if keyword.is_empty() { text } else { rest }.trim_start_matches('=');
        let can_be_name =
            matches!(kind, None | Some(WhoisQueryKind::Domain | WhoisQueryKind::Nameserver));
        let name = can_be_name.then(|| Name::parse(text).ok()).flatten();
        let query = Self { kind, text, name, line, keyword, options };
        if query.asks_for_help() { Self { name: None, ..query } } else { query }
    }

    /// Returns whether the client asks how to use the service. `domain help` asks for that name.
    pub fn asks_for_help(&self) -> bool {
        self.kind.is_none()
            && ["help", "?", "-h", "--help"].iter().any(|word| word.eq_ignore_ascii_case(self.text))
    }

    /// Returns the text, if it could be a contact's handle.
    pub fn handle(&self, zone: &ZonePolicy) -> Option<&'a str> {
        let in_zone =
            self.name.as_ref().is_some_and(|name| name.as_ref().is_below(zone.name.as_ref()));
        (matches!(self.kind, None | Some(WhoisQueryKind::Contact)) && !in_zone).then_some(self.text)
    }

    /// Returns the zone whose profile and quota apply. That is the first to accept this kind of
    /// query among the name's zone, the `home` zone and all the others.
    pub fn zone<'p>(&self, policy: &'p Policy, home: ZoneId) -> &'p ZonePolicy {
        let named = self.name.as_ref().and_then(|name| policy.zone_of(name.as_ref()));
        let accepts =
            |zone: &&ZonePolicy| self.kind.is_none_or(|kind| zone.profile.whois.accepts(kind));
        let mut candidates = named.into_iter().chain([policy.zone(home)]).chain(policy.zones());
        candidates.find(accepts).or(named).unwrap_or(policy.zone(home))
    }
}
