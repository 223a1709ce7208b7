//! Splits a query into brackets, keywords and terms.

#[derive(Debug, PartialEq, Eq)]
pub enum Token {
    Open,
    Close,
    And,
    Or,
    Not,
    Term(Term),
}

#[derive(Debug, PartialEq, Eq)]
pub struct Term {
    /// In lower case; empty for a bare value.
    pub field: String,
    pub relation: Relation,
    pub value: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Relation {
    Has,
    Is,
    Before,
    UpTo,
    After,
    From,
}

const RELATIONS: [(&str, Relation); 6] = [
    ("<=", Relation::UpTo),
    (">=", Relation::From),
    ("<", Relation::Before),
    (">", Relation::After),
    (":", Relation::Has),
    ("=", Relation::Is),
];

/// Word processors and phones put their own in place of the straight one.
const QUOTES: [char; 4] = ['"', '“', '”', '„'];

/// A value as a query must spell it, whatever it holds.
pub fn quoted(value: &str) -> String {
    let is_plain = |it: char| it.is_alphanumeric() || "@.-_+*/".contains(it);
    if !value.is_empty() && value.chars().all(is_plain) {
        return value.into();
    }
    let mut quoted = String::from('"');
    for character in value.chars() {
        quoted.extend((character == '\\' || QUOTES.contains(&character)).then_some('\\'));
        quoted.push(character);
    }
    quoted + "\""
}

pub fn split(text: &str) -> Result<Vec<Token>, String> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while !rest.is_empty() {
        let token;
        (token, rest) = next(rest)?;
        tokens.push(token);
        rest = rest.trim_start();
    }
    Ok(tokens)
}

fn next(text: &str) -> Result<(Token, &str), String> {
    for (bracket, token) in [('(', Token::Open), (')', Token::Close)] {
        if let Some(rest) = text.strip_prefix(bracket) {
            return Ok((token, rest));
        }
    }
    let after = text.trim_start_matches(|it: char| it.is_ascii_alphabetic() || "._-".contains(it));
    let field = text[..text.len() - after.len()].to_ascii_lowercase();
    let related = RELATIONS
        .iter()
        .find_map(|(sign, relation)| Some((*relation, after.trim_start().strip_prefix(sign)?)));
    if let Some((relation, rest)) = related.filter(|_| !field.is_empty()) {
        let (value, rest) = value(rest.trim_start())?;
        return Ok((Token::Term(Term { field, relation, value }), rest));
    }
    let (value, rest) = value(text)?;
    let token = match value.to_ascii_lowercase().as_str() {
        "and" if !text.starts_with(QUOTES) => Token::And,
        "or" if !text.starts_with(QUOTES) => Token::Or,
        "not" if !text.starts_with(QUOTES) => Token::Not,
        _ => Token::Term(Term { field: String::new(), relation: Relation::Has, value }),
    };
    Ok((token, rest))
}

fn value(text: &str) -> Result<(String, &str), String> {
    let Some(inner) = text.strip_prefix(QUOTES) else {
        let end = text.find(|it: char| it.is_whitespace() || it == '(' || it == ')');
        let (value, rest) = text.split_at(end.unwrap_or(text.len()));
        return Ok((value.into(), rest));
    };
    let (mut value, mut characters) = (String::new(), inner.chars());
    while let Some(character) = characters.next() {
        match character {
            '\\' => value.extend(characters.next()),
            _ if QUOTES.contains(&character) => return Ok((value, characters.as_str())),
            _ => value.push(character),
        }
    }
    Err("A quotation mark is not closed.".into())
}
