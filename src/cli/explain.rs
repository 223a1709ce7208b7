//! `explain`: says whether one name is in its zone, and why.

use std::collections::BTreeMap;
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::{Context, Result};
use serde::Serialize;

use super::context::{CommandContext, load_view, load_view_of_name};
use crate::config::Settings;
use crate::policy::{
    LifecycleStage, Lookup, NameAnswer, Policy, RegistryView, StatedReason, ZonePlacement,
};
use crate::registry::{Name, NameRef, Timestamp};
use crate::source::{CanonicalForm, LoadScope, NameScope};
use crate::state::StateStore;
use crate::state::zones::HoldBackReason;
use crate::zone::NameInZone;

/// The options of `explain`.
#[derive(clap::Args)]
pub struct Arguments {
    /// Explain this domain name, which may be given in Unicode or in A-labels.
    name: Name,
    /// Read the whole registry, and not only the rows that bear on the name.
    #[arg(long)]
    full: bool,
}

/// All that `explain` says about a name.
#[derive(Serialize)]
struct Explanation<'a> {
    name: NameRef<'a>,
    zone: NameRef<'a>,
    registered: bool,
    variant_of: Option<NameRef<'a>>,
    /// Whether the rules put it into the zone. While the change limit holds a change back, the
    /// published zone differs.
    in_zone: bool,
    /// Every reason why it is kept out.
    reasons: Vec<StatedReason<'a>>,
    /// What the reasons do not say.
    notes: Vec<String>,
    /// The profile's word for its place in its life cycle.
    state: Option<&'a str>,
    statuses: Vec<&'a str>,
    dates: BTreeMap<LifecycleStage, Timestamp>,
    /// When the clock alone will put the name in or take it out.
    next_change: Option<Timestamp>,
    #[serde(flatten)]
    published: NameInZone,
}

/// Reads what the registry has that bears on the name's explanation.
async fn load_what_bears_on(
    name: NameRef<'_>,
    settings: &Settings,
    store: &StateStore,
) -> Result<RegistryView> {
    let policy = Arc::new(Policy::load(&settings.zones)?);
    let mut scope = NameScope::new(name, &settings.zones);
    if let Some(above) = policy.zone_above(name) {
        let zone = settings.zone(above.name.as_ref())?;
        scope.domains = crate::zone::child_zones(settings, zone);
        scope.hosts = crate::zone::static_name_servers(settings, zone, name)?;
    }
    let canonical = policy.zone_of(name).filter(|zone| zone.has_look_alikes());
    let canonical = canonical.map(|zone| |name: NameRef<'_>| zone.canonical(name).into_owned());
    scope.canonical = canonical.as_ref().map(|canonical| canonical as CanonicalForm<'_>);
    load_view_of_name(settings, store, policy.clone(), &scope).await
}

/// Reads the registry, and explains the name.
pub async fn run(
    Arguments { name, full }: Arguments,
    context: &CommandContext,
) -> Result<ExitCode> {
    let (settings, store) = context.open().await?;
    let name = name.as_ref();
    let view = match full {
        true => load_view(&settings, &store, LoadScope::All).await?,
        false => load_what_bears_on(name, &settings, &store).await?,
    };
    let now = Timestamp::now();
    let policy = view.policy();
    let zone = policy.zone_of(name).with_context(|| format!("{name} is in none of the zones"))?;
    let status = view.delegation_status(name, now);
    let is_apex = policy.zone_named(name).is_some();
    let mut explanation = Explanation {
        name,
        zone: zone.name.as_ref(),
        registered: status.is_some(),
        variant_of: status.filter(|status| status.is_variant()).map(|status| status.domain.name()),
        in_zone: is_apex || status.is_some_and(|status| status.is_delegated()),
        reasons: status.iter().flat_map(|status| view.stated_reasons(status, now)).collect(),
        notes: Vec::new(),
        state: None,
        statuses: Vec::new(),
        dates: BTreeMap::new(),
        next_change: status.and_then(|status| view.next_scheduled_change(&status, now)),
        published: crate::zone::explain(&settings, &store, &view, name, now).await?,
    };
    match Lookup::public(&view, now).name(name) {
        _ if is_apex => {
            explanation.add_note("It is a zone of ours: its apex file and keys decide its records.")
        }
        NameAnswer::Registered(domain) => {
            explanation.state = domain.state();
            explanation.statuses = domain.status_words();
            explanation.dates = LifecycleStage::timeline(domain.dates).into_iter().collect();
            if domain.placement() == ZonePlacement::Suffix {
                explanation.add_note(
                    "It is a suffix: names are registered under it, and it is never delegated.",
                );
            }
        }
        NameAnswer::Reserved(found) => {
            explanation
                .add_note(format!("It is reserved, not registered. {}", found.reason).trim_end());
        }
        NameAnswer::Applied(all) => {
            explanation.add_note(&format!("It is not registered. Applications: {}.", all.len()))
        }
        NameAnswer::Beneath(parent) => {
            explanation.add_note(&format!("It is not registered, and lies beneath {parent}."))
        }
        NameAnswer::Invalid(reason) => {
            explanation.add_note(&format!("It is not registered, and cannot be. {reason}."))
        }
        NameAnswer::Free(_) | NameAnswer::Foreign => explanation.add_note("It is not registered."),
    }
    let lifted = status.map(|status| view.lifted_reasons(&status, now)).unwrap_or_default();
    if !lifted.is_empty() {
        explanation.add_note(&format!("A rule of its profile sets aside: {}.", lifted.join(", ")));
    }
    if status.is_some_and(|status| status.is_unsigned_variant()) {
        explanation.add_note(
            "It goes out unsigned: stored DS data cannot serve a variant. Store the key instead.",
        );
    }
    if explanation.published.overridden && !is_apex {
        explanation
            .add_note("The apex file or a child zone has this name or one beneath it, and wins over the database.");
        explanation.in_zone = !explanation.published.records.is_empty();
        explanation.next_change = None;
    }
    if let Some(held) = &explanation.published.held_back {
        let what = if held.removal { "its removal" } else { "a change to it" };
        explanation.add_note(&format!(
            "The change limit has held back {what} since {}, because {}. Until \
             `zoneherald zone approve {}` releases that, the name stays as it was last published.",
            held.since,
            HoldBackReason::describe(&[held.reason]),
            zone.name
        ));
    }
    context.report(&explanation, Explanation::text)?;
    Ok(ExitCode::SUCCESS)
}

impl Explanation<'_> {
    fn add_note(&mut self, text: &str) {
        self.notes.push(text.into());
    }

    fn text(&self) -> String {
        let is_held = self.published.held_back.is_some();
        let verdict = match (self.in_zone, is_held) {
            (true, false) => "is in",
            (false, false) => "is not in",
            (true, true) => "is waiting to change in",
            (false, true) => "is waiting to leave",
        };
        let mut lines = vec![format!("{} {verdict} the zone \"{}\".", self.name, self.zone)];
        lines.extend(self.variant_of.map(|domain| format!("  It is a variant of {domain}.")));
        lines.extend(
            self.reasons.iter().map(|reason| format!("  {}: {}", reason.word, reason.meaning)),
        );
        lines.extend(self.notes.iter().map(|note| format!("  {note}")));
        if self.registered {
            lines.push(String::new());
            lines.extend(self.state.map(|state| format!("State:       {state}")));
            lines.push(format!("Statuses:    {}", self.statuses.join(", ")));
            let verb = if self.in_zone { "leaves" } else { "enters" };
            lines.push(match self.next_change {
                Some(time) => format!("Next change: it {verb} the zone at {time}"),
                None => "Next change: none without a write to the database".into(),
            });
        }
        lines.push(String::new());
        lines.extend((is_held && self.in_zone).then(|| "; once the change is approved".into()));
        lines.extend(self.published.records.iter().cloned());
        lines.join("\n")
    }
}
