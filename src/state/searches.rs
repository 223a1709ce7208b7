//! This module stores what officers have sent to the search page, so that an address with no query
//! in it can lead back to their results, on any node.
//!
//! An item holds a question and never its answer. It belongs to one browser session, and is removed
//! with that session.

use anyhow::Result;

use super::schema::VersionedSchema;
use super::store::StateStore;
use crate::registry::Timestamp;

/// The table of saved searches.
pub(super) const SCHEMA: VersionedSchema = VersionedSchema {
    part: "searches",
    steps: &["CREATE TABLE saved_search (
            id TEXT PRIMARY KEY,
            session TEXT NOT NULL REFERENCES account_session (digest) ON DELETE CASCADE,
            account_id BIGINT NOT NULL,
            kind TEXT NOT NULL,
            saved_at BIGINT NOT NULL,
            content TEXT NOT NULL);
        CREATE INDEX saved_search_by_session ON saved_search (session, kind, saved_at);
        CREATE INDEX saved_search_by_account ON saved_search (account_id, kind, saved_at)"],
};

/// What a saved item holds.
#[derive(Clone, Copy)]
pub enum SavedSearchKind {
    /// The fields of a form, as a JSON object.
    Form,
    /// The text of a list.
    List,
}

impl SavedSearchKind {
    /// Returns the kind as it is stored. The number is the version of the content's format.
    fn word(self) -> &'static str {
        match self {
            Self::Form => "form 1",
            Self::List => "list 1",
        }
    }

    /// Returns how many items of this kind an account keeps. Saving one more removes the oldest.
    fn limit(self) -> i64 {
        match self {
            Self::Form => 500,
            Self::List => 10,
        }
    }
}

/// The browser session that a saved item belongs to.
#[derive(Clone, Copy)]
pub struct SavedSearchOwner<'a> {
    /// The fingerprint under which the session is stored.
    pub session: &'a str,
    pub account_id: i64,
}

impl StateStore {
    /// Stores an item, and removes the account's oldest and those of all expired sessions.
    pub async fn save_search(
        &self,
        owner: SavedSearchOwner<'_>,
        kind: SavedSearchKind,
        id: &str,
        content: &str,
    ) -> Result<()> {
        let now = Timestamp::now().micros();
        let mut transaction = self.write().await?;
        let expire = "DELETE FROM saved_search WHERE session IN \
                      (SELECT digest FROM account_session WHERE expires_at <= $1)";
        sqlx::query(expire).bind(now).execute(&mut *transaction).await?;
        let trim = "DELETE FROM saved_search WHERE account_id = $1 AND kind = $2 AND saved_at <= \
                    (SELECT saved_at FROM saved_search WHERE account_id = $1 AND kind = $2 \
                    ORDER BY saved_at DESC LIMIT 1 OFFSET $3)";
        let trim = sqlx::query(trim).bind(owner.account_id).bind(kind.word());
        trim.bind(kind.limit() - 1).execute(&mut *transaction).await?;
        sqlx::query("INSERT INTO saved_search VALUES ($1, $2, $3, $4, $5, $6)")
            .bind(id)
            .bind(owner.session)
            .bind(owner.account_id)
            .bind(kind.word())
            .bind(now)
            .bind(content)
            .execute(&mut *transaction)
            .await?;
        Ok(transaction.commit().await?)
    }

    /// Returns the content of one of the session's items.
    pub async fn saved_search(
        &self,
        owner: SavedSearchOwner<'_>,
        kind: SavedSearchKind,
        id: &str,
    ) -> Result<Option<String>> {
        let find = "SELECT content FROM saved_search WHERE session = $1 AND kind = $2 AND id = $3";
        let find = sqlx::query_scalar(find).bind(owner.session).bind(kind.word()).bind(id);
        Ok(find.fetch_optional(&self.pool).await?)
    }

    /// Returns the form that the session saved last.
    pub async fn last_saved_form(&self, owner: SavedSearchOwner<'_>) -> Result<Option<String>> {
        let find = "SELECT content FROM saved_search WHERE session = $1 AND kind = $2 \
                    ORDER BY saved_at DESC LIMIT 1";
        let find = sqlx::query_scalar(find).bind(owner.session).bind(SavedSearchKind::Form.word());
        Ok(find.fetch_optional(&self.pool).await?)
    }
}
