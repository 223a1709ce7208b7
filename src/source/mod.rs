//! The source: reads the registry's database into a [`Snapshot`], and follows its changes.
//!
//! [`SourceFollower`] does that for a running node, and [`load()`] reads once for a command. A commit
//! in the registry takes this way:
//!
//! 1. A trigger writes the changed object's key into the table `pub_change`.
//! 2. `notifier` wakes the `follower`, which begins a transaction on its `connection`.
//! 3. `change_log` reads the new entries, and `gaps` finds those that committed out of order.
//!    A database with no triggers has views over its own history instead, which `history_log` reads.
//!    `lost_history` tells from them whether the database was restored.
//! 4. `mirror` has `fetch` read the rows of those keys, `join` group them by object, and
//!    `objects` put each object into the snapshot.
//! 5. The follower passes the new snapshot to `policy::LiveView`, through `server`.
//!
//! [`contract`] lists the relations that a database may have, `schema` finds those that it has,
//! and `assumptions` tests whether it is set up well. `replica` finds how old a replica's data is.
//! `partial` reads only what bears on one name, which `name_search` finds in any spelling.
//! `checkpointer` keeps a `checkpoint` of the snapshot on disk, for the next start, and `identity`
//! helps to tell whether the database is still the one that it was read from.
//! `reference_schema`, `writer` and `prune` serve the commands that write to a database.
//!
//! Following needs only SELECT. Every snapshot equals the database at one moment, and bad data
//! affects no object but its own.

mod assumptions;
mod cancel;
mod change_log;
mod checkpoint;
mod checkpointer;
mod checksum;
mod connection;
pub mod contract;
mod encoding;
mod engine;
mod fetch;
mod follower;
mod follower_health;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod gaps;
mod history_log;
mod identity;
mod inspect;
mod join;
mod lost_history;
mod mapping;
mod meta;
mod metrics;
mod mirror;
mod name_search;
mod notifier;
mod objects;
mod partial;
mod prune;
mod queue;
mod reference_schema;
mod replica;
mod rows;
mod schema;
mod session;
mod spelling;
mod writer;

use std::sync::Arc;

use anyhow::{Context, Result, bail};

pub use self::checkpointer::SnapshotCheckpointer;
use self::connection::{AccessMode, SourceConnection, WRITE_TIMEOUT};
pub use self::engine::Engine;
pub use self::follower::SourceFollower;
pub use self::inspect::{SourceInspection, inspect};
pub use self::mapping::Mapping;
pub use self::mirror::LoadScope;
use self::mirror::RegistryMirror;
pub use self::partial::{CanonicalForm, NameScope, load_name};
pub use self::prune::prune;
pub use self::reference_schema::{removal_script, script};
use self::replica::ReplicaMonitor;
use self::schema::SourceSchema;
pub use self::writer::{BulkWriter, write};
use crate::config::{DatabaseLocation, SourceSettings};
use crate::registry::{ListedFields, Snapshot};
use crate::state::StateStore;

/// Creates the reference schema. Returns false if all of it is there already.
pub async fn create(database: &DatabaseLocation) -> Result<bool> {
    let created = async {
        let mut connection =
            SourceConnection::open(database, AccessMode::Create, WRITE_TIMEOUT).await?;
        let schema = SourceSchema::describe(&mut connection).await?;
        if schema.is_complete() {
            return connection.close().await.map(|()| false);
        }
        if let Some(found) = contract::RELATIONS.iter().find(|relation| schema.has(relation)) {
            bail!("it has a {} of its own, and was left as it is", found.name);
        }
        if connection.engine == Engine::Sqlite {
            // Otherwise a long reading would hold up every writer.
            connection.execute("PRAGMA journal_mode = WAL").await?;
        }
        connection.begin_writing().await?;
        for statement in reference_schema::statements(connection.engine) {
            connection.execute(statement).await?;
        }
        connection.commit().await?;
        connection.close().await.map(|()| true)
    };
    created.await.with_context(|| format!("cannot create the schema in {database}"))
}

/// Reads the registry once.
pub async fn load(
    settings: &SourceSettings,
    store: &StateStore,
    fields: &ListedFields,
    scope: LoadScope,
) -> Result<Snapshot> {
    let loaded = async {
        let mut connection = SourceConnection::for_reading(settings).await?;
        let schema = SourceSchema::describe(&mut connection).await?.with_own_columns(fields);
        for relation in schema.approve(store).await? {
            tracing::warn!("{}", SourceSchema::unconfirmed_finding(relation));
        }
        let empty = RegistryMirror::first(Arc::new(schema), store).await?;
        let replica = &mut ReplicaMonitor::default();
        let (mut mirror, _) =
            follower::load_with_freshness(empty, &mut connection, replica, scope).await?;
        mirror.log_new_faults();
        connection.close().await?;
        anyhow::Ok(mirror.snapshot)
    };
    loaded.await.with_context(|| format!("cannot read {}", settings.database))
}
