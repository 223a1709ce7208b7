//! The `audit` command filters, exports and verifies the audit log. It holds one page of the log in
//! memory at a time.

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use anyhow::Result;
use serde::Serialize;

use super::context::CommandContext;
use crate::access::audit::{self, AuditAction, AuditObject, AuditVerification};
use crate::config::Network;
use crate::csv_writer::CsvWriter;
use crate::registry::Timestamp;
use crate::state::StateStore;
use crate::state::audit::{AuditChainLink, AuditEvent, StoredAuditEvent};

/// The arguments of `audit`.
#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    filter: Filter,
    /// Export as CSV
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    /// Check the hash chain and print its head; exit 1 if it is broken
    #[arg(long, conflicts_with_all = ["Filter", "csv"])]
    verify: bool,
    /// With --verify: the chain must still hold this head, printed by an earlier check
    #[arg(long, requires = "verify", value_name = "HASH")]
    head: Option<String>,
}

/// The flags that choose entries. An entry must match all that are given.
#[derive(clap::Args)]
struct Filter {
    /// Only this account's entries
    #[arg(long, value_name = "NAME")]
    account: Option<String>,
    /// Only entries of these kinds
    #[arg(long, value_delimiter = ',')]
    action: Vec<AuditAction>,
    /// Only entries from this address or range
    #[arg(long, value_name = "NETWORK", value_parser = |text: &str| Network::try_from(text.to_owned()))]
    address: Option<Network>,
    /// Only entries at or after this time (UTC), such as 2026-03-04 or 2026-03-04T09:15:00Z
    #[arg(long, value_name = "TIME")]
    since: Option<Timestamp>,
    /// Only entries before this time
    #[arg(long, value_name = "TIME")]
    until: Option<Timestamp>,
    /// Only entries with this text in the purpose, the query or what was returned
    #[arg(long, value_name = "TEXT")]
    contains: Option<String>,
}

/// One entry as it is printed, in text, CSV or JSON.
#[derive(Serialize)]
struct PrintedAuditEntry {
    seq: i64,
    at: Timestamp,
    who: String,
    address: String,
    action: String,
    purpose: String,
    query: String,
    returned: Vec<String>,
    hash: String,
}

impl PrintedAuditEntry {
    const COLUMNS: [&str; 9] =
        ["seq", "at", "who", "address", "action", "purpose", "query", "returned", "hash"];

    fn new(stored: StoredAuditEvent) -> Self {
        let AuditChainLink { seq, hash } = stored.link;
        let AuditEvent { at, who, address, action, purpose, query, returned } = stored.event;
        let returned =
            AuditObject::read_list(&returned).into_iter().map(|object| object.name).collect();
        Self { seq, at, who, address, action, purpose, query, returned, hash }
    }

    /// Returns the entry as one line of CSV, in the order of [`Self::COLUMNS`].
    fn cells(self) -> [String; 9] {
        let Self { seq, at, who, address, action, purpose, query, returned, hash } = self;
        [
            seq.to_string(),
            at.to_string(),
            who,
            address,
            action,
            purpose,
            query,
            returned.join("; "),
            hash,
        ]
    }

    /// Returns the entry as one line for a terminal, with only the first few of the objects
    /// returned.
    fn text(&self) -> String {
        const KEYS_SHOWN: usize = 3;
        let Self { seq, at, who, address, action, purpose, query, .. } = self;
        let returned = match self.returned.len() {
            0 => "nothing".into(),
            1..=KEYS_SHOWN => self.returned.join(", "),
            all => {
                format!("{} and {} more", self.returned[..KEYS_SHOWN].join(", "), all - KEYS_SHOWN)
            }
        };
        printable(&format!(
            "{seq}  {at}  {who}  {address}  {action} {query:?}  purpose {purpose:?}  returned {returned}"
        ))
    }
}

impl Filter {
    fn matches(&self, entry: &PrintedAuditEntry) -> bool {
        let is_from =
            |network: Network| entry.address.parse().is_ok_and(|address| network.contains(address));
        let mentions = |text: &String| {
            let text = text.to_lowercase();
            let mut fields = [&entry.purpose, &entry.query].into_iter().chain(&entry.returned);
            fields.any(|field| field.to_lowercase().contains(&text))
        };
        self.account.as_ref().is_none_or(|name| name.trim().eq_ignore_ascii_case(&entry.who))
            && (self.action.is_empty()
                || self.action.iter().any(|kind| kind.word() == entry.action))
            && self.address.is_none_or(is_from)
            && self.since.is_none_or(|since| entry.at >= since)
            && self.until.is_none_or(|until| entry.at < until)
            && self.contains.as_ref().is_none_or(mentions)
    }
}

/// Verifies the log, or prints the entries that match.
pub async fn run(arguments: Arguments, context: &CommandContext) -> Result<ExitCode> {
    let (_, store) = context.open().await?;
    if arguments.verify {
        let verification = audit::verify(&store, arguments.head.as_deref()).await?;
        context.report(&verification, verification_text)?;
        return Ok(if verification.intact { ExitCode::SUCCESS } else { ExitCode::FAILURE });
    }
    let mut out = BufWriter::new(io::stdout());
    let filter = &arguments.filter;
    if arguments.csv {
        let mut csv = CsvWriter::plain(&mut out);
        csv.row(PrintedAuditEntry::COLUMNS)?;
        for_each_entry(&store, filter, |entry| Ok(csv.row(entry.cells())?)).await?;
        csv.finish()?;
    } else if context.json {
        let mut separator = "";
        write!(out, "[")?;
        for_each_entry(&store, filter, |entry| {
            let before = std::mem::replace(&mut separator, ",");
            Ok(write!(out, "{before}\n{}", serde_json::to_string(&entry)?)?)
        })
        .await?;
        writeln!(out, "\n]")?;
    } else {
        for_each_entry(&store, filter, |entry| Ok(writeln!(out, "{}", entry.text())?)).await?;
    }
    out.flush()?;
    Ok(ExitCode::SUCCESS)
}

/// Calls `print` for each entry that matches, oldest first.
async fn for_each_entry(
    store: &StateStore,
    filter: &Filter,
    mut print: impl FnMut(PrintedAuditEntry) -> Result<()>,
) -> Result<()> {
    let mut after = i64::MIN;
    loop {
        let page = store.audit_page(after).await?;
        let Some(last) = page.last() else { return Ok(()) };
        after = last.link.seq;
        for entry in page.into_iter().map(PrintedAuditEntry::new) {
            if filter.matches(&entry) {
                print(entry)?;
            }
        }
    }
}

fn verification_text(verification: &AuditVerification) -> String {
    let AuditVerification { entries, pruned_through, head, .. } = verification;
    let pruned = match pruned_through {
        0 => String::new(),
        count => format!(", after {count} removed by retention"),
    };
    match &verification.fault {
        Some(fault) => format!("The audit log is broken: {fault}. Sound before that: {entries}."),
        None if head.is_empty() => "The audit log is empty.".into(),
        None => format!("The audit log is intact. Entries: {entries}{pruned}.\nHead: {head}"),
    }
}

/// Replaces control characters, so that a user's text cannot move the operator's cursor or start a
/// line of its own.
fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}
