//! The server wires the parts of the service together, and runs them until it is stopped.
//! [`RunningNode::start`] is that wiring, in the order in which data moves:
//!
//! ```text
//! database --> follower --> live view --+--> WHOIS and HTTP listeners
//!                                       +--> zones --> daily files, transfers
//! ```
//!
//! The other files here are the sockets: [`whois`], [`http`], [`transfer`] and [`admin`] each open
//! one kind of listener through [`listener`]. They know the protocols' framing and deadlines, and
//! leave the answers to the modules that they call.
//!
//! A failure at the start stops the service, unless it is only that a database is away.
//! A [`reload`] (SIGHUP) changes everything that it covers,
//! or nothing.

mod admin;
mod check;
mod client_certificates;
mod connection;
mod http;
mod idle;
mod listener;
mod pages;
mod proxy;
mod reload;
mod systemd;
mod tls;
mod transfer;
mod unnamed_statuses;
mod whois;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use arc_swap::ArcSwap;
use prometheus_client::registry::Registry;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::signal::unix::{SignalKind, signal};
use tokio::time::MissedTickBehavior;

pub use self::check::check;
use self::http::ZoneRoutes;
use self::listener::ListenerContext;
pub use self::pages::{load_site, templates};
use self::reload::{ReloadReporter, Reloader};
use self::tls::CertificateStore;
use self::unnamed_statuses::UnnamedStatuses;
use crate::access::accounts::Authenticator;
use crate::access::audit::AuditLog;
use crate::access::{AppState, QueryCounters, RateLimiter};
use crate::config::Settings;
use crate::czds::{self, CzdsMetrics, DailyFiles};
use crate::health::HealthBoard;
use crate::policy::{LiveView, Policy};
use crate::registry::Snapshot;
use crate::source::SourceFollower;
use crate::state::StateStore;
use crate::status::NodeMonitor;
use crate::tasks::BackgroundTasks;
use crate::web::PageRenderer;
use crate::whois::{WhoisLayouts, WhoisService};
use crate::zone::ZoneManager;

/// How long the requests and transfers under way get to finish when the service stops.
const DRAIN_TIMEOUT: Duration = Duration::from_secs(15);
/// How often a starting node is asked whether it is ready.
const READINESS_POLL: Duration = Duration::from_millis(50);
/// How often the zones that have waited for the state are tried, once that is open.
const WAITING_ZONES_POLL: Duration = Duration::from_millis(500);

/// The parts of a started service that a reload, the readiness check or the shutdown must reach.
struct RunningNode {
    reloader: Reloader,
    monitor: Arc<NodeMonitor>,
    tasks: BackgroundTasks,
}

/// Runs the service with the settings in `file`, until SIGTERM or SIGINT. `ready` is called once,
/// when the registry has been read and every zone is published.
pub async fn serve(file: &Path, ready: impl FnOnce()) -> Result<()> {
    // The handlers come first, so that a signal during the start waits until it can be acted on.
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut hangup = signal(SignalKind::hangup())?;
    raise_descriptor_limit();

    let mut node = RunningNode::start(Settings::load(file)?).await?;
    // Look-ups are answered from here on; a large zone may take longer to sign.
    systemd::notify("READY=1");
    let mut ready = Some(ready);
    let store = node.reloader.app.store.clone();
    let mut are_zones_waiting = node.reloader.zone_manager.is_waiting();
    let mut zone_polls = tokio::time::interval(WAITING_ZONES_POLL);
    zone_polls.set_missed_tick_behavior(MissedTickBehavior::Delay);
    loop {
        tokio::select! {
            _ = terminate.recv() => break,
            _ = interrupt.recv() => break,
            _ = hangup.recv() => node.reloader.reload_and_report(file).await,
            _ = zone_polls.tick(), if are_zones_waiting => {
                are_zones_waiting = !store.is_open() || node.reloader.start_waiting_zones().await;
            }
            () = tokio::time::sleep(READINESS_POLL), if ready.is_some() => {
                if let Some(ready) = ready.take_if(|_| node.monitor.unready().is_none()) {
                    tracing::info!("ready");
                    ready();
                }
            }
        }
    }

    tracing::info!("stopping");
    systemd::notify("STOPPING=1");
    if tokio::time::timeout(DRAIN_TIMEOUT, node.tasks.stop()).await.is_err() {
        tracing::warn!(
            "some work had not finished after {} s and was cut off",
            DRAIN_TIMEOUT.as_secs()
        );
    }
    Ok(())
}

impl RunningNode {
    /// Builds every part, opens the listeners, and starts the background work.
    async fn start(settings: Settings) -> Result<Self> {
        let settings = Arc::new(settings);
        let tasks = BackgroundTasks::default();
        let health = HealthBoard::default();
        let mut metrics = Registry::with_prefix("zoneherald");
        report_ignored_parameters(&settings, &health);
        let policy = Policy::load(&settings.zones)?;
        let layouts = WhoisLayouts::compile(&policy, &settings)?;
        let pages = PageRenderer::new(pages::load_site(&settings)?);
        let store = StateStore::open_unless_away(&settings.state.database).await?;

        // The follower reads the registry's database, and hands each new snapshot to the live view.
        // It connects only when it is run, at the end.
        let live = Arc::new(LiveView::new(policy));
        let profiles = live.clone();
        let fields = move || profiles.policy().listed_fields();
        let follower =
            SourceFollower::new(&settings.source, store.clone(), fields, &health, &mut metrics);

        // The public interfaces read the live view, behind the limits and accounts of `access`.
        let app = start_access(&settings, &store, &live, &health, &mut metrics, &tasks).await?;

        // The zone publisher watches the live view, and signs and verifies a new version of a zone
        // when it changes. The daily files and the transfers hand those versions out.
        let zone_manager =
            ZoneManager::start(&settings, &store, &live, &health, &mut metrics, &tasks).await?;
        let zones = zone_manager.published();

        let monitor = NodeMonitor::new(&app, &zones, &mut metrics).await?;
        let whois = Arc::new(WhoisService::new(&app, layouts, &mut metrics));
        let reporter = ReloadReporter::new(&health, &mut metrics);

        // Each listener opens only if the settings name it. The daily files are written with or
        // without the HTTP listener. The admin listener comes last, because it takes the metrics.
        let certificates = CertificateStore::default();
        let context = ListenerContext { app: &app, certificates: &certificates, tasks: &tasks };
        whois::listen(context, &whois)?;
        let czds_metrics = CzdsMetrics::register(&mut metrics);
        let zone_access = czds::routes(&app, &pages, &czds_metrics, &tasks)?;
        let daily_files = DailyFiles::start(&settings.czds, &zones, &health, czds_metrics, &tasks)?;
        let disclosure = crate::disclosure::start(&app, &pages, &mut metrics, &tasks)?;
        let zone_routes = Arc::new(ArcSwap::from_pointee(ZoneRoutes::new(&settings)));
        let other_routes = zone_access.merge(disclosure);
        http::listen(context, &whois, &pages, &zone_routes, other_routes, &mut metrics).await?;
        let secondaries = transfer::listen(context, &zones, &mut metrics)?;
        czds::start_notices(&app, &pages, &tasks);
        crate::mail::start(&app, &mut metrics, &tasks)?;
        admin::listen(context, &monitor, &pages, metrics)?;

        // Nothing can fail any more, so the data may start to flow.
        // The state opens only now, so that all the parts above have found it in the same condition.
        tasks.spawn(store.keep_opening());
        monitor.start(&tasks);
        crate::reports::activity::start_recorder(&app, &tasks);
        tasks.spawn(return_freed_memory());
        if let Some(checkpointer) = follower.checkpointer.clone() {
            checkpointer.start(&tasks);
        }
        let limiter = app.limiter.clone();
        let statuses = UnnamedStatuses::new(&app.health);
        tasks.spawn_at_low_priority(follower.run(move |snapshot| {
            publish_snapshot(snapshot, &live, &limiter);
            live.view().inspect(|view| statuses.report(view));
        }));
        let reloader = Reloader {
            app,
            whois,
            pages,
            zone_routes,
            certificates,
            zone_manager,
            secondaries,
            daily_files,
            reporter,
        };
        Ok(Self { reloader, monitor, tasks })
    }
}

/// Reports the parameters in database URLs that have no effect. It runs before any connection is
/// tried, since such a parameter may be why the connection fails.
fn report_ignored_parameters(settings: &Settings, health: &HealthBoard) {
    let ignored = crate::status::ignored_parameters(settings);
    for finding in health.reporter().set(ignored.into_iter().map(|parameter| parameter.finding)) {
        tracing::warn!("{finding}");
    }
}

/// Starts the rate limiter, the authenticator and the audit log, and bundles them with the other
/// parts that the public interfaces share.
async fn start_access(
    settings: &Arc<Settings>,
    store: &StateStore,
    live: &Arc<LiveView>,
    health: &HealthBoard,
    metrics: &mut Registry,
    tasks: &BackgroundTasks,
) -> Result<AppState> {
    let limiter = Arc::new(RateLimiter::new(settings, health, metrics)?);
    limiter.connect_to_redis(tasks).await;
    limiter.start_ban_storage(store, tasks).await?;
    let accounts = Arc::new(Authenticator::open(settings, store).await?);
    let audit = Arc::new(AuditLog::start(settings, store, health, tasks));
    accounts.register_metrics(metrics);
    audit.register_metrics(metrics);
    Ok(AppState {
        settings: settings.clone(),
        current_settings: Arc::new(ArcSwap::new(settings.clone())),
        store: store.clone(),
        live: live.clone(),
        limiter,
        accounts,
        audit,
        queries: Arc::new(QueryCounters::new(&settings.zones)),
        health: health.clone(),
    })
}

/// Makes a snapshot from the follower the live one. From that moment look-ups answer from it, and
/// the zone publisher is woken to bring the zones up to date.
fn publish_snapshot(snapshot: Snapshot, live: &LiveView, limiter: &RateLimiter) {
    let is_first = live.view().is_none();
    live.set_snapshot(snapshot);
    let Some(view) = live.view() else { return };
    limiter.whitelist_registrars(&view);
    if is_first && let Some(warning) = view.uncovered_domains_warning() {
        tracing::warn!("{warning}");
    }
}

/// Allocates a large block twice a second, so that freed memory leaves the process. mimalloc gives
/// what a reload freed back to the system only when it next handles a large block, which in a quiet
/// service is never.
async fn return_freed_memory() {
    loop {
        tokio::time::sleep(Duration::from_millis(500)).await;
        drop(std::hint::black_box(Vec::<u8>::with_capacity(4 << 20)));
    }
}

/// Raises the limit on open files as far as is allowed. The usual soft limit of 1,024 would cap
/// connections far below the setting.
fn raise_descriptor_limit() {
    let maximum = getrlimit(Resource::Nofile).maximum;
    if let Err(error) = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum }) {
        tracing::debug!("cannot raise the limit on open files: {error}");
    }
}
