//! The `grant` command is the operator's side of zone access. It parses and prints; the rules are
//! in [`operator`].

use std::process::ExitCode;

use anyhow::{Context, Result};
use serde::Serialize;

use super::context::CommandContext;
use super::report::table;
use crate::config::{Settings, TimeSpan};
use crate::czds::GrantNotices;
use crate::czds::operator::{self, GrantApproval};
use crate::czds::workflow::GrantStatus;
use crate::registry::{Name, Timestamp};
use crate::state::StateStore;
use crate::state::grants::{ApplicantDetails, Grant, GrantEvent};
use crate::web::PageRenderer;

/// The subcommands of `grant`.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Grant access at once, on terms agreed elsewhere
    Add {
        account: String,
        zone: Name,
        #[command(flatten)]
        term: TermArguments,
    },
    /// List requests and grants
    List {
        /// Only those in this state; pending includes renewals that are asked for
        #[arg(long, ignore_case = true)]
        status: Option<GrantStatus>,
    },
    /// Show a request, who made it, and its history
    Show(GrantSelector),
    /// Approve a request or a renewal
    Approve {
        #[command(flatten)]
        decision: DecisionArguments,
        #[command(flatten)]
        term: TermArguments,
        /// The request lacks identifying details, and you have them from elsewhere
        #[arg(long)]
        details_on_file: bool,
    },
    /// Deny a request or a renewal
    Deny(DecisionArguments),
    /// End a grant at once, tokens already issued and downloads under way included
    Revoke(DecisionArguments),
}

/// The arguments that name one grant.
#[derive(clap::Args)]
pub struct GrantSelector {
    /// A number from `grant list`; or an account, followed by the zone
    #[arg(value_name = "ID|ACCOUNT")]
    id_or_account: String,
    zone: Option<Name>,
}

impl GrantSelector {
    async fn find(&self, store: &StateStore) -> Result<Grant> {
        operator::find(store, &self.id_or_account, self.zone.as_ref()).await
    }
}

/// The arguments of every decision on a grant.
#[derive(clap::Args)]
pub struct DecisionArguments {
    #[command(flatten)]
    selector: GrantSelector,
    /// A note that the user can read
    #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    comment: String,
}

/// The flag that sets the length of a grant.
#[derive(clap::Args)]
pub struct TermArguments {
    /// How long the grant lasts, such as 180d [default: the setting czds.term]
    #[arg(long, value_name = "TIME", value_parser = TimeSpan::parse_term)]
    term: Option<TimeSpan>,
}

/// What is printed about a grant. The field names are the keys of `--json`.
#[derive(Serialize)]
struct GrantSummary {
    id: i64,
    account: String,
    zone: Name,
    status: GrantStatus,
    renewal_asked: bool,
    expires_at: Option<Timestamp>,
    reason: String,
    details: ApplicantDetails,
    requested_from: String,
    terms_version: String,
    created_at: Timestamp,
    updated_at: Timestamp,
}

impl GrantSummary {
    fn new(grant: Grant, now: Timestamp) -> Self {
        let state = grant.state;
        Self {
            id: grant.id,
            account: grant.account,
            zone: grant.zone,
            status: GrantStatus::of(&state, now),
            renewal_asked: state.renewal_asked,
            expires_at: state.expires_at,
            reason: state.application.reason,
            details: state.application.details,
            requested_from: state.application.address,
            terms_version: state.application.terms_version,
            created_at: grant.created_at,
            updated_at: grant.updated_at,
        }
    }

    fn status_text(&self) -> String {
        format!("{}{}", self.status, if self.renewal_asked { ", renewal asked" } else { "" })
    }

    /// Returns the one line that says how the grant stands.
    fn headline(&self) -> String {
        let end = self.expires_at.filter(|_| self.status == GrantStatus::Approved);
        let until = end.map(|end| format!(" until {end}")).unwrap_or_default();
        format!(
            "Grant {} of {} to {}: {}{until}",
            self.id,
            self.zone,
            self.account,
            self.status_text()
        )
    }

    /// Returns the grant's cells in `grant list`, with a long reason cut short.
    fn row(&self) -> [String; 6] {
        const REASON_WIDTH: usize = 60;
        let mut reason: String = self.reason.chars().take(REASON_WIDTH).collect();
        if reason.len() < self.reason.len() {
            reason += "...";
        }
        let end = self.expires_at.map_or("-".into(), |end| end.to_string());
        [
            self.id.to_string(),
            self.account.clone(),
            self.zone.to_string(),
            self.status_text(),
            end,
            reason,
        ]
    }
}

/// What `grant show` prints.
#[derive(Serialize)]
struct GrantWithHistory {
    #[serde(flatten)]
    grant: GrantSummary,
    history: Vec<GrantEvent>,
}

impl GrantWithHistory {
    fn text(&self) -> String {
        let GrantSummary { reason, details, requested_from, .. } = &self.grant;
        let mut text = self.grant.headline() + "\n\n";
        for (label, value) in [
            ("Reason", reason),
            ("Name", &details.name),
            ("Organization", &details.organization),
            ("Address", &details.address),
            ("E-mail", &details.email),
            ("Phone", &details.phone),
            ("Sent from", requested_from),
        ] {
            text +=
                &format!("{label:14}{}\n", if value.is_empty() { "(not given)" } else { value });
        }
        let row = |event: &GrantEvent| {
            [event.timestamp.to_string(), event.action.clone(), event.comment.clone()]
        };
        text + "\n" + &table(["WHEN", "WHAT", "COMMENT"], self.history.iter().map(row))
    }
}

/// Runs one subcommand of `grant`.
pub async fn run(command: Command, context: &CommandContext) -> Result<ExitCode> {
    let (settings, store) = context.open().await?;
    let is_denial = matches!(command, Command::Deny(_));
    let comment = match &command {
        Command::Approve { decision, .. } | Command::Deny(decision) | Command::Revoke(decision) => {
            decision.comment.clone()
        }
        _ => String::new(),
    };
    let changed = match command {
        Command::List { status } => return list(&store, status, context).await,
        Command::Show(selector) => return show(&store, &selector, context).await,
        Command::Add { account, zone, term } => {
            operator::give(&settings, &store, &account, &zone, term.term).await?
        }
        Command::Approve { decision, term, details_on_file } => {
            let grant = decision.selector.find(&store).await?;
            let approval =
                GrantApproval { term: term.term, details_on_file, comment: &decision.comment };
            operator::approve(&settings.czds, &store, &grant, approval).await?
        }
        Command::Deny(decision) => {
            let grant = decision.selector.find(&store).await?;
            operator::deny(&store, &grant, &decision.comment).await?
        }
        Command::Revoke(decision) => {
            let grant = decision.selector.find(&store).await?;
            operator::revoke(&store, &grant, &decision.comment).await?
        }
    };
    context
        .report(&GrantSummary::new(changed.clone(), Timestamp::now()), GrantSummary::headline)?;
    if settings.mail.is_some() {
        let told = mail_decision(&settings, &store, &changed, &comment, is_denial).await;
        told.context("the decision stands, but its mail cannot be queued; tell the user yourself")?;
    }
    Ok(ExitCode::SUCCESS)
}

async fn mail_decision(
    settings: &Settings,
    store: &StateStore,
    grant: &Grant,
    comment: &str,
    is_denial: bool,
) -> Result<()> {
    let pages = &PageRenderer::new(crate::server::load_site(settings)?);
    let notices = GrantNotices { settings, store, pages };
    if !notices.tell_decision(grant, comment, is_denial).await? {
        tracing::warn!("{} has no e-mail address, and so gets no mail", grant.account);
    }
    Ok(())
}

async fn list(
    store: &StateStore,
    status: Option<GrantStatus>,
    context: &CommandContext,
) -> Result<ExitCode> {
    let now = Timestamp::now();
    let grants = operator::list(store, status, now).await?;
    let grants: Vec<_> = grants.into_iter().map(|grant| GrantSummary::new(grant, now)).collect();
    context.report(&grants, |grants| {
        table(
            ["ID", "ACCOUNT", "ZONE", "STATUS", "ENDS", "REASON"],
            grants.iter().map(GrantSummary::row),
        )
    })?;
    Ok(ExitCode::SUCCESS)
}

async fn show(
    store: &StateStore,
    selector: &GrantSelector,
    context: &CommandContext,
) -> Result<ExitCode> {
    let grant = selector.find(store).await?;
    let history = store.grant_history(grant.id).await?;
    let shown = GrantWithHistory { grant: GrantSummary::new(grant, Timestamp::now()), history };
    context.report(&shown, GrantWithHistory::text)?;
    Ok(ExitCode::SUCCESS)
}
