//! The `account` command manages who may search, pass the quota, or download zones. The rules are
//! in `access::accounts::manage`.

use std::process::ExitCode;
use std::str::FromStr;

use anyhow::Result;
use serde::Serialize;

use super::context::CommandContext;
use super::password::PasswordArguments;
use super::report::table;
use crate::access::accounts::{AccountStatus, Role, Roles, manage};
use crate::access::audit::Actor;
use crate::config::TimeSpan;
use crate::registry::Timestamp;
use crate::state::accounts::StoredAccount;

/// The subcommands of `account`.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Create an account
    Add {
        /// CZDS clients want an e-mail address here
        name: String,
        #[command(flatten)]
        roles: RoleArguments,
        /// When it stops working: a time in UTC, such as 2027-06-30, or a term, such as 90d
        #[arg(long, value_name = "TIME", default_value = "never")]
        expires: Expiry,
        #[command(flatten)]
        password: PasswordArguments,
    },
    /// List the accounts
    List,
    /// Remove an account; its tokens, sessions and grants end at once
    Remove { name: String },
    /// Stop an account from being used; it keeps its password, roles and grants
    Suspend { name: String },
    /// End an account's suspension
    Resume { name: String },
    /// Set when an account stops working
    Expires {
        name: String,
        /// A time in UTC, such as 2027-06-30; a term from now, such as 90d; or never
        time: Expiry,
    },
    /// Replace an account's roles
    Roles {
        name: String,
        #[command(flatten)]
        roles: RoleArguments,
    },
    /// Set a new password; the account's tokens and sessions end
    Password {
        name: String,
        #[command(flatten)]
        password: PasswordArguments,
    },
    /// Require a code from an authenticator app at each log-in, and print the app's secret
    Totp {
        name: String,
        /// Require no code any more
        #[arg(long)]
        off: bool,
    },
}

/// The flag that names an account's roles.
#[derive(clap::Args)]
pub struct RoleArguments {
    /// law-enforcement, security, whitelisted, zone-access or reviewer; repeat it for several
    #[arg(long, required = true, value_delimiter = ',')]
    role: Vec<Role>,
}

/// When an account stops working. `None` is never.
#[derive(Clone, Copy)]
pub struct Expiry(Option<Timestamp>);

impl FromStr for Expiry {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.trim().eq_ignore_ascii_case("never") {
            return Ok(Self(None));
        }
        let now = Timestamp::now();
        let end = match text.parse() {
            Ok(time) => time,
            Err(_) if TimeSpan::try_from(text.to_owned()).is_ok() => {
                now + TimeSpan::parse_term(text)?.0
            }
            Err(_) => return Err("write it like 2027-06-30, with the year first, or 90d".into()),
        };
        if end <= now {
            return Err(format!("{end} has passed; to stop an account now, use `account suspend`"));
        }
        Ok(Self(Some(end)))
    }
}

/// What is printed about an account. It holds no secret.
#[derive(Serialize)]
struct AccountSummary {
    name: String,
    roles: Roles,
    totp: bool,
    created_at: Timestamp,
    last_log_in: Option<Timestamp>,
    status: AccountStatus,
    expires_at: Option<Timestamp>,
}

impl From<StoredAccount> for AccountSummary {
    fn from(account: StoredAccount) -> Self {
        let roles = Roles::from_stored(&account.roles);
        let totp = account.totp_secret.is_some();
        let status = AccountStatus::of(&account, Timestamp::now());
        let StoredAccount { name, created_at, last_log_in, expires_at, .. } = account;
        Self { name, roles, totp, created_at, last_log_in, status, expires_at }
    }
}

/// Runs one subcommand of `account`.
pub async fn run(command: Command, context: &CommandContext) -> Result<ExitCode> {
    let (_, store) = context.open().await?;
    let operator = Actor::operator();
    let find = async |name: &str| manage::find(&store, name).await;
    let report_change = |account: StoredAccount, what: &str| {
        context.report(&AccountSummary::from(account), |account| {
            let remark = match (account.status, account.expires_at) {
                (AccountStatus::Active, Some(end)) => format!("; it expires at {end}"),
                (AccountStatus::Expired, _) => "; it has expired".into(),
                _ => String::new(),
            };
            format!("{} ({}): {what}{remark}", account.name, account.roles)
        })
    };
    match command {
        Command::Add { name, roles, expires, password } => {
            let password = password.read(&manage::free_name(&store, &name).await?)?;
            let roles = Roles::from_iter(roles.role);
            manage::add(&store, &name, roles, expires.0, &password, &operator).await?;
            report_change(find(&name).await?, "added")
        }
        Command::List => {
            let accounts: Vec<_> =
                store.accounts().await?.into_iter().map(AccountSummary::from).collect();
            context.report(&accounts, |accounts| account_table(accounts))
        }
        Command::Remove { name } => {
            let account = find(&name).await?;
            manage::remove(&store, &account, &operator).await?;
            report_change(account, "removed")
        }
        Command::Suspend { name } => {
            manage::suspend(&store, find(&name).await?, &operator).await?;
            report_change(find(&name).await?, "suspended")
        }
        Command::Resume { name } => {
            manage::resume(&store, find(&name).await?, &operator).await?;
            report_change(find(&name).await?, "resumed")
        }
        Command::Expires { name, time } => {
            manage::set_expiry(&store, &find(&name).await?, time.0, &operator).await?;
            let what = if time.0.is_some() { "expiry set" } else { "never expires" };
            report_change(find(&name).await?, what)
        }
        Command::Roles { name, roles } => {
            let roles = Roles::from_iter(roles.role);
            manage::set_roles(&store, &find(&name).await?, roles, &operator).await?;
            report_change(find(&name).await?, "roles set")
        }
        Command::Password { name, password } => {
            let password = password.read(&find(&name).await?.name)?;
            // The account is read again, since it may have changed while the operator typed.
            manage::set_password(&store, find(&name).await?, &password, &operator).await?;
            report_change(find(&name).await?, "password set")
        }
        Command::Totp { name, off: true } => {
            manage::remove_totp(&store, find(&name).await?, &operator).await?;
            report_change(find(&name).await?, "no code is required")
        }
        Command::Totp { name, off: false } => {
            let enrolment = manage::enrol_totp(&store, find(&name).await?, &operator).await?;
            context.report(&enrolment, |enrolment| {
                format!(
                    "Every log-in of {name} now needs a code. Enter one of these in the holder's \
                     authenticator app;\nthey are not shown again.\n\nSecret: {}\nURI:    {}",
                    enrolment.secret, enrolment.uri
                )
            })
        }
    }?;
    Ok(ExitCode::SUCCESS)
}

fn account_table(accounts: &[AccountSummary]) -> String {
    let row = |account: &AccountSummary| {
        let totp = if account.totp { "yes" } else { "no" };
        let or_never =
            |time: Option<Timestamp>| time.map_or("never".into(), |time| time.to_string());
        [
            account.name.clone(),
            account.roles.to_string(),
            totp.into(),
            account.created_at.to_string(),
            or_never(account.last_log_in),
            account.status.word().into(),
            or_never(account.expires_at),
        ]
    };
    table(
        ["NAME", "ROLES", "TOTP", "CREATED", "LAST LOG-IN", "STATUS", "EXPIRES"],
        accounts.iter().map(row),
    )
}
