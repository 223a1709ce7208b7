use std::process::ExitCode;

use anyhow::Result;

use super::Call;

#[derive(clap::Subcommand)]
pub enum Command {}

pub async fn run(_command: Command, _call: &Call) -> Result<ExitCode> {
    anyhow::bail!("this command is not built yet")
}
