//! The steps that open and change a zone's keys.

use std::sync::Arc;

use anyhow::Result;

use super::publisher::ZonePublisher;
use super::schedule::ZoneState;
use crate::registry::Timestamp;
use crate::tasks::run_blocking;
use crate::zone::keys::{KeySet, KeyStep};

impl ZonePublisher {
    /// Gets the private keys that sign at present.
    pub async fn open_keys(&mut self) -> Result<()> {
        let context = self.context.clone();
        let plan = self.stored.keys.plan();
        let open = move || context.key_store.check().and_then(|()| context.key_store.open(plan));
        self.signing_keys = Some(Arc::new(run_blocking(open).await?));
        Ok(())
    }

    /// Takes one key step. It is stored only if this node can sign as it calls for, so keys that
    /// cannot move on still sign.
    pub async fn change_keys(&mut self, step: KeyStep, now: Timestamp) -> Result<()> {
        let context = self.context.clone();
        let settings = self.stored.settings.clone();
        let before = self.stored.keys.clone();
        let take_step = move || {
            let keys = before.after(&step, &*context.key_store, &settings, now)?;
            let new_plan = Some(keys.plan()).filter(|plan| *plan != before.plan());
            Ok((keys, new_plan.map(|plan| context.key_store.open(plan)).transpose()?))
        };
        let (keys, newly_opened) = run_blocking(take_step).await?;
        self.save_keys(keys).await?;
        if let Some(opened) = newly_opened {
            self.signing_keys = Some(Arc::new(opened));
            if let ZoneState::Leading { version, .. } = &mut self.state {
                *version = version.after_key_change();
            }
        }
        Ok(())
    }

    /// Stores the keys, if they differ from the stored ones.
    pub async fn save_keys(&mut self, keys: KeySet) -> Result<()> {
        if keys == self.stored.keys {
            return Ok(());
        }
        let text = keys.to_text()?;
        let revision = self.stored.row.key_revision;
        let saved = self.context.store.save_keys(self.name(), revision, &text, Some(self.epoch()?));
        self.stored.row.key_revision = saved.await?;
        self.stored.row.keys = text;
        if keys.last_event() != self.stored.keys.last_event() {
            tracing::info!(zone = %self.name(), "keys: {}", keys.last_event());
        }
        self.stored.keys = keys;
        self.put_into_service();
        Ok(())
    }
}
