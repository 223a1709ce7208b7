//! The part of the schedule that concerns other signers: when to ask them, when a new ZSK may sign
//! beside them, when a foreign key goes, and when a change of operator moves on. It does no I/O.
//!
//! Others do take their changes back. So a wait starts over if they are seen to, and it ends only on
//! an answer from after its end. A server that does not answer holds a step back, and nothing else.

use std::time::Duration;

use crate::config::ZoneSettings;
use crate::registry::Timestamp;
use crate::zone::keys::{
    CacheLifetimes, ChangeDirection, ChangeStep, DsVerdict, ForeignKey, ForeignStep, KeyRole,
    KeySet, OperatorChange, ParentAnswers, SignerAnswers,
};

/// All that these decisions go by.
pub struct SignerSchedule<'a> {
    pub settings: &'a ZoneSettings,
    pub keys: &'a KeySet,
    /// What the servers in `other_signers` have answered lately.
    pub signers: Option<&'a SignerAnswers>,
    /// What the servers in `parents` have answered lately.
    pub parent: Option<&'a ParentAnswers>,
    /// How long caches may hold our versions; `None` unless the stored one has the present keys.
    pub cached: Option<CacheLifetimes>,
    pub now: Timestamp,
}

/// What the servers of one list say to a question.
enum Observation {
    /// The list is empty, so the operator's word counts.
    Unlisted,
    /// They all said yes at this time.
    Yes(Timestamp),
    /// One says no, as the clause tells.
    No(String),
    /// They have not all answered lately.
    Unknown,
}

impl Observation {
    fn of(verdict: DsVerdict, asked_at: Timestamp) -> Self {
        match verdict {
            DsVerdict::Yes => Self::Yes(asked_at),
            DsVerdict::No(cause) => Self::No(cause),
            DsVerdict::Unknown(_) => Self::Unknown,
        }
    }

    /// Whether they still said yes when a wait had ended.
    fn holds_after(&self, end: Timestamp) -> bool {
        match self {
            Self::Unlisted => true,
            Self::Yes(asked_at) => end <= *asked_at,
            Self::No(_) | Self::Unknown => false,
        }
    }
}

impl SignerSchedule<'_> {
    /// The step that is due by what the other signers publish, whatever the time is.
    pub fn note(&self) -> Option<ForeignStep> {
        if let Some(step @ ForeignStep::AwaitSignersAgain { .. }) = self.sharing_step() {
            return Some(step);
        }
        let foreign = self.keys.foreign();
        let has_all_ksks = self.ask_signers(|signers| {
            signers.all(|apex| {
                let mut missing = self.keys.missing_from(apex);
                missing.any(|key| KeyRole::of(key) == KeyRole::Ksk).then(String::new)
            })
        });
        let withholds = match has_all_ksks {
            Observation::Unlisted | Observation::Yes(_) => false,
            Observation::No(_) => true,
            Observation::Unknown => foreign.withholds_cds,
        };
        if withholds != foreign.withholds_cds {
            return Some(ForeignStep::WithholdCds(withholds));
        }
        let ttls = self.signers.filter(|_| self.has_signers())?.ttls();
        let are_longer = ttls.keys > foreign.ttls.keys || ttls.signatures > foreign.ttls.signatures;
        are_longer.then_some(ForeignStep::NoteTtls(ttls))
    }

    /// The step that is due by a trusted clock.
    pub fn step(&self) -> Option<ForeignStep> {
        let foreign = self.keys.foreign();
        self.sharing_step()
            .or_else(|| foreign.keys.iter().find_map(|key| self.leaving_step(key)))
            .or_else(|| self.change_step(foreign.change?))
    }

    /// Whether the other signers let a rollover's stage end. A new ZSK may sign only when it is in
    /// every cached DNSKEY set, whichever signer that came from (RFC 8901, 6.2).
    pub fn allows_next_stage(&self) -> bool {
        let Some(zsk) = self.keys.zsk_to_share().filter(|_| self.has_signers()) else {
            return true;
        };
        let shared_at = self.keys.zsk_shared_at(self.settings);
        shared_at.is_some_and(|end| self.is_published_by_all(zsk).holds_after(end))
    }

    fn has_signers(&self) -> bool {
        !self.keys.other_signers(self.settings).is_empty()
    }

    fn ask_signers(&self, question: impl Fn(&SignerAnswers) -> DsVerdict) -> Observation {
        match self.signers {
            _ if !self.has_signers() => Observation::Unlisted,
            Some(answers) if !answers.servers.is_empty() => {
                Observation::of(question(answers), answers.asked_at)
            }
            _ => Observation::Unknown,
        }
    }

    fn is_published_by_all(&self, zsk: &Vec<u8>) -> Observation {
        self.ask_signers(|signers| signers.publish(std::slice::from_ref(zsk)))
    }

    fn sharing_step(&self) -> Option<ForeignStep> {
        let is_shared = self.keys.zsk_shared_at(self.settings).is_some();
        match self.is_published_by_all(self.keys.zsk_to_share()?) {
            Observation::Yes(_) if !is_shared => Some(ForeignStep::NoteShared),
            Observation::No(cause) if is_shared => Some(ForeignStep::AwaitSignersAgain { cause }),
            _ => None,
        }
    }

    fn leaving_step(&self, key: &ForeignKey) -> Option<ForeignStep> {
        if !key.is_leaving {
            return None;
        }
        let tag = key.tag();
        let is_gone = self.ask_signers(|signers| signers.have_withdrawn(&key.dnskey));
        match (key.leaves_at.map(Timestamp::from_seconds), is_gone) {
            (None, _) => {
                let wait = self.keys.foreign_signature_wait(self.settings, self.cached?);
                Some(ForeignStep::StartLeaving { tag, wait })
            }
            // An answer from before the operator's command may still have the key.
            (Some(_), Observation::No(cause)) => {
                let asked_at = self.signers?.asked_at.seconds();
                (asked_at > self.keys.foreign().waiting_since)
                    .then_some(ForeignStep::Keep { tag, cause })
            }
            (Some(end), is_gone) => (end <= self.now && is_gone.holds_after(end))
                .then_some(ForeignStep::Withdraw { tag }),
        }
    }

    fn change_step(&self, change: OperatorChange) -> Option<ForeignStep> {
        let keys = || self.ask_signers(|signers| self.keys.keys_are_exchanged(signers));
        let ds = || match self.parent {
            _ if self.settings.parents.is_empty() => Observation::Unlisted,
            Some(parent) => Observation::of(
                self.keys.parent_fits_change(parent, &self.settings.name),
                parent.asked_at,
            ),
            None => Observation::Unknown,
        };
        let end_if = |is_over: bool| is_over.then_some(ForeignStep::EndChangeStep);
        let repeat = |step, cause| Some(ForeignStep::RepeatChangeStep { step, cause });
        let until = change.until.map(Timestamp::from_seconds);
        match change.step {
            ChangeStep::Keys => end_if(matches!(keys(), Observation::Yes(_))),
            ChangeStep::Ds | ChangeStep::OldDs => end_if(matches!(ds(), Observation::Yes(_))),
            ChangeStep::Caches => match (keys(), ds(), until) {
                (Observation::No(cause), ..) => repeat(ChangeStep::Keys, cause),
                (_, Observation::No(cause), _) => repeat(ChangeStep::Ds, cause),
                (.., None) => self.start_change_wait(),
                (keys, ds, Some(end)) => end_if(
                    end <= self.now
                        && keys.holds_after(end)
                        && ds.holds_after(end)
                        && (change.direction == ChangeDirection::TakeOver
                            || self.are_keys_cached()),
                ),
            },
            ChangeStep::Drain => match until {
                None => self.start_change_wait(),
                Some(end) => end_if(end <= self.now),
            },
            ChangeStep::NameServers | ChangeStep::Done => None,
        }
    }

    fn start_change_wait(&self) -> Option<ForeignStep> {
        let wait: Duration = self.keys.change_wait(self.settings, self.cached?)?;
        Some(ForeignStep::StartChangeWait { wait })
    }

    /// Whether every cached DNSKEY set of ours has all the foreign keys. That is no question in a
    /// take-over, since no resolver has asked our servers yet.
    fn are_keys_cached(&self) -> bool {
        let is_cached =
            |key: &ForeignKey| key.cached_from.is_some_and(|time| time <= self.now.seconds());
        self.keys.foreign().keys.iter().all(is_cached)
    }
}
