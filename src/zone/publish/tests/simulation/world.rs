//! All that surrounds the signers: time, mishaps, the secondaries, the parent and the operator.
//!
//! Mishaps stay within what the manual says a zone survives. No outage of all signing lasts half of
//! `signature_refresh`, no backup is older than a week or than the last command, and a signer starts
//! with a wrong clock only where a database server can tell it the time. Where none can, a clock is
//! never set back by just as much as the signer has been stopped or suspended.

mod offline_side;
mod operator;
mod other_signer;

use std::collections::VecDeque;
use std::ops::Range;
use std::rc::Rc;
use std::time::Duration;

pub use self::offline_side::CeremonyCounts;
use self::offline_side::OfflineSide;
use self::other_signer::OtherSigner;
use super::resolvers::{DsSet, Resolvers};
use super::signer::{Flaw, Hsm, Outside, Signer, State};
use super::version::Version;
use crate::config::{DnssecAlgorithm, DsDigest, TimeSpan, ZoneSettings};
use crate::dns::rdata::DsRdata;
use crate::dns::serial::is_newer;
use crate::registry::Timestamp;
use crate::zone::clock::ClockSources;
use crate::zone::keys::{DsAnswer, ParentAnswers, RolloverKind, RolloverStage, ServerAnswer};
use crate::zone::publish::schedule::ZoneState;

const MINUTE: i64 = 60;
const HOUR: i64 = 3600;
const DAY: i64 = 24 * HOUR;
const START: i64 = 1_900_000_000;
const END: i64 = START + 2 * 365 * DAY;

/// A machine that runs a signer. Each `_until` is the end of a mishap.
#[derive(Default)]
struct Node {
    signer: Option<Signer>,
    file: Option<Rc<Version>>,
    /// How long its process has run, less the time that it was suspended.
    uptime: i64,
    clock_error: i64,
    wrong_clock_until: i64,
    down_until: i64,
    suspended_until: i64,
    hsm_down_until: i64,
}

impl Node {
    /// Moves a wrong clock on, if it would agree with the time that the signer has counted. No signer
    /// can tell that from a clock that has been put right.
    fn avoid_a_false_repair(&mut self, now: i64, elapsed: i64) {
        let Some(last_time) = self.signer.as_ref().and_then(|signer| signer.time) else { return };
        let lead = now + self.clock_error - (last_time.seconds() + elapsed);
        if self.clock_error != 0 && (-MINUTE..=HOUR + MINUTE).contains(&lead) {
            self.clock_error -= 2 * HOUR;
        }
    }
}

#[derive(Default)]
struct Secondary {
    version: Option<Rc<Version>>,
    stalled_until: i64,
    /// Whether it has been stalled since it last heard from the primary.
    has_stalled: bool,
}

#[derive(Default)]
struct ParentServer {
    ds: DsSet,
    previous: DsSet,
    /// When it takes on the DS set that the operator has asked for.
    follows_at: i64,
    unreachable_until: i64,
}

/// One run.
pub struct World {
    settings: ZoneSettings,
    flaw: Option<Flaw>,
    now: i64,
    /// The length of the last round.
    elapsed: i64,
    /// With servers, there are two nodes and other clocks. With SQLite there is one of each.
    has_database_servers: bool,
    nodes: Vec<Node>,
    leader: Option<usize>,
    state: State,
    state_down_until: i64,
    /// No mishap that stops all signing begins before this time.
    calm_until: i64,
    backups: VecDeque<(i64, State)>,
    secondaries: [Secondary; 2],
    parent: [ParentServer; 2],
    ds_ttl: i64,
    wanted_ds: DsSet,
    /// Whether the parent has taken a change back, which the signer has yet to notice.
    is_rolled_back: bool,
    resolvers: Resolvers,
    /// How many rollovers of each kind have ended.
    rollovers: [u32; 4],
    history: VecDeque<String>,
    /// Whether another signer comes and goes in this run.
    has_visitors: bool,
    other: Option<OtherSigner>,
    /// Until when resolvers ask our secondaries.
    asked_until: i64,
    /// Our keys that the parent should have, as they were when the signer began its round.
    own_at_parent: Vec<Vec<u8>>,
    /// How often another signer has come and gone.
    changes: u32,
    /// Set in a run whose KSK goes offline and comes back.
    safe: Option<OfflineSide>,
}

fn any(range: Range<i64>) -> i64 {
    fastrand::i64(range)
}

fn seconds(span: TimeSpan) -> i64 {
    span.0.as_secs() as i64
}

impl World {
    pub fn new(seed: u64, settings: &ZoneSettings, flaw: Option<Flaw>) -> Self {
        fastrand::seed(seed);
        let span = |range| TimeSpan::seconds(any(range) as u64);
        let mut settings = ZoneSettings {
            dnskey_ttl: span(HOUR..DAY),
            ds_ttl: span(HOUR..DAY),
            propagation: span(10 * MINUTE..2 * HOUR),
            ..settings.clone()
        };
        let mut ds_ttl = any(HOUR..3 * DAY);
        if fastrand::u8(..4) == 0 {
            settings.parents.clear();
            ds_ttl = seconds(settings.parent_ds_ttl);
        }
        let has_database_servers = fastrand::bool();
        Self {
            settings,
            flaw,
            now: START,
            elapsed: 0,
            has_database_servers,
            nodes: (0..=u8::from(has_database_servers)).map(|_| Node::default()).collect(),
            leader: None,
            state: State::default(),
            state_down_until: 0,
            calm_until: START + 2 * DAY,
            backups: VecDeque::new(),
            secondaries: Default::default(),
            parent: Default::default(),
            ds_ttl,
            wanted_ds: DsSet::default(),
            is_rolled_back: false,
            resolvers: Resolvers::default(),
            rollovers: [0; 4],
            history: VecDeque::new(),
            has_visitors: false,
            other: None,
            asked_until: i64::MAX,
            own_at_parent: Vec::new(),
            changes: 0,
            safe: None,
        }
    }

    /// Runs two years. Returns how many rollovers of each kind ended, or what went wrong.
    pub fn run(mut self) -> Result<[u32; 4], String> {
        self.run_years().map(|()| self.rollovers)
    }

    /// Runs two years in which other signers come and go. Returns how many did.
    pub fn run_with_other_signers(mut self) -> Result<u32, String> {
        self.has_visitors = true;
        self.settings.algorithm = DnssecAlgorithm::Ed25519;
        self.run_years().map(|()| self.changes)
    }

    fn run_years(&mut self) -> Result<(), String> {
        while self.now < END {
            let is_busy = self.state.keys.rollover().is_some() || self.now < self.calm_until;
            self.elapsed = any(15 * MINUTE..if is_busy { 12 * HOUR } else { DAY });
            self.now += self.elapsed;
            // What the servers had until now, and then what they have from now on.
            self.serve()?;
            self.have_mishaps();
            self.run_signers();
            self.transfer();
            self.run_other_signer();
            self.operate();
            self.serve()?;
        }
        Ok(())
    }

    /// Whether something that happens once in `days` has happened in the last round.
    fn happens(&self, days: i64) -> bool {
        any(0..days * DAY) < self.elapsed
    }

    fn note(&mut self, event: impl std::fmt::Display) {
        self.history.push_back(format!("hour {}: {event}", (self.now - START) / HOUR));
        self.history.drain(..self.history.len().saturating_sub(30));
    }

    /// Lets the resolvers fetch from every server, and validates. An anycast instance that nobody
    /// can ask may be behind by `propagation`.
    fn serve(&mut self) -> Result<(), String> {
        let served_until = self.now + seconds(self.settings.propagation);
        for server in &self.parent {
            self.resolvers.fetch_ds(&server.ds, served_until + self.ds_ttl);
        }
        self.serve_other_signer(served_until);
        let mut validated = self.check_cds();
        for secondary in &mut self.secondaries {
            // The SOA's expire time ends the service of a secondary that stays stalled.
            if secondary.has_stalled {
                secondary.version.take_if(|version| {
                    !version.is_valid_at(self.now + DAY)
                        || !version.has_valid_keys_at(self.now + DAY)
                });
            }
            let Some(version) = &secondary.version else { continue };
            if !version.is_valid_at(self.now) {
                validated = Err(format!("a signature of serial {} is not valid", version.serial));
            }
            if self.now > self.asked_until {
                continue;
            }
            let keys_until = served_until + seconds(self.settings.dnskey_ttl);
            self.resolvers.fetch_zone(
                version,
                keys_until,
                served_until + seconds(self.settings.ds_ttl),
            );
        }
        let mixes = self.validate_with_offline_ksk();
        validated.and(mixes).map_err(|why| {
            let hour = (self.now - START) / HOUR;
            format!("hour {hour}: {why}\n{}", Vec::from(self.history.clone()).join("\n"))
        })
    }

    fn have_mishaps(&mut self) {
        let now = self.now;
        if self.happens(20) {
            let index = fastrand::usize(..2);
            // The other one stays in service.
            if !self.secondaries[1 - index].has_stalled {
                self.secondaries[index].stalled_until = now + any(HOUR..10 * DAY);
                self.secondaries[index].has_stalled = true;
                self.note(format!("secondary {index} stalls"));
            }
        }
        if self.happens(30) {
            self.parent[fastrand::usize(..2)].unreachable_until = now + any(HOUR..5 * DAY);
            self.note("one of the parent's servers cannot be asked");
        }
        // A state that has just been restored may show a stage that ended long ago.
        let is_ds_seen = self.stage() == Some(RolloverStage::DsSeen) && self.is_settled();
        // An earlier DS set may lack the other signer's DS, and no zone survives going back to that.
        if is_ds_seen
            && self.other.is_none()
            && !self.is_rolled_back
            && !self.settings.parents.is_empty()
            && self.happens(6)
        {
            let server = &mut self.parent[fastrand::usize(..2)];
            let was_before = |key: &Vec<u8>| self.state.keys.plan().entry_points().contains(key);
            if !server.previous.is_empty()
                && server.previous.iter().all(was_before)
                && server.previous != server.ds
            {
                server.ds = server.previous.clone();
                self.is_rolled_back = true;
                self.note("the parent takes its change back");
            }
        }
        let index = fastrand::usize(..self.nodes.len());
        if self.happens(40) && self.nodes[index].wrong_clock_until < now {
            let size = any(10 * MINUTE..*fastrand::choice(&[DAY, 20 * DAY, 400 * DAY]).unwrap());
            self.nodes[index].clock_error = if fastrand::bool() { size } else { -size };
            self.nodes[index].wrong_clock_until = now + any(HOUR..20 * DAY);
            self.note(format!("node {index}'s clock leaps by {} s", self.nodes[index].clock_error));
        }
        if now >= self.calm_until && self.happens(8) {
            self.have_outage(index);
        }
    }

    /// One of the mishaps that can stop the signing.
    fn have_outage(&mut self, index: usize) {
        let now = self.now;
        let end = now + any(0..2 * DAY);
        self.calm_until = end + 2 * DAY;
        match fastrand::u8(..6) {
            0 => {
                self.nodes[index].signer = None;
                self.nodes[index].down_until = end;
                self.note(format!("node {index} crashes"));
            }
            1 if self.has_database_servers => {
                self.calm_until = now + any(0..20 * DAY);
                self.nodes[index].hsm_down_until = self.calm_until;
                self.calm_until += DAY;
                self.note(format!("node {index}'s HSM fails for long"));
            }
            1 => {
                self.nodes[index].hsm_down_until = end;
                self.note("the HSM fails");
            }
            2 | 3 => {
                self.nodes[index].suspended_until = end;
                self.note(format!("node {index} is suspended"));
            }
            4 => {
                self.state_down_until = end;
                self.note("no version can be stored");
            }
            _ => self.restore(),
        }
    }

    fn restore(&mut self) {
        let Some((made, backup)) = fastrand::choice(self.backups.iter()).cloned() else { return };
        let loses_files = fastrand::bool();
        for node in &mut self.nodes {
            node.signer = None;
            node.file.take_if(|_| loses_files);
        }
        self.state = backup;
        self.backups.retain(|(time, _)| *time <= made);
        self.note(format!("the backup of hour {} is restored", (made - START) / HOUR));
    }

    fn run_signers(&mut self) {
        let now = self.now;
        let mut running = Vec::new();
        for (index, node) in self.nodes.iter_mut().enumerate() {
            if node.wrong_clock_until <= now
                || (node.signer.is_none() && !self.has_database_servers)
            {
                node.clock_error = 0;
            }
            if node.down_until > now || node.suspended_until > now {
                continue;
            }
            if !self.has_database_servers || self.safe.is_some() {
                node.avoid_a_false_repair(now, self.elapsed);
            }
            node.uptime = if node.signer.is_some() { node.uptime + self.elapsed } else { 0 };
            node.signer.get_or_insert_with(|| Signer::start(&self.settings, &self.state));
            running.push(index);
        }
        let is_able = |index: &usize| {
            let signer = self.nodes[*index].signer.as_ref();
            self.flaw == Some(Flaw::KeepsLock) || signer.is_some_and(|signer| !signer.cannot_sign)
        };
        let present = self.leader.filter(|index| running.contains(index));
        let able = present.filter(is_able).or(running.iter().copied().find(is_able));
        let leader = able.or(present).or(running.first().copied());
        for index in running {
            self.run_signer(index, leader == Some(index));
        }
        if leader != self.leader {
            self.note(format!("the leader is {leader:?}"));
        }
        self.leader = leader;
    }

    fn run_signer(&mut self, index: usize, is_leader: bool) {
        let Some(mut signer) = self.nodes[index].signer.take() else { return };
        let has_led = self.leader == Some(index) && !matches!(signer.state, ZoneState::Standby);
        if !is_leader {
            signer.state = ZoneState::Standby;
        } else if !has_led {
            signer.state = ZoneState::Starting;
        }
        let is_killed = is_leader && self.happens(60);
        if self.flaw == Some(Flaw::TakesAnyDs) {
            self.own_at_parent = self.state.keys.plan().at_parent;
        }
        let node = &self.nodes[index];
        let true_time = [Timestamp::from_seconds(self.now)];
        let mut state = std::mem::take(&mut self.state);
        let before = (state.keys.rollover(), state.keys.last_event().to_owned());
        let outside = Outside {
            settings: &self.settings,
            flaw: self.flaw,
            clocks: ClockSources {
                system: Timestamp::from_seconds(self.now + node.clock_error),
                monotonic: Duration::from_secs(node.uptime as u64),
                databases: if self.has_database_servers { &true_time } else { &[] },
                is_complete: true,
            },
            hsm: Hsm { is_up: node.hsm_down_until <= self.now },
            can_commit: self.state_down_until <= self.now,
            has_changes: fastrand::u8(..4) == 0,
            file: node.file.as_deref(),
            secondaries: self.secondaries.each_ref().map(|secondary| secondary.version.as_deref()),
            ask_parent: &|asked_at| self.ask_parent(asked_at),
            ask_signers: &|keys, asked_at| self.ask_signers(keys, asked_at),
            steps: if is_killed { fastrand::usize(..5) } else { 50 },
        };
        signer.run_round(&mut state, &outside);
        self.state = state;

        if let Some(ended) = before.0.filter(|last| self.kind() != Some(last.kind)) {
            self.rollovers[ended.kind as usize] += 1;
        }
        if self.state.keys.last_event() != before.1 {
            self.note(self.state.keys.last_event().to_owned());
        }
        if let Some(failure) = signer.failure.take().filter(|failure| !failure.contains("HSM")) {
            self.note(format!("node {index}: {failure}"));
        }
        if is_killed {
            self.note(format!("node {index} is killed, and starts again"));
        } else {
            self.nodes[index].signer = Some(signer);
        }
    }

    fn ask_parent(&self, asked_at: Timestamp) -> ParentAnswers {
        let ds_of =
            |key: &Vec<u8>| DsRdata::of_key(self.settings.name.as_ref(), key, DsDigest::Sha256);
        let ttl = if self.flaw == Some(Flaw::IgnoresDsTtl) { 0 } else { self.ds_ttl };
        let answer = |server: &ParentServer| match server.unreachable_until > self.now {
            true => Err("no answer".into()),
            false => Ok(DsAnswer {
                records: self.perceived_ds(&server.ds).iter().map(ds_of).collect(),
                ttl: Duration::from_secs(if server.ds.is_empty() { 0 } else { ttl as u64 }),
            }),
        };
        let servers = self.settings.parents.iter().zip(&self.parent);
        let servers = servers.take(if self.flaw == Some(Flaw::AsksOneParent) { 1 } else { 2 });
        let servers = servers
            .map(|(address, server)| ServerAnswer { server: address.0, answer: answer(server) });
        ParentAnswers { asked_at, servers: servers.collect() }
    }

    /// Brings the leader's file and the secondaries up to the stored version.
    fn transfer(&mut self) {
        let Some(node) = self.leader.map(|index| &mut self.nodes[index]) else { return };
        let Some(signer) = node.signer.as_ref().filter(|_| !self.state.keys.status.is_new()) else {
            return;
        };
        let Some(version) = &self.state.version else { return };
        let is_behind = |copy: &Option<Rc<Version>>| {
            copy.as_ref().is_none_or(|copy| is_newer(version.serial, copy.serial))
        };
        if matches!(signer.state, ZoneState::Leading { .. }) && is_behind(&node.file) {
            node.file = Some(version.clone());
        }
        // A version that a later one has superseded is taken out of service.
        if matches!(signer.state, ZoneState::Leading { draft: None, .. }) {
            for secondary in &mut self.secondaries {
                secondary.has_stalled = secondary.stalled_until > self.now;
                if !secondary.has_stalled && is_behind(&secondary.version) {
                    secondary.version = Some(version.clone());
                }
            }
        }
    }

    fn kind(&self) -> Option<RolloverKind> {
        self.state.keys.rollover().map(|rollover| rollover.kind)
    }

    fn stage(&self) -> Option<RolloverStage> {
        self.state.keys.rollover().map(|rollover| rollover.stage)
    }
}
