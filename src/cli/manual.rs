//! `generate`: files that the binary carries or can derive.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::CommandFactory;

use super::init::write_new;
use super::report::say;
use crate::policy::Profile;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Write a man page for each command into DIR
    Man { dir: PathBuf },
    /// Print the completions for a shell
    Completions { shell: clap_complete::Shell },
    /// Copy a built-in profile and its WHOIS layout into DIR, to change them
    Profile { name: String, dir: PathBuf },
}

pub fn run(command: Command) -> Result<ExitCode> {
    let mut definition = super::Arguments::command();
    match command {
        Command::Man { dir } => fs::create_dir_all(&dir)
            .and_then(|()| clap_mangen::generate_to(definition, &dir))
            .with_context(|| format!("cannot write man pages into {}", dir.display()))?,
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut definition, "zoneherald", &mut script);
            say(String::from_utf8_lossy(&script))?;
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
