//! `key`: listing, making, rolling and importing DNSSEC keys.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use serde::Serialize;

use super::context::{CommandContext, selected_zones};
use super::key_ceremony;
use super::key_foreign::{self, ForeignCommand, OperatorCommand};
use super::report::table;
use crate::config::{DnssecAlgorithm, ServerAddress};
use crate::registry::Name;
use crate::state::zones::WriteConflict;
use crate::zone::{KeyManager, KeyRole, KeyStatus, RolloverKind};

/// How often a command is tried while the signer is changing the keys too.
const ATTEMPTS: usize = 5;
/// The note of every command that makes a key.
const BACK_UP: &str = "no backup has the new keys yet, so back up the state now";

/// The subcommands of `key`.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Show the keys, their timeline, and what to do next.
    List {
        /// Show only this zone, instead of all zones.
        zone: Option<Name>,
    },
    /// Print the DS records that the parent should have now.
    Ds {
        /// Print the records of this zone.
        zone: Name,
    },
    /// Print the zone's own DNSKEY records, for another signer to publish.
    Dnskey {
        /// Print the records of this zone.
        zone: Name,
    },
    /// Add, remove and list other signers' keys.
    #[command(subcommand)]
    Foreign(ForeignCommand),
    /// Change the zone's operator without passing on private keys.
    #[command(subcommand)]
    Operator(OperatorCommand),
    /// Make the zone's first keys without publishing it, and so say that new keys are meant.
    Generate {
        /// Make the keys of this zone.
        zone: Name,
        /// Replace the keys that the zone has been published with, at once. The zone is then bogus
        /// wherever its DS is known.
        #[arg(long)]
        replace: bool,
    },
    /// Start a key rollover.
    Roll {
        /// Roll the keys of this zone.
        zone: Name,
        /// Replace the ZSK, the KSK, or both with keys of another algorithm.
        what: RolloverArgument,
        /// Roll to this algorithm (8, 13, 14 or 15), instead of the one in the zone's settings.
        #[arg(long, value_name = "ALGORITHM")]
        to: Option<DnssecAlgorithm>,
    },
    /// Confirm that all the parent's servers have replaced the old KSK's DS with the new one's.
    DsSeen {
        /// Confirm the DS of this zone.
        zone: Name,
        /// Confirm the DS of the KSK with this key tag.
        tag: u16,
    },
    /// Take the zone to unsigned safely: ask the parent to remove the DS, and wait for that.
    Unsign {
        /// Take this zone to unsigned.
        zone: Name,
    },
    /// Confirm that all the parent's servers have removed the DS, after `key unsign`.
    DsRemoved {
        /// Confirm it for this zone.
        zone: Name,
    },
    /// Let the rollover under way go on without a secondary that lacks its stage.
    SkipSecondary {
        /// Go on with the rollover of this zone.
        zone: Name,
        /// Go on without the secondary that has this address in `notify`.
        address: ServerAddress,
    },
    /// Go on after a restore from a backup that lacks the ZSK of the published zone.
    Recover {
        /// Recover this zone.
        zone: Name,
        /// If a KSK is lost too: confirm that the parent has the DS of the KSK with this tag.
        #[arg(long, value_name = "TAG")]
        ds_seen: Option<u16>,
    },
    /// Cancel a rollover that waits for the parent, and keep the old keys.
    #[command(alias = "turn-back")]
    CancelRollover {
        /// Cancel the rollover of this zone.
        zone: Name,
    },
    /// Make the coming ZSKs, and print the key signing request for an offline KSK.
    Ksr(key_ceremony::RequestArguments),
    /// Sign such a request with the offline KSK, and print the response. It needs no settings.
    SignKsr(key_ceremony::SignArguments),
    /// Check an offline KSK's signed response, and store all of it or none.
    ImportSkr {
        /// Import the response into this zone.
        zone: Name,
        /// Read the response from this file.
        #[arg(value_name = "FILE")]
        response: PathBuf,
        /// Accept a KSK that the zone does not know, if its DS record has this SHA-256 digest.
        #[arg(long, value_name = "DIGEST", value_parser = key_ceremony::ds_digest)]
        new_ksk: Vec<String>,
    },
    /// Import the keys of a zone that another system signs now.
    Import {
        /// Import the keys into this zone.
        zone: Name,
        /// Read these BIND key files or PEM files and, if you have it, the live signed zone.
        #[arg(value_name = "FILE", required_unless_present = "ksk")]
        files: Vec<PathBuf>,
        /// Read a KSK from this PEM file, if none of the other files has its DNSKEY record.
        #[arg(long, value_name = "FILE")]
        ksk: Vec<PathBuf>,
        /// Read a ZSK from this PEM file, if none of the other files has its DNSKEY record.
        #[arg(long, value_name = "FILE")]
        zsk: Vec<PathBuf>,
    },
}

/// What `key roll` replaces.
#[derive(Clone, Copy, clap::ValueEnum)]
pub enum RolloverArgument {
    Zsk,
    Ksk,
    Algorithm,
}

/// One zone's keys, as every `key` command prints them.
#[derive(Serialize)]
struct KeyReport {
    zone: Name,
    #[serde(flatten)]
    status: KeyStatus,
    /// What the command has to tell the operator.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    notes: Vec<String>,
}

/// Runs one `key` command, and prints the keys as they then stand.
pub async fn run(command: Command, context: &CommandContext) -> Result<ExitCode> {
    if let Command::SignKsr(arguments) = command {
        return key_ceremony::sign(arguments, context).await;
    }
    let (settings, store) = context.open().await?;
    let name = match &command {
        Command::List { zone } => zone.as_ref(),
        Command::SignKsr(_) => None,
        Command::Ksr(arguments) => Some(&arguments.zone),
        Command::Foreign(command) => command.zone(),
        Command::Operator(command) => Some(command.zone()),
        Command::Ds { zone }
        | Command::Dnskey { zone }
        | Command::Roll { zone, .. }
        | Command::DsSeen { zone, .. }
        | Command::Generate { zone, .. }
        | Command::Unsign { zone }
        | Command::DsRemoved { zone }
        | Command::SkipSecondary { zone, .. }
        | Command::Recover { zone, .. }
        | Command::ImportSkr { zone, .. }
        | Command::CancelRollover { zone }
        | Command::Import { zone, .. } => Some(zone),
    };
    let mut reports = Vec::new();
    for zone in selected_zones(&settings, name)? {
        let named = || zone.label();
        let mut keys = KeyManager::open(&settings, &store, zone).await.with_context(named)?;
        if let Command::Ds { .. } = command {
            context.report(&keys.ds().with_context(named)?, |lines| lines.join("\n"))?;
            return Ok(ExitCode::SUCCESS);
        }
        if let Command::Dnskey { .. } = command {
            context.report(&keys.dnskeys().with_context(named)?, |lines| lines.join("\n"))?;
            return Ok(ExitCode::SUCCESS);
        }
        let mut changed = change_keys(&command, &mut keys, context).await;
        for _ in 1..ATTEMPTS {
            if changed.as_ref().is_err_and(|error| error.is::<WriteConflict>()) {
                keys = KeyManager::open(&settings, &store, zone).await.with_context(named)?;
                changed = change_keys(&command, &mut keys, context).await;
            }
        }
        let notes = changed.with_context(named)?;
        if let Command::Ksr(_) = command {
            return Ok(ExitCode::SUCCESS);
        }
        reports.push(KeyReport { zone: zone.name.clone(), status: keys.status().await?, notes });
    }
    context.report(&reports, |reports| reports.iter().map(describe).collect())?;
    Ok(ExitCode::SUCCESS)
}

/// Makes the change that the command asks for, if any. Returns notes for the operator.
async fn change_keys(
    command: &Command,
    keys: &mut KeyManager<'_>,
    context: &CommandContext,
) -> Result<Vec<String>> {
    match command {
        Command::List { .. }
        | Command::Ds { .. }
        | Command::Dnskey { .. }
        | Command::SignKsr(_) => {}
        Command::Ksr(arguments) => key_ceremony::request(arguments, keys, context).await?,
        Command::ImportSkr { response, new_ksk, .. } => {
            return keys.import_response(response, new_ksk).await;
        }
        Command::Foreign(command) => return command.run(keys).await,
        Command::Operator(command) => command.run(keys).await?,
        Command::Roll { what, to, .. } => {
            let kind = match what {
                RolloverArgument::Zsk => RolloverKind::Zsk,
                RolloverArgument::Ksk => RolloverKind::Ksk,
                RolloverArgument::Algorithm => RolloverKind::Algorithm,
            };
            ensure!(
                to.is_none() || kind == RolloverKind::Algorithm,
                "--to is for an algorithm rollover"
            );
            keys.roll(kind, *to).await?;
            return Ok(vec![BACK_UP.into()]);
        }
        Command::Generate { replace, .. } => {
            keys.generate(*replace).await?;
            return Ok(vec![BACK_UP.into()]);
        }
        Command::Unsign { .. } => keys.roll(RolloverKind::Unsign, None).await?,
        Command::DsRemoved { .. } => keys.confirm_ds(None).await?,
        Command::SkipSecondary { address, .. } => keys.skip_secondary(address.0).await?,
        Command::Recover { ds_seen, .. } => {
            let warning = keys.recover(*ds_seen).await?;
            return Ok(warning.into_iter().chain([BACK_UP.into()]).collect());
        }
        Command::DsSeen { tag, .. } => keys.confirm_ds(Some(*tag)).await?,
        Command::CancelRollover { .. } => keys.cancel_rollover().await?,
        Command::Import { files, ksk, zsk, .. } => {
            let lists = [(ksk, Some(KeyRole::Ksk)), (zsk, Some(KeyRole::Zsk)), (files, None)];
            let files = lists
                .iter()
                .flat_map(|(files, role)| files.iter().map(|file| (file.clone(), *role)));
            return keys.import(&Vec::from_iter(files)).await;
        }
    }
    Ok(Vec::new())
}

/// One zone's keys, timeline and next step as text.
fn describe(KeyReport { zone, status, notes }: &KeyReport) -> String {
    let yes = |flag: bool| if flag { "yes" } else { "no" }.to_owned();
    let keys = status.keys.iter().chain(&status.next_zsk).map(|key| {
        [
            key.tag.to_string(),
            key.role.word().into(),
            key.algorithm.to_string(),
            key.state.into(),
            yes(key.published),
            yes(key.signs),
            key.kept.into(),
            key.created.to_string(),
        ]
    });
    let is_parent = status.operator_change.is_none() && status.rollover != Some(RolloverKind::Zsk);
    let later = if is_parent { "after the parent" } else { "later" };
    let events = status.timeline.iter().map(|event| {
        let at = event.at.map_or(later.into(), |at| at.to_string());
        [at, if event.done { "done" } else { "planned" }.into(), event.what.clone()]
    });
    let mut parts = vec![format!("Zone {zone}")];
    if !status.keys.is_empty() {
        let heading =
            ["tag", "role", "algorithm", "state", "published", "signs", "kept in", "made"];
        parts.push(table(heading, keys));
        parts.extend(key_foreign::describe(status));
        parts.push(table(["when", "", "what"], events));
    }
    parts.extend(notes.iter().map(|note| format!("Note: {note}.")));
    parts.push(format!("Next step: {}\n\n", status.next_step));
    parts.join("\n\n")
}
