//! Running a program at another time, through libfaketime.
//!
//! The library names a semaphore after its process id, and a process that is killed leaves it
//! behind. The library itself passes over one that it meets again; its `faketime` command gives up.
//! So the command is never used.

use std::fs;
use std::path::PathBuf;
use std::process::Command;
use std::sync::LazyLock;

/// The loader only warns of a missing library, and the test would then run on the real clock.
static LIBRARY: LazyLock<PathBuf> = LazyLock::new(|| {
    let multiarch = format!("/usr/lib/{}-linux-gnu", std::env::consts::ARCH);
    let folders = [&multiarch, "/usr/lib64", "/usr/lib", "/usr/local/lib"];
    let files = folders.map(|folder| PathBuf::from(folder).join("faketime/libfaketimeMT.so.1"));
    files.into_iter().find(|file| file.exists()).expect("tests/run installs libfaketime")
});

/// Makes a program's wall clock start at `time` (`2026-12-23 12:59:58`, UTC). An offset such as
/// `+30d` works too.
pub fn set_clock(command: &mut Command, time: &str) {
    let time = if time.starts_with(['+', '-']) { time.into() } else { format!("@{time}") };
    command.env("LD_PRELOAD", &*LIBRARY).env("FAKETIME", time).env("TZ", "UTC");
    command.env("FAKETIME_DONT_FAKE_MONOTONIC", "1").env("FAKETIME_FORCE_MONOTONIC_FIX", "0");
}

/// Removes what the library left for a child that was killed. Until the child is waited for, no
/// other process can have its id.
pub fn clear_up_after(process: u32) {
    for file in ["sem.faketime_sem", "faketime_shm"] {
        let _ = fs::remove_file(format!("/dev/shm/{file}_{process}"));
    }
}
