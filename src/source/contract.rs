//! The database contract: the relations that a registry's database offers, and their columns.
//!
//! A [`Relation`] describes one table or view, and an [`ObjectKind`] names the relations that make
//! up one kind of object. The reference schema, every query and `check` are derived from these
//! definitions, so they cannot disagree.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::fmt;

use borsh::{BorshDeserialize, BorshSerialize};

use crate::registry::{ListedFields, Name, clean};

/// The `contract_version` that this release reads.
pub(super) const VERSION: i64 = 1;

/// What a column holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum ColumnType {
    /// A domain name.
    Name,
    /// An id or a word of a fixed list.
    Word,
    Text,
    Number,
    Time,
    Flag,
    /// A number or a time, by which a log is ordered.
    Position,
}

/// One column of a relation. It is displayed with the relation's name.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Column {
    pub relation: &'static str,
    pub name: &'static str,
    pub holds: ColumnType,
    /// Whether a relation that exists must have this column.
    pub required: bool,
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.relation {
            "" => f.write_str(self.name),
            relation => write!(f, "{relation}.{}", self.name),
        }
    }
}

/// A table or a view. Its first column is the key of the object that a row belongs to.
#[derive(Debug)]
pub struct Relation {
    pub name: &'static str,
    pub(super) columns: &'static [Column],
}

impl Relation {
    /// The column that holds the object's key.
    pub(super) fn key(&self) -> &'static Column {
        &self.columns[0]
    }
}

impl PartialEq for Relation {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

/// One row of a relation, with a `T` for each column.
pub trait RelationRow<T>: Sized {
    /// The relation that such rows belong to.
    const RELATION: &'static Relation;

    /// Makes a row by calling `value` with the index of each column.
    fn fill(value: impl Fn(usize) -> T) -> Self;

    /// The row's values, in the order of the columns.
    fn values(self) -> impl Iterator<Item = T>;
}

/// For each relation: a constant that describes it, and a struct for one of its rows.
macro_rules! relations {
    ($(#[$list_doc:meta])* $list:ident: $($constant:ident $record:ident $name:literal {
        $($column:ident: $holds:ident $($mark:literal)?),* $(,)?
    })*) => {
        $(
            #[doc = concat!("The relation `", $name, "`.")]
            pub const $constant: &Relation = &Relation {
                name: $name,
                columns: &[$(Column {
                    relation: $name,
                    name: stringify!($column),
                    holds: ColumnType::$holds,
                    required: matches!(concat!($($mark)?).as_bytes(), b"required"),
                }),*],
            };

            #[doc = concat!("One row of `", $name, "`.")]
            #[derive(Default)]
            pub struct $record<T> { $(pub $column: T),* }

            impl<T> RelationRow<T> for $record<T> {
                const RELATION: &'static Relation = $constant;

                #[inline(always)]
                fn fill(value: impl Fn(usize) -> T) -> Self {
                    #[expect(non_camel_case_types)]
                    enum Place { $($column),* }
                    Self { $($column: value(Place::$column as usize)),* }
                }

                fn values(self) -> impl Iterator<Item = T> {
                    [$(self.$column),*].into_iter()
                }
            }
        )*

        $(#[$list_doc])*
        pub(super) const $list: &[&Relation] = &[$($constant),*];
    };
}

relations! {
    /// The relations that the reference schema has.
    RELATIONS:
    DOMAIN DomainRow "pub_domain" {
        name: Name "required", roid: Word, registrar_id: Word, registrant_id: Word, reseller: Text,
        created_at: Time, updated_at: Time, transferred_at: Time, expires_at: Time,
        delete_requested_at: Time, deactivates_at: Time, deletes_at: Time, releases_at: Time,
        verification_pending: Flag, disputed: Flag, idn_table: Text,
    }
    STATUS StatusRow "pub_domain_status" { domain: Name "required", status: Word "required" }
    DOMAIN_CONTACT DomainContactRow "pub_domain_contact" {
        domain: Name "required", role: Word "required", contact_id: Word "required",
    }
    NAME_SERVER NameServerRow "pub_domain_ns" { domain: Name "required", host: Name "required" }
    DNSSEC DnssecRow "pub_domain_dnssec" {
        domain: Name "required", algorithm: Number "required",
        flags: Number, protocol: Number, public_key: Text,
        key_tag: Number, digest_type: Number, digest: Text,
    }
    VARIANT VariantRow "pub_domain_variant" { domain: Name "required", variant: Name "required" }
    HOST HostRow "pub_host" {
        name: Name "required", roid: Word, registrar_id: Word, created_at: Time, updated_at: Time,
    }
    ADDRESS AddressRow "pub_host_address" { host: Name "required", address: Word "required" }
    CONTACT ContactRow "pub_contact" {
        id: Word "required", roid: Word, registrar_id: Word, kind: Word,
        name: Text, organization: Text, street1: Text, street2: Text, street3: Text,
        city: Text, province: Text, postal_code: Text, country: Text,
        local_name: Text, local_organization: Text,
        local_street1: Text, local_street2: Text, local_street3: Text,
        local_city: Text, local_province: Text,
        phone: Text, phone_ext: Text, fax: Text, fax_ext: Text, email: Text,
        restricted: Flag, withheld: Text, consented: Text, enterprise_id: Text,
        validation: Word, qualification: Word,
        elig_status: Text, elig_source: Text, elig_date: Time,
        reach_status: Text, reach_source: Text, reach_media: Text, reach_date: Time,
        created_at: Time, updated_at: Time,
    }
    REGISTRAR RegistrarRow "pub_registrar" {
        id: Word "required", name: Text "required", iana_id: Word,
        url: Text, whois_server: Text, rdap_url: Text,
        street1: Text, street2: Text, street3: Text,
        city: Text, province: Text, postal_code: Text, country: Text,
        phone: Text, fax: Text, email: Text, abuse_email: Text, abuse_phone: Text,
    }
    REGISTRAR_CONTACT RegistrarContactRow "pub_registrar_contact" {
        registrar_id: Word "required", role: Word "required",
        name: Text, phone: Text, fax: Text, email: Text,
    }
    NETWORK NetworkRow "pub_registrar_network" {
        registrar_id: Word "required", network: Word "required",
    }
    RESERVED ReservedRow "pub_reserved" {
        name: Name "required", kind: Word "required", zone: Name, reason: Text,
    }
    APPLICATION ApplicationRow "pub_application" {
        id: Word "required", name: Name "required", registrar_id: Word, registrant_id: Word,
        phase: Text, status: Word, intended_use: Text,
        created_at: Time, validated_at: Time, published_from: Time, published_until: Time,
    }
    ANNOUNCEMENT AnnouncementRow "pub_announcement" {
        id: Word "required", title: Text "required", published_at: Time "required",
        zone: Name, body: Text, link: Text,
    }
    CHANGE ChangeRow "pub_change" {
        seq: Number "required", object_kind: Word "required", object_key: Word "required",
    }
    META MetaRow "pub_meta" { name: Word "required", value: Word "required" }
}

relations! {
    /// The further relations of objects that only some registries need.
    EXTENSIONS:
    GLUE GlueRow "pub_domain_glue" { domain: Name "required", host: Name "required", address: Word "required" }
    DOMAIN_FIELD DomainFieldRow "pub_domain_field" { domain: Name "required", name: Word "required", value: Text "required" }
    SET SetRow "pub_set" {
        handle: Word "required", kind: Word "required", registrar_id: Word, created_at: Time, updated_at: Time,
    }
    SET_CONTACT SetContactRow "pub_set_contact" {
        handle: Word "required", kind: Word "required", contact_id: Word "required",
    }
    SET_HOST SetHostRow "pub_set_host" { handle: Word "required", host: Name "required", address: Word }
    SET_KEY SetKeyRow "pub_set_key" {
        handle: Word "required", flags: Number "required", protocol: Number "required",
        algorithm: Number "required", public_key: Text "required",
    }
    CONTACT_FIELD ContactFieldRow "pub_contact_field" {
        contact_id: Word "required", name: Word "required", value: Text "required",
    }
    REGISTRAR_FIELD RegistrarFieldRow "pub_registrar_field" {
        registrar_id: Word "required", name: Word "required", value: Text "required",
    }
}

/// Each kind of object that can have own fields, with its parent relation and the listed names.
pub(super) fn with_own_fields(
    fields: &ListedFields,
) -> [(ObjectKind, &'static Relation, &BTreeSet<String>); 3] {
    [
        (ObjectKind::Domain, DOMAIN, &fields.domain),
        (ObjectKind::Contact, CONTACT, &fields.contact),
        (ObjectKind::Registrar, REGISTRAR, &fields.registrar),
    ]
}

/// Stands for any further column of a parent relation in the message about a bad value.
pub(super) const OWN_COLUMN: &Column =
    &Column { relation: "", name: "a further column", holds: ColumnType::Text, required: false };

/// Describes the views with these names as history logs.
macro_rules! history_logs {
    ($($name:literal)*) => {
        &[$(&Relation {
            name: $name,
            columns: &[
                Column { relation: $name, name: "position", holds: ColumnType::Position, required: true },
                Column { relation: $name, name: "object_kind", holds: ColumnType::Word, required: true },
                Column { relation: $name, name: "object_key", holds: ColumnType::Word, required: true },
            ],
        }),*]
    };
}

/// The views over a registry's own history that can stand in for `pub_change`, or add to it.
pub(super) const HISTORY_LOGS: &[&Relation] = history_logs! {
    "pub_log_1" "pub_log_2" "pub_log_3" "pub_log_4" "pub_log_5" "pub_log_6" "pub_log_7" "pub_log_8"
    "pub_log_9"
};

/// Every relation of the contract.
pub(super) fn all_relations() -> impl Iterator<Item = &'static Relation> {
    RELATIONS.iter().chain(EXTENSIONS).chain(HISTORY_LOGS).copied()
}

/// The relations that a database must have. Any other reads as empty if it is missing.
pub(super) const REQUIRED: [&Relation; 2] = [DOMAIN, NAME_SERVER];

/// What `pub_change.object_kind` names: an object that is read, and replaced, as a whole.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, BorshSerialize, BorshDeserialize,
)]
pub enum ObjectKind {
    Domain,
    Host,
    Contact,
    Registrar,
    Reserved,
    Application,
    Announcement,
    /// The name-server set and the key set that have one handle.
    Set,
}

impl ObjectKind {
    /// Every kind, in the order of loading. Domains come first, so that contacts can reuse the
    /// memory that joining them took.
    pub const ALL: [Self; 8] = [
        Self::Domain,
        Self::Host,
        Self::Contact,
        Self::Registrar,
        Self::Reserved,
        Self::Application,
        Self::Announcement,
        Self::Set,
    ];

    /// The kind's name in `pub_change.object_kind`.
    pub fn word(self) -> &'static str {
        ["domain", "host", "contact", "registrar", "reserved", "application", "announcement", "set"]
            [self as usize]
    }

    /// The kind with that name, in any case.
    pub(super) fn parse(word: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.word().eq_ignore_ascii_case(word))
    }

    /// The relation that has one row for each object. Reserved names and sets have none.
    pub(super) fn parent(self) -> Option<&'static Relation> {
        match self {
            Self::Domain => Some(DOMAIN),
            Self::Host => Some(HOST),
            Self::Contact => Some(CONTACT),
            Self::Registrar => Some(REGISTRAR),
            Self::Reserved | Self::Set => None,
            Self::Application => Some(APPLICATION),
            Self::Announcement => Some(ANNOUNCEMENT),
        }
    }

    /// The relations that have any number of rows for each object.
    pub(super) fn children(self) -> &'static [&'static Relation] {
        match self {
            Self::Domain => &[STATUS, DOMAIN_CONTACT, NAME_SERVER, DNSSEC, VARIANT],
            Self::Host => &[ADDRESS],
            Self::Registrar => &[REGISTRAR_CONTACT, NETWORK],
            Self::Reserved => &[RESERVED],
            Self::Contact | Self::Application | Self::Announcement | Self::Set => &[],
        }
    }

    /// The child relations that the reference schema lacks.
    pub(super) fn extensions(self) -> &'static [&'static Relation] {
        match self {
            Self::Domain => &[GLUE, DOMAIN_FIELD],
            Self::Contact => &[CONTACT_FIELD],
            Self::Registrar => &[REGISTRAR_FIELD],
            Self::Set => &[SET, SET_CONTACT, SET_HOST, SET_KEY],
            _ => &[],
        }
    }

    /// This kind's relations in the reference schema. The parent comes last, as the join requires.
    pub(super) fn relations(self) -> impl Iterator<Item = &'static Relation> {
        self.children().iter().copied().chain(self.parent())
    }

    /// Whether its key is a domain name.
    pub fn is_named(self) -> bool {
        matches!(self, Self::Domain | Self::Host | Self::Reserved)
    }

    /// The snapshot's key for a stored one. A name that is unreadable stands for itself.
    pub(super) fn key(self, stored: &str) -> Cow<'_, str> {
        let plain = |byte: u8| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-' | b'.');
        if !self.is_named() {
            clean(stored)
        } else if stored.bytes().fold(true, |all, byte| all & plain(byte)) && !stored.ends_with('.')
        {
            stored.into()
        } else {
            Name::parse(stored).map_or_else(|_| clean(stored), |name| name.to_string().into())
        }
    }
}
