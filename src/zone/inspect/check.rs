//! What `check` tries of the zones: all that a build needs, short of signing.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use rustix::fs::{Access, Mode, access};
use rustix::process::geteuid;

use super::diff::diff;
use super::static_records::{child_delegations, static_records};
use crate::config::{Settings, ZoneSettings};
use crate::health::Severity;
use crate::output_file::check_folder;
use crate::policy::RegistryView;
use crate::registry::{Timestamp, counted};
use crate::state::StateStore;
use crate::state::zones::HoldBackReason;
use crate::zone::content::{ChangeLimit, DelegationSource, DraftZone, SyncScope};
use crate::zone::keys::{KeySetStatus, KeyStore};
use crate::zone::publish::{
    ApexFiles, LogWatch, NewerZoneFile, PublicationSurvey, StoredZone, admit, child_finding,
    parent_finding, reconcile, signer_findings,
};
use crate::zone::verify::external_verifier_path;
use crate::zone::{catalog, survey};

/// What `check` has found about the zones.
#[derive(Default)]
pub struct ZoneInspection {
    /// Why a zone could not be published, or is bogus.
    pub problems: Vec<anyhow::Error>,
    /// What would be published all the same, and may not be meant.
    pub warnings: Vec<String>,
}

/// Tries every zone. `view` is the registry, if it could be read.
pub async fn check(
    settings: &Settings,
    store: &StateStore,
    view: Option<&RegistryView>,
) -> ZoneInspection {
    if !settings.publisher.enabled {
        return ZoneInspection::default();
    }
    let mut problems = ApexFiles::problems(settings);
    let mut warnings = Vec::new();
    let view = view.filter(|_| problems.is_empty());
    problems.extend(store.check_lock_file().err());
    let key_store = KeyStore::new(settings);
    for zone in &settings.zones {
        let keys = check_keys(zone, store, &key_store).await.map(|found| {
            warnings.extend(found.iter().map(|warning| format!("{}: {warning}", zone.label())));
        });
        let draft = match view.filter(|_| keys.is_ok()) {
            Some(view) => try_to_draft(settings, store, zone, view).await,
            None => Ok(()),
        };
        if let Some(view) = view.filter(|_| keys.is_ok()) {
            let found =
                compare_with_published(settings, store, zone, view).await.unwrap_or_default();
            warnings.extend(found.iter().map(|warning| format!("{}: {warning}", zone.label())));
        }
        let outcomes = [keys, check_output(zone), check_external_verifier(zone), draft];
        let failures = outcomes.into_iter().filter_map(Result::err);
        problems.extend(failures.map(|error| error.context(zone.label())));
    }
    if let Some(section) = &settings.catalog {
        let departures = catalog::departure_warnings(section, &settings.zones, store).await;
        warnings.extend(departures.unwrap_or_default());
    }
    if !settings.czds.zones().is_empty() {
        let folder = check_folder(&settings.czds.folder);
        problems.extend(folder.context("[czds]: the daily files cannot be written").err());
    }
    ZoneInspection { problems, warnings }
}

/// Makes a leader's checks of the keys, and opens them. Returns warnings.
async fn check_keys(
    zone: &ZoneSettings,
    store: &StateStore,
    key_store: &KeyStore,
) -> Result<Vec<String>> {
    let now = Timestamp::now();
    let mut stored = StoredZone::read(zone, store).await?;
    let survey = PublicationSurvey::ask(zone, now).await?;
    stored.keys = reconcile(zone, &stored.keys, stored.info.as_ref(), &survey, now)?.keys;
    let first_keys = admit(zone, &stored.keys, stored.info.as_ref(), &survey)?;
    let mut warnings = Vec::from_iter(survey.shadow_warning(zone, &stored.keys, &first_keys));
    if zone.sign || stored.signs() {
        key_store.check()?;
        key_store.open(stored.keys.plan())?;
        let missing = key_store.check_coming_keys(&stored.keys).err();
        warnings.extend(missing.map(|error| format!("a key that is about to sign: {error:#}")));
    }

    let name = &zone.name;
    if !zone.sign && stored.signs() {
        warnings.push(format!(
            "sign is false, and the zone stays signed until the parent has no DS for it. \
             `zoneherald key unsign {name}` asks the parent to remove it"
        ));
    } else if !zone.sign && stored.was_signed() && stored.keys.status != KeySetStatus::Unsigned {
        warnings.push(format!(
            "sign is false, so its next version loses all signatures, and is bogus wherever its DS \
             is known. To do that safely, set sign = true and run `zoneherald key unsign {name}`"
        ));
    }
    let answers = survey.parent.as_ref().filter(|_| stored.info.is_some() && warnings.is_empty());
    if let Some(finding) = answers.and_then(|answers| parent_finding(&stored, answers)) {
        ensure!(finding.severity != Severity::Critical, "{finding}");
        warnings.push(finding.to_string());
    }
    let signers = survey::ask_signers(&stored.keys.other_signers(zone), name, now).await;
    for finding in signer_findings(&stored, &signers) {
        ensure!(finding.severity != Severity::Critical, "{finding}");
        warnings.push(finding.to_string());
    }
    Ok(warnings)
}

/// Warnings of what the next version would leave out or undo. [`try_to_draft`] reports its errors.
async fn compare_with_published(
    settings: &Settings,
    store: &StateStore,
    zone: &ZoneSettings,
    view: &RegistryView,
) -> Result<Vec<String>> {
    let mut children = child_delegations(settings, store, zone, view).await?;
    children.retain(|(_, delegation)| delegation.is_foreign());
    let mut warnings =
        Vec::from_iter(children.iter().map(|(child, _)| child_finding(child).to_string()));
    let static_records = &static_records(settings, store, zone, view).await?;
    let registry = DelegationSource { settings: zone, static_records, view, now: Timestamp::now() };
    warnings.extend(registry.displacement_warnings());

    let StoredZone { keys, info, .. } = StoredZone::read(zone, store).await?;
    let is_restored =
        PublicationSurvey::on_disk(zone)?.newest_unknown(&keys, info.as_ref()).is_some();
    if let Some(file) = zone.output.as_ref().filter(|_| is_restored) {
        let found = diff(settings, store, zone, view, file).await?;
        let records = (found.only_here.len() + found.only_in_file.len()) as u64;
        if records > 0 {
            warnings.push(format!(
                "its file is newer than the state, and differs from the registry's database in {}. If \
                 that database has been restored too and its change log does not show that, publishing \
                 undoes those changes, takedowns included. See them with `zoneherald zone diff {} {}`",
                counted(records, "record"),
                zone.name,
                file.display()
            ));
        }
    }
    Ok(warnings)
}

/// Reads the stored version back, and brings its names into line with the registry in memory.
async fn try_to_draft(
    settings: &Settings,
    store: &StateStore,
    zone: &ZoneSettings,
    view: &RegistryView,
) -> Result<()> {
    let mut stored = StoredZone::read(zone, store).await?;
    stored.load(store).await?;
    let statics = static_records(settings, store, zone, view).await?;
    // A running signer may have replaced the file since the state was read.
    let survey = PublicationSurvey::on_disk(zone)?;
    let newer_file = NewerZoneFile::read(&StoredZone::read(zone, store).await?, &survey).await?;
    let mut log_watch = LogWatch::default();
    log_watch.note_newer_file(newer_file.as_ref().map(|file| file.position));
    let base = newer_file.map_or_else(|| stored.contents(), |file| file.delegations);
    let mut draft = DraftZone::new(base, ChangeLimit::new(store.change_limit(&zone.name).await?));
    let registry =
        DelegationSource { settings: zone, static_records: &statics, view, now: Timestamp::now() };
    // A running signer may have published from a later reading than ours.
    let earlier_version = stored.info.as_ref().filter(|info| info.published() < view.read_at());
    let history = log_watch.history(view, earlier_version);
    draft.update(registry, &SyncScope::Everywhere, history)?;
    ensure!(
        draft.change_limit.held() == 0,
        "the change limit holds back {} to delegations, because {}. Once `zoneherald zone status` \
         shows them, and if they are meant, release them with `zoneherald zone approve {}`",
        counted(draft.change_limit.held(), "change"),
        HoldBackReason::describe(&draft.change_limit.reasons()),
        zone.name
    );
    Ok(())
}

fn check_output(zone: &ZoneSettings) -> Result<()> {
    let Some(file) = &zone.output else { return Ok(()) };
    let checked = || {
        ensure!(!file.is_dir(), "it is a folder; name a file in `output`");
        let folder = file.parent().unwrap_or(file);
        check_folder(folder)?;
        ensure!(
            !is_protected(file, folder),
            "it belongs to another user, in a folder with the sticky bit; remove it"
        );
        Ok(())
    };
    checked().with_context(|| format!("cannot write {}", file.display()))
}

/// Whether the sticky bit keeps this user from replacing the file.
fn is_protected(file: &Path, folder: &Path) -> bool {
    let (Ok(file), Ok(folder)) = (fs::symlink_metadata(file), fs::metadata(folder)) else {
        return false;
    };
    let is_sticky = Mode::from_raw_mode(folder.mode()).contains(Mode::SVTX);
    is_sticky && ![0, file.uid(), folder.uid()].contains(&geteuid().as_raw())
}

/// The program is only looked for. It verifies signed zones, and `check` signs none.
fn check_external_verifier(zone: &ZoneSettings) -> Result<()> {
    let Some(program) = zone.verify_command.first() else { return Ok(()) };
    let path = external_verifier_path(zone, program);
    let candidates: Vec<PathBuf> = match path.is_absolute() {
        true => vec![path],
        false => std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default())
            .map(|folder| folder.join(&path))
            .collect(),
    };
    let is_program = |file: &PathBuf| file.is_file() && access(file, Access::EXEC_OK).is_ok();
    ensure!(
        candidates.iter().any(is_program),
        "cannot run the external verifier {program}; install it, make it executable, or give its whole path"
    );
    tempfile::tempfile()
        .context("cannot write a file for the external verifier; set TMPDIR to a folder")?;
    Ok(())
}
