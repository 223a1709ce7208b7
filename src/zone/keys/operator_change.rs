//! A change of operator without the private keys (RFC 6781, 4.3.5.1): the new operator joins as a
//! second signer, the name servers move, and the old operator leaves.
//!
//! The steps are the same in both directions. No rollover runs meanwhile, so the keys that the two
//! have exchanged stay the right ones. Only an offline KSK's ZSKs go on, as beside any other signer.

use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};

use super::foreign_state::{ChangeDirection, ChangeStep, OperatorChange, key_name};
use super::key_set::{KeySet, KeySetStatus};
use super::parent::{DsVerdict, ParentAnswers};
use super::signers::SignerAnswers;
use super::stage::CacheLifetimes;
use crate::config::ZoneSettings;
use crate::registry::{Name, Timestamp};

impl KeySet {
    /// Starts a change of operator.
    pub fn start_change(&mut self, direction: ChangeDirection, now: Timestamp) -> Result<()> {
        if let Some(rollover) = self.rollover {
            bail!("its {} is not over; `key list` says when it is", rollover.kind.name());
        }
        ensure!(
            !self.is_offline_ksk_changing(),
            "a change of its offline KSK is planned or under way; `key list` says when it is over"
        );
        if let Some(change) = self.foreign.change {
            let name = change.direction.name();
            let is_return = change.step == ChangeStep::Done && direction != change.direction;
            ensure!(is_return, "its {name} has been started; `key list` gives the next step");
        }
        ensure!(
            self.status != KeySetStatus::Shadow || direction == ChangeDirection::HandOver,
            "its keys were made for a shadow run; `key generate` says that they are meant"
        );
        let step = ChangeStep::Keys;
        self.foreign.change =
            Some(OperatorChange { direction, step, until: None, ns_ttl: Duration::ZERO });
        self.foreign.departed.clear();
        self.note(now, format!("{}: begin", direction.name()));
        Ok(())
    }

    /// Stops tracking the change. The foreign keys stay, so both operators can go on signing.
    pub fn stop_change(&mut self, now: Timestamp) -> Result<()> {
        let change = self.foreign.change.take().context("no change of operator is under way")?;
        self.note(now, format!("{}: stopped", change.direction.name()));
        Ok(())
    }

    /// Whether a change of operator waits for something that the operator must see to.
    pub fn is_change_step_due(&self) -> bool {
        let is_due = |step: ChangeStep| !step.is_wait() && step != ChangeStep::Done;
        self.foreign.change.is_some_and(|change| is_due(change.step))
    }

    /// Whether each side publishes the other's keys, as far as `signers` show.
    pub fn keys_are_exchanged(&self, signers: &SignerAnswers) -> DsVerdict {
        if self.foreign.ksks().is_empty() {
            return DsVerdict::No("the other operator's KSK is not among the foreign keys".into());
        }
        if !self.publishes_foreign_keys() {
            return DsVerdict::No("the offline KSK has yet to sign the foreign keys".into());
        }
        match signers.publish(&self.keys_to_share()) {
            DsVerdict::Yes => signers.all(|apex| {
                let missing = self.missing_from(apex).next()?;
                Some(format!("publishes {}, which we lack", key_name(missing)))
            }),
            verdict => verdict,
        }
    }

    /// Whether the parent has the DS records that the change calls for at present: both operators',
    /// and in the end only the new one's.
    pub fn parent_fits_change(&self, parent: &ParentAnswers, zone: &Name) -> DsVerdict {
        let ours = self.plan().entry_points();
        let theirs = self.foreign.ksks();
        let verdicts = if self.foreign.has_moved(ChangeDirection::TakeOver) {
            [parent.confirm(zone, &ours), parent.has_none_for(zone, &theirs)]
        } else if self.foreign.has_moved(ChangeDirection::HandOver) {
            [parent.confirm(zone, &theirs), parent.has_none_for(zone, &ours)]
        } else {
            [parent.confirm(zone, &ours), parent.confirm(zone, &theirs)]
        };
        let [first, second] = verdicts;
        if matches!(second, DsVerdict::No(_)) || first == DsVerdict::Yes { second } else { first }
    }

    /// The operator says that a step has been taken. The servers that are listed must say so too.
    /// `ns_ttl` counts for the step that moves the name servers.
    pub fn confirm_change_step(
        &mut self,
        step: ChangeStep,
        ns_ttl: Duration,
        signers: &SignerAnswers,
        parent: &ParentAnswers,
        settings: &ZoneSettings,
        now: Timestamp,
    ) -> Result<()> {
        let change = self.foreign.change.context("no change of operator is under way")?;
        ensure!(
            step == change.step,
            "the {} is at the step \"{}\", not \"{}\"; `key list` says what to do, and when",
            change.direction.name(),
            change.step.word(),
            step.word()
        );
        let verdict = match step {
            ChangeStep::Keys => self.keys_are_exchanged(signers),
            ChangeStep::Ds | ChangeStep::OldDs => self.parent_fits_change(parent, &settings.name),
            // The name servers have moved, whether or not they should have.
            _ => DsVerdict::Yes,
        };
        if let DsVerdict::No(cause) | DsVerdict::Unknown(cause) = verdict {
            bail!("{cause}; `key list` says what to do");
        }
        self.foreign.note_ttls(signers.ttls());
        self.foreign.change = Some(OperatorChange { ns_ttl, ..change });
        self.end_change_step(settings, now)
    }

    /// Enters the next step, or ends the change.
    pub(super) fn end_change_step(
        &mut self,
        settings: &ZoneSettings,
        now: Timestamp,
    ) -> Result<()> {
        let Some(change) = self.foreign.change else { return Ok(()) };
        let step = ChangeStep::ALL.into_iter().find(|step| *step > change.step);
        let step = step.unwrap_or(ChangeStep::Done);
        self.foreign.change = Some(OperatorChange { step, until: None, ..change });
        self.note(now, describe_step(change.direction, change.step));
        if step == ChangeStep::Done && change.direction == ChangeDirection::TakeOver {
            self.foreign.change = None;
            self.foreign.departed = self.other_signers(settings);
            while let Some(key) = self.foreign.keys.first() {
                self.withdraw_foreign(key.tag(), now)?;
            }
        }
        Ok(())
    }

    /// How long the change's present step lasts, if it is a wait. `cached` is for our own versions.
    pub fn change_wait(&self, settings: &ZoneSettings, cached: CacheLifetimes) -> Option<Duration> {
        let change = self.foreign.change?;
        let keys = cached.keys.max(self.foreign.ttls.keys) + settings.propagation.0;
        match change.step {
            ChangeStep::Caches => {
                Some(keys.max(self.parent_ds_ttl(settings) + settings.propagation.0))
            }
            // A resolver may ask the old servers until its NS set expires, and then keep the answer.
            ChangeStep::Drain => {
                Some(change.ns_ttl + keys.max(self.foreign_signature_wait(settings, cached)))
            }
            _ => None,
        }
    }
}

/// What holds once a step is over, for the timeline.
pub(super) fn describe_step(direction: ChangeDirection, step: ChangeStep) -> String {
    let what = match step {
        ChangeStep::Keys => "each operator publishes the other's keys",
        ChangeStep::Ds => "the parent has a DS for both",
        ChangeStep::Caches => "every cache has those keys and DS records",
        ChangeStep::NameServers => "the name servers have moved",
        ChangeStep::Drain => "no cache has the old operator's servers or signatures",
        ChangeStep::OldDs | ChangeStep::Done => "the old operator's DS is gone",
    };
    format!("{}: {what}", direction.name())
}
