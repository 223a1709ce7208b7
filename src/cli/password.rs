//! Reads a new password, at a terminal or from standard input. A password is never an argument,
//! which other users could see.

use std::fs::File;
use std::io::{self, IsTerminal, Read};

use anyhow::{Context, Result, ensure};
use rpassword::ConfigBuilder;

use crate::config::text::marked_encoding;

/// More than the longest password takes in any encoding.
const LONGEST_INPUT: u64 = 8192;

/// The flag that says where a password comes from.
#[derive(clap::Args)]
pub struct PasswordArguments {
    /// Read the password from standard input; at a terminal it is always asked for
    #[arg(long)]
    password_stdin: bool,
}

impl PasswordArguments {
    /// Returns the new password of `account`.
    pub fn read(&self, account: &str) -> Result<String> {
        let password = if io::stdin().is_terminal() {
            let password = ask(&format!("New password for {account}: "))?;
            // With the flag, a program that drives a terminal sends one line.
            let is_confirmed = self.password_stdin || ask("Type it again: ")? == password;
            ensure!(is_confirmed, "the two passwords differ; nothing was changed");
            password
        } else {
            ensure!(
                self.password_stdin,
                "there is no terminal at which to ask for the password; pass it on standard \
                 input, with --password-stdin"
            );
            read_piped()?
        };
        ensure!(password == password.trim(), "the password starts or ends with a space; remove it");
        Ok(password)
    }
}

/// Asks for a password at the terminal, without showing what is typed.
fn ask(prompt: &str) -> Result<String> {
    // A process that has a session of its own, as under `setsid`, cannot open /dev/tty.
    let terminal = if File::open("/dev/tty").is_ok() { "/dev/tty" } else { "/dev/stdin" };
    let config = ConfigBuilder::new().input_file_path(terminal).output_writer(io::stderr());
    rpassword::prompt_password_with_config(prompt, config.build())
        .context("cannot ask for the password at this terminal; pipe it in, with --password-stdin")
}

/// Reads a password from standard input, however its file was saved. Line ends and a byte-order
/// mark are no part of it.
fn read_piped() -> Result<String> {
    let mut bytes = Vec::new();
    let read = io::stdin().lock().take(LONGEST_INPUT).read_to_end(&mut bytes);
    read.context("cannot read the password from standard input")?;
    let (text, _, damaged) = marked_encoding(&bytes).unwrap_or(encoding_rs::UTF_8).decode(&bytes);
    ensure!(!damaged, "the password is not UTF-8; save it again as UTF-8");
    let lines: Vec<&str> = text.lines().filter(|line| !line.trim().is_empty()).collect();
    Ok(lines.join("\n"))
}
