//! A contact from its row. Whatever is in doubt is hidden.

use super::faults::DataFaults;
use crate::registry::{
    Contact, ContactAttributes, ContactKind, ContactText, DisclosureFields, HolderSanction,
    ObjectChange,
};
use crate::source::contract::{ContactFieldRow, ContactRow};
use crate::source::join::ObjectRows;
use crate::source::rows::{Cell, ValueResult};

/// Makes the contact; `None` if it has no row or no id. `last_good` finds its earlier state.
pub(super) fn read<'a>(
    object_rows: &ObjectRows<'_>,
    last_good: impl FnOnce() -> Option<&'a Contact>,
    faults: &mut DataFaults,
) -> Option<ObjectChange<'static>> {
    let row: ContactRow<Cell<'_>> = object_rows.parent?.record();
    let id = faults.note(row.id.required(), "the contact is left out")?;
    let is_organization = |kind: &str| {
        ["organization", "organisation"].iter().any(|word| word.eq_ignore_ascii_case(kind))
    };
    let facts = ContactAttributes {
        kind: match row.kind.text().is_ok_and(is_organization) {
            true => ContactKind::Organization,
            false => ContactKind::Person,
        },
        restricted: faults.note(row.restricted.flag(), "it counts as set").unwrap_or(true),
        withheld: faults
            .note(fields(row.withheld), "every field is hidden")
            .unwrap_or(DisclosureFields::ALL),
        consented: faults
            .note(fields(row.consented), "it counts as no consent")
            .unwrap_or_default(),
        qualification: faults
            .note(row.qualification.optional(qualification), "its last good value is kept")
            .unwrap_or_else(|| last_good()?.attributes().qualification),
        created: faults.time(row.created_at),
        updated: faults.time(row.updated_at),
    };
    let [elig_date, reach_date] = [row.elig_date, row.reach_date]
        .map(|cell| faults.time(cell).map(|time| time.to_string()).unwrap_or_default());
    let fields = object_rows.children().map(|row: ContactFieldRow<_>| [row.name, row.value]);
    let own_fields = faults.own_fields(object_rows, fields);

    macro_rules! with_text {
        ($($column:ident)*) => {
            ContactText {
                id,
                own_fields: &own_fields,
                elig_date: &elig_date,
                reach_date: &reach_date,
                $($column: faults.text(row.$column)),*
            }
        };
    }
    let text = with_text! {
        roid registrar_id name organization street1 street2 street3 city province postal_code country
        phone phone_ext fax fax_ext email enterprise_id validation
        elig_status elig_source reach_status reach_source reach_media
        local_name local_organization local_street1 local_street2 local_street3
        local_city local_province
    };
    Some(ObjectChange::Contact(Contact::new(&text, facts)))
}

/// A copy of the contact that discloses nothing.
pub(super) fn hidden(contact: &Contact) -> Contact {
    let facts = ContactAttributes {
        restricted: true,
        withheld: DisclosureFields::ALL,
        consented: DisclosureFields::default(),
        ..*contact.attributes()
    };
    Contact::new(&contact.text(), facts)
}

fn fields(cell: Cell<'_>) -> ValueResult<DisclosureFields> {
    cell.read(
        "is no list out of name, organization, address, phone, fax, email",
        DisclosureFields::parse,
    )
}

fn qualification(cell: Cell<'_>) -> ValueResult<HolderSanction> {
    cell.read("is not frozen or blocked", |word| match &*word.to_ascii_lowercase() {
        "frozen" => Some(HolderSanction::Frozen),
        "blocked" => Some(HolderSanction::Blocked),
        _ => None,
    })
}
