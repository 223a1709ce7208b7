//! The Prometheus metrics of transfers, refusals and secondaries.
//!
//! Every label comes from the settings or from a fixed list, so a client cannot add series.

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;

use crate::registry::Name;

/// The labels of one series, as pairs of name and value.
pub type Labels = Vec<(&'static str, String)>;

/// The hidden primary's metrics. A clone counts into the same series.
#[derive(Clone, Default)]
pub struct TransferMetrics {
    transfers: Family<Labels, Counter>,
    bytes: Family<Labels, Counter>,
    refusals: Family<[(&'static str, &'static str); 1], Counter>,
    /// NOTIFY messages, by zone, secondary and outcome.
    notifies: Family<Labels, Counter>,
    /// The serial that each secondary last gave, by zone and secondary.
    pub secondary_serial: Family<Labels, Gauge>,
    /// How many seconds each secondary has been behind, by zone and secondary.
    pub secondary_lag: Family<Labels, Gauge>,
}

fn notify_labels(secondary: &Labels, is_acknowledged: bool) -> Labels {
    let outcome = if is_acknowledged { "acknowledged" } else { "failed" };
    [&secondary[..], &[("outcome", outcome.into())]].concat()
}

impl TransferMetrics {
    /// Creates the metrics and adds them to `registry`.
    pub fn register(registry: &mut Registry) -> Self {
        let metrics = Self::default();
        let Self { transfers, bytes, refusals, notifies, secondary_serial, secondary_lag } =
            metrics.clone();
        registry.register("transfers", "Zone transfers that have ended", transfers);
        registry.register("transfer_sent_bytes", "Bytes that they sent", bytes);
        registry.register("transfer_refusals", "DNS queries that were not served", refusals);
        registry.register("notifies", "NOTIFY messages sent", notifies);
        registry.register(
            "secondary_serial",
            "The serial that a secondary last gave",
            secondary_serial,
        );
        let help = "How long a secondary has been known to lack a version";
        registry.register("secondary_lag_seconds", help, secondary_lag);
        metrics
    }

    /// Counts a transfer that has ended, whether complete or not, and the bytes that it sent.
    pub fn count_transfer(&self, zone: &Name, kind: &str, complete: bool, bytes: u64) {
        let mut labels = vec![("zone", zone.to_string())];
        self.bytes.get_or_create(&labels).inc_by(bytes);
        let outcome = if complete { "complete" } else { "broken" };
        labels.extend([("kind", kind.to_ascii_lowercase()), ("outcome", outcome.into())]);
        self.transfers.get_or_create(&labels).inc();
    }

    /// Removes the series of a zone that is gone, but for those of its secondaries.
    pub fn forget_zone(&self, zone: &Name) {
        let zone = ("zone", zone.to_string());
        self.bytes.remove(&vec![zone.clone()]);
        for kind in ["axfr", "ixfr"] {
            for outcome in ["complete", "broken"] {
                let labels = vec![zone.clone(), ("kind", kind.into()), ("outcome", outcome.into())];
                self.transfers.remove(&labels);
            }
        }
    }

    /// Counts a NOTIFY to the secondary with these labels.
    pub fn count_notify(&self, secondary: &Labels, is_acknowledged: bool) {
        self.notifies.get_or_create(&notify_labels(secondary, is_acknowledged)).inc();
    }

    /// Removes the series of a secondary that is no longer notified.
    pub fn forget_secondary(&self, secondary: &Labels) {
        for is_acknowledged in [true, false] {
            self.notifies.remove(&notify_labels(secondary, is_acknowledged));
        }
        self.secondary_serial.remove(secondary);
        self.secondary_lag.remove(secondary);
    }

    /// Counts a query that was not served.
    pub fn count_refusal(&self, reason: &'static str) {
        self.refusals.get_or_create(&[("reason", reason)]).inc();
    }
}
