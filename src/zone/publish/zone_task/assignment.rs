//! How a zone's task follows a reload of the settings.

use std::sync::Arc;

use super::ZoneTask;
use crate::config::ZoneSettings;
use crate::policy::Policy;
use crate::zone::publish::context::SharedSignerState;
use crate::zone::publish::relatives::ParentChildChannels;
use crate::zone::publish::zone_file::ZoneFileWriter;

/// All that one reading of the settings means for one zone.
#[derive(Clone)]
pub struct ZoneAssignment {
    pub context: Arc<SharedSignerState>,
    /// The zone's index in the settings of `context`.
    pub index: usize,
    pub relatives: ParentChildChannels,
    /// The policy from the same settings. The zone is made only from views with this one, since
    /// another may lack the zone, or give some of its names to a child that it does not delegate.
    pub policy: Arc<Policy>,
}

impl ZoneAssignment {
    /// The zone's own settings.
    pub fn settings(&self) -> &ZoneSettings {
        &self.context.settings.zones[self.index]
    }
}

impl ZoneTask {
    /// The assignment that the task was made with, given the policy from its settings.
    pub fn assignment(&self, policy: Arc<Policy>) -> ZoneAssignment {
        ZoneAssignment {
            context: self.publisher.context.clone(),
            index: self.publisher.index,
            relatives: self.relatives.clone(),
            policy,
        }
    }

    /// Goes by a new assignment from now on. If the zone is to be built otherwise, a leader prepares
    /// it anew, as after a restart. The version in service stays meanwhile.
    pub(super) fn take_assignment(&mut self, assignment: &ZoneAssignment) {
        let settings = assignment.settings();
        let publisher = &mut self.publisher;
        let old = std::mem::replace(&mut publisher.stored.settings, Arc::new(settings.clone()));
        publisher.context = assignment.context.clone();
        publisher.index = assignment.index;
        if old.output != settings.output {
            publisher.file = ZoneFileWriter::default();
        }
        if old.notify != settings.notify {
            self.secondary_serials.clear();
        }
        if !old.builds_like(settings) || !self.relatives.has_same_children(&assignment.relatives) {
            publisher.start_over();
            self.parent_query = None;
            self.parent_answers = None;
            self.signer_query = None;
            self.signer_answers = None;
        }
        self.relatives = assignment.relatives.clone();
        self.view = None;
        self.failures.end_backoffs();
    }
}
