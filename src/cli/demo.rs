use std::process::ExitCode;

use anyhow::Result;

#[derive(clap::Args)]
pub struct Arguments {}

pub async fn run(_arguments: Arguments) -> Result<ExitCode> {
    anyhow::bail!("this command is not built yet")
}
