//! The `[fields]` section of a profile ([`FieldRules`]): which of the registry's own fields are
//! published, and under which labels.
//!
//! A stored field that the profile does not list reaches no viewer.

use serde::{Deserialize, Serialize};

use super::disclosure::DisclosureItem;
use crate::registry::{ListedFields, OwnField, Registrar, clean};

/// The fields that are published, for each kind of object.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct FieldRules {
    domain: Vec<ListedField>,
    registrar: Vec<ListedField>,
    contact: Vec<ListedContactField>,
}

/// A field of a domain or a registrar, which is public.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ListedField {
    name: String,
    label: Option<String>,
}

/// A field of a contact, which is personal data.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ListedContactField {
    name: String,
    label: Option<String>,
    /// The field is shown just when this item of the contact is.
    shown_with: DisclosureItem,
}

/// One value of a field that the viewer may see.
#[derive(Debug, Clone, Serialize)]
pub struct ShownField {
    pub name: String,
    /// The profile's label for it, or else its name.
    pub label: String,
    pub value: String,
}

/// Iterates over the values that are stored under a listed name.
fn values<'a>(
    stored: &'a [OwnField],
    name: &'a str,
    label: Option<&'a str>,
) -> impl Iterator<Item = ShownField> {
    let lower_case = name.to_lowercase();
    stored.iter().filter(move |field| field.name == lower_case).map(move |field| ShownField {
        name: field.name.clone(),
        label: clean(label.unwrap_or(name)).into(),
        value: field.value.clone(),
    })
}

fn public_fields(listed: &[ListedField], packed: &str) -> Vec<ShownField> {
    if listed.is_empty() {
        return Vec::new();
    }
    let stored = OwnField::unpack(packed);
    listed.iter().flat_map(|field| values(&stored, &field.name, field.label.as_deref())).collect()
}

impl FieldRules {
    /// Adds the names of its fields to `all`.
    pub(super) fn add_names_to(&self, all: &mut ListedFields) {
        all.domain.extend(self.domain.iter().map(|field| field.name.to_lowercase()));
        all.contact.extend(self.contact.iter().map(|field| field.name.to_lowercase()));
        all.registrar.extend(self.registrar.iter().map(|field| field.name.to_lowercase()));
    }

    /// Returns the listed ones among a domain's packed fields, in the order of the list.
    pub(super) fn of_domain(&self, packed: &str) -> Vec<ShownField> {
        public_fields(&self.domain, packed)
    }

    /// Returns a registrar's listed fields, in the order of the list.
    pub fn of_registrar(&self, registrar: &Registrar) -> Vec<ShownField> {
        public_fields(&self.registrar, &registrar.own_fields)
    }

    /// Returns whether a contact's field of this name is listed.
    pub(super) fn lists_for_contacts(&self, name: &str) -> bool {
        self.contact.iter().any(|field| field.name.to_lowercase() == name)
    }

    /// Returns the listed ones among a contact's packed fields, as far as the viewer is shown the
    /// items that they go with.
    pub(super) fn of_contact(
        &self,
        packed: &str,
        shows: impl Fn(DisclosureItem) -> bool,
    ) -> Vec<ShownField> {
        let stored = OwnField::unpack(packed);
        let shown = self.contact.iter().filter(|field| shows(field.shown_with));
        shown.flat_map(|field| values(&stored, &field.name, field.label.as_deref())).collect()
    }
}
