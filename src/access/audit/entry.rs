//! [`AuditEntry`] is one thing to be recorded: who did what, why, and to which objects.

use std::net::IpAddr;

use super::object::AuditObject;
use crate::registry::Timestamp;
use crate::state::audit::AuditEvent;

/// The kind of event that an entry records.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum AuditAction {
    /// A privileged look-up
    LookUp,
    /// A search
    Search,
    /// An export of search results
    Export,
    /// The download of a zone file
    Download,
    /// A right password
    LogIn,
    /// A wrong name, password or code, or a log-in to a suspended or expired account
    FailedLogIn,
    /// A change to an account, or the lifting of a lock-out
    Account,
    /// A request for zone access, or a decision on one
    Grant,
    /// A reviewer's decision on a disclosure request
    Review,
    /// Approved data that a requester has fetched
    Disclosure,
}

impl AuditAction {
    /// Returns the action as it is stored and printed.
    pub fn word(self) -> &'static str {
        match self {
            Self::LookUp => "look-up",
            Self::Search => "search",
            Self::Export => "export",
            Self::Download => "download",
            Self::LogIn => "log-in",
            Self::FailedLogIn => "failed-log-in",
            Self::Account => "account",
            Self::Grant => "grant",
            Self::Review => "review",
            Self::Disclosure => "disclosure",
        }
    }
}

/// The person whom an entry is about: a client of the service, or the operator at the command line.
#[derive(Debug, Clone)]
pub struct Actor {
    /// An account's name. The name of anyone else has a space, which no account's name has.
    pub name: String,
    /// The client's address, if the event came from one request.
    pub address: Option<IpAddr>,
}

impl Actor {
    /// Returns the client at `address` that goes by `name`.
    pub fn client(name: &str, address: IpAddr) -> Self {
        Self { name: name.into(), address: Some(address) }
    }

    /// Returns the user who runs this command, as in `operator ada (uid 998)`. The name is from the
    /// environment, because under `sudo` the user ID is only that of the service.
    pub fn operator() -> Self {
        let variables = ["SUDO_USER", "USER", "LOGNAME"];
        let user = variables.into_iter().find_map(|variable| std::env::var(variable).ok());
        let user = user.map(|user| user + " ").unwrap_or_default();
        let uid = rustix::process::getuid().as_raw();
        Self { name: format!("operator {user}(uid {uid})"), address: None }
    }
}

/// One event to be recorded.
#[derive(Debug, Clone)]
pub struct AuditEntry {
    pub actor: Actor,
    pub action: AuditAction,
    /// The reason that the actor gave, if any.
    pub purpose: String,
    /// What was asked or, for a change, what was done.
    pub query: String,
    /// The objects that the answer disclosed, or the account that was changed.
    pub returned: Vec<AuditObject>,
}

impl AuditEntry {
    /// Makes the entry for an event that states no purpose and names no object.
    pub fn new(actor: &Actor, action: AuditAction, what: impl Into<String>) -> Self {
        Self {
            actor: actor.clone(),
            action,
            purpose: String::new(),
            query: what.into(),
            returned: Vec::new(),
        }
    }

    /// Names the account that the event concerns, so that `audit --account` finds the entry.
    pub fn concerning_account(mut self, name: &str) -> Self {
        self.returned.push(AuditObject::account(name));
        self
    }

    /// Converts the entry to the form that is stored and hashed, with the present time.
    pub fn into_event(self) -> AuditEvent {
        // PostgreSQL stores no NUL, and one such entry would fail its whole commit.
        let storable = |text: String| text.replace('\0', "\u{fffd}");
        AuditEvent {
            at: Timestamp::now(),
            who: storable(self.actor.name),
            address: self.actor.address.map(|address| address.to_string()).unwrap_or_default(),
            action: self.action.word().into(),
            purpose: storable(self.purpose),
            query: storable(self.query),
            returned: AuditObject::write_list(&self.returned),
        }
    }
}
