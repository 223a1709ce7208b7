//! Decides which of the bare values after a term belong to it.
//!
//! People leave out quotation marks, as in `name:John Smith`, and paste several names in a row. Read
//! as terms that must all match, such a query would find nothing.

use std::mem::discriminant;

use super::fields::{QueryFieldKind, TermTarget};
use super::tokens::{QueryTerm, Token};
use crate::registry::EppStatus;
use crate::search::countries;
use crate::search::field::EntityField;
use crate::search::shape::{DomainFinder, ValueShape};

/// Returns the first token if it is a value with no field and no quotation marks.
fn bare_value(tokens: &[Token]) -> Option<&str> {
    match tokens.first()? {
        Token::Term(term) if term.field.is_empty() && !term.is_quoted => Some(&term.value),
        _ => None,
    }
}

/// Returns a value's shape, with a link counted as a name.
fn shape(value: &str) -> ValueShape {
    match ValueShape::of(value) {
        ValueShape::Link(host) => ValueShape::Name(host),
        other => other,
    }
}

/// Removes the bare values that follow a name, an e-mail address, an IP address or a phone number
/// and are of the same kind. Returns a term for each; any one of them may match.
pub fn take_alternatives(first: &QueryTerm, rest: &mut &[Token]) -> Vec<QueryTerm> {
    let first_shape = shape(&first.value);
    let is_listed = matches!(
        (TermTarget::parse(&first.field).map(|target| target.field.kind), &first_shape),
        (Ok(QueryFieldKind::Domain), ValueShape::Name(_) | ValueShape::Network(_))
            | (Ok(QueryFieldKind::Domain | QueryFieldKind::Email), ValueShape::Email(_))
            | (Ok(QueryFieldKind::Ip), ValueShape::Network(_))
            | (Ok(QueryFieldKind::Domain | QueryFieldKind::Phone), ValueShape::Phone)
    );
    let mut alternatives = Vec::new();
    while let Some(value) = bare_value(rest).filter(|_| is_listed) {
        // Without a plus, digits may be the rest of the first number.
        let may_continue = first_shape == ValueShape::Phone && !value.starts_with('+');
        if may_continue || discriminant(&shape(value)) != discriminant(&first_shape) {
            break;
        }
        alternatives.push(QueryTerm { value: value.into(), is_quoted: false, ..first.clone() });
        *rest = &rest[1..];
    }
    alternatives
}

/// Removes the words that continue a term's value, and returns the whole term.
pub fn take_words(first: &QueryTerm, rest: &mut &[Token], finder: &dyn DomainFinder) -> QueryTerm {
    let mut term = first.clone();
    let Ok(TermTarget { field, .. }) = TermTarget::parse(&first.field) else { return term };
    // `St.Gallen` has the form of a name, so only a name in our zones ends a run of words.
    let is_word = |value: &str| match ValueShape::of(value) {
        ValueShape::Text => true,
        ValueShape::Name(name) => finder.domain_of(name.as_ref()).is_none(),
        // The digits may be a house number and a postal code.
        ValueShape::Phone => !value.starts_with(['+', '0', '(']),
        _ => false,
    };
    let is_bare = first.field.is_empty();
    if first.is_quoted || (is_bare && (!is_word(&first.value) || first.value.contains('*'))) {
        return term;
    }

    let mut ahead = *rest;
    let mut longer = first.value.clone();
    while let Some(word) = take_word(&mut ahead).filter(|word| is_word(word)) {
        let has_digit = word.contains(|character: char| character.is_ascii_digit());
        longer = format!("{longer} {word}");
        let continues = match field.kind {
            QueryFieldKind::Domain => is_bare && !word.contains('*'),
            QueryFieldKind::Any | QueryFieldKind::Text(_) | QueryFieldKind::Address => true,
            QueryFieldKind::Registrar => first.value.contains(char::is_alphabetic),
            QueryFieldKind::PostalCode => has_digit || word.len() <= 2,
            QueryFieldKind::Phone | QueryFieldKind::Exact(EntityField::EnterpriseId) => has_digit,
            QueryFieldKind::Country => countries::code_of_name(&longer).is_some(),
            QueryFieldKind::Status => EppStatus::parse(&longer).is_some(),
            _ => false,
        };
        // The first words of a country or a status are not yet one, so these look further ahead.
        let looks_ahead = matches!(field.kind, QueryFieldKind::Country | QueryFieldKind::Status);
        if continues {
            *rest = ahead;
            term.value.clone_from(&longer);
        } else if !looks_ahead {
            break;
        }
    }
    term
}

/// Removes one bare word. It may be in brackets, as in `Acme (UK) Ltd`, or follow a lower-case
/// `and`.
fn take_word(tokens: &mut &[Token]) -> Option<String> {
    let (word, length) = match *tokens {
        [Token::Open, _, Token::Close, ..] => (bare_value(&tokens[1..])?.into(), 3),
        [Token::And { is_lower_case: true }, ..] => {
            let word = bare_value(&tokens[1..]).filter(|word| shape(word) == ValueShape::Text)?;
            (format!("and {word}"), 2)
        }
        _ => (bare_value(tokens)?.into(), 1),
    };
    *tokens = &tokens[length..];
    Some(word)
}
