//! `key ksr` and `key sign-ksr`, which print the two files of a ceremony. Only the file goes to
//! standard output, and all that is for the operator to standard error.

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};

use super::context::CommandContext;
use crate::config::{HsmSettings, TimeSpan};
use crate::registry::{Name, Timestamp};
use crate::tasks::run_blocking;
use crate::zone::{
    Ceremony, CeremonyOptions, KeyManager, KskRetirement, RequestOptions, TimeStyle,
};

/// The arguments of `key ksr`.
#[derive(clap::Args)]
pub struct RequestArguments {
    /// Make the request of this zone.
    pub zone: Name,
    /// Ask for signatures for this long from now.
    #[arg(long = "for", value_name = "TIME", default_value = "180d", value_parser = time_span)]
    period: TimeSpan,
    /// Write the times as seconds, which every Knot reads, or as dates, which BIND needs.
    #[arg(long, default_value = "seconds")]
    times: TimesArgument,
    /// Replace the ZSK as soon as the response is imported, and use none that was made before.
    #[arg(long)]
    roll_zsk: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum TimesArgument {
    Seconds,
    Dates,
}

/// The arguments of `key sign-ksr`.
#[derive(clap::Args)]
pub struct SignArguments {
    /// Sign the request in this file.
    #[arg(value_name = "FILE")]
    request: PathBuf,
    /// Sign with this KSK: BIND's key files, a PEM file, or the DNSKEY record of a key in the HSM.
    #[arg(long, value_name = "KEY", required = true, num_args = 1..)]
    key: Vec<PathBuf>,
    /// Make each signature valid for this long.
    #[arg(long, value_name = "TIME", default_value = "21d", value_parser = time_span)]
    lifetime: TimeSpan,
    /// Begin the next bundle when this much of that is left.
    #[arg(long, value_name = "TIME", default_value = "10d", value_parser = time_span)]
    refresh: TimeSpan,
    /// Sign on until this time, beyond the request's last bundle. BIND's requests have no end of their own.
    #[arg(long, value_name = "TIME")]
    until: Option<Timestamp>,
    /// Roll the KSK: leave out the one with this key tag from the time in --at.
    #[arg(long, value_name = "TAG", requires = "at")]
    retire: Option<u16>,
    /// Retire it at this time, such as 2027-03-01.
    #[arg(long, value_name = "TIME", requires = "retire")]
    at: Option<Timestamp>,
    /// Look for the private keys with this PKCS#11 library.
    #[arg(long, value_name = "FILE", requires_all = ["hsm_token", "hsm_pin_file"])]
    hsm_module: Option<PathBuf>,
    /// Use the token with this label.
    #[arg(long, value_name = "LABEL", requires = "hsm_module")]
    hsm_token: Option<String>,
    /// Read the token's PIN from this file.
    #[arg(long, value_name = "FILE", requires = "hsm_module")]
    hsm_pin_file: Option<PathBuf>,
    /// Sign without asking. There is no question anyway unless the input is a terminal.
    #[arg(long)]
    yes: bool,
}

fn time_span(text: &str) -> Result<TimeSpan, String> {
    text.to_owned().try_into()
}

/// Reads the digest of a SHA-256 DS record.
pub fn ds_digest(text: &str) -> Result<String, &'static str> {
    let digest: String = text.split_whitespace().collect();
    let is_digest = digest.len() == 64 && digest.bytes().all(|byte| byte.is_ascii_hexdigit());
    is_digest
        .then_some(digest)
        .ok_or("give the 64 hexadecimal digits that end a DS record of digest type 2")
}

/// Runs `key ksr`.
pub async fn request(
    arguments: &RequestArguments,
    keys: &mut KeyManager<'_>,
    context: &CommandContext,
) -> Result<()> {
    let options = RequestOptions { period: arguments.period.0, rolls_zsk: arguments.roll_zsk };
    let times = match arguments.times {
        TimesArgument::Seconds => TimeStyle::Seconds,
        TimesArgument::Dates => TimeStyle::Dates,
    };
    let made = keys.request_signatures(options, times).await?;
    context.report(&made, |made| made.request.clone())?;
    let _ = writeln!(
        io::stderr(),
        "Request fingerprint: {}\nNote: no backup has the new keys yet, so back up the state now.",
        made.fingerprint
    );
    Ok(())
}

/// Runs `key sign-ksr`, which reads no settings and no state.
pub async fn sign(arguments: SignArguments, context: &CommandContext) -> Result<ExitCode> {
    let token = arguments.hsm_module.zip(arguments.hsm_token).zip(arguments.hsm_pin_file);
    let hsm = token.map(|((module, token), pin)| HsmSettings::with_pin_file(module, token, pin));
    let options = CeremonyOptions {
        keys: arguments.key,
        hsm: hsm.transpose()?,
        lifetime: arguments.lifetime.0,
        refresh: arguments.refresh.0,
        until: arguments.until,
        retirement: arguments.retire.zip(arguments.at).map(|(tag, at)| KskRetirement { tag, at }),
    };
    let response = run_blocking(move || {
        let ceremony = Ceremony::prepare(&arguments.request, options)?;
        write!(io::stderr(), "{}", ceremony.describe())
            .context("cannot show what is to be signed")?;
        if !arguments.yes && io::stdin().is_terminal() {
            confirm()?;
        }
        ceremony.sign()
    })
    .await?;
    context.report(&serde_json::json!({ "response": response }), |_| response.clone())?;
    Ok(ExitCode::SUCCESS)
}

fn confirm() -> Result<()> {
    write!(io::stderr(), "\nSign this? Type yes: ")?;
    let mut answer = String::new();
    io::stdin().read_line(&mut answer)?;
    ensure!(answer.trim().eq_ignore_ascii_case("yes"), "nothing was signed");
    Ok(())
}
