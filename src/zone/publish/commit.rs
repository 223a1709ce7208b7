//! The step that publishes: run a pass, store its version, and only then put that into service.
//!
//! A serial is on disk before anyone sees it, so no crash can make one serial mean two things.

use std::sync::Arc;

use anyhow::{Context, Result, bail};

use super::archive::{self, ImageWriter};
use super::pass::{SigningPass, SigningPassOutcome, ZoneSource};
use super::publisher::{LeaderState, RegistryInput, ZonePublisher};
use super::relatives::children;
use super::schedule::{VersionState, ZoneState};
use super::serial::{SerialFloor, newest};
use super::stored_zone::LoadedVersion;
use super::version_info::VersionInfo;
use super::zone_file;
use crate::registry::Timestamp;
use crate::state::zones::{
    ChangeLimitUpdate, NewVersion, StoredContent, VersionCommit, WriteConflict,
};
use crate::tasks::run_blocking;
use crate::zone::clock::{ClockReading, ClockTrust};
use crate::zone::content::DatabaseHistory;
use crate::zone::data::{Changeset, Journal, ZoneContents, ZoneVersion};
use crate::zone::sign::SigningScope;
use crate::zone::verify::{ResolverCaches, VerifiedZone, run_external_verifier};

impl ZonePublisher {
    /// Publishes what is due and, given the registry, what has changed there.
    pub async fn publish(
        &mut self,
        registry: Option<RegistryInput>,
        scope: SigningScope,
        clock: ClockReading,
    ) -> Result<()> {
        let draft = self.draft().context(WriteConflict)?;
        let source = registry.map(|registry| self.name_source(registry, clock.now)).transpose()?;
        let base = draft.zone.contents.clone();
        let caches = self.known_caches(scope);
        let view = source.as_ref().map(|(_, names)| names.view.clone());
        let history = match &view {
            Some(view) => self.log_watch.history(view, self.stored.info.as_ref()),
            None => DatabaseHistory::Continuous,
        };
        let pass = SigningPass {
            settings: self.stored.settings.clone(),
            draft: draft.zone.clone(),
            old_source: draft.source.clone().filter(|_| !scope.is_build()).map(|(_, names)| names),
            source: source.clone().map(|(_, names)| names),
            history,
            keys: self.signing_keys.clone().filter(|_| self.stored.signs()),
            caches: caches.clone(),
            scope,
            serial_floor: self.serial_floor(draft),
            clock,
        };
        let source = source.or_else(|| draft.source.clone());
        let SigningPassOutcome { draft: mut zone, verified, is_full, verify_time } =
            run_blocking(move || pass.run()).await?;
        self.metrics.verify_seconds.inc_by(verify_time.as_secs_f64());
        if let Some(verified) = verified.as_ref().filter(|_| is_full) {
            self.verify_externally(verified).await?;
        }

        // Should the commit fail, there is no telling what the state store has. So the draft is given
        // up now, and the new one takes its place only once the commit has succeeded.
        self.start_over();
        let limit_changes = zone.change_limit.take_unsaved();
        if let Some(verified) = verified {
            let names = source.as_ref().map(|(_, names)| names);
            self.commit(verified, &base, &caches, names, &limit_changes).await?;
        } else if !limit_changes.is_empty() {
            self.store(None, &limit_changes).await?;
        }
        if let Some(view) = &view {
            self.log_watch.note_pass(view, self.stored.info.as_ref());
        }
        let draft = LeaderState { zone, source, unknown_serial: None };
        self.state = ZoneState::Leading { draft, version: VersionState::Current };
        self.has_asked_secondaries = true;
        if scope.renewals() > 0 {
            self.renewed_at = Some(clock.now);
        }
        Ok(())
    }

    fn name_source(
        &self,
        registry: RegistryInput,
        now: Timestamp,
    ) -> Result<(RegistryInput, ZoneSource)> {
        if let Some(child) = &registry.stale_child {
            bail!(
                "the state of its child zone \"{child}\" is behind what is published of that zone; \
                 build the child first"
            );
        }
        let last = self.draft().and_then(|draft| draft.source.as_ref());
        if let Some(same) = last.filter(|(last, _)| last.is_same(&registry)) {
            return Ok(same.clone());
        }
        let static_records = match last.filter(|(last, _)| last.has_same_static_records(&registry))
        {
            Some((_, names)) => names.static_records.clone(),
            None => {
                let RegistryInput { apex_files, delegations, .. } = &registry;
                Arc::new(apex_files.static_records(
                    &self.context.settings,
                    self.index,
                    delegations,
                )?)
            }
        };
        // A name whose time has run out since the registry was last known to be current may have been
        // renewed meanwhile. So time moves on only as far as that, and never back.
        let stored = self.stored.info.as_ref().map(VersionInfo::placed_at);
        let placed_before = last.map(|(_, names)| names.placed_at).or(stored).unwrap_or(now);
        let placed_at = registry.view.as_of().max(placed_before).min(now);
        let names = ZoneSource { view: registry.view.clone(), static_records, placed_at };
        Ok((registry, names))
    }

    /// What resolvers may have of earlier versions. A wrong clock's times count for nothing, and
    /// neither do the versions that new keys replace.
    fn known_caches(&self, scope: SigningScope) -> ResolverCaches {
        let is_void = scope == SigningScope::Resign || self.stored.keys.status.is_new();
        let info = self.stored.info.as_ref().filter(|_| !is_void);
        info.map(|info| info.caches.clone()).unwrap_or_default()
    }

    fn serial_floor(&self, draft: &LeaderState) -> SerialFloor {
        let keys = &self.stored.keys;
        let is_taking_over =
            self.stored.signs() && (keys.status.is_new() || !self.stored.was_signed());
        let stored = self.stored.info.as_ref().map(|info| info.serial);
        let inherited = keys.inherited_serial.filter(|_| is_taking_over);
        SerialFloor {
            last: newest([stored, inherited, self.file.serial(), draft.unknown_serial]),
            apex_file: self.context.apex_files.load().serial(self.index),
        }
    }

    async fn verify_externally(&self, verified: &VerifiedZone) -> Result<()> {
        if self.stored.settings.verify_command.is_empty() {
            return Ok(());
        }
        let zone = verified.contents().clone();
        let write = move || {
            let mut file = tempfile::Builder::new().suffix(".zone").tempfile()?;
            zone_file::write_text(&zone, file.as_file_mut()).map(|()| file)
        };
        let file =
            run_blocking(write).await.context("cannot write a file for the external verifier")?;
        run_external_verifier(&self.stored.settings, file.path()).await
    }

    /// Makes a version durable, and then puts it into service. `base` is the version before it.
    /// `names` is `None` if the names are still those of the stored version.
    async fn commit(
        &mut self,
        verified: VerifiedZone,
        base: &ZoneContents,
        caches: &ResolverCaches,
        names: Option<&ZoneSource>,
        limit_changes: &ChangeLimitUpdate,
    ) -> Result<()> {
        let (contents, changeset) = verified.into_parts();
        let sequence = self.stored.row.sequence + 1;
        let writer = ImageWriter {
            store: self.context.store.clone(),
            zone: self.name().clone(),
            epoch: self.epoch()?,
        };
        let changeset = Some(changeset).filter(|_| base.apex().is_some());
        let (content, history) = self.pack(&writer, &contents, changeset, sequence).await?;

        let ClockReading { now, trust, .. } = self.read_clock();
        let settings = &self.context.settings;
        let mut info = VersionInfo::new(&contents, caches.after(base, now), now);
        if let Some(names) = names {
            info.set_placed_at(Some(names.placed_at));
            info.log_seq = names.view.log_position().map(|position| position.seq);
            info.log_entry = names.view.history().last_entry;
            info.history = names.view.history().position.clone();
        } else if let Some(last) = &self.stored.info {
            info.set_placed_at(Some(last.placed_at()));
            info.log_seq = last.log_seq;
            info.log_entry = last.log_entry;
            info.history = last.history.clone();
        }
        for child in children(settings, self.index) {
            info.note_child(&contents, &settings.zones[child].name);
        }
        let same_children = self.stored.info.as_ref().filter(|last| last.children == info.children);
        info.children_since = same_children.map(VersionInfo::children_since);
        info.was_clock_ahead = trust == ClockTrust::Ahead;
        if self.stored.signs() {
            info.ds = self.stored.keys.plan().ds(self.name(), &self.stored.settings.ds_digests);
        } else if self.stored.was_signed() && !self.stored.keys.is_empty() {
            let zone = self.name();
            tracing::warn!(%zone, "the zone is no longer signed; it is bogus wherever its DS is known");
        }
        let text = serde_json::to_string(&info)?;
        let stored = self.store(Some(NewVersion { content, info: &text }), limit_changes).await;
        stored.context("cannot store the new version")?;

        tracing::debug!(zone = %self.name(), serial = info.serial, "published");
        let version = ZoneVersion::new(contents, history, now);
        self.checkpoints.start_if_due(writer, &version, sequence);
        self.stored.row.sequence = sequence;
        self.stored.row.version_info = text;
        self.stored.info = Some(info);
        self.stored.loaded = Some(LoadedVersion { version, sequence });
        self.metrics.versions.inc();
        self.put_into_service();
        Ok(())
    }

    /// A version's stored form, and the history that serves IXFR from it. That is one more journal
    /// entry if the changeset fits the journal, and else a whole image.
    async fn pack(
        &mut self,
        writer: &ImageWriter,
        contents: &ZoneContents,
        changeset: Option<Changeset>,
        sequence: i64,
    ) -> Result<(StoredContent, Journal)> {
        let journal_limit = archive::journal_limit(&self.stored.settings);
        let changeset = changeset.filter(|changeset| changeset.bytes() <= journal_limit);
        if let Some((changeset, last)) = changeset.zip(self.stored.version()) {
            let packed = archive::pack_changeset(&changeset);
            let mut history = last.history.clone();
            self.checkpoints.backlog += changeset.bytes();
            history.push(changeset, journal_limit);
            return Ok((StoredContent::Changeset(packed), history));
        }
        self.checkpoints.finish().await;
        self.checkpoints.backlog = 0;
        Ok((
            StoredContent::Image(writer.store_image(contents, sequence).await?),
            Journal::default(),
        ))
    }

    async fn store(
        &self,
        version: Option<NewVersion<'_>>,
        change_limit: &ChangeLimitUpdate,
    ) -> Result<()> {
        let commit = VersionCommit {
            zone: self.name(),
            epoch: self.epoch()?,
            basis: &self.stored.row,
            version,
            change_limit,
        };
        self.context.store.commit_zone(commit).await
    }
}
