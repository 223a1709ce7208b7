//! `ban list` shows the clients that are banned for passing a quota, and the log-ins that are locked
//! out after too many failures. `ban lift` ends both.

use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use ipnet::IpNet;
use serde::Serialize;

use super::context::CommandContext;
use super::report::table;
use crate::access::accounts::lock_out::{self, LockOut};
use crate::access::accounts::manage;
use crate::access::audit::Actor;
use crate::config::{Network, Settings};
use crate::registry::Timestamp;
use crate::state::StateStore;
use crate::state::bans::StoredBan;

/// The subcommands of `ban`.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Show the clients that are banned and the log-ins that are locked out, and until when
    List,
    /// Lift the bans and lock-outs of an address or a range, or the lock-outs of an account
    Lift {
        #[arg(value_name = "ADDRESS|ACCOUNT")]
        address_or_account: String,
    },
}

/// One line of `ban list`. The field names are the keys of `--json`.
#[derive(Serialize)]
struct ListedBan {
    /// `ban` or `lock-out`.
    kind: &'static str,
    /// It is `None` for a lock-out that holds from anywhere.
    client: Option<IpNet>,
    /// The zone whose own quota was passed, if any.
    zone: String,
    /// The account that is locked out, if the lock-out is of one.
    account: Option<String>,
    since: Timestamp,
    until: Timestamp,
    /// The quota that was passed, in words.
    #[serde(skip)]
    quota: String,
}

impl From<StoredBan> for ListedBan {
    fn from(StoredBan { client, zone, since, until }: StoredBan) -> Self {
        let quota = if zone.is_empty() { "service".into() } else { zone.clone() };
        Self { kind: "ban", client: Some(client), zone, account: None, since, until, quota }
    }
}

impl From<LockOut> for ListedBan {
    fn from(lock_out: LockOut) -> Self {
        Self {
            kind: "lock-out",
            client: lock_out.client(),
            zone: String::new(),
            quota: format!("log-ins as {}", lock_out.names()),
            account: lock_out.account,
            since: lock_out.since,
            until: lock_out.until,
        }
    }
}

/// Runs one subcommand of `ban`.
pub async fn run(command: Command, context: &CommandContext) -> Result<ExitCode> {
    let (settings, store) = context.open().await?;
    match command {
        Command::List => {
            let bans = store.bans(Timestamp::now()).await?.into_iter().map(ListedBan::from);
            let lock_outs = lock_out::list(&store, &settings.accounts).await?;
            let listed = Vec::from_iter(bans.chain(lock_outs.into_iter().map(ListedBan::from)));
            context.report(&listed, |listed| ban_table(listed))?;
        }
        Command::Lift { address_or_account } => {
            lift(&settings, &store, &address_or_account, context).await?;
        }
    }
    Ok(ExitCode::SUCCESS)
}

async fn lift(
    settings: &Settings,
    store: &StateStore,
    address_or_account: &str,
    context: &CommandContext,
) -> Result<()> {
    let mut lock_outs = lock_out::list(store, &settings.accounts).await?;
    let mut banned = Vec::new();
    if let Some(Network(network)) = Network::parse(address_or_account) {
        let overlaps = |client: IpNet| network.contains(&client) || client.contains(&network);
        lock_outs.retain(|lock_out| lock_out.client().is_some_and(overlaps));
        banned = crate::access::lift_bans(settings, store, network).await?;
        ensure!(
            !banned.is_empty() || !lock_outs.is_empty(),
            "no client in {network} is banned or locked out; see `ban list`"
        );
    } else {
        let account = manage::find(store, address_or_account).await;
        let name = account.context("that is no address or range, such as 192.0.2.0/24")?.name;
        lock_outs.retain(|lock_out| lock_out.account.as_ref() == Some(&name));
        ensure!(!lock_outs.is_empty(), "{name} is not locked out by name; see `ban list`");
    }

    let mut text =
        String::from_iter(banned.iter().map(|client| format!("Lifted the ban on {client}.\n")));
    let mut lifted = Vec::from_iter(banned.iter().map(ToString::to_string));
    for lock_out in &lock_outs {
        lock_out::lift(store, lock_out, &Actor::operator()).await?;
        text += &format!("Lifted the lock-out of {lock_out}.\n");
        lifted.push(lock_out.client().map_or(lock_out.names().into(), |client| client.to_string()));
    }
    lifted.dedup();
    context.report(&lifted, |_| text)
}

fn ban_table(bans: &[ListedBan]) -> String {
    if bans.is_empty() {
        return "No client is banned.".into();
    }
    let rows = bans.iter().map(|ban| {
        let client = ban.client.map_or("any".into(), |client| client.to_string());
        [client, ban.quota.clone(), ban.since.to_string(), ban.until.to_string()]
    });
    table(["CLIENT", "QUOTA", "SINCE", "UNTIL"], rows)
}
