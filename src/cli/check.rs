//! `check`: tries all that `serve` needs, and says what to mend. It goes on after a problem.

use std::process::ExitCode;

use anyhow::Result;
use serde::Serialize;

use super::Call;
use crate::config::{Settings, text};
use crate::policy::{Policy, Zone};
use crate::registry::counted;
use crate::source::{self, Findings};
use crate::state::Store;
use crate::whois::Layouts;

#[derive(clap::Args)]
pub struct Arguments {
    /// Accept that the relations and columns that the database has lost read as empty
    #[arg(long)]
    accept: bool,
}

#[derive(Default, Serialize)]
struct Report {
    ok: bool,
    problems: Vec<String>,
    warnings: Vec<String>,
    notes: Vec<String>,
}

pub async fn run(Arguments { accept }: Arguments, call: &Call) -> Result<ExitCode> {
    let mut report = Report::default();
    if let Some(settings) = report.attempt(call.settings()) {
        report.check(&settings, accept).await;
    }
    report.ok = report.problems.is_empty();
    call.report(&report, Report::text)?;
    Ok(if report.ok { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

impl Report {
    fn attempt<T>(&mut self, outcome: Result<T>) -> Option<T> {
        outcome.map_err(|error| self.problems.push(source::explain(&error))).ok()
    }

    async fn check(&mut self, settings: &Settings, accept: bool) {
        let policy = self.attempt(Policy::load(&settings.zones));
        if let Some(policy) = &policy {
            self.attempt(Layouts::compile(policy));
            let note = |it: &Zone| format!("zone \"{}\": {}", it.name, it.profile.title);
            self.notes.extend(policy.zones().iter().map(note));
        }
        self.attempt(crate::server::check_tls(settings));
        self.attempt(crate::czds::check(&settings.czds));
        let Some(store) = self.attempt(Store::open(&settings.state.database).await) else { return };
        let Findings { problems, warnings, notes, snapshot } =
            source::inspect(&settings.source, &store, accept).await;
        self.problems.extend(problems);
        self.problems.extend(crate::zone::check(settings, &store).await);
        self.warnings.extend(warnings);
        self.warnings.extend(policy.zip(snapshot).and_then(|(it, read)| it.strays(read.domains())));
        self.notes.extend(notes);
        for zone in &settings.zones {
            if text::read(&zone.apex).is_ok_and(|it| it.contains(super::init::SAMPLE_SERVER)) {
                let file = zone.apex.display();
                self.warnings.push(format!("{file} still has the sample's name servers"));
            }
        }
    }

    fn text(&self) -> String {
        let lists =
            [("note", &self.notes), ("warning", &self.warnings), ("problem", &self.problems)];
        let mut text = String::new();
        for (label, lines) in lists {
            text.extend(lines.iter().map(|line| format!("{label}: {line}\n")));
        }
        text + &match self.problems.len() {
            0 => "ok: nothing to mend".into(),
            count => counted(count as u64, "problem") + " to mend",
        }
    }
}
