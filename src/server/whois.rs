//! Port 43 (RFC 3912): one line in, the answer out, and the connection closed.

use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::os::fd::AsFd;
use std::sync::Arc;

use anyhow::Result;
use futures_util::FutureExt;
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;
use tokio::time::{Instant, timeout_at};

use super::Node;
use super::listener::{self, Door, PATIENCE, Peer};
use crate::policy::ZoneId;
use crate::whois::{MAX_QUERY, Whois};

pub fn listen(node: &Node) -> Result<()> {
    let settings = &node.desk.settings;
    let common = settings.whois.iter().flat_map(|whois| &whois.listen);
    let own = settings.zones.iter().enumerate().flat_map(|(place, zone)| {
        zone.whois_listen.iter().map(move |address| (address, ZoneId(place)))
    });
    let proxy_protocol = settings.whois.iter().flat_map(|whois| whois.proxy_protocol.clone());
    let door = Door { name: "WHOIS", proxy_protocol: proxy_protocol.collect(), ..Door::default() };
    // Zones can share an address of their own; the first of them is its home.
    let mut taken = Vec::new();
    for (&address, home) in own.chain(common.map(|address| (address, ZoneId::default()))) {
        if !taken.contains(&address) {
            taken.push(address);
            let whois = node.whois.clone();
            let serve = move |stream, peer| converse(whois.clone(), stream, peer, home).map(drop);
            listener::listen_unregistered(node, address, door.clone(), serve)?;
        }
    }
    Ok(())
}

/// A client that leaves or stalls has only itself to blame, so no failure is reported.
async fn converse(
    whois: Arc<Whois>,
    stream: TcpStream,
    peer: Peer,
    home: ZoneId,
) -> io::Result<()> {
    let (mut buffer, mut filled) = ([0; MAX_QUERY + "\r\n".len()], 0);
    let deadline = Instant::now() + PATIENCE;
    while !buffer[..filled].contains(&b'\n') && filled < buffer.len() {
        let read = |mut stream: &TcpStream| stream.read(&mut buffer[filled..]);
        match patiently(&stream, Interest::READABLE, deadline, read).await? {
            0 => break,
            count => filled += count,
        }
    }
    let line = buffer[..filled].split(|&byte| byte == b'\n').next().unwrap_or_default();
    let line = line.strip_suffix(b"\r").unwrap_or(line);
    if filled == 0 || line.len() > MAX_QUERY {
        return Ok(());
    }

    let answer = whois.answer(line, peer.address, home).await;
    let (mut rest, deadline) = (answer.as_bytes(), Instant::now() + PATIENCE);
    while !rest.is_empty() {
        let write = |mut stream: &TcpStream| stream.write(rest);
        rest = &rest[patiently(&stream, Interest::WRITABLE, deadline, write).await?..];
    }
    Ok(())
}

/// Tries at once, and only if the socket is not ready has tokio wait for it.
async fn patiently(
    stream: &TcpStream,
    interest: Interest,
    deadline: Instant,
    mut attempt: impl FnMut(&TcpStream) -> io::Result<usize>,
) -> io::Result<usize> {
    match attempt(stream) {
        Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
            let watched = AsyncFd::with_interest(stream.as_fd(), interest)?;
            timeout_at(deadline, watched.async_io(interest, |_| attempt(stream))).await?
        }
        done => done,
    }
}
