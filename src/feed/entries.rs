//! Chooses the entries of one [`FeedPage`], and words them.
//!
//! Entries are ordered by their [`FeedPosition`], which no two share, so paging neither skips nor
//! repeats one.

use std::cmp::Reverse;
use std::fmt;

use crate::policy::{Lookup, ShownApplication, ZonePolicy};
use crate::registry::{Announcement, Name, Timestamp};

/// The most entries on a page.
const PAGE_SIZE: usize = 100;

/// What an entry of the feed is about.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum EntryKind {
    Announcement,
    Application,
}

impl EntryKind {
    /// Returns the kind's name in URLs, categories and entry ids. It must never change.
    pub fn word(self) -> &'static str {
        match self {
            Self::Announcement => "announcement",
            Self::Application => "application",
        }
    }
}

/// An entry's place in the order of the feed. The time is not enough, since all the applications of
/// one publication period have the same.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct FeedPosition<'a> {
    pub time: Timestamp,
    pub kind: EntryKind,
    pub id: &'a str,
}

impl<'a> FeedPosition<'a> {
    /// Parses the form that `Display` writes, which is the value of the `before` parameter.
    pub fn parse(text: &'a str) -> Option<Self> {
        let mut parts = text.splitn(3, '.');
        let time = parts.next()?.parse().ok()?;
        let kind = parts.next()?;
        let id = parts.next()?;
        let kind = [EntryKind::Announcement, EntryKind::Application]
            .into_iter()
            .find(|known| known.word() == kind)?;
        Some(Self { time: Timestamp::from_micros(time), kind, id })
    }
}

impl fmt::Display for FeedPosition<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}.{}", self.time.micros(), self.kind.word(), self.id)
    }
}

/// An application or an announcement at its place in the feed.
pub struct FeedEntry<'a> {
    pub position: FeedPosition<'a>,
    pub subject: EntrySubject<'a>,
}

/// The object that an entry is about.
pub enum EntrySubject<'a> {
    Announcement(&'a Announcement),
    Application(Box<ShownApplication<'a>>),
}

/// An entry in the words of the feed.
pub struct WordedEntry<'a> {
    /// The zone that it concerns, or `None` for an announcement about all zones.
    pub zone: Option<&'a Name>,
    pub title: String,
    pub text: String,
    pub link: EntryLink<'a>,
}

/// Where an entry links to.
pub enum EntryLink<'a> {
    /// The look-up page for a name, at its zone's own base URL if it has one.
    LookUp { name: &'a str, base_url: Option<&'a str> },
    /// The web address that an announcement gives.
    Elsewhere(url::Url),
    /// Our own front page.
    Home,
}

/// One page of the feed.
pub struct FeedPage<'a> {
    /// The zone to which the feed is limited, if any.
    pub zone: Option<&'a ZonePolicy>,
    /// The zone that stands for the whole registry in ids. The base URL cannot, since it changes
    /// with the address that is asked.
    pub first_zone: &'a ZonePolicy,
    /// The position that all entries are older than, or `None` on the first page.
    pub before: Option<FeedPosition<'a>>,
    /// The entries, newest first.
    pub entries: Vec<FeedEntry<'a>>,
    /// Whether older entries follow on another page.
    has_more: bool,
}

impl<'a> FeedPage<'a> {
    /// Selects the newest entries that are older than `before`, in one zone or in all, and of one
    /// kind or of both.
    pub fn select(
        lookup: Lookup<'a>,
        zone: Option<&'a ZonePolicy>,
        kind: Option<EntryKind>,
        before: Option<FeedPosition<'a>>,
    ) -> Self {
        let wanted = |name: &Name| zone.is_none_or(|zone| zone.name == *name);
        let applications =
            lookup.published_applications().filter(|application| wanted(&application.zone.name));
        let applications = applications.map(|application| {
            let position = FeedPosition {
                time: application.published,
                kind: EntryKind::Application,
                id: application.id,
            };
            (position, None)
        });
        let announcements = lookup
            .announcements()
            .filter(|announcement| announcement.zone.as_ref().is_none_or(wanted));
        let announcements = announcements.map(|announcement| {
            (
                FeedPosition {
                    time: announcement.published,
                    kind: EntryKind::Announcement,
                    id: &announcement.id,
                },
                Some(announcement),
            )
        });

        let fits = |position: &FeedPosition<'_>| {
            before.is_none_or(|before| *position < before)
                && kind.is_none_or(|kind| position.kind == kind)
        };
        let mut all: Vec<_> =
            applications.chain(announcements).filter(|(position, _)| fits(position)).collect();
        let has_more = all.len() > PAGE_SIZE;
        if has_more {
            all.select_nth_unstable_by_key(PAGE_SIZE, |(position, _)| Reverse(*position));
            all.truncate(PAGE_SIZE);
        }
        all.sort_unstable_by_key(|(position, _)| Reverse(*position));
        let entries = all.into_iter().filter_map(|(position, announcement)| {
            let subject = match announcement {
                Some(announcement) => EntrySubject::Announcement(announcement),
                None => EntrySubject::Application(lookup.application(position.id)?.into()),
            };
            Some(FeedEntry { position, subject })
        });
        let first_zone = lookup.view.policy().zone(Default::default());
        Self { zone, first_zone, before, entries: entries.collect(), has_more }
    }

    /// Returns the position that names the next page, if there is one.
    pub fn next(&self) -> Option<FeedPosition<'a>> {
        self.entries.last().filter(|_| self.has_more).map(|entry| entry.position)
    }

    /// Returns the query, with its `?`, of the page of this zone that follows `before`.
    pub fn query(&self, before: Option<FeedPosition<'_>>) -> String {
        let mut query = form_urlencoded::Serializer::new(String::new());
        query.extend_pairs(self.zone.map(|zone| ("zone", zone.name.to_string())));
        query.extend_pairs(before.map(|position| ("before", position.to_string())));
        format!("?{}", query.finish()).trim_end_matches('?').to_owned()
    }
}

/// Returns the link of an announcement, if it leads to a web page.
pub fn web_link(announcement: &Announcement) -> Option<url::Url> {
    url::Url::parse(&announcement.link).ok().filter(|url| matches!(url.scheme(), "http" | "https"))
}

/// Returns the applicant's organization or name, if that is public.
pub fn applicant_name<'a>(application: &'a ShownApplication<'_>) -> Option<&'a str> {
    let postal = &application.applicant.as_ref()?.postal;
    postal.organization.text().or(postal.name.text())
}

impl<'a> WordedEntry<'a> {
    /// Words an entry.
    pub fn of(entry: &FeedEntry<'a>) -> Self {
        match &entry.subject {
            EntrySubject::Announcement(announcement) => Self {
                zone: announcement.zone.as_ref(),
                title: announcement.title.clone(),
                text: announcement.body.clone(),
                link: web_link(announcement).map_or(EntryLink::Home, EntryLink::Elsewhere),
            },
            EntrySubject::Application(application) => Self::of_application(application),
        }
    }

    fn of_application(application: &ShownApplication<'a>) -> Self {
        let ShownApplication { id, name, zone, phase, .. } = *application;
        let applicant = application.applicant.as_ref();
        let enterprise = applicant.and_then(|contact| contact.enterprise_id.shown());
        let until = application.period.and_then(|period| period.until).map(|time| time.to_string());
        let facts = [
            ("Application", id),
            ("Phase", phase),
            ("Applicant", applicant_name(application).unwrap_or_default()),
            ("Enterprise ID", enterprise.map_or("", |id| id)),
            ("Published until", until.as_deref().unwrap_or_default()),
        ];
        let lines = facts.iter().filter(|(_, value)| !value.is_empty());
        Self {
            zone: Some(&zone.name),
            title: format!(
                "Application for {}",
                name.unicode().unwrap_or_else(|| name.to_string())
            ),
            text: lines.map(|(label, value)| format!("{label}: {value}\n")).collect(),
            link: EntryLink::LookUp {
                name: name.as_str(),
                base_url: zone.base_url.as_ref().map(|url| url.as_str()),
            },
        }
    }
}
