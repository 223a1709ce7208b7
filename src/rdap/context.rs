//! Holds what all the objects of one answer share, and writes the members that depend on it.
//!
//! [`RequestInfo`] describes the request. [`ResponseContext`] writes links and notices, and
//! remembers which extensions and objects the answer has used. The `rdapConformance` member is
//! written last, so that it can name the extensions that were used.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};

use hyper::Uri;

use super::json::{EscapedText, JsonWriter};
use crate::access::HttpClient;
use crate::access::audit::AuditObject;
use crate::config::{ObjectTag, RdapPath, Settings, TimeSpan, ZoneSettings};
use crate::policy::{Policy, Viewer, ZoneId, ZonePolicy};
use crate::registry::{NameRef, Timestamp};

/// The facts about a request that do not depend on who sent it.
#[derive(Clone, Copy)]
pub struct RequestInfo<'a> {
    pub uri: &'a Uri,
    pub client: &'a HttpClient,
    /// The path of the base URL that was asked, which the answer's links follow.
    pub path: &'a RdapPath,
    pub settings: &'a Settings,
    /// The zone of the object asked for, or else the client's home zone.
    pub zone: ZoneId,
    /// The time of the request.
    pub now: Timestamp,
}

impl<'a> RequestInfo<'a> {
    /// Returns the path and the query string, as the client sent them.
    pub fn target(self) -> &'a str {
        self.uri.path_and_query().map_or("", |target| target.as_str())
    }

    /// Creates the context for writing one answer to this request.
    pub fn context(self, policy: &'a Policy, viewer: Viewer) -> ResponseContext<'a> {
        ResponseContext {
            zone: policy.zone(self.zone),
            policy,
            settings: self.settings,
            request_url: EscapedText::new(&[&self.client.base_url, self.target()]),
            base_url: &self.client.base_url,
            path: self.path.as_str(),
            has_redactions: Cell::new(false),
            has_ttls: Cell::new(false),
            has_sets: Cell::new(false),
            returned: (viewer != Viewer::Public).then(RefCell::default),
        }
    }
}

/// The state that the writers of one answer share.
pub struct ResponseContext<'a> {
    /// The zone whose terms and conformance apply.
    pub zone: &'a ZonePolicy,
    policy: &'a Policy,
    settings: &'a Settings,
    /// The URL as the client wrote it. Every link gives it as its `value` (RFC 9083, section 4.2).
    request_url: EscapedText,
    base_url: &'a str,
    path: &'a str,
    /// Whether a `redacted` member has been written.
    has_redactions: Cell<bool>,
    /// Whether a `ttl0_data` member has been written.
    has_ttls: Cell<bool>,
    /// Whether a name-server set or a key set has been written.
    has_sets: Cell<bool>,
    /// The objects written so far. They are collected only for a viewer whose answers are audited.
    returned: Option<RefCell<Vec<AuditObject>>>,
}

/// The TTL that a zone gives to a name's records of one type.
pub struct RecordTtl {
    /// The type's mnemonic, such as `NS`.
    pub record_type: &'static str,
    /// The TTL, or `None` if the name has no records of the type.
    pub ttl: Option<TimeSpan>,
}

impl ResponseContext<'_> {
    /// Notes for the audit log that an object is in the answer. Every writer of an object calls
    /// this, so the audit log cannot differ from the answer.
    pub fn note_returned(&self, object: impl FnOnce() -> AuditObject) {
        if let Some(returned) = &self.returned {
            returned.borrow_mut().push(object());
        }
    }

    /// Notes that the answer uses FRED's extension for sets.
    pub fn note_set(&self) {
        self.has_sets.set(true);
    }

    /// Returns the objects that were noted for the audit log.
    pub fn into_returned(self) -> Vec<AuditObject> {
        self.returned.map(RefCell::into_inner).unwrap_or_default()
    }

    /// Writes a link object. The closure `members` adds its `href` and any further members.
    #[inline]
    pub fn link(
        &self,
        json: &mut JsonWriter,
        rel: &'static str,
        members: impl FnOnce(&mut JsonWriter),
    ) {
        json.object(|json| {
            json.key("value").safe_text(&[self.request_url.as_str()]);
            json.key("rel").safe_text(&[rel]);
            members(json);
        });
    }

    /// Writes a link to another answer of this server. Its path beneath the base URL is `prefix`,
    /// such as `domain/`, followed by `rest`.
    pub fn rdap_link(&self, json: &mut JsonWriter, rel: &'static str, prefix: &str, rest: &str) {
        self.link(json, rel, |json| {
            json.key("href").joined_text([self.base_url, self.path, prefix, rest]);
            json.raw(r#""type":"application/rdap+json""#);
        });
    }

    /// Writes a link to the form for disclosure requests about a domain, if there is such a form
    /// and the answer is a public one.
    pub fn disclosure_link(&self, json: &mut JsonWriter, name: NameRef<'_>) {
        if self.settings.site.takes_requests && self.returned.is_none() {
            self.link(json, "help", |json| {
                json.key("href").joined_text([self.base_url, "/disclosure?domain=", name.as_str()]);
                json.raw(r#""title":"Request the data that is not shown","type":"text/html""#);
            });
        }
    }

    /// Returns whether a URL is the base of this answer's own links.
    pub fn is_own_base(&self, url: &str) -> bool {
        let url = url.trim_end_matches('/');
        url.strip_prefix(self.base_url) == Some(self.path.trim_end_matches('/'))
    }

    /// Returns the object tag, unless the zone follows ICANN's profile, which prescribes the form
    /// of every handle.
    fn object_tag(&self) -> Option<&ObjectTag> {
        self.settings.rdap.object_tag.as_ref().filter(|_| !self.zone.profile.icann)
    }

    /// Returns an entity's handle as answers give it, with the object tag (RFC 8521, section 2).
    pub fn entity_handle<'h>(&self, stored: &'h str) -> Cow<'h, str> {
        let tag = self.object_tag().filter(|_| !stored.is_empty());
        tag.map_or(stored.into(), |tag| tag.add_to(stored).into())
    }

    /// Writes the `port43` member (RFC 9083, section 4.7), if the settings name a WHOIS server for
    /// the zone of `name`, or else for that of the answer.
    pub fn port43(&self, json: &mut JsonWriter, name: Option<NameRef<'_>>) {
        let zone = name.and_then(|name| self.policy.zone_of(name)).unwrap_or(self.zone);
        let own = zone.settings.port43.as_ref();
        if let Some(host) = own.or(self.settings.rdap.port43.as_ref()) {
            json.text_member("port43", host.as_str());
        }
    }

    /// Writes the `links` member of an object whose only link is to itself.
    pub fn self_link(&self, json: &mut JsonWriter, prefix: &str, rest: &str) {
        json.array_member("links", |json| self.rdap_link(json, "self", prefix, rest));
    }

    /// Writes the `redacted` member (RFC 9537), unless `entries` writes nothing.
    pub fn redactions(&self, json: &mut JsonWriter, entries: impl FnOnce(&mut JsonWriter)) {
        if json.array_member("redacted", entries) {
            self.has_redactions.set(true);
        }
    }

    /// Writes the `ttl0_data` member of the TTL extension, if the settings enable it and `name` has
    /// records in one of our zones. The closure `records` gets the settings of that zone.
    pub fn ttls(
        &self,
        json: &mut JsonWriter,
        name: NameRef<'_>,
        records: impl FnOnce(&ZoneSettings) -> [RecordTtl; 2],
    ) {
        if !self.settings.rdap.ttl {
            return;
        }
        let Some(zone) = self.policy.zone_above(name) else { return };
        let records = records(&zone.settings);
        if records.iter().all(|record| record.ttl.is_none()) {
            return;
        }
        self.has_ttls.set(true);
        json.key("ttl0_data").object(|json| {
            json.key("values").object(|json| {
                for record in records {
                    if let Some(ttl) = record.ttl {
                        json.key(record.record_type).number(ttl.0.as_secs());
                    }
                }
            });
        });
    }

    /// Writes the last members of the top-level object: `notices` and `rdapConformance`.
    ///
    /// The terms of service come first, and the closure `notices` adds any others. The conformance
    /// lists `extensions` after those that this context has seen in use.
    pub fn finish(
        &self,
        json: &mut JsonWriter,
        extensions: &[&str],
        notices: impl FnOnce(&mut JsonWriter),
    ) {
        json.array_member("notices", |json| {
            self.terms_of_service(json);
            notices(json);
        });
        json.array_member("rdapConformance", |json| {
            json.raw(r#""rdap_level_0""#);
            if self.zone.profile.icann {
                json.raw(r#""icann_rdap_response_profile_1""#);
                json.raw(r#""icann_rdap_technical_implementation_guide_1""#);
            }
            if self.has_redactions.get() {
                json.raw(r#""redacted""#);
            }
            if self.has_ttls.get() {
                json.raw(r#""ttl0""#);
            }
            if self.object_tag().is_some() {
                // The first is IANA's identifier, and the second is what RFC 8521 prescribes.
                json.raw(r#""rdap_objectTag""#).raw(r#""rdap_objectTag_level_0""#);
            }
            if self.has_sets.get() {
                json.raw(r#""fred_version_0""#);
            }
            for extension in extensions {
                json.safe_text(&[extension]);
            }
        });
    }

    /// Writes the notice with the zone's terms of service.
    fn terms_of_service(&self, json: &mut JsonWriter) {
        let profile = &self.zone.profile;
        json.object(|json| {
            json.raw(r#""title":"Terms of Service""#);
            json.key("description").array(|json| {
                for paragraph in &profile.paragraphs {
                    json.text(paragraph);
                }
            });
            json.array_member("links", |json| {
                self.link(json, "terms-of-service", |json| {
                    match (&profile.terms_url, &self.zone.base_url) {
                        (Some(url), _) => json.key("href").text(url.as_str()),
                        (None, Some(zone_url)) => {
                            json.key("href").joined_text([zone_url.as_str(), "/terms"])
                        }
                        (None, None) => json.key("href").joined_text([self.base_url, "/terms"]),
                    };
                    json.raw(r#""type":"text/html""#);
                });
            });
        });
    }

    /// Writes the two notices that ICANN prescribes, word for word, for an answer with domains. It
    /// writes nothing for a zone that does not follow ICANN's profile.
    pub fn domain_notices(&self, json: &mut JsonWriter) {
        if !self.zone.profile.icann {
            return;
        }
        let mut notice = |title: &str, sentence: &str, rel: &'static str, url: &str| {
            json.object(|json| {
                json.key("title").safe_text(&[title]);
                json.array_member("description", |json| {
                    json.safe_text(&[sentence, url]);
                });
                json.array_member("links", |json| {
                    self.link(json, rel, |json| {
                        json.key("href").safe_text(&[url]).raw(r#""type":"text/html""#);
                    });
                });
            });
        };
        notice(
            "Status Codes",
            "For more information on domain status codes, please visit ",
            "glossary",
            "https://icann.org/epp",
        );
        notice(
            "RDDS Inaccuracy Complaint Form",
            "URL of the ICANN RDDS Inaccuracy Complaint Form: ",
            "help",
            "https://icann.org/wicf",
        );
    }
}

/// Writes the `events` member from pairs of an action and its time, skipping those with no time.
///
/// `as_of` is the time of the registry view, and is given only for the top-level object.
pub fn events(
    json: &mut JsonWriter,
    actions: &[(&str, Option<Timestamp>)],
    as_of: Option<Timestamp>,
) {
    let database_update = ("last update of RDAP database", as_of);
    json.array_member("events", |json| {
        for &(action, time) in actions.iter().chain([&database_update]) {
            if let Some(time) = time {
                json.object(|json| {
                    json.key("eventAction").safe_text(&[action]).key("eventDate").time(time);
                });
            }
        }
    });
}

/// Writes a remark or a notice (RFC 9083, section 4.3) that consists of plain sentences.
pub fn remark<'a>(json: &mut JsonWriter, title: &str, lines: impl IntoIterator<Item = &'a str>) {
    json.object(|json| {
        json.text_member("title", title).key("description").array(|json| {
            for line in lines {
                json.text(line);
            }
        });
    });
}

/// Writes a remark of `Key: value` lines, for data that RDAP has no member for. A line with an
/// empty value is left out, and so is a remark with no lines.
pub fn key_value_remark(json: &mut JsonWriter, title: &str, facts: &[(&str, &str)]) {
    let mut present = facts.iter().filter(|(_, value)| !value.is_empty()).peekable();
    if present.peek().is_some() {
        json.object(|json| {
            json.text_member("title", title).key("description").array(|json| {
                for &(key, value) in present {
                    json.joined_text([key, ": ", value]);
                }
            });
        });
    }
}

/// Formats a time, or returns an empty string if there is none.
pub fn time_text(time: Option<Timestamp>) -> String {
    time.map(|time| time.to_string()).unwrap_or_default()
}
