//! The command line. Each command has a file with its arguments and a `run` function, which parses,
//! calls the module that owns the subject, and prints.
//!
//! The exit status is 0 on success, 1 on a failure or a difference that was found, and 2 on a wrong
//! call. The doc comments on the arguments are the text of `--help` and of the man pages.

mod account;
mod audit;
mod ban;
mod check;
mod context;
mod demo;
mod explain;
mod generate;
mod grant;
mod icann_report;
mod import;
mod init;
mod key;
mod key_ceremony;
mod key_foreign;
mod logging;
mod password;
mod report;
mod request;
mod request_text;
mod source;
mod status;
mod zone;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};

use self::context::CommandContext;
use self::logging::LogFormat;

/// Serve WHOIS, RDAP, a feed and signed zones from a domain registry's database.
#[derive(Parser)]
#[command(name = "zoneherald", version)]
struct Arguments {
    /// Read the settings from this file.
    #[arg(short = 'c', long = "config", global = true, value_name = "FILE")]
    #[arg(env = "ZONEHERALD_CONFIG", default_value = "zoneherald.toml")]
    settings_file: PathBuf,
    /// Print the command's report as JSON.
    #[arg(long, global = true)]
    json: bool,
    /// Write the log in this format, at the level that ZONEHERALD_LOG sets.
    #[arg(long, global = true, value_name = "FORMAT")]
    #[arg(env = "ZONEHERALD_LOG_FORMAT", default_value = "text")]
    log_format: LogFormat,
    #[command(subcommand)]
    command: Command,
}

// An `alias` here or in a subcommand is an old spelling, which help does not show.
#[derive(Subcommand)]
enum Command {
    /// Create a registry with invented data, serve it, and print some things to try.
    Demo(demo::Arguments),
    /// Write the settings, the apex files and an empty SQLite registry, keeping any that exist.
    Init(init::Arguments),
    /// Create or print the reference schema, or trim its change log.
    #[command(subcommand)]
    Source(source::Command),
    /// Load escrow deposits or master files into the registry, in one transaction.
    Import(import::Arguments),
    /// Check the settings, the database and the keys, and say what to fix.
    Check(check::Arguments),
    /// Run the service.
    Serve,
    /// Show what needs attention, why, and what to do, and exit with 1 if anything does.
    Status(status::Arguments),
    /// Say whether a name is in the zone, why it is left out, and when that will change.
    Explain(explain::Arguments),
    /// Publish, inspect and compare zones.
    #[command(subcommand)]
    Zone(zone::Command),
    /// List, roll and import DNSSEC keys.
    #[command(subcommand)]
    Key(key::Command),
    /// Manage the accounts that may search the registry or download zones.
    #[command(subcommand)]
    Account(account::Command),
    /// Decide who may download which zone.
    #[command(subcommand)]
    Grant(grant::Command),
    /// Review requests for contact data that the public cannot see.
    #[command(subcommand)]
    Request(request::Command),
    /// List and lift the bans on clients that exceeded their quota, and lock-outs of log-ins.
    #[command(subcommand, alias = "bar")]
    Ban(ban::Command),
    /// Show the audit log, which records who saw which data, who logged in, and who gave access.
    Audit(audit::Arguments),
    /// Make ICANN's monthly activity report, or the weekly deposit of bulk data.
    #[command(subcommand)]
    Report(icann_report::Command),
    /// Write man pages, shell completions, or a copy of a built-in profile.
    #[command(subcommand)]
    Generate(generate::Command),
}

/// Runs the command on the command line.
pub fn run() -> ExitCode {
    let Arguments { settings_file: file, json, log_format, command } = Arguments::parse();
    logging::start(log_format, matches!(command, Command::Serve));
    let outcome = tokio::runtime::Runtime::new().map_err(anyhow::Error::from).and_then(|runtime| {
        let outcome = runtime.block_on(dispatch(command, &CommandContext { file, json }));
        // What had to finish has been waited for; a hung database must not hold up the exit.
        runtime.shutdown_background();
        outcome
    });
    let status = outcome.unwrap_or_else(|error| report::print_failure(&error));
    if crate::zone::close_tokens() {
        exit_at_once(status);
    }
    status
}

/// Ends the process without running the exit handlers of the libraries that it has loaded.
fn exit_at_once(status: ExitCode) -> ! {
    let _ = std::io::Write::flush(&mut std::io::stdout());
    // `ExitCode` does not tell its number.
    let number = (0..=u8::MAX).find(|&number| ExitCode::from(number) == status);
    signal_hook::low_level::exit(number.map_or(1, i32::from))
}

/// Runs one command, and returns its exit status.
async fn dispatch(command: Command, context: &CommandContext) -> Result<ExitCode> {
    match command {
        Command::Demo(arguments) => demo::run(arguments).await,
        Command::Init(arguments) => init::run(arguments).await,
        Command::Source(command) => source::run(command, context).await,
        Command::Import(arguments) => import::run(arguments, context).await,
        Command::Check(arguments) => check::run(arguments, context).await,
        Command::Serve => {
            crate::server::serve(&context.file, || ()).await.map(|()| ExitCode::SUCCESS)
        }
        Command::Status(arguments) => status::run(arguments, context).await,
        Command::Explain(arguments) => explain::run(arguments, context).await,
        Command::Zone(command) => zone::run(command, context).await,
        Command::Key(command) => key::run(command, context).await,
        Command::Account(command) => account::run(command, context).await,
        Command::Grant(command) => grant::run(command, context).await,
        Command::Request(command) => request::run(command, context).await,
        Command::Ban(command) => ban::run(command, context).await,
        Command::Audit(arguments) => audit::run(arguments, context).await,
        Command::Report(command) => icann_report::run(command, context).await,
        Command::Generate(command) => generate::run(command, Arguments::command()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn old_spellings_are_accepted_but_not_shown_in_help() {
        let cases: [(&[&str], &[&str]); 3] = [
            (&["zoneherald"], &["bar", "list"]),
            (&["zoneherald", "key"], &["turn-back", "example"]),
            (&["zoneherald", "zone", "build"], &["--afresh"]),
        ];
        for (command, old) in cases {
            assert!(Arguments::try_parse_from([command, old].concat()).is_ok(), "{old:?}");
            let help = Arguments::try_parse_from([command, &["--help"]].concat());
            let help = help.err().unwrap().to_string();
            assert!(help.contains("Usage:") && !help.contains(old[0]), "{help}");
        }
    }
}
