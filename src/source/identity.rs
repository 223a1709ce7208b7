//! Tells one database from another that has taken its place at the same address.
//!
//! Two databases can have equal logs and different rows. But a restore from a dump, a migration and
//! a new server all make the relations anew, and the engine's catalogue shows that. The identity
//! may change for less, which costs only a full reading.

use std::os::unix::fs::MetadataExt;

use anyhow::Result;
use borsh::{BorshDeserialize, BorshSerialize};

use super::checksum::checksum;
use super::connection::SourceConnection;
use super::contract;
use super::engine::Engine;
use crate::database::{DatabaseError, ErrorKind};

/// A checksum of what the engine says about where the relations are stored, and when they were made.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(super) struct DatabaseIdentity(u32);

impl DatabaseIdentity {
    /// Asks the database, outside a transaction. What the role may not ask is left out.
    pub async fn read(connection: &mut SourceConnection) -> Result<Self> {
        let mut facts = String::new();
        if let Some(file) = connection.sqlite_file() {
            // A new file may get the inode of one that was just deleted.
            let file = file.metadata()?;
            facts = format!("{} {:?}\n", file.ino(), file.created().ok());
        }
        for query in queries(connection.engine) {
            match connection.query(query).await {
                Ok(rows) => facts.extend(rows.iter().map(|row| row.whole())),
                Err(error) => match DatabaseError::kind_of(&error) {
                    Some(ErrorKind::Silent | ErrorKind::Locked) => return Err(error),
                    _ => tracing::debug!("part of the database's identity is hidden: {error:#}"),
                },
            }
        }
        Ok(Self(checksum(&facts)))
    }
}

fn queries(engine: Engine) -> Vec<String> {
    let names = contract::all_relations().map(|relation| format!("'{}'", relation.name));
    let names = Vec::from_iter(names).join(", ");
    match engine {
        Engine::Sqlite => vec!["PRAGMA schema_version".into()],
        Engine::Postgres => vec![
            "SELECT system_identifier FROM pg_control_system()".into(),
            // Recovery to a point in time begins a new timeline.
            "SELECT timeline_id FROM pg_control_checkpoint()".into(),
            "SELECT oid FROM pg_database WHERE datname = current_database()".into(),
            // A view keeps its oid when it is replaced, but its rule is written again.
            format!(
                "SELECT c.oid, c.relfilenode, w.xmin FROM unnest(ARRAY[{names}]) name \
                 JOIN pg_class c ON c.oid = to_regclass(name) \
                 LEFT JOIN pg_rewrite w ON w.ev_class = c.oid ORDER BY c.oid, w.oid"
            ),
        ],
        Engine::MySql => vec![format!(
            "SELECT table_name, create_time FROM information_schema.tables \
             WHERE table_schema = database() AND table_name IN ({names}) ORDER BY 1"
        )],
    }
}
