//! SQL conditions that find a name in any letter case, through a plain index on its column.
//!
//! No index serves `lower(name)`. But in each [`LetterOrder`], all the ways to write one name lie in
//! a few narrow ranges. A range may hold other names too, so the caller must filter.

use super::{SourceSchema, TypeClass};
use crate::registry::Name;
use crate::source::contract::{Column, ObjectKind, Relation};
use crate::source::engine::Engine;
use crate::source::spelling;

/// How a column's collation sorts capitals.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::source) enum LetterOrder {
    /// All capitals come before all small letters, as their bytes do.
    CapitalsFirst,
    /// The letter counts before its case, if the case counts at all.
    Alphabetical,
}

/// The texts from `first` to `last`, in a column's own order.
#[derive(Debug, PartialEq, Eq)]
struct TextRange {
    first: String,
    last: String,
}

impl LetterOrder {
    /// The ranges that hold a name in any case, with or without the final dot.
    fn ranges(self, lower: &str) -> Vec<TextRange> {
        let range =
            |first: &str, last: &str| TextRange { first: first.into(), last: format!("{last}.") };
        match self {
            Self::Alphabetical => {
                let upper = capitals(lower);
                vec![range(lower, &upper), range(&upper, lower)]
            }
            // There is one range for each letter that may be the first capital, and one for none.
            Self::CapitalsFirst => {
                let mut ranges = vec![range(lower, lower)];
                for (place, letter) in lower.char_indices() {
                    let (before, after) = (&lower[..place], &lower[place + letter.len_utf8()..]);
                    let capital = capital(letter);
                    if capital != letter {
                        let first = format!("{before}{capital}{}", capitals(after));
                        ranges.push(range(&first, &format!("{before}{capital}{after}")));
                    }
                }
                ranges
            }
        }
    }
}

/// A letter's capital, if that is one character, and else the letter itself.
fn capital(letter: char) -> char {
    let mut upper = letter.to_uppercase();
    if upper.len() == 1 { upper.next().unwrap_or(letter) } else { letter }
}

fn capitals(text: &str) -> String {
    text.chars().map(capital).collect()
}

impl SourceSchema {
    /// A query whose one value is 1 if the column's [`LetterOrder`] is alphabetical. It reads no row.
    pub fn select_is_alphabetical(&self, relation: &Relation, column: &Column) -> String {
        // The empty subquery lends its collation to the comparison.
        let no_value =
            format!("SELECT {} FROM {} r LIMIT 0", self.as_text(relation, column), relation.name);
        format!("SELECT CASE WHEN coalesce(({no_value}), 'a') < 'B' THEN 1 ELSE 0 END")
    }

    /// Conditions over the alias `r`, one of which holds for each row that has `name` in the column.
    pub fn name_conditions(
        &self,
        relation: &Relation,
        column: &Column,
        order: LetterOrder,
        name: &Name,
    ) -> Vec<String> {
        let Some(found) = self.found(relation, column) else { return Vec::new() };
        let value = self.as_text(relation, column);
        let literal = |text: &str| self.text_literals(text, &found.collation).into_iter().next();
        let between = |TextRange { first, last }| {
            Some(format!("{value} BETWEEN {} AND {}", literal(&first)?, literal(&last)?))
        };
        let forms = name.as_ref().unicode().into_iter().chain([name.as_str().to_owned()]);
        let ranges = forms.flat_map(|form| order.ranges(&form));
        // These are found even as an SQLite blob, or under a language's own rules for capitals.
        let regular = spelling::regular(ObjectKind::Domain, name.as_str());
        ranges.filter_map(between).chain(self.condition(relation, column, &regular)).collect()
    }

    /// A condition over the alias `r` for the rows whose column may hold an internationalized name.
    /// No index serves it.
    pub fn idn_condition(&self, relation: &Relation, column: &Column) -> String {
        let value = self.as_text(relation, column);
        let is_not_ascii = match self.engine {
            Engine::Sqlite => format!("CAST({value} AS TEXT) GLOB '*[^ -~]*'"),
            Engine::Postgres => format!("{value} ~ '[^ -~]'"),
            Engine::MySql => format!("{value} REGEXP '[^ -~]'"),
        };
        format!("lower({value}) LIKE '%xn--%' OR {is_not_ascii}")
    }

    /// A column over the alias `r`, as something that can be compared with any text.
    fn as_text(&self, relation: &Relation, column: &Column) -> String {
        let class =
            self.declared_type(relation, column).map(|name| TypeClass::of(self.engine, name));
        let needs_cast = self.engine == Engine::Postgres && class == Some(TypeClass::Other);
        format!("r.{}{}", column.name, if needs_cast { "::text" } else { "" })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn in_the_order_of_bytes_the_ranges_hold_every_case_of_a_name_and_no_other_plain_name() {
        let ranges = LetterOrder::CapitalsFirst.ranges("bü-1.ex");
        let is_found =
            |text: &str| ranges.iter().any(|range| (&*range.first..=&*range.last).contains(&text));
        for mask in 0..1 << 7 {
            let cased =
                |(place, letter)| if mask >> place & 1 == 1 { capital(letter) } else { letter };
            let stored: String = "bü-1.ex".chars().enumerate().map(cased).collect();
            assert!(is_found(&stored) && is_found(&format!("{stored}.")), "{stored}");
        }
        for other in ["a.ex", "b.ex", "bü-2.ex", "bü-1.ey", "bü-1.exa", "c.ex"] {
            assert!(!is_found(other), "{other}");
        }
    }
}
