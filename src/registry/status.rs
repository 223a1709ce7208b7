//! The statuses of a domain: those of EPP (RFC 5731) and of its grace periods (RFC 3915), with
//! their names in RDAP (RFC 8056).

use borsh::{BorshDeserialize, BorshSerialize};
use serde::Deserialize;

/// Defines the enum of statuses from a table of variant, EPP name and RDAP name.
macro_rules! statuses {
    ($($status:ident $epp:literal $rdap:literal,)*) => {
        /// An EPP status of a domain, or a grace-period status.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
        #[serde(try_from = "String")]
        pub enum EppStatus { $($status),* }

        impl EppStatus {
            /// Every status, in the order in which answers list them.
            pub const ALL: &[Self] = &[$(Self::$status),*];

            /// Returns the name in EPP, such as `clientHold`.
            pub fn epp(self) -> &'static str {
                match self { $(Self::$status => $epp),* }
            }

            /// Returns the name in RDAP, such as `client hold`.
            pub fn rdap(self) -> &'static str {
                match self { $(Self::$status => $rdap),* }
            }
        }
    };
}

statuses! {
    Ok "ok" "active",
    Inactive "inactive" "inactive",
    ClientHold "clientHold" "client hold",
    ServerHold "serverHold" "server hold",
    ClientDeleteProhibited "clientDeleteProhibited" "client delete prohibited",
    ClientRenewProhibited "clientRenewProhibited" "client renew prohibited",
    ClientTransferProhibited "clientTransferProhibited" "client transfer prohibited",
    ClientUpdateProhibited "clientUpdateProhibited" "client update prohibited",
    ServerDeleteProhibited "serverDeleteProhibited" "server delete prohibited",
    ServerRenewProhibited "serverRenewProhibited" "server renew prohibited",
    ServerTransferProhibited "serverTransferProhibited" "server transfer prohibited",
    ServerUpdateProhibited "serverUpdateProhibited" "server update prohibited",
    PendingCreate "pendingCreate" "pending create",
    PendingDelete "pendingDelete" "pending delete",
    PendingRenew "pendingRenew" "pending renew",
    PendingTransfer "pendingTransfer" "pending transfer",
    PendingUpdate "pendingUpdate" "pending update",
    AddPeriod "addPeriod" "add period",
    AutoRenewPeriod "autoRenewPeriod" "auto renew period",
    RenewPeriod "renewPeriod" "renew period",
    TransferPeriod "transferPeriod" "transfer period",
    RedemptionPeriod "redemptionPeriod" "redemption period",
    PendingRestore "pendingRestore" "pending restore",
}

impl EppStatus {
    /// Reads a status, ignoring letter case and punctuation: `clientHold`, `CLIENT_HOLD` and
    /// `client hold` are the same. A hold must not be lost because of its spelling.
    pub fn parse(word: &str) -> Option<Self> {
        let letters = || word.bytes().filter(u8::is_ascii_alphanumeric);
        let is_spelling_of = |known: &str| {
            let known = known.bytes().map(|byte| byte.to_ascii_lowercase());
            letters().map(|byte| byte.to_ascii_lowercase()).eq(known)
        };
        let all = || Self::ALL.iter().copied();
        let exact = all().find(|status| status.epp() == word);
        let found = exact.or_else(|| all().find(|status| is_spelling_of(status.epp())));
        found.or_else(|| is_spelling_of("active").then_some(Self::Ok))
    }
}

impl TryFrom<String> for EppStatus {
    type Error = String;

    fn try_from(word: String) -> Result<Self, String> {
        Self::parse(&word).ok_or_else(|| format!("{word:?} is no EPP or grace-period status"))
    }
}

/// A set of a domain's statuses, stored as one bit each.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct EppStatusSet(u32);

impl EppStatusSet {
    /// Adds a status to the set.
    pub fn insert(&mut self, status: EppStatus) {
        self.0 |= 1 << status as u32;
    }

    /// Takes a status out of the set.
    pub fn remove(&mut self, status: EppStatus) {
        self.0 &= !(1 << status as u32);
    }

    /// Returns whether the set has the status.
    pub fn contains(self, status: EppStatus) -> bool {
        self.0 & (1 << status as u32) != 0
    }

    /// Returns whether the set has at least one of the statuses.
    pub fn contains_any(self, statuses: &[EppStatus]) -> bool {
        statuses.iter().any(|&status| self.contains(status))
    }

    /// Iterates over the statuses in the order of their declaration.
    pub fn iter(self) -> impl Iterator<Item = EppStatus> + Clone {
        EppStatus::ALL.iter().copied().filter(move |&status| self.contains(status))
    }
}

impl FromIterator<EppStatus> for EppStatusSet {
    fn from_iter<I: IntoIterator<Item = EppStatus>>(statuses: I) -> Self {
        let mut set = Self::default();
        for status in statuses {
            set.insert(status);
        }
        set
    }
}
