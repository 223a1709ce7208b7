//! `report`: the figures and the files that a gTLD owes ICANN.

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, bail};
use clap::Subcommand;

use super::context::{CommandContext, load_view};
use crate::registry::{Month, Name, Timestamp, counted};
use crate::reports::activity::ActivityReport;
use crate::reports::brda::{DepositKeys, ThinDeposit};
use crate::source::LoadScope;

/// How many invalid domains are named.
const MAX_NAMED: usize = 10;

/// The subcommands of `report`.
#[derive(Subcommand)]
pub enum Command {
    /// Print ICANN's monthly activity report as CSV, with the five figures that zoneherald has.
    Activity(ActivityArguments),
    /// Write the weekly deposit of thin registration data, encrypted and signed.
    Brda(BrdaArguments),
}

/// The options of `report activity`.
#[derive(clap::Args)]
pub struct ActivityArguments {
    /// The zone to report on.
    zone: Name,
    /// Report on this month, in UTC, and not on the last one.
    #[arg(long, value_name = "YYYY-MM")]
    month: Option<Month>,
    /// Take the other figures from this CSV file of the provisioning system.
    #[arg(long, value_name = "FILE")]
    fill: Option<PathBuf>,
    /// Write CZDS in zfa-passwords, for a zone whose file is offered through ICANN's own service.
    #[arg(long)]
    czds: bool,
}

/// The options of `report brda`.
#[derive(clap::Args)]
pub struct BrdaArguments {
    /// The zone to deposit.
    zone: Name,
    /// Write the .ryde and the .sig file into this folder.
    #[arg(long, value_name = "DIR")]
    to: PathBuf,
    /// Number the deposit as this resend of the day's.
    #[arg(long, value_name = "N", default_value_t = 0)]
    revision: u16,
    /// Leave out the domains that have no valid ROID or no registrar, and write the rest.
    #[arg(long)]
    skip_invalid: bool,
}

/// Runs one subcommand of `report`.
pub async fn run(command: Command, context: &CommandContext) -> Result<ExitCode> {
    match command {
        Command::Activity(arguments) => activity(arguments, context).await?,
        Command::Brda(arguments) => brda(arguments, context).await?,
    }
    Ok(ExitCode::SUCCESS)
}

async fn activity(arguments: ActivityArguments, context: &CommandContext) -> Result<()> {
    let (settings, store) = context.open().await?;
    let zone = &settings.zone(arguments.zone.as_ref())?.name;
    let now = Timestamp::now();
    let month = arguments.month.unwrap_or(Month::of(now).previous());
    let mut report = ActivityReport::read(&store, zone, month, now).await?;
    if arguments.czds {
        report.mark_czds();
    }
    if let Some(file) = &arguments.fill {
        report.fill_from(file)?;
    }
    for warning in &report.warnings {
        tracing::warn!("{warning}");
    }
    if context.json {
        return context.report(&report, |_| String::new());
    }
    Ok(std::io::stdout().lock().write_all(&report.to_csv()?)?)
}

async fn brda(arguments: BrdaArguments, context: &CommandContext) -> Result<()> {
    let (settings, store) = context.open().await?;
    let name = &settings.zone(arguments.zone.as_ref())?.name;
    let keys = settings.brda.as_ref();
    let keys =
        keys.context("the settings have no [brda]; add it, with recipient and signing_key_file")?;
    let keys = DepositKeys::load(keys, Timestamp::now())?;

    let view = load_view(&settings, &store, LoadScope::Zones).await?;
    let zone = view.policy().zone_named(name.as_ref()).context("the zone has no policy")?;
    let deposit = ThinDeposit::select(&view, zone);
    if !deposit.invalid.is_empty() {
        let count = counted(deposit.invalid.len() as u64, "domain");
        let named = deposit.invalid.iter().take(MAX_NAMED).map(ToString::to_string);
        let named = Vec::from_iter(named).join("; ");
        if !arguments.skip_invalid {
            bail!(
                "{count} cannot be deposited: {named}. Correct the registry's data, or leave them \
                 out with --skip-invalid"
            );
        }
        tracing::warn!("the deposit lacks {count}: {named}");
    }
    let written = keys.write(&deposit, arguments.revision, &arguments.to);
    let written = written.with_context(|| format!("cannot write to {}", arguments.to.display()))?;
    context.report(&written, |written| {
        format!(
            "Wrote {} and {}, with {} and {} as of {}.",
            written.ryde.display(),
            written.sig.display(),
            counted(written.domains, "domain"),
            counted(written.registrars, "registrar"),
            written.watermark
        )
    })
}
