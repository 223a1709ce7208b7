//! Parses the query language of the search page into a [`ParsedQuery`].
//!
//! `tokens` splits the text, `grouping` joins the words that belong to one term, `terms` gives each
//! term its meaning, and the parser here combines the terms. Every error is a message for the
//! person who typed the query. The grammar is:
//!
//! ```text
//! query := all { OR all }        all := one { [AND] one }
//! one   := NOT one | "(" query ")" | [ [ROLE "."] FIELD (":" | "=" | "<" | "<=" | ">" | ">=") ] VALUE
//! ```

mod dates;
mod fields;
mod grouping;
mod reading;
mod terms;
mod tokens;

pub use self::fields::FIELDS;
pub use self::reading::ParsedQuery;
pub use self::tokens::quoted;
use self::tokens::{QueryTerm, Token};
use super::pattern::without_invisible_marks;
use super::shape::DomainFinder;
use crate::web::Message;

/// The greatest length of a query, in characters.
pub const MAX_QUERY_CHARS: usize = 2000;
/// How deeply brackets and NOT may be nested, counted together.
pub const MAX_DEPTH: usize = 8;
/// The greatest number of terms in a query. Each costs a pass over one column of the index.
pub const MAX_TERMS: usize = 20;

/// Parses a query. `finder` tells which domain a host name in it belongs to.
pub fn parse(text: &str, finder: &dyn DomainFinder) -> Result<ParsedQuery, Message> {
    if text.chars().count() > MAX_QUERY_CHARS {
        return Err(Message::new("search-error-length").with("limit", MAX_QUERY_CHARS));
    }
    let mut tokens = tokens::tokenize(&without_invisible_marks(text))?;
    let is_separator = |term: &QueryTerm| {
        term.field.is_empty() && !term.is_quoted && [",", ";"].contains(&term.value.as_str())
    };
    tokens.retain(|token| !matches!(token, Token::Term(term) if is_separator(term)));
    let mut parser = QueryParser { tokens: &tokens, finder, term_count: 0 };
    let query = parser.parse_any(0)?;
    match parser.tokens {
        [] => Ok(query),
        _ => Err(Message::new("search-error-closing-bracket")),
    }
}

/// Writes a term for a field and a value. Plain words get no quotation marks, so that they may
/// match in any order.
pub fn term(field: &str, value: &str) -> String {
    let is_plain_word = |word: &str| {
        let is_keyword = ["and", "or", "not"].contains(&word.to_lowercase().as_str());
        !is_keyword && word.chars().all(char::is_alphabetic)
    };
    let takes_words = ["any", "name", "org", "street", "city", "province", "registrar"];
    match takes_words.contains(&field) && value.split(' ').all(is_plain_word) {
        true => format!("{field}:{value}"),
        false => format!("{field}:{}", quoted(value)),
    }
}

/// Returns whether a query has an OR outside all brackets. Such a query must be put in brackets
/// before a term is added to it with AND.
pub fn has_top_level_or(text: &str) -> bool {
    let mut depth = 0;
    for token in tokens::tokenize(text).unwrap_or_default() {
        match token {
            Token::Open => depth += 1,
            Token::Close => depth -= 1,
            Token::Or if depth == 0 => return true,
            _ => {}
        }
    }
    false
}

/// A recursive-descent parser, with one method for each rule of the grammar.
struct QueryParser<'a> {
    /// The tokens that are left.
    tokens: &'a [Token],
    finder: &'a dyn DomainFinder,
    /// The number of terms so far, as they count towards [`MAX_TERMS`].
    term_count: usize,
}

/// Combines the parts with `join`, unless there is only one.
fn combine(mut parts: Vec<ParsedQuery>, join: fn(Vec<ParsedQuery>) -> ParsedQuery) -> ParsedQuery {
    if parts.len() == 1 { parts.remove(0) } else { join(parts) }
}

impl QueryParser<'_> {
    /// Parses alternatives that are joined by OR.
    fn parse_any(&mut self, depth: usize) -> Result<ParsedQuery, Message> {
        let mut parts = vec![self.parse_all(depth)?];
        while let [Token::Or, rest @ ..] = self.tokens {
            self.tokens = rest;
            parts.push(self.parse_all(depth)?);
        }
        Ok(combine(parts, ParsedQuery::Any))
    }

    /// Parses operands that are joined by AND, or that simply stand side by side.
    fn parse_all(&mut self, depth: usize) -> Result<ParsedQuery, Message> {
        let mut parts = vec![self.parse_one(depth)?];
        while !matches!(self.tokens, [] | [Token::Or | Token::Close, ..]) {
            if let [Token::And { .. }, rest @ ..] = self.tokens {
                self.tokens = rest;
            }
            parts.push(self.parse_one(depth)?);
        }
        Ok(combine(parts, ParsedQuery::All))
    }

    /// Parses one operand: a negation, a query in brackets, or a term.
    fn parse_one(&mut self, depth: usize) -> Result<ParsedQuery, Message> {
        if depth > MAX_DEPTH {
            return Err(Message::new("search-error-depth").with("limit", MAX_DEPTH));
        }
        match self.tokens.split_off_first() {
            Some(Token::Not) => {
                let inner = match self.tokens {
                    // NOT takes only one bare value, so `NOT shop bank` still looks for bank.
                    [Token::Term(term), rest @ ..]
                        if term.field.is_empty() && depth < MAX_DEPTH =>
                    {
                        self.tokens = rest;
                        self.translate(term)?
                    }
                    _ => self.parse_one(depth + 1)?,
                };
                Ok(ParsedQuery::Not(inner.into()))
            }
            Some(Token::Open) => {
                let inner = self.parse_any(depth + 1)?;
                // `parse_any` stops only at a closing bracket or at the end of the query.
                match self.tokens.split_off_first() {
                    Some(_) => Ok(inner),
                    None => Err(Message::new("search-error-open-bracket")),
                }
            }
            Some(Token::Term(first)) => self.parse_term(first),
            Some(Token::And { .. } | Token::Or) => Err(Message::new("search-error-keyword")),
            Some(Token::Close) | None => Err(Message::new("search-error-no-term")),
        }
    }

    /// Parses a term together with the bare values after it that belong to it.
    fn parse_term(&mut self, first: &QueryTerm) -> Result<ParsedQuery, Message> {
        let mut terms = grouping::take_alternatives(first, &mut self.tokens);
        match terms.is_empty() {
            true => terms.push(grouping::take_words(first, &mut self.tokens, self.finder)),
            false => terms.insert(0, first.clone()),
        }
        let parts = terms.iter().map(|term| self.translate(term)).collect::<Result<_, _>>()?;
        Ok(combine(parts, ParsedQuery::Any))
    }

    /// Translates a whole term, and counts it towards the limit.
    fn translate(&mut self, term: &QueryTerm) -> Result<ParsedQuery, Message> {
        let parsed = terms::parse(term, self.finder)?;
        self.term_count += parsed.cost;
        if self.term_count > MAX_TERMS {
            return Err(Message::new("search-error-terms").with("limit", MAX_TERMS));
        }
        Ok(ParsedQuery::Term(parsed.into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::fuzz::parse;

    #[test]
    fn not_binds_before_and_and_and_before_or() {
        let same = |one, other| assert_eq!(parse(one).unwrap(), parse(other).unwrap());
        same("a or not b c", "a OR ((NOT b) AND c)");
        same("Name: “Zoë  Smith”", "name:\"zoe smith\"");
        same("created:2026-02", "created:2026-02-01..2026-02-28");
        same("created>2025", "created>=2026-01-01T00:00:00Z");
        same("phone:\"0041 44-555\"", "phone=+41.44555");
        same("name:John Smith a.example", "(name:John Smith) AND a.example");
        same("country:ch shop", "country:ch AND shop");
        assert_ne!(parse("a b OR c").unwrap(), parse("a (b OR c)").unwrap());
    }

    #[test]
    fn each_limit_admits_its_figure_and_no_more() {
        for (limit, text) in [
            (MAX_QUERY_CHARS, (|count| "é".repeat(count)) as fn(usize) -> String),
            (MAX_DEPTH, |count| format!("{}a{}", "(".repeat(count), ")".repeat(count))),
            (MAX_DEPTH, |count| "NOT ".repeat(count) + "a"),
            (MAX_TERMS, |count| "a ".repeat(count)),
            (MAX_TERMS, |count| "a.example ".repeat(count)),
            (MAX_TERMS, |count| "address:a b ".repeat(count)),
        ] {
            assert!(parse(&text(limit)).is_ok() && parse(&text(limit + 1)).is_err(), "{}", text(2));
        }
    }
}
