//! Writes a page of the feed as an Atom document (RFC 4287).
//!
//! All text has `type="text"`, so a reader never treats the registry's data as markup.

use std::io;

use aws_lc_rs::digest::{SHA256, digest};
use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

use super::entries::{EntryLink, FeedEntry, FeedPage, FeedPosition, WordedEntry};
use crate::registry::{Name, Timestamp};

type XmlWriter = Writer<Vec<u8>>;

/// Returns the page as XML, with its links under `base_url`.
pub fn write(page: &FeedPage<'_>, base_url: &str, site_name: Option<&str>) -> io::Result<Vec<u8>> {
    let zone = page.zone.map(|zone| &zone.name);
    let url = |before| format!("{base_url}/feed{}", page.query(before));
    let registry = match (site_name, zone) {
        (Some(name), Some(zone)) => format!("{name} ({zone})"),
        (Some(name), None) => name.into(),
        (None, Some(zone)) => format!("The registry of {zone}"),
        (None, None) => "The registry".into(),
    };
    // An empty feed has a fixed time. With the present, it would get a new ETag every second.
    let updated =
        page.entries.first().map_or(Timestamp::from_seconds(0), |entry| entry.position.time);

    let mut xml = Writer::new_with_indent(Vec::new(), b' ', 2);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("utf-8"), None)))?;
    let feed = xml.create_element("feed").with_attribute(("xmlns", "http://www.w3.org/2005/Atom"));
    feed.write_inner_content(|xml| {
        let scope = if zone.is_some() { "zone" } else { "all" };
        element(xml, "id", &urn(zone.unwrap_or(&page.first_zone.name), "feed", scope))?;
        text(xml, "title", &format!("{registry}: applications and announcements"))?;
        element(xml, "updated", &updated.to_string())?;
        xml.create_element("author").write_inner_content(|xml| element(xml, "name", &registry))?;
        link(xml, "alternate", &format!("{base_url}/"))?;
        link(xml, "self", &url(page.before))?;
        link(xml, "first", &url(None))?;
        if page.next().is_some() {
            link(xml, "next", &url(page.next()))?;
        }
        page.entries
            .iter()
            .try_for_each(|entry| write_entry(xml, entry, &page.first_zone.name, base_url))
    })?;
    Ok(xml.into_inner())
}

fn write_entry(
    xml: &mut XmlWriter,
    entry: &FeedEntry<'_>,
    first_zone: &Name,
    base_url: &str,
) -> io::Result<()> {
    let FeedPosition { time, kind, id } = entry.position;
    let entry = WordedEntry::of(entry);
    let target = match &entry.link {
        EntryLink::LookUp { name, base_url: own } => {
            format!("{}/?q={name}", own.unwrap_or(base_url))
        }
        EntryLink::Elsewhere(url) => url.to_string(),
        EntryLink::Home => format!("{base_url}/"),
    };
    xml.create_element("entry").write_inner_content(|xml| {
        element(xml, "id", &urn(entry.zone.unwrap_or(first_zone), kind.word(), id))?;
        text(xml, "title", &entry.title)?;
        element(xml, "published", &time.to_string())?;
        element(xml, "updated", &time.to_string())?;
        link(xml, "alternate", &target)?;
        xml.create_element("category").with_attribute(("term", kind.word())).write_empty()?;
        text(xml, "content", entry.text.trim_end())
    })?;
    Ok(())
}

/// Returns the id of a feed or an entry, as a name-based UUID (RFC 9562, version 8). Feed readers
/// remember ids, so the way in which they are made must never change.
fn urn(zone: &Name, kind: &str, id: &str) -> String {
    let hash = digest(&SHA256, format!("zoneherald {zone} {kind} {id}").as_bytes());
    let mut bytes = hash.as_ref()[..16].to_vec();
    bytes[6] = bytes[6] & 0x0f | 0x80;
    bytes[8] = bytes[8] & 0x3f | 0x80;
    let groups =
        [0..4, 4..6, 6..8, 8..10, 10..16].map(|at| data_encoding::HEXLOWER.encode(&bytes[at]));
    format!("urn:uuid:{}", groups.join("-"))
}

fn element(xml: &mut XmlWriter, name: &str, content: &str) -> io::Result<()> {
    xml.create_element(name).write_text_content(BytesText::new(content)).map(drop)
}

/// Writes an element that is a text construct (RFC 4287, section 3.1).
fn text(xml: &mut XmlWriter, name: &str, content: &str) -> io::Result<()> {
    let element = xml.create_element(name).with_attribute(("type", "text"));
    element.write_text_content(BytesText::new(content)).map(drop)
}

fn link(xml: &mut XmlWriter, relation: &str, url: &str) -> io::Result<()> {
    xml.create_element("link")
        .with_attributes([("rel", relation), ("href", url)])
        .write_empty()
        .map(drop)
}
