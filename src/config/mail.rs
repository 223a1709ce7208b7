//! The `[mail]` section: the SMTP server through which mail is sent, and the sender's address.

use std::fmt;
use std::net::IpAddr;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use lettre::message::Mailbox;
use percent_encoding::percent_decode_str;
use serde::Deserialize;

use super::mail_address::MailAddress;
use super::secret::{Secret, SecretKeys};

/// How mail is sent. Without this section, none is.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MailSettings {
    /// The server's URL, which may hold a user and a password.
    url: Option<Secret>,
    url_file: Option<PathBuf>,
    url_env: Option<String>,
    /// The sender of every mail, with or without a display name.
    from: String,
    /// The only CAs that are trusted for the server; the system's unless set.
    pub ca_file: Option<PathBuf>,
}

/// How the connection to the mail server is protected.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SmtpSecurity {
    /// TLS from the first byte (RFC 8314).
    ImplicitTls,
    /// STARTTLS (RFC 3207). A server that does not offer it gets no mail.
    StartTls,
    /// No TLS, which is allowed only to a loopback address.
    Loopback,
}

/// The mail server, as its URL describes it.
#[derive(Debug, Clone)]
pub struct SmtpServer {
    pub host: String,
    pub port: u16,
    pub security: SmtpSecurity,
    /// The user and the password, if the URL has them.
    pub log_in: Option<(String, Secret)>,
}

impl MailSettings {
    /// Resolves the section's paths and secrets against `folder`, and checks its values.
    pub(super) fn resolve(&mut self, folder: &Path) -> Result<()> {
        let keys = SecretKeys {
            key: "url",
            inline: &self.url,
            file: &self.url_file,
            variable: &self.url_env,
        };
        self.url = keys.read(folder)?;
        self.ca_file = self.ca_file.take().map(|file| folder.join(file));
        self.server()?;
        self.sender().map(drop)
    }

    /// The server that the URL names. No error repeats the URL, which may hold a password.
    pub fn server(&self) -> Result<SmtpServer> {
        const ADVICE: &str = "write it like \"smtps://user:password@mail.example\", with any @, /, \
                              ? or # in the password percent-encoded";
        let url = self.url.as_ref().with_context(|| format!("url is missing; {ADVICE}"))?;
        let url = url::Url::parse(url.expose()).ok().filter(|url| {
            matches!(url.path(), "" | "/") && url.fragment().is_none() && url.has_host()
        });
        let url = url.with_context(|| format!("url cannot be read; {ADVICE}"))?;
        let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']).to_owned();
        let (security, usual_port) = match (url.scheme(), url.query()) {
            ("smtps", None) => (SmtpSecurity::ImplicitTls, 465),
            ("smtp", None | Some("tls=required")) => (SmtpSecurity::StartTls, 587),
            ("smtp", Some("tls=none")) => (SmtpSecurity::Loopback, 25),
            ("smtp" | "smtps", Some(_)) => {
                bail!("url has an unknown parameter; only smtp:// takes one, which is tls=none")
            }
            _ => bail!("url must start with smtps:// or smtp://"),
        };
        ensure!(
            security != SmtpSecurity::Loopback
                || host.parse().is_ok_and(|address: IpAddr| address.is_loopback()),
            "url has tls=none, which is allowed only for a loopback address such as 127.0.0.1"
        );
        let decode = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let log_in = match (url.username(), url.password()) {
            ("", None) => None,
            ("", Some(_)) | (_, None) => bail!("url needs both a user and a password, or neither"),
            (user, Some(password)) => Some((decode(user), decode(password).into())),
        };
        Ok(SmtpServer { host, port: url.port().unwrap_or(usual_port), security, log_in })
    }

    /// The sender, as the `From` header has it.
    pub fn sender(&self) -> Result<Mailbox> {
        let read = || {
            let (name, address) = match self.from.trim().strip_suffix('>') {
                Some(rest) => rest.rsplit_once('<')?,
                None => ("", self.from.as_str()),
            };
            let name = crate::registry::clean(name).trim_matches('"').to_owned();
            let address = address.parse::<MailAddress>().ok()?.as_str().parse().ok()?;
            Some(Mailbox::new(Some(name).filter(|name| !name.is_empty()), address))
        };
        read().context("from is no e-mail address; write it like \"Registry <legal@nic.example>\"")
    }
}

/// The host and the port, without the credentials.
impl fmt::Display for SmtpServer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} port {}", self.host, self.port)
    }
}
