//! This is the server's part of the `check` command. It tries the files and the addresses that
//! `serve` needs at its start, without serving and without disturbing a node that runs.

use std::io::ErrorKind;
use std::net::SocketAddr;

use socket2::Type;

use super::listener::{bind_error, bound_socket};
use super::tls::check_tls;
use crate::access::oidc::OpenIdProviders;
use crate::config::{ListenAddress, Settings};

/// The reasons why the service might not start with these settings.
#[derive(Default)]
pub struct StartupProblems {
    /// The problems that would certainly stop `serve`.
    pub problems: Vec<anyhow::Error>,
    /// The addresses that are in use. That is as it should be if this very node is running.
    pub taken_addresses: Vec<anyhow::Error>,
    /// The ports that this command may not open, though the service may have the right to.
    pub privileged_ports: Vec<anyhow::Error>,
}

/// Reads the files that the listeners need, and tries each address.
pub fn check(settings: &Settings) -> StartupProblems {
    let mut found = StartupProblems::default();
    let openid =
        settings.http.as_ref().map(|_| OpenIdProviders::new(&settings.rdap.openid).map(drop));
    let outcomes = [
        check_tls(settings),
        crate::source::SnapshotCheckpointer::check(&settings.source),
        crate::czds::check(&settings.czds),
        crate::transfer::check(settings),
        openid.unwrap_or(Ok(())),
    ];
    found.problems.extend(outcomes.into_iter().filter_map(Result::err));

    let listeners = settings.listeners();
    for (index, listener) in listeners.iter().enumerate() {
        let ListenAddress { name, address, has_udp } = *listener;
        let earlier = &listeners[..index];
        if let Some(other) = earlier.iter().find(|other| collide(other.address, address)) {
            found.problems.push(anyhow::anyhow!(
                "cannot listen for {name} on {address}, since {} is on {}; choose another port",
                other.name,
                other.address
            ));
            continue;
        }
        // A socket that is bound but never listens takes no connection away from a running node.
        let mut bound = bound_socket(address, Type::STREAM);
        if has_udp {
            bound = bound.and_then(|_| bound_socket(address, Type::DGRAM));
        }
        if let Err(error) = bound {
            let list = match error.kind() {
                ErrorKind::AddrInUse => &mut found.taken_addresses,
                ErrorKind::PermissionDenied => &mut found.privileged_ports,
                _ => &mut found.problems,
            };
            list.push(bind_error(name, address, &error));
        }
    }
    found
}

/// Says whether two addresses overlap, so that only one of them can be listened on.
fn collide(one: SocketAddr, other: SocketAddr) -> bool {
    let overlap =
        one.ip() == other.ip() || one.ip().is_unspecified() || other.ip().is_unspecified();
    one.port() != 0 && one.port() == other.port() && one.is_ipv4() == other.is_ipv4() && overlap
}
