//! This module stores the downloads that count against a grant's quota. A download is booked in
//! full before it starts, so that several at once cannot pass the quota together.

use anyhow::Result;

use crate::registry::Timestamp;
use crate::state::store::StateStore;

/// One request for a daily file, or for a part of it.
#[derive(Debug, Clone, Copy)]
pub struct Download {
    /// When it began.
    pub at: Timestamp,
    /// The bytes that count: all that were asked for until the download ends, and then those that
    /// were sent.
    pub bytes: u64,
    /// The size of the whole file.
    pub file_size: u64,
    /// When the file was made. For a row of the first version, it is when the download began.
    pub file_made_at: Timestamp,
}

impl StateStore {
    /// Books `download` unless `check_quota` refuses it, and returns the booking's number.
    /// `check_quota` gets the grant's downloads after `since`, oldest first. No other booking for
    /// the grant comes between, on any node.
    ///
    /// The outer error is a failure of the store, and the inner one is the refusal.
    pub async fn book_download<E>(
        &self,
        grant: i64,
        download: Download,
        since: Timestamp,
        check_quota: impl FnOnce(&[Download]) -> Result<(), E>,
    ) -> Result<Result<i64, E>> {
        let mut transaction = self.write_alone(&format!("downloads {grant}")).await?;
        let forget = sqlx::query("DELETE FROM zone_download WHERE grant_id = $1 AND at <= $2");
        forget.bind(grant).bind(since.micros()).execute(&mut *transaction).await?;
        let find = "SELECT at, bytes, file_size, coalesce(file_made_at, at) FROM zone_download \
                    WHERE grant_id = $1 ORDER BY at";
        let rows = sqlx::query_as(find).bind(grant).fetch_all(&mut *transaction).await?;
        let read = |(at, bytes, file_size, file_made_at): (i64, i64, i64, i64)| Download {
            at: Timestamp::from_micros(at),
            bytes: bytes.unsigned_abs(),
            file_size: file_size.unsigned_abs(),
            file_made_at: Timestamp::from_micros(file_made_at),
        };
        let earlier: Vec<_> = rows.into_iter().map(read).collect();
        if let Err(refusal) = check_quota(&earlier) {
            return Ok(Err(refusal));
        }
        let add = "INSERT INTO zone_download (grant_id, at, bytes, file_size, file_made_at) \
                   VALUES ($1, $2, $3, $4, $5) RETURNING id";
        let add = sqlx::query_scalar(add).bind(grant).bind(download.at.micros());
        let add = add.bind(i64::try_from(download.bytes)?).bind(i64::try_from(download.file_size)?);
        let add = add.bind(download.file_made_at.micros());
        let booking = add.fetch_one(&mut *transaction).await?;
        transaction.commit().await?;
        Ok(Ok(booking))
    }

    /// Lowers a booking to what a broken download sent.
    pub async fn settle_download(&self, booking: i64, bytes: u64) -> Result<()> {
        let set = sqlx::query("UPDATE zone_download SET bytes = $1 WHERE id = $2");
        set.bind(i64::try_from(bytes)?).bind(booking).execute(&self.pool).await?;
        Ok(())
    }
}
