//! The operator, who does what the manual and `key list` say.

use std::rc::Rc;
use std::time::Duration;

use super::{DAY, Hsm, World, any};
use crate::config::DnssecAlgorithm;
use crate::registry::Timestamp;
use crate::zone::keys::{ChangeStep, KeySet, KeySetStatus, RolloverKind, RolloverStage};
use crate::zone::publish::schedule::ZoneState;

impl World {
    /// The operator follows `key list`, starts rollovers, makes backups, restarts signers, and vouches
    /// for a clock that is right.
    pub(super) fn operate(&mut self) {
        let now = self.now;
        self.tell_parent();
        if self.is_rolled_back && self.stage() != Some(RolloverStage::DsSeen) {
            self.is_rolled_back = false;
            self.parent.iter_mut().for_each(|server| server.follows_at = now + any(0..DAY));
            self.backups.clear();
        }
        for server in self.parent.iter_mut().filter(|_| !self.is_rolled_back) {
            if server.follows_at <= now && server.ds != self.wanted_ds {
                server.previous = std::mem::replace(&mut server.ds, self.wanted_ds.clone());
            }
        }
        if self.is_settled() {
            self.run_command();
            self.tell_parent();
            if self.backups.back().is_none_or(|(made, _)| *made <= now - DAY) {
                self.backups.push_back((now, self.state.clone()));
            }
        }
        self.backups.retain(|(made, _)| *made > now - 7 * DAY);
        if self.happens(20) {
            for node in self
                .nodes
                .iter_mut()
                .filter(|node| node.clock_error == 0 && node.suspended_until < now)
            {
                let uptime = Duration::from_secs(node.uptime as u64);
                let signer = node.signer.as_mut().filter(|_| !self.has_database_servers);
                signer
                    .into_iter()
                    .for_each(|signer| signer.accept_clock(Timestamp::from_seconds(now), uptime));
            }
        }
        self.meet_offline_deadlines();
        if self.happens(60) {
            let index = fastrand::usize(..self.nodes.len());
            self.nodes[index].signer = None;
            self.note(format!("node {index} is restarted"));
        }
    }

    /// Whether a leader runs, and the state has caught up with what is published.
    pub(super) fn is_settled(&self) -> bool {
        let signer = self.leader.and_then(|index| self.nodes[index].signer.as_ref());
        signer.is_some_and(|signer| matches!(signer.state, ZoneState::Leading { draft: None, .. }))
    }

    /// Asks the parent for the DS that `key ds` prints, in place of any earlier request.
    fn tell_parent(&mut self) {
        let now = self.now;
        let keys = &self.state.keys;
        let may_add_first_ds = self.wanted_ds.is_empty()
            && keys.rollover().is_none()
            && keys.ds_from.is_some_and(|time| time <= now);
        if self.safe.is_some() && !self.wanted_ds.is_empty() {
            return self.tell_parent_of_offline_ksk();
        }
        let is_change_at_parent = keys
            .foreign()
            .change
            .is_some_and(|change| matches!(change.step, ChangeStep::Ds | ChangeStep::OldDs));
        let is_due = keys.awaits_parent() || may_add_first_ds || is_change_at_parent;
        if is_due && *self.wanted_ds != keys.plan().all_at_parent() {
            self.wanted_ds = Rc::new(keys.plan().all_at_parent());
            self.parent.iter_mut().for_each(|server| server.follows_at = now + any(0..6 * DAY));
        }
    }

    fn run_command(&mut self) {
        let mut keys = self.state.keys.clone();
        let now = Timestamp::from_seconds(self.now);
        let hsm = Hsm { is_up: true };
        let is_parent_done = self.parent.iter().all(|server| server.ds == self.wanted_ds);
        let ds_wait = self.settings.parent_ds_ttl.0 + self.settings.propagation.0;
        let foreign = self.has_visitors.then(|| self.run_foreign_command(&mut keys)).flatten();
        let done = if let Some(done) = foreign.or_else(|| self.run_offline_command(&mut keys)) {
            done
        } else if keys.status == KeySetStatus::Unsigned {
            let is_unsigned =
                self.state.version.as_ref().is_some_and(|version| version.parts.is_empty());
            KeySet::create(&hsm, &self.settings, KeySetStatus::Generated, now).map(|new| {
                keys = if is_unsigned && self.happens(5) { new } else { keys.clone() };
            })
        } else if keys.awaits_parent() && self.happens(30) {
            keys.cancel_rollover(now)
        } else if keys.awaits_parent() && is_parent_done && self.settings.parents.is_empty() {
            match keys.incoming_ksk() {
                Some(tag) => keys.ds_seen(tag, ds_wait, now),
                None => keys.ds_removed(ds_wait, now),
            }
        } else if is_parent_done && !self.wanted_ds.is_empty() && self.happens(50) {
            use RolloverKind::*;
            let kind = fastrand::choice([Zsk, Ksk, Ksk, Algorithm, Algorithm, Unsign]).unwrap();
            let algorithm = fastrand::choice(DnssecAlgorithm::ALL).unwrap();
            if kind == Unsign {
                keys.note_ds_ttl(&self.ask_parent(now));
            }
            keys.check_rollover(kind, &self.settings)
                .and_then(|()| keys.start_rollover(kind, algorithm, &hsm, &self.settings.name, now))
        } else {
            return;
        };
        if done.is_ok() && keys != self.state.keys {
            self.note(format!("command: {}", keys.last_event()));
            self.state.keys = keys;
            self.backups.clear();
            for signer in self.nodes.iter_mut().filter_map(|node| node.signer.as_mut()) {
                if matches!(signer.state, ZoneState::Leading { .. }) {
                    signer.state = ZoneState::Starting;
                }
            }
        }
    }
}
