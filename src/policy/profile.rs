//! Reads a [`Profile`]: a registry's publication rules as a TOML file, and the WHOIS layout that it
//! names.
//!
//! Some profiles are built into the binary, and an operator can write others. The keys are
//! described in `docs/guides/profiles.md`. Operators' files use them, so a field that is renamed
//! must keep its key.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use super::conditions::is_same_status;
use super::disclosure::{DisclosureItem, DisclosureRules};
use super::fields::FieldRules;
use super::labels::LabelRules;
use super::lifecycle::DeletionPeriods;
use super::name_rules::NameRules;
use super::schedule::PublicationSchedule;
use super::state_words::StateWordRule;
use super::time_zone::LocalTimeZone;
use super::zone_rules::{GluePolicy, ZoneRules};
use crate::config::{LineEnd, Quota, TimeSpan, text};
use crate::registry::{Contact, ContactRole, Domain, EppStatus, Timestamp};

/// The format of the profiles that this release reads.
const FORMAT: u32 = 1;

/// Embeds files of `config/profiles` as pairs of name and text.
macro_rules! built_in {
    ($($file:literal)*) => {
        &[$(($file, include_str!(concat!("../../config/profiles/", $file)))),*]
    };
}

/// The profiles (`.toml`) and WHOIS layouts (`.whois`) that ship in the binary, by file name.
const BUILT_IN: &[(&str, &str)] = built_in! {
    "gtld.toml" "brand.toml" "krd.toml" "swiss.toml" "se.toml" "fr.toml" "nis2.toml"
    "namingo.toml" "fred.toml" "nomulus.toml" "estonia.toml"
    "gtld.whois" "krd.whois" "swiss.whois" "se.whois" "fr.whois" "plain.whois"
    "cz.whois" "de.whois" "switch.whois" "dns-belgium.whois" "sidn.whois"
};

/// A registry's publication rules: what is in the zone, what is shown, and in which words.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Profile {
    #[serde(rename = "format")]
    _format: u32,
    /// The profile's name for people.
    pub title: String,
    /// The legal text that goes with every answer.
    pub terms: String,
    /// The paragraphs of `terms`, each joined into one line.
    #[serde(skip)]
    pub paragraphs: Vec<String>,
    /// The page of terms that RDAP links to, if it is not our own.
    pub terms_url: Option<url::Url>,
    /// Whether answers follow ICANN's gTLD RDAP profile, and say so.
    #[serde(default)]
    pub icann: bool,
    pub whois: WhoisRules,
    #[serde(default)]
    pub(super) zone: ZoneRules,
    #[serde(default)]
    pub(super) disclosure: DisclosureRules,
    #[serde(default)]
    pub fields: FieldRules,
    #[serde(default)]
    pub(super) names: NameRules,
    #[serde(default)]
    pub(super) labels: LabelRules,
    #[serde(default)]
    pub(super) lifecycle: DeletionPeriods,
    /// The rules for a domain's state word. The first that matches gives it.
    #[serde(default, rename = "state")]
    pub(super) states: Vec<StateWordRule>,
    /// The rules for a domain's status words. Each that matches gives one.
    #[serde(default, rename = "status")]
    pub(super) statuses: Vec<StateWordRule>,
    /// The weekly period in which applications are published, if there is one.
    pub(super) applications: Option<PublicationSchedule>,
    #[serde(default)]
    pub lists: PublicLists,
    /// What `init` writes into the settings for a zone with this profile.
    pub limits: Option<SuggestedLimits>,
}

/// The `[whois]` section of a profile: which queries are answered, and in which layout.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WhoisRules {
    /// The name of the layout: a file beside the profile, or else a built-in one.
    layout: String,
    /// The keywords that a query may start with, beside `domain`.
    #[serde(default)]
    pub queries: Vec<WhoisQueryKind>,
    /// What stands in place of a hidden value. With none, its line is left out.
    pub hidden: Option<String>,
    /// The most digits that a time has after the seconds.
    #[serde(default)]
    pub fraction_digits: usize,
    /// The time zone in which the layout's filters write times.
    #[serde(default)]
    pub time_zone: LocalTimeZone,
    #[serde(default)]
    pub line_end: LineEnd,
    #[serde(skip)]
    pub source: LayoutSource,
}

/// The text of a WHOIS layout.
#[derive(Default)]
pub struct LayoutSource {
    /// Where it was read from, for error messages.
    pub origin: String,
    pub template: String,
}

impl LayoutSource {
    /// Reads the file `name` in `folder`, or else the built-in layout of that name. Returns `None`
    /// if there is neither.
    pub fn find(name: &str, folder: Option<&Path>) -> Result<Option<Self>> {
        if let Some(file) = folder.map(|folder| folder.join(name)).filter(|file| file.exists()) {
            let origin = file.to_string_lossy().into();
            return Ok(Some(Self { origin, template: text::read(&file)? }));
        }
        Ok(Profile::built_in_file(name)
            .map(|text| Self { origin: name.into(), template: text.into() }))
    }
}

impl WhoisRules {
    /// Returns whether queries of this kind are answered. Those for domains always are.
    pub fn accepts(&self, kind: WhoisQueryKind) -> bool {
        kind == WhoisQueryKind::Domain || self.queries.contains(&kind)
    }
}

/// The kind of object that a WHOIS query asks for, as its keyword says.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum WhoisQueryKind {
    Domain,
    Nameserver,
    Registrar,
    Contact,
    Application,
    Nsset,
    Keyset,
}

/// The `[lists]` section of a profile: which lists of names anyone may download.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PublicLists {
    /// Whether the deactivated names are listed, with their release dates.
    pub releases: bool,
    /// Whether the reserved and blocked names are listed.
    pub blocked: bool,
    /// Whether the names that were created on each of the last days are listed.
    pub created: bool,
}

/// The `[limits]` section of a profile: the rate limits that `init` writes into new settings. Only
/// the settings are enforced.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SuggestedLimits {
    /// How many queries a client may make in each span of time.
    pub quota: Vec<Quota>,
    /// How long a client that exceeds a quota is banned.
    #[serde(alias = "bar")]
    pub ban: TimeSpan,
}

impl Profile {
    /// Iterates over the names of the profiles that ship in the binary.
    pub fn built_in_names() -> impl Iterator<Item = &'static str> {
        BUILT_IN.iter().filter_map(|(file, _)| file.strip_suffix(".toml"))
    }

    /// Returns the text of a profile or layout that ships in the binary, given its file name.
    pub fn built_in_file(name: &str) -> Option<&'static str> {
        BUILT_IN.iter().find(|(file, _)| file.eq_ignore_ascii_case(name)).map(|(_, text)| *text)
    }

    /// Reads a profile and its layout. `name` is that of a built-in profile, or else a file
    /// relative to `folder`.
    pub fn load(name: &str, folder: &Path) -> Result<Self> {
        let built_in_name = format!("{name}.toml");
        if let Some(text) = Self::built_in_file(&built_in_name) {
            return Self::parse(text, &built_in_name, None);
        }
        let file = folder.join(name);
        ensure!(
            file.exists(),
            "\"{name}\" is neither a file nor one of the built-in profiles: {}",
            Self::built_in_names().collect::<Vec<_>>().join(", ")
        );
        Self::parse(&text::read(&file)?, &file.to_string_lossy(), file.parent())
    }

    /// Parses a profile's text and reads its layout. `origin` names the profile in error messages,
    /// and `folder` is where its file lies, unless it is built in.
    fn parse(source: &str, origin: &str, folder: Option<&Path>) -> Result<Self> {
        #[derive(Deserialize)]
        struct FormatHeader {
            format: u32,
        }
        // Check the number first, or a later format would be reported as having unknown keys.
        let header: FormatHeader = text::parse_toml(source, origin)?;
        text::check_format(header.format, FORMAT).with_context(|| origin.to_owned())?;

        let mut profile: Self = text::parse_toml(source, origin)?;
        profile.zone.prepare().with_context(|| origin.to_owned())?;
        let layout = &profile.whois.layout;
        profile.whois.source = LayoutSource::find(layout, folder)?.with_context(|| {
            let line = source.lines().position(|line| line.contains(layout)).unwrap_or(0);
            format!("{origin}:{}: there is no layout \"{layout}\" beside it", line + 1)
        })?;
        let tables = profile.labels.read_tables(folder.unwrap_or(Path::new("")));
        tables.with_context(|| format!("{origin}: labels.tables"))?;
        profile.names.add_variants(profile.labels.variants());
        profile.terms = profile.terms.trim().to_owned();
        let join = |paragraph: &str| Vec::from_iter(paragraph.lines()).join(" ");
        profile.paragraphs = profile.terms.split("\n\n").map(join).collect();
        Ok(profile)
    }

    /// Returns whether a domain's public record lists this contact in this role.
    ///
    /// ICANN's profile can redact the handle only of a registrant or a technical contact, and wants
    /// one on every other contact (RDAP Response Profile, section 2.7.3). Such a contact is
    /// therefore left out if its handle is hidden.
    pub(super) fn lists_contact(&self, contact: &Contact, role: ContactRole) -> bool {
        let needs_handle = self.icann && matches!(role, ContactRole::Admin | ContactRole::Billing);
        self.disclosure.roles.contains(&role)
            && (!needs_handle || self.disclosure.shows(contact, role, DisclosureItem::Handle))
    }

    /// Returns the name of the WHOIS layout, as the profile writes it.
    pub fn layout_name(&self) -> &str {
        &self.whois.layout
    }

    /// Returns whether a host has glue only if the delegation above it uses it.
    pub fn has_narrow_glue(&self) -> bool {
        self.zone.glue == GluePolicy::Narrow
    }

    /// Returns whether the profile has said what a stored status word does. The rules for words see
    /// `inactive` as it is shown, so they say nothing about a stored one.
    pub(super) fn names_status(&self, word: &str) -> bool {
        let for_words = self.states.iter().chain(&self.statuses);
        let for_words = for_words.filter(|_| word != EppStatus::Inactive.epp());
        let conditions =
            self.zone.conditions().chain(for_words.flat_map(|rule| rule.conditions().iter()));
        let tested = conditions.filter_map(|condition| condition.status_word());
        let known =
            self.zone.known_statuses.iter().chain(&self.zone.hidden_statuses).map(String::as_str);
        known.chain(tested).any(|named| is_same_status(named, word))
    }

    /// Iterates over the times at which the clock alone can change what the profile's own rules
    /// say about the domain's place in the zone.
    pub(super) fn rule_times(&self, domain: &Domain) -> impl Iterator<Item = Timestamp> {
        let dates = self.zone.has_own_rules().then(|| self.lifecycle.derive_dates(domain.dates()));
        let times =
            |dates| self.zone.conditions().flat_map(move |condition| condition.times(dates));
        dates.into_iter().flat_map(times)
    }

    /// Returns how many name servers a domain needs in order to be delegated, which is at least
    /// one.
    pub fn min_name_servers(&self) -> usize {
        self.zone.min_name_servers.max(1)
    }
}
