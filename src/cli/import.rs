use std::process::ExitCode;

use anyhow::Result;

use super::Call;

#[derive(clap::Args)]
pub struct Arguments {}

pub async fn run(_arguments: Arguments, _call: &Call) -> Result<ExitCode> {
    anyhow::bail!("this command is not built yet")
}
