//! [`WhoisRecord`] is an answer in the form that layouts and the look-up page read.
//!
//! Its fields, and those of the structs within it, are the variables of a layout.
//! `docs/guides/profiles.md` describes them and operators' layouts use them, so fields may be added
//! but never renamed.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::net::IpAddr;

use serde::{Serialize, Serializer};

use super::lookup::{MAX_HOSTS, WhoisMatch, WhoisOutcome};
use super::query::WhoisQuery;
use crate::dns::rdata::DsRdata;
use crate::policy::{
    Disclosed, NameKind, PostalAddress, RegistryView, ShownApplication, ShownContact, ShownDomain,
    ShownField, ShownHost, ShownReservation, ShownSet, VerificationTag, WhoisQueryKind, ZoneId,
    ZonePlacement, ZonePolicy,
};
use crate::registry::{
    DnssecData, EppStatus, HolderSanction, NameRef, Registrar, Timestamp, clean,
};

/// Everything that a layout can print for one query. `answer` says which of the objects are set.
#[derive(Serialize)]
pub struct WhoisRecord<'a> {
    /// The zone whose layout writes the record.
    #[serde(skip)]
    pub zone_id: ZoneId,
    zone: NameRef<'a>,
    /// The kind of outcome, as [`WhoisMatch::word`] gives it.
    answer: &'static str,
    /// The name asked for.
    name: Option<NameRef<'a>>,
    /// That name with U-labels, if it has A-labels.
    unicode: Option<String>,
    /// What kind of name it is, if the query asked for a domain.
    pub kind: Option<NameKind>,
    /// Why it cannot be registered, though it has neither a record nor a reservation.
    obstacle: Option<&'static str>,
    /// The registered name that it lies beneath.
    parent: Option<NameRef<'a>>,
    /// The line that the client sent.
    query: Cow<'a, str>,
    /// The query's keyword, in lower case.
    keyword: String,
    /// The query's options, each with its argument or with empty text.
    flags: BTreeMap<Cow<'a, str>, Cow<'a, str>>,
    client: IpAddr,
    now: String,
    /// Whether the client has asked for help.
    help: bool,
    /// Whether there are more name servers than `hosts` lists.
    pub(super) is_cut: bool,
    domain: Option<DomainFields<'a>>,
    applications: Vec<ApplicationFields<'a>>,
    hosts: Vec<HostFields<'a>>,
    registrar: Option<&'a Registrar>,
    /// The registry's own fields of `registrar`.
    registrar_fields: Vec<ShownField>,
    contact: Option<ContactFields<'a>>,
    /// The set that was asked for, or those of the domain.
    sets: Vec<ShownSet<'a>>,
    reservation: Option<ShownReservation<'a>>,
    /// When the client's ban ends.
    until: Option<Timestamp>,
    /// The keywords that the profile accepts beside `domain`.
    keywords: &'a [WhoisQueryKind],
    /// When the registry was last known to be in this state.
    updated: String,
    /// The lines of the profile's terms of use.
    terms: Vec<&'a str>,
}

/// A domain's variables in a layout.
#[derive(Serialize)]
struct DomainFields<'a> {
    name: NameRef<'a>,
    unicode: Option<String>,
    canonical: Cow<'a, str>,
    roid: &'a str,
    reseller: &'a str,
    idn_table: &'a str,
    state: Option<&'a str>,
    /// The statuses in the profile's words.
    statuses: Vec<StatusWord<'a>>,
    /// The statuses by their EPP names, whatever the profile calls them.
    epp: Vec<&'a str>,
    in_zone: bool,
    created: Option<String>,
    updated: Option<String>,
    transferred: Option<String>,
    expires: Option<String>,
    delete_requested: Option<String>,
    deactivates: Option<String>,
    deletes: Option<String>,
    releases: Option<String>,
    contacts: Vec<ContactFields<'a>>,
    name_servers: Vec<HostFields<'a>>,
    ds: Vec<DsFields>,
    keys: Vec<KeyFields>,
    variants: Vec<VariantFields<'a>>,
    fields: Vec<ShownField>,
}

/// One of a domain's statuses, in the profile's word for it.
#[derive(Serialize)]
struct StatusWord<'a> {
    word: &'a str,
    /// The EPP status that the word spells, if any.
    epp: Option<&'static str>,
}

/// An IDN variant's variables in a layout.
#[derive(Serialize)]
struct VariantFields<'a> {
    name: NameRef<'a>,
    unicode: Option<String>,
}

/// A DS record's variables in a layout.
#[derive(Serialize)]
struct DsFields {
    key_tag: u16,
    algorithm: u8,
    digest_type: u8,
    digest: String,
}

/// A stored key's variables in a layout.
#[derive(Serialize)]
struct KeyFields {
    flags: u16,
    protocol: u8,
    algorithm: u8,
    /// The key in Base64.
    public_key: String,
}

/// A name server's variables in a layout.
#[derive(Serialize)]
struct HostFields<'a> {
    name: NameRef<'a>,
    roid: &'a str,
    addresses: &'a [IpAddr],
    /// The addresses, if the host lies in the answer's zone.
    glue: &'a [IpAddr],
    registrar: Option<&'a Registrar>,
}

/// An application's variables in a layout.
#[derive(Serialize)]
struct ApplicationFields<'a> {
    id: &'a str,
    name: NameRef<'a>,
    unicode: Option<String>,
    canonical: Cow<'a, str>,
    status: &'static str,
    phase: &'a str,
    intended_use: &'a str,
    applicant: Option<ContactFields<'a>>,
    registrar: Option<&'a Registrar>,
    created: Option<String>,
    from: Option<String>,
    until: Option<String>,
}

/// A contact's variables in a layout.
#[derive(Serialize)]
struct ContactFields<'a> {
    role: &'static str,
    id: MaybeHidden<'a>,
    handle: MaybeHidden<'a>,
    is_organization: bool,
    masked: bool,
    name: MaybeHidden<'a>,
    organization: MaybeHidden<'a>,
    street: Vec<MaybeHidden<'a>>,
    city: MaybeHidden<'a>,
    province: MaybeHidden<'a>,
    postal_code: MaybeHidden<'a>,
    country: MaybeHidden<'a>,
    phone: MaybeHidden<'a>,
    phone_ext: MaybeHidden<'a>,
    fax: MaybeHidden<'a>,
    fax_ext: MaybeHidden<'a>,
    email: MaybeHidden<'a>,
    enterprise_id: MaybeHidden<'a>,
    local: Option<LocalAddressFields<'a>>,
    fields: &'a [ShownField],
    /// The name of the contact's own registrar.
    registrar: Option<&'a str>,
    validation: &'a str,
    eligibility: Option<VerificationTag<'a>>,
    reachability: Option<VerificationTag<'a>>,
    qualification: Option<&'static str>,
    /// The id of the contact's own registrar.
    registrar_id: &'a str,
    created: Option<String>,
    updated: Option<String>,
}

/// The variables for the local form of a contact's name and address.
#[derive(Serialize)]
struct LocalAddressFields<'a> {
    name: MaybeHidden<'a>,
    organization: MaybeHidden<'a>,
    street: Vec<MaybeHidden<'a>>,
    city: MaybeHidden<'a>,
    province: MaybeHidden<'a>,
}

/// A value that a layout sees as text, or as `false` if it is hidden. Either way it can be tested
/// with `if`.
struct MaybeHidden<'a>(Option<&'a str>);

impl Serialize for MaybeHidden<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Some(text) => serializer.serialize_str(text),
            None => serializer.serialize_bool(false),
        }
    }
}

fn field<'a>(value: &'a Disclosed<impl AsRef<str>>) -> MaybeHidden<'a> {
    MaybeHidden(value.shown().map(AsRef::as_ref))
}

/// Returns the lines of a street. A hidden street is one hidden line, so their number is hidden
/// too.
fn street<'a>(address: &PostalAddress<'a>) -> Vec<MaybeHidden<'a>> {
    let lines = |lines: &Vec<&'a str>| lines.iter().map(|line| MaybeHidden(Some(line))).collect();
    address.street.shown().map_or_else(|| vec![MaybeHidden(None)], lines)
}

/// Converts shown objects into a layout's variables, under one zone's profile.
#[derive(Clone, Copy)]
struct RecordBuilder<'a> {
    zone: &'a ZonePolicy,
    view: Option<&'a RegistryView>,
}

impl<'a> WhoisRecord<'a> {
    /// Makes the record for a query and its outcome. `view` is `None` until the registry has been
    /// read.
    pub(super) fn new(
        query: &'a WhoisQuery<'_>,
        client: IpAddr,
        outcome: &'a WhoisOutcome<'a>,
        zone: &'a ZonePolicy,
        view: Option<&'a RegistryView>,
        now: Timestamp,
    ) -> Self {
        let WhoisOutcome { found, verdict } = outcome;
        // A variant may lie in another zone than its domain.
        let zone = if let WhoisMatch::Domain(domain) = found { domain.zone } else { zone };
        let builder = RecordBuilder { zone, view };
        let mut record = Self {
            zone_id: zone.id,
            zone: zone.name.as_ref(),
            answer: found.word(),
            name: query.name.as_ref().map(|name| name.as_ref()),
            unicode: query.name.as_ref().and_then(|name| name.as_ref().unicode()),
            kind: verdict.map(|verdict| verdict.kind),
            obstacle: verdict.and_then(|verdict| verdict.obstacle),
            parent: verdict.and_then(|verdict| verdict.parent),
            query: clean(query.line),
            keyword: query.keyword.to_ascii_lowercase(),
            flags: query.options.iter().map(|[flag, value]| (clean(flag), clean(value))).collect(),
            client,
            now: builder.time(now),
            help: matches!(found, WhoisMatch::Help),
            is_cut: false,
            domain: None,
            applications: Vec::new(),
            hosts: Vec::new(),
            registrar: None,
            registrar_fields: Vec::new(),
            contact: None,
            sets: Vec::new(),
            reservation: None,
            until: None,
            keywords: &zone.profile.whois.queries,
            updated: builder.time(view.map_or(now, RegistryView::as_of)),
            terms: zone.profile.terms.lines().collect(),
        };
        match found {
            WhoisMatch::Domain(domain) => {
                record.domain = Some(builder.domain(domain));
                record.registrar = domain.registrar;
                record.sets = domain.sets();
            }
            WhoisMatch::Applications(all) => {
                record.applications =
                    all.iter().map(|application| builder.application(application)).collect();
            }
            WhoisMatch::Hosts(hosts) => {
                record.is_cut = hosts.len() > MAX_HOSTS;
                record.hosts =
                    hosts.iter().take(MAX_HOSTS).map(|host| builder.host(*host)).collect()
            }
            WhoisMatch::Registrar(registrar) => record.registrar = Some(registrar),
            WhoisMatch::Contact(contact) => record.contact = Some(builder.contact("", contact)),
            WhoisMatch::Set(set) => record.sets.push(set.clone()),
            WhoisMatch::Reserved(reservation) => record.reservation = Some(*reservation),
            WhoisMatch::Limited { until } => record.until = Some(until.rounded_up_to_second()),
            WhoisMatch::Missing
            | WhoisMatch::Unreadable
            | WhoisMatch::Help
            | WhoisMatch::Unavailable => {}
        }
        if let Some(registrar) = record.registrar {
            record.registrar_fields = zone.profile.fields.of_registrar(registrar);
        }
        record
    }
}

impl<'a> RecordBuilder<'a> {
    /// Writes a time in the form of RFC 3339, with as many digits of a second as the profile allows
    /// and the time has.
    fn time(self, time: Timestamp) -> String {
        let mut text = time.to_string();
        let digits = self.zone.profile.whois.fraction_digits.min(6);
        if digits > 0 {
            let fraction = format!(".{:06}", time.micros().rem_euclid(1_000_000));
            let fraction = fraction[..=digits].trim_end_matches('0').trim_end_matches('.');
            text.insert_str(text.len() - 1, fraction);
        }
        text
    }

    fn optional_time(self, time: Option<Timestamp>) -> Option<String> {
        time.map(|time| self.time(time))
    }

    fn domain(self, domain: &'a ShownDomain<'a>) -> DomainFields<'a> {
        let status =
            |word: &'a str| StatusWord { word, epp: EppStatus::parse(word).map(EppStatus::epp) };
        let ds = |ds: DsRdata| DsFields {
            key_tag: ds.key_tag,
            algorithm: ds.algorithm,
            digest_type: ds.digest_type,
            digest: ds.digest_hex(),
        };
        let key = |stored: DnssecData<'_>| {
            let DnssecData::Key { flags, protocol, algorithm, public_key } = stored else {
                return None;
            };
            Some(KeyFields {
                flags,
                protocol,
                algorithm,
                public_key: data_encoding::BASE64.encode(public_key),
            })
        };
        let known = domain.statuses.iter().map(|status| -> &str { status.epp() });
        let contacts =
            domain.contacts.iter().map(|(role, contact)| self.contact(role.word(), contact));
        let name_server = |host: ShownHost<'a>| HostFields { registrar: None, ..self.host(host) };
        DomainFields {
            name: domain.name,
            unicode: domain.name.unicode(),
            canonical: domain.zone.canonical(domain.name),
            roid: domain.roid(),
            reseller: domain.reseller(),
            idn_table: domain.idn_table(),
            state: domain.state(),
            statuses: domain.status_words().into_iter().map(status).collect(),
            epp: known.chain(domain.other_statuses()).collect(),
            in_zone: matches!(
                domain.placement(),
                ZonePlacement::Delegated | ZonePlacement::ZoneApex
            ),
            created: self.optional_time(domain.dates.created),
            updated: self.optional_time(domain.dates.updated),
            transferred: self.optional_time(domain.dates.transferred),
            expires: self.optional_time(domain.dates.expires),
            delete_requested: self.optional_time(domain.dates.delete_requested),
            deactivates: self.optional_time(domain.dates.deactivates),
            deletes: self.optional_time(domain.dates.deletes),
            releases: self.optional_time(domain.dates.releases),
            fields: domain.fields(),
            contacts: contacts.collect(),
            name_servers: domain.name_servers().map(name_server).collect(),
            ds: domain.ds().into_iter().map(ds).collect(),
            keys: domain.dnssec().filter_map(key).collect(),
            variants: domain
                .variants()
                .map(|name| VariantFields { name, unicode: name.unicode() })
                .collect(),
        }
    }

    fn host(self, host: ShownHost<'a>) -> HostFields<'a> {
        let inside = host.name.is_within(self.zone.name.as_ref());
        HostFields {
            name: host.name,
            roid: host.roid(),
            addresses: host.addresses(),
            glue: if inside && host.may_have_glue { host.addresses() } else { &[] },
            registrar: host.registrar,
        }
    }

    fn application(self, application: &'a ShownApplication<'a>) -> ApplicationFields<'a> {
        ApplicationFields {
            id: application.id,
            name: application.name,
            unicode: application.name.unicode(),
            canonical: application.zone.canonical(application.name),
            status: application.status.word(),
            phase: application.phase,
            intended_use: application.intended_use,
            applicant: application
                .applicant
                .as_ref()
                .map(|contact| self.contact("registrant", contact)),
            registrar: application.registrar,
            created: self.optional_time(application.created),
            from: self.optional_time(application.period.map(|period| period.from)),
            until: self.optional_time(application.period.and_then(|period| period.until)),
        }
    }

    fn contact(self, role: &'static str, contact: &'a ShownContact<'a>) -> ContactFields<'a> {
        let registrar = self.view.and_then(|view| view.registrars().get(contact.registrar_id));
        let tag = |tag: VerificationTag<'a>| Some(tag).filter(|tag| !tag.status.is_empty());
        ContactFields {
            role,
            id: field(&contact.id),
            handle: field(&contact.handle),
            is_organization: contact.is_organization,
            masked: contact.masked,
            name: field(&contact.postal.name),
            organization: field(&contact.postal.organization),
            street: street(&contact.postal),
            city: field(&contact.postal.city),
            province: field(&contact.postal.province),
            postal_code: field(&contact.postal_code),
            country: field(&contact.country),
            phone: field(&contact.phone),
            phone_ext: field(&contact.phone_ext),
            fax: field(&contact.fax),
            fax_ext: field(&contact.fax_ext),
            email: field(&contact.email),
            enterprise_id: field(&contact.enterprise_id),
            fields: &contact.fields,
            local: contact.local.as_ref().map(|local| LocalAddressFields {
                name: field(&local.name),
                organization: field(&local.organization),
                street: street(local),
                city: field(&local.city),
                province: field(&local.province),
            }),
            registrar: registrar.map(|registrar| registrar.name.as_str()),
            validation: contact.validation,
            eligibility: tag(contact.eligibility),
            reachability: tag(contact.reachability),
            qualification: contact.qualification.map(|sanction| match sanction {
                HolderSanction::Frozen => "frozen",
                HolderSanction::Blocked => "blocked",
            }),
            registrar_id: contact.registrar_id,
            created: self.optional_time(contact.created),
            updated: self.optional_time(contact.updated),
        }
    }
}
