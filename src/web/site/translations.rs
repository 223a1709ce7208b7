//! [`Translations`] are the languages on offer, made of the built-in message files and the
//! operator's.

use std::sync::Arc;

use anyhow::{Result, anyhow, ensure};
use fluent_bundle::FluentResource;
use unic_langid::LanguageIdentifier;

use super::folder::{SiteFile, SiteFolder};
use super::language::{Language, NAME_MESSAGE};
use crate::config::LanguageTag;
use crate::web::areas::{LANGUAGES, MESSAGES};

/// The languages of the site.
pub(super) struct Translations {
    /// The languages that a visitor can choose, the default first. There is at least one.
    offered: Vec<Arc<Language>>,
    english: Arc<Language>,
}

/// A parsed message file, and the language that it is for.
struct MessageFile {
    language: LanguageIdentifier,
    resource: Arc<FluentResource>,
}

impl Translations {
    /// Parses all message files, and makes the `wanted` languages, or else all that have a file.
    pub fn load(wanted: Option<&[LanguageTag]>, folder: &SiteFolder) -> Result<Self> {
        let mut files = Vec::new();
        for (language, file) in built_in_texts() {
            files.push(MessageFile { language: language.parse()?, resource: parse(&file)? });
        }
        for language in &folder.languages {
            for file in &language.files {
                files.push(MessageFile { language: language.tag.clone(), resource: parse(file)? });
            }
        }
        let mut available: Vec<LanguageIdentifier> = Vec::new();
        for file in &files {
            if !available.contains(&file.language) {
                available.push(file.language.clone());
            }
        }
        // `de-CH` starts from the files of `de`, and needs only the messages that differ.
        let make = |id: &LanguageIdentifier, fallback| {
            let mut own: Vec<_> =
                files.iter().filter(|file| file.language.matches(id, true, false)).collect();
            own.sort_by_key(|file| file.language == *id);
            let resources = own.into_iter().map(|file| file.resource.clone());
            Arc::new(Language::new(id.clone(), resources, fallback))
        };
        let english = make(&LANGUAGES[0].parse()?, None);

        let wanted = wanted.map(|tags| tags.iter().map(|tag| tag.0.clone()).collect());
        let mut offered = Vec::new();
        for id in wanted.unwrap_or(available) {
            let language =
                if id == english.id { english.clone() } else { make(&id, Some(english.clone())) };
            ensure!(
                language.translates(NAME_MESSAGE),
                "the language \"{id}\" has no message {NAME_MESSAGE}; write it and the others in a \
                 file messages/{id}/NAME.ftl, in the folder that `templates` names"
            );
            offered.push(language);
        }
        Ok(Self { offered, english })
    }

    pub fn offered(&self) -> impl Iterator<Item = &Arc<Language>> + Clone {
        self.offered.iter()
    }

    pub fn english(&self) -> &Arc<Language> {
        &self.english
    }

    /// Returns the language with this tag, or else the default.
    pub fn language(&self, tag: &str) -> &Arc<Language> {
        let named = self.offered.iter().find(|language| language.tag == tag);
        named.or(self.offered.first()).unwrap_or(&self.english)
    }
}

/// Iterates over the built-in message files with their languages. The paths are those that they
/// would have in the operator's folder.
pub(super) fn built_in_texts() -> impl Iterator<Item = (&'static str, SiteFile)> {
    MESSAGES.iter().flat_map(|area| {
        LANGUAGES.into_iter().zip(area.texts).map(|(language, text)| {
            let path = format!("messages/{language}/{}.ftl", area.area).into();
            (language, SiteFile { path, text: text.into() })
        })
    })
}

/// Parses the built-in English files.
pub(super) fn built_in_english() -> Result<Vec<Arc<FluentResource>>> {
    let english = built_in_texts().filter(|(language, _)| *language == LANGUAGES[0]);
    english.map(|(_, file)| parse(&file)).collect()
}

/// Parses a Fluent file. An error names the file and the line.
pub(super) fn parse(file: &SiteFile) -> Result<Arc<FluentResource>> {
    FluentResource::try_new(file.text.clone()).map(Arc::new).map_err(|(_, errors)| {
        let place = file.place(errors.first().map_or(0, |error| error.pos.start));
        let problem = errors.first().map(ToString::to_string).unwrap_or_default();
        anyhow!("{place}: {problem}; write a message as `id = text`, and indent its further lines with spaces")
    })
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::super::outline::outline;
    use super::*;

    #[test]
    fn every_shipped_language_has_each_message_once_with_the_same_variables() {
        let variables_in = |wanted: &str| {
            let mut variables = BTreeMap::new();
            for (_, file) in built_in_texts().filter(|(language, _)| *language == wanted) {
                for message in outline(&parse(&file).unwrap()) {
                    let place = file.place(message.offset);
                    assert_eq!(variables.insert(message.id, message.variables), None, "{place}");
                }
            }
            variables
        };
        let english = variables_in("en");
        assert!(english["limited-advice"].contains("time"));
        for language in LANGUAGES {
            let translated = variables_in(language);
            for id in english.keys().chain(translated.keys()) {
                assert_eq!(translated.get(id), english.get(id), "{id} in {language}");
            }
        }
    }
}
