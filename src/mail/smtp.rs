//! [`SmtpClient`] connects to the mail server, and an [`SmtpSession`] hands mail over.
//!
//! The commands are sent one by one, because the step at which a server refuses says whether the
//! fault lies with one recipient or with all our mail. Every step has a deadline.

use std::time::{Duration, SystemTime};

use anyhow::{Context, Result, anyhow, ensure};
use lettre::Message;
use lettre::message::header::{HeaderName, HeaderValue};
use lettre::message::{Mailbox, SinglePart};
use lettre::transport::smtp::Error as SmtpError;
use lettre::transport::smtp::authentication::{Credentials, DEFAULT_MECHANISMS};
use lettre::transport::smtp::client::{
    AsyncSmtpConnection, Certificate, CertificateStore, TlsParameters,
};
use lettre::transport::smtp::commands::{Data, Mail, Rcpt, Rset};
use lettre::transport::smtp::extension::ClientId;
use tokio::time::timeout;

use crate::config::{MailSettings, SmtpSecurity, SmtpServer, text};
use crate::state::outbox::{ClaimedMail, OutgoingMail};

/// The longest wait for a connection, with its TLS handshake and its log-in.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(20);
/// The longest wait for the server to accept the sender.
const SENDER_TIMEOUT: Duration = Duration::from_secs(20);
/// The longest wait for the server to accept the recipient and the text.
const MESSAGE_TIMEOUT: Duration = Duration::from_secs(60);
/// The longest wait for the answer to `QUIT`.
const QUIT_TIMEOUT: Duration = Duration::from_secs(2);

/// What is needed to reach the mail server.
pub(super) struct SmtpClient {
    pub server: SmtpServer,
    sender: Mailbox,
    tls: TlsParameters,
}

/// An open connection, on which we have logged in.
pub(super) struct SmtpSession<'a> {
    client: &'a SmtpClient,
    connection: AsyncSmtpConnection,
}

/// Why a mail was not accepted. The reasons hold only the server's reply code, because its text
/// often repeats the recipient's address.
pub(super) enum SendFailure {
    /// The server takes no mail from us at all. The session cannot be used again.
    Server(anyhow::Error),
    /// The server will not take this mail now, but may later.
    Deferred(String),
    /// The server will never take this mail.
    Rejected(String),
    /// The connection failed, and the server may have the mail. The session cannot be used again.
    Interrupted(String),
}

impl SmtpClient {
    /// Makes a client, and reads the CAs that it trusts.
    pub fn new(settings: &MailSettings) -> Result<Self> {
        let server = settings.server()?;
        let mut tls = TlsParameters::builder(server.host.clone());
        if let Some(file) = &settings.ca_file {
            let pem = text::read(file)?;
            let unreadable = || format!("{} holds no certificate in PEM", file.display());
            ensure!(pem.contains("-----BEGIN CERTIFICATE-----"), unreadable());
            let authorities = Certificate::from_pem(pem.as_bytes()).with_context(unreadable)?;
            tls = tls.certificate_store(CertificateStore::None).add_root_certificate(authorities);
        }
        let tls = tls.build_rustls().context("cannot set up TLS; check ca_file and the host")?;
        Ok(Self { server, sender: settings.sender()?, tls })
    }

    /// Connects, starts TLS and logs in.
    pub async fn connect(&self) -> Result<SmtpSession<'_>> {
        let SmtpServer { host, port, security, log_in } = &self.server;
        let own_name = ClientId::Domain(self.sender.email.domain().into());
        let connect = async {
            let tls = (*security == SmtpSecurity::ImplicitTls).then(|| self.tls.clone());
            let address = (host.as_str(), *port);
            let mut connection =
                AsyncSmtpConnection::connect_tokio1(address, None, &own_name, tls, None).await?;
            if *security == SmtpSecurity::StartTls {
                connection.starttls(self.tls.clone(), &own_name).await?;
            }
            if let Some((user, password)) = log_in {
                let credentials = Credentials::new(user.clone(), password.expose().into());
                connection.auth(DEFAULT_MECHANISMS, &credentials).await?;
            }
            Ok(connection)
        };
        Ok(SmtpSession { client: self, connection: within(CONNECT_TIMEOUT, connect).await? })
    }

    /// Writes a mail as it goes on the wire. Each attempt has the same `Message-ID`, so that a
    /// mailbox can drop a second copy.
    fn message(&self, claimed: &ClaimedMail, link_secret: &str) -> Result<Message> {
        let ClaimedMail { id, mail, queued_at, .. } = claimed;
        let body = match mail.link_purpose {
            Some(_) => mail.body.replace(OutgoingMail::SECRET, link_secret),
            None => mail.body.clone(),
        };
        let unique = super::link::digest(&format!("{id} {}", queued_at.micros()));
        let message_id = format!("<{}@{}>", &unique[..32], self.sender.email.domain());
        // RFC 3834, section 5: no program is to answer it.
        let automatic = HeaderName::new_from_ascii_str("Auto-Submitted");
        Ok(Message::builder()
            .from(self.sender.clone())
            .to(Mailbox::new(None, mail.recipient.as_str().parse()?))
            .subject(&*crate::registry::clean(&mail.subject))
            .date(SystemTime::from(queued_at.utc()))
            .message_id(Some(message_id))
            .raw_header(HeaderValue::new(automatic, "auto-generated".into()))
            .singlepart(SinglePart::plain(body))?)
    }
}

impl SmtpSession<'_> {
    /// Hands one mail over, with `link_secret` in its link.
    pub async fn send(
        &mut self,
        claimed: &ClaimedMail,
        link_secret: &str,
    ) -> Result<(), SendFailure> {
        let message = self.client.message(claimed, link_secret);
        let message =
            message.map_err(|_| SendFailure::Rejected("its address cannot be used".into()))?;
        let connection = &mut self.connection;
        let sender = Mail::new(Some(self.client.sender.email.clone()), Vec::new());
        let begin = async {
            // A refusal of the last mail has left its transaction open.
            connection.command(Rset).await?;
            connection.command(sender).await
        };
        within(SENDER_TIMEOUT, begin).await.map_err(SendFailure::Server)?;

        let hand_over = async {
            for recipient in message.envelope().to() {
                connection.command(Rcpt::new(recipient.clone(), Vec::new())).await?;
            }
            connection.command(Data).await?;
            connection.message(&message.formatted()).await
        };
        match timeout(MESSAGE_TIMEOUT, hand_over).await {
            Ok(outcome) => outcome.map(drop).map_err(|error| SendFailure::of(&error)),
            Err(_) => Err(SendFailure::Interrupted("the server did not answer".into())),
        }
    }

    /// Says goodbye. Nothing depends on the server's answer.
    pub async fn close(mut self) {
        let _ = timeout(QUIT_TIMEOUT, self.connection.quit()).await;
    }
}

impl SendFailure {
    fn of(error: &SmtpError) -> Self {
        let Some(code) = error.status() else {
            return Self::Interrupted("the connection broke".into());
        };
        let reason = format!("the server answered {code}");
        // A refusal by policy, such as "relay access denied", is one that the operator can have
        // lifted. Its enhanced status code starts with 5.7 (RFC 3463, section 3.8).
        let text = std::error::Error::source(error).map(ToString::to_string).unwrap_or_default();
        if error.is_permanent() && !text.starts_with("5.7.") {
            Self::Rejected(reason)
        } else {
            Self::Deferred(reason)
        }
    }
}

/// Waits for steps that concern no recipient, so that the server's own words may be shown.
async fn within<T>(
    limit: Duration,
    steps: impl Future<Output = Result<T, SmtpError>>,
) -> Result<T> {
    match timeout(limit, steps).await {
        Ok(outcome) => {
            outcome.map_err(|error| anyhow!("{}", crate::registry::clean(&error.to_string())))
        }
        Err(_) => Err(anyhow!("it gave no answer within {} s", limit.as_secs())),
    }
}
