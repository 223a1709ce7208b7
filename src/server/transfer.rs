//! This module opens the sockets for zone transfers: UDP, TCP, and TLS (RFC 9103). The
//! [`HiddenPrimary`] answers what arrives on them, from the published versions of the zones.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use prometheus_client::registry::Registry;
use socket2::Type;
use tokio::net::{TcpStream, UdpSocket};
use tokio::sync::Semaphore;
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;

use super::client_certificates::client_names;
use super::idle::IdleTimeoutStream;
use super::listener::{self, CLIENT_TIMEOUT, ListenerContext, ListenerOptions};
use crate::access::{AppState, RateLimiter};
use crate::transfer::{HiddenPrimary, MAX_QUERY_SIZE, Secondaries, Transport};
use crate::zone::PublishedZones;

/// The connections that networks named in a transfer rule may open beyond the limits, so that a
/// flood of look-ups cannot cut off a secondary.
const RESERVED_CONNECTIONS: usize = 64;

/// What all the sockets for transfers share.
struct TransferListener {
    primary: Arc<HiddenPrimary>,
    limiter: Arc<RateLimiter>,
    /// The permits for [`RESERVED_CONNECTIONS`].
    reserve: Semaphore,
    idle_timeout: Duration,
}

/// Opens the addresses in `[transfer]`, and then starts sending NOTIFY, so that a secondary that
/// reacts at once finds them open. Without that section it does nothing. Returns what a reload
/// must reach.
pub fn listen(
    context: ListenerContext<'_>,
    zones: &PublishedZones,
    metrics: &mut Registry,
) -> Result<Option<Secondaries>> {
    let Some(settings) = &context.app.settings.transfer else { return Ok(None) };
    let transfers = Arc::new(TransferListener {
        primary: Arc::new(HiddenPrimary::new(
            &context.app.settings,
            settings,
            zones,
            metrics,
            context.tasks,
        )?),
        limiter: context.app.limiter.clone(),
        reserve: Semaphore::new(RESERVED_CONNECTIONS),
        idle_timeout: settings.timeout.0,
    });
    for &address in &settings.listen {
        let socket =
            UdpSocket::from_std(listener::bind("transfers", address, Type::DGRAM)?.into())?;
        // With port 0, TCP takes the one that UDP was given.
        listen_tcp(context, socket.local_addr()?, &transfers, None)?;
        context.tasks.spawn(transfers.clone().answer_datagrams(socket));
    }
    if let Some(files) = &settings.tls {
        let tls = context.certificates.acceptor(
            files,
            &[&rustls::version::TLS13],
            &["dot"],
            settings.tls_client_ca.as_deref(),
        )?;
        for &address in &settings.tls_listen {
            listen_tcp(context, address, &transfers, Some(tls.clone()))?;
        }
    }
    let AppState { settings, store, health, .. } = context.app;
    Ok(Some(Secondaries::start(&transfers.primary, settings, store, health)))
}

/// Opens one TCP listener, with or without TLS.
fn listen_tcp(
    context: ListenerContext<'_>,
    address: SocketAddr,
    transfers: &Arc<TransferListener>,
    tls: Option<TlsAcceptor>,
) -> Result<()> {
    let name = if tls.is_some() { "transfers over TLS" } else { "transfers" };
    // `TransferListener::serve` applies the connection limits itself, with its reserve.
    let options = ListenerOptions { name, unlimited: true, ..ListenerOptions::default() };
    let transfers = transfers.clone();
    listener::listen(context, address, options, move |stream, peer| {
        transfers.clone().serve(stream, peer.address, tls.clone())
    })
}

impl TransferListener {
    /// Serves one connection, if the limits or the reserve allow it.
    async fn serve(self: Arc<Self>, stream: TcpStream, peer: IpAddr, tls: Option<TlsAcceptor>) {
        // Whichever permit is given is held until the connection ends.
        let permit = self.limiter.admit_connection(peer, false);
        let may_use_reserve = permit.is_none() && self.primary.is_listed(peer);
        let reserved_permit = if may_use_reserve { self.reserve.try_acquire().ok() } else { None };
        if permit.is_none() && reserved_permit.is_none() {
            return;
        }
        let stream = IdleTimeoutStream::new(stream, self.idle_timeout);
        let Some(tls) = tls else {
            return self.primary.serve_connection(stream, peer, Transport::Tcp).await;
        };
        match timeout(CLIENT_TIMEOUT, tls.accept(stream)).await {
            Ok(Ok(stream)) => {
                let client_names = &client_names(stream.get_ref().1);
                self.primary.serve_connection(stream, peer, Transport::Tls { client_names }).await;
            }
            Ok(Err(error)) => self.primary.note_failed_handshake(peer, &error),
            Err(_) => {}
        }
    }

    /// Answers the queries on one UDP socket, one at a time, until the service stops.
    async fn answer_datagrams(self: Arc<Self>, socket: UdpSocket) {
        let mut query = vec![0; MAX_QUERY_SIZE];
        loop {
            let Ok((length, peer)) = socket.recv_from(&mut query).await else {
                sleep(Duration::from_millis(50)).await;
                continue;
            };
            if let Some(reply) = self.primary.answer_datagram(&query[..length], peer.ip()) {
                // The client asks again if the reply is lost.
                let _ = socket.send_to(&reply, peer).await;
            }
        }
    }
}
