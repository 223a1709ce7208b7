//! Says which fields of a contact are hidden (RFC 9537), by the names that ICANN registered.
//!
//! An entry is written for a hidden field whether or not it has a value: that is hidden too.

use super::contact::role_word;
use crate::policy::ShownContact;
use crate::rdap::json::Json;
use crate::registry::Role;

/// The entity that entries are about.
#[derive(Clone, Copy)]
pub enum Subject {
    /// The object itself.
    Alone,
    /// A domain's only contact in the role.
    Sole(Role),
    /// One of several in the role, which only its position in `entities` tells apart.
    Among(Role, usize),
}

impl Subject {
    pub fn of(all: &[(Role, ShownContact<'_>)], position: usize) -> Self {
        let role = all[position].0;
        match all.iter().filter(|(other, _)| *other == role).count() {
            1 => Self::Sole(role),
            _ => Self::Among(role, position),
        }
    }

    fn role(self) -> Option<Role> {
        match self {
            Self::Alone => None,
            Self::Sole(role) | Self::Among(role, _) => Some(role),
        }
    }

    /// A technical contact is a name, a phone and an e-mail address; more only if it is public.
    fn is_terse(self, shown: &ShownContact<'_>) -> bool {
        let is_hidden = shown.postal.street.is_hidden() && shown.postal.city.is_hidden();
        self.role() == Some(Role::Tech) && is_hidden
    }

    /// Whether the card has an `adr`: to hold something, or for an entry to point into.
    pub fn has_address(self, shown: &ShownContact<'_>) -> bool {
        let texts =
            [&shown.postal.city, &shown.postal.province, &shown.postal_code, &shown.country];
        let is_blank = texts.iter().all(|text| text.shown().is_some_and(|text| text.is_empty()))
            && shown.postal.street.shown().is_some_and(Vec::is_empty);
        !is_blank && !self.is_terse(shown)
    }
}

#[derive(Clone, Copy)]
enum Method {
    Removal,
    EmptyValue,
}

/// The roles for which a field's name is registered.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Registered {
    RegistrantAndTech,
    Registrant,
    Neither,
}

struct Field {
    name: &'static str,
    registered: Registered,
    method: Method,
    path: &'static str,
    is_hidden: fn(&ShownContact<'_>) -> bool,
}

const VOICE: &str = ".vcardArray[1][?(@[1].type=='voice')]";
const FAX: &str = ".vcardArray[1][?(@[1].type=='fax')]";

#[rustfmt::skip]
const FIELDS: [Field; 13] = {
    use Method::{EmptyValue, Removal};
    use Registered::{Neither, Registrant, RegistrantAndTech as Both};
    const fn field(
        name: &'static str, registered: Registered, method: Method, path: &'static str,
        is_hidden: fn(&ShownContact<'_>) -> bool,
    ) -> Field {
        Field { name, registered, method, path, is_hidden }
    }
    [
        field("ID", Both, Removal, ".handle", |it| it.handle.is_hidden()),
        field("Name", Both, EmptyValue, ".vcardArray[1][?(@[0]=='fn')][3]",
            |it| it.postal.name.is_hidden()),
        field("Organization", Registrant, Removal, ".vcardArray[1][?(@[0]=='org')]",
            |it| it.postal.organization.is_hidden()),
        field("Street", Registrant, EmptyValue, ".vcardArray[1][?(@[0]=='adr')][3][:3]",
            |it| it.postal.street.is_hidden()),
        field("City", Registrant, EmptyValue, ".vcardArray[1][?(@[0]=='adr')][3][3]",
            |it| it.postal.city.is_hidden()),
        field("State/Province", Neither, EmptyValue, ".vcardArray[1][?(@[0]=='adr')][3][4]",
            |it| it.postal.province.is_hidden()),
        field("Postal Code", Registrant, EmptyValue, ".vcardArray[1][?(@[0]=='adr')][3][5]",
            |it| it.postal_code.is_hidden()),
        field("Country", Neither, Removal, ".vcardArray[1][?(@[0]=='adr')][1].cc",
            |it| it.country.is_hidden()),
        field("Phone", Both, Removal, VOICE, |it| it.phone.is_hidden()),
        field("Phone Ext", Both, Removal, VOICE, |it| it.phone_ext.is_hidden()),
        field("Fax", Registrant, Removal, FAX, |it| it.fax.is_hidden()),
        field("Fax Ext", Registrant, Removal, FAX, |it| it.fax_ext.is_hidden()),
        field("Email", Both, Removal, ".vcardArray[1][?(@[0]=='email')]", |it| it.email.is_hidden()),
    ]
};

/// Items of the `redacted` member of the object at the JSONPath `root`.
pub fn entries(json: &mut Json, root: &str, subject: Subject, shown: &ShownContact<'_>) {
    let position;
    let [open, selector, close] = match subject {
        Subject::Alone => [""; 3],
        Subject::Sole(role) => [".entities[?(@.roles[0]=='", role_word(role), "')]"],
        Subject::Among(_, place) => {
            position = place.to_string();
            [".entities[", &position, "]"]
        }
    };
    let (owner, needs) = match subject.role() {
        Some(Role::Registrant) => ("Registrant ", Some(Registered::Registrant)),
        Some(Role::Tech) => ("Tech ", Some(Registered::RegistrantAndTech)),
        Some(Role::Admin) => ("Admin ", None),
        Some(Role::Billing) => ("Billing ", None),
        None => ("Contact ", None),
    };
    let is_terse = subject.is_terse(shown);
    for field in FIELDS.iter().filter(|field| (field.is_hidden)(shown)) {
        let is_registered = needs.is_some_and(|needs| {
            field.registered == needs || field.registered == Registered::RegistrantAndTech
        });
        if is_terse && !is_registered {
            continue;
        }
        json.object(|json| {
            json.key("name").object(|json| {
                let registry = if field.name == "ID" { "Registry " } else { "" };
                if is_registered { json.key("type") } else { json.key("description") }
                    .plain(&[registry, owner, field.name]);
            });
            match field.method {
                Method::Removal => json.raw(r#""method":"removal","prePath":"#),
                Method::EmptyValue => json.raw(r#""method":"emptyValue","postPath":"#),
            }
            .plain(&[root, open, selector, close, field.path]);
        });
    }
}
