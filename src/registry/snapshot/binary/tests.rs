use super::*;
use crate::fuzz::{FuzzRun, InputReporter, damage};
use crate::registry::*;

fn name(text: &str) -> Name {
    Name::parse(text).unwrap()
}

fn time(seconds: i64) -> Option<Timestamp> {
    Some(Timestamp::from_seconds(1_800_000_000 + seconds))
}

/// One object of each kind, so that the order of a table does not matter. Every field is filled.
fn sample() -> Snapshot {
    let address: std::net::IpAddr = "2001:db8::1".parse().unwrap();
    let (domain, host) = (name("blåbär.example"), name("ns.blåbär.example"));
    let mut statuses = EppStatusSet::default();
    statuses.insert(EppStatus::ServerHold);
    let changes = [
        ObjectChange::Domain(UnpackedDomain {
            name: domain.as_ref(),
            roid: "D1",
            registrar_id: "R1",
            registrant_id: "C1",
            reseller: "Reseller",
            idn_table: "sv",
            dates: DomainDates {
                created: time(1),
                updated: time(2),
                transferred: time(3),
                expires: time(4),
                delete_requested: time(5),
                deactivates: time(6),
                deletes: time(7),
                releases: time(8),
            },
            verification_pending: true,
            disputed: false,
            statuses,
            other_statuses: vec!["outzone"],
            contacts: vec![(ContactRole::Tech, "C1")],
            name_servers: vec![host.clone()],
            dnssec: vec![DnssecData::Ds {
                key_tag: 1,
                algorithm: 13,
                digest_type: 2,
                digest: b"xy",
            }],
            variants: vec![name("blabar.example")],
            glue: vec![DomainGlue { host: host.clone(), addresses: vec![address] }],
            own_fields: OwnField::pack(vec![OwnField::new("lock", "yes")]),
        }),
        ObjectChange::Contact(Contact::new(
            &ContactText {
                id: "C1",
                roid: "C1-X",
                email: "a@b.example",
                own_fields: "[]",
                ..Default::default()
            },
            ContactAttributes {
                kind: ContactKind::Organization,
                restricted: true,
                withheld: DisclosureFields::parse("email").unwrap(),
                consented: DisclosureFields::parse("name").unwrap(),
                qualification: Some(HolderSanction::Blocked),
                created: time(9),
                updated: time(10),
            },
        )),
        ObjectChange::Host(Host {
            addresses: vec![address],
            created: time(11),
            ..Host::new(host.clone())
        }),
        ObjectChange::Registrar(Box::new(Registrar {
            id: "R1".into(),
            admin: vec![RegistrarContact { name: "Desk".into(), ..Default::default() }],
            networks: vec!["192.0.2.0/24".parse().unwrap()],
            own_fields: "[]".into(),
            ..Default::default()
        })),
        ObjectChange::Reserved(ReservedName {
            name: name("bank"),
            rules: vec![Reservation {
                kind: ReservedKind::Blocked,
                zone: Some(Name::root()),
                reason: "Law".into(),
            }],
        }),
        ObjectChange::Application(DomainApplication {
            id: "A1".into(),
            name: name("new.example"),
            registrar_id: "R1".into(),
            registrant_id: "C1".into(),
            phase: "sunrise".into(),
            status: Some(ApplicationStatus::Withdrawn),
            intended_use: "Shop".into(),
            created: time(12),
            validated: time(13),
            published_from: time(14),
            published_until: time(15),
        }),
        ObjectChange::Announcement(Announcement {
            id: "N1".into(),
            title: "News".into(),
            published: time(16).unwrap(),
            zone: Some(name("example")),
            body: "One\nTwo".into(),
            link: "https://nic.example/".into(),
        }),
        ObjectChange::Sets(SetsOfHandle {
            handle: "S1".into(),
            sets: vec![SharedSet {
                kind: SetKind::Keyset,
                registrar_id: "R1".into(),
                created: time(17),
                updated: time(18),
                contact_ids: vec!["C1".into()],
                hosts: vec![SetHost { name: host.clone(), addresses: vec![address] }],
                keys: vec![SetKey {
                    flags: 257,
                    protocol: 3,
                    algorithm: 13,
                    public_key: "AA==".into(),
                }],
            }],
        }),
    ];
    let mut snapshot =
        Snapshot { read_at: time(20).unwrap(), ..Snapshot::empty(time(19).unwrap()) };
    for change in changes {
        assert!(snapshot.apply(change));
    }
    snapshot
}

fn bytes_of(snapshot: &Snapshot) -> Vec<u8> {
    let mut bytes = Vec::new();
    snapshot.write_to(&mut bytes).unwrap();
    bytes
}

#[test]
fn every_object_and_index_comes_back() {
    let old = sample();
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
    let bytes = bytes_of(&sample());
    let mut checksum = flate2::Crc::new();
    checksum.update(&bytes);
    assert_eq!((bytes.len(), checksum.sum()), (897, 3_807_791_853));
}

#[test]
fn fuzz_stored_snapshots() {
    let mut run = FuzzRun::start(2000);
    let whole = bytes_of(&sample());
    let mut refused = 0;
    for _ in 0..run.inputs {
        let mut bytes = whole.clone();
        damage(&mut bytes, &[b"\xff\xff\xff\xff", b"\0", b"\x01", b"\x1f"], &mut run.random);
        let _reporter = InputReporter(&bytes);
        match Snapshot::read_from(&mut &bytes[..]) {
            Ok(snapshot) => snapshot.domains().iter().for_each(|domain| drop(domain.unpack())),
            Err(_) => refused += 1,
        }
    }
    assert!((1..run.inputs).contains(&refused), "{refused}");
}
