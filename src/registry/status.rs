//! The EPP (RFC 5731) and grace-period (RFC 3915) statuses, and their RDAP words (RFC 8056).

use serde::Deserialize;

macro_rules! statuses {
    ($($status:ident $epp:literal $rdap:literal,)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
        #[serde(try_from = "String")]
        pub enum Status { $($status),* }

        impl Status {
            pub const ALL: &[Self] = &[$(Self::$status),*];

            pub fn epp(self) -> &'static str {
                match self { $(Self::$status => $epp),* }
            }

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

impl Status {
    /// Reads `clientHold`, `CLIENT_HOLD` or `client hold`: a hold must not be lost to its spelling.
    pub fn parse(word: &str) -> Option<Self> {
        let letters = || word.bytes().filter(u8::is_ascii_alphanumeric);
        let spells = |known: &str| {
            let known = known.bytes().map(|byte| byte.to_ascii_lowercase());
            letters().map(|byte| byte.to_ascii_lowercase()).eq(known)
        };
        let all = || Self::ALL.iter().copied();
        let exact = all().find(|status| status.epp() == word);
        let found = exact.or_else(|| all().find(|status| spells(status.epp())));
        found.or_else(|| spells("active").then_some(Self::Ok))
    }
}

impl TryFrom<String> for Status {
    type Error = String;

    fn try_from(word: String) -> Result<Self, String> {
        Self::parse(&word).ok_or_else(|| format!("{word:?} is no EPP or grace-period status"))
    }
}

/// A set of statuses, one bit each.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Statuses(u32);

impl Statuses {
    pub fn insert(&mut self, status: Status) {
        self.0 |= 1 << status as u32;
    }

    pub fn remove(&mut self, status: Status) {
        self.0 &= !(1 << status as u32);
    }

    pub fn contains(self, status: Status) -> bool {
        self.0 & (1 << status as u32) != 0
    }

    pub fn contains_any(self, statuses: &[Status]) -> bool {
        statuses.iter().any(|&status| self.contains(status))
    }

    pub fn iter(self) -> impl Iterator<Item = Status> + Clone {
        Status::ALL.iter().copied().filter(move |&status| self.contains(status))
    }
}

impl FromIterator<Status> for Statuses {
    fn from_iter<I: IntoIterator<Item = Status>>(statuses: I) -> Self {
        let mut set = Self::default();
        statuses.into_iter().for_each(|status| set.insert(status));
        set
    }
}
