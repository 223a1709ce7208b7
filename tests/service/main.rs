//! Running the service: setting up, TLS, reloading, stopping, several nodes, stored formats.

#[path = "../support/mod.rs"]
pub mod support;

mod check;
mod demo;
mod nodes;
mod redis;
mod running;
mod settings;
mod status;
mod tls;
mod without_state;

use support::Installation;

/// One zone with one delegated name, `a.example`.
fn small() -> Installation {
    let installation = Installation::new(&["example"]);
    installation.sql(
        "INSERT INTO pub_domain (name) VALUES ('a.example');
         INSERT INTO pub_domain_ns (domain, host) VALUES ('a.example', 'ns.example.net')",
    );
    installation
}
