//! Makes a key signing request: the ZSKs of the time ahead, and when each is published.
//!
//! A request goes on with the calendar of the stored bundles. So it does not matter how many of
//! those are served before its response comes.

use std::collections::BTreeSet;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};

use super::bundle::{Bundle, MAX_RECORDS, SignedSet, is_ksk};
use super::state::Settling;
use crate::config::{TimeSpan, ZoneSettings};
use crate::registry::Timestamp;
use crate::zone::keys::key::{KeyGenerator, KeyRole, RolloverPart};
use crate::zone::keys::key_set::KeySet;

/// The longest time that one request can be for.
const LONGEST_REQUEST: TimeSpan = TimeSpan::days(3 * 366);
/// The most ZSK rollovers in one request.
const MAX_ROLLOVERS: u32 = 100;

/// What the operator asks of a request.
#[derive(Clone, Copy)]
pub struct RequestOptions {
    /// How far ahead it reaches.
    pub period: Duration,
    /// Whether the present ZSK and those made ahead are doubted, so that a new one comes at once.
    pub rolls_zsk: bool,
}

/// When one ZSK is published.
struct Span {
    dnskey: Vec<u8>,
    from: Timestamp,
    /// `None` while it has no successor.
    until: Option<Timestamp>,
}

impl KeySet {
    /// Makes the ZSKs for a request, and returns its bundles. It replaces any request that has not
    /// been answered, and uses that one's keys again.
    pub fn request(
        &mut self,
        options: RequestOptions,
        generator: &dyn KeyGenerator,
        settings: &ZoneSettings,
        now: Timestamp,
    ) -> Result<Vec<Bundle>> {
        let now = Timestamp::from_seconds(now.seconds());
        let end = now + options.period;
        let lifetime = settings.zsk_lifetime.0;
        ensure!(
            (Duration::from_secs(1)..=LONGEST_REQUEST.0).contains(&options.period),
            "--for must be from 1s to {LONGEST_REQUEST}"
        );
        ensure!(
            lifetime.is_zero() || options.period <= lifetime * MAX_ROLLOVERS,
            "that takes more than {MAX_ROLLOVERS} ZSKs; ask for less time, or raise zsk_lifetime"
        );
        if let Some(rollover) = self.rollover.filter(|_| self.served_bundle().is_none()) {
            bail!("its {} is not over; `key list` says when it is", rollover.kind.name());
        }
        self.check_move_offline()?;
        let algorithm = self.signing_zsks().next().map(|key| key.algorithm).context(
            "its KSK signs the whole zone; give it a ZSK first, with `key roll ZONE zsk`",
        )?;
        let next_zsk = self.next_zsk.take().filter(|key| key.algorithm == algorithm);
        self.offline.get_or_insert_default().zsks.extend(next_zsk);

        // Each of a rollover's two waits is shorter than `signature_refresh`.
        let overlap = settings.signature_refresh.0 * 2;
        let mut spans = self.stored_calendar(options.rolls_zsk, now + overlap, now);
        let mut unused = self.unused_zsks(options.rolls_zsk).into_iter();
        let mut due = match options.rolls_zsk {
            true => Some(now),
            false => self.first_free_rollover(&spans, lifetime, now),
        };
        while let Some(from) = due.filter(|due| *due < end) {
            let dnskey = match unused.next() {
                Some(dnskey) => dnskey,
                None => {
                    let key =
                        self.make_key(generator, &settings.name, KeyRole::Zsk, algorithm, now)?;
                    let dnskey = key.dnskey.clone();
                    self.offline.get_or_insert_default().zsks.push(key);
                    dnskey
                }
            };
            for span in &mut spans {
                span.until.get_or_insert(from + overlap);
            }
            spans.push(Span { dnskey, from, until: None });
            due = Some(from + lifetime).filter(|_| !lifetime.is_zero());
        }

        // The offline side signs anew for each bundle. One just before a ZSK goes thus lets the
        // signer keep that key for a whole signature's life beyond the calendar.
        let last_with = |span: &Span| Some(span.until? - settings.propagation.0);
        let changes =
            spans.iter().flat_map(|span| [Some(span.from), last_with(span), span.until]).flatten();
        let times = changes.filter(|time| (now..end).contains(time)).chain([now, end]);
        let ttl = settings.dnskey_ttl.0.as_secs() as u32;
        let foreign = self.foreign.keys.iter().map(|key| key.dnskey.clone());
        let bundle = |time: Timestamp| {
            let is_published =
                |span: &&Span| span.from <= time && span.until.is_none_or(|until| time < until);
            let keys = spans.iter().filter(is_published).map(|span| span.dnskey.clone());
            let dnskey = SignedSet::new(ttl, keys.chain(foreign.clone()).collect());
            ensure!(
                dnskey.records.len() < MAX_RECORDS - 1,
                "a DNSKEY set would have {} ZSKs; raise zsk_lifetime, or lower signature_refresh",
                dnskey.records.len()
            );
            Ok(Bundle { from: time.seconds(), dnskey, ..Bundle::default() })
        };
        let bundles = BTreeSet::from_iter(times.map(|time| time.seconds()));
        let bundles = bundles.into_iter().map(Timestamp::from_seconds).map(bundle).collect();
        self.offline.get_or_insert_default().requested_until = Some(end.seconds());
        self.note(now, format!("offline KSK: request signatures until {end}"));
        bundles
    }

    /// When our ZSKs are published, as things stand. One that caches may need stays until `grace`
    /// at least, in case the signer is behind the calendar.
    fn stored_calendar(&self, only_present: bool, grace: Timestamp, now: Timestamp) -> Vec<Span> {
        let is_ours =
            |dnskey: &Vec<u8>| !is_ksk(dnskey) && self.all_keys().any(|key| key.dnskey == *dnskey);
        let signs = |dnskey: &[u8]| self.signing_zsks().any(|key| key.dnskey == dnskey);
        let span = |dnskey: Vec<u8>| {
            let from = if signs(&dnskey) { Timestamp::from_seconds(self.zsk_since) } else { now };
            Span { dnskey, from: from.min(now), until: None }
        };
        let mut spans = Vec::from_iter(self.plan().published.into_iter().filter(is_ours).map(span));
        let present = spans.len();
        let Some(offline) = self.offline.as_ref().filter(|_| !only_present) else { return spans };
        for bundle in offline.coming() {
            let from = Timestamp::from_seconds(bundle.from);
            for span in spans.iter_mut().filter(|span| !bundle.has(&span.dnskey)) {
                span.until.get_or_insert(from);
            }
            for dnskey in bundle.zsks().filter(|dnskey| is_ours(dnskey)) {
                if spans.iter().all(|span| span.dnskey != *dnskey) {
                    spans.push(Span { dnskey: dnskey.clone(), from, until: None });
                }
            }
        }
        let has_successor = spans.len() > present;
        for span in spans.iter_mut().take(present) {
            let key = self.all_keys().find(|key| key.dnskey == span.dnskey);
            let is_spent = |part| matches!(part, RolloverPart::Outgoing | RolloverPart::Idle);
            if !has_successor && key.is_some_and(|key| is_spent(key.part)) {
                span.until.get_or_insert(grace);
            }
            if signs(&span.dnskey) || offline.settling != Settling::Done {
                span.until = span.until.map(|until| until.max(grace));
            }
        }
        spans
    }

    /// The ZSKs that an earlier request has made and no stored bundle has. Those that are doubted
    /// are forgotten instead.
    fn unused_zsks(&mut self, are_doubted: bool) -> Vec<Vec<u8>> {
        let zsks = self.offline.iter().flat_map(|offline| &offline.zsks);
        let unused =
            zsks.filter(|key| key.part == RolloverPart::Incoming && !self.is_in_a_bundle(key.id()));
        let unused = Vec::from_iter(unused.map(|key| key.dnskey.clone()));
        if are_doubted {
            self.offline.get_or_insert_default().zsks.retain(|key| !unused.contains(&key.dnskey));
            return Vec::new();
        }
        unused
    }

    /// When the first ZSK rollover begins that no stored bundle has planned. If there are no such
    /// bundles, the ceremony is given a whole lifetime to come back.
    fn first_free_rollover(
        &self,
        spans: &[Span],
        lifetime: Duration,
        now: Timestamp,
    ) -> Option<Timestamp> {
        let lasting = spans.iter().filter(|span| span.until.is_none());
        let due = lasting.map(|span| span.from + lifetime).max().filter(|_| !lifetime.is_zero())?;
        let last = self.offline.as_ref()?.coming().last();
        Some(due.max(last.map_or(now + lifetime, |last| last.start().max(now))))
    }
}
