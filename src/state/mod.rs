//! The state is what zoneherald itself must remember, in SQLite or PostgreSQL. It is apart from the
//! registry's database, which the service only reads.
//!
//! [`StateStore`] is the handle to it. Each module here owns some tables, describes them in a
//! [`VersionedSchema`], and adds the methods that use them to the store. The rules about what is
//! stored are in the modules that call those methods.
//!
//! Queries are written once for both engines: they use `$n` placeholders, and only `BIGINT`, `TEXT`
//! and blobs. Times are microseconds since 1970. Every statement has a deadline.

pub mod accounts;
pub mod activity;
pub mod audit;
pub mod bans;
mod catalog;
mod check;
mod connection;
pub mod contract;
pub mod disclosure;
pub mod grants;
pub mod nodes;
mod opening;
pub mod outbox;
mod pool;
mod schema;
pub mod searches;
pub mod secondaries;
mod store;
pub mod zones;

pub use self::check::check_sessions_are_kept;
use self::schema::VersionedSchema;
pub use self::store::StateStore;

/// The schemas of all modules, in the order in which they are migrated.
const SCHEMAS: [&VersionedSchema; 12] = [
    &contract::SCHEMA,
    &bans::SCHEMA,
    &accounts::SCHEMA,
    &audit::SCHEMA,
    &zones::SCHEMA,
    &secondaries::SCHEMA,
    &grants::SCHEMA,
    &catalog::SCHEMA,
    &activity::SCHEMA,
    &searches::SCHEMA,
    &outbox::SCHEMA,
    &disclosure::SCHEMA,
];
