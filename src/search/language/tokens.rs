//! Splits a query into brackets, keywords and terms, and quotes values so that they survive this.

use super::fields;
use crate::search::phone;
use crate::search::shape::ValueShape;
use crate::web::Message;

/// A bracket, a keyword or a term of the query language.
#[derive(Debug, PartialEq, Eq)]
pub enum Token {
    /// An opening bracket.
    Open,
    /// A closing bracket.
    Close,
    /// The keyword AND. In lower case it may also be a word of a name, as in `Smith and Sons`.
    And {
        is_lower_case: bool,
    },
    Or,
    Not,
    Term(QueryTerm),
}

/// One condition of a query as it was typed, such as `holder.name:smith`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct QueryTerm {
    /// The field's name in lower case, with any role before it. It is empty for a bare value.
    pub field: String,
    pub operator: TermOperator,
    /// The value, without its quotation marks and escapes.
    pub value: String,
    /// Whether the value was in quotation marks, which keep its words together and in order.
    pub is_quoted: bool,
}

/// The sign between a term's field and its value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TermOperator {
    /// `:`, or no sign at all. For most text fields, the value may be anywhere in the field.
    Matches,
    /// `=`: the value is the whole field.
    Equals,
    /// `<`: the date is before the period.
    Before,
    /// `<=`: the date is in the period or before it.
    UpTo,
    /// `>`: the date is after the period.
    After,
    /// `>=`: the date is in the period or after it.
    From,
}

/// The sign of each operator. `<=` and `>=` must be tried before `<` and `>`.
const OPERATORS: [(&str, TermOperator); 6] = [
    ("<=", TermOperator::UpTo),
    (">=", TermOperator::From),
    ("<", TermOperator::Before),
    (">", TermOperator::After),
    (":", TermOperator::Matches),
    ("=", TermOperator::Equals),
];

/// The characters that open or close a quoted value. Word processors and phones replace the
/// straight quotation mark with the others.
const QUOTES: [char; 6] = ['"', '“', '”', '„', '«', '»'];

/// Returns a value as it must be written after an operator, with quotation marks and escapes if it
/// needs them.
pub fn quoted(value: &str) -> String {
    let needs_no_quotes =
        |character: char| character.is_alphanumeric() || "@.-_+*/".contains(character);
    if !value.is_empty() && value.chars().all(needs_no_quotes) {
        return value.into();
    }
    let mut quoted = String::from('"');
    for character in value.chars() {
        if character == '\\' || QUOTES.contains(&character) {
            quoted.push('\\');
        }
        quoted.push(character);
    }
    quoted + "\""
}

/// Splits a query into tokens. It fails only if a quotation mark is not closed.
pub fn tokenize(text: &str) -> Result<Vec<Token>, Message> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while !rest.is_empty() {
        let is_state = is_oregon(&text[..text.len() - rest.len()], rest);
        tokens.push(match take_token(&mut rest)? {
            Token::Or if is_state => bare("OR", false),
            token => token,
        });
        rest = rest.trim_start();
    }
    Ok(tokens)
}

/// Returns whether `rest` begins with the OR of `Portland, OR 97201`.
fn is_oregon(before: &str, rest: &str) -> bool {
    let zip_code = rest.strip_prefix("OR 97").and_then(|digits| digits.get(..3));
    before.trim_end().ends_with(',')
        && zip_code.is_some_and(|digits| digits.bytes().all(|byte| byte.is_ascii_digit()))
}

/// Returns a term that has no field.
fn bare(value: &str, is_quoted: bool) -> Token {
    let operator = TermOperator::Matches;
    Token::Term(QueryTerm { field: String::new(), operator, value: value.into(), is_quoted })
}

/// Removes the first token from `rest`, which must not begin with white space.
fn take_token(rest: &mut &str) -> Result<Token, Message> {
    let text = *rest;
    // A phone number may have spaces and brackets, and a link has a colon that is no operator.
    let number = phone::number_at_start(text);
    let pasted = number.into_iter().chain([first_word(text)]).find(|value| {
        !value.contains(QUOTES) && !has_field(text) && ValueShape::of(value) != ValueShape::Text
    });
    if let Some(value) = pasted {
        *rest = &text[value.len()..];
        return Ok(bare(value, false));
    }
    for (bracket, token) in [('(', Token::Open), (')', Token::Close)] {
        if let Some(after_bracket) = text.strip_prefix(bracket) {
            *rest = after_bracket;
            return Ok(token);
        }
    }
    if let Some(TermStart { field, operator, after_sign }) = TermStart::of(text) {
        *rest = after_sign;
        let is_quoted = rest.starts_with(QUOTES);
        let value = match phone::number_at_start(rest).filter(|_| fields::is_phone(&field)) {
            Some(number) => {
                *rest = &rest[number.len()..];
                number.into()
            }
            None => take_value(rest)?,
        };
        return Ok(Token::Term(QueryTerm { field, operator, value, is_quoted }));
    }

    let is_quoted = text.starts_with(QUOTES);
    let value = take_value(rest)?;
    Ok(match value.to_ascii_lowercase().as_str() {
        "and" if !is_quoted => Token::And { is_lower_case: value == "and" },
        "or" if !is_quoted => Token::Or,
        "not" if !is_quoted => Token::Not,
        _ => bare(&value, is_quoted),
    })
}

/// The part of a term that comes before its value.
struct TermStart<'a> {
    field: String,
    operator: TermOperator,
    /// The rest of the query, from the value on.
    after_sign: &'a str,
}

impl<'a> TermStart<'a> {
    /// Reads a word and an operator from the start of `text`.
    fn of(text: &'a str) -> Option<Self> {
        let is_in_field =
            |character: char| character.is_ascii_alphabetic() || "._-".contains(character);
        let after_field = text.trim_start_matches(is_in_field);
        let field = text[..text.len() - after_field.len()].to_ascii_lowercase();
        let (operator, after_sign) = OPERATORS.into_iter().find_map(|(sign, operator)| {
            Some((operator, after_field.trim_start().strip_prefix(sign)?.trim_start()))
        })?;
        // This is how a mail program writes a sender: John Smith <john@mail.example>.
        let is_sender = operator == TermOperator::Before && first_word(after_sign).contains('@');
        (!field.is_empty() && !is_sender).then_some(Self { field, operator, after_sign })
    }
}

/// Returns whether a text begins with a field, known or misspelt, and not with a link's scheme or a
/// host and its port.
fn has_field(text: &str) -> bool {
    TermStart::of(text).is_some_and(|TermStart { field, after_sign, .. }| {
        let is_link = after_sign.starts_with("//") || field == "mailto";
        let is_port = field.contains('.') && after_sign.starts_with(char::is_numeric);
        let is_ipv6 = first_word(text).parse::<std::net::Ipv6Addr>().is_ok();
        fields::is_known(&field) || !(is_link || is_port || is_ipv6)
    })
}

/// Returns the start of `text` up to white space or a bracket of the query. The brackets in a link
/// and those of `evil(.)test` are part of the word.
fn first_word(text: &str) -> &str {
    let mut open_brackets = 0;
    for (index, character) in text.char_indices() {
        let is_own_bracket = || {
            let is_defanged =
                ["(.)", "(dot)", "(at)", "(@)"].map(|disguise| text[index..].starts_with(disguise));
            index > 0 && (text[..index].contains("://") || is_defanged.contains(&true))
        };
        match character {
            '(' if is_own_bracket() => open_brackets += 1,
            ')' if open_brackets > 0 => open_brackets -= 1,
            _ if character.is_whitespace() || "()".contains(character) => return &text[..index],
            _ => {}
        }
    }
    text
}

/// Removes a value from the start of `rest`. An unquoted value is one word; in a quoted one, a
/// backslash escapes the next character.
fn take_value(rest: &mut &str) -> Result<String, Message> {
    let text = *rest;
    let Some(inside_quotes) = text.strip_prefix(QUOTES) else {
        let value = first_word(text);
        *rest = &text[value.len()..];
        return Ok(value.into());
    };
    let mut value = String::new();
    let mut characters = inside_quotes.chars();
    while let Some(character) = characters.next() {
        match character {
            '\\' => value.extend(characters.next()),
            _ if QUOTES.contains(&character) => {
                *rest = characters.as_str();
                return Ok(value);
            }
            _ => value.push(character),
        }
    }
    Err(Message::new("search-error-quote"))
}
