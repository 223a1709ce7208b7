//! What the `fuzz_` tests share: their seed, their length, and ways to damage an input.
//!
//! Each tries one round of inputs from a fixed seed, unless `FUZZ_ROUNDS` and `FUZZ_SEED` say
//! otherwise, as `tests/fuzz` does.

use fastrand::Rng;

use super::FuzzTarget;

/// One run of a fuzz test.
pub struct FuzzRun {
    /// The seeded generator from which the test makes its inputs.
    pub random: Rng,
    /// How many inputs the test should try.
    pub inputs: usize,
}

impl FuzzRun {
    /// Starts a run with the seed and the number of rounds that the environment gives.
    pub fn start(inputs_per_round: usize) -> Self {
        let setting = |variable: &str| {
            std::env::var(variable).map_or(1, |text| text.parse::<u64>().expect(variable))
        };
        Self {
            random: Rng::with_seed(setting("FUZZ_SEED")),
            inputs: inputs_per_round * setting("FUZZ_ROUNDS") as usize,
        }
    }
}

impl FuzzTarget {
    /// Tries the samples, and then damaged copies of them. Some of those must be accepted and some
    /// refused, or the test would show little.
    pub(crate) fn try_damaged_samples(&self, inputs_per_round: usize) {
        self.try_inputs(inputs_per_round, |sample, random| {
            let mut input = sample.to_vec();
            damage(&mut input, self.pieces, random);
            input
        });
    }

    /// As [`Self::try_damaged_samples`], with `vary` making each input from a sample.
    pub(crate) fn try_inputs(
        &self,
        inputs_per_round: usize,
        vary: impl Fn(&[u8], &mut Rng) -> Vec<u8>,
    ) {
        let FuzzRun { mut random, inputs } = FuzzRun::start(inputs_per_round);
        let mut check = (self.start)();
        let mut is_accepted = |input: &[u8]| {
            let _reporter = InputReporter(input);
            check(input)
        };
        let samples = (self.samples)();
        for sample in &samples {
            assert!(is_accepted(sample), "{} is refused", sample.escape_ascii());
        }
        let mut accepted = 0;
        for _ in 0..inputs {
            let input = vary(&samples[random.usize(..samples.len())], &mut random);
            accepted += usize::from(is_accepted(&input));
        }
        let expected = inputs / 30..inputs * 19 / 20;
        assert!(expected.contains(&accepted), "{accepted} of {inputs} were accepted");
    }
}

/// Makes one to three random changes: it cuts the input short, alters a byte, removes or copies a
/// range, or writes in one of `pieces`, which are bytes that mean something to the parser.
pub fn damage(bytes: &mut Vec<u8>, pieces: &[&[u8]], random: &mut Rng) {
    for _ in 0..random.usize(1..4) {
        let at = random.usize(..=bytes.len());
        let longest = if random.bool() { 2 } else { 40 };
        let end = (at + random.usize(..=longest)).min(bytes.len());
        let piece = pieces[random.usize(..pieces.len())];
        match random.u8(..16) {
            0 => bytes.truncate(at),
            1 | 2 => {
                bytes.iter_mut().skip(at).take(1).for_each(|byte| *byte ^= 1 << random.u8(..8))
            }
            3 | 4 => bytes.iter_mut().skip(at).take(1).for_each(|byte| *byte = random.u8(..)),
            5 | 6 => drop(bytes.drain(at..end)),
            7 | 8 => {
                let copy = bytes[at..end].to_vec();
                let to = random.usize(..=bytes.len());
                bytes.splice(to..to, copy);
            }
            9 => drop(bytes.splice(at..at, piece.repeat(random.usize(..300)))),
            10..13 => drop(bytes.splice(at..at, piece.iter().copied())),
            _ => drop(bytes.splice(at..(at + piece.len()).min(bytes.len()), piece.iter().copied())),
        }
    }
}

/// Prints the input if the test fails while this is held.
pub struct InputReporter<'a>(pub &'a [u8]);

impl Drop for InputReporter<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("the input was b\"{}\"", self.0.escape_ascii());
        }
    }
}
