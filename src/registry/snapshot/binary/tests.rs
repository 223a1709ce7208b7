use super::*;
use crate::registry::fuzz::{name, sample_snapshot};
use crate::registry::*;

fn bytes_of(snapshot: &Snapshot) -> Vec<u8> {
    let mut bytes = Vec::new();
    snapshot.write_to(&mut bytes).unwrap();
    bytes
}

#[test]
fn every_object_and_index_comes_back() {
    let old = sample_snapshot();
    let mut new = Snapshot::read_from(&mut &bytes_of(&old)[..]).unwrap();
    assert_eq!((new.as_of, new.read_at), (old.as_of, old.read_at));
    assert_eq!(new.differences_from(&old), 0);
    assert!(new.domain_or_variant(name("blabar.example").as_ref()).is_some());
    assert!(new.contact_by_handle("c1-x").is_some());
    assert_eq!(new.hosts_with_address("2001:db8::1".parse().unwrap()).count(), 1);

    assert_eq!(new.name_server_sets, old.name_server_sets);
    new.apply(ObjectChange::RemoveDomain(name("blåbär.example").as_ref()));
    assert!(new.name_server_sets.is_empty());
}

/// If this fails, the checkpoint needs a new format, and must go on reading the present one.
#[test]
fn the_stored_form_has_not_changed() {
    let bytes = bytes_of(&sample_snapshot());
    let mut checksum = flate2::Crc::new();
    checksum.update(&bytes);
    assert_eq!((bytes.len(), checksum.sum()), (913, 2_839_602_286));
}
