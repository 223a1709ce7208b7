//! `zone`: publishing, inspecting and comparing zones.

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::{Result, ensure};
use serde::Serialize;
use serde_json::json;

use super::context::{CommandContext, load_view, selected_zones};
use crate::config::{Settings, TimeSpan};
use crate::health::{Finding, FindingKind, Severity};
use crate::progress;
use crate::registry::{Name, counted};
use crate::source::LoadScope;
use crate::state::StateStore;
use crate::status::InstallationStatus;
use crate::zone::{self, BuildOptions, BuildResult, ZoneDifferences, ZoneStatus};

/// The subcommands of `zone`.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Build and publish the zones once, or ask a running `serve` to do so.
    Build(BuildArguments),
    /// Show each zone's serial, size, signatures, held-back changes, keys and secondaries.
    Status {
        /// Show only this zone, instead of all zones.
        zone: Option<Name>,
    },
    /// Compare the NS, DS and glue records from the database with another system's zone file.
    Diff {
        /// Compare this zone.
        zone: Name,
        /// Compare it with this zone file.
        #[arg(value_name = "FILE")]
        other: PathBuf,
    },
    /// Release the changes that the change limit holds back, and start counting changes again.
    Approve {
        /// Release the changes of this zone.
        zone: Name,
    },
}

/// The options of `zone build`.
#[derive(clap::Args)]
pub struct BuildArguments {
    /// Build only this zone, instead of all zones.
    zone: Option<Name>,
    /// Replace every signature, using the present time even if it is before the last version's.
    #[arg(long, alias = "afresh")]
    resign: bool,
    /// Wait this long for a running signer to finish the build.
    #[arg(long, default_value = "10m", value_name = "TIME", value_parser = parse_span)]
    wait: TimeSpan,
}

/// A zone after a build.
#[derive(Serialize)]
struct BuildReport {
    #[serde(flatten)]
    status: ZoneStatus,
    /// How long verification took.
    #[serde(rename = "gate_seconds")]
    verify_seconds: Option<f64>,
    /// Why the zone is not up to date, if it is not.
    problem: Option<String>,
}

/// A zone, and what keeps it from being up to date.
#[derive(Serialize)]
struct StatusReport {
    #[serde(flatten)]
    status: ZoneStatus,
    attention: Vec<Finding>,
}

impl StatusReport {
    /// Picks the findings about this zone, and the critical ones that concern every zone.
    fn new(status: ZoneStatus, findings: &[Finding]) -> Self {
        let zone = status.zone.to_string();
        let concerns_zone = |finding: &&Finding| match &finding.zone {
            Some(other) => *other == zone,
            None => finding.severity == Severity::Critical,
        };
        Self { status, attention: findings.iter().filter(concerns_zone).cloned().collect() }
    }
}

fn parse_span(text: &str) -> Result<TimeSpan, String> {
    text.to_owned().try_into()
}

/// Runs one `zone` command.
pub async fn run(command: Command, context: &CommandContext) -> Result<ExitCode> {
    let (settings, store) = context.open().await?;
    let settings = Arc::new(settings);
    match command {
        Command::Build(arguments) => build(arguments, context, &settings, &store).await?,
        Command::Status { zone } => {
            let selected = selected_zones(&settings, zone.as_ref())?;
            let InstallationStatus { mut zones, attention, .. } =
                InstallationStatus::ask(&settings, &store).await?;
            zones.retain(|status| selected.iter().any(|zone| zone.name == status.zone));
            let reports = zones.into_iter().map(|status| StatusReport::new(status, &attention));
            context.report(&Vec::from_iter(reports), |all| all.iter().map(describe).collect())?;
        }
        Command::Diff { zone, other } => {
            let zone = settings.zone(zone.as_ref())?;
            let view = load_view(&settings, &store, LoadScope::Zones).await?;
            let progress = progress::step(format!("Comparing zone \"{}\"", zone.name));
            let found = zone::diff(&settings, &store, zone, &view, &other).await?;
            drop(progress);
            context.report(&found, describe_differences)?;
            if !found.only_here.is_empty() || !found.only_in_file.is_empty() {
                return Ok(ExitCode::FAILURE);
            }
        }
        Command::Approve { zone } => {
            let approved = store.approve_held(&settings.zone(zone.as_ref())?.name).await?;
            context.report(&json!({ "zone": zone, "approved": approved }), |_| match approved {
                0 => "Nothing was held back. The change limit's window starts anew.".into(),
                _ => format!(
                    "Approved {}. A running `serve` publishes now; otherwise run `zone build`.",
                    counted(approved, "change")
                ),
            })?;
        }
    }
    Ok(ExitCode::SUCCESS)
}

/// Builds the zones and prints how each stands. It fails if one of them is not up to date.
async fn build(
    BuildArguments { zone, resign, wait }: BuildArguments,
    context: &CommandContext,
    settings: &Arc<Settings>,
    store: &StateStore,
) -> Result<()> {
    ensure!(settings.publisher.enabled, "this is a look-up node: [publisher] has enabled = false");
    let selected = selected_zones(settings, zone.as_ref())?;
    let zones = selected.iter().map(|zone| zone.name.clone()).collect();
    let options = BuildOptions { zones, resign, wait: wait.0 };
    let view = load_view(settings, store, LoadScope::Zones);
    let results = zone::build(settings, store, &options, view).await?;

    let mut reports = Vec::new();
    for status in zone::status(settings, store).await? {
        if let Some(result) = results.iter().find(|result| result.zone == status.zone) {
            let problem = build_problem(&status, result);
            reports.push(BuildReport { status, verify_seconds: result.verify_seconds, problem });
        }
    }
    context.report(&reports, |all| {
        all.iter().map(|report| headline(&report.status) + "\n").collect()
    })?;
    let problems: Vec<_> = reports.into_iter().filter_map(|report| report.problem).collect();
    ensure!(problems.is_empty(), problems.join("\nzoneherald: "));
    Ok(())
}

/// Why a zone is not up to date after its build, if it is not.
fn build_problem(status: &ZoneStatus, built: &BuildResult) -> Option<String> {
    let zone = &status.zone;
    match (&built.failure, &status.held) {
        (Some(why), _) => Some(format!("zone \"{zone}\" is not up to date: {why}")),
        (None, Some(held)) => Some(format!(
            "zone \"{zone}\": the change limit has held back {} to delegations, because {}; \
             see `zoneherald zone status`, and release them with `zoneherald zone approve {zone}`",
            counted(held.changes, "change"),
            held.cause()
        )),
        (None, None) => None,
    }
}

/// One line with a zone's serial and size.
fn headline(status: &ZoneStatus) -> String {
    let ZoneStatus { zone, delegations, records, .. } = status;
    match status.serial {
        Some(serial) => {
            let delegations = counted(*delegations, "delegation");
            format!("{zone}: serial {serial}, {delegations}, {records} records")
        }
        None => format!("{zone}: not published yet"),
    }
}

/// One zone's entry in `zone status`, as text.
fn describe(StatusReport { status, attention }: &StatusReport) -> String {
    let mut text = headline(status) + "\n";
    let mut line = |label: &str, value: String| text += &format!("  {label:11} {value}\n");
    if let Some(time) = status.published_at {
        line("published", time.to_string());
        let expiry = status.signatures_expire_at.map(|time| format!("the first expires {time}"));
        line("signatures", expiry.unwrap_or("none".into()));
        if let Some(until) = status.keys.covered_until {
            line("offline KSK", format!("covered until {until}"));
        }
    }
    // The other findings about the zone have lines of their own below.
    let has_own_line = |finding: &Finding| {
        let kinds = [
            FindingKind::ZONE_HELD,
            FindingKind::KEY_STEP_DUE,
            FindingKind::ROLLOVER_STALLED,
            FindingKind::SECONDARY_LAGGING,
        ];
        kinds.into_iter().any(|kind| finding.is(kind))
            || finding.is(FindingKind::ZONE_FAILING) && finding.node.is_none()
    };
    for finding in attention.iter().filter(|finding| !has_own_line(finding)) {
        let node = finding.node.as_ref().map(|node| format!("{node}: ")).unwrap_or_default();
        line("ATTENTION", format!("{node}{finding}"));
    }
    if let Some(failure) = &status.failure {
        line("FAILING", format!("since {}: {}", failure.since, failure.reason));
    }
    if let Some(held) = &status.held {
        line(
            "HELD BACK",
            format!(
                "{} ({}) since {}",
                counted(held.changes, "change"),
                counted(held.removals, "removal"),
                held.since
            ),
        );
        line("", format!("because {}", held.cause()));
        let names: Vec<_> = held.names.iter().map(Name::to_string).collect();
        let more = if held.changes > names.len() as u64 { ", ..." } else { "" };
        line("", names.join(", ") + more);
        line("", format!("release them with `zoneherald zone approve {}`", status.zone));
    }
    let keys = status.keys.keys.iter();
    let keys: Vec<_> =
        keys.map(|key| format!("{} {} ({})", key.role.word(), key.tag, key.state)).collect();
    if !keys.is_empty() {
        line("keys", keys.join(", "));
    }
    line("next step", status.keys.next_step.clone());
    for secondary in &status.secondaries {
        let seen = secondary.serial.zip(secondary.seen_at);
        let seen = seen.map_or("has not answered".into(), |(serial, at)| {
            format!("had serial {serial} at {at}")
        });
        let problem = secondary.problem.as_ref().map(|problem| format!("; {problem}"));
        line("secondary", format!("{} {seen}{}", secondary.address, problem.unwrap_or_default()));
    }
    text + "\n"
}

/// The result of `zone diff` as text.
fn describe_differences(found: &ZoneDifferences) -> String {
    let ZoneDifferences { delegations, only_here, only_in_file } = found;
    if only_here.is_empty() && only_in_file.is_empty() {
        return format!("No difference in {}.", counted(*delegations as u64, "delegation"));
    }
    let lines = |sign: char, lines: &[String]| -> String {
        lines.iter().map(|line| format!("{sign} {line}\n")).collect()
    };
    format!(
        "{}{}{} records only in the file (-), {} only here (+).",
        lines('-', only_in_file),
        lines('+', only_here),
        only_in_file.len(),
        only_here.len()
    )
}
