//! Domain objects (RFC 5731).
//!
//! A source fills in an [`UnpackedDomain`], and the snapshot packs that into a [`Domain`]. There
//! can be millions of domains, so each is one allocation: the text fields are joined, the set of
//! name servers is shared, and what few domains have is kept aside.

mod binary;

use std::fmt;
use std::net::IpAddr;
use std::sync::Arc;

use borsh::{BorshDeserialize, BorshSerialize};
use triomphe::ThinArc;

use super::dnssec::DnssecData;
use super::name::{Name, NameRef};
use super::sorted::sorted_unique;
use super::status::EppStatusSet;
use super::table::Keyed;
use super::text::{self, clean};
use super::time::Timestamp;

/// The role in which a domain lists a contact.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
#[serde(rename_all = "lowercase")]
pub enum ContactRole {
    Registrant,
    Admin,
    Tech,
    Billing,
}

impl ContactRole {
    /// Every role, in the order of the variants.
    pub const ALL: [Self; 4] = [Self::Registrant, Self::Admin, Self::Tech, Self::Billing];

    /// Returns the role's name in the database, in profiles and in WHOIS layouts.
    pub fn word(self) -> &'static str {
        ["registrant", "admin", "tech", "billing"][self as usize]
    }

    /// Reads a role's name in any letter case.
    pub fn parse(word: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|role| role.word().eq_ignore_ascii_case(word.trim()))
    }
}

/// The dates of a domain's life cycle. Any of them may be unknown.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct DomainDates {
    pub created: Option<Timestamp>,
    pub updated: Option<Timestamp>,
    pub transferred: Option<Timestamp>,
    /// When the registration expires. That alone never takes a domain out of the zone.
    pub expires: Option<Timestamp>,
    /// When its deletion was requested.
    pub delete_requested: Option<Timestamp>,
    /// When it leaves the zone, with no further write to the database.
    pub deactivates: Option<Timestamp>,
    /// When it is deleted. It leaves the zone then at the latest.
    pub deletes: Option<Timestamp>,
    /// When the name can be registered again.
    pub releases: Option<Timestamp>,
}

/// The addresses that one domain's delegation gives to a name server at or beneath that domain.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, BorshSerialize, BorshDeserialize)]
pub struct DomainGlue {
    pub host: Name,
    /// The addresses, sorted with IPv4 first, and unique.
    pub addresses: Vec<IpAddr>,
}

/// A domain with its fields laid out one by one, as a source reads it from the database. Empty text
/// means that no value is stored, and the lists may be in any order.
#[derive(Debug, Clone)]
pub struct UnpackedDomain<'a> {
    pub name: NameRef<'a>,
    /// The repository object identifier (RFC 5730, section 2.8).
    pub roid: &'a str,
    pub registrar_id: &'a str,
    pub registrant_id: &'a str,
    pub reseller: &'a str,
    /// The name of the IDN table under which it was registered.
    pub idn_table: &'a str,
    pub dates: DomainDates,
    /// Whether it is kept out of the zone until its holder's details are verified.
    pub verification_pending: bool,
    /// Whether a dispute about the name is open.
    pub disputed: bool,
    pub statuses: EppStatusSet,
    /// The stored status words that are neither EPP nor grace-period statuses.
    pub other_statuses: Vec<&'a str>,
    /// The ids of the admin, tech and billing contacts, each with its role.
    pub contacts: Vec<(ContactRole, &'a str)>,
    pub name_servers: Vec<Name>,
    pub dnssec: Vec<DnssecData<'a>>,
    /// Other names, usually IDN variants, that are delegated together with this one.
    pub variants: Vec<Name>,
    /// The addresses that belong to this delegation, with one entry for each host.
    pub glue: Vec<DomainGlue>,
    /// The registry's own fields, packed by `OwnField::pack`.
    pub own_fields: String,
}

impl<'a> UnpackedDomain<'a> {
    /// Creates a domain that has nothing but its name.
    pub fn new(name: NameRef<'a>) -> Self {
        Self {
            name,
            roid: "",
            registrar_id: "",
            registrant_id: "",
            reseller: "",
            idn_table: "",
            dates: DomainDates::default(),
            verification_pending: false,
            disputed: false,
            statuses: EppStatusSet::default(),
            other_statuses: Vec::new(),
            contacts: Vec::new(),
            name_servers: Vec::new(),
            dnssec: Vec::new(),
            variants: Vec::new(),
            glue: Vec::new(),
            own_fields: String::new(),
        }
    }
}

/// A sorted set of name servers, which all the domains of one provider share.
pub(super) type NameServerSet = Arc<Vec<Name>>;

/// A registered domain as a snapshot stores it. Clones share the one allocation.
///
/// The allocation holds a [`DomainHeader`], then the packed text fields, then the packed DNSSEC
/// data.
#[derive(Clone)]
pub struct Domain(ThinArc<DomainHeader, u8>);

/// The fields of a packed domain that have a fixed size.
#[derive(PartialEq)]
struct DomainHeader {
    created: Option<Timestamp>,
    updated: Option<Timestamp>,
    expires: Option<Timestamp>,
    name_servers: NameServerSet,
    /// This is `None` when all of these fields have their default values.
    rare: Option<Box<RareDomainFields>>,
    statuses: EppStatusSet,
    /// How many of the bytes after the header are text. The rest is DNSSEC data.
    text_length: u32,
}

/// The fields that few domains have, kept aside so that the other domains do not pay for them.
#[derive(Clone, Default, PartialEq, BorshSerialize, BorshDeserialize)]
struct RareDomainFields {
    /// The dates other than the three in the header.
    dates: DomainDates,
    verification_pending: bool,
    disputed: bool,
    other_statuses: Box<[Box<str>]>,
    variants: Box<[Name]>,
    glue: Box<[DomainGlue]>,
    own_fields: Box<str>,
}

/// The position of each field in a domain's packed text.
enum TextField {
    Name,
    Roid,
    Registrar,
    Registrant,
    Reseller,
    IdnTable,
    /// From here on, each contact takes two fields: its role's digit and its id.
    Contacts,
}

/// How each [`ContactRole`] is written in the packed text: as its index in [`ContactRole::ALL`].
const ROLE_DIGITS: [&str; 4] = ["0", "1", "2", "3"];

impl Domain {
    /// Cleans, sorts and packs a domain. `intern` is called once, to exchange the sorted name
    /// servers for the copy that is shared with other domains.
    pub(super) fn pack(
        record: UnpackedDomain<'_>,
        intern: impl FnOnce(Vec<Name>) -> NameServerSet,
    ) -> Self {
        let UnpackedDomain { name, roid, registrar_id, registrant_id, reseller, idn_table, .. } =
            record;
        let fixed = [name.as_str(), roid, registrar_id, registrant_id, reseller, idn_table];
        let contacts = sorted_unique(record.contacts);
        let contact_fields =
            contacts.iter().flat_map(|&(role, id)| [ROLE_DIGITS[role as usize], id]);
        let mut bytes = text::pack(fixed.into_iter().chain(contact_fields)).into_bytes();
        let text_length = bytes.len() as u32;
        for entry in sorted_unique(record.dnssec) {
            entry.pack(&mut bytes);
        }

        let DomainDates { created, updated, expires, .. } = record.dates;
        let words = record.other_statuses.iter().map(|word| clean(word).into());
        let rare = RareDomainFields {
            dates: DomainDates { created: None, updated: None, expires: None, ..record.dates },
            verification_pending: record.verification_pending,
            disputed: record.disputed,
            other_statuses: sorted_unique(words.collect()).into(),
            variants: sorted_unique(record.variants).into(),
            glue: sorted_unique(record.glue).into(),
            own_fields: record.own_fields.into(),
        };
        let header = DomainHeader {
            created,
            updated,
            expires,
            name_servers: intern(sorted_unique(record.name_servers)),
            rare: (rare != RareDomainFields::default()).then(|| Box::new(rare)),
            statuses: record.statuses,
            text_length,
        };
        Self(ThinArc::from_header_and_slice(header, &bytes))
    }

    /// Returns the fields from which an equal domain would be packed.
    pub fn unpack(&self) -> UnpackedDomain<'_> {
        UnpackedDomain {
            name: self.name(),
            roid: self.roid(),
            registrar_id: self.registrar_id(),
            registrant_id: self.registrant_id(),
            reseller: self.reseller(),
            idn_table: self.idn_table(),
            dates: self.dates(),
            verification_pending: self.verification_pending(),
            disputed: self.disputed(),
            statuses: self.statuses(),
            other_statuses: self.other_statuses().iter().map(|word| &**word).collect(),
            contacts: self
                .contacts()
                .filter(|(role, _)| *role != ContactRole::Registrant)
                .collect(),
            name_servers: self.name_servers().to_vec(),
            dnssec: self.dnssec().collect(),
            variants: self.variants().to_vec(),
            glue: self.glue().to_vec(),
            own_fields: self.own_fields().into(),
        }
    }

    /// Returns where the domain lies in memory. A pass over all domains is several times as fast
    /// when it visits them in this order.
    pub fn memory_address(&self) -> usize {
        self.0.as_ptr().addr()
    }

    fn header(&self) -> &DomainHeader {
        &self.0.header.header
    }

    fn rare(&self) -> Option<&RareDomainFields> {
        self.header().rare.as_deref()
    }

    fn text(&self) -> &[u8] {
        &self.0.slice[..self.header().text_length as usize]
    }

    /// Returns the registered name.
    pub fn name(&self) -> NameRef<'_> {
        NameRef::from_stored(text::field(self.text(), TextField::Name as usize))
    }

    /// Returns the repository object identifier, which is empty if none is stored.
    pub fn roid(&self) -> &str {
        text::field(self.text(), TextField::Roid as usize)
    }

    /// Returns the id of the sponsoring registrar, which is empty if none is stored.
    pub fn registrar_id(&self) -> &str {
        text::field(self.text(), TextField::Registrar as usize)
    }

    /// Returns the id of the holder's contact, which is empty if none is stored.
    pub fn registrant_id(&self) -> &str {
        text::field(self.text(), TextField::Registrant as usize)
    }

    /// Returns the reseller, which is empty if none is stored.
    pub fn reseller(&self) -> &str {
        text::field(self.text(), TextField::Reseller as usize)
    }

    /// Returns the name of the IDN table, which is empty if none is stored.
    pub fn idn_table(&self) -> &str {
        text::field(self.text(), TextField::IdnTable as usize)
    }

    /// Iterates over the role and id of every contact, in order of role with the registrant first.
    pub fn contacts(&self) -> impl Iterator<Item = (ContactRole, &str)> {
        let mut fields = text::unpack(self.text()).skip(TextField::Contacts as usize);
        let others = std::iter::from_fn(move || {
            let role = ContactRole::ALL.get(fields.next()?.parse::<usize>().ok()?)?;
            Some((*role, fields.next()?))
        });
        let all = std::iter::once((ContactRole::Registrant, self.registrant_id())).chain(others);
        all.filter(|(_, id)| !id.is_empty())
    }

    /// Returns the stored dates. A profile may derive more from them.
    pub fn dates(&self) -> DomainDates {
        let &DomainHeader { created, updated, expires, .. } = self.header();
        let rare = self.rare().map(|rare| rare.dates).unwrap_or_default();
        DomainDates { created, updated, expires, ..rare }
    }

    /// Returns the stored statuses. Those shown to the public can differ.
    pub fn statuses(&self) -> EppStatusSet {
        self.header().statuses
    }

    /// Returns the stored status words that are neither EPP nor grace-period statuses.
    pub fn other_statuses(&self) -> &[Box<str>] {
        self.rare().map_or(&[], |rare| &rare.other_statuses)
    }

    /// Returns whether the domain is waiting for its holder's details to be verified.
    pub fn verification_pending(&self) -> bool {
        self.rare().is_some_and(|rare| rare.verification_pending)
    }

    /// Returns whether a dispute about the name is open.
    pub fn disputed(&self) -> bool {
        self.rare().is_some_and(|rare| rare.disputed)
    }

    /// Returns the names of the name servers, sorted and unique.
    pub fn name_servers(&self) -> &[Name] {
        &self.header().name_servers
    }

    /// Returns the other names that are delegated together with this one, sorted and unique.
    pub fn variants(&self) -> &[Name] {
        self.rare().map_or(&[], |rare| &rare.variants)
    }

    /// Returns the addresses that belong to this delegation, in order of host.
    pub fn glue(&self) -> &[DomainGlue] {
        self.rare().map_or(&[], |rare| &rare.glue)
    }

    /// Returns the addresses that this delegation gives to a host, if it gives any.
    pub fn glue_of(&self, host: NameRef<'_>) -> Option<&[IpAddr]> {
        let found = self.glue().iter().find(|glue| glue.host.as_ref() == host);
        found.map(|glue| glue.addresses.as_slice())
    }

    /// Returns the registry's own fields, packed by `OwnField::pack`.
    pub fn own_fields(&self) -> &str {
        self.rare().map_or("", |rare| &rare.own_fields)
    }

    /// Iterates over the domain's own name and then its variants.
    pub fn names(&self) -> impl Iterator<Item = NameRef<'_>> {
        std::iter::once(self.name()).chain(self.variants().iter().map(Name::as_ref))
    }

    /// Iterates over the stored keys and DS records.
    pub fn dnssec(&self) -> impl Iterator<Item = DnssecData<'_>> + Clone {
        let mut packed = &self.0.slice[self.header().text_length as usize..];
        std::iter::from_fn(move || DnssecData::unpack(&mut packed))
    }
}

impl Keyed for Domain {
    fn key(&self) -> &str {
        self.name().as_str()
    }
}

impl PartialEq for Domain {
    fn eq(&self, other: &Self) -> bool {
        self.0.as_ptr() == other.0.as_ptr()
            || (self.0.slice == other.0.slice && self.header() == other.header())
    }
}

impl fmt::Debug for Domain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Domain({})", self.name())
    }
}
