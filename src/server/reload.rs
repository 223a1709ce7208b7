//! The reload of a running node, on SIGHUP.
//!
//! A reload changes everything that it covers, or nothing. The [`Reloader`] therefore first does all
//! that can fail, and only then puts the results to use. Changed settings that it does not cover
//! stay as they were at the start, and are reported.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use arc_swap::ArcSwap;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;

use super::http::ZoneRoutes;
use super::pages::load_site;
use super::tls::CertificateStore;
use crate::access::AppState;
use crate::config::{ReloadedSettings, Settings, WhoisServiceSettings};
use crate::czds::DailyFiles;
use crate::health::{Finding, FindingKind, HealthBoard, HealthReporter};
use crate::policy::Policy;
use crate::state::StateStore;
use crate::tasks::run_blocking;
use crate::transfer::{QueryAcl, Secondaries};
use crate::web::{PageRenderer, Site};
use crate::whois::{WhoisLayouts, WhoisService};
use crate::zone::ZoneManager;

/// The parts of a running node that a reload changes.
pub struct Reloader {
    pub app: AppState,
    pub whois: Arc<WhoisService>,
    pub pages: PageRenderer,
    pub zone_routes: Arc<ArcSwap<ZoneRoutes>>,
    pub certificates: CertificateStore,
    pub zone_manager: ZoneManager,
    /// `None` without `[transfer]`.
    pub secondaries: Option<Secondaries>,
    pub daily_files: DailyFiles,
    pub reporter: ReloadReporter,
}

/// The settings file and the files that it names, read and checked.
struct LoadedFiles {
    settings: Arc<Settings>,
    need_restart: Vec<&'static str>,
    policy: Policy,
    layouts: WhoisLayouts,
    site: Site,
    acl: QueryAcl,
}

impl LoadedFiles {
    /// Reads them for a node that was started with the settings `at_start`.
    fn read(file: &Path, at_start: &Settings) -> Result<Self> {
        let written = Settings::load(file)?;
        let old_services = at_start.whois_services().iter().map(WhoisServiceSettings::name);
        let new_services = written.whois_services().iter().map(WhoisServiceSettings::name);
        ensure!(
            old_services.eq(new_services),
            "the list of WHOIS services has changed, which takes a restart"
        );
        let ReloadedSettings { in_force: settings, need_restart } = at_start.reloaded(&written)?;
        let policy = Policy::load(&settings.zones)?;
        Ok(Self {
            layouts: WhoisLayouts::compile(&policy, &settings)?,
            site: load_site(&settings)?,
            acl: QueryAcl::new(&settings.tsig, settings.audiences())?,
            settings: Arc::new(settings),
            need_restart,
            policy,
        })
    }
}

impl Reloader {
    /// Reloads from the settings in `file`, and reports the outcome.
    pub async fn reload_and_report(&mut self, file: &Path) {
        match self.reload(file).await {
            Ok(need_restart) => self.reporter.reloaded(&need_restart),
            Err(error) => self.reporter.refused(&error),
        }
    }

    /// Starts the zones of a signer that began without its state, as a reload would add them. Returns
    /// whether to try again. Only a failure of the state is worth that: a repeated check of the keys
    /// could lock an HSM's PIN.
    pub async fn start_waiting_zones(&mut self) -> bool {
        if !self.zone_manager.is_waiting() {
            return false;
        }
        let settings = self.app.current_settings.load_full();
        let zones = match self.zone_manager.prepare_reload(&settings).await {
            Ok(zones) => zones,
            Err(error) => {
                self.reporter.zones_not_started(&error);
                return StateStore::has_caused(&error);
            }
        };
        self.reporter.refusal.clear();
        self.zone_manager.finish_reload(zones).await;
        if let Some(secondaries) = &mut self.secondaries {
            secondaries.follow(&settings);
        }
        self.daily_files.offer(settings.czds.zones());
        false
    }

    /// Returns the changed settings that need a restart.
    async fn reload(&mut self, file: &Path) -> Result<Vec<&'static str>> {
        let (file, at_start) = (file.to_owned(), self.app.settings.clone());
        let LoadedFiles { settings, need_restart, policy, layouts, site, acl } =
            run_blocking(move || LoadedFiles::read(&file, &at_start)).await?;
        let renew_certificates = self.certificates.read_again()?;
        // This is the last step that can fail, since it ends by storing the catalog's serial.
        let zones = match self.zone_manager.prepare_reload(&settings).await {
            Err(error) if !need_restart.is_empty() => {
                bail!("{error:#} (the changes to {} take a restart)", need_restart.join(", "))
            }
            prepared => prepared?,
        };

        renew_certificates();
        self.pages.replace(site);
        // A new zone has its limits, counters and layout before the policy leads queries to it.
        self.app.limiter.reload(&settings);
        self.app.queries.add_zones(&settings.zones);
        self.whois.set_layouts(layouts);
        let live = self.app.live.clone();
        tokio::task::spawn_blocking(move || live.set_policy(policy)).await?;
        self.zone_routes.store(Arc::new(ZoneRoutes::new(&settings)));

        // The zones come before the transfer rules, so that no new rule admits a secondary to a
        // version from a shadow run.
        self.zone_manager.finish_reload(zones).await;
        if let Some(secondaries) = &mut self.secondaries {
            secondaries.reload(&settings, acl);
        }
        self.daily_files.offer(settings.czds.zones());
        self.app.current_settings.store(settings);
        Ok(need_restart)
    }
}

/// Puts the outcome of each reload in the metrics, the health board and the log.
pub struct ReloadReporter {
    /// The metric that is 1 while the last reload has been refused.
    failed: Gauge,
    refusal: HealthReporter,
    restart: HealthReporter,
}

impl ReloadReporter {
    /// Makes a reporter, and registers its metric.
    pub fn new(health: &HealthBoard, metrics: &mut Registry) -> Self {
        let failed = Gauge::default();
        metrics.register("reload_failed", "Whether the last reload was refused", failed.clone());
        Self { failed, refusal: health.reporter(), restart: health.reporter() }
    }

    fn reloaded(&self, need_restart: &[&str]) {
        self.failed.set(0);
        self.refusal.clear();
        let finding = (!need_restart.is_empty()).then(|| {
            Finding::new(
                FindingKind::RESTART_NEEDED,
                format!("a reload cannot apply the changes to {}", need_restart.join(", ")),
                "Restart the node to put them in force. Everything else has been reloaded.",
            )
        });
        if let Some(finding) = &finding {
            tracing::warn!("{finding}");
        }
        self.restart.set(finding);
        tracing::info!("reloaded certificates, limits, profiles, pages, zones and transfer rules");
    }

    fn zones_not_started(&self, error: &anyhow::Error) {
        let finding = Finding::new(
            FindingKind::ZONE_FAILING,
            format!("this node cannot start its zones: {error:#}"),
            "It answers only look-ups. Run `zoneherald check` on it, fix that, and restart it.",
        );
        for finding in self.refusal.set([finding]) {
            tracing::error!("{finding}");
        }
    }

    fn refused(&self, error: &anyhow::Error) {
        self.failed.set(1);
        self.refusal.set([Finding::new(
            FindingKind::RELOAD_FAILED,
            format!("the last reload was refused: {error:#}"),
            "The node keeps all its old files, and may not survive a restart. Fix that, and reload \
             again.",
        )]);
        tracing::error!("nothing was reloaded: {error:#}");
    }
}
