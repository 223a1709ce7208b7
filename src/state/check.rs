//! The tests that the `check` command makes on the state, beyond opening it. None of them changes
//! what is stored.

use anyhow::{Context, Result, ensure};
use rustix::fs::{Access, access};
use sqlx::{Executor, PgConnection, Row};

use super::connection::CONNECT_TIMEOUT;
use super::store::StateStore;
use crate::config::DatabaseLocation;
use crate::database::{LOST_NODE_TIMEOUT, postgres, with_deadline};

/// The connections that one node needs at once: for the signer's lock, its writes, its report, and
/// a request.
const FEWEST_CONNECTIONS: i64 = 4;

/// Fails if the state is behind a pooler that does not keep a session for each connection. In
/// transaction mode, a pooler gives a second client the session that the first has just used.
///
/// Call it before the state is opened, which could leave settings on other clients' sessions.
pub async fn check_sessions_are_kept(database: &DatabaseLocation) -> Result<()> {
    let DatabaseLocation::Postgres(url) = database else { return Ok(()) };
    let connect = || postgres::connect(url, CONNECT_TIMEOUT, LOST_NODE_TIMEOUT);
    // Opening the state will say why it cannot be reached.
    let Ok(mut first) = connect().await else { return Ok(()) };
    let Ok(mut second) = connect().await else { return Ok(()) };
    let first_id = session_id(&mut first).await?;
    let is_kept =
        session_id(&mut second).await? != first_id && session_id(&mut first).await? == first_id;
    ensure!(
        is_kept,
        "the pooler before {database} shares its sessions among clients, but the signer's lock \
         belongs to a session; set pool_mode = session for the state, or connect directly"
    );
    Ok(())
}

async fn session_id(connection: &mut PgConnection) -> Result<i32> {
    let row =
        with_deadline(CONNECT_TIMEOUT, connection.fetch_one("SELECT pg_backend_pid()")).await?;
    Ok(row.try_get(0)?)
}

impl StateStore {
    /// Fails unless the state answers.
    pub async fn ping(&self) -> Result<()> {
        sqlx::query("SELECT 1 FROM state_format").fetch_all(&self.pool).await?;
        Ok(())
    }

    /// Fails unless a node could write to the state.
    pub async fn check_usable(&self) -> Result<()> {
        let tried = async {
            if !self.is_sqlite() {
                self.check_privileges().await?;
                self.check_connection_limit().await?;
            }
            if self.node_reports().await?.is_none() {
                self.check_reports_can_be_created().await?;
            }
            let mut transaction = self.write().await?;
            transaction
                .execute("UPDATE state_format SET version = version WHERE part = ''")
                .await?;
            anyhow::Ok(transaction.commit().await?)
        };
        tried.await.with_context(|| format!("cannot write to the state in {}", self.database))
    }

    async fn check_reports_can_be_created(&self) -> Result<()> {
        if let DatabaseLocation::Sqlite(file) = &self.database {
            let file = file.canonicalize()?;
            let folder = file.parent().unwrap_or(&file);
            let allowed = access(folder, Access::WRITE_OK);
            return allowed.with_context(|| {
                format!("this user must be able to write to {}", folder.display())
            });
        }
        let may_create = "SELECT count(*) WHERE has_schema_privilege(current_schema, 'CREATE')";
        let may_create: i64 = sqlx::query_scalar(may_create).fetch_one(&self.pool).await?;
        ensure!(may_create == 1, "the role needs CREATE on its schema, for the table node_report");
        Ok(())
    }

    async fn check_connection_limit(&self) -> Result<()> {
        let limit = "SELECT min(nullif(allowed, -1))::bigint \
                     FROM pg_roles, pg_database, unnest(ARRAY[rolconnlimit, datconnlimit]) allowed \
                     WHERE rolname = current_user AND datname = current_database() AND NOT rolsuper";
        let limit: Option<i64> = sqlx::query_scalar(limit).fetch_one(&self.pool).await?;
        ensure!(
            limit.is_none_or(|limit| limit >= FEWEST_CONNECTIONS),
            "the role or the database has a CONNECTION LIMIT that is too low for even one node; \
             raise it"
        );
        Ok(())
    }

    /// Fails unless the role may read and write each of our tables. The error has the missing
    /// `GRANT`s.
    async fn check_privileges(&self) -> Result<()> {
        let missing = "SELECT relname::text, string_agg(privilege, ', ') FROM pg_class, \
                         unnest(ARRAY['SELECT', 'INSERT', 'UPDATE', 'DELETE']) privilege \
                       WHERE relkind = 'r' AND pg_table_is_visible(oid) \
                       AND relname ~ '^(account|audit_|bar$|bar_lift|contract_seen|disclosure_|mail_|node_report|zone_)' \
                       AND NOT has_table_privilege(oid, privilege) GROUP BY 1 ORDER BY 1";
        let missing: Vec<(String, String)> = sqlx::query_as(missing).fetch_all(&self.pool).await?;
        let grants =
            missing.iter().map(|(table, privileges)| format!("GRANT {privileges} ON {table}"));
        ensure!(missing.is_empty(), "the role needs {}", Vec::from_iter(grants).join("; "));
        Ok(())
    }
}
