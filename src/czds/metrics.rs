//! These are the metrics of the daily files and of their downloads.

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;

use crate::registry::Name;

/// A metric with one series for each zone.
pub type ByZone<M> = Family<[(&'static str, String); 1], M>;

/// The metrics of zone access. A clone counts into the same series.
#[derive(Clone, Default)]
pub struct CzdsMetrics {
    /// The downloads begun, whole or ranged.
    pub downloads: ByZone<Counter>,
    /// The bytes sent.
    pub bytes: ByZone<Counter>,
    /// The downloads refused for the quota.
    pub over_quota: ByZone<Counter>,
    /// When the daily file was made.
    pub made_at: ByZone<Gauge>,
    /// The failed attempts to make a daily file.
    pub failures: ByZone<Counter>,
}

impl CzdsMetrics {
    /// Makes the metrics, and adds them to `registry`.
    pub fn register(registry: &mut Registry) -> Self {
        let metrics = Self::default();
        for (name, help, family) in [
            ("czds_downloads", "Downloads begun, whole or ranged", &metrics.downloads),
            ("czds_sent_bytes", "Bytes of daily files sent", &metrics.bytes),
            ("czds_over_quota", "Downloads refused for the quota", &metrics.over_quota),
            ("czds_file_failures", "Failed attempts to make a daily file", &metrics.failures),
        ] {
            registry.register(name, help, family.clone());
        }
        let help = "When the daily file was made";
        registry.register("czds_file_timestamp_seconds", help, metrics.made_at.clone());
        metrics
    }

    /// Removes the series of a zone that is no longer on offer.
    pub(super) fn forget(&self, zone: &Name) {
        let labels = [("zone", zone.to_string())];
        for family in [&self.downloads, &self.bytes, &self.over_quota, &self.failures] {
            family.remove(&labels);
        }
        self.made_at.remove(&labels);
    }
}
