//! Writes a [`WhoisRecord`] as text with a profile's layout, which is a MiniJinja template.
//!
//! Three rules keep layouts short:
//!
//! - A line that prints an absent value is left out.
//! - A hidden value prints as the profile's word for it.
//! - Every line gets the same line end, with no blanks before it but those printed as `blank`.

use std::sync::Arc;

use anyhow::{Context, Result, anyhow, ensure};
use minijinja::syntax::SyntaxConfig;
use minijinja::value::{Serde, Value, ValueKind};
use minijinja::{AutoEscape, Environment, UndefinedBehavior};

use super::lookup::MAX_HOSTS;
use super::record::WhoisRecord;
use super::{samples, time_format};
use crate::config::{LineEnd, Settings, WhoisServiceId};
use crate::policy::{LayoutSource, Policy, Profile, ZoneId};

/// Marks a line to leave out. Stored text holds no control character, so it cannot forge this.
const OMIT: &str = "\x01";
/// Stands for a blank that is not trimmed from the end of a line.
const BLANK: &str = "\x02";

/// A layout for each zone, since a layout is compiled with the profile's time zone and its word for
/// a hidden value. Zones with the same profile share one.
type ZoneLayouts = foldhash::HashMap<ZoneId, Arc<Layout>>;

/// Every compiled layout.
pub struct WhoisLayouts {
    of_profiles: ZoneLayouts,
    /// Those of each `[[whois.service]]`.
    of_services: Vec<ZoneLayouts>,
}

/// One compiled template.
struct Layout {
    engine: Environment<'static>,
    /// The template's name in `engine`, which is where it was read from.
    file: String,
    line_end: &'static str,
    /// Whether the template says by itself that a list is cut.
    mentions_cut: bool,
    uses_blank: bool,
    /// Whether the template may depend on how the query was put.
    reads_query: bool,
}

impl WhoisLayouts {
    /// Compiles the layouts of all zones and services and tries them on every kind of answer, so
    /// that a fault shows at start or reload and not in service.
    pub fn compile(policy: &Policy, settings: &Settings) -> Result<Self> {
        let of_profiles = for_each_zone(policy, |profile| {
            Layout::compile(&profile.whois.source, profile.whois.line_end, profile)
        })?;
        let of_services = settings.whois_services().iter().map(|service| {
            let source = LayoutSource::find(&service.layout, Some(&service.folder))?.with_context(|| {
                format!(
                    "[[whois.service]]: the layout \"{}\" is neither a file beside the settings nor \
                     built in, as switch.whois, dns-belgium.whois and sidn.whois are",
                    service.layout
                )
            })?;
            for_each_zone(policy, |profile| Layout::compile(&source, service.line_end, profile))
        });
        Ok(Self { of_profiles, of_services: of_services.collect::<Result<_>>()? })
    }

    /// Adds the layouts of the zones that only `old` has. Such a zone is answered for until the new
    /// policy is in service.
    pub(super) fn keep_removed_zones(&mut self, old: &Self) {
        let of_services = self.of_services.iter_mut().zip(&old.of_services);
        for (new, old) in of_services.chain([(&mut self.of_profiles, &old.of_profiles)]) {
            for (zone, layout) in old {
                new.entry(*zone).or_insert_with(|| layout.clone());
            }
        }
    }

    /// Writes a record with the layout of the service, or else with that of its zone.
    pub(super) fn write(
        &self,
        record: &WhoisRecord<'_>,
        service: Option<WhoisServiceId>,
    ) -> Result<String> {
        let layouts = service.map_or(Some(&self.of_profiles), |id| self.of_services.get(id.0));
        let layout = layouts.and_then(|layouts| layouts.get(&record.zone_id));
        layout.context("the zone has no layout")?.write(record)
    }
}

/// Compiles and tries a layout for each profile, and lists the results by zone.
fn for_each_zone(
    policy: &Policy,
    compile: impl Fn(&Profile) -> Result<Layout>,
) -> Result<ZoneLayouts> {
    let mut layouts = ZoneLayouts::default();
    for zone in policy.zones() {
        let first_with_profile =
            policy.zones().iter().find(|other| Arc::ptr_eq(&other.profile, &zone.profile));
        let layout = match first_with_profile.and_then(|first| layouts.get(&first.id)) {
            Some(layout) => layout.clone(),
            None => {
                let layout = compile(&zone.profile)?;
                samples::try_all(
                    policy,
                    zone,
                    layout.reads_query || layout.mentions_cut,
                    |record| layout.write(record).map(drop),
                )?;
                Arc::new(layout)
            }
        };
        layouts.insert(zone.id, layout);
    }
    Ok(layouts)
}

impl Layout {
    fn compile(source: &LayoutSource, line_end: LineEnd, profile: &Profile) -> Result<Self> {
        let mut engine = Environment::new();
        engine.set_syntax(SyntaxConfig::builder().trim_blocks(true).lstrip_blocks(true).build()?);
        engine.set_undefined_behavior(UndefinedBehavior::Strict);
        engine.set_auto_escape_callback(|_| AutoEscape::None);
        // In debug mode, an error would carry the values of the answer into the log.
        engine.set_debug(false);
        let hidden = profile.whois.hidden.clone().unwrap_or_else(|| OMIT.into());
        engine.set_formatter(move |out, _, value| {
            Ok(match (value.as_str(), value.kind()) {
                (Some(""), _) | (_, ValueKind::None) => out.write_str(OMIT),
                (Some(text), _) => out.write_str(text),
                (_, ValueKind::Bool) if !value.is_true() => out.write_str(&hidden),
                _ => write!(out, "{value}"),
            }?)
        });
        engine.add_test("hidden", |value: &Value| {
            value.kind() == ValueKind::Bool && !value.is_true()
        });
        engine.add_global("blank", BLANK);
        time_format::add_filters(&mut engine, &profile.whois.time_zone.0);
        let file = source.origin.clone();
        // A blank after a tag would keep its line break.
        let lines = source.template.lines().flat_map(|line| [line.trim_end(), "\n"]);
        engine
            .add_template_owned(file.clone(), String::from_iter(lines))
            .map_err(describe_error)?;
        Ok(Self {
            engine,
            file,
            line_end: line_end.as_str(),
            mentions_cut: source.template.contains("is_cut"),
            reads_query: source
                .template
                .split(|own: char| !own.is_alphabetic())
                .any(|word| matches!(word, "flags" | "keyword" | "query")),
            uses_blank: source.template.contains("blank"),
        })
    }

    /// Renders the template, then drops the lines that are marked with [`OMIT`] and ends the others.
    fn write(&self, record: &WhoisRecord<'_>) -> Result<String> {
        let template = self.engine.get_template(&self.file).map_err(describe_error)?;
        let text = template.render(Serde(record)).map_err(describe_error)?;
        let mut answer = String::with_capacity(text.len() + 128);
        let bytes = text.as_bytes();
        let mut start = 0;
        let mut is_omitted = false;
        let unterminated_end =
            bytes.last().is_some_and(|last| *last != b'\n').then_some(bytes.len());
        for end in memchr::memchr2_iter(b'\n', OMIT.as_bytes()[0], bytes).chain(unterminated_end) {
            if text[end..].starts_with(OMIT) {
                is_omitted = true;
                continue;
            }
            if !std::mem::take(&mut is_omitted) {
                answer.extend([text[start..end].trim_end(), self.line_end]);
            }
            start = end + 1;
        }
        ensure!(!answer.trim().is_empty(), "{}: it gives an empty answer", self.file);
        if record.is_cut && !self.mentions_cut {
            answer +=
                &format!("% Only the first {MAX_HOSTS} name servers are listed.{}", self.line_end);
        }
        Ok(if self.uses_blank { answer.replace(BLANK, " ") } else { answer })
    }
}

/// Words a template's error as `file:line: what is wrong`.
fn describe_error(error: minijinja::Error) -> anyhow::Error {
    let file = error.name().unwrap_or("the layout");
    let line = error.line().unwrap_or(1);
    let detail = error.detail().map(|detail| format!(": {detail}")).unwrap_or_default();
    anyhow!("{file}:{line}: {}{detail}", error.kind())
}
