//! A real SMTP server on a loopback address, and the mail that it has received.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::net::{Ipv4Addr, TcpStream};
use std::process::{Child, Command, Stdio};

use serde::Deserialize;
use tempfile::TempDir;

use crate::support::certificates::Authority;
use crate::support::{Installation, own_address, wait_until};

const PORT: u16 = 2525;

pub struct MailServer {
    address: Ipv4Addr,
    /// `smtps`, `starttls` or `plain`.
    pub mode: &'static str,
    folder: TempDir,
    child: Option<Child>,
}

/// A mail as Python's parser has decoded it.
#[derive(Debug, Deserialize)]
pub struct Mail {
    pub to: String,
    pub headers: BTreeMap<String, String>,
    pub body: String,
}

impl Mail {
    pub fn subject(&self) -> &str {
        &self.headers["Subject"]
    }

    /// The path of the link in the body.
    pub fn path(&self) -> String {
        let link = self.body.lines().find(|line| line.starts_with("http")).expect(&self.body);
        url::Url::parse(link).unwrap().path().into()
    }
}

impl MailServer {
    /// Makes the server's certificate, and does not start it yet.
    pub fn new(mode: &'static str) -> Self {
        let address = own_address();
        let folder = TempDir::new().unwrap();
        let authority = Authority::new("Mail CA");
        let issued = authority.issue("mail", &[address.to_string()]);
        let files = [
            ("ca.pem", authority.pem()),
            ("server.pem", issued.certificate),
            ("server.key", issued.key),
        ];
        for (name, content) in files {
            fs::write(folder.path().join(name), content).unwrap();
        }
        Self { address, mode, folder, child: None }
    }

    pub fn url(&self) -> String {
        let scheme = if self.mode == "smtps" { "smtps" } else { "smtp" };
        format!("{scheme}://registry:p%40ss%2Fword@{}:{PORT}", self.address)
    }

    /// Gives an installation the `[mail]` that uses this server.
    pub fn configure(&self, site: &Installation) {
        let authority = self.folder.path().join("ca.pem");
        let from = "Registre de Démo <legal@nic.example>";
        site.set(
            "mail",
            &format!("url = '{}'\nfrom = '{from}'\nca_file = {authority:?}", self.url()),
        );
    }

    pub fn start(&mut self) {
        let log = File::options().create(true).append(true).open(self.folder.path().join("mail"));
        // Debian installs aiosmtpd for the system's Python.
        let child = Command::new("/usr/bin/python3")
            .args(["-c", include_str!("mail_server.py")])
            .args([&self.address.to_string(), &PORT.to_string(), self.mode])
            .current_dir(self.folder.path())
            .stdout(log.unwrap())
            .stderr(Stdio::null())
            .spawn();
        let child = self.child.insert(child.unwrap());
        wait_until("the mail server listens", || {
            assert_eq!(child.try_wait().unwrap(), None, "tests/run installs aiosmtpd");
            TcpStream::connect((self.address, PORT)).is_ok()
        });
    }

    pub fn stop(&mut self) {
        if let Some(mut child) = self.child.take() {
            let _ = child.kill();
            let _ = child.wait();
        }
    }

    /// All that has arrived, oldest first.
    pub fn received(&self) -> Vec<Mail> {
        let log = fs::read_to_string(self.folder.path().join("mail")).unwrap_or_default();
        let whole_lines = log.split_inclusive('\n').filter(|line| line.ends_with('\n'));
        whole_lines.map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// Waits for the first mail to an address whose subject has these words.
    #[track_caller]
    pub fn wait_for(&self, to: &str, subject: &str) -> Mail {
        let mut found = None;
        wait_until(&format!("{to} gets \"{subject}\""), || {
            let mut all = self.received().into_iter();
            found = all.find(|mail| mail.to == to && mail.subject().contains(subject));
            found.is_some()
        });
        found.unwrap()
    }
}

impl Drop for MailServer {
    fn drop(&mut self) {
        self.stop();
    }
}
