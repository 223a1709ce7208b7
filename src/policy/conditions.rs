//! The conditions that a profile's rules can test on a domain ([`DomainCondition`]), and the facts
//! that they are tested against ([`DomainFacts`]).

use serde::Deserialize;

use crate::registry::{Domain, DomainDates, EppStatus, EppStatusSet, HolderSanction, Timestamp};

/// A condition that a profile's rule can test on a domain.
#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "String")]
pub(super) enum DomainCondition {
    /// The domain has this EPP or grace-period status.
    Status(EppStatus),
    /// The domain has a stored status that EPP does not have, written as `status:pendingRecover`.
    OtherStatus(String),
    Expired,
    /// The time of its deactivation or of its deletion has come.
    Deactivated,
    /// The time of its deletion has come.
    PastDeletion,
    HolderFrozen,
    HolderBlocked,
    Disputed,
    VerificationPending,
    InZone,
}

impl TryFrom<String> for DomainCondition {
    type Error = String;

    fn try_from(word: String) -> Result<Self, String> {
        let named = [
            ("expired", Self::Expired),
            ("deactivated", Self::Deactivated),
            ("past-deletion", Self::PastDeletion),
            ("holder-frozen", Self::HolderFrozen),
            ("holder-blocked", Self::HolderBlocked),
            ("disputed", Self::Disputed),
            ("verification-pending", Self::VerificationPending),
            ("in-zone", Self::InZone),
        ];
        let trimmed = word.trim();
        if let Some((_, condition)) =
            named.iter().find(|(name, _)| name.eq_ignore_ascii_case(trimmed))
        {
            return Ok(condition.clone());
        }
        if let Some(status) = EppStatus::parse(&word) {
            return Ok(Self::Status(status));
        }
        if let Some(stored) = word.strip_prefix("status:") {
            return Ok(EppStatus::parse(stored)
                .map_or(Self::OtherStatus(stored.trim().into()), Self::Status));
        }
        let names = named.map(|(name, _)| name).join(", ");
        Err(format!(
            "{word:?} is no condition; use an EPP status, \"status:WORD\" or one of {names}"
        ))
    }
}

impl DomainCondition {
    /// Returns the status word that it tests, if it tests one.
    pub fn status_word(&self) -> Option<&str> {
        match self {
            Self::Status(status) => Some(status.epp()),
            Self::OtherStatus(word) => Some(word),
            _ => None,
        }
    }

    /// Iterates over the times at which the clock alone can make it hold.
    pub fn times(&self, dates: DomainDates) -> impl Iterator<Item = Timestamp> + use<> {
        let times = match self {
            Self::Expired => [dates.expires, None],
            Self::Deactivated => [dates.deactivates, dates.deletes],
            Self::PastDeletion => [dates.deletes, None],
            _ => [None, None],
        };
        times.into_iter().flatten()
    }
}

/// Returns whether two status words differ only in ASCII case and punctuation, as `courtOrder` and
/// `COURT_ORDER` do. A hold must not be lost because of its spelling.
pub(super) fn is_same_status(one: &str, other: &str) -> bool {
    fn letters(word: &str) -> impl Iterator<Item = u8> {
        let kept = word.bytes().filter(|byte| byte.is_ascii_alphanumeric() || !byte.is_ascii());
        kept.map(|byte| byte.to_ascii_lowercase())
    }
    letters(one).eq(letters(other))
}

/// The three lists of conditions that every kind of rule has. With none, the rule always matches.
#[derive(Clone, Copy)]
pub(super) struct RuleConditions<'a> {
    /// At least one of these must hold, unless the list is empty.
    pub when: &'a [DomainCondition],
    /// All of these must hold.
    pub all: &'a [DomainCondition],
    /// None of these may hold.
    pub unless: &'a [DomainCondition],
}

impl<'a> RuleConditions<'a> {
    /// Iterates over the conditions of all three lists.
    pub fn iter(self) -> impl Iterator<Item = &'a DomainCondition> {
        self.when.iter().chain(self.all).chain(self.unless)
    }
}

/// Everything about a domain at one moment that a profile's conditions can test.
#[derive(Clone, Copy)]
pub(super) struct DomainFacts<'a> {
    pub domain: &'a Domain,
    pub is_delegated: bool,
    /// The statuses: as stored for the rules of the zone, and as shown for the choice of words.
    pub statuses: EppStatusSet,
    /// The stored dates, and those that the profile derives.
    pub dates: DomainDates,
    pub holder_sanction: Option<HolderSanction>,
    pub now: Timestamp,
}

impl DomainFacts<'_> {
    fn holds(&self, condition: &DomainCondition) -> bool {
        let domain = self.domain;
        match condition {
            DomainCondition::Status(status) => self.statuses.contains(*status),
            DomainCondition::OtherStatus(word) => {
                domain.other_statuses().iter().any(|stored| is_same_status(stored, word))
            }
            DomainCondition::Expired
            | DomainCondition::Deactivated
            | DomainCondition::PastDeletion => {
                condition.times(self.dates).any(|time| time <= self.now)
            }
            DomainCondition::HolderFrozen => self.holder_sanction == Some(HolderSanction::Frozen),
            DomainCondition::HolderBlocked => self.holder_sanction == Some(HolderSanction::Blocked),
            DomainCondition::Disputed => domain.disputed(),
            DomainCondition::VerificationPending => domain.verification_pending(),
            DomainCondition::InZone => self.is_delegated,
        }
    }

    /// Returns whether a rule with these conditions applies to the domain.
    pub fn matches(&self, rule: RuleConditions<'_>) -> bool {
        let holds = |condition: &DomainCondition| self.holds(condition);
        (rule.when.is_empty() || rule.when.iter().any(holds))
            && rule.all.iter().all(holds)
            && !rule.unless.iter().any(holds)
    }
}
