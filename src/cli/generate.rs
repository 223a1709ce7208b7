//! `generate`: files that the binary carries or can derive.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result};

use super::init::write_new;
use super::report::say;
use crate::policy::Profile;

/// The subcommands of `generate`.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Write a man page for each command.
    Man {
        /// Write the pages into this folder.
        dir: PathBuf,
    },
    /// Print the completions for a shell.
    Completions {
        /// Print them for this shell.
        shell: clap_complete::Shell,
    },
    /// Copy a built-in profile and its WHOIS layout into a folder, so that you can edit them.
    Profile {
        /// Copy the built-in profile with this name, or only a layout such as sidn.whois.
        name: String,
        /// Write the copies into this folder.
        dir: PathBuf,
    },
    /// Copy the web pages' templates and messages into a folder, so that you can edit or translate them.
    Pages {
        /// Write the copies into this folder.
        dir: PathBuf,
    },
}

/// Runs one `generate` command. `definition` describes the whole command line.
pub fn run(command: Command, mut definition: clap::Command) -> Result<ExitCode> {
    match command {
        Command::Man { dir } => fs::create_dir_all(&dir)
            .and_then(|()| clap_mangen::generate_to(definition, &dir))
            .with_context(|| format!("cannot write man pages into {}", dir.display()))?,
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut definition, "zoneherald", &mut script);
            say(String::from_utf8_lossy(&script))?;
        }
        Command::Pages { dir } => {
            for (file, text) in crate::web::built_in_files(&crate::server::templates()) {
                write_new(&dir.join(file), &text)?;
            }
        }
        Command::Profile { name, dir } if name.ends_with(".whois") => {
            let text = Profile::built_in_file(&name).context("that layout is not built in")?;
            write_new(&dir.join(name), text)?;
        }
        Command::Profile { name, dir } => {
            let profile = Profile::load(&name, Path::new(""))?;
            for file in [&format!("{name}.toml"), profile.layout_name()] {
                let text = Profile::built_in_file(file).context("that profile is not built in")?;
                write_new(&dir.join(file), text)?;
            }
        }
    }
    Ok(ExitCode::SUCCESS)
}
