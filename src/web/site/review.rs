//! Finds the mistakes in the operator's templates and messages that parsing does not show.
//!
//! What would break a page is a problem, and the site is not loaded. What has no effect, or leaves a
//! text in English, is a warning of `check`.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use fluent_bundle::FluentArgs;
use minijinja::ErrorKind;
use regex::Regex;

use super::folder::{SiteFile, SiteFolder};
use super::language::{Language, SENTENCE_PREFIX};
use super::outline::{MessageOutline, outline};
use super::templates::{BUILT_IN, PageTemplate};
use super::{Site, translations};
use crate::registry::{EppStatus, counted};

/// The messages that a language need not have. English has them empty.
const OPTIONAL: [&str; 1] = ["language-notice"];

/// What is wrong with the operator's folder. Each entry names its file.
#[derive(Default)]
pub struct SiteReview {
    /// What would break a page.
    pub problems: Vec<String>,
    /// What has no effect, or leaves a text in English.
    pub warnings: Vec<String>,
}

struct Reviewer<'a> {
    site: &'a Site,
    folder: &'a SiteFolder,
    /// The variables of each built-in English message.
    built_in_messages: BTreeMap<String, BTreeSet<String>>,
    found: SiteReview,
}

/// Reviews a site that was made of `folder` and the `built_in` templates.
pub(super) fn review(
    site: &Site,
    folder: &SiteFolder,
    built_in: &[PageTemplate],
) -> Result<SiteReview> {
    let english = translations::built_in_english()?;
    let messages = english.iter().flat_map(|resource| outline(resource));
    let built_in_messages = messages.map(|message| (message.id, message.variables)).collect();
    let mut reviewer = Reviewer { site, folder, built_in_messages, found: SiteReview::default() };
    for path in &folder.ignored {
        reviewer.found.warnings.push(format!(
            "{} is not used; only NAME.html, style.css and messages/LANGUAGE/NAME.ftl are",
            path.display()
        ));
    }
    for language in &folder.languages {
        let mut offers = site.translations.offered().chain([site.translations.english()]);
        let own = offers.clone().find(|offer| offer.id == language.tag);
        match own.or_else(|| offers.find(|offer| language.tag.matches(&offer.id, true, false))) {
            Some(offer) => reviewer.review_messages(offer, &language.files)?,
            None => reviewer.found.warnings.push(format!(
                "the messages for \"{}\" are not used, because `languages` does not list it",
                language.tag
            )),
        }
    }
    for language in site.translations.offered() {
        reviewer.review_coverage(language);
    }
    for file in &folder.templates {
        reviewer.review_template_name(file, built_in);
        reviewer.review_template(file)?;
        reviewer.review_blocks(file, built_in)?;
    }
    if reviewer.found.problems.is_empty() {
        reviewer.try_frame();
    }
    Ok(reviewer.found)
}

impl Reviewer<'_> {
    fn review_messages(&mut self, language: &Language, files: &[SiteFile]) -> Result<()> {
        let mut messages = Vec::new();
        for file in files {
            let resource = translations::parse(file)?;
            messages.extend(outline(&resource).into_iter().map(|message| (file, message)));
        }
        let referenced: BTreeSet<_> =
            messages.iter().flat_map(|(_, message)| &message.references).collect();
        let mut seen = BTreeSet::new();
        for (file, message) in &messages {
            let place = file.place(message.offset);
            let id = &message.id;
            if let Some(fault) = self.fault_of(message, language) {
                self.found.problems.push(format!("{place}: {fault}"));
            } else if !seen.insert(id) {
                self.found
                    .warnings
                    .push(format!("{place}: {id} is set twice, and the last counts"));
            } else if !referenced.contains(id) && !self.is_shown(id, language) {
                let advice = suggestion(id, self.built_in_messages.keys().map(String::as_str));
                self.found.warnings.push(format!("{place}: no page shows {id}{advice}"));
            }
        }
        Ok(())
    }

    /// Says why a message could not be formatted.
    fn fault_of(&self, message: &MessageOutline, language: &Language) -> Option<String> {
        let MessageOutline { id, variables, references, .. } = message;
        if let Some(given) = self.built_in_messages.get(id)
            && let Some(unknown) = variables.difference(given).next()
        {
            let given = Vec::from_iter(given.iter().map(|name| format!("${name}"))).join(", ");
            let given = if given.is_empty() { "none".into() } else { given };
            return Some(format!("{id} has no variable ${unknown}; it has {given}"));
        }
        if let Some(unknown) = references.iter().find(|other| !language.translates(other)) {
            return Some(format!("{id} refers to {unknown}, which this language does not have"));
        }
        let samples: FluentArgs = variables.iter().map(|name| (name.as_str(), 2)).collect();
        language.format(id, &samples).err()
    }

    /// Says whether a page can show the message.
    fn is_shown(&self, id: &str, language: &Language) -> bool {
        let is_own_status =
            id.strip_prefix("status-").is_some_and(|word| EppStatus::parse(word).is_none());
        let is_sentence = id.starts_with(SENTENCE_PREFIX) && language.english().translates(id);
        self.built_in_messages.contains_key(id)
            || is_own_status
            || is_sentence
            || self.folder.templates.iter().any(|file| mentions(file, id))
    }

    fn review_coverage(&mut self, language: &Language) {
        let is_missing =
            |id: &&String| !language.translates(id) && !OPTIONAL.contains(&id.as_str());
        let missing: Vec<_> = self.built_in_messages.keys().filter(is_missing).collect();
        if let Some(first) = missing.first() {
            self.found.warnings.push(format!(
                "the language \"{}\" lacks {}, such as {first}; they are shown in English",
                language.tag,
                counted(missing.len() as u64, "message")
            ));
        }
    }

    fn review_template_name(&mut self, file: &SiteFile, built_in: &[PageTemplate]) {
        let name = file.name();
        let names = built_in.iter().map(|(name, _)| *name);
        let is_included = self.folder.templates.iter().any(|other| mentions(other, &name));
        if !is_included && !names.clone().any(|known| known == name) {
            self.found.warnings.push(format!(
                "{} replaces no built-in template, and no other includes it{}",
                file.path.display(),
                suggestion(&name, names)
            ));
        } else if file.text.trim().is_empty() {
            let path = file.path.display();
            self.found.warnings.push(format!("{path} is empty, so it shows nothing"));
        }
    }

    /// Looks for the names that the engine resolves only when a page is rendered.
    fn review_template(&mut self, file: &SiteFile) -> Result<()> {
        let engine = &self.site.engine;
        let mut report = |offset, problem| {
            self.found.problems.push(format!("{}: {problem}", file.place(offset)));
        };
        for (offset, id) in captures(r#"\bt\(\s*["']([\w-]+)["']\s*[,)]"#, &file.text)? {
            if !self.site.translations.offered().all(|language| language.has(id)) {
                let advice = suggestion(id, self.built_in_messages.keys().map(String::as_str));
                report(offset, format!("messages/en has no message {id}{advice}"));
            }
        }
        let loads = r#"\{%[-+]?\s*(?:extends|include|import|from)\s*["']([^"']+)["']"#;
        for (offset, name) in captures(loads, &file.text)? {
            if name == file.name() {
                report(offset, format!("it loads itself; write \"{BUILT_IN}{name}\""));
            } else if engine.get_template(name).is_err() {
                report(offset, format!("there is no template {name}"));
            }
        }
        let strings = Regex::new(r#""[^"]*"|'[^']*'"#)?;
        for (offset, code) in captures(r"(?s)\{[{%](.*?)[%}]\}", &file.text)? {
            for (_, filter) in captures(r"\|\s*(\w+)", &strings.replace_all(code, ""))? {
                let tried = engine.empty_state().apply_filter(filter, &[]);
                if tried.is_err_and(|error| error.kind() == ErrorKind::UnknownFilter) {
                    report(offset, format!("there is no filter {filter}"));
                }
            }
        }
        for (offset, _) in captures(r"(?i)(<script|<style|\sstyle=)", &file.text)? {
            self.found.warnings.push(format!(
                "{}: browsers are told to ignore scripts and inline styles; put styles in style.css",
                file.place(offset)
            ));
        }
        Ok(())
    }

    /// Looks for blocks that have no effect, which the engine accepts in silence.
    fn review_blocks(&mut self, file: &SiteFile, built_in: &[PageTemplate]) -> Result<()> {
        let own = BlockOutline::of(&file.text)?;
        let mut known = BTreeSet::new();
        let mistake = if let Some(parent) = &own.parent {
            let mut seen = BTreeSet::new();
            let mut next = Some(parent.clone());
            while let Some(name) = next.filter(|name| seen.insert(name.clone())) {
                // A template that is missing has been reported.
                let Ok(template) = self.site.engine.get_template(&name) else { return Ok(()) };
                let above = BlockOutline::of(template.source())?;
                known.extend(above.blocks.into_iter().map(|block| block.name));
                next = above.parent;
            }
            format!("is not shown, because {parent} has no such block")
        } else if built_in.iter().any(|(name, _)| *name == file.name()) {
            let others = self.folder.templates.iter().filter(|other| other.path != file.path);
            let others = others.map(|other| other.text.as_str());
            for source in built_in.iter().map(|(_, source)| *source).chain(others) {
                known.extend(BlockOutline::of(source)?.blocks.into_iter().map(|block| block.name));
            }
            "is filled by no page".into()
        } else {
            return Ok(());
        };
        // In a template that extends another, a block within a block is shown with the outer one.
        let counts = |block: &&TemplateBlock| own.parent.is_none() || !block.is_nested;
        for TemplateBlock { name, offset, .. } in own.blocks.iter().filter(counts) {
            if !known.contains(name) {
                let advice = suggestion(name, known.iter().map(String::as_str));
                let place = file.place(*offset);
                self.found.warnings.push(format!("{place}: the block {name} {mistake}{advice}"));
            }
        }
        Ok(())
    }

    /// Renders the simplest page in each language, which shows whether the frame works.
    fn try_frame(&mut self) {
        let mut languages = self.site.translations.offered();
        if let Some(error) = languages.find_map(|language| self.site.try_frame(language).err()) {
            self.found.problems.push(format!("the pages cannot be rendered: {error:#}"));
        }
    }
}

/// The blocks of one template, and the template that it extends.
struct BlockOutline {
    parent: Option<String>,
    blocks: Vec<TemplateBlock>,
}

struct TemplateBlock {
    name: String,
    offset: usize,
    /// Whether it lies within another block.
    is_nested: bool,
}

impl BlockOutline {
    fn of(source: &str) -> Result<Self> {
        let mut outline = Self { parent: None, blocks: Vec::new() };
        let mut depth = 0_usize;
        // A comment is matched too, so that the tags in it are passed over.
        let tags = r#"(?s)\{#.*?#\}|\{%[-+]?\s*(extends\s*["'][^"']+|block\s+\w+|endblock)"#;
        for (offset, tag) in captures(tags, source)? {
            if let Some((_, parent)) = tag.split_once(['"', '\'']) {
                outline.parent = Some(parent.into());
            } else if let Some(name) = tag.strip_prefix("block") {
                outline.blocks.push(TemplateBlock {
                    name: name.trim().into(),
                    offset,
                    is_nested: depth > 0,
                });
                depth += 1;
            } else {
                depth = depth.saturating_sub(1);
            }
        }
        Ok(outline)
    }
}

/// Says whether a template has this text as a string.
fn mentions(file: &SiteFile, text: &str) -> bool {
    file.text.split(['"', '\'']).any(|piece| piece == text)
}

/// Returns the first group of each match, with its offset.
fn captures<'t>(pattern: &str, text: &'t str) -> Result<Vec<(usize, &'t str)>> {
    let pattern = Regex::new(pattern)?;
    let groups = pattern.captures_iter(text).filter_map(|found| found.get(1));
    Ok(groups.map(|group| (group.start(), group.as_str())).collect())
}

/// Returns the end of a sentence that names the known name which was probably meant.
fn suggestion<'a>(wrong: &str, known: impl Iterator<Item = &'a str>) -> String {
    let distances = known.map(|name| (strsim::damerau_levenshtein(wrong, name), name));
    let closest = distances.min().filter(|(distance, _)| *distance <= 3);
    closest.map(|(_, name)| format!("; did you mean {name}?")).unwrap_or_default()
}
