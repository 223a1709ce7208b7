//! What a zone's task does for `zone build`, whether that runs in this process or in another.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, anyhow};

use super::ZoneTask;
use crate::policy::RegistryView;
use crate::registry::Timestamp;
use crate::state::zones::LostLeadership;
use crate::tasks::run_blocking;
use crate::zone::sign::SigningScope;
use crate::zone::survey;

/// How long a requested build waits for a reading of the registry that is as new as the request.
const FRESH_VIEW_TIMEOUT: Duration = Duration::from_secs(15);

impl ZoneTask {
    /// Whether a `zone build` in another process is waiting for this leader.
    pub(super) fn has_build_request(&self) -> bool {
        let row = &self.publisher.stored.row;
        row.requested_build > row.answered_build && self.publisher.epoch().is_ok()
    }

    /// Builds the zone for a `zone build` in another process, once the registry has been read since
    /// its request. Returns whether it did.
    pub(super) async fn answer_build_request(&mut self) -> bool {
        if !self.has_build_request() {
            return false;
        }
        let row = self.publisher.stored.row.clone();
        let now = Timestamp::now();
        let seen_at = *self.request_seen_at.get_or_insert(now);
        let read_at = self.registry_input().map(|input| input.view.read_at());
        let is_fresh = read_at.is_some_and(|read_at| read_at >= seen_at);
        if !is_fresh && (seen_at..seen_at + FRESH_VIEW_TIMEOUT).contains(&now) {
            return false;
        }
        let context = self.publisher.context.clone();
        let built = match run_blocking(move || context.reload_apex_files()).await {
            Ok(()) => self.build(false).await,
            Err(error) => Err(error),
        };
        let failure = match built {
            Err(error) if error.is::<LostLeadership>() => return true,
            Err(error) => format!("{error:#}"),
            Ok(()) if is_fresh => String::new(),
            Ok(()) => format!(
                "the running signer has not read the registry's database since {}; see its log",
                read_at.map_or("it started".into(), |time| time.to_string())
            ),
        };
        let store = &self.publisher.context.store;
        if store.answer_build(self.publisher.name(), row.requested_build, &failure).await.is_ok() {
            self.publisher.stored.row.answered_build = row.requested_build;
            self.request_seen_at = None;
        }
        true
    }

    /// Sets the registry that the next rounds go by.
    pub fn set_view(&mut self, view: Option<Arc<RegistryView>>) {
        self.view = view;
    }

    /// Publishes a new serial and writes the file, whatever has changed or failed before. With
    /// `resign`, or if a request asks for that, every signature is made anew by the system's clock.
    pub async fn build(&mut self, resign: bool) -> Result<()> {
        let row = &self.publisher.stored.row;
        let resign = resign || row.requested_resign > row.answered_build;
        self.failures.end_backoffs();
        if resign {
            self.publisher.load_unless_damaged().await?;
            self.publisher.accept_clock();
            let mut keys = self.publisher.stored.keys.clone();
            keys.restart_waits(Timestamp::now());
            self.publisher.save_keys(keys).await?;
        }
        let settings = self.publisher.stored.settings.clone();
        if !settings.parents.is_empty() {
            let now = self.publisher.read_clock().now;
            self.parent_query = None;
            self.parent_answers = Some(survey::ask_parent(&settings, now).await);
        }
        if !settings.other_signers.is_empty() {
            let now = self.publisher.read_clock().now;
            self.signer_query = None;
            self.signer_answers = Some(self.ask_signers(now).await);
        }
        let scope = if resign { SigningScope::Resign } else { SigningScope::Build };
        self.take_steps(Some(scope)).await;
        if let Some(version) =
            self.publisher.in_service().filter(|_| self.publisher.draft().is_some())
        {
            self.publisher.file.write_now(&self.publisher.stored, &version).await;
            if let Some(query) = self.parent_query.take() {
                self.parent_answers = query.await.ok();
            }
            // The wait of a rollover's stage starts only now that the file has it.
            self.read_secondary_serials().await;
            if self.failures.reason().is_none() {
                self.take_steps(None).await;
                self.write_if_behind().await;
            }
        }
        self.report().await;
        self.publisher.epoch()?;
        self.failure().map_or(Ok(()), |reason| Err(anyhow!(reason)))
    }

    async fn write_if_behind(&mut self) {
        if let Some(version) =
            self.publisher.in_service().filter(|_| self.publisher.file.failure().is_none())
        {
            self.publisher.file.write_now(&self.publisher.stored, &version).await;
        }
    }
}
