//! Decides what a [`Viewer`] may see of a contact.
//!
//! A profile's [`DisclosureRules`] and the contact's own choices (RFC 5733, section 2.9) turn a
//! stored contact into a [`ShownContact`]. That is the only way in which a contact reaches the
//! public. A hidden value is not in the shown contact at all, so an interface cannot print it by
//! mistake.

use std::borrow::Cow;

use serde::{Deserialize, Serialize, Serializer};

use super::fields::{FieldRules, ShownField};
use crate::registry::{
    Contact, ContactKind, ContactRole, DisclosureField, HolderSanction, Timestamp,
};

/// Proof that the viewer may see everything. Functions that return unfiltered data ask for one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Privilege(());

impl Privilege {
    /// Makes the proof. Call it only for an account that has been authenticated, for a disclosure
    /// that such an account has approved, or for data that goes to no client.
    pub fn of_authenticated_account() -> Self {
        Self(())
    }
}

/// Who an answer is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Viewer {
    /// Anyone, who sees what the profile and the contact allow.
    Public,
    /// An authenticated account that may see everything.
    Privileged(Privilege),
}

/// A part of a contact that a profile can show or hide.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum DisclosureItem {
    Handle,
    Name,
    Organization,
    Street,
    City,
    Province,
    PostalCode,
    Country,
    Phone,
    Fax,
    Email,
    EnterpriseId,
    /// Validation, eligibility and reachability, the sponsor, and the contact's own dates.
    Tags,
    /// Eligibility and reachability alone. A profile shows them by listing [`Self::Tags`].
    #[serde(skip)]
    Verification,
}

impl DisclosureItem {
    /// Returns the field of EPP's `<contact:disclose>` element that covers the item, if any does.
    pub(super) fn field(self) -> Option<DisclosureField> {
        Some(match self {
            Self::Name => DisclosureField::Name,
            Self::Organization => DisclosureField::Organization,
            Self::Street | Self::City | Self::Province | Self::PostalCode | Self::Country => {
                DisclosureField::Address
            }
            Self::Phone => DisclosureField::Phone,
            Self::Fax => DisclosureField::Fax,
            Self::Email => DisclosureField::Email,
            Self::Handle | Self::EnterpriseId | Self::Tags | Self::Verification => return None,
        })
    }
}

/// The `[disclosure]` section of a profile. With nothing set, nothing is shown.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct DisclosureRules {
    /// The roles whose contacts a domain's public record lists.
    pub roles: Vec<ContactRole>,
    /// What is shown of a natural person.
    person: Vec<DisclosureItem>,
    /// What is shown of an organization.
    organization: Vec<DisclosureItem>,
    /// Whether a contact's consent opens a field that the lists leave out.
    consent: bool,
    /// The most that is shown of a technical contact, whatever its kind and its consent.
    tech: Option<Vec<DisclosureItem>>,
    /// Whether a restricted contact still shows its eligibility and reachability.
    restricted_verification: bool,
}

impl DisclosureRules {
    /// Returns whether the public may see an item of a contact in a role. A restriction or a
    /// refusal by the contact overrides the profile's lists.
    pub fn shows(&self, contact: &Contact, role: ContactRole, item: DisclosureItem) -> bool {
        let attributes = contact.attributes();
        let is_verification = item == DisclosureItem::Verification;
        let item = if is_verification { DisclosureItem::Tags } else { item };
        let most = self.tech.as_ref().filter(|_| role == ContactRole::Tech);
        let listed = match attributes.kind {
            ContactKind::Person => &self.person,
            ContactKind::Organization => &self.organization,
        };
        match item.field() {
            _ if attributes.restricted && !(is_verification && self.restricted_verification) => {
                false
            }
            _ if most.is_some_and(|most| !most.contains(&item)) => false,
            Some(field) if attributes.withheld.contains(field) => false,
            Some(field) if self.consent && attributes.consented.contains(field) => true,
            _ => listed.contains(&item),
        }
    }
}

/// A value, or the fact that it is hidden. Whether a hidden value exists is hidden too.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Disclosed<T> {
    /// The viewer may see the value, which is empty if nothing is stored.
    Shown(T),
    Hidden,
}

impl<T> Disclosed<T> {
    fn when(is_shown: bool, value: impl FnOnce() -> T) -> Self {
        if is_shown { Self::Shown(value()) } else { Self::Hidden }
    }

    /// Returns whether the value is hidden from the viewer.
    pub fn is_hidden(&self) -> bool {
        matches!(self, Self::Hidden)
    }

    /// Returns the value, unless it is hidden.
    pub fn shown(&self) -> Option<&T> {
        match self {
            Self::Shown(value) => Some(value),
            Self::Hidden => None,
        }
    }
}

impl<'a> Disclosed<&'a str> {
    /// Returns the text, if it is shown and not empty.
    pub fn text(&self) -> Option<&'a str> {
        self.shown().copied().filter(|text| !text.is_empty())
    }
}

/// Templates see a hidden value as `none`.
impl<T: Serialize> Serialize for Disclosed<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.shown().serialize(serializer)
    }
}

/// A contact's name and address, in either its ASCII or its local form.
#[derive(Debug, Clone, Serialize)]
pub struct PostalAddress<'a> {
    pub name: Disclosed<&'a str>,
    pub organization: Disclosed<&'a str>,
    /// The lines that are not empty.
    pub street: Disclosed<Vec<&'a str>>,
    pub city: Disclosed<&'a str>,
    pub province: Disclosed<&'a str>,
}

/// The outcome of the registry's check of a contact. Empty text is absent.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub struct VerificationTag<'a> {
    pub status: &'a str,
    pub source: &'a str,
    pub media: &'a str,
    /// When the check was made, in the form of RFC 3339.
    pub date: &'a str,
}

impl VerificationTag<'_> {
    /// Returns the parts that are present, with commas between them.
    pub fn summary(&self) -> String {
        let parts = [self.status, self.source, self.media, self.date];
        Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty())).join(", ")
    }

    /// Returns what the public may know of the check: that it has passed, with its details, or that
    /// it is under way. Any other outcome looks as if there had been no check.
    fn public(self) -> Self {
        match self.status {
            status if status.eq_ignore_ascii_case("ok") => Self { status: "ok", ..self },
            status if status.eq_ignore_ascii_case("pending") => {
                Self { status: "pending", ..Self::default() }
            }
            _ => Self::default(),
        }
    }
}

/// A contact as one viewer may see it.
#[derive(Debug, Clone, Serialize)]
pub struct ShownContact<'a> {
    pub id: Disclosed<&'a str>,
    /// The ROID, or the id if no ROID is stored.
    pub handle: Disclosed<&'a str>,
    pub is_organization: bool,
    /// Whether this is a restricted contact, of whom no detail is shown.
    pub masked: bool,
    /// The ASCII form, or the local one if there is no other.
    #[serde(flatten)]
    pub postal: PostalAddress<'a>,
    /// The local form, where the viewer can see something of both.
    pub local: Option<PostalAddress<'a>>,
    pub postal_code: Disclosed<&'a str>,
    pub country: Disclosed<&'a str>,
    pub phone: Disclosed<&'a str>,
    pub phone_ext: Disclosed<&'a str>,
    pub fax: Disclosed<&'a str>,
    pub fax_ext: Disclosed<&'a str>,
    pub email: Disclosed<&'a str>,
    pub enterprise_id: Disclosed<Cow<'a, str>>,
    /// The registry's own fields that the profile lists, without those that are hidden.
    pub fields: Vec<ShownField>,
    /// The sponsoring registrar. This field and all that follow are empty unless
    /// [`DisclosureItem::Tags`] is shown. A check that has failed is never public.
    pub registrar_id: &'a str,
    pub validation: &'a str,
    pub eligibility: VerificationTag<'a>,
    pub reachability: VerificationTag<'a>,
    #[serde(skip)]
    pub qualification: Option<HolderSanction>,
    pub created: Option<Timestamp>,
    pub updated: Option<Timestamp>,
}

impl<'a> ShownContact<'a> {
    /// Filters a contact for a viewer. `is_public` says which items the public may see, and is not
    /// asked for a privileged viewer.
    pub(super) fn new(
        contact: &'a Contact,
        viewer: Viewer,
        fields: &FieldRules,
        is_public: impl Fn(DisclosureItem) -> bool,
    ) -> Self {
        let text = contact.text();
        let attributes = contact.attributes();
        let shows = |item: DisclosureItem| viewer != Viewer::Public || is_public(item);
        let disclose =
            |item: DisclosureItem, value: &'a str| Disclosed::when(shows(item), || value);
        let address = |[name, organization, one, two, three, city, province]: [&'a str; 7]| {
            let lines = [one, two, three].into_iter().filter(|line| !line.is_empty());
            PostalAddress {
                name: disclose(DisclosureItem::Name, name),
                organization: disclose(DisclosureItem::Organization, organization),
                street: Disclosed::when(shows(DisclosureItem::Street), || lines.collect()),
                city: disclose(DisclosureItem::City, city),
                province: disclose(DisclosureItem::Province, province),
            }
        };

        let ascii = address([
            text.name,
            text.organization,
            text.street1,
            text.street2,
            text.street3,
            text.city,
            text.province,
        ]);
        let local = address([
            text.local_name,
            text.local_organization,
            text.local_street1,
            text.local_street2,
            text.local_street3,
            text.local_city,
            text.local_province,
        ]);
        // The main form is chosen by what is shown, so the choice reveals nothing that is hidden.
        let (postal, local) = match (ascii.is_blank(), local.is_blank()) {
            (true, _) => (local, None),
            (false, blank) => (ascii, (!blank).then_some(local)),
        };
        let shows_tags = shows(DisclosureItem::Tags);
        let tagged = if shows_tags { text } else { Default::default() };
        let verified = |tag: VerificationTag<'a>| match viewer {
            Viewer::Privileged(_) => tag,
            Viewer::Public if is_public(DisclosureItem::Verification) => tag.public(),
            Viewer::Public => VerificationTag::default(),
        };
        let shows_validation = viewer != Viewer::Public
            || ["validated", "pendingValidation"]
                .iter()
                .any(|word| word.eq_ignore_ascii_case(text.validation));
        Self {
            id: disclose(DisclosureItem::Handle, text.id),
            handle: disclose(
                DisclosureItem::Handle,
                if text.roid.is_empty() { text.id } else { text.roid },
            ),
            is_organization: attributes.kind == ContactKind::Organization,
            masked: attributes.restricted && viewer == Viewer::Public,
            postal,
            local,
            postal_code: disclose(DisclosureItem::PostalCode, text.postal_code),
            country: disclose(DisclosureItem::Country, text.country),
            phone: disclose(DisclosureItem::Phone, text.phone),
            phone_ext: disclose(DisclosureItem::Phone, text.phone_ext),
            fax: disclose(DisclosureItem::Fax, text.fax),
            fax_ext: disclose(DisclosureItem::Fax, text.fax_ext),
            email: disclose(DisclosureItem::Email, text.email),
            enterprise_id: Disclosed::when(shows(DisclosureItem::EnterpriseId), || {
                enterprise_id(text.enterprise_id)
            }),
            fields: fields.of_contact(text.own_fields, shows),
            registrar_id: tagged.registrar_id,
            validation: if shows_validation { tagged.validation } else { "" },
            eligibility: verified(VerificationTag {
                status: text.elig_status,
                source: text.elig_source,
                media: "",
                date: text.elig_date,
            }),
            reachability: verified(VerificationTag {
                status: text.reach_status,
                source: text.reach_source,
                media: text.reach_media,
                date: text.reach_date,
            }),
            qualification: attributes.qualification.filter(|_| shows_tags),
            created: attributes.created.filter(|_| shows_tags),
            updated: attributes.updated.filter(|_| shows_tags),
        }
    }
}

impl PostalAddress<'_> {
    /// Returns whether a street, a city or a province is shown.
    pub fn has_place(&self) -> bool {
        self.city.text().or(self.province.text()).is_some()
            || self.street.shown().is_some_and(|lines| !lines.is_empty())
    }

    fn is_blank(&self) -> bool {
        self.name.text().or(self.organization.text()).is_none() && !self.has_place()
    }
}

/// Returns an enterprise ID as it is shown: a Swiss UID in its official spelling,
/// `CHE-123.456.789`, and any other as it is stored.
pub fn enterprise_id(stored: &str) -> Cow<'_, str> {
    let uid = || {
        let rest = stored.get(3..).filter(|_| stored[..3].eq_ignore_ascii_case("CHE"))?;
        // What follows the number names a tax register.
        let number = rest.split(char::is_alphabetic).next()?;
        let digits: String = number.chars().filter(char::is_ascii_digit).collect();
        let part = |start: usize| &digits[start..start + 3];
        (digits.len() == 9).then(|| format!("CHE-{}.{}.{}", part(0), part(3), part(6)))
    };
    uid().map_or(stored.into(), Cow::Owned)
}
