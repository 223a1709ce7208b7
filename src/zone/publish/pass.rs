//! One pass over a zone: draft, sign, verify. It stores nothing, and leaves what it was given alone,
//! so a pass that fails has changed nothing. Verification also yields the changeset that IXFR serves.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::serial::{SerialFloor, next_serial};
use crate::config::ZoneSettings;
use crate::policy::RegistryView;
use crate::registry::Timestamp;
use crate::tasks::run_on_own_threads;
use crate::zone::clock::ClockReading;
use crate::zone::content::{
    DatabaseHistory, DelegationSource, DraftZone, StaticRecords, SyncScope,
};
use crate::zone::keys::SigningKeys;
use crate::zone::sign::{SignatureTiming, SigningScope, ZoneSigner};
use crate::zone::verify::{Allowances, ResolverCaches, VerifiedZone, Verifier};

/// A pass over more names than this gets threads of its own.
const LARGE_PASS: usize = 500;

/// What a zone's names are brought into line with.
#[derive(Clone)]
pub struct ZoneSource {
    pub view: Arc<RegistryView>,
    pub static_records: Arc<StaticRecords>,
    /// The time that decides which names have been deactivated.
    pub placed_at: Timestamp,
}

impl ZoneSource {
    /// Where a draft that agreed with `old` may differ from this.
    fn scope_since(&self, old: Option<&Self>) -> SyncScope {
        let is_comparable = |old: &&Self| {
            Arc::ptr_eq(&self.static_records, &old.static_records)
                && Arc::ptr_eq(self.view.policy(), old.view.policy())
        };
        match old.filter(is_comparable) {
            Some(old) => SyncScope::Only(self.view.names_changed_since(
                &old.view,
                old.placed_at,
                self.placed_at,
            )),
            None => SyncScope::Everywhere,
        }
    }
}

/// All that one pass works on.
#[derive(Clone)]
pub struct SigningPass {
    pub settings: Arc<ZoneSettings>,
    /// The stored version.
    pub draft: DraftZone,
    /// What its names agree with; `None` has every name compared.
    pub old_source: Option<ZoneSource>,
    /// `None` leaves the names as they are.
    pub source: Option<ZoneSource>,
    /// Whether the source follows on from what the names were last compared with.
    pub history: DatabaseHistory,
    /// `None` for a zone that is left unsigned.
    pub keys: Option<Arc<SigningKeys>>,
    /// What resolvers may have of the versions before the stored one.
    pub caches: ResolverCaches,
    pub scope: SigningScope,
    pub serial_floor: SerialFloor,
    pub clock: ClockReading,
}

/// What a pass has made.
pub struct SigningPassOutcome {
    /// The draft, with the contents that were verified.
    pub draft: DraftZone,
    /// `None` if there is nothing new to publish.
    pub verified: Option<VerifiedZone>,
    /// Whether every name was compared with the registry.
    pub is_full: bool,
    pub verify_time: Duration,
}

impl SigningPass {
    /// Runs the pass. A large one would keep the shared threads busy for seconds, and with them the
    /// changes to every other zone, so it runs on threads of its own.
    pub fn run(self) -> Result<SigningPassOutcome> {
        let names = self.source.as_ref().map(|source| source.scope_since(self.old_source.as_ref()));
        let is_large = self.scope.renewals() > LARGE_PASS
            || match &names {
                Some(SyncScope::Everywhere) => true,
                Some(SyncScope::Only(changed)) => changed.names.len() > LARGE_PASS,
                None => false,
            };
        if !is_large {
            return self.run_on(names);
        }
        run_on_own_threads("signer", || self.run_on(names))
    }

    fn run_on(self, names: Option<SyncScope>) -> Result<SigningPassOutcome> {
        let Self { settings, mut draft, scope, clock, .. } = self;
        let base = draft.contents.clone();
        let is_full = matches!(names, Some(SyncScope::Everywhere));
        let unchanged = |draft| {
            Ok(SigningPassOutcome { draft, verified: None, is_full, verify_time: Duration::ZERO })
        };

        if let Some((source, names)) = self.source.as_ref().zip(names) {
            let registry = DelegationSource {
                settings: &settings,
                static_records: &source.static_records,
                view: &source.view,
                now: source.placed_at,
            };
            draft.update(registry, &names, self.history)?;
        }
        // Only a version stores the lower place in the log, from which a restart must go on.
        let must_publish = self.history == DatabaseHistory::WentBack;
        if scope == SigningScope::Changes
            && !must_publish
            && !is_full
            && draft.contents.since(&base).changes.is_empty()
        {
            return unchanged(draft);
        }

        let timing = SignatureTiming::new(&settings, &clock);
        let timing = if scope == SigningScope::Resign { timing.with_all_due() } else { timing };
        let keys = self.keys.as_deref();
        let renewals = scope.renewals();
        let signer = ZoneSigner { settings: &settings, keys, base: &base, timing, renewals };
        // Moved out, so that each unsigned node is freed as its signed one takes its place.
        let mut zone = signer.sign(std::mem::replace(&mut draft.contents, base.clone()))?;
        if !scope.is_build()
            && !must_publish
            && base.apex().is_some()
            && zone.since(&base).changes.is_empty()
        {
            return unchanged(draft);
        }
        signer.seal(&mut zone, next_serial(self.serial_floor, settings.serial, clock.now))?;

        let offline = keys.and_then(|keys| keys.plan.offline.as_ref());
        let caches = match offline.is_some_and(|offline| offline.is_forced) {
            true => ResolverCaches::default(),
            false => self.caches.after(&base, clock.now),
        };
        let allowances = offline.map(|offline| Allowances {
            has_double_ds: offline.is_forced || !offline.kept_ds.is_empty(),
            has_fixed_key_sets: offline.is_live && offline.bundle.is_some(),
        });
        let verifier = Verifier {
            settings: &settings,
            is_signed: keys.is_some(),
            old: &base,
            caches: &caches,
            allowances: allowances.unwrap_or_default(),
            unpublished: keys.map_or(&[], |keys| &keys.plan.unpublished),
            now: clock.now,
        };
        let started = Instant::now();
        let verified = verifier.verify(zone)?;
        draft.contents = verified.contents().clone();
        Ok(SigningPassOutcome {
            draft,
            verified: Some(verified),
            is_full,
            verify_time: started.elapsed(),
        })
    }
}
