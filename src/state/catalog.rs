//! This module stores the catalog zone's serial, so that all nodes give the same members the same
//! serial, and other members a later one.

use anyhow::Result;

use super::schema::VersionedSchema;
use super::store::StateStore;
use crate::registry::{Name, Timestamp};

/// The table of each catalog's last list of members.
pub(super) const SCHEMA: VersionedSchema = VersionedSchema {
    part: "catalog",
    steps: &["CREATE TABLE zone_catalog (
            name TEXT PRIMARY KEY, members TEXT NOT NULL, serial BIGINT NOT NULL)"],
};

impl StateStore {
    /// Returns the members that the catalog last had, as they were given to [`Self::catalog_serial`].
    pub async fn catalog_members(&self, name: &Name) -> Result<String> {
        let find = sqlx::query_scalar("SELECT members FROM zone_catalog WHERE name = $1");
        Ok(find.bind(name.as_str()).fetch_optional(&self.pool).await?.unwrap_or_default())
    }

    /// Returns the serial for a catalog with these members. A new one is the time if that is ahead,
    /// so that it also passes the serials which a restored state has forgotten.
    pub async fn catalog_serial(&self, name: &Name, members: &str, now: Timestamp) -> Result<u32> {
        let set = "INSERT INTO zone_catalog VALUES ($1, $2, $3) \
                   ON CONFLICT (name) DO UPDATE SET members = excluded.members, serial = CASE \
                   WHEN zone_catalog.members = excluded.members THEN zone_catalog.serial \
                   WHEN zone_catalog.serial < excluded.serial THEN excluded.serial \
                   ELSE zone_catalog.serial + 1 END RETURNING serial";
        let set = sqlx::query_scalar(set).bind(name.as_str()).bind(members).bind(now.seconds());
        let mut transaction = self.write().await?;
        let serial: i64 = set.fetch_one(&mut *transaction).await?;
        transaction.commit().await?;
        // Serials wrap (RFC 1982).
        Ok(serial as u32)
    }
}
