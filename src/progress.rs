//! Shows how far a long command has come, on standard error and only if that is a terminal.
//!
//! Each function returns the line that it shows. The line is removed when it is dropped, which must
//! happen before the command prints its result.

use std::io::{self, Write};
use std::sync::LazyLock;
use std::time::Duration;

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};

const REDRAW_EVERY: Duration = Duration::from_millis(200);

/// All the lines that are shown at present.
static LINES: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Shows a step whose length is not known, and how long it has taken so far.
#[must_use]
pub fn step(what: impl Into<String>) -> ProgressBar {
    show(ProgressBar::no_length(), "{spinner} {msg} ({elapsed})", what.into())
}

/// Shows a bar for work on `total` items.
#[must_use]
pub fn items(what: impl Into<String>, total: u64) -> ProgressBar {
    show(ProgressBar::new(total), "{msg} {wide_bar} {human_pos}/{human_len} {eta}", what.into())
}

/// Shows a bar for reading `total` bytes.
#[must_use]
pub fn bytes(what: impl Into<String>, total: u64) -> ProgressBar {
    show(ProgressBar::new(total), "{msg} {wide_bar} {bytes}/{total_bytes} {eta}", what.into())
}

fn show(line: ProgressBar, template: &str, what: String) -> ProgressBar {
    let style = ProgressStyle::with_template(template).expect("the templates above are valid");
    let line = LINES.add(line.with_style(style).with_finish(ProgressFinish::AndClear));
    line.set_message(what);
    if !line.is_hidden() {
        line.enable_steady_tick(REDRAW_EVERY);
    }
    line
}

/// Standard error for the log. It writes above the lines of progress, and not into them.
pub struct LogOutput;

impl Write for LogOutput {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        LINES.suspend(|| io::stderr().write_all(text)).map(|()| text.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stderr().flush()
    }
}
