//! GnuPG, as the checker of what we sign and encrypt.

use std::process::Command;

use crate::support::{Installation, Ran, run};

/// The passphrase of every key.
pub const PASSPHRASE: &str = "open sesame";

/// GnuPG with a home of its own; its agent ends with it.
pub struct Gpg<'a>(&'a Installation);

impl<'a> Gpg<'a> {
    /// Makes the installation's folder the home.
    pub fn new(site: &'a Installation) -> Self {
        site.write("gpg-agent.conf", "s2k-count 65536");
        Self(site)
    }

    pub fn run(&self, arguments: &[&str]) -> Ran {
        let mut gpg = Command::new("gpg");
        gpg.env("GNUPGHOME", self.0.path("")).current_dir(self.0.path(""));
        gpg.args(["--batch", "--yes", "--pinentry-mode=loopback", "--passphrase", PASSPHRASE]);
        run(gpg.args(arguments))
    }

    /// Makes a primary key, and returns its fingerprint.
    pub fn generate(&self, user: &str, algorithm: &str, usage: &str) -> String {
        let made =
            self.run(&["--status-fd=1", "--quick-generate-key", user, algorithm, usage]).ok();
        made.lines().find_map(|line| line.strip_prefix("[GNUPG:] KEY_CREATED P ")).unwrap().into()
    }
}

impl Drop for Gpg<'_> {
    fn drop(&mut self) {
        run(Command::new("gpgconf")
            .env("GNUPGHOME", self.0.path(""))
            .args(["--kill", "gpg-agent"]));
    }
}
