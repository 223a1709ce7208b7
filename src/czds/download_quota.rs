//! This module decides how much of a zone an account may download. It does no I/O, and the time is
//! an argument.
//!
//! A download counts as the share of the file that was sent. Any request is served while less than
//! the quota is used. When a connection breaks, more was sent than arrived, so a request for the
//! rest of a file is served even after the quota is used. Either way the use stays within the quota
//! plus one file.
//!
//! Against a request for a newer file, a download counts as if it had been made at the start of its
//! own file's period. A job that runs once in each period therefore gets each file, even if it runs
//! a little earlier than the last time.

use std::time::Duration;

use crate::config::CzdsSettings;
use crate::registry::Timestamp;
use crate::state::grants::Download;

/// The share that is one whole file. The unit is far smaller than a byte of any file.
const WHOLE_FILE: u128 = 1 << 64;
/// The most requests within one window. Each is a row in the store and in the audit log, however
/// few bytes it asks for.
const MAX_REQUESTS: usize = 2000;
/// How soon a client should ask again for a file that is due and is not made yet.
const WAIT_FOR_LATE_FILE: Duration = Duration::from_secs(60);

/// Returns how much of its file a download covers, rounded up.
fn share(download: &Download) -> u128 {
    (u128::from(download.bytes) * WHOLE_FILE).div_ceil(download.file_size.max(1).into())
}

/// Checks that the download `wanted` is within the quota. The error is the time to ask again: when
/// the same request will be served, or sooner if a newer file is due and will be served.
///
/// `earlier` has the downloads within the window. `resumes` says that the request is for the rest
/// of the file, from some point past its start.
pub fn check(
    earlier: &[Download],
    wanted: &Download,
    resumes: bool,
    settings: &CzdsSettings,
) -> Result<(), Timestamp> {
    let allowed = allowed_from(earlier, wanted, resumes, settings);
    if allowed <= wanted.at {
        return Ok(());
    }
    let due = settings.period_end(wanted.file_made_at);
    let expected = if due > wanted.at { due } else { wanted.at + WAIT_FOR_LATE_FILE };
    let next_file = Download { at: expected, file_made_at: expected, ..*wanted };
    Err(allowed.min(allowed_from(earlier, &next_file, false, settings)))
}

/// Returns the first time, from that of `wanted` on, at which it fits into the quota.
fn allowed_from(
    earlier: &[Download],
    wanted: &Download,
    resumes: bool,
    settings: &CzdsSettings,
) -> Timestamp {
    let quota = settings.downloads;
    let counts_until = |download: &Download| {
        let period = settings.period_start(download.file_made_at);
        let is_of_older_file = period < settings.period_start(wanted.file_made_at);
        (if is_of_older_file { period.min(download.at) } else { download.at }) + quota.window.0
    };
    let mut counted = Vec::from_iter(earlier);
    counted.sort_by_key(|download| counts_until(download));

    let limit = u128::from(quota.count) * WHOLE_FILE;
    let fits = |used: u128| used < limit || (resumes && used + share(wanted) <= limit + WHOLE_FILE);
    let mut used = earlier.iter().map(share).sum();
    let mut allowed = wanted.at;
    // Let the downloads stop counting, one by one, until the request fits.
    for (aged_out, oldest) in counted.into_iter().enumerate() {
        if fits(used) && earlier.len() - aged_out < MAX_REQUESTS {
            break;
        }
        used -= share(oldest);
        allowed = allowed.max(counts_until(oldest));
    }
    allowed
}

#[cfg(test)]
mod tests {
    use super::*;

    const DAY: i64 = 86_400;

    /// One file and one download a day.
    fn daily() -> CzdsSettings {
        CzdsSettings::default()
    }

    fn download(second: i64, bytes: u64) -> Download {
        Download {
            at: Timestamp::from_seconds(second),
            bytes,
            file_size: 999,
            file_made_at: Timestamp::from_seconds(0),
        }
    }

    /// A whole download of the file that was made 30 seconds into that day.
    fn of_day(day: i64, second: i64) -> Download {
        Download { file_made_at: Timestamp::from_seconds(day * DAY + 30), ..download(second, 999) }
    }

    #[test]
    fn each_new_file_is_served_however_late_the_last_one_was_fetched() {
        for fetched in [31, DAY - 1, DAY + 10] {
            let earlier = [of_day(0, fetched)];
            assert_eq!(check(&earlier, &of_day(1, DAY + 31), false, &daily()), Ok(()));
        }
        let while_it_is_made = check(&[of_day(0, 900)], &of_day(0, DAY + 5), false, &daily());
        assert_eq!(while_it_is_made, Err(Timestamp::from_seconds(DAY + 65)));
    }

    #[test]
    fn a_weekly_quota_does_not_give_each_daily_file() {
        let weekly = toml::from_str("downloads = '1/7d'").unwrap();
        let on_day = |day| check(&[of_day(0, 900)], &of_day(day, day * DAY + 31), false, &weekly);
        assert_eq!([on_day(1), on_day(7)], [Err(Timestamp::from_seconds(7 * DAY)), Ok(())]);
    }

    #[test]
    fn pieces_add_up_to_one_download() {
        let thirds = [download(0, 333), download(1, 333), download(2, 333)];
        assert_eq!(check(&thirds[..2], &thirds[2], false, &daily()), Ok(()));
        let again = check(&thirds, &download(3, 999), false, &daily());
        assert_eq!(again, Err(Timestamp::from_seconds(86_400)));
    }

    #[test]
    fn a_broken_download_can_start_again_and_the_wait_ends_with_the_next_file() {
        let earlier = [download(0, 998), download(10, 999)];
        assert_eq!(check(&earlier[..1], &earlier[1], false, &daily()), Ok(()));
        let again = check(&earlier, &download(20, 999), false, &daily());
        assert_eq!(again, Err(Timestamp::from_seconds(DAY)));
    }

    #[test]
    fn no_run_of_requests_gets_more_than_one_file_beyond_the_quota() {
        let mut random = fastrand::Rng::with_seed(6);
        for _ in 0..200 {
            let mut earlier = Vec::new();
            for second in 0..50 {
                let wanted = download(second, random.u64(1..=999) >> random.u8(0..4));
                if check(&earlier, &wanted, random.bool(), &daily()).is_ok() {
                    earlier.push(wanted);
                }
            }
            let sent: u64 = earlier.iter().map(|download| download.bytes).sum();
            assert!((999..=2 * 999).contains(&sent), "{sent}");
        }
    }

    #[test]
    fn requests_for_next_to_nothing_are_limited_too() {
        let earlier = vec![download(0, 0); MAX_REQUESTS];
        assert!(check(&earlier[1..], &download(1, 1), false, &daily()).is_ok());
        assert!(check(&earlier, &download(1, 1), true, &daily()).is_err());
    }
}
