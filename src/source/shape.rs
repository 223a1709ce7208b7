//! How much of the contract a database has, and the queries that fit it.
//!
//! What is missing reads as empty. What was there once and is gone is a failure until the operator
//! accepts it: losing `pub_domain_status` must not publish every held name.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result, ensure};
use sqlx::mysql::MySqlDatabaseError;

use super::connection::{Connection, Engine};
use super::contract::{self, Column, ContactRow, Holds, RELATIONS, Record, Relation};
use crate::state::Store;

/// A column's type, as far as it matters.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Class {
    Text,
    Integer,
    Decimal,
    Boolean,
    Time,
    Uuid,
    /// Prints as a word: an enum, an address.
    Other,
    /// Prints as nothing that the contract knows: an array, a time of day.
    Foreign,
}

impl Class {
    fn of(engine: Engine, declared: &str) -> Self {
        let base = declared.split(['(', ' ']).next().unwrap_or_default();
        match base {
            // Any SQLite column can hold any value.
            _ if engine == Engine::Sqlite => Self::Text,
            _ if declared.ends_with("[]") => Self::Foreign,
            "text" | "character" | "citext" | "name" | "char" | "varchar" | "binary" => Self::Text,
            "smallint" | "integer" | "bigint" | "tinyint" | "mediumint" | "int" => Self::Integer,
            "numeric" | "decimal" => Self::Decimal,
            "boolean" | "bit" => Self::Boolean,
            "timestamp" | "date" | "datetime" => Self::Time,
            "uuid" => Self::Uuid,
            "bytea" | "json" | "jsonb" | "time" | "interval" | "year" => Self::Foreign,
            _ => Self::Other,
        }
    }

    /// What a column of this class should be instead, if it cannot hold `holds`.
    fn mismatch(self, holds: Holds) -> Option<&'static str> {
        let numeric = matches!(self, Self::Integer | Self::Decimal);
        let (fits, wanted) = match holds {
            Holds::Name => (false, "text"),
            Holds::Word | Holds::Text => (numeric || self == Self::Uuid, "text"),
            Holds::Number => (numeric, "an integer"),
            Holds::Time => (self == Self::Time, "a timestamp or a date"),
            Holds::Flag => (numeric || self == Self::Boolean, "a boolean, or 0 and 1"),
        };
        (!fits && !matches!(self, Self::Text | Self::Other)).then_some(wanted)
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
struct Found {
    declared: String,
    /// MariaDB's, else empty.
    collation: String,
    granted: bool,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Shape {
    engine: Engine,
    relations: BTreeMap<&'static str, BTreeMap<String, Found>>,
    /// MariaDB will not tell a role without a grant whether these exist.
    pub refused: Vec<&'static str>,
}

impl Shape {
    /// Must be called outside a transaction.
    pub async fn describe(connection: &mut Connection) -> Result<Self> {
        let mut shape =
            Self { engine: connection.engine, relations: BTreeMap::new(), refused: Vec::new() };
        for relation in RELATIONS {
            let columns = columns(connection, relation.name).await;
            match columns.as_ref().err().and_then(mysql_error) {
                Some(NO_SUCH_TABLE) => {}
                Some(TABLE_DENIED) => shape.refused.push(relation.name),
                _ => {
                    let columns = columns.context(relation.name)?;
                    if !columns.is_empty() {
                        shape.relations.insert(relation.name, columns);
                    }
                }
            }
        }
        Ok(shape)
    }

    pub fn has(&self, relation: &Relation) -> bool {
        self.relations.contains_key(relation.name)
    }

    fn found(&self, relation: &Relation, column: &Column) -> Option<&Found> {
        self.relations.get(relation.name)?.get(column.name)
    }

    /// The contract's columns that are here, as `relation.column`.
    pub fn present(&self) -> BTreeSet<String> {
        let all = RELATIONS.iter().flat_map(|it| it.columns.iter().map(move |column| (it, column)));
        all.filter(|(relation, column)| self.found(relation, column).is_some())
            .map(|(relation, column)| format!("{}.{}", relation.name, column.name))
            .collect()
    }

    pub fn is_complete(&self) -> bool {
        RELATIONS.iter().all(|it| it.columns.iter().all(|column| self.found(it, column).is_some()))
    }

    /// What keeps this database from being followed.
    pub fn problems(&self) -> Vec<String> {
        let mut problems = Vec::new();
        for &relation in RELATIONS {
            let name = relation.name;
            if self.has(relation) {
                problems.extend(self.problems_of(relation));
            } else if contract::REQUIRED.contains(&relation) {
                problems.push(match self.refused.contains(&name) {
                    true => format!("{name} is missing or not granted; GRANT SELECT on it"),
                    false => format!(
                        "{name} is missing; create the view, or run `zoneherald source init`"
                    ),
                });
            }
        }
        problems
    }

    fn problems_of(&self, relation: &Relation) -> Vec<String> {
        let name = relation.name;
        let (mut problems, mut denied, mut granted) = (Vec::new(), Vec::new(), 0);
        for column in relation.columns {
            let place = format!("{name}.{}", column.name);
            let Some(found) = self.found(relation, column) else {
                problems.extend(column.required.then(|| format!("{place} is missing; add it")));
                continue;
            };
            if let Some(wanted) = Class::of(self.engine, &found.declared).mismatch(column.holds) {
                problems.push(format!("{place} is of type {}; make it {wanted}", found.declared));
            }
            if found.granted { granted += 1 } else { denied.push(column.name) }
        }
        if !denied.is_empty() {
            let what =
                if granted == 0 { name.into() } else { format!("{name} ({})", denied.join(", ")) };
            problems.push(format!("this role may not read {what}; GRANT SELECT on it"));
        }
        let has = |name: &&str| self.relations[relation.name].contains_key(*name);
        let forms = [&["flags", "public_key"][..], &["key_tag", "digest_type", "digest"]];
        if relation == contract::DNSSEC && !forms.iter().any(|form| form.iter().all(has)) {
            problems.push(format!(
                "{name} needs either flags, protocol and public_key, or key_tag, digest_type \
                 and digest; add what is missing"
            ));
        }
        problems
    }

    /// What `known` has and this database has not; a relation that is gone is named once.
    pub fn lost(&self, known: &BTreeSet<String>) -> BTreeSet<String> {
        let present = self.present();
        let whole = |place: &String| match place.split_once('.') {
            Some((relation, _)) if !self.relations.contains_key(relation) => Some(relation.into()),
            Some(_) => Some(place.clone()),
            None => None,
        };
        known.difference(&present).filter_map(whole).collect()
    }

    /// Fails unless the database can be followed and has lost nothing; remembers what is new.
    pub async fn approve(&self, store: &Store) -> Result<()> {
        let problems = self.problems();
        ensure!(problems.is_empty(), "{}", problems.join("; "));
        let known = store.contract().await?;
        let lost = Vec::from_iter(self.lost(&known));
        ensure!(lost.is_empty(), "{}", lost_message(&lost.join(", ")));
        for relation in self.refused.iter().filter(|&&relation| !known.contains(relation)) {
            tracing::warn!("{relation} is missing or not granted, and reads as empty");
        }
        let present = self.present();
        if !present.is_subset(&known) {
            store.extend_contract(&present).await?;
        }
        Ok(())
    }

    /// An expression for each of the contract's columns, over the alias `r`.
    pub fn columns(&self, relation: &Relation) -> Vec<String> {
        let expression = |column: &Column| match self.found(relation, column) {
            Some(_) => format!("r.{}", column.name),
            None => "NULL".into(),
        };
        relation.columns.iter().map(expression).collect()
    }

    /// A query for the contacts that have a `qualification`.
    pub fn select_sanctioned(&self) -> String {
        let columns = self.columns(contract::CONTACT);
        let qualification = &columns[ContactRow::fill(|place| place).qualification];
        format!(
            "SELECT {} FROM pub_contact r WHERE {qualification} IS NOT NULL",
            columns.join(", ")
        )
    }

    /// A query for the rows with these keys, in the key column's own type so that its index
    /// serves. `None` if no row can match. A collation may match more than was asked for.
    pub fn select(&self, relation: &Relation, keys: &[String]) -> Option<String> {
        let found = self.found(relation, relation.key())?;
        let class = Class::of(self.engine, &found.declared);
        let mut literals = Vec::new();
        for key in keys {
            let is_integer = key.parse::<i128>().is_ok_and(|number| number.to_string() == *key);
            let is_uuid = key.len() == 36
                && key.split('-').map(str::len).eq([8, 4, 4, 4, 12])
                && key.bytes().all(|byte| byte == b'-' || byte.is_ascii_hexdigit());
            // An expression in an SQLite view has no affinity: there, '7' is not 7.
            let numeric = matches!(class, Class::Integer | Class::Decimal);
            if is_integer && (numeric || self.engine == Engine::Sqlite) {
                literals.push(key.clone());
            }
            if numeric || (class == Class::Uuid && !is_uuid) {
                continue;
            }
            let (literal, collation) = (self.engine.literal(key), &found.collation);
            literals.push(match collation.split_once('_').filter(|_| !key.is_ascii()) {
                // MariaDB refuses a literal that the column's character set cannot hold.
                Some((set, _)) => format!("CONVERT({literal} USING {set}) COLLATE {collation}"),
                None => literal,
            });
        }
        let cast =
            if (self.engine, class) == (Engine::Postgres, Class::Other) { "::text" } else { "" };
        (!literals.is_empty()).then(|| {
            let (columns, key) = (self.columns(relation).join(", "), relation.key().name);
            let (name, literals) = (relation.name, literals.join(", "));
            format!("SELECT {columns} FROM {name} r WHERE r.{key}{cast} IN ({literals})")
        })
    }
}

pub(super) fn lost_message(lost: &str) -> String {
    format!(
        "{lost} was there before and is gone; restore it or its grant, or, if it is to read as \
         empty, run `zoneherald check --accept`"
    )
}

const TABLE_DENIED: u16 = 1142;
const COLUMN_DENIED: u16 = 1143;
const NO_SUCH_TABLE: u16 = 1146;

fn mysql_error(error: &anyhow::Error) -> Option<u16> {
    let error = error.downcast_ref::<sqlx::Error>()?.as_database_error()?;
    Some(error.try_downcast_ref::<MySqlDatabaseError>()?.number())
}

async fn columns(connection: &mut Connection, relation: &str) -> Result<BTreeMap<String, Found>> {
    let engine = connection.engine;
    let catalogue = match engine {
        Engine::Sqlite => format!("SELECT name, '', '', 1 FROM pragma_table_xinfo('{relation}')"),
        Engine::Postgres => format!(
            "SELECT attname, \
               format_type(CASE typtype WHEN 'd' THEN typbasetype ELSE atttypid END, NULL), '', \
               has_column_privilege(attrelid, attnum, 'SELECT')::int \
             FROM pg_attribute JOIN pg_type ON pg_type.oid = atttypid \
             WHERE attrelid = to_regclass('{relation}') AND attnum > 0 AND NOT attisdropped"
        ),
        Engine::MySql => format!("SHOW FULL COLUMNS FROM {relation}"),
    };
    let rows = connection.query(catalogue).await?;
    // MariaDB lists only the columns that a role may use, so ask whether there are others.
    let mut may_read_all = true;
    if engine == Engine::MySql
        && let Err(error) = connection.execute(format!("SELECT * FROM {relation} LIMIT 0")).await
    {
        may_read_all = false;
        if !matches!(mysql_error(&error), Some(TABLE_DENIED | COLUMN_DENIED)) {
            return Err(error);
        }
    }
    let columns = rows.iter().map(|row| {
        let granted = if engine == Engine::MySql { may_read_all } else { row.text(3) == "1" };
        let found = Found { declared: row.text(1).into(), collation: row.text(2).into(), granted };
        (row.text(0).to_lowercase(), found)
    });
    Ok(columns.collect())
}
