//! The `audit` command filters, exports and verifies the audit log. It holds a few pages of the log
//! in memory at a time.

use std::collections::BTreeMap;
use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use anyhow::Result;
use futures_util::{StreamExt, stream};
use rustix::fs::FileType;
use serde::Serialize;

use super::context::CommandContext;
use crate::access::audit::{self, AuditAction, AuditObject, AuditVerification, ObjectSearch};
use crate::config::{Network, Settings};
use crate::csv_writer::CsvWriter;
use crate::progress;
use crate::registry::{Name, Timestamp};
use crate::state::StateStore;
use crate::state::audit::{AuditChainLink, AuditEvent, AuditMark, StoredAuditEvent};

const ENTRIES_PER_PAGE: usize = 200;
/// How many pages of a search are being read at one time.
const PAGES_AT_ONCE: usize = 2;
const OUTPUT_BUFFER_SIZE: usize = 64 << 10;
/// The kinds of entry that are printed without a purpose and a list of what was returned.
const ACTIONS_WITHOUT_ANSWER: [AuditAction; 5] = [
    AuditAction::LogIn,
    AuditAction::FailedLogIn,
    AuditAction::Account,
    AuditAction::Grant,
    AuditAction::Review,
];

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
    /// Make the index of contacts and domains anew, and then check the log
    #[arg(long, conflicts_with_all = ["Filter", "csv"])]
    reindex: bool,
}

/// The flags that choose entries. An entry must match all that are given.
#[derive(clap::Args)]
struct Filter {
    /// Only what this account did, and what was done to it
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
    /// Only entries that disclosed this contact, given by its handle or its id; repeat it for several
    #[arg(long, value_name = "HANDLE")]
    contact: Vec<String>,
    /// Only entries that disclosed this domain, or decided on a request about it; repeat it for several
    #[arg(long, value_name = "NAME")]
    domain: Vec<Name>,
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
    /// The handles of the contacts in `returned`, where they differ from the ids.
    handles: BTreeMap<String, String>,
    #[serde(skip)]
    objects: Vec<AuditObject>,
}

impl PrintedAuditEntry {
    const COLUMNS: [&str; 10] = [
        "seq", "at", "who", "address", "action", "purpose", "query", "returned", "hash", "handles",
    ];

    fn new(stored: StoredAuditEvent, objects: Vec<AuditObject>) -> Self {
        let AuditChainLink { seq, hash } = stored.link;
        let AuditEvent { at, who, address, action, purpose, query, returned: _ } = stored.event;
        let returned = objects.iter().map(|object| object.name.clone()).collect();
        let with_handle =
            |object: &AuditObject| Some((object.name.clone(), object.handle.clone()?));
        let handles = objects.iter().filter_map(with_handle).collect();
        Self { seq, at, who, address, action, purpose, query, returned, hash, handles, objects }
    }

    /// Returns the entry's values in the order of [`Self::COLUMNS`].
    fn cells(self) -> [String; Self::COLUMNS.len()] {
        let with_handles = self.objects.iter().filter(|object| object.handle.is_some());
        let handles = Vec::from_iter(with_handles.map(AuditObject::to_string)).join("; ");
        [
            self.seq.to_string(),
            self.at.to_string(),
            self.who,
            self.address,
            self.action,
            self.purpose,
            self.query,
            self.returned.join("; "),
            self.hash,
            handles,
        ]
    }

    /// Returns the entry as one line for a terminal. It has only a few of the objects returned, and
    /// first those that `searches` look for.
    fn text(mut self, searches: &[ObjectSearch]) -> String {
        const OBJECTS_SHOWN: usize = 3;
        let is_wanted = |object: &AuditObject| searches.iter().any(|search| search.matches(object));
        self.objects.sort_by_cached_key(|object| !is_wanted(object));
        let Self { seq, at, who, address, action, purpose, query, objects, .. } = self;
        let shown = Vec::from_iter(objects.iter().take(OBJECTS_SHOWN).map(AuditObject::to_string));
        let returned = match objects.len() {
            0 => "nothing".into(),
            1..=OBJECTS_SHOWN => shown.join(", "),
            all => format!("{} and {} more", shown.join(", "), all - OBJECTS_SHOWN),
        };
        let address = if address.is_empty() { "-" } else { &address };
        let mut line = format!("{seq}  {at}  {who}  {address}  {action} {query:?}");
        if !ACTIONS_WITHOUT_ANSWER.iter().any(|kind| kind.word() == action) {
            line += &format!("  purpose {purpose:?}  returned {returned}");
        } else if action == AuditAction::Review.word() && !objects.is_empty() {
            line += &format!("  about {returned}");
        } else if !purpose.is_empty() {
            line += &format!("  comment {purpose:?}");
        }
        printable(&line)
    }
}

impl Filter {
    /// Says whether an entry passes every flag but `--contact` and `--domain`.
    fn matches(&self, event: &AuditEvent, objects: &[AuditObject]) -> bool {
        let is_from =
            |network: Network| event.address.parse().is_ok_and(|address| network.contains(address));
        let concerns = |name: &String| {
            let changed = objects.iter().filter_map(|object| object.key_as("account"));
            let mut accounts = [event.who.as_str()].into_iter().chain(changed);
            accounts.any(|account| name.trim().eq_ignore_ascii_case(account))
        };
        self.account.as_ref().is_none_or(concerns)
            && (self.action.is_empty()
                || self.action.iter().any(|kind| kind.word() == event.action))
            && self.address.is_none_or(is_from)
            && self.since.is_none_or(|since| event.at >= since)
            && self.until.is_none_or(|until| event.at < until)
            && self.contains.as_ref().is_none_or(|text| mentions(event, objects, text))
    }

    /// Returns a search for `--contact` and one for `--domain`, where they are given.
    async fn searches(&self, settings: &Settings, store: &StateStore) -> Result<Vec<ObjectSearch>> {
        let mut searches = Vec::new();
        if !self.contact.is_empty() || !self.domain.is_empty() {
            update_index(store).await?;
        }
        if !self.contact.is_empty() {
            let tag = settings.rdap.object_tag.as_ref();
            searches.push(ObjectSearch::for_contacts(store, &self.contact, tag).await?);
        }
        if !self.domain.is_empty() {
            searches.push(ObjectSearch::for_domains(&self.domain));
        }
        Ok(searches)
    }

    /// Says what the reader must know to judge an answer of `count` entries.
    async fn remarks(&self, store: &StateStore, count: u64) -> Result<Vec<String>> {
        let mut remarks = Vec::new();
        if !self.contact.is_empty() && !self.domain.is_empty() {
            remarks.push(
                "These are only the entries that have both a contact and a domain of those given. \
                 For all entries on a person, ask with --contact alone."
                    .into(),
            );
        }
        if count == 0 {
            remarks.push("No entry matches.".into());
            if !self.contact.is_empty() || self.contains.is_some() {
                remarks.push(
                    "The log knows a person by the handles of their contacts, and not by a name or \
                     an address. If that is what you gave, this answer proves nothing: find the \
                     handles in the registry, and give each with --contact."
                        .into(),
                );
            }
            if !self.domain.is_empty() {
                remarks.push(
                    "The log knows a domain by its registered name. For a variant, give the name \
                     that `zoneherald explain` says it is a variant of."
                        .into(),
                );
            }
            if let Some(name) = &self.account
                && store.account(&name.trim().to_ascii_lowercase()).await?.is_none()
            {
                remarks
                    .push(format!("There is no account {name:?}; `account list` shows them all."));
            }
        }
        let pruned = store.audit_mark(AuditMark::Pruned).await?.seq;
        if pruned > 0 && !(self.contact.is_empty() && self.domain.is_empty()) {
            remarks.push(format!("Retention has removed the entries up to number {pruned}."));
        }
        let without_handles = store.audit_mark(AuditMark::WithoutHandles).await?.seq;
        if without_handles > pruned && !self.contact.is_empty() {
            remarks.push(format!(
                "The entries up to number {without_handles} name a contact only by its id in the \
                 registry's database. If you gave a ROID, give that id too, with another --contact."
            ));
        }
        Ok(remarks)
    }
}

/// Says whether an entry has `text` anywhere, in any letter case. A domain's name counts in both
/// its forms.
fn mentions(event: &AuditEvent, objects: &[AuditObject], text: &str) -> bool {
    let text = text.to_lowercase();
    let has_text = |field: &str| field.to_lowercase().contains(&text);
    let u_label = |object: &AuditObject| {
        let name = object.key_as("domain").filter(|name| name.contains("xn--"))?;
        Name::parse(name).ok()?.as_ref().unicode()
    };
    let object_has_text = |object: &AuditObject| {
        has_text(&object.name)
            || object.handle.as_deref().is_some_and(has_text)
            || u_label(object).as_deref().is_some_and(has_text)
    };
    has_text(&event.purpose) || has_text(&event.query) || objects.iter().any(object_has_text)
}

/// Verifies the log, or prints the entries that match.
pub async fn run(arguments: Arguments, context: &CommandContext) -> Result<ExitCode> {
    let (settings, store) = context.open().await?;
    if arguments.reindex {
        store.clear_audit_index().await?;
        update_index(&store).await?;
    }
    if arguments.verify || arguments.reindex {
        let verification = audit::verify(&store, arguments.head.as_deref()).await?;
        context.report(&verification, verification_text)?;
        return Ok(if verification.intact { ExitCode::SUCCESS } else { ExitCode::FAILURE });
    }
    let filter = &arguments.filter;
    let searches = &filter.searches(&settings, &store).await?;
    let selection = Selection { store: &store, filter, searches };
    let mut out = BufWriter::with_capacity(OUTPUT_BUFFER_SIZE, io::stdout());
    let count;
    if arguments.csv {
        let mut csv = CsvWriter::plain(&mut out);
        csv.row(PrintedAuditEntry::COLUMNS)?;
        count = selection.for_each(|entry| Ok(csv.row(entry.cells())?)).await?;
        csv.finish()?;
    } else if context.json {
        let mut separator = "";
        write!(out, "[")?;
        let print = |entry: PrintedAuditEntry| {
            let before = std::mem::replace(&mut separator, ",");
            Ok(write!(out, "{before}\n{}", serde_json::to_string(&entry)?)?)
        };
        count = selection.for_each(print).await?;
        writeln!(out, "\n]")?;
    } else {
        count = selection.for_each(|entry| Ok(writeln!(out, "{}", entry.text(searches))?)).await?;
    }
    out.flush()?;
    for remark in filter.remarks(&store, count).await? {
        writeln!(io::stderr(), "{remark}")?;
    }
    Ok(ExitCode::SUCCESS)
}

async fn update_index(store: &StateStore) -> Result<()> {
    audit::update_index(store, &progress::items("Indexing the audit log", 0)).await
}

/// The entries that a command asks for.
struct Selection<'a> {
    store: &'a StateStore,
    filter: &'a Filter,
    /// An entry must have a match for each of these.
    searches: &'a [ObjectSearch],
}

impl Selection<'_> {
    /// Calls `print` for each entry, oldest first, and returns their number.
    async fn for_each(
        &self,
        mut print: impl FnMut(PrintedAuditEntry) -> Result<()>,
    ) -> Result<u64> {
        let mut count = 0;
        let mut print_matches = |page: Vec<StoredAuditEvent>| {
            for stored in page {
                let objects = AuditObject::all_in(&stored.event);
                let is_found =
                    |search: &ObjectSearch| objects.iter().any(|object| search.matches(object));
                if self.filter.matches(&stored.event, &objects)
                    && self.searches.iter().all(is_found)
                {
                    count += 1;
                    print(PrintedAuditEntry::new(stored, objects))?;
                }
            }
            anyhow::Ok(())
        };
        if let Some(search) = self.searches.first() {
            // The database finds the next page while this one is printed.
            let candidates = search.candidates(self.store).await?;
            let read = |numbers: &[i64]| {
                let (store, numbers) = (self.store.clone(), numbers.to_vec());
                tokio::spawn(async move { store.audit_entries(&numbers).await })
            };
            let mut pages =
                stream::iter(candidates.chunks(ENTRIES_PER_PAGE)).map(read).buffered(PAGES_AT_ONCE);
            while let Some(page) = pages.next().await {
                print_matches(page??)?;
            }
            return Ok(count);
        }
        // A bar would be drawn into the entries, if they go to the terminal or to a pager.
        let head = self.store.audit_mark(AuditMark::Head).await?.seq;
        let progress = is_output_a_file()
            .then(|| progress::items("Reading the audit log", head.unsigned_abs()));
        let mut page = self.store.audit_page(i64::MIN).await?;
        while let Some(last) = page.last().map(|entry| entry.link.seq) {
            print_matches(page)?;
            if let Some(progress) = &progress {
                progress.set_position(last.unsigned_abs());
            }
            page = self.store.audit_page(last).await?;
        }
        Ok(count)
    }
}

fn is_output_a_file() -> bool {
    rustix::fs::fstat(io::stdout())
        .is_ok_and(|file| FileType::from_raw_mode(file.st_mode).is_file())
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
