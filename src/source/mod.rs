//! Reading and following the registry's database; the reference schema.
//!
//! ```text
//! connection --rows--> join --families--> objects --changes--> mirror --snapshots--> follower
//!      \--pub_change--> log --keys to read again-------------->/
//! ```
//!
//! `contract` says what may be there, and `shape` what is. Following needs only SELECT. Every
//! snapshot equals the database at one moment, and bad data touches no object but its own.

mod connection;
pub mod contract;
mod follower;
mod inspect;
mod join;
mod log;
mod metrics;
mod mirror;
mod objects;
mod prune;
mod rows;
mod schema;
mod shape;
mod spelling;
mod standby;
mod wake;
mod writer;

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail};

pub use self::connection::Engine;
use self::connection::{Access, Connection};
pub use self::follower::Follower;
pub use self::inspect::{Findings, inspect};
pub use self::mirror::Extent;
use self::mirror::Mirror;
pub use self::prune::prune;
pub use self::schema::script;
use self::shape::Shape;
pub use self::writer::{Writer, write};
use crate::config::{Database, SourceSettings};
use crate::registry::Snapshot;
use crate::state::Store;

/// How long a command that writes waits for one statement. An operator is watching it.
const WRITE_PATIENCE: Duration = Duration::from_secs(3600);

/// Creates the reference schema. Returns false if all of it is there already.
pub async fn create(database: &Database) -> Result<bool> {
    let created = async {
        let mut connection = Connection::open(database, Access::Create, WRITE_PATIENCE).await?;
        let shape = Shape::describe(&mut connection).await?;
        if shape.is_complete() {
            return connection.close().await.map(|()| false);
        }
        if let Some(found) = contract::RELATIONS.iter().find(|relation| shape.has(relation)) {
            bail!("it has a {} of its own, and was left as it is", found.name);
        }
        if connection.engine == Engine::Sqlite {
            // Otherwise a long reading would hold up every writer.
            connection.execute("PRAGMA journal_mode = WAL").await?;
        }
        connection.begin_writing().await?;
        for statement in schema::statements(connection.engine) {
            connection.execute(statement).await?;
        }
        connection.commit().await?;
        connection.close().await.map(|()| true)
    };
    created.await.with_context(|| format!("cannot create the schema in {database}"))
}

/// Reads the registry once.
pub async fn load(settings: &SourceSettings, store: &Store, extent: Extent) -> Result<Snapshot> {
    let loaded = async {
        let mut connection = follower::connect(settings).await?;
        let shape = Shape::describe(&mut connection).await?;
        shape.approve(store).await?;
        let mut mirror = Mirror::after(None, Arc::new(shape)).load(&mut connection, extent).await?;
        mirror.report();
        connection.close().await?;
        anyhow::Ok(mirror.snapshot)
    };
    loaded.await.with_context(|| format!("cannot read {}", settings.database))
}

/// An error with its causes, on one line. sqlx repeats its cause in its own message.
pub fn explain(error: &anyhow::Error) -> String {
    let mut causes: Vec<String> = error.chain().map(ToString::to_string).collect();
    causes.dedup_by(|cause, effect| effect.ends_with(cause.as_str()));
    let mut text = causes.join(": ");
    // The line is one of PostgreSQL's own source code.
    let is_servers =
        error.chain().any(|it| matches!(it.downcast_ref(), Some(sqlx::Error::Database(_))));
    if let Some((before, line)) = text.rsplit_once(" at line ").filter(|_| is_servers)
        && line.parse::<u32>().is_ok()
    {
        text.truncate(before.len());
    }
    text
}
