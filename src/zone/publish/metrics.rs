//! What the signer tells Prometheus.

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;

use crate::registry::Name;
use crate::zone::data::ZoneVersion;

/// A metric with one series for each zone.
type ByZone<M> = Family<[(&'static str, String); 1], M>;

/// The names and meanings of a zone's gauges, in the order of the fields of [`ZoneMetrics`].
const ZONE_GAUGES: [(&str, &str); 10] = [
    ("zone_serial", "The serial in service"),
    ("zone_delegations", "Delegations from the registry's database"),
    ("zone_records", "Records of all types"),
    ("zone_published_timestamp_seconds", "When the serial was published"),
    (
        "zone_signature_expiry_timestamp_seconds",
        "When the first signature expires; 0 for an unsigned zone",
    ),
    ("zone_held_changes", "Changes that the change limit holds back"),
    ("zone_failing", "1 while the zone or its file cannot be published"),
    (
        "zone_key_step_due",
        "1 while a rollover waits for the parent's DS, or a change of operator for a step",
    ),
    (
        "zone_ksk_covered_until_timestamp_seconds",
        "When the offline KSK's last signature expires; 0 if the KSK is not offline",
    ),
    ("zone_clock_behind", "1 while the clock is behind the zone's time"),
];

/// The metrics of the signer as a whole, and of each of its zones. A clone shows the same series.
#[derive(Clone, Default)]
pub struct SignerMetrics {
    pub leading: Gauge,
    pub state_up: Gauge,
    gauges: [ByZone<Gauge>; ZONE_GAUGES.len()],
    versions: ByZone<Counter>,
    verify_seconds: ByZone<Counter<f64>>,
}

/// The metrics of one zone. [`ZONE_GAUGES`] says what each gauge means.
#[derive(Clone, Default)]
pub struct ZoneMetrics {
    pub serial: Gauge,
    pub delegations: Gauge,
    pub records: Gauge,
    pub published: Gauge,
    pub expiry: Gauge,
    pub held: Gauge,
    pub failing: Gauge,
    pub key_step_due: Gauge,
    pub covered_until: Gauge,
    pub clock_behind: Gauge,
    pub versions: Counter,
    pub verify_seconds: Counter<f64>,
}

impl ZoneMetrics {
    /// Shows the figures of the version in service.
    pub fn show(&self, version: &ZoneVersion) {
        self.serial.set(version.serial().into());
        self.delegations.set(version.summary.delegations as i64);
        self.records.set(version.record_count() as i64);
        self.published.set(version.published().seconds());
        self.expiry.set(version.summary.expiration.unwrap_or_default().into());
    }
}

impl SignerMetrics {
    /// Registers the metrics, with no zone yet.
    pub fn register(registry: &mut Registry) -> Self {
        let metrics = Self::default();
        registry.register("signer_leading", "1 if this node signs", metrics.leading.clone());
        let help = "1 if the signer can reach its state";
        registry.register("signer_state_up", help, metrics.state_up.clone());
        let help = "Serials published by this process";
        registry.register("zone_versions", help, metrics.versions.clone());
        let help = "Time spent verifying";
        registry.register("zone_gate_seconds", help, metrics.verify_seconds.clone());
        for ((name, help), family) in ZONE_GAUGES.into_iter().zip(&metrics.gauges) {
            registry.register(name, help, family.clone());
        }
        metrics
    }

    /// The metrics of a zone, which are shown from now on.
    pub fn zone(&self, zone: &Name) -> ZoneMetrics {
        let labels = [("zone", zone.to_string())];
        let [
            serial,
            delegations,
            records,
            published,
            expiry,
            held,
            failing,
            key_step_due,
            covered_until,
            clock_behind,
        ] = self.gauges.each_ref().map(|family| family.get_or_create_owned(&labels));
        ZoneMetrics {
            serial,
            delegations,
            records,
            published,
            expiry,
            held,
            failing,
            key_step_due,
            covered_until,
            clock_behind,
            versions: self.versions.get_or_create_owned(&labels),
            verify_seconds: self.verify_seconds.get_or_create_owned(&labels),
        }
    }

    /// Removes the series of a zone that has been removed.
    pub fn forget(&self, zone: &Name) {
        let labels = [("zone", zone.to_string())];
        for family in &self.gauges {
            family.remove(&labels);
        }
        self.versions.remove(&labels);
        self.verify_seconds.remove(&labels);
    }
}
