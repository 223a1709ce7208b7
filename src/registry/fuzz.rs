//! A sample snapshot, and the checks on one that was read from a damaged checkpoint.

use crate::registry::*;

/// Parses a name that is known to be valid.
pub(super) fn name(text: &str) -> Name {
    Name::parse(text).unwrap()
}

fn time(seconds: i64) -> Option<Timestamp> {
    Some(Timestamp::from_seconds(1_800_000_000 + seconds))
}

/// One object of each kind, so that the order of a table does not matter. Every field is filled.
pub fn sample_snapshot() -> Snapshot {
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
    let mut snapshot = Snapshot::empty(time(19).unwrap());
    snapshot.read_at = time(20).unwrap();
    for change in changes {
        assert!(snapshot.apply(change));
    }
    snapshot
}

/// Does what a node does with a snapshot: it reads the objects, stores them again, and follows
/// changes to them. None of that may panic.
pub fn use_every_object(snapshot: Snapshot) {
    let mut bytes = Vec::new();
    snapshot.write_to(&mut bytes).unwrap();
    Snapshot::read_from(&mut &bytes[..]).unwrap();

    let mut changed = snapshot.clone();
    for domain in snapshot.domains().iter() {
        let unpacked = domain.unpack();
        let name = unpacked.name;
        changed.apply(ObjectChange::Domain(unpacked));
        changed.apply(ObjectChange::RemoveDomain(name));
    }
    for contact in snapshot.contacts().iter() {
        changed.apply(ObjectChange::Contact(Contact::new(&contact.text(), *contact.attributes())));
        changed.apply(ObjectChange::RemoveContact(contact.id()));
    }
    for host in snapshot.hosts().iter() {
        changed.apply(ObjectChange::RemoveHost(host.name.as_ref()));
    }
    changed.differences_from(&snapshot);
}
