//! What went wrong with a database, in an operator's terms.

use std::io;
use std::time::Duration;

use rustls::CertificateError;
use sqlx::mysql::MySqlDatabaseError;
use sqlx::postgres::PgDatabaseError;

/// A failed call to a database. The message says what to do, where that is known.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct DatabaseError {
    /// What a caller may want to react to.
    pub kind: ErrorKind,
    message: String,
}

/// The failures that callers tell apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ErrorKind {
    /// No answer came before the deadline. The connection cannot be used again.
    Silent,
    /// The server is down, is starting or stopping, or cannot be reached.
    Unreachable,
    /// Another session's lock was in the way. The same call may succeed in a moment.
    Locked,
    /// An expression failed on one row's data, such as a cast in a view.
    BadValue,
    /// The role lacks a grant.
    Denied,
    /// The table or view does not exist.
    NoSuchTable,
    /// The TLS handshake failed, or the server does not admit this kind of connection.
    Rejected,
    /// Anything else.
    Other,
}

impl DatabaseError {
    /// An error with a message of our own.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }

    /// The error for a deadline that has passed.
    pub fn silent(waited: Duration) -> Self {
        let waited = humantime::format_duration(waited);
        Self::new(ErrorKind::Silent, format!("no answer for {waited}"))
    }

    /// The kind of database error that caused `error`, if one did.
    pub fn kind_of(error: &anyhow::Error) -> Option<ErrorKind> {
        error.downcast_ref::<Self>().map(|error| error.kind)
    }

    fn advised(kind: ErrorKind, cause: &str, advice: &str) -> Self {
        Self::new(kind, if advice.is_empty() { cause.into() } else { format!("{cause}; {advice}") })
    }

    /// The error for a value that cannot be computed. It has only the code, since the server's own
    /// message would quote the value, which may be personal.
    fn bad_value(code: &str) -> Self {
        let message = format!("a value cannot be computed or stored (SQL error {code})");
        Self::new(ErrorKind::BadValue, message)
    }

    /// Classifies an error of PostgreSQL. The codes are in appendix A of PostgreSQL's manual.
    fn from_postgres(error: &PgDatabaseError) -> Self {
        let message = error.message();
        let (kind, advice) = match error.code() {
            code if code.starts_with("21") || code.starts_with("22") => {
                let error = Self::bad_value(code);
                // A refused setting is ours, and its message holds no one's data.
                let is_setting = message.contains(" parameter \"");
                return if is_setting { Self::new(ErrorKind::Other, message) } else { error };
            }
            "55P03" | "40P01" | "40001" => (ErrorKind::Locked, ""),
            "42501" if message.contains("row-level security") => (
                ErrorKind::Denied,
                "row security could hide a hold, so turn it off for that table; or read the table \
                 through a view that its owner owns, with NO FORCE ROW LEVEL SECURITY; or give \
                 BYPASSRLS to the view's owner, or to the role if there is no view",
            ),
            "42501" if message.contains("for schema") => (
                ErrorKind::Denied,
                "GRANT USAGE on that schema to the role, and CREATE if tables are to be made there",
            ),
            "42501" if message.contains("for database") => {
                (ErrorKind::Denied, "GRANT CONNECT on that database to the role")
            }
            "42501" => (ErrorKind::Denied, "the role, or a view's owner, lacks a GRANT on it"),
            "42P01" => (ErrorKind::NoSuchTable, ""),
            "28000" if message.contains("pg_hba.conf") => {
                (ErrorKind::Rejected, "check the server's pg_hba.conf, and sslmode in the URL")
            }
            "08P01" if message.contains("SSL required") => (ErrorKind::Rejected, ""),
            "28000" | "28P01" => (ErrorKind::Other, CHECK_CREDENTIALS),
            "3D000" => (ErrorKind::Other, CHECK_DATABASE),
            "57P01" | "57P02" | "57P03" => (ErrorKind::Unreachable, ""),
            "53300" => (ErrorKind::Other, RAISE_CONNECTIONS),
            "25006" => (ErrorKind::Other, USE_PRIMARY),
            _ => (ErrorKind::Other, ""),
        };
        Self::advised(kind, message, advice)
    }

    /// Classifies an error of MariaDB or MySQL. The numbers are those of MariaDB's and MySQL's
    /// error references.
    fn from_mysql(error: &MySqlDatabaseError) -> Self {
        let (kind, advice) = match error.number() {
            number @ (1242 | 1300 | 1690 | 3141) => return Self::bad_value(&number.to_string()),
            1205 | 1213 | 1412 => (ErrorKind::Locked, ""),
            1142 | 1143 | 1227 => (ErrorKind::Denied, "GRANT that to the user"),
            1146 => (ErrorKind::NoSuchTable, ""),
            1044 => (ErrorKind::Other, "GRANT SELECT on the pub_ relations to the user"),
            1045 => (ErrorKind::Other, CHECK_CREDENTIALS),
            1049 => (ErrorKind::Other, CHECK_DATABASE),
            1040 | 1203 | 1226 => (ErrorKind::Other, RAISE_CONNECTIONS),
            1290 => (ErrorKind::Other, USE_PRIMARY),
            1356 | 1449 => (ErrorKind::Other, "create the view again, as an account that exists"),
            _ => (ErrorKind::Other, ""),
        };
        Self::advised(kind, error.message(), advice)
    }

    /// Classifies an error of SQLite. SQLite has one code for most errors, so its message must
    /// tell.
    fn from_sqlite(message: &str) -> Self {
        let is_about_value = ["malformed JSON", "integer overflow", "string or blob too big"]
            .iter()
            .any(|start| message.starts_with(start));
        let kind = match message {
            _ if is_about_value => ErrorKind::BadValue,
            "database is locked" => ErrorKind::Locked,
            _ if message.starts_with("no such table") => ErrorKind::NoSuchTable,
            _ => ErrorKind::Other,
        };
        Self::new(kind, message)
    }

    fn from_tls(error: &rustls::Error) -> Self {
        let cause = format!("TLS failed: {error}");
        // libpq would have accepted this certificate, so it is no reason to go on without TLS.
        if format!("{error:?}").contains("UnsupportedCertVersion") {
            let advice = "issue the server's certificate again as version 3, with a subjectAltName";
            return Self::advised(ErrorKind::Other, &cause, advice);
        }
        let advice = match error {
            rustls::Error::InvalidCertificate(
                CertificateError::UnknownIssuer | CertificateError::BadSignature,
            ) => "name the CA that issued it in the URL's sslrootcert or ssl-ca",
            rustls::Error::InvalidCertificate(
                CertificateError::NotValidForName | CertificateError::NotValidForNameContext { .. },
            ) => "connect by a name that the certificate has",
            rustls::Error::AlertReceived(_) => "check the client certificate and the TLS versions",
            _ => "",
        };
        Self::advised(ErrorKind::Rejected, &cause, advice)
    }
}

const CHECK_CREDENTIALS: &str = "check the user and the password in the URL";
const CHECK_DATABASE: &str = "check the database's name in the URL";
const RAISE_CONNECTIONS: &str = "raise the server's or the role's limit on connections";
const USE_PRIMARY: &str = "this needs the primary server, and a role that may write";

impl From<io::Error> for DatabaseError {
    fn from(error: io::Error) -> Self {
        if let Some(tls) = error.get_ref().and_then(|inner| inner.downcast_ref()) {
            return Self::from_tls(tls);
        }
        match error.kind() {
            io::ErrorKind::UnexpectedEof => {
                Self::new(ErrorKind::Unreachable, "the server closed the connection")
            }
            io::ErrorKind::ConnectionRefused => Self::advised(
                ErrorKind::Unreachable,
                "connection refused",
                "start the server, or check its address and port in the URL",
            ),
            io::ErrorKind::PermissionDenied
            | io::ErrorKind::InvalidInput
            | io::ErrorKind::InvalidData => Self::new(ErrorKind::Other, error.to_string()),
            // A name that does not resolve has no kind of its own, and a stopped server no socket file.
            _ => Self::new(ErrorKind::Unreachable, error.to_string()),
        }
    }
}

impl From<sqlx::Error> for DatabaseError {
    fn from(error: sqlx::Error) -> Self {
        match error {
            sqlx::Error::Io(error) => error.into(),
            sqlx::Error::Database(error) => {
                if let Some(error) = error.try_downcast_ref() {
                    Self::from_postgres(error)
                } else if let Some(error) = error.try_downcast_ref() {
                    Self::from_mysql(error)
                } else {
                    Self::from_sqlite(error.message())
                }
            }
            other if other.to_string().contains("RSA auth backend disabled") => Self::advised(
                ErrorKind::Other,
                "this user's password can only be sent over TLS",
                "add ssl-mode=required to the URL, or better verify_identity and ssl-ca",
            ),
            other => Self::new(ErrorKind::Other, other.to_string()),
        }
    }
}

/// For a mistake in the settings or in a file that they name.
impl From<anyhow::Error> for DatabaseError {
    fn from(error: anyhow::Error) -> Self {
        Self::new(ErrorKind::Other, format!("{error:#}"))
    }
}
