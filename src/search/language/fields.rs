//! Lists the fields of the query language, and the roles that may stand before them.

use crate::registry::ContactRole;
use crate::search::field::EntityField;
use crate::search::query::DateField;
use crate::web::Message;

/// What a field of the query language searches, and how its value is compared.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum QueryFieldKind {
    /// The domain's name, or any part of it.
    Domain,
    /// The domain's name, and its contacts' names and addresses.
    Any,
    /// A field of a contact in which people write words, or any part of it.
    Text(EntityField),
    /// A contact's e-mail address, or any part of it.
    Email,
    /// A contact's whole postal address, or any part of it.
    Address,
    /// A contact's postal code, however it is spaced.
    PostalCode,
    /// A contact's country, by its code or its name.
    Country,
    /// A contact's voice or fax number, however it is spaced.
    Phone,
    /// The whole of a field of a contact.
    Exact(EntityField),
    /// The registrar's whole handle, or any part of its name.
    Registrar,
    /// The name of a name server, which may have wildcards.
    NameServer,
    /// An address of a name server, given as an address or a network.
    Ip,
    /// An EPP status.
    Status,
    /// One of the domain's dates.
    Date(DateField),
}

/// A field that a term of the query language can name.
#[derive(Clone, Copy)]
pub struct QueryField {
    /// The name that is typed in a query. The page's label is the message `search-field-NAME`.
    pub name: &'static str,
    pub(super) kind: QueryFieldKind,
}

/// Every field, in the order in which the search page offers them.
pub const FIELDS: [QueryField; 22] = [
    QueryField::new("domain", QueryFieldKind::Domain),
    QueryField::new("any", QueryFieldKind::Any),
    QueryField::new("name", QueryFieldKind::Text(EntityField::Name)),
    QueryField::new("org", QueryFieldKind::Text(EntityField::Organization)),
    QueryField::new("email", QueryFieldKind::Email),
    QueryField::new("address", QueryFieldKind::Address),
    QueryField::new("street", QueryFieldKind::Text(EntityField::Street)),
    QueryField::new("city", QueryFieldKind::Text(EntityField::City)),
    QueryField::new("province", QueryFieldKind::Text(EntityField::Province)),
    QueryField::new("postcode", QueryFieldKind::PostalCode),
    QueryField::new("country", QueryFieldKind::Country),
    QueryField::new("phone", QueryFieldKind::Phone),
    QueryField::new("handle", QueryFieldKind::Exact(EntityField::Handle)),
    QueryField::new("uid", QueryFieldKind::Exact(EntityField::EnterpriseId)),
    QueryField::new("registrar", QueryFieldKind::Registrar),
    QueryField::new("ns", QueryFieldKind::NameServer),
    QueryField::new("ip", QueryFieldKind::Ip),
    QueryField::new("status", QueryFieldKind::Status),
    QueryField::new("created", QueryFieldKind::Date(DateField::Created)),
    QueryField::new("updated", QueryFieldKind::Date(DateField::Updated)),
    QueryField::new("transferred", QueryFieldKind::Date(DateField::Transferred)),
    QueryField::new("expires", QueryFieldKind::Date(DateField::Expires)),
];

impl QueryField {
    const fn new(name: &'static str, kind: QueryFieldKind) -> Self {
        Self { name, kind }
    }

    /// Finds a field by its name or by one of its other spellings.
    fn find(name: &str) -> Result<Self, Message> {
        let without_separators = name.replace(['-', '_'], "");
        let usual_name = match without_separators.as_str() {
            "" => "domain",
            "organisation" | "organization" | "company" => "org",
            "postalcode" | "zip" => "postcode",
            "enterpriseid" => "uid",
            "nameserver" => "ns",
            "tel" | "telephone" | "fax" => "phone",
            "mail" => "email",
            other => other,
        };
        FIELDS.into_iter().find(|field| field.name == usual_name).ok_or_else(|| {
            let fields = FIELDS.map(|field| field.name).join(", ");
            Message::new("search-error-field").with("value", name).with("fields", fields)
        })
    }

    /// Returns whether it is a field of a contact, before which a role may stand.
    fn is_of_contact(self) -> bool {
        use QueryFieldKind::{Address, Country, Email, Exact, Phone, PostalCode, Text};
        matches!(self.kind, Text(_) | Email | Address | PostalCode | Country | Phone | Exact(_))
    }
}

/// What a term searches: a field, in one role or in all.
#[derive(Clone, Copy)]
pub struct TermTarget {
    pub role: Option<ContactRole>,
    pub field: QueryField,
}

impl TermTarget {
    /// Parses `FIELD` or `ROLE.FIELD`. `holder` and `applicant` are other names for the registrant.
    pub fn parse(text: &str) -> Result<Self, Message> {
        let Some((role, name)) = text.split_once('.') else {
            return Ok(Self { role: None, field: QueryField::find(text)? });
        };
        let role = ContactRole::parse(role)
            .or(matches!(role, "holder" | "applicant").then_some(ContactRole::Registrant))
            .ok_or_else(|| Message::new("search-error-role").with("value", role))?;
        let field = QueryField::find(name)?;
        if !field.is_of_contact() {
            return Err(Message::new("search-error-role-field").with("field", field.name));
        }
        Ok(Self { role: Some(role), field })
    }

    /// Returns the roles whose contacts are searched.
    pub fn roles(self) -> Vec<ContactRole> {
        self.role.map_or(ContactRole::ALL.into(), |role| vec![role])
    }
}

/// Returns whether a text is a field, with or without a role.
pub fn is_known(text: &str) -> bool {
    TermTarget::parse(text).is_ok()
}

/// Returns whether a text is the field of phone numbers, with or without a role.
pub fn is_phone(text: &str) -> bool {
    TermTarget::parse(text).is_ok_and(|target| target.field.kind == QueryFieldKind::Phone)
}
