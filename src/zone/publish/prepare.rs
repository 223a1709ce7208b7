//! The step that makes a node ready to lead a zone: it looks at what is published, makes the checks
//! of `preflight`, and starts a draft.

use anyhow::Result;
use futures_util::future::join_all;

use super::file_position::NewerZoneFile;
use super::preflight::{
    self, CopyPlace, FirstKeysAction, PublicationSurvey, PublishedCopy, ReconciledKeys,
};
use super::publisher::{LeaderState, ZonePublisher};
use super::schedule::{VersionState, ZoneState};
use super::stored_zone::StoredZone;
use crate::config::ZoneSettings;
use crate::registry::Timestamp;
use crate::tasks::run_blocking;
use crate::zone::content::{ChangeLimit, DraftZone};
use crate::zone::data::{ZoneContents, ZoneOrigin};
use crate::zone::keys::{KeySet, KeySetStatus};
use crate::zone::survey;

impl PublicationSurvey {
    /// Reads the zone file, and asks nobody.
    pub fn on_disk(settings: &ZoneSettings) -> Result<Self> {
        let file = settings.output.clone().zip(survey::read_zone_file(settings)?);
        let copy = file.map(|(path, apex)| PublishedCopy { place: CopyPlace::File(path), apex });
        Ok(Self { copies: Vec::from_iter(copy), parent: None })
    }

    /// Also asks the secondaries and the parent. A secondary that does not answer is left out: one
    /// that has never had the zone looks the same.
    pub async fn ask(settings: &ZoneSettings, now: Timestamp) -> Result<Self> {
        let mut survey = Self::on_disk(settings)?;
        let ask = async |address| match survey::ask_for_apex(address, &settings.name).await {
            Ok(apex) => Some(PublishedCopy { place: CopyPlace::Secondary(address), apex }),
            Err(error) => {
                let zone = &settings.name;
                tracing::info!(%zone, "the secondary {address} does not show its keys: {error:#}");
                None
            }
        };
        let secondaries = join_all(settings.notify.iter().map(|target| ask(target.address)));
        let (copies, parent) = tokio::join!(secondaries, survey::ask_parent(settings, now));
        survey.copies.extend(copies.into_iter().flatten());
        survey.parent = Some(parent);
        Ok(survey)
    }
}

impl ZonePublisher {
    /// Goes from `Starting` to `Leading`.
    pub async fn prepare(&mut self, now: Timestamp) -> Result<()> {
        let settings = self.stored.settings.clone();
        self.context.store.enter_zone(&settings.name).await?;
        let StoredZone { keys, info, .. } = &self.stored;
        let must_ask = FirstKeysAction::is_needed(&settings, keys, info.as_ref())
            || (!self.has_asked_secondaries
                && (!settings.notify.is_empty() || keys.status == KeySetStatus::Shadow));
        let survey = match must_ask {
            true => PublicationSurvey::ask(&settings, now).await?,
            false => PublicationSurvey::on_disk(&settings)?,
        };
        if survey.newest_unknown(keys, info.as_ref()).is_some() {
            self.take_out_of_service();
        }
        let StoredZone { keys, info, .. } = &self.stored;
        let ReconciledKeys { mut keys, unknown_serial } =
            preflight::reconcile(&settings, keys, info.as_ref(), &survey, now)?;
        let first_keys = preflight::admit(&settings, &keys, info.as_ref(), &survey)?;
        let warning = survey.shadow_warning(&settings, &keys, &first_keys);
        let is_signed_elsewhere = warning.is_some() || (keys.is_signed_elsewhere && !must_ask);
        if let Some(warning) = warning {
            tracing::warn!(zone = %settings.name, "{warning}");
        }

        let context = self.context.clone();
        let zone = settings.clone();
        let make_keys = move || {
            keys = keys.admitted(first_keys, &*context.key_store, &zone, now)?;
            keys.is_signed_elsewhere = is_signed_elsewhere;
            context.key_store.protect(&mut keys).map(|()| keys)
        };
        self.save_keys(run_blocking(make_keys).await?).await?;

        let stored_limit = self.context.store.change_limit(&settings.name).await?;
        let has_new_keys = settings.sign && self.stored.keys.status.is_new();
        let is_replaced = unknown_serial.is_some() || (has_new_keys && self.stored.was_signed());
        let is_usable = self.stored.is_loaded() && self.stored.version().is_some();
        let stored = match is_usable {
            true => self.stored.contents(),
            false => ZoneContents::empty(ZoneOrigin::new(&settings.name)),
        };
        let newer_file = NewerZoneFile::read(&self.stored, &survey).await?;
        let newer_file = newer_file.filter(|_| is_replaced);
        self.log_watch.note_newer_file(newer_file.as_ref().map(|file| file.position));
        // Where the stored version is not what caches hold, only the change limit has a use for it.
        let start_draft = move || {
            let base = match newer_file {
                Some(file) => file.delegations,
                None if is_replaced => stored.bare_delegations(),
                None => stored,
            };
            Ok(DraftZone::new(base, ChangeLimit::new(stored_limit)))
        };
        let zone = run_blocking(start_draft).await?;
        let version = match is_usable && !is_replaced && !has_new_keys {
            true => VersionState::Outdated,
            false => VersionState::Unbuilt,
        };
        self.file.note_found(survey.file_serial());
        // Until the state has caught up, only the secondaries may show that it is behind.
        self.has_asked_secondaries = unknown_serial.is_none();
        let draft = LeaderState { zone, source: None, unknown_serial };
        self.state = ZoneState::Leading { draft, version };
        Ok(())
    }
}

impl PublicationSurvey {
    /// A warning if a shadow run signs, with keys of its own, a zone that has others.
    pub fn shadow_warning(
        &self,
        settings: &ZoneSettings,
        keys: &KeySet,
        first_keys: &FirstKeysAction,
    ) -> Option<String> {
        let is_shadow = match first_keys {
            FirstKeysAction::MakeKeys(status) => *status == KeySetStatus::Shadow,
            FirstKeysAction::Unchanged => settings.sign && keys.status == KeySetStatus::Shadow,
            FirstKeysAction::GoLive => false,
        };
        let evidence = self.signed_elsewhere(settings, keys).filter(|_| is_shadow)?;
        Some(format!(
            "{evidence}, and this shadow run signs it with keys of its own. Do not serve its zone \
             file. Before going live, take over the keys with `zoneherald key import {} FILE...`",
            settings.name
        ))
    }
}
