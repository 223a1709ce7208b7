//! The publisher's decisions, run through simulated years of mishaps.
//!
//! A [`signer::Signer`] asks the real `next_step`, `reconcile`, `admit` and `ZoneClock` what to do,
//! and does it to a model of a zone. The [`world::World`] around it crashes signers, restores backups,
//! sets clocks wrong, suspends machines, breaks HSMs, stalls secondaries and delays the parent. At
//! every moment, whatever a resolver may have cached must validate ([`resolvers`]).
//!
//! The verifier takes no part, so the decisions must be safe by themselves. `SIMULATION_SEEDS` sets
//! the number of runs, and `SIMULATION_FIRST_SEED` where they start.

mod resolvers;
mod signer;
mod version;
mod world;

use rayon::iter::Either;
use rayon::prelude::*;
use tempfile::TempDir;

use self::signer::Flaw;
use self::world::{CeremonyCounts, World};
use crate::config::ZoneSettings;

fn zone_settings() -> ZoneSettings {
    let zone = "output = 'test.zone'\nnotify = ['192.0.2.1', '192.0.2.2']\n\
                parents = ['192.0.2.3', '192.0.2.4']";
    super::settings(&TempDir::new().unwrap(), zone, "").zones.remove(0)
}

fn setting(variable: &str, default: u64) -> u64 {
    std::env::var(variable).map_or(default, |text| text.parse().expect(variable))
}

fn each_seed(count: u64) -> impl ParallelIterator<Item = u64> {
    let first = setting("SIMULATION_FIRST_SEED", 0);
    (first..first + count).into_par_iter()
}

#[test]
fn no_mishap_makes_the_zone_bogus_for_any_cache() {
    let seeds = setting("SIMULATION_SEEDS", 300);
    let settings = zone_settings();
    let run =
        |seed| World::new(seed, &settings, None).run().map_err(|why| format!("seed {seed}: {why}"));
    let (rollovers, failures): (Vec<[u32; 4]>, Vec<String>) =
        each_seed(seeds).partition_map(|seed| match run(seed) {
            Ok(rollovers) => Either::Left(rollovers),
            Err(failure) => Either::Right(failure),
        });
    let first = &failures[..failures.len().min(8)];
    assert!(first.is_empty(), "{} runs failed:\n\n{}", failures.len(), first.join("\n\n"));
    // A signer that never took a step would be safe too.
    let totals =
        [0, 1, 2, 3].map(|kind| rollovers.iter().map(|run| u64::from(run[kind])).sum::<u64>());
    println!(
        "{seeds} runs ended {totals:?} ZSK, KSK and algorithm rollovers and changes to unsigned"
    );
    assert!(totals[0] > seeds * 10 && totals.iter().all(|total| *total > seeds / 4), "{totals:?}");
}

#[test]
fn each_safeguard_is_missed_when_it_is_taken_out() {
    let settings = zone_settings();
    for flaw in Flaw::ALL {
        let failure = (0..300)
            .find_map(|seed| Some((seed, World::new(seed, &settings, Some(flaw)).run().err()?)));
        let (seed, why) = failure.unwrap_or_else(|| panic!("{flaw:?} is never noticed"));
        println!("{flaw:?}: seed {seed}: {}", why.lines().next().unwrap());
        assert_eq!(World::new(seed, &settings, None).run().err(), None, "{flaw:?}");
    }
}

#[test]
fn no_mishap_makes_the_zone_bogus_while_other_signers_come_and_go() {
    let seeds = setting("SIMULATION_SEEDS", 24);
    let settings = zone_settings();
    let run = |seed| {
        let changes = World::new(seed, &settings, None).run_with_other_signers();
        changes.map(u64::from).map_err(|why| format!("seed {seed}: {why}"))
    };
    let changes: Result<u64, _> = each_seed(seeds).map(run).sum();
    let changes = changes.unwrap_or_else(|failure| panic!("{failure}"));
    println!("in {seeds} runs, {changes} other signers came and went");
    assert!(changes > seeds, "{changes}");
}

#[test]
fn each_safeguard_for_two_signers_is_missed_when_it_is_taken_out() {
    let settings = zone_settings();
    let run = |seed, flaw| World::new(seed, &settings, flaw).run_with_other_signers().err();
    for flaw in Flaw::OF_TWO_SIGNERS {
        let failure = (0..300).find_map(|seed| Some((seed, run(seed, Some(flaw))?)));
        let (seed, why) = failure.unwrap_or_else(|| panic!("{flaw:?} is never noticed"));
        println!("{flaw:?}: seed {seed}: {}", why.lines().next().unwrap());
        assert_eq!(run(seed, None), None, "{flaw:?}");
    }
}

#[test]
fn no_mishap_makes_the_zone_bogus_while_an_offline_ksk_covers_it() {
    let seeds = setting("SIMULATION_SEEDS", 40);
    let runs = offline_runs(seeds, World::run_with_offline_ksk);
    let counts = runs.iter().map(|run| {
        [run.imported, run.refused, run.ran_out, run.zsk_rollovers, run.ksk_rollovers, run.returns]
    });
    let totals: [u64; 6] =
        std::array::from_fn(|index| counts.clone().map(|run| u64::from(run[index])).sum());
    println!(
        "{seeds} runs had {totals:?} imports, refusals, ends of cover, ZSK and KSK rollovers, and returns"
    );
    let [imported, _, ran_out, ..] = totals;
    assert!(totals.iter().all(|total| *total > seeds / 8) && ran_out < imported / 4, "{totals:?}");
}

#[test]
fn no_mishap_makes_the_zone_bogus_with_an_offline_ksk_beside_other_signers() {
    let seeds = setting("SIMULATION_SEEDS", 6);
    let runs = offline_runs(seeds, World::run_with_offline_ksk_and_other_signers);
    let visitors: u64 = runs.iter().map(|run| u64::from(run.visitors)).sum();
    let ksk_rollovers: u64 = runs.iter().map(|run| u64::from(run.ksk_rollovers)).sum();
    println!("in {seeds} runs, {visitors} other signers came and went");
    assert!(visitors > seeds / 2 && ksk_rollovers > seeds, "{visitors} {ksk_rollovers}");
}

/// Runs each seed. Fails if any run does, or if the zone is often excused from being valid.
fn offline_runs(
    seeds: u64,
    run: fn(World) -> Result<CeremonyCounts, String>,
) -> Vec<CeremonyCounts> {
    let settings = zone_settings();
    let (runs, failures): (Vec<CeremonyCounts>, Vec<String>) =
        each_seed(seeds).partition_map(|seed| match run(World::new(seed, &settings, None)) {
            Ok(counts) => Either::Left(counts),
            Err(why) => Either::Right(format!("seed {seed}: {why}")),
        });
    let counts = |run: &CeremonyCounts| [run.zsk_rollovers, run.rushed, run.stopped, run.ran_out];
    let [rollovers, rushed, stopped, ran_out]: [u32; 4] =
        std::array::from_fn(|index| runs.iter().map(|run| counts(run)[index]).sum());
    println!(
        "of {rollovers} ZSK rollovers, {rushed} were rushed, and {stopped} had a secondary stopped; \
         the cover ended {ran_out} times"
    );
    let first = &failures[..failures.len().min(8)];
    assert!(first.is_empty(), "{} runs failed:\n\n{}", failures.len(), first.join("\n\n"));
    assert!(rushed + stopped < rollovers / 3);
    runs
}

#[test]
fn each_safeguard_for_an_offline_ksk_is_missed_when_it_is_taken_out() {
    let settings = zone_settings();
    let run = |seed, flaw| World::new(seed, &settings, flaw).run_with_offline_ksk().err();
    for flaw in Flaw::OF_OFFLINE_KSK {
        let failure = (0..300).find_map(|seed| Some((seed, run(seed, Some(flaw))?)));
        let (seed, why) = failure.unwrap_or_else(|| panic!("{flaw:?} is never noticed"));
        println!("{flaw:?}: seed {seed}: {}", why.lines().next().unwrap());
        assert_eq!(run(seed, None), None, "{flaw:?}");
    }
}
