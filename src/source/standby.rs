//! How old a PostgreSQL standby's data is. One that has lost its primary answers all the same.

use anyhow::Result;

use super::connection::{Connection, Engine};
use crate::registry::Timestamp;

/// Has a row only on a standby that is not streaming, or has not replayed what it was sent.
const BEHIND: &str = "SELECT pg_last_xact_replay_timestamp() WHERE pg_is_in_recovery() AND NOT ( \
                        EXISTS (SELECT FROM pg_stat_wal_receiver) \
                        AND coalesce(pg_last_wal_replay_lsn() >= pg_last_wal_receive_lsn(), false))";

/// The time that the next reading will show the registry at. `known` is that of the one before.
pub(super) async fn as_of(
    connection: &mut Connection,
    known: Option<Timestamp>,
) -> Result<Timestamp> {
    let now = Timestamp::now();
    if connection.engine != Engine::Postgres {
        return Ok(now);
    }
    let behind = connection.query(BEHIND).await?;
    let replayed = behind.iter().next().and_then(|row| row.text(0).parse().ok().max(known));
    Ok(replayed.map_or(now, |replayed| replayed.min(now)))
}
