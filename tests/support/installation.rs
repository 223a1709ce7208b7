//! A folder that `init` has set up.

use std::fs;
use std::io::Write;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::Arc;

use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{AssertSqlSafe, ConnectOptions, Connection};
use tempfile::TempDir;

use super::{Ran, Service, own_address, run, set_clock, wait_until};

/// The port of WHOIS in the settings that `init` writes. The other ports follow.
pub const WHOIS: u16 = 4343;
pub const HTTP: u16 = 8080;
pub const TRANSFER: u16 = 5300;
pub const ADMIN: u16 = 9180;

/// A temporary folder with settings, and a loopback address for its service.
pub struct Installation {
    folder: Arc<TempDir>,
    pub address: Ipv4Addr,
    /// Where the clock of each command starts; see [`set_clock`].
    pub clock: Option<String>,
}

impl Installation {
    /// A folder with nothing in it yet.
    pub fn empty() -> Self {
        Self { folder: TempDir::new().unwrap().into(), address: own_address(), clock: None }
    }

    /// Runs `init`. Zones are `NAME[:PROFILE]`. Zone files are written at once, 127.0.0.1 has no
    /// quota, and RDAP demands no purpose.
    pub fn new(zones: &[&str]) -> Self {
        let new = Self::empty();
        run(new.command(&["init"]).args(zones.iter().flat_map(|zone| ["--zone", zone]))).ok();
        new.replace("127.0.0.1", &new.address.to_string());
        new.replace("output_interval = \"60s\"", "output_interval = \"0s\"");
        new.replace("require_purpose = true", "require_purpose = false");
        new.set("limits", "whitelist = [\"127.0.0.1\"]");
        new
    }

    pub fn at(&self, port: u16) -> SocketAddr {
        (self.address, port).into()
    }

    pub fn path(&self, file: &str) -> PathBuf {
        self.folder.path().join(file)
    }

    #[track_caller]
    pub fn read(&self, file: &str) -> String {
        fs::read_to_string(self.path(file)).unwrap()
    }

    pub fn write(&self, file: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(file).parent().unwrap()).unwrap();
        fs::write(self.path(file), content).unwrap();
    }

    /// The published zone file; empty if there is none yet.
    pub fn zone_file(&self, stem: &str) -> String {
        fs::read_to_string(self.path(&format!("zonefiles/published/{stem}.zone")))
            .unwrap_or_default()
    }

    /// Makes the next node start from the database alone.
    pub fn remove_checkpoint(&self) {
        let _ = fs::remove_file(self.path("registry.snapshot"));
    }

    /// Changes the text of the settings.
    #[track_caller]
    pub fn replace(&self, old: &str, new: &str) {
        let settings = self.read("zoneherald.toml");
        assert!(settings.contains(old), "{old:?} is not in the settings");
        self.write("zoneherald.toml", settings.replace(old, new));
    }

    /// Sets keys in a section of the settings, or with `""` at the top level.
    pub fn set(&self, section: &str, keys: &str) {
        self.edit(|settings| {
            let table = match section {
                "" => settings,
                _ => {
                    let section = settings.entry(section).or_insert(toml::Table::new().into());
                    section.as_table_mut().unwrap()
                }
            };
            table.extend(keys.parse::<toml::Table>().unwrap());
        });
    }

    /// Sets keys of one zone.
    pub fn set_zone(&self, name: &str, keys: &str) {
        self.edit(|settings| {
            let mut zones = settings["zone"].as_array_mut().unwrap().iter_mut();
            let zone = zones.find(|zone| zone["name"].as_str() == Some(name)).unwrap();
            zone.as_table_mut().unwrap().extend(keys.parse::<toml::Table>().unwrap());
        });
    }

    /// Changes the parsed settings, and writes them back.
    pub fn edit(&self, change: impl FnOnce(&mut toml::Table)) {
        let mut settings = self.read("zoneherald.toml").parse().unwrap();
        change(&mut settings);
        self.write("zoneherald.toml", settings.to_string());
    }

    /// Runs statements on the SQLite registry in one transaction.
    #[track_caller]
    pub fn sql(&self, statements: &str) {
        self.sql_on("registry.db", statements);
    }

    /// Runs statements on any SQLite file of the installation, in one transaction.
    #[track_caller]
    pub fn sql_on(&self, file: &str, statements: &str) {
        let options = SqliteConnectOptions::new().filename(self.path(file));
        let options = options.busy_timeout(super::PATIENCE);
        let statements = AssertSqlSafe(format!("BEGIN IMMEDIATE; {statements}; COMMIT"));
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        let written = runtime.block_on(async {
            let mut connection = options.connect().await?;
            sqlx::raw_sql(statements).execute(&mut connection).await?;
            connection.close().await
        });
        written.unwrap();
    }

    /// A call of the binary, in this folder and with this clock.
    pub fn command(&self, arguments: &[&str]) -> Command {
        // A benchmark names a release build here.
        let binary = std::env::var_os("ZONEHERALD");
        let mut command = Command::new(binary.unwrap_or(env!("CARGO_BIN_EXE_zoneherald").into()));
        command.args(arguments).current_dir(self.folder.path()).stdin(Stdio::null());
        self.clock.iter().for_each(|time| set_clock(&mut command, time));
        command
    }

    /// Runs the binary to its end.
    #[track_caller]
    pub fn run(&self, arguments: &[&str]) -> Ran {
        run(&mut self.command(arguments))
    }

    pub fn run_with_input(&self, arguments: &[&str], input: &str) -> Ran {
        let mut command = self.command(arguments);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        // A command that refuses its arguments exits without reading.
        let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
        child.wait_with_output().unwrap().into()
    }

    /// What `status` says needs attention. Its exit status must agree.
    #[track_caller]
    pub fn findings(&self) -> Vec<serde_json::Value> {
        let ran = self.run(&["--json", "status"]);
        let status: serde_json::Value = serde_json::from_str(&ran.out).expect(&ran.err);
        let findings = status["attention"].as_array().unwrap().clone();
        assert_eq!(ran.code, Some((!findings.is_empty()).into()));
        findings
    }

    /// Waits until `status` has a finding of that kind.
    #[track_caller]
    pub fn wait_for_finding(&self, kind: &str) -> serde_json::Value {
        let mut found = None;
        wait_until(&format!("status shows {kind}"), || {
            found = self.findings().into_iter().find(|finding| finding["kind"] == kind);
            found.is_some()
        });
        found.unwrap()
    }

    /// Starts `serve` and waits until it is ready.
    #[track_caller]
    pub fn serve(&self) -> Service {
        let mut service = self.start();
        service.wait_for("/readyz");
        service
    }

    /// Starts `serve` and waits only until it listens.
    #[track_caller]
    pub fn start(&self) -> Service {
        let mut service = Service::start(self.command(&["serve"]), self.address);
        service.folder = Some(self.folder.clone());
        service
    }
}
