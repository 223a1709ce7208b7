//! The differences between consecutive versions.

use std::sync::Arc;

use super::{Change, Node, rtype, soa_serial};

/// All that one serial changed. The apex comes first, since its SOA always changes.
pub struct Step {
    pub changes: Vec<Change>,
}

impl Step {
    /// The serial that it starts from.
    pub fn old_serial(&self) -> Option<u32> {
        let apex = self.changes.first()?.old.as_ref()?;
        apex.rrset(rtype::SOA).map(|soa| soa_serial(soa.first()))
    }

    pub fn bytes(&self) -> u64 {
        let nodes = self.changes.iter().flat_map(Change::sides);
        nodes.map(Node::bytes).map(|bytes| bytes.len() as u64).sum()
    }
}

/// The latest steps, oldest first and without a gap. Cheap to clone.
#[derive(Clone, Default)]
pub struct History {
    steps: imbl::Vector<Arc<Step>>,
    bytes: u64,
}

impl History {
    /// Adds the next step, and drops the oldest until at most `limit` bytes remain.
    pub fn push(&mut self, step: Step, limit: u64) {
        self.bytes += step.bytes();
        self.steps.push_back(Arc::new(step));
        while self.bytes > limit
            && let Some(oldest) = self.steps.pop_front()
        {
            self.bytes -= oldest.bytes();
        }
    }

    pub fn len(&self) -> usize {
        self.steps.len()
    }

    pub(super) fn since(&self, serial: u32) -> Option<imbl::Vector<Arc<Step>>> {
        let later = self.steps.iter().rev().position(|step| step.old_serial() == Some(serial))?;
        Some(self.steps.skip(self.steps.len() - later - 1))
    }
}
