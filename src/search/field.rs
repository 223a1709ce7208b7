//! Defines the fields of an entity (a contact or a registrar) that can be searched, the form in
//! which each is compared, and [`FieldMatch`], a set of conditions on them.

use smallvec::{SmallVec, smallvec};

use super::pattern::{TextPattern, fold, folded};
use super::phone;
use crate::policy::{Disclosed, PostalAddress, ShownContact, enterprise_id};
use crate::registry::{ContactText, Registrar, RegistrarContact};

/// A field of a contact or a registrar that can be searched or sorted by.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum EntityField {
    /// The ROID or the id; for a registrar, the IANA ID or the id.
    Handle,
    Name,
    Organization,
    Email,
    Street,
    City,
    Province,
    PostalCode,
    Country,
    /// The five fields above together.
    Address,
    /// The voice or the fax number.
    Phone,
    /// The number under which a company is officially registered.
    EnterpriseId,
}

impl EntityField {
    /// Every field, in the order of the variants.
    pub(super) const ALL: [Self; 12] = [
        Self::Handle,
        Self::Name,
        Self::Organization,
        Self::Email,
        Self::Street,
        Self::City,
        Self::Province,
        Self::PostalCode,
        Self::Country,
        Self::Address,
        Self::Phone,
        Self::EnterpriseId,
    ];
    /// The fields that make up a postal address.
    const ADDRESS: [Self; 5] =
        [Self::Street, Self::City, Self::Province, Self::PostalCode, Self::Country];

    /// Returns the values that an entity has in this field, with the preferred one first. Some may
    /// be empty.
    pub(super) fn values<'a>(self, entity: &ContactText<'a>) -> SmallVec<[&'a str; 6]> {
        match self {
            Self::Handle => smallvec![entity.roid, entity.id],
            Self::Name => smallvec![entity.name, entity.local_name],
            Self::Organization => smallvec![entity.organization, entity.local_organization],
            Self::Email => smallvec![entity.email],
            Self::Street => {
                let local = [entity.local_street1, entity.local_street2, entity.local_street3];
                [entity.street1, entity.street2, entity.street3].into_iter().chain(local).collect()
            }
            Self::City => smallvec![entity.city, entity.local_city],
            Self::Province => smallvec![entity.province, entity.local_province],
            Self::PostalCode => smallvec![entity.postal_code],
            Self::Country => smallvec![entity.country],
            Self::Address => Self::ADDRESS
                .into_iter()
                .flat_map(|part| part.values(entity))
                .filter(|value| !value.is_empty())
                .collect(),
            Self::Phone => smallvec![entity.phone, entity.fax],
            Self::EnterpriseId => smallvec![entity.enterprise_id],
        }
    }

    /// Appends the form in which a value of this field is compared. A phone number keeps only its
    /// digits, and a postal code or an enterprise ID only its letters and digits.
    pub(super) fn fold(self, value: &str, out: &mut String) {
        match self {
            Self::Phone => phone::fold(value, out),
            Self::PostalCode => {
                out.extend(folded(value).chars().filter(|character| character.is_alphanumeric()));
            }
            Self::EnterpriseId => {
                let id = enterprise_id(value);
                out.extend(
                    id.chars()
                        .filter(|character| character.is_alphanumeric())
                        .flat_map(char::to_lowercase),
                );
            }
            _ => fold(value, out),
        }
    }

    /// Creates a pattern that matches exactly this value of the field.
    pub(super) fn equal_to(self, value: &str) -> TextPattern {
        let mut folded = String::new();
        self.fold(value, &mut folded);
        TextPattern::equal_to(folded)
    }

    /// Creates a pattern for this field, as [`TextPattern::partial`] does for any text.
    pub(super) fn partial(self, value: &str) -> TextPattern {
        if !matches!(self, Self::Phone | Self::PostalCode | Self::EnterpriseId) {
            return TextPattern::partial(value);
        }
        // These fields are compared without punctuation, but the wildcards must stay.
        let mut folded = String::new();
        for (index, piece) in value.split('*').enumerate() {
            folded.extend((index > 0).then_some('*'));
            self.fold(piece, &mut folded);
        }
        TextPattern::partial(&folded)
    }
}

/// Patterns for the fields of an entity, all of which the same entity must match.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct FieldMatch(pub Vec<(EntityField, TextPattern)>);

impl FieldMatch {
    /// Creates a condition on a single field.
    pub fn of(field: EntityField, pattern: TextPattern) -> Self {
        Self(vec![(field, pattern)])
    }

    /// Adds a condition.
    pub fn push(&mut self, field: EntityField, pattern: TextPattern) {
        self.0.push((field, pattern));
    }

    /// Returns whether each pattern matches at least one of the entity's values in its field.
    pub(super) fn matches(&self, text: &ContactText<'_>) -> bool {
        let mut folded = String::new();
        self.0.iter().all(|(field, pattern)| {
            field.values(text).iter().any(|value| {
                folded.clear();
                field.fold(value, &mut folded);
                pattern.matches(folded.as_bytes())
            })
        })
    }
}

/// Returns the text that a viewer is shown of a contact, in which hidden values are empty. A public
/// search matches and sorts on nothing else.
pub(super) fn shown_text<'a>(shown: &'a ShownContact<'_>) -> ContactText<'a> {
    let text = |value: &Disclosed<&'a str>| value.text().unwrap_or_default();
    let local = shown.local.as_ref().unwrap_or(&shown.postal);
    let [street1, street2, street3] = street_lines(&shown.postal);
    let [local_street1, local_street2, local_street3] = street_lines(local);
    ContactText {
        id: text(&shown.id),
        roid: text(&shown.handle),
        name: text(&shown.postal.name),
        organization: text(&shown.postal.organization),
        street1,
        street2,
        street3,
        city: text(&shown.postal.city),
        province: text(&shown.postal.province),
        postal_code: text(&shown.postal_code),
        country: text(&shown.country),
        phone: text(&shown.phone),
        fax: text(&shown.fax),
        email: text(&shown.email),
        enterprise_id: shown.enterprise_id.shown().map_or("", |id| id),
        local_name: text(&local.name),
        local_organization: text(&local.organization),
        local_street1,
        local_street2,
        local_street3,
        local_city: text(&local.city),
        local_province: text(&local.province),
        ..ContactText::default()
    }
}

/// Returns the three street lines of an address. A line that is absent or hidden is empty.
fn street_lines<'a>(address: &PostalAddress<'a>) -> [&'a str; 3] {
    let lines = address.street.shown().map_or(&[][..], Vec::as_slice);
    [0, 1, 2].map(|index| lines.get(index).copied().unwrap_or_default())
}

/// Returns a registrar's searchable fields in the form of a contact's.
pub(super) fn registrar_text(registrar: &Registrar) -> ContactText<'_> {
    let Registrar { id, iana_id, name, city, country, phone, email, .. } = registrar;
    ContactText { id, roid: iana_id, name, city, country, phone, email, ..ContactText::default() }
}

/// The role of one of a registrar's own contacts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RegistrarRole {
    Abuse,
    Admin,
    Tech,
}

impl RegistrarRole {
    /// Returns the searchable text of each contact that the registrar has in this role.
    pub(super) fn contacts_of(self, registrar: &Registrar) -> Vec<ContactText<'_>> {
        fn text(RegistrarContact { name, email, .. }: &RegistrarContact) -> ContactText<'_> {
            ContactText { name, email, ..ContactText::default() }
        }
        match self {
            Self::Abuse => {
                vec![ContactText { email: &registrar.abuse_email, ..Default::default() }]
            }
            Self::Admin => registrar.admin.iter().map(text).collect(),
            Self::Tech => registrar.tech.iter().map(text).collect(),
        }
    }
}
