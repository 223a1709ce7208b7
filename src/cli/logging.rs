//! The log goes to standard error, as text or as JSON lines.

use std::io::{IsTerminal, stderr};

use tracing_subscriber::EnvFilter;

use crate::progress::LogOutput;

/// How log lines are written.
#[derive(Clone, Copy, clap::ValueEnum)]
pub enum LogFormat {
    Text,
    Json,
}

/// Sets the log up. The service tells what it does; any other command speaks only of what is wrong.
pub fn start(format: LogFormat, is_service: bool) {
    // Libraries log queries and peers' input, which may be personal.
    let usual = if is_service { "off,zoneherald=info" } else { "off,zoneherald=warn" };
    let level = std::env::var("ZONEHERALD_LOG").map(|level| format!("off,zoneherald={level}"));
    let filter = level.ok().and_then(|level| EnvFilter::try_new(level).ok());
    let log = tracing_subscriber::fmt()
        .with_env_filter(filter.unwrap_or_else(|| EnvFilter::new(usual)))
        .with_writer(|| LogOutput)
        .log_internal_errors(false)
        .with_target(false);
    let text = |log: tracing_subscriber::fmt::SubscriberBuilder<_, _, _, _>| {
        log.with_ansi(stderr().is_terminal())
    };
    match format {
        LogFormat::Json => log.json().flatten_event(true).init(),
        LogFormat::Text if is_service => text(log).init(),
        LogFormat::Text => text(log).without_time().init(),
    }
}
