//! Turns an object's rows into the snapshot's object.
//!
//! Bad data never fails a reading. Each value that cannot be read is replaced by what discloses and
//! delegates least, and is noted in the object's [`DataFaults`].

mod contact;
mod domain;
mod faults;
mod others;
mod sets;

use std::cell::OnceCell;

pub(super) use self::faults::DataFaults;
use super::contract::ObjectKind;
use super::join::ObjectRows;
use crate::registry::{InsertBatch, Keyed, Name, ObjectChange, ObjectTable, Snapshot};

/// Sets or removes the object, and returns its faults. `is_stored_good` says whether its state in
/// the snapshot, if it has one, may stand in for values that cannot be read.
pub(super) fn apply(
    snapshot: &mut Snapshot,
    pending_inserts: &mut InsertBatch,
    kind: ObjectKind,
    key: &str,
    object_rows: &ObjectRows<'_>,
    is_stored_good: bool,
) -> DataFaults {
    let mut faults = DataFaults::default();
    let change = match kind {
        ObjectKind::Domain => {
            match domain::name(object_rows, &mut faults) {
                Some(name) => {
                    // It is looked up only for a domain with bad data, which keeps a load fast.
                    let stored = OnceCell::new();
                    let last_good = || {
                        let domain = stored.get_or_init(|| snapshot.domains().get(key).cloned());
                        domain.as_ref().filter(|_| is_stored_good)
                    };
                    let mut decoded = Vec::new();
                    let record =
                        domain::read(&name, object_rows, &mut decoded, last_good, &mut faults);
                    if let Some(record) = record {
                        snapshot.apply_batched(ObjectChange::Domain(record), pending_inserts);
                    }
                    return faults;
                }
                None => None,
            }
        }
        ObjectKind::Contact => {
            let last_good = || snapshot.contacts().get(key).filter(|_| is_stored_good);
            contact::read(object_rows, last_good, &mut faults)
        }
        ObjectKind::Host => others::host(object_rows, &mut faults),
        ObjectKind::Registrar => others::registrar(object_rows, &mut faults),
        ObjectKind::Reserved => others::reserved(object_rows, &mut faults),
        ObjectKind::Application => others::application(object_rows, &mut faults),
        ObjectKind::Set => sets::read(object_rows, &mut faults),
        ObjectKind::Announcement => others::announcement(object_rows, &mut faults),
    };
    match change {
        Some(change) => snapshot.apply_batched(change, pending_inserts),
        None => remove(snapshot, kind, key),
    }
    faults
}

/// Restricts an object that has several parent rows, since those that are not used may forbid what
/// this one allows. A contact is hidden, and an application is left out.
pub(super) fn restrict_duplicate(snapshot: &mut Snapshot, kind: ObjectKind, key: &str) {
    match (kind, snapshot.contacts().get(key)) {
        (ObjectKind::Contact, Some(stored)) => {
            snapshot.apply(ObjectChange::Contact(contact::hidden(stored)));
        }
        (ObjectKind::Application, _) => remove(snapshot, kind, key),
        _ => {}
    }
}

/// Removes an object from the snapshot, if it is there.
pub(super) fn remove(snapshot: &mut Snapshot, kind: ObjectKind, key: &str) {
    let name = Name::parse(key).ok();
    let name = name.as_ref().map(Name::as_ref);
    let change = match kind {
        ObjectKind::Domain => name.map(ObjectChange::RemoveDomain),
        ObjectKind::Host => name.map(ObjectChange::RemoveHost),
        ObjectKind::Reserved => name.map(ObjectChange::RemoveReserved),
        ObjectKind::Contact => Some(ObjectChange::RemoveContact(key)),
        ObjectKind::Registrar => Some(ObjectChange::RemoveRegistrar(key)),
        ObjectKind::Application => Some(ObjectChange::RemoveApplication(key)),
        ObjectKind::Set => Some(ObjectChange::RemoveSets(key)),
        ObjectKind::Announcement => Some(ObjectChange::RemoveAnnouncement(key)),
    };
    if let Some(change) = change {
        snapshot.apply(change);
    }
}

/// The key of every object of one kind.
pub(super) fn keys(snapshot: &Snapshot, kind: ObjectKind) -> Box<dyn Iterator<Item = &str> + '_> {
    fn of<T: Keyed>(table: &ObjectTable<T>) -> Box<dyn Iterator<Item = &str> + '_> {
        Box::new(table.iter().map(T::key))
    }
    match kind {
        ObjectKind::Domain => of(snapshot.domains()),
        ObjectKind::Host => of(snapshot.hosts()),
        ObjectKind::Contact => of(snapshot.contacts()),
        ObjectKind::Registrar => Box::new(snapshot.registrars().keys().map(String::as_str)),
        ObjectKind::Reserved => of(snapshot.reserved()),
        ObjectKind::Application => of(snapshot.applications()),
        ObjectKind::Set => of(snapshot.sets()),
        ObjectKind::Announcement => of(snapshot.announcements()),
    }
}
