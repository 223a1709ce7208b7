//! Hosts, registrars, reserved names, applications and announcements from their rows.

use std::net::IpAddr;

use ipnet::IpNet;

use super::faults::{DataFaults, LEFT_OUT};
use crate::config::Network;
use crate::registry::{
    Announcement, ApplicationStatus, DomainApplication, Host, ObjectChange, Registrar,
    RegistrarContact, Reservation, ReservedKind, ReservedName,
};
use crate::source::contract::{
    AddressRow, AnnouncementRow, ApplicationRow, HostRow, NetworkRow, RegistrarContactRow,
    RegistrarFieldRow, RegistrarRow, ReservedRow,
};
use crate::source::join::ObjectRows;
use crate::source::rows::{Cell, ValueResult};

/// The change that sets an object; `None` if the object is left out.
type ReadObject = Option<ObjectChange<'static>>;

/// Makes a host. Addresses alone make a host: glue needs no `pub_host` row.
pub(super) fn host(object_rows: &ObjectRows<'_>, faults: &mut DataFaults) -> ReadObject {
    let row = object_rows.parent.map(|row| row.record::<HostRow<_>>());
    let addresses = || object_rows.children::<AddressRow<_>>();
    let name = row.as_ref().map(|row| row.name).or_else(|| Some(addresses().next()?.host))?;
    let mut host = Host::new(faults.note(name.name(), "the host is left out")?);
    if let Some(row) = row {
        host.roid = faults.text(row.roid).into();
        host.registrar_id = faults.text(row.registrar_id).into();
        host.created = faults.time(row.created_at);
        host.updated = faults.time(row.updated_at);
    }
    for row in addresses() {
        host.addresses.extend(faults.note(row.address.read("is no IP address", address), LEFT_OUT));
    }
    Some(ObjectChange::Host(host))
}

/// Parses one IP address. PostgreSQL's `inet`, cast to text, ends in `/32` or `/128`.
pub(super) fn address(text: &str) -> Option<IpAddr> {
    let single = |network: &IpNet| network.prefix_len() == network.max_prefix_len();
    text.parse().ok().or_else(|| Some(text.parse().ok().filter(single)?.addr()))
}

/// Makes a registrar, with its contacts and its networks.
pub(super) fn registrar(object_rows: &ObjectRows<'_>, faults: &mut DataFaults) -> ReadObject {
    let row: RegistrarRow<Cell<'_>> = object_rows.parent?.record();
    let id = faults.note(row.id.required(), "the registrar is left out")?.into();
    let name = faults.note(row.name.required(), LEFT_OUT).unwrap_or_default().into();
    let mut text = |cell| faults.text(cell).to_owned();
    let mut registrar = Registrar {
        id,
        name,
        iana_id: text(row.iana_id),
        url: text(row.url),
        whois_server: text(row.whois_server),
        rdap_url: text(row.rdap_url),
        street: [row.street1, row.street2, row.street3].map(&mut text).into(),
        city: text(row.city),
        province: text(row.province),
        postal_code: text(row.postal_code),
        country: text(row.country),
        phone: text(row.phone),
        fax: text(row.fax),
        email: text(row.email),
        abuse_email: text(row.abuse_email),
        abuse_phone: text(row.abuse_phone),
        ..Registrar::default()
    };
    for RegistrarContactRow { role, name, phone, fax, email, .. } in object_rows.children() {
        let [name, phone, fax, email] =
            [name, phone, fax, email].map(|cell| faults.text(cell).into());
        let list = role.read("is not admin or tech", |word| match &*word.to_ascii_lowercase() {
            "admin" => Some(&mut registrar.admin),
            "tech" => Some(&mut registrar.tech),
            _ => None,
        });
        if let Some(list) = faults.note(list, "that contact is left out") {
            list.push(RegistrarContact { name, phone, fax, email });
        }
    }
    for NetworkRow { network, .. } in object_rows.children() {
        registrar.networks.extend(faults.note(own_network(network), LEFT_OUT));
    }
    let fields = object_rows.children().map(|row: RegistrarFieldRow<_>| [row.name, row.value]);
    registrar.own_fields = faults.own_fields(object_rows, fields);
    Some(ObjectChange::Registrar(registrar.into()))
}

/// Parses a registrar's network, and refuses a very wide one. Registrars often list these
/// themselves, and `0.0.0.0/0` would lift the limits for everyone.
fn own_network(cell: Cell<'_>) -> ValueResult<IpNet> {
    let Network(network) = cell.read("is no address or CIDR range", Network::parse)?;
    let widest = if network.addr().is_ipv4() { 8 } else { 16 };
    let is_narrow = network.prefix_len() >= widest;
    is_narrow.then_some(network).ok_or(cell.unreadable("is wider than /8, or /16 for IPv6"))
}

/// Makes a reserved name with its rules. A rule of an unknown kind may be a secret one, so it shows
/// nothing.
pub(super) fn reserved(object_rows: &ObjectRows<'_>, faults: &mut DataFaults) -> ReadObject {
    let rule = |row: ReservedRow<Cell<'_>>| -> ValueResult<Reservation> {
        let kind = |word: &str| match &*word.to_ascii_lowercase() {
            "reserved" => Some(ReservedKind::Reserved),
            "restricted" => Some(ReservedKind::Restricted),
            "blocked" => Some(ReservedKind::Blocked),
            _ => None,
        };
        Ok(Reservation {
            kind: row.kind.read("is not reserved, restricted or blocked", kind)?,
            zone: row.zone.zone()?,
            reason: row.reason.text().unwrap_or_default().into(),
        })
    };
    let name = object_rows.children::<ReservedRow<_>>().next()?.name.name();
    let name = faults.note(name, "the rule is left out")?;
    let rules =
        object_rows.children().filter_map(|row| faults.note(rule(row), "the rule is left out"));
    let rules: Vec<_> = rules.collect();
    (!rules.is_empty()).then_some(ObjectChange::Reserved(ReservedName { name, rules }))
}

/// Makes an application. It is left out whole if any value is unreadable, since a status or a time
/// read as empty could make it public.
pub(super) fn application(object_rows: &ObjectRows<'_>, faults: &mut DataFaults) -> ReadObject {
    let read = |row: ApplicationRow<Cell<'_>>| -> ValueResult<DomainApplication> {
        let status =
            |cell: Cell<'_>| cell.read("is no application status", ApplicationStatus::parse);
        Ok(DomainApplication {
            id: row.id.required()?.into(),
            name: row.name.name()?,
            registrar_id: row.registrar_id.text()?.into(),
            registrant_id: row.registrant_id.text()?.into(),
            phase: row.phase.text()?.into(),
            status: row.status.optional(status)?,
            intended_use: row.intended_use.text()?.into(),
            created: row.created_at.time()?,
            validated: row.validated_at.time()?,
            published_from: row.published_from.time()?,
            published_until: row.published_until.time()?,
        })
    };
    let application = read(object_rows.parent?.record());
    faults.note(application, "the application is left out").map(ObjectChange::Application)
}

/// Makes an announcement. It is left out whole if any value is unreadable.
pub(super) fn announcement(object_rows: &ObjectRows<'_>, faults: &mut DataFaults) -> ReadObject {
    let read = |row: AnnouncementRow<Cell<'_>>| -> ValueResult<Announcement> {
        Ok(Announcement {
            id: row.id.required()?.into(),
            title: row.title.required()?.into(),
            published: row.published_at.time()?.ok_or(row.published_at.unreadable("is empty"))?,
            zone: row.zone.zone()?,
            body: row.body.text()?.into(),
            link: row.link.text()?.into(),
        })
    };
    let announcement = read(object_rows.parent?.record());
    faults.note(announcement, "the announcement is left out").map(ObjectChange::Announcement)
}
