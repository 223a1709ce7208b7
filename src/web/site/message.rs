//! [`Message`] names a text to be translated, and the templates' function `t` translates it.

use std::collections::BTreeMap;
use std::sync::Arc;

use fluent_bundle::FluentArgs;
use minijinja::value::{Kwargs, Serde, Value};
use minijinja::{Error, ErrorKind, HtmlEscape};
use serde::Serialize;

use super::language::Language;

/// Encloses the number of a piece of markup while a message is formatted and escaped.
const MARKUP_MARK: char = '\u{1}';

/// The ID of a message in the Fluent files, with the values of its variables. A template shows it
/// with `t(message)`.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Message {
    pub(super) id: &'static str,
    pub(super) arguments: BTreeMap<&'static str, Value>,
}

impl Message {
    /// Names a message.
    pub fn new(id: &'static str) -> Self {
        Self { id, arguments: BTreeMap::new() }
    }

    /// Gives a variable its value: a text, a number, which can choose a plural, or another message.
    pub fn with(mut self, name: &'static str, value: impl Serialize) -> Self {
        self.arguments.insert(name, Value::from(Serde(value)));
        self
    }
}

/// Returns the function `t` for one language.
///
/// It takes an ID or a [`Message`], and variables by name. With `default=TEXT`, an ID that no file
/// has gives that text. A message is plain text, and is escaped. A variable that is markup, as a
/// macro or a `set` block makes it, stays markup, so a link or a time can stand within a sentence.
pub(super) fn template_function(language: &Arc<Language>) -> Value {
    let language = language.clone();
    Value::from_function(move |message: Value, named: Kwargs| {
        let mut translator = Translator::new(&language);
        let named = named.args().map(|name| Ok((name.to_owned(), named.peek::<Value>(name)?)));
        let text = translator.translate(&message, named.collect::<Result<_, Error>>()?)?;
        Ok::<_, Error>(translator.into_value(text))
    })
}

/// Translates one message, and holds its markup aside meanwhile.
pub(super) struct Translator<'a> {
    language: &'a Language,
    markup: Vec<String>,
}

impl<'a> Translator<'a> {
    pub fn new(language: &'a Language) -> Self {
        Self { language, markup: Vec::new() }
    }

    /// Formats an ID, or a serialized [`Message`], with further variables.
    pub fn translate(
        &mut self,
        message: &Value,
        mut variables: BTreeMap<String, Value>,
    ) -> Result<String, Error> {
        let mut id = message.clone();
        if message.as_str().is_none() {
            id = message.get_attr("id")?;
            let own = message.get_attr("arguments")?;
            for name in own.try_iter()? {
                variables.insert(name.to_string(), own.get_item(&name)?);
            }
        }
        let id = id.to_string();
        if let Some(default) = variables.remove("default")
            && !self.language.has(&id)
        {
            return Ok(default.to_string());
        }
        let mut arguments = FluentArgs::new();
        for (name, value) in variables {
            match value.as_i64().filter(|_| value.is_integer()) {
                Some(number) => arguments.set(name, number),
                None => arguments.set(name, self.text_of(&value)?),
            }
        }
        let formatted = self.language.format(&id, &arguments);
        formatted.map_err(|problem| Error::new(ErrorKind::InvalidOperation, problem))
    }

    fn text_of(&mut self, value: &Value) -> Result<String, Error> {
        let Some(text) = value.as_str() else {
            let is_message = value.get_attr("arguments").is_ok_and(|own| !own.is_undefined());
            return match is_message {
                true => self.translate(value, BTreeMap::new()),
                false if value.is_none() => Ok(String::new()),
                false => Ok(value.to_string()),
            };
        };
        if value.is_safe() && text.contains(['<', '&']) {
            self.markup.push(text.trim().into());
            return Ok(format!("{MARKUP_MARK}{}{MARKUP_MARK}", self.markup.len() - 1));
        }
        Ok(self.language.isolate(text.replace(MARKUP_MARK, "")))
    }

    /// Escapes the text, and puts the markup back.
    fn into_value(self, text: String) -> Value {
        if self.markup.is_empty() {
            return text.into();
        }
        let pieces = text.split(MARKUP_MARK).enumerate().map(|(position, piece)| {
            let number = piece.parse::<usize>().ok().filter(|_| position % 2 == 1);
            let markup = number.and_then(|number| self.markup.get(number));
            markup.cloned().unwrap_or_else(|| HtmlEscape(piece).to_string())
        });
        Value::from_safe_string(pieces.collect())
    }
}
