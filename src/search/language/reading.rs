//! Defines [`ParsedQuery`], which holds both what a query searches for and the words that say so.
//!
//! The two are made together, term by term, so the page cannot describe one search and run another.

use serde_json::{Value, json};

use super::fields::TermTarget;
use crate::search::query::DomainQuery;
use crate::web::Message;

/// A query as it was understood.
pub enum ParsedQuery {
    All(Vec<ParsedQuery>),
    Any(Vec<ParsedQuery>),
    Not(Box<ParsedQuery>),
    Term(Box<ParsedTerm>),
}

/// One term as it was understood.
pub struct ParsedTerm {
    pub(super) target: TermTarget,
    pub(super) query: DomainQuery,
    /// What the field must be, such as "contains smith". It follows the field's label.
    pub(super) condition: Message,
    /// What may explain that the term matches nothing.
    pub(super) hint: Option<Message>,
    /// A query that looks for the same value in every field, where that makes sense.
    pub(super) wider_query: Option<String>,
    /// The number of terms that it counts as towards the limit.
    pub(super) cost: usize,
}

impl ParsedTerm {
    /// Returns the term with a further way to match, which its description covers too.
    pub(super) fn or(self, other: DomainQuery) -> Self {
        Self { query: DomainQuery::Any(vec![self.query, other]), ..self }
    }
}

impl ParsedQuery {
    /// Returns the search to run.
    pub fn to_query(&self) -> DomainQuery {
        let queries = |parts: &[Self]| parts.iter().map(Self::to_query).collect();
        match self {
            Self::All(parts) => DomainQuery::All(queries(parts)),
            Self::Any(parts) => DomainQuery::Any(queries(parts)),
            Self::Not(inner) => DomainQuery::Not(inner.to_query().into()),
            Self::Term(term) => term.query.clone(),
        }
    }

    /// Returns the values from which the page says how the query was read. `count` gives the number
    /// of domains that a term matches by itself, if that is to be shown.
    pub fn describe(&self, count: &impl Fn(&DomainQuery) -> Option<usize>) -> Value {
        let group = |join: &str, parts: &[Self]| {
            let parts: Vec<_> = parts.iter().map(|part| part.describe(count)).collect();
            json!({ "join": join, "parts": parts })
        };
        match self {
            Self::All(parts) => group("all", parts),
            Self::Any(parts) => group("any", parts),
            Self::Not(inner) => group("not", std::slice::from_ref(&**inner)),
            Self::Term(term) => json!({
                "join": null,
                "field": term.target.field.name,
                "role": term.target.role.map(|role| role.word()),
                "condition": term.condition,
                "hint": term.hint,
                "wider_query": term.wider_query,
                "count": count(&term.query),
            }),
        }
    }
}
