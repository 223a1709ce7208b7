//! Puts search results in order.
//!
//! A [`SortOrder`] turns each object into a [`SortKey`], a string of bytes whose byte order is the
//! order of the results. Cursors hold these keys, so a change to their encoding must come with a
//! new cursor format in `paging`.

use std::net::IpAddr;

use smallvec::SmallVec;

use super::field::{EntityField, registrar_text, shown_text};
use super::pattern::folded;
use super::query::DateField;
use crate::policy::{ShownApplication, ShownContact};
use crate::registry::{
    Contact, ContactText, Domain, DomainDates, Host, NameRef, Registrar, Timestamp,
};

/// The number of bytes of a text that count for the order. The limit keeps cursors short.
const MAX_TEXT_BYTES: usize = 256;

/// A property of an object by which results can be sorted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SortProperty {
    /// The name of a domain or a name server, with U-labels if it has any.
    Name,
    /// One of the object's dates.
    Date(DateField),
    /// The first IPv4 address of a name server.
    Ipv4,
    /// The first IPv6 address of a name server.
    Ipv6,
    /// A field of a contact or a registrar.
    Entity(EntityField),
}

/// One property to sort by, and the direction.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct SortCriterion {
    pub property: SortProperty,
    pub descending: bool,
}

/// The criteria by which results are sorted, with the most significant first.
///
/// An object that lacks a value comes last in either direction. Ties are broken by name or id.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct SortOrder(pub Vec<SortCriterion>);

/// An object's position in a [`SortOrder`], as bytes. No two objects have the same key.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct SortKey(pub(super) SmallVec<[u8; 80]>);

impl SortKey {
    /// Returns the first 16 bytes as a number. If one key is less than another, its prefix is less
    /// than or equal to the other's.
    pub(super) fn prefix(&self) -> u128 {
        let mut first = [0; 16];
        let length = self.0.len().min(first.len());
        first[..length].copy_from_slice(&self.0[..length]);
        u128::from_be_bytes(first)
    }

    /// Appends bytes, which are inverted for a descending order.
    fn push(&mut self, bytes: &[u8], descending: bool) {
        let start = self.0.len();
        self.0.extend_from_slice(bytes);
        if descending {
            self.0[start..].iter_mut().for_each(|byte| *byte = !*byte);
        }
    }

    /// Appends text and a terminator. Stored text has no zero byte and UTF-8 has no 0xff, so the
    /// terminator sorts before any character, or after it when inverted. Empty text always gets
    /// 0xff, and so comes last.
    fn push_text(&mut self, text: &str, descending: bool) {
        self.push(&text.as_bytes()[..text.len().min(MAX_TEXT_BYTES)], descending);
        self.push(&[0], descending || text.is_empty());
    }

    /// Appends a time as an unsigned big-endian number. A missing time gets the greatest number.
    fn push_time(&mut self, time: Option<Timestamp>, descending: bool) {
        let biased = time.map(|time| time.micros().abs_diff(i64::MIN));
        self.push(&biased.unwrap_or(0).to_be_bytes(), descending || time.is_none());
    }

    /// Appends an address, after a byte that puts a missing address last.
    fn push_address(&mut self, address: Option<&IpAddr>, descending: bool) {
        self.0.push(address.is_none().into());
        match address {
            Some(IpAddr::V4(address)) => self.push(&address.octets(), descending),
            Some(IpAddr::V6(address)) => self.push(&address.octets(), descending),
            None => {}
        }
    }
}

/// The values of one object that it can be sorted by. Those that its class does not have are empty.
#[derive(Default)]
struct SortValues<'a> {
    name: Option<NameRef<'a>>,
    dates: DomainDates,
    addresses: &'a [IpAddr],
    entity: Option<&'a ContactText<'a>>,
}

impl SortOrder {
    /// Creates an order with one criterion.
    pub fn by(property: SortProperty, descending: bool) -> Self {
        Self(vec![SortCriterion { property, descending }])
    }

    /// Builds an object's key. It ends with `class_tag` and `id`, which make it unique; the tag
    /// separates contacts from registrars, which can be in the same results.
    fn key(&self, values: &SortValues<'_>, class_tag: &str, id: &str) -> SortKey {
        let mut key = SortKey::default();
        for &SortCriterion { property, descending } in &self.0 {
            match property {
                SortProperty::Name => match values.name.and_then(NameRef::unicode) {
                    Some(unicode) => key.push_text(&unicode, descending),
                    None => key.push_text(values.name.map_or("", NameRef::as_str), descending),
                },
                SortProperty::Date(field) => key.push_time(field.of(&values.dates), descending),
                SortProperty::Ipv4 | SortProperty::Ipv6 => {
                    let is_of_family =
                        |address: &&IpAddr| address.is_ipv4() == (property == SortProperty::Ipv4);
                    key.push_address(values.addresses.iter().find(is_of_family), descending);
                }
                SortProperty::Entity(field) => {
                    let mut texts =
                        values.entity.map(|entity| field.values(entity)).unwrap_or_default();
                    // The fax number is searched with the voice number, but is not sorted by.
                    if field == EntityField::Phone {
                        texts.truncate(1);
                    }
                    let first = texts.into_iter().find(|text| !text.is_empty());
                    key.push_text(&folded(first.unwrap_or_default()), descending);
                }
            }
        }
        key.0.extend_from_slice(class_tag.as_bytes());
        key.0.extend_from_slice(id.as_bytes());
        key
    }

    fn contact_key(
        &self,
        text: &ContactText<'_>,
        created: Option<Timestamp>,
        updated: Option<Timestamp>,
    ) -> SortKey {
        let dates = DomainDates { created, updated, ..DomainDates::default() };
        self.key(&SortValues { entity: Some(text), dates, ..SortValues::default() }, "c", text.id)
    }
}

/// An object that can be a search result, and so has a position in any order.
pub(super) trait Sortable {
    /// Returns the object's key in the given order.
    fn sort_key(&self, order: &SortOrder) -> SortKey;
}

impl Sortable for Domain {
    fn sort_key(&self, order: &SortOrder) -> SortKey {
        let name = self.name();
        let values = SortValues { name: Some(name), dates: self.dates(), ..SortValues::default() };
        order.key(&values, "", name.as_str())
    }
}

impl Sortable for ShownApplication<'_> {
    fn sort_key(&self, order: &SortOrder) -> SortKey {
        let dates = DomainDates { created: self.created, ..DomainDates::default() };
        order.key(
            &SortValues { name: Some(self.name), dates, ..SortValues::default() },
            "",
            self.id,
        )
    }
}

impl Sortable for Host {
    fn sort_key(&self, order: &SortOrder) -> SortKey {
        let dates =
            DomainDates { created: self.created, updated: self.updated, ..DomainDates::default() };
        let name = Some(self.name.as_ref());
        let values = SortValues { name, dates, addresses: &self.addresses, entity: None };
        order.key(&values, "", self.name.as_str())
    }
}

impl Sortable for Contact {
    fn sort_key(&self, order: &SortOrder) -> SortKey {
        order.contact_key(&self.text(), self.attributes().created, self.attributes().updated)
    }
}

impl Sortable for ShownContact<'_> {
    fn sort_key(&self, order: &SortOrder) -> SortKey {
        order.contact_key(&shown_text(self), self.created, self.updated)
    }
}

impl Sortable for Registrar {
    fn sort_key(&self, order: &SortOrder) -> SortKey {
        let text = registrar_text(self);
        order.key(&SortValues { entity: Some(&text), ..SortValues::default() }, "r", &self.id)
    }
}
