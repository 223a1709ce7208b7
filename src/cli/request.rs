//! The `request` command is the reviewer's side of disclosure requests. It parses and calls; the
//! rules are in [`crate::disclosure`], and the printing is in [`super::request_text`].

use std::process::ExitCode;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use chrono::NaiveDate;

use super::context::{CommandContext, load_view_of_name};
use super::request_text::{self, RequestDetails, RequestSummary};
use crate::access::audit::Actor;
use crate::config::Settings;
use crate::disclosure::{
    ApprovalChoices, DomainContacts, ReportFilter, RequestAction, RequestError, RequestWorkflow,
    ReviewDecision, TransparencyReport,
};
use crate::policy::{Policy, RegistryView};
use crate::registry::{ContactRole, DisclosureField, Name, Timestamp};
use crate::source::NameScope;
use crate::state::StateStore;
use crate::state::disclosure::{DisclosureRequest, DisclosureScope};
use crate::web::PageRenderer;

/// The subcommands of `request`.
#[derive(clap::Subcommand)]
pub enum Command {
    /// List the open requests, the one with the earliest deadline first
    List {
        /// List the closed requests after them
        #[arg(long)]
        all: bool,
    },
    /// Show a request, who made it, and its history
    Show {
        /// A reference from `request list`
        id: String,
    },
    /// Approve all or a part of a request
    Approve(ApprovalArguments),
    /// Ask the requester for more information
    Ask {
        /// A reference from `request list`
        id: String,
        /// What the requester is to tell you
        #[arg(long, value_name = "TEXT")]
        question: String,
    },
    /// Deny a request
    Deny(RefusalArguments),
    /// Take an approval back, so that its link gives nothing more
    Revoke(RefusalArguments),
    /// Erase a closed request now, with its mail and its links
    Erase {
        /// A reference from `request list --all`
        id: String,
    },
    /// Count the requests and their answer times, for a transparency report
    Report {
        /// The first month of receipt
        #[arg(long, value_name = "YYYY-MM", value_parser = month)]
        from: Option<String>,
        /// The last month of receipt
        #[arg(long, value_name = "YYYY-MM", value_parser = month)]
        to: Option<String>,
        /// Only the requests for names in this zone
        #[arg(long)]
        zone: Option<Name>,
    },
}

/// The arguments of `request approve`.
#[derive(clap::Args)]
pub struct ApprovalArguments {
    /// A reference from `request list`
    id: String,
    /// Only these of name, organization, address, phone, fax and email [default: all that were asked for]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = field)]
    fields: Vec<DisclosureField>,
    /// Only these of registrant, admin, tech and billing [default: all that were asked for]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = role)]
    roles: Vec<ContactRole>,
    /// What the requester is told; needed if anything is left out
    #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    reason: String,
    /// Tell the contacts when their data is fetched [default: the setting disclosure.notify]
    #[arg(long)]
    notify: bool,
    /// Do not tell the contacts
    #[arg(long, conflicts_with = "notify")]
    no_notify: bool,
    /// Approve although a contact is restricted, or has changed since the request
    #[arg(long)]
    despite_warnings: bool,
}

/// The arguments of a decision against the requester.
#[derive(clap::Args)]
pub struct RefusalArguments {
    /// A reference from `request list`
    id: String,
    /// The reasons, which the requester can read
    #[arg(long, value_name = "TEXT")]
    reason: String,
}

fn month(text: &str) -> Result<String, &'static str> {
    let first_day = NaiveDate::parse_from_str(&format!("{}-01", text.trim()), "%Y-%m-%d");
    first_day.map(|day| day.format("%Y-%m").to_string()).map_err(|_| "write it like 2026-12")
}

fn field(text: &str) -> Result<DisclosureField, String> {
    let all = DisclosureField::ALL;
    let found = all.into_iter().find(|field| field.word().eq_ignore_ascii_case(text.trim()));
    found.ok_or_else(|| format!("the fields are {}", all.map(DisclosureField::word).join(", ")))
}

fn role(text: &str) -> Result<ContactRole, String> {
    let words = || ContactRole::ALL.map(ContactRole::word).join(", ");
    ContactRole::parse(text).ok_or_else(|| format!("the roles are {}", words()))
}

/// What the subcommands that concern one request work with.
struct RequestCommand<'a> {
    context: &'a CommandContext,
    settings: Settings,
    store: StateStore,
    workflow: RequestWorkflow,
}

/// Runs one subcommand of `request`.
pub async fn run(command: Command, context: &CommandContext) -> Result<ExitCode> {
    let open = || RequestCommand::open(context);
    match command {
        Command::List { all } => list(all, context).await,
        Command::Report { from, to, zone } => {
            let zone = zone.map(|zone| zone.to_string());
            report(ReportFilter { first_month: from, last_month: to, zone }, context).await
        }
        Command::Show { id } => open().await?.show(&id).await,
        Command::Approve(arguments) => open().await?.approve(arguments).await,
        Command::Ask { id, question } => {
            open().await?.decide(&id, ReviewDecision::Ask, question).await
        }
        Command::Deny(RefusalArguments { id, reason }) => {
            open().await?.decide(&id, ReviewDecision::Deny, reason).await
        }
        Command::Revoke(RefusalArguments { id, reason }) => {
            open().await?.decide(&id, ReviewDecision::Revoke, reason).await
        }
        Command::Erase { id } => open().await?.erase(&id).await,
    }?;
    Ok(ExitCode::SUCCESS)
}

async fn list(all: bool, context: &CommandContext) -> Result<()> {
    let (_, store) = context.open().await?;
    let mut requests = store.disclosure_queue(i64::MAX).await?;
    if all {
        requests.extend(store.closed_disclosure_requests(i64::MAX).await?);
    }
    let summaries: Vec<_> = requests.iter().map(RequestSummary::new).collect();
    context.report(&summaries, |summaries| request_text::list(summaries))
}

async fn report(filter: ReportFilter, context: &CommandContext) -> Result<()> {
    if let (Some(first), Some(last)) = (&filter.first_month, &filter.last_month) {
        ensure!(first <= last, "--from {first} is after --to {last}; swap them");
    }
    let (settings, store) = context.open().await?;
    let report = TransparencyReport::make(&store, &filter).await?;
    // A zone that has left the settings still has its figures, but a misspelt one has none.
    if let Some(zone) = filter.zone.filter(|_| report.received == 0) {
        settings.zone(Name::parse(&zone)?.as_ref())?;
    }
    context.report(&report, request_text::report)
}

impl<'a> RequestCommand<'a> {
    async fn open(context: &'a CommandContext) -> Result<Self> {
        let (settings, store) = context.open().await?;
        let pages = PageRenderer::new(crate::server::load_site(&settings)?);
        let workflow = RequestWorkflow::new(&settings, &store, &pages)?;
        Ok(Self { context, settings, store, workflow })
    }

    /// Reads the requested domain and its contacts from the registry.
    async fn load_domain(&self, request: &DisclosureRequest) -> Result<RegistryView> {
        let Self { settings, store, .. } = self;
        let policy = Arc::new(Policy::load(&settings.zones)?);
        let scope = NameScope::new(request.application.domain.as_ref(), &settings.zones);
        load_view_of_name(settings, store, policy, &scope).await
    }

    /// Shows a request. For an open one it reads the registry, to outline the contacts.
    async fn show(&self, id: &str) -> Result<()> {
        let request = self.workflow.find(id).await?;
        let undelivered = self.store.undelivered_mail().await?;
        let mut details = RequestDetails::new(&request, undelivered);
        if request.closed_at().is_none() {
            match self.load_domain(&request).await {
                Ok(view) => {
                    let name = &request.application.domain;
                    details.add_contacts(
                        DomainContacts::find(&view, name, Timestamp::now()),
                        &request,
                    );
                }
                Err(error) => tracing::warn!("cannot outline the contacts: {error:#}"),
            }
        }
        self.context.report(&details, RequestDetails::text)
    }

    async fn approve(&self, arguments: ApprovalArguments) -> Result<()> {
        let ApprovalArguments { id, fields, roles, reason, notify, no_notify, despite_warnings } =
            arguments;
        let request = self.workflow.find(&id).await?;
        let refusal = || format!("cannot approve request {}", request.id);
        if request.closed_at().is_some() {
            return Err(RequestError::Already(request.status())).with_context(refusal);
        }
        let notifies = notify || self.workflow.settings.notify && !no_notify;
        if notifies && !notify && request.application.asks_for_secrecy {
            bail!(
                "the requester asks that the contacts are not told; give --no-notify or --notify"
            );
        }
        let asked = request.application.scope.clone();
        let scope = DisclosureScope {
            roles: if roles.is_empty() { asked.roles } else { roles.into_iter().collect() },
            fields: if fields.is_empty() { asked.fields } else { fields.into_iter().collect() },
        };
        let view = self.load_domain(&request).await?;
        let choices = ApprovalChoices { scope, notifies, despite_warnings, outlined: None };
        let approval = choices.check(&request, &view).with_context(refusal)?;
        self.decide(&id, ReviewDecision::Approve(approval), reason).await
    }

    async fn decide(&self, id: &str, decision: ReviewDecision, text: String) -> Result<()> {
        let id = self.workflow.find(id).await?.id;
        let action = RequestAction::Review { reviewer: Actor::operator(), text, decision };
        let changed = self.workflow.perform(&id, action).await;
        let changed = changed.with_context(|| format!("request {id} is unchanged"))?;
        self.context.report(&RequestSummary::new(&changed), RequestSummary::headline)
    }

    async fn erase(&self, id: &str) -> Result<()> {
        let id = self.workflow.erase(id, &Actor::operator()).await?;
        self.context
            .report(&serde_json::json!({ "erased": id }), |_| format!("Erased request {id}"))
    }
}
