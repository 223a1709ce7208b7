//! Contact objects (RFC 5733) as they are stored, each packed into one allocation.
//!
//! A [`Contact`] holds personal data. The public interfaces never read it directly: `policy` gives
//! them a copy from which the hidden values are absent.

use std::fmt;
use std::io;

use borsh::{BorshDeserialize, BorshSerialize};
use serde::Deserialize;
use triomphe::ThinArc;

use super::snapshot::take_bytes;
use super::table::Keyed;
use super::text;
use super::time::Timestamp;

/// A part of a contact that EPP's disclose element can name (RFC 5733, section 2.9).
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum DisclosureField {
    Name,
    Organization,
    Address,
    Phone,
    Fax,
    Email,
}

impl DisclosureField {
    /// Every field, in the order of the variants.
    pub const ALL: [Self; 6] =
        [Self::Name, Self::Organization, Self::Address, Self::Phone, Self::Fax, Self::Email];

    /// Returns the field's name in the columns `withheld` and `consented`.
    pub fn word(self) -> &'static str {
        ["name", "organization", "address", "phone", "fax", "email"][self as usize]
    }
}

/// A set of [`DisclosureField`]s, stored as one bit each.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct DisclosureFields(u8);

impl DisclosureFields {
    /// The set of every field.
    pub const ALL: Self = Self((1 << DisclosureField::ALL.len()) - 1);

    /// Reads a comma-separated list of fields. Returns `None` if any word is not a field's name.
    pub fn parse(list: &str) -> Option<Self> {
        let words = list.split(',').map(str::trim).filter(|word| !word.is_empty());
        let mut set = Self::default();
        for word in words {
            let mut fields = DisclosureField::ALL.into_iter();
            let field = fields.find(|field| field.word().eq_ignore_ascii_case(word))?;
            set.0 |= 1 << field as u8;
        }
        Some(set)
    }

    /// Returns whether the set has the field.
    pub fn contains(self, field: DisclosureField) -> bool {
        self.0 & (1 << field as u8) != 0
    }
}

/// Whether a contact is a natural person or an organization. A profile has separate disclosure
/// rules for each.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub enum ContactKind {
    /// A natural person, or a contact whose kind is unknown.
    #[default]
    Person,
    Organization,
}

/// A sanction that the registry has put on a domain holder: the contact's `qualification` column.
#[derive(Debug, Clone, Copy, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub enum HolderSanction {
    /// The holder's domains stay in the zone, and a profile may show them as frozen.
    Frozen,
    /// The holder's domains are taken out of the zone.
    Blocked,
}

/// The fields of a contact that are not text.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct ContactAttributes {
    pub kind: ContactKind,
    /// Whether the whole contact is hidden from the public, whatever the profile says.
    pub restricted: bool,
    /// The fields that the contact wants hidden (EPP's disclose flag 0).
    pub withheld: DisclosureFields,
    /// The fields that the contact has agreed to have published (EPP's disclose flag 1).
    pub consented: DisclosureFields,
    /// The sanction on this contact as a holder, if there is one.
    pub qualification: Option<HolderSanction>,
    pub created: Option<Timestamp>,
    pub updated: Option<Timestamp>,
}

/// Defines [`ContactText`] from one list of fields, so that packing and unpacking agree on their
/// order.
macro_rules! contact_text {
    ($($field:ident)*) => {
        /// The text fields of a contact, named as the columns of `pub_contact`. Empty text means
        /// that no value is stored. `own_fields` is packed by `OwnField::pack`.
        #[derive(Clone, Copy, Default)]
        pub struct ContactText<'a> { $(pub $field: &'a str),* }

        impl<'a> ContactText<'a> {
            fn pack(&self) -> String {
                text::pack([$(self.$field),*])
            }

            fn unpack(packed: &'a [u8]) -> Self {
                let mut fields = text::unpack(packed);
                Self { $($field: fields.next().unwrap_or_default()),* }
            }
        }
    };
}

// `Contact::id` and `Contact::roid` rely on the first two positions. The rare fields come last,
// where they take no room when empty. `elig_date` and `reach_date` are RFC 3339 text for that
// reason too.
contact_text! {
    id roid registrar_id name organization street1 street2 street3 city province postal_code country
    phone email phone_ext fax fax_ext enterprise_id validation
    elig_status elig_source elig_date reach_status reach_source reach_media reach_date
    local_name local_organization local_street1 local_street2 local_street3 local_city local_province
    own_fields
}

/// A contact as the registry stores it, with nothing hidden. Clones share the one allocation.
#[derive(Clone)]
pub struct Contact(ThinArc<ContactAttributes, u8>);

impl Contact {
    /// Cleans the text and packs it together with the attributes.
    pub fn new(text: &ContactText<'_>, attributes: ContactAttributes) -> Self {
        Self(ThinArc::from_header_and_slice(attributes, text.pack().as_bytes()))
    }

    /// Returns the registry's own key for the contact, by which domains refer to it.
    pub fn id(&self) -> &str {
        text::field(&self.0.slice, 0)
    }

    /// Returns the repository object identifier, which is empty if none is stored.
    pub fn roid(&self) -> &str {
        text::field(&self.0.slice, 1)
    }

    /// Returns the fields that are not text.
    pub fn attributes(&self) -> &ContactAttributes {
        &self.0.header.header
    }

    /// Unpacks all text fields, without copying them.
    pub fn text(&self) -> ContactText<'_> {
        ContactText::unpack(&self.0.slice)
    }

    /// Writes it in a snapshot's binary form.
    pub(super) fn write_to(&self, out: &mut Vec<u8>) -> io::Result<()> {
        (self.attributes(), &self.0.slice).serialize(out)
    }

    /// Reads what [`Self::write_to`] wrote.
    pub(super) fn read_from(input: &mut &[u8]) -> io::Result<Self> {
        let attributes = BorshDeserialize::deserialize(input)?;
        Ok(Self(ThinArc::from_header_and_slice(attributes, take_bytes(input)?)))
    }
}

impl Keyed for Contact {
    fn key(&self) -> &str {
        self.id()
    }
}

impl PartialEq for Contact {
    fn eq(&self, other: &Self) -> bool {
        self.0.as_ptr() == other.0.as_ptr()
            || (self.0.slice == other.0.slice && self.attributes() == other.attributes())
    }
}

/// Prints no personal data, so that a contact is safe to log.
impl fmt::Debug for Contact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Contact(..)")
    }
}
