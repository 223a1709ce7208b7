//! Connects zoneherald's fuzz targets to libFuzzer. The checks are in zoneherald's `fuzz` modules.

use std::path::Path;
use std::sync::{Mutex, OnceLock};

use zoneherald::fuzz_targets::{FuzzTarget, InputCheck};

static CHECK: OnceLock<Mutex<InputCheck>> = OnceLock::new();

/// Sets a target up. If `FUZZ_FOLDER` is set, its samples and its dictionary are written there,
/// before libFuzzer reads them.
pub fn start(target: &FuzzTarget) {
    if let Some(folder) = std::env::var_os("FUZZ_FOLDER") {
        target.write_samples(Path::new(&folder)).expect("cannot write to FUZZ_FOLDER");
    }
    CHECK.get_or_init(|| Mutex::new((target.start)()));
}

/// Gives an input to the target that was started.
pub fn check(input: &[u8]) {
    CHECK.get().expect("no target was started").lock().expect("an earlier input panicked")(input);
}

/// Makes a program of one of `zoneherald::fuzz_targets`.
#[macro_export]
macro_rules! drive {
    ($target:ident) => {
        libfuzzer_sys::fuzz_target!(
            init: $crate::start(&zoneherald::fuzz_targets::$target),
            |input: &[u8]| $crate::check(input)
        );
    };
}
