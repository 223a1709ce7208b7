//! The manual's TOML blocks. Each must load as settings, as keys of a zone, or as a profile.

use std::process::Command;

use toml::{Table, Value};

use crate::manual::Page;
use crate::support::{Installation, run};

/// What a block may take for granted.
const BASE: &str = "
    whois.listen = ['127.0.0.1:4343']
    http.listen = ['127.0.0.1:8080']
    transfer.listen = ['127.0.0.1:5300']
    tsig = [{ name = 'secondary', secret = 'c2VjcmV0' }, { name = 'czds', secret = 'c2VjcmV0' }]
    zone = [{ name = 'example' }]
";

/// Tables merge; anything else takes the place of what was there.
fn merge(base: &mut Table, block: Table) {
    for (key, value) in block {
        match (base.get_mut(&key), value) {
            (Some(Value::Table(old)), Value::Table(new)) => merge(old, new),
            (_, value) => drop(base.insert(key, value)),
        }
    }
}

/// Supplies what the keys that end in `_file` and `_env` point to.
fn supply_secrets(value: &mut Value, site: &Installation, command: &mut Command) {
    let Value::Table(table) = value else {
        let items = value.as_array_mut().into_iter().flatten();
        return items.for_each(|item| supply_secrets(item, site, command));
    };
    for (key, value) in table {
        let secret = if key.starts_with("url_") { "postgres://127.0.0.1/x" } else { "c2VjcmV0" };
        match (key.rsplit_once('_'), value) {
            (Some((_, "env")), Value::String(name)) => _ = command.env(name, secret),
            (Some((_, "file")), Value::String(name)) => {
                site.write(key, secret);
                key.clone_into(name);
            }
            (_, value) => supply_secrets(value, site, command),
        }
    }
}

/// `source schema` reads the settings and contacts nothing that they name.
fn as_settings(block: Table) -> Result<(), String> {
    let site = Installation::empty();
    let mut settings = BASE.parse().unwrap();
    merge(&mut settings, block);

    let (mut settings, mut command) = (settings.into(), site.command(&["source", "schema"]));
    supply_secrets(&mut settings, &site, &mut command);
    site.write("zoneherald.toml", toml::to_string(&settings).unwrap());
    let ran = run(&mut command);
    if ran.code == Some(0) { Ok(()) } else { Err(ran.err) }
}

fn as_zone(mut keys: Table) -> Result<(), String> {
    keys.entry("name").or_insert("example".into());
    as_settings(Table::from_iter([("zone".into(), vec![keys].into())]))
}

fn as_profile(block: &Table) -> Result<(), String> {
    let site = Installation::new(&["example"]);
    site.write("own.toml", block.to_string());
    site.set_zone("example", "profile = 'own.toml'");
    let layout = block.get("whois").and_then(|whois| whois.get("layout")?.as_str());
    layout.iter().for_each(|file| site.write(file, "An answer\n"));
    let ran = site.run(&["check"]);
    if ran.code == Some(0) { Ok(()) } else { Err(ran.out) }
}

fn load(block: &str) -> Result<(), String> {
    let block: Table = block.parse().map_err(|error| format!("{error}"))?;
    as_settings(block.clone())
        .or_else(|why| as_zone(block.clone()).map_err(|more| why + &more))
        .or_else(|why| as_profile(&block).map_err(|more| why + &more))
}

#[test]
fn every_toml_block_loads() {
    assert!(load("[limits]\nqouta = []").is_err());
    let (mut blocks, mut refused) = (0, String::new());
    for page in Page::all() {
        for block in page.blocks(&["toml"]) {
            blocks += 1;
            refused
                .extend(load(block).err().map(|why| format!("{}:\n{block}{why}\n", page.name())));
        }
    }
    assert!(blocks > 0 && refused.is_empty(), "{refused}");
}
