//! What an operator sees at a terminal.

use crate::support::{Installation, Ran, assert_has, assert_lacks, python, run};
use crate::{PASSWORD, log_in, registry};

/// Runs a command on a pseudo-terminal, and prints what the terminal shows. It types each line of
/// its first argument when a prompt has appeared and the terminal's echo is off.
const TERMINAL: &str = r#"
import os, pty, signal, sys, termios, time
signal.alarm(90)
child, terminal = pty.fork()
if child == 0:
    os.execvpe(sys.argv[2], sys.argv[2:], {**os.environ, "TERM": "xterm"})
lines, shown = sys.argv[1].splitlines(), b""
try:
    while more := os.read(terminal, 4096):
        shown += more
        if lines and shown.endswith(b": "):
            while termios.tcgetattr(terminal)[3] & termios.ECHO:
                time.sleep(0.01)
            os.write(terminal, lines.pop(0).encode() + b"\n")
except OSError:
    pass
sys.stdout.buffer.write(shown)
sys.exit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
"#;

fn at_terminal(site: &Installation, words: &[&str], typed: &str) -> Ran {
    let binary = site.command(&[]).get_program().to_owned();
    run(python().args(["-c", TERMINAL, typed]).arg(binary).args(words).current_dir(site.path("")))
}

#[test]
#[ignore = "needs Python"]
fn a_password_is_asked_for_twice_and_never_shown() {
    let site = registry(1);
    let add = ["account", "add", "bob", "--role", "zone-access"];
    assert_has(&site.run(&add).failed(), "--password-stdin");
    let mistyped = at_terminal(&site, &add, &format!("{PASSWORD}\n{PASSWORD}s")).failed();
    assert_has(&mistyped, "the two passwords differ");
    let shown = at_terminal(&site, &add, &format!("{PASSWORD}\n{PASSWORD}")).ok();
    assert_has(&shown, "New password for bob: \r\nType it again: \r\nbob (zone-access): added");
    assert_lacks(&shown, PASSWORD);
    assert_eq!(log_in(&site.serve(), "bob", PASSWORD).send().status, 200);
}

#[test]
#[ignore = "needs Python"]
fn a_long_command_shows_its_steps_only_at_a_terminal() {
    let site = registry(20);
    let shown = at_terminal(&site, &["zone", "build"], "").ok();
    for part in ["Reading the registry's database", "verifying zone \"example\"", "20 delegations"]
    {
        assert_has(&shown, part);
    }
    let piped = site.run(&["zone", "build"]);
    assert_eq!((piped.code, piped.err.as_str()), (Some(0), ""));
}
