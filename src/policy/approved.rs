//! Contacts as the requester of an approved disclosure receives them.
//!
//! They are [`ShownContact`]s like any other, from which all that was not approved is absent.

use std::collections::BTreeSet;

use super::disclosure::{DisclosureItem, Privilege, ShownContact, Viewer};
use super::fields::FieldRules;
use super::view::RegistryView;
use crate::registry::{ContactRole, DisclosureField, NameRef};

impl RegistryView {
    /// Returns a registered domain's contacts in one role, with `fields` and nothing else. The
    /// approval stands in for the profile's rules and for the contact's own choices.
    pub fn approved_contacts(
        &self,
        _proof: Privilege,
        domain: NameRef<'_>,
        role: ContactRole,
        fields: &BTreeSet<DisclosureField>,
    ) -> Vec<ShownContact<'_>> {
        let Some(domain) = self.snapshot.domain_or_variant(domain) else { return Vec::new() };
        let is_approved =
            |item: DisclosureItem| item.field().is_some_and(|field| fields.contains(&field));
        let no_own_fields = FieldRules::default();
        domain
            .contacts()
            .filter(|(listed_as, _)| *listed_as == role)
            .filter_map(|(_, id)| self.snapshot.contacts().get(id))
            .map(|contact| ShownContact::new(contact, Viewer::Public, &no_own_fields, is_approved))
            .collect()
    }
}
