//! Where a database is, and the `[state]` section.

use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;

use super::secret::{Secret, SecretKeys};

/// Where a database is: an SQLite file, or the URL of a server, which may hold a password. It is
/// displayed without the password and the parameters.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum DatabaseLocation {
    /// An SQLite file.
    Sqlite(PathBuf),
    /// The URL of a PostgreSQL database.
    Postgres(Secret),
    /// The URL of a MariaDB or MySQL database.
    MySql(Secret),
}

impl DatabaseLocation {
    /// Reads a database URL. An SQLite file is relative to `folder`.
    pub fn parse(url: &Secret, folder: &Path) -> Result<Self> {
        let (scheme, rest) = url.expose().split_once(':').unwrap_or_default();
        let server = |scheme: &str| {
            let url = format!("{scheme}:{rest}");
            let advice = "url cannot be read; percent-encode special characters in its password";
            url::Url::parse(&url).ok().map(|_| Secret::from(url)).context(advice)
        };
        Ok(match scheme.to_ascii_lowercase().as_str() {
            "sqlite" => {
                let file = rest.strip_prefix("//").unwrap_or(rest);
                let file = file.split_once('?').map_or(file, |(file, _)| file);
                ensure!(!file.is_empty() && file != ":memory:", "url needs a file: sqlite:NAME.db");
                Self::Sqlite(folder.join(file))
            }
            "postgres" | "postgresql" => Self::Postgres(server("postgres")?),
            "mysql" | "mariadb" => Self::MySql(server("mysql")?),
            _ => bail!("url must start with sqlite:, postgres:// or mysql://"),
        })
    }
}

impl SecretKeys<'_> {
    /// Reads the URL that the keys give. If none is set, the database is the SQLite file `default`.
    pub fn read_database(self, default: &str, folder: &Path) -> Result<DatabaseLocation> {
        match self.read(folder)? {
            Some(url) => DatabaseLocation::parse(&url, folder),
            None => Ok(DatabaseLocation::Sqlite(folder.join(default))),
        }
    }
}

impl fmt::Display for DatabaseLocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let url = match self {
            Self::Sqlite(file) => return file.display().fmt(f),
            Self::Postgres(url) | Self::MySql(url) => url::Url::parse(url.expose()),
        };
        let Ok(url) = url else { return f.write_str("the database") };
        let host_and_path = &url[url::Position::BeforeHost..url::Position::AfterPath];
        write!(f, "{}://{host_and_path}", url.scheme())
    }
}

/// Where zoneherald keeps its own state: keys, published zones, accounts and the audit log.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct StateSettings {
    url: Option<Secret>,
    url_file: Option<PathBuf>,
    url_env: Option<String>,
    /// The database that the `url` keys name.
    #[serde(skip)]
    pub database: DatabaseLocation,
}

impl Default for StateSettings {
    fn default() -> Self {
        let database = DatabaseLocation::Sqlite("state.db".into());
        Self { url: None, url_file: None, url_env: None, database }
    }
}

impl StateSettings {
    /// Resolves the section's paths and secrets against `folder`, and checks its values.
    pub(super) fn resolve(&mut self, folder: &Path) -> Result<()> {
        let keys = SecretKeys {
            key: "url",
            inline: &self.url,
            file: &self.url_file,
            variable: &self.url_env,
        };
        self.database = keys.read_database("state.db", folder)?;
        let is_mysql = matches!(self.database, DatabaseLocation::MySql(_));
        ensure!(!is_mysql, "the state can live in SQLite or PostgreSQL, not in MySQL");
        Ok(())
    }
}
