//! `init`: writes the files of a new installation.

use std::fs::{self, OpenOptions};
use std::io::{ErrorKind, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};

use super::report::say;
use crate::config::{DatabaseLocation, file_stem};
use crate::policy::Profile;
use crate::registry::Name;

/// The sample settings file.
const SETTINGS: &str = include_str!("../../config/zoneherald.toml");
/// The sample apex file.
const APEX: &str = include_str!("../../zonefiles/example.apex");

/// A line of the sample apex file, by which `check` sees that the file was never edited.
pub const SAMPLE_SERVER: &str = "a.nic  A    192.0.2.53";

/// The options of `init`.
#[derive(clap::Args)]
pub struct Arguments {
    /// Write the files into this folder.
    #[arg(default_value = ".")]
    dir: PathBuf,
    /// Set up this zone, with the profile gtld (the default), brand, krd, swiss, se, fr, nis2,
    /// namingo, fred, nomulus, estonia, or a file.
    #[arg(long = "zone", value_name = "NAME[:PROFILE]", required = true, num_args = 1)]
    zones: Vec<NewZone>,
}

/// A zone to set up, written `NAME[:PROFILE]`.
#[derive(Clone)]
pub struct NewZone {
    /// The zone's name.
    pub name: Name,
    /// A built-in profile's name, or a file.
    pub profile: String,
}

impl std::str::FromStr for NewZone {
    type Err = crate::registry::NameError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (name, profile) = text.split_once(':').unwrap_or((text, "gtld"));
        Ok(Self { name: name.parse()?, profile: profile.into() })
    }
}

/// Writes the settings, an apex file for each zone, and an empty registry. It overwrites nothing.
pub async fn run(Arguments { dir, zones }: Arguments) -> Result<ExitCode> {
    let settings = settings_file(&dir, &zones)?;
    write_new(&settings.path, &settings.text)?;
    for zone in &zones {
        let apex = apex_file(&dir, zone);
        write_new(&apex.path, &apex.text)?;
    }
    let database = dir.join("registry.db");
    if database.exists() {
        say(format!("kept   {}", database.display()))?;
    } else {
        crate::source::create(&DatabaseLocation::Sqlite(database.clone())).await?;
        // It will hold contacts.
        fs::set_permissions(&database, PermissionsExt::from_mode(0o660))?;
        say(format!("wrote  {}", database.display()))?;
    }
    say(
        "\nNext: put your name servers into the apex files, fill the registry (`zoneherald import`)\n\
         or point [source] at your own, then run `zoneherald check` and `zoneherald serve`.",
    )?;
    Ok(ExitCode::SUCCESS)
}

/// A file of a new installation, before it is written.
pub struct NewFile {
    /// Where the file belongs.
    pub path: PathBuf,
    /// What the file is to hold.
    pub text: String,
}

/// The settings for these zones: the sample's, with its `[[zone]]` section repeated for each.
pub fn settings_file(dir: &Path, zones: &[NewZone]) -> Result<NewFile> {
    let (service, sample_zone) =
        SETTINGS.split_once("[[zone]]").context("the example has no zone")?;
    let mut text = service.to_owned();
    for (index, NewZone { name, profile }) in zones.iter().enumerate() {
        let twice = zones[..index].iter().any(|other| other.name == *name);
        ensure!(!twice, "zone \"{name}\" is given twice");
        let section = sample_zone
            .replace("name = \"example\"", &format!("name = \"{name}\""))
            .replace("/example.", &format!("/{}.", file_stem(name)))
            .replace("profile = \"gtld\"", &format!("profile = {}", toml::Value::from(&**profile)));
        // One commented section is enough.
        let lines = section.lines().filter(|line| index == 0 || !line.starts_with('#'));
        text += &format!("[[zone]]{}\n", lines.collect::<Vec<_>>().join("\n"));
        if let Some(limits) = Profile::load(profile, dir)?.limits {
            let quota: Vec<_> = limits.quota.iter().map(ToString::to_string).collect();
            text += &format!("limits = {{ quota = {quota:?}, ban = \"{}\" }}\n", limits.ban);
        }
        text.push('\n');
    }
    text.pop();
    Ok(NewFile { path: dir.join("zoneherald.toml"), text })
}

/// The sample apex file, for one zone.
pub fn apex_file(dir: &Path, zone: &NewZone) -> NewFile {
    NewFile {
        path: dir.join(format!("zonefiles/{}.apex", file_stem(&zone.name))),
        text: APEX.replace("$ORIGIN example.", &format!("$ORIGIN {}.", zone.name.as_str())),
    }
}

/// Writes a file unless there is one, and says which it was.
pub fn write_new(file: &Path, text: &str) -> Result<()> {
    let created = fs::create_dir_all(file.parent().unwrap_or(file))
        .map(|()| OpenOptions::new().write(true).create_new(true).open(file));
    match created {
        Ok(Err(error)) if error.kind() == ErrorKind::AlreadyExists => {
            say(format!("kept   {}", file.display()))
        }
        created => {
            let written = created.flatten().and_then(|mut new| new.write_all(text.as_bytes()));
            written.with_context(|| format!("cannot write {}", file.display()))?;
            say(format!("wrote  {}", file.display()))
        }
    }
}
