//! A [`Language`] formats messages in one language, and in English where it lacks one.

use std::collections::BTreeMap;
use std::sync::Arc;

use fluent_bundle::concurrent::FluentBundle;
use fluent_bundle::{FluentArgs, FluentResource};
use icu_properties::CodePointMapData;
use icu_properties::props::BidiClass;
use minijinja::context;
use minijinja::value::{Serde, Value};
use unic_langid::{CharacterDirection, LanguageIdentifier};

use super::message::{Message, Translator};
use super::outline::outline;

/// The message that holds a language's name for itself.
pub(super) const NAME_MESSAGE: &str = "language-name";

/// What the ID of a message starts with if [`Language::sentence`] finds it by its English text.
pub(super) const SENTENCE_PREFIX: &str = "sentence-";

/// One language of the site.
pub(super) struct Language {
    pub id: LanguageIdentifier,
    /// The same as text, such as `pt-BR`.
    pub tag: String,
    is_right_to_left: bool,
    bundle: FluentBundle<Arc<FluentResource>>,
    /// English, unless this is English.
    fallback: Option<Arc<Language>>,
    /// The IDs of the sentences, by their text in any of this language's files.
    sentences: BTreeMap<String, String>,
}

impl Language {
    /// Makes a language of its files. A message in a later file replaces one in an earlier file.
    pub fn new(
        id: LanguageIdentifier,
        files: impl IntoIterator<Item = Arc<FluentResource>>,
        fallback: Option<Arc<Language>>,
    ) -> Self {
        let is_right_to_left = id.character_direction() == CharacterDirection::RTL;
        let mut bundle = FluentBundle::new_concurrent(vec![id.clone()]);
        bundle.set_use_isolating(is_right_to_left);
        // This fails only if a function has the name of one that is already there.
        let _ = bundle.add_builtins();
        let mut sentences = BTreeMap::new();
        for file in files {
            bundle.add_resource_overriding(file.clone());
            let ids = outline(&file).into_iter().map(|message| message.id);
            for id in ids.filter(|id| id.starts_with(SENTENCE_PREFIX)) {
                let Some(pattern) = bundle.get_message(&id).and_then(|found| found.value()) else {
                    continue;
                };
                let text = bundle.format_pattern(pattern, None, &mut Vec::new());
                sentences.insert(sentence_key(&text), id);
            }
        }
        Self { tag: id.to_string(), id, is_right_to_left, bundle, fallback, sentences }
    }

    /// Returns what a template knows of the language: its `tag`, `direction` and `name`.
    pub fn describe(&self) -> Value {
        context! {
            tag => self.tag.as_str(),
            direction => if self.is_right_to_left { "rtl" } else { "ltr" },
            name => self.format(NAME_MESSAGE, &FluentArgs::new()).unwrap_or_default(),
        }
    }

    /// Returns English, which may be this language.
    pub fn english(&self) -> &Self {
        self.fallback.as_deref().unwrap_or(self)
    }

    /// Translates a text that comes from a profile, the database or another module, and so has no
    /// ID. It is the message whose English text it is. A text that no message has stays as it is.
    pub fn sentence(&self, text: &str) -> String {
        let id = self.english().sentences.get(&sentence_key(text));
        let translated = id.and_then(|id| self.format(id, &FluentArgs::new()).ok());
        translated
            .unwrap_or_else(|| if self.is_right_to_left { isolated(text) } else { text.into() })
    }

    /// Says whether the language's own files have the message.
    pub fn translates(&self, id: &str) -> bool {
        self.bundle.has_message(id)
    }

    /// Says whether the message can be shown, if only in English.
    pub fn has(&self, id: &str) -> bool {
        self.translates(id) || self.english().translates(id)
    }

    /// Formats a message. The error says what the message or its caller lacks.
    pub fn format(&self, id: &str, arguments: &FluentArgs<'_>) -> Result<String, String> {
        let Some(pattern) = self.bundle.get_message(id).and_then(|message| message.value()) else {
            let english =
                self.fallback.as_ref().ok_or_else(|| format!("there is no message {id:?}"))?;
            let text = english.format(id, arguments)?;
            return Ok(if self.is_right_to_left && !text.is_empty() {
                isolated(&text)
            } else {
                text
            });
        };
        let mut errors = Vec::new();
        let text = self.bundle.format_pattern(pattern, Some(arguments), &mut errors);
        match errors.first() {
            None => Ok(text.into_owned()),
            Some(error) => Err(format!("the message {id:?} in \"{}\": {error}", self.tag)),
        }
    }

    /// Formats a message as plain text. If that fails, the error is logged and the text is the ID.
    pub fn text(&self, message: &Message) -> String {
        let text = Translator::new(self).translate(&Value::from(Serde(message)), BTreeMap::new());
        text.unwrap_or_else(|error| {
            tracing::error!("a text failed: {error}");
            message.id.into()
        })
    }

    /// Keeps a right-to-left value from reordering the left-to-right sentence around it. In a
    /// right-to-left language, Fluent isolates every value by itself.
    pub fn isolate(&self, value: String) -> String {
        let classes = CodePointMapData::<BidiClass>::new();
        let runs_leftwards = |letter| {
            matches!(classes.get(letter), BidiClass::RightToLeft | BidiClass::ArabicLetter)
        };
        if !self.is_right_to_left && value.contains(runs_leftwards) {
            isolated(&value)
        } else {
            value
        }
    }
}

/// Returns a text without what does not matter when sentences are compared: its spacing and its
/// final full stop.
fn sentence_key(text: &str) -> String {
    Vec::from_iter(text.split_whitespace()).join(" ").trim_end_matches('.').into()
}

/// Encloses a text in FIRST STRONG ISOLATE and POP DIRECTIONAL ISOLATE (Unicode UAX 9).
fn isolated(text: &str) -> String {
    format!("\u{2068}{text}\u{2069}")
}
