//! The order of results. An object's place in it is a key of bytes, so keys compare as bytes do.

use std::net::IpAddr;

use smallvec::SmallVec;

use super::field::{Field, registrar_text, shown_text};
use super::pattern::folded;
use super::query::DateField;
use crate::policy::ShownContact;
use crate::registry::{Contact, ContactText, Dates, Domain, Host, NameRef, Registrar, Timestamp};

/// Text past this many bytes does not count for the order, so that a cursor stays short.
const LONGEST_TEXT: usize = 256;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Property {
    /// Of a domain or a name server: its U-labels if it has any.
    Name,
    Date(DateField),
    Ipv4,
    Ipv6,
    Entity(Field),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Criterion {
    pub property: Property,
    pub descending: bool,
}

/// Objects that lack a value come last in either direction. Ties go by name or id.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Order(pub Vec<Criterion>);

/// No two objects have the same.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key(pub(super) SmallVec<[u8; 80]>);

impl Key {
    /// Its first bytes: keys in order have ranks in order, or equal ones.
    pub(super) fn rank(&self) -> u128 {
        let mut first = [0; 16];
        let length = self.0.len().min(first.len());
        first[..length].copy_from_slice(&self.0[..length]);
        u128::from_be_bytes(first)
    }

    fn push(&mut self, bytes: &[u8], descending: bool) {
        self.0.extend(bytes.iter().map(|&byte| if descending { !byte } else { byte }));
    }

    /// Stored text has no zero byte, and UTF-8 no 0xff.
    fn text(&mut self, text: &str, descending: bool) {
        self.push(&text.as_bytes()[..text.len().min(LONGEST_TEXT)], descending);
        self.push(&[0], descending || text.is_empty());
    }

    fn time(&mut self, time: Option<Timestamp>, descending: bool) {
        let biased = time.map(|time| time.micros().abs_diff(i64::MIN));
        self.push(&biased.unwrap_or(0).to_be_bytes(), descending || time.is_none());
    }

    fn address(&mut self, address: Option<&IpAddr>, descending: bool) {
        self.0.push(address.is_none().into());
        match address {
            Some(IpAddr::V4(address)) => self.push(&address.octets(), descending),
            Some(IpAddr::V6(address)) => self.push(&address.octets(), descending),
            None => {}
        }
    }
}

/// What an object has to be sorted by; a property of another class of object is absent.
#[derive(Default)]
struct Values<'a> {
    name: Option<NameRef<'a>>,
    dates: Dates,
    addresses: &'a [IpAddr],
    entity: Option<&'a ContactText<'a>>,
}

impl Order {
    pub fn by(property: Property, descending: bool) -> Self {
        Self(vec![Criterion { property, descending }])
    }

    fn key(&self, values: &Values<'_>, identity: [&str; 2]) -> Key {
        let mut key = Key::default();
        for &Criterion { property, descending } in &self.0 {
            match property {
                Property::Name => match values.name.and_then(NameRef::unicode) {
                    Some(unicode) => key.text(&unicode, descending),
                    None => key.text(values.name.map_or("", NameRef::as_str), descending),
                },
                Property::Date(field) => key.time(field.of(&values.dates), descending),
                Property::Ipv4 | Property::Ipv6 => {
                    let is_of_family = |it: &&IpAddr| it.is_ipv4() == (property == Property::Ipv4);
                    key.address(values.addresses.iter().find(is_of_family), descending);
                }
                Property::Entity(field) => {
                    let mut all = values.entity.map(|it| field.values(it)).unwrap_or_default();
                    // A fax number is searched with the phone's, but is no voice number.
                    all.truncate(if field == Field::Phone { 1 } else { all.len() });
                    let first = all.into_iter().find(|value| !value.is_empty());
                    key.text(&folded(first.unwrap_or_default()), descending);
                }
            }
        }
        identity.iter().for_each(|part| key.0.extend_from_slice(part.as_bytes()));
        key
    }

    fn contact_key(&self, text: &ContactText<'_>, dates: [Option<Timestamp>; 2]) -> Key {
        let dates = Dates { created: dates[0], updated: dates[1], ..Dates::default() };
        self.key(&Values { entity: Some(text), dates, ..Values::default() }, ["c", text.id])
    }
}

pub(super) trait Sorted {
    fn sort_key(&self, order: &Order) -> Key;
}

impl Sorted for Domain {
    fn sort_key(&self, order: &Order) -> Key {
        let name = self.name();
        let values = Values { name: Some(name), dates: self.dates(), ..Values::default() };
        order.key(&values, ["", name.as_str()])
    }
}

impl Sorted for Host {
    fn sort_key(&self, order: &Order) -> Key {
        let dates = Dates { created: self.created, updated: self.updated, ..Dates::default() };
        let name = Some(self.name.as_ref());
        let values = Values { name, dates, addresses: &self.addresses, entity: None };
        order.key(&values, ["", self.name.as_str()])
    }
}

impl Sorted for Contact {
    fn sort_key(&self, order: &Order) -> Key {
        order.contact_key(&self.text(), [self.facts().created, self.facts().updated])
    }
}

impl Sorted for ShownContact<'_> {
    fn sort_key(&self, order: &Order) -> Key {
        order.contact_key(&shown_text(self), [self.created, self.updated])
    }
}

impl Sorted for Registrar {
    fn sort_key(&self, order: &Order) -> Key {
        let text = registrar_text(self);
        order.key(&Values { entity: Some(&text), ..Values::default() }, ["r", &self.id])
    }
}
