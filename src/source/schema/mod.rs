//! How much of the contract a database has ([`SourceSchema`]), and the queries that fit it.
//!
//! What is missing reads as empty. What was there once and is gone is a failure until the operator
//! accepts it: losing `pub_domain_status` must not publish every held name.

mod keys;
mod names;

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result, bail, ensure};

pub(super) use self::names::LetterOrder;
use super::checksum::checksum;
use super::connection::SourceConnection;
use super::contract::{
    self, Column, ColumnType, ContactRow, ObjectKind, RELATIONS, Relation, RelationRow,
};
use super::encoding::DatabaseEncoding;
use super::engine::Engine;
use crate::database::{DatabaseError, ErrorKind};
use crate::health::{self, Finding};
use crate::registry::ListedFields;
use crate::state::StateStore;

/// Begins the mark of a database. A mark has no dot, so it is never taken for a column.
const DATABASE_MARK: &str = "database ";

/// A column's type, as far as it matters.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum TypeClass {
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

impl TypeClass {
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
    fn mismatch(self, holds: ColumnType) -> Option<&'static str> {
        let numeric = matches!(self, Self::Integer | Self::Decimal);
        let (fits, wanted) = match holds {
            ColumnType::Name => (false, "text"),
            ColumnType::Word | ColumnType::Text => (numeric || self == Self::Uuid, "text"),
            ColumnType::Number => (numeric, "an integer"),
            ColumnType::Position => (numeric || self == Self::Time, "an integer or a timestamp"),
            ColumnType::Time => (self == Self::Time, "a timestamp or a date"),
            ColumnType::Flag => (numeric || self == Self::Boolean, "a boolean, or 0 and 1"),
        };
        (!fits && !matches!(self, Self::Text | Self::Other)).then_some(wanted)
    }
}

/// What the database's catalogue says about a column.
#[derive(Debug, Clone, PartialEq, Eq)]
struct FoundColumn {
    /// Its name, in the case that it was made with.
    name: String,
    /// Its type, as the engine spells it.
    declared: String,
    /// Its collation on MariaDB; empty on the other engines.
    collation: String,
    /// Whether our role may read it.
    granted: bool,
}

/// The contract's relations and columns, as one database has them.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct SourceSchema {
    engine: Engine,
    encoding: DatabaseEncoding,
    relations: BTreeMap<&'static str, BTreeMap<String, FoundColumn>>,
    /// The relations of which MariaDB will not say whether they exist, because the role has no
    /// grant on them.
    pub refused: Vec<&'static str>,
    /// On PostgreSQL, a schema that has `pub_domain`, if the role does not find that relation.
    unreached_schema: Option<String>,
    /// What stands for this database's address among the things that the state has seen.
    database_mark: String,
    /// The further columns of each kind's parent relation that are read as own fields.
    own_columns: BTreeMap<ObjectKind, Vec<String>>,
}

impl SourceSchema {
    /// Reads the catalogue. An error ends a PostgreSQL transaction, so call it outside one there.
    pub async fn describe(connection: &mut SourceConnection) -> Result<Self> {
        let mut schema = Self {
            engine: connection.engine,
            encoding: connection.encoding.clone(),
            relations: BTreeMap::new(),
            refused: Vec::new(),
            unreached_schema: None,
            database_mark: format!("{DATABASE_MARK}{:08x}", checksum(&connection.address)),
            own_columns: BTreeMap::new(),
        };
        for relation in contract::all_relations() {
            let columns = columns(connection, relation.name).await;
            match columns.as_ref().err().and_then(DatabaseError::kind_of) {
                Some(ErrorKind::NoSuchTable) if schema.engine == Engine::MySql => {}
                Some(ErrorKind::Denied) if schema.engine == Engine::MySql => {
                    // Few registries have the others, so their absence is not worth a question.
                    schema.refused.extend(RELATIONS.contains(&relation).then_some(relation.name))
                }
                _ => {
                    let columns = columns.context(relation.name)?;
                    if !columns.is_empty() {
                        schema.relations.insert(relation.name, columns);
                    }
                }
            }
        }
        if schema.engine == Engine::Postgres && !schema.has(contract::DOMAIN) {
            let find =
                "SELECT relnamespace::regnamespace FROM pg_class WHERE relname = 'pub_domain'";
            schema.unreached_schema =
                Some(connection.text(find).await?).filter(|name| !name.is_empty());
        }
        Ok(schema)
    }

    /// Adds the columns beyond the contract's that a profile lists as own fields. No other such
    /// column is ever read, since it may hold a secret.
    pub fn with_own_columns(mut self, fields: &ListedFields) -> Self {
        for (kind, parent, names) in contract::with_own_fields(fields) {
            let Some(found) = self.relations.get(parent.name) else { continue };
            let is_further = |name: &&String| {
                found.contains_key(*name) && parent.columns.iter().all(|own| own.name != *name)
            };
            self.own_columns.insert(kind, names.iter().filter(is_further).cloned().collect());
        }
        self
    }

    /// The names of the columns that follow the contract's in the parent rows of one kind.
    pub fn own_columns(&self, kind: ObjectKind) -> &[String] {
        self.own_columns.get(&kind).map_or(&[], Vec::as_slice)
    }

    fn found_own_columns(&self, relation: &Relation) -> impl Iterator<Item = &FoundColumn> {
        let kind = ObjectKind::ALL.into_iter().find(|kind| kind.parent() == Some(relation));
        let names = kind.map_or(&[][..], |kind| self.own_columns(kind));
        names.iter().filter_map(|name| self.relations.get(relation.name)?.get(name))
    }

    /// Whether its relations and their columns are those of `other`.
    pub fn has_relations_of(&self, other: &Self) -> bool {
        self.relations == other.relations
    }

    /// A checksum of the relations and the columns that can be read.
    pub fn fingerprint(&self) -> u32 {
        let mut text = String::new();
        for (relation, columns) in &self.relations {
            let granted = columns.iter().filter(|(_, column)| column.granted);
            text.extend(granted.flat_map(|(name, _)| [relation, ".", name, " "]));
        }
        checksum(&text)
    }

    /// A checksum of all that decides what a row becomes: the columns with their types, the own
    /// fields, the encoding, and this release.
    pub fn reading_fingerprint(&self) -> u32 {
        checksum(&format!("{} {self:?}", env!("CARGO_PKG_VERSION")))
    }

    /// Whether the database has that relation.
    pub fn has(&self, relation: &Relation) -> bool {
        self.relations.contains_key(relation.name)
    }

    /// The relations of one kind of object that the database has, the parent last.
    pub fn relations_of(&self, kind: ObjectKind) -> Vec<&'static Relation> {
        let all = kind.extensions().iter().copied().chain(kind.relations());
        all.filter(|relation| self.has(relation)).collect()
    }

    /// The history logs that the database has.
    pub fn history_logs(&self) -> Vec<&'static Relation> {
        contract::HISTORY_LOGS.iter().copied().filter(|log| self.has(log)).collect()
    }

    /// Whether any log says what has changed.
    pub fn has_any_log(&self) -> bool {
        self.has(contract::CHANGE) || !self.history_logs().is_empty()
    }

    /// Whether history logs stand in for `pub_change`.
    pub fn has_only_history_logs(&self) -> bool {
        self.has_any_log() && !self.has(contract::CHANGE)
    }

    /// The relations of every kind of object that the database has.
    pub fn object_relations(&self) -> Vec<&'static Relation> {
        ObjectKind::ALL.into_iter().flat_map(|kind| self.relations_of(kind)).collect()
    }

    fn found(&self, relation: &Relation, column: &Column) -> Option<&FoundColumn> {
        self.relations.get(relation.name)?.get(column.name)
    }

    /// The contract's columns that are here, as `relation.column`, and the mark of this database.
    pub fn present(&self) -> BTreeSet<String> {
        let all = contract::all_relations()
            .flat_map(|relation| relation.columns.iter().map(move |column| (relation, column)));
        all.filter(|(relation, column)| self.found(relation, column).is_some())
            .map(|(relation, column)| format!("{}.{}", relation.name, column.name))
            .chain([self.database_mark.clone()])
            .collect()
    }

    /// Whether the database has every column of the reference schema.
    pub fn is_complete(&self) -> bool {
        RELATIONS.iter().all(|relation| {
            relation.columns.iter().all(|column| self.found(relation, column).is_some())
        })
    }

    /// What keeps this database from being followed.
    pub fn problems(&self) -> Vec<String> {
        let mut problems = Vec::new();
        for relation in contract::all_relations() {
            let name = relation.name;
            if self.has(relation) {
                problems.extend(self.problems_of(relation));
            } else if contract::REQUIRED.contains(&relation) {
                problems.push(match &self.unreached_schema {
                    _ if self.refused.contains(&name) => {
                        format!("{name} is missing or not granted; GRANT SELECT on it")
                    }
                    Some(schema) => format!(
                        "this role does not find {name}; GRANT USAGE ON SCHEMA {schema} to it, and \
                         put that schema into its search_path"
                    ),
                    None => format!(
                        "{name} is missing; create the view, or run `zoneherald source init`"
                    ),
                });
            }
        }
        problems
    }

    /// Fails if anything keeps this database from being followed.
    pub fn require_no_problems(&self) -> Result<()> {
        let problems = self.problems();
        ensure!(problems.is_empty(), "{}", problems.join("; "));
        Ok(())
    }

    fn problems_of(&self, relation: &Relation) -> Vec<String> {
        let name = relation.name;
        // Until its last lines, a MariaDB dump has `SELECT NULL AS ...` in each view's place.
        if self.declared_type(relation, relation.key()) == Some("binary(0)") {
            return vec![format!(
                "{name} is the placeholder of a dump that is being restored; let the restore finish"
            )];
        }
        let mut problems = Vec::new();
        let mut denied = Vec::new();
        let mut granted = 0;
        for column in relation.columns {
            let place = format!("{name}.{}", column.name);
            let Some(found) = self.found(relation, column) else {
                problems.extend(column.required.then(|| format!("{place} is missing; add it")));
                continue;
            };
            if let Some(wanted) = TypeClass::of(self.engine, &found.declared).mismatch(column.holds)
            {
                problems.push(format!("{place} is of type {}; make it {wanted}", found.declared));
            }
            if found.granted { granted += 1 } else { denied.push(column.name) }
        }
        let own_columns = self.found_own_columns(relation);
        denied.extend(own_columns.filter(|own| !own.granted).map(|own| own.name.as_str()));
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

    /// What the operator is told, once, if the state has followed other databases and never this one.
    pub fn other_database_warning(&self, known: &BTreeSet<String>) -> Option<&'static str> {
        let is_other = !known.contains(&self.database_mark)
            && known.iter().any(|place| place.starts_with(DATABASE_MARK));
        is_other.then_some(
            "the settings name another database than before; make sure that it is the registry's \
             own, and not a copy",
        )
    }

    /// What the operator is told if the state has never followed this database, and those that it
    /// has followed had more. That still needs consent: it may be a copy that lacks the holds.
    pub fn other_database_message(&self, known: &BTreeSet<String>) -> Option<String> {
        let is_other = self.other_database_warning(known).is_some();
        let lost = self.lost(known);
        let (columns, relations): (Vec<_>, Vec<_>) =
            lost.iter().map(String::as_str).partition(|place| place.contains('.'));
        (is_other && !lost.is_empty()).then(|| {
            format!(
                "the settings name another database than before, and it offers less of the \
                 contract ({}). If it is the right one, run `zoneherald check --accept`",
                [relations, columns].concat().join(", ")
            )
        })
    }

    /// Fails unless the database can be followed and has lost nothing; remembers what is new.
    /// Returns the [unconfirmed](Self::unconfirmed) relations.
    pub async fn approve(&self, store: &StateStore) -> Result<Vec<&'static str>> {
        self.require_no_problems()?;
        let known = store.contract().await?;
        let lost = Vec::from_iter(self.lost(&known));
        if let Some(message) = self.other_database_message(&known) {
            bail!(message);
        }
        ensure!(lost.is_empty(), "{}", lost_message(&lost.join(", ")));
        if let Some(warning) = self.other_database_warning(&known) {
            tracing::warn!("{warning}");
        }
        let present = self.present();
        if !present.is_subset(&known) {
            store.extend_contract(&present).await?;
        }
        Ok(self.unconfirmed(&known))
    }

    /// The optional relations that MariaDB refuses to speak of, and that the operator has not
    /// accepted as absent. They read as empty, though they may only lack their grant.
    pub fn unconfirmed(&self, known: &BTreeSet<String>) -> Vec<&'static str> {
        let lost = self.lost(known);
        let is_unconfirmed = |name: &&str| {
            let is_required = contract::REQUIRED.iter().any(|relation| relation.name == *name);
            !is_required && !known.contains(*name) && !lost.contains(*name)
        };
        self.refused.iter().copied().filter(is_unconfirmed).collect()
    }

    /// What the operator is told about an unconfirmed relation.
    pub fn unconfirmed_finding(relation: &str) -> Finding {
        Finding::new(
            health::FindingKind::SOURCE_SETUP,
            format!(
                "{relation} is missing or not granted, and the server will not say which, so it \
                 reads as empty"
            ),
            "GRANT SELECT on it, or, if there is none, run `zoneherald check --accept`.",
        )
    }

    /// An expression for each of the contract's columns, and then for each own column, over the
    /// alias `r`.
    pub fn columns(&self, relation: &Relation) -> Vec<String> {
        let expression = |column: &Column| match self.found(relation, column) {
            Some(_) => format!("r.{}", column.name),
            None => "NULL".into(),
        };
        let quote = if self.engine == Engine::MySql { "`" } else { "\"" };
        let own = |own: &FoundColumn| {
            format!("r.{quote}{}{quote}", own.name.replace(quote, &quote.repeat(2)))
        };
        let own_columns = self.found_own_columns(relation).map(own);
        relation.columns.iter().map(expression).chain(own_columns).collect()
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

    /// The type of a column as the database declares it, if the column is there.
    pub fn declared_type(&self, relation: &Relation, column: &Column) -> Option<&str> {
        self.found(relation, column).map(|found| found.declared.as_str())
    }
}

/// What the operator is told about relations or columns that have disappeared.
pub(super) fn lost_message(lost: &str) -> String {
    format!(
        "{lost} was there before and is gone; restore it or its grant, or, if it is to read as \
         empty, run `zoneherald check --accept`"
    )
}

/// The columns of one relation, by their names in lower case.
async fn columns(
    connection: &mut SourceConnection,
    relation: &str,
) -> Result<BTreeMap<String, FoundColumn>> {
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
        if DatabaseError::kind_of(&error) != Some(ErrorKind::Denied) {
            return Err(error);
        }
    }
    let columns = rows.iter().map(|row| {
        let granted = if engine == Engine::MySql { may_read_all } else { row.text(3) == "1" };
        let found = FoundColumn {
            name: row.text(0).into(),
            declared: row.text(1).into(),
            collation: row.text(2).into(),
            granted,
        };
        (row.text(0).to_lowercase(), found)
    });
    Ok(columns.collect())
}
