//! The task that erases requests when their time is over. An open request is never erased.

use std::time::Duration;

use crate::config::DisclosureSettings;
use crate::health::{Finding, FindingKind, HealthReporter};
use crate::registry::Timestamp;
use crate::state::StateStore;

const INTERVAL: Duration = Duration::from_secs(600);
/// The pause after a failure.
const RETRY_INTERVAL: Duration = Duration::from_secs(30);

/// Erases the closed requests that are older than `retention`, and those that were not confirmed in
/// time. It does so now, and then every ten minutes.
pub(super) async fn erase_periodically(
    store: StateStore,
    retention: Duration,
    health: HealthReporter,
) {
    loop {
        let now = Timestamp::now();
        let submitted = now - DisclosureSettings::CONFIRM_WITHIN.0;
        match store.erase_old_disclosure_requests(now - retention, submitted).await {
            Ok(0) => {
                health.clear();
                tokio::time::sleep(INTERVAL).await;
            }
            Ok(count) => tracing::info!(count, "erased disclosure requests past their retention"),
            Err(error) => {
                let finding = Finding::new(
                    FindingKind::DISCLOSURE_NOT_ERASED,
                    format!("disclosure requests cannot be erased: {error:#}"),
                    "Run `zoneherald check`, and repair the state. The node tries again by itself.",
                );
                for finding in health.set([finding]) {
                    tracing::warn!("{finding}");
                }
                tokio::time::sleep(RETRY_INTERVAL).await;
            }
        }
    }
}
