//! The WHOIS listener (RFC 3912) reads one line from a connection, writes the answer, and closes
//! it.

use std::sync::Arc;

use anyhow::Result;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;

use super::listener::{self, CLIENT_TIMEOUT, ListenerContext, ListenerOptions, Peer};
use crate::config::WhoisServiceId;
use crate::policy::ZoneId;
use crate::whois::{MAX_QUERY, WhoisService};

/// Opens the addresses in `[whois]`, and those that zones and services have of their own.
pub fn listen(context: ListenerContext<'_>, whois: &Arc<WhoisService>) -> Result<()> {
    let settings = &context.app.settings;
    let service_addresses = settings.whois.iter().flat_map(|whois| &whois.listen);
    let zone_addresses = settings.zone_whois_addresses();
    let zone_addresses = zone_addresses.iter().map(|(address, zone)| (address, ZoneId::of(zone)));
    let proxy_protocol = settings.whois.iter().flat_map(|whois| whois.proxy_protocol.clone());
    let options = ListenerOptions {
        name: "WHOIS",
        proxy_protocol: proxy_protocol.collect(),
        answers_once: true,
        ..ListenerOptions::default()
    };
    // A zone can name an address of the service too, and is then its home zone.
    let mut opened = Vec::new();
    for (&address, home_zone) in
        zone_addresses.chain(service_addresses.map(|address| (address, ZoneId::default())))
    {
        if opened.contains(&address) {
            continue;
        }
        opened.push(address);
        let whois = whois.clone();
        let serve =
            move |stream, peer| serve_connection(whois.clone(), stream, peer, home_zone, None);
        listener::listen(context, address, options.clone(), serve)?;
    }
    for (index, service) in settings.whois_services().iter().enumerate() {
        for &address in &service.listen {
            let whois = whois.clone();
            let service = Some(WhoisServiceId(index));
            let serve = move |stream, peer| {
                serve_connection(whois.clone(), stream, peer, ZoneId::default(), service)
            };
            listener::listen(context, address, options.clone(), serve)?;
        }
    }
    Ok(())
}

/// Answers the one query of a connection. `home_zone` is the zone of the address that was connected
/// to, and `service` is the `[[whois.service]]` that has that address, if one does.
async fn serve_connection(
    whois: Arc<WhoisService>,
    mut stream: TcpStream,
    peer: Peer,
    home_zone: ZoneId,
    service: Option<WhoisServiceId>,
) {
    let Ok(Some(line)) = timeout(CLIENT_TIMEOUT, read_line(&mut stream)).await else { return };
    let answer = whois.answer(&line, peer.address, home_zone, service).await;
    // If the client leaves or stalls, there is nobody to report the error to.
    let _ = timeout(CLIENT_TIMEOUT, stream.write_all(answer.as_bytes())).await;
    // Closing alone would drop the answer, if the client had sent more than its line.
    let _ = stream.shutdown().await;
}

/// Reads the query, without its line end. Returns `None` if it is too long, or if the client left
/// without sending anything.
async fn read_line(stream: &mut TcpStream) -> Option<Vec<u8>> {
    let mut line = Vec::with_capacity(MAX_QUERY + "\r\n".len());
    while !line.contains(&b'\n') && line.len() < line.capacity() {
        if stream.read_buf(&mut line).await.ok()? == 0 {
            // A query may end with the connection, in place of a line end.
            if line.is_empty() {
                return None;
            }
            break;
        }
    }
    line.truncate(line.iter().position(|&byte| byte == b'\n').unwrap_or(line.len()));
    line.pop_if(|byte| *byte == b'\r');
    (line.len() <= MAX_QUERY).then_some(line)
}
