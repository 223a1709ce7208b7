//! `check`: tries all that `serve` and `zone build` need, and says what to fix.
//!
//! It goes on after a problem, so that one run shows them all.

use std::process::ExitCode;

use anyhow::Result;
use serde::Serialize;

use super::context::CommandContext;
use super::report::one_line;
use crate::config::{DatabaseLocation, Settings, text};
use crate::health::Finding;
use crate::policy::{Policy, RegistryView, ZonePolicy};
use crate::registry::{Timestamp, counted};
use crate::reports::brda::DepositKeys;
use crate::source::{self, SourceInspection};
use crate::state::{self, StateStore};
use crate::status::Liveness;
use crate::web::{Site, SiteReview};
use crate::whois::WhoisLayouts;
use crate::{access, server, status, zone};

/// The options of `check`.
#[derive(clap::Args)]
pub struct Arguments {
    /// Accept that the database has lost relations or columns, and read them as empty.
    #[arg(long)]
    accept: bool,
}

/// All that `check` has found.
#[derive(Default, Serialize)]
struct CheckReport {
    /// Whether there are no problems.
    ok: bool,
    /// What would stop a service, or harm the registry. Any of them fails the command.
    problems: Vec<String>,
    /// What may be intended, or only makes the service slower.
    warnings: Vec<String>,
    /// What was found in order, or could not be tested.
    notes: Vec<String>,
}

/// Tries everything, prints the report, and exits with 1 if there is a problem.
pub async fn run(Arguments { accept }: Arguments, context: &CommandContext) -> Result<ExitCode> {
    let mut report = CheckReport::default();
    if let Some(settings) = report.attempt(context.settings()) {
        report.check(&settings, accept).await;
    }
    report.ok = report.problems.is_empty();
    context.report(&report, CheckReport::text)?;
    Ok(if report.ok { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Opens the state. It fails if the state is behind a connection pooler that would break the
/// signer's lock.
async fn open_state(database: &DatabaseLocation) -> Result<StateStore> {
    state::check_sessions_are_kept(database).await?;
    StateStore::open(database).await
}

impl CheckReport {
    /// Records an error as a problem, so that the other checks can go on.
    fn attempt<T>(&mut self, outcome: Result<T>) -> Option<T> {
        outcome.map_err(|error| self.problems.push(one_line(&error))).ok()
    }

    /// Runs every check that needs the settings.
    async fn check(&mut self, settings: &Settings, accept: bool) {
        let policy = self.attempt(Policy::load(&settings.zones));
        if let Some(policy) = &policy {
            self.attempt(WhoisLayouts::compile(policy, settings));
            let note =
                |zone: &ZonePolicy| format!("zone \"{}\": {}", zone.name, zone.profile.title);
            self.notes.extend(policy.zones().iter().map(note));
        }
        for parameter in status::ignored_parameters(settings) {
            let list =
                if parameter.concerns_security { &mut self.problems } else { &mut self.warnings };
            list.push(parameter.finding.to_string());
        }
        let redis_down = self.attempt(access::check_redis(&settings.limits).await).flatten();
        self.warnings.extend(redis_down.as_ref().map(Finding::to_string));
        let pages = self.attempt(Site::review(&settings.site, &server::templates()));
        let SiteReview { problems, warnings } = pages.unwrap_or_default();
        self.problems.extend(problems);
        self.warnings.extend(warnings);
        if let Some(mail) = &settings.mail {
            let failing = self.attempt(crate::mail::check(mail).await).flatten();
            self.warnings.extend(failing.as_ref().map(Finding::to_string));
        }
        self.warn_of_samples(settings);
        self.warn_of_moved_zones(settings);
        if settings.accounts.audit_retention.is_none() {
            self.notes.push(
                "the audit log is kept for ever, and strangers' failed log-ins add to it every day; \
                 to bound it, set audit_retention in [accounts]".into(),
            );
        }
        // The two roles may differ, and a location is displayed without its role.
        let state = settings.state.database.to_string();
        if state == settings.source.database.to_string() {
            self.warnings.push(format!(
                "[state] and [source] both name {state}, so our tables and private keys are in the \
                 registry's database and its backups; give [state] a database of its own"
            ));
        }
        if let Some(brda) = &settings.brda {
            // This is no problem, since `serve` does not need these keys.
            let failure = DepositKeys::load(brda, Timestamp::now()).err();
            self.warnings.extend(failure.as_ref().map(one_line));
        }

        let store = self.attempt(open_state(&settings.state.database).await);
        self.check_listeners(settings, store.as_ref()).await;
        let Some(store) = store else { return };
        self.attempt(store.check_usable().await);
        let fields = policy.as_ref().map(Policy::listed_fields).unwrap_or_default();
        let progress = crate::progress::step("Reading the registry's database");
        let SourceInspection { problems, warnings, notes, snapshot } =
            source::inspect(&settings.source, &store, &fields, accept).await;
        self.problems.extend(problems);
        self.warnings.extend(warnings);
        self.notes.extend(notes);

        let view = snapshot
            .zip(policy)
            .map(|(snapshot, policy)| RegistryView::new(snapshot, policy.into()));
        self.warnings.extend(view.as_ref().and_then(RegistryView::uncovered_domains_warning));
        self.warnings.extend(view.iter().flat_map(crate::rdap::conformance_warnings));
        if let Some(view) = &view {
            self.warnings.extend(zone::icann_warnings(settings, &store, view).await);
        }
        let status_warnings = view.iter().flat_map(RegistryView::status_warnings);
        self.warnings.extend(status_warnings.map(|warning| warning.to_string()));
        progress.set_message("Checking the zones and their keys");
        let zones = zone::check(settings, &store, view.as_ref()).await;
        self.problems.extend(zones.problems.iter().map(one_line));
        self.warnings.extend(zones.warnings);
        // What only signing shows, such as the external verifier's verdict, is known from the last
        // attempt.
        for status in zone::status(settings, &store).await.unwrap_or_default() {
            self.warnings.extend(status.failure.map(|failure| {
                format!("zone \"{}\": its last build failed: {}", status.zone, failure.reason)
            }));
        }
    }

    /// Tries each address. One that is taken is no problem if this very node listens there.
    async fn check_listeners(&mut self, settings: &Settings, store: Option<&StateStore>) {
        let obstacles = server::check(settings);
        self.problems.extend(obstacles.problems.iter().map(one_line));
        self.warnings.extend(obstacles.privileged_ports.iter().map(one_line));
        if obstacles.taken_addresses.is_empty() {
            return;
        }
        let Some(store) = store else { return };
        let name = status::node_name(settings);
        let nodes = status::roll_call(store).await.unwrap_or_default();
        let liveness = nodes.iter().find(|node| node.name == name).map(|node| node.liveness);
        if liveness == Some(Liveness::Running) {
            return self.notes.push(format!("this node is running, as {name}"));
        }
        self.problems.extend(obstacles.taken_addresses.iter().map(one_line));
        if liveness == Some(Liveness::Silent) {
            self.warnings.push(format!(
                "the node {name} has stopped reporting; if it has stalled, those ports are its own"
            ));
        }
    }

    /// A redirect concerns RDAP alone, so the other interfaces would contradict the zone's new home.
    fn warn_of_moved_zones(&mut self, settings: &Settings) {
        for zone in settings.rdap.redirects.iter().map(|redirect| &redirect.zone) {
            if settings.zone(zone.as_ref()).is_ok() {
                self.warnings.push(format!(
                    "RDAP redirects \"{zone}\", but WHOIS and the pages still answer for it, and may \
                     call its new names free; remove its [[zone]] once the move is over"
                ));
            }
        }
    }

    /// Warns of apex files that are still as `init` wrote them.
    fn warn_of_samples(&mut self, settings: &Settings) {
        for zone in &settings.zones {
            if text::read(&zone.apex).is_ok_and(|apex| apex.contains(super::init::SAMPLE_SERVER)) {
                let file = zone.apex.display();
                self.warnings.push(format!("{file} still has the sample's name servers"));
            }
        }
    }

    /// The report as text, with the problems last.
    fn text(&self) -> String {
        let lists =
            [("note", &self.notes), ("warning", &self.warnings), ("problem", &self.problems)];
        let mut text = String::new();
        for (label, lines) in lists {
            text.extend(lines.iter().map(|line| format!("{label}: {line}\n")));
        }
        text + &match self.problems.len() {
            0 => "ok: nothing to fix".into(),
            count => counted(count as u64, "problem") + " to fix",
        }
    }
}
