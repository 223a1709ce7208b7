//! The invented registry that the RDAP and search tests ask, and accounts for it.

use serde_json::Value;

use crate::support::{Installation, Request, Service, wait_until};

pub const PASSWORD: &str = "correct horse battery";

pub fn installation() -> Installation {
    let zones = ["example:gtld", "brand:brand", "krd:krd", "swiss:swiss", "se:se", "fr:fr"];
    let installation = Installation::new(&zones);
    installation.sql(include_str!("registry.sql"));
    installation
}

/// Look-ups need the registry to be loaded, but no zone to be signed.
#[track_caller]
pub fn serve(installation: &Installation) -> Service {
    installation.remove_checkpoint();
    let service = installation.start();
    wait_until("the registry is loaded", || service.get("/rdap/help").status == 200);
    service
}

/// The account is named as its role.
pub fn add_account(installation: &Installation, role: &str) {
    let arguments = ["account", "add", role, "--role", role, "--password-stdin"];
    installation.run_with_input(&arguments, PASSWORD).ok();
}

pub fn basic(name: &str, password: &str) -> String {
    format!("Basic {}", data_encoding::BASE64.encode(format!("{name}:{password}").as_bytes()))
}

pub fn as_officer(service: &Service, target: &str) -> Request {
    service.request("GET", target).header("Authorization", &basic("law-enforcement", PASSWORD))
}

/// The entries for answers, oldest first.
pub fn audit(installation: &Installation) -> Vec<Value> {
    let command = ["audit", "--json", "--action", "look-up,search,export"];
    installation.run(&command).json().as_array().unwrap().clone()
}

/// Commits the statements, and waits until the service has taken them in.
pub fn change(installation: &Installation, service: &Service, statements: &str) {
    let marker = format!("m{}", fastrand::u64(..));
    installation.sql(&format!(
        "{statements}; INSERT INTO pub_reserved (name, kind) VALUES ('{marker}', 'reserved')"
    ));
    wait_until("the change is served", || {
        service.get(&format!("/rdap/domain/{marker}.example")).text().contains("reserved")
    });
}
