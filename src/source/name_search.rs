//! Finds the rows that hold a domain name, without knowing how it is spelt there ([`NameSearch`]).
//!
//! A follower learns each unusual spelling when it loads all rows. A command that reads only a few
//! objects must ask the database for them.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result};

use super::connection::SourceConnection;
use super::contract::{APPLICATION, Column, Relation, VARIANT};
use super::fetch;
use super::rows::RowBuffer;
use super::schema::{LetterOrder, SourceSchema};
use crate::database::{DatabaseError, ErrorKind};
use crate::registry::{Name, NameRef};

/// How many conditions one query has. With many more, a planner would rather read the whole table.
const CONDITIONS_PER_QUERY: usize = 64;

/// The error for a view that fails on one of its rows. The transaction may be unusable after it.
#[derive(Debug, thiserror::Error)]
#[error("a view fails on one of its rows")]
pub(super) struct SearchFailed;

/// A column that holds domain names.
#[derive(Clone, Copy)]
pub(super) struct NameColumn {
    relation: &'static Relation,
    column: &'static Column,
}

impl NameColumn {
    /// `pub_domain_variant.variant`.
    pub const VARIANT: Self = Self { relation: VARIANT, column: &VARIANT.columns[1] };
    /// `pub_application.name`.
    pub const APPLIED_FOR: Self = Self { relation: APPLICATION, column: &APPLICATION.columns[1] };

    /// The relation's key.
    pub fn key(relation: &'static Relation) -> Self {
        Self { relation, column: relation.key() }
    }

    /// A query for the key and the name of each row that meets a condition.
    fn select(self, condition: &str) -> String {
        let Self { relation, column } = self;
        let key = relation.key().name;
        format!("SELECT r.{key}, r.{} FROM {} r WHERE {condition}", column.name, relation.name)
    }
}

/// Searches one database, inside a transaction.
pub(super) struct NameSearch<'a> {
    pub connection: &'a mut SourceConnection,
    pub schema: &'a SourceSchema,
    /// The order of each column that has been searched, by its full name.
    orders: BTreeMap<String, LetterOrder>,
}

impl<'a> NameSearch<'a> {
    /// Prepares a search. Nothing is asked yet.
    pub fn new(connection: &'a mut SourceConnection, schema: &'a SourceSchema) -> Self {
        Self { connection, schema, orders: BTreeMap::new() }
    }

    /// The stored keys of the rows that have one of the names in this column: in any letter case,
    /// with A-labels or U-labels, and with or without the final dot. An index on the column serves.
    pub async fn keys_with(
        &mut self,
        place: NameColumn,
        names: &BTreeSet<Name>,
    ) -> Result<BTreeSet<String>> {
        let NameColumn { relation, column } = place;
        let mut keys = BTreeSet::new();
        if names.is_empty() || !self.schema.has(relation) {
            return Ok(keys);
        }
        let order = self.order_of(place).await?;
        let conditions = names
            .iter()
            .flat_map(|name| self.schema.name_conditions(relation, column, order, name));
        for conditions in Vec::from_iter(conditions).chunks(CONDITIONS_PER_QUERY) {
            let is_wanted = |found: NameRef<'_>| names.contains(&found.to_name());
            keys.extend(self.keys_where(place, &conditions.join(" OR "), &is_wanted).await?);
        }
        Ok(keys)
    }

    /// The stored keys of the rows that have an internationalized name in this column which
    /// `is_wanted` accepts. The server reads the whole column for that.
    pub async fn keys_with_idn(
        &mut self,
        place: NameColumn,
        is_wanted: &(dyn Fn(NameRef<'_>) -> bool + Sync),
    ) -> Result<BTreeSet<String>> {
        if !self.schema.has(place.relation) {
            return Ok(BTreeSet::new());
        }
        let condition = self.schema.idn_condition(place.relation, place.column);
        self.keys_where(place, &condition, is_wanted).await
    }

    async fn keys_where(
        &mut self,
        place: NameColumn,
        condition: &str,
        is_wanted: &(dyn Fn(NameRef<'_>) -> bool + Sync),
    ) -> Result<BTreeSet<String>> {
        let mut keys = BTreeSet::new();
        let mut keep_wanted = |rows: RowBuffer| {
            for row in rows.iter() {
                if Name::parse(row.text(1)).is_ok_and(|name| is_wanted(name.as_ref())) {
                    keys.insert(row.text(0).to_owned());
                }
            }
        };
        match self.connection.stream(&place.select(condition), &mut keep_wanted).await {
            Err(error) if DatabaseError::kind_of(&error) == Some(ErrorKind::BadValue) => {
                Err(SearchFailed.into())
            }
            outcome => outcome.context(place.relation.name).map(|()| keys),
        }
    }

    async fn order_of(
        &mut self,
        NameColumn { relation, column }: NameColumn,
    ) -> Result<LetterOrder> {
        if let Some(order) = self.orders.get(&column.to_string()) {
            return Ok(*order);
        }
        let select = self.schema.select_is_alphabetical(relation, column);
        let rows = fetch::try_query(self.connection, &select).await.context(relation.name)?;
        let is_alphabetical = rows.ok_or(SearchFailed)?.iter().any(|row| row.integer(0) == Some(1));
        let order =
            if is_alphabetical { LetterOrder::Alphabetical } else { LetterOrder::CapitalsFirst };
        self.orders.insert(column.to_string(), order);
        Ok(order)
    }
}
