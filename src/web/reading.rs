//! [`Reading`] decides what to look up for a text that was typed or pasted into the look-up page.

use serde::Serialize;

use super::site::Message;
use crate::policy::{Lookup, NameKind, Policy, WhoisQueryKind, ZoneId};
use crate::registry::{Name, NameError, NameRef, PastedText};
use crate::whois::{WhoisMatch, WhoisQuery};

/// The most names that are offered for a label.
const MAX_SUGGESTIONS: usize = 50;

/// How the page has read a text.
#[derive(Default)]
pub(super) struct Reading {
    /// What to look up, as a WHOIS query.
    pub query: String,
    /// How the query came from the text, unless it is the text itself.
    pub explanation: Option<Message>,
    /// The names that a label may stand for, if there are several.
    pub suggestions: Vec<ReadableName>,
    /// Why the text is no name, if it looks as if it was meant for one.
    pub fault: Option<Message>,
}

/// A name in both its spellings.
#[derive(Serialize)]
pub(super) struct ReadableName {
    name: Name,
    /// The name with U-labels.
    text: String,
}

impl From<NameRef<'_>> for ReadableName {
    fn from(name: NameRef<'_>) -> Self {
        Self { name: name.to_name(), text: readable(name) }
    }
}

/// Returns a name with U-labels.
pub(super) fn readable(name: NameRef<'_>) -> String {
    name.unicode().unwrap_or_else(|| name.to_string())
}

/// Reads texts with a view of the registry, which says where the registered part of a host begins.
pub(super) struct Reader<'a> {
    pub lookup: Lookup<'a>,
    pub home: ZoneId,
    /// Whether the request came to the home zone's own host, so that a label means a name in it.
    pub is_home_only: bool,
}

impl Reading {
    /// Takes a text as it is.
    pub fn literal(text: &str) -> Self {
        Self { query: text.into(), ..Self::default() }
    }
}

impl Reader<'_> {
    /// Reads a text. Whatever finds an object as it stands, such as a registrar's name, is left so.
    pub fn read(&self, typed: &str) -> Reading {
        let query = WhoisQuery::parse(typed);
        let can_be_domain = matches!(query.kind, None | Some(WhoisQueryKind::Domain));
        if !can_be_domain || self.finds_object(&query) {
            return Reading::literal(typed);
        }
        let pasted = PastedText::read(query.text);
        if let PastedText::Address(address) = pasted {
            return Reading::literal(&address.to_string());
        }
        let Some(host) = pasted.host() else {
            let fault = Name::parse(query.text).err().filter(|_| query.text.contains('.'));
            return Reading { fault: fault.map(fault_message), ..Reading::literal(typed) };
        };
        let is_bare_name = matches!(pasted, PastedText::Name(_));
        if is_bare_name && host.labels().count() == 1 && self.policy().zone_of(host).is_none() {
            return self.complete(host);
        }

        let is_name_server = is_bare_name && self.finds_object(&WhoisQuery::parse(host.as_str()));
        let name = if is_name_server { host } else { self.domain_of(&pasted).unwrap_or(host) };
        let explanation = match pasted {
            PastedText::Link(_) if name == host => Some("reading-link"),
            PastedText::Link(_) => Some("reading-link-beneath"),
            PastedText::Email { .. } => Some("reading-email"),
            _ => (name != host).then_some("reading-beneath"),
        };
        let explain =
            |id| Message::new(id).with("host", readable(host)).with("name", readable(name));
        let query = if query.name.as_ref().is_some_and(|typed| typed.as_ref() == name) {
            typed.into()
        } else {
            name.to_string()
        };
        Reading { query, explanation: explanation.map(explain), ..Reading::default() }
    }

    fn policy(&self) -> &Policy {
        self.lookup.view.policy()
    }

    fn finds_object(&self, query: &WhoisQuery<'_>) -> bool {
        let found = query.look_up(self.lookup, query.zone(self.policy(), self.home)).found;
        !matches!(found, WhoisMatch::Missing | WhoisMatch::Unreadable | WhoisMatch::Reserved(_))
    }

    /// Returns the registered name above a host, or else the name that someone could register to
    /// get that host.
    fn domain_of<'t>(&self, pasted: &'t PastedText) -> Option<NameRef<'t>> {
        let host = pasted.host()?;
        let verdict = self.lookup.name(host).verdict();
        if let Some(parent) = verdict.parent {
            return host.ancestors().find(|above| *above == parent);
        }
        let host = pasted.host_without_www().filter(|_| !is_registrable(self.policy(), host))?;
        // Someone who types `a.b.example` may hope to register just that, and is told why not.
        if verdict.kind == NameKind::Foreign || matches!(pasted, PastedText::Name(_)) {
            return Some(host);
        }
        std::iter::once(host)
            .chain(host.ancestors())
            .find(|name| is_registrable(self.policy(), *name))
    }

    /// Adds each level at which names are registered to a label, those of the home zone first.
    fn complete(&self, label: NameRef<'_>) -> Reading {
        let others = self.policy().zones().iter();
        let others = others.filter(|zone| !self.is_home_only && zone.id != self.home);
        let zones = std::iter::once(self.policy().zone(self.home)).chain(others);
        let levels = zones.flat_map(|zone| [&zone.name].into_iter().chain(&zone.suffixes));
        let names = levels.filter_map(|level| Name::parse(&format!("{label}.{level}")).ok());
        let names: Vec<Name> = names.take(MAX_SUGGESTIONS).collect();
        match &names[..] {
            [only] => Reading::literal(only.as_str()),
            _ => Reading {
                suggestions: names.iter().map(|name| name.as_ref().into()).collect(),
                ..Reading::literal(label.as_str())
            },
        }
    }
}

/// Says whether a name lies at a level of our zones that takes registrations.
pub(super) fn is_registrable(policy: &Policy, name: NameRef<'_>) -> bool {
    policy.zone_above(name).is_some_and(|zone| zone.is_registrable(name))
}

fn fault_message(error: NameError) -> Message {
    match error {
        NameError::EmptyLabel => Message::new("fault-empty-label"),
        NameError::LongLabel => Message::new("fault-long-label"),
        NameError::LongName => Message::new("fault-long-name"),
        NameError::Character | NameError::Idna => Message::new("fault-character"),
    }
}
