//! SQL conditions that find rows by their keys, whatever type and collation the key column has.

use data_encoding::HEXLOWER;

use super::{SourceSchema, TypeClass};
use crate::source::contract::{Column, Relation};
use crate::source::engine::Engine;

impl SourceSchema {
    /// An SQL condition for the rows with these keys, over the alias `r`. It is in the key column's
    /// own type, so that its index serves. `None` if no row can match. A collation may match more
    /// than was asked for.
    pub fn key_condition(&self, relation: &Relation, keys: &[String]) -> Option<String> {
        self.condition(relation, relation.key(), keys)
    }

    /// The same for the rows of a log that name these keys.
    pub fn object_key_condition(&self, log: &Relation, keys: &[String]) -> Option<String> {
        self.condition(log, log.columns.iter().find(|column| column.name == "object_key")?, keys)
    }

    pub(super) fn condition(
        &self,
        relation: &Relation,
        column: &Column,
        keys: &[String],
    ) -> Option<String> {
        let found = self.found(relation, column)?;
        let class = TypeClass::of(self.engine, &found.declared);
        let mut literals = Vec::new();
        for key in keys {
            match class {
                TypeClass::Integer | TypeClass::Decimal => {
                    literals
                        .extend(is_number(key, class == TypeClass::Decimal).then(|| key.clone()));
                }
                TypeClass::Uuid if !is_uuid(key) => {}
                _ => literals.extend(self.text_literals(key, &found.collation)),
            }
        }
        let cast = if (self.engine, class) == (Engine::Postgres, TypeClass::Other) {
            "::text"
        } else {
            ""
        };
        let key = column.name;
        (!literals.is_empty()).then(|| format!("r.{key}{cast} IN ({})", literals.join(", ")))
    }

    /// The literals that a column which prints as `key` may be equal to.
    pub(super) fn text_literals(&self, key: &str, collation: &str) -> Vec<String> {
        let Some(literal) = self.encoding.literal(self.engine, key) else { return Vec::new() };
        match (self.engine, collation.split_once('_')) {
            // Any column can hold any type there, and '7' is not 7, nor text a blob.
            (Engine::Sqlite, _) => {
                let number = is_number(key, true).then(|| key.to_owned());
                let blob = format!("x'{}'", HEXLOWER.encode(key.as_bytes()));
                [literal, blob].into_iter().chain(number).collect()
            }
            // MariaDB refuses a literal that the column's character set cannot hold, and one whose
            // collation differs from that of an expression in a view.
            (Engine::MySql, Some((set, _))) => {
                vec![format!("CONVERT({literal} USING {set}) COLLATE {collation}")]
            }
            _ => vec![literal],
        }
    }
}

/// Whether `text` is a plain SQL number, and no longer than a key can be.
fn is_number(text: &str, may_have_fraction: bool) -> bool {
    let is_digits = |part: &str| {
        (1..=40).contains(&part.len()) && part.bytes().all(|byte| byte.is_ascii_digit())
    };
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    match unsigned.split_once('.') {
        Some((whole, fraction)) => may_have_fraction && is_digits(whole) && is_digits(fraction),
        None => is_digits(unsigned),
    }
}

fn is_uuid(text: &str) -> bool {
    text.split('-').map(str::len).eq([8, 4, 4, 4, 12])
        && text.bytes().all(|byte| byte == b'-' || byte.is_ascii_hexdigit())
}
