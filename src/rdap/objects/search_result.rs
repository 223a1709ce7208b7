//! Writes objects as search results, with as many members as the client's [`FieldSet`] asks for
//! (RFC 8982).

use super::common::{JsonPlacement, entity_link, names};
use super::jcard::{JCardWriter, PostalForm};
use super::{contact, domain, nameserver, registrar};
use crate::access::audit::AuditObject;
use crate::policy::{ShownDomain, ShownHost};
use crate::rdap::context::ResponseContext;
use crate::rdap::json::JsonWriter;
use crate::search::FoundEntity;

/// How much of each search result is written: the value of the `fieldSet` parameter.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FieldSet {
    Id,
    Brief,
    Full,
}

impl FieldSet {
    /// Every field set, from the smallest to the largest.
    pub const ALL: [Self; 3] = [Self::Id, Self::Brief, Self::Full];

    /// Returns the name by which a client asks for the field set.
    pub fn name(self) -> &'static str {
        match self {
            Self::Id => "id",
            Self::Brief => "brief",
            Self::Full => "full",
        }
    }

    /// Returns the description that `subsetting_metadata` gives.
    pub fn description(self) -> &'static str {
        match self {
            Self::Id => "The name or handle",
            Self::Brief => "Also a domain's status and dates, a host's addresses, an entity's name",
            Self::Full => "All that a look-up gives",
        }
    }
}

/// An object that can be written as one result of a search.
pub trait SearchResult {
    /// Writes the members that belong to the field set, and notes the object for the audit log.
    fn write(
        &self,
        json: &mut JsonWriter,
        context: &ResponseContext<'_>,
        field_set: FieldSet,
        position: JsonPlacement<'_>,
    );
}

impl SearchResult for ShownDomain<'_> {
    fn write(
        &self,
        json: &mut JsonWriter,
        context: &ResponseContext<'_>,
        field_set: FieldSet,
        position: JsonPlacement<'_>,
    ) {
        match field_set {
            FieldSet::Id => domain::identity_members(json, context, self),
            FieldSet::Brief => domain::brief_members(json, context, self, position),
            FieldSet::Full => return domain::domain(json, context, self, position),
        }
        context.self_link(json, "domain/", self.name.as_str());
    }
}

impl SearchResult for ShownHost<'_> {
    fn write(
        &self,
        json: &mut JsonWriter,
        context: &ResponseContext<'_>,
        field_set: FieldSet,
        position: JsonPlacement<'_>,
    ) {
        match field_set {
            FieldSet::Id => {
                json.raw(r#""objectClassName":"nameserver""#);
                names(json, self.name);
                context.self_link(json, "nameserver/", self.name.as_str());
            }
            FieldSet::Brief => {
                json.text_member("handle", self.roid());
                nameserver::common_members(json, context, self);
            }
            FieldSet::Full => return nameserver::nameserver(json, context, self, position),
        }
        context.note_returned(|| AuditObject::new("nameserver", self.name.as_str()));
    }
}

impl SearchResult for FoundEntity<'_> {
    fn write(
        &self,
        json: &mut JsonWriter,
        context: &ResponseContext<'_>,
        field_set: FieldSet,
        position: JsonPlacement<'_>,
    ) {
        match (self, field_set) {
            (Self::Contact(shown), FieldSet::Full) => {
                contact::contact(json, context, shown, position);
            }
            (Self::Registrar(found), FieldSet::Full) => {
                registrar::registrar(json, context, found, position);
            }
            (Self::Contact(shown), _) => {
                context.note_returned(|| AuditObject::contact(shown));
                entity_identity(json, context, shown.handle.text().unwrap_or_default());
                if field_set == FieldSet::Brief {
                    brief_card(json, shown.postal.name.text(), shown.postal.organization.text());
                }
            }
            (Self::Registrar(found), _) => {
                context.note_returned(|| AuditObject::new("registrar", &found.id));
                entity_identity(json, context, registrar::handle(found));
                if field_set == FieldSet::Brief {
                    brief_card(json, Some(found.name.as_str()), None);
                }
            }
        }
    }
}

/// Writes the members that an entity has in the field set `id`.
fn entity_identity(json: &mut JsonWriter, context: &ResponseContext<'_>, handle: &str) {
    json.raw(r#""objectClassName":"entity""#).text_member("handle", &context.entity_handle(handle));
    json.array_member("links", |json| entity_link(json, context, handle));
}

/// Writes the jCard that an entity has in the field set `brief`, unless it would be empty.
fn brief_card(json: &mut JsonWriter, name: Option<&str>, organization: Option<&str>) {
    if name.is_some() || organization.is_some() {
        JCardWriter::write(json, |card| {
            card.name(PostalForm::Only, name.unwrap_or_default());
            card.organization(PostalForm::Only, organization.unwrap_or_default());
        });
    }
}
