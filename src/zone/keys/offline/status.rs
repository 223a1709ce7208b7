//! What an operator is told about an offline KSK: what the bundles will do, and when to hold the
//! next ceremony.

use std::time::Duration;

use super::bundle::{id_of, is_ksk, names_of};
use super::deadline::{ZskDeadline, ZskStep};
use super::state::Settling;
use crate::config::{TimeSpan, ZoneSettings};
use crate::registry::Timestamp;
use crate::zone::keys::foreign_state::key_name;
use crate::zone::keys::key::{KeyLocation, KeyRole, RolloverPart, ZoneKey};
use crate::zone::keys::key_set::KeySet;
use crate::zone::keys::stage::{RolloverKind, RolloverStage};
use crate::zone::keys::status::{KeyLine, KeyStatus, TimelineEvent};

/// A ceremony is due when the bundles last for less than this. The alert rule has the same threshold.
const CEREMONY_LEAD: Duration = Duration::from_secs(28 * 86_400);
/// How many of the bundles' coming changes a timeline shows.
const COMING_EVENTS: usize = 6;

impl KeySet {
    /// Adds what concerns an offline KSK to the status that online keys would have.
    pub(in crate::zone::keys) fn with_offline_status(
        &self,
        mut status: KeyStatus,
        settings: &ZoneSettings,
        now: Timestamp,
    ) -> KeyStatus {
        status.covered_until = self.covered_until().filter(|_| settings.sign);
        status.ceremony_due = status.covered_until.is_some_and(|until| until < now + CEREMONY_LEAD);
        if status.waiting_for.is_empty() && settings.sign {
            status.next_step =
                self.offline_next_step(&status, settings).unwrap_or(status.next_step);
        }
        if !status.waiting_for.is_empty() || self.awaits_signers(settings) {
            status.next_step += &self.deadline_warning(settings);
        }
        let Some(offline) = &self.offline else { return status };
        let plan = self.plan();
        let entry_points = plan.entry_points();
        let line = |key: &ZoneKey| {
            let published = plan.published.contains(&key.dnskey);
            let is_next = !published && key.role() == KeyRole::Zsk;
            let signs = entry_points.contains(&key.dnskey) || plan.data_signers.contains(key);
            let state = if is_next { "next" } else { key.part.word() };
            KeyLine { state, published, signs, ..self.line(key) }
        };
        let mut keys = self.keys.clone();
        for dnskey in
            plan.published.iter().filter(|dnskey| is_ksk(dnskey) && !self.is_or_was_foreign(dnskey))
        {
            if let Some(model) =
                self.keys.first().filter(|_| self.all_keys().all(|key| key.id() != id_of(dnskey)))
            {
                let private = KeyLocation::Offline;
                keys.push(ZoneKey {
                    dnskey: dnskey.clone(),
                    part: RolloverPart::Idle,
                    private,
                    ..model.clone()
                });
            }
        }
        let is_in_use = |key: &&ZoneKey| {
            key.part == RolloverPart::Incoming || plan.published.contains(&key.dnskey)
        };
        status.keys = keys.iter().chain(offline.zsks.iter().filter(is_in_use)).map(line).collect();

        let planned = |at, what| TimelineEvent { at: Some(at), done: false, what };
        if let (Some(key), Settling::Waiting { until, .. }) =
            (self.successor_zsk(), offline.settling)
        {
            let what = format!("ZSK rollover: sign with {}", key.name());
            status.timeline.push(planned(Timestamp::from_seconds(until), what));
        }
        for deadline in self.zsk_deadlines(settings) {
            let what = format!("ZSK rollover: deadline to {}", deadline.action());
            status.timeline.push(planned(deadline.at, what));
        }
        let bundles = Vec::from_iter(offline.served.iter().chain(offline.coming()));
        let changes = bundles.iter().zip(bundles.iter().skip(1)).flat_map(|(last, next)| {
            let added = names_of(next.dnskey.records.iter().filter(|dnskey| !last.has(dnskey)));
            let gone = names_of(last.dnskey.records.iter().filter(|dnskey| !next.has(dnskey)));
            let changes = [("publish", added), ("withdraw", gone)].into_iter();
            let changes = changes.filter(|(_, names)| !names.is_empty());
            changes.map(move |(verb, names)| {
                planned(next.start().max(now), format!("offline KSK: {verb} {names}"))
            })
        });
        status.timeline.extend(changes.take(COMING_EVENTS));
        let end = status
            .covered_until
            .map(|until| planned(until, "offline KSK: the signatures run out".into()));
        status.timeline.extend(end);
        status
    }

    /// Sentences that give the next deadline, each after a space. They are empty if there is none.
    pub fn deadline_warning(&self, settings: &ZoneSettings) -> String {
        let first = self.zsk_deadlines(settings).into_iter().min_by_key(|deadline| deadline.at);
        first.map_or(String::new(), |deadline| {
            format!(
                " The offline KSK's signatures let this step wait for {}: from {}, the signer may {} \
                 regardless. By the zone's largest TTL before then, a server that is behind must \
                 have caught up or stopped answering.",
                TimeSpan::hours(deadline.at.since(deadline.since).as_secs() / 3600),
                deadline.at,
                deadline.action()
            )
        })
    }

    /// The next step, where it is not what it would be with online keys.
    fn offline_next_step(&self, status: &KeyStatus, settings: &ZoneSettings) -> Option<String> {
        let zone = &settings.name;
        let ceremony = format!(
            "run `zoneherald key ksr {zone}`, have the offline side sign that, and run \
             `zoneherald key import-skr {zone} FILE`"
        );
        let Some(offline) = &self.offline else {
            return (settings.offline_ksk && self.rollover.is_none()).then(|| match self.is_empty() {
                true => format!(
                    "Run `zoneherald key generate {zone}`, or `zoneherald key import` for a live \
                     zone. Then {ceremony}."
                ),
                false => format!("To get the offline KSK's signatures, {ceremony}."),
            });
        };
        let by = status
            .covered_until
            .map_or(String::new(), |until| format!(" The DNSKEY set is covered until {until}."));
        let ceremony = match offline.requested_until {
            Some(_) => format!(
                "Have the offline side sign the request, and run `zoneherald key import-skr {zone} FILE`."
            ),
            None => format!("Hold a ceremony: {ceremony}."),
        };
        let is_short =
            offline.coming().all(|bundle| self.has_ds_for(bundle)) && status.ceremony_due;
        let needs_ceremony = is_short || self.have_foreign_keys_changed();
        let ceremony = match self.have_foreign_keys_changed() {
            true => format!("The offline KSK must sign the change of the foreign keys. {ceremony}"),
            false => ceremony,
        };
        let and_ceremony = if needs_ceremony { format!(" {ceremony}") } else { String::new() };
        let rollover = self.rollover.filter(|rollover| rollover.kind == RolloverKind::Ksk);
        let step = match (rollover.map(|rollover| rollover.stage), self.incoming_ksk()) {
            (Some(RolloverStage::NewKeys), _) => {
                format!(
                    "Leave the DS at the parent as it is, until caches have the new KSK.{and_ceremony}"
                )
            }
            (Some(RolloverStage::AwaitingDs), Some(tag)) if !offline.kept_ds.is_empty() => {
                let confirm = match settings.parents.is_empty() {
                    true => format!(
                        "When all its servers show that, run `zoneherald key ds-seen {zone} {tag}`."
                    ),
                    false => {
                        "The signer asks the servers in `parents`, and goes on by itself.".into()
                    }
                };
                format!(
                    "Have the parent publish every DS that `zoneherald key ds {zone}` prints; the \
                     present one must stay. {confirm}{and_ceremony}"
                )
            }
            _ if self.rollover.is_some()
                || (self.has_ksk() && self.foreign_next_step(settings).is_some()) =>
            {
                format!("{}{and_ceremony}", status.next_step)
            }
            _ if !settings.offline_ksk && self.online_ksks().next().is_none() => format!(
                "offline_ksk is false, and the KSK is offline. Run `zoneherald key roll {zone} ksk` \
                 to replace it with one that signs here, or set offline_ksk = true again."
            ),
            _ if needs_ceremony || offline.requested_until.is_some() => ceremony,
            _ if !offline.kept_ds.is_empty() => format!(
                "Leave the old DS at the parent, until `zoneherald key ds {zone}` no longer prints it."
            ),
            _ => status.next_step.clone(),
        };
        Some(step + &by)
    }
}

impl ZskDeadline {
    /// What is done at the deadline, such as `withdraw ZSK 12345`.
    fn action(&self) -> String {
        let verb = match self.step {
            ZskStep::Sign => "sign with",
            ZskStep::Withdraw => "withdraw",
        };
        format!("{verb} {}", key_name(&self.dnskey))
    }
}
