//! `source`: creates, prints and trims the reference schema, and prints the mappings.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result};

use super::context::CommandContext;
use super::report::say;
use crate::config::{DatabaseLocation, text};
use crate::source::{self, Engine, Mapping};

/// The subcommands of `source`.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Create the reference schema in the database that `[source]` names.
    Init,
    /// Print the reference schema as SQL.
    Schema {
        /// Print it for this engine, instead of that of `[source]` (SQLite if there are no settings).
        #[arg(ignore_case = true)]
        engine: Option<Engine>,
        /// Print the SQL that removes the triggers and the change log, and keeps the registry's rows.
        #[arg(long)]
        remove: bool,
    },
    /// Print the SQL that lets zoneherald read the tables of a known registry system.
    Mapping {
        /// Print it for this system.
        #[arg(ignore_case = true)]
        name: Mapping,
        /// Print it for this engine. Only Namingo has a choice, and takes that of `[source]`.
        #[arg(ignore_case = true)]
        engine: Option<Engine>,
        /// Print the SQL that removes it again.
        #[arg(long)]
        remove: bool,
    },
    /// Remove old entries from the change log, which is the table pub_change.
    Prune {
        /// Keep this many of the newest entries.
        #[arg(long, value_name = "N", default_value = "1")]
        #[arg(value_parser = clap::value_parser!(u32).range(1..))]
        keep: u32,
        /// Connect with the URL in this file, whose role may delete, instead of that of `[source]`.
        #[arg(long, value_name = "FILE")]
        url_file: Option<PathBuf>,
    },
}

/// Runs one `source` command.
pub async fn run(command: Command, context: &CommandContext) -> Result<ExitCode> {
    match command {
        Command::Init => {
            let database = context.settings()?.source.database;
            let created = source::create(&database).await?;
            context.report(&serde_json::json!({ "created": created }), |_| match created {
                true => format!("created the reference schema in {database}"),
                false => format!("{database} has the schema already"),
            })?;
        }
        Command::Schema { engine, remove } => {
            let engine = match engine {
                Some(engine) => engine,
                None if context.file.exists() => Engine::of(&context.settings()?.source.database),
                None => Engine::Sqlite,
            };
            say(if remove { source::removal_script(engine) } else { source::script(engine) })?;
        }
        Command::Mapping { name, engine, remove } => {
            let engine = match engine {
                Some(engine) => engine,
                None if name != Mapping::Namingo => Engine::Postgres,
                None if context.file.exists() => Engine::of(&context.settings()?.source.database),
                None => Engine::Sqlite,
            };
            let scripts = name.scripts(engine)?;
            say(if remove { scripts.remove } else { scripts.install }.trim_end())?;
        }
        Command::Prune { keep, url_file } => {
            let database = match url_file {
                Some(file) => {
                    let url = text::read(&file)?.trim().to_owned().into();
                    DatabaseLocation::parse(&url, file.parent().unwrap_or(&file))
                        .with_context(|| file.display().to_string())?
                }
                None => context.settings()?.source.database,
            };
            let progress = crate::progress::step("Trimming the change log");
            let pruned = source::prune(&database, keep.into()).await?;
            drop(progress);
            context.report(&pruned, |summary| {
                format!(
                    "removed {} entries; pruned through seq {} in {database}",
                    summary.removed, summary.pruned_through
                )
            })?;
        }
    }
    Ok(ExitCode::SUCCESS)
}
